//! A proxy whose object has changed has entries of its own, and still shares invalidations.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::{MemoryEngine, Proxy, Scope, cached_proxy};
use cache_derive_tests::table::Table;
use cache_derive_tests::{Runs, on_each_engine};

#[derive(Clone, Default)]
struct Client {
    user: &'static str,
    mail: Arc<AtomicU32>,
    runs: Runs,
}

#[cached_proxy(serde, ttl = "1h")]
impl Client {
    #[cached(tags("mail"))]
    fn inbox(&self) -> (String, u32) {
        self.runs.next();
        (self.user.to_owned(), self.mail.load(SeqCst))
    }

    #[invalidates(inbox())]
    fn deliver(&self) {
        self.mail.fetch_add(1, SeqCst);
    }

    fn login(&mut self, user: &'static str) {
        self.user = user;
    }

    async fn login_later(&mut self, user: &'static str) {
        self.user = user;
    }

    fn with_user(self, user: &'static str) -> Self {
        Self { user, ..self }
    }

    #[cached(skip)]
    fn acting_as(&self, user: &'static str) -> Self {
        Self { user, ..self.clone() }
    }

    #[invalidates()]
    fn reconnect(&mut self) {}

    #[invalidates()]
    fn with_timeout(self) -> Self {
        self
    }

    #[invalidates()]
    fn traced(&self) -> Self {
        self.clone()
    }
}

type Derive = fn(&CachedClient, &'static str) -> CachedClient;

fn changed(base: &CachedClient, change: impl FnOnce(&mut CachedClient)) -> CachedClient {
    let mut clone = base.clone();
    change(&mut clone);
    clone
}

const DERIVATIONS: [Derive; 5] = [
    |base, user| base.clone().with_user(user),
    |base, user| base.acting_as(user),
    |base, user| changed(base, |it| it.login(user)),
    |base, user| changed(base, |it| pollster::block_on(it.login_later(user))),
    |base, user| changed(base, |it| it.inner_mut().user = user),
];

type Announce = fn(&CachedClient);

const INVALIDATIONS: [Announce; 5] = [
    |client| client.deliver(),
    |client| client.entries().inbox().invalidate().unwrap(),
    |client| client.cache().invalidate_method("inbox").unwrap(),
    |client| client.cache().invalidate_tag("mail").unwrap(),
    |client| client.cache().invalidate_all().unwrap(),
];

#[test]
fn each_user_gets_their_own_mail_and_hits() {
    for derive in DERIVATIONS {
        on_each_engine!(base = CachedClient(Client { user: "base", ..Client::default() }) => {
            let clients = [derive(&base, "ann"), derive(&base, "bob"), base];
            for _round in 0..3 {
                assert_eq!(clients.each_ref().map(|it| it.inbox().0), ["ann", "bob", "base"]);
            }
            assert_eq!(clients[0].inner().runs.count(), 3);
        });
    }
}

#[test]
fn a_changed_proxy_without_clones_leaves_its_name() {
    let (engine, table) = (Arc::new(MemoryEngine::default()), Table::default());
    let named = || CachedClient::wrap(Client::default()).name("api");
    let in_memory = || named().engine(Arc::clone(&engine)).build().unwrap();
    let on_a_store = || named().engine(table.clone()).build().unwrap();
    for open in [&in_memory as &dyn Fn() -> CachedClient, &on_a_store] {
        let mut ann = open();
        ann.login("ann");
        assert_eq!([ann.inbox().0, open().inbox().0, ann.inbox().0], ["ann", "", "ann"]);
    }
}

#[test]
fn a_method_that_says_what_it_changes_keeps_the_name() {
    let keepers: [fn(&CachedClient) -> CachedClient; 3] = [
        |base| changed(base, CachedClient::reconnect),
        |base| base.clone().with_timeout(),
        CachedClient::traced,
    ];
    for keep in keepers {
        on_each_engine!(base = CachedClient(Client::default()) => {
            let same = keep(&base);
            assert_eq!((same.inbox(), base.inbox()).0.1, 0);
            assert_eq!(base.inner().runs.count(), 1);
        });
    }
}

#[track_caller]
fn assert_hears(listener: &CachedClient, announce: impl FnOnce()) {
    listener.inbox();
    listener.inner().mail.fetch_add(1, SeqCst);
    announce();
    assert_eq!(listener.inbox().1, listener.inner().mail.load(SeqCst));
}

#[test]
fn invalidations_pass_both_ways_in_the_process() {
    for (derive, announce) in DERIVATIONS.into_iter().flat_map(|it| INVALIDATIONS.map(|b| (it, b)))
    {
        on_each_engine!(base = CachedClient(Client::default()) => {
            let (ann, bob) = (derive(&base, "ann"), derive(&base, "bob"));
            for (from, to) in [(&base, &ann), (&ann, &base), (&ann, &bob)] {
                assert_hears(to, || announce(from));
            }
        });
    }
}

#[test]
fn invalidations_pass_both_ways_through_a_store() {
    for table in [Table::default(), Table::default().with_leases()] {
        let (client, scopes) = (Client::default(), [(); 2].map(|()| Scope::new("app")));
        let [here, there] = scopes.each_ref().map(|scope| {
            let builder = CachedClient::wrap(client.clone()).name("api").scope(scope);
            builder.engine(table.clone()).build().unwrap()
        });
        let (ann, bob) = (here.acting_as("ann"), there.acting_as("bob"));
        for announce in INVALIDATIONS {
            for (from, to) in [(&there, &ann), (&ann, &there), (&ann, &bob)] {
                assert_hears(to, || announce(from));
            }
        }
        assert_hears(&ann, || scopes[1].invalidate().unwrap());
        let stored = table.rows().values().flat_map(|row| row.0.clone()).collect::<Vec<_>>();
        assert!(!String::from_utf8_lossy(&stored).contains("ann"));
    }
}
