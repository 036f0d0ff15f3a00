//! Opening a connection. It sends nothing that it can do without, since a proxy such as
//! twemproxy hangs up on a command that it does not know.

use std::io;

use tokio::net::TcpStream;

use crate::backends::redis::resp::{Packet, Value};
use crate::backends::redis::settings::{Endpoint, Login, ServerSettings};

/// What is expected of a server.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::backends::redis) enum ServerRole {
    Data,
    /// What the sentinels call the master. It may have become a replica since.
    Master,
    Sentinel,
}

/// A connection of either kind, as the greeting uses it.
pub(super) trait Requester: Send {
    /// The reply to one command.
    fn ask_one(&mut self, words: &[&str]) -> impl Future<Output = io::Result<Value>> + Send {
        let packet = Packet::of(words);
        async move { Ok(self.ask(&packet).await?.remove(0)) }
    }

    fn ask(&mut self, packet: &Packet) -> impl Future<Output = io::Result<Vec<Value>>> + Send;
}

/// Must be polled on the runtime.
pub(super) async fn dial(address: &Endpoint) -> io::Result<TcpStream> {
    let socket = TcpStream::connect((address.host.as_str(), address.port)).await?;
    socket.set_nodelay(true)?;
    Ok(socket)
}

pub(super) async fn greet(
    connection: &mut impl Requester,
    settings: &ServerSettings,
    role: ServerRole,
) -> io::Result<()> {
    if role == ServerRole::Sentinel {
        return greet_sentinel(connection, settings).await;
    }
    log_in(connection, settings.login.as_ref()).await?;
    if settings.database != 0 {
        connection.ask_one(&["SELECT", &settings.database.to_string()]).await?.accepted()?;
    }
    // If the user may not run `ROLE`, the answer is no list, and the sentinels are believed.
    if role == ServerRole::Master
        && let [role, ..] = connection.ask_one(&["ROLE"]).await?.items()
        && role.text() != Some("master")
    {
        return Err(io::Error::other("the server that the sentinels name is not a master now"));
    }
    Ok(())
}

/// Sentinels often have no password, and then refuse the master's. So that is sent only if a
/// `PING` shows that one is needed.
async fn greet_sentinel(
    connection: &mut impl Requester,
    settings: &ServerSettings,
) -> io::Result<()> {
    let mut login = settings.sentinel_login.as_ref();
    if login.is_none() && connection.ask_one(&["PING"]).await?.code() == "NOAUTH" {
        login = settings.login.as_ref();
    }
    log_in(connection, login).await
}

async fn log_in(connection: &mut impl Requester, login: Option<&Login>) -> io::Result<()> {
    let Some(Login { user, password }) = login else { return Ok(()) };
    if let Some(user) = user {
        let answer = connection.ask_one(&["AUTH", user, password]).await?;
        // Before version 6 there are no users.
        if !answer.refusal().is_some_and(|text| text.contains("wrong number of arguments")) {
            return answer.accepted().map(drop);
        }
    }
    connection.ask_one(&["AUTH", password]).await?.accepted().map(drop)
}
