//! `state.json`, which the live page polls. Its reader is `assets/live_fleet.js` of the view crate.

use std::collections::HashMap;

use giveway_api::robot::{Closure, Link, Point, Sighting};
use serde_json::{Value, json};

use super::Snapshot;
use crate::context::Context;
use crate::site::SiteMap;

const VERSION: u32 = 1;

/// A page that was drawn for another loads itself again.
pub fn map_id(map: &SiteMap) -> String {
    format!("{:016x}", map.world().map_fingerprint() ^ map.edition)
}

pub fn json(context: &Context, snapshot: &Snapshot) -> Value {
    let Snapshot { status, fleet, sightings, seating, paused: (is_paused, paused), .. } = snapshot;
    let links: HashMap<_, _> = fleet.links.iter().map(|link| (&link.robot, link)).collect();
    let robots = fleet.robots.iter().zip(sightings);
    let robots = robots.map(|(each, seen)| robot(each, seen, links.get(&each.id).copied(), paused.contains(&seen.id)));
    json!({
        "version": VERSION,
        "drives": context.config.drive,
        "commands": context.network.logins.is_some(),
        "paused": is_paused,
        "fleet": context.config.fleet,
        "fleet_size": context.config.fleet_size,
        "robot": status.id,
        "map": map_id(&snapshot.map),
        "phase": status.phase().to_string(),
        "detail": status.detail,
        "round": status.round,
        "settle_seconds": snapshot.settle_seconds(),
        "robots": robots.collect::<Value>(),
        "closures": fleet.closures.iter().map(closure).collect::<Value>(),
        "voters": seating.voters,
        "missing": seating.missing,
        "may_fail": seating.may_fail,
        "witnesses": seating.witnesses,
        "has_rival": seating.rival.is_some(),
        "refusals": status.refusals.iter().map(ToString::to_string).collect::<Value>(),
    })
}

fn robot(robot: &Sighting, seen: &giveway_protocol::Sighting, link: Option<&Link>, is_paused: bool) -> Value {
    json!({
        "id": robot.id,
        "radius": robot.radius,
        "speed": robot.speed,
        "footprint": line(&crate::motion::chassis(&seen.chassis).footprint),
        "heading": seen.headings.first(),
        "headings": seen.headings,
        "connected": robot.connected,
        "round_trip_seconds": link.and_then(|link| link.round_trip_seconds),
        "silent_seconds": link.and_then(|link| link.silent_seconds),
        "priority": robot.priority,
        "position": robot.position.as_ref().map(pair),
        "off_route": robot.off_route,
        "goal": robot.goal.as_ref().and_then(|goal| goal.position.as_ref()).map(pair),
        "route": line(&robot.route),
        "cleared": robot.cleared,
        "firm": seen.firm,
        "holding": seen.holding,
        "paused": is_paused,
        "proposal": line(&robot.proposal),
        "waiting_for": robot.waiting_for,
    })
}

fn closure(closure: &Closure) -> Value {
    match closure.outline() {
        Some((kind, ends)) => json!({ "name": closure.name, kind: line(&ends) }),
        None => json!({ "name": closure.name }),
    }
}

fn line(points: &[Point]) -> Vec<[f64; 2]> {
    points.iter().map(pair).collect()
}

fn pair(point: &Point) -> [f64; 2] {
    [point.x, point.y]
}
