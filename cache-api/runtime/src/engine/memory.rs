//! The default engine.
//!
//! A proxy that is given a [`MemoryEngine`] takes its table and works on that directly. The
//! engine's `get`, `set` and `remove` run only when an engine of the user's wraps this one. Each
//! object is then kept in an entry of its own, whose key and value both hold the object.

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::cache_engine::CacheEngine;
use super::call_sites::CallSites;
use super::identity::Identity;
use super::object::Object;
use crate::entry::{EntryRef, Lifetime, Site};
use crate::error::EngineError;
use crate::key::Key;
use crate::sys::clock::Moment;
use crate::table::{DEFAULT_CAPACITY, Table};

/// Keeps entries in this process. The default engine.
///
/// When it is full, it still takes every new key. Expired entries leave first, and then those
/// that were not used again (S3-FIFO), so a scan over many keys does not push out the hot ones.
///
/// Clones are the same engine. Proxies on them share one capacity, and those that also have the
/// same type and name share their entries and invalidations.
///
/// ```
/// use cache_api::{MemoryEngine, Proxy, cached_proxy};
///
/// struct Prices;
///
/// #[cached_proxy]
/// impl Prices {
///     fn price(&self, item: u32) -> u32 { item * 100 }
/// }
///
/// let engine = MemoryEngine::new(50_000);
/// let first = CachedPrices::wrap(Prices).engine(engine.clone()).name("eu").build()?;
/// let second = CachedPrices::wrap(Prices).engine(engine).name("eu").build()?;
///
/// first.price(7);
/// assert_eq!(second.entries().price(7).peek(), Some(700));
/// # Ok::<(), cache_api::Error>(())
/// ```
pub struct MemoryEngine {
    table: Arc<Table>,
    /// Made when the engine is first cloned or wrapped. Until then the engine has no identity,
    /// which spares its one proxy the bookkeeping for others that might share its table.
    common: OnceLock<Arc<CommonToClones>>,
}

/// What the engine needs when another wraps it.
#[derive(Default)]
struct CommonToClones {
    /// The site of the entries that hold objects.
    site: OnceLock<Arc<Site>>,
    call_sites: OnceLock<CallSites>,
}

/// The key under which an object is kept. It is equal for objects of the same call.
#[derive(Clone)]
struct ObjectKey(EntryRef);

impl PartialEq for ObjectKey {
    fn eq(&self, other: &Self) -> bool {
        self.0.is_same_call(&other.0)
    }
}

impl Eq for ObjectKey {}

/// An object that the engine keeps. Dropping it reports the object's eviction.
struct KeptObject {
    object: Object,
    call_sites: Option<CallSites>,
}

impl Drop for KeptObject {
    fn drop(&mut self) {
        if let Some(call_sites) = &self.call_sites {
            call_sites.evicted(&self.object);
        }
    }
}

impl MemoryEngine {
    /// An engine for `capacity` entries, or that much total `weight`.
    #[must_use]
    pub fn new(capacity: u64) -> Self {
        Self { table: Arc::new(Table::new(capacity)), common: OnceLock::new() }
    }

    /// An engine that evicts nothing: entries leave only when they expire or are invalidated.
    #[must_use]
    pub fn unbounded() -> Self {
        Self::new(u64::MAX)
    }

    fn common(&self) -> &Arc<CommonToClones> {
        self.common.get_or_init(Arc::default)
    }

    fn find(&self, key: &Key) -> Option<EntryRef> {
        let call = key.call()?;
        let is_for_call = |entry: &EntryRef| {
            entry.key::<ObjectKey, KeptObject>().is_some_and(|it| it.0.is_same_call(call))
        };
        self.table.find(call.hash(), is_for_call).pop()
    }
}

impl Clone for MemoryEngine {
    fn clone(&self) -> Self {
        Self { table: Arc::clone(&self.table), common: Arc::clone(self.common()).into() }
    }
}

/// Room for 10,000 entries.
impl Default for MemoryEngine {
    fn default() -> Self {
        Self::new(DEFAULT_CAPACITY)
    }
}

impl CacheEngine for MemoryEngine {
    type Value = Object;

    fn get(&self, key: &Key) -> Result<Option<Object>, EngineError> {
        let Some(entry) = self.find(key) else { return Ok(None) };
        self.table.note_use(&entry);
        Ok(Some(entry.value::<ObjectKey, KeptObject>().object.clone()))
    }

    /// An object carries its key and its deadline.
    fn set(&self, _key: Key, object: Object, _ttl: Duration) -> Result<(), EngineError> {
        let common = self.common();
        let site = common.site.get_or_init(|| Arc::new(Site::of_nobody()));
        let key = ObjectKey(object.0.clone());
        let entry = EntryRef::for_key::<_, KeptObject>(site, object.0.hash(), key);
        let weight = object.weight();
        let call_sites = common.call_sites.get().cloned();
        if let Some(call_sites) = &call_sites {
            call_sites.stored(&object);
        }
        // The entry is new, so it has no value yet and this cannot fail.
        let _ = entry.set::<ObjectKey, _>(KeptObject { object, call_sites });
        entry.make_ready(Lifetime::new(Moment::NEVER, Moment::NEVER), weight, 0);
        self.table.replace(&entry);
        self.table.admit(&entry);
        Ok(())
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        if let Some(entry) = self.find(key) {
            self.table.remove(&entry);
        }
        Ok(())
    }

    fn purge(&self) -> Result<(), EngineError> {
        for entry in self.table.kept() {
            if entry.is_spent() {
                self.table.remove(&entry);
            }
        }
        Ok(())
    }

    fn call_sites(&self) -> Option<CallSites> {
        let new = || CallSites::new(self.table.capacity());
        Some(self.common().call_sites.get_or_init(new).clone())
    }

    fn own_table(&self) -> Option<Arc<Table>> {
        Some(Arc::clone(&self.table))
    }

    fn identity(&self) -> Option<Identity> {
        self.common.get().map(|_| Identity::of_arc(&self.table))
    }
}

impl fmt::Debug for MemoryEngine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let capacity = self.table.capacity();
        f.debug_struct("MemoryEngine").field("capacity", &capacity).finish_non_exhaustive()
    }
}
