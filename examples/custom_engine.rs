//! An engine of your own: a hash table, with a queue that evicts the oldest entry first.
//!
//! Three methods make an engine. Expiry, single loads, tags and scopes all work on top of them.
//!
//! ```text
//! cargo run --example custom_engine
//! ```

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use cache_api::{CacheEngine, EngineError, Error, Key, Object, Proxy, cached_proxy};

struct FifoEngine {
    capacity: usize,
    entries: Mutex<Entries>,
}

#[derive(Default)]
struct Entries {
    table: HashMap<Key, Object>,
    oldest_first: VecDeque<Key>,
}

impl FifoEngine {
    fn new(capacity: usize) -> Self {
        Self { capacity, entries: Mutex::default() }
    }

    fn entries(&self) -> Result<MutexGuard<'_, Entries>, EngineError> {
        self.entries.lock().map_err(|_| EngineError::new("the table's lock is poisoned"))
    }
}

impl CacheEngine for FifoEngine {
    type Value = Object;

    fn get(&self, key: &Key) -> Result<Option<Object>, EngineError> {
        Ok(self.entries()?.table.get(key).cloned())
    }

    // An `Object` knows its own deadline, so an engine may ignore the TTL.
    fn set(&self, key: Key, value: Object, _ttl: Duration) -> Result<(), EngineError> {
        let mut entries = self.entries()?;
        if entries.table.insert(key.clone(), value).is_none() {
            entries.oldest_first.push_back(key);
        }
        if entries.table.len() > self.capacity
            && let Some(oldest) = entries.oldest_first.pop_front()
        {
            entries.table.remove(&oldest);
        }
        Ok(())
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        let mut entries = self.entries()?;
        if entries.table.remove(key).is_some() {
            entries.oldest_first.retain(|queued| queued != key);
        }
        Ok(())
    }
}

struct Geocoder;

#[cached_proxy(ttl = "1h")]
impl Geocoder {
    fn country(&self, city: &str) -> Option<&'static str> {
        std::thread::sleep(Duration::from_millis(100));
        match city {
            "Oslo" => Some("Norway"),
            "Lima" => Some("Peru"),
            "Accra" => Some("Ghana"),
            _ => None,
        }
    }
}

fn main() -> Result<(), Error> {
    let geocoder = CachedGeocoder::wrap(Geocoder).engine(FifoEngine::new(2)).build()?;

    println!("The engine has room for two, so Accra pushes Oslo out.\n");
    for city in ["Oslo", "Lima", "Oslo", "Accra", "Lima", "Oslo"] {
        let started = Instant::now();
        let country = geocoder.country(city).unwrap_or("unknown");
        let took = started.elapsed();
        println!("{city:<6} {country:<7} {took:>9.1?}");
    }

    println!("\n{}", geocoder.cache().stats());
    Ok(())
}
