//! Redis: one server, a cluster, or a master that sentinels watch.
//!
//! It speaks to the servers itself. The redis crate's cluster client repeats writes and keeps a
//! silent master, and any feature that we turned on there would change the program's own use of it.

mod client;
mod cluster;
mod commands;
mod node;
mod options;
mod publisher;
mod resp;
mod runtime;
mod sentinel;
mod settings;
mod subscription;
#[cfg_attr(not(feature = "redis-rustls"), path = "no_tls.rs")]
mod tls;

use std::fmt;
use std::sync::{Arc, Weak};
use std::time::Duration;

use self::client::Client;
use self::options::Options;
use self::settings::Settings;
use self::subscription::Subscription;
use crate::engine::{Broadcast, CacheEngine, Identity, Near, Operation, Subscriber};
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
    settings: Arc<Settings>,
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
        let Options { settings, prefix, near } = Options::parse(url.as_ref())?;
        let (timeout, settings, client) = (settings.timeout, Arc::new(settings), Arc::default());
        Ok(Self { settings, client, prefix: String::new(), near }.prefix(prefix).timeout(timeout))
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

    /// Pub/sub ignores the database number, so the name includes it.
    fn channel(&self) -> String {
        format!("{}:~notices:{}", self.prefix, self.settings.database)
    }

    fn client(&self) -> &Arc<Client> {
        self.client.get_or_init(|_| Arc::new(Client::new(&self.settings)))
    }

    /// Runs a request in async mode. It is given the client and the prefix.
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

    fn get(&self, key: &Key) -> Result<Option<Vec<u8>>, EngineError> {
        Ok(self.batch(vec![Operation::Get(key.clone())])?.pop().flatten())
    }

    fn set(&self, key: Key, value: Vec<u8>, ttl: Duration) -> Result<(), EngineError> {
        self.batch(vec![Operation::Set { key, value, ttl }]).map(drop)
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.batch(vec![Operation::Remove(key.clone())]).map(drop)
    }

    fn get_async<'a>(
        &'a self,
        key: &'a Key,
    ) -> BoxFuture<'a, Result<Option<Vec<u8>>, EngineError>> {
        let replies = self.batch_async(vec![Operation::Get(key.clone())]);
        Box::pin(async { Ok(replies.await?.pop().flatten()) })
    }

    fn set_async(
        &self,
        key: Key,
        value: Vec<u8>,
        ttl: Duration,
    ) -> BoxFuture<'_, Result<(), EngineError>> {
        let done = self.batch_async(vec![Operation::Set { key, value, ttl }]);
        Box::pin(async { done.await.map(drop) })
    }

    fn remove_async<'a>(&'a self, key: &'a Key) -> BoxFuture<'a, Result<(), EngineError>> {
        let done = self.batch_async(vec![Operation::Remove(key.clone())]);
        Box::pin(async { done.await.map(drop) })
    }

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
        Some(self.near).filter(|near| near.capacity > 0 && !near.max_age.is_zero())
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
        let (client, prefix) = (self.client().clone(), self.prefix.clone());
        Subscription { client, prefix, channel: self.channel(), subscriber }.start();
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
