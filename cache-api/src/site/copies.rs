//! One thread's copies of small plain entries, so that a hit reads no memory but this table.
//!
//! A copy cannot see its rule being killed. It holds while the method's [`Era`] and its key's
//! stamp are what they were when the rule was last seen alive; see [`Table::stamp`].

use hashbrown::HashTable;

use super::rules::FEWEST_SLOTS;
#[cfg(doc)]
use super::table::Table;
use crate::clock::Moment;
use crate::key::part::Part;
use crate::rule::is_plain;

/// Whether entries of these types are worth copying.
pub(super) const fn fits<K, V>() -> bool {
    is_plain::<K>() && is_plain::<V>() && size_of::<(K, V)>() <= 40
}

/// What ends all copies at once. Each part only grows.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Era {
    pub(super) sequence: u64,
    pub(super) lap: u32,
    pub(super) stamp_wraps: u32,
}

/// A deadline, rounded down to 65 µs, with a stamp in the bits that this frees.
#[derive(Clone, Copy)]
pub(super) struct Validity(u64);

impl Validity {
    pub(super) fn new(deadline: Moment, stamp: u16) -> Self {
        Self(deadline.0 & !u64::from(u16::MAX) | u64::from(stamp))
    }

    #[inline(always)]
    pub(super) fn deadline(self) -> Moment {
        Moment(self.0 & !u64::from(u16::MAX))
    }

    #[inline(always)]
    pub(super) fn stamp(self) -> u16 {
        self.0 as u16
    }
}

/// Entries keep no hash, so the table never grows in place: it starts over, and refills from L1.
#[repr(align(64))]
pub(super) struct Copies<K, V> {
    table: HashTable<(K, V, Validity)>,
    pub(super) era: Era,
}

impl<K, V> Default for Copies<K, V> {
    fn default() -> Self {
        Self { table: HashTable::new(), era: Era::default() }
    }
}

impl<K: Eq, V> Copies<K, V> {
    #[inline(always)]
    pub(super) fn get(&self, hash: u64, key: &impl Part<Owned = K>) -> Option<(&V, Validity)> {
        let (_, value, validity) = self.table.find(hash, |entry| key.matches(&entry.0))?;
        Some((value, *validity))
    }

    pub(super) fn reserve(&mut self, live: usize) {
        let wanted = (live + 1).min(FEWEST_SLOTS);
        if self.table.capacity() < wanted {
            self.table = HashTable::with_capacity(wanted);
        }
    }

    /// `live` is the number of the method's entries, and `slots` this thread's share.
    pub(super) fn insert(
        &mut self,
        era: Era,
        hash: u64,
        entry: (K, V, Validity),
        live: usize,
        slots: usize,
    ) {
        let most = live.min(slots.max(FEWEST_SLOTS)).max(1);
        if std::mem::replace(&mut self.era, era) != era {
            self.restart(self.table.capacity().min(most.max(FEWEST_SLOTS)));
        }
        if let Some(old) = self.table.find_mut(hash, |old| old.0 == entry.0) {
            *old = entry;
            return;
        }
        if self.table.len() == self.table.capacity() {
            self.restart(most.min(4 * (self.table.len() + 1)));
        }
        self.table.insert_unique(hash, entry, |_| unreachable!("the table has room"));
    }

    fn restart(&mut self, capacity: usize) {
        match (capacity..=2 * capacity).contains(&self.table.capacity()) {
            true => self.table.clear(),
            false => self.table = HashTable::with_capacity(capacity),
        }
    }
}
