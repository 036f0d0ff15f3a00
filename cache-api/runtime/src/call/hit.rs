//! A hit: finds a call's value in this thread's L0 or in the table, without copying the key.

use std::any::Any;
use std::sync::Arc;

use crate::entry::{EntryRef, Site};
use crate::key::part::Part;
use crate::observe::Level;
use crate::sharing::Handle;
use crate::sys::clock::CoarseTime;
use crate::sys::sync::Lane;
use crate::table::Table;

/// A call's key as the caller has it, and the value of its `depends_on`.
pub(crate) struct BorrowedKey<'k, K, D> {
    pub(crate) parts: &'k K,
    pub(crate) depends_on: &'k D,
    pub(crate) hash: u32,
}

impl<K, D> Clone for BorrowedKey<'_, K, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, D> Copy for BorrowedKey<'_, K, D> {}

impl<'k, K: Part, D: Part> BorrowedKey<'k, K, D> {
    #[inline(always)]
    pub(crate) fn new(site: &Site, parts: &'k K, depends_on: &'k D) -> Self {
        Self { parts, depends_on, hash: site.hash(|state| parts.hash(state)) }
    }
}

/// A clone of the fresh value for `key`. `report` is told where it was found.
///
/// `clones_freely` says that cloning a `V` runs none of the user's code, and so may be done under a
/// lock.
#[inline(always)]
pub(crate) fn find<V: Clone + 'static, K: Part, D: Part>(
    handle: &Handle,
    site: &Arc<Site>,
    lane: Lane,
    key: BorrowedKey<'_, K, D>,
    clones_freely: bool,
    report: impl FnOnce(Level),
) -> Option<V> {
    let table = &*handle.table;
    let now = site.timeline.coarse_now();
    let l0 = table.l0(lane);
    let in_l0 = l0.get(
        key.hash,
        #[inline(always)]
        |entry| accept::<V, K, D>(entry, table, site, now, key).cloned(),
    );
    let value = match in_l0 {
        Some(value) => {
            report(Level::L0);
            value
        }
        None => {
            let value = table.hit::<K::Owned, V>(
                l0,
                key.hash,
                clones_freely,
                #[inline(always)]
                |entry| accept(entry, table, site, now, key),
            )?;
            report(Level::L1);
            value
        }
    };
    // Hits free expired entries too, or a program that only hits would hold them for ever.
    if table.is_due(now.earliest) {
        handle.free_spent(now.earliest, 0);
    }
    Some(value)
}

/// The value of `entry`, if that is a hit for `key`.
#[inline(always)]
fn accept<'e, V: 'static, K: Part, D: Part>(
    entry: &'e EntryRef,
    table: &Table,
    site: &Arc<Site>,
    now: CoarseTime,
    key: BorrowedKey<'_, K, D>,
) -> Option<&'e V> {
    let block = entry.block::<K::Owned, V>()?;
    let is_same_dependency =
        |owned: &dyn Any| owned.downcast_ref().is_some_and(|it| key.depends_on.matches(it));
    let is_hit = entry.is_hit(site, now, is_same_dependency) && key.parts.matches(block.key());
    // A hit that a mirrored engine must see is left to the general call, which tells the engine.
    if !is_hit || !table.note_use(entry) {
        return None;
    }
    entry.slide(|| now);
    Some(block.value())
}
