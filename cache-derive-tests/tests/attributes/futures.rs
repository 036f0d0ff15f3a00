use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::{Proxy, Scope, cached_proxy};
use cache_derive_tests::{Runs, block_on, block_on_send};

type Later<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

#[derive(Default)]
struct Cell {
    runs: Runs,
    value: Arc<AtomicU32>,
}

#[cached_proxy]
#[expect(clippy::manual_async_fn)]
impl Cell {
    async fn get(&self) -> Result<u32, Box<dyn std::error::Error>> {
        Ok(self.runs.with(self.value.load(SeqCst)))
    }

    async fn local(&self, n: u32) -> u32 {
        let held = Rc::new(n);
        std::future::ready(()).await;
        self.runs.with(*held)
    }

    fn borrowing(&self, text: &str) -> impl Future<Output = usize> + Send {
        async move { self.runs.with(text.len()) }
    }

    /// Reads at the call, not when polled.
    fn snapshot(&self) -> impl Future<Output = u32> + Send + use<> {
        std::future::ready(self.runs.with(self.value.load(SeqCst)))
    }

    #[invalidates(get, snapshot())]
    async fn set(&self, value: u32) {
        self.value.store(value, SeqCst);
    }

    #[invalidates(get)]
    fn set_opaque(&self, value: u32) -> impl Future<Output = ()> + Send {
        async move { self.value.store(value, SeqCst) }
    }

    #[invalidates(get)]
    fn set_boxed(&self, value: u32) -> Later<'_, ()> {
        Box::pin(async move { self.value.store(value, SeqCst) })
    }

    #[invalidates(get)]
    fn set_local(&self, value: u32) -> Pin<Box<dyn Future<Output = ()> + '_>> {
        Box::pin(async move { self.value.store(value, SeqCst) })
    }

    fn set_later(&mut self, value: u32) -> Later<'static, ()> {
        let cell = Arc::clone(&self.value);
        Box::pin(async move { cell.store(value, SeqCst) })
    }

    async fn clear(&mut self) -> Result<(), Box<dyn std::error::Error>> {
        self.value.store(0, SeqCst);
        Ok(())
    }
}

#[test]
fn futures_are_send_when_the_originals_are() {
    let mut cell = CachedCell::default();
    block_on_send(cell.set(1));
    for _ in 0..2 {
        assert_eq!(block_on_send(cell.get()).unwrap(), 1);
        assert_eq!(block_on_send(cell.borrowing(&String::from("ab"))), 2);
        assert_eq!(block_on(cell.local(3)), 3);
    }
    assert_eq!(cell.inner().runs.count(), 3);
    block_on_send(cell.clear()).unwrap();
    assert_eq!(block_on_send(cell.get()).unwrap(), 0);
}

#[test]
fn a_detached_future_is_cached_and_outlives_the_proxy() {
    let cell = CachedCell::default();
    let runs = cell.inner().runs.clone();
    block_on_send(cell.snapshot());
    let hit = cell.snapshot();
    drop(cell);
    assert_eq!((block_on_send(hit), runs.count()), (0, 1));
}

#[test]
fn what_a_detached_future_read_before_an_invalidation_is_not_stored() {
    let scope = Scope::new("cells");
    let cell = CachedCell::wrap(Cell::default()).scope(&scope).build().unwrap();
    let early = cell.snapshot();
    block_on(cell.set(1));
    assert_eq!([block_on(early), block_on(cell.snapshot())], [0, 1]);

    scope.invalidate().unwrap();
    let early = cell.snapshot();
    cell.inner().value.store(2, SeqCst);
    scope.invalidate().unwrap();
    assert_eq!([block_on(early), block_on(cell.snapshot())], [1, 2]);
}

#[test]
fn a_write_that_returns_a_future_invalidates_when_that_ends() {
    fn read_around(cell: &CachedCell, write: impl Future<Output = ()>) -> [u32; 2] {
        let before = block_on(cell.get()).unwrap();
        block_on(write);
        [before, block_on(cell.get()).unwrap()]
    }
    let mut cell = CachedCell::default();
    assert_eq!(read_around(&cell, cell.set_opaque(1)), [0, 1]);
    assert_eq!(read_around(&cell, cell.set_boxed(2)), [1, 2]);
    assert_eq!(read_around(&cell, cell.set_local(3)), [2, 3]);
    let write = cell.set_later(4);
    assert_eq!(read_around(&cell, write), [3, 4]);
}
