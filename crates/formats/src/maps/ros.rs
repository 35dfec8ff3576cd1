//! ROS `map_server` maps: a YAML file and the image that it names.

use std::io::Cursor;
use std::ops::Range;
use std::path::{Path, PathBuf};

use giveway_plan::{Graph, GraphError, MAX_NODES, Point, Raster};
use image::{DynamicImage, GenericImageView, ImageDecoder, ImageError, ImageReader};
use serde::Deserialize;
use serde_saphyr::Spanned;

use super::lenient::Number;
use super::{Cells, Map, MapFormat, check_node_count};
use crate::document::{Document, read_bytes, yaml_line};
use crate::error::{FormatError, counted};
use crate::load::Reading;
use crate::options::MapOptions;

const MAX_PIXELS: u64 = 200_000_000;
/// Metres between nodes, before rounding down to whole pixels.
const DEFAULT_CELL: f64 = 0.25;
/// The grey in which `map_saver` draws space that was never seen.
const UNKNOWN_GREY: u8 = 205;

#[derive(Deserialize)]
struct File {
    image: Spanned<PathBuf>,
    resolution: Spanned<Number>,
    origin: Spanned<Vec<Number>>,
    negate: Option<Spanned<String>>,
    free_thresh: Option<Spanned<Number>>,
    occupied_thresh: Option<Spanned<Number>>,
    mode: Option<Spanned<String>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Trinary,
    Scale,
    Raw,
}

/// How brightness becomes occupancy.
struct Shading {
    mode: Mode,
    negate: bool,
    free_below: f64,
    occupied_above: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Occupancy {
    Free,
    Partial,
    /// Occupied or unknown.
    Blocked,
}

pub(crate) fn read(document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
    let file = document.yaml::<File>()?;
    let resolution = file.resolution.value.0;
    if !(1e-3..=1e4).contains(&resolution) {
        let cause = format!("resolution must be from 0.001 to 10000 metres a pixel, not {resolution}");
        return Err(document.error_on(yaml_line(&file.resolution), cause));
    }
    let (corner, yaw) = match file.origin.value[..] {
        [Number(x), Number(y), Number(yaw)] if (x + y + yaw).is_finite() => (Point::new(x, y), yaw),
        _ => return Err(document.error_on(yaml_line(&file.origin), "origin must be three numbers: [x, y, yaw]")),
    };
    let shading = file.shading(document)?;
    let image_path = document.beside(&file.image.value);
    if !image_path.is_file() {
        let cause = format!("the image {} does not exist", image_path.display());
        return Err(document.error_on(yaml_line(&file.image), cause));
    }
    let pixels = shading.classify(&decode(&image_path)?, document, reading);
    reading.files.push(image_path);

    let cell = options.cell.unwrap_or((DEFAULT_CELL / resolution + 1e-6).floor().max(1.0) * resolution);
    // The origin is the outer corner of the bottom left pixel, and a raster is placed by that cell's centre.
    let laid = |cells: Cells, size: f64| {
        let turned = Raster::new(cells.columns, cells.rows, size, cells.free)?.placed(corner, yaw);
        let centre = turned.to_floor(Point::new(0.5, 0.5));
        Ok(turned.placed(centre, yaw))
    };
    let graph = coarsen(&pixels, cell / resolution)
        .and_then(|cells| Graph::grid(laid(cells, cell)?, options.neighbourhood()))
        .and_then(|graph| Ok(graph.with_walls(laid(pixels, resolution)?)))
        .map_err(|error| match error {
            GraphError::Empty => {
                document.error(format!("no {cell} m square is all free: check negate and free_thresh, or lower --cell"))
            }
            GraphError::TooLarge(_) => document.error(format!("{error}: raise --cell from {cell}")),
            _ => document.error(error),
        })?;
    Ok(Map::new(graph, MapFormat::Ros, document, options, reading))
}

impl File {
    fn shading(&self, document: &Document) -> Result<Shading, FormatError> {
        let word = |given: &Option<Spanned<String>>| given.as_ref().map(|word| word.value.to_lowercase());
        let fault = |given: &Option<Spanned<String>>, cause| {
            Err(FormatError::new(&document.path, given.as_ref().map(yaml_line), cause))
        };
        let mode = match word(&self.mode).as_deref() {
            None | Some("trinary") => Mode::Trinary,
            Some("scale") => Mode::Scale,
            Some("raw") => Mode::Raw,
            _ => return fault(&self.mode, "mode must be trinary, scale or raw"),
        };
        let negate = match word(&self.negate).as_deref() {
            None | Some("0" | "false" | "no" | "off") => false,
            Some("1" | "true" | "yes" | "on") => true,
            _ => return fault(&self.negate, "negate must be 0 or 1"),
        };
        let share = |key: &str, given: &Option<Spanned<Number>>, usual: f64| match given {
            Some(share) if !(0.0..=1.0).contains(&share.value.0) => {
                Err(document.error_on(yaml_line(share), format!("{key} must be from 0 to 1, not {}", share.value.0)))
            }
            _ => Ok(given.as_ref().map_or(usual, |share| share.value.0)),
        };
        Ok(Shading {
            mode,
            negate,
            free_below: share("free_thresh", &self.free_thresh, 0.196)?,
            occupied_above: share("occupied_thresh", &self.occupied_thresh, 0.65)?,
        })
    }
}

impl Shading {
    /// `brightness` is the sum of red, green and blue.
    fn occupancy(&self, brightness: usize) -> Occupancy {
        let shade = brightness as f64 / 765.0;
        let occupied = if self.negate { shade } else { 1.0 - shade };
        match self.mode {
            Mode::Raw => match (shade * 255.0).round() as u8 {
                0 => Occupancy::Free,
                1..100 => Occupancy::Partial,
                _ => Occupancy::Blocked,
            },
            _ if occupied > self.occupied_above => Occupancy::Blocked,
            _ if occupied < self.free_below => Occupancy::Free,
            Mode::Scale => Occupancy::Partial,
            Mode::Trinary => Occupancy::Blocked,
        }
    }

    /// Rows run from the bottom of the image up, as y does.
    fn classify(&self, image: &DynamicImage, document: &Document, reading: &mut Reading) -> Cells {
        let table: Vec<Occupancy> = (0..=765).map(|brightness| self.occupancy(brightness)).collect();
        let (mut counts, (width, height)) = ([0; 766], image.dimensions());
        let mut free = Vec::with_capacity(width as usize * height as usize);
        for y in (0..height).rev() {
            free.extend((0..width).map(|x| {
                let [red, green, blue, alpha] = image.get_pixel(x, y).0.map(usize::from);
                counts[red + green + blue] += usize::from(alpha == 255);
                alpha == 255 && table[red + green + blue] == Occupancy::Free
            }));
        }
        let grey = 3 * usize::from(UNKNOWN_GREY);
        if table[grey] == Occupancy::Free && counts[grey] > 0 {
            reading.warn(document.error(format!(
                "free_thresh {} turns {} of the usual unknown grey ({UNKNOWN_GREY}) into free space, \
                 and robots may be routed there: 0.196 keeps them unknown",
                self.free_below,
                counted(counts[grey], "pixel"),
            )));
        }
        let partial = table.iter().zip(counts).filter(|(kind, _)| **kind == Occupancy::Partial);
        if let count @ 1.. = partial.map(|(_, count)| count).sum() {
            reading.warn(document.error(format!("partly occupied space is blocked: {}", counted(count, "pixel"))));
        }
        Cells { columns: width as usize, rows: height as usize, free }
    }
}

fn decode(path: &Path) -> Result<DynamicImage, FormatError> {
    let fault = |cause: String| FormatError::new(path, None, cause);
    let unreadable = |error| match error {
        ImageError::Unsupported(_) => fault("this is not a PGM or PNG image".to_owned()),
        _ => fault(format!("the image is damaged or cut short: {error}")),
    };
    let reader = ImageReader::new(Cursor::new(read_bytes(path)?)).with_guessed_format();
    let decoder = reader.map_err(ImageError::from).and_then(ImageReader::into_decoder).map_err(unreadable)?;
    let (width, height) = decoder.dimensions();
    if u64::from(width) * u64::from(height) > MAX_PIXELS {
        return Err(fault(format!("the image is {width} by {height}, and the limit is {MAX_PIXELS} pixels")));
    }
    DynamicImage::from_decoder(decoder).map_err(unreadable)
}

/// Cells `ratio` pixels wide. One is free only if every pixel that it touches is, so no lane crosses a thin wall.
fn coarsen(pixels: &Cells, ratio: f64) -> Result<Cells, GraphError> {
    let [columns, rows] = [pixels.columns, pixels.rows].map(|count| (count as f64 / ratio + 1e-6) as usize);
    if columns.saturating_mul(rows) > 50 * MAX_NODES {
        return Err(GraphError::TooLarge(columns.saturating_mul(rows)));
    }
    // Cells smaller than pixels multiply them, which is told without visiting each.
    let roughly = (pixels.free.iter().filter(|&&free| free).count() as f64 / (ratio * ratio)) as usize;
    if ratio < 0.5 && roughly > 4 * MAX_NODES {
        return Err(GraphError::TooLarge(roughly));
    }
    let under = |cell: usize, count: usize| -> Range<usize> {
        (cell as f64 * ratio + 1e-6) as usize..(((cell + 1) as f64 * ratio - 1e-6).ceil() as usize).min(count)
    };
    let is_free = |column: usize, row: usize| {
        let across = under(column, pixels.columns);
        under(row, pixels.rows).all(|y| !pixels.free[y * pixels.columns..][across.clone()].contains(&false))
    };
    let free: Vec<bool> = (0..rows * columns).map(|cell| is_free(cell % columns, cell / columns)).collect();
    check_node_count(free.iter().filter(|&&free| free).count())?;
    Ok(Cells { columns, rows, free })
}
