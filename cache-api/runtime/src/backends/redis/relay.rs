//! Passes notices to a subscriber, from a pub/sub connection that is watched and restored.

use std::io;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use super::client::{Client, NoticeSource};
use super::commands::probe_name;
use super::node::BlockingConnection;
use super::resp::{Packet, Value};
use super::runtime::timed_out;
use crate::engine::Subscriber;
use crate::sys::mode::{Mode, complete};
use crate::sys::sync::{sleep, spawn};

/// How often the link is checked, since a dead one is as quiet as an idle one.
const CHECK: Duration = Duration::from_millis(250);
const FIRST_RETRY: Duration = Duration::from_millis(25);
const SLOWEST_RETRY: Duration = Duration::from_secs(1);

pub(super) struct Relay {
    pub(super) client: Arc<Client>,
    pub(super) prefix: String,
    pub(super) channel: String,
    pub(super) subscriber: Weak<dyn Subscriber>,
}

impl Relay {
    /// Serves the subscriber from a thread of its own, because a notice may drop the user's
    /// values. If no thread can be had, it is never connected.
    pub(super) fn start(self) {
        spawn("cache-notices", move || {
            let mut pause = FIRST_RETRY;
            while self.subscriber.strong_count() > 0 {
                if let Some((source, connection)) = self.connect() {
                    let _ = self.relay(&source, connection);
                    pause = FIRST_RETRY;
                }
                sleep(pause);
                pause = SLOWEST_RETRY.min(pause * 2);
            }
        });
    }

    fn connect(&self) -> Option<(NoticeSource, BlockingConnection)> {
        let Self { client, prefix, .. } = self;
        // If the server has no `PUBLISH`, a subscription would succeed and then never hear
        // anything.
        if !complete(client.publish(Mode::Sync, prefix, &probe_name(prefix, 0), b"")).ok()? {
            self.report_missing("PUBLISH");
            return None;
        }
        let source = complete(client.source(Mode::Sync, prefix)).ok()?;
        let mut connection = source.node().connect_blocking().ok()?;
        connection.send(&Packet::of(&["SUBSCRIBE", &self.channel])).ok()?;
        let answer = connection.receive().ok()?;
        if answer.is_unknown_command() {
            self.report_missing("SUBSCRIBE");
        }
        answer.accepted().ok()?;
        complete(client.is_source(Mode::Sync, &source)).then_some((source, connection))
    }

    fn report_missing(&self, command: &str) {
        let problem = format!(
            "the server has no `{command}`, so the `near` level stays off; allow that command, or \
             leave `near` out"
        );
        if let Some(subscriber) = self.subscriber.upgrade() {
            subscriber.refused(self.client.error(&io::Error::other(problem)));
        }
    }

    /// Passes messages on until the link or the subscriber is gone.
    fn relay(&self, source: &NoticeSource, mut connection: BlockingConnection) -> io::Result<()> {
        let timeout = self.client.settings.timeout;
        connection.set_read_timeout(CHECK.min(timeout))?;
        let _connected = Connected::new(&self.subscriber);
        let mut checked = Instant::now();
        // When the ping was sent that has no answer yet.
        let mut pinged = None;
        loop {
            let heard = connection.receive();
            let Some(subscriber) = self.subscriber.upgrade() else { return Ok(()) };
            match heard {
                Ok(value) => {
                    pinged = None;
                    if let [kind, _, Value::Bytes(message)] = value.accepted()?.items()
                        && kind.text() == Some("message")
                    {
                        subscriber.received(message);
                    }
                }
                Err(error) if error.kind() != io::ErrorKind::TimedOut => return Err(error),
                Err(_) => match pinged {
                    None => {
                        connection.send(&Packet::of(&["PING"]))?;
                        pinged = Some(Instant::now());
                    }
                    Some(sent) if sent.elapsed() >= timeout => return Err(timed_out(timeout)),
                    Some(_) => {}
                },
            }
            if checked.elapsed() >= CHECK {
                checked = Instant::now();
                if !complete(self.client.is_source(Mode::Sync, source)) {
                    return Ok(());
                }
            }
        }
    }
}

/// Reports the end of a connection however it comes, a panic in a value's `Drop` included.
struct Connected<'a>(&'a Weak<dyn Subscriber>);

impl<'a> Connected<'a> {
    fn new(subscriber: &'a Weak<dyn Subscriber>) -> Self {
        if let Some(subscriber) = subscriber.upgrade() {
            subscriber.connected();
        }
        Self(subscriber)
    }
}

impl Drop for Connected<'_> {
    fn drop(&mut self) {
        if let Some(subscriber) = self.0.upgrade() {
            subscriber.disconnected();
        }
    }
}
