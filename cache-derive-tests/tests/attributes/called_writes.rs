//! A method that calls a write of its block is a write.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::table::Table;
use cache_derive_tests::{Runs, on_each_engine};
use pollster::block_on;

#[derive(Clone, Default)]
struct Rows {
    rows: Arc<[AtomicU32; 3]>,
    runs: Runs,
}

/// Neither `Clone` nor `Serialize`.
struct Receipt;

#[cached_proxy(serde, ttl = "never")]
impl Rows {
    fn get(&self, id: usize) -> u32 {
        self.rows[id].load(SeqCst)
    }

    #[cached(tags("row:{id}"))]
    fn text(&self, id: usize) -> String {
        self.get(id).to_string()
    }

    fn unrelated(&self) -> u32 {
        self.runs.next()
    }

    #[invalidates(get(id))]
    fn put(&self, id: usize, value: u32) {
        self.rows[id].store(value, SeqCst);
    }

    #[invalidates(tag = "row:{id}")]
    async fn put_text(&self, id: usize, value: u32) {
        self.rows[id].store(value, SeqCst);
    }

    #[invalidates(all)]
    fn put_as<T: Into<u32>>(&self, value: T) {
        self.rows[0].store(value.into(), SeqCst);
    }

    #[cached(skip)]
    fn handle(&self) -> Self {
        self.clone()
    }

    fn directly(&self, value: u32) {
        self.put(0, value);
    }

    fn twice_removed(&self, value: u32) -> Receipt {
        self.once_removed(value);
        Receipt
    }

    fn once_removed(&self, value: u32) -> u32 {
        self.directly(value);
        self.runs.next()
    }

    fn by_path(&self, value: u32) {
        Self::put(self, 0, value);
    }

    fn by_name(&self, value: u32) {
        Rows::put_as::<u32>(self, value);
    }

    fn by_turbofish(&self, value: u32) {
        (*self).put_as::<u32>(value);
    }

    fn by_value(&self, value: u32) {
        let put = Self::put;
        put(self, 0, value);
    }

    fn in_closure(&self, value: u32) {
        (0..3).for_each(|id| self.put(id, value));
    }

    fn in_macro(&self, value: u32) {
        assert!(matches!(self.once_removed(value), 1..));
    }

    fn on_thread(&self, value: u32) {
        let this = self.clone();
        std::thread::spawn(move || this.put(0, value)).join().unwrap();
    }

    fn on_handle(&self, value: u32) {
        self.handle().put(0, value);
    }

    fn by_helper(&self, value: u32) {
        Self::helper(self, value);
    }

    fn helper(rows: &Self, value: u32) {
        rows.put(0, value);
    }

    async fn later(&self, value: u32) {
        self.put_text(0, value).await;
    }

    async fn not_send(&self) -> Result<(), Rc<str>> {
        self.put_text(0, 9).await;
        Ok(())
    }

    #[invalidates(get(row))]
    fn zero(&self, row: usize) {
        self.put(row, 0);
    }

    #[invalidates(get(id))]
    fn zero_next(&self, id: usize) {
        let id = id + 1;
        self.put(id, 0);
    }

    #[cached]
    fn ensured(&self, value: u32) -> u32 {
        self.put_as(value);
        self.runs.next()
    }

    #[cached]
    async fn ensured_later(&self, value: u32) -> u32 {
        self.later(value).await;
        self.runs.next()
    }

    fn namesake(&self) -> u32 {
        let other = Self::default();
        other.put(0, 1);
        self.runs.next()
    }
}

#[test]
fn every_way_to_call_a_write_invalidates() {
    let ways: [fn(&CachedRows, u32); 12] = [
        CachedRows::directly,
        |rows, value| _ = rows.twice_removed(value),
        CachedRows::by_path,
        CachedRows::by_name,
        CachedRows::by_turbofish,
        CachedRows::by_value,
        CachedRows::in_closure,
        CachedRows::in_macro,
        CachedRows::on_thread,
        CachedRows::on_handle,
        CachedRows::by_helper,
        |rows, value| block_on(rows.later(value)),
    ];
    on_each_engine!(rows = CachedRows(Rows::default()) => {
        for (value, write) in (1..).zip(ways) {
            rows.get(0);
            write(&rows, value);
            assert_eq!(rows.get(0), value);
        }
    });
}

#[test]
fn the_caller_runs_each_time_and_keeps_its_entries_method() {
    let rows = CachedRows::default();
    assert_eq!([rows.once_removed(1), rows.once_removed(1)], [1, 2]);
    assert_eq!(rows.entries().once_removed(1).peek(), None);
    rows.cache().invalidate_method("once_removed").unwrap();
}

#[test]
fn methods_that_the_write_does_not_name_stay() {
    let rows = CachedRows::default();
    rows.unrelated();
    rows.directly(1);
    assert_eq!(rows.unrelated(), 1);
}

#[test]
fn a_method_of_that_name_on_another_object_is_no_write() {
    let rows = CachedRows::default();
    assert_eq!([rows.namesake(), rows.namesake()], [1, 1]);
}

#[test]
fn a_caller_that_names_the_same_entry_is_not_widened() {
    let rows = CachedRows::default();
    rows.in_closure(5);
    assert_eq!([rows.get(0), rows.get(1), rows.get(2)], [5; 3]);
    rows.zero(0);
    assert_eq!([0, 1].map(|id| rows.entries().get(id).peek()), [None, Some(5)]);
    rows.zero_next(1);
    assert_eq!(rows.get(2), 0);
}

#[test]
fn a_caller_that_is_cached_on_request_invalidates_when_it_runs() {
    on_each_engine!(rows = CachedRows(Rows::default()) => {
        rows.get(0);
        assert_eq!([rows.ensured(7), rows.get(0)], [1, 7]);
        assert_eq!((rows.ensured(7), rows.entries().get(0).peek()), (1, Some(7)));
        rows.text(0);
        assert_eq!([block_on(rows.ensured_later(8)), block_on(rows.ensured_later(8))], [2, 2]);
        assert_eq!(rows.text(0), "8");
        assert_eq!(rows.cache().stats().total().forwarded, 0);
    });
}

#[test]
fn an_async_caller_tells_other_processes_and_stays_send() {
    fn send<F: Send>(future: F) -> F {
        future
    }
    let (table, object) = (Table::default(), Rows::default());
    let open = || CachedRows::wrap(object.clone()).name("rows").engine(table.clone()).build();
    let (here, there) = (open().unwrap(), open().unwrap());
    there.text(0);
    block_on(send(here.later(4)));
    assert_eq!(there.text(0), "4");
    block_on(send(here.not_send())).unwrap();
    assert_eq!(here.text(0), "9");
}

#[cached_proxy(ttl = "never")]
#[async_trait::async_trait]
trait Register: Sync {
    fn get(&self) -> u32;

    #[invalidates(get)]
    fn put(&self, value: u32);

    fn clear(&self) {
        Register::put(self, 0);
    }

    async fn bump(&self) -> u32 {
        <Self as Register>::put(self, self.get() + 1);
        self.get()
    }
}

impl Register for AtomicU32 {
    fn get(&self) -> u32 {
        self.load(SeqCst)
    }

    fn put(&self, value: u32) {
        self.store(value, SeqCst);
    }
}

#[test]
fn provided_methods_invalidate() {
    let register = CachedRegister::from(AtomicU32::new(5));
    register.get();
    register.clear();
    assert_eq!(register.get(), 0);
    assert_eq!([block_on(register.bump()), block_on(register.bump()), register.get()], [1, 2, 2]);
}

#[derive(Clone, Default)]
struct Tally {
    total: u32,
    runs: Runs,
}

#[cached_proxy(ttl = "never")]
impl Tally {
    fn total(&self) -> u32 {
        self.total
    }

    fn bump(&mut self) {
        self.total += 1;
    }

    #[invalidates()]
    fn understated(&mut self) {
        self.bump();
    }

    fn preview(&self) -> u32 {
        let mut copy = self.clone();
        copy.understated_twice();
        self.runs.next()
    }

    fn understated_twice(&mut self) {
        self.bump();
        self.bump();
    }
}

#[test]
fn a_call_of_a_mut_method_counts_unless_it_is_on_a_copy() {
    let mut tally = CachedTally::default();
    assert_eq!([tally.preview(), tally.preview(), tally.total()], [1, 1, 0]);
    tally.understated();
    assert_eq!(tally.total(), 1);
}

#[derive(Default)]
struct Feed(AtomicU32);

#[cached_proxy(arc, ttl = "never")]
impl Feed {
    fn fetches(&self) -> u32 {
        self.0.load(SeqCst)
    }

    #[invalidates(fetches)]
    fn count(&self) {
        self.0.fetch_add(1, SeqCst);
    }

    #[cached(stale_while_revalidate = "1m")]
    fn page(&self, number: u32) -> u32 {
        self.count();
        number
    }
}

#[test]
fn a_load_that_may_refresh_invalidates_too() {
    let feed = CachedFeed::default();
    assert_eq!([feed.fetches(), feed.page(7), feed.page(7), feed.fetches()], [0, 7, 7, 1]);
}

/// Generic, with its writes in another block than its reads.
#[derive(Default)]
struct Ledger<T>(Runs, Option<T>);

#[cached_proxy(ttl = "never")]
impl<T> Ledger<T> {
    fn total(&self) -> u32 {
        self.0.next()
    }

    fn count(&self) -> u32 {
        self.0.next()
    }

    #[cached(tags("odd}}"))]
    fn tagged(&self) -> u32 {
        self.0.next()
    }
}

trait Audit {
    fn audited(&self) -> u32;
}

#[cached_proxy(extend)]
impl<T> Audit for Ledger<T> {
    fn audited(&self) -> u32 {
        self.0.next()
    }
}

#[cached_proxy(extend)]
impl<T> Ledger<T> {
    #[invalidates(total, tag = "odd}}")]
    fn commit(&self) {}

    #[invalidates(Audit::audited, total)]
    fn ping(&self, rounds: u8) {
        self.commit();
        if rounds > 0 {
            self.pong(rounds - 1);
        }
    }

    fn pong(&self, rounds: u8) {
        self.ping(rounds);
        self.commit();
    }

    #[cfg(false)]
    #[invalidates(count)]
    fn journal(&self) {}

    #[cfg(true)]
    #[invalidates(audited)]
    fn journal(&self) {}

    fn note(&self) {
        self.journal();
    }
}

/// Whether `total`, `count`, `tagged` and `audited` are still cached after `write`.
fn left_by(write: impl Fn(&CachedLedger<u8>)) -> [bool; 4] {
    let ledger = CachedLedger::default();
    let read = || [ledger.total(), ledger.count(), ledger.tagged(), ledger.audited()];
    let before = read();
    write(&ledger);
    let after = read();
    std::array::from_fn(|method| before[method] == after[method])
}

#[test]
fn writes_in_a_circle_reach_methods_of_other_blocks() {
    assert_eq!(left_by(|ledger| ledger.pong(1)), [false, true, false, false]);
}

#[test]
fn a_target_that_is_reached_in_several_ways_is_invalidated_once() {
    let ledger = CachedLedger::<u8>::default();
    ledger.pong(1);
    assert_eq!(ledger.cache().stats().total().invalidations, 3);
}

#[test]
fn only_the_write_that_is_compiled_counts() {
    assert_eq!(left_by(CachedLedger::note), [true, true, true, false]);
}

#[derive(Default)]
struct Purse(AtomicU32);

#[cached_proxy]
impl Purse {
    fn total(&self) -> u32 {
        self.0.load(SeqCst)
    }

    /// Its signature names `Self`, so `recursive` cannot send a call of it through the proxy.
    #[invalidates(total)]
    fn absorb(&self, other: &Self) {
        self.0.fetch_add(other.0.load(SeqCst), SeqCst);
    }

    #[cached(recursive)]
    fn topped_up(&self, amount: u32) -> u32 {
        self.absorb(&Purse(amount.into()));
        amount
    }
}

#[test]
fn a_write_that_recursive_cannot_redirect_still_invalidates() {
    let purse = CachedPurse::default();
    assert_eq!(purse.total(), 0);
    purse.topped_up(5);
    assert_eq!(purse.total(), 5);
}
