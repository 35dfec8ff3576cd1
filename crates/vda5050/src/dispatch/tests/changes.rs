//! A map and a size that change while the adapter runs.

use giveway_adapter::{Call, News};
use giveway_api::robot::Point;
use serde_json::json;

use super::rig::Rig;
use super::stacks::STACKS;
use super::vehicle::list;
use super::{outlines, required, under_way, under_way_as};
use crate::dispatch::Event;

/// A vehicle with no position, which has driven to the second of the nodes `A`, `B`, `C` and so on, or of unnamed ones.
fn line_follower(has_labels: bool) -> Rig {
    let mut rig = Rig::new(0);
    rig.daemon.labels = (0..).zip(["A", "B", "C", "D"].map(str::to_owned)).filter(|_| has_labels).collect();
    (rig.vehicle.follows_line, rig.vehicle.last_node.0) = (true, if has_labels { "A" } else { "node-0" }.to_owned());
    rig.daemon.plan(&[1]);
    rig.finish();
    rig
}

/// Each name goes to the next node.
fn shift_names(rig: &mut Rig) {
    rig.daemon.edition += 1;
    rig.daemon.labels = rig.daemon.labels.iter().map(|(index, label)| (index + 1, label.clone())).collect();
}

fn resizable() -> Rig {
    let mut rig = Rig::new(0);
    rig.daemon.configured = Some(rig.daemon.body.clone());
    rig
}

/// Gives the radius while the vehicle was at it, if it ever was, and how it ended.
fn act(rig: &mut Rig, name: &str, radius: &str) -> (Option<f64>, Option<String>) {
    let (deeds, mut least) = (rig.vehicle.deeds.len(), None::<f64>);
    rig.daemon.ask_for(name, &[("giveway_radius", radius)]);
    for _ in 0..2000 {
        rig.step();
        if rig.vehicle.is_at_work() {
            least = Some(rig.daemon.body.radius.min(least.unwrap_or(f64::MAX)));
        }
    }
    assert!(rig.daemon.work.action.is_none());
    assert!(rig.vehicle.deeds[deeds..].iter().all(|deed| list(&deed["actionParameters"]).is_empty()));
    (least, rig.daemon.outcomes.last().cloned().unwrap())
}

#[test]
fn an_update_after_a_new_map_stitches_onto_the_node_as_it_was_released() {
    let mut rig = under_way(2);
    rig.daemon.edition = 1;
    rig.daemon.status.route.as_mut().unwrap().moves[1].speed_limit = Some(0.5);
    assert_eq!(rig.finish(), [4.0, 0.0]);
    assert_eq!(outlines(&rig), ["0: 0@0 1@2 2@4 (3@6) (4@8)", "1: 2@4 giveway-at_3_0@6 giveway-at_4_0@8"]);
    assert_eq!(rig.calls, [3, 6, 9, 12].map(Call::Reached));
}

#[test]
fn a_new_map_at_every_step_costs_no_cancellation_on_any_stack() {
    for stack in STACKS {
        let mut rig = under_way_as(stack, 1);
        rig.delay = 0.7;
        for step in 0..300 {
            rig.daemon.edition += 1;
            rig.daemon.clear(u32::from(step % 10 == 0));
            rig.step();
        }
        assert_eq!((rig.finish(), rig.actions("cancelOrder")), ([4.0, 0.0], 0), "{stack:?}");
    }
}

#[test]
fn a_vehicle_whose_node_is_gone_goes_on_from_where_it_stands() {
    for follows_line in [false, true] {
        let mut rig = line_follower(true);
        rig.vehicle.follows_line = follows_line;
        // The node nearest to it now has that name.
        (rig.daemon.edition, rig.daemon.gone) = (1, Some(1));
        rig.daemon.labels.insert(11, "B".to_owned());
        rig.run(3.0);
        rig.daemon.plan(&[11]);
        assert_eq!((rig.finish(), rig.daemon.obstacle), ([1.0, 1.0], None));
        assert_eq!(outlines(&rig).last().unwrap(), "0: giveway-at_1_0@0 B@2");
    }
}

#[test]
fn a_required_action_is_not_done_again_when_its_node_is_renamed() {
    let mut rig = Rig::new(0);
    rig.daemon.notes.insert(1, required("weigh", "HARD"));
    rig.daemon.plan(&[1]);
    rig.finish();
    (rig.daemon.edition, rig.daemon.labels) = (1, [(1, "scales".to_owned())].into());
    rig.daemon.plan(&[2]);
    assert_eq!((rig.finish(), rig.deeds()), ([2.0, 0.0], vec!["weigh"]));
}

#[test]
fn a_vehicle_with_no_position_is_not_taken_to_be_where_its_nodes_name_has_gone() {
    for has_labels in [false, true] {
        let mut rig = line_follower(has_labels);
        shift_names(&mut rig);
        rig.run(3.0);
        rig.daemon.plan(&[2, 1, 0]);
        assert_eq!((rig.finish(), rig.actions("cancelOrder")), ([0.0, 0.0], 0));
    }
}

#[test]
fn a_name_from_before_a_new_map_and_a_restart_frees_nothing_until_somebody_gives_another() {
    for (has_labels, behind_or_ahead, name) in [(false, 0, "giveway-at_1_0"), (true, 2, "A")] {
        let mut rig = line_follower(has_labels);
        shift_names(&mut rig);
        rig.restart_adapter();
        rig.daemon.plan(&[behind_or_ahead]);
        rig.daemon.clear(1);
        rig.run(10.0);
        assert_eq!(rig.daemon.cleared_nodes(), [1, behind_or_ahead]);
        assert!(rig.dispatcher.hindrance().unwrap().ends_with(&format!("set its last node to {name:?}")));
        (rig.vehicle.last_node.0, rig.vehicle.has_news) = (name.to_owned(), true);
        assert_eq!(rig.finish(), [behind_or_ahead.into(), 0.0]);
    }
}

#[test]
fn a_restart_finds_a_vehicle_with_no_position_by_a_name_that_is_still_good() {
    let mut rig = line_follower(true);
    rig.daemon.edition = 1;
    rig.restart_adapter();
    rig.daemon.plan(&[2, 3]);
    rig.daemon.clear(2);
    rig.run_until(|rig| rig.vehicle.position[0] > 1.4);
    // This order says on which map it was begun.
    rig.restart_adapter();
    assert_eq!(rig.finish(), [3.0, 0.0]);
}

#[test]
fn a_stray_rejoins_where_it_stands_though_the_map_changes_while_the_fleet_agrees() {
    let mut rig = Rig::new(0);
    (rig.displaced, rig.vehicle.position) = (true, [3.0, 2.0]);
    rig.run_until(|rig| matches!(rig.calls.last(), Some(Call::Relocated(..))));
    rig.daemon.edition = 1;
    assert!(rig.daemon.agree_on_place());
    assert_eq!(rig.daemon.cleared_nodes(), [23]);
}

#[test]
fn the_factsheet_is_held_against_the_size_that_comes_with_each_course() {
    let mut rig = resizable();
    rig.vehicle.factsheet = Some(json!({"physicalParameters": {"length": 0.8, "width": 0.6}}));
    rig.run(3.0);
    for (radius, fits) in [(0.3, false), (0.7, true)] {
        rig.daemon.body.radius = radius;
        let mut outlook = rig.daemon.course();
        // No status need show it.
        rig.daemon.status.revision -= 1;
        outlook.course.status.as_mut().unwrap().revision -= 1;
        rig.tell(Event::Daemon(News::Course(outlook)));
        assert_eq!(rig.dispatcher.hindrance().is_none(), fits, "{:?}", rig.dispatcher.hindrance());
    }
}

#[test]
fn the_room_for_a_load_is_held_from_before_its_pick_until_after_its_drop() {
    for seed in 0..4 {
        let mut rig = Rig::new(seed);
        rig.daemon.body.chassis.footprint = [[0.6, 0.0], [-0.3, 0.3], [-0.3, -0.3]].map(|[x, y]| Point { x, y }).into();
        let configured = rig.daemon.configured.insert(rig.daemon.body.clone()).clone();
        (rig.loss, rig.delay) = (0.1 * seed as f64, 0.2 * seed as f64);
        assert_eq!(act(&mut rig, "pick", "0.9"), (Some(0.9), None));
        assert_eq!((rig.daemon.body.radius, rig.daemon.body.chassis.footprint.len()), (0.9, 0));
        assert_eq!(act(&mut rig, "fumble", "0"), (Some(0.9), Some("no pallet".to_owned())));
        assert_eq!(rig.daemon.body.radius, 0.9);
        assert_eq!(act(&mut rig, "drop", "0"), (Some(0.9), None));
        assert_eq!(rig.daemon.body, configured);
    }
}

#[test]
fn a_pick_with_no_room_fails_before_the_vehicle_hears_of_it() {
    let mut rig = resizable();
    rig.daemon.lacks_room = true;
    let failure = |cause: &str| (None, Some(cause.to_owned()));
    assert_eq!(act(&mut rig, "pick", "0.9"), failure("it was not begun: there is no room"));
    assert_eq!(act(&mut rig, "pick", "NaN"), failure("giveway_radius must be from 0 to 1000 metres, not \"NaN\""));
    rig.daemon.configured = None;
    assert_eq!(act(&mut rig, "pick", "0.9"), failure("giveway_radius needs a newer daemon on this robot"));
}
