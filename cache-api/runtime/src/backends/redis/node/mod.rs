//! One server, and the connections to it.

mod blocking;
mod greeting;
mod shared;

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use tokio::sync::OnceCell;

pub(super) use self::blocking::BlockingConnection;
pub(super) use self::greeting::ServerRole;
use self::greeting::greet;
use self::shared::SharedConnection;
use super::resp::{Packet, Value, is_closed};
use super::runtime::within;
use super::settings::{Endpoint, ServerSettings};
use crate::sys::mode::{Mode, complete};
use crate::sys::sync::Mutex;

const MOST_IDLE: usize = 64;
/// Servers close idle connections, but none sooner than this.
const SURELY_OPEN: Duration = Duration::from_millis(500);

pub(super) type Answers = io::Result<Vec<Value>>;

pub(super) struct RedisNode {
    pub(super) address: Endpoint,
    settings: Arc<ServerSettings>,
    role: ServerRole,
    /// The connections for sync calls, each with the time of its last use.
    idle: Mutex<Vec<(BlockingConnection, Instant)>>,
    /// The connection for async calls. The cell is replaced when its connection fails.
    shared: Mutex<Arc<OnceCell<SharedConnection>>>,
}

/// A sync request whose replies are still to be read.
struct Sent {
    connection: io::Result<BlockingConnection>,
    was_idle: bool,
}

impl RedisNode {
    pub(super) fn new(
        address: Endpoint,
        settings: &Arc<ServerSettings>,
        role: ServerRole,
    ) -> Arc<Self> {
        Arc::new(Self {
            address,
            settings: settings.clone(),
            role,
            idle: Mutex::default(),
            shared: Mutex::default(),
        })
    }

    /// One reply for each command. In async mode it must be polled on the runtime.
    pub(super) async fn ask(&self, mode: Mode, packet: &Packet) -> Answers {
        match mode {
            _ if packet.commands == 0 => Ok(Vec::new()),
            Mode::Sync => self.receive(self.send(packet), packet),
            Mode::Async => match self.exchange(packet).await {
                (Err(error), true) if may_repeat(packet, &error) => self.exchange(packet).await.0,
                (answers, _) => answers,
            },
        }
    }

    /// Asks several servers at the same time.
    pub(super) async fn ask_each(mode: Mode, requests: &[(&Self, &Packet)]) -> Vec<Answers> {
        if mode == Mode::Async {
            return join_all(requests.iter().map(|(node, packet)| node.ask(mode, packet))).await;
        }
        let sent: Vec<_> = requests.iter().map(|(node, packet)| node.send(packet)).collect();
        requests.iter().zip(sent).map(|((node, packet), sent)| node.receive(sent, packet)).collect()
    }

    /// Opens a blocking connection that is the caller's alone.
    pub(super) fn connect_blocking(&self) -> io::Result<BlockingConnection> {
        let mut connection = BlockingConnection::open(&self.address, &self.settings)?;
        complete(greet(&mut connection, &self.settings, self.role))?;
        Ok(connection)
    }

    /// Opens an async connection. This must be polled on the runtime, and has no timeout.
    pub(super) async fn connect(&self) -> io::Result<SharedConnection> {
        let mut connection = SharedConnection::open(&self.address, &self.settings).await?;
        greet(&mut connection, &self.settings, self.role).await?;
        Ok(connection)
    }

    fn send(&self, packet: &Packet) -> Sent {
        let idle = self.idle.lock().pop();
        // A packet that cannot be sent twice must not go to a connection that is already closed.
        let idle = idle.filter(|(connection, used)| {
            !packet.once_only || used.elapsed() < SURELY_OPEN || connection.is_open()
        });
        self.send_on(idle.map(|(connection, _)| connection), packet)
    }

    fn send_on(&self, idle: Option<BlockingConnection>, packet: &Packet) -> Sent {
        let was_idle = idle.is_some();
        let send = || {
            let mut connection = match idle {
                Some(connection) => connection,
                None => self.connect_blocking()?,
            };
            connection.send(packet)?;
            Ok(connection)
        };
        Sent { connection: send(), was_idle }
    }

    fn receive(&self, Sent { connection, was_idle }: Sent, packet: &Packet) -> Answers {
        match connection.and_then(|mut it| Ok((it.replies(packet)?, it))) {
            Ok((answers, connection)) if !is_from_replica(&answers) => {
                let mut idle = self.idle.lock();
                if idle.len() < MOST_IDLE {
                    idle.push((connection, Instant::now()));
                }
                Ok(answers)
            }
            outcome => {
                // What broke this connection has probably broken the others.
                self.idle.lock().clear();
                match outcome {
                    Err(error) if was_idle && may_repeat(packet, &error) => {
                        self.receive(self.send_on(None, packet), packet)
                    }
                    outcome => outcome.map(|(answers, _)| answers),
                }
            }
        }
    }

    /// Asks over the shared connection. It also returns whether that was open before this request.
    async fn exchange(&self, packet: &Packet) -> (Answers, bool) {
        let slot = {
            let mut current = self.shared.lock();
            if current.get().is_some_and(|connection| !connection.is_open()) {
                *current = Arc::default();
            }
            current.clone()
        };
        let was_open = slot.initialized();
        let timeout = self.settings.timeout;
        let answers = match within(timeout, slot.get_or_try_init(|| self.connect())).await {
            Ok(connection) => within(timeout, connection.exchange(packet)).await,
            Err(error) => return (Err(error), false),
        };
        let is_broken = match &answers {
            Ok(answers) => is_from_replica(answers),
            Err(_) => true,
        };
        if is_broken {
            let mut current = self.shared.lock();
            if Arc::ptr_eq(&current, &slot) {
                *current = Arc::default();
            }
        }
        (answers, was_open)
    }
}

/// Whether to send `packet` again after it failed on an old connection, which the server may have
/// closed long ago. This is the only case in which a request of unknown fate is repeated.
fn may_repeat(packet: &Packet, error: &io::Error) -> bool {
    !packet.once_only && is_closed(error)
}

/// Whether the server has become a replica. After such a failover its name leads to the new master,
/// but only for a new connection, so the old ones must be closed.
fn is_from_replica(answers: &[Value]) -> bool {
    answers.iter().any(|answer| answer.code() == "READONLY")
}
