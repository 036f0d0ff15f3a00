//! Sends a request to one server, to the sentinels' master, or across a cluster.
//!
//! In async mode, everything here must be polled on the runtime.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::cluster::{Cluster, ProbedMaster};
use super::commands::{Pipeline, key_of, probe_name};
use super::node::{Answers, RedisNode, ServerRole};
use super::publisher::Publisher;
use super::resp::{Packet, Value};
use super::sentinel::Sentinels;
use super::settings::ServerSettings;
use crate::engine::{ByteOperation, Operation, Reply, ShardError};
use crate::error::EngineError;
use crate::sys::mode::Mode;

pub(super) struct Client {
    pub(super) settings: Arc<ServerSettings>,
    upstream: Upstream,
    /// Set once the server has answered as a cluster's node does. It then replaces `upstream`.
    cluster: OnceLock<Cluster>,
    /// Whether the server has shown that it is no cluster's node.
    is_single: AtomicBool,
    /// Whether to prolong keys by a script. It flips if the server refuses one way and takes the
    /// other.
    scripts: AtomicBool,
    publisher: Publisher,
}

/// Where requests go while no cluster is known.
enum Upstream {
    Server(Arc<RedisNode>),
    Sentinels(Arc<Sentinels>),
}

/// Where every process's messages can be heard.
pub(super) enum NoticeSource {
    Server(Arc<RedisNode>),
    Cluster(ProbedMaster),
}

impl Client {
    pub(super) fn new(settings: &Arc<ServerSettings>) -> Self {
        let upstream = match &settings.master {
            Some(name) => Upstream::Sentinels(Sentinels::new(settings, name)),
            None => Upstream::Server(RedisNode::new(
                settings.addresses[0].clone(),
                settings,
                ServerRole::Data,
            )),
        };
        let is_cluster = settings.master.is_none() && settings.addresses.len() > 1;
        Self {
            settings: settings.clone(),
            upstream,
            cluster: if is_cluster { Cluster::new(settings).into() } else { OnceLock::new() },
            is_single: AtomicBool::new(settings.master.is_some()),
            scripts: AtomicBool::new(true),
            publisher: Publisher::default(),
        }
    }

    /// Returns one reply for each `Get`.
    pub(super) async fn batch(
        &self,
        mode: Mode,
        prefix: &str,
        operations: &[ByteOperation],
    ) -> Result<Vec<Reply>, EngineError> {
        let pipeline =
            Pipeline { prefix, operations, scripts: self.scripts.load(Ordering::Relaxed) };
        let answers = self.send_with_or_without_scripts(mode, pipeline).await;
        let answers = answers.map_err(|error| self.error(&error))?;
        if let Some(refusal) = answers.iter().find_map(Value::refusal) {
            let message = self.settings.describe(refusal);
            if self.cluster.get().is_none() {
                return Err(EngineError::new(message));
            }
            let mut refused_keys = Vec::new();
            for (operation, answer) in operations.iter().zip(&answers) {
                if answer.refusal().is_some() {
                    refused_keys.push(key_of(operation).clone());
                }
            }
            return Err(ShardError::on(refused_keys, message));
        }
        let mut replies = Vec::with_capacity(operations.len());
        for (operation, answer) in operations.iter().zip(answers) {
            match (operation, answer) {
                (Operation::Get(_), Value::Bytes(bytes)) => replies.push(Some(bytes)),
                (Operation::Get(_), _) => replies.push(None),
                _ => {}
            }
        }
        Ok(replies)
    }

    pub(super) fn error(&self, cause: &io::Error) -> EngineError {
        EngineError::new(self.settings.describe(cause))
    }

    /// A key can be prolonged by a script, or on Redis 7 by `PEXPIRE .. GT`, and a server may
    /// forbid either. Prolongations that are refused one way are sent again the other way.
    async fn send_with_or_without_scripts(&self, mode: Mode, pipeline: Pipeline<'_>) -> Answers {
        let mut answers = self.send(mode, pipeline).await?;
        let mut refused = Vec::new();
        let mut their_answers = Vec::new();
        for (operation, answer) in pipeline.operations.iter().zip(&mut answers) {
            if matches!(operation, Operation::Prolong { .. })
                && (answer.code() == "NOPERM" || answer.is_unknown_command())
            {
                refused.push(operation.clone());
                their_answers.push(answer);
            }
        }
        if refused.is_empty() {
            return Ok(answers);
        }
        let other_way = Pipeline { operations: &refused, scripts: !pipeline.scripts, ..pipeline };
        for (first, second) in their_answers.into_iter().zip(self.send(mode, other_way).await?) {
            *first = match second.refusal() {
                Some(refusal) => Value::Refusal(format!(
                    "a key's life cannot be prolonged; allow `EVAL`, or on Redis 7 `PEXPIRE` \
                     ({refusal})"
                )),
                None => {
                    self.scripts.store(other_way.scripts, Ordering::Relaxed);
                    second
                }
            };
        }
        Ok(answers)
    }

    /// Returns one answer for each operation.
    async fn send(&self, mode: Mode, pipeline: Pipeline<'_>) -> Answers {
        if self.cluster.get().is_none() {
            let packet = pipeline.packet();
            // If the server turned out to be a cluster's node, it would run a part of the packet. A
            // packet that must not be sent twice therefore waits until that is known.
            if !packet.once_only || self.cluster(mode, pipeline.prefix).await?.is_none() {
                let server = self.server(mode, pipeline.only_removes().then_some(&packet)).await?;
                let answers = server.ask(mode, &packet).await?;
                if !self.reveals_cluster(&answers) || packet.once_only {
                    return pipeline.spread(answers);
                }
            }
        }
        self.cluster.get_or_init(|| Cluster::new(&self.settings)).send(mode, pipeline).await
    }

    /// The server to ask. Under sentinels, an `invalidation` is also kept for the next master.
    async fn server(
        &self,
        mode: Mode,
        invalidation: Option<&Packet>,
    ) -> io::Result<Arc<RedisNode>> {
        match &self.upstream {
            Upstream::Server(node) => Ok(node.clone()),
            Upstream::Sentinels(sentinels) => sentinels.master(mode, invalidation).await,
        }
    }

    /// The cluster, if there is one. While that is unknown, this asks the server for two keys of
    /// different slots, which only a cluster's node refuses.
    async fn cluster(&self, mode: Mode, prefix: &str) -> io::Result<Option<&Cluster>> {
        if self.cluster.get().is_none() && !self.is_single.load(Ordering::Relaxed) {
            let probe = Packet::of(&["MGET", &probe_name(prefix, 0), &probe_name(prefix, 1)]);
            let answers = self.server(mode, None).await?.ask(mode, &probe).await?;
            if !self.reveals_cluster(&answers) {
                answers[0].accepted()?;
                self.is_single.store(true, Ordering::Relaxed);
            }
        }
        Ok(self.cluster.get())
    }

    /// Whether only a cluster's node would give these answers. If so, it sets `cluster`.
    fn reveals_cluster(&self, answers: &[Value]) -> bool {
        let is_sign =
            |it: &Value| matches!(it.code(), "MOVED" | "ASK" | "CROSSSLOT" | "CLUSTERDOWN");
        let revealed = self.settings.master.is_none() && answers.iter().any(is_sign);
        if revealed {
            self.cluster.get_or_init(|| Cluster::new(&self.settings));
        }
        revealed
    }

    /// Returns false if the server has no `PUBLISH`, and so nobody on it has a `near` level.
    pub(super) async fn publish(
        &self,
        mode: Mode,
        prefix: &str,
        channel: &str,
        message: &[u8],
    ) -> Result<bool, EngineError> {
        let mut packet = Packet::default();
        packet.push(&[b"PUBLISH", channel.as_bytes(), message]);
        let failed = |error| self.error(&error);
        let answer = match (self.cluster(mode, prefix).await.map_err(failed)?, &self.upstream) {
            (Some(cluster), _) => {
                let on_shard = |error| ShardError::on([], self.settings.describe(error));
                cluster.publish(mode, prefix, &packet).await.map_err(on_shard)?.pop()
            }
            (None, Upstream::Server(node)) => {
                let timeout = self.settings.timeout;
                self.publisher.publish(mode, node, &packet, timeout).await.map_err(failed)?
            }
            (None, Upstream::Sentinels(sentinels)) => {
                let master = sentinels.master(mode, Some(&packet)).await.map_err(failed)?;
                master.ask(mode, &packet).await.map_err(failed)?.pop()
            }
        };
        match answer {
            // A user who may not use the channel cannot subscribe either, so the processes that log
            // in as that user have no `near` level to tell.
            Some(answer) if answer.code() == "NOPERM" => Ok(true),
            Some(answer) if !answer.is_unknown_command() => {
                answer.accepted().map(|_| true).map_err(failed)
            }
            _ => Ok(false),
        }
    }

    pub(super) async fn source(&self, mode: Mode, prefix: &str) -> io::Result<NoticeSource> {
        match self.cluster(mode, prefix).await? {
            Some(cluster) => {
                cluster.probed_master(mode, prefix, &[]).await.map(NoticeSource::Cluster)
            }
            None => self.server(mode, None).await.map(NoticeSource::Server),
        }
    }

    /// Whether messages still pass through `source`. Only a cluster has to be asked.
    pub(super) async fn is_source(&self, mode: Mode, source: &NoticeSource) -> bool {
        match (source, self.cluster.get(), &self.upstream) {
            (NoticeSource::Cluster(master), Some(cluster), _) => {
                cluster.ask_at(mode, master, &Packet::default()).await.is_ok()
            }
            (NoticeSource::Server(node), None, Upstream::Sentinels(sentinels)) => {
                sentinels.is_master(node)
            }
            (_, cluster, _) => cluster.is_none(),
        }
    }
}

impl NoticeSource {
    pub(super) fn node(&self) -> &RedisNode {
        match self {
            Self::Server(node) => node,
            Self::Cluster(master) => master.node(),
        }
    }
}
