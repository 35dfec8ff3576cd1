//! A vehicle that drives straight from node to node, turns at once, and takes a while over any action.

use std::collections::VecDeque;

use serde::Deserialize;
use serde_json::{Value, json};

use super::Simulation;
use crate::Version;

const ACTION_SECONDS: f64 = 1.0;
/// Percent for each metre driven, and for each second of charging.
const DRAIN: f64 = 0.05;
const CHARGE: f64 = 2.0;
const LISTED_COMMANDS: usize = 50;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Order {
    order_id: String,
    order_update_id: u64,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

#[derive(Deserialize)]
pub(super) struct InstantActions {
    actions: Vec<Action>,
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Node {
    node_id: String,
    sequence_id: u64,
    released: bool,
    node_position: Position,
    actions: Vec<Action>,
}

#[derive(Clone, Deserialize)]
struct Position {
    x: f64,
    y: f64,
    theta: Option<f64>,
    #[serde(default, rename = "allowedDeviationXY")]
    deviation: Value,
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Edge {
    edge_id: String,
    #[serde(alias = "maximumSpeed")]
    max_speed: Option<f64>,
    actions: Vec<Action>,
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Action {
    action_id: String,
    action_type: String,
}

pub(super) struct Vehicle<'a> {
    kind: &'a Simulation,
    pub position: [f64; 2],
    heading: f64,
    battery: f64,
    is_charging: bool,
    is_paused: bool,
    is_loaded: bool,
    order: (String, u64),
    is_cancelled: bool,
    last_node: (String, u64),
    /// Each with the edge that leads to it.
    ahead: VecDeque<(Option<Edge>, Node)>,
    /// Those of the order and the instant ones, each with its status.
    actions: Vec<(Action, &'static str)>,
    commands: VecDeque<(Action, &'static str)>,
    /// The ids of the last node's actions that have not ended, and the seconds spent on the first.
    chores: VecDeque<String>,
    toil: f64,
    error: Option<Value>,
    pub has_news: bool,
    pub owes_factsheet: bool,
}

impl<'a> Vehicle<'a> {
    pub fn new(kind: &'a Simulation) -> Self {
        Self {
            kind,
            position: kind.position,
            heading: 0.0,
            battery: kind.battery,
            is_charging: false,
            is_paused: false,
            is_loaded: false,
            order: Default::default(),
            is_cancelled: false,
            last_node: Default::default(),
            ahead: VecDeque::new(),
            actions: Vec::new(),
            commands: VecDeque::new(),
            chores: VecDeque::new(),
            toil: 0.0,
            error: None,
            has_news: false,
            owes_factsheet: false,
        }
    }

    pub fn is_driving(&self) -> bool {
        !self.is_paused && self.chores.is_empty() && self.ahead.front().is_some_and(|(_, node)| node.released)
    }

    pub fn take_order(&mut self, order: serde_json::Result<Order>) {
        self.has_news = true;
        let Order { order_id, order_update_id, nodes, edges } = match order {
            Ok(order) if order.nodes.len() == order.edges.len() + 1 => order,
            _ => return self.complain(["validationError", "VALIDATION_FAILURE"], &[]),
        };
        let (is_new, first) = (order_id != self.order.0, &nodes[0]);
        let base_end =
            self.ahead.iter().rfind(|(_, node)| node.released).map(|(_, node)| (&node.node_id, node.sequence_id));
        let Position { x, y, deviation, .. } = &first.node_position;
        let reach = deviation.as_f64().or(deviation["b"].as_f64()).unwrap_or(0.0);
        let refusal = match is_new {
            true if !self.is_idle() => Some(["orderError", "OTHER_ORDER_ACTIVE"]),
            true if (x - self.position[0]).hypot(y - self.position[1]) > reach + 1e-9 => {
                Some(["noRouteError", "START_NODE_OUT_OF_RANGE"])
            }
            true => None,
            false if order_update_id == self.order.1 => return,
            false if self.is_cancelled => Some(["orderUpdateError", "ORDER_UPDATE_FOLLOWING_CANCEL"]),
            false => {
                let stitches =
                    base_end.unwrap_or((&self.last_node.0, self.last_node.1)) == (&first.node_id, first.sequence_id);
                (order_update_id < self.order.1 || !stitches).then_some(["orderUpdateError", "OUTDATED_ORDER_UPDATE"])
            }
        };
        if let Some(kinds) = refusal {
            return self.complain(kinds, &[("orderId", order_id), ("orderUpdateId", order_update_id.to_string())]);
        }
        self.actions.retain(|_| !is_new);
        self.ahead.retain(|(_, node)| node.released);
        let legs = [None].into_iter().chain(edges.into_iter().map(Some)).zip(nodes).skip(usize::from(!is_new));
        for (edge, node) in legs {
            let actions = edge.iter().flat_map(|edge| &edge.actions).chain(&node.actions).filter(|_| node.released);
            self.actions.extend(actions.map(|action| (action.clone(), "WAITING")));
            self.ahead.push_back((edge, node));
        }
        (self.order, self.is_cancelled, self.error) = ((order_id, order_update_id), false, None);
        if is_new {
            self.pass_node();
        }
    }

    pub fn take_instant_actions(&mut self, message: serde_json::Result<InstantActions>) {
        self.has_news = true;
        let Ok(InstantActions { actions }) = message else {
            return self.complain(["validationError", "VALIDATION_FAILURE"], &[]);
        };
        for action in actions {
            let mut status = "FINISHED";
            match action.action_type.as_str() {
                "cancelOrder" if self.is_idle() => {
                    status = "FAILED";
                    self.complain(["noOrderToCancel", "NO_ORDER_TO_CANCEL"], &[("actionId", action.action_id.clone())]);
                }
                "cancelOrder" => {
                    (self.ahead, self.chores, self.toil, self.is_cancelled) =
                        (VecDeque::new(), VecDeque::new(), 0.0, true);
                    self.actions.iter_mut().filter(|(_, status)| *status != "FINISHED").for_each(|it| it.1 = "FAILED");
                }
                kind @ ("startPause" | "stopPause") => self.is_paused = kind == "startPause",
                kind @ ("startCharging" | "stopCharging") => self.is_charging = kind == "startCharging",
                "factsheetRequest" => self.owes_factsheet = true,
                "clearInstantActions" => self.commands.clear(),
                "stateRequest" => {}
                _ => status = "FAILED",
            }
            self.commands.push_back((action, status));
            self.commands.drain(..self.commands.len().saturating_sub(LISTED_COMMANDS));
        }
    }

    pub fn live(&mut self, seconds: f64) {
        if self.is_charging {
            self.battery = (self.battery + CHARGE * seconds).min(100.0);
        }
        if self.is_driving() {
            self.drive(seconds);
        } else if let Some(id) = self.chores.front().filter(|_| !self.is_paused).cloned() {
            self.toil += seconds;
            let is_done = self.toil >= ACTION_SECONDS;
            self.set_status(&id, if is_done { "FINISHED" } else { "RUNNING" });
            if is_done {
                self.chores.pop_front();
                self.toil = 0.0;
            }
        }
    }

    fn drive(&mut self, seconds: f64) {
        let (edge, node) = self.ahead[0].clone();
        edge.iter().flat_map(|edge| &edge.actions).for_each(|action| self.set_status(&action.action_id, "RUNNING"));
        let speed = edge.and_then(|edge| edge.max_speed).map_or(self.kind.speed, |limit| limit.min(self.kind.speed));
        let (dx, dy) = (node.node_position.x - self.position[0], node.node_position.y - self.position[1]);
        let (left, step) = (dx.hypot(dy), speed * seconds);
        (self.battery, self.is_charging) = ((self.battery - DRAIN * step.min(left)).max(1.0), false);
        if left > step {
            self.position = [self.position[0] + dx * step / left, self.position[1] + dy * step / left];
            self.heading = dy.atan2(dx);
        } else {
            self.position = [node.node_position.x, node.node_position.y];
            self.pass_node();
        }
    }

    fn pass_node(&mut self) {
        let Some((edge, node)) = self.ahead.pop_front() else { return };
        edge.iter().flat_map(|edge| &edge.actions).for_each(|action| self.set_status(&action.action_id, "FINISHED"));
        self.heading = node.node_position.theta.unwrap_or(self.heading);
        self.chores.extend(node.actions.into_iter().map(|action| action.action_id));
        (self.last_node, self.has_news) = ((node.node_id, node.sequence_id), true);
    }

    fn set_status(&mut self, id: &str, status: &'static str) {
        for (action, listed) in
            self.actions.iter_mut().filter(|(action, listed)| action.action_id == id && *listed != status)
        {
            (*listed, self.has_news) = (status, true);
            if status == "FINISHED" && ["pick", "drop"].contains(&action.action_type.as_str()) {
                self.is_loaded = action.action_type == "pick";
            }
        }
    }

    fn is_idle(&self) -> bool {
        self.ahead.is_empty() && self.chores.is_empty()
    }

    /// The name before 3.0, or the one since.
    fn named(&self, names: [&'static str; 2]) -> &'static str {
        names[usize::from(self.kind.version == Version::V3_0)]
    }

    fn complain(&mut self, kinds: [&'static str; 2], references: &[(&str, String)]) {
        let references = references.iter().map(|(key, value)| json!({"referenceKey": key, "referenceValue": value}));
        let references = Value::from_iter(references);
        self.error =
            Some(json!({"errorType": self.named(kinds), "errorLevel": "WARNING", "errorReferences": references}));
    }

    pub fn state(&self) -> Value {
        let listed = |(action, status): &(Action, &str)| json!({"actionId": action.action_id, "actionType": action.action_type, "actionStatus": status});
        let nodes = self
            .ahead
            .iter()
            .map(|(_, it)| json!({"nodeId": it.node_id, "sequenceId": it.sequence_id, "released": it.released}));
        let edges = self.ahead.iter().filter_map(|(edge, node)| {
            let sequence_id = node.sequence_id.saturating_sub(1);
            Some(json!({"edgeId": edge.as_ref()?.edge_id, "sequenceId": sequence_id, "released": node.released}))
        });
        let [x, y] = self.position;
        let mut state = json!({
            "orderId": self.order.0,
            "orderUpdateId": self.order.1,
            "lastNodeId": self.last_node.0,
            "lastNodeSequenceId": self.last_node.1,
            "nodeStates": Value::from_iter(nodes),
            "edgeStates": Value::from_iter(edges),
            "driving": self.is_driving(),
            "paused": self.is_paused,
            "operatingMode": "AUTOMATIC",
            self.named(["agvPosition", "mobileRobotPosition"]): {
                "x": x, "y": y, "theta": self.heading, "mapId": self.kind.map_id,
                self.named(["positionInitialized", "localized"]): true,
            },
            "loads": Vec::from_iter(self.is_loaded.then(|| json!({"loadType": "tote"}))),
            self.named(["batteryState", "powerSupply"]): {
                self.named(["batteryCharge", "stateOfCharge"]): self.battery, "charging": self.is_charging,
            },
            "errors": Vec::from_iter(&self.error),
            "safetyState": {self.named(["eStop", "activeEmergencyStop"]): "NONE", "fieldViolation": false},
        });
        if self.kind.version == Version::V3_0 {
            state["actionStates"] = self.actions.iter().map(listed).collect();
            state["instantActionStates"] = self.commands.iter().map(listed).collect();
        } else {
            state["actionStates"] = self.actions.iter().chain(&self.commands).map(listed).collect();
        }
        state
    }

    pub fn factsheet(&self) -> Value {
        let (named, [length, width]) = (|names| self.named(names), self.kind.size);
        json!({
            "typeSpecification": {
                "seriesName": "simulated",
                named(["agvKinematic", "mobileRobotKinematics"]): named(["OMNI", "OMNIDIRECTIONAL"]),
                named(["agvClass", "mobileRobotClass"]): "CARRIER",
                named(["maxLoadMass", "maximumLoadMass"]): 50,
                "localizationTypes": ["NATURAL"],
                "navigationTypes": ["VIRTUAL_LINE_GUIDED"],
            },
            "physicalParameters": {
                named(["speedMin", "minimumSpeed"]): 0.01,
                named(["speedMax", "maximumSpeed"]): self.kind.speed,
                named(["accelerationMax", "maximumAcceleration"]): 10,
                named(["decelerationMax", "maximumDeceleration"]): 10,
                named(["heightMin", "minimumHeight"]): 0.3,
                named(["heightMax", "maximumHeight"]): 0.3,
                "length": length,
                "width": width,
            },
            "protocolLimits": {
                named(["maxStringLens", "maximumStringLengths"]): {},
                named(["maxArrayLens", "maximumArrayLengths"]): {"order.nodes": 16},
                "timing": {named(["minOrderInterval", "minimumOrderInterval"]): 0, named(["minStateInterval", "minimumStateInterval"]): 0},
            },
            "protocolFeatures": {"optionalParameters": [], named(["agvActions", "mobileRobotActions"]): []},
            named(["agvGeometry", "mobileRobotGeometry"]): {},
            "loadSpecification": {},
        })
    }
}
