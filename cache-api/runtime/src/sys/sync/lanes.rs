//! Data that is kept apart for each thread, so that threads do not write to one cache line.
//!
//! Each thread is given a lane: a small number that indexes a [`PerLane`]. There is a fixed number
//! of lanes, and a thread that ends leaves its lane to the next.
//!
//! The thread_local crate keeps per-object data for each thread too, but it panics when it is used
//! from another thread-local's destructor, where a proxy may well be called. And here a thread
//! knows that it owns its lane, so a hit can count itself without an atomic addition.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use super::primitives::thread_local;
use crate::sys::id::unique_id;

/// How many lanes have one thread each. Further threads share the next `SHARED` lanes.
const OWNED: u8 = 64;
const SHARED: u8 = 16;
const UNASSIGNED: u8 = u8::MAX;
const PER_BLOCK: usize = 8;

/// A bit for each owned lane, which is set while a thread has it.
static TAKEN: AtomicU64 = AtomicU64::new(0);

thread_local! {
    /// A copy of the number in `OWNER`. It has no destructor, which makes it cheaper to read.
    static NUMBER: Cell<u8> = const { Cell::new(UNASSIGNED) };
    static OWNER: LaneOwner = LaneOwner::take();
}

/// Holds a thread's lane, and frees it when the thread ends.
struct LaneOwner(u8);

impl LaneOwner {
    fn take() -> Self {
        // Adding one sets the lowest bit that is clear, and overflows if none is.
        let with_lowest_free = |taken: u64| Some(taken | taken.checked_add(1)?);
        match TAKEN.fetch_update(Ordering::Acquire, Ordering::Relaxed, with_lowest_free) {
            Ok(before) => Self(before.trailing_ones() as u8),
            Err(_) => Self(OWNED + (unique_id() % u64::from(SHARED)) as u8),
        }
    }
}

impl Drop for LaneOwner {
    fn drop(&mut self) {
        // A later destructor of this thread may still call a proxy, and then uses a shared lane.
        let _ = NUMBER.try_with(|number| number.set(OWNED));
        if self.0 < OWNED {
            TAKEN.fetch_and(!(1 << self.0), Ordering::Release);
        }
    }
}

/// The calling thread's lane. It must not be held across an `await`.
#[derive(Clone, Copy)]
pub(crate) struct Lane(u8);

impl Lane {
    #[inline(always)]
    pub(crate) fn current() -> Self {
        #[cold]
        fn assign() -> u8 {
            let lane = OWNER.try_with(|owner| owner.0).unwrap_or(OWNED);
            let _ = NUMBER.try_with(|number| number.set(lane));
            lane
        }
        match NUMBER.try_with(Cell::get).unwrap_or(OWNED) {
            UNASSIGNED => Self(assign()),
            number => Self(number),
        }
    }

    /// Adds to a count that belongs to this lane. An owned lane has a single writer, so a plain
    /// load and store are exact.
    #[inline(always)]
    pub(crate) fn add(self, count: &AtomicU64, amount: u64) {
        if self.0 < OWNED {
            count.store(count.load(Ordering::Relaxed).wrapping_add(amount), Ordering::Relaxed);
        } else {
            count.fetch_add(amount, Ordering::Relaxed);
        }
    }
}

/// A `T` for each lane that has asked for one. Most programs use only the first few lanes, so
/// those are inline, and the rest are allocated a block at a time.
pub(crate) struct PerLane<T> {
    first: [OnceLock<T>; PER_BLOCK],
    rest: OnceLock<Box<LaterLanes<T>>>,
}

type LaterLanes<T> =
    [OnceLock<Box<[OnceLock<T>; PER_BLOCK]>>; (OWNED + SHARED) as usize / PER_BLOCK];

impl<T> PerLane<T> {
    pub(crate) fn new() -> Self {
        Self { first: Default::default(), rest: OnceLock::new() }
    }

    #[inline(always)]
    pub(crate) fn get_or(&self, lane: Lane, make: impl FnOnce() -> T) -> &T {
        let number = usize::from(lane.0);
        match self.first.get(number).and_then(OnceLock::get) {
            Some(value) => value,
            None => self.find(number, make),
        }
    }

    #[inline(never)]
    fn find(&self, number: usize, make: impl FnOnce() -> T) -> &T {
        let block = match number / PER_BLOCK {
            0 => &self.first,
            block => self.rest.get_or_init(Box::default)[block].get_or_init(Box::default),
        };
        block[number % PER_BLOCK].get_or_init(make)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        let rest = self.rest.get().into_iter().flat_map(|it| it.iter()).filter_map(OnceLock::get);
        self.first.iter().chain(rest.flat_map(|block| block.iter())).filter_map(OnceLock::get)
    }
}
