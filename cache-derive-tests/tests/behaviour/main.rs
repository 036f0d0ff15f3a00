//! What a proxy promises, topic by topic.
//!
//! Every file under `topics` runs twice: with the call-site levels, and on the engine alone.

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
