//! The actions of jobs and of the layout, and charging.

use giveway_api::robot::layout_action::Parameter;
use serde_json::json;

use super::rig::Rig;
use super::stacks::Stack;
use super::{outlines, required, under_way};
use crate::dispatch::{Event, Topic};

fn at_work() -> Rig {
    let mut rig = Rig::new(0);
    rig.daemon.ask_for("pick", &[]);
    rig.run_until(|rig| !rig.vehicle.deeds.is_empty());
    rig
}

fn outcome(rig: &mut Rig) -> Option<String> {
    rig.run_until(|rig| rig.daemon.work.action.is_none());
    rig.daemon.outcomes.last().cloned().unwrap()
}

#[test]
fn a_jobs_action_has_the_layouts_parameters_and_its_own_in_the_types_asked_for() {
    let mut rig = Rig::new(0);
    let declared = json!([{"key": "gently", "valueDataType": "BOOL"}, {"key": "lhd", "valueDataType": "STRING"}]);
    let actions = json!([{"actionType": "pick", "actionScopes": ["NODE"], "actionParameters": declared}]);
    rig.vehicle.factsheet = Some(json!({"protocolFeatures": {"agvActions": actions}}));
    let mut notes = required("pick", "SOFT");
    let parameter = |key: &str, json: &str| Parameter { key: key.to_owned(), json: json.to_owned() };
    notes.actions[0].parameters = vec![parameter("stationType", "\"floor\""), parameter("height", "0.1")];
    notes.actions[0].required = false;
    rig.daemon.notes.insert(0, notes);
    rig.daemon.ask_for("pick", &[("gently", "true"), ("height", "1.5"), ("lhd", "2"), ("loadId", "007")]);
    assert_eq!(outcome(&mut rig), None);
    let [deed] = &rig.vehicle.deeds[..] else { panic!("{:?}", rig.deeds()) };
    let pairs = deed["actionParameters"].as_array().unwrap().iter().map(|it| format!("{}={}", it["key"], it["value"]));
    let wanted = r#""stationType"="floor" "gently"=true "height"=1.5 "lhd"="2" "loadId"="007""#;
    assert_eq!((Vec::from_iter(pairs).join(" ").as_str(), &deed["blockingType"]), (wanted, &json!("SOFT")));
}

#[test]
fn an_action_that_the_vehicle_knows_only_as_instant_is_sent_so() {
    let mut rig = Rig::new(0);
    let actions = json!([{"actionType": "beep", "actionScopes": ["INSTANT"]}]);
    rig.vehicle.factsheet = Some(json!({"protocolFeatures": {"agvActions": actions}}));
    rig.daemon.ask_for("beep", &[]);
    assert_eq!((outcome(&mut rig), rig.orders().count(), rig.deeds()), (None, 1, vec!["beep"]));
}

#[test]
fn a_failed_or_refused_action_is_reported_with_the_vehicles_words() {
    for stack in [Stack::V2_1, Stack::V3] {
        let mut rig = Rig::of(stack, 0);
        rig.daemon.ask_for("fumble", &[]);
        assert_eq!(outcome(&mut rig).unwrap(), "no pallet");
        rig.vehicle.to_reject = u32::MAX;
        rig.daemon.ask_for("fly", &[]);
        assert_eq!(outcome(&mut rig).unwrap(), "the vehicle does not take it; orderUpdateError");
    }
}

#[test]
fn an_action_is_done_once_through_a_restart_of_the_adapter_at_any_moment() {
    for steps in 0..30 {
        let mut rig = under_way(4);
        rig.finish();
        rig.daemon.ask_for("pick", &[]);
        (0..steps).for_each(|_| rig.step());
        rig.restart_adapter();
        assert_eq!((outcome(&mut rig), rig.actions("cancelOrder"), rig.deeds()), (None, 0, vec!["pick"]), "{steps}");
    }
}

#[test]
fn an_action_that_the_vehicle_has_forgotten_fails_and_is_not_done_again() {
    for restarts_adapter in [false, true] {
        let mut rig = at_work();
        rig.vehicle.reboot();
        if restarts_adapter {
            rig.restart_adapter();
        }
        assert!(outcome(&mut rig).unwrap().contains("no longer knows"));
        assert_eq!(rig.deeds(), ["pick"]);
    }
}

#[test]
fn a_restart_is_noticed_even_if_no_state_has_shown_the_action() {
    let mut rig = Rig::new(0);
    rig.daemon.ask_for("pick", &[]);
    rig.run_until(|rig| rig.daemon.work.action.as_ref().unwrap().begun);
    rig.broker_is_up = false;
    rig.run_until(|rig| !rig.vehicle.deeds.is_empty());
    rig.vehicle.reboot();
    rig.broker_is_up = true;
    assert!(outcome(&mut rig).unwrap().contains("no longer knows"));
    assert_eq!(rig.deeds(), ["pick"]);
}

#[test]
fn a_withdrawn_action_is_finished_if_it_has_begun_and_else_not_sent() {
    let mut rig = at_work();
    rig.daemon.work.action.as_mut().unwrap().withdrawn = true;
    assert_eq!(outcome(&mut rig), None);
    rig.daemon.ask_for("drop", &[]);
    rig.daemon.work.action.as_mut().unwrap().withdrawn = true;
    assert!(outcome(&mut rig).unwrap().contains("withdrawn"));
    assert_eq!(rig.deeds(), ["pick"]);
}

#[test]
fn the_horizon_is_taken_back_for_the_action_at_a_door() {
    let mut rig = under_way(1);
    rig.run(1.0);
    rig.daemon.ask_for("open", &[("door", "cold")]);
    assert_eq!(outcome(&mut rig), None);
    assert_eq!(rig.finish(), [4.0, 0.0]);
    assert_eq!((&outlines(&rig)[1..3], rig.actions("cancelOrder")), (&["1: 1@2", "0: 1@0"].map(String::from)[..], 0));
}

#[test]
fn while_a_blocking_action_runs_there_is_no_cancellation_and_no_motion() {
    let disturbances: [fn(&mut Rig); 4] = [
        |rig| rig.tell(Event::Leave),
        Rig::restart_adapter,
        |rig| rig.daemon.clear(2),
        |rig| (rig.vehicle.cannot_pause, rig.daemon.status.hazards) = (true, vec!["stray".to_owned()]),
    ];
    for (stack, disturb) in [Stack::V2_1, Stack::V3].into_iter().flat_map(|stack| disturbances.map(|it| (stack, it))) {
        let mut rig = Rig::of(stack, 0);
        rig.daemon.notes.insert(1, required("lift", "HARD"));
        rig.daemon.plan(&[1, 2, 3, 4]);
        rig.daemon.clear(2);
        rig.run_until(|rig| !rig.vehicle.deeds.is_empty());
        disturb(&mut rig);
        rig.run(1.8);
        assert!(rig.vehicle.is_at_work());
        assert_eq!((rig.orders().count(), rig.actions("cancelOrder")), (1, 0));
        rig.run(0.5);
        assert!(!rig.vehicle.is_at_work() && rig.deeds() == ["lift"]);
    }
}

#[test]
fn a_vehicle_still_at_work_gets_no_order_though_an_operator_has_said_that_it_is_done() {
    let mut rig = at_work();
    rig.daemon.work.action = None;
    rig.daemon.plan(&[1]);
    rig.daemon.clear(1);
    rig.run(1.8);
    assert_eq!(rig.orders().count(), 2);
    assert_eq!((rig.finish(), rig.actions("cancelOrder")), ([1.0, 0.0], 0));
}

#[test]
fn a_vehicle_charges_at_its_charger_and_stops_before_it_sets_out() {
    let mut rig = Rig::new(0);
    rig.daemon.work.at_charger = true;
    rig.run(100.0);
    assert!(rig.vehicle.charging && rig.actions("startCharging") == 1);
    rig.daemon.work.at_charger = false;
    rig.daemon.plan(&[1]);
    assert_eq!((rig.finish(), rig.orders().count()), ([1.0, 0.0], 1));
}

#[test]
fn a_required_action_is_done_once_by_a_vehicle_that_stops_short_and_tried_again_if_it_fails() {
    let mut rig = Rig::new(0);
    rig.vehicle.stops_short = 0.2;
    rig.daemon.notes = [(1, required("lift", "HARD")), (3, required("fumble", "SOFT"))].into();
    rig.daemon.plan(&[1, 2, 3, 4]);
    rig.daemon.clear(4);
    rig.run_until(|rig| rig.vehicle.position[0] > 1.5);
    rig.vehicle.stops_short = 0.0;
    rig.run(60.0);
    assert_eq!((rig.vehicle.position, &rig.deeds()[..3]), ([3.0, 0.0], &["lift", "fumble", "fumble"][..]));
    assert!(rig.deeds().len() < 10 && rig.dispatcher.hindrance().unwrap().contains("\"fumble\" has failed at (3, 0)"));
}

#[test]
fn an_action_waits_for_as_long_as_somebody_is_in_the_protective_field() {
    let mut rig = Rig::new(0);
    rig.run(1.0);
    let mut state = rig.vehicle.state();
    state["safetyState"]["fieldViolation"] = json!(true);
    rig.broker_is_up = false;
    rig.daemon.ask_for("pick", &[]);
    for _ in 0..20 {
        rig.hear(Topic::State, &state);
        rig.run(1.0);
    }
    rig.broker_is_up = true;
    assert_eq!((outcome(&mut rig), rig.orders().count()), (None, 2));
}
