//! A pub/sub connection that is watched and restored.

use std::sync::Weak;
use std::time::Duration;

use futures_util::StreamExt;
use redis::aio::{PubSubSink, PubSubStream};
use redis::{Msg, RedisResult, Value};
use tokio::runtime::Runtime;

use super::options::Servers;
use super::runtime::{self, within};
use crate::engine::Subscriber;

/// After this much silence the server is pinged, since a dead link is silent too.
const QUIET: Duration = Duration::from_millis(500);
const FIRST_RETRY: Duration = Duration::from_millis(25);
const SLOWEST_RETRY: Duration = Duration::from_secs(1);

struct Subscription {
    runtime: &'static Runtime,
    channel: String,
    timeout: Duration,
    subscriber: Weak<dyn Subscriber>,
}

/// Serves `subscriber` from a thread of its own, because a notice may drop the user's values.
/// If no thread can be had, it is never connected.
pub(super) fn start(
    servers: Servers,
    channel: String,
    timeout: Duration,
    subscriber: Weak<dyn Subscriber>,
) {
    let Ok(runtime) = runtime::get() else { return };
    let subscription = Subscription { runtime, channel, timeout, subscriber };
    let thread = std::thread::Builder::new().name("cache-notices".into());
    let _ = thread.spawn(move || subscription.keep_up(&servers));
}

impl Subscription {
    fn keep_up(&self, servers: &Servers) {
        let mut pause = FIRST_RETRY;
        // A cluster passes every message to every node, so any will do.
        for node in servers.nodes.iter().cycle().take_while(|_| self.subscriber.strong_count() > 0)
        {
            if let Ok((mut sink, mut stream)) = self.runtime.block_on(self.connect(node)) {
                self.relay(&mut sink, &mut stream);
                pause = FIRST_RETRY;
            }
            std::thread::sleep(pause);
            pause = SLOWEST_RETRY.min(pause * 2);
        }
    }

    async fn connect(&self, node: &redis::Client) -> RedisResult<(PubSubSink, PubSubStream)> {
        within(self.timeout, async {
            let mut connection = node.get_async_pubsub().await?;
            connection.subscribe(&self.channel).await?;
            Ok(connection.split())
        })
        .await
    }

    /// Passes messages on until the link or the subscriber is gone.
    fn relay(&self, sink: &mut PubSubSink, stream: &mut PubSubStream) {
        let _connected = Connected::new(&self.subscriber);
        while let Some(heard) = self.runtime.block_on(self.listen(sink, stream))
            && let Some(subscriber) = self.subscriber.upgrade()
        {
            if let Some(message) = heard {
                subscriber.received(message.get_payload_bytes());
            }
        }
    }

    /// A message, or `Some(None)` if the link is quiet but alive.
    async fn listen(
        &self,
        sink: &mut PubSubSink,
        stream: &mut PubSubStream,
    ) -> Option<Option<Msg>> {
        match tokio::time::timeout(QUIET, stream.next()).await {
            Ok(message) => message.map(Some),
            Err(_) => within(self.timeout, sink.ping::<Value>()).await.ok().map(|_| None),
        }
    }
}

/// Reports the end of a connection however it comes, a panic in a value's `Drop` included.
struct Connected<'a>(&'a Weak<dyn Subscriber>);

impl<'a> Connected<'a> {
    fn new(subscriber: &'a Weak<dyn Subscriber>) -> Self {
        subscriber.upgrade().inspect(|subscriber| subscriber.connected());
        Self(subscriber)
    }
}

impl Drop for Connected<'_> {
    fn drop(&mut self) {
        self.0.upgrade().inspect(|subscriber| subscriber.disconnected());
    }
}
