//! MovingAI `.scen` files.

use std::path::{Path, PathBuf};

use giveway_plan::Graph;

use super::{Fleet, Listed};
use crate::document::Document;
use crate::error::FormatError;
use crate::load::Reading;
use crate::options::ProblemOptions;

/// Never empty.
pub(crate) struct Rows<'a>(Vec<Row<'a>>);

struct Row<'a> {
    line: usize,
    map: &'a str,
    size: [u32; 2],
    start: [u32; 2],
    goal: [u32; 2],
}

impl<'a> Rows<'a> {
    pub fn parse(document: &'a Document) -> Result<Self, FormatError> {
        let mut lines = document.lines().peekable();
        if let Some((line, text)) = lines.next_if(|(_, text)| text.to_lowercase().starts_with("version"))
            && text.split_whitespace().nth(1).and_then(|number| number.parse().ok()) != Some(1.0)
        {
            return Err(document.error_on(line, "only `version 1` of the MovingAI scenario format is known"));
        }
        let rows = lines.map(|(line, text)| Row::parse(line, text).map_err(|cause| document.error_on(line, cause)));
        let rows = rows.collect::<Result<Vec<_>, _>>()?;
        if rows.is_empty() { Err(document.error("the scenario has no rows")) } else { Ok(Self(rows)) }
    }

    /// The name in a row often has folders from its author's machine, so the bare name is tried first.
    pub fn map_file(&self, document: &Document) -> Result<PathBuf, FormatError> {
        let Row { line, map, .. } = self.0[0];
        let bare = document.beside(map.rsplit(['/', '\\']).next().unwrap_or(map));
        let advice = document.advice_if_sent().unwrap_or("put it there, or give it with --map");
        let missing = format!("the map {} does not exist: {advice}", bare.display());
        let found = [bare, document.beside(map.replace('\\', "/"))]
            .into_iter()
            .find(|path| document.finds(path, Path::is_file));
        found.or_else(|| document.stand_in(map)).ok_or_else(|| document.error_on(line, missing))
    }

    pub fn fleet(
        &self,
        document: &Document,
        graph: &Graph,
        options: &ProblemOptions,
        reading: &mut Reading,
    ) -> Result<Fleet, FormatError> {
        let first = &self.0[0];
        if let Some(other) = self.0.iter().take(options.agents.unwrap_or(usize::MAX)).find(|row| row.map != first.map) {
            let cause = format!("this row is on {}, and the first is on {}", other.map, first.map);
            return Err(document.error_on(other.line, cause));
        }
        let [width, height] = first.size.map(|count| count as usize);
        if let Some(cells) = graph.cells().filter(|cells| (cells.columns(), cells.rows()) != (width, height)) {
            let (columns, rows) = (cells.columns(), cells.rows());
            let cause = format!("the scenario is for a map of {width} by {height}, and this is {columns} by {rows}");
            reading.warn(document.error_on(first.line, cause));
        }
        if options.agents.is_none() && self.0.len() > 1 {
            reading.note(document.error(format!("taking all {} rows: --agents N takes the first N", self.0.len())));
        }
        let robots = self.0.iter().enumerate().map(|(index, row)| {
            Listed::classic(index.to_string(), row.line, [row.start, row.goal].map(|cell| cell.map(f64::from)), graph)
        });
        Ok(Fleet::classic(robots.collect()))
    }
}

impl<'a> Row<'a> {
    /// Read from both ends, since the map's name may hold spaces.
    fn parse(line: usize, text: &'a str) -> Result<Self, String> {
        const SHAPE: &str = "a row has nine fields: bucket, map, width, height, start x and y, goal x and y, length";
        let (_bucket, mut rest) = text.split_once(char::is_whitespace).ok_or(SHAPE)?;
        let mut fields = [""; 7];
        for field in fields.iter_mut().rev() {
            (rest, *field) = rest.trim().rsplit_once(char::is_whitespace).ok_or(SHAPE)?;
        }
        let whole = |field: &str| field.parse().map_err(|_| format!("{field:?} is not a whole number; {SHAPE}"));
        let pair = |at: usize| Ok::<_, String>([whole(fields[at])?, whole(fields[at + 1])?]);
        Ok(Self { line, map: rest.trim(), size: pair(0)?, start: pair(2)?, goal: pair(4)? })
    }
}
