//! Mutual TLS, and who a certificate says that its holder is.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use giveway_api::{TLS_NAME, TlsFiles, TlsText};
use giveway_plan::{MAX_ID_BYTES, RobotId};
use rustls::client::danger::ServerCertVerifier;
use rustls::client::{Resumption, WebPkiServerVerifier};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::{CertificateError, ClientConfig, RootCertStore, ServerConfig};
use time::OffsetDateTime;
use tokio::sync::watch;
use tokio::time::{Instant, sleep};
use tokio_rustls::{TlsAcceptor, TlsConnector};
use x509_parser::extensions::GeneralName;

use crate::Error;
use crate::names::{escape, printable, unescape};

const ROBOT: &str = "giveway://robot/";
const OPERATOR: &str = "giveway://operator/";
const WARN_DAYS: u64 = 30;
const DAY: u64 = 24 * 3600;
const REREAD: Duration = Duration::from_secs(2);

/// Whom a certificate was made for. It says so in a URI among its alternative names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Holder {
    Robot(String),
    Operator(String),
}

impl Holder {
    /// Checks that the name is one that a robot could have.
    pub fn check(&self) -> Result<(), Error> {
        let (Self::Robot(name) | Self::Operator(name)) = self;
        let unfit = || Error::input(format!("{name:?} must be 1 to {MAX_ID_BYTES} bytes with no control character"));
        RobotId::from(name).is_valid().then_some(()).ok_or_else(unfit)
    }

    pub(crate) fn uri(&self) -> String {
        match self {
            Self::Robot(id) => format!("{ROBOT}{}", escape(id)),
            Self::Operator(name) => format!("{OPERATOR}{}", escape(name)),
        }
    }

    /// `None` unless the certificate names exactly one.
    pub(crate) fn of(certificate: &[u8]) -> Option<Self> {
        let (_, certificate) = x509_parser::parse_x509_certificate(certificate).ok()?;
        let names = &certificate.subject_alternative_name().ok()??.value.general_names;
        let mut holders = names.iter().filter_map(|name| {
            let GeneralName::URI(uri) = name else { return None };
            let named = |prefix| uri.strip_prefix(prefix).and_then(unescape);
            named(ROBOT).map(Self::Robot).or_else(|| named(OPERATOR).map(Self::Operator))
        });
        holders.next().filter(|_| holders.next().is_none())
    }

    pub(crate) fn is_robot(&self, robot: &RobotId) -> bool {
        matches!(self, Self::Robot(id) if id == robot.as_str())
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Robot(id) => write!(f, "robot {}", printable(id)),
            Self::Operator(name) => write!(f, "operator {}", printable(name)),
        }
    }
}

/// A robot's credentials, which follow their files.
pub(crate) struct Tls {
    files: TlsFiles,
    robot: RobotId,
    current: watch::Sender<Credentials>,
}

struct Credentials {
    acceptor: TlsAcceptor,
    connector: TlsConnector,
    text: TlsText,
    /// In seconds since 1970.
    expires_at: i64,
}

impl Tls {
    /// Refuses files with which no peer would accept `robot`.
    pub fn load(files: &TlsFiles, robot: &RobotId) -> Result<Self, Error> {
        let credentials = Credentials::load(files, files.read().map_err(Error::input)?, robot)?;
        Ok(Self { files: files.clone(), robot: robot.clone(), current: watch::Sender::new(credentials) })
    }

    pub fn acceptor(&self) -> TlsAcceptor {
        self.current.borrow().acceptor.clone()
    }

    pub fn connector(&self) -> TlsConnector {
        self.current.borrow().connector.clone()
    }

    /// Takes up renewed files for new connections, and warns of a certificate that is about to expire.
    pub async fn follow_files(&self) {
        let (mut warn_at, mut trouble) = (Instant::now(), None);
        loop {
            let left = self.current.borrow().expires_at - OffsetDateTime::now_utc().unix_timestamp();
            let days = u64::try_from(left).unwrap_or(0).div_ceil(DAY);
            if days <= WARN_DAYS && Instant::now() >= warn_at {
                warn_at = Instant::now() + Duration::from_secs(DAY);
                tracing::warn!("{} expires in {days} days: renew it with `giveway certs`", self.files.cert.display());
            }
            sleep(REREAD).await;
            let earlier = std::mem::replace(&mut trouble, self.reload().err());
            if let Some(error) = trouble.as_ref().filter(|_| trouble != earlier) {
                tracing::warn!("the certificate in use is kept: {error}");
            }
        }
    }

    fn reload(&self) -> Result<(), Error> {
        let text = self.files.read().map_err(Error::input)?;
        if text != self.current.borrow().text {
            self.current.send_replace(Credentials::load(&self.files, text, &self.robot)?);
            tracing::info!("took up the new {}", self.files.cert.display());
        }
        Ok(())
    }
}

impl Credentials {
    fn load(files: &TlsFiles, text: TlsText, robot: &RobotId) -> Result<Self, Error> {
        let certificates = |pem: &str, path| {
            let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
            all.ok().filter(|all| !all.is_empty()).ok_or_else(|| Error::in_file(path, "the certificate is damaged"))
        };
        let mut roots = RootCertStore::empty();
        for root in certificates(&text.ca, &files.ca)? {
            roots.add(root).map_err(|cause| Error::in_file(&files.ca, cause))?;
        }
        let chain = certificates(&text.cert, &files.cert)?;
        let key = PrivateKeyDer::from_pem_slice(text.key.as_bytes());
        let key = key.map_err(|_| Error::in_file(&files.key, "the key is damaged"))?;
        let (acceptor, connector) =
            Self::both_ends(Arc::new(roots), &chain, key).map_err(|cause| Error::in_file(&files.cert, cause))?;
        match Holder::of(&chain[0]) {
            Some(holder) if holder.is_robot(robot) => {}
            holder => {
                let holder = holder.map_or("no robot".to_owned(), |holder| holder.to_string());
                return Err(Error::in_file(&files.cert, format!("it is for {holder}, but this is robot {robot}")));
            }
        }
        let parsed = x509_parser::parse_x509_certificate(&chain[0]).ok();
        let expires_at = parsed.map_or(i64::MAX, |(_, parsed)| parsed.validity().not_after.timestamp());
        Ok(Self { acceptor, connector, text, expires_at })
    }

    fn both_ends(
        roots: Arc<RootCertStore>,
        chain: &[CertificateDer<'static>],
        key: PrivateKeyDer<'static>,
    ) -> Result<(TlsAcceptor, TlsConnector), Box<dyn std::error::Error>> {
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds far faster than aws-lc")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let servers = WebPkiServerVerifier::builder_with_provider(roots.clone(), provider.clone()).build()?;
        let clients = WebPkiClientVerifier::builder_with_provider(roots, provider.clone()).build()?;
        servers.verify_server_cert(&chain[0], &chain[1..], &server_name(), &[], UnixTime::now()).map_err(|cause| {
            match cause {
                rustls::Error::InvalidCertificate(
                    CertificateError::InvalidPurpose | CertificateError::InvalidPurposeContext { .. },
                ) => "it is not a robot's certificate".to_owned(),
                cause => explain(&cause),
            }
        })?;
        let mut server = ServerConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(clients)
            .with_single_cert(chain.to_vec(), key.clone_key())
            .map_err(|cause| format!("it does not go with the key: {cause}"))?;
        server.alpn_protocols = vec![b"h2".to_vec()];
        server.send_tls13_tickets = 0;
        let mut client = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_webpki_verifier(servers)
            .with_client_auth_cert(chain.to_vec(), key)?;
        client.alpn_protocols.clone_from(&server.alpn_protocols);
        client.resumption = Resumption::disabled();
        Ok((Arc::new(server).into(), Arc::new(client).into()))
    }
}

pub(crate) fn server_name() -> ServerName<'static> {
    ServerName::try_from(TLS_NAME).expect("it is a host name")
}

/// Why a handshake failed, in an operator's terms where there are any.
pub(crate) fn explain(error: &rustls::Error) -> String {
    match error {
        rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer | CertificateError::BadSignature) => {
            "its certificate is not from this fleet's authority".to_owned()
        }
        rustls::Error::NoCertificatesPresented => "it has no certificate".to_owned(),
        rustls::Error::InvalidMessage(_) => "it does not use TLS".to_owned(),
        rustls::Error::AlertReceived(alert) => format!("it does not accept this robot's certificate ({alert:?})"),
        other => other.to_string(),
    }
}
