use std::f64::consts::{FRAC_PI_2, PI};

use giveway_plan::{Graph, Lane, NodeId, Point};
use giveway_view::{live_page, map_svg};
use serde_json::{Value, json};

use crate::{between, numbers, page_data};

/// Half a circle of radius 2 between the two nodes, eastwards, to the north (1) or to the south (-1).
fn arch(side: f64) -> Vec<Point> {
    (1..720)
        .map(|step| f64::from(step) * PI / 720.0)
        .map(|a| Point::new(-2.0 * a.cos(), side * 2.0 * a.sin()))
        .collect()
}

/// The arch to the north, and maybe a lane back through the points of `back`, which are listed eastwards.
fn map(back: Option<Vec<Point>>) -> Graph {
    let (west, east) = (NodeId(0), NodeId(1));
    let mut curves = vec![((west, east), arch(1.0))];
    curves.extend(back.map(|points| ((east, west), points.into_iter().rev().collect())));
    let lanes = curves.iter().map(|&((from, to), _)| Lane::new(from, to)).collect();
    let graph = Graph::roadmap(vec![Point::new(-2.0, 0.0), Point::new(2.0, 0.0)], lanes).unwrap();
    graph.with_curves(curves.into_iter().collect()).unwrap()
}

fn floor(graph: &Graph) -> Value {
    page_data(&live_page(graph, "map"))["floor"].take()
}

fn path(svg: &str, mark: &str) -> Vec<f64> {
    numbers(between(between(svg, mark, "/>"), " d=\"", "\""))
}

#[test]
fn a_curve_is_thinned_and_keeps_its_shape_and_its_ends() {
    let floor = floor(&map(None));
    let points: Vec<[f64; 2]> = serde_json::from_value(floor["curves"][0]["points"].clone()).unwrap();
    assert!(points.len() < 40, "{}", points.len());
    assert_eq!([points[0], points[points.len() - 1]], [[-2.0, 0.0], [2.0, 0.0]]);
    for pair in points.windows(2) {
        assert!(((pair[0][0] + pair[1][0]).hypot(pair[0][1] + pair[1][1]) / 2.0 - 2.0).abs() < 0.0032, "{pair:?}");
    }
    assert!(floor["bounds"][3].as_f64().unwrap() > 2.0);
    assert_eq!(floor["oneWay"], json!([]));
}

#[test]
fn two_directions_are_one_line_only_if_they_take_the_same_way() {
    let kinds = |back| {
        let floor = floor(&map(Some(back)));
        let curves: Value = floor["curves"].as_array().unwrap().iter().map(|curve| curve["isTwoWay"].clone()).collect();
        json!([curves, floor["oneWay"], floor["twoWay"]])
    };
    assert_eq!(kinds(arch(1.0)), json!([[true], [], []]));
    assert_eq!(kinds(arch(1.0).into_iter().step_by(3).collect()), json!([[true], [], []]));
    assert_eq!(kinds(arch(-1.0)), json!([[false, false], [], []]));
    assert_eq!(kinds(Vec::new()), json!([[false], [[1, 0]], []]));
}

#[test]
fn a_one_way_arrow_lies_on_the_curve_and_points_along_it() {
    let svg = map_svg(&map(None));
    let lane = path(&svg, "stroke=\"#c3ccd7\"");
    let top = lane.iter().skip(1).step_by(2).copied().fold(f64::MAX, f64::min);
    assert!(top < lane[1] - 50.0, "{lane:?}");
    let arrow = path(&svg, "one-way");
    assert!((arrow[1] - top).abs() < 1.0 && arrow[0] > arrow[2] + 10.0, "{arrow:?}");
    assert!(path(&map_svg(&map(Some(arch(1.0)))), "one-way").is_empty());
}

#[test]
fn a_node_shows_the_heading_that_it_asks_for() {
    let graph = map(None).with_headings([(NodeId(1), FRAC_PI_2)].into()).unwrap();
    let tick = path(&map_svg(&graph), "class=\"headings\"");
    assert!(tick[2] == 0.0 && tick[3] < -5.0, "{tick:?}");
    assert_eq!(floor(&graph)["headings"].as_array().unwrap().len(), 1);
}
