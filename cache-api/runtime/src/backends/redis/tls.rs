//! TLS by rustls.

use std::io::{self, Read, Write};
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

#[derive(Clone)]
pub(super) struct Tls(Arc<ClientConfig>);

impl Tls {
    /// From the contents of PEM files: the roots to trust, and this client's certificate and key.
    pub(super) fn new(roots: Option<&[u8]>, identity: Option<[&[u8]; 2]>) -> Result<Self, String> {
        // rustls panics if a build has two providers and none was chosen. An earlier choice stays.
        #[cfg(feature = "redis")]
        #[allow(deprecated, reason = "the alternative, aws-lc, takes minutes to build")]
        let _ = rustls::crypto::ring::default_provider().install_default();

        // Only by this panic does rustls tell that the program's features name no one provider.
        #[allow(deprecated, reason = "nothing else finds the provider that features name")]
        let builder = std::panic::catch_unwind(ClientConfig::builder).map_err(|_| {
            "rustls has no provider to use; turn on exactly one of its features `aws_lc_rs` and \
             `ring`, or call `CryptoProvider::install_default` before opening the engine"
        })?;
        let builder = builder.with_root_certificates(trusted(roots)?);
        let config = match identity {
            None => builder.with_no_client_auth(),
            Some([chain, key]) => {
                let key = PrivateKeyDer::from_pem_slice(key).map_err(unusable("key"))?;
                let chain = certificates(chain, "cert")?;
                builder.with_client_auth_cert(chain, key).map_err(unusable("cert"))?
            }
        };
        Ok(Self(Arc::new(config)))
    }

    /// The handshake happens with the first request.
    pub(super) fn blocking<S: Read + Write>(
        &self,
        host: &str,
        socket: S,
    ) -> io::Result<impl Read + Write + use<S>> {
        let session = ClientConnection::new(self.0.clone(), name(host)?);
        Ok(StreamOwned::new(session.map_err(io::Error::other)?, socket))
    }

    pub(super) async fn connect(
        &self,
        host: &str,
        socket: TcpStream,
    ) -> io::Result<impl AsyncRead + AsyncWrite + use<>> {
        TlsConnector::from(self.0.clone()).connect(name(host)?, socket).await
    }
}

fn name(host: &str) -> io::Result<ServerName<'static>> {
    host.to_owned().try_into().map_err(io::Error::other)
}

fn trusted(pem: Option<&[u8]>) -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    match pem {
        Some(pem) => {
            for certificate in certificates(pem, "ca")? {
                roots.add(certificate).map_err(unusable("ca"))?;
            }
        }
        None => {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        }
    }
    Ok(roots)
}

fn certificates(pem: &[u8], file: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    CertificateDer::pem_slice_iter(pem).collect::<Result<_, _>>().map_err(unusable(file))
}

fn unusable<E: std::fmt::Display>(file: &str) -> impl Fn(E) -> String {
    move |error| format!("cannot use the `{file}` file: {error}")
}
