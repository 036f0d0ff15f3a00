//! Engines whose every step the scheduler can come between.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cache_api::{CacheEngine, CallSites, EngineError, Key, MemoryEngine, Object, Operation};

use crate::scheduler::switch;

/// Evicts its oldest object, and reports that as late as an engine may.
pub struct Objects {
    entries: Mutex<Vec<(Key, Object)>>,
    capacity: usize,
    call_sites: Option<CallSites>,
}

impl Objects {
    pub fn new(capacity: usize, has_call_sites: bool) -> Self {
        let call_sites = has_call_sites.then(|| CallSites::new(capacity as u64));
        Self { entries: Mutex::default(), capacity, call_sites }
    }

    fn replace(&self, key: &Key, value: Option<Object>) {
        switch();
        let mut entries = self.entries.lock().unwrap();
        let mut gone: Vec<_> = entries.extract_if(.., |(listed, _)| listed == key).collect();
        entries.extend(value.map(|value| (key.clone(), value)));
        let excess = entries.len().saturating_sub(self.capacity);
        gone.extend(entries.drain(..excess));
        drop(entries);
        if let Some(call_sites) = &self.call_sites {
            gone.iter().for_each(|(_, object)| call_sites.evicted(object));
        }
    }
}

impl CacheEngine for Objects {
    type Value = Object;

    fn get(&self, key: &Key) -> Result<Option<Object>, EngineError> {
        switch();
        let entries = self.entries.lock().unwrap();
        Ok(entries.iter().find(|(listed, _)| listed == key).map(|(_, object)| object.clone()))
    }

    fn set(&self, key: Key, value: Object, _: Duration) -> Result<(), EngineError> {
        self.call_sites.iter().for_each(|call_sites| call_sites.stored(&value));
        self.replace(&key, Some(value));
        Ok(())
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.replace(key, None);
        Ok(())
    }

    fn call_sites(&self) -> Option<CallSites> {
        self.call_sites.clone()
    }
}

/// The default engine inside one of the user's, so that it is reached through its three methods.
pub struct Wrapped(pub MemoryEngine);

impl CacheEngine for Wrapped {
    type Value = Object;

    fn get(&self, key: &Key) -> Result<Option<Object>, EngineError> {
        self.0.get(key)
    }

    fn set(&self, key: Key, value: Object, ttl: Duration) -> Result<(), EngineError> {
        self.0.set(key, value, ttl)
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.0.remove(key)
    }

    fn purge(&self) -> Result<(), EngineError> {
        self.0.purge()
    }

    fn call_sites(&self) -> Option<CallSites> {
        self.0.call_sites()
    }
}

/// A store in which no real time passes. Each clone counts as another process's connection.
#[derive(Clone)]
pub struct Bytes {
    entries: Arc<Mutex<HashMap<Key, Vec<u8>>>>,
    is_down: Arc<AtomicBool>,
    has_leases: bool,
}

impl Bytes {
    pub fn new(has_leases: bool) -> Self {
        Self { entries: Arc::default(), is_down: Arc::default(), has_leases }
    }

    pub fn set_down(&self, is_down: bool) {
        self.is_down.store(is_down, SeqCst);
    }

    fn step<T>(&self, step: impl FnOnce(&mut HashMap<Key, Vec<u8>>) -> T) -> T {
        switch();
        step(&mut self.entries.lock().unwrap())
    }
}

impl CacheEngine for Bytes {
    type Value = Vec<u8>;

    fn get(&self, key: &Key) -> Result<Option<Vec<u8>>, EngineError> {
        Ok(self.step(|entries| entries.get(key).cloned()))
    }

    fn set(&self, key: Key, value: Vec<u8>, _: Duration) -> Result<(), EngineError> {
        self.step(|entries| entries.insert(key, value));
        Ok(())
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.step(|entries| entries.remove(key));
        Ok(())
    }

    fn batch(&self, steps: Vec<Operation<Vec<u8>>>) -> Result<Vec<Option<Vec<u8>>>, EngineError> {
        if self.is_down.load(SeqCst) {
            return Err(EngineError::new("the store is down"));
        }
        let mut replies = Vec::new();
        let mut steps = steps.into_iter().peekable();
        while let Some(step) = steps.next() {
            match step {
                // `#[updates]` needs a `Get` and the `Set` of that key after it to be one step.
                Operation::Get(key) => {
                    let sets_it =
                        |next: &_| matches!(next, Operation::Set { key: set, .. } if *set == key);
                    replies.push(match steps.next_if(sets_it) {
                        Some(Operation::Set { value, .. }) => {
                            self.step(|entries| entries.insert(key, value))
                        }
                        _ => self.get(&key)?,
                    });
                }
                Operation::Set { key, value, ttl } => self.set(key, value, ttl)?,
                Operation::Remove(key) => self.remove(&key)?,
                Operation::SetIfAbsent { key, value, .. } if self.has_leases => {
                    self.step(|entries| _ = entries.entry(key).or_insert(value));
                }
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

    fn supports_leases(&self) -> bool {
        self.has_leases
    }
}
