//! Sends a request to one server, to the sentinels' master, or across a cluster.
//!
//! In async mode, everything here must be polled on the runtime.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::cluster::{Cluster, Post};
use super::commands::{Batch, Step, key_of, probe_name};
use super::node::{Answers, Node, Role};
use super::publisher::Publisher;
use super::resp::{Packet, Value};
use super::sentinel::Sentinels;
use super::settings::Settings;
use crate::engine::ShardError;
use crate::error::EngineError;
use crate::sys::mode::Mode;

pub(super) type Replies = Vec<Option<Vec<u8>>>;

pub(super) struct Client {
    pub(super) settings: Arc<Settings>,
    home: Home,
    /// Set once the server has answered as a cluster's node does. It then replaces `home`.
    cluster: OnceLock<Cluster>,
    /// Whether the server has shown that it is no cluster's node.
    is_single: AtomicBool,
    scripts: AtomicBool,
    publisher: Publisher,
}

enum Home {
    Server(Arc<Node>),
    Sentinels(Arc<Sentinels>),
}

/// Where every process's messages can be heard.
pub(super) enum Source {
    Server(Arc<Node>),
    Cluster(Post),
}

impl Client {
    pub(super) fn new(settings: &Arc<Settings>) -> Self {
        let home = match &settings.master {
            Some(name) => Home::Sentinels(Sentinels::new(settings, name)),
            None => Home::Server(Node::new(settings.addresses[0].clone(), settings, Role::Data)),
        };
        let is_cluster = settings.master.is_none() && settings.addresses.len() > 1;
        Self {
            settings: settings.clone(),
            home,
            cluster: if is_cluster { Cluster::new(settings).into() } else { OnceLock::new() },
            is_single: AtomicBool::new(settings.master.is_some()),
            scripts: AtomicBool::new(true),
            publisher: Publisher::default(),
        }
    }

    /// One reply for each `Get`.
    pub(super) async fn batch(
        &self,
        mode: Mode,
        prefix: &str,
        steps: &[Step],
    ) -> Result<Replies, EngineError> {
        let batch = Batch { prefix, steps, scripts: self.scripts.load(Ordering::Relaxed) };
        let answers = self.send_with_or_without_scripts(mode, batch).await;
        let answers = answers.map_err(|error| self.error(&error))?;
        if let Some(refusal) = answers.iter().find_map(Value::refusal) {
            let refused = steps.iter().zip(&answers).filter(|(_, it)| it.refusal().is_some());
            let (message, keys) = (self.settings.describe(refusal), refused.map(|it| key_of(it.0)));
            return Err(match self.cluster.get() {
                Some(_) => ShardError::on(keys.cloned(), message),
                None => EngineError::new(message),
            });
        }
        let reads = steps.iter().zip(answers).filter(|(step, _)| matches!(step, Step::Get(_)));
        let bytes = |answer| if let Value::Bytes(bytes) = answer { Some(bytes) } else { None };
        Ok(reads.map(|(_, answer)| bytes(answer)).collect())
    }

    pub(super) fn error(&self, cause: &io::Error) -> EngineError {
        EngineError::new(self.settings.describe(cause))
    }

    async fn send_with_or_without_scripts(&self, mode: Mode, batch: Batch<'_>) -> Answers {
        let mut answers = self.send(mode, batch).await?;
        let is_barred = |(step, answer): &(&Step, &mut Value)| {
            matches!(step, Step::Prolong { .. })
                && (answer.code() == "NOPERM" || answer.is_unknown_command())
        };
        let barred = batch.steps.iter().zip(&mut answers).filter(is_barred);
        let (steps, places): (Vec<_>, Vec<_>) =
            barred.map(|(it, place)| (it.clone(), place)).unzip();
        if steps.is_empty() {
            return Ok(answers);
        }
        let other_way = Batch { steps: &steps, scripts: !batch.scripts, ..batch };
        for (place, answer) in places.into_iter().zip(self.send(mode, other_way).await?) {
            *place = match answer.refusal() {
                Some(refusal) => Value::Refusal(format!(
                    "a key's life cannot be prolonged; allow `EVAL`, or on Redis 7 `PEXPIRE` \
                     ({refusal})"
                )),
                None => {
                    self.scripts.store(other_way.scripts, Ordering::Relaxed);
                    answer
                }
            };
        }
        Ok(answers)
    }

    /// One answer for each step.
    async fn send(&self, mode: Mode, batch: Batch<'_>) -> Answers {
        if self.cluster.get().is_none() {
            let packet = batch.packet();
            // A cluster's node would run a part of it, which could then not be sent again.
            if !packet.once_only || self.cluster(mode, batch.prefix).await?.is_none() {
                let server = self.server(mode, batch.only_removes().then_some(&packet)).await?;
                let answers = server.ask(mode, &packet).await?;
                if !self.reveals_cluster(&answers) || packet.once_only {
                    return batch.spread(answers);
                }
            }
        }
        self.cluster.get_or_init(|| Cluster::new(&self.settings)).send(mode, batch).await
    }

    async fn server(&self, mode: Mode, invalidation: Option<&Packet>) -> io::Result<Arc<Node>> {
        match &self.home {
            Home::Server(node) => Ok(node.clone()),
            Home::Sentinels(sentinels) => sentinels.master(mode, invalidation).await,
        }
    }

    /// The cluster, if there is one. Until that is known, it asks for keys of two slots.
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

    fn reveals_cluster(&self, answers: &[Value]) -> bool {
        let is_sign =
            |it: &Value| matches!(it.code(), "MOVED" | "ASK" | "CROSSSLOT" | "CLUSTERDOWN");
        let revealed = self.settings.master.is_none() && answers.iter().any(is_sign);
        if revealed {
            self.cluster.get_or_init(|| Cluster::new(&self.settings));
        }
        revealed
    }

    /// False if the server has no such command, and so nobody on it has a `near` level.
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
        let answer = match (self.cluster(mode, prefix).await.map_err(failed)?, &self.home) {
            (Some(cluster), _) => {
                let on_shard = |error| ShardError::on([], self.settings.describe(error));
                cluster.publish(mode, prefix, &packet).await.map_err(on_shard)?.pop()
            }
            (None, Home::Server(node)) => {
                let timeout = self.settings.timeout;
                self.publisher.publish(mode, node, &packet, timeout).await.map_err(failed)?
            }
            (None, Home::Sentinels(sentinels)) => {
                let master = sentinels.master(mode, Some(&packet)).await.map_err(failed)?;
                master.ask(mode, &packet).await.map_err(failed)?.pop()
            }
        };
        match answer {
            // A user who may not publish may not subscribe either, so has no level to keep right.
            Some(answer) if answer.code() == "NOPERM" => Ok(true),
            Some(answer) if !answer.is_unknown_command() => {
                answer.accepted().map(|_| true).map_err(failed)
            }
            _ => Ok(false),
        }
    }

    pub(super) async fn source(&self, mode: Mode, prefix: &str) -> io::Result<Source> {
        match self.cluster(mode, prefix).await? {
            Some(cluster) => cluster.post(mode, prefix, &[]).await.map(Source::Cluster),
            None => self.server(mode, None).await.map(Source::Server),
        }
    }

    /// Whether messages still pass through `source`. Only a cluster has to be asked.
    pub(super) async fn is_source(&self, mode: Mode, source: &Source) -> bool {
        match (source, self.cluster.get(), &self.home) {
            (Source::Cluster(post), Some(cluster), _) => {
                cluster.ask_at(mode, post, &Packet::default()).await.is_ok()
            }
            (Source::Server(node), None, Home::Sentinels(sentinels)) => sentinels.is_master(node),
            (_, cluster, _) => cluster.is_none(),
        }
    }
}

impl Source {
    pub(super) fn node(&self) -> &Node {
        match self {
            Self::Server(node) => node,
            Self::Cluster(post) => post.node(),
        }
    }
}
