//! Stands in for `tls.rs` in a build that has no TLS stack.

use std::io;

use tokio::net::TcpStream;

#[derive(Clone)]
pub(super) enum Tls {}

impl Tls {
    pub(super) fn new(_: Option<&[u8]>, _: Option<[&[u8]; 2]>) -> Result<Self, String> {
        Err("TLS is not compiled in; in place of cache-api's feature `redis-plain`, turn on \
             `redis-rustls` or `redis`"
            .to_owned())
    }

    pub(super) fn blocking<S>(&self, _: &str, _: S) -> io::Result<S> {
        match *self {}
    }

    pub(super) async fn connect(&self, _: &str, _: TcpStream) -> io::Result<TcpStream> {
        match *self {}
    }
}
