//! Text made into a tree, with one parser for each syntax.

mod json;
mod toml;
mod xml;
mod yaml;

use super::tree::{Malformed, Node};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Syntax {
    Toml,
    Yaml,
    Json,
    Xml,
}

impl Syntax {
    pub(super) fn parse(self, text: &str) -> Result<Node, Malformed> {
        match self {
            Self::Toml => toml::parse(text),
            Self::Yaml => yaml::parse(text),
            Self::Json => json::parse(text),
            Self::Xml => xml::parse(text),
        }
    }
}
