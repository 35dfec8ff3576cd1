//! A daemon's answers, for people and as JSON. The JSON's keys are robot.proto's, with positions as `[x, y]`.

use std::collections::BTreeMap;

use giveway_api::fleet::Seating;
use giveway_api::jobs::{Job, Work, job};
use giveway_api::robot::{Closure, Fleet, Link, Node, Point, Route, Sighting, Station, Status, Traffic};
use giveway_formats::{counted, printable, some_of};
use serde_json::{Value, json};

pub fn status_line(status: &Status) -> String {
    let route = status.route.as_ref().filter(|route| !route.moves.is_empty());
    let route = route.map_or(String::new(), |route| format!(" [{}]", progress(route)));
    printable(&format!("{} {}: {}{route}", status.id, status.phase(), status.detail))
}

pub fn status(status: &Status, work: &Work) -> String {
    let mut rows = vec![("robot", status.id.clone()), ("phase", status.phase().to_string())];
    rows.push(("detail", status.detail.clone()));
    rows.extend((!status.waiting_for.is_empty()).then(|| ("waiting for", some_of(&status.waiting_for))));
    rows.extend((!work.job.is_empty()).then(|| ("job", work.job.clone())));
    if let Some(action) = &work.action {
        let withdrawn = if action.withdrawn { ", of a job that is no longer its own" } else { "" };
        rows.push(("action", format!("{}{}{withdrawn}", action.name, parameters(&action.parameters))));
        rows.push(("action id", action.id.clone()));
    }
    rows.extend(work.paused.then(|| ("paused", "yes".to_owned())));
    let low = if work.charging { ", too low for jobs" } else { "" };
    rows.extend(work.battery.map(|percent| ("battery", format!("{percent:.0}%{low}"))));
    let condition = work.condition.clone().unwrap_or_default();
    rows.extend(condition.facts.iter().map(|(name, value)| (name.as_str(), value.clone())));
    rows.extend((!condition.trouble.is_empty()).then(|| ("trouble", condition.trouble.clone())));
    rows.extend(status.priority.map(|priority| ("priority", priority.to_string())));
    let reached = if status.reached { ", reached" } else { "" };
    rows.extend(status.goal.as_ref().map(|goal| ("goal", format!("{goal}{reached}"))));
    rows.extend((!status.request_id.is_empty()).then(|| ("request", status.request_id.clone())));
    if let Some(route) = &status.route {
        rows.push(("route", progress(route)));
        let end = route.cleared_moves().last().and_then(|last| Some((last.id, last.to.as_ref()?)));
        rows.extend(end.map(|(id, to)| ("cleared to", format!("{to}, move {id}"))));
    }
    rows.extend((!status.hazards.is_empty()).then(|| ("must stop for", some_of(&status.hazards))));
    rows.extend(status.refusals.iter().map(|refusal| ("warning", refusal.to_string())));
    table(rows.into_iter().map(|(name, value)| [name.to_owned(), value]).collect())
}

fn progress(route: &Route) -> String {
    let (at, moves) = (route.at.clone().unwrap_or_default(), counted(route.moves.len(), "move"));
    format!("at {at}, {moves} to go, {} cleared", route.cleared)
}

pub fn fleet(own: &str, fleet: &Fleet, seating: &Seating) -> String {
    let row = |robot: &Sighting| {
        let link = fleet.links.iter().find(|link| link.robot == robot.id);
        let health = match (robot.connected, link) {
            (true, None) => if robot.id == own { "itself" } else { "not needed" }.to_owned(),
            (true, Some(link)) => link.round_trip_seconds.map_or("up".to_owned(), |s| format!("{:.1} ms", s * 1e3)),
            (false, _) => {
                link.and_then(|link| link.silent_seconds).map_or("down".to_owned(), |s| format!("down {s:.0} s"))
            }
        };
        [
            robot.id.clone(),
            link.map(|link| link.address.clone()).unwrap_or_default(),
            health,
            robot.priority.map(|priority| priority.to_string()).unwrap_or_default(),
            format!("{}{}", robot.position.unwrap_or_default(), if robot.off_route { " off route" } else { "" }),
            robot.goal.as_ref().map(Node::to_string).unwrap_or_default(),
            some_of(&robot.waiting_for),
        ]
    };
    let heading = ["ROBOT", "ADDRESS", "LINK", "PRIORITY", "AT", "GOAL", "WAITING FOR"].map(str::to_owned);
    let mut lines = vec![table([heading].into_iter().chain(fleet.robots.iter().map(row)).collect())];
    lines.extend((!seating.voters.is_empty()).then(|| printable(&seating.to_string())));
    lines.extend(fleet.closures.iter().filter_map(|closure| {
        let (kind, [one, other]) = closure.outline()?;
        Some(printable(&format!("Closed: {}, the {kind} from {one} to {other}", closure.name)))
    }));
    lines.join("\n")
}

/// Where each robot may be, as far as the daemon knows.
pub fn places(fleet: &Fleet) -> String {
    let row = |robot: &Sighting| {
        let at = robot.position.unwrap_or_default();
        // A proposal may have been committed unseen.
        let ends = [&robot.route, &robot.proposal].into_iter().filter_map(|line| line.get(1..)?.last());
        let ends: Vec<_> = ends.map(Point::to_string).collect();
        let place = if ends.is_empty() {
            format!("at {at}")
        } else {
            format!("on its route from {at} to {}", ends.join(" or to "))
        };
        [robot.id.clone(), if robot.connected { "" } else { "silent" }.to_owned(), place]
    };
    table(fleet.robots.iter().map(row).collect())
}

pub fn stations(stations: &[Station]) -> String {
    if stations.is_empty() {
        return "The map has no stations.".to_owned();
    }
    let position = |station: &Station| station.node.as_ref().and_then(|node| node.position).unwrap_or_default();
    table(stations.iter().map(|station| [station.name.clone(), position(station).to_string()]).collect())
}

pub fn job(job: &Job) -> String {
    let texts = [("job", &job.id), ("state", &job.state().to_string()), ("robot", &job.robot), ("stuck", &job.stuck)];
    let more = [("detail", &job.detail), ("only for", &job.for_robot), ("kind", &job.kind), ("added by", &job.by)];
    let given = texts.into_iter().chain(more).filter(|(_, text)| !text.is_empty());
    let mut rows: Vec<_> = given.map(|(name, text)| [name.to_owned(), text.clone()]).collect();
    rows.extend((job.priority != 0).then(|| ["priority".to_owned(), job.priority.to_string()]));
    for (stop, number) in job.stops.iter().zip(1..) {
        let done = if number <= job.stops_done { ", done" } else { "" };
        rows.push([format!("stop {number}"), format!("{}{}{done}", stop_line(stop), parameters(&stop.parameters))]);
    }
    table(rows)
}

pub fn jobs(jobs: &[Job]) -> String {
    let row = |job: &Job| {
        let next = job.stops.get(job.stops_done as usize).filter(|_| !job.is_finished()).map(stop_line);
        let remark = match job.state() {
            _ if !job.stuck.is_empty() => format!("STUCK: {}", job.stuck),
            // Its detail is about a robot that had it before.
            job::State::Running => String::new(),
            _ => job.detail.clone(),
        };
        let stops = format!("{} of {}", job.stops_done, job.stops.len());
        [job.id.clone(), job.state().to_string(), job.robot.clone(), stops, next.unwrap_or_default(), remark]
    };
    let heading = ["JOB", "STATE", "ROBOT", "STOPS", "NEXT", ""].map(str::to_owned);
    if jobs.is_empty() {
        "There are no jobs.".to_owned()
    } else {
        table([heading].into_iter().chain(jobs.iter().map(row)).collect())
    }
}

fn stop_line(stop: &job::Stop) -> String {
    let place = stop.node.clone().unwrap_or_default();
    if stop.action.is_empty() { place.to_string() } else { format!("{} at {place}", stop.action) }
}

fn parameters(parameters: &BTreeMap<String, String>) -> String {
    parameters.iter().map(|(key, value)| format!(" {key}={value}")).collect()
}

fn table<const COLUMNS: usize>(rows: Vec<[String; COLUMNS]>) -> String {
    let rows: Vec<_> = rows.into_iter().map(|row| row.map(|cell| printable(&cell))).collect();
    let widths: [usize; COLUMNS] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or_default());
    let line = |row: &[String; COLUMNS]| {
        let cells: Vec<_> = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        cells.join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub fn status_json(status: &Status, work: &Work) -> Value {
    let action = work.action.as_ref().map(|action| {
        json!({ "id": action.id, "name": action.name, "parameters": action.parameters, "withdrawn": action.withdrawn })
    });
    let condition = work.condition.clone().unwrap_or_default();
    let route = status.route.as_ref().map(|route| {
        let moves = each(&route.moves, |step| {
            json!({ "id": step.id, "to": node(&step.to), "speed_limit": step.speed_limit, "seconds": step.seconds })
        });
        json!({ "at": node(&route.at), "moves": moves, "cleared": route.cleared })
    });
    let refusals = each(
        &status.refusals,
        |refusal| json!({ "robot": refusal.robot, "address": refusal.address, "reason": refusal.reason, "by_peer": refusal.by_peer }),
    );
    json!({
        "id": status.id,
        // As text, since many readers of JSON would round it.
        "incarnation": status.incarnation.to_string(),
        "revision": status.revision,
        "phase": status.phase().to_string(),
        "detail": status.detail,
        "waiting_for": status.waiting_for,
        "priority": status.priority,
        "round": status.round,
        "goal": node(&status.goal),
        "request_id": status.request_id,
        "reached": status.reached,
        "route": route,
        "hazards": status.hazards,
        "refusals": refusals,
        "action": action,
        "job": Some(&work.job).filter(|job| !job.is_empty()),
        "paused": work.paused,
        "battery": work.battery,
        "charging": work.charging,
        "facts": condition.facts,
        "trouble": Some(&condition.trouble).filter(|trouble| !trouble.is_empty()),
    })
}

pub fn fleet_json(fleet: &Fleet, seating: &Seating) -> Value {
    let closure = |closure: &Closure| match closure.outline() {
        Some((kind, ends)) => json!({ "name": closure.name, kind: each(&ends, point) }),
        None => json!({ "name": closure.name }),
    };
    json!({
        "robots": each(&fleet.robots, sighting),
        "links": each(&fleet.links, link),
        "closures": each(&fleet.closures, closure),
        "voters": seating.voters,
        "missing": seating.missing,
        "may_fail": seating.may_fail,
        "witnesses": seating.witnesses,
        "record": seating.record.to_string(),
    })
}

fn sighting(robot: &Sighting) -> Value {
    json!({
        "id": robot.id,
        "radius": robot.radius,
        "speed": robot.speed,
        "connected": robot.connected,
        "priority": robot.priority,
        "position": robot.position.as_ref().map(point),
        "off_route": robot.off_route,
        "goal": node(&robot.goal),
        "route": each(&robot.route, point),
        "cleared": robot.cleared,
        "proposal": each(&robot.proposal, point),
        "waiting_for": robot.waiting_for,
    })
}

fn link(link: &Link) -> Value {
    let traffic = |traffic: Traffic| json!({ "messages": traffic.messages, "bytes": traffic.bytes });
    json!({
        "robot": link.robot,
        "address": link.address,
        "connected": link.connected,
        "round_trip_seconds": link.round_trip_seconds,
        "silent_seconds": link.silent_seconds,
        "connects": link.connects,
        "sent": link.sent.map(traffic),
        "received": link.received.map(traffic),
    })
}

pub fn stations_json(stations: &[Station]) -> Value {
    json!({ "stations": each(stations, |station| json!({ "name": station.name, "node": node(&station.node) })) })
}

fn node(node: &Option<Node>) -> Value {
    node.as_ref().map_or(Value::Null, |node| {
        let position = node.position.as_ref().map(point);
        json!({ "index": node.index, "position": position, "label": node.label, "station": node.station })
    })
}

fn point(point: &Point) -> Value {
    json!([point.x, point.y])
}

fn each<T>(items: &[T], to_json: impl Fn(&T) -> Value) -> Value {
    items.iter().map(to_json).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn why_a_job_was_given_back_is_listed_only_until_it_runs_again() {
        let listed = |state: job::State| {
            jobs(&[Job { state: state.into(), detail: "robot a is silent".to_owned(), ..Job::default() }])
        };
        assert!(listed(job::State::Queued).contains("robot a is silent"));
        assert!(!listed(job::State::Running).contains("robot a is silent"));
    }
}
