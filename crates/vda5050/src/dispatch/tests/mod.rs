//! One situation to a test. `faults` mixes them at random.

mod actions;
mod changes;
mod faults;
mod layout;
mod rig;
mod stacks;
mod vehicle;

use giveway_adapter::{Answer, Call, News};
use giveway_api::robot::{LayoutAction, NodeNotes, Place, Point};
use serde_json::{Value, json};

use self::rig::Rig;
use self::stacks::Stack;
use super::{Event, Topic};

/// A vehicle halfway along the first of four lanes to the east, of which `cleared` are cleared.
fn under_way(cleared: u32) -> Rig {
    under_way_as(Stack::V2_1, cleared)
}

fn under_way_as(stack: Stack, cleared: u32) -> Rig {
    let mut rig = Rig::of(stack, 0);
    rig.daemon.plan(&[1, 2, 3, 4]);
    rig.daemon.clear(cleared);
    rig.run_until(|rig| rig.vehicle.position[0] > 0.45);
    rig
}

fn required(kind: &str, blocking_type: &str) -> NodeNotes {
    let (r#type, blocking_type) = (kind.to_owned(), blocking_type.to_owned());
    let actions = vec![LayoutAction { r#type, blocking_type, required: true, parameters: Vec::new() }];
    NodeNotes { actions, ..NodeNotes::default() }
}

/// The update id, then each node's index and sequence id. Those of the horizon are in brackets.
fn outline(order: &Value) -> String {
    let nodes = order["nodes"].as_array().unwrap().iter().map(|node| {
        let name = format!("{}@{}", node["nodeId"].as_str().unwrap().trim_start_matches("node-"), node["sequenceId"]);
        if node["released"] == true { name } else { format!("({name})") }
    });
    format!("{}: {}", order["orderUpdateId"], nodes.collect::<Vec<_>>().join(" "))
}

fn outlines(rig: &Rig) -> Vec<String> {
    rig.orders().map(outline).collect()
}

#[test]
fn the_cleared_moves_are_the_base_and_updates_stitch_at_its_end() {
    let mut rig = under_way(2);
    rig.daemon.clear(1);
    rig.run(10.0);
    assert_eq!(rig.vehicle.position, [3.0, 0.0]);
    assert_eq!(rig.finish(), [4.0, 0.0]);
    assert_eq!(outlines(&rig), ["0: 0@0 1@2 2@4 (3@6) (4@8)", "1: 2@4 3@6 (4@8)", "2: 3@6 4@8"]);
    assert_eq!(rig.calls, [3, 6, 9, 12].map(Call::Reached));
}

#[test]
fn a_new_goal_replaces_the_horizon_and_a_cancelled_one_deletes_it() {
    let mut rig = under_way(2);
    rig.daemon.plan(&[12]);
    rig.run(0.5);
    rig.daemon.plan(&[]);
    assert_eq!(rig.finish(), [2.0, 0.0]);
    assert_eq!(outlines(&rig)[1..], ["1: 2@4 (12@6)", "2: 2@4"]);
    assert_eq!(rig.actions("cancelOrder"), 0);
}

#[test]
fn a_lost_update_is_sent_again_before_any_later_one() {
    let mut rig = under_way(1);
    rig.loss = 1.0;
    rig.daemon.clear(1);
    rig.step();
    rig.loss = 0.0;
    assert_eq!(rig.finish(), [4.0, 0.0]);
    assert_eq!(outlines(&rig)[1..], ["1: 1@2 2@4 (3@6) (4@8)", "1: 1@2 2@4 (3@6) (4@8)", "2: 2@4 3@6 4@8"]);
    assert!(rig.orders().map(|order| &order["headerId"]).eq(&[0, 1, 2, 3]));
}

#[test]
fn a_rejected_update_ends_the_order_and_a_new_one_begins_where_the_vehicle_stopped() {
    let mut rig = under_way(2);
    rig.vehicle.to_reject = 1;
    assert_eq!(rig.finish(), [4.0, 0.0]);
    let [first, _, second] = rig.orders().collect::<Vec<_>>()[..] else { panic!("{:?}", outlines(&rig)) };
    assert_ne!(first["orderId"], second["orderId"]);
    assert!((0.5..0.9).contains(&vehicle::place(&second["nodes"][0])[0]));
    assert_eq!(rig.actions("cancelOrder"), 1);
}

#[test]
fn a_vehicle_that_rejects_everything_is_asked_ever_more_rarely() {
    let mut rig = Rig::new(0);
    rig.vehicle.to_reject = u32::MAX;
    rig.daemon.plan(&[1]);
    rig.daemon.clear(1);
    rig.run(120.0);
    assert_eq!(rig.orders().count(), 9);
}

#[test]
fn the_last_node_of_an_earlier_order_is_no_progress() {
    let mut rig = Rig::new(0);
    rig.daemon.plan(&[1, 2]);
    rig.finish();
    rig.run(1.0);
    // This order too has node 2 at sequence id 4.
    rig.vehicle.paused = true;
    rig.daemon.plan(&[3, 2]);
    rig.daemon.clear(2);
    rig.run(5.0);
    assert_eq!(rig.daemon.cleared_nodes(), [2, 3, 2]);
    rig.vehicle.paused = false;
    assert_eq!(rig.finish(), [2.0, 0.0]);
}

#[test]
fn a_route_back_to_its_start_is_driven_once_if_only_its_end_is_heard_of() {
    let mut rig = Rig::new(0);
    rig.daemon.plan(&[1, 0]);
    rig.daemon.clear(2);
    rig.run_until(|rig| rig.vehicle.position[0] > 0.45);
    rig.broker_is_up = false;
    rig.run(2.0);
    rig.broker_is_up = true;
    assert_eq!((rig.finish(), rig.orders().count()), ([0.0, 0.0], 1));
}

#[test]
fn a_node_is_not_passed_while_the_position_says_otherwise() {
    let mut rig = under_way(2);
    let mut state = rig.vehicle.state();
    (state["lastNodeId"], state["lastNodeSequenceId"]) = (json!("node-1"), json!(2));
    state["nodeStates"] = json!([{"sequenceId": 4}]);
    rig.hear(Topic::State, &state);
    rig.step();
    assert_eq!(rig.calls, []);
}

#[test]
fn a_vehicle_that_is_offline_keeps_its_space_and_gets_nothing_more() {
    let mut rig = under_way(2);
    rig.broker_is_up = false;
    rig.hear(Topic::Connection, &json!({"connectionState": "CONNECTIONBROKEN"}));
    rig.daemon.clear(2);
    rig.run(60.0);
    assert_eq!((rig.orders().count(), rig.daemon.cleared_nodes()), (1, vec![0, 1, 2, 3, 4]));
    let why = "no word from the vehicle on uagv/v2/maker/one/state: it is CONNECTIONBROKEN";
    assert_eq!(rig.dispatcher.hindrance(), Some(why));
    rig.set_broker(true);
    assert_eq!(rig.finish(), [4.0, 0.0]);
    assert_eq!(rig.actions("cancelOrder"), 0);
}

#[test]
fn a_restart_of_the_vehicle_or_the_adapter_is_driven_on_from() {
    for restart in [|rig: &mut Rig| rig.vehicle.reboot(), Rig::restart_adapter] {
        let mut rig = under_way(2);
        restart(&mut rig);
        assert_eq!(rig.finish(), [4.0, 0.0]);
        let ids: Vec<_> = rig.orders().map(|order| &order["orderId"]).collect();
        assert!(ids[1] != ids[0] && ids[1..].iter().all(|id| *id == ids[1]), "{ids:?}");
    }
}

#[test]
fn a_hazard_stops_the_vehicle_at_once_and_for_as_long_as_it_lasts() {
    for (cannot_pause, restarts) in [(false, false), (false, true), (true, false)] {
        let mut rig = under_way(4);
        rig.vehicle.cannot_pause = cannot_pause;
        rig.daemon.status.hazards.push("stray".to_owned());
        rig.run(5.0);
        if restarts {
            rig.restart_adapter();
        }
        rig.run(30.0);
        assert!(rig.vehicle.position[0] < 0.8);
        rig.daemon.status.hazards.clear();
        assert_eq!(rig.finish(), [4.0, 0.0]);
    }
}

#[test]
fn a_pause_that_a_person_began_is_not_lifted() {
    let mut rig = under_way(4);
    rig.vehicle.act("panel", "startPause");
    rig.step();
    rig.daemon.status.hazards.push("stray".to_owned());
    rig.run(2.0);
    rig.daemon.status.hazards.clear();
    rig.run(10.0);
    assert!(rig.vehicle.paused);
}

#[test]
fn a_cancellation_by_somebody_else_gives_up_the_goal_until_there_is_another() {
    let mut rig = under_way(2);
    rig.vehicle.act("panel", "cancelOrder");
    rig.run(60.0);
    assert_eq!((rig.orders().count(), &rig.calls[..]), (1, &[Call::Cancel("first".to_owned())][..]));
    rig.daemon.status.request_id = "second".to_owned();
    rig.daemon.plan(&[12]);
    assert_eq!(rig.finish(), [2.0, 1.0]);
}

#[test]
fn a_vehicle_that_strays_is_stopped_reported_and_taken_back_on_a_node() {
    let mut rig = under_way(4);
    rig.displaced = true;
    (rig.vehicle.position, rig.vehicle.has_news) = ([0.5, 0.6], true);
    rig.run(5.0);
    let [x, y] = rig.vehicle.position;
    assert!(y > 0.4 && rig.vehicle.nodes.is_empty());
    assert_eq!(rig.daemon.obstacle, Some(Point { x, y }));
    assert!(rig.dispatcher.hindrance().unwrap().contains("bring it to a node"));

    (rig.vehicle.mode, rig.vehicle.position, rig.vehicle.has_news) = (Some("MANUAL"), [3.0, 2.05], true);
    rig.run(5.0);
    assert_eq!(rig.daemon.obstacle, Some(Point { x: 3.0, y: 2.05 }));
    (rig.vehicle.mode, rig.vehicle.has_news) = (None, true);
    rig.calls.clear();
    rig.run(2.0);
    let relocated = Call::Relocated(Place::point(3.0, 2.0), None);
    assert_eq!(rig.calls, [Call::FindNode(Place::near(3.0, 2.05)), relocated.clone(), relocated]);
    rig.daemon.agree_on_place();
    rig.daemon.plan(&[24]);
    assert_eq!(rig.finish(), [4.0, 2.0]);
}

#[test]
fn the_moves_are_not_given_up_while_an_order_may_be_on_its_way() {
    let mut rig = Rig::new(0);
    rig.run(1.0);
    rig.delay = 1.0;
    rig.daemon.plan(&[1]);
    rig.daemon.clear(1);
    rig.step();
    let mut astray = rig.vehicle.state();
    astray["agvPosition"]["y"] = json!(0.5);
    rig.hear(Topic::State, &astray);
    assert_eq!(rig.dispatcher.hindrance(), Some("waiting for the vehicle to finish cancelOrder"));
    rig.delay = 0.0;
    assert_eq!(rig.finish(), [1.0, 0.0]);
}

#[test]
fn no_order_is_given_on_moves_that_may_have_been_given_up() {
    let mut rig = Rig::new(0);
    rig.run(1.0);
    let (home, mut astray) = (rig.vehicle.state(), rig.vehicle.state());
    astray["agvPosition"]["y"] = json!(0.5);
    rig.daemon.plan(&[1]);
    rig.daemon.clear(1);
    rig.hear(Topic::State, &astray);
    rig.hear_daemon();
    rig.hear(Topic::State, &home);
    rig.tell(Event::Daemon(News::Answer(Answer::Lost)));
    assert_eq!(rig.orders().count(), 0);
}

#[test]
fn an_order_is_cancelled_when_an_operator_has_voided_its_moves() {
    let mut rig = under_way(2);
    rig.daemon.status.route.as_mut().unwrap().cleared = 0;
    rig.daemon.plan(&[10, 20]);
    rig.daemon.clear(2);
    rig.hear_daemon();
    assert_eq!(rig.actions("cancelOrder"), 1);
}

#[test]
fn a_vehicle_that_is_not_ready_gets_no_order_and_the_reason_is_given() {
    let cases = [
        ("/operatingMode", json!("SERVICE"), "SERVICE mode"),
        ("/agvPosition/positionInitialized", json!(false), "not initialized"),
        ("/agvPosition/mapId", json!("cellar"), "another map"),
        ("/agvPosition", Value::Null, "neither a position nor a node"),
        ("/errors", json!([{"errorType": "motor\n", "errorLevel": "FATAL"}]), "fatal error: motor\\n"),
        ("/version", json!("1.1.0"), "not 2.0, 2.1 or 3.0"),
        ("/safetyState/eStop", json!("REMOTE"), "emergency stop is on (REMOTE)"),
        ("/nodeStates", json!(7), "cannot be read"),
    ];
    for (field, value, reason) in cases {
        let mut rig = Rig::new(0);
        rig.options.map_id = Some("hall".to_owned());
        rig.restart_adapter();
        rig.daemon.plan(&[1]);
        rig.daemon.clear(1);
        let mut state = rig.vehicle.state();
        *state.pointer_mut(field).unwrap() = value;
        rig.hear_daemon();
        rig.hear(Topic::State, &state);
        assert!(rig.dispatcher.hindrance().unwrap().contains(reason), "{field}: {:?}", rig.dispatcher.hindrance());
        assert_eq!(rig.orders().count(), 0);
        assert_eq!(rig.finish(), [1.0, 0.0]);
    }
}

#[test]
fn a_vehicle_of_2_0_gets_both_spellings_and_lanes_keep_their_limits_and_labels() {
    let mut rig = Rig::of(Stack::V2_0, 0);
    rig.daemon.plan(&[1]);
    let step = &mut rig.daemon.status.route.as_mut().unwrap().moves[0];
    (step.speed_limit, step.to.as_mut().unwrap().label) = (Some(0.3), "dock".to_owned());
    rig.finish();
    rig.run(5.0);
    let order = rig.orders().next().unwrap();
    assert_eq!([&order["version"], &order["timestamp"]], ["2.0.0", "1970-01-01T00:00:01.70Z"]);
    assert_eq!((&order["nodes"][1]["nodeId"], &order["edges"][0]["maxSpeed"]), (&json!("dock"), &json!(0.3)));
    let position = json!({"x": 1.0, "y": 0.0, "mapId": "hall", "allowedDeviationXY": 0.05, "allowedDeviationXy": 0.05});
    assert_eq!(order["nodes"][1]["nodePosition"], position);
    assert_eq!(rig.sent.last().unwrap()["actions"][0]["actionName"], "stateRequest");
}

#[test]
fn an_adapter_that_leaves_stops_its_vehicle_first() {
    let mut rig = under_way(4);
    rig.tell(Event::Leave);
    assert!(!rig.dispatcher.has_left());
    rig.run(5.0);
    assert!(rig.dispatcher.has_left() && rig.vehicle.nodes.is_empty() && rig.vehicle.position[0] < 0.7);
}

#[test]
fn an_idle_vehicle_that_reports_as_it_should_is_soon_left_in_peace() {
    let mut rig = Rig::new(0);
    rig.run(100.0);
    let asked = rig.actions("stateRequest");
    rig.run(300.0);
    assert_eq!(rig.actions("stateRequest"), asked);
}

#[test]
fn somebody_elses_order_is_left_alone_and_its_vehicle_is_off_its_route() {
    for is_under_way in [false, true] {
        let mut rig = if is_under_way { under_way(2) } else { Rig::new(0) };
        rig.run(0.5);
        rig.displaced = true;
        let node = json!({"nodeId": "far", "sequenceId": 0, "released": true, "nodePosition": {"x": 5.0, "y": 4.0}});
        (rig.vehicle.order_id, rig.vehicle.nodes, rig.vehicle.has_news) = ("theirs".to_owned(), [node].into(), true);
        rig.run(0.4);
        assert!(rig.daemon.obstacle.is_some());
        rig.run(3.0);
        assert!(rig.dispatcher.hindrance().unwrap().contains("somebody else's order"));
        let Point { x, y } = rig.daemon.obstacle.unwrap();
        assert!(vehicle::apart([x, y], rig.vehicle.position) < 1.3 && !rig.daemon.agree_on_place());
        rig.run(6.0);
        assert!(rig.daemon.agree_on_place());
        assert_eq!((rig.daemon.cleared_nodes(), rig.actions("cancelOrder")), (vec![45], 0));
    }
}

#[test]
fn a_vehicle_with_no_position_is_found_again_by_its_node() {
    let mut rig = Rig::new(0);
    rig.displaced = true;
    (rig.vehicle.follows_line, rig.vehicle.last_node.0) = (true, "node-21".to_owned());
    rig.run(5.0);
    assert!(rig.daemon.agree_on_place());
    assert_eq!(rig.daemon.cleared_nodes(), [21]);
}

#[test]
fn the_vehicles_condition_is_put_in_words() {
    for stack in [Stack::V2_1, Stack::V3] {
        let mut rig = Rig::of(stack, 0);
        let mut state = rig.vehicle.state();
        state["loads"] = json!([{"loadId": "P17", "loadType": "EPAL"}, {}]);
        state["safetyState"]["fieldViolation"] = json!(true);
        state["errors"] = json!([{"errorType": "lidar", "errorLevel": "WARNING", "errorDescription": "dusty"}]);
        rig.hear(Topic::State, &state);
        let bulletin = rig.dispatcher.bulletin(None);
        let facts: Vec<_> = bulletin.facts.iter().map(|(_, text)| text.as_str()).collect();
        let field = "something is in its protective field";
        assert_eq!(facts[..4], ["AUTOMATIC", field, "EPAL P17, a load", "WARNING lidar \"dusty\""]);
        assert_eq!(bulletin.battery, Some(64.0));
    }
}
