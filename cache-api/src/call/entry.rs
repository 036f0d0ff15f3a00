//! One entry, named by a method's arguments.

use std::fmt;
use std::ops::Deref;
use std::panic::Location;
use std::sync::Arc;

use super::finish::{Loaded, Plan, output_of};
use super::lookup::undescribed;
use super::request::{Question, Request};
use super::run::Call;
use super::terms::{Terms, Verdict};
use crate::cache::{Invalidation, Target};
use crate::error::{EngineError, Error};
use crate::glue::shape::Shape;
use crate::key::part::OwnedKey;
use crate::mode::{Mode, complete};
use crate::observe::Report;
use crate::rule::Rule;

/// One entry of a method that returns `R`, from `proxy.entries().method(arguments)`.
///
/// If `R` is a `Result`, [`peek`](Self::peek) and [`set`](Self::set) work with its `Ok` type.
/// For any other `R` they come from [`ValueEntry`], through `Deref`.
///
/// ```
/// use cache_api::{Proxy, cached_proxy};
///
/// struct Ticker;
///
/// #[cached_proxy]
/// impl Ticker {
///     fn quote(&self, symbol: &str) -> Result<f64, std::io::Error> { Ok(1.0) }
/// }
///
/// let ticker = CachedTicker::from(Ticker);
/// ticker.entries().quote("MSFT").set(2.5)?;
/// assert_eq!(ticker.quote("MSFT")?, 2.5);
/// ticker.entries().quote("MSFT").invalidate()?;
/// assert_eq!(ticker.entries().quote("MSFT").peek(), None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "an entry does nothing until `invalidate`, `peek` or `set` is called"]
pub struct Entry<R, O = NoOptions<R>>(ValueEntry<R, O>);

/// The operations of an [`Entry`] on the method's whole return type.
pub struct ValueEntry<R, O = NoOptions<R>> {
    question: Option<Question>,
    options: O,
    read: fn(&Rule) -> R,
    prepare: fn(R) -> Option<Prepared>,
}

/// A value with its type forgotten, and whether it is an error.
type Prepared = (Box<dyn FnOnce(Plan) -> Loaded + Send>, bool);

type NoOptions<R> = fn(&mut Terms, Option<&R>) -> Verdict;

/// A method's options, evaluated each time an entry is read or set.
pub trait Options<R>: Fn(&mut Terms, Option<&R>) -> Verdict {}

impl<R, F: Fn(&mut Terms, Option<&R>) -> Verdict> Options<R> for F {}

impl<K: OwnedKey, S: Shape> Call<K, S> {
    pub fn entry(self) -> Entry<S::Output> {
        self.entry_with::<NoOptions<S::Output>>(|_, _| Verdict::DEFAULT)
    }

    pub fn entry_with<O>(self, options: O) -> Entry<S::Output, O>
    where
        O: Fn(&mut Terms, Option<&S::Output>) -> Verdict,
    {
        Entry(ValueEntry {
            question: self.parts.question.filter(|_| !S::IS_FORWARDED),
            options,
            read: output_of::<K, S>,
            prepare: |output| {
                let value = S::split(output).ok()?;
                let is_error = S::is_error(&value);
                Some((Box::new(|plan: Plan| plan.with::<K, _>(value)), is_error))
            },
        })
    }
}

impl<R, O> ValueEntry<R, O> {
    /// Invalidates this entry and its load under way, and no other.
    ///
    /// # Errors
    /// If the engine could not be told. The old value is not served in this process even so.
    #[track_caller]
    pub fn invalidate(&self) -> Result<(), Error> {
        complete(self.invalidate_in(Mode::Sync, Location::caller()))
    }

    /// [`invalidate`](Self::invalidate), without blocking on a store.
    #[track_caller]
    pub fn invalidate_async(&self) -> impl Future<Output = Result<(), Error>> + Send + use<R, O> {
        self.invalidate_in(Mode::Async, Location::caller())
    }

    fn invalidate_in(
        &self,
        mode: Mode,
        location: &'static Location<'static>,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<R, O> {
        let work = self.question.as_ref().map(|question| question.cache.clone()).zip(self.target());
        async move {
            let Some((cache, target)) = work else { return Ok(()) };
            Ok(Invalidation::apply(&cache.0, vec![target], location).send(mode).await?)
        }
    }

    /// `None` if nothing can be cached under this key.
    pub(super) fn target(&self) -> Option<Target> {
        let Question { cache, method, key, terms, .. } = self.question.as_ref()?;
        let key = key.clone().ok().filter(|_| terms.problem.is_none())?;
        let store = cache.0.store_of(method).zip(terms.encoded.as_ref());
        Some(Target::Entry(key, store.map(|(store, encoded)| store.address(method, encoded, &[]))))
    }
}

impl<R, O: Options<R>> ValueEntry<R, O> {
    /// The fresh value, if there is one. It runs no method and counts as no call.
    #[must_use]
    pub fn peek(&self) -> Option<R> {
        complete(self.peek_in(Mode::Sync))
    }

    /// [`peek`](Self::peek), without blocking on a store.
    pub fn peek_async(&self) -> impl Future<Output = Option<R>> + Send + use<R, O> {
        self.peek_in(Mode::Async)
    }

    /// Replaces the entry, as if a load had just returned `value`. The method's options apply.
    ///
    /// # Errors
    /// If the value could not be stored. The old one is invalidated even so.
    #[track_caller]
    pub fn set(&self, value: R) -> Result<(), Error> {
        complete(self.set_in(Mode::Sync, value, Location::caller()))
    }

    /// [`set`](Self::set), without blocking on a store.
    #[track_caller]
    pub fn set_async(
        &self,
        value: R,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<R, O> {
        self.set_in(Mode::Async, value, Location::caller())
    }

    /// `None` while the cache is off.
    fn request(&self, value: Option<&R>) -> Option<Result<(Box<Request>, Verdict), EngineError>> {
        let mut question = self.question.as_ref()?.duplicate();
        let profile = Arc::clone(&question.cache.0.profile);
        if !profile.is_enabled() {
            return None;
        }
        let verdict = (self.options)(&mut question.terms, value);
        let report =
            Report::begin(Arc::clone(&profile.reporter), question.method.index(), &undescribed);
        Some(question.into_request(report).map(|request| (request, verdict)).map_err(|it| it.0))
    }

    fn peek_in(&self, mode: Mode) -> impl Future<Output = Option<R>> + Send + use<R, O> {
        let (request, read) = (self.request(None), self.read);
        async move {
            let (mut request, _) = request?.ok()?;
            let basis = request.take_basis();
            request.look(mode, &basis).await.map(|(rule, _)| read(&rule))
        }
    }

    fn set_in(
        &self,
        mode: Mode,
        value: R,
        location: &'static Location<'static>,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<R, O> {
        let invalidation = self.invalidate_in(mode, location);
        let work = self.request(Some(&value)).zip((self.prepare)(value));
        async move {
            invalidation.await?;
            let Some((request, prepared)) = work else { return Ok(()) };
            let (mut request, verdict) = request?;
            Ok(request.put(mode, prepared, verdict).await?)
        }
    }
}

impl Request {
    async fn put(
        &mut self,
        mode: Mode,
        (make, is_error): Prepared,
        verdict: Verdict,
    ) -> Result<(), EngineError> {
        // A value that is not to be stored must not reach callers who join meanwhile either.
        if !verdict.store {
            return Ok(());
        }
        self.forget_near();
        self.take_over();
        self.seize(mode).await.inspect_err(|error| {
            self.forget_near();
            self.report.fault(error.clone());
        })?;
        let Some(basis) = self.basis() else { return Ok(()) };
        let loaded = make(self.plan(basis, verdict, is_error));
        self.finish(mode, &loaded).await
    }
}

impl<T, E, O: Options<Result<T, E>>> Entry<Result<T, E>, O> {
    /// The fresh `Ok` value, if there is one. It runs no method and counts as no call.
    #[must_use]
    pub fn peek(&self) -> Option<T> {
        self.0.peek()?.ok()
    }

    /// [`peek`](Self::peek), without blocking on a store.
    pub fn peek_async(&self) -> impl Future<Output = Option<T>> + Send + use<T, E, O> {
        let peek = self.0.peek_async();
        async { peek.await?.ok() }
    }

    /// Replaces the entry, as if a load had just returned `Ok(value)`. The method's options apply.
    ///
    /// # Errors
    /// If the value could not be stored. The old one is invalidated even so.
    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), Error> {
        self.0.set(Ok(value))
    }

    /// [`set`](Self::set), without blocking on a store.
    #[track_caller]
    pub fn set_async(
        &self,
        value: T,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<T, E, O> {
        self.0.set_async(Ok(value))
    }
}

impl<R, O> Deref for Entry<R, O> {
    type Target = ValueEntry<R, O>;

    fn deref(&self) -> &ValueEntry<R, O> {
        &self.0
    }
}

impl<R, O> fmt::Debug for Entry<R, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<R, O> fmt::Debug for ValueEntry<R, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let method = self.question.as_ref().map(|question| question.method.spec.name);
        f.debug_struct("Entry").field("method", &method).finish_non_exhaustive()
    }
}
