//! One thread's table of rules.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use hashbrown::HashTable;

use crate::key::KeyHasher;
use crate::key::part::Part;
use crate::rule::Rule;

/// A thread may have this many slots, however many threads there are.
pub(super) const FEWEST_SLOTS: usize = 1024;
/// A full table starts over after this many refusals per slot, in case the hot keys have moved.
const REFUSALS_PER_SLOT: usize = 4;

#[derive(Default)]
pub(super) struct Rules {
    table: HashTable<Arc<Rule>>,
    /// The bucket that the last search found, and whether the one before found it too. It is only
    /// a guess: the rule there is compared with the key like any other.
    latest: usize,
    repeats: bool,
    /// Promotions turned away since the table filled.
    refused: usize,
    /// A [`Copies`](super::copies::Copies), for the first types that this thread asked for.
    pub(super) copies: Option<Box<dyn Any + Send>>,
    /// The site's count of sweeps at this table's last one.
    pub(super) sweeps: usize,
}

/// Rules to drop later, since a value's `Drop` may call the proxy.
#[derive(Default)]
pub(super) struct Dropped {
    /// Apart from the rest, so that replacing a rule does not allocate.
    replaced: Option<Arc<Rule>>,
    others: Vec<Arc<Rule>>,
}

impl Rules {
    /// A clone of the value for `key`, if its rule is `usable`.
    #[inline(always)]
    pub(super) fn get<K: Part, V: Clone + 'static>(
        &mut self,
        hasher: &KeyHasher,
        key: &K,
        usable: impl Fn(&Rule) -> bool,
    ) -> Option<V> {
        // A run of calls for one key skips the hash. Other calls do not pay for a wrong guess.
        if self.repeats
            && let Some(rule) = self.table.get_bucket(self.latest)
            && let Some(value) = rule.value_for::<K, V>(key)
        {
            return usable(rule).then(|| value.clone());
        }
        // `iter_hash` would read better, but its `next` is not inlined.
        let mut answer = None;
        let bucket = self.table.find_bucket_index(
            hasher.hash(key),
            #[inline(always)]
            |rule| {
                let Some(value) = rule.value_for::<K, V>(key) else { return false };
                answer = usable(rule).then(|| value.clone());
                true
            },
        )?;
        self.repeats = std::mem::replace(&mut self.latest, bucket) == bucket;
        answer
    }

    pub(super) fn reserve(&mut self, live: usize) {
        let wanted = live.min(FEWEST_SLOTS).saturating_sub(self.table.len());
        self.table.reserve(wanted.max(1), |rule| rule.hash());
    }

    pub(super) fn insert(&mut self, rule: &Arc<Rule>, slots: usize, dropped: &mut Dropped) {
        let slots = slots.max(FEWEST_SLOTS);
        if let Some(old) = self.table.find_mut(rule.hash(), |old| old.head.key == rule.head.key) {
            dropped.replaced = Some(std::mem::replace(old, Arc::clone(rule)));
        } else if self.table.len() < slots {
            self.table.insert_unique(rule.hash(), Arc::clone(rule), |rule| rule.hash());
        } else {
            self.refused += 1;
            if self.refused > slots * REFUSALS_PER_SLOT {
                dropped.others.extend(std::mem::take(self).table);
            }
            return;
        }
        rule.promoted.store(true, Ordering::Relaxed);
    }

    pub(super) fn sweep(&mut self, sequence: u64, dropped: &mut Dropped) {
        dropped.others.extend(self.table.extract_if(|rule| !rule.holds(sequence)));
        self.table.shrink_to(FEWEST_SLOTS.max(self.table.len() * 2), |rule| rule.hash());
    }
}
