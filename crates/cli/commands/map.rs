//! `giveway map`.

use std::path::{Path, PathBuf};

use giveway_formats::{Loaded, Survey, check_output, counted, is_stdout, printable, some_of, survey, write_file};
use giveway_plan::{Body, Graph, Point};
use giveway_view::{Report, map_svg};
use serde_json::{Value, json};

use crate::exit::{Failure, Outcome, Success};
use crate::problem_args::{MapArgs, size};
use crate::report::print;

#[derive(clap::Args)]
pub struct Args {
    /// A MovingAI, ROS, Open-RMF, Nav2 or LIF map, or a problem whose map to take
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
        "fingerprint": format!("{:016x}", graph.fingerprint()),
        "unreachable": found.parts[1..],
        "radius": found.radius,
        "narrow_nodes": found.narrow_nodes,
        "usable_nodes": found.usable_nodes,
        "gaps": found.gaps,
        "well_formed": found.station_faults.is_empty(),
        "station_faults": found.station_faults,
        "warnings": map.notes.iter().map(ToString::to_string).collect::<Vec<_>>(),
    })
}
