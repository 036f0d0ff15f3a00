//! The start of every cached call: a hit, or else a [`Miss`].

use std::any::TypeId;
use std::sync::Arc;

use super::miss::{Miss, Pending};
use crate::api::cache::Cache;
use crate::call::general::settle::Loaded;
use crate::call::hit::{self, BorrowedKey};
use crate::call::options::track::stack;
use crate::call::plain::PlainMiss;
use crate::call::{Report, Request, Shape, SkippedCall, UncachedCall};
use crate::entry::{EntryRef, OwnedKey, Site};
use crate::error::EngineError;
use crate::key::part::Part;
use crate::macro_support::probe::cloning::IsFree;
use crate::method::Method;
use crate::observe::{Describe, Outcome};
use crate::sharing::Handle;
use crate::sys::sync::Lane;

/// What the cache has for a call. `K` is the owned form of the call's key.
pub enum Lookup<'a, K, S: Shape> {
    Hit(S::Value),
    Miss(Miss<'a, K, S>),
}

impl<K: OwnedKey, S: Shape> Lookup<'_, K, S> {
    /// Answers a sync call, and runs `method` if the cache has no answer.
    #[inline(always)]
    pub fn run(self, method: impl FnOnce() -> Loaded<S>) -> S::Output {
        match self {
            Self::Hit(value) => S::join(value),
            Self::Miss(miss) => miss.run(method),
        }
    }
}

/// This is not inlined, so that the stack of a recursive method holds nothing of it.
#[inline(never)]
pub fn lookup<'a, S: Shape, K: Part, const CLONES_FREELY: bool>(
    cache: &'a Cache,
    method: &Method,
    _: S,
    _: IsFree<CLONES_FREELY>,
    key: &K,
) -> Lookup<'a, K::Owned, S> {
    hit_or_miss::<S, K, (), CLONES_FREELY>(&cache.0, method.index(), key, &(), &undescribed)
}

/// As [`lookup`], for a method with `depends_on` or `log_args`.
#[inline(never)]
pub fn lookup_with<'a, S: Shape, K: Part, D: Part, const CLONES_FREELY: bool>(
    cache: &'a Cache,
    method: &Method,
    _: S,
    _: IsFree<CLONES_FREELY>,
    key: &K,
    depends_on: &D,
    describe: Describe<'_>,
) -> Lookup<'a, K::Owned, S> {
    hit_or_miss::<S, K, D, CLONES_FREELY>(&cache.0, method.index(), key, depends_on, describe)
}

#[inline(always)]
fn hit_or_miss<'a, S: Shape, K: Part, D: Part, const CLONES_FREELY: bool>(
    handle: &'a Arc<Handle>,
    index: usize,
    key: &K,
    depends_on: &D,
    describe: Describe<'_>,
) -> Lookup<'a, K::Owned, S> {
    if S::IS_FORWARDED || stack::is_active() || !handle.config.allows_fast_hits() {
        return slow_lookup(handle, index, key, depends_on, describe);
    }
    let site = handle.site(index);
    let key = BorrowedKey::new(site, key, depends_on);
    let lane = Lane::current();
    let count = |level| handle.config.reporter.count(lane, index, Outcome::Hit(level));
    match hit::find(handle, site, lane, key, CLONES_FREELY, count) {
        Some(value) => Lookup::Hit(value),
        None => Lookup::Miss(new_miss(handle, site, key, describe)),
    }
}

/// The lookup of a call that somebody wants to hear of, that a tracked load makes, or that skips
/// the cache.
#[cold]
#[inline(never)]
fn slow_lookup<'a, S: Shape, K: Part, D: Part>(
    handle: &'a Arc<Handle>,
    index: usize,
    key: &K,
    depends_on: &D,
    describe: Describe<'_>,
) -> Lookup<'a, K::Owned, S> {
    let config = &*handle.config;
    if let Some(store) = config.backing.store() {
        store.check_for_fork();
    }
    // A tracked load must be linked to an entry before it reads that, which only a general call
    // does.
    if !S::IS_FORWARDED && !stack::is_active() && config.is_enabled() {
        let started = config.reporter.start();
        let site = handle.site(index);
        let key = BorrowedKey::new(site, key, depends_on);
        let report = |level| config.reporter.hit(index, level, started, describe);
        if let Some(value) = hit::find(handle, site, Lane::current(), key, false, report) {
            return Lookup::Hit(value);
        }
    }
    Lookup::Miss(miss_without_lookup(handle, index, key, depends_on, describe))
}

/// A call that must not take a hit, because of its `reload` option.
#[inline(always)]
pub fn miss<'a, S: Shape, K: Part, D: Part>(
    cache: &'a Cache,
    index: usize,
    _: S,
    key: &K,
    depends_on: &D,
    describe: Describe<'_>,
) -> Miss<'a, K::Owned, S> {
    miss_without_lookup(&cache.0, index, key, depends_on, describe)
}

#[inline(never)]
fn miss_without_lookup<'a, S: Shape, K: Part, D: Part>(
    handle: &'a Arc<Handle>,
    index: usize,
    key: &K,
    depends_on: &D,
    describe: Describe<'_>,
) -> Miss<'a, K::Owned, S> {
    if S::IS_FORWARDED || !handle.config.is_enabled() {
        return Miss::new(uncached(handle, index, S::is_forwarded(), describe));
    }
    let site = handle.site(index);
    let mut miss = new_miss(handle, site, BorrowedKey::new(site, key, depends_on), describe);
    if stack::is_active() {
        miss.pending.make_general();
    }
    miss
}

/// Decides whether a miss is plain. The key is copied here, so this is where a call first
/// allocates.
#[inline(never)]
fn new_miss<'a, S: Shape, K: Part, D: Part>(
    handle: &'a Arc<Handle>,
    site: &Arc<Site>,
    key: BorrowedKey<'_, K, D>,
    describe: Describe<'_>,
) -> Miss<'a, K::Owned, S> {
    if S::is_forwarded() {
        return Miss::new(uncached(handle, site.id.method(), true, describe));
    }
    let reporter = &handle.config.reporter;
    let OwnedCall { blank, has_map_order } = own_key::<S, K>(site, key.hash, key.parts);
    let has_dependency = TypeId::of::<D::Owned>() != TypeId::of::<()>();
    let is_plain = site.is_plain && !has_dependency && !has_map_order && !reporter.wants_details();
    match blank {
        Ok(blank) if is_plain => Miss::new(Pending::Plain(PlainMiss { handle, blank })),
        blank => {
            let mut request = Box::new(Request::new(
                handle,
                blank,
                Report::new(reporter, site.id.method(), describe),
            ));
            if let Some(options) = request.options() {
                options.depends_on(key.depends_on);
                options.has_map_order = has_map_order;
            }
            Miss::new(Pending::General(request))
        }
    }
}

pub(super) struct OwnedCall {
    pub(super) blank: Result<EntryRef, EngineError>,
    pub(super) has_map_order: bool,
}

/// Copies a borrowed key into a blank entry.
#[inline(always)]
pub(super) fn own_key<S: Shape, K: Part>(site: &Arc<Site>, hash: u32, key: &K) -> OwnedCall {
    let owned = key.own();
    OwnedCall {
        has_map_order: owned.as_ref().is_ok_and(K::has_map_order),
        blank: owned.map(|owned| EntryRef::for_key::<_, S::Value>(site, hash, owned)),
    }
}

/// A call that skips the cache, because of its `bypass` option.
pub fn bypass<'a, K, S: Shape>(
    cache: &'a Cache,
    index: usize,
    _: S,
    describe: Describe<'_>,
) -> Miss<'a, K, S> {
    Miss::new(uncached(&cache.0, index, S::is_forwarded(), describe))
}

fn uncached<'a>(
    handle: &'a Arc<Handle>,
    index: usize,
    is_forwarded: bool,
    describe: Describe<'_>,
) -> Pending<'a> {
    let outcome = if is_forwarded { Outcome::Forwarded } else { Outcome::Bypassed };
    if !handle.config.reporter.wants_details() && !stack::is_active() {
        return Pending::Skipped(SkippedCall::new(handle, index, outcome));
    }
    let report = Report::new(&handle.config.reporter, index, describe);
    let mut call = Box::new(UncachedCall::new(Arc::clone(handle), report, outcome));
    call.link_reader();
    Pending::Uncached(call)
}

/// The description of the arguments of a proxy without `log_args`.
pub fn undescribed() -> Option<String> {
    None
}
