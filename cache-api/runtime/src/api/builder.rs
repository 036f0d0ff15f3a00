//! Choosing a proxy's engine and settings.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use crate::api::cache::Cache;
use crate::api::generated::Declared;
use crate::api::reach::{EngineValue, MayLeave};
use crate::api::scope::Scope;
use crate::backends::{AnyEngine, url};
use crate::engine::CacheEngine;
use crate::error::Error;
use crate::observe::Observer;
use crate::sharing::Settings;
use crate::sys::clock::{Clock, Timeline};
use crate::sys::mode::BoxFuture;

/// Makes a proxy `P` around an `Inner`. Start with [`Proxy::wrap`](crate::Proxy::wrap).
///
/// Its methods are there for any `P` that is a [`Proxy<Inner>`](crate::Proxy).
///
/// ```
/// use std::time::Duration;
///
/// use cache_api::{ManualClock, MemoryEngine, Proxy, cached_proxy};
///
/// struct Ticker;
///
/// #[cached_proxy]
/// impl Ticker {
///     fn quote(&self, symbol: &str) -> f64 { 421.5 }
/// }
///
/// let clock = ManualClock::new();
/// let ticker = CachedTicker::wrap(Ticker)
///     .engine(MemoryEngine::new(50_000))
///     .method_ttl("quote", Duration::from_secs(5))
///     .clock(clock.clone())
///     .build()?;
///
/// ticker.quote("MSFT");
/// assert_eq!(ticker.entries().quote("MSFT").peek(), Some(421.5));
/// clock.advance(Duration::from_secs(5));
/// assert_eq!(ticker.entries().quote("MSFT").peek(), None);
/// # Ok::<(), cache_api::Error>(())
/// ```
#[must_use = "a builder makes nothing until `build` is called"]
pub struct Builder<P, Inner> {
    inner: Inner,
    settings: Settings,
    /// The first setting that was refused.
    mistake: Option<Error>,
    proxy: PhantomData<fn() -> P>,
}

impl<P: Declared<Inner>, Inner> Builder<P, Inner> {
    pub(crate) fn new(inner: Inner) -> Self {
        Self { inner, settings: Settings::default(), mistake: None, proxy: PhantomData }
    }

    /// Where entries are kept. The default is the attribute's `engine`, or else a
    /// [`MemoryEngine`](crate::MemoryEngine) for 10,000 entries.
    ///
    /// A byte engine needs the `serde` option on the proxy, and a [`name`](Self::name).
    pub fn engine<E: EngineFor<P, Inner>>(mut self, engine: E) -> Self {
        self.settings.engine = Some(E::Value::choose(Arc::new(engine)));
        self
    }

    /// Chooses the engine at run time: `memory://`, `moka://`, `none://`, `sqlite://`, or
    /// `redis://` with `rediss` for TLS and `+sentinel` for sentinels. A bad URL is an error from
    /// [`build`](Self::build).
    pub fn engine_url(mut self, url: &str) -> Self {
        match url::open(url) {
            Ok(AnyEngine::Bytes(_)) if !P::Reach::MAY_LEAVE => self.refuse(Error::Config(format!(
                "this engine keeps results outside the process; \
                 add `serde` to the `#[cached_proxy(..)]` of `{}`",
                P::family().origin.type_name
            ))),
            Ok(engine) => self.settings.engine = Some(engine),
            Err(error) => self.refuse(error),
        }
        self
    }

    /// Shares entries and invalidations with proxies of the same type, name and engine.
    ///
    /// The name stands for the inner object: give objects that answer differently different names.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.settings.name = Some(name.into());
        self
    }

    /// The TTL of methods that have none of their own, in place of the block's.
    pub fn ttl(mut self, ttl: Duration) -> Self {
        self.settings.durations.ttl = Some(ttl);
        self
    }

    /// The TTL of one method, in place of its attribute's. An unknown name is an error from
    /// [`build`](Self::build).
    pub fn method_ttl(mut self, method: &str, ttl: Duration) -> Self {
        match P::family().cached_methods_named(method) {
            Ok(methods) => {
                self.settings.durations.method_ttls.extend(methods.into_iter().map(|it| (it, ttl)))
            }
            Err(error) => self.refuse(error),
        }
        self
    }

    /// The clock that TTLs run on, such as a [`ManualClock`](crate::ManualClock).
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.settings.timeline = Some(Timeline::Custom(Arc::new(clock)));
        self
    }

    /// Joins a scope. Call it again to join several.
    pub fn scope(mut self, scope: &Scope) -> Self {
        self.settings.scopes.push(Arc::clone(&scope.0));
        self
    }

    /// Adds an observer. Call it again to add several.
    pub fn observer(mut self, observer: impl Observer) -> Self {
        self.settings.observers.push(Box::new(observer));
        self
    }

    /// How long a load may run, in real time or on the [`clock`](Self::clock), before one of its
    /// waiters starts another. The default is 10 seconds.
    pub fn max_wait(mut self, max_wait: Duration) -> Self {
        self.settings.durations.max_wait = Some(max_wait);
        self
    }

    /// Runs the background refreshes of async methods. With the `tokio` feature, the default is
    /// the caller's tokio runtime.
    pub fn spawner(
        mut self,
        spawn: impl Fn(BoxFuture<'static, ()>) + Send + Sync + 'static,
    ) -> Self {
        self.settings.spawner = Some(Arc::new(spawn));
        self
    }

    fn refuse(&mut self, error: Error) {
        self.mistake.get_or_insert(error);
    }

    /// Makes the proxy.
    ///
    /// # Errors
    /// If a URL or a method name was refused, or a byte engine has no name.
    pub fn build(mut self) -> Result<P, Error> {
        if let Some(mistake) = self.mistake {
            return Err(mistake);
        }
        self.settings.check()?;
        self.settings.engine = self.settings.engine.or_else(P::engine);
        Ok(P::assemble(self.inner, Cache::open(P::family(), typeid::of::<P>(), self.settings)))
    }
}

impl<P, Inner> fmt::Debug for Builder<P, Inner> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("name", &self.settings.name).finish_non_exhaustive()
    }
}

/// An engine that the proxy `P` around an `Inner` can use: the bound of [`Builder::engine`].
///
/// Every proxy can use an engine of [`Object`](crate::Object)s, and a
/// [`SerdeProxy`](crate::SerdeProxy) a byte engine too. The trait is implemented for all such
/// engines, and cannot be for others. Name it in a function that takes any proxy and any engine:
///
/// ```
/// use cache_api::{Builder, EngineFor, Error, MemoryEngine, Proxy, cached_proxy};
///
/// fn on<P: Proxy<T>, T>(builder: Builder<P, T>, engine: impl EngineFor<P, T>) -> Result<P, Error> {
///     builder.engine(engine).name("main").build()
/// }
///
/// struct Ticker;
///
/// #[cached_proxy]
/// impl Ticker {
///     fn quote(&self, symbol: &str) -> f64 { 421.5 }
/// }
///
/// let ticker = on(CachedTicker::wrap(Ticker), MemoryEngine::new(100))?;
/// assert_eq!(ticker.quote("MSFT"), 421.5);
/// # Ok::<(), Error>(())
/// ```
pub trait EngineFor<P: Declared<Inner>, Inner>: CacheEngine<Value: EngineValue<P::Reach>> {}

impl<E, P, Inner> EngineFor<P, Inner> for E
where
    E: CacheEngine<Value: EngineValue<P::Reach>>,
    P: Declared<Inner>,
{
}
