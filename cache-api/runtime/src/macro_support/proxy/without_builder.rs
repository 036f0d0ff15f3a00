//! Makes a proxy without a `Builder`, as `From`, `Default` and the user's constructors do.

use std::sync::Arc;

use crate::api::cache::Cache;
use crate::api::generated::Declared;
use crate::backends::AnyEngine;
use crate::engine::{CacheEngine, Object};
use crate::sharing::Settings;

/// A proxy with the default settings.
pub fn wrap<P: Declared<Inner>, Inner>(inner: Inner) -> P {
    let settings = Settings { engine: P::engine(), ..Settings::default() };
    P::assemble(inner, Cache::open(P::family(), typeid::of::<()>(), settings))
}

/// The value of the attribute's `engine` option.
pub fn in_process<E: CacheEngine<Value: InProcessValue>>(engine: E) -> Option<AnyEngine> {
    Some(E::Value::choose(Arc::new(engine)))
}

/// The `Value` of an engine that needs no name, and so can be given in the attribute.
#[diagnostic::on_unimplemented(
    message = "the `engine` option takes an engine inside the process",
    label = "its `Value` is `{Self}`",
    note = "a store needs a name: use `wrap(inner).engine(..).name(..).build()`"
)]
pub trait InProcessValue {
    fn choose(engine: Arc<dyn CacheEngine<Value = Self>>) -> AnyEngine;
}

#[diagnostic::do_not_recommend]
impl InProcessValue for Object {
    fn choose(engine: Arc<dyn CacheEngine<Value = Self>>) -> AnyEngine {
        AnyEngine::Objects(engine)
    }
}
