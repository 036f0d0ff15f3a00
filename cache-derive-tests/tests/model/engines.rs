//! Engines as a user would write them, with three methods and no regard for `ttl`.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cache_api::{CacheEngine, EngineError, Key, Object};
use fastrand::Rng;

/// While it holds a generator, the engine misbehaves.
#[derive(Clone, Default)]
pub struct Faults(Arc<Mutex<Option<Rng>>>);

#[derive(Clone, Copy)]
enum Fault {
    Refuse,
    /// Does the work, then reports an error.
    LoseReply,
    Panic,
    /// For a read: the entry is gone, another key's, or damaged.
    Evict,
    Confuse,
    Damage(usize),
}

impl Faults {
    pub fn set(&self, seed: Option<u64>) {
        *self.0.lock().unwrap() = seed.map(Rng::with_seed);
    }

    fn draw(&self) -> Option<Fault> {
        let mut rng = self.0.lock().unwrap();
        let rng = rng.as_mut()?;
        let damage = Fault::Damage(rng.usize(..));
        let all = [Fault::Refuse, Fault::LoseReply, Fault::Panic, Fault::Evict, Fault::Confuse];
        let faults: Vec<_> = all.into_iter().chain([damage]).collect();
        faults.get(rng.usize(..faults.len() * 2)).copied()
    }
}

pub trait Damage: Clone + Send + Sync + 'static {
    fn damage(&mut self, _place: usize) {}
}

impl Damage for Object {}

impl Damage for Vec<u8> {
    fn damage(&mut self, place: usize) {
        let index = place % self.len();
        self[index] ^= 1;
    }
}

#[derive(Clone)]
pub struct Map<V> {
    entries: Arc<Mutex<Entries<V>>>,
    faults: Faults,
}

struct Entries<V> {
    by_key: HashMap<Key, V>,
    latest: Option<Key>,
}

impl<V> Map<V> {
    pub fn new(faults: &Faults) -> Self {
        let entries = Entries { by_key: HashMap::new(), latest: None };
        Self { entries: Arc::new(Mutex::new(entries)), faults: faults.clone() }
    }

    fn attempt<T>(
        &self,
        work: impl FnOnce(&mut Entries<V>, Option<Fault>) -> T,
    ) -> Result<T, EngineError> {
        let fault = self.faults.draw();
        match fault {
            Some(Fault::Refuse) => return Err(EngineError::new("refused")),
            Some(Fault::Panic) => std::panic::resume_unwind(Box::new("broken")),
            _ => {}
        }
        let output = work(&mut self.entries.lock().unwrap(), fault);
        match fault {
            Some(Fault::LoseReply) => Err(EngineError::new("no reply")),
            _ => Ok(output),
        }
    }
}

impl<V: Damage> CacheEngine for Map<V> {
    type Value = V;

    fn get(&self, key: &Key) -> Result<Option<V>, EngineError> {
        self.attempt(|entries, fault| match fault {
            Some(Fault::Evict) => entries.by_key.remove(key).and(None),
            Some(Fault::Confuse) => entries.by_key.get(entries.latest.as_ref()?).cloned(),
            Some(Fault::Damage(place)) => entries.by_key.get_mut(key).map(|value| {
                value.damage(place);
                value.clone()
            }),
            _ => entries.by_key.get(key).cloned(),
        })
    }

    fn set(&self, key: Key, value: V, _: Duration) -> Result<(), EngineError> {
        self.attempt(|entries, _| {
            entries.latest = Some(key.clone());
            entries.by_key.insert(key, value);
        })
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.attempt(|entries, _| drop(entries.by_key.remove(key)))
    }
}
