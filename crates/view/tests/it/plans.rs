use std::sync::Arc;

use giveway_plan::{Body, Connectivity, Graph, NodeId, Problem, Raster, Robot};
use giveway_view::{PlanView, ViewError};
use serde_json::{Value, json};

use crate::{AWKWARD, ESCAPED, between, numbers, page_data};

/// One robot in a corridor of five cells, which `change` may spoil.
fn view(change: impl FnOnce(&mut Value)) -> Result<PlanView, ViewError> {
    let graph = Graph::grid(Raster::new(5, 1, 1.0, vec![true; 5]).unwrap(), Connectivity::Four).unwrap();
    let robots = vec![Robot::new(AWKWARD, Body::default(), NodeId(0), NodeId(4))];
    let path: Vec<_> = (0..5).map(|x| [x, x, 0]).collect();
    let mut plan =
        json!({"version": 1, "solved": true, "robots": [{"id": AWKWARD, "radius": 0.35, "speed": 1, "path": path}]});
    change(&mut plan);
    PlanView::new(AWKWARD, serde_json::from_value(plan).unwrap(), &Problem::new(Arc::new(graph), robots, 0.0).unwrap())
}

#[test]
fn a_still_shows_the_disc_to_scale_at_the_moment_asked() {
    for (time, metres) in [(0.0, 0.0), (1.5, 1.5), (99.0, 4.0)] {
        let svg = view(|_| {}).unwrap().at(time).svg();
        let matrix = numbers(between(&svg, "matrix(", ")"));
        let disc = between(&svg, "class=\"robot\"", ">");
        let attribute = |name| between(disc, name, "\"").parse::<f64>().unwrap();
        assert!(((attribute("cx=\"") - matrix[4]) / matrix[0] - 0.5 - metres).abs() < 1e-3, "{disc}");
        assert!((attribute(" r=\"") / matrix[0] - 0.35).abs() < 1e-3, "{disc}");
    }
}

#[test]
fn ids_and_titles_stay_text() {
    let view = view(|_| {}).unwrap();
    let (page, svg) = (view.page(), view.svg());
    assert!(!page.contains("<b a") && !svg.contains("<b a"));
    assert!(page.contains(&format!("<title>{ESCAPED}</title>")) && svg.contains(&format!("{ESCAPED}</text>")));
    assert_eq!(page_data(&page)["plan"]["robots"][0]["id"], AWKWARD);
}

#[test]
fn a_trace_with_further_tasks_shows_no_first_goals() {
    let goals = |tasks: u64| {
        page_data(&view(|plan| plan["stats"] = json!({"tasks_given": tasks})).unwrap().page())["goals"].take()
    };
    assert_eq!(goals(1), json!([[4.0, 0.0]]));
    assert_eq!(goals(3), json!([null]));
}

#[test]
fn what_cannot_be_drawn_is_refused_with_its_cause() {
    for (field, value, cause) in [
        ("id", json!("other"), "robot \"other\" is not in the problem"),
        ("path", json!([]), "has an empty path"),
        ("path", json!([[0, 0, 0], [2, 1, 0], [1, 2, 0]]), "goes back in time at waypoint 2"),
        ("path", json!([[0, 1e300, 0]]), "at waypoint 0"),
        ("radius", json!(-1), "has the radius -1"),
    ] {
        let error = view(|plan| plan["robots"][0][field] = value).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let twice = view(|plan| plan["robots"] = json!([plan["robots"][0], plan["robots"][0]]));
    assert!(twice.unwrap_err().to_string().ends_with("is listed twice"));
}
