//! Text made into a tree, with one parser for each syntax.

mod json;
mod toml;
mod xml;
mod yaml;

use super::tree::{MAX_VALUES, Malformed, Node, too_many};

const BACKSLASH: &str = "a backslash in double quotes begins an escape: put a Windows path in single quotes";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Syntax {
    Toml,
    Yaml,
    Json,
    Xml,
}

impl Syntax {
    pub(super) fn parse(self, text: &str) -> Result<Node, Malformed> {
        // What parts values is far quicker to count than they are to parse.
        let is_too_many = |sign: u8| text.bytes().filter(|&byte| byte == sign).count() > MAX_VALUES;
        if text.len() > MAX_VALUES && [b',', b'\n', b'='].into_iter().any(is_too_many) {
            return Err(Malformed { at: None, cause: too_many() });
        }
        match self {
            Self::Toml => toml::parse(text),
            Self::Yaml => yaml::parse(text),
            Self::Json => json::parse(text),
            Self::Xml => xml::parse(text),
        }
    }
}
