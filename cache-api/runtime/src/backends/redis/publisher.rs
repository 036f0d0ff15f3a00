//! `PUBLISH` on one server, which may be a proxy that hangs up on it, as twemproxy does.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::node::RedisNode;
use super::resp::{Packet, Value, is_closed};
use super::runtime::{self, within};
use crate::sys::mode::Mode;
use crate::sys::sync::Mutex;

/// How long a server that hung up is taken to lack the command.
const HANG_UP_MEMORY: Duration = Duration::from_secs(60);
/// How often the server must hang up to be believed. A single hang-up may be a restart.
const TRIALS: usize = 2;

#[derive(Default)]
pub(super) struct Publisher(Mutex<PublishSupport>);

#[derive(Clone, Copy, Default)]
enum PublishSupport {
    #[default]
    Unknown,
    Answers,
    HungUp(Instant),
}

impl Publisher {
    /// The server's answer, or `None` if it hangs up on this command.
    pub(super) async fn publish(
        &self,
        mode: Mode,
        node: &Arc<RedisNode>,
        packet: &Packet,
        timeout: Duration,
    ) -> io::Result<Option<Value>> {
        let support = *self.0.lock();
        let outcome = match support {
            PublishSupport::HungUp(when) if when.elapsed() < HANG_UP_MEMORY => return Ok(None),
            PublishSupport::Answers => {
                node.ask(mode, packet).await.map(|mut answers| answers.pop())
            }
            _ => runtime::run(mode, trial(node.clone(), packet.clone(), timeout)).await,
        };
        *self.0.lock() = match &outcome {
            Ok(Some(_)) => PublishSupport::Answers,
            Ok(None) => PublishSupport::HungUp(Instant::now()),
            Err(_) => PublishSupport::Unknown,
        };
        outcome
    }
}

/// Tries `packet` on connections of its own, so that a hang-up fails no other call.
async fn trial(
    node: Arc<RedisNode>,
    packet: Packet,
    timeout: Duration,
) -> io::Result<Option<Value>> {
    for _ in 0..TRIALS {
        let connection = within(timeout, node.connect()).await?;
        let ping = within(timeout, connection.exchange(&Packet::of(&["PING"]))).await?.remove(0);
        match within(timeout, connection.exchange(&packet)).await {
            // A server that refuses the ping too, as a full one does, hangs up on everything.
            Err(error) if is_closed(&error) => drop(ping.accepted()?),
            answers => return Ok(answers?.pop()),
        }
    }
    Ok(None)
}
