//! How the versions, and three open vehicle stacks, differ in what they say and what they can bear.

use giveway_adapter::Call;
use serde_json::{Value, json};

use super::rig::Rig;
use super::vehicle::{error, list};
use super::{outlines, required, under_way_as};
use crate::dispatch::Topic;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Stack {
    V2_0,
    #[default]
    V2_1,
    V3,
    InOrbit,
    Isaac,
    Coaty,
}

pub const STACKS: [Stack; 6] = [Stack::V2_0, Stack::V2_1, Stack::V3, Stack::InOrbit, Stack::Isaac, Stack::Coaty];

impl Stack {
    pub fn prefix(self) -> &'static str {
        match self {
            Self::V3 => "vda5050/v3",
            Self::InOrbit => "uagv/v1",
            _ => "uagv/v2",
        }
    }

    fn version(self) -> &'static str {
        match self {
            Self::V2_1 => "2.1.0",
            Self::V3 => "3.0.0",
            _ => "2.0.0",
        }
    }

    pub fn connection(self) -> Value {
        let timestamp = if self == Self::Isaac { "2026-01-01T00:00:00.000" } else { "2026-01-01T00:00:00.00Z" };
        json!({"version": self.version(), "timestamp": timestamp, "connectionState": "ONLINE"})
    }

    /// In steps.
    pub fn state_interval(self) -> u128 {
        match self {
            Self::Isaac => 10,
            Self::InOrbit => 50,
            _ => 300,
        }
    }

    pub fn reword(self, mut state: Value) -> Value {
        let mut take = |key: &str| state.as_object_mut().unwrap().remove(key).unwrap();
        if self == Self::V3 {
            let (mut position, battery) = (take("agvPosition"), take("batteryState"));
            if let Some(fields) = position.as_object_mut() {
                fields.remove("positionInitialized");
                fields.insert("localized".to_owned(), true.into());
            }
            state["mobileRobotPosition"] = position;
            state["powerSupply"] = json!({"stateOfCharge": battery["batteryCharge"], "charging": battery["charging"]});
            state["safetyState"] = json!({"activeEmergencyStop": "NONE", "fieldViolation": false});
        } else {
            let commands = take("instantActionStates");
            state["actionStates"].as_array_mut().unwrap().extend_from_slice(list(&commands));
        }
        state["version"] = json!(self.version());
        if self == Self::InOrbit {
            state["informations"] = json!([]);
        } else if self == Self::Isaac {
            state["version"] = json!("");
            state["newBaseRequested"] = json!(false);
            state["driving"] = json!(state["orderId"] != "");
            state["agvPosition"]["mapId"] = json!("");
        }
        state
    }

    /// Fails on what would stop the stack from listening, or make it drop or misread the message.
    pub fn check(self, message: &Value) {
        let has = |key: &str| message.to_string().contains(&format!("\"{key}\":"));
        let nodes = list(&message["nodes"]);
        let parameters =
            nodes.iter().flat_map(|node| list(&node["actions"])).flat_map(|it| list(&it["actionParameters"]));
        if matches!(self, Self::InOrbit | Self::Isaac) {
            assert!(
                !["allowedDeviationXy", "actionName", "orientationType", "trajectory"].into_iter().any(has),
                "{message}"
            );
            assert!(
                nodes.iter().all(|node| node["nodePosition"]["theta"].is_f64() && node["released"] == true),
                "{message}"
            );
            assert!(parameters.into_iter().all(|parameter| parameter["value"].is_string()), "{message}");
        }
        assert!(message[if self == Self::Isaac { "actions" } else { "instantActions" }].is_null(), "{message}");
        if self == Self::V3 {
            assert!(list(&message["actions"]).iter().all(|action| action["blockingType"] == "NONE"), "{message}");
        } else if message["orderUpdateId"].as_u64().is_some_and(|update| update > 0) {
            assert!(self != Self::Isaac && list(&nodes[0]["actions"]).is_empty(), "{message}");
        }
        if self == Self::Coaty {
            assert_eq!(message["version"], self.version());
            assert!(message["orderUpdateId"] != 0 || nodes[0]["nodePosition"]["theta"].is_null(), "{message}");
        }
    }
}

#[test]
fn each_stack_is_told_by_what_it_sends_and_does_a_job_past_a_required_action() {
    for stack in STACKS {
        let mut rig = Rig::of(stack, 0);
        rig.daemon.notes.insert(2, required("honk", "HARD"));
        rig.daemon.plan(&[1, 2, 3, 13]);
        while !rig.daemon.is_done() {
            rig.daemon.clear(1);
            rig.run(0.7);
        }
        rig.daemon.ask_for("pick", &[("height", "0.5")]);
        rig.run_until(|rig| rig.daemon.outcomes == [None]);
        rig.daemon.plan(&[3]);
        assert_eq!(rig.finish(), [3.0, 0.0], "{stack:?}");
        assert_eq!(rig.deeds(), ["honk", "pick"], "{stack:?}");
        assert_eq!(rig.actions("cancelOrder"), 0, "{stack:?}");
    }
}

#[test]
fn isaac_hears_nothing_before_it_has_spoken_however_long_that_takes() {
    let mut rig = Rig::of(Stack::Isaac, 0);
    rig.broker_is_up = false;
    rig.run(60.0);
    assert_eq!(rig.sent, [Value::Null; 0]);
}

#[test]
fn isaac_gets_no_copy_of_an_order_for_a_state_that_was_merely_late() {
    let mut rig = Rig::of(Stack::Isaac, 0);
    rig.daemon.plan(&[1]);
    rig.daemon.clear(1);
    rig.run_until(|rig| rig.orders().count() == 1);
    let late = rig.vehicle.state();
    rig.broker_is_up = false;
    rig.run(3.0);
    rig.hear(Topic::State, &late);
    assert_eq!(rig.orders().count(), 1);
}

#[test]
fn isaac_is_cancelled_for_a_hazard_and_driven_on_after_that_and_after_its_own_failure() {
    let mut rig = under_way_as(Stack::Isaac, 4);
    rig.daemon.status.hazards.push("stray".to_owned());
    rig.run(10.0);
    assert!(rig.vehicle.position[0] < 0.8 && rig.actions("startPause") == 0);
    rig.daemon.status.hazards.clear();
    rig.run_until(|rig| rig.vehicle.position[0] > 2.5);
    (rig.vehicle.cancelled, rig.vehicle.errors) = (true, vec![error("", "FATAL", &[])]);
    assert_eq!(rig.finish(), [4.0, 0.0]);
}

#[test]
fn a_vehicle_that_would_drive_the_horizon_can_be_sent_only_the_base() {
    let mut rig = Rig::new(0);
    rig.options.base_only = true;
    rig.restart_adapter();
    rig.daemon.plan(&[1, 2, 3]);
    rig.daemon.clear(2);
    rig.run_until(|rig| rig.vehicle.position[0] > 0.5);
    rig.finish();
    assert_eq!(outlines(&rig), ["0: 0@0 1@2 2@4", "1: 2@4 3@6"]);
}

#[test]
fn an_error_in_place_of_an_action_state_answers_a_cancellation() {
    for names_action in [true, false] {
        let mut rig = Rig::of(Stack::Coaty, 0);
        rig.vehicle.to_reject = 1;
        rig.daemon.plan(&[1]);
        rig.daemon.clear(1);
        rig.run_until(|rig| rig.actions("cancelOrder") == 1);
        if !names_action {
            rig.broker_is_up = false;
            rig.run(1.5);
            rig.vehicle.errors = vec![error("noOrderToCancel", "WARNING", &[])];
            rig.hear(Topic::State, &rig.vehicle.state());
            assert_eq!(rig.orders().count(), 2);
            rig.broker_is_up = true;
        }
        assert_eq!(rig.finish(), [1.0, 0.0]);
    }
}

#[test]
fn a_vehicle_that_stops_short_gets_no_order_twice_and_frees_no_space_that_it_covers() {
    for stack in STACKS {
        let mut rig = Rig::of(stack, 0);
        rig.vehicle.stops_short = 0.2;
        rig.daemon.plan(&[1, 2, 3]);
        for _ in 0..3 {
            rig.daemon.clear(1);
            rig.run(40.0);
        }
        assert_eq!((rig.orders().count(), rig.daemon.cleared_nodes()), (3, vec![2, 3]), "{stack:?}");
        let why = rig.dispatcher.hindrance().unwrap();
        assert!(why.contains("stopped 0.20 m short of (3, 0)") && why.contains("--tolerance 0.25"), "{why}");
        rig.options.tolerance = 0.25;
        rig.restart_adapter();
        rig.finish();
        assert!(!rig.calls.iter().any(|call| matches!(call, Call::OffRoute(_))));
    }
}

#[test]
fn a_navigation_that_inorbit_gives_up_and_calls_an_arrival_is_tried_again() {
    let mut rig = Rig::of(Stack::InOrbit, 0);
    rig.vehicle.stops_short = 0.8;
    rig.daemon.plan(&[1]);
    rig.daemon.clear(1);
    rig.run_until(|rig| rig.orders().count() == 3);
    rig.vehicle.stops_short = 0.0;
    assert_eq!(rig.finish(), [1.0, 0.0]);
}

#[test]
fn version_3_has_its_own_names_levels_and_modes() {
    let mut rig = under_way_as(Stack::V3, 4);
    let ellipse = json!({"a": 0.05, "b": 0.05, "theta": 0.0});
    assert_eq!(rig.orders().next().unwrap()["nodes"][1]["nodePosition"]["allowedDeviationXY"], ellipse);

    (rig.vehicle.errors, rig.vehicle.has_news) = (vec![error("LOW_BATTERY", "URGENT", &[])], true);
    rig.run(0.5);
    assert_eq!(rig.actions("cancelOrder"), 0);
    (rig.vehicle.errors, rig.vehicle.has_news) = (vec![error("NODE_UNREACHABLE", "CRITICAL", &[])], true);
    let first = rig.vehicle.order_id.clone();
    rig.run_until(|rig| rig.vehicle.order_id != first);
    let cancel = rig.sent.iter().flat_map(|it| list(&it["actions"])).find(|it| it["actionType"] == "cancelOrder");
    assert_eq!(cancel.unwrap()["actionParameters"], json!([{"key": "orderId", "value": first}]));

    for mode in ["INTERVENED", "MANUAL", "STARTUP"] {
        (rig.vehicle.mode, rig.vehicle.has_news) = (Some(mode), true);
        rig.run(0.1);
        let asked = rig.actions("stateRequest");
        rig.run(100.0);
        assert!(rig.vehicle.nodes.is_empty() && rig.actions("stateRequest") == asked, "{mode}");
    }
    (rig.vehicle.mode, rig.vehicle.has_news) = (None, true);
    assert_eq!(rig.finish(), [4.0, 0.0]);

    (0..40).for_each(|number| rig.vehicle.act(&format!("panel-{number}"), "stateRequest"));
    rig.run(1.0);
    assert!(rig.vehicle.commands.len() < 5);
}
