//! An observer sees every call and invalidation, and cannot break the cache.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cache_api::{Event, Invalidated, Level, Observer, Outcome, Proxy, Scope, cached_proxy};
use cache_derive_tests::engines::{engine, has_call_sites};
use cache_derive_tests::{Backend, Down, Events, Reply, Runs, Task, block_on};

const NAP: Duration = Duration::from_millis(2);

#[derive(Default)]
struct Vault(Backend);

#[cached_proxy(ttl = "never", engine = engine())]
impl Vault {
    #[cached(tags("user:{user}"), bypass = user.is_empty())]
    fn secret(&self, user: &str) -> String {
        std::thread::sleep(NAP);
        format!("password of {user}")
    }

    async fn fetch(&self) -> Reply {
        self.0.load_async().await
    }

    fn ping(&self) {}

    #[invalidates(secret(user))]
    fn rotate(&self, user: &str) {
        let _ = user;
    }

    #[invalidates(all)]
    async fn rotate_later(&self) {}

    fn reset(&mut self) {}
}

/// Counts how often it is formatted.
struct Noisy(Runs);

impl fmt::Debug for Noisy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "noisy {}", self.0.next())
    }
}

struct Open;

#[cached_proxy(ttl = "never", engine = engine(), log_args)]
impl Open {
    fn greet(&self, name: &str, times: usize) -> String {
        format!("hello {name}").repeat(times)
    }

    fn log(&self, _line: &Noisy) {}
}

fn observed() -> (CachedVault, Events) {
    let events = Events::default();
    (CachedVault::wrap(Vault::default()).observer(events.clone()).build().unwrap(), events)
}

fn outcomes(events: &Events) -> Vec<(Option<&'static str>, Outcome)> {
    events.take().iter().map(|seen| (seen.method, seen.outcome)).collect()
}

#[test]
fn each_call_is_one_event_with_its_method_and_outcome() {
    let (vault, events) = observed();
    vault.secret("ann");
    assert!(events.wait_for(Outcome::Miss).duration >= NAP);
    vault.secret("ann");
    assert!(matches!(outcomes(&events)[..], [(Some("secret"), Outcome::Hit(_))]));
    vault.secret("ann");
    vault.secret("");
    vault.ping();
    let hit = Outcome::Hit(if has_call_sites() { Level::L0 } else { Level::L2 });
    let expected = [("secret", hit), ("secret", Outcome::Bypassed), ("ping", Outcome::Forwarded)];
    assert_eq!(outcomes(&events), expected.map(|(method, outcome)| (Some(method), outcome)));
}

#[test]
fn failed_cancelled_and_joined_calls_are_events() {
    let (vault, events) = observed();
    let backend = &vault.inner().0;
    backend.prepare(Err(Down));
    block_on(vault.fetch()).unwrap_err();
    drop((Task::start(vault.fetch()), backend.paused()));
    let calls = [(); 2].map(|()| Task::start(vault.fetch()));
    backend.paused().reply(Ok(1));
    assert_eq!(calls.map(Task::finish), [Ok(1); 2]);
    let expected = [Outcome::Error, Outcome::Abandoned, Outcome::Miss, Outcome::Joined];
    assert_eq!(outcomes(&events), expected.map(|outcome| (Some("fetch"), outcome)));
}

#[test]
fn an_invalidation_says_what_it_named_and_who_asked() {
    let (events, scope) = (Events::default(), Scope::new("vaults"));
    let vault = CachedVault::wrap(Vault::default()).observer(events.clone()).scope(&scope);
    let mut vault = vault.build().unwrap();
    macro_rules! check {
        ($what:ident, $method:expr, $call:expr) => {
            let _ = $call;
            let seen = events.wait_for(Outcome::Invalidated(Invalidated::$what));
            assert_eq!((seen.method, seen.place), ($method, Some((file!(), line!()))));
        };
    }
    let secret = Some("secret");
    check!(Entry, secret, vault.entries().secret("ann").invalidate());
    check!(Entry, secret, block_on(vault.entries().secret("ann").invalidate_async()));
    check!(Entry, secret, vault.entries().secret("ann").set(String::new()));
    check!(Entry, Some("fetch"), block_on(vault.entries().fetch().set_async(1)));
    check!(Method, secret, vault.cache().invalidate_method("secret"));
    check!(Method, secret, block_on(vault.cache().invalidate_method_async("secret")));
    check!(Tag, None, vault.cache().invalidate_tag("user:ann"));
    check!(Tag, None, block_on(vault.cache().invalidate_tag_async("user:ann")));
    check!(All, None, vault.cache().invalidate_all());
    check!(All, None, block_on(vault.cache().invalidate_all_async()));
    check!(Scope, None, scope.invalidate());
    check!(Scope, None, block_on(scope.invalidate_async()));
    check!(Tag, None, scope.invalidate_tag("user:ann"));
    check!(Tag, None, block_on(scope.invalidate_tag_async("user:ann")));
    check!(All, None, vault.inner_mut());
    check!(All, None, vault.reset());
    check!(All, None, block_on(vault.rotate_later()));
    check!(Entry, secret, vault.rotate("ann"));
}

#[test]
fn a_backtrace_is_taken_only_on_request() {
    struct Detective(bool, Mutex<Option<String>>);

    impl Observer for Detective {
        fn on_event(&self, event: &Event<'_>) {
            *self.1.lock().unwrap() = event.backtrace.map(ToString::to_string);
        }

        fn wants_backtraces(&self) -> bool {
            self.0
        }
    }

    #[inline(never)]
    fn the_culprit(vault: &CachedVault) {
        vault.cache().invalidate_all().unwrap();
    }

    for asks in [false, true] {
        let detective = Arc::new(Detective(asks, Mutex::default()));
        let vault = CachedVault::wrap(Vault::default()).observer(Arc::clone(&detective));
        the_culprit(&vault.build().unwrap());
        let backtrace = detective.1.lock().unwrap().take();
        assert_eq!(backtrace.map(|it| it.contains("the_culprit")), asks.then_some(true));
    }
}

#[test]
fn without_log_args_no_argument_value_or_tag_is_shown() {
    let (vault, events) = observed();
    (0..3).for_each(|_| _ = vault.secret("hunter2"));
    let entry = vault.entries().secret("hunter2");
    let mut shown = format!("{entry:?} {:?} {:?}", vault.cache(), vault.cache().stats());
    vault.rotate("hunter2");
    vault.cache().invalidate_tag("user:hunter2").unwrap();
    let events = events.take();
    assert_eq!(events.len(), 6);
    shown.extend(events.into_iter().map(|seen| seen.text));
    assert!(!shown.contains("hunter2"), "{shown}");
}

#[test]
fn log_args_adds_the_arguments_and_never_the_value() {
    let events = Events::default();
    let open = CachedOpen::wrap(Open).observer(events.clone()).build().unwrap();
    (0..3).for_each(|_| _ = open.greet("ann", 2));
    let seen = events.take();
    assert_eq!(seen.len(), 3);
    for seen in seen {
        assert_eq!(seen.args.as_deref(), Some(r#"name: "ann", times: 2"#));
        assert!(!seen.text.contains("hello"));
    }
    open.log(&Noisy(Runs::default()));
    assert!(events.take()[0].args.as_ref().unwrap().contains("noisy 1"));
}

#[test]
fn an_observer_that_panics_breaks_neither_the_cache_nor_other_observers() {
    let events = Events::default();
    let vault = CachedVault::wrap(Vault::default()).observer(|_: &Event<'_>| panic!("a bug"));
    let vault = vault.observer(events.clone()).build().unwrap();
    for _round in 0..2 {
        assert!((0..3).all(|_| vault.secret("ann") == "password of ann"));
        vault.cache().invalidate_all().unwrap();
    }
    let total = vault.cache().stats().total();
    assert_eq!((total.misses, total.hits, events.take().len()), (2, 4, 8));
}

#[test]
fn an_observer_that_panics_while_a_load_unwinds_does_not_abort() {
    let vault = CachedVault::wrap(Vault::default()).observer(|_: &Event<'_>| panic!("a bug"));
    let vault = vault.build().unwrap();
    let call = Task::start(vault.fetch());
    vault.inner().0.paused().panic();
    assert!(cache_derive_tests::panics(|| call.finish()));
}

cache_derive_tests::repeat_on_other_engines!();
