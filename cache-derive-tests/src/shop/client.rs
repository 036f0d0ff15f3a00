//! The cached type of the store tests, and one way to drive it in this process or another.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cache_api::{CacheEngine, Error, Proxy, Scope, cached_proxy};

/// Long enough that a test which wrongly waits for a lease fails instead of passing late.
pub const MAX_WAIT: Duration = Duration::from_secs(600);

/// The slow service behind a shop. Every item costs `price`.
#[derive(Default)]
pub struct Source {
    price: AtomicU64,
    loads: AtomicU64,
    pub failing: AtomicBool,
    gate: Mutex<Option<(Sender<()>, Receiver<()>)>>,
}

/// Holds one load after it has read the price, until dropped.
pub struct Pause {
    reached: Receiver<()>,
    _resume: Sender<()>,
}

impl Source {
    pub fn set_price(&self, price: u64) {
        self.price.store(price, SeqCst);
    }

    pub fn loads(&self) -> u64 {
        self.loads.load(SeqCst)
    }

    pub fn pause_next_load(&self) -> Pause {
        let ((arrive, reached), (_resume, resumed)) = (channel(), channel());
        *self.gate.lock().unwrap() = Some((arrive, resumed));
        Pause { reached, _resume }
    }

    fn load(&self) -> Result<u64, String> {
        self.loads.fetch_add(1, SeqCst);
        let price = self.price.load(SeqCst);
        let gate = self.gate.lock().unwrap().take();
        if let Some((arrive, resumed)) = gate {
            let _ = arrive.send(());
            let _ = resumed.recv();
        }
        if self.failing.load(SeqCst) { Err("the source is down".into()) } else { Ok(price) }
    }
}

impl Pause {
    pub fn wait_until_reached(&self) {
        self.reached.recv_timeout(Duration::from_secs(60)).expect("the load should start");
    }
}

/// Every way to end the entry of `price("tea")`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Entry,
    Method,
    Tag,
    All,
    Scope,
    ParentScope,
    ScopeTag,
    ParentScopeTag,
    Set,
}

impl Kind {
    pub const EVERY: [Self; 9] = [
        Self::Entry,
        Self::Method,
        Self::Tag,
        Self::All,
        Self::Scope,
        Self::ParentScope,
        Self::ScopeTag,
        Self::ParentScopeTag,
        Self::Set,
    ];
}

/// A user of a store.
pub trait Client: Sync {
    fn price(&self, item: &str) -> u64;

    fn loads(&self) -> u64;

    /// Changes this client's source, and tells no cache.
    fn set_price(&self, price: u64);

    /// Changes the source and ends the entry for tea.
    fn change(&self, price: u64, kind: Kind) -> Result<(), String>;

    /// Whether asking for `item` runs no method.
    fn hits(&self, item: &str) -> bool {
        let before = self.loads();
        self.price(item);
        self.loads() == before
    }
}

/// Declares the shop in the module that calls it. Two calls in one module give types that a
/// store takes for two versions of one.
macro_rules! declare_shop {
    ($version:literal) => {
        pub struct Shop(pub Arc<Source>);

        #[cached_proxy(serde, ttl = "1h", version = $version)]
        impl Shop {
            #[cached(tags("item:{item}"))]
            pub fn price(&self, item: &str) -> Result<u64, String> {
                let _ = item;
                self.0.load()
            }

            pub async fn price_later(&self, _item: &str) -> Result<u64, String> {
                self.0.load()
            }

            #[cached(stale_if_error = "1h")]
            pub fn last_price(&self) -> Result<u64, String> {
                self.0.load()
            }
        }

        type Settings = cache_api::Builder<CachedShop, Shop>;

        pub struct Local {
            pub shop: CachedShop,
            pub source: Arc<Source>,
            parent: Scope,
            scope: Scope,
        }

        impl Local {
            pub fn open(url: &str) -> Self {
                Self::with(|builder| builder.engine_url(url))
            }

            pub fn with(settings: impl FnOnce(Settings) -> Settings) -> Self {
                Self::build(Arc::default(), settings)
            }

            fn build(source: Arc<Source>, settings: impl FnOnce(Settings) -> Settings) -> Self {
                let parent = Scope::new("mall");
                let scope = parent.child("east");
                let builder = CachedShop::wrap(Shop(source.clone())).name("main").scope(&scope);
                let shop = settings(builder.max_wait(MAX_WAIT)).build().unwrap();
                Self { shop, source, parent, scope }
            }
        }

        impl Client for Local {
            fn price(&self, item: &str) -> u64 {
                self.shop.price(item).unwrap()
            }

            fn loads(&self) -> u64 {
                self.source.loads()
            }

            fn set_price(&self, price: u64) {
                self.source.set_price(price);
            }

            fn change(&self, price: u64, kind: Kind) -> Result<(), String> {
                self.set_price(price);
                let outcome: Result<(), Error> = match kind {
                    Kind::Entry => self.shop.entries().price("tea").invalidate(),
                    Kind::Method => self.shop.cache().invalidate_method("price"),
                    Kind::Tag => self.shop.cache().invalidate_tag("item:tea"),
                    Kind::All => self.shop.cache().invalidate_all(),
                    Kind::Scope => self.scope.invalidate(),
                    Kind::ParentScope => self.parent.invalidate(),
                    Kind::ScopeTag => self.scope.invalidate_tag("item:tea"),
                    Kind::ParentScopeTag => self.parent.invalidate_tag("item:tea"),
                    Kind::Set => self.shop.entries().price("tea").set(price),
                };
                outcome.map_err(|error| error.to_string())
            }
        }
    };
}

declare_shop!("1");

impl Local {
    pub fn on(engine: impl CacheEngine<Value = Vec<u8>>) -> Self {
        Self::with(|builder| builder.engine(engine))
    }

    pub fn on_source(engine: impl CacheEngine<Value = Vec<u8>>, source: Arc<Source>) -> Self {
        Self::build(source, |builder| builder.engine(engine))
    }

    pub fn engine_errors(&self) -> u64 {
        self.shop.cache().stats().total().engine_errors
    }
}

/// The shop as the next release declares it.
pub fn next_version(url: &str) -> Box<dyn Client> {
    declare_shop!("2");
    Box::new(Local::open(url))
}
