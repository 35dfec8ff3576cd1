//! A fleet's certificate authority, kept in one folder:
//!
//! ```text
//! ca.pem  ca.key
//! robots/ID/{ca,cert,key}.pem
//! operators/NAME/{ca,cert,key}.pem
//! ```

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use giveway_api::{TLS_NAME, TlsFiles};
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose, PublicKeyData, SanType,
};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use time::{Duration, OffsetDateTime};
use xxhash_rust::xxh3::xxh3_64;

use crate::names::file_name;
use crate::{Error, Holder};

const AUTHORITY_DAYS: u32 = 30 * 365;
/// Certificates are dated back by this much, for computers whose clocks are behind.
const BACKDATED: Duration = Duration::days(2);
const PUBLIC: u32 = 0o644;
const SECRET: u32 = 0o600;
/// X.509's limit on a common name, which here is only for people to read.
const COMMON_NAME_LETTERS: usize = 64;

/// The authority that signs a fleet's certificates. No robot needs its key.
pub struct Authority {
    folder: PathBuf,
    pem: String,
    issuer: Issuer<'static, KeyPair>,
}

impl Authority {
    /// Whether `folder` holds an authority, or a part of one.
    pub fn exists_in(folder: &Path) -> bool {
        ["ca.pem", "ca.key"].iter().any(|name| folder.join(name).symlink_metadata().is_ok())
    }

    /// Opens the authority in `folder`, or makes one there. One that exists is never changed.
    #[inline]
    pub fn open_or_create(folder: &Path) -> Result<Self, Error> {
        let (cert_path, key_path) = (folder.join("ca.pem"), folder.join("ca.key"));
        if !Self::exists_in(folder) {
            let key = KeyPair::generate().map_err(Error::failed)?;
            let name = format!("Giveway fleet {:016x}", xxh3_64(key.der_bytes()));
            let mut params = params(&name, AUTHORITY_DAYS);
            params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
            params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
            let pem = params.self_signed(&key).map_err(Error::failed)?.pem();
            write(&key_path, &key.serialize_pem(), SECRET, false)?;
            write(&cert_path, &pem, PUBLIC, false)?;
        }
        let read = |path: &Path| {
            let lost = |cause| Error::in_file(path, format!("{cause}; an authority needs both ca.pem and ca.key"));
            fs::read_to_string(path).map_err(lost)
        };
        let pem = read(&cert_path)?;
        let key = KeyPair::from_pem(&read(&key_path)?).map_err(|cause| Error::in_file(&key_path, cause))?;
        let der = CertificateDer::from_pem_slice(pem.as_bytes()).map_err(|cause| Error::in_file(&cert_path, cause))?;
        let (_, parsed) =
            x509_parser::parse_x509_certificate(&der).map_err(|cause| Error::in_file(&cert_path, cause))?;
        if parsed.public_key().subject_public_key.as_ref() != key.der_bytes() {
            return Err(Error::in_file(&key_path, "it is not the key of ca.pem"));
        }
        let issuer = Issuer::from_ca_cert_der(&der, key).map_err(|cause| Error::in_file(&cert_path, cause))?;
        Ok(Self { folder: folder.to_owned(), pem, issuer })
    }

    /// Where this holder's files are, or will be.
    pub fn folder_of(&self, holder: &Holder) -> PathBuf {
        match holder {
            Holder::Robot(id) => self.folder.join("robots").join(file_name(id)),
            Holder::Operator(name) => self.folder.join("operators").join(file_name(name)),
        }
    }

    pub fn has_issued(&self, holder: &Holder) -> bool {
        TlsFiles::in_folder(self.folder_of(holder)).cert.exists()
    }

    /// All whose certificates are in the folder.
    pub fn holders(&self) -> Vec<Holder> {
        let kinds = ["robots", "operators"].into_iter().flat_map(|kind| fs::read_dir(self.folder.join(kind)));
        let holder = |entry: fs::DirEntry| {
            Holder::of(&CertificateDer::from_pem_file(TlsFiles::in_folder(entry.path()).cert).ok()?)
        };
        let mut holders: Vec<_> = kinds.flatten().flatten().filter_map(holder).collect();
        holders.sort_by_key(Holder::uri);
        holders
    }

    /// Writes a certificate that lasts `days`, in place of any other. A key that is there already is kept, so the
    /// files go together at every moment.
    #[inline]
    pub fn issue(&self, holder: &Holder, days: u32) -> Result<TlsFiles, Error> {
        holder.check()?;
        if !(1..=AUTHORITY_DAYS).contains(&days) {
            return Err(Error::input(format!("a certificate lasts 1 to {AUTHORITY_DAYS} days, not {days}")));
        }
        let files = TlsFiles::in_folder(self.folder_of(holder));
        if !files.key.exists() {
            write(&files.key, &KeyPair::generate().map_err(Error::failed)?.serialize_pem(), SECRET, false)?;
        }
        let key = fs::read_to_string(&files.key).map_err(|cause| Error::in_file(&files.key, cause))?;
        let key = KeyPair::from_pem(&key).map_err(|cause| Error::in_file(&files.key, cause))?;

        let mut params = params(&holder.to_string(), days);
        params.is_ca = IsCa::ExplicitNoCa;
        params.use_authority_key_identifier_extension = true;
        // The default is made from the key, and a renewal would repeat it.
        params.serial_number = Some(crate::fresh_incarnation().into());
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
        params.subject_alt_names = vec![SanType::URI(holder.uri().try_into().map_err(Error::failed)?)];
        if matches!(holder, Holder::Robot(_)) {
            params.extended_key_usages.push(ExtendedKeyUsagePurpose::ServerAuth);
            params.subject_alt_names.push(SanType::DnsName(TLS_NAME.try_into().map_err(Error::failed)?));
        }
        write(&files.ca, &self.pem, PUBLIC, true)?;
        write(&files.cert, &params.signed_by(&key, &self.issuer).map_err(Error::failed)?.pem(), PUBLIC, true)?;
        Ok(files)
    }
}

fn params(name: &str, days: u32) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name.chars().take(COMMON_NAME_LETTERS).collect::<String>());
    params.not_before = OffsetDateTime::now_utc() - BACKDATED;
    params.not_after = OffsetDateTime::now_utc() + Duration::days(days.into());
    params
}

/// The file appears whole, and is never more open than `mode`.
fn write(path: &Path, text: &str, mode: u32, replace: bool) -> Result<(), Error> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let attempt = || -> std::io::Result<()> {
        fs::create_dir_all(folder)?;
        let mut draft = tempfile::NamedTempFile::new_in(folder)?;
        draft.write_all(text.as_bytes())?;
        draft.as_file().set_permissions(Permissions::from_mode(mode))?;
        draft.as_file().sync_all()?;
        if replace { draft.persist(path) } else { draft.persist_noclobber(path) }?;
        Ok(())
    };
    attempt().map_err(|cause| Error::failed(format!("cannot write {}: {cause}", path.display())))
}
