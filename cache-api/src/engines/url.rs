//! Choosing an engine by URL.

use std::sync::Arc;

use super::{Chosen, MemoryEngine, NullEngine};
use crate::error::Error;

/// Errors quote only the scheme: the rest of a URL may hold a password.
pub(crate) fn open(url: &str) -> Result<Chosen, Error> {
    let (scheme, rest) = url.trim().split_once("://").unwrap_or_default();
    match scheme.to_ascii_lowercase().as_str() {
        "memory" => Ok(Chosen::Objects(Arc::new(memory(rest)?))),
        "none" if rest.is_empty() => Ok(Chosen::Objects(Arc::new(NullEngine))),
        _ => Err(Error::Config(
            "an engine URL is `memory://`, `none://`, `redis://..`, `rediss://..` or `sqlite://..`"
                .to_owned(),
        )),
    }
}

fn memory(options: &str) -> Result<MemoryEngine, Error> {
    if options.is_empty() {
        return Ok(MemoryEngine::default());
    }
    let capacity = options.strip_prefix("?capacity=").and_then(|number| number.parse().ok());
    capacity.map(MemoryEngine::new).ok_or_else(|| {
        Error::Config("write `memory://`, or with a size, `memory://?capacity=50000`".to_owned())
    })
}
