//! Proxies share only what they were told to.

use std::sync::Arc;

use cache_api::{Error, Proxy, cached_proxy};
use cache_derive_tests::engines::{Engine, engine};
use cache_derive_tests::{Backend, Reply, Runs, Task, block_on, panics};

#[derive(Clone, Default)]
struct Account {
    owner: &'static str,
    runs: Runs,
    backend: Backend,
}

#[cached_proxy(ttl = "never", engine = engine())]
impl Account {
    fn new(owner: &'static str) -> Self {
        Self { owner, ..Self::default() }
    }

    #[cached(tags("owner"))]
    fn owner(&self) -> String {
        self.runs.next();
        self.owner.to_owned()
    }

    async fn balance(&self) -> Reply {
        self.backend.load_async().await
    }

    fn transfer(&mut self, owner: &'static str) {
        self.owner = owner;
        assert_ne!(owner, "nobody");
    }

    #[invalidates(owner)]
    async fn transfer_later(&mut self, owner: &'static str) {
        self.owner = owner;
    }
}

fn open(engine: &Engine, name: Option<&str>, owner: &'static str) -> CachedAccount {
    let builder = CachedAccount::wrap(Account::new(owner)).engine(Arc::clone(engine));
    name.into_iter().fold(builder, |builder, name| builder.name(name)).build().unwrap()
}

type Invalidate = fn(&CachedAccount) -> Result<(), Error>;

const INVALIDATIONS: [Invalidate; 4] = [
    |account| account.entries().owner().invalidate(),
    |account| account.cache().invalidate_method("owner"),
    |account| account.cache().invalidate_tag("owner"),
    |account| account.cache().invalidate_all(),
];

#[test]
fn proxies_that_differ_in_name_or_engine_share_nothing() {
    let (one, other) = (engine(), engine());
    let pairs = [
        (CachedAccount::new("a"), CachedAccount::new("b")),
        (open(&one, None, "a"), open(&one, None, "b")),
        (open(&one, Some("first"), "a"), open(&one, None, "b")),
        (open(&one, Some("second"), "a"), open(&one, Some("third"), "b")),
        (open(&one, Some("fourth"), "a"), open(&other, Some("fourth"), "b")),
    ];
    for (a, b) in pairs {
        for invalidate in INVALIDATIONS {
            assert_eq!([a.owner(), b.owner()], ["a", "b"]);
            invalidate(&a).unwrap();
        }
        assert_eq!([a.inner().runs.count(), b.inner().runs.count()], [4, 1]);
    }
}

#[test]
fn a_new_proxy_never_inherits_from_a_dropped_one() {
    let shared = engine();
    for owner in ["a", "b"].repeat(100) {
        assert_eq!(open(&shared, None, owner).owner(), owner);
        assert_eq!(open(&engine(), Some("reused"), owner).owner(), owner);
    }
}

#[test]
fn one_name_on_one_engine_shares_entries_and_invalidations() {
    for invalidate in INVALIDATIONS {
        let engine = engine();
        let (a, b) = (open(&engine, Some("bank"), "a"), open(&engine, Some("bank"), "b"));
        assert_eq!([a.owner(), b.owner(), b.owner()], ["a"; 3]);
        invalidate(&a).unwrap();
        assert_eq!([b.owner(), a.owner()], ["b"; 2]);
    }
}

#[test]
fn one_name_on_one_engine_shares_loads() {
    let engine = engine();
    let (a, b) = (open(&engine, Some("bank"), "a"), open(&engine, Some("bank"), "b"));
    let calls = [Task::start(a.balance()), Task::start(b.balance())];
    a.inner().backend.paused().reply(Ok(7));
    assert_eq!(calls.map(Task::finish), [Ok(7); 2]);
}

#[test]
fn named_entries_and_invalidations_outlive_their_proxies() {
    for invalidate in INVALIDATIONS {
        let engine = engine();
        let open = |owner| open(&engine, Some("bank"), owner);
        assert_eq!(open("a").owner(), "a");
        assert_eq!(open("b").owner(), "a");
        invalidate(&open("c")).unwrap();
        assert_eq!(open("d").owner(), "d");
    }
}

#[test]
fn an_empty_name_is_refused() {
    let error = CachedAccount::wrap(Account::new("a")).name("").build().err().unwrap();
    assert!(error.to_string().contains(".name("), "{error}");
}

#[test]
fn clones_share() {
    let original = CachedAccount::new("a");
    let clone = original.clone();
    assert_eq!([original.owner(), clone.owner()], ["a"; 2]);
    assert_eq!(original.inner().runs.count(), 1);
    clone.cache().invalidate_all().unwrap();
    assert_eq!(original.entries().owner().peek(), None);
}

#[test]
fn a_changed_clone_has_its_own_entries() {
    let changes: [fn(&mut CachedAccount); 4] = [
        |account| account.transfer("b"),
        |account| block_on(account.transfer_later("b")),
        |account| account.inner_mut().owner = "b",
        |account| assert!(panics(|| account.transfer("nobody"))),
    ];
    for change in changes {
        let original = CachedAccount::new("a");
        let mut clone = original.clone();
        assert_eq!([clone.owner(), clone.owner(), clone.owner()], ["a"; 3]);
        change(&mut clone);
        for _round in 0..3 {
            assert_eq!([original.owner(), clone.owner()], ["a", clone.inner().owner]);
        }
        assert_eq!(original.inner().runs.count(), 3);
    }
}

#[test]
fn invalidations_still_pass_between_a_changed_clone_and_its_siblings() {
    let original = CachedAccount::new("a");
    let mut clone = original.clone();
    clone.transfer("b");
    for invalidate in INVALIDATIONS {
        for (from, to) in [(&original, &clone), (&clone, &original)] {
            to.owner();
            invalidate(from).unwrap();
            assert_eq!(to.entries().owner().peek(), None);
        }
    }
}

#[test]
fn a_siblings_load_does_not_reach_a_changed_clone() {
    let original = CachedAccount::new("a");
    let (mut clone, backend) = (original.clone(), original.inner().backend.clone());
    let theirs = Task::start(original.balance());
    block_on(clone.transfer_later("b"));
    let ours = Task::start(clone.balance());
    backend.paused().reply(Ok(1));
    backend.paused().reply(Ok(2));
    assert_eq!([theirs.finish(), ours.finish()], [Ok(1), Ok(2)]);
}

#[test]
fn a_kept_cache_handle_still_controls_a_changed_proxy() {
    let mut account = CachedAccount::new("a");
    let cache = account.cache().clone();
    account.transfer("b");
    account.owner();
    cache.invalidate_all().unwrap();
    assert_eq!(account.entries().owner().peek(), None);
    assert_eq!(cache.stats().total().misses, 1);
}

cache_derive_tests::repeat_on_other_engines!();
