//! The user's code may call the proxy from wherever the proxy runs it.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier, OnceLock};
use std::time::Duration;

use cache_api::{Event, ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::engine_of;
use cache_derive_tests::{Caller, Runs, block_on, panics, secs};

type Hook = Arc<dyn Fn(&CachedLoop) + Send + Sync>;

/// Runs a hook when dropped.
struct OnDrop(Box<dyn Fn() + Send + Sync>);

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0();
    }
}

/// Runs a hook when cloned.
struct OnClone(Arc<dyn Fn() + Send + Sync>);

impl Clone for OnClone {
    fn clone(&self) -> Self {
        self.0();
        Self(Arc::clone(&self.0))
    }
}

/// An object that can reach its own proxy.
#[derive(Clone)]
struct Loop {
    proxy: Arc<OnceLock<CachedLoop>>,
    runs: Runs,
    hook: Hook,
}

impl Loop {
    fn proxy(&self) -> &CachedLoop {
        self.proxy.get().unwrap()
    }

    /// Runs the hook, but not from inside itself.
    fn hook(&self) {
        thread_local!(static INSIDE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
        if !INSIDE.replace(true) {
            let _leave = OnDrop(Box::new(|| INSIDE.set(false)));
            (self.hook)(self.proxy());
        }
    }
}

#[cached_proxy(ttl = "1m")]
impl Loop {
    #[cached(jitter = "1%")]
    fn plain(&self, key: u32) -> u32 {
        key
    }

    fn again(&self) -> u32 {
        if self.runs.next() < 3 { self.proxy().again() + 1 } else { 0 }
    }

    async fn again_later(&self) -> u32 {
        if self.runs.next() < 3 { Box::pin(self.proxy().again_later()).await + 1 } else { 0 }
    }

    fn hooked(&self, key: u32) -> u32 {
        (self.hook)(self.proxy());
        key
    }

    #[cached(
        bypass = { self.hook(); false },
        depends_on = { self.hook(); 0 },
        when = |_| { self.hook(); true },
        ttl_from = |_| { self.hook(); secs(1) },
        weight = |_| { self.hook(); 1 },
    )]
    fn judged(&self) -> u32 {
        7
    }

    fn dropping(&self, _key: u32) -> Arc<OnDrop> {
        let this = self.clone();
        Arc::new(OnDrop(Box::new(move || this.hook())))
    }

    fn cloning(&self) -> OnClone {
        let this = self.clone();
        OnClone(Arc::new(move || this.hook()))
    }
}

fn looped(hook: impl Fn(&CachedLoop) + Send + Sync + 'static) -> (CachedLoop, ManualClock) {
    let inner = Loop { proxy: Arc::default(), runs: Runs::default(), hook: Arc::new(hook) };
    let clock = ManualClock::new();
    let proxy = CachedLoop::wrap(inner).engine(engine_of(16)).clock(clock.clone());
    let proxy = proxy.max_wait(Duration::MAX).build().unwrap();
    proxy.inner().proxy.get_or_init(|| proxy.clone());
    (proxy, clock)
}

fn use_everything(proxy: &CachedLoop) {
    proxy.inner().runs.next();
    assert_eq!((proxy.plain(1), proxy.judged()), (1, 7));
    proxy.dropping(0);
    proxy.cloning();
    proxy.entries().dropping(0).invalidate().unwrap();
    proxy.entries().plain(2).set(2).unwrap();
    proxy.cache().purge().unwrap();
    assert!(proxy.cache().stats().total().calls > 0);
}

#[test]
fn entering_the_same_key_again_runs_the_method() {
    let (proxy, _clock) = looped(|_| ());
    assert_eq!(Caller::start(&proxy, |it| [it.again(), it.again()]).finish(), [2, 2]);
    let (proxy, _clock) = looped(|_| ());
    assert_eq!([(); 2].map(|()| block_on(proxy.again_later())), [2, 2]);
}

#[test]
fn two_loads_that_ask_for_each_other_finish() {
    let both_inside = Barrier::new(2);
    let (proxy, _clock) = looped(move |proxy| {
        if proxy.inner().runs.next() <= 2 {
            both_inside.wait();
            assert_eq!([proxy.hooked(0), proxy.hooked(1)], [0, 1]);
        }
    });
    let callers = [0, 1].map(|key| Caller::start(&proxy, move |it| it.hooked(key)));
    assert_eq!(callers.map(Caller::finish), [0, 1]);
}

#[test]
fn a_method_that_invalidates_its_own_entry_is_not_stored() {
    let (proxy, _clock) = looped(|proxy| proxy.entries().hooked(1).invalidate().unwrap());
    assert_eq!(Caller::start(&proxy, |it| it.hooked(1)).finish(), 1);
    assert_eq!(proxy.entries().hooked(1).peek(), None);
}

#[test]
fn predicates_may_use_the_proxy() {
    let (proxy, _clock) = looped(use_everything);
    assert_eq!(Caller::start(&proxy, |it| [(); 3].map(|()| it.judged())).finish(), [7; 3]);
}

#[test]
fn a_value_whose_drop_uses_the_proxy_neither_hangs_nor_panics() {
    let (proxy, clock) = looped(use_everything);
    let caller = Caller::start(&proxy, move |proxy| {
        let fill = |keys| (0..keys).for_each(|key| _ = [(); 3].map(|()| proxy.dropping(key)));
        fill(100);
        fill(4);
        clock.advance(secs(60));
        fill(4);
        proxy.entries().dropping(1).invalidate().unwrap();
        proxy.entries().dropping(2).set(proxy.inner().dropping(2)).unwrap();
        proxy.cache().invalidate_all().unwrap();
        fill(2);
        proxy.cache().purge().unwrap();
    });
    caller.finish();
    assert!(proxy.inner().runs.count() > 10);
    assert_eq!(proxy.cache().stats().total().engine_errors, 0);
}

#[test]
fn a_value_whose_clone_uses_the_proxy_neither_hangs_nor_panics() {
    let (proxy, _clock) = looped(use_everything);
    Caller::start(&proxy, |proxy| _ = [(); 4].map(|()| proxy.cloning())).finish();
    assert!(proxy.inner().runs.count() >= 4);
}

#[test]
fn a_clone_that_panics_leaves_the_entry_usable() {
    static PANICS: AtomicBool = AtomicBool::new(false);
    let (proxy, _clock) = looped(|_| assert!(!PANICS.swap(false, Ordering::SeqCst)));
    for _level in 0..3 {
        PANICS.store(true, Ordering::SeqCst);
        assert!(panics(|| proxy.cloning()));
    }
    proxy.cloning();
    assert_eq!(proxy.cache().stats().total().misses, 1);
}

#[test]
fn an_observer_may_use_the_proxy() {
    let inner =
        Loop { proxy: Arc::default(), runs: Runs::default(), hook: Arc::new(use_everything) };
    let seen_from = inner.clone();
    let proxy = CachedLoop::wrap(inner).engine(engine_of(16)).max_wait(Duration::MAX);
    let proxy = proxy.observer(move |_: &Event<'_>| seen_from.hook()).build().unwrap();
    proxy.inner().proxy.get_or_init(|| proxy.clone());
    let caller = Caller::start(&proxy, |proxy| {
        assert_eq!([(); 3].map(|()| proxy.plain(1)), [1; 3]);
        proxy.cache().invalidate_all().unwrap();
    });
    caller.finish();
    // Each of the four events ran the hook to its end.
    assert_eq!(proxy.cache().stats().method("plain").unwrap().invalidations, 4 + 1);
}

#[test]
fn a_thread_may_use_the_proxy_as_it_exits() {
    thread_local! {
        static EARLY: RefCell<Option<OnDrop>> = const { RefCell::new(None) };
        static LATE: RefCell<Option<OnDrop>> = const { RefCell::new(None) };
    }
    let (proxy, _clock) = looped(|_| ());
    let (theirs, answered) = (proxy.clone(), Runs::default());
    let counted = answered.clone();
    let thread = std::thread::spawn(move || {
        let farewell = |key| {
            let (proxy, counted) = (theirs.clone(), counted.clone());
            Some(OnDrop(Box::new(move || {
                if [1, 1, key, key, key].iter().all(|&key| proxy.plain(key) == key) {
                    counted.next();
                }
            })))
        };
        // One of the two outlives whatever the library keeps for the thread.
        EARLY.set(farewell(2));
        assert_eq!([(); 3].map(|()| theirs.plain(1)), [1; 3]);
        LATE.set(farewell(3));
    });
    thread.join().unwrap();
    assert_eq!(answered.count(), 2);
    assert_eq!(proxy.cache().stats().total().calls, 13);
}

#[test]
fn a_thread_may_first_meet_the_proxy_as_it_exits() {
    thread_local!(static FAREWELL: RefCell<Option<OnDrop>> = const { RefCell::new(None) });
    let (proxy, _clock) = looped(|_| ());
    let theirs = proxy.clone();
    let thread = std::thread::spawn(move || {
        FAREWELL.set(Some(OnDrop(Box::new(move || _ = [(); 3].map(|()| theirs.plain(1))))));
        // Another library takes this thread's id from the crate that L0 uses too.
        thread_local::ThreadLocal::<u8>::new().get_or_default();
    });
    thread.join().unwrap();
    let total = proxy.cache().stats().total();
    assert_eq!((total.misses, total.hits), (1, 2));
}

cache_derive_tests::repeat_on_other_engines!();
