//! Connections, with or without TLS. tonic's own would not tell who answered, nor why a handshake failed.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};
use std::time::Duration;

use giveway_api::robot::Refusal;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsStream;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::either::Either;
use tonic::transport::server::Connected;
use tonic::transport::{Channel, Endpoint};

use super::KEEP_ALIVE;
use super::credentials::{explain, server_name};
use super::tls::{Accepted, Tls};
use crate::Holder;
use crate::context::Context;
use crate::driver::Event;
use crate::holder::fingerprint;

/// How long a caller that is revoked already stays connected, so that it can be told why its calls fail.
const LAST_WORDS: Duration = Duration::from_secs(2);

/// The other end of a connection.
#[derive(Clone, Debug)]
pub struct Remote {
    pub address: SocketAddr,
    /// `None` without TLS, and for a certificate that names nobody.
    pub holder: Option<Holder>,
    /// The fingerprint of its key, or empty without TLS.
    pub key: String,
}

pub struct Connection {
    io: Either<TcpStream, Box<TlsStream<TcpStream>>>,
    remote: Remote,
    trust: Trust,
}

enum Trust {
    /// Without TLS there is none to lose.
    Blind,
    Until(Pin<Box<dyn Future<Output = String> + Send>>),
    Lost(String),
}

/// Why there is no connection.
pub enum Failure {
    Unreachable(String),
    /// Somebody is there, but TLS failed.
    Refused(Refusal),
}

/// The connections made to `listener`, until the daemon ends.
pub fn accept(context: &Arc<Context>, listener: TcpListener) -> ReceiverStream<io::Result<Connection>> {
    let (ready, connections) = mpsc::channel(16);
    let shared = context.clone();
    context.spawn(async move {
        loop {
            match listener.accept().await {
                Ok((socket, address)) => shared.spawn(welcome(shared.clone(), socket, address, ready.clone())),
                Err(cause) => {
                    // Most likely out of file descriptors, which trying at once would not cure.
                    tracing::warn!("cannot accept a connection: {cause}");
                    sleep(Duration::from_secs(1)).await;
                }
            }
        }
    });
    ReceiverStream::new(connections)
}

async fn welcome(
    context: Arc<Context>,
    socket: TcpStream,
    address: SocketAddr,
    ready: mpsc::Sender<io::Result<Connection>>,
) {
    let handshake = async {
        socket.set_nodelay(true)?;
        Ok(match &context.tls {
            Some(tls) => {
                let accepted = tls.before_handshake();
                Connection::secure(tls.acceptor().accept(socket).await?.into(), address, tls, accepted)
            }
            None => Connection::plain(socket, address),
        })
    };
    match timeout(context.patience(), Box::pin(handshake)).await {
        Ok(Ok(connection)) => {
            if let Some(refusal) = revoked(&context, &connection.remote, address.ip().to_string()) {
                context.tell(Event::Refused(refusal)).await;
            }
            drop(ready.send(Ok(connection)).await);
        }
        Ok(Err(cause)) => {
            if let Failure::Refused(refusal) = Failure::new(&cause, address.ip().to_string()) {
                context.tell(Event::Refused(refusal)).await;
            }
        }
        Err(_) => {}
    }
}

/// A channel over one new connection. It does not connect again.
pub async fn connect(context: &Context, address: &str) -> Result<(Channel, Remote), Failure> {
    let handshake = async {
        let socket = TcpStream::connect(address).await?;
        socket.set_nodelay(true)?;
        let address = socket.peer_addr()?;
        // While nobody listens on a local port, the system may choose that very port to call from.
        if socket.local_addr()? == address {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        Ok(match &context.tls {
            Some(tls) => {
                let accepted = tls.before_handshake();
                Connection::secure(tls.connector().connect(server_name(), socket).await?.into(), address, tls, accepted)
            }
            None => Connection::plain(socket, address),
        })
    };
    let connection = timeout(context.patience(), Box::pin(handshake)).await;
    let connection = connection.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
    let connection = connection.map_err(|cause| Failure::new(&cause, address.to_owned()))?;
    let remote = connection.remote.clone();
    if let Some(refusal) = revoked(context, &remote, address.to_owned()) {
        return Err(Failure::Refused(refusal));
    }
    let mut unused = Some(TokioIo::new(connection));
    let once = tower::service_fn(move |_| std::future::ready(unused.take().ok_or("the connection was lost")));
    let endpoint = Endpoint::from_static("http://peer").http2_keep_alive_interval(KEEP_ALIVE);
    let channel = endpoint.keep_alive_timeout(KEEP_ALIVE).connect_with_connector(once).await;
    Ok((channel.map_err(|cause| Failure::Unreachable(giveway_api::explain(&cause)))?, remote))
}

fn revoked(context: &Context, remote: &Remote, address: String) -> Option<Refusal> {
    let reason = context.tls.as_ref()?.revocation_of(remote)?;
    Some(Refusal { robot: String::new(), address, reason, by_peer: false })
}

impl Failure {
    fn new(cause: &io::Error, address: String) -> Self {
        match cause.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>()) {
            Some(cause) => Self::Refused(Refusal {
                robot: String::new(),
                address,
                reason: explain(cause),
                by_peer: matches!(cause, rustls::Error::AlertReceived(_)),
            }),
            None => Self::Unreachable(cause.to_string()),
        }
    }
}

impl Connection {
    fn plain(socket: TcpStream, address: SocketAddr) -> Self {
        let remote = Remote { address, holder: None, key: String::new() };
        Self { io: Either::Left(socket), remote, trust: Trust::Blind }
    }

    fn secure(stream: TlsStream<TcpStream>, address: SocketAddr, tls: &Tls, accepted: Accepted) -> Self {
        let chain = stream.get_ref().1.peer_certificates().unwrap_or_default().to_vec();
        let own = chain.first().map_or(&[][..], |own| own);
        let remote = Remote { address, holder: Holder::of(own), key: fingerprint(own).unwrap_or_default() };
        let is_revoked = tls.revocation_of(&remote).is_some();
        let distrusted = tls.until_distrusted(remote.clone(), chain, accepted);
        let trust = Trust::Until(Box::pin(async move {
            if is_revoked {
                sleep(LAST_WORDS).await;
            }
            distrusted.await
        }));
        Self { io: Either::Right(Box::new(stream)), remote, trust }
    }

    /// Fails from the moment that the other end is no longer trusted, which ends every call on the connection.
    fn check_trust(&mut self, cx: &mut task::Context<'_>) -> io::Result<()> {
        if let Trust::Until(distrusted) = &mut self.trust
            && let Poll::Ready(reason) = distrusted.as_mut().poll(cx)
        {
            tracing::debug!("closed the connection with {}: {reason}", self.remote.address);
            self.trust = Trust::Lost(reason);
        }
        match &self.trust {
            Trust::Lost(reason) => Err(io::Error::new(io::ErrorKind::PermissionDenied, reason.clone())),
            Trust::Blind | Trust::Until(_) => Ok(()),
        }
    }
}

impl Connected for Connection {
    type ConnectInfo = Remote;

    fn connect_info(&self) -> Remote {
        self.remote.clone()
    }
}

impl AsyncRead for Connection {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>, buf: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        self.check_trust(cx)?;
        Pin::new(&mut self.io).poll_read(cx, buf)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>, buf: &[u8]) -> Poll<io::Result<usize>> {
        self.check_trust(cx)?;
        Pin::new(&mut self.io).poll_write(cx, buf)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<io::Result<()>> {
        self.check_trust(cx)?;
        Pin::new(&mut self.io).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_shutdown(cx)
    }
}
