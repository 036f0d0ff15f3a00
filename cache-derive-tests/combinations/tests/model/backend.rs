//! What stands behind every subject. Each run gives values that no other run does, and notes them
//! in the ledger.

use std::fmt;
use std::future::poll_fn;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;

use cache_api::cached_proxy;
use serde::{Deserialize, Serialize};

use crate::ledger::{CallId, Ledger, Serial, Space};
use crate::step::{Ending, FailureTraits, ValueTraits};

pub const HOUR: Duration = Duration::from_secs(3600);

/// Lets a history count the copies of its holder that are alive. Every two are equal.
#[derive(Clone, Debug, Default)]
pub struct Alive(Arc<()>);

impl Alive {
    pub fn copies(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}

impl PartialEq for Alive {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Alive {}

#[derive(Clone, PartialEq, Eq, Serialize)]
pub struct Id {
    pub number: u32,
    #[serde(skip)]
    alive: Alive,
}

/// The ids 0 and 1 collide, so that only `Eq` tells them apart.
impl Hash for Id {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.number.max(1));
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number.fmt(f)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Value {
    pub serial: Serial,
    pub traits: ValueTraits,
    #[serde(skip)]
    alive: Alive,
}

impl Value {
    pub fn ttl(&self) -> Option<Duration> {
        self.traits.hours.map(|hours| HOUR * hours)
    }

    pub fn tag(&self) -> String {
        format!("label:{}", self.traits.label)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub serial: Serial,
    pub traits: FailureTraits,
}

/// A value for each id of the call.
pub type Answer = Result<Vec<Value>, Failure>;

/// The ignored argument of every call. It tells the method whose run this is, and what to do.
#[derive(Clone)]
pub struct Caller {
    pub call: CallId,
    pub reloads: bool,
    pub bypasses: bool,
    /// `None` if a run stays pending until a later step ends it.
    pub ending: Option<Ending>,
    /// Happens in the middle of each run.
    pub meanwhile: Arc<dyn Fn() + Send + Sync>,
}

pub struct Prices;

/// Another proxy, which every run reads.
#[cached_proxy(ttl = "never")]
impl Prices {
    pub fn price(&self, id: u32) -> u32 {
        id
    }
}

#[derive(Clone)]
pub struct Backend {
    pub ledger: Arc<Mutex<Ledger>>,
    pub prices: Arc<CachedPrices>,
    pub keys: Arc<Alive>,
    pub values: Arc<Alive>,
    space: Space,
}

/// The serials of a run. If the run is dropped before its end, the ledger learns that.
struct Run<'a>(&'a Backend, Vec<Serial>);

impl Backend {
    pub fn new(ledger: Ledger) -> Self {
        Self {
            ledger: Arc::new(Mutex::new(ledger)),
            prices: Arc::new(Prices.into()),
            keys: Arc::default(),
            values: Arc::default(),
            space: Space::Main,
        }
    }

    pub fn derive(&self) -> Self {
        Self { space: Space::Derived, ..self.clone() }
    }

    pub fn ledger(&self) -> std::sync::MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub fn revision(&self) -> u32 {
        self.ledger().revision
    }

    pub fn id(&self, number: u32) -> Id {
        Id { number, alive: Alive::clone(&self.keys) }
    }

    pub fn value(&self, serial: Serial, traits: ValueTraits) -> Value {
        Value { serial, traits, alive: Alive::clone(&self.values) }
    }

    pub fn load(&self, ids: &[Id], caller: Caller) -> Answer {
        let run = self.begin(ids, &caller);
        run.end(caller.ending.expect("a sync run cannot stay pending"))
    }

    pub async fn load_async(&self, ids: &[Id], caller: Caller) -> Answer {
        let run = self.begin(ids, &caller);
        let ending = poll_fn(|_| {
            let ending = caller.ending.or(self.ledger().runs[run.1[0]].release);
            ending.map_or(Poll::Pending, Poll::Ready)
        });
        let ending = ending.await;
        run.end(ending)
    }

    fn begin(&self, ids: &[Id], caller: &Caller) -> Run<'_> {
        let begin = |id: &Id| self.ledger().begin_run(caller.call, self.space, id.number);
        let serials = ids.iter().map(begin).collect();
        for id in ids {
            self.prices.price(id.number);
        }
        (caller.meanwhile)();
        Run(self, serials)
    }
}

impl Run<'_> {
    fn end(mut self, ending: Ending) -> Answer {
        let serials = std::mem::take(&mut self.1);
        serials.iter().for_each(|&serial| self.0.ledger().end_run(serial, Some(ending)));
        match ending {
            Ending::Value(traits) => {
                Ok(serials.iter().map(|&it| self.0.value(it, traits)).collect())
            }
            Ending::Failure(traits) => Err(Failure { serial: serials[0], traits }),
        }
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        self.1.iter().for_each(|&serial| self.0.ledger().end_run(serial, None));
    }
}
