//! Sends each operation to the shard of its key. A shard that fails costs only its own operations.

mod slots;
mod topology;

use std::io;
use std::sync::Arc;

use self::slots::{SlotMap, redirection};
use self::topology::{ClusterMember, Topology};
use super::commands::{Pipeline, probe_name, same_kind};
use super::node::{Answers, RedisNode};
use super::resp::{Packet, Value};
use super::settings::ServerSettings;
use crate::engine::{ByteOperation, Operation};
use crate::sys::mode::Mode;

const MOST_REDIRECTIONS: usize = 5;
/// How many made-up keys to try in search of a master that answers.
const MOST_PROBES: u32 = 1000;
const PUBLISH_ATTEMPTS: usize = 3;

pub(super) struct Cluster(Arc<Topology>);

/// An operation on its way to a node.
struct RoutedOperation {
    /// The operation's index in its pipeline.
    operation: usize,
    to: Arc<ClusterMember>,
    /// Whether to send `ASKING` first. A node serves a slot that is still moving to it only then.
    asking: bool,
}

/// The operations of a wave that may be sent again: they did not run, or may run twice.
#[derive(Default)]
struct Resends {
    redirected: Vec<RoutedOperation>,
    /// Those whose node is gone or serves nothing. Another node may have their slot by now.
    lost: Vec<RoutedOperation>,
}

/// A master, and a made-up key in one of its slots.
///
/// A node that was taken out of the cluster, or is cut off from
/// it, still answers `PING`, `PUBLISH` and `SUBSCRIBE`; only a key shows that it still belongs.
pub(super) struct ProbedMaster {
    member: Arc<ClusterMember>,
    key: String,
}

impl Cluster {
    pub(super) fn new(settings: &Arc<ServerSettings>) -> Self {
        Self(Topology::new(settings))
    }

    /// Returns one answer for each operation. If its shard failed, the answer is a refusal.
    pub(super) async fn send(&self, mode: Mode, pipeline: Pipeline<'_>) -> Answers {
        let slots = self.0.slots(mode).await?;
        let mut answers = vec![Value::Nil; pipeline.operations.len()];
        let mut routes = Vec::new();
        for (operation, name) in
            pipeline.operations.iter().map(|operation| pipeline.name(operation)).enumerate()
        {
            match self.master_of(&slots, &name) {
                Ok(to) => routes.push(RoutedOperation { operation, to, asking: false }),
                // Each removal is of use by itself, so the others are still sent. Any other
                // pipeline is of use only as a whole.
                Err(refusal) if pipeline.only_removes() => answers[operation] = refusal,
                Err(refusal) => return Ok(vec![refusal; pipeline.operations.len()]),
            }
        }
        for mut wave in waves(pipeline.operations, routes) {
            for _ in 0..=MOST_REDIRECTIONS {
                let Resends { redirected, lost } =
                    self.send_wave(mode, pipeline, wave, &mut answers).await;
                wave = redirected;
                if !lost.is_empty() {
                    let slots = self.0.slots_after(mode, &slots).await;
                    for route in lost {
                        let key = pipeline.name(&pipeline.operations[route.operation]);
                        if let Ok(to) = self.master_of(&slots, &key)
                            && to.node.address != route.to.node.address
                        {
                            wave.push(RoutedOperation { to, asking: false, ..route });
                        }
                    }
                }
            }
        }
        Ok(answers)
    }

    fn master_of(&self, slots: &SlotMap, key: &str) -> Result<Arc<ClusterMember>, Value> {
        let Some(master) = slots.master_of(key) else {
            self.0.refresh_soon();
            return Err(Value::Refusal("CLUSTERDOWN no node serves this key".into()));
        };
        answering(self.0.get(master))
    }

    async fn send_wave(
        &self,
        mode: Mode,
        pipeline: Pipeline<'_>,
        wave: Vec<RoutedOperation>,
        answers: &mut [Value],
    ) -> Resends {
        let mut shards: Vec<(Vec<RoutedOperation>, Packet)> = Vec::new();
        for route in wave {
            if let Err(refusal) = answering(route.to.clone()) {
                answers[route.operation] = refusal;
                continue;
            }
            let known = shards.iter().position(|(routes, _)| Arc::ptr_eq(&routes[0].to, &route.to));
            let place = known.unwrap_or_else(|| {
                shards.push(Default::default());
                shards.len() - 1
            });
            let (routes, packet) = &mut shards[place];
            if route.asking {
                packet.push(&["ASKING"]);
            }
            pipeline.write(route.operation..route.operation + 1, packet);
            routes.push(route);
        }

        let requests: Vec<_> =
            shards.iter().map(|(routes, it)| (&*routes[0].to.node, it)).collect();
        let mut resends = Resends::default();
        for ((routes, packet), outcome) in
            shards.iter().zip(RedisNode::ask_each(mode, &requests).await)
        {
            let member = &routes[0].to;
            let mut replies =
                outcome.map(Vec::into_iter).map_err(|error| self.failed(member, error));
            // A request that timed out is not sent elsewhere, as its caller has waited long enough.
            let is_gone = replies.as_ref().is_err_and(|it| it.kind() != io::ErrorKind::TimedOut);
            for &RoutedOperation { operation, asking, .. } in routes {
                let answer = match &mut replies {
                    // The answer to `ASKING` is skipped.
                    Ok(replies) => replies.nth(asking.into()).unwrap_or(Value::Nil),
                    Err(error) => Value::Refusal(error.to_string()),
                };
                if matches!(answer.code(), "MOVED" | "CLUSTERDOWN") {
                    self.0.refresh_soon();
                }
                if let Some(target) = redirection(&answer, &member.node.address) {
                    let asking = answer.code() == "ASK";
                    resends.redirected.push(RoutedOperation {
                        operation,
                        to: self.0.get(&target),
                        asking,
                    });
                } else if answer.code() == "CLUSTERDOWN" || is_gone && !packet.once_only {
                    resends.lost.push(RoutedOperation { operation, to: member.clone(), asking });
                }
                answers[operation] = match answer {
                    Value::List(mut values) => values.pop().unwrap_or(Value::Nil),
                    answer => answer,
                };
            }
        }
        resends
    }

    fn failed(&self, member: &Arc<ClusterMember>, error: io::Error) -> io::Error {
        self.0.failed(member, &error);
        io::Error::new(error.kind(), format!("node {}: {error}", member.node.address))
    }

    /// Any master that answers, other than those `tried`.
    pub(super) async fn probed_master(
        &self,
        mode: Mode,
        prefix: &str,
        tried: &[ProbedMaster],
    ) -> io::Result<ProbedMaster> {
        let slots = self.0.slots(mode).await?;
        let mut masters = (0..MOST_PROBES).filter_map(|_| {
            let key = probe_name(prefix, fastrand::u32(..));
            Some(ProbedMaster { member: self.master_of(&slots, &key).ok()?, key })
        });
        let is_new = |master: &ProbedMaster| {
            !tried.iter().any(|old| Arc::ptr_eq(&old.member, &master.member))
        };
        masters.find(is_new).ok_or_else(|| io::Error::other("no master of the cluster answers"))
    }

    /// The answers to `packet`, if `master` still belongs to the cluster.
    pub(super) async fn ask_at(
        &self,
        mode: Mode,
        master: &ProbedMaster,
        packet: &Packet,
    ) -> Answers {
        let mut checked = Packet::of(&["PTTL", &master.key]);
        checked.append(packet);
        let answers = master.node().ask(mode, &checked).await;
        let mut answers = answers.map_err(|error| self.failed(&master.member, error))?;
        let check = answers.remove(0);
        if matches!(check.code(), "MOVED" | "CLUSTERDOWN") {
            check.accepted().map_err(|error| self.failed(&master.member, error))?;
        }
        Ok(answers)
    }

    /// A cluster passes a message from any member to all the others.
    pub(super) async fn publish(&self, mode: Mode, prefix: &str, packet: &Packet) -> Answers {
        let mut tried = vec![self.probed_master(mode, prefix, &[]).await?];
        loop {
            let answers = self.ask_at(mode, &tried[tried.len() - 1], packet).await;
            if answers.is_ok() || tried.len() == PUBLISH_ATTEMPTS {
                return answers;
            }
            let Ok(next) = self.probed_master(mode, prefix, &tried).await else { return answers };
            tried.push(next);
        }
    }
}

impl ProbedMaster {
    pub(super) fn node(&self) -> &Arc<RedisNode> {
        &self.member.node
    }
}

fn answering(member: Arc<ClusterMember>) -> Result<Arc<ClusterMember>, Value> {
    if member.is_silent() {
        let node = &member.node.address;
        return Err(Value::Refusal(format!("node {node} is left alone until it answers again")));
    }
    Ok(member)
}

/// Divides a pipeline into waves. The operations of one wave go to their shards at the same time,
/// and the next wave waits for them all.
///
/// A wave holds neighbours of one kind. A change of a TTL joins any wave, since no other key
/// depends on it, and operations on one key reach one node in order.
fn waves(operations: &[ByteOperation], routes: Vec<RoutedOperation>) -> Vec<Vec<RoutedOperation>> {
    let mut waves = Vec::new();
    let mut wave = Vec::new();
    let mut previous = None;
    for route in routes {
        let operation = &operations[route.operation];
        if !matches!(operation, Operation::Prolong { .. } | Operation::Expire { .. })
            && previous.replace(operation).is_some_and(|before| !same_kind(before, operation))
        {
            waves.push(std::mem::take(&mut wave));
        }
        wave.push(route);
    }
    waves.push(wave);
    waves
}
