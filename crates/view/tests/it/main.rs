//! What the pictures and pages hold. How they behave in a browser is for `.ci/checks/pages.sh`.

mod curves;
mod footprints;
mod maps;
mod plans;
mod plots;
mod timelines;

/// Text that would be markup, were it not escaped.
const AWKWARD: &str = "</script><b a=\"'&";
const ESCAPED: &str = "&lt;/script&gt;&lt;b a=&quot;&#39;&amp;";

/// The text between the first `before` and the next `after`.
fn between<'a>(text: &'a str, before: &str, after: &str) -> &'a str {
    let (_, rest) = text.split_once(before).unwrap_or_else(|| panic!("no {before} in {text}"));
    rest.split_once(after).unwrap_or_else(|| panic!("no {after} in {rest}")).0
}

/// The numbers of a path or a matrix.
fn numbers(text: &str) -> Vec<f64> {
    text.split(|letter: char| letter == ' ' || letter.is_alphabetic()).filter_map(|word| word.parse().ok()).collect()
}

fn page_data(page: &str) -> serde_json::Value {
    serde_json::from_str(between(page, "type=\"application/json\">", "</script>")).unwrap()
}
