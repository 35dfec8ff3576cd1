//! Where the vertices of a building's level lie, in metres.

use giveway_plan::Point;

use super::building_file::{Building, Edge, Fiducial, Level, Vertex};
use super::{check_ends, given};
use crate::document::Document;
use crate::error::{FormatError, some_of};
use crate::load::Reading;
use crate::maps::frame::Frame;
use crate::names::{is_same_name, named};

const MAX_FIDUCIALS: usize = 1000;
/// The share by which a measurement may differ from the level's scale with no warning.
const MEASURING_ERROR: f64 = 0.05;
/// The metres by which a fiducial may miss its twin with no warning.
const FITTING_ERROR: f64 = 0.25;
const ON_THE_GLOBE: &str = "its vertices are on the globe, and Giveway has no map projections. Export its nav graphs \
    with `ros2 run rmf_building_map_tools building_map_generator nav FILE.building.yaml nav_graphs` \
    and give nav_graphs/0.yaml";

pub(super) fn positions(
    building: &Building,
    level_name: &str,
    document: &Document,
    reading: &mut Reading,
) -> Result<Vec<Point>, FormatError> {
    let vertices = building.levels[level_name].vertices.iter().map(|vertex| vertex.get_ref());
    match building.coordinate_system.as_ref().map(|system| (system.get_ref().trim(), system)) {
        None | Some(("reference_image", _)) => {
            let frame = Levels { building, document }.frame(level_name, reading)?;
            Ok(vertices.map(|Vertex(x, y, ..)| frame.place(upright(*x, *y))).collect())
        }
        Some(("cartesian_meters", _)) => Ok(vertices.map(|Vertex(x, y, ..)| Point::new(*x, *y)).collect()),
        Some(("wgs84" | "web_mercator", system)) => Err(document.error_at(system, ON_THE_GLOBE)),
        Some((other, system)) => {
            let cause = format!("coordinate_system must be reference_image or cartesian_meters, not {other:?}");
            Err(document.error_at(system, cause))
        }
    }
}

/// An image counts its rows downwards.
fn upright(column: f64, row: f64) -> Point {
    Point::new(column, -row)
}

struct Levels<'a> {
    building: &'a Building,
    document: &'a Document,
}

impl Levels<'_> {
    fn frame(&self, name: &str, reading: &mut Reading) -> Result<Frame, FormatError> {
        let (levels, reference) = (&self.building.levels, self.reference()?);
        if name == reference {
            return self.measured(name, reading);
        }
        let twins = self.twins(&levels[name], &levels[reference])?;
        if twins.len() >= 2 {
            let on_reference = self.measured(reference, reading)?;
            let pairs: Vec<_> = twins.iter().map(|&(_, [own, twin])| [own, on_reference.place(twin)]).collect();
            if let Some(frame) = Frame::fitted(&pairs) {
                let misses =
                    twins.iter().zip(&pairs).map(|((mark, _), &[own, twin])| (mark, frame.place(own).distance(twin)));
                if let Some((mark, miss)) =
                    misses.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|worst| worst.1 > FITTING_ERROR)
                {
                    let cause =
                        format!("level {name} fits level {reference} badly: fiducial {mark} is {miss:.2} m off");
                    reading.warn(self.document.error(cause));
                }
                return Ok(frame);
            }
        }
        let unfitted = format!("level {name} does not share two fiducials with level {reference}");
        if levels[name].measurements.is_empty() {
            return Err(self.document.error(format!("{unfitted} and has no measurement, so its scale is unknown")));
        }
        reading.warn(self.document.error(format!("{unfitted}, so it has its own scale and origin")));
        self.measured(name, reading)
    }

    fn reference(&self) -> Result<&str, FormatError> {
        let mut names = self.building.levels.keys().map(String::as_str);
        match self.building.reference_level_name.as_ref().filter(|name| !name.get_ref().is_empty()) {
            None => Ok(names.next().unwrap_or_default()),
            Some(wanted) => named(names.clone().map(|name| (name, name)), wanted.get_ref()).ok_or_else(|| {
                let cause = format!("there is no level {:?}: the file has {}", wanted.get_ref(), some_of(names));
                self.document.error_at(wanted, cause)
            }),
        }
    }

    /// The fiducials of one name on both levels.
    fn twins<'a>(&self, level: &'a Level, reference: &Level) -> Result<Vec<(&'a str, [Point; 2])>, FormatError> {
        if level.fiducials.len().max(reference.fiducials.len()) > MAX_FIDUCIALS {
            return Err(self.document.error(format!("a level has more than {MAX_FIDUCIALS} fiducials")));
        }
        let twins = level.fiducials.iter().filter_map(|Fiducial(x, y, name)| {
            let name = given(name)?;
            let twin =
                reference.fiducials.iter().find(|twin| given(&twin.2).is_some_and(|twin| is_same_name(twin, name)))?;
            Some((name, [upright(*x, *y), upright(twin.0, twin.1)]))
        });
        Ok(twins.collect())
    }

    /// By the mean of the level's own measurements.
    fn measured(&self, name: &str, reading: &mut Reading) -> Result<Frame, FormatError> {
        let Level { measurements, vertices, .. } = &self.building.levels[name];
        let mut scales = Vec::new();
        for entry in measurements {
            let Edge(from, to, settings) = entry.get_ref();
            let fault = |cause| self.document.error_at(entry, format!("the measurement from {from} to {to}: {cause}"));
            let ends = check_ends([*from, *to], vertices.len()).map_err(fault)?.map(|end| vertices[end].get_ref());
            let pixels = upright(ends[0].0, ends[0].1).distance(upright(ends[1].0, ends[1].1));
            match settings.distance.as_ref().map(|metres| metres.1 / pixels) {
                Some(scale) if scale > 0.0 && scale.is_finite() => scales.push(scale),
                _ => {
                    return Err(fault(
                        "it needs a distance of more than 0, between vertices that lie apart".to_owned(),
                    ));
                }
            }
        }
        if scales.is_empty() {
            let cause = format!("level {name} has no measurement, so its scale is unknown: add one in the editor");
            return Err(self.document.error(cause));
        }
        let mean = scales.iter().sum::<f64>() / scales.len() as f64;
        let errors = scales.iter().map(|scale| (scale / mean - 1.0).abs()).zip(measurements);
        if let Some((error, entry)) =
            errors.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|worst| worst.0 > MEASURING_ERROR)
        {
            let cause =
                format!("the measurements of level {name} disagree: this one by {:.0}% from their mean", error * 100.0);
            reading.warn(self.document.error_at(entry, cause));
        }
        Ok(Frame::scaled(mean))
    }
}
