//! Where the servers are, and how to be let in.

use std::fmt;
use std::time::Duration;

use super::tls::Tls;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Endpoint {
    pub(super) host: String,
    pub(super) port: u16,
}

#[derive(Clone)]
pub(super) struct Login {
    pub(super) user: Option<String>,
    pub(super) password: String,
}

/// Shown as the first `host:port`, with the master's name if there is one.
#[derive(Clone)]
pub(super) struct ServerSettings {
    /// Never empty: one server, several nodes of a cluster, or the sentinels.
    pub(super) addresses: Vec<Endpoint>,
    /// The name under which the sentinels know the master.
    pub(super) master: Option<String>,
    pub(super) login: Option<Login>,
    pub(super) sentinel_login: Option<Login>,
    pub(super) database: i64,
    pub(super) tls: Option<Tls>,
    pub(super) timeout: Duration,
}

impl ServerSettings {
    /// Says which server failed, and shows no password that it may have quoted back.
    pub(super) fn describe(&self, cause: impl fmt::Display) -> String {
        let logins = self.login.iter().chain(&self.sentinel_login);
        let secrets = logins.map(|login| &login.password).filter(|secret| !secret.is_empty());
        let cause = secrets.fold(cause.to_string(), |text, secret| text.replace(secret, "***"));
        format!("Redis at {self}: {cause}")
    }
}

impl fmt::Display for ServerSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.addresses[0].fmt(f)?;
        match &self.master {
            Some(name) => write!(f, "/{name}"),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self { host, port } if host.contains(':') => write!(f, "[{host}]:{port}"),
            Self { host, port } => write!(f, "{host}:{port}"),
        }
    }
}
