//! The line of a curved lane: fitted to its nodes, compared, and cut.
//!
//! Peers must compute the same map to the bit, so only `+ - * /` and `sqrt` are used.

use giveway_plan::{Point, Segment};

/// A line that strays no further than this many metres from its chord is straight.
const STRAIGHT: f64 = 1e-3;
/// Two lines that keep within this many metres of each other are one.
const ALIKE: f64 = 3e-4;
/// A sharper bend than this many radians is a corner.
const CORNER: f64 = 0.017;
/// Metres. The graph would drop points half as far apart, and so change the bends.
pub(super) const SHORTEST_CHORD: f64 = 2e-4;
/// Metres, with a little to spare over what the graph asks of a lane.
pub(super) const SHORTEST_LANE: f64 = 1.01e-3;

/// Two points or more.
#[derive(Clone)]
pub(super) struct Shape {
    points: Vec<Point>,
    /// The length up to each point.
    metres: Vec<f64>,
}

impl Shape {
    pub fn new(points: Vec<Point>) -> Self {
        let mut metres = vec![0.0];
        points.windows(2).for_each(|pair| metres.push(metres[metres.len() - 1] + pair[0].distance(pair[1])));
        Self { points, metres }
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    pub fn ends(&self) -> [Point; 2] {
        [self.points[0], self.points[self.points.len() - 1]]
    }

    pub fn length(&self) -> f64 {
        self.metres[self.metres.len() - 1]
    }

    pub fn is_straight(&self) -> bool {
        let [from, to] = self.ends();
        // A loop with no room for lanes is a turn on the spot.
        let is_turn = || self.points.iter().all(|point| point.distance(to) < 3.0 * SHORTEST_LANE);
        lies_between([from, to], self.points.iter().copied()) || from.distance(to) < SHORTEST_LANE && is_turn()
    }

    pub fn reversed(&self) -> Self {
        Self::new(self.points.iter().rev().copied().collect())
    }

    /// The same line with these ends. The shift is spread along it, so that it makes no corner.
    pub fn pulled_to(&self, [from, to]: [Point; 2]) -> Self {
        let ([first, last], length) = (self.ends(), self.length().max(f64::MIN_POSITIVE));
        let shifted = self.points.iter().zip(&self.metres).map(|(&point, metres)| {
            let share = metres / length;
            point + (from - first) * (1.0 - share) + (to - last) * share
        });
        let inner = shifted.skip(1).take(self.points.len() - 2);
        Self::new([from].into_iter().chain(inner).chain([to]).collect())
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let follows = |one: &Self, other: &Self| {
            let scale = other.length() / one.length();
            one.points.iter().zip(&one.metres).all(|(point, metres)| other.at(metres * scale).distance(*point) <= ALIKE)
        };
        follows(self, other) && follows(other, self)
    }

    /// The most that the two are apart, at equal shares of their lengths.
    pub fn distance(&self, other: &Self) -> f64 {
        let shares = (1..64).map(|step| f64::from(step) / 64.0);
        shares
            .map(|share| self.at(share * self.length()).distance(other.at(share * other.length())))
            .fold(0.0, f64::max)
    }

    /// The stretches between its corners.
    pub fn smooth_parts(&self) -> Vec<Self> {
        let mut parts = self.parts_keeping_clear_of_the_end(SHORTEST_CHORD);
        // A corner may be too near the end to leave a lane after it.
        for gap in [SHORTEST_LANE, 2.0 * SHORTEST_LANE] {
            if parts.last().is_some_and(|part| is_speck(part)) {
                parts = self.parts_keeping_clear_of_the_end(gap);
            }
        }
        parts.into_iter().map(Self::new).collect()
    }

    /// So many pieces of equal length.
    pub fn pieces(&self, count: usize) -> Vec<Self> {
        let [from, to] = self.ends();
        let inner = (1..count).map(|cut| self.cut_near(self.length() * (cut as f64 / count as f64)));
        let cuts: Vec<_> = [(0.0, from)].into_iter().chain(inner).chain([(self.length(), to)]).collect();
        let pieces = cuts.windows(2).map(|pair| {
            let [(start, from), (end, to)] = [pair[0], pair[1]];
            let first = self.metres.partition_point(|&metres| metres <= start);
            let between = &self.points[first..self.metres.partition_point(|&metres| metres < end).max(first)];
            let is_bent = between.iter().any(|&point| Segment::new(from, to).distance_to_point(point) > 1e-7);
            Self::new([&[from][..], if is_bent { between } else { &[] }, &[to]].concat())
        });
        pieces.collect()
    }

    /// The length up to a cut, and its place. It is on a point of the line if it would leave too short a chord.
    fn cut_near(&self, metres: f64) -> (f64, Point) {
        let next = self.metres.partition_point(|&so_far| so_far < metres - SHORTEST_CHORD / 2.0);
        let is_near = self.metres[next] <= metres + SHORTEST_CHORD / 2.0;
        if is_near { (self.metres[next], self.points[next]) } else { (metres, self.at(metres)) }
    }

    fn at(&self, metres: f64) -> Point {
        let next = self.metres.partition_point(|&so_far| so_far <= metres);
        let Some(&to) = self.points.get(next) else { return self.ends()[1] };
        let (from, start) = (self.points[next - 1], self.metres[next - 1]);
        from + (to - from) * ((metres - start) / (self.metres[next] - start))
    }

    fn parts_keeping_clear_of_the_end(&self, gap: f64) -> Vec<Vec<Point>> {
        let [from, to] = self.ends();
        let mut points = self.points.clone();
        points.dedup_by(|point, before| point.distance(*before) < SHORTEST_CHORD);
        points.truncate(1 + points.iter().rposition(|point| point.distance(to) >= gap).unwrap_or(0));
        points.push(to);
        let (mut parts, mut part) = (Vec::new(), vec![from]);
        for &point in &points[1..] {
            if let [.., before, last] = part[..]
                && !is_within_angle(last - before, point - last, CORNER)
            {
                // Corners that crowd within a millimetre are one.
                if is_speck(&part) {
                    part.truncate(1);
                } else {
                    parts.push(std::mem::replace(&mut part, vec![last]));
                }
            }
            part.push(point);
        }
        parts.push(part);
        parts
    }
}

/// Whether all the points are on the straight lane between `ends`.
pub(super) fn lies_between([from, to]: [Point; 2], mut points: impl Iterator<Item = Point>) -> bool {
    points.all(|point| Segment::new(from, to).distance_to_point(point) <= STRAIGHT)
}

/// Whether two directions differ by at most a small angle, which stands for its own tangent.
pub(super) fn is_within_angle(one: Point, other: Point, radians: f64) -> bool {
    let (cross, dot) = (one.x * other.y - one.y * other.x, one.x * other.x + one.y * other.y);
    dot > 0.0 && cross.abs() <= radians * dot
}

fn is_speck(points: &[Point]) -> bool {
    points.iter().all(|point| point.distance(points[0]) < SHORTEST_LANE)
}
