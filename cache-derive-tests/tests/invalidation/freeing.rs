//! What is dead leaves before what is alive, and nothing is held beyond the capacity.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::{Engine, engine_of, has_call_sites};
use cache_derive_tests::{Tracked, secs};

#[derive(Clone, Default)]
struct Shelf {
    value: Tracked,
    size: Arc<AtomicU32>,
}

#[cached_proxy(ttl = "1h")]
impl Shelf {
    #[cached(ttl_from = |_| secs(1 + u64::from(key % 10)))]
    fn brief(&self, key: u32) -> Tracked {
        let _ = key;
        self.value.clone()
    }

    fn lasting(&self, key: u32) -> u32 {
        key
    }

    /// Each unit of weight is one copy of the value.
    #[cached(weight = |copies| copies.len())]
    fn heavy(&self, _key: u32) -> Arc<[Tracked]> {
        (0..self.size.load(Ordering::SeqCst)).map(|_| self.value.clone()).collect()
    }
}

fn shelf_on(engine: &Engine, clock: &ManualClock) -> CachedShelf {
    let builder = CachedShelf::wrap(Shelf::default()).engine(Arc::clone(engine));
    builder.clock(clock.clone()).build().unwrap()
}

fn shelf(capacity: u64) -> (CachedShelf, ManualClock) {
    let clock = ManualClock::new();
    (shelf_on(&engine_of(capacity), &clock), clock)
}

fn lasting_entries(shelf: &CachedShelf) -> usize {
    (0..1000).filter_map(|key| shelf.entries().lasting(key).peek()).count()
}

#[test]
fn hits_on_another_method_free_expired_values() {
    let (shelf, clock) = shelf(10_000);
    (0..5000).for_each(|key| _ = shelf.brief(key));
    shelf.lasting(0);
    for second in 1..=10 {
        clock.advance(secs(1));
        shelf.lasting(0);
        // An engine that sees every call is alone in choosing what it keeps.
        let alive = if has_call_sites() { 5000 - 500 * second } else { 5000 };
        assert_eq!(shelf.inner().value.copies(), alive);
    }
}

#[test]
fn the_dead_leave_before_the_living_however_hot_they_were() {
    let deaths: [fn(&CachedShelf, &ManualClock); 2] = [
        |_, clock| clock.advance(secs(10)),
        |shelf, _| shelf.cache().invalidate_method("brief").unwrap(),
    ];
    for (kill, dead) in deaths.into_iter().flat_map(|kill| [(kill, 3), (kill, 600)]) {
        let (engine, clock) = (engine_of(1000), ManualClock::new());
        let [living, dying] = [(); 2].map(|()| shelf_on(&engine, &clock));
        (dead..1000).for_each(|key| _ = living.lasting(key));
        (0..dead).for_each(|key| _ = [key; 5].map(|key| dying.brief(key)));
        kill(&dying, &clock);
        (0..dead).for_each(|key| _ = living.lasting(key));
        assert_eq!(lasting_entries(&living) == 1000, has_call_sites(), "beside {dead} dead");
    }
}

#[test]
fn another_proxys_clock_ends_no_entry() {
    let (engine, clocks) = (engine_of(1000), [(); 2].map(|()| ManualClock::new()));
    let [still, racing] = clocks.each_ref().map(|clock| shelf_on(&engine, clock));
    (0..100).for_each(|key| _ = (still.lasting(key), racing.lasting(key)));
    clocks[1].advance(secs(7200));
    racing.lasting(0);
    racing.cache().purge().unwrap();
    assert_eq!(lasting_entries(&still), 100);
}

#[test]
fn a_replacement_that_cannot_fit_evicts_nothing() {
    let (shelf, clock) = shelf(1000);
    shelf.heavy(0);
    clock.advance(secs(3000));
    (0..500).for_each(|key| _ = shelf.lasting(key));
    clock.advance(secs(700));
    shelf.inner().size.store(1001, Ordering::SeqCst);
    shelf.heavy(0);
    shelf.cache().purge().unwrap();
    assert_eq!((lasting_entries(&shelf), shelf.inner().value.copies()), (500, 0));
}

#[test]
fn values_that_many_threads_have_hit_stay_near_the_capacity_by_weight() {
    for size in [1, 30, 400] {
        let (shelf, _clock) = shelf(1000);
        shelf.inner().size.store(size, Ordering::SeqCst);
        for round in 0..10 {
            let keys = round * 2000 / size..(round + 1) * 2000 / size;
            let read = || keys.clone().for_each(|key| _ = [key; 3].map(|key| shelf.heavy(key)));
            thread::scope(|threads| (0..4).for_each(|_| _ = threads.spawn(read)));
            let alive = shelf.inner().value.copies();
            assert!(alive <= 1250 + size as usize, "{alive} in values of {size}");
        }
    }
}

#[test]
fn a_hot_entry_stays_among_a_few_heavy_ones() {
    let (shelf, _clock) = shelf(1000);
    shelf.inner().size.store(200, Ordering::SeqCst);
    (1..=100).for_each(|key| _ = (shelf.heavy(0), shelf.heavy(key)));
    assert_eq!(shelf.cache().stats().total().misses, 101);
}

#[test]
fn a_dropped_proxy_takes_its_few_entries_from_among_many() {
    let (engine, clock) = (engine_of(10_000), ManualClock::new());
    let [resident, guest] = [(); 2].map(|()| shelf_on(&engine, &clock));
    (0..1000).for_each(|key| _ = resident.lasting(key));
    (0..20).for_each(|key| _ = [key; 3].map(|key| guest.brief(key)));
    let value = guest.into_inner().value;
    assert_eq!(
        (value.copies(), lasting_entries(&resident)),
        (if has_call_sites() { 0 } else { 20 }, 1000)
    );
}

cache_derive_tests::repeat_on_other_engines!();
