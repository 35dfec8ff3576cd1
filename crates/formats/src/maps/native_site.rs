//! The chargers, parking places, zones and doors of a scenario's `[map]`.

use std::collections::BTreeSet;

use giveway_plan::{MAX_ID_BYTES, NodeId, Rect, RobotId};

use super::Map;
use super::native::find;
use crate::document::Document;
use crate::error::FormatError;
use crate::load::Reading;
use crate::scenario::{DoorTable, MapTable, Pair, ZoneTable};
use crate::site::{Zone, pieces};
use crate::station::Spot;

const MAX_CAPACITY: u32 = 1000;
/// Metres by which a node may lie outside an area that was meant to end on it.
const ROUNDING: f64 = 1e-6;

/// A zone or a door takes the place of the one with its name in the map's own file.
pub(super) fn add(
    document: &Document,
    table: &MapTable,
    mut map: Map,
    reading: &mut Reading,
) -> Result<Map, FormatError> {
    let mut nodes = |key: &str, spots: &[_]| {
        let node = |spot| {
            let about = |cause: String| document.error_at(spot, format!("{key}: {cause}"));
            let (node, note) = find(&map, spot.get_ref()).map_err(about)?;
            note.into_iter().for_each(|note| reading.note(about(note)));
            Ok(node)
        };
        spots.iter().map(node).collect::<Result<Vec<_>, FormatError>>()
    };
    let (chargers, parking) = (nodes("chargers", &table.chargers)?, nodes("parking", &table.parking)?);
    map.site.chargers.extend(chargers);
    map.site.parking.extend(parking);
    for (name, entry) in &table.zones {
        let zone = check_name(name).and_then(|()| zone(&map, entry.get_ref()));
        map.site
            .zones
            .insert(name.clone(), zone.map_err(|cause| document.error_at(entry, format!("zone {name}: {cause}")))?);
    }
    for (name, entry) in &table.doors {
        add_door(&mut map, name, entry.get_ref())
            .map_err(|cause| document.error_at(entry, format!("door {name}: {cause}")))?;
    }
    Ok(map)
}

fn zone(map: &Map, table: &ZoneTable) -> Result<Zone, String> {
    match table.capacity {
        Some(_) if table.one_direction => return Err("give capacity or one_direction, not both".to_owned()),
        Some(capacity) if !(1..=MAX_CAPACITY).contains(&capacity) => {
            return Err(format!("capacity must be from 1 to {MAX_CAPACITY}, not {capacity}"));
        }
        _ => {}
    }
    let mut nodes = table.nodes.iter().map(|spot| Ok(find(map, spot)?.0)).collect::<Result<BTreeSet<_>, String>>()?;
    if let Some(Pair([corner, opposite])) = &table.area {
        let area = Rect::spanning(corner.point(), opposite.point()).grown(ROUNDING);
        let is_inside = |&node: &NodeId| area.meets(Rect::spanning(map.graph.position(node), map.graph.position(node)));
        if !corner.point().is_finite() || !opposite.point().is_finite() || !map.graph.nodes().any(|it| is_inside(&it)) {
            return Err(format!("no node lies in the area from {} to {}", corner.point(), opposite.point()));
        }
        nodes.extend(map.graph.nodes().filter(is_inside));
    }
    let lanes = lanes(map, &table.lanes)?;
    if nodes.is_empty() && lanes.is_empty() {
        return Err("it needs an area, nodes or lanes".to_owned());
    }
    Ok(Zone { same_direction: table.one_direction, capacity: table.capacity, nodes, lanes })
}

fn add_door(map: &mut Map, name: &str, table: &DoorTable) -> Result<(), String> {
    let mut actions = [table.before.clone(), table.after.clone()];
    actions.iter().flatten().map(String::as_str).chain([name]).try_for_each(check_name)?;
    if actions == [None, None] {
        actions = ["open", "close"].map(|action| Some(action.to_owned()));
    }
    let lanes = lanes(map, &table.lanes)?;
    if lanes.is_empty() {
        return Err("it needs a lane".to_owned());
    }
    let shares_a_lane = |other: &&String| *other != name && !map.site.doors[*other].is_disjoint(&lanes);
    if let Some(other) = map.site.door_actions.keys().find(shares_a_lane) {
        return Err(format!("door {other} is on the same lane"));
    }
    map.site.doors.insert(name.to_owned(), lanes);
    map.site.door_actions.insert(name.to_owned(), actions);
    Ok(())
}

/// In each direction that there is.
fn lanes(map: &Map, given: &[Pair<Spot>]) -> Result<BTreeSet<[NodeId; 2]>, String> {
    let mut all = BTreeSet::new();
    for Pair([one, other]) in given {
        let (one, other) = (find(map, one)?.0, find(map, other)?.0);
        let exists = |lane: &[NodeId; 2]| !pieces(&map.graph, map.nodes, &[*lane].into()).0.is_empty();
        let both: Vec<_> = [[one, other], [other, one]].into_iter().filter(exists).collect();
        if both.is_empty() {
            return Err(format!("no lane joins {} and {}", map.graph.position(one), map.graph.position(other)));
        }
        all.extend(both);
    }
    Ok(all)
}

fn check_name(name: &str) -> Result<(), String> {
    let fault = || format!("a name must have 1 to {MAX_ID_BYTES} bytes and no control character, and {name:?} has not");
    RobotId::from(name).is_valid().then_some(()).ok_or_else(fault)
}
