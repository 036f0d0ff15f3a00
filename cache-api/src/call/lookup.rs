//! The start of every cached call: L0, then L1.

use std::any::TypeId;
use std::marker::PhantomData;
use std::sync::Arc;

use super::request::Question;
use super::run::Call;
use crate::cache::{Cache, Handle};
use crate::error::EngineError;
use crate::glue::shape::Shape;
use crate::key::CallKey;
use crate::key::part::Part;
use crate::method::Method;
use crate::observe::{Level, Outcome, Report};
use crate::rule::Rule;

pub enum Lookup<K, S: Shape> {
    Hit(S::Value),
    Miss(Call<K, S>),
}

/// Makes the type of the value a part of the key, so that equal keys have values of one type.
pub struct ValueType<V>(PhantomData<fn() -> V>);

impl<V: 'static> Part for ValueType<V> {
    type Owned = PhantomData<fn() -> V>;

    #[inline(always)]
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}

    #[inline(always)]
    fn matches(&self, _: &Self::Owned) -> bool {
        true
    }

    fn own(&self) -> Result<Self::Owned, EngineError> {
        Ok(PhantomData)
    }
}

/// The owned form of a whole key.
pub type Owned<K, S> = (<K as Part>::Owned, PhantomData<fn() -> <S as Shape>::Value>);

/// The `Debug` form of a call's arguments, if the proxy logs them.
pub type Describe<'a> = &'a dyn Fn() -> Option<String>;

pub fn undescribed() -> Option<String> {
    None
}

/// Not inlined in debug builds, where its locals would stay on the stack of a recursive method.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn lookup<S: Shape, K: Part, D: Part>(
    cache: &Cache,
    index: usize,
    _: S,
    key: K,
    depends_on: D,
    describe: Describe<'_>,
) -> Lookup<Owned<K, S>, S> {
    let key = (key, ValueType::<S::Value>(PhantomData));
    if cache.0.profile.is_quiet()
        && let Some(site) = cache.0.existing_site(index)
        && let Some(value) = site.get(&key, &depends_on)
    {
        return Lookup::Hit(value);
    }
    lookup_further(cache, index, key, depends_on, describe)
}

#[cold]
#[inline(never)]
fn lookup_further<S: Shape, K: Part, D: Part>(
    cache: &Cache,
    index: usize,
    key: K,
    depends_on: D,
    describe: Describe<'_>,
) -> Lookup<K::Owned, S> {
    let handle = &*cache.0;
    if S::IS_FORWARDED || !handle.profile.is_enabled() {
        return Lookup::Miss(Call::direct(cache, index, describe));
    }
    let method = handle.method(index);
    if let Some(store) = handle.store_of(method) {
        store.heed_fork();
    }
    let mut report = Report::begin(&*handle.profile.reporter, index, describe);
    if !handle.profile.is_quiet()
        && let Some(value) =
            handle.existing_site(index).and_then(|site| site.get(&key, &depends_on))
    {
        report.outcome = Some(Outcome::Hit(Level::L0));
        return Lookup::Hit(value);
    }
    let hash = handle.space.group.hasher.hash(&key);
    let accept = |rule: &Rule| {
        rule.value_for::<K, S::Value>(&key).is_some() && rule.head.basis.has_witness(&depends_on)
    };
    if let Some(site) = handle.site(method) {
        if let Some(rule) = find_in_l1(handle, method, hash, &accept)
            && let Some(value) = rule.value::<K::Owned, S::Value>()
        {
            site.promote::<K::Owned, S::Value>(&rule);
            report.outcome = Some(Outcome::Hit(Level::L1));
            return Lookup::Hit(value.clone());
        }
        let is_unconditional = TypeId::of::<D::Owned>() == TypeId::of::<()>()
            && !method.spec.tagged
            && handle.store_of(method).is_none();
        site.reserve::<K::Owned, S::Value>(is_unconditional);
    }
    let mut question = ask(cache, method, hash, &key);
    question.terms.depends_on(&depends_on);
    Lookup::Miss(Call::new(question, report.moved_to(Arc::clone(&handle.profile.reporter))))
}

fn find_in_l1(
    handle: &Handle,
    method: &Method,
    hash: u64,
    accept: &dyn Fn(&Rule) -> bool,
) -> Option<Arc<Rule>> {
    let table = &handle.space.slot(method).table;
    let rule = table.find(hash, accept)?;
    let usable = rule.holds(table.sequence())
        && handle.profile.timeline.is_before(rule.head.lifetime.fresh_until());
    usable.then(|| {
        handle.touch(&rule);
        rule
    })
}

/// Copies the key: this is the first point at which a call allocates.
fn ask<K: Part>(cache: &Cache, method: &'static Method, hash: u64, key: &K) -> Question {
    let key = key.own().map(|arguments| CallKey::new(cache.0.place(method), hash, arguments));
    Question::new(cache, method, key)
}

/// A call that skips the cache because of its `bypass` option.
pub fn bypass<K, S: Shape>(
    cache: &Cache,
    index: usize,
    _: S,
    describe: Describe<'_>,
) -> Call<K, S> {
    Call::direct(cache, index, describe)
}

/// A call that is only named, for `entries()`.
pub fn name<S: Shape, K: Part>(cache: &Cache, index: usize, _: S, key: K) -> Call<Owned<K, S>, S> {
    let key = (key, ValueType::<S::Value>(PhantomData));
    let question = ask(cache, cache.0.method(index), cache.0.space.group.hasher.hash(&key), &key);
    Call::new(question, Report::begin(Arc::clone(&cache.0.profile.reporter), index, &undescribed))
}
