//! Follows the master that the sentinels name.
//!
//! They are asked all the time, not only after a failure: a master that has been replaced may go
//! on answering for many seconds.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use tokio::sync::{Mutex, watch};

use super::node::{RedisNode, ServerRole};
use super::resp::{Packet, Value};
use super::runtime::{self, within};
use super::settings::{Endpoint, ServerSettings};
use crate::sys::mode::Mode;

const POLL: Duration = Duration::from_millis(250);
/// How long the last word of a sentinel that has stopped answering still counts.
const REPORT_LIFE: Duration = Duration::from_secs(30);
/// How long an invalidation is kept for the next master. That is longer than sentinels take by
/// default to replace one.
const RECENT: Duration = Duration::from_secs(120);
const MOST_RECENT_BYTES: usize = 2 << 20;

pub(super) struct Sentinels {
    settings: Arc<ServerSettings>,
    name: String,
    state: watch::Sender<SentinelState>,
    /// Held by the task that is changing the master.
    switching: Mutex<()>,
}

#[derive(Default)]
struct SentinelState {
    /// `None` at first, and while a new master is brought up to date.
    master: Option<Arc<RedisNode>>,
    /// One for each sentinel.
    reports: Vec<Option<MasterReport>>,
    /// For each sentinel, why it was last of no use.
    problems: Vec<Option<String>>,
    /// Invalidations that the master may not have passed on to its successor.
    recent: VecDeque<(Instant, Packet)>,
    recent_bytes: usize,
}

#[derive(Clone)]
struct MasterReport {
    master: Endpoint,
    /// Rises with each failover.
    epoch: u64,
    given: Instant,
}

impl Sentinels {
    pub(super) fn new(settings: &Arc<ServerSettings>, name: &str) -> Arc<Self> {
        let count = settings.addresses.len();
        let state = SentinelState {
            reports: vec![None; count],
            problems: vec![None; count],
            ..SentinelState::default()
        };
        let sentinels = Arc::new(Self {
            settings: settings.clone(),
            name: name.to_owned(),
            state: watch::Sender::new(state),
            switching: Mutex::new(()),
        });
        // Each sentinel has a task of its own, so that one that is frozen holds up no other.
        for (index, address) in settings.addresses.iter().enumerate() {
            let node = RedisNode::new(address.clone(), settings, ServerRole::Sentinel);
            if let Ok(runtime) = runtime::get() {
                runtime.spawn(follow(Arc::downgrade(&sentinels), index, node));
            }
        }
        sentinels
    }

    /// The master. An `invalidation` that is about to go there is kept for its successor too.
    pub(super) async fn master(
        &self,
        mode: Mode,
        invalidation: Option<&Packet>,
    ) -> io::Result<Arc<RedisNode>> {
        if let Ok(master) = self.master_now(invalidation) {
            return Ok(master);
        }
        let mut state = self.state.subscribe();
        let settled = within(self.settings.timeout, async move {
            let is_settled =
                |it: &SentinelState| it.master.is_some() || it.problems.iter().all(Option::is_some);
            state.wait_for(is_settled).await.map(drop).map_err(io::Error::other)
        });
        runtime::run(mode, settled).await?;
        self.master_now(invalidation)
    }

    fn master_now(&self, invalidation: Option<&Packet>) -> io::Result<Arc<RedisNode>> {
        let mut master = None;
        // One lock covers both steps, so that a change of master cannot miss the invalidation.
        self.state.send_if_modified(|state| {
            master = state.master.clone();
            if let (Some(_), Some(packet)) = (&master, invalidation) {
                state.recent_bytes += packet.bytes.len();
                state.recent.push_back((Instant::now(), packet.clone()));
                state.forget_old();
            }
            false
        });
        master.ok_or_else(|| {
            let problems: Vec<_> = self.state.borrow().problems.iter().flatten().cloned().collect();
            io::Error::other(format!("no master is known: {}", problems.join("; ")))
        })
    }

    pub(super) fn is_master(&self, node: &Arc<RedisNode>) -> bool {
        self.state.borrow().master.as_ref().is_some_and(|master| Arc::ptr_eq(master, node))
    }

    async fn ask(&self, sentinel: &RedisNode) -> io::Result<MasterReport> {
        // The epoch is asked for first, so that the address is no older than it. The address cannot
        // be taken from the first answer, which during a failover still has the old one.
        let mut packet = Packet::of(&["SENTINEL", "MASTER", &self.name]);
        packet.push(&["SENTINEL", "GET-MASTER-ADDR-BY-NAME", &self.name]);
        let answers = sentinel.ask(Mode::Async, &packet).await?;
        let mut fields = answers[0].items().iter().map(Value::text);
        let epoch =
            fields.find(|&field| field == Some("config-epoch")).and_then(|_| fields.next()?);
        let address = |items: &[Value]| {
            let [host, port] = items else { return None };
            Some(Endpoint { host: host.text()?.to_owned(), port: port.text()?.parse().ok()? })
        };
        let master = address(answers[1].accepted()?.items()).ok_or_else(|| {
            io::Error::other(format!("it watches no master named `{}`", self.name))
        })?;
        let epoch = epoch.and_then(|text| text.parse().ok()).unwrap_or(0);
        Ok(MasterReport { master, epoch, given: Instant::now() })
    }

    /// Asks one sentinel, and changes over if the reports now name another master.
    async fn consult(&self, index: usize, sentinel: &RedisNode) -> io::Result<()> {
        let report = self.ask(sentinel).await?;
        self.state.send_modify(|state| state.reports[index] = Some(report));
        let _switching = self.switching.lock().await;
        let Some(address) = self.state.borrow().new_master() else { return Ok(()) };

        // Redis replicates asynchronously, so the new master may lack what the old one confirmed.
        let mut catch_up = Packet::of(&["PING"]);
        self.state.send_modify(|state| {
            state.master = None;
            for (_, packet) in &state.recent {
                catch_up.append(packet);
            }
        });
        let master = RedisNode::new(address, &self.settings, ServerRole::Master);
        let at_master = |error| io::Error::other(format!("master {}: {error}", master.address));
        for answer in master.ask(Mode::Async, &catch_up).await.map_err(at_master)? {
            if answer.code() != "NOPERM" && !answer.is_unknown_command() {
                answer.accepted().map_err(at_master)?;
            }
        }
        self.state.send_modify(|state| state.master = Some(master));
        Ok(())
    }
}

impl SentinelState {
    /// The master by the latest failover that any sentinel knows of, if that is not ours.
    fn new_master(&self) -> Option<Endpoint> {
        let is_ours =
            |it: &MasterReport| self.master.as_ref().is_some_and(|ours| ours.address == it.master);
        let reports = self.reports.iter().flatten().filter(|it| it.given.elapsed() < REPORT_LIFE);
        let latest = reports.max_by_key(|report| (report.epoch, is_ours(report)))?;
        (!is_ours(latest)).then(|| latest.master.clone())
    }

    fn forget_old(&mut self) {
        while let Some((sent, packet)) = self.recent.front()
            && (self.recent_bytes > MOST_RECENT_BYTES || sent.elapsed() > RECENT)
        {
            self.recent_bytes -= packet.bytes.len();
            self.recent.pop_front();
        }
    }
}

async fn follow(sentinels: Weak<Sentinels>, index: usize, sentinel: Arc<RedisNode>) {
    while let Some(sentinels) = sentinels.upgrade() {
        let problem = sentinels.consult(index, &sentinel).await.err();
        sentinels.state.send_modify(|state| {
            state.problems[index] =
                problem.map(|it| format!("sentinel {}: {it}", sentinel.address));
            if state.master.is_some() {
                state.forget_old();
            }
        });
        drop(sentinels);
        tokio::time::sleep(POLL).await;
    }
}
