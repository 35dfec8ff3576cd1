//! Text and numbers on their way into HTML and SVG.

use std::fmt::{self, Display, Write};

pub const FONT: &str = "system-ui, Helvetica, Arial, sans-serif";

/// Appends formatted text to a `String`, which cannot fail.
macro_rules! put {
    ($out:expr, $($format:tt)*) => {{
        use std::fmt::Write as _;
        let _ = write!($out, $($format)*);
    }};
}
pub(crate) use put;

/// Displays as itself, in an element or in a quoted attribute.
pub struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            _ => f.write_char(allowed_in_xml(letter)),
        })
    }
}

/// XML has no way to write most control characters, and one of them spoils the whole file.
pub fn allowed_in_xml(letter: char) -> char {
    let forbidden =
        (letter < ' ' && !matches!(letter, '\t' | '\n' | '\r')) || matches!(letter, '\u{fffe}' | '\u{ffff}');
    if forbidden { char::REPLACEMENT_CHARACTER } else { letter }
}

/// At most `letters` characters of `text`.
pub fn shortened(text: &str, letters: usize) -> String {
    if text.chars().count() <= letters {
        text.to_owned()
    } else {
        text.chars().take(letters - 1).chain(['…']).collect()
    }
}

pub fn rounded(value: f64, decimals: i32) -> f64 {
    let factor = 10f64.powi(decimals);
    // Adding zero turns -0 into 0.
    (value * factor).round() / factor + 0.0
}

/// A length in pixels, as finely as anyone can see.
pub fn px(value: f64) -> f64 {
    rounded(value, 2)
}

/// The start of an SVG file, with a white background so that it reads on any page.
pub fn open_svg(width: f64, height: f64, title: &str) -> String {
    let (width, height) = (width.ceil(), height.ceil());
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"{FONT}\" font-size=\"12\" fill=\"#1d2733\" role=\"img\">\n\
         <title>{}</title>\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n",
        Text(title)
    )
}
