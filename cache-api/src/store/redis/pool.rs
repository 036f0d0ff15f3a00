//! Blocking connections to one server. A sync call uses its own thread, which spares it the two
//! thread switches of going through the runtime.

use std::io;
use std::time::Duration;

use redis::{Cmd, Connection, RedisResult, Value};

use super::runtime;
use crate::sync::Mutex;

const MOST_IDLE: usize = 64;

pub(super) struct Pool {
    server: redis::Client,
    timeout: Duration,
    idle: Mutex<Vec<Connection>>,
}

impl Pool {
    pub(super) fn new(server: redis::Client, timeout: Duration) -> Self {
        Self { server, timeout, idle: Mutex::default() }
    }

    pub(super) fn run(&self, commands: &[Cmd], repeatable: bool) -> RedisResult<Vec<Value>> {
        if commands.is_empty() {
            return Ok(Vec::new());
        }
        let idle = self.idle.lock().pop();
        if let Some(connection) = idle {
            match self.exchange(connection, commands) {
                // The server may have closed it long ago.
                Err(error) if repeatable && error.is_connection_dropped() => {}
                outcome => return outcome,
            }
        }
        self.exchange(self.connect()?, commands)
    }

    /// On another thread, because a name lookup has no timeout of its own.
    fn connect(&self) -> RedisResult<Connection> {
        let (server, timeout) = (self.server.clone(), self.timeout);
        let connection = runtime::wait_for(runtime::within(timeout, async move {
            let connect = move || server.get_connection_with_timeout(timeout);
            tokio::task::spawn_blocking(connect).await.map_err(io::Error::other)?
        }))?;
        connection.set_read_timeout(Some(timeout))?;
        connection.set_write_timeout(Some(timeout))?;
        Ok(connection)
    }

    /// Not `Pipeline::query`, which would wait out the timeout once for each command.
    fn exchange(&self, mut connection: Connection, commands: &[Cmd]) -> RedisResult<Vec<Value>> {
        let mut packed = Vec::new();
        commands.iter().for_each(|command| command.write_packed_command(&mut packed));
        let answers: RedisResult<Vec<_>> = connection
            .send_packed_command(&packed)
            .and_then(|()| commands.iter().map(|_| connection.recv_response()).collect());

        let mut idle = self.idle.lock();
        match &answers {
            Ok(answers) if !answers.iter().any(is_from_replica) => {
                if idle.len() < MOST_IDLE {
                    idle.push(connection);
                }
            }
            // What broke this connection has probably broken the others.
            _ => idle.clear(),
        }
        answers.map_err(
            |error| if error.is_timeout() { runtime::timed_out(self.timeout) } else { error },
        )
    }
}

/// After a failover the server's name leads elsewhere, but only for a new connection.
pub(super) fn is_from_replica(answer: &Value) -> bool {
    matches!(answer, Value::ServerError(error) if error.code() == "READONLY")
}
