//! A rule: a value with the test that says when it still holds.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::clock::Moment;
use crate::key::part::Part;
use crate::key::{CallKey, Comparable, RuleId};
use crate::sync::{AtomicBool, AtomicU32};
use crate::tag::Tag;

/// What was true before a load began. Its result is good only while all of it still is.
#[derive(Clone)]
pub(crate) struct Basis {
    sequence: u64,
    conditions: Option<Arc<Conditions>>,
}

struct Conditions {
    tags: Vec<Arc<Tag>>,
    witness: Witness,
}

/// The value of `depends_on`.
pub(crate) type Witness = Option<Arc<dyn Comparable>>;

impl Basis {
    pub(crate) fn new(sequence: u64, tags: Vec<Arc<Tag>>, witness: Witness) -> Self {
        let any = !tags.is_empty() || witness.is_some();
        Self { sequence, conditions: any.then(|| Arc::new(Conditions { tags, witness })) }
    }

    /// Whether nothing was invalidated since, given the method's present sequence number.
    #[inline(always)]
    pub(crate) fn holds(&self, sequence: u64) -> bool {
        self.sequence == sequence
            && self.conditions.as_ref().is_none_or(|all| all.tags.iter().all(|tag| tag.holds()))
    }

    /// [`holds`](Self::holds) and [`has_witness`](Self::has_witness), with the rare part out of line.
    #[inline(always)]
    pub(crate) fn holds_for<D: Part>(&self, sequence: u64, depends_on: &D) -> bool {
        #[inline(never)]
        fn conditions_hold<D: Part>(basis: &Basis, depends_on: &D) -> bool {
            basis.holds(basis.sequence) && basis.has_witness(depends_on)
        }
        self.sequence == sequence
            && (self.conditions.is_none() || conditions_hold(self, depends_on))
    }

    #[inline(always)]
    fn witness(&self) -> Option<&dyn Comparable> {
        self.conditions.as_ref()?.witness.as_deref()
    }

    pub(crate) fn is_unconditional(&self) -> bool {
        self.conditions.is_none()
    }

    pub(crate) fn has_same_witness(&self, other: &Self) -> bool {
        match (self.witness(), other.witness()) {
            (Some(ours), Some(theirs)) => ours.equals(theirs),
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        }
    }

    #[inline(always)]
    pub(crate) fn has_witness<D: Part>(&self, depends_on: &D) -> bool {
        self.witness().is_none_or(|witness| is_same(depends_on, witness))
    }
}

#[inline(always)]
fn is_same<P: Part>(part: &P, owned: &dyn Any) -> bool {
    owned.downcast_ref().is_some_and(|owned| part.matches(owned))
}

/// The moments in a value's life.
#[derive(Clone, Copy)]
pub(crate) struct Lifetime {
    /// The end of the TTL, where stale windows begin.
    pub(crate) expires: Moment,
    /// `fresh_until` if it is before `expires`, `held_until` if after. No rule needs both.
    limit: Moment,
}

impl Lifetime {
    /// A copy of a store's entry must be read again at `copy_deadline`.
    pub(crate) fn new(expires: Moment, copy_deadline: Moment) -> Self {
        Self { expires, limit: expires.min(copy_deadline) }
    }

    /// Lets the expired value answer as stale without a load, because the last load failed.
    pub(crate) fn held(self, until: Moment) -> Self {
        if until > self.expires { Self { limit: until, ..self } } else { self }
    }

    #[inline(always)]
    pub(crate) fn fresh_until(self) -> Moment {
        self.limit.min(self.expires)
    }

    pub(crate) fn held_until(self) -> Moment {
        if self.limit > self.expires { self.limit } else { Moment(0) }
    }
}

/// All of a rule but its value. What a hit reads comes last, next to the value.
#[repr(C)]
pub(crate) struct Head {
    pub(crate) key: CallKey,
    pub(crate) weight: u32,
    /// Whether the call-site levels may hold it.
    pub(crate) listed: bool,
    pub(crate) lifetime: Lifetime,
    pub(crate) basis: Basis,
}

/// One allocation that the engine and both call-site levels share, so that killing it in one
/// place kills it everywhere.
pub(crate) struct Rule<B: ?Sized = dyn Any + Send + Sync> {
    pub(crate) head: Head,
    /// The engine's lap when it last saw this rule, or `DEAD`. A hit tests both in one compare.
    lap: AtomicU32,
    /// Whether some thread's L0 has held it.
    pub(crate) promoted: AtomicBool,
    pub(crate) is_error: bool,
    body: B,
}

const DEAD: u32 = u32::MAX;

/// Arguments that are plain data are copied here, so that a hit reads one allocation.
struct Inline<K, V>(K, V);

/// Other arguments stay in the key.
struct Keyed<V>(V);

impl Rule {
    pub(crate) fn new<K, V>(head: Head, value: V, is_error: bool) -> Arc<Self>
    where
        K: Clone + Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        let (lap, promoted) = (AtomicU32::new(0), AtomicBool::new(false));
        match head.key.arguments().downcast_ref::<K>().filter(|_| is_plain::<K>()).cloned() {
            Some(key) => Arc::new(Rule { head, lap, promoted, is_error, body: Inline(key, value) }),
            None => Arc::new(Rule { head, lap, promoted, is_error, body: Keyed(value) }),
        }
    }

    pub(crate) fn id(&self) -> RuleId {
        RuleId(std::ptr::from_ref(self).addr())
    }

    pub(crate) fn hash(&self) -> u64 {
        self.head.key.hash()
    }

    #[inline(always)]
    pub(crate) fn value<K: 'static, V: 'static>(&self) -> Option<&V> {
        match is_plain::<K>() {
            true => self.body.downcast_ref::<Inline<K, V>>().map(|body| &body.1),
            false => self.body.downcast_ref::<Keyed<V>>().map(|body| &body.0),
        }
    }

    /// The value, if this rule is for exactly these arguments.
    #[inline(always)]
    pub(crate) fn value_for<K: Part, V: 'static>(&self, key: &K) -> Option<&V> {
        if is_plain::<K::Owned>() {
            let Inline(arguments, value) = self.body.downcast_ref::<Inline<K::Owned, V>>()?;
            return key.matches(arguments).then_some(value);
        }
        self.value::<K::Owned, V>().filter(|_| is_same(key, self.head.key.arguments()))
    }

    /// The arguments and the value, if the arguments are plain.
    pub(crate) fn inline<K: 'static, V: 'static>(&self) -> Option<(&K, &V)> {
        self.body.downcast_ref().map(|Inline(arguments, value)| (arguments, value))
    }

    /// Whether it is neither evicted nor invalidated. Says nothing of time.
    pub(crate) fn holds(&self, sequence: u64) -> bool {
        self.lap.load(Ordering::Acquire) != DEAD && self.head.basis.holds(sequence)
    }

    /// Whether it is alive and the engine has seen it during `lap`.
    #[inline(always)]
    pub(crate) fn is_in_lap(&self, lap: u32) -> bool {
        self.lap.load(Ordering::Acquire) == lap
    }

    pub(crate) fn enter_lap(&self, lap: u32) {
        let unless_dead = |old| (old != DEAD).then_some(lap);
        let _ = self.lap.fetch_update(Ordering::AcqRel, Ordering::Acquire, unless_dead);
    }

    /// Stops it from being served, for good.
    pub(crate) fn kill(&self) {
        self.lap.store(DEAD, Ordering::SeqCst);
    }
}

/// Whether a `T` is small and owns nothing, so that a spare copy costs only its own few bytes.
pub(crate) const fn is_plain<T>() -> bool {
    !std::mem::needs_drop::<T>() && size_of::<T>() <= 128
}
