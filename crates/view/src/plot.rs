//! Line plots with a spread at each point.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;

use crate::markup::{FONT, allowed_in_xml, shortened};
use crate::palette::SERIES;
use crate::scale::{Scale, tick_label};

const WIDTH: i32 = 640;
const CHART_HEIGHT: i32 = 350;
const INK: RGBColor = RGBColor(0x1d, 0x27, 0x33);
const AXIS: RGBColor = RGBColor(0x8a, 0x95, 0xa3);
const GRID: RGBColor = RGBColor(0xe8, 0xec, 0xf1);
/// These own the first colours of the palette.
const ALGORITHMS: [&str; 4] = ["ca", "sdpp", "adpp", "iadpp"];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;

/// A mean and its spread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlotPoint {
    pub x: f64,
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

impl From<(f64, f64, f64, f64)> for PlotPoint {
    fn from((x, mean, low, high): (f64, f64, f64, f64)) -> Self {
        Self { x, mean, low, high }
    }
}

/// Named series against one pair of axes.
///
/// A series whose name holds the word CA, SDPP, ADPP or IADPP has that algorithm's colour in every plot, and further
/// series of the same algorithm are dashed. Other series are coloured in the order added. One with no points keeps
/// its colour from the rest, and is not shown.
///
/// ```
/// let plot = giveway_view::Plot::new("Time to settle", "Robots", "Seconds")
///     .log_y()
///     .series("IADPP", [(30.0, 0.2, 0.1, 0.3), (60.0, 0.9, 0.7, 1.2)]);
/// assert!(plot.svg().contains("IADPP"));
/// ```
#[derive(Clone, Debug)]
pub struct Plot {
    title: String,
    x_label: String,
    y_label: String,
    log_x: bool,
    log_y: bool,
    series: Vec<Series>,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    points: Vec<PlotPoint>,
    colour: usize,
    /// How many earlier series have the same colour.
    variant: usize,
}

impl Plot {
    pub fn new(title: impl AsRef<str>, x_label: impl AsRef<str>, y_label: impl AsRef<str>) -> Self {
        let (title, x_label, y_label) = (clean(title), clean(x_label), clean(y_label));
        Self { title, x_label, y_label, log_x: false, log_y: false, series: Vec::new() }
    }

    /// Zero is still shown, at a tick of its own.
    pub fn log_x(self) -> Self {
        Self { log_x: true, ..self }
    }

    /// As [`log_x`](Self::log_x).
    pub fn log_y(self) -> Self {
        Self { log_y: true, ..self }
    }

    /// Adds points, as `(x, mean, low, high)`, in any order. Those without a finite mean are left out.
    pub fn series(mut self, name: impl AsRef<str>, points: impl IntoIterator<Item = impl Into<PlotPoint>>) -> Self {
        let known = points.into_iter().map(Into::into).filter(|point| point.x.is_finite() && point.mean.is_finite());
        let mut points: Vec<PlotPoint> = known.collect();
        for point in &mut points {
            [point.low, point.high] = [point.low, point.high].map(|end| if end.is_finite() { end } else { point.mean });
        }
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        let name = clean(name);
        let others = self.series.iter().filter(|series| algorithm(&series.name).is_none()).count();
        let colour = algorithm(&name).unwrap_or((ALGORITHMS.len() + others) % SERIES.len());
        let variant = self.series.iter().filter(|series| series.colour == colour).count();
        self.series.push(Series { name, points, colour, variant });
        self
    }

    /// A whole SVG file, which also fits inside a page.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        self.draw(&mut svg).expect("drawing into a string cannot fail");
        svg
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        let legend = self.legend();
        let top = legend.last().map_or(36, |(_, (_, y))| y + 10);
        let area = SVGBackend::with_string(svg, (WIDTH as u32, (top + CHART_HEIGHT) as u32)).into_drawing_area();
        area.fill(&WHITE)?;
        area.draw(&Text::new(
            shortened(&self.title, 72),
            (16, 14),
            (FONT, 18, FontStyle::Bold).into_font().color(&INK),
        ))?;
        for (series, (x, y)) in legend {
            series.draw_line(&area, vec![(x, y), (x + 26, y)])?;
            series.draw_marker(&area, (x + 13, y))?;
            area.draw(&Text::new(series.name.as_str(), (x + 32, y - 5), (FONT, 15).into_font().color(&INK)))?;
        }

        let (x_scale, y_scale) = self.scales();
        let mut chart = ChartBuilder::on(&area)
            .margin_top(top + 10)
            .margin_right(24)
            .margin_left(12)
            .margin_bottom(10)
            .x_label_area_size(44)
            .y_label_area_size(62)
            .build_cartesian_2d(x_scale, y_scale)?;
        chart
            .configure_mesh()
            .bold_line_style(GRID)
            .light_line_style(TRANSPARENT)
            .axis_style(AXIS)
            .label_style((FONT, 15).into_font().color(&INK))
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .draw()?;
        for series in &self.series {
            let at = |x, y| chart.backend_coord(&(x, y));
            for point in series.points.iter().filter(|point| point.high > point.low) {
                let ((x, low), (_, high)) = (at(point.x, point.low), at(point.x, point.high));
                let bar = [(x - 3, low), (x + 3, low), (x, low), (x, high), (x - 3, high), (x + 3, high)];
                area.draw(&PathElement::new(bar, series.colour().mix(0.6)))?;
            }
            let means: Vec<_> = series.points.iter().map(|point| at(point.x, point.mean)).collect();
            series.draw_line(&area, means.clone())?;
            means.into_iter().try_for_each(|mean| series.draw_marker(&area, mean))?;
        }
        Ok(area.present()?)
    }

    /// The legend goes above the chart, where it can hide no data.
    fn legend(&self) -> Vec<(&Series, (i32, i32))> {
        let (mut x, mut y) = (16, 48);
        let shown = self.series.iter().filter(|series| !series.points.is_empty());
        let placed = shown.map(|series| {
            let width = 54 + 7 * series.name.chars().count() as i32;
            if x > 16 && x + width > WIDTH {
                (x, y) = (16, y + 20);
            }
            x += width;
            (series, (x - width, y))
        });
        placed.collect()
    }

    fn scales(&self) -> (Scale, Scale) {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let xs: Vec<f64> = points().map(|point| point.x).collect();
        let ys: Vec<f64> = points().flat_map(|point| [point.mean, point.low, point.high]).collect();
        (
            if self.log_x { Scale::logarithmic(&xs) } else { Scale::around(&xs) },
            if self.log_y { Scale::logarithmic(&ys) } else { Scale::from_zero(&ys) },
        )
    }
}

impl Series {
    fn colour(&self) -> RGBColor {
        let [red, green, blue] = SERIES[self.colour];
        RGBColor(red, green, blue)
    }

    fn draw_line(&self, area: &Area, points: Vec<(i32, i32)>) -> Drawn {
        let style = self.colour().stroke_width(2);
        match self.variant {
            0 => area.draw(&PathElement::new(points, style))?,
            variant => {
                area.draw(&plotters::element::DashedPathElement::new(points, (8 / variant as i32).max(2), 4, style))?
            }
        }
        Ok(())
    }

    /// Shapes tell the series apart in print too.
    fn draw_marker(&self, area: &Area, (x, y): (i32, i32)) -> Drawn {
        let corners: &[(i32, i32)] = match (self.colour + self.variant / 2) % 4 {
            0 => &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
            1 => &[(0, -5), (5, 4), (-5, 4)],
            2 => &[(0, -5), (5, 0), (0, 5), (-5, 0)],
            _ => &[],
        };
        let fill = if self.variant == 0 { self.colour() } else { WHITE }.filled();
        if corners.is_empty() {
            area.draw(&Circle::new((x, y), 4, fill))?;
            area.draw(&Circle::new((x, y), 4, self.colour()))?;
        } else {
            let outline: Vec<_> = corners.iter().chain(&corners[..1]).map(|(dx, dy)| (x + dx, y + dy)).collect();
            area.draw(&Polygon::new(outline.clone(), fill))?;
            area.draw(&PathElement::new(outline, self.colour()))?;
        }
        Ok(())
    }
}

fn clean(text: impl AsRef<str>) -> String {
    text.as_ref().chars().map(allowed_in_xml).collect()
}

fn algorithm(name: &str) -> Option<usize> {
    let mut words = name.split(|letter: char| !letter.is_alphanumeric());
    words.find_map(|word| ALGORITHMS.iter().position(|known| word.eq_ignore_ascii_case(known)))
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first + (self.fraction(*value).clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format(value: &f64) -> String {
        tick_label(*value)
    }
}
