//! Files of earlier builds open whole. The READMEs in tests/fixtures say what each holds.

use std::path::{Path, PathBuf};

use giveway_api::robot::{Phase, Status};

use super::driving::cleared;
use super::harness::{Daemon, Site, assert_says, poll_until};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1").join(name)
}

fn site_with(stores: &str) -> Site {
    let site = Site::new("version = 1\nrobots = [{ id = '-', start = [0, 0], goal = [0, 0] }]\nmap.file = 'hall.toml'");
    std::fs::copy(fixture("hall.toml"), site.path("hall.toml")).unwrap();
    std::fs::create_dir(site.path("state")).unwrap();
    for store in std::fs::read_dir(fixture("stores").join(stores)).unwrap().map(Result::unwrap) {
        std::fs::write(site.path("state").join(store.file_name()), std::fs::read(store.path()).unwrap()).unwrap();
    }
    site
}

/// A stored place counts in place of this start.
const FLAGS: &str = "--join --state-dir state --start 9,1";

async fn places(daemon: &Daemon) -> Vec<(String, f64, f64)> {
    let robots = daemon.fleet().await.robots.into_iter();
    robots.map(|robot| (robot.id, robot.position.unwrap().x, robot.position.unwrap().y)).collect()
}

fn at(id: &str, x: f64, y: f64) -> (String, f64, f64) {
    (id.to_owned(), x, y)
}

async fn await_upgrade(site: &Site, ids: &[&str]) {
    let is_done = async || ids.iter().all(|id| !site.path(&format!("state/{id}.redb.v1")).exists());
    poll_until("the old files to go", is_done).await;
}

#[tokio::test]
async fn a_standing_fleet_waits_ready_for_its_last_robot_and_then_works() {
    let site = site_with("standing");
    let [a, b] = site.robots(["a", "b"], FLAGS).await;
    site.run(&a.ctl("health --ready"), 0).await;
    site.run(&a.ctl("goto 5,0"), 0).await;
    a.until("a wait for c", |status| status.waiting_for == ["c"] && status.detail.contains("upgraded")).await;
    assert_says(&site.run(&a.ctl("close spill --area 1,1 2,2"), 1).await, &["waiting for c to be upgraded"]);
    // The old file stays, through a restart too.
    b.kill().await;
    let b = site.robot("b", &format!("{FLAGS} {}", a.as_seed())).await;
    assert!(site.path("state/b.redb.v1").exists());

    let _c = site.robot("c", &format!("{FLAGS} {}", a.as_seed())).await;
    a.until_phase(Phase::Driving).await;
    await_upgrade(&site, &["a", "b", "c"]).await;
    assert_eq!(places(&b).await, [at("a", 3.0, 0.0), at("b", 2.0, 3.0), at("c", 9.0, 3.0)]);
}

#[tokio::test]
async fn a_trip_keeps_its_clearance_and_gets_more_only_after_the_upgrade() {
    let site = site_with("mid-trip");
    let a = site.robot("a", FLAGS).await;
    let status = a.until("a status", |_| true).await;
    assert_eq!((cleared(&status), status.request_id.as_str()), (vec![3, 4, 5], "trip"));
    site.run(&a.ctl("reached 4"), 0).await;
    assert_eq!(cleared(&a.until("a status", |_| true).await), [5]);
    let _others = site.robots(["b", "c"], &format!("{FLAGS} {}", a.as_seed())).await;
    a.until("more clearance", |status| cleared(status) == [5, 6, 7]).await;
}

#[tokio::test]
async fn an_open_proposal_is_made_again_with_new_move_ids() {
    let site = site_with("open-proposal");
    let [a, _b, _c] = site.robots(["a", "b", "c"], FLAGS).await;
    let status = a.until_phase(Phase::Driving).await;
    assert_eq!((cleared(&status), status.request_id.as_str()), (vec![10, 11, 12], "trip"));
}

#[tokio::test]
async fn joins_leaves_and_releases_all_hold() {
    let site = site_with("roster-changes");
    let [a, d, _e] = site.robots(["a", "d", "e"], FLAGS).await;
    await_upgrade(&site, &["a", "d", "e"]).await;
    assert_eq!(places(&d).await, [at("a", 1.0, 0.0), at("d", 5.0, 2.0), at("e", 7.0, 3.0)]);
    // b knows that it has left, and c does not know that it was released.
    for (id, start, x) in [("b", "8,0", 8.0), ("c", "6,0", 6.0)] {
        let daemon = site.robot(id, &format!("--join --state-dir state --start {start} {}", a.as_seed())).await;
        let is_back =
            |status: &Status| status.route.iter().any(|route| route.at.as_ref().unwrap().position.unwrap().x == x);
        daemon.until("a new place", is_back).await;
    }
}

#[tokio::test]
async fn closures_and_a_stray_hold_even_if_one_robot_alone_knew() {
    let site = site_with("closures");
    let [a, _c, _b] = site.robots(["a", "c", "b"], FLAGS).await;
    await_upgrade(&site, &["a", "b", "c"]).await;
    let closures: Vec<_> = a.fleet().await.closures.into_iter().map(|closure| closure.name).collect();
    assert_eq!(
        (closures, places(&a).await.pop()),
        (vec!["door".to_owned(), "spill".to_owned()], Some(at("c", 8.6, 2.5)))
    );
    site.run(&a.ctl("open gone"), 0).await;
}

#[tokio::test]
async fn a_robot_that_never_comes_back_is_left_out_by_a_release() {
    let site = site_with("standing");
    let [a, b] = site.robots(["a", "b"], FLAGS).await;
    site.run(&a.ctl("release c"), 0).await;
    await_upgrade(&site, &["a", "b"]).await;
    assert_eq!(places(&b).await, [at("a", 3.0, 0.0), at("b", 2.0, 3.0)]);
}

#[tokio::test]
async fn its_scenario_plan_trace_and_configuration_still_read() {
    let site = site_with("standing");
    for name in ["scenario.toml", "plan.json", "trace.json", "config.toml"] {
        std::fs::copy(fixture(name), site.path(name)).unwrap();
    }
    site.run("verify plan.json scenario.toml", 0).await;
    site.run("verify trace.json --trace", 0).await;
    let a = Daemon::start(site.command("agent --supervised --config config.toml"), None).await;
    assert_eq!(places(&a).await[0], at("a", 3.0, 0.0));
}

#[tokio::test]
async fn stores_from_before_jobs_finish_their_trips_through_a_new_zone_and_then_take_jobs() {
    let site = site_with("../../v2/stores/passing");
    let corridor = std::fs::read_to_string(fixture("../v2/corridor.toml")).unwrap();
    site.write("hall.toml", &format!("{corridor}zones.neck.area = [[3, 0], [4, 1]]"));
    let [a, b] = site.robots(["a", "b"], &format!("{FLAGS} --simulate --tasks 0 --speed-up 20")).await;
    for (daemon, request) in [(&a, "east"), (&b, "west")] {
        daemon.until("arrival", |status| status.reached && status.request_id == request).await;
    }
    assert_says(&site.run(&b.ctl("job add 5,1:pick 1,0:drop --wait"), 0).await, &["done"]);
}

#[tokio::test]
async fn stores_from_before_the_journal_keep_their_closure_pause_and_job_through_a_kill() {
    let site = site_with("../../v2/stores/paused");
    std::fs::copy(fixture("../v2/corridor.toml"), site.path("hall.toml")).unwrap();
    let [a, b] = site.robots(["a", "b"], FLAGS).await;
    a.until("the pause", |status| status.detail.contains("paused")).await;
    site.run(&a.ctl("close leak --area 7,1 7.5,1"), 0).await;
    a.kill().await;
    b.kill().await;

    let [a, _b] = site.robots(["a", "b"], &format!("{FLAGS} --simulate --tasks 0 --speed-up 20")).await;
    let closures: Vec<_> = a.fleet().await.closures.into_iter().map(|closure| closure.name).collect();
    assert_eq!(closures, ["leak", "spill"]);
    site.run(&a.ctl("resume"), 0).await;
    let is_done = async || {
        let shown = site.command(&a.ctl("job show job-e56018c34e0f")).output().await.unwrap();
        String::from_utf8_lossy(&shown.stdout).contains("state   done")
    };
    poll_until("the job to be done", is_done).await;
}
