//! A connection that all async calls to one server use at once. It lives on the runtime.

use std::io;
use std::pin::pin;

use futures_util::future::select;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufWriter};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::greeting::{self, Requester};
use crate::backends::redis::resp::{self, CHUNK, Packet, ReplyParser, Value};
use crate::backends::redis::settings::{Endpoint, ServerSettings};

pub(in crate::backends::redis) struct SharedConnection {
    /// The queue is unbounded, but cannot grow for long: the first caller to time out retires the
    /// connection.
    requests: UnboundedSender<(Vec<u8>, PendingRequest)>,
    driver: JoinHandle<()>,
}

struct PendingRequest {
    /// How many replies the request has.
    expected: usize,
    replies: oneshot::Sender<io::Result<Vec<Value>>>,
}

impl SharedConnection {
    pub(super) async fn open(address: &Endpoint, settings: &ServerSettings) -> io::Result<Self> {
        let socket = greeting::dial(address).await?;
        let (requests, queue) = unbounded_channel();
        let driver = match &settings.tls {
            Some(tls) => tokio::spawn(drive(tls.connect(&address.host, socket).await?, queue)),
            None => tokio::spawn(drive(socket, queue)),
        };
        Ok(Self { requests, driver })
    }

    pub(super) fn is_open(&self) -> bool {
        !self.requests.is_closed()
    }

    pub(in crate::backends::redis) async fn exchange(
        &self,
        packet: &Packet,
    ) -> io::Result<Vec<Value>> {
        let (replies, receiver) = oneshot::channel();
        let caller = PendingRequest { expected: packet.commands, replies };
        let _ = self.requests.send((packet.bytes.clone(), caller));
        receiver.await.unwrap_or_else(|_| Err(resp::closed()))
    }
}

impl Requester for SharedConnection {
    async fn ask(&mut self, packet: &Packet) -> io::Result<Vec<Value>> {
        self.exchange(packet).await
    }
}

impl Drop for SharedConnection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

async fn drive(
    stream: impl AsyncRead + AsyncWrite,
    mut queue: UnboundedReceiver<(Vec<u8>, PendingRequest)>,
) {
    let (reader, writer) = tokio::io::split(stream);
    let (sent, mut waiting) = unbounded_channel();
    let ended = {
        let writing = write(writer, &mut queue, sent);
        let reading = read(reader, &mut waiting);
        select(pin!(writing), pin!(reading)).await.factor_first().0
    };
    queue.close();
    while let (Err(error), Ok(caller)) = (&ended, waiting.try_recv()) {
        let _ = caller.replies.send(Err(io::Error::new(error.kind(), error.to_string())));
    }
}

async fn write(
    writer: impl AsyncWrite + Unpin,
    queue: &mut UnboundedReceiver<(Vec<u8>, PendingRequest)>,
    sent: UnboundedSender<PendingRequest>,
) -> io::Result<()> {
    let mut writer = BufWriter::new(writer);
    while let Some((bytes, caller)) = queue.recv().await {
        let _ = sent.send(caller);
        writer.write_all(&bytes).await?;
        if queue.is_empty() {
            writer.flush().await?;
        }
    }
    Ok(())
}

/// Replies come in the order of their commands.
async fn read(
    mut reader: impl AsyncRead + Unpin,
    waiting: &mut UnboundedReceiver<PendingRequest>,
) -> io::Result<()> {
    let mut parser = ReplyParser::default();
    let mut chunk = vec![0; CHUNK];
    // The request that has some of its replies, but not yet all.
    let mut unfinished = None;
    loop {
        let length = reader.read(&mut chunk).await?;
        parser.feed(&chunk[..length])?;
        while let Some(reply) = parser.reply()? {
            let next = || waiting.try_recv().ok().map(|caller| (caller, Vec::new()));
            let Some((caller, mut replies)) = unfinished.take().or_else(next) else {
                // A server that is full, or in protected mode, says so unasked.
                return reply.accepted().and(Err(resp::garbled()));
            };
            replies.push(reply);
            if replies.len() < caller.expected {
                unfinished = Some((caller, replies));
            } else {
                let _ = caller.replies.send(Ok(replies));
            }
        }
    }
}
