//! ROS `map_server` maps: a YAML file and the image that it names.

mod picture;

use std::ops::Range;

use giveway_plan::{Graph, GraphError, MAX_NODES, Point, Raster};
use serde::Deserialize;

use self::picture::{BRIGHTEST, Picture};
use super::{Cells, Map, MapFormat, check_node_count};
use crate::document::{Document, Keys, Spanned};
use crate::error::{FormatError, counted};
use crate::load::Reading;
use crate::options::MapOptions;

/// Metres between nodes, before rounding down to whole pixels.
const DEFAULT_CELL: f64 = 0.25;
/// The grey in which `map_saver` draws space that was never seen.
const UNKNOWN_GREY: u8 = 205;
/// An occupancy this near a threshold is equal to it.
const ROUNDING: f64 = 1e-9;

const KEYS: Keys = Keys { vital: &["negate", "free_thresh", "occupied_thresh", "mode"], unread: &[] };

#[derive(Deserialize)]
struct File {
    image: Spanned<String>,
    resolution: Spanned<f64>,
    origin: Spanned<Vec<f64>>,
    negate: Option<bool>,
    free_thresh: Option<Spanned<f64>>,
    occupied_thresh: Option<Spanned<f64>>,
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
    free_up_to: f64,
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
    let file: File = reading.decode(document, &KEYS)?;
    let resolution = *file.resolution.get_ref();
    if !(1e-3..=1e4).contains(&resolution) {
        let cause = format!("resolution must be from 0.001 to 10000 metres a pixel, not {resolution}");
        return Err(document.error_at(&file.resolution, cause));
    }
    let (corner, yaw) = file.placement(document, reading)?;
    let shading = file.shading(document)?;
    let image_path = reading.find("image", &file.image, document)?;
    let pixels = shading.classify(&Picture::read(&image_path)?, document, reading)?;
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
    /// The outer corner of the bottom left pixel, and the yaw.
    fn placement(&self, document: &Document, reading: &mut Reading) -> Result<(Point, f64), FormatError> {
        let about = |cause: &str| document.error_at(&self.origin, cause);
        let (corner, yaw) = match self.origin.get_ref()[..] {
            [x, y, yaw] if (x + y).is_finite() && !yaw.is_infinite() => (Point::new(x, y), yaw),
            _ => return Err(about("origin must be three numbers: [x, y, yaw]")),
        };
        if yaw.is_nan() {
            reading.note(about("the origin's yaw is nan, as map_saver can write it, and is read as 0"));
            return Ok((corner, 0.0));
        }
        if yaw.abs() > 1e-6 {
            reading.warn(about(&format!(
                "the origin's yaw of {yaw} turns the map, but Nav2's AMCL and costmaps ignore it: \
                 set it to 0 unless your robots honour it"
            )));
        }
        Ok((corner, yaw))
    }

    fn shading(&self, document: &Document) -> Result<Shading, FormatError> {
        let mode = match self.mode.as_ref().map(|given| (given.get_ref().trim().to_lowercase(), given)) {
            None => Mode::Trinary,
            Some((word, _)) if word == "trinary" => Mode::Trinary,
            Some((word, _)) if word == "scale" => Mode::Scale,
            Some((word, _)) if word == "raw" => Mode::Raw,
            Some((_, given)) => return Err(document.error_at(given, "mode must be trinary, scale or raw")),
        };
        let share = |key: &str, given: &Option<Spanned<f64>>, usual: f64| match given {
            Some(share) if !(0.0..=1.0).contains(share.get_ref()) => {
                Err(document.error_at(share, format!("{key} must be from 0 to 1, not {}", share.get_ref())))
            }
            _ => Ok(given.as_ref().map_or(usual, |share| *share.get_ref())),
        };
        Ok(Shading {
            mode,
            negate: self.negate.unwrap_or(false),
            free_up_to: share("free_thresh", &self.free_thresh, 0.196)?,
            occupied_above: share("occupied_thresh", &self.occupied_thresh, 0.65)?,
        })
    }
}

impl Shading {
    /// `brightness` is the sum of red, green and blue.
    fn occupancy(&self, brightness: usize) -> Occupancy {
        let shade = brightness as f64 / BRIGHTEST as f64;
        let occupied = if self.negate { shade } else { 1.0 - shade };
        match self.mode {
            Mode::Raw => match (shade * 255.0).round() as u8 {
                0 => Occupancy::Free,
                1..100 => Occupancy::Partial,
                _ => Occupancy::Blocked,
            },
            _ if occupied > self.occupied_above => Occupancy::Blocked,
            _ if occupied <= self.free_up_to + ROUNDING => Occupancy::Free,
            Mode::Scale => Occupancy::Partial,
            Mode::Trinary => Occupancy::Blocked,
        }
    }

    fn classify(&self, picture: &Picture, document: &Document, reading: &mut Reading) -> Result<Cells, FormatError> {
        let table: Vec<Occupancy> = (0..=BRIGHTEST).map(|brightness| self.occupancy(brightness)).collect();
        let (mut counts, mut transparent) = ([0; BRIGHTEST + 1], 0);
        let mut free = Vec::with_capacity(picture.columns * picture.rows);
        picture.for_each_pixel(|brightness| {
            *brightness.map_or(&mut transparent, |brightness| &mut counts[brightness]) += 1;
            free.push(brightness.is_some_and(|brightness| table[brightness] == Occupancy::Free));
        });
        if picture.surplus > 0 {
            let Picture { columns, rows, surplus, .. } = picture;
            let cause = format!("the image has {} beyond its {columns} by {rows} pixels", counted(*surplus, "byte"));
            reading.warn(document.error(cause + ": if its header is wrong, the map is skewed"));
        }
        if transparent > 0 {
            let cause = format!(
                "the image has {}, and transparent means unknown, where no robot drives: if that is floor, save it on white",
                counted(transparent, "transparent pixel")
            );
            if !free.contains(&true) {
                return Err(document.error(cause));
            }
            reading.warn(document.error(cause));
        }
        let grey = 3 * usize::from(UNKNOWN_GREY);
        if table[grey] == Occupancy::Free && counts[grey] > 0 {
            reading.warn(document.error(format!(
                "free_thresh {} turns {} of the usual unknown grey ({UNKNOWN_GREY}) into free space, \
                 and robots may be routed there: 0.196 keeps them unknown",
                self.free_up_to,
                counted(counts[grey], "pixel"),
            )));
        }
        let partial = table.iter().zip(counts).filter(|(kind, _)| **kind == Occupancy::Partial);
        if let count @ 1.. = partial.map(|(_, count)| count).sum() {
            reading.warn(document.error(format!("partly occupied space is blocked: {}", counted(count, "pixel"))));
        }
        Ok(Cells { columns: picture.columns, rows: picture.rows, free })
    }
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
