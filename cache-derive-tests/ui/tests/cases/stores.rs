use std::time::Duration;

use cache_api::{CacheEngine, EngineError, Key, Proxy, cached_proxy};

struct Bytes;

impl CacheEngine for Bytes {
    type Value = Vec<u8>;

    fn get(&self, _: &Key) -> Result<Option<Vec<u8>>, EngineError> { Ok(None) }
    fn set(&self, _: Key, _: Vec<u8>, _: Duration) -> Result<(), EngineError> { Ok(()) }
    fn remove(&self, _: &Key) -> Result<(), EngineError> { Ok(()) }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Id;

#[derive(Clone)]
struct Row;

struct Connection;

struct Stored;

#[cached_proxy(serde, engine = Bytes)]
impl Stored {
    fn argument(&self, _id: Id) -> u8 { 0 }

    fn no_key_at_all(&self, _connection: &Connection) -> u8 { 0 }

    fn result(&self) -> Result<Row, u8> { Ok(Row) }
}

#[cached_proxy(extend)]
impl Stored {
    fn extended(&self, _connection: &Connection) -> u8 { 0 }
}

struct Plain;

#[cached_proxy]
impl Plain {}

fn main() {
    let _ = CachedPlain::wrap(Plain).engine(Bytes).name("plain").build();
}
