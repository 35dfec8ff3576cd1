//! The floor that a robot covers while it stands or makes one move.

use std::sync::Arc;

use crate::geometry::convex;
use crate::geometry::curve::CURVE_TOLERANCE;
use crate::geometry::heading::SMOOTH;
use crate::geometry::plane::{Point, Rect, Segment};
use crate::geometry::slack::CHECK_SLACK;
use crate::geometry::track::{Placing, Track};
use crate::map::raster::Raster;
use crate::map::stake::Stake;
use crate::robot::chassis::{Footprint, SKIN, sides_of};

/// Radians that a footprint turns within one piece.
const SLICE: f64 = 0.1;
/// Metres along a move at which its effect on an overlap is taken.
const PROBE: f64 = 1e-4;
/// How often that is taken again on a drive that comes into line.
const SAMPLES: u32 = 32;

/// A disc drawn along a line. That is all of it for a disc on a straight lane, and holds the real shape of any other.
/// Two sweeps also overlap, however far apart, if they are in a zone that does not admit both.
#[derive(Clone, Debug)]
pub struct Sweep {
    path: Segment,
    radius: f64,
    shape: Option<Arc<Shape>>,
    stake: Option<Arc<Stake>>,
}

#[derive(Debug)]
struct Shape {
    /// The first is the robot as it begins.
    pieces: Vec<Piece>,
    /// The stretches that its turning point may follow, unless it turns a footprint on the way.
    glide: Vec<Segment>,
    /// The few radians by which a footprint comes into line on a straight drive.
    blend: f64,
    /// The radius of a disc that it surely covers at both ends.
    core: f64,
}

/// The convex hull of an outline in two placings, with a margin all round. A disc's outline is one point.
#[derive(Clone, Debug)]
struct Piece {
    footprint: Option<Footprint>,
    /// Each a position and a unit vector forwards.
    ends: [(Point, Point); 2],
    margin: f64,
    bounds: Rect,
}

impl Sweep {
    #[inline]
    pub const fn disc(path: Segment, radius: f64) -> Self {
        Self { path, radius, shape: None, stake: None }
    }

    pub(crate) fn staking(self, stake: Option<Arc<Stake>>) -> Self {
        Self { stake, ..self }
    }

    /// A disc along a curve. One with no heading may be driven by software that knows no curves, straight to the end.
    pub(crate) fn round(track: &Track, radius: f64, has_heading: bool) -> Self {
        let glide: Vec<_> = track.stretches().chain((!has_heading).then_some(track.line)).collect();
        let along = glide.iter().map(|&stretch| Piece::disc(stretch, radius + CURVE_TOLERANCE));
        let pieces = [Piece::disc(Segment::at(track.line.from), radius)].into_iter().chain(along).collect();
        Self::of(track, radius, Shape { pieces, glide, blend: 0.0, core: radius })
    }

    /// A footprint along a track. One whose heading is not known begins with a turn all the way round, so it neither
    /// parts from another nor is parted from.
    pub(crate) fn outlined(track: &Track, footprint: &Footprint, has_heading: bool) -> Self {
        let knots: Vec<_> = track.knots().collect();
        let mut pieces = match has_heading {
            true => vec![Piece::outlined(footprint, [knots[0]; 2], 0.0)],
            false => vec![Piece::disc(Segment::at(track.line.from), footprint.reach()); 2],
        };
        let tolerance = if track.is_curved() { CURVE_TOLERANCE } else { 0.0 };
        for pair in knots.windows(2).filter(|pair| pair[0] != pair[1]) {
            let (shift, turn) = (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1);
            let slices = (turn.abs() / SLICE).ceil().max(1.0);
            let at = |slice: f64| (pair[0].0 + shift * (slice / slices), pair[0].1 + turn * slice / slices);
            // A corner's arc bulges this far beyond its chord.
            let margin = footprint.reach() * (turn / slices).powi(2) / 8.0 + tolerance;
            let slice = |index: u32| Piece::outlined(footprint, [at(index.into()), at((index + 1).into())], margin);
            pieces.extend((0..slices as u32).map(slice));
        }
        let blend = if track.metres > 0.0 && !track.is_curved() { track.turn } else { 0.0 };
        let is_glide = has_heading
            && blend.abs() <= SMOOTH
            && knots.iter().all(|knot| (knot.1 - knots[0].1).abs() < blend.abs() + 1e-5);
        let glide = track.stretches().filter(|_| is_glide).collect();
        Self::of(track, Self::reach_of(footprint), Shape { pieces, glide, blend, core: footprint.core() })
    }

    pub(crate) fn reach_of(footprint: &Footprint) -> f64 {
        footprint.reach() * (1.0 + SLICE * SLICE / 8.0) + SKIN
    }

    fn of(track: &Track, reach: f64, shape: Shape) -> Self {
        let radius = reach + track.bulge();
        Self { path: track.line, radius, shape: Some(Arc::new(shape)), stake: None }
    }

    /// From where it begins to where it ends.
    #[inline]
    pub fn path(&self) -> Segment {
        self.path
    }

    #[inline]
    pub fn bounds(&self) -> Rect {
        let floor = self.path.bounds().grown(self.radius);
        let Some(stake) = &self.stake else { return floor };
        Rect::around([floor.min, floor.max, stake.anchors.min, stake.anchors.max]).unwrap_or(floor)
    }

    #[inline]
    pub fn overlaps(&self, other: &Self) -> bool {
        self.overlaps_by(CHECK_SLACK, other)
    }

    /// Whether it goes more than `slack` into a robot that stands, other than to [part from](Self::parts_from) it.
    #[inline]
    pub fn runs_into(&self, slack: f64, place: &Self) -> bool {
        self.overlaps_by(slack, place) && !self.parts_from(place)
    }

    /// Whether one stands, and the other [parts from](Self::parts_from) it or stands too.
    /// Robots that were put too close to each other may do that much.
    pub fn is_parting(&self, other: &Self) -> bool {
        self.parts_from(other) || other.parts_from(self)
    }

    #[inline]
    pub(crate) fn overlaps_by(&self, slack: f64, other: &Self) -> bool {
        self.overlaps_on_floor(slack, other) || self.stakes(other).is_some_and(|(own, its)| own.excludes(its))
    }

    #[inline]
    fn stakes<'a>(&'a self, other: &'a Self) -> Option<(&'a Stake, &'a Stake)> {
        Some((self.stake.as_deref()?, other.stake.as_deref()?))
    }

    #[inline]
    fn overlaps_on_floor(&self, slack: f64, other: &Self) -> bool {
        self.path.is_within(self.radius + other.radius - slack, other.path)
            && (self.shape.is_none() && other.shape.is_none() || self.shapes_overlap(slack, other))
    }

    /// Whether it begins in touch with a robot that stands, and at no moment comes nearer or goes deeper.
    /// In a zone that admits only one of them, that is any move which begins inside.
    pub fn parts_from(&self, other: &Self) -> bool {
        let Some((own, its)) = self.stakes(other).filter(|(own, its)| own.excludes(its)) else {
            return self.parts_on_floor(other);
        };
        let keeps_apart = || !self.overlaps_on_floor(CHECK_SLACK, other) || self.parts_on_floor(other);
        other.is_stand() && !own.intrudes_on(its) && keeps_apart()
    }

    fn parts_on_floor(&self, other: &Self) -> bool {
        let ends = [self.path];
        let (glide, blend) = self.shape.as_ref().map_or((&ends[..], 0.0), |shape| (&shape.glide, shape.blend));
        if !other.is_stand() || glide.is_empty() {
            return false;
        }
        let (start, post) = (self.first_piece(), other.first_piece());
        // Both distances are convex along a line, so a stretch that does not lessen them at its start never does, unless
        // it turns.
        let leads_away = |&Segment { from, to }: &Segment| {
            let step = to - from;
            let later = (1..=SAMPLES).filter(|_| blend.abs() > 1e-5).map(|at| f64::from(at) / f64::from(SAMPLES));
            let first = PROBE / step.length().max(PROBE);
            let shares = [0.0, first].into_iter().chain(later.filter(|&share| share > first));
            let mut gaps =
                shares.map(|share| start.moved(from - self.path.from + step * share, blend * share).gap(&post));
            (from - other.path.from).dot(step) >= -1e-9 * step.length()
                && gaps.try_fold(f64::MIN, |last, gap| (gap >= last.min(0.0) - PROBE * 1e-4).then_some(gap)).is_some()
        };
        start.gap(&post) < -CHECK_SLACK / 100.0 && glide.iter().all(leads_away)
    }

    pub(crate) fn touches(&self, area: Rect) -> bool {
        let Some(shape) = &self.shape else {
            return self.bounds().meets(area) && area.distance(self.path) < self.radius - CHECK_SLACK;
        };
        let corners = [area.min, Point::new(area.max.x, area.min.y), area.max, Point::new(area.min.x, area.max.y)];
        shape.pieces.iter().any(|piece| piece.bounds.meets(area) && piece.touches(&corners))
    }

    /// Whether it keeps out of the blocked cells.
    pub(crate) fn clears(&self, walls: &Raster, outside_is_blocked: bool) -> bool {
        let clears = |piece: &Piece| {
            let mut blocked = walls.blocked_cells(piece.bounds, outside_is_blocked);
            !blocked.any(|corners| piece.touches(&corners))
        };
        walls.clears(self.path, self.radius, outside_is_blocked)
            || self.shape.as_ref().is_some_and(|shape| shape.pieces.iter().all(clears))
    }

    fn is_stand(&self) -> bool {
        self.path.from == self.path.to && self.shape.as_ref().is_none_or(|shape| shape.pieces.len() == 1)
    }

    fn first_piece(&self) -> Piece {
        let disc = || Piece::disc(Segment::at(self.path.from), self.radius);
        self.shape.as_ref().map_or_else(disc, |shape| shape.pieces[0].clone())
    }

    fn shapes_overlap(&self, slack: f64, other: &Self) -> bool {
        let core = |sweep: &Self| sweep.shape.as_ref().map_or(sweep.radius, |shape| shape.core - 100.0 * SKIN);
        let ends = |sweep: &Self| [sweep.path.from, sweep.path.to];
        let gap = core(self) + core(other) - CHECK_SLACK;
        if ends(self).iter().any(|end| ends(other).iter().any(|&its| end.distance(its) < gap)) {
            return true;
        }
        let discs = [self, other].map(|sweep| [Piece::disc(sweep.path, sweep.radius)]);
        let mine = self.shape.as_ref().map_or(&discs[0][..], |shape| &shape.pieces);
        let theirs = other.shape.as_ref().map_or(&discs[1][..], |shape| &shape.pieces);
        let meets = |a: &Piece, b: &Piece| a.bounds.meets(b.bounds) && a.distance(b) < a.margin + b.margin - slack;
        mine.iter().filter(|piece| piece.bounds.meets(other.bounds())).any(|a| theirs.iter().any(|b| meets(a, b)))
    }
}

impl Piece {
    fn disc(path: Segment, radius: f64) -> Self {
        let ends = [path.from, path.to].map(|end| (end, Point::new(1.0, 0.0)));
        Self { footprint: None, ends, margin: radius, bounds: path.bounds().grown(radius) }
    }

    fn outlined(footprint: &Footprint, placings: [Placing; 2], margin: f64) -> Self {
        let ends = placings.map(|(at, heading)| (at, forwards(heading)));
        let corners = ends.iter().flat_map(|&end| footprint.inset().iter().map(move |&corner| placed(end, corner)));
        let bounds = Rect::around(corners).expect("a footprint has corners").grown(margin + SKIN);
        Self { footprint: Some(footprint.clone()), ends, margin: margin + SKIN, bounds }
    }

    /// Only for [`Self::gap`], as it keeps its bounds.
    fn moved(&self, shift: Point, turn: f64) -> Self {
        let turned = |way| placed((Point::new(0.0, 0.0), way), forwards(turn));
        Self { ends: self.ends.map(|(at, forwards)| (at + shift, turned(forwards))), ..self.clone() }
    }

    fn outline(&self) -> &[Point] {
        const CENTRE: [Point; 1] = [Point::new(0.0, 0.0)];
        self.footprint.as_ref().map_or(&CENTRE, Footprint::inset)
    }

    /// Counted from `origin`, as a map's coordinates may be too large for the last digits to hold.
    fn hull(&self, origin: Point) -> Hull<'_> {
        Hull { outline: self.outline(), ends: self.ends.map(|(at, forwards)| (at - origin, forwards)) }
    }

    /// Between the hulls, without their margins.
    fn distance(&self, other: &Self) -> f64 {
        if self.footprint.is_none() && other.footprint.is_none() {
            let [a, b] = [self, other].map(|piece| Segment::new(piece.ends[0].0, piece.ends[1].0));
            return a.distance(b);
        }
        let origin = self.ends[0].0;
        self.hull(origin).distance(&other.hull(origin))
    }

    fn touches(&self, corners: &[Point; 4]) -> bool {
        let origin = self.ends[0].0;
        let area = Hull { outline: corners, ends: [(origin * -1.0, Point::new(1.0, 0.0)); 2] };
        Rect::around(*corners).is_some_and(|bounds| bounds.meets(self.bounds))
            && self.hull(origin).distance(&area) < self.margin - CHECK_SLACK
    }

    /// Between two that stand. Where they overlap, it is minus the least shift that would part them.
    fn gap(&self, other: &Self) -> f64 {
        let apart = self.distance(other);
        if apart > SKIN || self.footprint.is_none() && other.footprint.is_none() {
            return apart - self.margin - other.margin;
        }
        let (mine, theirs) = (self.hull(self.ends[0].0), other.hull(self.ends[0].0));
        let sides = [&mine, &theirs].into_iter().filter(|hull| hull.outline.len() > 1).flat_map(|hull| {
            sides_of(&hull.outline.iter().map(|&corner| placed(hull.ends[0], corner)).collect::<Vec<_>>())
        });
        let across = sides.flat_map(|Segment { from, to }| {
            [1.0, -1.0].map(|sign| Point::new(from.y - to.y, to.x - from.x) * (sign / from.distance(to)))
        });
        let gaps = across.map(|axis| (theirs.furthest(axis * -1.0) - mine.furthest(axis)).dot(axis));
        gaps.fold(f64::NEG_INFINITY, f64::max) - self.margin - other.margin
    }
}

struct Hull<'a> {
    outline: &'a [Point],
    ends: [(Point, Point); 2],
}

impl Hull<'_> {
    fn furthest(&self, direction: Point) -> Point {
        let [first, last] = self.ends.map(|end @ (_, forwards)| {
            let local = Point::new(direction.dot(forwards), forwards.cross(direction));
            let further = |a: Point, &b: &Point| if b.dot(local) > a.dot(local) { b } else { a };
            placed(end, self.outline.iter().fold(self.outline[0], further))
        });
        if last.dot(direction) > first.dot(direction) { last } else { first }
    }

    fn distance(&self, other: &Self) -> f64 {
        convex::distance(|direction| self.furthest(direction), |direction| other.furthest(direction))
    }
}

fn forwards(heading: f64) -> Point {
    let (y, x) = libm::sincos(heading);
    Point::new(x, y)
}

#[inline]
fn placed((at, forwards): (Point, Point), corner: Point) -> Point {
    at + forwards * corner.x + Point::new(-forwards.y, forwards.x) * corner.y
}
