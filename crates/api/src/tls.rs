//! A client's TLS. tonic's own reads the files once, but an adapter outlives certificates and authorities.

use std::io;
use std::path::Path;
use std::sync::Arc;

use hyper_util::rt::TokioIo;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{ClientConfig, RootCertStore};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tonic::codegen::{BoxFuture, Context, Poll, Service};
use tonic::transport::Uri;

use crate::{ConnectError, TLS_NAME, TlsFiles};

/// Makes each connection with the files as they are then.
pub(crate) struct Dialer {
    address: String,
    files: TlsFiles,
    last_good: Arc<ClientConfig>,
}

impl Dialer {
    pub fn new(address: &str, files: &TlsFiles) -> Result<Self, ConnectError> {
        Ok(Self { address: address.to_owned(), files: files.clone(), last_good: config(files)? })
    }
}

impl Service<Uri> for Dialer {
    type Response = TokioIo<TlsStream<TcpStream>>;
    type Error = io::Error;
    type Future = BoxFuture<Self::Response, io::Error>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Uri) -> Self::Future {
        // They may be half copied.
        if let Ok(config) = config(&self.files) {
            self.last_good = config;
        }
        let (address, connector) = (self.address.clone(), TlsConnector::from(self.last_good.clone()));
        Box::pin(async move {
            let socket = TcpStream::connect(address).await?;
            socket.set_nodelay(true)?;
            let name = ServerName::try_from(TLS_NAME).map_err(io::Error::other)?;
            connector.connect(name, socket).await.map(TokioIo::new)
        })
    }
}

fn config(files: &TlsFiles) -> Result<Arc<ClientConfig>, ConnectError> {
    let text = files.read()?;
    let damaged = |path: &Path| ConnectError::Setup(format!("{}: it is damaged", path.display()));
    let certificates = |pem: &str, path| {
        CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>().map_err(|_| damaged(path))
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates(&text.ca, &files.ca)?);
    let chain = certificates(&text.cert, &files.cert)?;
    let key = PrivateKeyDer::from_pem_slice(text.key.as_bytes()).map_err(|_| damaged(&files.key))?;
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds far faster than aws-lc")]
    let ring = || Arc::new(rustls::crypto::ring::default_provider());
    let provider = rustls::crypto::CryptoProvider::get_default().cloned().unwrap_or_else(ring);
    let mut config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_root_certificates(roots).with_client_auth_cert(chain, key))
        .map_err(|cause| {
            ConnectError::Setup(format!("{} and {}: {cause}", files.cert.display(), files.key.display()))
        })?;
    config.alpn_protocols = vec![b"h2".to_vec()];
    Ok(Arc::new(config))
}
