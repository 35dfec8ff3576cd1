//! Characters that come with text pasted from a web page or a word processor, and that look like others or like nothing.

use super::Syntax;
use crate::names::{is_invisible, is_odd_space};

/// Python writes these numbers, though JSON has no such words. In quotes they are read.
const NOT_JSON: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

/// A text with plain characters in place of pasted ones.
pub(super) struct Tidied {
    pub text: String,
    /// The line and the character of the first change that is worth a word.
    pub first: Option<(usize, char)>,
}

/// What a character is called, if it is one of them.
pub(super) fn describe(sign: char) -> Option<String> {
    let name = match sign {
        '\u{a0}' | '\u{202f}' | '\u{2007}' => "a no-break space",
        _ if is_odd_space(sign) => "a typographic space",
        _ if is_invisible(sign) => "an invisible zero-width character",
        _ if straight_quote(sign).is_some() => "a curly quote",
        _ if is_dash(sign) => "a typographic dash",
        _ => return None,
    };
    Some(format!("{name} (U+{:04X})", u32::from(sign)))
}

/// Leaves alone what is inside quotes, comments and words, where such characters may be meant.
pub(super) fn tidy(text: &str, syntax: Syntax) -> Option<Tidied> {
    let has_nan = syntax == Syntax::Json && NOT_JSON.iter().any(|word| text.contains(word));
    if text.is_ascii() && !has_nan {
        return None;
    }
    let mut tidied = Tidied { text: String::with_capacity(text.len()), first: None };
    for (line, number) in text.split_inclusive('\n').zip(1..) {
        let first = tidy_line(line, syntax, &mut tidied.text);
        tidied.first = tidied.first.or(first.map(|sign| (number, sign)));
    }
    (tidied.text != text).then_some(tidied)
}

/// Gives the first character that it changed.
fn tidy_line(line: &str, syntax: Syntax, out: &mut String) -> Option<char> {
    let (mut first, mut rest) = (None, line);
    let (mut previous, mut begins_value) = (' ', true);
    while let Some(sign) = rest.chars().next() {
        let after = &rest[sign.len_utf8()..];
        let next = after.chars().next().unwrap_or(' ');
        if let Some(word) =
            NOT_JSON.iter().find(|word| syntax == Syntax::Json && begins_value && rest.starts_with(**word))
        {
            out.extend(["\"", word, "\""]);
            rest = &rest[word.len()..];
            continue;
        }
        let mut plain = Some(sign);
        match (sign, straight_quote(sign)) {
            ('#', _) if previous == ' ' && matches!(syntax, Syntax::Yaml | Syntax::Toml) => break,
            ('"' | '\'', _) if begins_value => {
                let Some(length) = quoted_length(after, sign, syntax) else { break };
                out.push_str(&rest[..=length]);
                (rest, previous, begins_value) = (&after[length..], sign, false);
                continue;
            }
            (_, Some(quote)) if begins_value => {
                // With no end in sight it is part of a word, and so is any later one.
                let Some((inside, beyond)) = closed_by_curly(after, quote) else { break };
                let quote = if syntax == Syntax::Json { '"' } else { quote };
                out.extend([quote].into_iter().chain(inside.chars()).chain([quote]));
                (rest, previous, begins_value, first) = (beyond, quote, false, first.or(Some(sign)));
                continue;
            }
            _ if sign.is_ascii() || previous.is_alphanumeric() && next.is_alphanumeric() && syntax == Syntax::Yaml => {}
            _ if is_odd_space(sign) => plain = Some(' '),
            _ if is_invisible(sign) => plain = None,
            _ if is_dash(sign) && begins_value => plain = Some('-'),
            _ => {}
        }
        if plain != Some(sign) {
            first = first.or(Some(sign));
        }
        if let Some(plain) = plain {
            out.push(plain);
            previous = plain;
            begins_value = "=:,[{".contains(plain) || begins_value && (plain == '-' || plain.is_whitespace());
        }
        rest = after;
    }
    out.push_str(rest);
    first
}

/// The bytes up to and including the quote that closes a string.
fn quoted_length(inside: &str, quote: char, syntax: Syntax) -> Option<usize> {
    let mut is_escaped = false;
    let end = inside.char_indices().find(|&(_, sign)| {
        let closes = sign == quote && !is_escaped;
        is_escaped = sign == '\\' && !is_escaped && quote == '"' && syntax != Syntax::Xml;
        closes
    });
    end.map(|(end, _)| end + 1)
}

/// What lies inside a string that a curly quote has opened, and what follows it.
fn closed_by_curly(text: &str, quote: char) -> Option<(&str, &str)> {
    let (end, sign) = text.char_indices().find(|&(at, sign)| {
        let is_apostrophe = || text[at + sign.len_utf8()..].starts_with(char::is_alphanumeric);
        (sign == quote || straight_quote(sign) == Some(quote)) && !is_apostrophe()
    })?;
    let beyond = &text[end + sign.len_utf8()..];
    // In `“A” wing` the quotes are part of a longer name.
    let goes_on = beyond
        .trim_start()
        .split(char::is_whitespace)
        .next()
        .is_some_and(|word| word.starts_with(char::is_alphanumeric) && !word.contains('='));
    (!goes_on).then_some((&text[..end], beyond))
}

fn straight_quote(sign: char) -> Option<char> {
    match sign {
        '\u{2018}'..='\u{201b}' => Some('\''),
        '\u{201c}'..='\u{201f}' => Some('"'),
        _ => None,
    }
}

fn is_dash(sign: char) -> bool {
    matches!(sign, '\u{2010}'..='\u{2014}' | '\u{2212}')
}

/// The text with the tabs that indent its lines as spaces, up to stops so far apart.
pub(super) fn without_tabs(text: &str, width: usize) -> String {
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let rest = line.trim_start_matches([' ', '\t']);
        let indent = line[..line.len() - rest.len()].bytes();
        let columns = indent.fold(0, |at, sign| if sign == b'\t' { (at / width + 1) * width } else { at + 1 });
        plain.extend(std::iter::repeat_n(' ', columns));
        plain.push_str(rest);
    }
    plain
}
