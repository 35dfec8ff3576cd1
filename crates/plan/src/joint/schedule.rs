//! Times for a sequence of moves: each goes as early as it can while keeping behind those before it.

use crate::distance::traveller::Traveller;
use crate::geometry::slack::PLAN_SLACK;
use crate::geometry::window::{Motion, unsafe_window};
use crate::joint::step::Step;
use crate::map::node::NodeId;
use crate::route::trajectory::Trajectory;
use crate::world::shared::World;

/// Nobody moves before `delay`.
pub(crate) fn schedule(world: &World, members: &[Traveller], moves: &[Vec<Step>], delay: f64) -> Vec<Trajectory> {
    let graph = world.graph();
    let body = |member: usize| members[member].robot.body;
    let mut timed: Vec<(usize, Motion, f64)> = Vec::new();
    let mut arrivals = vec![0.0; members.len()];
    let mut steps: Vec<Vec<(NodeId, f64)>> = vec![Vec::new(); members.len()];
    for together in moves {
        let earliest = |step: &Step| {
            let own = step.motion(graph, body(step.member));
            let behind =
                timed.iter().filter(|(member, ..)| *member != step.member).filter_map(|&(member, other, end)| {
                    let gap = body(member).radius + body(step.member).radius - PLAN_SLACK;
                    Some(end + unsafe_window(world.settings().rule, own, other, gap)?.after_end)
                });
            world.next_departure(arrivals[step.member], behind.fold(delay, f64::max))
        };
        let departure = together.iter().map(earliest).fold(0.0, f64::max);
        for step in together {
            let motion = step.motion(graph, body(step.member));
            arrivals[step.member] = departure + motion.duration;
            timed.push((step.member, motion, arrivals[step.member]));
            steps[step.member].push((step.to, departure));
        }
    }
    let trajectory = |(member, steps): (&Traveller, Vec<_>)| {
        Trajectory::from_departures(graph, member.robot.body, member.robot.start, 0.0, steps.into_iter())
    };
    members.iter().zip(steps).map(trajectory).collect()
}
