//! What a proxy promises, topic by topic.
//!
//! Every file under `topics` runs on the default engine, on one that sees every call, and on moka.

#![expect(clippy::duplicate_mod, reason = "the topics are compiled once for each engine")]

mod own_engines;
mod support;

#[path = "."]
mod with_call_sites {
    type Engine = cache_api::MemoryEngine;
    const CALL_SITES: bool = true;

    mod topics;
}

#[path = "."]
mod without_call_sites {
    type Engine = crate::support::PlainEngine;
    const CALL_SITES: bool = false;

    mod topics;
}

#[cfg(feature = "moka")]
#[path = "."]
mod on_moka {
    type Engine = cache_api::MokaEngine;
    const CALL_SITES: bool = true;

    mod topics;
}
