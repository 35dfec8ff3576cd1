//! A vehicle that takes and rejects orders as the standard says, and knows the adapter only by its JSON.

use std::collections::VecDeque;

use serde_json::{Value, json};

use super::stacks::Stack;

/// How many steps an action of an order takes.
const WORK: u32 = 20;

#[derive(Default)]
pub struct Vehicle {
    pub position: [f64; 2],
    pub heading: f64,
    pub stack: Stack,
    /// It reports no position, and stops only on nodes.
    pub follows_line: bool,
    /// Metres before the end of its base.
    pub stops_short: f64,
    pub mode: Option<&'static str>,
    pub paused: bool,
    pub cannot_pause: bool,
    pub charging: bool,
    pub factsheet: Option<Value>,
    /// So many messages that it would take, it rejects.
    pub to_reject: u32,
    pub rejects_silently: bool,
    pub order_id: String,
    pub update_id: u64,
    pub last_node: (String, u64),
    /// Not yet passed.
    pub nodes: VecDeque<Value>,
    /// Those of its order, and the instant ones.
    pub actions: Vec<Value>,
    pub commands: Vec<Value>,
    /// Every action of an order that it has begun, whatever has restarted since.
    pub deeds: Vec<Value>,
    pub errors: Vec<Value>,
    pub has_news: bool,
    pub owes_factsheet: bool,
    pub cancelled: bool,
    /// A cancellation that ends at the next node.
    cancelling: Option<usize>,
    /// The actions of the last node that have not ended, and the steps spent on the first.
    chores: VecDeque<Value>,
    toil: u32,
}

pub fn place(node: &Value) -> [f64; 2] {
    ["x", "y"].map(|axis| node["nodePosition"][axis].as_f64().unwrap())
}

pub fn apart(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn error(kind: &str, level: &str, references: &[(&str, &str)]) -> Value {
    let references = references.iter().map(|(key, value)| json!({"referenceKey": key, "referenceValue": value}));
    json!({"errorType": kind, "errorLevel": level, "errorReferences": Value::from_iter(references)})
}

fn key(node: &Value) -> (String, u64) {
    (node["nodeId"].as_str().unwrap().to_owned(), node["sequenceId"].as_u64().unwrap())
}

impl Vehicle {
    /// What it will drive.
    pub fn base(&self) -> impl Iterator<Item = &Value> {
        self.nodes.iter().filter(|node| !self.is_halted() && (node["released"] == true || self.stack == Stack::Isaac))
    }

    pub fn is_at_work(&self) -> bool {
        !self.chores.is_empty()
    }

    fn is_halted(&self) -> bool {
        self.cancelled && self.stack == Stack::Isaac
    }

    pub fn take_order(&mut self, order: &Value) {
        let (nodes, edges) = (list(&order["nodes"]), list(&order["edges"]));
        assert_eq!(nodes.len(), edges.len() + 1);
        assert_eq!(nodes[0]["released"], true);
        for (ends, edge) in nodes.windows(2).zip(edges) {
            let sequence_id = key(&ends[0]).1;
            assert_eq!([&edge["sequenceId"], &ends[1]["sequenceId"]], [sequence_id + 1, sequence_id + 2]);
            let ids = [0, 1].map(|end| if self.stack == Stack::V3 { &Value::Null } else { &ends[end]["nodeId"] });
            assert_eq!([&edge["startNodeId"], &edge["endNodeId"]], ids);
            assert_eq!(edge["released"], ends[1]["released"]);
            assert!(ends[0]["released"] == true || edge["released"] == false);
        }
        let (order_id, update_id) = (order["orderId"].as_str().unwrap(), order["orderUpdateId"].as_u64().unwrap());
        let is_idle = (self.nodes.is_empty() || self.is_halted()) && !self.is_at_work();
        // Isaac runs a copy again, once it is through.
        let is_new = order_id != self.order_id || self.stack == Stack::Isaac && is_idle;
        if !is_new && (update_id == self.update_id || self.stack == Stack::Isaac) {
            return;
        }
        let fits = if is_new {
            let deviation = &nodes[0]["nodePosition"]["allowedDeviationXY"];
            let deviation = if self.stack == Stack::V3 { &deviation["b"] } else { deviation }.as_f64().unwrap();
            is_idle && (apart(self.position, place(&nodes[0])) <= deviation || self.stack == Stack::Isaac)
        } else {
            let decision_point = self.base().last().map_or(self.last_node.clone(), key);
            update_id > self.update_id && !self.cancelled && key(&nodes[0]) == decision_point
        };
        self.has_news = true;
        if !fits || self.mode.is_some() || self.charging || self.to_reject > 0 {
            self.to_reject = self.to_reject.saturating_sub(1);
            let references = [("orderId", order_id), ("orderUpdateId", &update_id.to_string())];
            self.errors =
                vec![error("orderUpdateError", "WARNING", if self.rejects_silently { &[] } else { &references })];
            return;
        }
        if is_new {
            self.actions.clear();
            self.nodes.clear();
            self.commands.retain(|_| self.stack == Stack::V3);
        }
        let added = &nodes[usize::from(!is_new)..];
        let waiting =
            |it: &Value| json!({"actionId": it["actionId"], "actionType": it["actionType"], "actionStatus": "WAITING"});
        self.actions.extend(added.iter().flat_map(|node| list(&node["actions"])).map(waiting));
        self.nodes.retain(|node| node["released"] == true);
        self.nodes.extend(added.iter().cloned());
        (self.order_id, self.update_id) = (order_id.to_owned(), update_id);
        self.cancelled = false;
        self.errors.clear();
        if is_new && self.stack == Stack::Isaac {
            self.pass_node();
        }
    }

    pub fn act(&mut self, id: &str, kind: &str) {
        self.has_news = true;
        assert!(self.commands.iter().all(|action| action["actionId"] != id), "{id} is used twice");
        let is_idle = (self.nodes.is_empty() || self.is_halted()) && !self.is_at_work();
        let mut status = "FINISHED";
        match kind {
            "cancelOrder" if is_idle && self.stack == Stack::Coaty => {
                return self.errors.push(error("noOrderToCancel", "WARNING", &[("actionId", id)]));
            }
            "cancelOrder" if is_idle || self.cancelling.is_some() => status = "FAILED",
            "cancelOrder" if self.follows_line && self.base().next().is_some() => {
                (status, self.cancelling, self.cancelled) = ("RUNNING", Some(self.commands.len()), true);
                self.nodes.truncate(1);
            }
            "cancelOrder" => self.drop_order(),
            "factsheetRequest" if self.factsheet.is_none() => status = "FAILED",
            "factsheetRequest" => self.owes_factsheet = true,
            _ if self.stack == Stack::Isaac => status = "WAITING",
            "startPause" if self.cannot_pause => status = "FAILED",
            "startPause" | "stopPause" => self.paused = kind == "startPause",
            "startCharging" | "stopCharging" => self.charging = kind == "startCharging",
            "clearInstantActions" => self.commands.clear(),
            "stateRequest" => {}
            _ => self.deeds.push(json!({"actionId": id, "actionType": kind})),
        }
        self.commands.push(json!({"actionId": id, "actionType": kind, "actionStatus": status}));
    }

    pub fn drop_order(&mut self) {
        self.nodes.retain(|_| self.stack == Stack::Isaac);
        (self.cancelled, self.chores, self.toil) = (true, VecDeque::new(), 0);
        let open = self.actions.iter_mut().filter(|action| action["actionStatus"] != "FINISHED");
        open.for_each(|action| action["actionStatus"] = json!("FAILED"));
    }

    pub fn drive(&mut self, metres: f64) {
        if self.is_at_work() {
            return self.work();
        }
        let Some(next) = self.base().next().filter(|_| !self.paused && self.mode.is_none()).cloned() else { return };
        let (target, left) = (place(&next), apart(self.position, place(&next)));
        let short = if self.base().count() == 1 { self.stops_short } else { 0.0 };
        let step = metres.min(left - short);
        if step > 0.0 {
            self.heading = (target[1] - self.position[1]).atan2(target[0] - self.position[0]);
            self.position = [0, 1].map(|axis| self.position[axis] + (target[axis] - self.position[axis]) * step / left);
        }
        if left - short <= metres {
            self.position = if short == 0.0 { target } else { self.position };
            self.heading = next["nodePosition"]["theta"].as_f64().unwrap_or(self.heading);
            self.pass_node();
        }
    }

    fn pass_node(&mut self) {
        let node = self.nodes.pop_front().unwrap();
        (self.last_node, self.has_news) = (key(&node), true);
        self.chores.extend(list(&node["actions"]).iter().cloned());
        if let Some(action) = self.cancelling.take() {
            self.commands[action]["actionStatus"] = json!("FINISHED");
            self.drop_order();
        }
    }

    /// An action called `fumble` fails.
    fn work(&mut self) {
        let chore = self.chores[0].clone();
        let listed = self.actions.iter_mut().find(|action| action["actionId"] == chore["actionId"]).unwrap();
        self.toil = (self.toil + 1) % WORK;
        self.has_news |= self.toil <= 1;
        if self.toil == 1 {
            listed["actionStatus"] = json!("RUNNING");
            self.deeds.push(chore);
        } else if self.toil == 0 {
            listed["actionStatus"] = json!(if chore["actionType"] == "fumble" { "FAILED" } else { "FINISHED" });
            listed[if self.stack == Stack::V3 { "actionResult" } else { "resultDescription" }] = json!("no pallet");
            self.chores.pop_front();
        }
    }

    pub fn reboot(&mut self) {
        let Self { position, heading, stack, deeds, factsheet, .. } = std::mem::take(self);
        *self = Self { position, heading, stack, deeds, factsheet, has_news: true, ..Self::default() };
    }

    pub fn state(&self) -> Value {
        let [x, y] = self.position;
        let position = json!({"x": x, "y": y, "theta": self.heading, "mapId": "hall", "positionInitialized": true});
        self.stack.reword(json!({
            "orderId": self.order_id,
            "orderUpdateId": self.update_id,
            "lastNodeId": self.last_node.0,
            "lastNodeSequenceId": self.last_node.1,
            "nodeStates": Value::from_iter(self.nodes.iter().map(|node| json!({"sequenceId": node["sequenceId"]}))),
            "driving": !self.paused && !self.is_at_work() && self.base().next().is_some(),
            "paused": self.paused,
            "operatingMode": self.mode.unwrap_or("AUTOMATIC"),
            "agvPosition": (!self.follows_line).then_some(position),
            "actionStates": self.actions,
            "instantActionStates": self.commands,
            "errors": self.errors,
            "batteryState": {"batteryCharge": 64.0, "charging": self.charging},
            "safetyState": {"eStop": "NONE", "fieldViolation": false},
            "loads": [],
        }))
    }
}
