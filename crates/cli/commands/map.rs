//! `giveway map`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use giveway_formats::{
    Loaded, Part, Survey, VehicleSize, check_output, counted, is_stdout, printable, some_of, survey, write_file,
};
use giveway_plan::{Body, Graph, NodeId, Point};
use giveway_view::{Report, map_svg};
use serde_json::{Value, json};

use crate::exit::{Failure, Outcome, Success};
use crate::problem_args::{MapArgs, size};
use crate::report::print;

/// Naming a part takes a search of the map.
const SHOWN_PARTS: usize = 8;

#[derive(clap::Args)]
pub struct Args {
    /// A map (MovingAI, ROS, Open-RMF, Nav2, LIF or openTCS), or a problem whose map to take
    file: PathBuf,
    /// Print JSON in place of the summary
    #[arg(long)]
    json: bool,
    /// Draw the map: a picture to x.svg, or a page with the summary to x.html
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The robot for which gaps and stations are judged [default: a scenario's largest, or 0.35]
    #[arg(long, value_name = "METRES", value_parser = size)]
    radius: Option<f64>,
    #[command(flatten)]
    map: MapArgs,
}

pub fn run(args: Args) -> Outcome {
    let map = args.map.load(&args.file)?;
    let found = survey(&map.value, args.radius.or(map.map_source.radius).unwrap_or(Body::default().radius));
    warnings_of_parts(&map, &found).iter().for_each(|warning| eprintln!("{warning}"));
    let summary = summary(&map, &found);
    if let Some(out) = &args.out {
        draw(out, &map, &summary)?;
    }
    if !args.out.as_deref().is_some_and(is_stdout) {
        print(&if args.json { format!("{:#}", as_json(&map, &found)) } else { summary })?;
    }
    Ok(Success::Complete)
}

fn draw(out: &Path, map: &Loaded<Graph>, summary: &str) -> Result<(), Failure> {
    check_output(out, &map.files).map_err(Failure::input)?;
    let text = match out.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "html" | "htm" => {
            let mut page = Report::new(map.map_source.file.file_name().unwrap_or_default().to_string_lossy());
            page.map(&map.value).command(summary);
            map.notes.iter().for_each(|note| _ = page.paragraph(note.to_string()));
            page.html()
        }
        extension if extension == "svg" || is_stdout(out) => map_svg(&map.value),
        _ => return Err(Failure::input(format!("{}: a drawing's name ends in .svg or .html", out.display()))),
    };
    write_file(out, |sink| sink.write_all(text.as_bytes())).map_err(Failure::other)
}

fn warnings_of_parts(map: &Loaded<Graph>, found: &Survey) -> Vec<String> {
    let kinds = [
        ([true, false], "can be reached but cannot be left, so a robot sent there stays"),
        ([false, true], "can be left but cannot be reached"),
        ([false, false], "cannot be reached and cannot be left"),
    ];
    let warnings = kinds.into_iter().filter_map(|(ways, what)| {
        let is_of_kind = |part: &&Part| [part.can_be_reached, part.can_be_left] == ways;
        let parts: Vec<_> = found.parts.iter().filter(is_of_kind).collect();
        let places = parts.iter().map(|part| match &part.stations[..] {
            [] => name_of(&map.value, map.value.nearest(Point::new(part.at[0], part.at[1]))),
            stations => some_of(stations),
        });
        let (file, nodes) = (map.map_source.file.display(), parts.iter().map(|part| part.nodes).sum());
        let rest =
            if parts.len() > SHOWN_PARTS { format!(" and {} more", parts.len() - SHOWN_PARTS) } else { String::new() };
        (nodes > 0).then(|| {
            format!("warning: {file}: {} {what}: {}{rest}", counted(nodes, "node"), some_of(places.take(SHOWN_PARTS)))
        })
    });
    warnings.collect()
}

/// What the user knows a node by.
fn name_of(graph: &Graph, node: NodeId) -> String {
    graph.label(node).map_or_else(|| graph.position(node).to_string(), str::to_owned)
}

/// The rows of the summary for what the file says besides its lanes.
fn site_rows(map: &Loaded<Graph>) -> Vec<(&'static str, String)> {
    let site = &map.site;
    let names = |nodes: &BTreeSet<NodeId>| nodes.iter().map(|&node| name_of(&map.value, node)).collect();
    let vehicles = site.vehicles.iter().map(|one| format!("{} ({} by {} m)", one.name, one.length, one.width));
    let lists: [(_, Vec<String>); 5] = [
        ("chargers", names(&site.chargers)),
        ("parking", names(&site.parking)),
        ("zones", site.zones.keys().cloned().collect()),
        ("doors", site.doors.keys().cloned().collect()),
        ("vehicles", vehicles.collect()),
    ];
    let lists = lists.into_iter().filter(|(_, list)| !list.is_empty());
    let mut rows: Vec<_> = lists.map(|(name, list)| (name, format!("{}: {}", list.len(), some_of(list)))).collect();
    let mut left_out = site.left_out.iter().cloned();
    rows.push(("left out", left_out.next().unwrap_or("nothing".to_owned())));
    rows.extend(left_out.map(|more| ("", more)));
    rows
}

fn summary(map: &Loaded<Graph>, found: &Survey) -> String {
    let (graph, source) = (&map.value, &map.map_source);
    let mut text = format!("{}: {}", source.file.display(), source.format);
    let mut row = |name: &str, value: String| text += &format!("\n  {name:<13}{}", printable(&value));
    let point = |[x, y]: [f64; 2]| Point::new(x, y);

    let split = |before, after| if before == after { String::new() } else { format!(" ({after} after splitting)") };
    row("nodes", format!("{}{}", source.nodes, split(source.nodes, graph.node_count())));
    row("edges", format!("{} directed{}", source.edges, split(source.edges, graph.edge_count())));
    if let Some(cells) = graph.cells() {
        row("grid", format!("{} by {} cells of {} m", cells.columns(), cells.rows(), cells.cell() as f32));
    }
    row("extent", format!("{} to {}", graph.bounds().min, graph.bounds().max));
    match graph.stations().len() {
        0 => row("stations", "none".to_owned()),
        count => row("stations", format!("{count}: {}", some_of(graph.stations().keys()))),
    }
    site_rows(map).into_iter().for_each(|(name, value)| row(name, value));
    let cut_off = &found.parts[1..];
    if cut_off.is_empty() {
        row("unreachable", "nothing: every node can reach every other".to_owned());
    } else {
        let nodes = counted(cut_off.iter().map(|part| part.nodes).sum(), "node");
        row("unreachable", format!("{nodes} in {}, with no way to the rest and back", counted(cut_off.len(), "part")));
        row("", format!("at {}", some_of(cut_off.iter().map(|part| point(part.at)))));
        if cut_off.iter().any(|part| !part.stations.is_empty()) {
            row("", format!("with {}", some_of(cut_off.iter().flat_map(|part| &part.stations))));
        }
    }
    if graph.walls().is_none() {
        row("radius", format!("{} m; the map has no walls, so every lane counts as wide enough", found.radius));
    } else {
        let (room, usable) = (graph.node_count() - found.narrow_nodes, found.usable_nodes);
        let joined = if usable < room { format!(", of which {usable} are joined") } else { String::new() };
        row("radius", format!("{} m has room on {}{joined}", found.radius, counted(room, "node")));
    }
    if !found.gaps.is_empty() {
        row("narrow gaps", format!("at {}", some_of(found.gaps.iter().copied().map(point))));
    }
    if !found.station_faults.is_empty() {
        row("well formed", "no".to_owned());
        found.station_faults.iter().for_each(|fault| row("", format!("{} {}", fault.station, fault.reason)));
    } else if !graph.stations().is_empty() {
        row("well formed", "yes: any two stations are joined by a route clear of all the others".to_owned());
    }
    text
}

fn as_json(map: &Loaded<Graph>, found: &Survey) -> Value {
    let (graph, source) = (&map.value, &map.map_source);
    let pair = |point: Point| json!([point.x, point.y]);
    let positions = graph.stations().iter().map(|(name, &node)| (name.clone(), pair(graph.position(node))));
    let site = &map.site;
    let names = |nodes: &BTreeSet<NodeId>| json!(Vec::from_iter(nodes.iter().map(|&node| name_of(graph, node))));
    let lanes = |lanes: &BTreeSet<[NodeId; 2]>| {
        json!(Vec::from_iter(lanes.iter().map(|lane| lane.map(|node| name_of(graph, node)))))
    };
    let zones = site.zones.iter().map(|(name, zone)| {
        let capacity = (!zone.same_direction).then(|| zone.capacity.unwrap_or(1));
        let (nodes, lanes) = (names(&zone.nodes), lanes(&zone.lanes));
        json!({"name": name, "same_direction": zone.same_direction, "capacity": capacity, "nodes": nodes, "lanes": lanes})
    });
    let doors = site.doors.iter().map(|(name, crossing)| {
        let [before, after] = site.door_actions.get(name).cloned().unwrap_or_default();
        json!({"name": name, "lanes": lanes(crossing), "before": before, "after": after})
    });
    let vehicles = site.vehicles.iter().map(|vehicle| {
        let VehicleSize { name, length, width, offset, speed, .. } = vehicle;
        json!({"name": name, "length": length, "width": width, "offset": offset, "radius": vehicle.radius(), "speed": speed})
    });
    let warnings = map.notes.iter().map(ToString::to_string).chain(warnings_of_parts(map, found));
    json!({
        "version": 1,
        "format": source.format.to_string(),
        "nodes": source.nodes,
        "edges": source.edges,
        "stations": graph.stations().len(),
        "split_nodes": graph.node_count(),
        "split_edges": graph.edge_count(),
        "bounds": [pair(graph.bounds().min), pair(graph.bounds().max)],
        "station_positions": Value::Object(positions.collect()),
        "chargers": names(&site.chargers),
        "parking": names(&site.parking),
        "zones": Vec::from_iter(zones),
        "doors": Vec::from_iter(doors),
        "vehicles": Vec::from_iter(vehicles),
        "left_out": site.left_out,
        "fingerprint": format!("{:016x}", graph.fingerprint()),
        "unreachable": found.parts[1..],
        "radius": found.radius,
        "narrow_nodes": found.narrow_nodes,
        "usable_nodes": found.usable_nodes,
        "gaps": found.gaps,
        "well_formed": found.station_faults.is_empty(),
        "station_faults": found.station_faults,
        "warnings": Vec::from_iter(warnings),
    })
}
