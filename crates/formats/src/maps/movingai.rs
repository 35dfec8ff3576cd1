//! MovingAI `.map` files.

use super::{Cells, Map, MapFormat};
use crate::document::Document;
use crate::error::{FormatError, counted};
use crate::load::Reading;
use crate::names::{misspelt, nearest};
use crate::options::MapOptions;

const HEADER: &str = "expected a MovingAI header: type, height, width, then map";

pub(crate) fn read(document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
    let mut lines = document.lines();
    let (mut width, mut height) = (None, None);
    loop {
        let (line, text) = lines.next().ok_or_else(|| document.error("the header does not end with a line `map`"))?;
        let size = |number: &str| {
            number.parse::<usize>().map_err(|_| document.error_on(line, format!("{number:?} is not a whole number")))
        };
        match text.to_lowercase().split_whitespace().collect::<Vec<_>>()[..] {
            ["type", ..] => {}
            ["width", number] => width = Some(size(number)?),
            ["height", number] => height = Some(size(number)?),
            ["map"] => break,
            ref words => {
                let key = words.first().copied().unwrap_or_default();
                let meant = nearest(key, ["type", "height", "width", "map"]).filter(|&right| right != key);
                let cause = meant.map(|right| misspelt(key, right));
                return Err(document.error_on(line, cause.as_deref().unwrap_or(HEADER)));
            }
        }
    }
    let (Some(_), Some(height)) = (width, height) else {
        return Err(document.error("the header must give a height and a width"));
    };
    let cells = Cells::from_letters(document, lines, width)?;
    if cells.rows != height {
        return Err(
            document.error(format!("the header says height {height}, and the file has {}", counted(cells.rows, "row")))
        );
    }
    cells.into_map(MapFormat::MovingAi, document, options, reading)
}
