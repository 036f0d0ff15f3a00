//! Each of several `#[cached_proxy]` on one item sees `#[cached]` and `#[invalidates]`.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::{cached_proxy, cached_proxy as renamed};
use cache_derive_tests::Runs;
use pollster::block_on;

#[derive(Default)]
struct Ids(Runs);

#[cached_proxy(name = First, arc)]
#[renamed(name = Second, attributed)]
#[cached_proxy(name = Third, exclude(stable))]
impl Ids {
    #[cfg_attr(test, cached(skip))]
    fn next(&self) -> u32 {
        self.0.next()
    }

    #[cached(stale_while_revalidate = "1m")]
    fn stable(&self) -> u32 {
        self.0.next()
    }

    #[invalidates(stable())]
    fn shake(&self) {}
}

#[test]
fn each_proxy_obeys_the_helpers_as_far_as_its_options_allow() {
    macro_rules! calls {
        ($proxy:ident) => {{
            let ids = $proxy::default();
            [ids.next(), ids.next(), ids.stable(), ids.stable(), {
                ids.shake();
                ids.stable()
            }]
        }};
    }
    assert_eq!(calls!(First), [1, 2, 3, 3, 4]);
    assert_eq!(calls!(Second), [1, 2, 3, 3, 4]);
    assert_eq!(calls!(Third), [1, 2, 3, 4, 5]);
}

#[cached_proxy]
#[cached_proxy(extend, no_dyn, name = CachedCounted)]
#[async_trait::async_trait]
trait Store: Send + Sync {
    async fn get(&self, id: u32) -> u32;

    #[invalidates(get(id))]
    async fn delete(&self, id: u32);
}

#[cached_proxy]
trait Counted: Store + Sized {
    fn total(&self) -> usize {
        1
    }
}

#[async_trait::async_trait]
impl Store for AtomicU32 {
    async fn get(&self, _: u32) -> u32 {
        self.load(SeqCst)
    }

    async fn delete(&self, _: u32) {
        self.store(0, SeqCst);
    }
}

impl Counted for AtomicU32 {}

#[test]
fn a_supertrait_with_a_proxy_of_its_own_invalidates_in_both() {
    async fn around_delete(store: &impl Store) -> [u32; 2] {
        let before = store.get(1).await;
        store.delete(1).await;
        [before, store.get(1).await]
    }
    assert_eq!(block_on(around_delete(&CachedStore::from(AtomicU32::new(5)))), [5, 0]);
    let counted = CachedCounted::from(AtomicU32::new(5));
    assert_eq!((block_on(around_delete(&counted)), counted.total()), ([5, 0], 1));
}

#[cached_proxy(foreign, name = Upper)]
#[cached_proxy(foreign, name = Lower)]
impl Runs {
    #[cached(skip)]
    fn next(&self) -> u32;
}

#[test]
fn foreign_blocks_stack() {
    let (upper, lower) = (Upper::default(), Lower::default());
    assert_eq!([upper.next(), upper.next(), lower.next(), lower.next()], [1, 2, 1, 2]);
}
