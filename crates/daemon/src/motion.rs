//! Headings, footprints and curves in the terms of robot.proto's `Motion` service.

use giveway_api::robot as api;
use giveway_formats::PlanFile;
use giveway_plan::internal::Figure;
use giveway_plan::{Body, Chassis, Graph, NodeId, RobotPlan};
use giveway_protocol::{Move, Route};

use crate::convert::point;
use crate::site::SiteMap;

pub(crate) fn chassis(chassis: &Chassis) -> api::Chassis {
    let corners = chassis.footprint.iter().flat_map(|footprint| footprint.corners());
    api::Chassis {
        acceleration: chassis.acceleration,
        turn_rate: chassis.turn_rate,
        reverse: chassis.reverse,
        footprint: corners.copied().map(point).collect(),
    }
}

/// `route` is the one that `status` shows.
pub(crate) fn course(
    map: &SiteMap,
    status: api::Status,
    route: Option<&Route>,
    next_stop: Option<&(NodeId, String)>,
) -> api::Course {
    let (graph, notes) = (map.graph(), &map.notes);
    // The line of a move is the same for any body.
    let figure = Figure::new(Body::default(), &Chassis::default(), route.and_then(|route| route.aside));
    let shape = |step: &Move| {
        let [from, to] = step.poses;
        let track = figure.track(graph, from, to);
        api::MoveShape {
            heading: step.heading,
            turn: step.is_turn.then(|| from.heading.zip(to.heading).map_or(0.0, |(from, to)| from.turn_to(to))),
            backwards: step.is_backwards,
            curve: track.knots().filter(|_| track.is_curved()).map(|(at, _)| point(at)).collect(),
            to: notes.of_node(graph, step.to, next_stop).filter(|_| !step.is_turn),
            edge: notes.of_lane([step.from, step.to]).filter(|_| !from.is_aside()),
        }
    };
    api::Course {
        status: Some(status),
        aside: route.and_then(|route| route.aside).map(point),
        heading: route.and_then(|route| route.heading),
        moves: route.iter().flat_map(|route| &route.moves).map(shape).collect(),
        at: route.and_then(|route| notes.of_node(graph, route.at, next_stop)),
        map_ids: notes.map_ids(),
    }
}

pub(crate) fn of_plan(graph: &Graph, robots: &[RobotPlan]) -> api::PlanMotion {
    let motion = |RobotPlan { id, trajectory, .. }: &RobotPlan| api::RobotMotion {
        id: id.to_string(),
        chassis: Some(chassis(&trajectory.chassis())),
        heading: trajectory.pose(0).heading.map(|heading| heading.radians()),
        headings: trajectory.headings(graph),
        core_radius: trajectory.figure().core(),
    };
    let special = robots.iter().filter(|robot| robot.trajectory.chassis() != Chassis::default());
    api::PlanMotion { robots: special.map(motion).collect() }
}

/// Adds to a [`plan_file`](crate::plan_file) what `GetPlanMotion` says of its robots.
pub fn add_motion(file: &mut PlanFile, motion: api::PlanMotion) {
    let mut by_id: std::collections::HashMap<_, _> = motion.robots.into_iter().map(|it| (it.id.clone(), it)).collect();
    for robot in &mut file.robots {
        let Some(api::RobotMotion { chassis, heading, headings, core_radius, .. }) = by_id.remove(&robot.id) else {
            continue;
        };
        let api::Chassis { acceleration, turn_rate, reverse, footprint } = chassis.unwrap_or_default();
        (robot.acceleration, robot.turn_rate, robot.reverse) = (acceleration, turn_rate, reverse);
        (robot.radius, robot.heading, robot.headings) = (core_radius, heading, headings);
        robot.footprint = footprint.iter().map(|corner| [corner.x, corner.y]).collect();
    }
}
