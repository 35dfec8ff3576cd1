//! What is published to a vehicle, and its spelling in each version and dialect.

use giveway_adapter::geometry::wrapped;
use giveway_api::robot::{EdgeNotes, Point};
use serde_json::{Value, json};
use time::OffsetDateTime;

use crate::Dialect;
use crate::options::{Options, Version};

/// How a vehicle is spoken to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Speech {
    pub prefix: String,
    pub version: Version,
    /// The vehicle's own way to write that, as some take no other.
    pub version_text: Option<String>,
    /// Until it is known, only such keys are sent as every stack bears.
    pub dialect: Option<Dialect>,
}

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
    pub first_sequence_id: u64,
    pub nodes: Vec<Waypoint>,
    /// How many of the nodes are base. The rest are horizon.
    pub released: usize,
}

/// A node of an order, with the edge that leads to it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Waypoint {
    pub id: String,
    pub map_id: String,
    pub position: Point,
    pub theta: Option<f64>,
    pub deviation: f64,
    pub actions: Vec<Action>,
    pub edge: Edge,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Edge {
    /// Its id and geometry, as they are to be sent.
    pub notes: EdgeNotes,
    pub speed_limit: Option<f64>,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Action {
    pub id: String,
    pub kind: String,
    pub blocking_type: String,
    pub parameters: Vec<(String, Value)>,
}

/// Puts a header on each message. Each topic counts its own.
#[derive(Default)]
pub(crate) struct Encoder {
    orders: u32,
    instant_actions: u32,
}

impl Speech {
    pub fn dialect(&self) -> Dialect {
        self.dialect.unwrap_or(Dialect::Standard)
    }

    pub fn is_3(&self) -> bool {
        self.version == Version::V3_0
    }

    pub fn version_text(&self) -> &str {
        self.version_text.as_deref().unwrap_or(match self.version {
            Version::V2_0 => "2.0.0",
            Version::V2_1 => "2.1.0",
            Version::V3_0 => "3.0.0",
        })
    }

    /// Puts the header on a message.
    pub fn sign(&self, body: &mut Value, vehicle: &Options, count: u32, at: OffsetDateTime) {
        let (hour, minute, second, milli) = at.to_hms_milli();
        let fraction = if self.is_3() { format!("{milli:03}") } else { format!("{:02}", milli / 10) };
        body["headerId"] = json!(count);
        body["timestamp"] = json!(format!("{}T{hour:02}:{minute:02}:{second:02}.{fraction}Z", at.date()));
        body["version"] = json!(self.version_text());
        body["manufacturer"] = json!(vehicle.manufacturer);
        body["serialNumber"] = json!(vehicle.serial_number);
    }

    /// The text and the schemas of 2.0 disagree on two names, and vehicles follow either.
    fn has_both_spellings(&self) -> bool {
        self.version == Version::V2_0 && self.dialect == Some(Dialect::Standard)
    }
}

impl Encoder {
    /// The topic and the payload.
    pub fn encode(&mut self, message: &Message, to: &Options, speech: &Speech, at: OffsetDateTime) -> (String, String) {
        let (topic, count, mut body) = match message {
            Message::Order(order) => ("order", &mut self.orders, order.body(speech)),
            Message::InstantActions(actions) => {
                let key = if speech.dialect() == Dialect::Isaac { "instantActions" } else { "actions" };
                let actions = Value::from_iter(actions.iter().map(|action| action.instant_body(speech)));
                ("instantActions", &mut self.instant_actions, json!({key: actions}))
            }
        };
        speech.sign(&mut body, to, *count, at);
        *count = count.wrapping_add(1);
        (to.topic(&speech.prefix, topic), body.to_string())
    }
}

impl OrderMessage {
    fn body(&self, speech: &Speech) -> Value {
        let sequence_id = |index: usize| self.first_sequence_id + 2 * index as u64;
        let nodes = self.nodes.iter().enumerate().map(|(index, node)| {
            json!({
                "nodeId": node.id,
                "sequenceId": sequence_id(index),
                "released": index < self.released,
                "nodePosition": node.position(speech),
                "actions": bodies(&node.actions, speech),
            })
        });
        let edges = self.nodes.windows(2).zip(1..).map(|(ends, index)| {
            let mut edge = ends[1].edge.body(speech);
            edge["sequenceId"] = json!(sequence_id(index) - 1);
            edge["released"] = json!(index < self.released);
            if !speech.is_3() {
                edge["startNodeId"] = json!(ends[0].id);
                edge["endNodeId"] = json!(ends[1].id);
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

impl Waypoint {
    fn position(&self, speech: &Speech) -> Value {
        let (Point { x, y }, metres) = (self.position, self.deviation);
        let deviation = if speech.is_3() { json!({"a": metres, "b": metres, "theta": 0.0}) } else { json!(metres) };
        without_nulls(json!({
            "x": x,
            "y": y,
            "theta": self.theta.map(wrapped),
            "mapId": self.map_id,
            "allowedDeviationXY": deviation,
            "allowedDeviationXy": speech.has_both_spellings().then_some(metres),
        }))
    }
}

impl Edge {
    fn body(&self, speech: &Speech) -> Value {
        let (notes, is_3, is_standard) = (&self.notes, speech.is_3(), speech.dialect().is_standard());
        let named = |before_3: &'static str, since: &'static str| if is_3 { since } else { before_3 };
        let frame = if notes.orientation_is_global { "GLOBAL" } else { "TANGENTIAL" };
        let trajectory = notes.trajectory.as_ref().map(|curve| {
            let control = |(at, weight): (&Point, &f64)| json!({"x": at.x, "y": at.y, "weight": weight});
            let controls = Value::from_iter(curve.points.iter().zip(&curve.weights).map(control));
            json!({"degree": curve.degree, "knotVector": curve.knots, "controlPoints": controls})
        });
        without_nulls(json!({
            "edgeId": notes.id,
            named("maxSpeed", "maximumSpeed"): self.speed_limit,
            named("maxHeight", "maximumMobileRobotHeight"): notes.max_height,
            named("minHeight", "minimumLoadHandlingDeviceHeight"): notes.min_height,
            named("maxRotationSpeed", "maximumRotationSpeed"): notes.max_rotation_speed,
            "orientation": notes.orientation.map(wrapped),
            "orientationType": notes.orientation.filter(|_| is_standard).map(|_| frame),
            named("rotationAllowed", "reachOrientationBeforeEntering"): notes.rotation_allowed.map(|may| may != is_3),
            "trajectory": trajectory,
            "actions": bodies(&self.actions, speech),
        }))
    }
}

impl Action {
    fn body(&self, speech: &Speech) -> Value {
        let parameter = |(key, value): &(String, Value)| match value {
            Value::String(_) => json!({"key": key, "value": value}),
            _ if speech.dialect().is_standard() => json!({"key": key, "value": value}),
            _ => json!({"key": key, "value": value.to_string()}),
        };
        let parameters = Some(&self.parameters).filter(|all| !all.is_empty());
        // Before 3.0 only HARD keeps other actions from running beside it.
        let is_unknown = self.blocking_type == "SINGLE" && !speech.is_3();
        without_nulls(json!({
            "actionId": self.id,
            "actionType": self.kind,
            "blockingType": if is_unknown { "HARD" } else { &self.blocking_type },
            "actionParameters": parameters.map(|all| Value::from_iter(all.iter().map(parameter))),
        }))
    }

    fn instant_body(&self, speech: &Speech) -> Value {
        let mut body = self.body(speech);
        if speech.is_3() {
            body["blockingType"] = json!("NONE");
        } else if speech.has_both_spellings() {
            body["actionName"] = json!(self.kind);
        }
        body
    }
}

fn bodies(actions: &[Action], speech: &Speech) -> Value {
    actions.iter().map(|action| action.body(speech)).collect()
}

fn without_nulls(mut object: Value) -> Value {
    object.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| !value.is_null()));
    object
}
