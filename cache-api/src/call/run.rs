//! The typed shell around a request: the only code that runs the method.

use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::finish::{Loaded, output_of, settle, value_of};
use super::lookup::Describe;
use super::remote::Codec;
use super::request::{Account, Question, Request, Step};
use super::terms::{Terms, Verdict};
use crate::cache::Cache;
use crate::flight::Running;
use crate::glue::shape::Shape;
use crate::glue::stored::{Equality, InProcess, Stored, StoredResult};
use crate::key::part::OwnedKey;
use crate::mode::{BoxFuture, Mode, complete};
use crate::observe::{Outcome, Report};
use crate::rule::Rule;
use crate::store::Ticket;

/// A call that was not answered at its call site. `K` is its owned key.
pub struct Call<K, S> {
    pub(super) parts: Box<Parts>,
    types: PhantomData<fn() -> (K, S)>,
}

pub(super) struct Parts {
    /// `None` for a call that goes straight to the method.
    pub(super) question: Option<Question>,
    report: Account,
}

impl Parts {
    /// `Err` is the account of a call that must run uncached.
    pub(super) fn into_request(self: Box<Self>) -> Result<Box<Request>, Box<Account>> {
        let Some(question) = self.question else { return Err(Box::new(self.report)) };
        question.into_request(self.report).map_err(|refusal| {
            let (problem, mut report) = *refusal;
            report.fault(problem);
            report.outcome = Some(Outcome::Miss);
            Box::new(report)
        })
    }
}

impl<K, S: Shape> Call<K, S> {
    pub(super) fn new(question: Question, report: Account) -> Self {
        Self { parts: Box::new(Parts { question: Some(question), report }), types: PhantomData }
    }

    pub(super) fn direct(cache: &Cache, index: usize, describe: Describe<'_>) -> Self {
        let mut report = Report::begin(Arc::clone(&cache.0.profile.reporter), index, describe);
        report.outcome =
            Some(if S::is_forwarded() { Outcome::Forwarded } else { Outcome::Bypassed });
        Self { parts: Box::new(Parts { question: None, report }), types: PhantomData }
    }

    /// `None` if the call is not cached, so that its options need not be evaluated.
    pub fn terms(&mut self) -> Option<&mut Terms> {
        self.parts.question.as_mut().map(|question| &mut question.terms)
    }
}

impl<K: OwnedKey, S: Shape> Call<K, S> {
    fn encode_results<U: StoredResult<S::Value>, Q: Equality<S::Value>>(&mut self) {
        let Some(question) = &mut self.parts.question else { return };
        question.codec = Some(Codec {
            encode: |rule| U::encode(value_of::<K, S::Value>(rule), Q::IS_SAME),
            decode: |head, bytes| {
                let value = U::decode(bytes)?;
                let is_error = S::is_error(&value);
                Ok(Rule::new::<K, _>(head, value, is_error))
            },
        });
    }

    pub fn run(self, load: impl FnOnce() -> (S::Output, Verdict)) -> S::Output {
        let mut request = match self.parts.into_request() {
            Ok(request) => request,
            Err(_account) => return load().0,
        };
        match request.begin_blocking() {
            Step::Answer(rule) => output_of::<K, S>(&rule),
            Step::Load | Step::Refresh(_) => Self::load(&mut request, load),
        }
    }

    pub async fn run_async(self, load: impl Future<Output = (S::Output, Verdict)>) -> S::Output {
        let mut request = match self.parts.into_request() {
            Ok(request) => request,
            Err(_account) => return load.await.0,
        };
        match request.begin_boxed().await {
            Step::Answer(rule) => output_of::<K, S>(&rule),
            Step::Load | Step::Refresh(_) => Self::load_async(&mut request, load).await,
        }
    }

    /// Apart from its async twin so that a recursive method's stack holds no polling frames.
    pub(super) fn load(
        request: &mut Request,
        load: impl FnOnce() -> (S::Output, Verdict),
    ) -> S::Output {
        let started = request.start_load();
        let running = Running::enter(request.flight_id());
        let (output, verdict) = load();
        drop(running);
        let ticket = request.ticket();
        match settle::<K, S>(request, output, verdict, started) {
            ControlFlow::Break(output) => {
                release_blocking(ticket);
                output
            }
            ControlFlow::Continue(loaded) => {
                request.finish_blocking(&loaded);
                output_of::<K, S>(&loaded.rule)
            }
        }
    }

    pub(super) async fn load_async(
        request: &mut Request,
        load: impl Future<Output = (S::Output, Verdict)>,
    ) -> S::Output {
        let started = request.start_load();
        let loaded = {
            let (output, verdict) = Running::during(request.flight_id(), load).await;
            match settle::<K, S>(request, output, verdict, started) {
                ControlFlow::Break(output) => return output,
                ControlFlow::Continue(loaded) => loaded,
            }
        };
        let _reported = Box::pin(request.finish(Mode::Async, &loaded)).await;
        output_of::<K, S>(&loaded.rule)
    }
}

/// Not generic and not inlined, so that the futures' frames are compiled once and left at once.
impl Request {
    #[inline(never)]
    pub(super) fn begin_blocking(&mut self) -> Step {
        complete(self.begin(Mode::Sync))
    }

    /// Boxed, so that a method's future is small, and cheap to move on a hit.
    pub(super) fn begin_boxed(&mut self) -> BoxFuture<'_, Step> {
        Box::pin(self.begin(Mode::Async))
    }

    #[inline(never)]
    fn finish_blocking(&mut self, loaded: &Loaded) {
        let _reported = complete(self.finish(Mode::Sync, loaded));
    }
}

/// An async call leaves this to the background, since its error may not be `Send`.
#[inline(never)]
fn release_blocking(ticket: Option<Arc<Ticket>>) {
    if let Some(ticket) = ticket {
        complete(ticket.release(Mode::Sync));
    }
}

#[doc(hidden)]
impl Stored {
    pub fn encode_results<
        U: StoredResult<S::Value>,
        K: OwnedKey,
        S: Shape,
        Q: Equality<S::Value>,
    >(
        self,
        call: &mut Call<K, S>,
        _: Q,
    ) {
        call.encode_results::<U, Q>();
    }
}

#[doc(hidden)]
impl InProcess {
    pub fn encode_results<U, K, S, Q>(self, _: &mut Call<K, S>, _: Q) {}
}
