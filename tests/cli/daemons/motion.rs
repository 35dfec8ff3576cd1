//! Headings, curves and places off the graph, through `ctl` and the `Motion` service.

use std::f64::consts::FRAC_PI_2;

use giveway_api::robot::{Course, GetStatusRequest, Phase, Point};
use giveway_vda5050::{Broker, Options};

use super::driving::{DRIVE, assert_tracks_are_safe, cleared, promised};
use super::harness::{Daemon, Relay, Site, assert_says, soon};

const BEND: &str = r#"
    [map]
    nodes = [[0, 0], [4, 0], [7, 3]]
    lanes = [[0, 1], [1, 2]]
    curves = [{ lane = [1, 2], via = [[7, 0]] }]
    stations = { home = 0, dock = { at = 2, heading = 0.0 } }
    [[robots]]
    id = "solo"
    start = "home"
"#;
const TRUCK: &str = "--footprint 1,0.4,-0.5,0.4,-0.5,-0.4,1,-0.4 --acceleration 0.5 --turn-rate 1";

async fn course(daemon: &Daemon) -> Course {
    let mut motion = giveway_api::connect_to_motion(&daemon.address, None).unwrap();
    motion.get_course(GetStatusRequest {}).await.unwrap().into_inner()
}

#[tokio::test]
async fn a_course_shows_the_way_to_the_graph_each_turn_and_the_curve() {
    let site = Site::new(BEND);
    let flags = format!("{DRIVE} {TRUCK} --start 1,0 --heading 1.5707963 --goal dock --lookahead 60");
    let truck = site.robot("truck", &flags).await;
    truck.until("all four moves", |status| cleared(status).len() == 4).await;
    let shown = course(&truck).await;
    let turns: Vec<_> = shown.moves.iter().map(|shape| shape.turn.map(|turn| (turn / FRAC_PI_2).round())).collect();
    assert_eq!((shown.aside, turns), (Some(Point { x: 1.0, y: 0.0 }), vec![Some(-1.0), None, None, Some(-1.0)]));
    assert!(shown.moves[1].curve.is_empty() && shown.moves[2].curve.len() > 50);
    assert_says(&site.run(&truck.ctl("plan"), 0).await, &["\"footprint\":[[1,0.4]", "\"headings\":[1.57"]);

    site.run(&truck.ctl("off-route 2,0.6"), 0).await;
    assert_says(&site.run(&truck.ctl("relocated 2,9"), 2).await, &["[2, 9]"]);
    site.run(&truck.ctl("cancel"), 0).await;
    site.run(&truck.ctl("relocated 2,0.6 --heading -3"), 0).await;
    truck.until("a route", |status| status.route.is_some()).await;
    truck.kill().await;

    let truck = site.robot("truck", &flags).await;
    truck.until("a route", |status| status.route.is_some()).await;
    let shown = course(&truck).await;
    assert!(shown.aside == Some(Point { x: 2.0, y: 0.6 }) && (shown.heading.unwrap() + 3.0).abs() < 1e-6, "{shown:?}");
}

#[tokio::test]
async fn a_simulated_truck_ends_facing_as_it_is_told() {
    let site = Site::new(BEND);
    let driven = "--simulate --tasks 0 --speed-up 50 --state-dir state --track truck.track";
    let truck = site.robot("truck", &format!("{driven} {TRUCK} --start home --heading 0")).await;
    truck.until("a route", |status| status.route.is_some()).await;
    site.run(&truck.ctl("goto dock --heading -2 --wait"), 0).await;
    let trace = assert_tracks_are_safe(&site, "truck.track").await;
    let robot = &trace.robots[0];
    assert!(robot.footprint.len() == 4 && (robot.headings.last().unwrap() + 2.0).abs() < 1e-6);
}

#[tokio::test]
async fn a_store_made_with_curves_read_as_straight_opens_and_warns() {
    let site = Site::new(BEND);
    let flags = format!("{DRIVE} --start home --goal dock --lookahead 60");
    std::fs::create_dir(site.path("state")).unwrap();
    let store = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v2/stores/straight/solo.redb");
    std::fs::copy(store, site.path("state/solo.redb")).unwrap();
    let insisting =
        format!("agent --id solo --map site.toml --listen 127.0.0.1:0 --fleet-size 1 {flags} --straight-lanes=off");
    assert_says(&site.run(&insisting, 1).await, &["state/solo.redb", "differ in the map"]);
    let first = site.robot("solo", &flags).await;
    first.until_logged("curves read as straight lanes").await;
    let driving = first.until_phase(Phase::Driving).await;
    assert_eq!(cleared(&driving).len(), 2);
    first.kill().await;
    let after = site.robot("solo", &flags).await;
    after.until_logged("curves read as straight lanes").await;
    assert_eq!(promised(&after.until_phase(Phase::Driving).await), promised(&driving));

    site.run(&after.ctl("reached 2"), 0).await;
    site.run(&after.ctl("map apply site.toml"), 0).await;
    site.run(&after.ctl("goto home"), 0).await;
    after.until_phase(Phase::Driving).await;
    assert!(course(&after).await.moves[0].curve.len() > 50);
}

#[tokio::test]
async fn a_course_from_mid_curve_shows_the_rest_of_the_curve() {
    let site = Site::new(BEND);
    // Halfway along the curve.
    let start = Point { x: 6.25, y: 0.75 };
    let truck = site.robot("truck", &format!("{DRIVE} {TRUCK} --start 6.25,0.75 --heading 0.7854 --goal dock")).await;
    truck.until_phase(Phase::Driving).await;
    let curve = course(&truck).await.moves.remove(0).curve;
    assert!(curve.len() > 20, "{curve:?}");
    assert_eq!((curve[0], curve[curve.len() - 1]), (start, Point { x: 7.0, y: 3.0 }));
}

#[tokio::test]
async fn the_vda_5050_adapter_with_only_the_robot_service_takes_no_robot_with_a_heading() {
    let (site, broker) = (Site::new(BEND), Relay::new().await);
    let truck = site.robot("truck", &format!("{DRIVE} {TRUCK} --start home --heading 0")).await;
    let daemon = giveway_api::connect_lazily(&truck.address, None).unwrap();
    let (broker, vehicle) = (Broker::new(format!("mqtt://{}", broker.address)), Options::new("acme", "1"));
    let ended = soon("its end", giveway_vda5050::run(daemon, &broker, &vehicle, std::future::pending())).await;
    assert_says(&ended.unwrap_err().to_string(), &["robot \"truck\" has limits or a footprint"]);
}
