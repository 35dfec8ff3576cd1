//! A vehicle that takes and rejects orders as the standard says, and knows the adapter only by its JSON.

use std::collections::VecDeque;

use serde_json::{Value, json};

#[derive(Default)]
pub struct Vehicle {
    pub position: [f64; 2],
    /// It reports no position, and stops only on nodes.
    pub follows_line: bool,
    pub speaks_2_0: bool,
    pub manual: bool,
    pub paused: bool,
    pub cannot_pause: bool,
    /// So many messages that it would take, it rejects.
    pub to_reject: u32,
    pub rejects_silently: bool,
    pub order_id: String,
    pub update_id: u64,
    pub last_node: (String, u64),
    /// Not yet passed.
    pub nodes: VecDeque<Value>,
    pub actions: Vec<Value>,
    pub errors: Vec<Value>,
    pub has_news: bool,
    /// A cancellation that ends at the next node.
    cancelling: Option<usize>,
    cancelled: bool,
}

pub fn place(node: &Value) -> [f64; 2] {
    ["x", "y"].map(|axis| node["nodePosition"][axis].as_f64().unwrap())
}

pub fn apart(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn key(node: &Value) -> (String, u64) {
    (node["nodeId"].as_str().unwrap().to_owned(), node["sequenceId"].as_u64().unwrap())
}

impl Vehicle {
    pub fn base(&self) -> impl Iterator<Item = &Value> {
        self.nodes.iter().filter(|node| node["released"] == true)
    }

    pub fn take_order(&mut self, order: &Value) {
        let (nodes, edges) = (order["nodes"].as_array().unwrap(), order["edges"].as_array().unwrap());
        assert_eq!(nodes.len(), edges.len() + 1);
        assert_eq!(nodes[0]["released"], true);
        for (ends, edge) in nodes.windows(2).zip(edges) {
            let sequence_id = key(&ends[0]).1;
            assert_eq!([&edge["sequenceId"], &ends[1]["sequenceId"]], [sequence_id + 1, sequence_id + 2]);
            assert_eq!([&edge["startNodeId"], &edge["endNodeId"]], [&ends[0]["nodeId"], &ends[1]["nodeId"]]);
            assert_eq!(edge["released"], ends[1]["released"]);
            assert!(ends[0]["released"] == true || edge["released"] == false);
        }
        let (is_new, update_id) = (order["orderId"] != self.order_id, order["orderUpdateId"].as_u64().unwrap());
        if !is_new && update_id == self.update_id {
            return;
        }
        let fits = if is_new {
            let deviation = nodes[0]["nodePosition"]["allowedDeviationXY"].as_f64().unwrap();
            self.nodes.is_empty() && apart(self.position, place(&nodes[0])) <= deviation
        } else {
            let decision_point = self.base().last().map_or(self.last_node.clone(), key);
            update_id > self.update_id && !self.cancelled && key(&nodes[0]) == decision_point
        };
        self.has_news = true;
        if !fits || self.manual || self.to_reject > 0 {
            self.to_reject = self.to_reject.saturating_sub(1);
            let reference = |key: &str, value: String| json!({"referenceKey": key, "referenceValue": value});
            let order_id = order["orderId"].as_str().unwrap().to_owned();
            let references = [reference("orderId", order_id), reference("orderUpdateId", update_id.to_string())];
            let references = (!self.rejects_silently).then_some(references);
            self.errors =
                vec![json!({"errorType": "orderError", "errorLevel": "WARNING", "errorReferences": references})];
            return;
        }
        if is_new {
            self.actions.clear();
        }
        self.nodes.retain(|node| node["released"] == true);
        self.nodes.extend(nodes.iter().skip(usize::from(!is_new)).cloned());
        (self.order_id, self.update_id) = (order["orderId"].as_str().unwrap().to_owned(), update_id);
        self.cancelled = false;
        self.errors.clear();
    }

    pub fn act(&mut self, id: &str, kind: &str) {
        self.has_news = true;
        assert!(self.actions.iter().all(|action| action["actionId"] != id), "{id} is used twice");
        let mut status = "FINISHED";
        match kind {
            "cancelOrder" if self.nodes.is_empty() || self.cancelling.is_some() => status = "FAILED",
            "cancelOrder" if self.follows_line && self.base().next().is_some() => {
                (status, self.cancelling, self.cancelled) = ("RUNNING", Some(self.actions.len()), true);
                self.nodes.truncate(1);
            }
            "cancelOrder" => (self.nodes, self.cancelled) = (VecDeque::new(), true),
            "startPause" if self.cannot_pause => status = "FAILED",
            "startPause" | "stopPause" => self.paused = kind == "startPause",
            _ => assert_eq!(kind, "stateRequest"),
        }
        self.actions.push(json!({"actionId": id, "actionType": kind, "actionStatus": status}));
    }

    pub fn drive(&mut self, metres: f64) {
        let Some(next) = self.base().next().filter(|_| !self.paused).cloned() else { return };
        let (target, left) = (place(&next), apart(self.position, place(&next)));
        if left > metres {
            self.position =
                [0, 1].map(|axis| self.position[axis] + (target[axis] - self.position[axis]) * metres / left);
            return;
        }
        (self.position, self.last_node, self.has_news) = (target, key(&next), true);
        self.nodes.pop_front();
        if let Some(action) = self.cancelling.take() {
            self.actions[action]["actionStatus"] = json!("FINISHED");
        }
    }

    pub fn reboot(&mut self) {
        *self = Self { position: self.position, speaks_2_0: self.speaks_2_0, has_news: true, ..Self::default() };
    }

    pub fn state(&self) -> Value {
        let [x, y] = self.position;
        let position = json!({"x": x, "y": y, "theta": 0, "mapId": "hall", "positionInitialized": true});
        json!({
            "version": if self.speaks_2_0 { "2.0.0" } else { "2.1.0" },
            "orderId": self.order_id,
            "orderUpdateId": self.update_id,
            "lastNodeId": self.last_node.0,
            "lastNodeSequenceId": self.last_node.1,
            "nodeStates": Value::from_iter(self.nodes.iter().map(|node| json!({"sequenceId": node["sequenceId"]}))),
            "driving": !self.paused && self.base().next().is_some(),
            "paused": self.paused,
            "operatingMode": if self.manual { "MANUAL" } else { "AUTOMATIC" },
            "agvPosition": (!self.follows_line).then_some(position),
            "actionStates": self.actions,
            "errors": self.errors,
        })
    }
}
