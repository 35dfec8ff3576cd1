//! Footprints against each other, discs and walls.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

use giveway_formats::{Placed, PlanFile, gap_between, verify};
use giveway_plan::{Graph, Point, Raster, Robot};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::rig::*;
use crate::assert_says;

fn placed(corners: &[Point], [x, y, heading]: [f64; 3]) -> Placed<'_> {
    Placed { corners, radius: 0.35, at: Point::new(x, y), heading }
}

fn truck_facing(graph: &Graph, start: [f64; 2], goal: [f64; 2], heading: f64) -> Robot {
    let mut robot = robot(graph, start, goal, truck);
    robot.heading = Some(heading);
    robot
}

#[test]
fn a_gap_is_a_distance_or_minus_a_depth() {
    let square = points(&[[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]);
    let clockwise: Vec<_> = square.iter().rev().copied().collect();
    let cases: [(&[Point], [f64; 3], f64); 10] = [
        (&square, [3.0, 0.5, 0.0], 1.0),
        (&square, [5.0, 6.0, 0.0], 5.0),
        (&square, [2.0, 0.5, 0.0], 0.0),
        (&square, [1.75, 0.5, 0.0], -0.25),
        (&square, [0.0, 0.0, 0.0], -2.0),
        (&clockwise, [3.0, 0.0, FRAC_PI_4], 2.0 - SQRT_2),
        (&[], [4.0, 5.0, 0.0], 4.65),
        (&[], [1.12, 1.16, 0.0], -0.15),
        (&[], [1.0, 0.0, 0.0], -0.35),
        (&[], [0.0, 0.75, 0.0], -0.6),
    ];
    for (corners, pose, expected) in cases {
        for fixed in [&square, &clockwise] {
            let (a, b) = (placed(fixed, [0.0; 3]), placed(corners, pose));
            for gap in [gap_between(&a, &b), gap_between(&b, &a)] {
                assert!((gap - expected).abs() < 1e-9, "{gap} at {pose:?}");
            }
        }
    }
    assert_eq!(gap_between(&placed(&[], [0.0; 3]), &placed(&[], [0.0; 3])), -0.7);
}

#[test]
fn trucks_pass_in_lanes_nearer_than_their_discs_would_allow() {
    let pass = |apart: f64| {
        let graph = roadmap(&[[0.0, 0.0], [9.0, 0.0], [9.0, apart], [0.0, apart]], &[[0, 1], [2, 3]]);
        let mut robots =
            vec![robot(&graph, [0.0; 2], [9.0, 0.0], truck), robot(&graph, [9.0, apart], [0.0, apart], truck)];
        robots[1].id = "b".into();
        let east = entry("a", DISC, &[[0.0; 4], [9.0, 9.0, 0.0, 0.0]]);
        let west = entry("b", DISC, &[[0.0, 9.0, apart, PI], [9.0, 0.0, apart, -PI]]);
        verify(&PlanFile::new(vec![east, west]), &problem(&graph, robots))
    };
    pass(1.2).unwrap();
    pass(0.7995).unwrap();
    assert_says(pass(0.798).unwrap_err(), "overlap by 0.002 m");
}

#[test]
fn a_tail_that_swings_into_a_neighbour_mid_turn_collides() {
    // The tail's corners are 0.721 m from the turning point, and the neighbour is clear at both ends of the turn.
    for seconds in [2.0, 1e-4, 0.0] {
        let turn: Poses = &[[0.0; 4], [5.0, 0.0, 0.0, 0.0], [5.0 + seconds, 0.0, 0.0, FRAC_PI_2]];
        let beside = |shape, y: f64| pair((TRUCK, turn), (shape, &[[0.0, 0.0, y, 0.0], [5.0, 0.0, y, 0.0]]));
        assert_says(beside(DISC, -1.069).unwrap_err(), "collide at t=");
        beside(DISC, -1.072).unwrap();
        assert_says(beside(TRUCK, -1.119).unwrap_err(), "collide at t=");
        beside(TRUCK, -1.122).unwrap();
    }
}

#[test]
fn a_turn_goes_the_shorter_way() {
    let turn = |to: f64| pair((TRUCK, &[[0.0, 0.0, 0.0, 2.0], [9.0, 0.0, 0.0, to]]), (DISC, &[[0.0, 1.5, 0.0, 0.0]]));
    turn(-2.0).unwrap();
    assert_says(turn(-1.1).unwrap_err(), "collide");
}

#[test]
fn a_brief_graze_on_a_long_drive_is_found() {
    let diamond = &[[0.5, 0.0], [0.0, 0.5], [-0.5, 0.0], [0.0, -0.5]];
    let pass = |y: f64| pair((diamond, &[[0.0, -7e3, y, 0.0], [2e4, 9e3, y, 0.0]]), (diamond, &[[0.0; 4]]));
    pass(1.0).unwrap();
    assert_says(pass(0.998).unwrap_err(), "collide at t=87");
}

#[test]
fn touching_for_very_long_is_safe_and_soon_judged() {
    let far = |y: f64, seconds: f64| [[0.0, 0.0, y, 0.0], [seconds, 1e6, y, 0.0]];
    pair((TRUCK, &far(0.0, 1e6)), (TRUCK, &far(0.79901, 1e6 + 1.0))).unwrap();
    pair((TRUCK, &far(0.0, 1e6)), (DISC, &far(0.75, 1e6 + 0.5))).unwrap();
    pair((TRUCK, &[[0.0; 4], [1e12, 0.0, 0.0, 0.0]]), (TRUCK, &[[0.0, 0.3, 0.8, 0.0]])).unwrap();
}

#[test]
fn a_footprint_must_clear_walls_as_it_turns() {
    let turn = |rows: &[&str], to: f64| {
        let graph = grid(rows);
        alone(&graph, &truck_facing(&graph, [1.0; 2], [1.0; 2], 0.0), &[[0.0, 1.0, 1.0, 0.0], [2.0, 1.0, 1.0, to]])
    };
    turn(&["@..", "...", "..."], 0.0).unwrap();
    turn(&["....", "...@", "...."], FRAC_PI_2).unwrap();
    assert_says(turn(&["...", "...", "..@"], FRAC_PI_2).unwrap_err(), "its footprint hits the wall at [2, 2]");
    assert_says(turn(&["@..", "...", "..."], FRAC_PI_2).unwrap_err(), "its footprint hits the wall at [0, 0]");
}

#[test]
fn a_truck_fits_an_aisle_but_its_nose_must_not_enter_the_end() {
    let graph = grid(&["@@@@@", "....@", "@@@@@"]);
    let path = [0.0, 1.0, 2.0, 3.0].map(|x| [x, x, 1.0, 0.0]);
    alone(&graph, &truck_facing(&graph, [0.0, 1.0], [2.0, 1.0], 0.0), &path[..3]).unwrap();
    let rejection = alone(&graph, &truck_facing(&graph, [0.0, 1.0], [3.0, 1.0], 0.0), &path).unwrap_err();
    assert_says(rejection, "hits the wall at [4, 1]");
}

#[test]
fn the_walls_of_a_turned_image_are_turned_too() {
    let along = |metres: f64| [metres * FRAC_PI_4.cos(), metres * FRAC_PI_4.sin()];
    let walls = Raster::new(8, 1, 1.0, vec![true; 8]).unwrap().placed(Point::default(), FRAC_PI_4);
    let ([x, y], [far_x, far_y]) = (along(1.0), along(5.0));
    let graph = roadmap(&[[x, y], [far_x, far_y]], &[[0, 1]]).with_walls(walls);
    let robot = truck_facing(&graph, [x, y], [far_x, far_y], FRAC_PI_4);
    let drive = |heading| alone(&graph, &robot, &[[0.0, x, y, FRAC_PI_4], [4.0, far_x, far_y, heading]]);
    drive(FRAC_PI_4 + 0.06).unwrap();
    assert_says(drive(FRAC_PI_4 + 0.08).unwrap_err(), "hits the wall");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn footprints_agree_with_dense_sampling(
        [x, y, to_x, to_y] in prop::array::uniform4(-2.5..2.5),
        [heading, turn, other_turn] in prop::array::uniform3(-3.1..3.1),
        is_disc: bool,
    ) {
        let shape = if is_disc { DISC } else { TRUCK };
        let (own, other) = (points(TRUCK), points(shape));
        let gap = |share: f64| {
            let pose = [x + (to_x - x) * share, y + (to_y - y) * share, heading + other_turn * share];
            gap_between(&placed(&own, [0.0, 0.0, turn * share]), &placed(&other, pose))
        };
        prop_assume!(gap(0.0) > 0.0);
        // No corner travels 0.04 m between samples.
        let least = (0..=500).map(|step| gap(f64::from(step) / 500.0)).fold(f64::INFINITY, f64::min);
        let moving: Poses = &[[0.0, x, y, heading], [9.0, to_x, to_y, heading + other_turn]];
        let turning: Poses = &[[0.0; 4], [3.0, 0.0, 0.0, turn / 3.0], [9.0, 0.0, 0.0, turn]];
        let is_safe = pair((TRUCK, turning), (shape, moving)).is_ok();
        prop_assert!(if is_safe { least > -0.0011 } else { least < 0.02 }, "{is_safe} with {least}");
    }
}
