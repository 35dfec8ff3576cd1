//! One reading of a robot's TLS files, checked and ready for use.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use giveway_api::{TLS_NAME, TlsFiles, TlsText};
use giveway_plan::RobotId;
use rustls::client::danger::ServerCertVerifier;
use rustls::client::{Resumption, WebPkiServerVerifier};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::ClientCertVerifier;
use rustls::{AlertDescription, CertificateError, ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::holder::fingerprint;
use crate::{Error, Holder};

pub const FOREIGN: &str = "its certificate is not from this fleet's authority";
/// The end of the year 9999, which is the last that a certificate can name.
const LAST_SECOND: u64 = 253_402_300_799;

pub struct Credentials {
    pub acceptor: TlsAcceptor,
    pub connector: TlsConnector,
    pub text: TlsText,
    pub key: String,
    pub authorities: usize,
    /// In seconds since 1970.
    pub dates: RangeInclusive<u64>,
    servers: Arc<WebPkiServerVerifier>,
    clients: Arc<dyn ClientCertVerifier>,
}

impl Credentials {
    /// Refuses files with which no peer would accept `robot`, whatever the clock says.
    pub fn load(files: &TlsFiles, text: TlsText, robot: &RobotId) -> Result<Self, Error> {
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
        let credentials =
            Self::new(Arc::new(roots), &chain, key, text).map_err(|cause| Error::in_file(&files.cert, cause))?;
        match Holder::of(&chain[0]) {
            Some(holder) if holder.is_robot(robot) => Ok(credentials),
            holder => {
                let holder = holder.map_or("no robot".to_owned(), |holder| holder.to_string());
                Err(Error::in_file(&files.cert, format!("it is for {holder}, but this is robot {robot}")))
            }
        }
    }

    fn new(
        roots: Arc<RootCertStore>,
        chain: &[CertificateDer<'static>],
        key: PrivateKeyDer<'static>,
        text: TlsText,
    ) -> Result<Self, Box<dyn std::error::Error>> {
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds far faster than aws-lc")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let authorities = roots.len();
        let servers = WebPkiServerVerifier::builder_with_provider(roots.clone(), provider.clone()).build()?;
        let clients = WebPkiClientVerifier::builder_with_provider(roots, provider.clone()).build()?;
        let dates = dates(chain).ok_or("the certificate is damaged")?;
        servers.verify_server_cert(&chain[0], &chain[1..], &server_name(), &[], start_of(&dates)).map_err(|cause| {
            match cause {
                rustls::Error::InvalidCertificate(
                    CertificateError::InvalidPurpose | CertificateError::InvalidPurposeContext { .. },
                ) => "it is not a robot's certificate".to_owned(),
                cause => explain(&cause),
            }
        })?;
        let mut server = ServerConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(clients.clone())
            .with_single_cert(chain.to_vec(), key.clone_key())
            .map_err(|cause| format!("it does not go with the key: {cause}"))?;
        server.alpn_protocols = vec![b"h2".to_vec()];
        server.send_tls13_tickets = 0;
        let mut client = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_webpki_verifier(servers.clone())
            .with_client_auth_cert(chain.to_vec(), key)?;
        client.alpn_protocols.clone_from(&server.alpn_protocols);
        client.resumption = Resumption::disabled();
        let (acceptor, connector) = (Arc::new(server).into(), Arc::new(client).into());
        let key = fingerprint(&chain[0]).unwrap_or_default();
        Ok(Self { acceptor, connector, text, key, authorities, dates, servers, clients })
    }

    /// Whether one of these authorities signed a chain that a handshake has accepted. The clock has no say.
    pub fn vouches_for(&self, chain: &[CertificateDer<'static>]) -> bool {
        let Some(((own, rest), dates)) = chain.split_first().zip(dates(chain)) else { return false };
        self.clients.verify_client_cert(own, rest, start_of(&dates)).is_ok()
            || self.servers.verify_server_cert(own, rest, &server_name(), &[], start_of(&dates)).is_ok()
    }
}

/// When all of a chain is valid.
fn dates(chain: &[CertificateDer<'_>]) -> Option<RangeInclusive<u64>> {
    chain.iter().try_fold(0..=LAST_SECOND, |dates, certificate| {
        let (_, parsed) = x509_parser::parse_x509_certificate(certificate).ok()?;
        let validity = parsed.validity();
        let [from, to] = [validity.not_before, validity.not_after].map(|at| at.timestamp().max(0).unsigned_abs());
        Some(from.max(*dates.start())..=to.min(*dates.end()))
    })
}

fn start_of(dates: &RangeInclusive<u64>) -> UnixTime {
    UnixTime::since_unix_epoch(Duration::from_secs(*dates.start()))
}

/// Seconds since 1970, for people.
pub fn date(seconds: u64) -> impl std::fmt::Display {
    humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(seconds.min(LAST_SECOND)))
}

pub fn server_name() -> ServerName<'static> {
    ServerName::try_from(TLS_NAME).expect("it is a host name")
}

/// Why a handshake failed, in an operator's terms where there are any. The present time is left out, as each new
/// wording would be logged anew.
pub fn explain(error: &rustls::Error) -> String {
    use rustls::Error::{AlertReceived, InvalidCertificate};
    match error {
        InvalidCertificate(CertificateError::UnknownIssuer | CertificateError::BadSignature) => FOREIGN.to_owned(),
        InvalidCertificate(CertificateError::ExpiredContext { not_after, .. }) => {
            format!("its certificate expired at {}, by this computer's clock", date(not_after.as_secs()))
        }
        InvalidCertificate(CertificateError::NotValidYetContext { not_before, .. }) => {
            format!("its certificate is not valid until {}, by this computer's clock", date(not_before.as_secs()))
        }
        AlertReceived(AlertDescription::CertificateExpired) => {
            "by its clock, this robot's certificate has expired or is not yet valid".to_owned()
        }
        rustls::Error::NoCertificatesPresented => "it has no certificate".to_owned(),
        rustls::Error::InvalidMessage(_) => "it does not use TLS".to_owned(),
        AlertReceived(alert) => format!("it does not accept this robot's certificate ({alert:?})"),
        other => other.to_string(),
    }
}
