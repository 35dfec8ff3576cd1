//! TOML as a tree.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::BACKSLASH;
use crate::document::tree::{Entry, Malformed, Node, Position, Tally, Value, too_deep};

pub(super) fn parse(text: &str) -> Result<Node, Malformed> {
    let table = DeTable::parse(text).map_err(|error| {
        let message = error.message().trim().replace('\n', ": ");
        let cause = match &message {
            deep if deep.contains("recurs") => too_deep(),
            escape if escape.contains("escape") || escape.contains("unicode value") => BACKSLASH.to_owned(),
            _ => format!("this is not valid TOML: {message}"),
        };
        Malformed { at: error.span().map(|span| span.start), cause }
    })?;
    node(Spanned::new(table.span(), DeValue::Table(table.into_inner())), 0, &mut Tally::default())
}

fn node(given: Spanned<DeValue>, depth: usize, tally: &mut Tally) -> Result<Node, Malformed> {
    let span = given.span();
    let fault = |cause: String| Malformed::new(span.start, cause);
    tally.add(depth).map_err(fault)?;
    let too_large = |number: &dyn std::fmt::Display| fault(format!("the number {number} is too large"));
    let value = match given.into_inner() {
        DeValue::String(text) => Value::Text(text.into()),
        DeValue::Datetime(date) => Value::Text(date.to_string().into()),
        DeValue::Boolean(switch) => Value::Switch(switch),
        DeValue::Integer(whole) => {
            Value::Whole(i128::from_str_radix(whole.as_str(), whole.radix()).map_err(|_| too_large(&whole))?)
        }
        DeValue::Float(number) => Value::Number(number.as_str().parse().map_err(|_| too_large(&number))?),
        DeValue::Array(items) => {
            Value::List(items.into_iter().map(|item| node(item, depth + 1, tally)).collect::<Result<_, _>>()?)
        }
        DeValue::Table(table) => {
            let entries = table.into_iter().map(|(key, value)| {
                let key_at = Position(key.span().start);
                Ok(Entry { key: key.into_inner().into(), key_at, node: node(value, depth + 1, tally)? })
            });
            Value::Table(entries.collect::<Result<_, _>>()?)
        }
    };
    Ok(Node::new(span, value))
}
