//! A connection that one thread uses at a time. It spares a sync call the two thread switches of
//! going through the runtime.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::greeting::{self, Requester};
use crate::backends::redis::resp::{CHUNK, Packet, ReplyParser, Value};
use crate::backends::redis::runtime::{self, timed_out, within};
use crate::backends::redis::settings::{Endpoint, ServerSettings};
use crate::sys::mode::{Mode, complete};

pub(in crate::backends::redis) struct BlockingConnection {
    socket: Socket,
    /// The socket, or TLS over it.
    stream: Box<dyn Stream>,
    parser: ReplyParser,
    chunk: Box<[u8]>,
}

trait Stream: Read + Write + Send {}

impl<S: Read + Write + Send> Stream for S {}

impl BlockingConnection {
    pub(super) fn open(address: &Endpoint, settings: &ServerSettings) -> io::Result<Self> {
        let target = address.clone();
        let timeout = settings.timeout;
        // The socket is opened on the runtime, because a name lookup has no timeout of its own.
        let dial = within(timeout, async move { greeting::dial(&target).await?.into_std() });
        let tcp = complete(runtime::run(Mode::Sync, dial))?;
        tcp.set_nonblocking(false)?;
        tcp.set_read_timeout(Some(timeout))?;
        tcp.set_write_timeout(Some(timeout))?;
        let socket = Socket { tcp: Arc::new(tcp), timeout };
        let stream: Box<dyn Stream> = match &settings.tls {
            Some(tls) => Box::new(tls.blocking(&address.host, socket.clone())?),
            None => Box::new(socket.clone()),
        };
        Ok(Self { socket, stream, parser: ReplyParser::default(), chunk: vec![0; CHUNK].into() })
    }

    pub(in crate::backends::redis) fn send(&mut self, packet: &Packet) -> io::Result<()> {
        self.stream.write_all(&packet.bytes)?;
        self.stream.flush()
    }

    /// After a timeout it may be called again.
    pub(in crate::backends::redis) fn receive(&mut self) -> io::Result<Value> {
        loop {
            if let Some(reply) = self.parser.reply()? {
                return Ok(reply);
            }
            let length = self.stream.read(&mut self.chunk)?;
            self.parser.feed(&self.chunk[..length])?;
        }
    }

    pub(super) fn replies(&mut self, packet: &Packet) -> io::Result<Vec<Value>> {
        (0..packet.commands).map(|_| self.receive()).collect()
    }

    pub(in crate::backends::redis) fn set_read_timeout(&self, timeout: Duration) -> io::Result<()> {
        self.socket.tcp.set_read_timeout(Some(timeout))
    }

    /// For an idle connection. A server sends nothing on one, so anything to read means that it
    /// is closed.
    pub(super) fn is_open(&self) -> bool {
        let tcp = &self.socket.tcp;
        tcp.set_nonblocking(true).is_ok()
            && tcp.peek(&mut [0]).is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
            && tcp.set_nonblocking(false).is_ok()
    }
}

impl Requester for BlockingConnection {
    async fn ask(&mut self, packet: &Packet) -> io::Result<Vec<Value>> {
        self.send(packet)?;
        self.replies(packet)
    }
}

#[derive(Clone)]
struct Socket {
    tcp: Arc<TcpStream>,
    timeout: Duration,
}

impl Socket {
    /// A signal interrupts a socket that has a timeout, even under `SA_RESTART`. Each new try
    /// restarts that timeout, so a steady stream of signals needs a limit of its own.
    fn despite_signals<T>(
        &self,
        mut call: impl FnMut(&TcpStream) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut first_signal = None;
        loop {
            match call(&self.tcp) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {
                    if first_signal.get_or_insert_with(Instant::now).elapsed() >= self.timeout {
                        return Err(timed_out(self.timeout));
                    }
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) =>
                {
                    return Err(timed_out(self.timeout));
                }
                outcome => return outcome,
            }
        }
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.despite_signals(|mut tcp| tcp.read(buffer))
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.despite_signals(|mut tcp| tcp.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
