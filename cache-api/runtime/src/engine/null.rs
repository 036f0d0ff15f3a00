//! The engine that turns caching off.

use std::time::Duration;

use super::cache_engine::CacheEngine;
use super::object::Object;
use crate::error::EngineError;
use crate::key::Key;

/// Keeps nothing. Callers that ask for one key at the same time still share one load.
#[derive(Clone, Copy, Debug, Default)]
pub struct NullEngine;

impl CacheEngine for NullEngine {
    type Value = Object;

    fn get(&self, _: &Key) -> Result<Option<Object>, EngineError> {
        Ok(None)
    }

    fn set(&self, _: Key, _: Object, _: Duration) -> Result<(), EngineError> {
        Ok(())
    }

    fn remove(&self, _: &Key) -> Result<(), EngineError> {
        Ok(())
    }
}
