use std::f64::consts::{FRAC_1_SQRT_2, PI};

use giveway_formats::{Loaded, MapOptions, survey};
use giveway_plan::{Graph, NodeId, Point, Segment};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::{Value, json};

use crate::{Folder, assert_says, notes, options};

const A: NodeId = NodeId(0);
const B: NodeId = NodeId(1);

/// Nodes A and B, and edges e0, e1 and so on, each from the node that it names to the other.
fn lif(nodes: [[f64; 2]; 2], edges: &[(&str, Value)]) -> Value {
    let node = |id, [x, y]: [f64; 2]| json!({"nodeId": id, "nodePosition": {"x": x, "y": y}});
    let edges = edges.iter().enumerate().map(|(index, (from, trajectory))| {
        json!({"edgeId": format!("e{index}"), "startNodeId": from, "endNodeId": if *from == "A" { "B" } else { "A" },
               "vehicleTypeEdgeProperties": [{"vehicleTypeId": "t", "maxSpeed": 0.5, "trajectory": trajectory}]})
    });
    let nodes = [node("A", nodes[0]), node("B", nodes[1])];
    json!({"layouts": [{"layoutId": "l", "nodes": nodes, "edges": edges.collect::<Vec<_>>()}]})
}

fn nurbs(degree: usize, knots: &[f64], controls: &[[f64; 3]]) -> Value {
    let controls: Vec<_> = controls.iter().map(|[x, y, weight]| json!({"x": x, "y": y, "weight": weight})).collect();
    json!({"degree": degree, "knotVector": knots, "controlPoints": controls})
}

fn bezier(points: &[[f64; 2]]) -> Value {
    nurbs(points.len() - 1, &[], &points.iter().map(|&[x, y]| [x, y, 1.0]).collect::<Vec<_>>())
}

/// A quarter circle about (0, r), from the origin to (r, r) or back.
fn arc(r: f64, is_back: bool) -> Value {
    let mut controls = [[0.0, 0.0, 1.0], [r, 0.0, FRAC_1_SQRT_2], [r, r, 1.0]];
    if is_back {
        controls.reverse();
    }
    nurbs(2, &[0.0, 0.0, 0.0, 1.0, 1.0, 1.0], &controls)
}

fn bend(edges: &[(&str, Value)]) -> Value {
    lif([[0.0, 0.0], [6.0, 6.0]], edges)
}

fn read(file: &Value, max_lane: f64) -> Result<Loaded<Graph>, String> {
    Folder::new().map("m.json", &file.to_string(), &options(|options| options.max_lane = Some(max_lane)))
}

fn native(text: &str) -> Result<Loaded<Graph>, String> {
    Folder::new().map("m.toml", text, &MapOptions::default())
}

fn lines(graph: &Graph) -> Vec<Vec<Point>> {
    let line = |from, to| graph.curve(from, to).map_or(vec![graph.position(from), graph.position(to)], <[_]>::to_vec);
    graph.lanes().map(|lane| line(lane.from, lane.to)).collect()
}

fn length(line: &[Point]) -> f64 {
    line.windows(2).map(|pair| pair[0].distance(pair[1])).sum()
}

fn distance(lines: &[Vec<Point>], point: Point) -> f64 {
    let chords = lines.iter().flat_map(|line| line.windows(2));
    chords.map(|pair| Segment::new(pair[0], pair[1]).distance_to_point(point)).fold(f64::MAX, f64::min)
}

fn sharpest_bend(lines: &[Vec<Point>]) -> f64 {
    let bends = lines.iter().flat_map(|line| line.windows(3)).map(|at| {
        let (a, b) = (at[1] - at[0], at[2] - at[1]);
        (a.x * b.y - a.y * b.x).atan2(a.x * b.x + a.y * b.y).abs()
    });
    bends.fold(0.0, f64::max)
}

#[test]
fn a_quarter_circle_keeps_its_radius_and_length() {
    for r in [0.1, 1.0, 6.0, 500.0] {
        let map = read(&lif([[0.0, 0.0], [r, r]], &[("A", arc(r, false))]), 0.0).unwrap();
        assert_eq!((map.value.node_count(), notes(&map).as_str()), (2, ""));
        let (line, centre) = (map.value.curve(A, B).unwrap(), Point::new(0.0, r));
        for pair in line.windows(2) {
            assert!((pair[0].distance(centre) - r).abs() < 1e-9);
            assert!(r - Segment::new(pair[0], pair[1]).distance_to_point(centre) < 5e-4);
        }
        assert!((length(line) - r * PI / 2.0).abs() < 2e-4 && sharpest_bend(&lines(&map.value)) <= 0.017);
    }
}

#[test]
fn a_curve_is_split_by_its_length_and_both_directions_share_the_cuts() {
    let map = read(&bend(&[("A", arc(6.0, false)), ("B", arc(6.0, true))]), 2.0).unwrap();
    let graph = &map.value;
    assert_eq!((map.map_source.nodes, map.map_source.edges, graph.node_count(), graph.edge_count()), (2, 2, 6, 10));
    for cut in 1..5 {
        let angle = f64::from(cut) * PI / 10.0;
        assert!(
            graph.position(NodeId(cut + 1)).distance(Point::new(6.0 * angle.sin(), 6.0 - 6.0 * angle.cos())) < 5e-4
        );
    }
    for lane in graph.lanes() {
        let (there, back) = (graph.curve(lane.from, lane.to).unwrap(), graph.curve(lane.to, lane.from).unwrap());
        assert!((length(there) - 0.6 * PI).abs() < 3e-4 && there.iter().eq(back.iter().rev()));
        assert_eq!(lane.speed_limit, Some(0.5));
    }
}

/// By the definition, which shares nothing with the reader's way.
fn basis(knots: &[f64], index: usize, degree: usize, at: f64) -> f64 {
    if degree == 0 {
        return f64::from(u8::from((knots[index]..knots[index + 1]).contains(&at)));
    }
    let share = |from: usize| {
        let width = knots[from + degree] - knots[from];
        if width > 0.0 { (at - knots[from]) / width } else { 0.0 }
    };
    share(index) * basis(knots, index, degree - 1, at)
        + (1.0 - share(index + 1)) * basis(knots, index + 1, degree - 1, at)
}

#[test]
fn random_curves_are_followed_closely_and_bend_gently_between_nodes() {
    let mut random = Pcg64::seed_from_u64(7);
    for case in 0..60 {
        let degree = random.random_range(1..=4);
        let count = degree + random.random_range(1..=4);
        let mut control =
            |_| [random.random_range(-5.0..5.0), random.random_range(-5.0..5.0), random.random_range(0.3..3.0)];
        let controls: Vec<[f64; 3]> = (0..count).map(&mut control).collect();
        let mut knots: Vec<f64> =
            (0..=count + degree).map(|knot| knot as f64 + random.random_range(0.0..0.9)).collect();
        let (start, end) = (knots[degree], knots[count] - 1e-12);
        if case % 2 == 0 {
            knots = knots.iter().map(|knot| knot.clamp(start, knots[count])).collect();
        }
        let truth = |share: f64| {
            let weight =
                |index: usize| controls[index][2] * basis(&knots, index, degree, start + (end - start) * share);
            let total: f64 = (0..count).map(weight).sum();
            [0, 1].map(|axis| (0..count).map(|index| controls[index][axis] * weight(index)).sum::<f64>() / total)
        };
        let file = lif([truth(0.0), truth(1.0)], &[("A", nurbs(degree, &knots, &controls))]);
        let lines = lines(&read(&file, 2.0).unwrap().value);
        let samples: Vec<_> =
            (0..=400).map(|step| truth(f64::from(step) / 400.0)).map(|[x, y]| Point::new(x, y)).collect();
        // No lane is under a millimetre long, so the tip of a hairpin may be cut off.
        let is_at_tip = |point: Point| lines.iter().any(|line| length(line) < 0.01 && line[0].distance(point) < 2e-3);
        let is_followed = |&point: &Point| distance(&lines, point) < if is_at_tip(point) { 1e-3 } else { 5e-4 };
        assert!(samples.iter().all(is_followed), "case {case}");
        assert!(sharpest_bend(&lines) <= 0.017, "case {case}: {}", sharpest_bend(&lines));
        let total: f64 = lines.iter().map(|line| length(line)).sum();
        assert!(
            (total / length(&samples) - 1.0).abs() < 0.01 && lines.iter().all(|line| length(line) <= 2.001),
            "case {case}"
        );
    }
}

#[test]
fn a_corner_becomes_a_node() {
    let square = [[0.0, 0.0, 1.0], [6.0, 0.0, 1.0], [6.0, 6.0, 1.0]];
    let kinked = [[0.0, 0.0, 1.0], [3.0, 1.0, 1.0], [6.0, 0.0, 1.0], [7.0, 3.0, 1.0], [6.0, 6.0, 1.0]];
    let cases = [
        (nurbs(1, &[], &square), [6.0, 0.0], false),
        (nurbs(2, &[0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 2.0], &kinked), [6.0, 0.0], true),
    ];
    for (trajectory, [x, y], is_curved) in cases {
        let graph = read(&bend(&[("A", trajectory)]), 0.0).unwrap().value;
        assert_eq!((graph.node_count(), graph.has_curves()), (3, is_curved));
        assert_eq!(graph.position(NodeId(2)), Point::new(x, y));
    }
    let cusp = lif([[0.0, 0.0], [4.0, 0.0]], &[("A", bezier(&[[0.0, 0.0], [4.0, 4.0], [0.0, 4.0], [4.0, 0.0]]))]);
    let graph = read(&cusp, 0.0).unwrap().value;
    assert!(graph.node_count() > 2 && sharpest_bend(&lines(&graph)) <= 0.017);
    assert!(graph.nodes().skip(2).all(|node| graph.position(node).distance(Point::new(2.0, 3.0)) < 5e-3));
}

#[test]
fn awkward_little_shapes_still_make_a_sound_map() {
    let mut random = Pcg64::seed_from_u64(3);
    for case in 0..300 {
        let size = [0.002, 0.02, 3.0][case % 3];
        // So few places that points repeat, line up and double back.
        let mut point = |_| [0, 1].map(|_| f64::from(random.random_range(0..3)) * size);
        let points: Vec<[f64; 2]> = (0..3 + case % 4).map(&mut point).collect();
        let file = lif([points[0], points[points.len() - 1]], &[("A", bezier(&points))]);
        let graph = read(&file, 0.0).unwrap_or_else(|error| panic!("{points:?}: {error}")).value;
        assert!(sharpest_bend(&lines(&graph)) <= 0.017, "{points:?}");
    }
}

#[test]
fn a_loop_between_two_nodes_at_one_place_is_kept() {
    let file = lif([[0.0, 0.0]; 2], &[("A", bezier(&[[0.0, 0.0], [4.0, 4.0], [-4.0, 4.0], [0.0, 0.0]]))]);
    let graph = read(&file, 0.0).unwrap().value;
    assert_eq!((graph.node_count(), graph.edge_count()), (3, 2));
    assert!(graph.position(NodeId(2)).distance(Point::new(0.0, 3.0)) < 1e-3);
}

#[test]
fn a_curve_that_is_nearly_straight_changes_nothing() {
    let plain = read(&bend(&[("A", Value::Null)]), 2.0).unwrap().value.fingerprint();
    let miscounted = nurbs(3, &[0.0, 1.0, 2.0], &[[0.0, 0.0, 1.0], [6.0, 6.0, 0.8]]);
    let shifted = bezier(&[[0.01, 0.0], [6.0, 6.015]]);
    for trajectory in [bezier(&[[0.0, 0.0], [3.0, 3.002], [6.0, 6.0]]), miscounted, shifted, json!({})] {
        let map = read(&bend(&[("A", trajectory)]), 2.0).unwrap();
        assert_eq!((map.value.fingerprint(), notes(&map).as_str()), (plain, ""));
    }
    assert!(read(&bend(&[("A", bezier(&[[0.0, 0.0], [3.0, 3.004], [6.0, 6.0]]))]), 0.0).unwrap().value.has_curves());
    let short = read(&bend(&[("A", bezier(&[[0.0, 0.0], [3.0, 3.0]]))]), 2.0).unwrap();
    assert_says(notes(&short), "drawn out to them: e0 (by 4.243 m)");
}

#[test]
fn a_curve_that_misses_its_nodes_is_pulled_turned_or_left_out() {
    let near = read(&lif([[0.0, 0.015], [6.01, 6.0]], &[("A", arc(6.0, false))]), 0.0).unwrap();
    let line = near.value.curve(A, B).unwrap();
    assert!(
        near.notes.is_empty() && line.iter().all(|point| (point.distance(Point::new(0.0, 6.0)) - 6.0).abs() < 0.0151)
    );
    assert!(sharpest_bend(&lines(&near.value)) <= 0.017);

    let turned = read(&bend(&[("A", arc(6.0, true))]), 0.0).unwrap();
    assert_says(notes(&turned), "are turned round: e0");
    assert!(turned.value.curve(A, B).unwrap()[1].x < 0.1 && turned.value.edge_count() == 1);

    let far = read(&lif([[0.0, 0.0], [6.0, 6.5]], &[("A", arc(6.0, false))]), 0.0).unwrap();
    assert_says(notes(&far), "are left out: e0 (by 0.500 m)");
    assert_eq!(far.value.edge_count(), 0);
}

#[test]
fn lanes_of_different_shapes_between_two_nodes_are_all_kept() {
    let other = bezier(&[[0.0, 0.0], [0.0, 6.0], [6.0, 6.0]]);
    let file = bend(&[("A", arc(6.0, false)), ("A", other.clone()), ("A", Value::Null), ("A", arc(6.0, false))]);
    let graph = read(&file, 0.0).unwrap().value;
    assert_eq!((graph.node_count(), graph.edge_count(), graph.curve(A, B)), (4, 5, None));
    for [x, y] in [[3.0, 3.0], [1.5, 4.5], [6.0 * FRAC_1_SQRT_2, 6.0 - 6.0 * FRAC_1_SQRT_2]] {
        assert!(distance(&lines(&graph), Point::new(x, y)) < 5e-4);
    }
    let opposed = bend(&[("A", other), ("B", arc(6.0, true))]);
    for (max_lane, nodes) in [(0.0, 3), (2.0, 10)] {
        let graph = read(&opposed, max_lane).unwrap().value;
        assert!(graph.node_count() == nodes && graph.lanes().all(|lane| graph.lane(lane.to, lane.from).is_none()));
    }
}

#[test]
fn a_faulty_trajectory_is_refused_and_a_sloppy_one_is_read() {
    let with = |key: &str, value: Value| {
        let mut trajectory = arc(6.0, false);
        *trajectory.pointer_mut(key).unwrap() = value;
        read(&bend(&[("A", trajectory)]), 2.0)
    };
    let cases = [
        ("/knotVector", json!([0, 0, 1, 1]), "edge e0: trajectory: 3 control points of degree 2 need 6 knots, not 4"),
        ("/knotVector", json!([0, 0, 1, 0, 1, 1]), "never fall"),
        ("/knotVector", json!([1, 1, 1, 1, 1, 1]), "not all be equal"),
        ("/knotVector/5", json!("inf"), "must be finite"),
        ("/degree", json!(1e18), "degree must be from 1 to 15"),
        ("/degree", json!(1.5), "whole number"),
        ("/degree", json!(3), "at least 4 control points"),
        ("/controlPoints/1/weight", json!(0), "a weight must be"),
        ("/controlPoints/1/weight", json!("nan"), "a weight must be"),
        ("/controlPoints/1/x", json!("nan"), "must be finite"),
        ("/controlPoints", json!(vec![json!({"x": 1, "y": 0}); 10_001]), "2 to 10000 control points"),
    ];
    for (key, value, expected) in cases {
        assert_says(with(key, value).unwrap_err(), expected);
    }
    let right = with("/degree", json!(2)).unwrap().value.fingerprint();
    for (key, value) in [
        ("/degree", json!("2.0")),
        ("/degree", Value::Null),
        ("/knotVector", Value::Null),
        ("/controlPoints/0/weight", Value::Null),
    ] {
        assert_eq!(with(key, value).unwrap().value.fingerprint(), right);
    }
    let endless = bend(&[("A", bezier(&[[0.0, 0.0], [9e6, 0.0], [0.0, 9e6], [6.0, 6.0]]))]);
    assert_says(read(&endless, 2.0).unwrap_err(), "too long or winding");
}

#[test]
fn straight_lanes_reads_a_curve_as_if_it_were_not_there() {
    let folder = Folder::new();
    let broken = json!({"degree": "x", "controlPoints": [{"x": 9, "y": 0, "weight": []}]});
    folder.write("m.json", bend(&[("A", arc(6.0, false)), ("B", broken)]).to_string());
    let map = folder.map("s.toml", "[map]\nfile = 'm.json'\nstraight_lanes = true", &MapOptions::default()).unwrap();
    let plain = read(&bend(&[("A", Value::Null), ("B", Value::Null)]), 2.0).unwrap();
    assert_eq!(map.value.fingerprint(), plain.value.fingerprint());
    assert_says(notes(&map), "ROBOTS CAN COLLIDE");
    assert_says(notes(&map), ": e0, e1");
}

const ROADMAP: &str = "[map]\nnodes = [[0, 0], [4, 0], [8, 0]]\nlanes = [[0, 1]]\none_way = [[1, 2]]\n";

#[test]
fn a_native_curve_bends_both_directions_of_its_lane() {
    let text = format!("{ROADMAP}curves = [{{ lane = [1, 0], via = [[2, 4]] }}, {{ lane = [1, 2], via = [[6, 0]] }}]");
    let graph = native(&text).unwrap().value;
    assert_eq!((graph.node_count(), graph.edge_count(), graph.curve(B, NodeId(2))), (3, 3, None));
    let line = graph.curve(A, B).unwrap();
    assert!(line.iter().all(|at| (at.y - at.x * (4.0 - at.x) / 2.0).abs() < 1e-9));
    assert!(line.iter().eq(graph.curve(B, A).unwrap().iter().rev()));
    let straight = native(&format!("{text}\nstraight_lanes = true")).unwrap();
    assert_eq!(straight.value.fingerprint(), native(ROADMAP).unwrap().value.fingerprint());
    assert_says(notes(&straight), "leaves: [1, 0]");
}

#[test]
fn faults_in_native_curves_name_their_line() {
    let cases = [
        ("{ lane = [2, 1], via = [] }", ":6: the curve of [2, 1]: there is no such lane"),
        ("{ lane = [9, 1], via = [] }", "no such lane"),
        ("{ lane = [0, 1], via = [] },\n{ lane = [1, 0], via = [] }", ":7: the curve of [1, 0]: that lane has a curve"),
        ("{ lane = [0, 1], via = [[nan, 0]] }", "must be finite"),
    ];
    for (curves, expected) in cases {
        assert_says(native(&format!("{ROADMAP}curves = [\n{curves}]")).unwrap_err(), expected);
    }
    let grid = native("[map]\ngrid = [2, 2]\ncurves = [{ lane = [0, 1], via = [] }]");
    assert_says(grid.unwrap_err(), ":3: curves belong with nodes");
}

#[test]
fn a_station_beside_a_curve_is_in_the_way() {
    let text = "[map]\nnodes = [[0, 0], [4, 0], [2, 2.3]]\nlanes = [[0, 1], [0, 2], [1, 2]]\nstations = { a = 0, b = 1, c = 2 }\n";
    let faults = |text: &str| survey(&native(text).unwrap().value, 0.35).station_faults;
    assert!(faults(text).is_empty());
    assert_eq!(faults(&format!("{text}curves = [{{ lane = [0, 1], via = [[2, 4]] }}]"))[0].station, "c");
}
