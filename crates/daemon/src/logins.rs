//! Who may give commands over HTTP. Keys are random, so a plain hash of each is all that the file needs to hold.

use std::collections::BTreeMap;
use std::path::Path;

use giveway_formats::{read_toml, write_file};
use ring::digest::{SHA256, digest};
use ring::rand::{SystemRandom, generate};
use serde::{Deserialize, Serialize};

use crate::{Error, Holder};

const VERSION: u32 = 1;
/// Crockford's, which has no two that look alike. A key's 20 make 100 bits.
const LETTERS: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

/// The operators of a file, each with the hash of a key.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Logins {
    version: u32,
    #[serde(default)]
    operators: BTreeMap<String, String>,
}

impl Logins {
    /// A file that does not exist lists nobody.
    pub fn read(path: &Path) -> Result<Self, Error> {
        if !path.try_exists().map_err(|cause| Error::in_file(path, cause))? {
            return Ok(Self::default());
        }
        let logins: Self = read_toml(path).map_err(Error::input)?;
        let is_hash = |text: &String| text.len() == 64 && text.bytes().all(|digit| digit.is_ascii_hexdigit());
        match logins.operators.iter().find(|(_, hash)| !is_hash(hash)) {
            _ if logins.version != VERSION => Err(Error::in_file(
                path,
                format!("it has version {}, and this release reads {VERSION}", logins.version),
            )),
            Some((name, _)) => Err(Error::in_file(
                path,
                format!("{name:?} has no hash of a key: take it out, and use `giveway login`"),
            )),
            None => Ok(logins),
        }
    }

    pub fn write(&self, path: &Path) -> Result<(), Error> {
        let text = toml::to_string(&Self { version: VERSION, ..self.clone() }).map_err(Error::failed)?;
        write_file(path, |sink| sink.write_all(text.as_bytes())).map_err(Error::failed)
    }

    /// Gives an operator a new key, in place of any other. It cannot be found out again.
    pub fn issue(&mut self, operator: &str) -> Result<String, Error> {
        Holder::Operator(operator.to_owned()).check()?;
        let random = generate::<[u8; 20]>(&SystemRandom::new()).map_err(|_| Error::failed("there is no randomness"))?;
        let letters = random.expose().map(|byte| char::from(LETTERS[usize::from(byte % 32)]));
        let key = letters.chunks(5).map(String::from_iter).collect::<Vec<_>>().join("-");
        self.operators.insert(operator.to_owned(), hash(&key));
        Ok(key)
    }

    /// Says whether there was such an operator.
    pub fn remove(&mut self, operator: &str) -> bool {
        self.operators.remove(operator).is_some()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.operators.is_empty()
    }

    pub(crate) fn holder_of(&self, key: &str) -> Option<&String> {
        let hash = hash(key);
        self.operators.iter().find(|(_, known)| known.eq_ignore_ascii_case(&hash)).map(|(name, _)| name)
    }
}

/// A tablet may type capitals, and a person leave out the dashes.
fn hash(key: &str) -> String {
    let plain: Vec<_> =
        key.bytes().filter(|byte| !b"- ".contains(byte)).map(|byte| byte.to_ascii_lowercase()).collect();
    digest(&SHA256, &plain).as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_names_its_operator_until_it_is_replaced_and_the_file_does_not_hold_it() {
        let (folder, mut logins) = (tempfile::tempdir().unwrap(), Logins::default());
        let (path, [old, key]) =
            (folder.path().join("logins.toml"), ["A \"b\""; 2].map(|name| logins.issue(name).unwrap()));
        logins.write(&path).unwrap();
        let read = Logins::read(&path).unwrap();
        assert_eq!(read.holder_of(&key.to_uppercase().replace('-', " ")).unwrap(), "A \"b\"");
        assert_eq!([read.holder_of(&old), read.holder_of("")], [None; 2]);
        assert!(!std::fs::read_to_string(&path).unwrap().contains(&key));
        std::fs::write(&path, "version = 1\n[operators]\nfirst = \"a password\"").unwrap();
        assert!(Logins::read(&path).unwrap_err().to_string().contains("\"first\" has no hash"));
    }
}
