//! Reads a Redis URL. No message here repeats the URL, which may hold a password.

use std::fmt;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use url::{Host, Url};

use super::settings::{Endpoint, Login, ServerSettings};
use super::tls::Tls;
use crate::engine::{Near, PREFIX};
use crate::error::Error;

const PARAMETERS: &str = "prefix, timeout_ms, near, near_max_age_ms, node, ca, cert, key, \
                          sentinel_user, sentinel_password";
const FORM: &str = "write redis://[user][:password@]host[:port][/database], or \
                    redis+sentinel://[user:password@]host:port,host:port/master[/database], \
                    with rediss for TLS, and percent-encode any of `% / ? # @` in the password";

pub(super) struct ParsedUrl {
    pub(super) settings: ServerSettings,
    pub(super) prefix: String,
    pub(super) near: Near,
}

impl ParsedUrl {
    pub(super) fn parse(text: &str) -> Result<Self, Error> {
        let (text, other_sentinels) = split_hosts(text);
        let url = parse_url(&text)?;
        let has_sentinels = url.scheme().ends_with("+sentinel");
        let port = if has_sentinels { 26379 } else { 6379 };
        let mut addresses = vec![address(&url, Some(port)).ok_or_else(|| bad(FORM))?];
        for host in other_sentinels {
            addresses.push(host_and_port(host, Some(port)).ok_or_else(|| bad(FORM))?);
        }

        let mut prefix = PREFIX.to_owned();
        let mut timeout = Duration::from_secs(1);
        let mut near = Near { capacity: 0, max_age: Duration::from_secs(60) };
        let mut ca = None;
        let mut cert = None;
        let mut key = None;
        let mut user = None;
        let mut password = None;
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
                "node" if has_sentinels => {
                    return Err(bad("`node` is for a cluster; put commas between sentinels"));
                }
                "node" => addresses.push(
                    host_and_port(&value, None).ok_or_else(|| bad("write `node` as host:port"))?,
                ),
                "ca" => ca = file()?,
                "cert" => cert = file()?,
                "key" => key = file()?,
                "sentinel_user" | "sentinel_password" if !has_sentinels => {
                    return Err(bad(format!("`{name}` is for a redis+sentinel:// URL")));
                }
                "sentinel_user" => user = Some(value.into_owned()),
                "sentinel_password" => password = Some(value.into_owned()),
                // The name is not quoted, since it may be the part of that password after an `&`.
                _ if password.is_some() => {
                    return Err(bad(format!(
                        "a parameter after `sentinel_password` is unknown; write `%26` for an `&` \
                         in the password, or use one of: {PARAMETERS}"
                    )));
                }
                _ => {
                    return Err(bad(format!(
                        "no parameter is named `{name}`; use one of: {PARAMETERS}"
                    )));
                }
            }
        }
        if user.is_some() && password.is_none() {
            return Err(bad("give `sentinel_password` with `sentinel_user`"));
        }

        let (master, database) = master_and_database(&url, has_sentinels)?;
        let login = login(&url)?;
        let sentinel_login = password.map(|password| Login { user, password });
        let tls = tls(&url, ca.as_deref(), cert.as_deref(), key.as_deref())?;
        let settings =
            ServerSettings { addresses, master, login, sentinel_login, database, tls, timeout };
        Ok(Self { settings, prefix, near })
    }
}

fn bad(problem: impl fmt::Display) -> Error {
    Error::Config(format!("bad Redis URL: {problem}"))
}

/// A URL cannot have a list of hosts. Returns the text with only the first sentinel, and the
/// others.
fn split_hosts(text: &str) -> (String, Vec<&str>) {
    let split = || {
        let (scheme, rest) = text.split_once("://")?;
        if !scheme.to_ascii_lowercase().ends_with("+sentinel") {
            return None;
        }
        let (authority, tail) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let (login, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        let (first, others) = hosts.split_once(',')?;
        Some((format!("{scheme}://{login}{first}{tail}"), others.split(',').collect()))
    };
    split().unwrap_or_else(|| (text.to_owned(), Vec::new()))
}

fn parse_url(text: &str) -> Result<Url, Error> {
    let url = Url::parse(text).map_err(|error| bad(format!("{error}; {FORM}")))?;
    // An `@` after the host means that part of a password was taken for something else.
    let misread = url[url::Position::BeforePath..].contains('@') || url.fragment().is_some();
    let schemes = ["redis", "rediss", "redis+sentinel", "rediss+sentinel"];
    if misread || !schemes.contains(&url.scheme()) {
        return Err(bad(FORM));
    }
    Ok(url)
}

fn address(url: &Url, default_port: Option<u16>) -> Option<Endpoint> {
    let host = match url.host()? {
        Host::Ipv6(address) => address.to_string(),
        host => host.to_string(),
    };
    Some(Endpoint { host, port: url.port().or(default_port)? })
}

fn host_and_port(text: &str, default_port: Option<u16>) -> Option<Endpoint> {
    address(&Url::parse(&format!("redis://{text}")).ok()?, default_port)
}

fn decoded(text: &str, what: &str) -> Result<String, Error> {
    let text = percent_decode_str(text).decode_utf8();
    Ok(text.map_err(|_| bad(format!("the {what} is not UTF-8")))?.into_owned())
}

fn login(url: &Url) -> Result<Option<Login>, Error> {
    let Some(password) = url.password() else { return Ok(None) };
    let user = Some(decoded(url.username(), "user")?).filter(|user| !user.is_empty());
    Ok(Some(Login { user, password: decoded(password, "password")? }))
}

fn master_and_database(url: &Url, has_sentinels: bool) -> Result<(Option<String>, i64), Error> {
    let path = url.path().trim_matches('/');
    let (master, database) = match path.split_once('/').unwrap_or((path, "")) {
        _ if !has_sentinels => (None, path),
        ("", _) => {
            return Err(bad("put the master's name after the sentinels: host:26379/mymaster"));
        }
        (name, database) => (Some(decoded(name, "master's name")?), database),
    };
    let number = if database.is_empty() { Ok(0) } else { database.parse() };
    Ok((master, number.map_err(|_| bad("the database must be a number"))?))
}

fn tls(
    url: &Url,
    ca: Option<&[u8]>,
    cert: Option<&[u8]>,
    key: Option<&[u8]>,
) -> Result<Option<Tls>, Error> {
    if cert.is_some() != key.is_some() {
        return Err(bad("give both `cert` and `key`, or neither"));
    }
    if url.scheme().starts_with("rediss") {
        let tls = Tls::new(ca, cert.zip(key).map(Into::into));
        return tls
            .map(Some)
            .map_err(|problem| Error::Config(format!("Redis over TLS: {problem}")));
    }
    if ca.or(cert).is_some() {
        return Err(bad("`ca`, `cert` and `key` are for TLS; start the URL with rediss://"));
    }
    Ok(None)
}
