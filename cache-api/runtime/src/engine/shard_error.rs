//! A failure of one part of a store.

use std::collections::HashSet;
use std::fmt;

use crate::error::EngineError;
use crate::key::Key;

/// Some steps of a request failed, and the rest of the store is unharmed. The engine spares its
/// callers the wait for that part by itself, so the circuit breaker stays out of it.
#[derive(Debug)]
pub(crate) struct ShardError {
    message: String,
    /// The keys of the steps that failed. All other steps took effect.
    pub(crate) keys: HashSet<Key>,
}

impl ShardError {
    #[cfg(feature = "redis-plain")]
    pub(crate) fn on(keys: impl IntoIterator<Item = Key>, message: String) -> EngineError {
        EngineError::new(Self { message, keys: keys.into_iter().collect() })
    }

    pub(crate) fn of(error: &EngineError) -> Option<&Self> {
        error.get_ref().downcast_ref()
    }
}

impl fmt::Display for ShardError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ShardError {}
