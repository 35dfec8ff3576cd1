//! Headings for footprints whose scenario leaves that free, and that have no room to face every way.

use std::collections::BTreeMap;
use std::sync::Arc;

use giveway_plan::internal::{Figure, Sweep};
use giveway_plan::{Distances, Graph, Robot, Segment, Settings, Work, World};

use super::crowding::crowded_starts;

/// For each robot. More are on top of each other, which is refused later.
const MOST_NEIGHBOURS: usize = 16;

/// Of the headings that fit, each takes one that overlaps the fewest others, and then the one with the quickest trip.
/// Gives the robots that got one, by index.
pub(super) fn choose_headings(graph: &Arc<Graph>, robots: &mut [Robot]) -> Vec<usize> {
    let is_free = |robot: &Robot| robot.chassis.footprint.is_some() && robot.heading.is_none();
    if !robots.iter().any(is_free) || !robots.iter().all(|robot| robot.body.is_valid()) {
        return Vec::new();
    }
    let mut neighbours = BTreeMap::<usize, Vec<usize>>::new();
    for [one, other] in crowded_starts(graph, robots, MOST_NEIGHBOURS * robots.len()) {
        neighbours.entry(one).or_default().push(other);
        neighbours.entry(other).or_default().push(one);
    }
    let surely_covered = |robot: &Robot| match is_free(robot) {
        true => Sweep::disc(Segment::at(robot.position(graph)), Figure::of(robot).core()),
        false => Figure::of(robot).stand(graph, robot.start_pose()),
    };
    let (world, mut chosen) = (World::new(graph.clone(), Settings::default()), Vec::new());
    for index in 0..robots.len() {
        let (robot, near) = (&robots[index], neighbours.get(&index));
        let (figure, start) = (Figure::of(robot), robot.start_pose());
        if !is_free(robot) || near.is_none() && figure.fits(graph, start, start) {
            continue;
        }
        let others: Vec<_> = near.into_iter().flatten().map(|&other| surely_covered(&robots[other])).collect();
        let judged = figure.ways_to_stand(graph, start).map(|pose| {
            let (own, goal) = (figure.stand(graph, pose), robot.goal_pose());
            let trip = Distances::between(&world, &figure, pose, goal, &mut Work::default()).trip();
            (others.iter().filter(|other| other.overlaps(&own)).count(), trip.unwrap_or(f64::INFINITY), pose)
        });
        if let Some((.., pose)) = judged.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))) {
            robots[index].heading = Some(figure.resting_heading(graph, pose));
            chosen.push(index);
        }
    }
    chosen
}
