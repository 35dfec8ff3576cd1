//! The drawing of a plant model, which alone gives the shapes of its paths.

use giveway_plan::Point;

use super::model::{self, ControlPoint, LayoutElement, Model, PathLayout};
use crate::document::{Document, parse_number};
use crate::error::FormatError;
use crate::maps::nurbs::{Control, Nurbs};
use crate::names::Index;

/// Millimetres to a unit, where the model has no layout.
const USUAL_SCALE: f64 = 50.0;

pub(super) struct Drawing<'a> {
    scale: [f64; 2],
    elements: Index<&'a LayoutElement>,
}

/// How a path is drawn. Its points are in metres, and lie between the path's ends.
pub(super) enum Line {
    Straight,
    /// The editor chooses its shape as it draws it, so no vehicle knows that.
    Unknown,
    Corners(Vec<Point>),
    /// Cubic Bézier curves end to end.
    Curves(Vec<Point>),
}

pub(super) fn metres(x: f64, y: f64) -> Point {
    Point::new(x / 1e3, y / 1e3)
}

impl<'a> Drawing<'a> {
    pub fn of(model: &'a Model, document: &Document) -> Result<Self, FormatError> {
        let mut drawing = Self { scale: [USUAL_SCALE; 2], elements: Index::default() };
        let Some(entry) = model.visual_layout.first() else { return Ok(drawing) };
        let layout = entry.get_ref();
        drawing.scale = [layout.scale_x, layout.scale_y];
        if let Some(scale) = drawing.scale.iter().find(|scale| !(scale.is_finite() && **scale > 0.0)) {
            return Err(document.error_at(entry, format!("scaleX and scaleY must be more than 0, not {scale}")));
        }
        for element in &layout.model_layout_element {
            drawing.elements.insert(&element.get_ref().visualized_object_name, element.get_ref());
        }
        Ok(drawing)
    }

    pub fn position(&self, point: &model::Point) -> Point {
        let own = point.point_layout.first().and_then(|layout| layout.position_x.zip(layout.position_y));
        let property = |key| parse_number(self.property(&point.name, key)?);
        let drawn = own.or_else(|| property("POSITION_X").zip(property("POSITION_Y")));
        let (x, y) = drawn.unwrap_or((point.position_x, point.position_y));
        metres(x, y)
    }

    pub fn line(&self, path: &model::Path) -> Result<Line, String> {
        let layout = path.path_layout.first().cloned().map_or_else(|| self.old_layout(&path.name), Ok)?;
        let [across, down] = self.scale;
        let points: Vec<Point> = layout.control_point.iter().map(|at| metres(at.x * across, -at.y * down)).collect();
        match (layout.connection_type.trim(), &points[..]) {
            ("DIRECT", _) | ("" | "POLYPATH", []) => Ok(Line::Straight),
            ("ELBOW" | "SLANTED", _) | ("BEZIER" | "BEZIER_3", []) => Ok(Line::Unknown),
            ("POLYPATH", _) => Ok(Line::Corners(points)),
            ("BEZIER" | "BEZIER_3", [_, _] | [_, _, _, _, _]) => Ok(Line::Curves(points)),
            ("BEZIER" | "BEZIER_3", _) => Err(format!("a curve has 2 or 5 control points, not {}", points.len())),
            (other, _) => Err(format!(
                "connectionType must be DIRECT, ELBOW, SLANTED, POLYPATH, BEZIER or BEZIER_3, not {other:?}"
            )),
        }
    }

    fn old_layout(&self, path: &str) -> Result<PathLayout, String> {
        let pairs = self.property(path, "CONTROL_POINTS").unwrap_or_default().split(';');
        let points = pairs.filter(|pair| !pair.trim().is_empty()).map(|pair| {
            let point =
                pair.split_once(',').and_then(|(x, y)| Some(ControlPoint { x: parse_number(x)?, y: parse_number(y)? }));
            point.ok_or_else(|| format!("CONTROL_POINTS must be x,y;x,y and so on, and {pair:?} is not"))
        });
        let connection_type = self.property(path, "CONN_TYPE").unwrap_or_default().to_owned();
        Ok(PathLayout { connection_type, control_point: points.collect::<Result<_, _>>()? })
    }

    fn property(&self, owner: &str, key: &str) -> Option<&'a str> {
        let found = self.elements.get(owner)?.property.iter().find(|property| property.name == key)?;
        Some(&found.value)
    }
}

impl Line {
    pub fn inner_points(&self) -> &[Point] {
        match self {
            Self::Straight | Self::Unknown => &[],
            Self::Corners(points) | Self::Curves(points) => points,
        }
    }

    /// The line itself, from `points`: its ends with the inner points between them.
    pub fn flatten(&self, points: &[Point]) -> Result<Vec<Point>, String> {
        let controls = points.iter().map(|&at| Control { at, weight: 1.0 }).collect();
        match self {
            Self::Curves(inner) if inner.len() == 5 => {
                Nurbs::new(Some(3), Some(vec![0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 2.0, 2.0, 2.0, 2.0]), controls)
            }
            Self::Curves(_) => Nurbs::bezier(points),
            _ => Nurbs::new(Some(1), None, controls),
        }?
        .flatten()
    }
}
