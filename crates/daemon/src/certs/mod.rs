//! A fleet's certificate authority, kept in one folder:
//!
//! ```text
//! ca.pem  ca.key
//! robots/ID/{ca,cert,key}.pem
//! operators/NAME/{ca,cert,key}.pem
//! viewers/NAME/{ca,cert,key}.pem
//! ```
//!
//! `ca.pem` lists all authorities that are trusted, and `ca.key` is the key of the one that signs.

mod succession;

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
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

pub use self::succession::Succession;
use crate::holder::fingerprint;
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
    /// All that are trusted.
    pem: String,
    own: CertificateDer<'static>,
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
            let pem = self_signed(&key)?;
            write(&key_path, &key.serialize_pem(), SECRET, false)?;
            write(&cert_path, &pem, PUBLIC, false)?;
        }
        let (pem, key) = (read(&cert_path)?, read_key(&key_path)?);
        let own = certificates(&pem, &cert_path)?.into_iter().find(|certificate| is_for(certificate, &key));
        let own = own.ok_or_else(|| Error::in_file(&key_path, "it is not the key of ca.pem"))?;
        let issuer = Issuer::from_ca_cert_der(&own, key).map_err(|cause| Error::in_file(&cert_path, cause))?;
        Ok(Self { folder: folder.to_owned(), pem, own, issuer })
    }

    /// Where this holder's files are, or will be.
    pub fn folder_of(&self, holder: &Holder) -> PathBuf {
        Self::folder_in(&self.folder, holder)
    }

    /// The same, for whoever has no key of the authority.
    #[doc(hidden)]
    pub fn folder_in(folder: &Path, holder: &Holder) -> PathBuf {
        folder.join(format!("{}s", holder.kind())).join(file_name(holder.name()))
    }

    pub fn has_issued(&self, holder: &Holder) -> bool {
        TlsFiles::in_folder(self.folder_of(holder)).cert.exists()
    }

    /// All whose certificates are in the folder.
    pub fn holders(&self) -> Vec<Holder> {
        issued(&self.folder).into_iter().map(|issued| issued.holder).collect()
    }

    /// Writes a certificate that lasts `days`, in place of any other. A key that is there already is kept, so the
    /// files go together at every moment.
    #[inline]
    pub fn issue(&self, holder: &Holder, days: u32) -> Result<TlsFiles, Error> {
        let files = TlsFiles::in_folder(self.folder_of(holder));
        let kept = files.key.exists().then(|| read_key(&files.key)).transpose()?;
        self.sign(holder, days, kept).map(|_| files)
    }

    /// As [`issue`](Self::issue), for a new key, whose fingerprint it returns.
    #[doc(hidden)]
    pub fn issue_with_new_key(&self, holder: &Holder, days: u32) -> Result<String, Error> {
        self.sign(holder, days, None)
    }

    #[inline]
    fn sign(&self, holder: &Holder, days: u32, kept: Option<KeyPair>) -> Result<String, Error> {
        holder.check()?;
        if !(1..=AUTHORITY_DAYS).contains(&days) {
            return Err(Error::input(format!("a certificate lasts 1 to {AUTHORITY_DAYS} days, not {days}")));
        }
        let files = TlsFiles::in_folder(self.folder_of(holder));
        let key = kept.map_or_else(|| replace_key(&files.key), Ok)?;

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
        let certificate = params.signed_by(&key, &self.issuer).map_err(Error::failed)?;
        write(&files.ca, &self.pem, PUBLIC, true)?;
        write(&files.cert, &certificate.pem(), PUBLIC, true)?;
        Ok(fingerprint(certificate.der()).unwrap_or_default())
    }
}

/// A certificate that lies in the authority's folder.
struct Issued {
    holder: Holder,
    files: TlsFiles,
    certificate: CertificateDer<'static>,
}

fn issued(folder: &Path) -> Vec<Issued> {
    let kinds = ["robots", "operators", "viewers"].into_iter().flat_map(|kind| fs::read_dir(folder.join(kind)));
    let read = |entry: fs::DirEntry| {
        let files = TlsFiles::in_folder(entry.path());
        let certificate = CertificateDer::from_pem_slice(read(&files.cert).ok()?.as_bytes()).ok()?;
        Some(Issued { holder: Holder::of(&certificate)?, files, certificate })
    };
    let mut all: Vec<_> = kinds.flatten().flatten().filter_map(read).collect();
    all.sort_by_key(|issued| issued.holder.uri());
    all
}

fn read(path: &Path) -> Result<String, Error> {
    let is_authority = path.file_stem().is_some_and(|stem| stem == "ca");
    let hint = if is_authority { "; an authority needs both ca.pem and ca.key" } else { "" };
    let text = fs::read_to_string(path).map_err(|cause| Error::in_file(path, format!("{cause}{hint}")))?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

fn read_key(path: &Path) -> Result<KeyPair, Error> {
    KeyPair::from_pem(&read(path)?).map_err(|cause| Error::in_file(path, cause))
}

/// The new key goes to the owner of the old one, who may be a container's user.
fn replace_key(path: &Path) -> Result<KeyPair, Error> {
    let (key, owner) = (KeyPair::generate().map_err(Error::failed)?, path.metadata().ok().map(|old| old.uid()));
    write(path, &key.serialize_pem(), SECRET, owner.is_some())?;
    chown(path, owner, None)
        .map_err(|cause| Error::failed(format!("cannot keep the owner of {}: {cause}", path.display())))?;
    Ok(key)
}

fn certificates(pem: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
    all.ok()
        .filter(|all| !all.is_empty())
        .ok_or_else(|| Error::in_file(path, "it holds no whole certificate in PEM form"))
}

fn is_for(certificate: &[u8], key: &KeyPair) -> bool {
    x509_parser::parse_x509_certificate(certificate)
        .is_ok_and(|(_, parsed)| parsed.public_key().subject_public_key.as_ref() == key.der_bytes())
}

/// An authority's own certificate.
#[inline]
fn self_signed(key: &KeyPair) -> Result<String, Error> {
    let mut params = params(&format!("Giveway fleet {:016x}", xxh3_64(key.der_bytes())), AUTHORITY_DAYS);
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    Ok(params.self_signed(key).map_err(Error::failed)?.pem())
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
