use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use giveway_formats::{PlanFile, PlanRobot};
use giveway_plan::{Body, Connectivity, Graph, Lane, NodeId, Point, Problem, Raster, Robot};
use giveway_view::{PlanView, ViewError};

use crate::{between, numbers, page_data};

/// It turns on the spot at the origin, for a second for each heading after the first.
fn truck(headings: &[f64]) -> PlanRobot {
    let mut robot = PlanRobot::default();
    (robot.id, robot.radius, robot.speed) = ("truck".to_owned(), 0.4, 1.0);
    robot.footprint = vec![[1.4, 0.4], [-0.6, 0.4], [-0.6, -0.4], [1.4, -0.4]];
    robot.path = (0..headings.len().max(1)).map(|second| [second as f64, 0.0, 0.0]).collect();
    robot.headings = headings.to_vec();
    robot
}

fn view_on(graph: Graph, robot: PlanRobot) -> Result<PlanView, ViewError> {
    let robots = vec![Robot::new("truck", Body::default(), NodeId(0), NodeId(0))];
    PlanView::new("", PlanFile::new(vec![robot]), &Problem::new(Arc::new(graph), robots, 0.0).unwrap())
}

/// On a roadmap, drawn at 120 pixels to a metre.
fn view(robot: PlanRobot) -> Result<PlanView, ViewError> {
    let nodes = vec![Point::new(0.0, 0.0), Point::new(1.0, 0.0)];
    view_on(Graph::roadmap(nodes, vec![Lane::new(NodeId(0), NodeId(1))]).unwrap(), robot)
}

/// From the footprint's back to its front, in pixels, and the degrees by which its arrow is turned.
fn facing(view: PlanView, time: f64) -> [f64; 3] {
    let svg = view.at(time).svg();
    let corners = numbers(between(&svg, "class=\"robot\" d=\"", "\""));
    let degrees: f64 = between(&svg, "rotate(", ")").parse().unwrap();
    [corners[0] - corners[2], corners[1] - corners[3], degrees.rem_euclid(360.0)].map(f64::round)
}

#[test]
fn a_footprint_turns_to_its_heading_whichever_way_y_runs() {
    let grid = Graph::grid(Raster::new(2, 1, 1.0, vec![true; 2]).unwrap(), Connectivity::Four).unwrap();
    assert_eq!(facing(view(truck(&[0.0, FRAC_PI_2])).unwrap(), 0.0), [240.0, 0.0, 0.0]);
    assert_eq!(facing(view(truck(&[0.0, FRAC_PI_2])).unwrap(), 1.0), [0.0, -240.0, 270.0]);
    assert_eq!(facing(view_on(grid, truck(&[0.0, FRAC_PI_2])).unwrap(), 1.0), [0.0, 240.0, 90.0]);
}

#[test]
fn it_turns_the_shorter_way_and_a_last_turn_counts() {
    assert_eq!(facing(view(truck(&[3.0, -3.0])).unwrap(), 0.5), [-240.0, 0.0, 180.0]);
    assert_eq!(facing(view(truck(&[0.0, PI - 1e-7])).unwrap(), 0.5), [0.0, -240.0, 270.0]);
    assert!(view(truck(&[3.0, -3.0])).unwrap().svg().contains("at 0 s of 1 s"));
}

#[test]
fn a_disc_with_headings_faces_forwards_while_it_backs() {
    let mut disc = truck(&[0.0, 0.0]);
    (disc.footprint, disc.path[1][1]) = (Vec::new(), -1.0);
    assert_eq!(between(&view(disc).unwrap().at(0.5).svg(), "rotate(", ")").parse(), Ok(0.0));
}

#[test]
fn with_no_headings_the_disc_that_holds_it_is_drawn() {
    let svg = view(truck(&[])).unwrap().svg();
    let disc = between(&svg, "<circle class=\"robot\"", ">");
    assert!(disc.contains(" r=\"174.72\"") && disc.contains("dasharray"), "{disc}");
}

#[test]
fn the_bounds_hold_the_corners_as_they_swing() {
    let bounds = page_data(&view(truck(&[0.0, 3.0])).unwrap().page())["floor"]["bounds"].take();
    assert!((bounds[3].as_f64().unwrap() - 1.4f64.hypot(0.4)).abs() < 0.005, "{bounds}");
    assert!(bounds[1].as_f64().unwrap() > -0.8, "{bounds}");
}

#[test]
fn a_dense_trace_is_thinned_and_stays_true() {
    // It gathers speed, cruises, turns twice round on the spot, and waits.
    let at = |time: f64| {
        let metres = 0.25 * time.min(2.0).powi(2) + (time.clamp(2.0, 30.0) - 2.0);
        [metres, time.clamp(30.0, 43.0) - 30.0]
    };
    let times = || (0..=600).map(|tick| f64::from(tick) / 10.0);
    let mut robot = truck(&times().map(|time| at(time)[1] % TAU).collect::<Vec<_>>());
    robot.path = times().map(|time| [time, at(time)[0], 0.0]).collect();
    let data = page_data(&view(robot).unwrap().page())["plan"]["robots"][0].take();
    let PlanRobot { path, headings, .. } = serde_json::from_value(data).unwrap();
    assert!(path.len() < 25 && headings.len() == path.len(), "{path:?}");
    assert!(headings.windows(2).all(|pair| (pair[1] - pair[0]).abs() < PI), "{headings:?}");
    assert!([30.0, 43.0].iter().all(|time| path.iter().any(|waypoint| waypoint[0] == *time)), "{path:?}");
    for time in times() {
        let next = path.partition_point(|waypoint| waypoint[0] < time).max(1);
        let mix =
            |from: f64, to: f64| from + (to - from) * (time - path[next - 1][0]) / (path[next][0] - path[next - 1][0]);
        assert!((mix(path[next - 1][1], path[next][1]) - at(time)[0]).abs() < 0.0041, "{time}");
        assert!((mix(headings[next - 1], headings[next]) - at(time)[1]).abs() < 0.003, "{time}");
    }
}

#[test]
fn bad_headings_and_corners_are_refused_with_their_cause() {
    let refusal = |spoil: fn(&mut PlanRobot)| {
        let mut robot = truck(&[0.0, 1.0]);
        spoil(&mut robot);
        view(robot).unwrap_err().to_string()
    };
    for (error, cause) in [
        (refusal(|robot| robot.headings.truncate(1)), "has 1 heading for 2 waypoints"),
        (refusal(|robot| robot.headings.push(0.0)), "has 3 headings for 2 waypoints"),
        (refusal(|robot| robot.headings[1] = f64::NAN), "has the heading NaN at waypoint 1"),
        (refusal(|robot| robot.footprint.truncate(2)), "has a footprint that must have 3 to 64 corners"),
        (refusal(|robot| robot.footprint[0][0] = f64::NAN), "not within 1000 m"),
        (refusal(|robot| robot.footprint[0][0] = 1e300), "not within 1000 m"),
        (refusal(|robot| robot.footprint.swap(0, 1)), "is not convex"),
    ] {
        assert!(error.contains(cause), "{error}");
    }
    let svg = view(truck(&[1e308, -1e308])).unwrap().at(0.5).svg();
    assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
}
