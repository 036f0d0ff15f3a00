//! What is known of a cluster's nodes, kept up in the background so that no call waits for it.

use std::collections::HashMap;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use futures_util::future::select_ok;
use tokio::sync::{OnceCell, mpsc, watch};
use tokio::time::sleep;

use super::slots::Slots;
use crate::backends::redis::node::{Node, Role};
use crate::backends::redis::resp::Packet;
use crate::backends::redis::runtime::{self, within};
use crate::backends::redis::settings::{Address, Settings};
use crate::sys::mode::Mode;
use crate::sys::sync::Mutex;

/// The least time between two looks at the slots, and between two pings of a silent node.
const PAUSE: Duration = Duration::from_millis(200);
/// How long a node has to say where the slots are, before the next is asked too.
const HEAD_START: Duration = Duration::from_millis(100);
/// Calls that fail wait for new slots only during the start of each such spell, so that a process
/// that was idle through a change loses no call to it, and an outage costs callers little.
const SPELL: Duration = Duration::from_secs(5);
const START_OF_SPELL: Duration = Duration::from_millis(300);

pub(super) struct Members {
    settings: Arc<Settings>,
    nodes: Mutex<HashMap<Address, Arc<Member>>>,
    slots: watch::Sender<Arc<Slots>>,
    /// Until when a call that failed waits for new slots.
    patience: Mutex<Option<Instant>>,
    first_look: OnceCell<()>,
    doubts: mpsc::Sender<()>,
}

pub(super) struct Member {
    pub(super) node: Arc<Node>,
    /// It let a request time out, and is left alone until it answers a ping.
    silent: AtomicBool,
}

impl Members {
    pub(super) fn new(settings: &Arc<Settings>) -> Arc<Self> {
        let (doubts, receiver) = mpsc::channel(1);
        let (nodes, slots, patience, first_look) = Default::default();
        let members = Arc::new(Self {
            settings: settings.clone(),
            nodes,
            slots,
            patience,
            first_look,
            doubts,
        });
        if let Ok(runtime) = runtime::get() {
            runtime.spawn(keep_up(Arc::downgrade(&members), receiver));
        }
        members
    }

    pub(super) fn get(&self, address: &Address) -> Arc<Member> {
        let mut nodes = self.nodes.lock();
        nodes.get(address).cloned().unwrap_or_else(|| {
            let node = Node::new(address.clone(), &self.settings, Role::Data);
            let member = Arc::new(Member { node, silent: AtomicBool::new(false) });
            nodes.insert(address.clone(), member.clone());
            member
        })
    }

    /// Only the first call waits for a node.
    pub(super) async fn slots(self: &Arc<Self>, mode: Mode) -> io::Result<Arc<Slots>> {
        if !self.first_look.initialized() {
            let members = self.clone();
            let look = async move {
                let look = members.first_look.get_or_try_init(|| members.look());
                within(members.settings.timeout, look).await.copied()
            };
            runtime::run(mode, look).await?;
        }
        Ok(self.slots.borrow().clone())
    }

    /// The slots that follow `failed`, or the latest if those are slow to come.
    pub(super) async fn slots_after(&self, mode: Mode, failed: &Arc<Slots>) -> Arc<Slots> {
        let limit = {
            let mut patience = self.patience.lock();
            patience.take_if(|end| end.elapsed() > SPELL);
            let end = patience.get_or_insert_with(|| Instant::now() + START_OF_SPELL);
            end.saturating_duration_since(Instant::now()).min(self.settings.timeout)
        };
        if !limit.is_zero() {
            let (mut slots, failed) = (self.slots.subscribe(), failed.clone());
            let changed = async move {
                drop(slots.wait_for(|slots| !Arc::ptr_eq(slots, &failed)).await);
                Ok(())
            };
            let _ = runtime::run(mode, within(limit, changed)).await;
        }
        self.slots.borrow().clone()
    }

    /// Has the slots looked at again soon.
    pub(super) fn doubt(&self) {
        let _ = self.doubts.try_send(());
    }

    pub(super) fn failed(&self, member: &Arc<Member>, error: &io::Error) {
        if error.kind() == io::ErrorKind::TimedOut
            && let Ok(runtime) = runtime::get()
            && !member.silent.swap(true, Ordering::Relaxed)
        {
            runtime.spawn(await_answer(Arc::downgrade(member)));
        }
        self.doubt();
    }

    /// Takes the slots from the first node that answers.
    async fn look(&self) -> io::Result<()> {
        let head_start = HEAD_START.min(self.settings.timeout / 4);
        let questions = self.informants().into_iter().zip(0..).map(|(member, place)| {
            Box::pin(async move {
                sleep(head_start * place).await;
                let node = &member.node;
                let answers = node.ask(Mode::Async, &Packet::of(&["CLUSTER", "SLOTS"])).await?;
                Slots::parse(answers[0].accepted()?, &node.address).ok_or_else(|| {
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

    /// Members first: a node of the URL may have left, or belong to another cluster by now.
    fn informants(&self) -> Vec<Arc<Member>> {
        let slots = self.slots.borrow().clone();
        let mut informants: Vec<Arc<Member>> = Vec::new();
        for member in self.addresses(&slots).map(|address| self.get(address)) {
            if !informants.iter().any(|known| Arc::ptr_eq(known, &member)) {
                informants.push(member);
            }
        }
        let is_master =
            |it: &&Arc<Member>| slots.masters().any(|master| *master == it.node.address);
        let masters = informants.iter().take_while(is_master).count();
        fastrand::shuffle(&mut informants[..masters]);
        let (answering, silent): (Vec<_>, _) =
            informants.into_iter().partition(|it| !it.is_silent());
        [answering, silent].concat()
    }

    fn addresses<'a>(&'a self, slots: &'a Slots) -> impl Iterator<Item = &'a Address> {
        slots.masters().chain(&slots.replicas).chain(&self.settings.addresses)
    }
}

impl Member {
    pub(super) fn is_silent(&self) -> bool {
        self.silent.load(Ordering::Relaxed)
    }
}

/// Looks at the slots when they are in doubt, and for as long as a master is silent.
async fn keep_up(members: Weak<Members>, mut doubts: mpsc::Receiver<()>) {
    while doubts.recv().await.is_some()
        && let Some(members) = members.upgrade()
    {
        let _ = members.look().await;
        let slots = members.slots.borrow().clone();
        if slots.masters().any(|master| members.get(master).is_silent()) {
            members.doubt();
        }
        drop(members);
        sleep(PAUSE).await;
    }
}

async fn await_answer(member: Weak<Member>) {
    while let Some(member) = member.upgrade() {
        if member.node.ask(Mode::Async, &Packet::of(&["PING"])).await.is_ok() {
            return member.silent.store(false, Ordering::Relaxed);
        }
        drop(member);
        sleep(PAUSE).await;
    }
}
