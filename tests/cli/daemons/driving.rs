//! Routes, goals and the roster of a driving fleet, through `ctl` and robot.proto.

use giveway_api::robot::{Phase, ReachedRequest, Route, Status};
use tokio::io::{AsyncBufReadExt, BufReader};

use super::harness::{CROSSING, Daemon, Site, assert_says, poll_until, soon};

pub const DRIVE: &str = "--drive --state-dir state";
/// The robots move, and take only the goals that the test gives them.
const DRIVEN: &str = "--simulate --tasks 0 --speed-up 50 --state-dir state --track ID.track";

pub fn cleared(status: &Status) -> Vec<u64> {
    status.route.iter().flat_map(|route| route.cleared_moves()).map(|step| step.id).collect()
}

/// The route as far as it is cleared. The rest is not stored, and may be missing or different at any moment.
pub fn promised(status: &Status) -> Route {
    let route = status.route.clone().unwrap();
    Route { moves: route.cleared_moves().to_vec(), ..route }
}

pub async fn assert_tracks_are_safe(site: &Site, tracks: &str) -> giveway_formats::PlanFile {
    site.run(&format!("merge {tracks} --out trace.json"), 0).await;
    let trace = giveway_formats::PlanFile::read(&site.path("trace.json")).unwrap();
    giveway_formats::verify_trace(&trace).unwrap();
    trace
}

async fn arrived(site: &Site) -> [Daemon; 3] {
    let daemons = site.robots(["a", "b", "c"], DRIVEN).await;
    for daemon in &daemons {
        daemon.until("arrival", |status| status.reached).await;
    }
    daemons
}

#[tokio::test]
async fn a_robot_waits_until_the_one_before_it_has_passed() {
    let site = Site::new(&CROSSING.replace("[2, 0]", "[2, 1]").replace("[0, 2], goal", "[1, 2], goal"));
    let [a, b] = site.robots(["a", "b"], &format!("{DRIVE} --fleet-size 2 --lookahead 60")).await;
    let waiting = b.until_phase(Phase::Waiting).await;
    assert_eq!((cleared(&waiting), &waiting.waiting_for), (vec![], &vec!["a".to_owned()]));
    let uncleared = waiting.route.unwrap().moves[0].id;
    assert!(b.client().reached(ReachedRequest { move_id: uncleared }).await.is_err());

    let moves = cleared(&a.until_phase(Phase::Driving).await);
    assert_eq!(moves.len(), 3);
    assert_says(&site.run(&a.ctl(&format!("reached {}", moves[2])), 0).await, &["arrived"]);
    assert_eq!(cleared(&b.until_phase(Phase::Driving).await).len(), 3);

    site.run(&a.ctl("off-route 2.2,3"), 0).await;
    b.until("a hazard", |status| status.hazards == ["a"]).await;
    site.run(&a.ctl("relocated north"), 0).await;
    b.until("no hazard", |status| status.hazards.is_empty()).await;
}

#[tokio::test]
async fn a_daemon_with_no_goal_takes_one_and_gives_it_up() {
    let site = Site::new(CROSSING);
    let solo = site.robot("solo", &format!("{DRIVE} --fleet-size 1 --start origin --lookahead 0")).await;
    assert!(solo.until("a route", |status| status.route.is_some()).await.route.unwrap().moves.is_empty());
    let mut watcher = site.command(&solo.ctl("watch --json")).spawn().unwrap();
    let mut lines = BufReader::new(watcher.stdout.take().unwrap()).lines();

    assert_says(&site.run(&solo.ctl("goto nowhere"), 2).await, &["nowhere"]);
    site.run(&solo.ctl("goto corner --request-id one"), 0).await;
    while !soon("a line", lines.next_line()).await.unwrap().unwrap().contains(r#""phase":"driving""#) {}
    assert_says(&site.run(&solo.ctl("goto south --request-id one"), 0).await, &["corner"]);
    site.run(&solo.ctl("cancel"), 0).await;
    let is_cut_short = |status: &Status| status.route.as_ref().unwrap().moves.len() == 2;
    let moves = cleared(&solo.until("the route to end where it is cleared", is_cut_short).await);
    site.run(&solo.ctl(&format!("reached {}", moves[1])), 0).await;
    assert_eq!(solo.until_phase(Phase::Idle).await.goal, None);
}

#[tokio::test]
async fn a_closure_holds_for_the_whole_fleet_until_it_is_opened() {
    let site = Site::new(CROSSING);
    let [a, b, c] = arrived(&site).await;
    site.run(&b.ctl("close spill --area 3.5,-0.5 4.5,0.5"), 0).await;
    poll_until("the closure", async || !a.fleet().await.closures.is_empty()).await;
    assert_says(&site.run(&a.ctl("fleet"), 0).await, &["Closed: spill"]);
    site.run(&a.ctl("goto north"), 0).await;
    a.until_phase(Phase::Blocked).await;
    site.run(&a.ctl("open spill"), 0).await;
    a.until_phase(Phase::Arrived).await;
    // To where another robot stands, which steps aside.
    site.run(&c.ctl("goto 2,4 --wait"), 0).await;
    assert_tracks_are_safe(&site, "a.track b.track c.track").await;
}

#[tokio::test]
async fn robots_join_leave_rejoin_and_are_released() {
    let site = Site::new(CROSSING);
    let [a, b, c] = arrived(&site).await;
    let joining = format!("--join {} {}", DRIVEN.replace("ID", "d"), a.as_seed());
    let d = site.robot("d", &format!("{joining} --start origin --goal north")).await;
    d.until_phase(Phase::Arrived).await;

    site.run(&b.ctl("leave"), 0).await;
    b.until_phase(Phase::Left).await;
    site.run(&d.ctl("goto 2,4 --wait"), 0).await;
    b.kill().await;
    let b = site.robot("b", &format!("--join {DRIVE} --start corner --goal corner {}", a.as_seed())).await;
    let route = b.until("a place", |status| status.route.is_some()).await.route.unwrap();
    assert_eq!(route.at.unwrap().station, "corner");

    assert_says(&site.run(&a.ctl("release c"), 1).await, &["c"]);
    c.kill().await;
    site.run(&a.ctl("goto 0,2"), 0).await;
    a.until("a wait for the dead robot", |status| status.waiting_for == ["c"]).await;
    poll_until("silence", async || a.fleet().await.links.iter().any(|link| link.robot == "c" && !link.connected)).await;
    site.run(&a.ctl("release c"), 0).await;
    a.until_phase(Phase::Arrived).await;
}
