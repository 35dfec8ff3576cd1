//! Connecting to a daemon.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tonic::transport::{Channel, Endpoint};

use crate::access::access_client::AccessClient;
use crate::fleet::fleet_client::FleetClient;
use crate::history::history_client::HistoryClient;
use crate::jobs::jobs_client::JobsClient;
use crate::robot::motion_client::MotionClient;
use crate::robot::robot_client::RobotClient;
use crate::site::site_client::SiteClient;
use crate::tls::Dialer;

/// Where a daemon listens unless told otherwise.
pub const DEFAULT_ADDRESS: &str = "127.0.0.1:7400";
/// The host name in every robot's certificate. Clients check this one, as a robot's address may change.
pub const TLS_NAME: &str = "robot.giveway.internal";
const PATIENCE: Duration = Duration::from_secs(10);
/// Room for the plan of a large fleet.
const MAX_REPLY_BYTES: usize = 256 << 20;

/// A client of robot.proto. Clones share one connection, which is made again after it breaks, with the TLS files as
/// they are then.
pub type Client = RobotClient<Channel>;

/// The PEM files for mutual TLS, as `giveway certs` makes them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TlsFiles {
    pub ca: PathBuf,
    pub cert: PathBuf,
    pub key: PathBuf,
}

impl TlsFiles {
    pub fn new(ca: impl Into<PathBuf>, cert: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        Self { ca: ca.into(), cert: cert.into(), key: key.into() }
    }

    /// The files of one robot's or operator's folder: `ca.pem`, `cert.pem` and `key.pem`.
    pub fn in_folder(folder: impl AsRef<Path>) -> Self {
        let folder = folder.as_ref();
        Self::new(folder.join("ca.pem"), folder.join("cert.pem"), folder.join("key.pem"))
    }

    pub fn read(&self) -> Result<TlsText, ConnectError> {
        let read = |path: &Path, holds: &str| {
            let failed = |cause: String| ConnectError::Setup(format!("{}: {cause}", path.display()));
            let bytes = std::fs::read(path).map_err(|cause| failed(cause.to_string()))?;
            let text = String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').to_owned();
            text.contains(&format!("{holds}-----"))
                .then_some(text)
                .ok_or_else(|| failed(format!("it holds no {} in PEM form", holds.to_lowercase())))
        };
        let (ca, cert) = (read(&self.ca, "CERTIFICATE")?, read(&self.cert, "CERTIFICATE")?);
        Ok(TlsText { ca, cert, key: read(&self.key, "PRIVATE KEY")? })
    }
}

/// What [`TlsFiles`] hold.
#[derive(PartialEq, Eq)]
#[non_exhaustive]
pub struct TlsText {
    pub ca: String,
    pub cert: String,
    pub key: String,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ConnectError {
    /// The address or the TLS files are unusable, so trying again will not help.
    #[error("{0}")]
    Setup(String),
    #[error("cannot reach a daemon at {address}: {cause}")]
    Unreachable { address: String, cause: String },
}

/// Connects to the daemon at `address`, given as `host:port`.
pub async fn connect(address: &str, tls: Option<&TlsFiles>) -> Result<Client, ConnectError> {
    let unreachable = |cause| ConnectError::Unreachable { address: address.to_owned(), cause: explain(&cause) };
    let endpoint = endpoint(address)?;
    let channel = match tls.map(|files| Dialer::new(address, files)).transpose()? {
        Some(dialer) => endpoint.connect_with_connector(dialer).await,
        None => endpoint.connect().await,
    };
    channel.map(client).map_err(unreachable)
}

/// As [`connect`], but the daemon need not be up until the first call. It must be called inside a tokio runtime.
pub fn connect_lazily(address: &str, tls: Option<&TlsFiles>) -> Result<Client, ConnectError> {
    Ok(client(lazy_channel(address, tls)?))
}

/// As [`connect_lazily`], to the daemon's service of fleet.proto.
pub fn connect_to_fleet(address: &str, tls: Option<&TlsFiles>) -> Result<FleetClient<Channel>, ConnectError> {
    Ok(FleetClient::new(lazy_channel(address, tls)?).max_decoding_message_size(MAX_REPLY_BYTES))
}

/// As [`connect_lazily`], to the daemon's service of jobs.proto.
pub fn connect_to_jobs(address: &str, tls: Option<&TlsFiles>) -> Result<JobsClient<Channel>, ConnectError> {
    Ok(JobsClient::new(lazy_channel(address, tls)?))
}

/// As [`connect_lazily`], to the daemon's service of history.proto.
pub fn connect_to_history(address: &str, tls: Option<&TlsFiles>) -> Result<HistoryClient<Channel>, ConnectError> {
    Ok(HistoryClient::new(lazy_channel(address, tls)?).max_decoding_message_size(MAX_REPLY_BYTES))
}

/// As [`connect_lazily`], to the daemon's `Motion` service.
pub fn connect_to_motion(address: &str, tls: Option<&TlsFiles>) -> Result<MotionClient<Channel>, ConnectError> {
    Ok(MotionClient::new(lazy_channel(address, tls)?).max_decoding_message_size(MAX_REPLY_BYTES))
}

/// As [`connect_lazily`], to the daemon's service of access.proto.
pub fn connect_to_access(address: &str, tls: Option<&TlsFiles>) -> Result<AccessClient<Channel>, ConnectError> {
    Ok(AccessClient::new(lazy_channel(address, tls)?).max_decoding_message_size(MAX_REPLY_BYTES))
}

/// As [`connect_lazily`], to the daemon's service of site.proto.
pub fn connect_to_site(address: &str, tls: Option<&TlsFiles>) -> Result<SiteClient<Channel>, ConnectError> {
    Ok(SiteClient::new(lazy_channel(address, tls)?).max_decoding_message_size(MAX_REPLY_BYTES))
}

/// What went wrong, for people: a daemon's own words, or else the innermost cause.
pub fn explain(error: &(dyn Error + 'static)) -> String {
    let innermost = std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error);
    match innermost.downcast_ref::<tonic::Status>() {
        Some(status) if status.message().is_empty() => status.code().description().to_owned(),
        Some(status) => status.message().to_owned(),
        // Of rustls's error, HTTP/2 keeps only the words.
        None if innermost.to_string().contains("close_notify") => "the other end closed the connection".to_owned(),
        None => innermost.to_string(),
    }
}

fn client(channel: Channel) -> Client {
    RobotClient::new(channel).max_decoding_message_size(MAX_REPLY_BYTES)
}

fn lazy_channel(address: &str, tls: Option<&TlsFiles>) -> Result<Channel, ConnectError> {
    let endpoint = endpoint(address)?;
    Ok(match tls {
        Some(files) => endpoint.connect_with_connector_lazy(Dialer::new(address, files)?),
        None => endpoint.connect_lazy(),
    })
}

/// With `https` tonic would add its own TLS to the dialer's.
fn endpoint(address: &str) -> Result<Endpoint, ConnectError> {
    Ok(Endpoint::from_shared(format!("http://{address}"))
        .ok()
        .filter(|endpoint| endpoint.uri().port().is_some() && endpoint.uri().path() == "/")
        .ok_or_else(|| ConnectError::Setup(format!("{address:?} is not an address of the form host:port")))?
        .connect_timeout(PATIENCE)
        // Without these, a Watch on a daemon that has lost power would wait for ever.
        .http2_keep_alive_interval(PATIENCE)
        .keep_alive_timeout(2 * PATIENCE))
}
