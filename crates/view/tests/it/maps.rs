use giveway_plan::{Connectivity, Graph, Lane, NodeId, Point, Raster};
use giveway_view::map_svg;

use crate::{AWKWARD, ESCAPED, between, numbers};

fn cells() -> Raster {
    Raster::new(3, 2, 1.0, vec![true, true, false, true, true, true]).unwrap()
}

/// The directions on the screen in which columns and rows count up.
fn axes(graph: &Graph) -> Vec<f64> {
    let matrix = numbers(between(&map_svg(graph), "matrix(", ")"));
    matrix[..4].iter().map(|value| (value / matrix[0].hypot(matrix[1])).round()).collect()
}

#[test]
fn a_grid_counts_its_rows_downwards() {
    let grid = Graph::grid(cells(), Connectivity::Four).unwrap();
    assert_eq!(axes(&grid), [1.0, 0.0, 0.0, 1.0]);
    assert!(map_svg(&grid).contains("d=\"M2 0h1v1h-1z\""));
}

#[test]
fn separate_walls_have_y_upwards_and_turn_anticlockwise() {
    let turned = |yaw| {
        let cells = cells().placed(Point::new(5.0, -3.0), yaw);
        Graph::grid(cells.clone(), Connectivity::Four).unwrap().with_walls(cells)
    };
    assert_eq!(axes(&turned(0.0)), [1.0, 0.0, 0.0, -1.0]);
    assert_eq!(axes(&turned(std::f64::consts::FRAC_PI_2)), [0.0, -1.0, -1.0, 0.0]);
}

#[test]
fn only_a_one_way_lane_has_an_arrow_and_north_is_up() {
    let nodes = vec![Point::new(0.0, 0.0), Point::new(0.0, 4.0), Point::new(4.0, 0.0)];
    let lanes = [(0, 1), (0, 2), (2, 0)].map(|(from, to)| Lane::new(NodeId(from), NodeId(to)));
    let svg = map_svg(&Graph::roadmap(nodes, lanes.to_vec()).unwrap());
    let corners = numbers(between(between(&svg, "one-way", "/>"), " d=\"", "\""));
    let [tip_x, tip_y, left_x, left_y, right_x, right_y] = corners[..] else { panic!("not one arrow: {corners:?}") };
    assert!(tip_y < left_y && left_y == right_y && (2.0 * tip_x - left_x - right_x).abs() < 0.1, "{corners:?}");
}

#[test]
fn a_lone_station_is_drawn_and_its_name_stays_text() {
    let stations = [(format!("{AWKWARD}\u{1}"), NodeId(0))].into();
    let svg = map_svg(&Graph::roadmap(vec![Point::new(7.0, 7.0)], vec![]).unwrap().with_stations(stations).unwrap());
    assert!(svg.contains(&format!(">{ESCAPED}\u{fffd}</text>")), "{svg}");
    assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
}
