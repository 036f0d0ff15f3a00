//! A tracked method of another proxy. Its results must end with the subject's that they were made
//! from, whichever way those reached it.

use std::sync::{Arc, Mutex};

use cache_api::{ManualClock, MemoryEngine, Proxy, cached_proxy};

use crate::backend::{Caller, Failure, Value};
use crate::ledger::{CallId, Kind, Serial, Space, Time};
use crate::step::{Route, Switch};
use crate::world::World;

/// What one run of the reader made.
#[derive(Clone)]
struct Reading {
    call: CallId,
    value: Value,
    ended: Time,
}

struct Source(Arc<World>);

#[cached_proxy(ttl = "never")]
impl Source {
    #[cached(track, reload = caller.reloads, ignore(switch, caller))]
    async fn read(&self, id: u32, switch: Switch, caller: Caller) -> Result<Reading, Failure> {
        let call = caller.call;
        let value = self.0.call(Space::Main, &[id], switch, caller).await?.remove(0);
        Ok(Reading { call, value, ended: self.0.backend.ledger().now() })
    }
}

pub struct Reader {
    proxy: CachedSource,
    /// The latest call that ran the reader, with its id and the run that it read.
    latest: Mutex<Option<(CallId, u32, Serial)>>,
}

impl Reader {
    pub fn new(world: &Arc<World>, clock: &ManualClock) -> Self {
        let builder = CachedSource::wrap(Source(Arc::clone(world))).clock(clock.clone());
        let proxy = builder.engine(MemoryEngine::unbounded()).build().unwrap();
        Self { proxy, latest: Mutex::new(None) }
    }

    pub fn cache(&self) -> &cache_api::Cache {
        self.proxy.cache()
    }

    pub async fn call(&self, id: u32, switch: Switch, mut caller: Caller) {
        let backend = &self.proxy.inner().0.backend;
        let must_hit = switch != Switch::Reload && self.must_hold(id);
        let call = backend.ledger().begin_call(Route::Reader, switch);
        caller.call = call;
        let reading = self.proxy.read(id, switch, caller).await;

        let mut ledger = backend.ledger();
        let outcome = match reading {
            Ok(reading) if reading.call != call => {
                let call = &ledger.calls[call];
                match reading.ended.tick < call.began.tick {
                    true => ledger.check_made_from(reading.value.serial, call),
                    false => Ok(()),
                }
            }
            _ if must_hit => Err("it had to hit".to_owned()),
            Ok(reading) => {
                *self.latest.lock().unwrap() = Some((call, id, reading.value.serial));
                Ok(())
            }
            Err(_) => Ok(()),
        };
        ledger.report(outcome.map_err(|why| format!("the tracked reader's call {call}: {why}")));
    }

    /// Whether the latest call read a fresh value for `id`, and nothing has happened since.
    fn must_hold(&self, id: u32) -> bool {
        let Some((call, latest_id, serial)) = *self.latest.lock().unwrap() else { return false };
        let mut ledger = self.proxy.inner().0.backend.ledger();
        let hour = ledger.now().hour;
        let call = &ledger.calls[call];
        let mut others = ledger.runs.iter().enumerate().filter(|(other, _)| *other != serial);
        // A reload ends all who were reading its key, also those who then got its own value.
        let loader = ledger.call_of(&ledger.runs[serial]);
        let has_joined_reload = loader.kind == Kind::Reload
            && loader.began.tick < call.began.tick
            && !ledger.runs[serial].ended_before(call.began.tick);
        latest_id == id
            && !has_joined_reload
            && ledger.is_roomy
            && call.kind != Kind::Uncached
            && ledger.is_calm_since(call.busy_since)
            && others.all(|(_, run)| run.ended_before(call.busy_since))
            && hour < ledger.rules.expiry(&ledger.runs[serial]).0
    }
}
