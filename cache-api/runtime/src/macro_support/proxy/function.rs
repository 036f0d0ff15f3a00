//! Opening the cache of a free function.

use std::any::TypeId;
use std::sync::Arc;
use std::time::Duration;

use super::declared::EngineValue;
use crate::backends::{AnyEngine, url};
use crate::engine::{CacheEngine, NullEngine};
use crate::error::EngineError;
use crate::key::Key;
use crate::macro_support::probe::stored::Stored;
use crate::method::Family;
use crate::sharing::{Cache, Settings};

const HAS_TWIN: &str = "runs uncached, for a store could not tell it from another function of that \
    name in the same place; give each its own `name` in `#[cached(..)]`";

/// `marker` is a type of the function's own, so that no other shares its entries in the process.
pub fn open(
    family: &'static Family,
    marker: TypeId,
    engine: Option<AnyEngine>,
    name: Option<&str>,
) -> Cache {
    let function = family.origin.type_name;
    let (engine, name) = match (engine, name) {
        (engine @ Some(AnyEngine::Bytes(_)), None) => match family.function_name() {
            Some(name) => (engine, Some(name)),
            None => {
                let error = EngineError::new(format!("`{function}` {HAS_TWIN}"));
                (Some(AnyEngine::Bytes(Arc::new(Unopened(error)))), Some(function.to_owned()))
            }
        },
        (engine, name) => (engine, name.map(str::to_owned)),
    };
    Cache::open(family, marker, Settings { engine, name, ..Settings::default() })
}

pub fn any_engine<E: CacheEngine<Value: EngineValue<Stored>>>(engine: E) -> Option<AnyEngine> {
    Some(E::Value::choose(Arc::new(engine)))
}

/// A function has no `build` to return an error from, so it is reported, and calls run uncached.
pub fn open_url(
    family: &'static Family,
    marker: TypeId,
    (url, has_serde): (impl AsRef<str>, bool),
    name: Option<&str>,
) -> Cache {
    let problem = match url::open(url.as_ref()) {
        Ok(AnyEngine::Bytes(_)) if !has_serde => {
            "it keeps results outside the process; add `serde` to `#[cached(..)]`".to_owned()
        }
        Ok(engine) => return open(family, marker, Some(engine), name),
        Err(error) => error.to_string(),
    };
    let function = family.origin.type_name;
    let error = EngineError::new(format!(
        "`{function}` runs uncached, for its `engine_url` cannot be used: {problem}"
    ));
    if has_serde {
        return open(family, marker, Some(AnyEngine::Bytes(Arc::new(Unopened(error)))), name);
    }
    let cache = open(family, marker, Some(AnyEngine::Objects(Arc::new(NullEngine))), name);
    cache.0.config.reporter.fault(None, &error);
    cache
}

/// Fails as a store that is down does, so that no invalidation claims to have reached it.
struct Unopened(EngineError);

impl CacheEngine for Unopened {
    type Value = Vec<u8>;

    fn get(&self, _: &Key) -> Result<Option<Vec<u8>>, EngineError> {
        Err(self.0.clone())
    }

    fn set(&self, _: Key, _: Vec<u8>, _: Duration) -> Result<(), EngineError> {
        Err(self.0.clone())
    }

    fn remove(&self, _: &Key) -> Result<(), EngineError> {
        Err(self.0.clone())
    }
}
