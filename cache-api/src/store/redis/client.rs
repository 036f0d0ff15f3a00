//! Sends a request by the connection that suits the caller and the server.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::future::join_all;
use redis::aio::{ConnectionLike, MultiplexedConnection};
use redis::cluster::ClusterClient;
use redis::cluster_async::ClusterConnection;
use redis::{AsyncConnectionConfig, Pipeline, RedisResult, Value};
use tokio::sync::OnceCell;

use super::commands::{Replies, Request};
use super::options::{Servers, tcp_settings};
use super::pool::{Pool, is_from_replica};
use super::runtime::{self, within};
use crate::error::EngineError;
use crate::sync::Mutex;

pub(super) struct Client {
    pub(super) servers: Servers,
    pub(super) timeout: Duration,
    /// Set once the server has answered as a cluster's node does.
    is_cluster: AtomicBool,
    pool: Pool,
    /// Shared by all async calls to a single server, and replaced when it fails.
    multiplexed: Mutex<Arc<OnceCell<MultiplexedConnection>>>,
    /// Follows redirections and reconnects by itself.
    cluster: OnceCell<ClusterConnection>,
}

impl Client {
    pub(super) fn new(servers: Servers, timeout: Duration) -> Self {
        let timeout = timeout.clamp(Duration::from_millis(1), Duration::from_secs(24 * 60 * 60));
        Self {
            is_cluster: AtomicBool::new(servers.nodes.len() > 1),
            pool: Pool::new(servers.first().clone(), timeout),
            multiplexed: Mutex::default(),
            cluster: OnceCell::new(),
            servers,
            timeout,
        }
    }

    pub(super) fn run(self: &Arc<Self>, request: Request) -> Result<Replies, EngineError> {
        let on_this_thread = (!self.is_cluster.load(Ordering::Relaxed))
            .then(|| request.interpret(self.pool.run(&request.pipeline(), request.is_repeatable())))
            .filter(|outcome| !self.reveals_cluster(outcome));
        on_this_thread
            .unwrap_or_else(|| runtime::wait_for(self.clone().on_runtime(request)))
            .map_err(|error| self.servers.error(error))
    }

    pub(super) async fn run_async(
        self: &Arc<Self>,
        request: Request,
    ) -> Result<Replies, EngineError> {
        let outcome = async {
            let task = runtime::get()?.spawn(self.clone().on_runtime(request));
            task.await.map_err(io::Error::other)?
        };
        outcome.await.map_err(|error| self.servers.error(error))
    }

    async fn on_runtime(self: Arc<Self>, request: Request) -> RedisResult<Replies> {
        if !self.is_cluster.load(Ordering::Relaxed) {
            let outcome = request.interpret(self.ask_server(&request).await);
            if !self.reveals_cluster(&outcome) {
                return outcome;
            }
        }
        request.interpret(within(self.timeout, self.ask_cluster(&request)).await)
    }

    fn reveals_cluster(&self, outcome: &RedisResult<Replies>) -> bool {
        let code = outcome.as_ref().err().and_then(|error| error.code());
        let revealed = matches!(code, Some("MOVED" | "ASK" | "CROSSSLOT" | "CLUSTERDOWN"));
        if revealed {
            self.is_cluster.store(true, Ordering::Relaxed);
        }
        revealed
    }

    async fn ask_server(&self, request: &Request) -> RedisResult<Vec<Value>> {
        let mut pipeline = Pipeline::new();
        for command in request.pipeline() {
            pipeline.add_command(command);
        }
        if pipeline.is_empty() {
            return Ok(Vec::new());
        }
        let was_connected = self.multiplexed.lock().initialized();
        match self.exchange(&pipeline).await {
            // The server may have closed the connection long ago.
            Err(error)
                if was_connected && request.is_repeatable() && error.is_connection_dropped() =>
            {
                self.exchange(&pipeline).await
            }
            outcome => outcome,
        }
    }

    async fn exchange(&self, pipeline: &Pipeline) -> RedisResult<Vec<Value>> {
        let slot = self.multiplexed.lock().clone();
        let config =
            AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        let connect = || self.servers.first().get_multiplexed_async_connection_with_config(&config);
        let mut connection = within(self.timeout, slot.get_or_try_init(connect)).await?.clone();
        let answers = connection.req_packed_commands(pipeline, 0, pipeline.len());
        let answers = within(self.timeout, answers).await;
        if !answers.as_ref().is_ok_and(|answers| !answers.iter().any(is_from_replica)) {
            let mut current = self.multiplexed.lock();
            if Arc::ptr_eq(&current, &slot) {
                *current = Arc::default();
            }
        }
        answers
    }

    async fn ask_cluster(&self, request: &Request) -> RedisResult<Vec<Value>> {
        let connection = self.cluster.get_or_try_init(|| self.connect_to_cluster()).await?;
        let mut answers = Vec::new();
        for wave in request.waves() {
            let sent = wave.iter().map(|command| {
                let mut connection = connection.clone();
                async move { connection.req_packed_command(command).await?.extract_error() }
            });
            for answer in join_all(sent).await {
                answers.push(answer?);
            }
        }
        Ok(answers)
    }

    async fn connect_to_cluster(&self) -> RedisResult<ClusterConnection> {
        let nodes = self.servers.nodes.iter().map(|node| node.get_connection_info().clone());
        // Half, so that a node that does not answer leaves time to go on without it.
        let mut builder = ClusterClient::builder(nodes)
            .connection_timeout(self.timeout / 2)
            .response_timeout(self.timeout)
            .retries(3)
            .min_retry_wait(10)
            .max_retry_wait(100)
            .tcp_settings(tcp_settings());
        if let Some(certificates) = &self.servers.certificates {
            builder = builder.certs(certificates.clone());
        }
        builder.build()?.get_async_connection().await
    }
}
