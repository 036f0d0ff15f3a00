//! What can go wrong when building or controlling a cache. A cached call itself never fails.

use std::error::Error as StdError;
use std::fmt;
use std::sync::Arc;

/// Why a proxy could not be built, or an invalidation or `set` could not be carried out.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Error {
    /// No method of the proxy has this name.
    #[non_exhaustive]
    UnknownMethod {
        /// The name that was given.
        name: String,
        /// The names that would have been accepted.
        known: Vec<String>,
    },
    /// The settings do not fit together. The text says how to mend them.
    Config(String),
    /// The engine failed, or a value could not be stored in it.
    Engine(EngineError),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownMethod { name, known } if known.is_empty() => {
                write!(f, "no cached method is named `{name}`; this proxy caches none")
            }
            Self::UnknownMethod { name, known } => {
                write!(f, "no cached method is named `{name}`; use one of: {}", known.join(", "))
            }
            Self::Config(problem) => f.write_str(problem),
            Self::Engine(error) => error.fmt(f),
        }
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        match self {
            Self::Engine(error) => error.source(),
            _ => None,
        }
    }
}

impl From<EngineError> for Error {
    fn from(error: EngineError) -> Self {
        Self::Engine(error)
    }
}

/// A failure of a [`CacheEngine`](crate::CacheEngine).
#[derive(Debug, Clone)]
pub struct EngineError(Arc<dyn StdError + Send + Sync>);

impl EngineError {
    /// Wraps any error or string.
    pub fn new(cause: impl Into<Box<dyn StdError + Send + Sync>>) -> Self {
        Self(cause.into().into())
    }

    /// The wrapped error, for downcasting.
    #[must_use]
    pub fn get_ref(&self) -> &(dyn StdError + Send + Sync + 'static) {
        &*self.0
    }
}

impl fmt::Display for EngineError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl StdError for EngineError {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        self.0.source()
    }
}
