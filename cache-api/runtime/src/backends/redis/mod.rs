//! Redis: one server, a cluster, or a master that sentinels watch.
//!
//! It speaks to the servers itself, after these crates were weighed:
//! - redis: its cluster client sends a write again after a dropped connection, which can bring back
//!   a deleted token, and never replaces a master that has gone silent. Any feature that we turned
//!   on there would also change the program's own use of it.
//! - fred and rustis: they are async only, so a sync hit would pay for two thread switches. They
//!   would add 38 and 28 crates.
//! - redis-protocol: it would replace only `resp`, at the price of nom, bytes and more.
//!
//! From the top down:
//!
//! | file | job |
//! |---|---|
//! | `parsed_url`, `settings`, `tls` | where the servers are, and how to be let in |
//! | `relay` | passes other processes' notices to a subscriber |
//! | `client` | chooses between one server, the sentinels' master and a cluster |
//! | `cluster`, `sentinel`, `publisher` | what each of those needs |
//! | `commands` | turns operations into commands |
//! | `node` | the connections to one server: a pool for sync calls, and one for all async calls |
//! | `resp`, `runtime` | the wire format, and the thread that drives async connections |

mod client;
mod cluster;
mod commands;
mod node;
mod parsed_url;
mod publisher;
mod relay;
mod resp;
mod runtime;
mod sentinel;
mod settings;
#[cfg_attr(not(feature = "redis-rustls"), path = "no_tls.rs")]
mod tls;

use std::fmt;
use std::sync::{Arc, Weak};
use std::time::Duration;

use self::client::Client;
use self::parsed_url::ParsedUrl;
use self::relay::Relay;
use self::settings::ServerSettings;
use super::by_batch::single_operations_by_batch;
use crate::engine::{Broadcast, CacheEngine, Identity, Near, Operation, Reply, Subscriber};
use crate::error::{EngineError, Error};
use crate::key::Key;
use crate::sys::fork::PerProcess;
use crate::sys::mode::{BoxFuture, Mode, complete};

/// Keeps entries in Redis, where every process finds them: on one server, in a cluster, or on the
/// master that sentinels name.
///
/// It serves sync and async methods, under any executor. Clones share their connections.
///
/// ```
/// use cache_api::RedisEngine;
/// use std::time::Duration;
///
/// let engine = RedisEngine::open("redis://127.0.0.1:6379")?
///     .prefix("shop")
///     .timeout(Duration::from_millis(250))
///     .near(10_000);
/// # Ok::<(), cache_api::Error>(())
/// ```
#[derive(Clone)]
pub struct RedisEngine {
    settings: Arc<ServerSettings>,
    client: Arc<PerProcess<Arc<Client>>>,
    prefix: String,
    near: Near,
}

impl RedisEngine {
    /// An engine for `redis://[user][:password@]host[:port][/database]`, or for
    /// `redis+sentinel://[user:password@]host:port,host:port/master[/database]`. For TLS, write
    /// `rediss` in place of `redis`.
    ///
    /// It connects on first use, so a server that is down does not stop the program from
    /// starting. A cluster is recognised from any one of its nodes.
    ///
    /// | query parameter | meaning |
    /// |---|---|
    /// | `prefix`, `timeout_ms`, `near`, `near_max_age_ms` | as the methods of these names |
    /// | `node=host:port` | another node of the cluster, in case the first is down; may repeat |
    /// | `ca=path` | a PEM file of certificates to trust in place of the system's |
    /// | `cert=path`, `key=path` | PEM files that identify this client |
    /// | `sentinel_user`, `sentinel_password` | the sentinels' login, if it is not the master's |
    ///
    /// # Errors
    /// When the URL is malformed, has an unknown parameter, names a file that cannot be used, or
    /// asks for TLS that this build cannot give.
    pub fn open(url: impl AsRef<str>) -> Result<Self, Error> {
        let ParsedUrl { settings, prefix, near } = ParsedUrl::parse(url.as_ref())?;
        let timeout = settings.timeout;
        let engine = Self {
            settings: Arc::new(settings),
            client: Arc::default(),
            prefix: String::new(),
            near,
        };
        // These two methods escape the prefix and clamp the timeout.
        Ok(engine.prefix(prefix).timeout(timeout))
    }

    /// Starts every key with `prefix` and a colon. The default is `cache`.
    #[must_use]
    pub fn prefix(mut self, prefix: impl AsRef<str>) -> Self {
        // Braces would put every key on one shard of a cluster.
        self.prefix = prefix.as_ref().replace('%', "%25").replace('{', "%7B").replace('}', "%7D");
        self
    }

    /// How long to wait for a connection, and for each reply. The default is one second; less
    /// than a millisecond or more than a day counts as that.
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        Arc::make_mut(&mut self.settings).timeout =
            timeout.clamp(Duration::from_millis(1), Duration::from_secs(24 * 60 * 60));
        self.client = Arc::default();
        self
    }

    /// Also keeps up to `capacity` entries of each proxy in memory. Zero turns that off.
    ///
    /// Other processes' invalidations reach this level by pub/sub, a moment after they return.
    /// It is emptied when that link drops, and stays empty until the link is back.
    #[must_use]
    pub fn near(mut self, capacity: u64) -> Self {
        self.near.capacity = capacity;
        self
    }

    /// The longest that the [`near`](Self::near) level keeps a value without asking Redis again.
    /// This bounds the harm of a change that nobody announced. The default is one minute.
    #[must_use]
    pub fn near_max_age(mut self, max_age: Duration) -> Self {
        self.near.max_age = max_age;
        self
    }

    /// The channel for notices. Pub/sub ignores the database number, so the name includes it.
    fn channel(&self) -> String {
        format!("{}:~notices:{}", self.prefix, self.settings.database)
    }

    fn client(&self) -> &Arc<Client> {
        self.client.get_or_init(|_| Arc::new(Client::new(&self.settings)))
    }

    /// Runs a request of an async caller on the runtime. `request` is given the client and the
    /// prefix.
    async fn on_runtime<T: Send + 'static, F>(
        &self,
        request: impl FnOnce(Arc<Client>, String) -> F,
    ) -> Result<T, EngineError>
    where
        F: Future<Output = Result<T, EngineError>> + Send + 'static,
    {
        let request = request(self.client().clone(), self.prefix.clone());
        let outcome = runtime::run(Mode::Async, async { Ok(request.await) }).await;
        outcome.map_err(|error| self.client().error(&error))?
    }
}

impl CacheEngine for RedisEngine {
    type Value = Vec<u8>;

    single_operations_by_batch!();

    fn batch(
        &self,
        operations: Vec<Operation<Vec<u8>>>,
    ) -> Result<Vec<Option<Vec<u8>>>, EngineError> {
        complete(self.client().batch(Mode::Sync, &self.prefix, &operations))
    }

    fn batch_async(
        &self,
        operations: Vec<Operation<Vec<u8>>>,
    ) -> BoxFuture<'_, Result<Vec<Option<Vec<u8>>>, EngineError>> {
        Box::pin(self.on_runtime(|client, prefix| async move {
            client.batch(Mode::Async, &prefix, &operations).await
        }))
    }

    fn supports_leases(&self) -> bool {
        true
    }

    fn broadcast(&self) -> Option<&dyn Broadcast> {
        Some(self)
    }

    fn identity(&self) -> Option<Identity> {
        let Self { settings, prefix, .. } = self;
        let location = format!("redis://{settings}/{}/{prefix}", settings.database);
        Some(Identity::of_store(&location))
    }
}

impl Broadcast for RedisEngine {
    fn near(&self) -> Option<Near> {
        let is_on = self.near.capacity > 0 && !self.near.max_age.is_zero();
        is_on.then_some(self.near)
    }

    fn publish(&self, message: Vec<u8>) -> Result<(), EngineError> {
        complete(self.client().publish(Mode::Sync, &self.prefix, &self.channel(), &message))
            .map(drop)
    }

    fn publish_async(&self, message: Vec<u8>) -> BoxFuture<'_, Result<(), EngineError>> {
        let channel = self.channel();
        Box::pin(self.on_runtime(|client, prefix| async move {
            client.publish(Mode::Async, &prefix, &channel, &message).await.map(drop)
        }))
    }

    fn subscribe(&self, subscriber: Weak<dyn Subscriber>) {
        let client = Arc::clone(self.client());
        let prefix = self.prefix.clone();
        Relay { client, prefix, channel: self.channel(), subscriber }.start();
    }
}

impl fmt::Debug for RedisEngine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RedisEngine")
            .field("server", &self.settings.to_string())
            .field("database", &self.settings.database)
            .field("prefix", &self.prefix)
            .field("timeout", &self.settings.timeout)
            .field("near", &self.near.capacity)
            .finish_non_exhaustive()
    }
}
