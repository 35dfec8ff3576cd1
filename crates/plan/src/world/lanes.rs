//! The map as one robot can drive it.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::geometry::heading::Heading;
use crate::map::graph::Graph;
use crate::map::node::NodeId;
use crate::robot::figure::Figure;
use crate::robot::pose::Pose;
use crate::world::momentum::Momentum;
use crate::world::room::{Room, remembered};
use crate::world::shared::{Incoming, Passage, World};
use crate::world::way::Way;

/// A place is narrow if no way round it stays within this many of its longest lane.
const WAY_ROUND: f64 = 2.9;

/// The moves that one robot has room for. A *slot* numbers an edge and, if the robot may reverse, the gear.
#[derive(Clone, Debug)]
pub struct Lanes {
    graph: Arc<Graph>,
    figure: Figure,
    passage: Arc<Passage>,
    incoming: Arc<Incoming>,
    /// By edge, for a robot with a heading: the lane's direction at both ends.
    directions: Option<Arc<[[Heading; 2]]>>,
    /// For a footprint among walls.
    room: Option<Arc<Room>>,
    gear_bits: u32,
    /// The figure's, at hand.
    pub(crate) acceleration: f64,
    seconds_a_radian: f64,
    /// Forwards and backwards, where that is the same on every lane.
    speeds: Option<[f64; 2]>,
    goal: Option<Pose>,
    approaches: OnceLock<Vec<Way>>,
}

impl Lanes {
    pub fn new(world: &World, figure: &Figure) -> Self {
        Self {
            graph: world.graph().clone(),
            figure: figure.clone(),
            passage: world.passage(figure.core()),
            incoming: world.incoming().clone(),
            directions: figure.has_heading().then(|| world.directions().clone()),
            room: figure.footprint().and_then(|footprint| world.room(footprint)),
            gear_bits: figure.gears().count() as u32 - 1,
            acceleration: figure.acceleration(),
            seconds_a_radian: 1.0 / figure.chassis().turning(),
            speeds: world
                .graph()
                .cells()
                .map(|_| [false, true].map(|backs| figure.top_speed(world.graph(), None, NodeId(0), backs, 0.0))),
            goal: None,
            approaches: OnceLock::new(),
        }
    }

    /// With the turn to the heading that this goal asks for.
    pub fn bound_for(self, goal: Pose) -> Self {
        Self { goal: Some(goal), ..self }
    }

    #[inline]
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    #[inline]
    pub fn figure(&self) -> &Figure {
        &self.figure
    }

    pub fn mean_length(&self) -> f64 {
        self.passage.mean_length
    }

    /// The drives that it faces, and the turns to face the others.
    #[inline]
    pub fn out_of(&self, pose: Pose) -> impl Iterator<Item = Way> {
        let (mut edges, mut others) = (0..0, Vec::new());
        if self.directions.is_none() && !pose.is_aside() {
            edges = self.graph.edges_from(pose.node());
        } else {
            self.write_ways(pose, true, &mut others);
        }
        edges.filter_map(|edge| self.plain_way(edge)).chain(others)
    }

    /// As a robot with no heading drives them.
    #[inline]
    pub fn leaving(&self, node: NodeId) -> impl Iterator<Item = Way> {
        self.graph.edges_from(node).filter_map(|edge| self.plain_way(edge))
    }

    /// As a robot with no heading drives them.
    #[inline]
    pub fn ending_at(&self, node: NodeId) -> impl Iterator<Item = Way> {
        self.incoming.edges_into(node).iter().filter_map(|&edge| self.plain_way(edge as usize))
    }

    /// The turns, if any are needed, and the drive from `from` to a neighbouring pose. If that has no heading, the
    /// quickest such. `None` if there is no room.
    pub fn towards(&self, from: Pose, to: Pose) -> Option<Vec<Way>> {
        if from.is_at(to) {
            return if from.serves(to) { Some(Vec::new()) } else { self.turns(from, to) };
        }
        let moves_for = |way: Way| match self.is_facing(from, way.from.heading) {
            true => Some(vec![self.blended(from, way)?]),
            false => Some([self.turns(from, way.from)?, vec![way]].concat()),
        };
        let seconds = |ways: &Vec<Way>| ways.iter().map(|way| way.seconds).sum::<f64>();
        let options = self.drives_from(from).filter(|way| way.to.serves(to)).filter_map(moves_for);
        options.min_by(|a, b| seconds(a).total_cmp(&seconds(b)))
    }

    /// How much later a robot with this momentum can stand at the end of `way` than at its start, and its momentum then.
    #[inline]
    pub fn after(&self, momentum: Momentum, way: Way) -> (f64, Momentum) {
        momentum.after(way, self.acceleration)
    }

    /// Any move that the figure allows.
    pub fn way(&self, from: Pose, to: Pose) -> Way {
        let track = self.figure.track(&self.graph, from, to);
        let index = self.graph.edge(from.node(), to.node()).filter(|_| !from.is_aside()).unwrap_or(usize::MAX);
        Way { index, from, to, seconds: track.seconds, metres: track.metres, is_backwards: track.is_backwards }
    }

    /// Whether a robot that stands here parts its neighbours, as in a door, at its mouth or in a single lane.
    #[inline]
    pub fn is_narrow(&self, pose: Pose) -> bool {
        remembered(&self.passage.narrowness(&self.graph)[pose.node().index()], || self.parts_neighbours(pose.node()))
    }

    pub(crate) fn write_ways(&self, pose: Pose, with_turns: bool, ways: &mut Vec<Way>) {
        let first = ways.len();
        let turn_to = |ways: &mut Vec<Way>, to: Pose| {
            // A footprint may find the other way round free when the shorter is not.
            for to in [to].into_iter().chain(self.long_way_round(pose, to)).filter(|_| with_turns) {
                if ways[first..].iter().all(|known| known.to != to) {
                    ways.extend(self.turn(pose, to));
                }
            }
        };
        if pose.is_aside() {
            for &way in self.approaches(pose) {
                let is_facing = self.is_facing(pose, way.from.heading);
                if is_facing { ways.extend(self.blended(pose, way)) } else { turn_to(ways, way.from) }
            }
            return;
        }
        for slot in self.slots_from(pose.node()).filter(|&slot| self.fits(slot)) {
            let [from, _] = self.ends_of(slot);
            let is_facing = self.is_facing(pose, from.heading);
            if is_facing { ways.extend(self.blended(pose, self.drive_in(slot))) } else { turn_to(ways, from) }
        }
        if let Some(goal) = self.goal.filter(|&goal| pose.is_at(goal) && !pose.serves(goal)) {
            turn_to(ways, goal);
        }
    }

    /// The drives from a place, each for a robot that faces exactly along it.
    pub(crate) fn drives_from(&self, place: Pose) -> impl Iterator<Item = Way> {
        let (slots, approaches) = match place.is_aside() {
            true => (0..0, self.approaches(place)),
            false => (self.slots_from(place.node()), &[][..]),
        };
        slots.filter(|&slot| self.fits(slot)).map(|slot| self.drive_in(slot)).chain(approaches.iter().copied())
    }

    /// The poses in which it may come to serve `goal`, or does so at its start.
    pub(crate) fn arrivals(&self, start: Pose, goal: Pose) -> impl Iterator<Item = Pose> {
        let is_open = goal.heading.is_none() && self.figure.footprint().is_some();
        let slots = (0..self.count_into(goal.node())).map(move |index| self.slot_into(goal.node(), index));
        let from_aside = if start.is_aside() { self.approaches(start) } else { &[] };
        let ends = slots.map(|slot| self.ends_of(slot)[1]).chain(from_aside.iter().map(|way| way.to));
        ends.filter(move |_| is_open).chain([goal, start]).filter(move |end| end.serves(goal))
    }

    /// `None` if it need not turn to drive a lane that begins with this heading. Infinite if it has no room to.
    #[inline(always)]
    pub(crate) fn seconds_to_face(&self, pose: Pose, heading: Option<Heading>) -> Option<f64> {
        (!self.is_facing(pose, heading)).then(|| self.turn_seconds(pose, pose.facing(heading)))
    }

    #[inline]
    pub(crate) fn turn_seconds(&self, from: Pose, to: Pose) -> f64 {
        if self.room.is_none() { self.seconds_to_turn(from, to) } else { self.turn_seconds_among_walls(from, to) }
    }

    #[inline]
    fn seconds_to_turn(&self, from: Pose, to: Pose) -> f64 {
        from.heading.zip(to.heading).map_or(PI, |(from, to)| from.turn_to(to).abs()) * self.seconds_a_radian
    }

    fn turn_seconds_among_walls(&self, from: Pose, to: Pose) -> f64 {
        let seconds = |from, to| self.turn(from, to).map_or(f64::INFINITY, |way| way.seconds);
        match seconds(from, to) {
            f64::INFINITY => {
                self.long_way_round(from, to).map_or(f64::INFINITY, |via| seconds(from, via) + seconds(via, to))
            }
            direct => direct,
        }
    }

    #[inline]
    pub(crate) fn may_reverse(&self) -> bool {
        self.gear_bits > 0
    }

    pub(crate) fn slot_count(&self) -> usize {
        self.graph.edge_count() << self.gear_bits
    }

    #[inline]
    pub(crate) fn slots_from(&self, node: NodeId) -> Range<usize> {
        let edges = self.graph.edges_from(node);
        edges.start << self.gear_bits..edges.end << self.gear_bits
    }

    #[inline]
    pub(crate) fn count_into(&self, node: NodeId) -> usize {
        self.incoming.edges_into(node).len() << self.gear_bits
    }

    #[inline]
    pub(crate) fn slot_into(&self, node: NodeId, index: usize) -> usize {
        (self.incoming.edges_into(node)[index >> self.gear_bits] as usize) << self.gear_bits
            | usize::from(self.is_backwards(index))
    }

    #[inline]
    pub(crate) fn is_backwards(&self, slot: usize) -> bool {
        slot & self.gear_bits as usize != 0
    }

    #[inline(always)]
    pub(crate) fn ends_of(&self, slot: usize) -> [Pose; 2] {
        let (edge, quarters) = (slot >> self.gear_bits, 2 * i32::from(self.is_backwards(slot)));
        let heading = |end: usize| self.directions.as_ref().map(|it| it[edge][end].plus_quarters(quarters));
        [Pose::at(self.graph.source(edge)).facing(heading(0)), Pose::at(self.graph.target(edge)).facing(heading(1))]
    }

    #[inline(always)]
    pub(crate) fn fits(&self, slot: usize) -> bool {
        let (edge, backs) = (slot >> self.gear_bits, self.is_backwards(slot));
        let lets_drive = |room: &Arc<Room>| room.lets_drive(&self.graph, &self.figure, edge, backs, self.ends_of(slot));
        self.passage.lengths[edge].is_finite() && self.room.as_ref().is_none_or(lets_drive)
    }

    #[inline(always)]
    pub(crate) fn drive_in(&self, slot: usize) -> Way {
        let (index, is_backwards, [from, to]) = (slot >> self.gear_bits, self.is_backwards(slot), self.ends_of(slot));
        let metres = self.passage.lengths[index];
        Way { index, from, to, seconds: metres / self.speed_in(slot), metres, is_backwards }
    }

    #[inline(always)]
    pub(crate) fn speed_in(&self, slot: usize) -> f64 {
        let (edge, backs) = (slot >> self.gear_bits, self.is_backwards(slot));
        match self.speeds {
            Some(speeds) => speeds[usize::from(backs)],
            None => self.figure.top_speed(&self.graph, Some(edge), self.graph.target(edge), backs, 0.0),
        }
    }

    #[inline]
    fn is_facing(&self, pose: Pose, heading: Option<Heading>) -> bool {
        pose.heading.zip(heading).is_none_or(|(own, wanted)| own.is_in_line_with(wanted))
    }

    /// The drive for a robot that faces nearly along it, and makes up the difference on the way.
    #[inline]
    pub(crate) fn blended(&self, from: Pose, way: Way) -> Option<Way> {
        if from.heading.is_none() || from == way.from {
            return Some(Way { from, ..way });
        }
        (self.room.is_none() || self.figure.fits(&self.graph, from, way.to)).then(|| self.way(from, way.to))
    }

    #[inline]
    fn turn(&self, from: Pose, to: Pose) -> Option<Way> {
        let fits = self.room.as_ref().is_none_or(|room| room.lets_turn(&self.graph, &self.figure, from, to));
        fits.then(|| Way { to, seconds: self.seconds_to_turn(from, to), ..Way::stay(from) })
    }

    fn turns(&self, from: Pose, to: Pose) -> Option<Vec<Way>> {
        let round =
            || self.long_way_round(from, to).and_then(|via| Some(vec![self.turn(from, via)?, self.turn(via, to)?]));
        self.turn(from, to).map(|way| vec![way]).or_else(round)
    }

    /// Where a footprint passes if it makes a wide turn the other way round.
    #[inline]
    fn long_way_round(&self, from: Pose, to: Pose) -> Option<Pose> {
        let (wanted, turn) =
            self.figure.footprint().and(to.heading).zip(from.heading).map(|(to, from)| (to, from.turn_to(to)))?;
        (turn.abs() > FRAC_PI_2 + 0.01).then(|| to.facing(Some(wanted.plus_quarters(turn.signum() as i32))))
    }

    /// The drives from the place aside, which `place` names.
    fn approaches(&self, place: Pose) -> &[Way] {
        let (graph, figure) = (&*self.graph, &self.figure);
        self.approaches.get_or_init(|| {
            let ends = figure.landings(graph).into_iter().flat_map(|node| {
                let along = figure.directions(graph, place, node.into());
                figure.gears().map(move |backs| {
                    let [first, last] =
                        along.map(|it| figure.has_heading().then(|| it.plus_quarters(2 * i32::from(backs))));
                    (place.facing(first), Pose::at(node).facing(last))
                })
            });
            let is_open = |&(from, to): &_| figure.allows(graph, from, to) && figure.fits(graph, from, to);
            ends.filter(is_open).map(|(from, to)| self.way(from, to)).collect()
        })
    }

    fn parts_neighbours(&self, node: NodeId) -> bool {
        let graph = &self.graph;
        let beside =
            |node| self.leaving(node).map(|way| way.to.node()).chain(self.ending_at(node).map(|way| way.from.node()));
        let away = |other| graph.position(node).distance(graph.position(other));
        let reach = WAY_ROUND * beside(node).map(away).fold(0.0, f64::max);
        let mut reached: Vec<_> = beside(node).take(1).collect();
        let mut next = 0;
        while let Some(&from) = reached.get(next) {
            if beside(node).all(|neighbour| reached.contains(&neighbour)) {
                return false;
            }
            for to in beside(from) {
                if to != node && away(to) <= reach && !reached.contains(&to) {
                    reached.push(to);
                }
            }
            next += 1;
        }
        !reached.is_empty()
    }

    #[inline]
    fn plain_way(&self, index: usize) -> Option<Way> {
        let (graph, metres) = (&self.graph, self.passage.lengths[index]);
        let seconds = metres / graph.edge_speed(index, self.figure.body().speed);
        let (from, to) = (graph.source(index).into(), graph.target(index).into());
        seconds.is_finite().then_some(Way { index, from, to, seconds, metres, is_backwards: false })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::node::Connectivity;
    use crate::map::raster::Raster;
    use crate::robot::body::Body;
    use crate::settings::Settings;

    #[test]
    fn a_door_and_its_mouths_are_narrow_and_the_rooms_are_not() {
        let free = ["...@...", ".......", "...@..."].concat().chars().map(|cell| cell == '.').collect();
        let graph = Graph::grid(Raster::new(7, 3, 1.0, free).unwrap(), Connectivity::Four).unwrap();
        let world = World::new(graph.into(), Settings::default());
        let lanes = Lanes::new(&world, &Body::default().into());
        let narrow = world.graph().nodes().filter(|&node| lanes.is_narrow(node.into()));
        let places: Vec<_> = narrow.map(|node| world.graph().position(node).to_string()).collect();
        assert_eq!(places, ["[2, 1]", "[3, 1]", "[4, 1]"]);
    }
}
