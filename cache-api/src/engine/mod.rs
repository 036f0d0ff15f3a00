//! The trait that engines implement.

mod identity;

use std::sync::Arc;
use std::time::Duration;

pub use self::identity::Identity;
use crate::error::EngineError;
use crate::key::Key;

/// Where entries are kept.
///
/// The three required methods make a complete engine: expiry, single loads, scopes and tags all
/// work on top of them. An error or a panic costs only the caching of that call.
pub trait CacheEngine: Send + Sync + 'static {
    /// [`Object`](crate::Object) for an engine in the process; `Vec<u8>` for a store.
    type Value;

    /// The value last set for `key`, if the engine still has it.
    ///
    /// # Errors
    /// When the engine cannot tell. The call goes on as a miss.
    fn get(&self, key: &Key) -> Result<Option<Self::Value>, EngineError>;

    /// Keeps `value` under `key`. It is of no use after `ttl`, which is more than zero and at
    /// most a hundred years; the engine may drop it sooner, or keep it longer.
    ///
    /// # Errors
    /// When the value could not be kept.
    fn set(&self, key: Key, value: Self::Value, ttl: Duration) -> Result<(), EngineError>;

    /// Forgets `key`. A key that is absent is no error.
    ///
    /// # Errors
    /// When the value may still be there.
    fn remove(&self, key: &Key) -> Result<(), EngineError>;

    /// Frees what has expired, for [`Cache::purge`](crate::Cache::purge). Does nothing by default.
    ///
    /// # Errors
    /// When the engine could not do it.
    fn purge(&self) -> Result<(), EngineError> {
        Ok(())
    }

    /// Tells two handles of one engine from two engines.
    #[doc(hidden)]
    fn identity(&self) -> Option<Identity> {
        None
    }
}

/// The longest TTL an engine is given, so that adding it to the present cannot overflow.
pub(crate) const LONGEST_TTL: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);

impl<E: CacheEngine + ?Sized> CacheEngine for Arc<E> {
    type Value = E::Value;

    fn get(&self, key: &Key) -> Result<Option<Self::Value>, EngineError> {
        E::get(self, key)
    }

    fn set(&self, key: Key, value: Self::Value, ttl: Duration) -> Result<(), EngineError> {
        E::set(self, key, value, ttl)
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        E::remove(self, key)
    }

    fn purge(&self) -> Result<(), EngineError> {
        E::purge(self)
    }

    fn identity(&self) -> Option<Identity> {
        E::identity(self).or_else(|| Some(Identity::of_arc(self)))
    }
}
