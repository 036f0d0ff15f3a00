//! `track`: a result ends with the cached results that its load read.

use std::hash::{Hash, Hasher};

use cache_api::{ManualClock, MemoryEngine, Proxy, Scope, cached_proxy};
use cache_derive_tests::engines::each;
use cache_derive_tests::{Backend, Runs, Task, Tracked, secs};
use serde::Serialize;

/// All collide, and each holds a value whose copies can be counted.
#[derive(Clone, Serialize)]
struct Item(
    u32,
    #[serde(skip)]
    #[expect(dead_code, reason = "it is only counted")]
    Tracked,
);

impl Hash for Item {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl PartialEq for Item {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Item {}

fn item(id: u32) -> Item {
    Item(id, Tracked::default())
}

#[derive(Clone, Default)]
struct Prices(Runs);

#[cached_proxy(serde, ttl = "1m")]
impl Prices {
    #[cached(tags("prices"), reload = force, ignore(force))]
    fn price(&self, _item: &Item, force: bool) -> u32 {
        let _ = force;
        self.0.next()
    }

    #[cached(batch = ids)]
    fn stock(&self, ids: &[u32]) -> Vec<u32> {
        ids.iter().map(|_| self.0.next()).collect()
    }
}

#[derive(Clone)]
struct Totals(CachedPrices, Backend);

#[cached_proxy(ttl = "1h", track)]
impl Totals {
    fn total(&self, item: &Item) -> u32 {
        self.0.price(item, false)
    }

    fn taxed(&self, item: &Item) -> u32 {
        self.0.price(item, false) * 2
    }

    async fn slow(&self) -> u32 {
        let price = self.0.price(&item(1), false);
        self.1.load_async().await.unwrap();
        price + self.0.price(&item(2), false)
    }

    #[cached(batch = ids)]
    fn available(&self, ids: &[u32]) -> Vec<u32> {
        self.0.stock(ids)
    }
}

struct Pages(CachedTotals, Runs);

#[cached_proxy(ttl = "1h")]
impl Pages {
    /// Both sides of a diamond. It returns the number of the run.
    #[cached(track)]
    fn page(&self, item: &Item) -> u32 {
        self.0.total(item);
        self.0.taxed(item);
        self.1.next()
    }
}

fn totals(prices: &CachedPrices) -> CachedTotals {
    CachedTotals::from(Totals(prices.clone(), Backend::default()))
}

fn pages(totals: &CachedTotals) -> CachedPages {
    CachedPages::from(Pages(totals.clone(), Runs::default()))
}

#[test]
fn a_chain_of_three_ends_with_its_source_and_other_entries_stay() {
    let scope = Scope::new("shop");
    each(
        || CachedPrices::wrap(Prices::default()).scope(&scope),
        |prices| {
            let (pages, one) = (pages(&totals(&prices)), item(1));
            let survives = |change: &dyn Fn()| {
                let before = [1, 2].map(|id| pages.page(&item(id)));
                change();
                [1, 2].map(|id| pages.page(&item(id)) == before[id as usize - 1])
            };
            assert_eq!(survives(&|| ()), [true, true]);
            assert_eq!(
                survives(&|| prices.entries().price(&one).invalidate().unwrap()),
                [false, true]
            );
            assert_eq!(survives(&|| prices.entries().price(&one).set(5).unwrap()), [false, true]);
            assert_eq!(survives(&|| _ = prices.price(&one, true)), [false, true]);
            assert_eq!(survives(&|| prices.cache().invalidate_method("stock").unwrap()), [true; 2]);
            assert_eq!(
                survives(&|| prices.cache().invalidate_method("price").unwrap()),
                [false; 2]
            );
            assert_eq!(survives(&|| prices.cache().invalidate_tag("prices").unwrap()), [false; 2]);
            assert_eq!(survives(&|| prices.cache().invalidate_all().unwrap()), [false; 2]);
            assert_eq!(survives(&|| scope.invalidate().unwrap()), [false; 2]);
        },
    );
}

#[test]
fn it_ends_when_what_it_read_expires_on_that_proxys_clock() {
    let clock = ManualClock::new();
    let prices = CachedPrices::wrap(Prices::default()).clock(clock.clone()).build().unwrap();
    let pages = pages(&totals(&prices));
    prices.price(&item(1), false);
    clock.advance(secs(40));
    let first = pages.page(&item(1));
    clock.advance(secs(19));
    assert_eq!(pages.page(&item(1)), first);
    clock.advance(secs(1));
    assert_eq!(pages.entries().page(&item(1)).peek(), None);
}

#[test]
fn on_the_system_clock_it_inherits_the_expiry() {
    let prices = CachedPrices::wrap(Prices::default()).ttl(std::time::Duration::from_nanos(1));
    let totals = totals(&prices.build().unwrap());
    assert_ne!(totals.total(&item(1)), totals.total(&item(1)));
}

#[test]
fn the_chain_holds_when_its_middle_and_its_source_were_evicted() {
    let prices =
        CachedPrices::wrap(Prices::default()).engine(MemoryEngine::new(1)).build().unwrap();
    let totals = CachedTotals::wrap(Totals(prices.clone(), Backend::default()));
    let totals = totals.engine(MemoryEngine::new(1)).build().unwrap();
    let pages = pages(&totals);
    let first = pages.page(&item(1));
    (2..20).for_each(|id| _ = totals.total(&item(id)));
    assert_eq!((totals.entries().taxed(&item(1)).peek(), pages.page(&item(1))), (None, first));
    prices.entries().price(&item(1)).invalidate().unwrap();
    assert_ne!(pages.page(&item(1)), first);
}

#[test]
fn an_invalidation_during_the_outer_load_reaches_it_and_its_later_callers() {
    let prices = CachedPrices::default();
    let totals = totals(&prices);
    let backend = &totals.inner().1;
    prices.entries().price(&item(1)).set(10).unwrap();
    prices.entries().price(&item(2)).set(1).unwrap();
    let (first, load) = (Task::start(totals.slow()), backend.paused());
    prices.entries().price(&item(1)).set(20).unwrap();
    backend.prepare(Ok(0));
    let second = Task::start(totals.slow());
    load.reply(Ok(0));
    assert_eq!((first.finish(), second.finish()), (11, 21));
    assert_eq!(totals.entries().slow().peek(), Some(21));
    prices.entries().price(&item(2)).invalidate().unwrap();
    assert_eq!(totals.entries().slow().peek(), None, "it was read after an `await`");
}

#[test]
fn a_batch_reads_and_is_read() {
    let prices = CachedPrices::default();
    let totals = totals(&prices);
    totals.available(&[1, 2]);
    totals.available(&[3]);
    prices.entries().stock(2).invalidate().unwrap();
    assert_eq!([2, 3].map(|id| totals.entries().available(id).peek().is_some()), [false, true]);
}

#[test]
fn links_are_freed_with_their_entries() {
    let prices =
        CachedPrices::wrap(Prices::default()).engine(MemoryEngine::new(1)).build().unwrap();
    let totals = CachedTotals::wrap(Totals(prices, Backend::default()));
    let (totals, keys) = (totals.engine(MemoryEngine::new(1)).build().unwrap(), Tracked::default());
    (0..1000).for_each(|id| _ = totals.total(&Item(id, keys.clone())));
    // One total, one price, and the link between them.
    assert_eq!(keys.copies(), 3);
    drop(totals);
    assert_eq!(keys.copies(), 0);
}

#[test]
fn a_chain_as_long_as_a_deep_recursion_is_ended_and_freed_in_a_loop() {
    struct Steps;

    #[cached_proxy(ttl = "1h", track)]
    impl Steps {
        #[cached(recursive)]
        fn steps(&self, n: u32) -> u32 {
            if n == 0 { 0 } else { self.steps(n - 1) + 1 }
        }
    }

    for is_invalidated in [true, false] {
        let steps = CachedSteps::wrap(Steps).engine(MemoryEngine::unbounded()).build().unwrap();
        (0..30_000).for_each(|n| assert_eq!(steps.steps(n), n));
        if is_invalidated {
            steps.entries().steps(0).invalidate().unwrap();
        }
        assert_eq!(steps.entries().steps(29_999).peek().is_none(), is_invalidated);
    }
}
