//! Floors on which stepping aside is not enough.

use std::sync::Arc;

use giveway_plan::{Body, Graph, Lane, NodeId, Point, Problem, Robot};
use giveway_protocol::Phase;
use giveway_sim::{Drive, Options, simulate_seeds};

use super::{Fleet, LONG, SECOND};
use crate::support::drawn;

fn all_tasks_are_done(problem: &Problem) {
    let mut options = Options::new(problem);
    options.drive = Some(Drive::new(0.0, 6, false));
    options.network.link.latency = SECOND / 50;
    simulate_seeds(problem, &options, 20, |seed, outcome| {
        assert!(outcome.unwrap_or_else(|error| panic!("{error}")).is_complete(), "seed {seed}");
    });
}

#[test]
fn on_a_one_way_ring_robots_give_way_by_driving_on() {
    let corners = [(0, 0), (3, 0), (6, 0), (6, 3), (3, 3), (0, 3)].map(|(x, y)| Point::new(x.into(), y.into()));
    let lanes = (0..6).map(|from| Lane::new(NodeId(from), NodeId((from + 1) % 6))).collect();
    let stations = [("in".to_owned(), NodeId(1)), ("out".to_owned(), NodeId(2)), ("wash".to_owned(), NodeId(5))];
    let graph = Graph::roadmap(corners.into(), lanes).unwrap().with_stations(stations.into()).unwrap();
    let robot = |(id, start)| Robot::new(id, Body::default(), NodeId(start), NodeId(start));
    all_tasks_are_done(&Problem::new(Arc::new(graph), [("a", 0), ("b", 2), ("c", 3)].map(robot).into(), 0.0).unwrap());
}

#[test]
fn robots_are_sorted_through_one_junction() {
    all_tasks_are_done(&drawn(&["*abc..*", "@@@.@@@", "@@@.@@@", "@@@*@@@"]));
}

#[test]
fn where_there_is_no_way_past_robots_stand_still_and_say_who_blocks() {
    let mut fleet = Fleet::on(&["a..b.c.."]);
    fleet.send("a", (7, 0));
    fleet.sim.run_for(LONG).unwrap();
    let places = |fleet: &Fleet| ["a", "b", "c"].map(|robot| fleet.sim.position(robot));
    let before = places(&fleet);
    for _ in 0..200 {
        fleet.wait(1);
        let status = fleet.sim.status("a");
        assert_eq!((places(&fleet), status.phase, status.detail.as_str()), (before, Phase::Blocked, "blocked by b; c"));
    }
}
