//! Maps as SVG.

use giveway_plan::Graph;

use crate::floor::{Floor, Walls};
use crate::lanes::Curve;
use crate::markup::{Text, open_svg, put, px, rounded, shortened};
use crate::scale::{round_step, tick_label};

const MARGIN: f64 = 28.0;
/// The size that a picture is scaled to fit, unless that would make its cells huge.
const LARGEST: (f64, f64) = (1100.0, 900.0);
const LEAST_WIDTH: f64 = 520.0;

/// A picture of a map: its walls or lanes, its stations and a scale.
pub fn map_svg(graph: &Graph) -> String {
    let floor = Floor::new(graph);
    let mut picture = Picture::new(&floor, "Map");
    picture.station_names();
    picture.finish("")
}

/// An SVG under way, with the floor already drawn.
pub struct Picture<'a> {
    pub svg: String,
    /// Pixels to a metre.
    pub scale: f64,
    floor: &'a Floor,
    /// Where the map's origin lies.
    origin: [f64; 2],
    size: [f64; 2],
    /// Boxes that hold a label or something that none may cover: left, top, right, bottom.
    taken: Vec<[f64; 4]>,
}

impl<'a> Picture<'a> {
    pub fn new(floor: &'a Floor, title: &str) -> Self {
        let [left, low, right, high] = floor.bounds;
        let scale = (LARGEST.0 / (right - left)).min(LARGEST.1 / (high - low)).min(120.0 / floor.spacing);
        let width = ((right - left) * scale + 2.0 * MARGIN).max(LEAST_WIDTH);
        let size = [width, (high - low) * scale + 2.0 * MARGIN + 20.0];
        let origin = [(width - (left + right) * scale) / 2.0, MARGIN + if floor.y_up { high } else { -low } * scale];
        let mut picture =
            Self { svg: open_svg(size[0], size[1], title), scale, floor, origin, size, taken: Vec::new() };
        if let Some(walls) = &floor.walls {
            picture.walls(walls);
        }
        picture.lanes();
        picture.stations();
        picture.headings();
        picture
    }

    /// The pixel at a position on the floor.
    pub fn at(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [px(self.origin[0] + x * self.scale), px(self.origin[1] + y * self.y_scale())]
    }

    /// The numbers of a path through positions on the floor.
    pub fn line(&self, points: impl IntoIterator<Item = [f64; 2]>) -> String {
        points.into_iter().map(|point| self.at(point)).map(|[x, y]| format!("{x} {y}")).collect::<Vec<_>>().join(" ")
    }

    /// A heading as an angle on the screen, in radians.
    pub fn angle(&self, heading: f64) -> f64 {
        heading * self.y_scale().signum()
    }

    fn y_scale(&self) -> f64 {
        if self.floor.y_up { -self.scale } else { self.scale }
    }

    fn walls(&mut self, walls: &Walls) {
        let (Walls { columns, rows, .. }, [a, b, c, d, e, f]) = (walls, walls.matrix);
        let [a, b, c, d] =
            [a * self.scale, b * self.y_scale(), c * self.scale, d * self.y_scale()].map(|v| rounded(v, 6));
        let ([e, f], cell) = (self.at([e, f]), a.hypot(b));
        let hairline = rounded(1.0 / cell, 4);
        put!(self.svg, "<g transform=\"matrix({a} {b} {c} {d} {e} {f})\" stroke-width=\"{hairline}\">\n");
        put!(self.svg, "<rect width=\"{columns}\" height=\"{rows}\" fill=\"#fcfdfe\" stroke=\"#b9c3cf\"/>\n");
        if walls.is_grid && cell >= 8.0 {
            self.svg.push_str("<path stroke=\"#e6ebf1\" d=\"");
            (1..*columns).for_each(|column| put!(self.svg, "M{column} 0v{rows}"));
            (1..*rows).for_each(|row| put!(self.svg, "M0 {row}h{columns}"));
            self.svg.push_str("\"/>\n");
        }
        // A scanned wall may be one pixel thin, and needs more ink than a grid's blocks.
        put!(self.svg, "<path fill=\"{}\" d=\"", if walls.is_grid { "#c5cedb" } else { "#8794a6" });
        for [column, row, width, height] in &walls.blocks {
            put!(self.svg, "M{column} {row}h{width}v{height}h-{width}z");
        }
        self.svg.push_str("\"/>\n</g>\n");
    }

    fn lanes(&mut self) {
        let floor = self.floor;
        if floor.nodes.is_empty() {
            return;
        }
        let width = px((floor.spacing * self.scale / 14.0).clamp(0.6, 3.0));
        let (mut lines, mut arrows, mut dots) = (String::new(), String::new(), String::new());
        let ends = |lane: &[u32; 2]| lane.map(|node| self.at(floor.nodes[node as usize]));
        for [[x0, y0], [x1, y1]] in floor.lanes.two_way.iter().chain(&floor.lanes.one_way).map(ends) {
            put!(lines, "M{x0} {y0}L{x1} {y1}");
        }
        for curve in &floor.lanes.curves {
            put!(lines, "M{}", self.line(curve.points.iter().copied()));
        }
        let straight = (floor.lanes.one_way.iter().map(ends))
            .map(|[[x0, y0], [x1, y1]]| [[(x0 + x1) / 2.0, (y0 + y1) / 2.0], [x1 - x0, y1 - y0]]);
        let curved = (floor.lanes.curves.iter().filter(|curve| !curve.is_two_way).map(Curve::middle))
            .map(|[at, [dx, dy]]| [self.at(at), [dx * self.scale, dy * self.y_scale()]]);
        for [[x, y], [dx, dy]] in straight.chain(curved) {
            let length = dx.hypot(dy).max(0.01);
            let reach = (2.0 + 1.5 * width).min(length / 3.0) / length;
            let (dx, dy) = (dx * reach, dy * reach);
            let corners = [x + dx, y + dy, x - dx - 0.7 * dy, y - dy + 0.7 * dx, x - dx + 0.7 * dy, y - dy - 0.7 * dx];
            put!(arrows, "M{}z", corners.map(|value| px(value).to_string()).join(" "));
        }
        for [x, y] in floor.nodes.iter().map(|&node| self.at(node)) {
            put!(dots, "M{x} {y}h0");
        }
        put!(self.svg, "<path stroke=\"#c3ccd7\" stroke-width=\"{width}\" fill=\"none\" d=\"{lines}\"/>\n");
        put!(self.svg, "<path class=\"one-way\" fill=\"#6b7888\" d=\"{arrows}\"/>\n");
        let dot = px(width * 2.4);
        put!(self.svg, "<path stroke=\"#8a95a3\" stroke-width=\"{dot}\" stroke-linecap=\"round\" d=\"{dots}\"/>\n");
    }

    fn station_reach(&self) -> f64 {
        px(((self.floor.spacing * 0.4).clamp(0.2, 0.4) * self.scale + 1.0).clamp(3.5, 16.0))
    }

    fn stations(&mut self) {
        let reach = self.station_reach();
        for station in &self.floor.stations {
            let [x, y] = self.at(station.at);
            put!(
                self.svg,
                "<rect x=\"{}\" y=\"{}\" width=\"{side}\" height=\"{side}\" rx=\"3\" fill=\"#e8eff7\" stroke=\"#8fadcd\">\
                 <title>{}</title></rect>\n",
                px(x - reach),
                px(y - reach),
                Text(&station.name),
                side = 2.0 * reach,
            );
            self.keep_clear([x, y], [reach; 2]);
        }
    }

    fn headings(&mut self) {
        let (length, mut ticks) = (self.station_reach() + 4.0, String::new());
        for &[x, y, heading] in &self.floor.headings {
            let ([x, y], (sin, cos)) = (self.at([x, y]), self.angle(heading).sin_cos());
            put!(ticks, "M{x} {y}l{} {}", px(length * cos), px(length * sin));
        }
        if !ticks.is_empty() {
            put!(self.svg, "<path class=\"headings\" stroke=\"#33659b\" stroke-width=\"2\" d=\"{ticks}\"/>\n");
        }
    }

    pub fn station_names(&mut self) {
        for station in &self.floor.stations {
            self.label(self.at(station.at), [self.station_reach() + 2.0; 2], &station.name, false);
        }
    }

    /// Keeps labels off a box, given by its centre and half its size.
    pub fn keep_clear(&mut self, [x, y]: [f64; 2], [across, down]: [f64; 2]) {
        self.taken.push([x - across, y - down, x + across, y + down]);
    }

    /// Writes `text` beside a mark, on the first side that has room, if any.
    pub fn label(&mut self, [x, y]: [f64; 2], [across, down]: [f64; 2], text: &str, is_robot: bool) {
        let text = shortened(text, 24);
        let (half_width, half_height) = (3.2 * text.chars().count() as f64 + if is_robot { 5.0 } else { 0.0 }, 7.5);
        let (aside, above) = (across + 3.0 + half_width, down + 2.0 + half_height);
        let bounds = |[x, y]: [f64; 2]| [x - half_width, y - half_height, x + half_width, y + half_height];
        let has_room = |centre: &[f64; 2]| {
            let [left, top, right, bottom] = bounds(*centre);
            let covers = |other: &[f64; 4]| left < other[2] && other[0] < right && top < other[3] && other[1] < bottom;
            left >= 0.0 && right <= self.size[0] && !self.taken.iter().any(covers)
        };
        if let Some([x, y]) =
            [[x, y - above], [x, y + above], [x + aside, y], [x - aside, y]].into_iter().find(has_room)
        {
            self.taken.push(bounds([x, y]));
            if is_robot {
                let (left, top, width) = (px(x - half_width), px(y - half_height), px(2.0 * half_width));
                put!(self.svg, "<rect x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"15\" rx=\"5\"/>");
            }
            let (x, y, colour) = (px(x), px(y + 4.0), if is_robot { "#fff" } else { "#33659b" });
            put!(self.svg, "<text x=\"{x}\" y=\"{y}\" font-size=\"11\" text-anchor=\"middle\" fill=\"{colour}\">");
            put!(self.svg, "{}</text>\n", Text(&text));
        }
    }

    /// Adds the scale and a caption.
    pub fn finish(mut self, caption: &str) -> String {
        let metres = round_step(40.0 / self.scale);
        let (length, y) = (px(metres * self.scale), px(self.size[1] - 16.0));
        put!(self.svg, "<path d=\"M{MARGIN} {y}m0 -5v5h{length}v-5\" fill=\"none\" stroke=\"#566375\"/>\n");
        put!(self.svg, "<text x=\"{}\" y=\"{y}\">{} m</text>\n", px(MARGIN + length + 6.0), tick_label(metres));
        let right = px(self.size[0] - MARGIN);
        put!(self.svg, "<text x=\"{right}\" y=\"{y}\" text-anchor=\"end\">{}</text>\n</svg>\n", Text(caption));
        self.svg
    }
}
