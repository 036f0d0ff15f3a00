//! What is known of a cluster's nodes, kept up in the background so that no call waits for it.

use std::collections::HashMap;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use futures_util::future::select_ok;
use tokio::sync::{OnceCell, mpsc, watch};
use tokio::time::sleep;

use super::slots::SlotMap;
use crate::backends::redis::node::{RedisNode, ServerRole};
use crate::backends::redis::resp::Packet;
use crate::backends::redis::runtime::{self, within};
use crate::backends::redis::settings::{Endpoint, ServerSettings};
use crate::sys::mode::Mode;
use crate::sys::sync::Mutex;

/// The least time between two refreshes of the slot map, and between two pings of a silent node.
const PAUSE: Duration = Duration::from_millis(200);
/// How long a node has to say where the slots are, before the next is asked too.
const HEAD_START: Duration = Duration::from_millis(100);
/// After a failure, calls wait this long for a new slot map, so that a process that was idle while
/// the cluster changed loses no call to that.
const WAIT_FOR_SLOTS: Duration = Duration::from_millis(300);
/// Such a wait begins at most once in this time, so that a long outage costs callers little.
const WAIT_PERIOD: Duration = Duration::from_secs(5);

pub(super) struct Topology {
    settings: Arc<ServerSettings>,
    nodes: Mutex<HashMap<Endpoint, Arc<ClusterMember>>>,
    slots: watch::Sender<Arc<SlotMap>>,
    /// Until when a call that failed waits for new slots.
    wait_ends: Mutex<Option<Instant>>,
    first_refresh: OnceCell<()>,
    refresh_requests: mpsc::Sender<()>,
}

pub(super) struct ClusterMember {
    pub(super) node: Arc<RedisNode>,
    /// Whether the node let a request time out. It is then left alone until it answers a ping.
    silent: AtomicBool,
}

impl Topology {
    pub(super) fn new(settings: &Arc<ServerSettings>) -> Arc<Self> {
        let (refresh_requests, receiver) = mpsc::channel(1);
        let topology = Arc::new(Self {
            settings: settings.clone(),
            nodes: Mutex::default(),
            slots: watch::Sender::default(),
            wait_ends: Mutex::default(),
            first_refresh: OnceCell::new(),
            refresh_requests,
        });
        if let Ok(runtime) = runtime::get() {
            runtime.spawn(refresh_on_request(Arc::downgrade(&topology), receiver));
        }
        topology
    }

    pub(super) fn get(&self, address: &Endpoint) -> Arc<ClusterMember> {
        let mut nodes = self.nodes.lock();
        if let Some(member) = nodes.get(address) {
            return Arc::clone(member);
        }
        let node = RedisNode::new(address.clone(), &self.settings, ServerRole::Data);
        let member = Arc::new(ClusterMember { node, silent: AtomicBool::new(false) });
        nodes.insert(address.clone(), member.clone());
        member
    }

    /// The latest slot map. Only the first call waits for a node to give one.
    pub(super) async fn slots(self: &Arc<Self>, mode: Mode) -> io::Result<Arc<SlotMap>> {
        if !self.first_refresh.initialized() {
            let topology = self.clone();
            let refresh = async move {
                let refresh = topology.first_refresh.get_or_try_init(|| topology.refresh());
                within(topology.settings.timeout, refresh).await.copied()
            };
            runtime::run(mode, refresh).await?;
        }
        Ok(self.slots.borrow().clone())
    }

    /// The slot map that replaces `failed`, or the latest if a new one is slow to come.
    pub(super) async fn slots_after(&self, mode: Mode, failed: &Arc<SlotMap>) -> Arc<SlotMap> {
        let limit = {
            let mut wait_ends = self.wait_ends.lock();
            wait_ends.take_if(|end| end.elapsed() > WAIT_PERIOD);
            let end = wait_ends.get_or_insert_with(|| Instant::now() + WAIT_FOR_SLOTS);
            end.saturating_duration_since(Instant::now()).min(self.settings.timeout)
        };
        if !limit.is_zero() {
            let mut slots = self.slots.subscribe();
            let failed = Arc::clone(failed);
            let changed = async move {
                drop(slots.wait_for(|slots| !Arc::ptr_eq(slots, &failed)).await);
                Ok(())
            };
            let _ = runtime::run(mode, within(limit, changed)).await;
        }
        self.slots.borrow().clone()
    }

    /// Asks the background task to fetch the slot map again.
    pub(super) fn refresh_soon(&self) {
        let _ = self.refresh_requests.try_send(());
    }

    pub(super) fn failed(&self, member: &Arc<ClusterMember>, error: &io::Error) {
        if error.kind() == io::ErrorKind::TimedOut
            && let Ok(runtime) = runtime::get()
            && !member.silent.swap(true, Ordering::Relaxed)
        {
            runtime.spawn(ping_until_it_answers(Arc::downgrade(member)));
        }
        self.refresh_soon();
    }

    /// Takes the slot map from the first node that answers.
    async fn refresh(&self) -> io::Result<()> {
        let head_start = HEAD_START.min(self.settings.timeout / 4);
        let questions = self.candidates().into_iter().zip(0..).map(|(member, place)| {
            Box::pin(async move {
                sleep(head_start * place).await;
                let node = &member.node;
                let answers = node.ask(Mode::Async, &Packet::of(&["CLUSTER", "SLOTS"])).await?;
                SlotMap::parse(answers[0].accepted()?, &node.address).ok_or_else(|| {
                    let node = &node.address;
                    io::Error::other(format!("{node} is in no cluster; add a member as `node=`"))
                })
            })
        });
        let (slots, _) = select_ok(questions).await?;
        let known: Vec<_> = self.addresses(&slots).collect();
        self.nodes.lock().retain(|address, _| known.contains(&address));
        self.slots.send_replace(Arc::new(slots));
        Ok(())
    }

    /// The nodes to ask for the slot map, in order: masters, replicas, and then the nodes of the
    /// URL, which may have left or belong to another cluster by now. Silent nodes come last.
    fn candidates(&self) -> Vec<Arc<ClusterMember>> {
        let slots = self.slots.borrow().clone();
        let mut candidates: Vec<Arc<ClusterMember>> = Vec::new();
        for member in self.addresses(&slots).map(|address| self.get(address)) {
            if !candidates.iter().any(|known| Arc::ptr_eq(known, &member)) {
                candidates.push(member);
            }
        }
        let is_master =
            |it: &&Arc<ClusterMember>| slots.masters().any(|master| *master == it.node.address);
        let masters = candidates.iter().take_while(is_master).count();
        fastrand::shuffle(&mut candidates[..masters]);
        let (answering, silent): (Vec<_>, _) =
            candidates.into_iter().partition(|it| !it.is_silent());
        [answering, silent].concat()
    }

    fn addresses<'a>(&'a self, slots: &'a SlotMap) -> impl Iterator<Item = &'a Endpoint> {
        slots.masters().chain(&slots.replicas).chain(&self.settings.addresses)
    }
}

impl ClusterMember {
    pub(super) fn is_silent(&self) -> bool {
        self.silent.load(Ordering::Relaxed)
    }
}

/// Refreshes the slot map when asked to, and again and again for as long as a master is silent.
async fn refresh_on_request(topology: Weak<Topology>, mut refresh_requests: mpsc::Receiver<()>) {
    while refresh_requests.recv().await.is_some()
        && let Some(topology) = topology.upgrade()
    {
        let _ = topology.refresh().await;
        let slots = topology.slots.borrow().clone();
        if slots.masters().any(|master| topology.get(master).is_silent()) {
            topology.refresh_soon();
        }
        drop(topology);
        sleep(PAUSE).await;
    }
}

async fn ping_until_it_answers(member: Weak<ClusterMember>) {
    while let Some(member) = member.upgrade() {
        if member.node.ask(Mode::Async, &Packet::of(&["PING"])).await.is_ok() {
            return member.silent.store(false, Ordering::Relaxed);
        }
        drop(member);
        sleep(PAUSE).await;
    }
}
