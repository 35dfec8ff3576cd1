//! Robots that begin too close.

use super::rig::*;
use crate::assert_says;

const STILL: Poses = &[[0.0; 4]];

/// A second apart, along the y axis.
fn sideways(places: &[f64]) -> Vec<[f64; 4]> {
    places.iter().zip(0..).map(|(&y, second)| [f64::from(second), 0.0, y, 0.0]).collect()
}

#[test]
fn they_may_stay_or_part_but_not_come_nearer_or_back() {
    for shapes in [[DISC, DISC], [TRUCK, DISC], [TRUCK, TRUCK]] {
        let judged = |places: &[f64]| pair((shapes[0], STILL), (shapes[1], &sideways(places)));
        for places in [&[0.5][..], &[0.5, 0.5, 0.6, 0.6], &[0.5, 0.49995, 1.4], &[0.5, 1.4, 0.8]] {
            judged(places).unwrap();
        }
        for places in [&[0.5, 0.4995, 1.4][..], &[0.5, 0.6, 0.55], &[0.5, 0.49994, 0.49988], &[0.5, -0.5]] {
            assert_says(judged(places).unwrap_err(), "began too close");
        }
        assert_says(judged(&[0.5, 1.4, 0.69]).unwrap_err(), "collide at t=");
        assert_says(judged(&[0.34, 1.3]).unwrap_err(), "collide at t=0.000");
    }
}

#[test]
fn the_larger_inscribed_radius_says_whether_they_are_on_top_of_each_other() {
    assert_says(pair((TRUCK, STILL), (DISC, &sideways(&[0.39]))).unwrap_err(), "on top of each other");
    pair((TRUCK, STILL), (DISC, &sideways(&[0.4]))).unwrap();
}

#[test]
fn a_way_out_must_not_lead_past_the_other() {
    let leave = |y: f64| pair((DISC, STILL), (DISC, &[[0.0, 0.0, 0.5, 0.0], [3.0, 2.0, y, 0.0]]));
    leave(0.5).unwrap();
    assert_says(leave(0.3).unwrap_err(), "come nearer");
}

#[test]
fn a_turn_may_lessen_the_overlap_but_not_deepen_or_renew_it() {
    let turn = |to: f64| pair((TRUCK, &[[0.0; 4], [4.0, 0.0, 0.0, to]]), (DISC, &[[0.0, 0.7, 0.7, 0.0]]));
    turn(-1.0).unwrap();
    assert_says(turn(0.1).unwrap_err(), "the overlap deepens");
    // The nose comes clear, and then the tail comes round.
    assert_says(turn(-3.0).unwrap_err(), "they overlap by");
}

#[test]
fn they_may_drive_off_together() {
    let far = |y: f64| [[0.0, 0.0, y, 0.0], [1e6, 1e6, y, 0.0]];
    pair((TRUCK, &far(0.0)), (TRUCK, &far(0.6))).unwrap();
}
