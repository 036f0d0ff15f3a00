//! Sends each step to the shard of its key. A shard that fails costs only its own steps.

mod members;
mod slots;

use std::io;
use std::sync::Arc;

use self::members::{Member, Members};
use self::slots::{Slots, redirection};
use super::commands::{Batch, Step, probe_name, same_kind};
use super::node::{Answers, Node};
use super::resp::{Packet, Value};
use super::settings::Settings;
use crate::sys::mode::Mode;

const MOST_REDIRECTIONS: usize = 5;
/// How many made-up keys to try in search of a master that answers.
const MOST_PROBES: u32 = 1000;
const PUBLISH_ATTEMPTS: usize = 3;

pub(super) struct Cluster(Arc<Members>);

/// A step on its way to a node.
struct Hop {
    step: usize,
    to: Arc<Member>,
    /// The slot is moving there, and the node serves it only to those who say that they know.
    asking: bool,
}

/// The steps of a wave that may be sent again: they did not run, or may run twice.
#[derive(Default)]
struct Unsettled {
    redirected: Vec<Hop>,
    /// Their node is gone or serves nothing. Another may have their slot by now.
    lost: Vec<Hop>,
}

/// A master, and a key of its own. A node that was taken out of the cluster, or is cut off from
/// it, still answers `PING`, `PUBLISH` and `SUBSCRIBE`; only a key shows that it still belongs.
pub(super) struct Post {
    member: Arc<Member>,
    key: String,
}

impl Cluster {
    pub(super) fn new(settings: &Arc<Settings>) -> Self {
        Self(Members::new(settings))
    }

    /// One answer for each step. That of a step whose shard failed is a refusal.
    pub(super) async fn send(&self, mode: Mode, batch: Batch<'_>) -> Answers {
        let slots = self.0.slots(mode).await?;
        let mut answers = vec![Value::Nil; batch.steps.len()];
        let mut hops = Vec::new();
        for (step, name) in batch.steps.iter().map(|step| batch.name(step)).enumerate() {
            match self.master_of(&slots, &name) {
                Ok(to) => hops.push(Hop { step, to, asking: false }),
                // Every removal counts by itself. Of anything else, a part is of no use.
                Err(refusal) if batch.only_removes() => answers[step] = refusal,
                Err(refusal) => return Ok(vec![refusal; batch.steps.len()]),
            }
        }
        for mut wave in waves(batch.steps, hops) {
            for _ in 0..=MOST_REDIRECTIONS {
                let Unsettled { redirected, lost } =
                    self.send_wave(mode, batch, wave, &mut answers).await;
                wave = redirected;
                if !lost.is_empty() {
                    let slots = self.0.slots_after(mode, &slots).await;
                    wave.extend(lost.into_iter().filter_map(|hop| {
                        let to =
                            self.master_of(&slots, &batch.name(&batch.steps[hop.step])).ok()?;
                        (to.node.address != hop.to.node.address).then_some(Hop {
                            to,
                            asking: false,
                            ..hop
                        })
                    }));
                }
            }
        }
        Ok(answers)
    }

    fn master_of(&self, slots: &Slots, key: &str) -> Result<Arc<Member>, Value> {
        let Some(master) = slots.master_of(key) else {
            self.0.doubt();
            return Err(Value::Refusal("CLUSTERDOWN no node serves this key".into()));
        };
        answering(self.0.get(master))
    }

    async fn send_wave(
        &self,
        mode: Mode,
        batch: Batch<'_>,
        wave: Vec<Hop>,
        answers: &mut [Value],
    ) -> Unsettled {
        let mut shards: Vec<(Vec<Hop>, Packet)> = Vec::new();
        for hop in wave {
            if let Err(refusal) = answering(hop.to.clone()) {
                answers[hop.step] = refusal;
                continue;
            }
            let known = shards.iter().position(|(hops, _)| Arc::ptr_eq(&hops[0].to, &hop.to));
            let place = known.unwrap_or_else(|| {
                shards.push(Default::default());
                shards.len() - 1
            });
            let (hops, packet) = &mut shards[place];
            if hop.asking {
                packet.push(&["ASKING"]);
            }
            batch.write(hop.step..hop.step + 1, packet);
            hops.push(hop);
        }

        let requests: Vec<_> = shards.iter().map(|(hops, it)| (&*hops[0].to.node, it)).collect();
        let mut unsettled = Unsettled::default();
        for ((hops, packet), outcome) in shards.iter().zip(Node::ask_each(mode, &requests).await) {
            let member = &hops[0].to;
            let mut replies =
                outcome.map(Vec::into_iter).map_err(|error| self.failed(member, error));
            let is_gone = replies.as_ref().is_err_and(|it| it.kind() != io::ErrorKind::TimedOut);
            for &Hop { step, asking, .. } in hops {
                let answer = match &mut replies {
                    Ok(replies) => replies.nth(asking.into()).unwrap_or(Value::Nil),
                    Err(error) => Value::Refusal(error.to_string()),
                };
                if matches!(answer.code(), "MOVED" | "CLUSTERDOWN") {
                    self.0.doubt();
                }
                if let Some(target) = redirection(&answer, &member.node.address) {
                    let asking = answer.code() == "ASK";
                    unsettled.redirected.push(Hop { step, to: self.0.get(&target), asking });
                } else if answer.code() == "CLUSTERDOWN" || is_gone && !packet.once_only {
                    unsettled.lost.push(Hop { step, to: member.clone(), asking });
                }
                answers[step] = match answer {
                    Value::List(mut values) => values.pop().unwrap_or(Value::Nil),
                    answer => answer,
                };
            }
        }
        unsettled
    }

    fn failed(&self, member: &Arc<Member>, error: io::Error) -> io::Error {
        self.0.failed(member, &error);
        io::Error::new(error.kind(), format!("node {}: {error}", member.node.address))
    }

    /// Any master that answers, other than those `tried`.
    pub(super) async fn post(&self, mode: Mode, prefix: &str, tried: &[Post]) -> io::Result<Post> {
        let slots = self.0.slots(mode).await?;
        let mut posts = (0..MOST_PROBES).filter_map(|_| {
            let key = probe_name(prefix, fastrand::u32(..));
            Some(Post { member: self.master_of(&slots, &key).ok()?, key })
        });
        let is_new = |post: &Post| !tried.iter().any(|old| Arc::ptr_eq(&old.member, &post.member));
        posts.find(is_new).ok_or_else(|| io::Error::other("no master of the cluster answers"))
    }

    /// The answers to `packet`, if the post still belongs to the cluster.
    pub(super) async fn ask_at(&self, mode: Mode, post: &Post, packet: &Packet) -> Answers {
        let mut checked = Packet::of(&["PTTL", &post.key]);
        checked.append(packet);
        let answers = post.node().ask(mode, &checked).await;
        let mut answers = answers.map_err(|error| self.failed(&post.member, error))?;
        let check = answers.remove(0);
        if matches!(check.code(), "MOVED" | "CLUSTERDOWN") {
            check.accepted().map_err(|error| self.failed(&post.member, error))?;
        }
        Ok(answers)
    }

    /// A cluster passes a message from any member to all the others.
    pub(super) async fn publish(&self, mode: Mode, prefix: &str, packet: &Packet) -> Answers {
        let mut tried = vec![self.post(mode, prefix, &[]).await?];
        loop {
            let answers = self.ask_at(mode, &tried[tried.len() - 1], packet).await;
            if answers.is_ok() || tried.len() == PUBLISH_ATTEMPTS {
                return answers;
            }
            let Ok(next) = self.post(mode, prefix, &tried).await else { return answers };
            tried.push(next);
        }
    }
}

impl Post {
    pub(super) fn node(&self) -> &Arc<Node> {
        &self.member.node
    }
}

fn answering(member: Arc<Member>) -> Result<Arc<Member>, Value> {
    if member.is_silent() {
        let node = &member.node.address;
        return Err(Value::Refusal(format!("node {node} is left alone until it answers again")));
    }
    Ok(member)
}

/// Groups steps that may run at the same time: neighbours of one kind, and changes of a TTL,
/// which no other key depends on. Steps on one key reach one node in order.
fn waves(steps: &[Step], hops: Vec<Hop>) -> Vec<Vec<Hop>> {
    let (mut waves, mut wave, mut kind) = (Vec::new(), Vec::new(), None);
    for hop in hops {
        let step = &steps[hop.step];
        if !matches!(step, Step::Prolong { .. } | Step::Expire { .. })
            && kind.replace(step).is_some_and(|before| !same_kind(before, step))
        {
            waves.push(std::mem::take(&mut wave));
        }
        wave.push(hop);
    }
    waves.push(wave);
    waves
}
