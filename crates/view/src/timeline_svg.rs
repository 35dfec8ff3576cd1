//! A negotiation as a still picture.

use crate::markup::{Text, open_svg, put, px, shortened};
use crate::scale::{Scale, tick_label};
use crate::timeline::{SearchOutcome, Timeline};

const WIDTH: f64 = 1100.0;
const TOP: f64 = 100.0;
/// Beyond this many, the lines from sender to receiver would hide everything else.
const MOST_FLIGHTS: usize = 1500;
const INFORM: &str = "#1d2733";
const FLIGHT: &str = "#8a95a3";
const ROUND: &str = "#cc79a7";
const SETTLED: &str = "#009e73";
const OUTCOMES: [(SearchOutcome, &str, &str); 3] = [
    (SearchOutcome::Found, "search", "#0072b2"),
    (SearchOutcome::Interrupted, "interrupted", "#e69f00"),
    (SearchOutcome::Failed, "no path", "#b3261e"),
];

/// A picture with one row for each robot, and time running to the right.
pub fn timeline_svg(timeline: &Timeline) -> String {
    let mut chart = Chart::new(timeline);
    chart.rows();
    chart.axis();
    let has_flights = chart.flights();
    chart.marks();
    chart.legend(has_flights);
    chart.svg + "</svg>\n"
}

struct Chart<'a> {
    timeline: &'a Timeline,
    svg: String,
    time: Scale,
    left: f64,
    row_height: f64,
}

impl<'a> Chart<'a> {
    fn new(timeline: &'a Timeline) -> Self {
        let count = timeline.robots.len() as f64;
        let row_height = (900.0 / count).clamp(1.5, 28.0);
        let longest_id = timeline.robots.iter().map(|robot| robot.id.chars().count().min(20)).max().unwrap_or(0);
        let mut svg = open_svg(WIDTH, TOP + count * row_height + 20.0, &timeline.title);
        let title = shortened(&timeline.title, 110);
        put!(svg, "<text x=\"16\" y=\"26\" font-size=\"16\" font-weight=\"600\">{}</text>\n", Text(&title));
        put!(svg, "<text x=\"{}\" y=\"54\" text-anchor=\"end\">{}</text>\n", WIDTH - 24.0, timeline.summary());
        let time = Scale::linear(0.0, timeline.end() * 1.03);
        Self { timeline, svg, time, left: 32.0 + 7.0 * longest_id as f64, row_height }
    }

    fn x(&self, time: f64) -> f64 {
        px(self.left + self.time.fraction(time) * (WIDTH - 24.0 - self.left))
    }

    /// The height at `fraction` of the way down a row.
    fn y(&self, row: usize, fraction: f64) -> f64 {
        px(TOP + (row as f64 + fraction) * self.row_height)
    }

    fn rows(&mut self) {
        let every = (13.0 / self.row_height).ceil() as usize;
        for (row, robot) in self.timeline.robots.iter().enumerate().step_by(every) {
            if every == 1 && row % 2 == 0 {
                let (x, y, width, height) =
                    (self.left, self.y(row, 0.0), WIDTH - 24.0 - self.left, px(self.row_height));
                put!(self.svg, "<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" fill=\"#f4f6f9\"/>\n");
            }
            let (x, y, id) = (self.left - 10.0, px(self.y(row, 0.5) + 4.0), shortened(&robot.id, 20));
            put!(self.svg, "<text x=\"{x}\" y=\"{y}\" text-anchor=\"end\" font-size=\"11\">{}</text>\n", Text(&id));
        }
    }

    fn axis(&mut self) {
        let (unit, per_second) = if self.time.high < 2.0 { ("ms", 1e3) } else { ("s", 1.0) };
        let bottom = self.y(self.timeline.robots.len(), 0.0);
        for &tick in &self.time.ticks {
            let (x, y, label) = (self.x(tick), TOP - 10.0, tick_label(tick * per_second));
            put!(self.svg, "<path d=\"M{x} {}V{bottom}\" stroke=\"#dde3ea\"/>", TOP - 5.0);
            put!(self.svg, "<text x=\"{x}\" y=\"{y}\" text-anchor=\"middle\" font-size=\"11\">{label} {unit}</text>\n");
        }
    }

    /// Says whether there were few enough to draw.
    fn flights(&mut self) -> bool {
        let robots = &self.timeline.robots;
        let count: usize = robots.iter().flat_map(|robot| &robot.informs).map(|inform| inform.arrivals.len()).sum();
        if count > MOST_FLIGHTS {
            return false;
        }
        let mut lines = String::new();
        for (row, robot) in robots.iter().enumerate() {
            for inform in &robot.informs {
                for arrival in inform.arrivals.iter().filter(|arrival| arrival.robot < robots.len()) {
                    let (x, y) = (self.x(arrival.at), self.y(arrival.robot, 0.5));
                    put!(lines, "M{} {}L{x} {y}", self.x(inform.sent), self.y(row, 0.5));
                }
            }
        }
        put!(
            self.svg,
            "<path d=\"{lines}\" stroke=\"{FLIGHT}\" stroke-width=\"0.6\" opacity=\"0.6\" fill=\"none\"/>\n"
        );
        true
    }

    fn marks(&mut self) {
        let mut bars = OUTCOMES.map(|_| String::new());
        let (mut informs, mut rounds, mut settled) = (String::new(), String::new(), String::new());
        let inset = if self.row_height > 6.0 { 0.22 } else { 0.0 };
        for (row, robot) in self.timeline.robots.iter().enumerate() {
            let (top, bottom) = (self.y(row, inset), self.y(row, 1.0 - inset));
            for (bar, (outcome, ..)) in bars.iter_mut().zip(OUTCOMES) {
                for search in robot.searches.iter().filter(|search| search.outcome == outcome) {
                    // A search far shorter than a network delay must still show.
                    let (end, start) = (self.x(search.end), self.x(search.start));
                    put!(bar, "M{start} {top}H{}V{bottom}H{start}z", px(end.max(start + 3.0)));
                }
            }
            robot.informs.iter().for_each(|inform| put!(informs, "M{} {}h0", self.x(inform.sent), self.y(row, 0.5)));
            let stroke = |time: f64| format!("M{} {}V{}", self.x(time), self.y(row, 0.0), self.y(row, 1.0));
            rounds.extend(robot.rounds.iter().map(|round| stroke(round.at)));
            settled.extend(robot.settled.map(stroke));
        }
        put!(self.svg, "<path d=\"{rounds}\" stroke=\"{ROUND}\" stroke-width=\"2\"/>\n");
        for (bar, (_, _, colour)) in bars.iter().zip(OUTCOMES) {
            put!(self.svg, "<path d=\"{bar}\" fill=\"{colour}\"/>\n");
        }
        let dot = px((self.row_height * 0.3).clamp(1.0, 5.0));
        put!(self.svg, "<path d=\"{informs}\" stroke=\"{INFORM}\" stroke-width=\"{dot}\" stroke-linecap=\"round\"/>\n");
        put!(self.svg, "<path d=\"{settled}\" stroke=\"{SETTLED}\" stroke-width=\"3\"/>\n");
    }

    fn legend(&mut self, has_flights: bool) {
        let bars = OUTCOMES.map(|(_, name, colour)| (name, colour, "h14", 10, "butt"));
        let marks = [
            ("INFORM sent", INFORM, "m8 0h0", 5, "round"),
            ("round starts", ROUND, "m8 -7v14", 2, "butt"),
            ("settled", SETTLED, "m8 -7v14", 3, "butt"),
        ];
        let flight = has_flights.then_some(("on its way", FLIGHT, "m0 -5l14 10", 1, "butt"));
        let mut x = 16;
        for (name, colour, shape, width, cap) in bars.into_iter().chain(marks).chain(flight) {
            put!(
                self.svg,
                "<path d=\"M{x} 50{shape}\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-linecap=\"{cap}\"/>"
            );
            put!(self.svg, "<text x=\"{}\" y=\"54\">{name}</text>\n", x + 19);
            x += 32 + 7 * name.len();
        }
    }
}
