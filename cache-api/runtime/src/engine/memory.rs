//! The default engine.

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::{CacheEngine, CallSites, Object};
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
/// To let proxies share one capacity, or named proxies share entries, put it in an `Arc`.
pub struct MemoryEngine {
    /// A proxy uses this directly. The rest serves an engine of the user's that wraps this one.
    table: Arc<Table>,
    site: OnceLock<Arc<Site>>,
    call_sites: OnceLock<CallSites>,
}

/// The key of an object that was given to [`CacheEngine::set`]: its own entry.
#[derive(Clone)]
struct Call(EntryRef);

impl PartialEq for Call {
    fn eq(&self, other: &Self) -> bool {
        self.0.is_same_call(&other.0)
    }
}

impl Eq for Call {}

/// Reports that object's eviction when it is dropped.
struct Held(Object, Option<CallSites>);

impl Drop for Held {
    fn drop(&mut self) {
        self.1.iter().for_each(|call_sites| call_sites.evicted(&self.0));
    }
}

impl MemoryEngine {
    /// An engine for `capacity` entries, or that much total `weight`.
    #[must_use]
    pub fn new(capacity: u64) -> Self {
        let table = Arc::new(Table::new(capacity));
        Self { table, site: OnceLock::new(), call_sites: OnceLock::new() }
    }

    /// An engine that evicts nothing: entries leave only when they expire or are invalidated.
    #[must_use]
    pub fn unbounded() -> Self {
        Self::new(u64::MAX)
    }

    fn find(&self, key: &Key) -> Option<EntryRef> {
        let call = key.call()?;
        let is_for_call =
            |entry: &EntryRef| entry.key::<Call, Held>().is_some_and(|it| it.0.is_same_call(call));
        self.table.find(call.hash(), is_for_call).pop()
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
        let found = self.find(key).inspect(|entry| _ = self.table.note_use(entry));
        Ok(found.map(|entry| entry.value::<Call, Held>().0.clone()))
    }

    /// An object carries its key and its deadline.
    fn set(&self, _key: Key, value: Object, _ttl: Duration) -> Result<(), EngineError> {
        let site = self.site.get_or_init(|| Arc::new(Site::of_nobody()));
        let entry = EntryRef::for_key::<_, Held>(site, value.0.hash(), Call(value.0.clone()));
        let (weight, call_sites) = (value.weight(), self.call_sites.get().cloned());
        call_sites.iter().for_each(|call_sites| call_sites.stored(&value));
        let _new = entry.set::<Call, _>(Held(value, call_sites));
        entry.make_ready(Lifetime::new(Moment::NEVER, Moment::NEVER), weight, 0);
        self.table.replace(&entry);
        self.table.admit(&entry);
        Ok(())
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.find(key).inspect(|entry| _ = self.table.remove(entry));
        Ok(())
    }

    fn purge(&self) -> Result<(), EngineError> {
        let spent = self.table.kept().into_iter().filter(|entry| entry.is_spent());
        spent.for_each(|entry| _ = self.table.remove(&entry));
        Ok(())
    }

    fn call_sites(&self) -> Option<CallSites> {
        Some(self.call_sites.get_or_init(|| CallSites::new(self.table.capacity())).clone())
    }

    fn own_table(&self) -> Option<Arc<Table>> {
        Some(Arc::clone(&self.table))
    }
}

impl fmt::Debug for MemoryEngine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let capacity = self.table.capacity();
        f.debug_struct("MemoryEngine").field("capacity", &capacity).finish_non_exhaustive()
    }
}
