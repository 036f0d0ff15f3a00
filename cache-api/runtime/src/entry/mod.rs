//! An entry: a call's key, its value, and the test that says whether that value is still valid.
//!
//! An entry is allocated once, before its load. Until it has a value it is *blank*, and a blank
//! entry that the table lists marks a load as under way.

mod conditions;
mod lifetime;
mod policy;
mod site;
pub(crate) mod state;
mod thin;

use std::any::Any;
use std::sync::atomic::{AtomicU8 as Hint, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

pub(crate) use self::conditions::{Conditions, DependencyValue};
pub(crate) use self::lifetime::Lifetime;
pub use self::policy::LONGEST_TTL;
pub(crate) use self::policy::{Policy, Ttl, TtlSource};
pub(crate) use self::site::{Site, SiteId, widen_hash};
pub use self::thin::OwnedKey;
use self::thin::Thin;
use crate::sys::clock::{CoarseTime, Moment};
use crate::sys::sync::AtomicU8;
use crate::tag::{ReloadNumber, Tag, TagName};

/// A counted pointer to an entry. Clones are the same entry.
pub(crate) type EntryRef = Thin<Head>;

/// All of an entry but its key and its value. With one word for each of those, an entry fills 72
/// bytes.
#[repr(C)]
pub(crate) struct Head {
    weight: AtomicU32,
    /// Where the entry is in its table's eviction queues. It is changed only under their lock.
    pub(crate) place: AtomicU32,
    pub(crate) site: Arc<Site>,
    conditions: Option<Box<Conditions>>,
    /// When the value expires. A blank entry uses the same room for the start of its load.
    deadline: AtomicU64,
    /// The method's sequence number from before the load began.
    sequence: Sequence,
    /// The table's note of how the entry has been used. Hits that race may lose a count.
    pub(crate) uses: Hint,
    state: AtomicU8,
}

/// The low 48 bits of a sequence number, which would take years of nothing but invalidations to
/// repeat.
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
            deadline: AtomicU64::new(0),
            sequence: Sequence::of(site),
            uses: Hint::new(0),
            state: AtomicU8::new(0),
        }
    }
}

/// Making entries, and telling which call they are for.
impl EntryRef {
    /// A blank entry for a value of type `V`.
    #[inline(always)]
    pub(crate) fn for_key<K, V>(site: &Arc<Site>, hash: u32, key: K) -> Self
    where
        K: OwnedKey,
        V: Send + Sync + 'static,
    {
        Self::new::<K, V>(hash, || Head::new(site), key)
    }

    /// A blank entry for the same call at `site`, with no conditions.
    pub(crate) fn blank(&self, site: &Arc<Site>) -> Self {
        self.with_same_key(self.call_hash() ^ site.id.salt(), Head::new(site))
    }

    /// A blank entry for the same call, with this one's sequence number and conditions.
    pub(crate) fn blank_with_conditions(&self) -> Self {
        let conditions = self.conditions.as_deref().map(Conditions::copy);
        let head = Head { sequence: self.sequence, conditions, ..Head::new(&self.site) };
        self.with_same_key(self.hash(), head)
    }

    /// # Panics
    /// If the entry has been cloned, since others could be reading it.
    pub(crate) fn set_conditions(&mut self, conditions: Box<Conditions>) {
        self.head_mut().conditions = Some(conditions);
    }

    #[inline(always)]
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.address() == other.address()
    }

    #[inline]
    pub(crate) fn is_same_call(&self, other: &Self) -> bool {
        self.hash() == other.hash() && self.site.id == other.site.id && self.has_key_of(other)
    }

    /// The hash of the arguments alone, which is the same in all namespaces of a group.
    pub(crate) fn call_hash(&self) -> u32 {
        self.hash() ^ self.site.id.salt()
    }

    pub(crate) fn namespace_tag(&self, namespace: u64) -> TagName {
        TagName::InNamespace { method: self.site.id.method(), hash: self.call_hash(), namespace }
    }

    pub(crate) fn any_order_tag(&self, reload: Option<ReloadNumber>) -> TagName {
        TagName::AnyOrder { method: self.site.id.method(), hash: self.call_hash(), reload }
    }
}

/// The state of an entry, and its deadlines.
impl EntryRef {
    /// Whether the entry has any of these [`state`] bits.
    #[inline(always)]
    pub(crate) fn is(&self, bits: u8) -> bool {
        self.state.load(Ordering::Acquire) & bits != 0
    }

    /// Sets [`state`] bits, and returns those that the entry had before.
    #[inline]
    pub(crate) fn mark(&self, bits: u8) -> u8 {
        self.state.fetch_or(bits, Ordering::SeqCst)
    }

    #[inline]
    pub(crate) fn start_load(&self, now: Moment) {
        self.deadline.store(now.0, Ordering::Relaxed);
    }

    /// When the entry's load began. A loader that is just finishing may have overwritten that with
    /// the value's deadline. For an unstored value that is zero, which would make the load look
    /// overdue.
    pub(crate) fn load_started(&self) -> Moment {
        if self.is_unstored() { Moment::NEVER } else { self.deadline() }
    }

    /// Whoever has set the value calls this. It returns the [`state`] bits from before.
    #[inline]
    pub(crate) fn make_ready(&self, lifetime: Lifetime, weight: u32, bits: u8) -> u8 {
        self.deadline.store(lifetime.expires.0, Ordering::Relaxed);
        self.weight.store(weight, Ordering::Relaxed);
        if let Some(conditions) = &self.conditions {
            conditions.set_limit(lifetime.limit);
        }
        self.mark(state::READY | bits)
    }

    /// Whether the entry is ready, and its value is no error.
    pub(crate) fn has_ok_value(&self) -> bool {
        self.is(state::READY) && !self.is(state::ERROR)
    }

    /// Whether the value is only for the callers who waited for it.
    pub(crate) fn is_unstored(&self) -> bool {
        self.deadline() == Lifetime::NONE.expires
    }

    #[inline]
    pub(crate) fn weight(&self) -> u32 {
        self.weight.load(Ordering::Relaxed)
    }

    #[inline(always)]
    fn deadline(&self) -> Moment {
        Moment(self.deadline.load(Ordering::Relaxed))
    }

    #[inline]
    pub(crate) fn lifetime(&self) -> Lifetime {
        let expires = self.deadline();
        let limit = self.conditions.as_ref().map_or(expires, |conditions| conditions.limit());
        Lifetime { expires, limit }
    }

    /// Whether the value is a stale one that was [held](Lifetime::held) after a failed load. An
    /// entry with `idle` never is, and uses its second deadline for the end of its TTL.
    pub(crate) fn is_held(&self) -> bool {
        self.site.policy.idle == 0 && self.lifetime().held_until() != Moment(0)
    }

    /// Moves the expiry later after a use, if the method has `idle`. Small moves are skipped so
    /// that most hits write nothing, and the entry may therefore expire a sixteenth early.
    #[inline(always)]
    pub(crate) fn slide(&self, now: impl FnOnce() -> CoarseTime) {
        let Some(conditions) = &self.conditions else { return };
        let idle = self.site.policy.idle;
        if idle == 0 {
            return;
        }
        let slack = idle / 32;
        let until = now().within(slack).plus(idle).min(conditions.limit());
        if until > self.deadline().plus(slack) {
            self.deadline.fetch_max(until.0, Ordering::Relaxed);
        }
    }

    /// When the entry can no longer answer, even as a stale value.
    #[inline]
    pub(crate) fn usable_until(&self) -> Moment {
        self.deadline().plus(self.site.policy.grace)
    }

    /// The latest moment to which [`slide`](Self::slide) can move
    /// [`usable_until`](Self::usable_until).
    pub(crate) fn latest_usable_until(&self) -> Moment {
        if self.site.policy.idle == 0 { self.usable_until() } else { self.lifetime().limit }
    }
}

/// The conditions of an entry, and whether they still hold.
impl EntryRef {
    pub(crate) fn tags(&self) -> &[Arc<Tag>] {
        self.conditions.as_ref().map_or(&[], |conditions| &conditions.tags)
    }

    /// The tags that come from the arguments, or from a value that was set.
    pub(crate) fn given_tags(&self) -> impl Iterator<Item = &Arc<Tag>> {
        let is_given = |name| matches!(name, &TagName::Given(_) | &TagName::AnyOrder { .. });
        self.tags().iter().filter(move |tag| tag.name().is_some_and(is_given))
    }

    /// The anonymous tag that follows what the load depends on, under `track` or `tags_from`.
    #[inline]
    pub(crate) fn own_tag(&self) -> Option<&Arc<Tag>> {
        self.tags().first().filter(|tag| tag.name().is_none())
    }

    /// Whether the key has the order of a map. An entry without its conditions cannot tell.
    pub(crate) fn has_map_order(&self) -> bool {
        self.tags().iter().any(|tag| matches!(tag.name(), Some(TagName::AnyOrder { .. })))
    }

    /// The place for a derived proxy's proof. Every entry of such a proxy has conditions, and so
    /// has one.
    pub(crate) fn proof(&self) -> Option<&OnceLock<Box<[u8]>>> {
        self.conditions.as_ref().map(|conditions| &conditions.proof)
    }

    /// This is `None` unless a call with `reload` began the entry's load.
    #[inline]
    pub(crate) fn reload_number(&self) -> Option<ReloadNumber> {
        self.conditions.as_ref()?.reload
    }

    #[inline]
    pub(crate) fn is_reloaded(&self) -> bool {
        self.reload_number().is_some()
    }

    /// Whether the entry is neither dead nor invalidated. It may have expired.
    #[inline]
    pub(crate) fn is_valid(&self) -> bool {
        !self.is(state::DEAD) && !self.is_invalidated()
    }

    /// Whether the entry was invalidated together with others, by its sequence number or a tag.
    #[inline]
    pub(crate) fn is_invalidated(&self) -> bool {
        self.sequence != Sequence::of(&self.site)
            || self.conditions.as_ref().is_some_and(|conditions| !conditions.tags_are_valid())
    }

    /// Whether the entry is valid, and has the same `depends_on` value as `call`.
    pub(crate) fn is_valid_for(&self, call: &Self) -> bool {
        self.is_valid() && self.has_dependency_of(call)
    }

    pub(crate) fn has_dependency_of(&self, call: &Self) -> bool {
        self.dependency() == call.dependency()
    }

    fn dependency(&self) -> Option<&DependencyValue> {
        self.conditions.as_ref()?.dependency.as_ref()
    }

    /// Whether the entry is of no more use. This may call a user's clock, so no lock may be held.
    pub(crate) fn is_spent(&self) -> bool {
        self.check_other_clocks();
        !self.is_valid() || !self.site.timeline.coarse_now().is_before(self.usable_until())
    }

    /// Invalidates a tracked entry if a result that it read has expired on another proxy's clock.
    /// That clock may be a user's, so no lock may be held.
    pub(crate) fn check_other_clocks(&self) {
        let Some(own_tag) = self.own_tag().filter(|_| self.is(state::OTHER_CLOCKS)) else { return };
        let mut deadlines = own_tag.deadlines();
        deadlines.retain(|(timeline, _)| !timeline.is(&self.site.timeline));
        if deadlines.iter().any(|(timeline, deadline)| timeline.now() >= *deadline) {
            own_tag.invalidate();
        }
    }

    /// The whole test for a hit at `site`, except that the caller compares the key.
    /// `is_same_dependency` is shown the entry's `depends_on` value, if it has one.
    #[inline(always)]
    pub(crate) fn is_hit(
        &self,
        site: &Arc<Site>,
        now: CoarseTime,
        is_same_dependency: impl Fn(&dyn Any) -> bool,
    ) -> bool {
        const DECISIVE: u8 = state::KEPT | state::DEAD | state::OTHER_CLOCKS;
        let is_current = self.state.load(Ordering::Acquire) & DECISIVE == state::KEPT
            && (Arc::ptr_eq(&self.site, site) || self.site.id == site.id)
            && self.sequence == Sequence::of(site);
        if !is_current {
            return false;
        }
        let Some(conditions) = &self.conditions else { return now.is_before(self.deadline()) };
        conditions.tags_are_valid()
            && conditions.dependency.as_ref().is_none_or(|value| is_same_dependency(value.as_any()))
            && now.is_before(self.deadline().min(conditions.limit()))
    }
}
