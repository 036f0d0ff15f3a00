use std::pin::Pin;
use std::sync::Arc;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::{Runs, block_on_send};

#[derive(Clone, Default)]
struct Account {
    runs: Runs,
    balance: u32,
}

#[cached_proxy(deref)]
#[expect(clippy::needless_arbitrary_self_type)]
impl Account {
    fn read(self: &Self) -> (u32, u32) {
        (self.balance, self.runs.next())
    }

    fn by_name(self: &Account) -> u32 {
        self.runs.next()
    }

    fn set(self: &mut Self, balance: u32) {
        self.balance = balance;
    }

    fn balance_mut(&mut self) -> &mut u32 {
        &mut self.balance
    }

    #[cached]
    fn mutable_read(&mut self) -> u32 {
        self.runs.next()
    }

    fn with(mut self, balance: u32) -> Self {
        self.balance = balance;
        self
    }

    #[expect(clippy::boxed_local)]
    fn close(self: Box<Self>) -> u32 {
        self.balance
    }

    fn pinned(self: Pin<&Self>) -> u32 {
        self.balance
    }

    fn set_pinned(mut self: Pin<&mut Self>, balance: u32) {
        self.balance = balance;
    }

    const fn constant(&self) -> u32 {
        self.balance
    }

    fn fail(&self) -> ! {
        panic!("as asked")
    }
}

#[test]
fn spelled_out_references() {
    let mut account = CachedAccount::default();
    assert_eq!([account.read(), account.read()], [(0, 1); 2]);
    assert_eq!([account.by_name(), account.by_name()], [2, 2]);
    account.set(5);
    assert_eq!(account.read(), (5, 3));
    *account.balance_mut() = 6;
    assert_eq!(account.read(), (6, 4));
    assert_eq!([account.mutable_read(), account.mutable_read()], [5, 5]);
    assert_eq!(account.read(), (6, 4));
}

#[test]
fn by_value_boxed_and_pinned() {
    let account = CachedAccount::default();
    assert_eq!(account.read(), (0, 1));
    let mut account: CachedAccount = account.with(1);
    assert_eq!(account.read(), (1, 2));
    Pin::new(&mut account).set_pinned(2);
    assert_eq!((account.read(), Pin::new(&account).pinned(), account.constant()), ((2, 3), 2, 2));
    assert_eq!(Box::new(account).close(), 2);
}

#[test]
fn deref_reaches_fields() {
    assert_eq!(CachedAccount::default().with(3).balance, 3);
}

#[test]
#[should_panic = "as asked"]
fn a_method_that_never_returns() {
    CachedAccount::default().fail();
}

/// Not `Clone`.
#[derive(Default)]
struct Hub(Runs);

#[cached_proxy(arc, deref)]
impl Hub {
    fn read(&self) -> u32 {
        self.0.next()
    }

    fn owners(self: &Arc<Self>) -> usize {
        Arc::strong_count(self)
    }

    async fn work(self: Arc<Self>) -> u32 {
        self.0.next()
    }

    #[cached]
    fn asked(self: Arc<Self>) -> u32 {
        self.0.next()
    }
}

#[test]
fn arc_makes_any_proxy_clone_and_takes_arc_receivers() {
    let shared = Arc::new(Hub::default());
    let hub = CachedHub::from(Arc::clone(&shared));
    assert_eq!([hub.read(), hub.clone().read(), shared.read()], [1, 1, 2]);
    assert_eq!((hub.owners(), hub.0.count()), (2, 2));
    let work = hub.work();
    assert_eq!(std::thread::spawn(|| block_on_send(work)).join().unwrap(), 3);
    assert_eq!([hub.asked(), hub.asked()], [4, 4]);
    assert!(Arc::ptr_eq(hub.inner(), &shared));
}
