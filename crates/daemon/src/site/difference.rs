//! What a new map or new settings would change, and whom that touches, in words.

use std::collections::{BTreeMap, BTreeSet};

use giveway_api::site::Difference;
use giveway_api::site::difference::Touched;
use giveway_formats::some_of;
use giveway_plan::internal::{Admits, SiteZone};
use giveway_plan::{Graph, Lane, NodeId, Point};
use giveway_protocol::{Chart, Closure, Job, JobState, Machine, Obstacle, Transfer};
use serde_json::{Value, json};

use super::{Notes, settings};
use crate::convert::point;
use crate::jobs::given;

/// All that does not depend on the robots.
pub(super) fn of_charts(old: &Chart, new: &Chart, transfer: &Transfer) -> Difference {
    let back = Transfer::new(new.world(), old.world());
    let mut changes = floor(transfer, &back);
    let stations = stations(transfer);
    changes
        .extend((!stations.is_empty()).then(|| format!("stations: {}", some_of(stations.iter().map(|it| &it.name)))));
    changes.extend(fixtures(transfer));
    if changes.is_empty() && !Notes::of(old).says_as(&Notes::of(new)) {
        changes.push("what the map says for the vehicles".to_owned());
    }
    let both = settings::of(old).into_iter().zip(settings::of(new).into_values());
    changes.extend(
        both.filter(|((_, old), new)| old != new).map(|((key, old), new)| format!("{key}: from {old} to {new}")),
    );
    Difference { changes, stations, ..Difference::default() }
}

pub(super) fn robots(machine: &Machine, transfer: &Transfer) -> Vec<Touched> {
    let concerns = machine.concerns(transfer);
    let robot = |seen: giveway_protocol::Sighting| {
        let (id, at) = (&seen.id, seen.position);
        let goal = seen.goal.filter(|&goal| transfer.from().position(goal) != at);
        let is_cut = |lane: &[NodeId]| lane[0] != lane[1] && kept(transfer, Lane::new(lane[0], lane[1])).is_none();
        let (text, refuses) = match concerns.iter().find(|it| it.robot == *id) {
            Some(it) if it.is_lasting => (it.text.clone(), true),
            Some(it) if it.obstacle == Obstacle::Route => (format!("{}: that waits for it", it.text), false),
            Some(it) => (format!("{}, unless it drives on", it.text), false),
            None if goal.is_some_and(|goal| transfer.stop(goal).is_none()) => {
                (format!("robot {id} loses its goal"), false)
            }
            None if seen.route.windows(2).any(is_cut) => (format!("robot {id} takes another route"), false),
            None if !seen.off_route && transfer.node(*seen.route.first()?).is_none() => {
                (format!("robot {id} stays at {at}, which is beside the new lanes"), false)
            }
            None => return None,
        };
        Some(touched(id.as_str(), text, at, refuses))
    };
    machine.sightings().into_iter().filter_map(robot).collect()
}

pub(super) fn closures(machine: &Machine, transfer: &Transfer) -> Vec<Touched> {
    let closure = |(name, closure): (String, Closure)| {
        let (text, at) = match (closure, transfer.closure(closure)) {
            (Closure::Lane(..), Closure::Area(middle)) => {
                ("has lost its lane, and closes the middle of that", middle.min)
            }
            (Closure::Area(area), _) => {
                let covered = |graph: &Graph| {
                    let all = graph.nodes().map(|node| graph.position(node));
                    all.filter(|&at| area.meets(giveway_plan::Rect::spanning(at, at))).count()
                };
                let is_changed = covered(transfer.from()) != covered(transfer.to());
                (is_changed.then_some("stays where it is, and the floor in it changes")?, area.min)
            }
            _ => return None,
        };
        Some(touched(&name, format!("closure {name} {text}"), at, false))
    };
    machine.closures().into_iter().filter_map(closure).collect()
}

pub(super) fn job(job: &Job, transfer: &Transfer) -> Option<Touched> {
    let (id, stops) = (&job.spec.id, job.spec.stops.iter().zip(1..).skip(job.stops_done));
    let stop = |(stop, number): (&giveway_protocol::JobStop, usize)| {
        let at = transfer.from().position(stop.node);
        let text = match transfer.stop(stop.node).map(|node| transfer.to().position(node)) {
            None => format!("job {id} loses its stop {number} at {at}, and waits until that is back"),
            Some(there) if there.distance(at) > 1e-6 => format!("job {id} has its stop {number} at {there}, not {at}"),
            Some(_) => return None,
        };
        Some(touched(id, text, at, false))
    };
    stops.filter(|_| matches!(job.state, JobState::Queued | JobState::Running)).find_map(stop)
}

fn touched(name: &str, text: String, at: Point, refuses: bool) -> Touched {
    Touched { name: name.to_owned(), text, position: Some(point(at)), refuses }
}

/// The lane of the new map that joins the same two places.
fn kept(transfer: &Transfer, lane: Lane) -> Option<Lane> {
    transfer.to().lane(transfer.node(lane.from)?, transfer.node(lane.to)?)
}

fn floor(there: &Transfer, back: &Transfer) -> Vec<String> {
    let (old, new) = (there.from(), there.to());
    let nodes = |transfer: &Transfer| {
        let lost = transfer.from().nodes().filter(|&node| transfer.node(node).is_none());
        lost.map(|node| transfer.from().position(node)).collect::<Vec<_>>()
    };
    let lanes = |transfer: &Transfer| transfer.from().lanes().filter(|&lane| kept(transfer, lane).is_none()).count();
    let is_altered = |lane: &Lane| {
        let shape = |graph: &Graph, it: Lane| (it.speed_limit, graph.curve(it.from, it.to).map(<[_]>::to_vec));
        kept(there, *lane).is_some_and(|its| shape(old, *lane) != shape(new, its))
    };
    let is_renamed = |&node: &NodeId| {
        let notes = |graph: &Graph, node| (graph.label(node).map(str::to_owned), graph.headings().get(&node).copied());
        there.node(node).is_some_and(|its| notes(old, node) != notes(new, its))
    };
    let places =
        |what: &str, at: Vec<Point>| (!at.is_empty()).then(|| format!("{what}: {}, at {}", at.len(), some_of(&at)));
    let count = |what: &str, count: usize| (count > 0).then(|| format!("{what}: {count}"));
    let mut lines = vec![
        places("nodes removed", nodes(there)),
        places("nodes added", nodes(back)),
        count("nodes with another label or heading", old.nodes().filter(is_renamed).count()),
        count("lanes removed", lanes(there)),
        count("lanes added", lanes(back)),
        count("lanes with another shape or speed limit", old.lanes().filter(is_altered).count()),
    ];
    if old.walls() != new.walls() && lines.iter().all(Option::is_none) {
        lines.push(Some("walls, where no lane passes".to_owned()));
    }
    lines.into_iter().flatten().collect()
}

fn stations(transfer: &Transfer) -> Vec<Touched> {
    let (old, new) = (transfer.from(), transfer.to());
    let station = |name: &String| {
        let [before, after] = [old, new].map(|graph| graph.stations().get(name).map(|&node| graph.position(node)));
        let text = match (before, after) {
            (Some(at), None) => format!("station {name} at {at} is removed"),
            (None, Some(at)) => format!("station {name} is added at {at}"),
            (Some(at), Some(there)) if at.distance(there) > 1e-6 => {
                format!("station {name} moves from {at} to {there}")
            }
            _ => return None,
        };
        Some(touched(name, text, before.or(after)?, false))
    };
    old.stations()
        .keys()
        .chain(new.stations().keys())
        .collect::<BTreeSet<_>>()
        .into_iter()
        .filter_map(station)
        .collect()
}

/// Each kind is compared in the new map's numbers.
fn fixtures(transfer: &Transfer) -> Vec<String> {
    type Parts = BTreeSet<Vec<Option<NodeId>>>;
    let describe = |graph: &Graph, number: &dyn Fn(NodeId) -> Option<NodeId>| {
        let parts = |nodes: &BTreeSet<NodeId>, lanes: &BTreeSet<[NodeId; 2]>| -> Parts {
            nodes.iter().map(|&it| vec![number(it)]).chain(lanes.iter().map(|lane| lane.map(number).into())).collect()
        };
        let (fixtures, mut all) = (graph.fixtures(), BTreeMap::new());
        all.insert("chargers".to_owned(), (String::new(), parts(fixtures.chargers(), &BTreeSet::new())));
        all.insert("parking places".to_owned(), (String::new(), parts(fixtures.parking(), &BTreeSet::new())));
        let zone = |zone: &SiteZone| {
            let admits = if let Admits::Robots(count) = zone.admits() { count.to_string() } else { String::new() };
            (format!("zone {}", zone.name()), (admits, parts(zone.nodes(), zone.lanes())))
        };
        all.extend(fixtures.own_zones().iter().map(zone));
        for door in fixtures.doors() {
            let actions = format!("{:?} {:?}", door.before, door.after);
            all.insert(format!("door {}", door.name), (actions, parts(&door.inner, &door.lanes)));
        }
        all
    };
    let (old, new) = (describe(transfer.from(), &|node| transfer.node(node)), describe(transfer.to(), &Some));
    let change = |name: &String| match (old.get(name), new.get(name)) {
        (Some(_), None) => Some(format!("{name}: removed")),
        (None, Some(_)) => Some(format!("{name}: added")),
        (before, after) => (before != after).then(|| format!("{name}: changed")),
    };
    old.keys().chain(new.keys()).collect::<BTreeSet<_>>().into_iter().filter_map(change).collect()
}

#[doc(hidden)]
pub fn difference_json(difference: &Difference) -> Value {
    let list = |all: &[Touched]| {
        let one = |it: &Touched| json!({ "name": it.name, "text": it.text, "position": it.position.map(|at| [at.x, at.y]), "refuses": it.refuses });
        all.iter().map(one).collect::<Value>()
    };
    json!({
        "changes": difference.changes,
        "robots": list(&difference.robots),
        "stations": list(&difference.stations),
        "closures": list(&difference.closures),
        "jobs": list(&difference.jobs),
        "jobs_unknown": given(&difference.jobs_unknown),
    })
}
