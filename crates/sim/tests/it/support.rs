//! Problems drawn in text.

use std::collections::BTreeSet;
use std::sync::Arc;

use giveway_plan::internal::{Admits, Door, Fixtures, SiteZone};
use giveway_plan::{Body, Connectivity, Graph, NodeId, Point, Problem, Raster, Robot};

/// A grid in which `@` is a wall and `*` a station.
/// A small letter is a robot's start, and its capital that robot's goal, if it has one.
pub fn drawn(rows: &[&str]) -> Problem {
    let free = rows.iter().flat_map(|row| row.chars().map(|cell| cell != '@')).collect();
    let graph = Graph::grid(Raster::new(rows[0].len(), rows.len(), 1.0, free).unwrap(), Connectivity::Four).unwrap();
    let stars = rows.iter().enumerate().flat_map(|(y, row)| row.match_indices('*').map(move |(x, _)| (x, y)));
    let stations = stars.map(|(x, y)| (format!("{x},{y}"), node(&graph, x, y))).collect();
    let graph = graph.with_stations(stations).unwrap();
    let find = |letter: char| {
        let (y, x) = rows.iter().enumerate().find_map(|(y, row)| Some((y, row.find(letter)?)))?;
        Some(node(&graph, x, y))
    };
    let robots = ('a'..='z').filter_map(|letter| {
        let start = find(letter)?;
        Some(Robot::new(letter.to_string(), Body::default(), start, find(letter.to_ascii_uppercase()).unwrap_or(start)))
    });
    let robots = robots.collect();
    Problem::new(Arc::new(graph), robots, 0.0).unwrap()
}

/// The same with a site drawn over it. `C` is a charger and `P` a parking place. The cells of one digit are a zone for
/// so many robots, and those of `=` one for one direction. `D` has a door on its right.
pub fn furnished(rows: &[&str], site: &[&str]) -> Problem {
    let problem = drawn(rows);
    let graph = Graph::clone(problem.graph());
    let cells = |mark: char| -> BTreeSet<_> {
        let found = site.iter().enumerate().flat_map(|(y, row)| row.match_indices(mark).map(move |(x, _)| (x, y)));
        found.map(|(x, y)| node(&graph, x, y)).collect()
    };
    let zone = |mark: char| {
        let admits = mark.to_digit(10).map_or(Admits::OneDirection, Admits::Robots);
        SiteZone::new(&graph, &mark.to_string(), admits, cells(mark), BTreeSet::new())
    };
    let door = |left: NodeId| Door {
        name: format!("door {}", left.0),
        lanes: [[left, NodeId(left.0 + 1)], [NodeId(left.0 + 1), left]].into(),
        inner: BTreeSet::new(),
        before: Some("open".to_owned()),
        after: Some("close".to_owned()),
    };
    let (zones, doors) = ("123=".chars().filter_map(zone).collect(), cells('D').into_iter().map(door).collect());
    let fixtures = Fixtures::new(&graph, [cells('C'), cells('P')], zones, doors);
    Problem::new(Arc::new(graph.with_fixtures(fixtures)), problem.robots().to_vec(), 0.0).unwrap()
}

pub fn node(graph: &Graph, x: usize, y: usize) -> NodeId {
    graph.nearest(Point::new(x as f64, y as f64))
}

/// Four robots whose shortest routes all cross.
pub fn crossing() -> Problem {
    drawn(&["...b.D.", "C......", ".......", "a.....A", ".......", "......c", ".d.B..."])
}
