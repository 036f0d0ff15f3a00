//! An entry: a call's key, its value, and the test that says when that still holds.
//!
//! It is allocated once, before its load. Until it has a value it marks that load as under way.

mod conditions;
mod links;
mod site;
mod sources;
mod tag;
mod thin;

use std::any::Any;
use std::sync::atomic::{AtomicU8 as Hint, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

pub(crate) use self::conditions::{Conditions, Lifetime, ReloadNumber, Witness, is_same_witness};
pub(crate) use self::links::Keeper;
pub(crate) use self::site::{DEFAULT_MAX_WAIT, Site, SiteId, Ttl, TtlSource, spread};
pub(crate) use self::sources::{Source, Sources};
pub(crate) use self::tag::{Signal, Tag, TagName, Tags};
pub use self::thin::OwnedKey;
use self::thin::Thin;
use crate::sys::clock::{CoarseTime, Moment};
use crate::sys::sync::AtomicU8;

/// What has happened to an entry. A flag is never cleared.
pub(crate) mod flag {
    /// It has its value, lifetime and weight.
    pub(crate) const READY: u8 = 1;
    /// It may answer hits.
    pub(crate) const KEPT: u8 = 1 << 1;
    /// It was evicted, replaced, or invalidated by key.
    pub(crate) const DEAD: u8 = 1 << 2;
    /// Its value is an `Err`.
    pub(crate) const ERROR: u8 = 1 << 3;
    /// Somebody has asked the table for the state of its load.
    pub(crate) const SHARED: u8 = 1 << 4;
    /// Its load is over.
    pub(crate) const ENDED: u8 = 1 << 5;
    /// Some thread's L0 has held it.
    pub(crate) const PROMOTED: u8 = 1 << 6;
    /// It ends with results that go by another clock, which a hit may not read under a lock.
    pub(crate) const OTHER_CLOCKS: u8 = 1 << 7;
}

/// Clones are the same entry.
pub(crate) type EntryRef = Thin<Head>;

/// All of an entry but its key and its value. With two words of those, it fills 72 bytes.
#[repr(C)]
pub(crate) struct Head {
    weight: AtomicU32,
    /// Where it is in its table's eviction queues, under their lock.
    pub(crate) place: AtomicU32,
    pub(crate) site: Arc<Site>,
    conditions: Option<Box<Conditions>>,
    /// Until it is ready, this is when the load began.
    expires: AtomicU64,
    /// The method's sequence number before the load began.
    sequence: Sequence,
    /// The table's note of how it has been used. Racing hits may lose a count.
    pub(crate) uses: Hint,
    flags: AtomicU8,
}

/// The low 48 bits, which would take years of nothing but invalidations to come round.
#[derive(Clone, Copy, PartialEq)]
#[repr(C, packed(2))]
struct Sequence(u32, u16);

impl Sequence {
    #[inline(always)]
    fn of(site: &Site) -> Self {
        let sequence = site.sequence();
        Self(sequence as u32, (sequence >> 32) as u16)
    }
}

impl Head {
    #[inline(always)]
    fn new(site: &Arc<Site>) -> Self {
        Self {
            weight: AtomicU32::new(1),
            place: AtomicU32::new(0),
            site: Arc::clone(site),
            conditions: None,
            expires: AtomicU64::new(0),
            sequence: Sequence::of(site),
            uses: Hint::new(0),
            flags: AtomicU8::new(0),
        }
    }
}

impl EntryRef {
    #[inline(always)]
    pub(crate) fn for_key<K, V>(site: &Arc<Site>, hash: u32, key: K) -> Self
    where
        K: OwnedKey,
        V: Send + Sync + 'static,
    {
        Self::new::<K, V>(hash, || Head::new(site), key)
    }

    /// A new entry for the same call at `site`, with no value and no conditions.
    pub(crate) fn blank(&self, site: &Arc<Site>) -> Self {
        self.with_same_key(self.call_hash() ^ site.id.salt(), Head::new(site))
    }

    /// A new entry with no value, which holds for as long as this one's conditions do.
    pub(crate) fn twin(&self) -> Self {
        let conditions = self.conditions.as_deref().map(Conditions::again);
        let head = Head { sequence: self.sequence, conditions, ..Head::new(&self.site) };
        self.with_same_key(self.hash(), head)
    }

    /// Only before anybody else has seen the entry.
    pub(crate) fn set_conditions(&mut self, conditions: Box<Conditions>) {
        self.head_mut().conditions = Some(conditions);
    }

    #[inline(always)]
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.address() == other.address()
    }

    /// The hash of the arguments, which is the same in all namespaces of a group.
    pub(crate) fn call_hash(&self) -> u32 {
        self.hash() ^ self.site.id.salt()
    }

    pub(crate) fn call_tag(&self) -> TagName {
        let id = self.site.id;
        TagName::Call { method: id.method(), hash: self.call_hash(), namespace: id.namespace() }
    }

    pub(crate) fn any_order_tag(&self, reload: Option<ReloadNumber>) -> TagName {
        TagName::AnyOrder { method: self.site.id.method(), hash: self.call_hash(), reload }
    }

    /// False for a blank, which has no conditions.
    pub(crate) fn has_map_order(&self) -> bool {
        self.tags().iter().any(|tag| matches!(tag.name(), Some(TagName::AnyOrder { .. })))
    }

    #[inline]
    pub(crate) fn is_same_call(&self, other: &Self) -> bool {
        self.hash() == other.hash() && self.site.id == other.site.id && self.has_key_of(other)
    }

    /// Whether it has any of `flags`.
    #[inline(always)]
    pub(crate) fn is(&self, flags: u8) -> bool {
        self.flags.load(Ordering::Acquire) & flags != 0
    }

    /// Returns the flags that it had before.
    #[inline]
    pub(crate) fn mark(&self, flags: u8) -> u8 {
        self.flags.fetch_or(flags, Ordering::SeqCst)
    }

    #[inline]
    pub(crate) fn start_load(&self, now: Moment) {
        self.expires.store(now.0, Ordering::Relaxed);
    }

    /// Only until it is ready. A load that is just ending must not look overdue.
    pub(crate) fn load_started(&self) -> Moment {
        if self.is_unstored() { Moment::NEVER } else { self.expires() }
    }

    /// Whether its result is only for the callers who waited.
    pub(crate) fn is_unstored(&self) -> bool {
        self.expires() == Lifetime::NONE.expires
    }

    /// For whoever has set the value. Returns the flags that it had before.
    #[inline]
    pub(crate) fn make_ready(&self, lifetime: Lifetime, weight: u32, flags: u8) -> u8 {
        self.expires.store(lifetime.expires.0, Ordering::Relaxed);
        self.weight.store(weight, Ordering::Relaxed);
        if let Some(conditions) = &self.conditions {
            conditions.set_limit(lifetime.limit);
        }
        self.mark(flag::READY | flags)
    }

    #[inline]
    pub(crate) fn weight(&self) -> u32 {
        self.weight.load(Ordering::Relaxed)
    }

    #[inline(always)]
    fn expires(&self) -> Moment {
        Moment(self.expires.load(Ordering::Relaxed))
    }

    #[inline]
    pub(crate) fn lifetime(&self) -> Lifetime {
        let expires = self.expires();
        Lifetime { expires, limit: self.conditions.as_ref().map_or(expires, |it| it.limit()) }
    }

    /// `None` if it has no conditions, as an entry for a store always has.
    pub(crate) fn proof(&self) -> Option<&OnceLock<Box<[u8]>>> {
        self.conditions.as_ref().map(|conditions| &conditions.proof)
    }

    pub(crate) fn tags(&self) -> &[Arc<Tag>] {
        self.conditions.as_ref().map_or(&[], |conditions| &conditions.tags)
    }

    /// The tags that come from the arguments, or from a value that was set.
    pub(crate) fn given_tags(&self) -> impl Iterator<Item = &Arc<Tag>> {
        let is_given = |name| matches!(name, &TagName::Given(_) | &TagName::AnyOrder { .. });
        self.tags().iter().filter(move |tag| tag.name().is_some_and(is_given))
    }

    /// `None` unless a call with `reload` began its load.
    #[inline]
    pub(crate) fn reload_number(&self) -> Option<ReloadNumber> {
        self.conditions.as_ref()?.reload
    }

    #[inline]
    pub(crate) fn is_reloaded(&self) -> bool {
        self.reload_number().is_some()
    }

    /// See [`Spec::has_flag`](crate::method::Spec::has_flag).
    #[inline]
    pub(crate) fn flag(&self) -> Option<&Arc<Tag>> {
        self.tags().first().filter(|_| self.site.method.spec.has_own_tag())
    }

    /// Notes a use, under `idle`. Most uses write nothing: the entry may end a sixteenth early.
    #[inline(always)]
    pub(crate) fn slide(&self, now: impl FnOnce() -> CoarseTime) {
        if let Some(conditions) = &self.conditions
            && self.site.idle != 0
        {
            let slack = self.site.idle / 32;
            let until = now().within(slack).plus(self.site.idle).min(conditions.limit());
            if until > self.expires().plus(slack) {
                self.expires.fetch_max(until.0, Ordering::Relaxed);
            }
        }
    }

    /// The latest that [`end`](Self::end) can become.
    pub(crate) fn last_end(&self) -> Moment {
        if self.site.idle == 0 { self.end() } else { self.lifetime().limit }
    }

    /// When it can no longer answer, even as stale.
    #[inline]
    pub(crate) fn end(&self) -> Moment {
        self.expires().plus(self.site.grace)
    }

    /// Whether it is neither evicted nor invalidated. Says nothing of time.
    #[inline]
    pub(crate) fn holds(&self) -> bool {
        !self.is(flag::DEAD) && !self.is_invalidated()
    }

    /// Whether it was invalidated together with others.
    #[inline]
    pub(crate) fn is_invalidated(&self) -> bool {
        self.sequence != Sequence::of(&self.site)
            || self.conditions.as_ref().is_some_and(|conditions| !conditions.tags_hold())
    }

    /// Whether it is of no more use. It may call a user's clock.
    pub(crate) fn is_spent(&self) -> bool {
        self.check_clocks();
        !self.holds() || !self.site.timeline.coarse_now().is_before(self.end())
    }

    /// Ends a tracked entry if what it read has expired on another clock. No lock may be held.
    pub(crate) fn check_clocks(&self) {
        let Some(flag) = self.flag().filter(|_| self.is(flag::OTHER_CLOCKS)) else { return };
        let mut deadlines = flag.deadlines();
        deadlines.retain(|(timeline, _)| !timeline.is(&self.site.timeline));
        if deadlines.iter().any(|(timeline, deadline)| timeline.now() >= *deadline) {
            flag.invalidate();
        }
    }

    /// Whether it holds, and for the same `depends_on` value as `call`.
    pub(crate) fn holds_for(&self, call: &Self) -> bool {
        self.holds() && self.has_witness_of(call)
    }

    pub(crate) fn has_witness_of(&self, call: &Self) -> bool {
        let [ours, theirs] =
            [self, call].map(|it| it.conditions.as_ref().map_or(&None, |it| &it.witness));
        is_same_witness(ours, theirs)
    }

    /// All of the test for a hit at `site`, but for the key. `is_witness` sees `depends_on`.
    #[inline(always)]
    pub(crate) fn is_hit(
        &self,
        site: &Arc<Site>,
        now: CoarseTime,
        is_witness: impl Fn(&dyn Any) -> bool,
    ) -> bool {
        self.flags.load(Ordering::Acquire) & (flag::KEPT | flag::DEAD | flag::OTHER_CLOCKS)
            == flag::KEPT
            && (Arc::ptr_eq(&self.site, site) || self.site.id == site.id)
            && self.sequence == Sequence::of(site)
            && match &self.conditions {
                None => now.is_before(self.expires()),
                Some(conditions) => {
                    conditions.tags_hold()
                        && conditions.witness.as_deref().is_none_or(|it| is_witness(it))
                        && now.is_before(self.expires().min(conditions.limit()))
                }
            }
    }
}
