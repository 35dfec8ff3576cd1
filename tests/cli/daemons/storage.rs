//! What a daemon has promised outlives it, or it does not go on.

use giveway_api::robot::Status;

use super::driving::{DRIVE, assert_tracks_are_safe, cleared, promised};
use super::harness::{CROSSING, Site, assert_says};

#[tokio::test]
async fn a_route_its_clearance_and_its_request_outlive_a_kill() {
    let site = Site::new(CROSSING);
    let flags = format!("{DRIVE} --fleet-size 1 --start origin");
    let solo = site.robot("solo", &flags).await;
    solo.until("a route", |status| status.route.is_some()).await;
    site.run(&solo.ctl("goto corner --request-id job"), 0).await;
    let first = cleared(&solo.until("clearance", |status| !cleared(status).is_empty()).await)[0];
    site.run(&solo.ctl(&format!("reached {first}")), 0).await;
    let before = solo.until("clearance to be made up", |status| cleared(status).len() == 3).await;
    solo.kill().await;

    let solo = site.robot("solo", &flags).await;
    let after = solo.until("a route", |status| status.route.is_some()).await;
    assert_eq!(promised(&after), promised(&before));
    assert_eq!((&after.goal, after.request_id.as_str()), (&before.goal, "job"));
    let end = |status: &Status| status.route.as_ref()?.moves.last()?.to.clone();
    solo.until("the rest of the way", |status| end(status) == before.goal).await;
}

#[tokio::test]
async fn robots_keep_apart_while_their_daemons_are_killed_again_and_again() {
    let (site, ids) = (Site::new(CROSSING), ["a", "b", "c"]);
    let flags = "--simulate --stall 0.2 --speed-up 50 --state-dir state --track ID.track";
    let mut daemons = Vec::from(site.robots(ids, flags).await);
    for victim in [0, 1, 2].repeat(3) {
        // It has a new goal in this life, and drives.
        let is_under_way = |status: &Status| {
            status.request_id.ends_with(&format!("{:x}", status.incarnation)) && !cleared(status).is_empty()
        };
        daemons[victim].until("a drive", is_under_way).await;
        daemons.remove(victim).kill().await;
        let flags = format!("{} {} {}", flags.replace("ID", ids[victim]), daemons[0].as_seed(), daemons[1].as_seed());
        daemons.insert(victim, site.robot(ids[victim], &flags).await);
    }
    for daemon in daemons {
        daemon.kill().await;
    }
    let trace = assert_tracks_are_safe(&site, "a.track b.track c.track").await;
    assert!(trace.robots.iter().all(|robot| robot.path.len() > 10));
}

#[tokio::test]
async fn a_damaged_or_foreign_store_stops_the_robot() {
    let site = Site::new(CROSSING);
    let a = site.robot("a", &format!("{DRIVE} --fleet-size 1")).await;
    a.until("a route", |status| status.route.is_some()).await;
    let again = format!("agent --id a --start 0,2 --map site.toml --listen 127.0.0.1:0 --fleet-size 1 {DRIVE}");
    assert_says(&site.run(&again, 1).await, &["in use by another daemon"]);
    a.kill().await;
    assert_says(&site.run(&format!("{again} --fleet other"), 1).await, &["state/a.redb", "the fleet's name"]);
    let cut = |name| std::fs::File::options().write(true).open(site.path(name)).unwrap().set_len(5000).unwrap();
    cut("state/a.redb.journal");
    assert_says(&site.run(&again, 1).await, &["state/a.redb is damaged", "a.redb.journal", "delete state/a.redb,"]);
    cut("state/a.redb");
    assert_says(&site.run(&again, 1).await, &["state/a.redb is damaged"]);

    // As the error advises, with the damaged journal left where it is.
    std::fs::remove_file(site.path("state/a.redb")).unwrap();
    let a = site.robot("a", &format!("{DRIVE} --fleet-size 1")).await;
    a.until("a route", |status| status.route.is_some()).await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_disk_that_takes_no_more_stops_the_robot_before_it_answers() {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};

    let site = Site::new(CROSSING);
    let a = site.robot("a", &format!("{DRIVE} --fleet-size 1")).await;
    a.until("a route", |status| status.route.is_some()).await;
    prlimit(Pid::from_raw(a.process() as i32), Resource::Fsize, Rlimit { current: Some(0), maximum: Some(0) }).unwrap();
    site.run(&a.ctl("goto north"), 1).await;
    assert_says(&a.ends_with(1).await, &["state/a.redb cannot be written, so the robot stops"]);
}
