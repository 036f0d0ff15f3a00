//! The generated proxies, behind one trait so that a history can drive any of them.

use std::sync::Arc;
use std::time::Duration;

use cache_api::{
    BoxFuture, Cache, CacheEngine, ManualClock, Object, Observer, Proxy, cached_proxy,
};

use crate::backend::{Answer, Backend, Caller, Failure, Id, Value};
use crate::options::Combination;

/// How long a caller waits for another's load. Some steps of the clock are longer.
const MAX_WAIT: Duration = Duration::from_secs(3 * 3600);

/// Which of a subject's two cached methods a history calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flavour {
    Sync,
    Async,
}

/// What a history does to one entry.
pub enum Touch {
    Peek,
    Set(Value),
    Invalidate,
}

pub trait Subject: Send + Sync {
    fn cache(&self) -> &Cache;
    fn derive(&self) -> Arc<dyn Subject>;
    /// The future of a sync method runs the whole call when it is first polled.
    fn call(&self, flavour: Flavour, ids: Vec<Id>, caller: Caller) -> BoxFuture<'_, Answer>;
    fn write(&self, flavour: Flavour, id: Id, caller: Caller) -> BoxFuture<'_, Answer>;
    fn touch(&self, flavour: Flavour, id: Id, touch: Touch) -> Option<Value>;
}

pub enum Engine {
    Objects(Arc<dyn CacheEngine<Value = Object>>),
    Bytes(Arc<dyn CacheEngine<Value = Vec<u8>>>),
}

pub struct Settings {
    pub engine: Engine,
    pub clock: ManualClock,
    pub spawner: Box<dyn Fn(BoxFuture<'static, ()>) + Send + Sync>,
    pub observer: Option<Arc<dyn Observer>>,
}

pub type Open = fn(Backend, Settings) -> Arc<dyn Subject>;

fn only<T>(mut all: Vec<T>) -> T {
    all.remove(0)
}

/// Implements [`Subject`] for the `CachedSource` beside it, and writes its `open`.
macro_rules! subject {
    ($argument:ident, $($flavour:ident: $read:ident $write:ident,)*) => {
        pub fn open(backend: Backend, settings: Settings) -> Arc<dyn Subject> {
            let mut builder = CachedSource::wrap(Source(backend));
            builder = match settings.engine {
                Engine::Objects(engine) => builder.engine(engine),
                Engine::Bytes(engine) => builder.engine(engine).name("source"),
            };
            if let Some(observer) = settings.observer {
                builder = builder.observer(observer);
            }
            let builder = builder.clock(settings.clock).spawner(settings.spawner);
            Arc::new(builder.max_wait(MAX_WAIT).build().unwrap())
        }

        #[allow(unreachable_patterns, reason = "only a subject with `detach` lacks a flavour")]
        impl Subject for CachedSource {
            fn cache(&self) -> &Cache {
                Proxy::cache(self)
            }

            fn derive(&self) -> Arc<dyn Subject> {
                Arc::new(CachedSource::derive(self))
            }

            fn call(&self, flavour: Flavour, ids: Vec<Id>, caller: Caller) -> BoxFuture<'_, Answer> {
                Box::pin(async move {
                    match flavour {
                        $(Flavour::$flavour => subject!(@$argument $flavour, self.$read, ids, caller),)*
                        _ => unreachable!(),
                    }
                })
            }

            fn write(&self, flavour: Flavour, id: Id, caller: Caller) -> BoxFuture<'_, Answer> {
                Box::pin(async move {
                    let written = match flavour {
                        $(Flavour::$flavour => subject!(@$flavour self.$write(id, caller)),)*
                        _ => unreachable!(),
                    };
                    written.map(|value| vec![value])
                })
            }

            fn touch(&self, flavour: Flavour, id: Id, touch: Touch) -> Option<Value> {
                match flavour {
                    $(Flavour::$flavour => {
                        let entry = self.entries().$read(id);
                        match touch {
                            Touch::Peek => return entry.peek(),
                            Touch::Set(value) => entry.set(value).unwrap(),
                            Touch::Invalidate => entry.invalidate().unwrap(),
                        }
                    })*
                    _ => unreachable!(),
                }
                None
            }
        }
    };
    (@one $flavour:ident, $proxy:ident.$read:ident, $ids:ident, $caller:ident) => {
        subject!(@$flavour $proxy.$read(only($ids), $caller)).map(|value| vec![value])
    };
    (@many $flavour:ident, $proxy:ident.$read:ident, $ids:ident, $caller:ident) => {
        subject!(@$flavour $proxy.$read(&$ids, $caller))
    };
    (@Sync $call:expr) => { $call };
    (@Async $call:expr) => { $call.await };
}

include!(concat!(env!("OUT_DIR"), "/subjects.rs"));
