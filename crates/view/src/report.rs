//! The page that presents an experiment.

use crate::markup::{Text, put};
use crate::plot::Plot;

/// One self-contained page, built from top to bottom. All text is taken as plain text.
///
/// ```
/// let mut report = giveway_view::Report::new("Latency");
/// report.command("giveway experiment latency --out results").heading("Results");
/// report.table(["Algorithm", "Seconds"], [["IADPP", "0.41"]]);
/// assert!(report.html().contains("0.41"));
/// ```
#[derive(Clone, Debug)]
pub struct Report {
    title: String,
    body: String,
}

impl Report {
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), body: String::new() }
    }

    pub fn heading(&mut self, text: impl AsRef<str>) -> &mut Self {
        self.element("h2", text.as_ref())
    }

    pub fn subheading(&mut self, text: impl AsRef<str>) -> &mut Self {
        self.element("h3", text.as_ref())
    }

    pub fn paragraph(&mut self, text: impl AsRef<str>) -> &mut Self {
        self.element("p", text.as_ref())
    }

    /// A command line, or any other text whose spacing matters.
    pub fn command(&mut self, text: impl AsRef<str>) -> &mut Self {
        self.element("pre", text.as_ref())
    }

    /// Columns of numbers are aligned to the right.
    pub fn table(
        &mut self,
        header: impl IntoIterator<Item = impl ToString>,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = impl ToString>>,
    ) -> &mut Self {
        let header: Vec<String> = header.into_iter().map(|cell| cell.to_string()).collect();
        let rows: Vec<Vec<String>> =
            rows.into_iter().map(|row| row.into_iter().map(|cell| cell.to_string()).collect()).collect();
        let holds_numbers = |column: usize| rows.iter().filter_map(|row| row.get(column)).all(|cell| is_figure(cell));
        let classes: Vec<&str> =
            (0..header.len()).map(|column| if holds_numbers(column) { " class=\"number\"" } else { "" }).collect();
        self.body.push_str("<div class=\"table\"><table>\n");
        for (tag, row) in [("th", &header)].into_iter().chain(rows.iter().map(|row| ("td", row))) {
            self.body.push_str("<tr>");
            for (column, cell) in row.iter().enumerate() {
                put!(self.body, "<{tag}{}>{}</{tag}>", classes.get(column).unwrap_or(&""), Text(cell));
            }
            self.body.push_str("</tr>\n");
        }
        self.body.push_str("</table></div>\n");
        self
    }

    /// Plots added one after another stand side by side where there is room.
    pub fn plot(&mut self, plot: &Plot) -> &mut Self {
        put!(self.body, "<figure>{}</figure>", plot.svg());
        self
    }

    /// A picture of a map, as wide as the page.
    pub fn map(&mut self, graph: &giveway_plan::Graph) -> &mut Self {
        put!(self.body, "<figure style=\"width: 100%\">{}</figure>", crate::still::map_svg(graph));
        self
    }

    pub fn html(&self) -> String {
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n<main>\n<h1>{title}</h1>\n{}</main>\n</html>\n",
            include_str!("../assets/report.css"),
            self.body,
            title = Text(&self.title),
        )
    }

    fn element(&mut self, tag: &str, text: &str) -> &mut Self {
        put!(self.body, "<{tag}>{}</{tag}>\n", Text(text));
        self
    }
}

/// A number with or without a unit, or a dash in its place.
fn is_figure(cell: &str) -> bool {
    cell.chars().find(|letter| letter.is_alphanumeric()).is_none_or(|letter| letter.is_ascii_digit())
}
