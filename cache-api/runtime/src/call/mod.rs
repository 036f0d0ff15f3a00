//! One call that missed, from its key to its stored result.
//!
//! Every kind of method takes the same steps: [`begin`](Call::begin) finds an answer or makes the
//! caller the loader, [`loaded`](Call::loaded) and [`publish`](Call::publish) hand the result to
//! the waiters, and [`store`](Call::store) keeps it. Nothing here knows the method's types.

mod away;
mod batch;
mod begin;
mod driver;
mod finish;
mod guesses;
mod older;
mod put;
mod reader;
mod reload;
mod remote;
mod shape;
mod terms;
mod tracking;
mod updates;
mod waiting;

use std::any::Any;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

pub(crate) use self::away::Executor;
pub(crate) use self::batch::{Calls, Stage};
pub(crate) use self::begin::Step;
use self::driver::{Driver, Listing};
pub(crate) use self::put::Fill;
pub use self::put::Put;
use self::reader::Reader;
pub(crate) use self::remote::Codec;
use self::remote::Remote;
pub use self::shape::Shape;
pub use self::terms::{CallOptions, Copier, StoreDecision};
pub use self::tracking::{LateTags, Tracking};
pub(crate) use self::updates::Updates;
use crate::entry::{EntryRef, flag};
use crate::error::EngineError;
use crate::load::{Exit, Handoff, Load, Running, Seat};
use crate::method::Method;
use crate::observe::{Describe, Details, Outcome};
use crate::sharing::{Cache, Config, Handle, Target, Watcher};
use crate::sys::clock::Time;

/// It is on the stack at each level of a recursion, and in each future, so it is small. Dropping
/// it gives up its seat and counts the call, so a panic or a cancellation needs no path of its own.
pub(crate) struct Call<'a> {
    cache: Cow<'a, Cache>,
    /// At first a blank with the call's key; in the end, the answer. `None` if it is not cached.
    entry: Option<EntryRef>,
    extra: Option<Box<Extra>>,
    /// When the load began, in real time; once it has ended, that moment on the proxy's clock.
    time: u64,
    index: u32,
    /// `None` counts nothing, as for a caller that is cancelled while it waits.
    outcome: Option<Outcome>,
    role: Role,
    /// Whether the table may keep an older entry for the call.
    replaces: bool,
    running: Option<Running>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// It has no part in a load. If it runs the method, the result is neither shared nor stored.
    Alone,
    Waiter,
    Loader,
    /// Its load waits for a background job to begin.
    Queued,
    /// Its result is in the entry, and is being stored.
    Winner,
}

/// What a plain miss does without.
#[derive(Default)]
struct Extra {
    terms: CallOptions,
    remote: Option<Remote>,
    /// An expired entry that a `stale_*` option may still use.
    stale: Option<EntryRef>,
    load: Option<Arc<Load>>,
    seat: Seat,
    /// The table's epoch before the last look in another engine.
    epoch: u64,
    is_refresh: bool,
    /// Under `stale_if_slow`, when the call began.
    began: Option<Time>,
    handoff: Option<Arc<Handoff>>,
    computed: Option<Arc<OnceLock<Box<dyn Any + Send + Sync>>>>,
    /// The loader's own error, where the entry has a copy.
    original: Option<Box<dyn Any + Send + Sync>>,
    /// For the tracked load that made this call.
    reader: Option<Reader>,
    tracking: Option<Tracking>,
    late_tags: Option<LateTags>,
    /// For `tags_from`, since before the load.
    watcher: Option<Watcher>,
    /// Whether its value is given, by `set` or `#[updates]`.
    is_put: bool,
    details: Option<Details>,
    /// Reported at the end, so that no observer runs inside a load.
    faults: Vec<EngineError>,
}

impl Extra {
    /// `None` if it would hold nothing.
    fn new(
        cache: &Cache,
        index: usize,
        problem: Option<EngineError>,
        describe: Describe<'_>,
    ) -> Option<Box<Self>> {
        let details = cache.0.config.reporter.details(describe);
        let encoded = cache.0.store_of(cache.0.site(index).method).map(|_| Default::default());
        (details.is_some() || encoded.is_some() || problem.is_some()).then(|| {
            let terms = CallOptions { encoded, problem, ..CallOptions::default() };
            Box::new(Self { terms, details, ..Self::default() })
        })
    }
}

impl<'a> Call<'a> {
    #[inline(always)]
    fn new(
        cache: &'a Cache,
        index: usize,
        entry: Option<EntryRef>,
        extra: Option<Box<Extra>>,
    ) -> Self {
        let (cache, index, role) = (Cow::Borrowed(cache), index as u32, Role::Alone);
        Self {
            cache,
            entry,
            extra,
            time: 0,
            index,
            outcome: None,
            role,
            replaces: false,
            running: None,
        }
    }

    /// A call with its blank entry, or with the reason that it has none.
    #[inline(always)]
    pub(crate) fn keyed(
        cache: &'a Cache,
        index: usize,
        blank: Result<EntryRef, EngineError>,
        describe: Describe<'_>,
    ) -> Self {
        let (entry, extra) = match blank {
            Ok(blank) if blank.site.is_simple && !cache.0.config.reporter.wants_details() => {
                (Some(blank), None)
            }
            Ok(blank) => (Some(blank), Extra::new(cache, index, None, describe)),
            Err(problem) => (None, Extra::new(cache, index, Some(problem), describe)),
        };
        Self::new(cache, index, entry, extra)
    }

    /// A call that goes straight to the method.
    pub(crate) fn uncached(
        cache: &'a Cache,
        index: usize,
        outcome: Outcome,
        describe: Describe<'_>,
    ) -> Self {
        let details = cache.0.config.reporter.details(describe);
        let extra = details.is_some().then(|| Box::new(Extra { details, ..Extra::default() }));
        let mut call = Self::new(cache, index, None, extra);
        call.outcome = Some(outcome);
        call
    }

    pub(crate) fn uncount(&mut self) {
        self.outcome = None;
    }

    /// `None` if the call is not cached, so that its options need not be evaluated.
    pub(crate) fn options(&mut self) -> Option<&mut CallOptions> {
        self.entry.is_some().then(|| &mut self.extra().terms)
    }

    /// `None` unless the call goes to a store.
    #[inline]
    pub(crate) fn store_options(&mut self) -> Option<&mut CallOptions> {
        self.extra.as_mut().map(|extra| &mut extra.terms).filter(|terms| terms.encoded.is_some())
    }

    pub(crate) fn copier(&self) -> Option<&Copier> {
        self.extra.as_ref()?.terms.copier.as_ref()
    }

    pub(crate) fn original(&mut self) -> &mut Option<Box<dyn Any + Send + Sync>> {
        &mut self.extra().original
    }

    /// What the expressions in `key` and `depends_on` gave, for a load that may run elsewhere.
    pub(crate) fn computed(&mut self) -> &Arc<OnceLock<Box<dyn Any + Send + Sync>>> {
        self.extra().computed.get_or_insert_default()
    }

    /// The same call, for work that may outlive the caller. This one is left with nothing to do.
    pub(crate) fn take_owned(&mut self) -> Call<'static> {
        Call {
            cache: Cow::Owned(Cache::clone(&self.cache)),
            entry: self.entry.take(),
            extra: self.extra.take(),
            outcome: self.outcome.take(),
            role: std::mem::replace(&mut self.role, Role::Alone),
            running: None,
            ..*self
        }
    }

    /// Another call with this one's key and terms, which counts as none.
    pub(crate) fn again(&self) -> Call<'static> {
        let blank = self.entry.as_ref().map(|entry| entry.blank(&entry.site));
        let mut call = Call::new(&self.cache, self.index as usize, blank, None).take_owned();
        if let Some(extra) = &self.extra {
            call.extra().terms = extra.terms.clone();
        }
        call
    }

    /// What invalidates this call's entry. `None` if nothing can be cached under its key.
    pub(crate) fn target(&self) -> Option<Target> {
        let terms = self.extra.as_ref().map(|extra| &extra.terms);
        let entry = self.entry.as_ref().filter(|_| terms.is_none_or(|it| it.problem.is_none()))?;
        let method = entry.site.method;
        let store = self.handle().store_of(method).zip(terms.and_then(|it| it.encoded.as_ref()));
        let address = store.map(|(store, encoded)| store.address(method, encoded, &[]));
        Some(Target::Call { call: entry.clone(), stored: address.map(|it| it.stored_entry()) })
    }

    pub(crate) fn cache(&self) -> &Cache {
        &self.cache
    }

    pub(crate) fn method(&self) -> &'static Method {
        self.handle().site(self.index as usize).method
    }

    #[inline(always)]
    pub(crate) fn handle(&self) -> &Handle {
        &self.cache.0
    }

    #[inline(always)]
    pub(crate) fn config(&self) -> &Config {
        &self.handle().config
    }

    #[inline(always)]
    pub(crate) fn entry(&self) -> &EntryRef {
        self.entry.as_ref().expect("only a cached call gets this far")
    }

    fn extra(&mut self) -> &mut Extra {
        self.extra.get_or_insert_default()
    }

    #[inline]
    fn remote(&self) -> Option<&Remote> {
        self.extra.as_ref()?.remote.as_ref()
    }

    #[inline]
    fn is_refresh(&self) -> bool {
        self.extra.as_ref().is_some_and(|extra| extra.is_refresh)
    }

    /// Whether the entry's value replaces one that may still be fresh.
    fn supplants(&self) -> bool {
        let is_put = self.extra.as_ref().is_some_and(|extra| extra.is_put);
        is_put || self.entry().is_reloaded() && !self.entry().is(flag::ERROR)
    }

    #[cold]
    pub(crate) fn fault(&mut self, error: EngineError) {
        self.extra().faults.push(error);
    }

    #[inline]
    fn conclude(&mut self, outcome: Outcome) {
        self.outcome = Some(match outcome {
            _ if !self.is_refresh() => outcome,
            Outcome::Miss => Outcome::Refreshed,
            _ => Outcome::RefreshFailed,
        });
    }

    /// The state of the load that this call has a seat in. `None` once that has ended.
    fn load(&mut self) -> Option<Arc<Load>> {
        if self.extra().load.is_none() {
            let load = self.config().table.lock(self.entry()).load(self.entry());
            self.extra().load = load;
        }
        self.extra().load.clone()
    }

    /// Gives up this call's seat, if it has one.
    fn leave(&mut self, exit: Exit) {
        if self.role == Role::Queued {
            self.dequeue();
        }
        let exit = match std::mem::replace(&mut self.role, Role::Alone) {
            Role::Alone | Role::Queued => return,
            Role::Winner => {
                self.end_replaced();
                Exit::Served
            }
            Role::Waiter | Role::Loader => exit,
        };
        let held = self.extra.as_mut().map(|it| (std::mem::take(&mut it.seat), it.load.take()));
        self.config().table.leave(self.entry(), held.as_ref().map_or(Seat::FIRST, |it| it.0), exit);
    }

    /// Marks this thread as inside the load, so that a call for the same key does not wait for it.
    #[inline]
    fn enter_load(&self) -> Option<Running> {
        self.entry
            .as_ref()
            .filter(|_| self.role == Role::Loader)
            .and_then(|it| Running::enter(it.address()))
    }

    fn seat(&self) -> Seat {
        self.extra.as_ref().map_or(Seat::FIRST, |extra| extra.seat)
    }

    /// Awaits the method as this call's load.
    #[inline]
    pub(crate) fn drive<P: Future + Unpin>(&self, future: P) -> impl Future<Output = P::Output> {
        let listing = |entry| Listing { cache: &self.cache, entry, seat: self.seat() };
        Driver { listing: self.vacancy().map(listing), watch: None, future }
    }

    /// Leaves the load to others, and runs the method with no effect on the cache.
    pub(crate) fn go_alone(&mut self) {
        self.leave(Exit::Withdrew);
    }
}

impl Drop for Call<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        self.running = None;
        if self.role != Role::Alone || self.extra.is_some() {
            self.wind_up();
        }
        if let Some(outcome) = self.outcome {
            let details = self.extra.as_ref().and_then(|extra| extra.details.as_ref());
            self.config().reporter.report(self.index as usize, outcome, details);
        }
    }
}

impl Call<'_> {
    #[inline(never)]
    fn wind_up(&mut self) {
        // It was cancelled while it stored a value that its waiters have already.
        if self.role == Role::Winner {
            self.note_unstored();
        }
        self.leave(if std::thread::panicking() { Exit::Panicked } else { Exit::GaveUp });
        let Some(extra) = &mut self.extra else { return };
        extra.tracking = None;
        self.report_answer();
        if let Some(handoff) = self.extra.as_mut().and_then(|extra| extra.handoff.take()) {
            if handoff.has_refused() {
                self.fault(EngineError::new(away::MOVED));
            }
            // A caller that took the old value has been counted, and left this as a refresh.
            if !handoff.commit() {
                self.extra().is_refresh = true;
                self.outcome.into_iter().for_each(|outcome| self.conclude(outcome));
            }
        }
        for fault in self.extra.iter().flat_map(|extra| &extra.faults) {
            self.config().reporter.fault(Some(self.index as usize), fault);
        }
    }
}
