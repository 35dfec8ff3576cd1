//! What is published to a vehicle, and its spelling in each version.

use giveway_api::robot::Point;
use serde_json::{Value, json};
use time::OffsetDateTime;

use crate::options::{Options, Version};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Message {
    Order(OrderMessage),
    InstantActions(Vec<Action>),
}

/// A new order, or an update that begins with the last node of the base before it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OrderMessage {
    pub order_id: String,
    pub update_id: u64,
    pub map_id: String,
    pub first_sequence_id: u64,
    pub nodes: Vec<Waypoint>,
    /// How many of the nodes are base. The rest are horizon.
    pub released: usize,
}

/// A node of an order, with the edge that leads to it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Waypoint {
    pub id: String,
    pub position: Point,
    pub deviation: f64,
    pub move_id: u64,
    pub speed_limit: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Action {
    pub id: String,
    pub kind: ActionKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ActionKind {
    CancelOrder,
    StartPause,
    StopPause,
    StateRequest,
}

impl ActionKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::CancelOrder => "cancelOrder",
            Self::StartPause => "startPause",
            Self::StopPause => "stopPause",
            Self::StateRequest => "stateRequest",
        }
    }
}

/// Puts a header on each message. Each topic counts its own.
#[derive(Default)]
pub(crate) struct Encoder {
    orders: u32,
    instant_actions: u32,
}

impl Encoder {
    /// The topic and the payload.
    pub fn encode(
        &mut self,
        message: &Message,
        to: &Options,
        version: Version,
        at: OffsetDateTime,
    ) -> (String, String) {
        let (topic, count, mut body) = match message {
            Message::Order(order) => ("order", &mut self.orders, order.body(version)),
            Message::InstantActions(actions) => {
                let actions: Vec<_> = actions.iter().map(|action| action.body(version)).collect();
                ("instantActions", &mut self.instant_actions, json!({"actions": actions}))
            }
        };
        let (hour, minute, second, milli) = at.to_hms_milli();
        body["headerId"] = json!(*count);
        body["timestamp"] = json!(format!("{}T{hour:02}:{minute:02}:{second:02}.{:02}Z", at.date(), milli / 10));
        body["version"] = json!(if version == Version::V2_0 { "2.0.0" } else { "2.1.0" });
        body["manufacturer"] = json!(to.manufacturer);
        body["serialNumber"] = json!(to.serial_number);
        *count = count.wrapping_add(1);
        (to.topic(topic), body.to_string())
    }
}

impl OrderMessage {
    fn body(&self, version: Version) -> Value {
        let sequence_id = |index: usize| self.first_sequence_id + 2 * index as u64;
        let nodes = self.nodes.iter().enumerate().map(|(index, node)| {
            let Point { x, y } = node.position;
            let mut position = json!({"x": x, "y": y, "mapId": self.map_id, "allowedDeviationXY": node.deviation});
            // The text and the schema of 2.0 disagree, and vehicles follow either.
            if version == Version::V2_0 {
                position["allowedDeviationXy"] = json!(node.deviation);
            }
            json!({
                "nodeId": node.id,
                "sequenceId": sequence_id(index),
                "released": index < self.released,
                "nodePosition": position,
                "actions": [],
            })
        });
        let edges = self.nodes.windows(2).zip(1..).map(|(ends, index)| {
            let mut edge = json!({
                "edgeId": format!("move-{}", ends[1].move_id),
                "sequenceId": sequence_id(index) - 1,
                "released": index < self.released,
                "startNodeId": ends[0].id,
                "endNodeId": ends[1].id,
                "actions": [],
            });
            if let Some(limit) = ends[1].speed_limit {
                edge["maxSpeed"] = json!(limit);
            }
            edge
        });
        json!({
            "orderId": self.order_id,
            "orderUpdateId": self.update_id,
            "nodes": Value::from_iter(nodes),
            "edges": Value::from_iter(edges),
        })
    }
}

impl Action {
    fn body(&self, version: Version) -> Value {
        // A request for the state must not interrupt driving.
        let blocking = if self.kind == ActionKind::StateRequest { "NONE" } else { "HARD" };
        let mut action = json!({"actionId": self.id, "actionType": self.kind.name(), "blockingType": blocking});
        // As with the deviation: the schema of 2.0 has this name.
        if version == Version::V2_0 {
            action["actionName"] = json!(self.kind.name());
        }
        action
    }
}
