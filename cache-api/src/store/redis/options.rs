//! A Redis URL, read. No message here repeats the URL, which may hold a password.

use std::fmt;
use std::time::Duration;

use redis::io::tcp::TcpSettings;
use redis::{ClientTlsConfig, ConnectionAddr, IntoConnectionInfo, TlsCertificates};
use url::Url;

use crate::engine::{Near, PREFIX};
use crate::error::{EngineError, Error};

const PARAMETERS: &str = "prefix, timeout_ms, near, near_max_age_ms, node, ca, cert, key";

pub(super) struct Options {
    pub(super) servers: Servers,
    pub(super) prefix: String,
    pub(super) timeout: Duration,
    pub(super) near: Near,
}

/// Where to connect. Shown as the first `host:port`.
#[derive(Clone)]
pub(super) struct Servers {
    /// Never empty. More than one means a cluster.
    pub(super) nodes: Vec<redis::Client>,
    pub(super) certificates: Option<TlsCertificates>,
}

impl Options {
    pub(super) fn parse(text: &str) -> Result<Self, Error> {
        let mut url = parse_url(text)?;
        let (mut prefix, mut timeout) = (PREFIX.to_owned(), Duration::from_secs(1));
        let mut near = Near { capacity: 0, max_age: Duration::from_secs(60) };
        let (mut others, mut ca, mut cert, mut key) = (Vec::new(), None, None, None);
        for (name, value) in url.query_pairs() {
            let number =
                || value.parse().map_err(|_| bad(format!("`{name}` must be a whole number")));
            let file = || {
                let unreadable = |error| bad(format!("cannot read the `{name}` file: {error}"));
                std::fs::read(&*value).map(Some).map_err(unreadable)
            };
            match &*name {
                "prefix" => prefix = value.into_owned(),
                "timeout_ms" => timeout = Duration::from_millis(number()?),
                "near" => near.capacity = number()?,
                "near_max_age_ms" => near.max_age = Duration::from_millis(number()?),
                "node" => others.push(value.into_owned()),
                "ca" => ca = file()?,
                "cert" => cert = file()?,
                "key" => key = file()?,
                _ => {
                    return Err(bad(format!(
                        "no parameter is named `{name}`; use one of: {PARAMETERS}"
                    )));
                }
            }
        }
        url.set_query(None);

        let certificates = certificates(&url, ca, cert, key)?;
        let others = others.iter().map(|node| other_node(&url, node));
        let nodes = std::iter::once(Ok(url.clone()))
            .chain(others)
            .map(|url| client(url?, certificates.as_ref()))
            .collect::<Result<_, _>>()?;
        Ok(Self { servers: Servers { nodes, certificates }, prefix, timeout, near })
    }
}

fn bad(problem: impl fmt::Display) -> Error {
    Error::Config(format!("bad Redis URL: {problem}"))
}

fn parse_url(text: &str) -> Result<Url, Error> {
    const FORM: &str = "write redis://[user][:password@]host[:port][/database], or rediss:// for \
                        TLS, and percent-encode any of `/ ? # @` in the password";
    let url = Url::parse(text).map_err(|error| bad(format!("{error}; {FORM}")))?;
    // An `@` after the host means that part of a password was taken for something else.
    let misread = url[url::Position::BeforePath..].contains('@') || url.fragment().is_some();
    if misread || !["redis", "rediss"].contains(&url.scheme()) {
        return Err(bad(FORM));
    }
    Ok(url)
}

fn other_node(first: &Url, address: &str) -> Result<Url, Error> {
    let with_address = || {
        let (host, port) = address.rsplit_once(':')?;
        let mut url = first.clone();
        url.set_host(Some(host)).ok()?;
        url.set_port(Some(port.parse().ok()?)).ok()?;
        Some(url)
    };
    with_address().ok_or_else(|| bad("write `node` as host:port"))
}

fn certificates(
    url: &Url,
    root_cert: Option<Vec<u8>>,
    cert: Option<Vec<u8>>,
    key: Option<Vec<u8>>,
) -> Result<Option<TlsCertificates>, Error> {
    let client_tls = match (cert, key) {
        (Some(client_cert), Some(client_key)) => Some(ClientTlsConfig { client_cert, client_key }),
        (None, None) => None,
        _ => return Err(bad("give both `cert` and `key`, or neither")),
    };
    if root_cert.is_none() && client_tls.is_none() {
        return Ok(None);
    }
    if url.scheme() != "rediss" {
        return Err(bad("`ca`, `cert` and `key` are for TLS; start the URL with rediss://"));
    }
    Ok(Some(TlsCertificates { client_tls, root_cert }))
}

fn client(url: Url, certificates: Option<&TlsCertificates>) -> Result<redis::Client, Error> {
    let info = url.into_connection_info().map_err(bad)?.set_tcp_settings(tcp_settings());
    if matches!(info.addr(), ConnectionAddr::TcpTls { .. }) {
        // rustls panics if a build has two providers and none was chosen. An earlier choice stays.
        #[allow(deprecated, reason = "the alternative, aws-lc, takes minutes to build")]
        let _ = rustls::crypto::ring::default_provider().install_default();
    }
    match certificates {
        Some(certificates) => redis::Client::build_with_tls(info, certificates.clone()),
        None => redis::Client::open(info),
    }
    .map_err(bad)
}

pub(super) fn tcp_settings() -> TcpSettings {
    TcpSettings::default().set_nodelay(true)
}

impl Servers {
    pub(super) fn first(&self) -> &redis::Client {
        &self.nodes[0]
    }

    pub(super) fn database(&self) -> i64 {
        self.first().get_connection_info().redis_settings().db()
    }

    /// Says which server failed. A server that does not know `AUTH` quotes its arguments back.
    pub(super) fn error(&self, cause: impl fmt::Display) -> EngineError {
        let cause = match self.first().get_connection_info().redis_settings().password() {
            Some(password) if !password.is_empty() => cause.to_string().replace(password, "***"),
            _ => cause.to_string(),
        };
        EngineError::new(format!("Redis at {self}: {cause}"))
    }
}

impl fmt::Display for Servers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.first().get_connection_info().addr().fmt(f)
    }
}
