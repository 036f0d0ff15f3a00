//! What an observer sees.

use std::backtrace::Backtrace;
use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;

use crate::error::EngineError;

/// Sees every call and invalidation of a proxy. Add one with
/// [`Builder::observer`](crate::Builder::observer); a closure over `&Event` is one.
///
/// It runs on the caller's thread, with no lock held. If it panics, only that event is lost.
pub trait Observer: Send + Sync + 'static {
    /// Called after the thing that `event` describes.
    fn on_event(&self, event: &Event<'_>);

    /// Whether invalidations should carry a [backtrace](Event::backtrace), which is slow to take.
    fn wants_backtraces(&self) -> bool {
        false
    }
}

impl<F: Fn(&Event<'_>) + Send + Sync + 'static> Observer for F {
    fn on_event(&self, event: &Event<'_>) {
        self(event);
    }
}

impl<O: Observer + ?Sized> Observer for Arc<O> {
    fn on_event(&self, event: &Event<'_>) {
        O::on_event(self, event);
    }

    fn wants_backtraces(&self) -> bool {
        O::wants_backtraces(self)
    }
}

/// A call, an invalidation, or a fault of the engine.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// The name of the wrapped type, trait or function.
    pub type_name: &'static str,
    /// The name given to [`Builder::name`](crate::Builder::name).
    pub name: Option<&'a str>,
    /// The method; `None` for an invalidation that is wider than one.
    pub method: Option<&'static str>,
    /// What happened.
    pub outcome: Outcome,
    /// How long it took, in real time.
    pub duration: Duration,
    /// A call's arguments, or an invalidated tag. Only with the `log_args` option.
    pub args: Option<&'a str>,
    /// The code that asked for an invalidation.
    pub location: Option<&'static Location<'static>>,
    /// How an invalidation was reached, if an observer [asks](Observer::wants_backtraces).
    pub backtrace: Option<&'a Backtrace>,
    /// The cause of [`Outcome::EngineError`].
    pub error: Option<&'a EngineError>,
}

/// What an [`Event`] reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// The call was answered from the cache.
    Hit(Level),
    /// The call ran the method.
    Miss,
    /// The call ran the method, which returned `Err`.
    Error,
    /// The call ran the method, which panicked or was cancelled.
    Abandoned,
    /// The call took the result of another caller's load.
    Joined,
    /// The call was answered with an expired value, as a `stale_*` option allows.
    Stale,
    /// The call skipped the cache, through `bypass` or `set_enabled(false)`.
    Bypassed,
    /// The method is not cached.
    Forwarded,
    /// A background refresh gave a new value.
    Refreshed,
    /// A background refresh returned `Err` or panicked.
    RefreshFailed,
    /// Entries were invalidated.
    Invalidated(Invalidated),
    /// The engine failed, or a key or value could not be encoded or decoded.
    EngineError,
}

/// Where a hit was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Level {
    /// This thread's few hottest entries.
    L0,
    /// The table that threads share, which is all of the default engine.
    L1,
    /// Any other engine.
    L2,
}

/// What an invalidation named.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Invalidated {
    /// One entry, through `invalidate` or `set`.
    Entry,
    /// Every entry of one method.
    Method,
    /// The entries with a tag, in one proxy or throughout a scope.
    Tag,
    /// Every entry of the proxy.
    All,
    /// A scope that the proxy is in.
    Scope,
}

impl Outcome {
    /// A lower-case name, as logs and metrics show it.
    #[must_use]
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Hit(_) => "hit",
            Self::Miss => "miss",
            Self::Error => "error",
            Self::Abandoned => "abandoned",
            Self::Joined => "joined",
            Self::Stale => "stale",
            Self::Bypassed => "bypassed",
            Self::Forwarded => "forwarded",
            Self::Refreshed => "refreshed",
            Self::RefreshFailed => "refresh_failed",
            Self::Invalidated(_) => "invalidated",
            Self::EngineError => "engine_error",
        }
    }
}

impl Invalidated {
    /// A lower-case name, as logs and metrics show it.
    #[must_use]
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Entry => "entry",
            Self::Method => "method",
            Self::Tag => "tag",
            Self::All => "all",
            Self::Scope => "scope",
        }
    }
}
