//! What becomes of a method's output: the rule it makes, and where that goes.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::request::Request;
use super::terms::Verdict;
use crate::clock::Moment;
use crate::engine::LONGEST_TTL;
use crate::error::EngineError;
use crate::flight::{Loader, Running};
use crate::glue::shape::Shape;
use crate::key::part::OwnedKey;
use crate::mode::Mode;
use crate::observe::Outcome;
use crate::rule::{Basis, Head, Lifetime, Rule};

pub(super) fn output_of<K: OwnedKey, S: Shape>(rule: &Rule) -> S::Output {
    S::join(value_of::<K, S::Value>(rule).clone())
}

pub(super) fn value_of<K: OwnedKey, V: 'static>(rule: &Rule) -> &V {
    rule.value::<K, V>().expect("a key holds the type of its value")
}

/// A result on its way to the waiters and the engine.
pub(super) struct Loaded {
    pub(super) rule: Arc<Rule>,
    /// The end of the load; `None` if the rule is not to be stored.
    store_at: Option<Moment>,
}

/// Breaks with the call's output if there is nothing to store. Never suspends, so that an error
/// which is not `Send` does not cost the caller's future its `Send`.
pub(super) fn settle<K: OwnedKey, S: Shape>(
    request: &mut Request,
    output: S::Output,
    verdict: Verdict,
    started: Instant,
) -> ControlFlow<S::Output, Loaded> {
    let failed = S::ok(&output).is_none();
    let stale = request.note_load(started, failed);
    if let Some(refusal) = S::refusal(&output) {
        request.report.fault(refusal);
    }
    let output = match (S::split(output), request.basis()) {
        (Ok(value), Some(basis)) => {
            return ControlFlow::Continue(match stale {
                None => request.plan(basis, verdict, failed).with::<K, _>(value),
                Some(stale) => {
                    let value = value_of::<K, S::Value>(&stale).clone();
                    request.hold(basis, &stale).with::<K, _>(value)
                }
            });
        }
        (Ok(value), None) => S::join(value),
        (Err(output), _) => output,
    };
    if let Some(loader) = request.loader.take() {
        loader.fail();
    }
    ControlFlow::Break(stale.map_or(output, |stale| output_of::<K, S>(&stale)))
}

/// All of a [`Loaded`] but the value.
pub(super) struct Plan {
    head: Head,
    is_error: bool,
    store_at: Option<Moment>,
}

impl Plan {
    pub(super) fn with<K: OwnedKey, V: Send + Sync + 'static>(self, value: V) -> Loaded {
        Loaded { rule: Rule::new::<K, V>(self.head, value, self.is_error), store_at: self.store_at }
    }
}

impl Request {
    /// The outcome stands unless the method returns.
    pub(super) fn start_load(&mut self) -> Instant {
        self.conclude(Outcome::Abandoned);
        Instant::now()
    }

    /// Counts a run of the method. Returns the stale rule that answers for it if it failed.
    fn note_load(&mut self, started: Instant, failed: bool) -> Option<Arc<Rule>> {
        self.report.loaded(started.elapsed(), failed);
        let stale =
            failed.then(|| self.fallback(self.loader.as_ref().map(Loader::flight))).flatten();
        self.conclude(match (&stale, failed) {
            (Some(_), _) => Outcome::Stale,
            (None, true) => Outcome::Error,
            (None, false) => Outcome::Miss,
        });
        stale
    }

    /// `None` for a call that runs outside any flight, and so stores nothing.
    pub(super) fn basis(&self) -> Option<Basis> {
        self.loader.as_ref().map(|loader| loader.flight().basis().clone())
    }

    pub(super) fn plan(&self, basis: Basis, verdict: Verdict, is_error: bool) -> Plan {
        let method = self.key.method();
        let ttl = match is_error {
            true => self.slot().error_ttl,
            false if verdict.store => self.handle().profile.ttl(method, verdict.ttls),
            false => Duration::ZERO,
        };
        let now = self.now();
        let expires = now.after(jittered(ttl, method.spec.jitter));
        let copy_deadline = self.remote.as_ref().map_or(Moment::NEVER, |it| it.copy_deadline(now));
        let lifetime = Lifetime::new(expires, copy_deadline);
        let head = self.head(basis, lifetime, verdict.weight);
        Plan { head, is_error, store_at: (!ttl.is_zero()).then_some(now) }
    }

    /// With both `error_ttl` and a stale value, the error is not cached over the value. The value
    /// is, and for `error_ttl` it answers without another load.
    fn hold(&self, basis: Basis, stale: &Rule) -> Plan {
        let (now, old, slot) = (self.now(), stale.head.lifetime, self.slot());
        let held_until = now.after(slot.error_ttl).min(old.expires.after(slot.table.grace()));
        let head = self.head(basis, old.held(held_until), stale.head.weight);
        Plan { head, is_error: false, store_at: Some(now) }
    }

    pub(super) fn head(&self, basis: Basis, lifetime: Lifetime, weight: u32) -> Head {
        let listed = self.handle().profile.memory.call_sites.is_some();
        Head { key: self.key.clone(), basis, lifetime, weight, listed }
    }

    /// Serves the waiters, stores the rule and ends the flight.
    pub(super) async fn finish(&mut self, mode: Mode, loaded: &Loaded) -> Result<(), EngineError> {
        let is_first = self.loader.as_mut().is_some_and(|loader| loader.publish(&loaded.rule));
        let holds = is_first && loaded.rule.holds(self.slot().table.sequence());
        // Still inside the load, in case a displaced value's `Drop` calls for this key.
        let stored = Running::during(self.flight_id(), async {
            self.stale = None;
            match loaded.store_at.filter(|_| holds) {
                Some(_) if self.remote.is_some() => {
                    Box::pin(self.write_store(mode, &loaded.rule)).await
                }
                Some(now) => self.handle().keep(&loaded.rule, now),
                None => Ok(()),
            }
        })
        .await;
        if let Some(ticket) = self.ticket().filter(|_| is_first) {
            Box::pin(ticket.release(mode)).await;
        }
        self.loader = None;
        stored.inspect_err(|error| self.report.fault(error.clone()))
    }

    pub(super) fn keep(&mut self, rule: &Arc<Rule>, now: Moment) {
        if let Err(error) = self.handle().keep(rule, now) {
            self.report.fault(error);
        }
    }
}

fn jittered(ttl: Duration, jitter: f64) -> Duration {
    if jitter == 0.0 || ttl > LONGEST_TTL {
        return ttl;
    }
    ttl.saturating_sub(ttl.mul_f64(jitter * fastrand::f64()))
}
