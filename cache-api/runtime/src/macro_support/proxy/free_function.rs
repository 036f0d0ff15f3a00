//! Opening the cache of a free function.

use std::any::TypeId;
use std::sync::Arc;
use std::time::Duration;

use crate::api::cache::Cache;
use crate::api::reach::{EngineValue, Stored};
use crate::backends::{AnyEngine, url};
use crate::engine::{CacheEngine, NullEngine};
use crate::error::EngineError;
use crate::key::Key;
use crate::method::Family;
use crate::sharing::Settings;

const HAS_TWIN: &str = "runs uncached, for a store could not tell it from another function of that \
    name in the same place; give each its own `name` in `#[cached(..)]`";

/// `marker` is a type of the function's own, so that no other shares its entries in the process.
pub fn open(
    family: &'static Family,
    marker: TypeId,
    mut engine: Option<AnyEngine>,
    name: Option<&str>,
) -> Cache {
    let mut name = name.map(str::to_owned);
    // A store needs a name. Without the `name` option, a function is known by where it stands.
    if name.is_none() && matches!(engine, Some(AnyEngine::Bytes(_))) {
        name = family.function_name();
        if name.is_none() {
            let function = family.origin.type_name;
            let error = EngineError::new(format!("`{function}` {HAS_TWIN}"));
            engine = Some(AnyEngine::Bytes(Arc::new(Unopened(error))));
            name = Some(function.to_owned());
        }
    }
    Cache::open(family, marker, Settings { engine, name, ..Settings::default() })
}

/// The value of the `engine` option of a function that has `serde`.
pub fn any_engine<E: CacheEngine<Value: EngineValue<Stored>>>(engine: E) -> Option<AnyEngine> {
    Some(E::Value::choose(Arc::new(engine)))
}

/// Opens the cache of a function that has `engine_url`. A function has no `build` to return an
/// error from, so a bad URL is reported as a fault, and calls run uncached.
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

/// Stands in for a store that could not be opened. It fails as a store that is down does, so that
/// no invalidation claims to have reached the real one.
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
