//! Replacing an authority, in three steps between which all holders go on accepting each other.

use std::fs;
use std::path::{Path, PathBuf};

use giveway_formats::some_of;
use rcgen::KeyPair;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use x509_parser::parse_x509_certificate;

use super::{Authority, PUBLIC, SECRET, certificates, is_for, issued, read, read_key, self_signed, write};
use crate::Error;

const END: &str = "-----END CERTIFICATE-----";

/// The files say how far it has come, so a step that was cut short can be repeated. None needs the old key.
pub struct Succession {
    folder: PathBuf,
    trusted: PathBuf,
    /// The key of the new authority, until that signs.
    next_key: PathBuf,
}

impl Succession {
    pub fn in_folder(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), trusted: folder.join("ca.pem"), next_key: folder.join("next-ca.key") }
    }

    /// Makes the new authority, which all are to trust beside the old. Returns the number of holders.
    #[inline]
    pub fn trust(&self) -> Result<usize, Error> {
        let mut pem = read(&self.trusted)?;
        let trusted = certificates(&pem, &self.trusted)?;
        if !self.next_key.exists() {
            if trusted.len() > 1 {
                return Err(self.out_of_turn("the last replacement is not finished", "drop"));
            }
            write(&self.next_key, &KeyPair::generate().map_err(Error::failed)?.serialize_pem(), SECRET, false)?;
        }
        let key = read_key(&self.next_key)?;
        if !trusted.iter().any(|certificate| is_for(certificate, &key)) {
            pem = format!("{}\n{}", pem.trim_end(), self_signed(&key)?);
        }
        self.hand_out(&pem)
    }

    /// From now on the new authority signs, and the old key is gone.
    #[inline]
    pub fn take_over(&self) -> Result<Authority, Error> {
        let pem = read(&self.trusted)?;
        let is_behind = |ca: &Path| read(ca).ok().as_ref() != Some(&pem);
        let is_due = self.next_key.exists();
        if certificates(&pem, &self.trusted)?.len() < 2
            || is_due && issued(&self.folder).iter().any(|issued| is_behind(&issued.files.ca))
        {
            return Err(self.out_of_turn("not all trust a new authority yet", "trust"));
        }
        if is_due {
            // A damaged key must not take the place of a good one.
            read_key(&self.next_key)?;
            fs::rename(&self.next_key, self.folder.join("ca.key"))
                .map_err(|cause| Error::failed(format!("cannot rename {}: {cause}", self.next_key.display())))?;
        }
        Authority::open_or_create(&self.folder)
    }

    /// Only the authority that signs stays trusted. Returns the number of holders.
    #[inline]
    pub fn drop_former(&self) -> Result<usize, Error> {
        if self.next_key.exists() {
            return Err(self.out_of_turn("the new authority has signed nothing yet", "reissue"));
        }
        let Authority { pem, own, .. } = Authority::open_or_create(&self.folder)?;
        let holders = issued(&self.folder);
        let is_behind = |ca: &Path| read(ca).ok().as_ref() != Some(&pem);
        if certificates(&pem, &self.trusted)?.len() < 2 && !holders.iter().any(|issued| is_behind(&issued.files.ca)) {
            return Err(self.out_of_turn("only one authority is trusted, so none is left to drop", "trust"));
        }
        let left_out = holders.iter().filter(|issued| !has_signed(&own, &issued.certificate));
        let left_out: Vec<_> = left_out.map(|issued| issued.holder.to_string()).collect();
        if !left_out.is_empty() {
            return Err(self.out_of_turn(&format!("that would shut out {}", some_of(left_out)), "reissue"));
        }
        let is_own = |block: &&str| CertificateDer::from_pem_slice(block.as_bytes()).is_ok_and(|it| it == own);
        let block = pem.split_inclusive(END).find(is_own);
        self.hand_out(&format!("{}\n", block.ok_or_else(|| Error::in_file(&self.trusted, "it is damaged"))?.trim()))
    }

    fn hand_out(&self, pem: &str) -> Result<usize, Error> {
        write(&self.trusted, pem, PUBLIC, true)?;
        let holders = issued(&self.folder);
        holders.iter().try_for_each(|issued| write(&issued.files.ca, pem, PUBLIC, true))?;
        Ok(holders.len())
    }

    fn out_of_turn(&self, why: &str, step: &str) -> Error {
        Error::in_file(&self.folder, format!("{why}: the next step is `--replace-authority {step}`"))
    }
}

/// An authority's name is made from its key.
fn has_signed(authority: &[u8], certificate: &[u8]) -> bool {
    let both = parse_x509_certificate(authority).ok().zip(parse_x509_certificate(certificate).ok());
    both.is_some_and(|((_, authority), (_, certificate))| certificate.issuer().as_raw() == authority.subject().as_raw())
}
