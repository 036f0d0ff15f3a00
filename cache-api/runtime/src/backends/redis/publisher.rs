//! `PUBLISH` on one server, which may be a proxy that hangs up on it, as twemproxy does.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::node::Node;
use super::resp::{Packet, Value, is_closed};
use super::runtime::{self, within};
use crate::sys::mode::Mode;
use crate::sys::sync::Mutex;

/// How long a server that hung up is taken to lack the command.
const VERDICT_LIFE: Duration = Duration::from_secs(60);
/// One hang-up may be a restart.
const TRIALS: usize = 2;

#[derive(Default)]
pub(super) struct Publisher(Mutex<Experience>);

#[derive(Clone, Copy, Default)]
enum Experience {
    #[default]
    None,
    Answers,
    HungUp(Instant),
}

impl Publisher {
    /// The server's answer, or `None` if it hangs up on this command.
    pub(super) async fn publish(
        &self,
        mode: Mode,
        node: &Arc<Node>,
        packet: &Packet,
        timeout: Duration,
    ) -> io::Result<Option<Value>> {
        let experience = *self.0.lock();
        let outcome = match experience {
            Experience::HungUp(when) if when.elapsed() < VERDICT_LIFE => return Ok(None),
            Experience::Answers => node.ask(mode, packet).await.map(|mut answers| answers.pop()),
            _ => runtime::run(mode, trial(node.clone(), packet.clone(), timeout)).await,
        };
        *self.0.lock() = match &outcome {
            Ok(Some(_)) => Experience::Answers,
            Ok(None) => Experience::HungUp(Instant::now()),
            Err(_) => Experience::None,
        };
        outcome
    }
}

/// On connections of its own, so that a hang-up fails no other call.
async fn trial(node: Arc<Node>, packet: Packet, timeout: Duration) -> io::Result<Option<Value>> {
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
