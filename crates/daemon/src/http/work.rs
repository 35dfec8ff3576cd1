//! `site.json` and `work.json`, which the console reads. Their readers are in the assets of the view crate.

use std::collections::BTreeSet;
use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;
use giveway_plan::internal::{Admits, Door, SiteZone};
use giveway_plan::{NodeId, Point};
use giveway_protocol::{Command, Crew, JobQuery, Listing};
use serde_json::{Value, json};

use super::{JSON, Site, Snapshot, answer, attention, locked};
use crate::{Stopped, job_json};

const VERSION: u32 = 1;

pub async fn fixtures(State(site): State<Arc<Site>>) -> Response {
    let graph = &site.daemon.context.map().graph().clone();
    let (fixtures, at) = (graph.fixtures(), |node: NodeId| [graph.position(node).x, graph.position(node).y]);
    let nodes = |nodes: &BTreeSet<NodeId>| Vec::from_iter(nodes.iter().copied().map(at));
    let lanes = |lanes: &BTreeSet<[NodeId; 2]>| Vec::from_iter(lanes.iter().map(|lane| lane.map(at)));
    let zone = |zone: &SiteZone| {
        let capacity = if let Admits::Robots(count) = zone.admits() { Some(count) } else { None };
        json!({ "name": zone.name(), "capacity": capacity, "nodes": nodes(zone.nodes()), "lanes": lanes(zone.lanes()) })
    };
    let door = |door: &Door| json!({ "name": door.name, "lanes": lanes(&door.lanes) });
    let zones = fixtures.own_zones().iter();
    let body = json!({
        "version": VERSION,
        "zones": zones.map(zone).collect::<Value>(),
        "doors": fixtures.doors().iter().map(door).collect::<Value>(),
        "chargers": nodes(fixtures.chargers()),
        "parking": nodes(fixtures.parking()),
    });
    answer(JSON, body.to_string())
}

pub async fn overview(State(site): State<Arc<Site>>) -> Result<Response, Stopped> {
    let map = site.daemon.context.map();
    let asked = site.daemon.command(&map, Command::ListJobs(JobQuery::Overview)).await?;
    let error = asked.as_ref().err().map(ToString::to_string);
    let (listing, map) = asked.map_or((Listing::default(), map), |answer| (answer.listing, answer.map));
    let snapshot = site.daemon.survey(Snapshot::of).await?;
    let robot = |crew: &Crew| {
        let Crew { kind, job, activity, battery, facts, .. } = crew;
        let id = crew.id.as_str();
        json!({ "id": id, "kind": kind, "job": job, "activity": activity, "battery": battery, "facts": facts })
    };
    let wait = |(at, seconds): (Point, f64)| json!({ "at": [at.x, at.y], "seconds": seconds.round() });
    let body = json!({
        "version": VERSION,
        "error": error,
        "queued": listing.queued,
        "running": listing.running,
        "done": listing.done,
        "per_hour": listing.per_hour,
        "jobs": listing.jobs.iter().map(|job| job_json(&map.places.job(job))).collect::<Value>(),
        "robots": listing.crew.iter().map(robot).collect::<Value>(),
        "attention": attention::items(&snapshot, &listing),
        "waits": locked(&site.waits).worst().into_iter().map(wait).collect::<Value>(),
    });
    Ok(answer(JSON, body.to_string()))
}
