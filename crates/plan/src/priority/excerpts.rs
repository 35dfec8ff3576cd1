//! Planning one robot of a large fleet without reserving all that the others do.
//!
//! A robot that is nearly on time can meet only those that are about as far from its goal as it has time left. So just
//! those moves are reserved, and the route is then checked against everything. The choice of moves cannot cost safety,
//! nor time on the road: a route that is the best among some, and meets no other, is the best among all.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::distance::traveller::Traveller;
use crate::map::graph::Graph;
use crate::priority::slot::Surroundings;
use crate::reservation::obstacle::{Claim, Hold, Obstacle};
use crate::route::trajectory::Trajectory;
use crate::search::searcher::Searcher;
use crate::search::trip::{Target, Trip};
use crate::work::{Cancelled, Work};

/// In moves: how much later than expected the robot is at first thought to arrive.
const MARGIN: f64 = 4.0;
/// The searches before it gives up. The margin doubles with each.
const TRIES: u32 = 4;

/// Where and when a robot may be that arrives by `latest`.
struct Corridor<'a> {
    graph: &'a Graph,
    traveller: &'a Traveller,
    arrivals: RangeInclusive<f64>,
    /// The seconds of a usual move.
    step: f64,
}

impl Searcher {
    /// The route that [`plan_slot`](Self::plan_slot) would find, or one as quick, for a robot that is `expected` to
    /// arrive about then. `None` says nothing: only that method can tell that there is none, or plan for other figures.
    #[doc(hidden)]
    pub fn plan_among_excerpts(
        &mut self,
        traveller: &Traveller,
        around: &Surroundings,
        expected: f64,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Option<Trajectory>, Cancelled> {
        let (world, Traveller { robot, figure, distances }) = (self.world.clone(), traveller);
        let (graph, settings) = (world.graph(), world.settings());
        let others = || around.standing.iter().chain(&around.others).map(|(_, other)| other);
        let is_plain = figure.is_plain() && !graph.has_curves() && others().all(|other| other.is_plain());
        let Some(trip) = distances.trip().filter(|_| is_plain) else { return Ok(None) };
        let step = world.passage(robot.body.radius).mean_length / robot.body.speed;
        let (mut expected, mut met) = (expected.max(trip), Vec::new());
        for tried in 0..TRIES {
            let latest = expected + MARGIN * step * f64::from(1 << tried);
            let corridor = Corridor { graph, traveller, arrivals: trip..=latest, step };
            let mut claims = FxHashMap::default();
            for other in others() {
                let body = other.body();
                let claim = claims.entry(body.key()).or_insert_with(|| Claim { body, holds: Vec::new() });
                corridor.excerpt(other, &mut claim.holds, &mut self.work);
            }
            let claims: Vec<_> = claims.into_values().map(|claim| Obstacle::Claim(Arc::new(claim))).collect();
            let trip = Trip::new(robot.body, robot.start, Target::Goal(distances));
            let Some(route) = self.search_once(&trip, claims.iter().chain(&met), cancelled)? else { break };
            let known = met.len();
            let meeting = others().filter(|other| route.conflicts_with(other, graph, settings.rule, &mut self.work));
            met.extend(meeting.map(|other| Obstacle::Trajectory(other.clone())));
            if met.len() == known {
                return Ok(Some(route));
            }
            expected = route.arrival();
        }
        Ok(None)
    }
}

impl Corridor<'_> {
    /// Adds the stays and moves of `other` that come near.
    fn excerpt(&self, other: &Trajectory, holds: &mut Vec<Hold>, work: &mut Work) {
        let (Traveller { robot, distances, .. }, stops) = (self.traveller, other.stops());
        let (speed, start) = (robot.body.speed, self.graph.position(robot.start));
        // A move that matters may begin a whole step away.
        let near = (robot.body.radius + other.body().radius) / speed + 1.5 * self.step;
        // By so many seconds at most, for each that passes, can `other` come nearer.
        let closing = 1.0 + other.body().speed / speed;
        let mut index = 0;
        while let Some(stop) = stops.get(index) {
            work.checked += 2;
            let to_goal = distances.estimate(self.graph, stop.node);
            let from_start =
                (self.arrivals.start() - to_goal).max(start.distance(self.graph.position(stop.node)) / speed);
            let too_early = from_start - stop.depart;
            // The robot stays at its goal, so nobody there is too late.
            let too_late = (stop.arrive + to_goal - self.arrivals.end()).min(to_goal);
            let margin = too_early.max(too_late) - near;
            if margin > 0.0 {
                let rest = &stops[index + 1..];
                let skipped = rest.partition_point(|next| next.depart < stop.depart + margin / closing);
                index += 1 + skipped;
                continue;
            }
            Hold::add_from(other, index, holds);
            index += 1;
        }
    }
}
