//! The cached type. Every load returns something that no other load does.

use std::future::poll_fn;
use std::hash::{Hash, Hasher};
use std::pin::pin;
use std::sync::{Arc, Mutex};

use cache_api::cached_proxy;
use pollster::block_on;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Method {
    Plain,
    Fetch,
    Revised,
    Picky,
    Remembered,
    Sturdy,
    Held,
    Eager,
    Choosy,
    Away,
    Batched,
    Forced,
    Sliding,
    Labelled,
    Tracking,
}

impl Method {
    pub const ALL: [Self; 15] = [
        Self::Plain,
        Self::Fetch,
        Self::Revised,
        Self::Picky,
        Self::Remembered,
        Self::Sturdy,
        Self::Held,
        Self::Eager,
        Self::Choosy,
        Self::Away,
        Self::Batched,
        Self::Forced,
        Self::Sliding,
        Self::Labelled,
        Self::Tracking,
    ];
    /// All but those with `local`.
    pub const STORED: &[Self] = Self::ALL.split_at(12).0;
}

/// An argument whose values all collide, so that only `Eq` tells them apart.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Colliding<T>(pub T);

impl<T> Hash for Colliding<T> {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// The number of the step that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Serial(pub u32);

pub type Answer = Result<Serial, Serial>;

/// What the next load does.
pub struct Script {
    pub answer: Answer,
    pub meanwhile: Box<dyn FnOnce() + Send>,
}

#[derive(Default)]
pub struct Backend {
    pub script: Option<Script>,
    pub revision: u32,
}

#[derive(Clone)]
pub struct Source(pub Arc<Mutex<Backend>>);

impl Source {
    fn load(&self) -> Answer {
        let script = self.0.lock().unwrap().script.take().expect("one load for one call");
        (script.meanwhile)();
        script.answer
    }

    fn revision(&self) -> u32 {
        self.0.lock().unwrap().revision
    }
}

// In hours, because real stores expire entries in real time.
#[cached_proxy(serde, arc, ttl = "6h")]
#[expect(unused_variables, reason = "arguments matter only as keys")]
impl Source {
    #[cached(tags("id:{id:?}", "common"))]
    pub fn plain(&self, id: Colliding<u8>) -> Answer {
        self.load()
    }

    #[cached(ttl = "9h", tags("common"))]
    pub async fn fetch(&self, id: &Colliding<String>) -> Answer {
        self.load()
    }

    #[cached(ttl = "never", depends_on = self.revision())]
    pub fn revised(&self, id: u8) -> Answer {
        self.load()
    }

    #[cached(when = |serial| serial.0 % 3 != 0)]
    pub fn picky(&self, id: &str) -> Answer {
        self.load()
    }

    #[cached(error_ttl = "2h")]
    pub fn remembered(&self, id: f64) -> Answer {
        self.load()
    }

    #[cached(ttl = "2h", stale_if_error = "7h", tags("id:Colliding({id})"))]
    pub fn sturdy(&self, id: u8) -> Answer {
        self.load()
    }

    #[cached(ttl = "2h", stale_if_error = "7h", error_ttl = "3h", tags("common"))]
    pub async fn held(&self, id: u8) -> Answer {
        self.load()
    }

    #[cached(ttl = "2h", stale_while_revalidate = "5h", tags("id:Colliding({id})"))]
    pub async fn eager(&self, id: u8) -> Answer {
        self.load()
    }

    #[cached(
        ttl = "2h",
        error_ttl = "3h",
        error_when = |serial| serial.0 % 2 == 0,
        stale_if_error = "7h",
        stale_when = |serial| serial.0 % 3 != 0,
        share_errors = |serial| Serial(serial.0),
        max_wait = "0s"
    )]
    pub fn choosy(&self, id: u8) -> Answer {
        self.load()
    }

    #[cached(ttl = "2h", stale_if_error = "7h", stale_if_slow = "1h", detach, share_errors)]
    pub async fn away(&self, id: u8) -> Answer {
        self.load()
    }

    #[cached(batch = ids, tags("id:Colliding({ids})"))]
    pub fn batched(&self, ids: &[u8]) -> Result<Vec<Serial>, Serial> {
        self.load().map(|serial| vec![serial])
    }

    #[cached(reload = self.revision() % 2 == 1)]
    pub fn forced(&self, id: u8) -> Answer {
        self.load()
    }

    #[cached(local, idle = "3h")]
    pub fn sliding(&self, id: u8) -> Answer {
        self.load()
    }

    #[cached(local, tags_from = |serial| [format!("id:Colliding({})", serial.0 % 3)])]
    pub fn labelled(&self, id: u8) -> Answer {
        self.load()
    }

    /// Its script reads the entry `revised(id)`.
    #[cached(local, track)]
    pub fn tracking(&self, id: u8) -> Answer {
        self.load()
    }

    #[updates(plain(Colliding(id)) = value)]
    pub fn write_through(&self, id: u8, value: Serial) {}

    #[invalidates(sturdy(id), eager(id), picky, tag = "common")]
    pub fn write(&self, id: u8) {}
}

impl CachedSource {
    /// `run_tasks` runs what was spawned.
    pub fn call(&self, method: Method, id: u8, run_tasks: impl Fn()) -> Answer {
        match method {
            Method::Plain => self.plain(Colliding(id)),
            Method::Fetch => block_on(self.fetch(&Colliding(id.to_string()))),
            Method::Revised => self.revised(id),
            Method::Picky => self.picky(&id.to_string()),
            Method::Remembered => self.remembered(id.into()),
            Method::Sturdy => self.sturdy(id),
            Method::Held => block_on(self.held(id)),
            Method::Eager => block_on(self.eager(id)),
            Method::Batched => self.batched(&[id]).map(|serials| serials[0]),
            Method::Forced => self.forced(id),
            Method::Sliding => self.sliding(id),
            Method::Labelled => self.labelled(id),
            Method::Tracking => self.tracking(id),
            Method::Choosy => self.choosy(id),
            Method::Away => {
                let mut call = pin!(self.away(id));
                block_on(poll_fn(|context| {
                    let polled = call.as_mut().poll(context);
                    run_tasks();
                    polled
                }))
            }
        }
    }
}

/// Evaluates `$body` with `$entry` bound to one entry. Each method's has a type of its own.
macro_rules! with_entry {
    ($proxy:expr, $method:expr, $id:expr, |$entry:ident| $body:expr) => {{
        use $crate::source::{Colliding, Method};
        let (entries, id, text) = ($proxy.entries(), $id, $id.to_string());
        let label = Colliding(text.clone());
        with_entry!(@match $method, $entry, $body,
            Method::Plain => entries.plain(Colliding(id)),
            Method::Fetch => entries.fetch(&label),
            Method::Revised => entries.revised(id),
            Method::Picky => entries.picky(&text),
            Method::Remembered => entries.remembered(id.into()),
            Method::Sturdy => entries.sturdy(id),
            Method::Held => entries.held(id),
            Method::Eager => entries.eager(id),
            Method::Choosy => entries.choosy(id),
            Method::Away => entries.away(id),
            Method::Batched => entries.batched(id),
            Method::Forced => entries.forced(id),
            Method::Sliding => entries.sliding(id),
            Method::Labelled => entries.labelled(id),
            Method::Tracking => entries.tracking(id)
        )
    }};
    (@match $method:expr, $entry:ident, $body:expr, $($case:pat => $named:expr),*) => {
        match $method {
            $($case => {
                let $entry = $named;
                $body
            })*
        }
    };
}

pub(crate) use with_entry;
