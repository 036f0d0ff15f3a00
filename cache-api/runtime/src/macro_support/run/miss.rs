//! A call that did not hit. This sends it on its way as a plain miss, a general call or an uncached
//! one.

use std::marker::PhantomData;
use std::pin::Pin;

use crate::call::general::begin::{begin, begin_blocking};
use crate::call::general::settle::{self, Loaded};
use crate::call::general::{Purpose, Start};
use crate::call::options::track::own_tag::LateTags;
use crate::call::plain::{PlainLoad, PlainMiss};
use crate::call::{Call, CallOptions, Request, Shape, SkippedCall, StoreDecision, UncachedCall};
use crate::entry::OwnedKey;
use crate::error::EngineError;
use crate::sys::mode::Mode;

/// Generated code gives a miss the values of its options, and then runs it. `K` is its owned key.
pub struct Miss<'a, K, S> {
    pub(super) pending: Pending<'a>,
    types: PhantomData<fn() -> (K, S)>,
}

/// A miss that the cache knows nothing of yet.
pub(super) enum Pending<'a> {
    Plain(PlainMiss<'a>),
    General(Box<Request>),
    /// The call is not cached, and needs no observer or tracking, so it has allocated nothing.
    Skipped(SkippedCall<'a>),
    Uncached(Box<UncachedCall>),
}

/// A sync miss that has been through the steps before its method.
enum Begun<'a> {
    /// The call has found an answer after all, such as the result of another caller's load.
    Answered(Box<Call>),
    RunsMethod(Runner<'a>),
}

/// What takes the result of a sync method that runs next.
enum Runner<'a> {
    Plain(PlainLoad<'a>),
    General(Box<Call>),
    Skipped(SkippedCall<'a>),
    Uncached(Box<UncachedCall>),
}

impl<'a> Pending<'a> {
    /// A plain miss is made general as soon as it is given any option.
    pub(super) fn make_general(&mut self) -> Option<&mut Request> {
        if let Self::Plain(plain) = self {
            *self = Self::General(plain.to_request());
        }
        match self {
            Self::General(request) => Some(request),
            Self::Plain(_) | Self::Skipped(_) | Self::Uncached(_) => None,
        }
    }

    /// The request of a cached call, for those ways of running a miss that have no plain form.
    pub(super) fn into_request(self) -> Result<Box<Request>, Box<UncachedCall>> {
        match self {
            Self::Plain(plain) => Ok(plain.to_request()),
            Self::General(request) => Ok(request),
            Self::Skipped(call) => Err(call.into_uncached()),
            Self::Uncached(call) => Err(call),
        }
    }

    pub(super) fn into_call(self) -> Result<Box<Call>, Box<UncachedCall>> {
        match self.into_request() {
            Ok(request) => {
                Call::new(*request, Purpose::Get).map_err(|refusal| refusal.into_uncached())
            }
            Err(mut uncached) => {
                uncached.link_reader();
                Err(uncached)
            }
        }
    }

    /// Lists a plain miss. Any other is handed back, and so is one that finds something listed.
    #[inline(always)]
    fn list_plain(self) -> Result<PlainLoad<'a>, Self> {
        match self {
            Self::Plain(plain) => plain.list().map_err(Self::Plain),
            other => Err(other),
        }
    }

    /// Takes a sync call up to its method.
    ///
    /// This and [`finish_blocking`] are not inlined, so that a recursion's stack holds nothing of
    /// them.
    #[inline(never)]
    fn start_blocking(self) -> Begun<'a> {
        match self.list_plain() {
            Ok(load) => Begun::RunsMethod(Runner::Plain(load.on_this_thread())),
            Err(pending) => pending.start_other_blocking(),
        }
    }

    #[inline(never)]
    fn start_other_blocking(self) -> Begun<'a> {
        if let Self::Skipped(call) = self {
            return Begun::RunsMethod(Runner::Skipped(call));
        }
        let mut call = match self.into_call() {
            Ok(call) => call,
            Err(uncached) => return Begun::RunsMethod(Runner::Uncached(uncached)),
        };
        if begin_blocking(&mut call) == Start::Answered {
            return Begun::Answered(call);
        }
        call.start_blocking();
        Begun::RunsMethod(Runner::General(call))
    }
}

#[inline(never)]
fn finish_blocking<K: OwnedKey, S: Shape>(
    runner: &mut Runner<'_>,
    output: S::Output,
    decision: StoreDecision,
) -> S::Output {
    match runner {
        Runner::Plain(load) => load.finish::<K, S>(output, decision),
        Runner::General(call) => settle::finish_blocking::<K, S>(call, output, decision),
        Runner::Skipped(call) => call.finish::<S>(output),
        Runner::Uncached(call) => call.finish::<S>(output, decision),
    }
}

#[inline(never)]
fn answer<K: OwnedKey, S: Shape>(mut call: Box<Call>) -> S::Output {
    settle::answer::<K, S>(&mut call)
}

impl<'a, K, S> Miss<'a, K, S> {
    #[inline(always)]
    pub(super) fn new(pending: Pending<'a>) -> Self {
        Self { pending, types: PhantomData }
    }

    /// A call that is not cached has no options, so that their expressions are not evaluated.
    pub fn options(&mut self) -> Option<&mut CallOptions> {
        self.pending.make_general()?.options()
    }

    /// The options, if the call's results go to a store.
    #[inline]
    pub fn store_options(&mut self) -> Option<&mut CallOptions> {
        match &mut self.pending {
            Pending::General(request) if request.options.encoded.is_some() => {
                Some(&mut request.options)
            }
            _ => None,
        }
    }

    pub fn late_tags(&mut self) -> LateTags {
        match self.pending.make_general() {
            Some(request) => request.late_tags.get_or_insert_default().clone(),
            None => LateTags::default(),
        }
    }
}

impl<K: OwnedKey, S: Shape> Miss<'_, K, S> {
    #[inline(always)]
    pub fn run(self, method: impl FnOnce() -> Loaded<S>) -> S::Output {
        match self.pending.start_blocking() {
            Begun::RunsMethod(ref mut runner) => {
                let (output, decision) = method();
                finish_blocking::<K, S>(runner, output, decision)
            }
            Begun::Answered(call) => answer::<K, S>(call),
        }
    }

    /// The method is boxed, so that its caller's future is small however many others it calls.
    pub async fn run_async(self, method: Pin<Box<impl Future<Output = Loaded<S>>>>) -> S::Output {
        match self.pending.list_plain() {
            Ok(ref mut load) => {
                let (output, decision) = load.drive(method).await;
                load.finish::<K, S>(output, decision)
            }
            Err(Pending::Skipped(ref call)) => {
                let (output, _) = method.await;
                call.finish::<S>(output)
            }
            Err(pending) => Box::pin(run_general::<K, S>(pending, None, method)).await,
        }
    }

    /// For a future that may not borrow the proxy. Its method is called next, before the future is
    /// polled.
    pub fn eager(mut self) -> EagerMiss<K, S> {
        if let Some(options) = self.store_options() {
            options.problem = Some(EngineError::new(STARTS_TOO_EARLY));
        }
        match self.pending.into_request() {
            Ok(request) => {
                let invalidations = request.handle.config.group.in_flight.begun();
                EagerMiss { miss: Miss::new(Pending::General(request)), invalidations }
            }
            Err(uncached) => {
                EagerMiss { miss: Miss::new(Pending::Uncached(uncached)), invalidations: 0 }
            }
        }
    }
}

/// If the method was called before this future began, `invalidations` is their count at that time.
async fn run_general<K: OwnedKey, S: Shape>(
    pending: Pending<'_>,
    invalidations: Option<u64>,
    method: Pin<Box<impl Future<Output = Loaded<S>>>>,
) -> S::Output {
    let mut call = match pending.into_call() {
        Ok(call) => call,
        Err(uncached) => return run_uncached::<S>(uncached, method).await,
    };
    if begin(&mut call, Mode::Async).await == Start::Answered {
        return settle::answer::<K, S>(&mut call);
    }
    if let Some(invalidations) = invalidations {
        call.go_alone_if_invalidated_since(invalidations);
    }
    settle::run_and_settle::<K, S>(&mut call, Mode::Async, method).await
}

pub(super) async fn run_uncached<S: Shape>(
    mut call: Box<UncachedCall>,
    method: Pin<Box<impl Future<Output = Loaded<S>>>>,
) -> S::Output {
    let (output, decision) = method.await;
    call.finish::<S>(output, decision)
}

/// A miss whose method was called at once. What that read may be invalidated before the future is
/// polled.
pub struct EagerMiss<K, S> {
    miss: Miss<'static, K, S>,
    /// How many invalidations the group had begun before the method was called.
    invalidations: u64,
}

const STARTS_TOO_EARLY: &str = "this method starts before a store could be asked, because its \
    future is `'static` or has `use<..>`; make it an `async fn`, or add `#[cached(local)]`";

impl<K: OwnedKey, S: Shape> EagerMiss<K, S> {
    pub async fn run_async(self, method: Pin<Box<impl Future<Output = Loaded<S>>>>) -> S::Output {
        Box::pin(run_general::<K, S>(self.miss.pending, Some(self.invalidations), method)).await
    }
}
