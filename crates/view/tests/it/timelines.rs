use giveway_view::{
    Arrival, Inform, RoundStart, Search, SearchOutcome, Timeline, TimelineRobot, timeline_page, timeline_svg,
};
use serde_json::json;

use crate::{AWKWARD, ESCAPED, page_data};

/// Each robot searches once, and informs all below it.
fn negotiation(robots: usize) -> Timeline {
    let row = |row: usize| {
        let mut robot = TimelineRobot::new(format!("{AWKWARD}{row}"));
        robot.searches.push(Search::new(0.0, 0.25, SearchOutcome::Found));
        robot.informs.push(Inform::new(0.25));
        robot.informs[0].arrivals.extend((row + 1..robots).map(|robot| Arrival { robot, at: 0.5 }));
        robot.rounds.push(RoundStart::new(1, 0.0));
        robot.settled = Some(1.0);
        robot
    };
    Timeline::new(AWKWARD, (0..robots).map(row).collect())
}

#[test]
fn the_stored_form_is_as_documented() {
    let stored = serde_json::to_value(negotiation(2)).unwrap();
    assert_eq!(stored["version"], 1);
    assert_eq!(stored["robots"][0]["searches"], json!([{"start": 0.0, "end": 0.25, "outcome": "found"}]));
    assert_eq!(stored["robots"][0]["informs"], json!([{"sent": 0.25, "arrivals": [[1, 0.5]]}]));
    assert_eq!(page_data(&timeline_page(&negotiation(2)))["timeline"], stored);
    assert_eq!(serde_json::from_value::<Timeline>(stored).unwrap(), negotiation(2));
}

#[test]
fn a_small_fleet_shows_every_name_and_every_flight() {
    let svg = timeline_svg(&negotiation(8));
    assert!((0..8).all(|row| svg.contains(&format!(">{ESCAPED}{row}</text>"))), "{svg}");
    let flights = svg.lines().find(|line| line.contains("opacity")).unwrap();
    assert_eq!(flights.matches('L').count(), 8 * 7 / 2);
}

#[test]
fn any_fleet_makes_a_picture_of_modest_size() {
    for robots in [0, 1000] {
        let svg = timeline_svg(&negotiation(robots));
        assert!(svg.len() < 200_000 && !svg.contains("NaN"), "{robots} robots: {} bytes", svg.len());
    }
}
