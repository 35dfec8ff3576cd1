//! What a single value means where a number, a switch, a name or a list belongs.

use std::borrow::Cow;

use super::tree::{Node, Value};
use crate::names::canonical;

impl Node {
    /// Quoted or not, and in the spellings that C, YAML and word processors have.
    pub(super) fn number(&self) -> Option<f64> {
        match &self.value {
            Value::Whole(whole) => Some(*whole as f64),
            Value::Number(number) => Some(*number),
            Value::Text(text) | Value::Word(text) => parse_number(text),
            _ => None,
        }
    }

    /// `3.0` is whole too.
    pub(super) fn whole(&self) -> Option<i128> {
        let exact = match &self.value {
            Value::Whole(whole) => Some(*whole),
            Value::Text(text) | Value::Word(text) => text.parse().ok(),
            _ => None,
        };
        exact.or_else(|| self.number().filter(|number| number.fract() == 0.0).map(|number| number as i128))
    }

    pub(super) fn switch(&self) -> Option<bool> {
        match self.text()?.trim().to_lowercase().as_str() {
            "true" | "yes" | "on" | "y" | "1" => Some(true),
            "false" | "no" | "off" | "n" | "0" => Some(false),
            _ => None,
        }
    }

    /// A name may be written as a number.
    pub(super) fn text(&self) -> Option<Cow<'_, str>> {
        Some(match &self.value {
            Value::Text(text) | Value::Word(text) => Cow::Borrowed(&**text),
            Value::Whole(whole) => whole.to_string().into(),
            Value::Number(number) => number.to_string().into(),
            Value::Switch(switch) => switch.to_string().into(),
            _ => return None,
        })
    }

    /// A list, or a few numbers with commas and no square brackets.
    pub(super) fn items(&self) -> Option<Cow<'_, [Node]>> {
        match &self.value {
            Value::List(items) => Some(Cow::Borrowed(items)),
            Value::Nothing => Some(Cow::Borrowed(&[])),
            Value::Table(entries) if entries.is_empty() => Some(Cow::Borrowed(&[])),
            Value::Text(text) | Value::Word(text) if text.len() < 200 && text.contains(',') => {
                let parts = text.trim().trim_start_matches(['(', '[']).trim_end_matches([')', ']']).split(',');
                parts.map(|part| Some(Node::new(self.span(), Value::Number(parse_number(part)?)))).collect()
            }
            _ => None,
        }
    }

    /// As an error names it.
    pub(super) fn description(&self) -> String {
        match &self.value {
            Value::Nothing => "empty".to_owned(),
            Value::List(items) => format!("a list of {}", items.len()),
            Value::Table(_) => "a table of keys".to_owned(),
            Value::Text(text) | Value::Word(text) if self.number().is_none() => {
                let shown: String = text.chars().take(60).collect();
                format!("{shown:?}{}", if shown.len() < text.len() { "..." } else { "" })
            }
            _ => self.text().unwrap_or_default().chars().take(60).collect(),
        }
    }
}

pub(crate) fn parse_number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let text = canonical(text).replace(['\u{2212}', '\u{2013}'], "-").to_lowercase();
        let unsigned = text.trim_start_matches(['-', '+']);
        let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
        match unsigned {
            ".nan" | "nan(ind)" | "1.#ind" | "1.#qnan" => Some(f64::NAN),
            ".inf" => Some(sign * f64::INFINITY),
            _ if unsigned.starts_with("0x") => Some(sign * f64::from(u32::from_str_radix(&unsigned[2..], 16).ok()?)),
            _ => text.replace('_', "").parse().ok().filter(|_| unsigned.starts_with(|sign: char| sign != '_')),
        }
    })
}
