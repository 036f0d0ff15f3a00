//! Whether a proxy's results may leave the process, and so which engines it can use.

use std::sync::Arc;

use crate::backends::AnyEngine;
use crate::engine::{CacheEngine, Object};

/// The reach of a proxy whose results stay in the process.
#[derive(Clone, Copy, Default)]
pub struct InProcess;

/// The reach of a proxy with the `serde` option, whose results may go to a store.
#[derive(Clone, Copy, Default)]
pub struct Stored;

/// Tells the two reaches apart at run time, for an engine that is chosen by a URL.
pub trait MayLeave: Default {
    const MAY_LEAVE: bool;
}

impl MayLeave for InProcess {
    const MAY_LEAVE: bool = false;
}

impl MayLeave for Stored {
    const MAY_LEAVE: bool = true;
}

/// The `Value` of an engine that a proxy with this `Reach` can use.
#[diagnostic::on_unimplemented(
    message = "this proxy cannot use an engine whose `Value` is `{Self}`",
    label = "this engine",
    note = "for a byte engine (`Vec<u8>`), add `serde` to the `#[cached_proxy(..)]` attribute",
    note = "an engine inside the process has `type Value = cache_api::Object`"
)]
pub trait EngineValue<Reach> {
    fn choose(engine: Arc<dyn CacheEngine<Value = Self>>) -> AnyEngine;
}

#[diagnostic::do_not_recommend]
impl<Reach> EngineValue<Reach> for Object {
    fn choose(engine: Arc<dyn CacheEngine<Value = Self>>) -> AnyEngine {
        AnyEngine::Objects(engine)
    }
}

#[diagnostic::do_not_recommend]
impl EngineValue<Stored> for Vec<u8> {
    fn choose(engine: Arc<dyn CacheEngine<Value = Self>>) -> AnyEngine {
        AnyEngine::Bytes(engine)
    }
}
