//! The trait that engines implement.

use std::sync::Arc;
use std::time::Duration;

use super::broadcast::Broadcast;
use super::call_sites::CallSites;
use super::identity::{Identity, Stamp};
use super::operation::Operation;
use crate::error::EngineError;
use crate::key::Key;
use crate::sys::mode::BoxFuture;
use crate::table::Table;

/// Where entries are kept.
///
/// The three required methods make a complete engine: expiry, single loads, scopes and tags all
/// work on top of them. An error or a panic costs only the caching of that call.
///
/// This one is a store, since it holds bytes:
///
/// ```
/// use cache_api::{CacheEngine, EngineError, Key, Proxy, cached_proxy};
/// use std::collections::HashMap;
/// use std::sync::{Arc, Mutex};
/// use std::time::Duration;
///
/// #[derive(Default)]
/// struct MapStore(Mutex<HashMap<String, Vec<u8>>>);
///
/// impl CacheEngine for MapStore {
///     type Value = Vec<u8>;
///
///     fn get(&self, key: &Key) -> Result<Option<Vec<u8>>, EngineError> {
///         Ok(self.0.lock().unwrap().get(&key.to_string()).cloned())
///     }
///
///     fn set(&self, key: Key, value: Vec<u8>, _ttl: Duration) -> Result<(), EngineError> {
///         self.0.lock().unwrap().insert(key.to_string(), value);
///         Ok(())
///     }
///
///     fn remove(&self, key: &Key) -> Result<(), EngineError> {
///         self.0.lock().unwrap().remove(&key.to_string());
///         Ok(())
///     }
/// }
///
/// struct Prices;
///
/// #[cached_proxy(serde)]
/// impl Prices {
///     fn price(&self, item: u32) -> u32 { item * 100 }
/// }
///
/// let store = Arc::new(MapStore::default());
/// let first = CachedPrices::wrap(Prices).engine(store.clone()).name("eu").build()?;
/// first.price(7);
///
/// let second = CachedPrices::wrap(Prices).engine(store).name("eu").build()?;
/// assert_eq!(second.entries().price(7).peek(), Some(700));
/// # Ok::<(), cache_api::Error>(())
/// ```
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

    /// Lets call-site caches answer hits in this engine's place. It is for an
    /// [`Object`](crate::Object) engine that reports its evictions. By default there are none, and
    /// the engine sees every call.
    fn call_sites(&self) -> Option<CallSites> {
        None
    }

    /// If the engine is nothing but a table, that table. Proxies then use it directly, and never
    /// call `get` or `set`.
    #[doc(hidden)]
    fn own_table(&self) -> Option<Arc<Table>> {
        None
    }

    /// Equal for two handles of one engine. `None` if this is the engine's only handle.
    #[doc(hidden)]
    fn identity(&self) -> Option<Identity> {
        None
    }

    /// The state of a store's contents, by which repeated hits can skip the store. It must not
    /// wait, since async calls ask for it too.
    #[doc(hidden)]
    fn __stamp(&self) -> Option<Stamp> {
        None
    }
}

/// The first part of every key in a store. An engine may put a prefix of its own in its place.
pub const PREFIX: &str = "cache";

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
        if let Some(identity) = E::identity(self) {
            return Some(identity);
        }
        // A `MemoryEngine` goes by its table once it has been cloned. In an `Arc` it does so from
        // the start, or cloning it later would part the proxies built before from those after.
        match E::own_table(self) {
            Some(table) => Some(Identity::of_arc(&table)),
            None => Some(Identity::of_arc(self)),
        }
    }

    fn __stamp(&self) -> Option<Stamp> {
        E::__stamp(self)
    }
}
