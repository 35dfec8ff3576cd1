//! What a vehicle says of its type. Stacks fill it with zeros and blanks, which stand for nothing said.

use giveway_adapter::Body;
use giveway_api::robot::Point;
use serde_json::Value;

/// Metres by which a size may have been rounded.
const ROUNDING: f64 = 1e-3;

#[derive(Debug, Default)]
pub(crate) struct Factsheet(pub Value);

/// Under the name of either major version.
fn field<'a>(object: &'a Value, names: [&str; 2]) -> &'a Value {
    names.into_iter().map(|name| &object[name]).find(|value| !value.is_null()).unwrap_or(&Value::Null)
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn positive(value: &Value) -> Option<f64> {
    value.as_f64().map(f64::abs).filter(|&number| number > 0.0)
}

impl Factsheet {
    /// The most entries of an array, such as `order.nodes`.
    pub fn most(&self, array: &str) -> usize {
        let limits = field(&self.0["protocolLimits"], ["maxArrayLens", "maximumArrayLengths"]);
        positive(&limits[array]).map_or(usize::MAX, |most| (most as usize).max(1))
    }

    /// In seconds.
    pub fn order_interval(&self) -> f64 {
        let timing = &self.0["protocolLimits"]["timing"];
        positive(field(timing, ["minOrderInterval", "minimumOrderInterval"])).unwrap_or(0.0).min(30.0)
    }

    pub fn takes_trajectories(&self) -> bool {
        let names = list(&self.0["protocolFeatures"]["optionalParameters"]).iter().map(|it| &it["parameter"]);
        names.filter_map(Value::as_str).any(|name| name.starts_with("order.") && name.contains(".trajectory"))
    }

    fn actions(&self) -> &[Value] {
        list(field(&self.0["protocolFeatures"], ["agvActions", "mobileRobotActions"]))
    }

    fn action(&self, kind: &str) -> &Value {
        self.actions().iter().find(|action| action["actionType"] == kind).unwrap_or(&Value::Null)
    }

    /// True of any action if it lists none.
    pub fn may_know(&self, kind: &str) -> bool {
        self.actions().is_empty() || !self.action(kind).is_null()
    }

    pub fn is_only_instant(&self, kind: &str) -> bool {
        let has = |scope: &str| list(&self.action(kind)["actionScopes"]).iter().any(|given| given == scope);
        has("INSTANT") && !has("NODE")
    }

    /// A job's parameters are text. One becomes another type only where the vehicle or the standard asks for that.
    pub fn typed(&self, kind: &str, key: &str, text: &str) -> Value {
        let declared = list(&self.action(kind)["actionParameters"]).iter().find(|parameter| parameter["key"] == key);
        let is_measure = ["pick", "drop"].contains(&kind) && ["height", "depth"].contains(&key);
        let wanted = declared.and_then(|it| it["valueDataType"].as_str()).or(is_measure.then_some("NUMBER"));
        let fits = |value: &Value| match wanted {
            Some("BOOL") => value.is_boolean(),
            Some("NUMBER" | "INTEGER" | "FLOAT") => value.is_number(),
            Some("OBJECT") => value.is_object(),
            Some("ARRAY") => value.is_array(),
            _ => false,
        };
        serde_json::from_str(text).ok().filter(fits).unwrap_or_else(|| text.into())
    }

    fn physical(&self, names: [&str; 2]) -> Option<f64> {
        positive(field(&self.0["physicalParameters"], names))
    }

    /// Its length and width.
    fn size(&self) -> [f64; 2] {
        ["length", "width"].map(|name| self.physical([name; 2]).unwrap_or(0.0))
    }

    fn speed(&self) -> Option<f64> {
        self.physical(["speedMax", "maximumSpeed"])
    }

    /// The lesser of speeding up and braking.
    fn acceleration(&self) -> Option<f64> {
        let both = [["accelerationMax", "maximumAcceleration"], ["decelerationMax", "maximumDeceleration"]];
        both.into_iter().filter_map(|names| self.physical(names)).reduce(f64::min)
    }

    /// The smallest envelope, since the others may be loads that it never carries, or protective fields.
    fn outline(&self) -> Option<Vec<Point>> {
        let corner = |given: &Value| Some(Point { x: given["x"].as_f64()?, y: given["y"].as_f64()? });
        let envelopes = list(&field(&self.0, ["agvGeometry", "mobileRobotGeometry"])["envelopes2d"]).iter();
        let outlines = envelopes
            .map(|it| Vec::from_iter(list(field(it, ["polygonPoints", "vertices"])).iter().filter_map(corner)));
        outlines.filter(|corners| reach(corners) > 0.0).min_by(|one, other| reach(one).total_cmp(&reach(other)))
    }

    /// The least radius that holds it. With no envelope it is a rectangle that turns about its middle.
    fn radius(&self) -> f64 {
        let [length, width] = self.size();
        self.outline().map_or(length.hypot(width) / 2.0, |corners| reach(&corners).max(length.max(width) / 2.0))
    }

    /// Why the space that is kept free for `body` would not hold the vehicle.
    pub fn misfit(&self, body: &Body, tolerance: f64) -> Option<String> {
        let (footprint, [length, width]) = (&body.chassis.footprint, self.size());
        let cause = if footprint.is_empty() {
            let (needed, given) = (self.radius(), body.radius);
            let advice = rounded_up(needed + tolerance);
            (needed > given + ROUNDING)
                .then(|| format!("it reaches {needed:.2} m, so give a radius of {advice} and not {given}"))
        } else if let Some(corner) = self.outline().into_iter().flatten().find(|&corner| !holds(footprint, corner)) {
            Some(format!("its corner {corner} is outside the footprint"))
        } else {
            let span = |axis: fn(&Point) -> f64| {
                let along = || footprint.iter().map(axis);
                along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
            };
            let (long, wide) = (span(|corner| corner.x), span(|corner| corner.y));
            (length > long + ROUNDING || width > wide + ROUNDING)
                .then(|| format!("it measures {length} by {width} m, and the footprint {long:.2} by {wide:.2}"))
        };
        cause.map(|cause| format!("the vehicle is larger than its daemon believes: {cause}"))
    }

    /// What is safe to drive with, and yet worth mending.
    pub fn doubts(&self, body: &Body, tolerance: f64) -> Vec<String> {
        let (radius, turn_rate) = (self.radius(), self.physical(["angularSpeedMax", "maximumAngularSpeed"]));
        let is_tight = body.chassis.footprint.is_empty() && radius > 0.0 && radius + tolerance > body.radius + ROUNDING;
        let tight = is_tight.then(|| format!("radius should be {} with the tolerance", rounded_up(radius + tolerance)));
        let limits = [
            ("speed", self.speed(), Some(body.speed)),
            ("acceleration", self.acceleration(), body.chassis.acceleration),
            ("turn_rate", turn_rate, body.chassis.turn_rate),
        ];
        let slow = limits.into_iter().filter_map(|(name, real, planned)| {
            let real = real.filter(|&real| planned.is_some_and(|planned| real < planned))?;
            Some(format!("{name} should be {real} at most"))
        });
        let strings = field(&self.0["protocolLimits"], ["maxStringLens", "maximumStringLengths"]);
        let is_short = positive(field(strings, ["idLen", "maximumIdLength"])).is_some_and(|most| most < 64.0);
        let ids = (is_short || strings["idNumericalOnly"] == true).then(|| "ids are text of up to 64 bytes".to_owned());
        tight.into_iter().chain(slow).chain(ids).collect()
    }

    pub fn summary(&self) -> String {
        let [length, width] = self.size();
        let parts = [
            self.0["typeSpecification"]["seriesName"].as_str().filter(|name| !name.is_empty()).map(str::to_owned),
            (length > 0.0).then(|| format!("{length} by {width} m")),
            self.speed().map(|speed| format!("{speed} m/s")),
            self.acceleration().map(|acceleration| format!("{acceleration} m/s²")),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(", ")
    }
}

fn rounded_up(metres: f64) -> f64 {
    (metres * 100.0 - 1e-6).ceil() / 100.0
}

fn reach(corners: &[Point]) -> f64 {
    corners.iter().map(|corner| corner.x.hypot(corner.y)).fold(0.0, f64::max)
}

/// The polygon is convex, and wound either way.
fn holds(polygon: &[Point], point: Point) -> bool {
    let side = |(from, to): (&Point, &Point)| {
        let (dx, dy) = (to.x - from.x, to.y - from.y);
        (dx * (point.y - from.y) - dy * (point.x - from.x)) / dx.hypot(dy)
    };
    let sides = || polygon.iter().zip(polygon.iter().cycle().skip(1)).map(side);
    sides().all(|side| side >= -ROUNDING) || sides().all(|side| side <= ROUNDING)
}
