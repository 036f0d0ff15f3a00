//! What a builder collects, and how it combines with a method's own options.

use std::sync::Arc;
use std::time::Duration;

use super::scope_tree::ScopeNode;
use crate::backends::AnyEngine;
use crate::entry::{Policy, Ttl, TtlSource};
use crate::error::Error;
use crate::method::Method;
use crate::observe::Observer;
use crate::sys::clock::{Timeline, nanos};
use crate::sys::mode::BoxFuture;

pub(crate) type Spawner = Arc<dyn Fn(BoxFuture<'static, ()>) + Send + Sync>;

#[derive(Default)]
pub(crate) struct Settings {
    pub(crate) engine: Option<AnyEngine>,
    pub(crate) name: Option<String>,
    pub(crate) durations: DurationSettings,
    pub(crate) timeline: Option<Timeline>,
    pub(crate) scopes: Vec<Arc<ScopeNode>>,
    pub(crate) observers: Vec<Box<dyn Observer>>,
    pub(crate) spawner: Option<Spawner>,
}

impl Settings {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let problem = match (&self.engine, self.name.as_deref()) {
            (_, Some("")) => "a cache's name cannot be empty; pass some text to `.name(..)`",
            (Some(AnyEngine::Bytes(_)), None) => {
                "a byte engine needs a name that says whose entries these are; \
                 add `.name(\"..\")` before `.build()`"
            }
            _ => return Ok(()),
        };
        Err(Error::Config(problem.to_owned()))
    }
}

#[derive(Default)]
pub(crate) struct DurationSettings {
    pub(crate) ttl: Option<Duration>,
    /// If a method is here twice, the later TTL counts.
    pub(crate) method_ttls: Vec<(&'static Method, Duration)>,
    pub(crate) max_wait: Option<Duration>,
}

impl DurationSettings {
    /// This runs the user's expressions for the method's durations, so no lock may be held.
    pub(super) fn policy(&self, method: &Method) -> Policy {
        let spec = &method.spec;
        let evaluate = |option: Option<fn() -> Duration>| option.map(|get| get());
        let nanos_or_zero = |option| evaluate(option).map_or(0, nanos);
        let defaults = Policy::default();
        let stale_while_revalidate = nanos_or_zero(spec.stale_while_revalidate);
        let idle = evaluate(spec.idle);
        let ttl = match (idle, self.given_ttl(method)) {
            // An `idle` of zero acts as a TTL of zero, which only `ttl_from` overrides.
            (Some(Duration::ZERO), _) => Ttl::new(TtlSource::Value, Duration::ZERO),
            (_, Some(ttl)) => ttl,
            (Some(_), None) => Ttl::new(TtlSource::Default, Duration::MAX),
            (None, None) => defaults.ttl,
        };
        let max_wait =
            evaluate(spec.max_wait).or(self.max_wait).or_else(|| evaluate(spec.block_max_wait));
        Policy {
            ttl,
            jitter: spec.jitter,
            error_ttl: nanos_or_zero(spec.error_ttl),
            stale_while_revalidate,
            grace: stale_while_revalidate.max(nanos_or_zero(spec.stale_if_error)),
            idle: idle.map_or(0, nanos),
            stale_if_slow: evaluate(spec.stale_if_slow),
            max_wait: max_wait.unwrap_or(defaults.max_wait),
        }
    }

    fn given_ttl(&self, method: &Method) -> Option<Ttl> {
        let for_method = self.method_ttls.iter().rfind(|(named, _)| std::ptr::eq(*named, method));
        let by_precedence = [
            (TtlSource::BuilderForMethod, for_method.map(|&(_, ttl)| ttl)),
            (TtlSource::Method, method.spec.ttl),
            (TtlSource::Builder, self.ttl),
            (TtlSource::Block, method.spec.block_ttl),
        ];
        by_precedence.into_iter().find_map(|(source, ttl)| Some(Ttl::new(source, ttl?)))
    }
}
