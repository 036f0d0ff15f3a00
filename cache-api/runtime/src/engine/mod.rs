//! The trait that engines implement.

mod broadcast;
mod call_sites;
mod identity;
mod memory;
#[cfg(feature = "moka")]
mod moka;
mod null;
mod object;
mod operation;
mod shard_error;

use std::sync::Arc;
use std::time::Duration;

pub use self::broadcast::{Broadcast, Near, Subscriber};
pub use self::call_sites::CallSites;
pub use self::identity::{Identity, Stamp};
pub use self::memory::MemoryEngine;
#[cfg(feature = "moka")]
pub use self::moka::MokaEngine;
pub use self::null::NullEngine;
pub use self::object::Object;
pub(crate) use self::object::deferring_drops;
pub use self::operation::Operation;
pub(crate) use self::operation::{ByteOperation, Reply};
pub(crate) use self::shard_error::ShardError;
use crate::error::EngineError;
use crate::key::Key;
use crate::sys::mode::BoxFuture;
use crate::table::Table;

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

    /// [`get`](Self::get) for async methods. The default calls `get`, so an engine that waits
    /// for a network should override the `_async` methods.
    fn get_async<'a>(
        &'a self,
        key: &'a Key,
    ) -> BoxFuture<'a, Result<Option<Self::Value>, EngineError>>
    where
        Self::Value: Send,
    {
        Box::pin(async move { self.get(key) })
    }

    /// [`set`](Self::set) for async methods. The default calls `set`.
    fn set_async(
        &self,
        key: Key,
        value: Self::Value,
        ttl: Duration,
    ) -> BoxFuture<'_, Result<(), EngineError>>
    where
        Self::Value: Send,
    {
        Box::pin(async move { self.set(key, value, ttl) })
    }

    /// [`remove`](Self::remove) for async methods. The default calls `remove`.
    fn remove_async<'a>(&'a self, key: &'a Key) -> BoxFuture<'a, Result<(), EngineError>> {
        Box::pin(async move { self.remove(key) })
    }

    /// [`purge`](Self::purge) for async callers. The default calls `purge`.
    fn purge_async(&self) -> BoxFuture<'_, Result<(), EngineError>> {
        Box::pin(async move { self.purge() })
    }

    /// Carries out `operations` and returns one reply for each [`Operation::Get`], in order.
    ///
    /// A byte engine is always reached through this method or its async twin, so overriding it
    /// makes a hit one round trip. Steps take effect in order, except that neighbours of one kind
    /// on different keys may overlap. The batch need not be a transaction, but unless a `Get` and
    /// the `Set` of that key right after it are one step, `#[updates]` can miss an invalidation.
    ///
    /// The default calls `get`, `set` and `remove`, and skips `Prolong` and `Expire`.
    ///
    /// # Errors
    /// When any step failed. Others may have taken effect.
    fn batch(
        &self,
        operations: Vec<Operation<Self::Value>>,
    ) -> Result<Vec<Option<Self::Value>>, EngineError> {
        let mut replies = Vec::new();
        for operation in operations {
            match operation {
                Operation::Get(key) => replies.push(self.get(&key)?),
                Operation::Set { key, value, ttl } => self.set(key, value, ttl)?,
                Operation::Remove(key) => self.remove(&key)?,
                Operation::SetIfAbsent { key, value, ttl } => {
                    if self.get(&key)?.is_none() {
                        self.set(key, value, ttl)?;
                    }
                }
                Operation::Prolong { .. } | Operation::Expire { .. } => {}
            }
        }
        Ok(replies)
    }

    /// [`batch`](Self::batch) for async methods. The default calls the other `_async` methods,
    /// or `batch` if the engine [supports leases](Self::supports_leases).
    fn batch_async(
        &self,
        operations: Vec<Operation<Self::Value>>,
    ) -> BoxFuture<'_, Result<Vec<Option<Self::Value>>, EngineError>>
    where
        Self::Value: Send,
    {
        Box::pin(async move {
            if self.supports_leases() {
                return self.batch(operations);
            }
            let mut replies = Vec::new();
            for operation in operations {
                match operation {
                    Operation::Get(key) => replies.push(self.get_async(&key).await?),
                    Operation::Set { key, value, ttl } => self.set_async(key, value, ttl).await?,
                    Operation::Remove(key) => self.remove_async(&key).await?,
                    Operation::SetIfAbsent { key, value, ttl } => {
                        if self.get_async(&key).await?.is_none() {
                            self.set_async(key, value, ttl).await?;
                        }
                    }
                    Operation::Prolong { .. } | Operation::Expire { .. } => {}
                }
            }
            Ok(replies)
        })
    }

    /// Whether processes can agree through this byte engine on which of them loads a key.
    ///
    /// Return true only if [`batch`](Self::batch) carries out every kind of [`Operation`], each
    /// step atomically across processes, and a key reads as absent once its `ttl` has passed.
    fn supports_leases(&self) -> bool {
        false
    }

    /// The channel on which invalidations reach other processes' memory levels.
    #[doc(hidden)]
    fn broadcast(&self) -> Option<&dyn Broadcast> {
        None
    }

    /// Lets call-site caches answer hits in this engine's place. For [`Object`] engines that
    /// report their evictions; by default there are none, and the engine sees every call.
    fn call_sites(&self) -> Option<CallSites> {
        None
    }

    /// The table that is this whole engine, which proxies then use in its place.
    #[doc(hidden)]
    fn own_table(&self) -> Option<Arc<Table>> {
        None
    }

    /// Tells two handles of one engine from two engines.
    #[doc(hidden)]
    fn identity(&self) -> Option<Identity> {
        None
    }

    /// Lets repeated hits skip a byte engine. It must not wait, since async calls ask it too.
    #[doc(hidden)]
    fn __stamp(&self) -> Option<Stamp> {
        None
    }
}

/// The first part of every key in a store. An engine may put a prefix of its own in its place.
pub const PREFIX: &str = "cache";

/// The longest TTL an engine is given, so that adding it to the present cannot overflow.
pub const LONGEST_TTL: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);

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

    fn get_async<'a>(
        &'a self,
        key: &'a Key,
    ) -> BoxFuture<'a, Result<Option<Self::Value>, EngineError>>
    where
        Self::Value: Send,
    {
        E::get_async(self, key)
    }

    fn set_async(
        &self,
        key: Key,
        value: Self::Value,
        ttl: Duration,
    ) -> BoxFuture<'_, Result<(), EngineError>>
    where
        Self::Value: Send,
    {
        E::set_async(self, key, value, ttl)
    }

    fn remove_async<'a>(&'a self, key: &'a Key) -> BoxFuture<'a, Result<(), EngineError>> {
        E::remove_async(self, key)
    }

    fn purge_async(&self) -> BoxFuture<'_, Result<(), EngineError>> {
        E::purge_async(self)
    }

    fn batch(
        &self,
        operations: Vec<Operation<Self::Value>>,
    ) -> Result<Vec<Option<Self::Value>>, EngineError> {
        E::batch(self, operations)
    }

    fn batch_async(
        &self,
        operations: Vec<Operation<Self::Value>>,
    ) -> BoxFuture<'_, Result<Vec<Option<Self::Value>>, EngineError>>
    where
        Self::Value: Send,
    {
        E::batch_async(self, operations)
    }

    fn supports_leases(&self) -> bool {
        E::supports_leases(self)
    }

    fn broadcast(&self) -> Option<&dyn Broadcast> {
        E::broadcast(self)
    }

    fn call_sites(&self) -> Option<CallSites> {
        E::call_sites(self)
    }

    fn own_table(&self) -> Option<Arc<Table>> {
        E::own_table(self)
    }

    fn identity(&self) -> Option<Identity> {
        E::identity(self).or_else(|| Some(Identity::of_arc(self)))
    }

    fn __stamp(&self) -> Option<Stamp> {
        E::__stamp(self)
    }
}
