//! Choosing an engine by URL.

use std::sync::Arc;

use super::any_engine::AnyEngine;
use crate::engine::{MemoryEngine, NullEngine};
use crate::error::Error;
use crate::table::DEFAULT_CAPACITY;

/// Errors quote only the scheme: the rest of a URL may hold a password.
pub(crate) fn open(url: &str) -> Result<AnyEngine, Error> {
    let url = url.trim();
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    match scheme.to_ascii_lowercase().as_str() {
        "memory" => Ok(AnyEngine::Objects(Arc::new(MemoryEngine::new(capacity("memory", rest)?)))),
        #[cfg(feature = "moka")]
        "moka" => {
            let engine = crate::engine::MokaEngine::new(capacity("moka", rest)?);
            Ok(AnyEngine::Objects(Arc::new(engine)))
        }
        #[cfg(not(feature = "moka"))]
        "moka" => Err(missing_feature("the `moka` feature")),
        "none" if rest.is_empty() => Ok(AnyEngine::Objects(Arc::new(NullEngine))),
        #[cfg(feature = "redis-plain")]
        "redis" | "rediss" | "redis+sentinel" | "rediss+sentinel" => {
            Ok(AnyEngine::Bytes(Arc::new(super::redis::RedisEngine::open(url)?)))
        }
        #[cfg(not(feature = "redis-plain"))]
        "redis" | "rediss" | "redis+sentinel" | "rediss+sentinel" => {
            Err(missing_feature("`redis-plain`, `redis-rustls` or the `redis` feature"))
        }
        #[cfg(feature = "sqlite-unbundled")]
        "sqlite" => Ok(AnyEngine::Bytes(Arc::new(sqlite(rest)?))),
        #[cfg(not(feature = "sqlite-unbundled"))]
        "sqlite" => Err(missing_feature("the `sqlite` feature")),
        _ => Err(Error::Config(
            "an engine URL is `memory://`, `moka://`, `none://`, `redis://..`, `rediss://..`, \
             `redis+sentinel://..` or `sqlite://..`"
                .to_owned(),
        )),
    }
}

fn capacity(scheme: &str, options: &str) -> Result<u64, Error> {
    if options.is_empty() {
        return Ok(DEFAULT_CAPACITY);
    }
    options.strip_prefix("?capacity=").and_then(|number| number.parse().ok()).ok_or_else(|| {
        Error::Config(format!("write `{scheme}://`, or with a size, `{scheme}://?capacity=50000`"))
    })
}

/// The path is taken as written, so that a program can put any path after `sqlite://`.
#[cfg(feature = "sqlite-unbundled")]
fn sqlite(rest: &str) -> Result<super::sqlite::SqliteEngine, Error> {
    let bad = |problem: &str| Error::Config(format!("bad SQLite URL: {problem}"));
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    match path {
        "" => return Err(bad("put a file's path after `sqlite://`")),
        ":memory:" => return Err(bad("for a cache in memory, use `memory://`")),
        _ => {}
    }
    let mut max_size = None;
    let mut timeout = None;
    for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
        let (name, value) = parameter.split_once('=').unwrap_or((parameter, ""));
        let number = value.parse().map_err(|_| bad(&format!("`{name}` must be a whole number")));
        match name {
            "max_size" => max_size = Some(number?),
            "timeout_ms" => timeout = Some(std::time::Duration::from_millis(number?)),
            _ => {
                return Err(bad(&format!(
                    "no parameter is named `{name}`; use max_size or timeout_ms"
                )));
            }
        }
    }
    let mut engine = super::sqlite::SqliteEngine::open(path)?;
    if let Some(bytes) = max_size {
        engine = engine.max_size(bytes);
    }
    if let Some(timeout) = timeout {
        engine = engine.timeout(timeout);
    }
    Ok(engine)
}

#[cfg(not(all(feature = "moka", feature = "redis-plain", feature = "sqlite-unbundled")))]
fn missing_feature(which: &str) -> Error {
    Error::Config(format!("this engine is not compiled in; turn on {which} of cache-api"))
}
