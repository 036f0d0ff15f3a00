//! One entry, named by a method's arguments.

use std::fmt;
use std::ops::Deref;
use std::panic::Location;
use std::sync::Arc;

use crate::call::general::begin::peek;
use crate::call::options::put::{Fill, Put};
use crate::call::{CallOptions, Request, StoreDecision};
use crate::entry::EntryRef;
use crate::error::Error;
use crate::invalidation::Target;
use crate::sharing::{Handle, Invalidation};
use crate::sys::mode::{Mode, complete};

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
    /// A method that turns out to be forwarded has no request, and no entries.
    request: Option<Box<Request>>,
    options: O,
    read: fn(&EntryRef) -> Option<R>,
    filling: fn(R) -> Option<Fill>,
}

pub(crate) type NoOptions<R> = fn(&mut CallOptions, Option<&R>) -> StoreDecision;

/// A method's options, evaluated each time an entry is read or set.
pub trait Options<R>: Fn(&mut CallOptions, Option<&R>) -> StoreDecision {}

impl<R, F: Fn(&mut CallOptions, Option<&R>) -> StoreDecision> Options<R> for F {}

impl<R, O> Entry<R, O> {
    pub(crate) fn new(
        request: Option<Box<Request>>,
        options: O,
        read: fn(&EntryRef) -> Option<R>,
        filling: fn(R) -> Option<Fill>,
    ) -> Self {
        Self(ValueEntry { request, options, read, filling })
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
        let work = self.handle_and_target();
        async move {
            let Some((handle, target)) = work else { return Ok(()) };
            Ok(Invalidation::apply(&handle, vec![target], location).send(mode).await?)
        }
    }

    fn handle_and_target(&self) -> Option<(Arc<Handle>, Target)> {
        Some((Arc::clone(&self.request.as_ref()?.handle), self.target()?))
    }

    /// Returns `None` if nothing can be cached under this key.
    pub(crate) fn target(&self) -> Option<Target> {
        self.request.as_ref()?.target()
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

    /// A new request for the entry, with its options evaluated for `value`. There is none while the
    /// cache is off.
    pub(crate) fn request(&self, value: Option<&R>) -> Option<(Request, StoreDecision)> {
        let mut request =
            self.request.as_ref().filter(|request| request.handle.config.is_enabled())?.again();
        let decision = match request.options() {
            Some(options) => (self.options)(options, value),
            None => StoreDecision::DEFAULT,
        };
        Some((request, decision))
    }

    fn peek_in(&self, mode: Mode) -> impl Future<Output = Option<R>> + Send + use<R, O> {
        let request = self.request(None).map(|(request, _)| request);
        let read = self.read;
        async move { read(&peek(request?, mode).await?) }
    }

    fn set_in(
        &self,
        mode: Mode,
        value: R,
        location: &'static Location<'static>,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<R, O> {
        let work = self.handle_and_target();
        let put = self.__put(value);
        async move {
            let Some((handle, target)) = work else {
                return put.map_or(Ok(()), |put| put.check()).map_err(Error::from);
            };
            let mut invalidation = Invalidation::apply(&handle, vec![target], location);
            match put {
                Some(put) => Ok(put.set(mode, &mut invalidation).await?),
                None => Ok(invalidation.send(mode).await?),
            }
        }
    }

    #[doc(hidden)]
    pub fn __put(&self, value: R) -> Option<Put> {
        let (request, decision) = self.request(Some(&value))?;
        Some(Put { request, decision, fill: (self.filling)(value)? })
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

    #[doc(hidden)]
    pub fn __put(&self, value: T) -> Option<Put> {
        self.0.__put(Ok(value))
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
        let method = self.request.as_ref().map(|request| request.method().spec.name);
        f.debug_struct("Entry").field("method", &method).finish_non_exhaustive()
    }
}
