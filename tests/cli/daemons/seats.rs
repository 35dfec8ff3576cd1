//! Founding once, voters, witnesses and forced releases, through `ctl`.

use giveway_api::robot::Phase;
use rustix::process::Signal;

use super::driving::DRIVE;
use super::harness::{CROSSING, Daemon, Site, assert_says, poll_until, signal};

async fn await_fleet_saying(site: &Site, daemon: &Daemon, text: &str) {
    poll_until(text, async || site.run(&daemon.ctl("fleet"), 0).await.contains(text)).await;
}

#[tokio::test]
async fn daemons_that_only_join_are_founded_once_and_never_again() {
    let site = Site::new(CROSSING);
    let [a, b] = site.robots(["a", "b"], "--join --state-dir state").await;
    a.until_peers(1).await;
    assert_says(&site.run(&a.ctl("found --robots 3"), 1).await, &["there are 2: a, b"]);
    site.run(&a.ctl("health --ready"), 1).await;
    site.run(&a.ctl("found --robots 2"), 0).await;
    b.until("a route", |status| status.route.is_some()).await;
    site.run(&b.ctl("health --ready"), 0).await;
    assert_says(&site.run(&b.ctl("found --robots 2"), 1).await, &["a fleet of this name already"]);

    a.kill().await;
    let wiped = site.robot("a", &format!("--join --state-dir empty {}", b.as_seed())).await;
    wiped.until_phase(Phase::OffRoute).await;
    assert_says(&site.run(&wiped.ctl("health --ready"), 1).await, &["store is empty or old"]);
}

#[tokio::test]
async fn a_witness_votes_and_a_clean_stop_hands_the_seat_on() {
    let site = Site::new(CROSSING);
    let [a, b, _c] = site.robots(["a", "b", "c"], DRIVE).await;
    await_fleet_saying(&site, &a, "Voters: a, b, c. 1 more may fail.").await;
    let witness = "agent --witness --id w --map site.toml --state-dir state --listen 127.0.0.1:0";
    assert_says(&site.run(&format!("{witness} --goal 0,0"), 2).await, &["a witness has no robot"]);
    let w = Daemon::start(site.command(&format!("{witness} --supervised {}", a.as_seed())), None).await;
    await_fleet_saying(&site, &w, "Voters: w (witness), a, b, c. 1 more may fail.").await;
    site.run(&w.ctl("health --ready"), 0).await;

    signal(b.process(), Signal::TERM);
    b.ends_with(0).await;
    assert_says(&site.run(&a.ctl("fleet --json"), 0).await, &[r#""voters":["w","a","c"]"#]);
}

#[tokio::test]
async fn with_most_voters_gone_only_a_forced_release_goes_on() {
    let site = Site::new(CROSSING);
    let [a, b, c] = site.robots(["a", "b", "c"], DRIVE).await;
    await_fleet_saying(&site, &c, "1 more may fail.").await;
    a.kill().await;
    b.kill().await;
    await_fleet_saying(&site, &c, "Voters: a (missing), b (missing), c. There is no majority.").await;
    assert_says(&site.run(&c.ctl("release a"), 1).await, &["lacks a, b", "release a --force"]);
    assert_says(&site.run(&c.ctl("release a --force"), 0).await, &["b  silent"]);
    assert_says(&site.run(&c.ctl("fleet"), 0).await, &["Voters: c. No more may fail."]);
}

#[tokio::test]
async fn a_robot_takes_another_speed_at_a_restart_whether_it_has_left_or_not() {
    let site = Site::new(CROSSING);
    let solo = format!("{DRIVE} --fleet-size 1 --start origin");
    let daemon = site.robot("solo", &solo).await;
    daemon.until("a route", |status| status.route.is_some()).await;
    daemon.kill().await;
    let daemon = site.robot("solo", &format!("{solo} --speed 3")).await;
    daemon.until_logged("the robot has a new size or new limits").await;
    assert_eq!(daemon.fleet().await.robots[0].speed, 3.0);
    site.run(&daemon.ctl("leave"), 0).await;
    daemon.kill().await;
    let daemon = site.robot("solo", &format!("{solo} --speed 2")).await;
    daemon.until("a route", |status| status.route.is_some()).await;
    assert_eq!(daemon.fleet().await.robots[0].speed, 2.0);
}
