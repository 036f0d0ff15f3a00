//! The typed shell around a call: the only code that runs the method and handles its result.

use std::marker::PhantomData;
use std::ops::ControlFlow::{self, Break, Continue};
use std::pin::Pin;

use super::shape::Shape;
use super::stored::{Equality, InProcess, Stored, StoredResult};
use crate::background::REFRESHES;
use crate::call::{Call, Codec, Step, Terms, Verdict};
use crate::entries::{Entry, NoOptions};
use crate::entry::{self, OwnedKey};
use crate::error::EngineError;
use crate::mode::{Mode, complete};

/// A call that was not answered at its call site. `K` is its owned key.
pub struct Miss<'a, K, S>(Call<'a>, PhantomData<fn() -> (K, S)>);

/// What a load gives: the method's output, and what the options say of it.
type Judged<S> = (<S as Shape>::Output, Verdict);

impl<'a, K, S> Miss<'a, K, S> {
    #[inline(always)]
    pub(super) fn new(call: Call<'a>) -> Self {
        Self(call, PhantomData)
    }

    pub fn terms(&mut self) -> Option<&mut Terms> {
        self.0.terms()
    }

    #[inline]
    pub fn store_terms(&mut self) -> Option<&mut Terms> {
        self.0.store_terms()
    }
}

impl<K: OwnedKey, S: Shape> Miss<'_, K, S> {
    #[inline(always)]
    fn output_of(entry: &entry::Entry) -> S::Output {
        S::join(entry.value::<K, S::Value>().clone())
    }

    #[inline(never)]
    fn answer(&self) -> S::Output {
        Self::output_of(self.0.entry())
    }

    /// `None` if another loader was first. Otherwise says whether the value is an error.
    fn fill(entry: &entry::Entry, value: S::Value) -> Option<bool> {
        let is_error = S::is_error(&value);
        entry.set::<K, _>(value).ok().map(|()| is_error)
    }

    #[inline(always)]
    pub fn run(&mut self, load: impl FnOnce() -> Judged<S>) -> S::Output {
        if self.0.begin_blocking() == Step::Answered {
            return self.answer();
        }
        let (output, verdict) = load();
        self.finish_blocking(output, verdict)
    }

    /// The load is boxed, so that a method's future is small however many others it calls.
    pub async fn run_async(
        &mut self,
        load: Pin<Box<impl Future<Output = Judged<S>>>>,
    ) -> S::Output {
        match self.begin_async().await {
            Step::Answered => self.answer(),
            Step::Load | Step::Refresh => self.load_async(load).await,
        }
    }

    async fn begin_async(&mut self) -> Step {
        match self.0.begin_at_once() {
            Some(step) => step,
            None => self.0.begin_async().await,
        }
    }

    #[inline(never)]
    fn finish_blocking(&mut self, output: S::Output, verdict: Verdict) -> S::Output {
        match self.settle(Mode::Sync, output, verdict) {
            Break(output) => return output,
            Continue(true) => self.0.store_blocking(),
            Continue(false) => {}
        }
        Self::output_of(self.0.entry())
    }

    async fn load_async(&mut self, load: Pin<Box<impl Future<Output = Judged<S>>>>) -> S::Output {
        self.0.start();
        let goes_on = {
            let (output, verdict) = self.0.drive(load).await;
            match self.settle(Mode::Async, output, verdict) {
                Break(output) => return output,
                Continue(goes_on) => goes_on,
            }
        };
        if goes_on {
            self.0.store_async().await;
        }
        self.answer()
    }

    /// Breaks with the call's output if that is not in its entry; else says whether the entry must
    /// go to a store. Never suspends, so an error that is not `Send` leaves the future `Send`.
    #[inline]
    fn settle(
        &mut self,
        mode: Mode,
        output: S::Output,
        verdict: Verdict,
    ) -> ControlFlow<S::Output, bool> {
        let failed = S::ok(&output).is_none();
        let stale = self.0.loaded(failed);
        if let Some(refusal) = S::refusal(&output) {
            self.0.fault(refusal);
        }
        let output = match (S::split(output), self.0.vacancy()) {
            (Ok(value), Some(entry)) => {
                let value = stale.as_ref().map_or(value, |it| it.value::<K, S::Value>().clone());
                match (entry.set::<K, _>(value), &stale) {
                    (Ok(()), None) => return Continue(self.0.publish(verdict, failed)),
                    (Ok(()), Some(stale)) => return Continue(self.0.publish_held(stale)),
                    (Err(value), _) => return Break(S::join(value)),
                }
            }
            (Ok(value), None) => S::join(value),
            (Err(output), _) => output,
        };
        self.0.fail(mode);
        Break(stale.map_or(output, |stale| Self::output_of(&stale)))
    }

    pub fn entry(self) -> Entry<S::Output> {
        self.entry_with::<NoOptions<S::Output>>(|_, _| Verdict::DEFAULT)
    }

    pub fn entry_with<O>(mut self, options: O) -> Entry<S::Output, O>
    where
        O: Fn(&mut Terms, Option<&S::Output>) -> Verdict,
    {
        let call = (!S::IS_FORWARDED).then(|| self.0.take_owned());
        Entry::new(call, options, Self::output_of, |output| {
            let value = S::split(output).ok()?;
            let fill: fn(&entry::Entry, S::Value) -> Option<bool> = Self::fill;
            Some(Box::new(move |entry| fill(entry, value)))
        })
    }

    /// For a future that may not borrow the proxy.
    pub fn detach(&mut self) -> Detached<K, S> {
        if let Some(terms) = self.store_terms() {
            terms.problem = Some(EngineError::new(STARTS_TOO_EARLY));
        }
        let seen = self.0.config().group.underway.begun();
        Detached { miss: Miss::new(self.0.take_owned()), seen }
    }
}

/// `stale_while_revalidate`: the load may outlive the call.
impl<K: OwnedKey, S: Shape + 'static> Miss<'_, K, S> {
    pub fn run_or_refresh(
        &mut self,
        load: impl FnOnce() -> Judged<S> + Send + 'static,
    ) -> S::Output {
        match self.0.begin_blocking() {
            Step::Answered => {}
            Step::Load => {
                let (output, verdict) = load();
                return self.finish_blocking(output, verdict);
            }
            Step::Refresh => {
                let mut refresh = Miss::<K, S>::new(self.0.split_refresh());
                REFRESHES.run(move || {
                    if complete(refresh.0.begin_refresh(Mode::Sync)) {
                        refresh.0.start_blocking();
                        let (output, verdict) = load();
                        refresh.finish_blocking(output, verdict);
                    }
                });
            }
        }
        self.answer()
    }

    pub async fn run_or_refresh_async(
        &mut self,
        load: Pin<Box<impl Future<Output = Judged<S>> + Send + 'static>>,
    ) -> S::Output {
        let mut step = self.begin_async().await;
        if step == Step::Refresh {
            if let Some(spawner) = self.0.spawner() {
                let mut refresh = Miss::<K, S>::new(self.0.split_refresh());
                let task = Box::pin(async move {
                    if refresh.0.begin_refresh(Mode::Async).await {
                        refresh.load_async(load).await;
                    }
                });
                self.0.spawn(&spawner, task);
                return self.answer();
            }
            step = Box::pin(self.0.refresh_in_place()).await;
        }
        if step == Step::Answered { self.answer() } else { self.load_async(load).await }
    }
}

/// A call whose method was called at once, so what that read may have been invalidated by the
/// time the future is polled.
pub struct Detached<K, S> {
    miss: Miss<'static, K, S>,
    /// The count of invalidations before the method was called.
    seen: u64,
}

const STARTS_TOO_EARLY: &str = "this method starts before a store could be asked, because its \
    future is `'static` or has `use<..>`; make it an `async fn`, or add `#[cached(local)]`";

impl<K: OwnedKey, S: Shape> Detached<K, S> {
    pub async fn run_async(
        &mut self,
        load: Pin<Box<impl Future<Output = Judged<S>>>>,
    ) -> S::Output {
        if self.miss.begin_async().await == Step::Answered {
            return self.miss.answer();
        }
        if self.miss.0.config().group.underway.begun() != self.seen {
            self.miss.0.go_alone();
        }
        self.miss.load_async(load).await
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
        miss: &mut Miss<'_, K, S>,
        _: Q,
    ) {
        let Some(terms) = miss.store_terms() else { return };
        terms.codec = Some(Codec {
            encode: |entry| U::encode(entry.value::<K, S::Value>(), Q::IS_SAME),
            decode: |entry, bytes| Ok(Miss::<K, S>::fill(entry, U::decode(bytes)?) == Some(true)),
        });
    }
}

#[doc(hidden)]
impl InProcess {
    pub fn encode_results<U, K, S, Q>(self, _: &mut Miss<'_, K, S>, _: Q) {}
}
