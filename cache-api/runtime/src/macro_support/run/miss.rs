//! The typed shell around a call: the only code that runs the method and handles its result.

use std::marker::PhantomData;
use std::ops::ControlFlow::{self, Break, Continue};
use std::pin::Pin;

use crate::api::entry::{Entry, NoOptions};
use crate::api::reach::{InProcess, Stored};
use crate::call::Shape;
use crate::call::{Call, CallOptions, Codec, Copier, Fill, LateTags, Step, StoreDecision};
use crate::entry::{self, OwnedKey};
use crate::error::EngineError;
use crate::macro_support::probe::equality::Equality;
use crate::macro_support::probe::serde_bounds::StoredResult;
use crate::sys::mode::Mode;

/// A call that was not answered at its call site. `K` is its owned key.
pub struct Miss<'a, K, S>(pub(crate) Call<'a>, PhantomData<fn() -> (K, S)>);

/// What a load gives: the method's output, and what the options say of it.
pub type Judged<S> = (<S as Shape>::Output, StoreDecision);

impl<'a, K, S> Miss<'a, K, S> {
    #[inline(always)]
    pub(crate) fn new(call: Call<'a>) -> Self {
        Self(call, PhantomData)
    }

    pub fn options(&mut self) -> Option<&mut CallOptions> {
        self.0.options()
    }

    pub fn late_tags(&mut self) -> LateTags {
        self.0.late_tags()
    }

    #[inline]
    pub fn store_options(&mut self) -> Option<&mut CallOptions> {
        self.0.store_options()
    }
}

impl<K: OwnedKey, S: Shape> Miss<'_, K, S> {
    #[inline(always)]
    pub(crate) fn output_of(entry: &entry::EntryRef) -> S::Output {
        S::join(entry.value::<K, S::Value>().clone())
    }

    #[inline(never)]
    pub(crate) fn answer(&mut self) -> S::Output {
        self.result()
    }

    #[inline(always)]
    fn result(&mut self) -> S::Output {
        let original = S::COPIES_ERRORS.then(|| self.0.original().take()?.downcast().ok());
        original.flatten().map_or_else(|| Self::output_of(self.0.entry()), |it| S::join(*it))
    }

    /// `None` if another loader was first. Otherwise says whether the value is an error.
    fn fill(entry: &entry::EntryRef, mut value: S::Value, copier: Option<&Copier>) -> Option<bool> {
        S::equip(&mut value, copier);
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
        match self.begin(Mode::Async).await {
            Step::Answered => self.answer(),
            Step::Load | Step::Refresh => self.load(Mode::Async, load).await,
        }
    }

    pub(crate) async fn begin(&mut self, mode: Mode) -> Step {
        match self.0.begin_at_once() {
            Some(step) => step,
            None => self.0.begin_boxed(mode).await,
        }
    }

    #[inline(never)]
    fn finish_blocking(&mut self, output: S::Output, verdict: StoreDecision) -> S::Output {
        match self.settle(Mode::Sync, output, verdict) {
            Break(output) => return output,
            Continue(true) => self.0.store_blocking(),
            Continue(false) => {}
        }
        self.result()
    }

    pub(crate) async fn load(
        &mut self,
        mode: Mode,
        load: Pin<Box<impl Future<Output = Judged<S>>>>,
    ) -> S::Output {
        self.0.start();
        let goes_on = {
            let (output, verdict) = self.0.drive(load).await;
            match self.settle(mode, output, verdict) {
                Break(output) => return output,
                Continue(goes_on) => goes_on,
            }
        };
        if goes_on {
            self.0.store_boxed(mode).await;
        }
        self.answer()
    }

    /// Breaks with the call's output if that is not in its entry; else says whether the entry must
    /// go to a store. Never suspends, so an error that is not `Send` leaves the future `Send`.
    #[inline]
    pub(crate) fn settle(
        &mut self,
        mode: Mode,
        output: S::Output,
        verdict: StoreDecision,
    ) -> ControlFlow<S::Output, bool> {
        let failed = S::ok(&output).is_none();
        let stale = self.0.loaded(failed, verdict);
        if let Some(refusal) = S::refusal(&output) {
            self.0.fault(refusal);
        }
        if failed {
            return self.settle_error(mode, output, verdict, stale);
        }
        match self.offer(output) {
            Ok(()) => Continue(self.0.publish(verdict, false)),
            Err(output) => {
                self.0.end_older_unless_outdone();
                self.give_up(mode, output)
            }
        }
    }

    #[cold]
    fn settle_error(
        &mut self,
        mode: Mode,
        output: S::Output,
        verdict: StoreDecision,
        stale: Option<entry::EntryRef>,
    ) -> ControlFlow<S::Output, bool> {
        let is_remembered = self.0.remembers_error(verdict);
        if let Some(stale) = stale {
            return match (is_remembered && self.0.inherit(&stale), Self::output_of(&stale)) {
                (true, old) => match self.offer(old) {
                    Ok(()) => Continue(self.0.publish_held(&stale)),
                    Err(old) => self.give_up(mode, old),
                },
                (false, old) => self.give_up(mode, old),
            };
        }
        let offered =
            if is_remembered || S::COPIES_ERRORS { self.offer(output) } else { Err(output) };
        // An error that is stored takes the old value's place.
        if !(verdict.stale || is_remembered && offered.is_ok()) {
            self.0.revoke(mode);
        }
        match offered {
            Ok(()) => Continue(self.0.publish(verdict.storing(is_remembered), true)),
            Err(output) => self.give_up(mode, output),
        }
    }

    /// Puts `output` in the entry, unless it cannot be cached or another loader was first.
    #[inline(always)]
    fn offer(&mut self, output: S::Output) -> Result<(), S::Output> {
        let mut value = S::split(output)?;
        let Some(entry) = self.0.vacancy() else { return Err(S::join(value)) };
        if !(S::COPIES_ERRORS && S::is_error(&value)) {
            return entry.set::<K, _>(value).map_err(S::join);
        }
        S::equip(&mut value, self.0.copier());
        if entry.set::<K, _>(value.clone()).is_err() {
            return Err(S::join(value));
        }
        *self.0.original() = Some(Box::new(value));
        Ok(())
    }

    fn give_up(&mut self, mode: Mode, output: S::Output) -> ControlFlow<S::Output, bool> {
        // A loader that lost to another has failed nobody.
        if !self.0.vacancy().is_some_and(entry::EntryRef::is_claimed) {
            self.0.fail(mode);
        }
        Break(output)
    }

    pub fn entry(self) -> Entry<S::Output> {
        self.entry_with::<NoOptions<S::Output>>(|_, _| StoreDecision::DEFAULT)
    }

    pub fn entry_with<O>(mut self, options: O) -> Entry<S::Output, O>
    where
        O: Fn(&mut CallOptions, Option<&S::Output>) -> StoreDecision,
    {
        let call = (!S::IS_FORWARDED).then(|| self.0.take_owned());
        Entry::new(call, options, |entry| Some(Self::output_of(entry)), Self::filling)
    }

    pub(crate) fn filling(output: S::Output) -> Option<Fill> {
        let value = S::split(output).ok()?;
        let fill: fn(&entry::EntryRef, S::Value, Option<&Copier>) -> Option<bool> = Self::fill;
        Some(Box::new(move |entry, copier| fill(entry, value, copier)))
    }

    /// For a future that may not borrow the proxy.
    pub fn detach(&mut self) -> Detached<K, S> {
        if let Some(terms) = self.store_options() {
            terms.problem = Some(EngineError::new(STARTS_TOO_EARLY));
        }
        let seen = self.0.config().group.underway.begun();
        Detached { miss: Miss::new(self.0.take_owned()), seen }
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
        if self.miss.begin(Mode::Async).await == Step::Answered {
            return self.miss.answer();
        }
        if self.miss.0.config().group.underway.begun() != self.seen {
            self.miss.0.go_alone();
        }
        self.miss.load(Mode::Async, load).await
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
        let Some(terms) = miss.store_options() else { return };
        terms.codec = Some(Codec {
            encode: |entry| U::encode(entry.value::<K, S::Value>(), Q::IS_SAME),
            decode: |entry, bytes, copier| {
                Ok(Miss::<K, S>::fill(entry, U::decode(bytes)?, copier) == Some(true))
            },
        });
    }
}

#[doc(hidden)]
impl InProcess {
    pub fn encode_results<U, K, S, Q>(self, _: &mut Miss<'_, K, S>, _: Q) {}
}
