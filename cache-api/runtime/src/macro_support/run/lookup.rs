//! The start of every cached call: a hit in L0 or L1, or else a [`Miss`].

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::miss::{Judged, Miss};
use crate::call::Shape;
use crate::call::{Call, Tracking};
use crate::entry::{EntryRef, OwnedKey, Site};
use crate::error::EngineError;
use crate::key::part::Part;
use crate::macro_support::probe::cloning::IsFree;
use crate::method::Method;
use crate::observe::{Describe, Level, Outcome};
use crate::sharing::{Cache, Handle};
use crate::sys::sync::Lane;

pub fn undescribed() -> Option<String> {
    None
}

/// What the cache has for a call. `K` is the owned form of the call's key.
pub enum Lookup<'a, K, S: Shape> {
    Hit(S::Value),
    Miss(Miss<'a, K, S>),
}

#[inline(always)]
pub fn lookup<'a, S: Shape, K: Part, const CLONES_FREELY: bool>(
    cache: &'a Cache,
    method: &Method,
    shape: S,
    cloning: IsFree<CLONES_FREELY>,
    key: &K,
) -> Lookup<'a, K::Owned, S> {
    lookup_with(cache, method, shape, cloning, key, &(), &undescribed)
}

/// [`lookup`], for a method with `depends_on` or `log_args`.
#[inline(always)]
pub fn lookup_with<'a, S: Shape, K: Part, D: Part, const CLONES_FREELY: bool>(
    cache: &'a Cache,
    method: &Method,
    shape: S,
    cloning: IsFree<CLONES_FREELY>,
    key: &K,
    depends_on: &D,
    describe: Describe<'_>,
) -> Lookup<'a, K::Owned, S> {
    match hit(cache, method.index(), shape, cloning, key, depends_on, describe) {
        Some(value) => Lookup::Hit(value),
        None => Lookup::Miss(miss(cache, method.index(), shape, key, depends_on, describe)),
    }
}

impl<K: OwnedKey, S: Shape> Lookup<'_, K, S> {
    /// Answers a sync call, and runs `load` if the cache has no answer.
    #[inline(always)]
    pub fn run(self, load: impl FnOnce() -> Judged<S>) -> S::Output {
        match self {
            Self::Hit(value) => S::join(value),
            Self::Miss(mut miss) => miss.run(load),
        }
    }
}

/// Not inlined, so that a recursive method's stack holds nothing of it.
#[inline(never)]
pub fn hit<S: Shape, K: Part, D: Part, const CLONES_FREELY: bool>(
    cache: &Cache,
    index: usize,
    _: S,
    _: IsFree<CLONES_FREELY>,
    key: &K,
    depends_on: &D,
    describe: Describe<'_>,
) -> Option<S::Value> {
    // A tracked load takes the long way, which notes what it reads.
    if S::IS_FORWARDED || Tracking::is_active() {
        return None;
    }
    if !cache.0.config.is_quiet() {
        return reported_hit::<S::Value, K, D>(&cache.0, index, key, depends_on, describe);
    }
    find::<S::Value, K, D, CLONES_FREELY>(&cache.0, index, key, depends_on, |lane, level| {
        cache.0.config.reporter.count(lane, index, Outcome::Hit(level));
    })
}

#[cold]
#[inline(never)]
fn reported_hit<V: Clone + 'static, K: Part, D: Part>(
    handle: &Handle,
    index: usize,
    key: &K,
    depends_on: &D,
    describe: Describe<'_>,
) -> Option<V> {
    handle.config.store.iter().for_each(|store| store.check_for_fork());
    let reporter = &handle.config.reporter;
    let started = handle.config.is_enabled().then(|| reporter.start())?;
    let report = |_, level| reporter.hit(index, level, started, describe);
    find::<V, K, D, false>(handle, index, key, depends_on, report)
}

#[inline(always)]
fn find<V: Clone + 'static, K: Part, D: Part, const CLONES_FREELY: bool>(
    handle: &Handle,
    index: usize,
    key: &K,
    depends_on: &D,
    report: impl FnOnce(Lane, Level),
) -> Option<V> {
    let (site, table, lane) = (handle.site(index), &*handle.table, Lane::current());
    let now = site.timeline.coarse_now();
    let (local, hash) = (table.local(lane), site.hash(|state| key.hash(state)));
    let accept = accepting(
        #[inline(always)]
        |entry| {
            let owned = entry.key::<K::Owned, V>()?;
            let is_witness =
                |it: &dyn Any| it.downcast_ref().is_some_and(|it| depends_on.matches(it));
            let is_hit = entry.is_hit(site, now, is_witness) && key.matches(owned);
            if !(is_hit && table.note_use(entry)) {
                return None;
            }
            entry.slide(|| now);
            Some(entry.value::<K::Owned, V>())
        },
    );
    let value = if local.may_hold(hash)
        && let Some(value) = local.get(hash, |entry| accept(entry).cloned())
    {
        report(lane, Level::L0);
        value
    } else {
        let value = table.hit::<K::Owned, V>(local, hash, CLONES_FREELY, accept)?;
        report(lane, Level::L1);
        value
    };
    if table.is_due(now.earliest) {
        handle.tidy(now.earliest, 0);
    }
    Some(value)
}

/// Tells the compiler that a closure's result borrows from its argument.
#[inline(always)]
fn accepting<V, F: Fn(&EntryRef) -> Option<&V>>(accept: F) -> F {
    accept
}

#[inline(never)]
pub fn miss<'a, S: Shape, K: Part, D: Part>(
    cache: &'a Cache,
    index: usize,
    shape: S,
    key: &K,
    depends_on: &D,
    describe: Describe<'_>,
) -> Miss<'a, K::Owned, S> {
    let config = &cache.0.config;
    if S::is_forwarded() || !config.is_enabled() {
        return bypass(cache, index, shape, describe);
    }
    let (blank, has_map_order) = blank::<S, K>(cache.0.site(index), key);
    let has_dependency = TypeId::of::<D::Owned>() != TypeId::of::<()>();
    // Returned apart, so that a plain call is written in place.
    if !(has_dependency || has_map_order || Tracking::is_active()) {
        return Miss::new(Call::keyed(cache, index, blank, describe));
    }
    let mut miss = Miss::new(Call::keyed(cache, index, blank, describe));
    if let Some(terms) = miss.options() {
        terms.depends_on(depends_on);
        terms.has_map_order = has_map_order;
    }
    miss
}

/// Copies the key: this is the first point at which a call allocates. Also says whether the key
/// has the order of a map.
#[inline(always)]
fn blank<S: Shape, K: Part>(site: &Arc<Site>, key: &K) -> (Result<EntryRef, EngineError>, bool) {
    let hash = site.hash(|state| key.hash(state));
    let owned = key.own();
    let has_map_order = owned.as_ref().is_ok_and(K::has_map_order);
    (owned.map(|owned| EntryRef::for_key::<_, S::Value>(site, hash, owned)), has_map_order)
}

/// A call that skips the cache, because of its `bypass` option or because the cache is off.
pub fn bypass<'a, K, S: Shape>(
    cache: &'a Cache,
    index: usize,
    _: S,
    describe: Describe<'_>,
) -> Miss<'a, K, S> {
    let outcome = if S::is_forwarded() { Outcome::Forwarded } else { Outcome::Bypassed };
    let mut call = Call::uncached(cache, index, outcome, describe);
    if Tracking::is_active() {
        call.link_reader();
    }
    Miss::new(call)
}

/// A call that is only named, for `entries()`.
pub fn name<S: Shape, K: Part>(cache: &Cache, index: usize, _: S, key: K) -> Miss<'_, K::Owned, S> {
    let (blank, has_map_order) = blank::<S, K>(cache.0.site(index), &key);
    let mut call = Call::keyed(cache, index, blank, &undescribed);
    if let Some(terms) = has_map_order.then(|| call.options()).flatten() {
        terms.has_map_order = true;
    }
    Miss::new(call)
}
