//! A hit: finds a call's value in this thread's L0 or in the table, without copying the key.

use std::any::Any;
use std::sync::Arc;

use crate::entry::{EntryRef, Site};
use crate::key::part::Part;
use crate::observe::Level;
use crate::sharing::Handle;
use crate::sys::sync::Lane;

/// A clone of the fresh value for `key`, whose hash at `site` is `hash`. `report` is told of a hit.
///
/// `CLONES_FREELY` says that cloning a `V` runs none of the user's code, and so may be done under a lock.
#[inline(always)]
pub(crate) fn find<V: Clone + 'static, K: Part, D: Part, const CLONES_FREELY: bool>(
    handle: &Handle,
    site: &Arc<Site>,
    hash: u32,
    key: &K,
    depends_on: &D,
    report: impl FnOnce(Lane, Level),
) -> Option<V> {
    let table = &*handle.table;
    let lane = Lane::current();
    let l0 = table.l0(lane);
    let now = site.timeline.coarse_now();
    let accept = borrowing(
        #[inline(always)]
        |entry| {
            let owned_key = entry.key::<K::Owned, V>()?;
            let is_same_dependency =
                |owned: &dyn Any| owned.downcast_ref().is_some_and(|it| depends_on.matches(it));
            let is_hit = entry.is_hit(site, now, is_same_dependency) && key.matches(owned_key);
            // A hit that a mirrored engine must see is left to the general call, which tells the engine.
            if !is_hit || !table.note_use(entry) {
                return None;
            }
            entry.slide(|| now);
            Some(entry.value::<K::Owned, V>())
        },
    );
    let value = if l0.may_hold(hash)
        && let Some(value) = l0.get(hash, |entry| accept(entry).cloned())
    {
        report(lane, Level::L0);
        value
    } else {
        let value = table.hit::<K::Owned, V>(l0, hash, CLONES_FREELY, accept)?;
        report(lane, Level::L1);
        value
    };
    // Hits free expired entries too, or a program that only hits would hold them for ever.
    if table.is_due(now.earliest) {
        handle.free_spent(now.earliest, 0);
    }
    Some(value)
}

/// Tells the compiler that a closure's result borrows from its argument.
#[inline(always)]
fn borrowing<V, F: Fn(&EntryRef) -> Option<&V>>(accept: F) -> F {
    accept
}
