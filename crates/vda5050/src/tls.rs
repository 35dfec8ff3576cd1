//! TLS to the broker.

use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};

use crate::Error;
use crate::broker::Broker;

pub(crate) fn config(broker: &Broker) -> Result<ClientConfig, Error> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &broker.ca {
        Some(file) => read(file, "certificate")?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    if roots.is_empty() {
        return Err(Error::Input("there is no authority to trust: give the broker's with --broker-ca".to_owned()));
    }
    #[allow(deprecated, reason = "it is the one provider that Giveway is built with")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .expect("the default provider supports the default versions")
        .with_root_certificates(roots);
    let Some((cert, key)) = &broker.identity else { return Ok(builder.with_no_client_auth()) };
    let (chain, mut keys) = (read::<CertificateDer>(cert, "certificate")?, read::<PrivateKeyDer>(key, "private key")?);
    let unusable = |cause| Error::Input(format!("{} and {}: {cause}", cert.display(), key.display()));
    builder.with_client_auth_cert(chain, keys.remove(0)).map_err(unusable)
}

/// At least one.
fn read<T: PemObject>(file: &Path, what: &str) -> Result<Vec<T>, Error> {
    let fault = |cause: String| Error::Input(format!("{}: {cause}", file.display()));
    let bytes = std::fs::read(file).map_err(|cause| fault(cause.to_string()))?;
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let found = T::pem_slice_iter(text).collect::<Result<Vec<_>, _>>().ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| fault(format!("it holds no {what} in PEM form")))
}
