//! A map, settings and sizes that change while real daemons run.

use giveway_api::robot::{DescribeRequest, Phase, Status};

use super::driving::{DRIVE, assert_tracks_are_safe};
use super::harness::{Daemon, Site, assert_says};

const ROBOTS: &str = r#"
version = 1
robots = [
  { id = "a", start = [0, 0], goal = [0, 0] },
  { id = "b", start = [5, 0], goal = [5, 0] },
  { id = "c", start = [5, 2], goal = [5, 2] },
]
"#;

fn map(rows: [&str; 3], dock: [u32; 2]) -> String {
    format!("[map]\nrows = {rows:?}\nstations = {{ dock = {dock:?} }}\n")
}

fn hall() -> Site {
    let site = Site::new(&format!("{ROBOTS}{}", map(["......"; 3], [2, 2])));
    site.write("wall.toml", &format!("version = 1\n{}", map(["..@....", "..@....", "......."], [6, 1])));
    site
}

fn place(status: &Status) -> Option<[f64; 2]> {
    let at = status.route.as_ref()?.at.as_ref()?.position?;
    Some([at.x, at.y])
}

async fn founded(site: &Site) -> [Daemon; 3] {
    let daemons = site.robots(["a", "b", "c"], DRIVE).await;
    for daemon in &daemons {
        daemon.until("its place", |status| status.reached).await;
    }
    daemons
}

#[tokio::test]
async fn a_new_map_reaches_one_that_was_off_with_either_file_and_a_joiner_with_none() {
    let site = hall();
    let [a, b, c] = founded(&site).await;
    site.run(&a.ctl("pause"), 0).await;
    site.run(&a.ctl("job add --id fetch dock:pick"), 0).await;
    site.run(&a.ctl("close gap --lane 2,0 3,0"), 0).await;
    c.kill().await;
    let checked = site.run(&b.ctl("map check wall.toml"), 0).await;
    let touched = [
        "station dock moves from [2, 2] to [6, 1]",
        "closure gap has lost its lane",
        "job fetch has its stop 1 at [6, 1]",
    ];
    assert_says(&checked, &["nodes removed: 2, at [2, 0], [2, 1]", "nodes added: 3"]);
    assert_says(&checked, &touched);
    assert_says(&site.run(&b.ctl("map apply wall.toml"), 0).await, &["Applied. c did not answer"]);
    assert_says(&site.run(&a.ctl("job show fetch --json"), 0).await, &["\"position\":[6.0,1.0]"]);

    // Its file was replaced while it was off, so only its store knows the map that its place is on.
    let c = site.robot("c", &format!("{DRIVE} --map wall.toml {}", a.as_seed())).await;
    c.until_logged("it is now on the fleet's map wall.toml").await;
    assert_eq!(place(&c.until_phase(Phase::Waiting).await), Some([5.0, 2.0]));
    a.kill().await;
    let a = site.robot("a", &format!("{DRIVE} {}", b.as_seed())).await;
    a.until_logged("it takes its fleet's map and settings").await;
    assert_says(&site.run(&a.ctl("stations"), 0).await, &["dock", "6, 1"]);

    let joining =
        format!("agent --supervised --id d --start 6,2 --join --state-dir state --listen 127.0.0.1:0 {}", b.as_seed());
    let d = Daemon::start(site.command(&joining), None).await;
    d.until("its place", |status| place(status) == Some([6.0, 2.0])).await;
}

#[tokio::test]
async fn a_refused_map_changes_nothing_and_the_former_one_comes_back() {
    let site = hall();
    site.write("through.toml", &format!("version = 1\n{}", map([".....@", "......", "......"], [2, 2])));
    let [a, b, _c] = founded(&site).await;
    for call in ["check", "apply"] {
        let refusal = site.run(&a.ctl(&format!("map {call} through.toml")), 1).await;
        assert_says(&refusal, &["a wall would go through robot b at [5, 0]"]);
    }
    assert_says(&site.run(&a.ctl("map apply missing.toml"), 2).await, &["missing.toml"]);
    assert_says(&site.run(&a.ctl("map apply --former"), 1).await, &["holds no former map"]);
    assert_says(&site.run(&b.ctl("map"), 0).await, &["site.toml", "18 nodes", "never changed"]);

    site.run(&a.ctl("map apply wall.toml"), 0).await;
    assert_says(&site.run(&b.ctl("settings apply algorithm=adpp"), 0).await, &["algorithm: from iadpp to adpp"]);
    assert_says(&site.run(&b.ctl("settings apply radius=1"), 2).await, &["none of the whole fleet's settings"]);
    // New settings leave the former map as it was.
    site.run(&b.ctl("map apply --former"), 0).await;
    assert_says(&site.run(&b.ctl("map"), 0).await, &["site.toml", "18 nodes"]);
    site.run(&a.ctl("map apply --former"), 0).await;
    assert_says(&site.run(&b.ctl("map"), 0).await, &["wall.toml", "19 nodes"]);
    assert_says(&site.run(&a.ctl("settings"), 0).await, &["algorithm=adpp"]);

    site.write("strange.toml", "version = 1\n[map]\ngrid = [9, 9]");
    let stranger =
        site.robot("d", &format!("--join --state-dir state --map strange.toml --start 1,1 {}", a.as_seed())).await;
    stranger.until_logged("give the newcomer one that the fleet has had").await;
}

#[tokio::test]
async fn a_robot_keeps_its_real_place_on_a_grid_that_has_no_node_there() {
    let site = hall();
    site.write("coarse.toml", "version = 1\n[map]\ngrid = [5, 3]\ncell = 1.5");
    let [a, b, _c] = founded(&site).await;
    assert_says(&site.run(&a.ctl("map apply coarse.toml"), 0).await, &["robot b stays at [5, 0]"]);
    assert!(
        b.fleet()
            .await
            .robots
            .iter()
            .any(|it| it.id == "b" && it.position.is_some_and(|at| (at.x, at.y) == (5.0, 0.0)))
    );
    site.run(&b.ctl("goto 3,0"), 0).await;
    b.until_phase(Phase::Driving).await;
}

#[tokio::test]
async fn a_size_is_changed_by_command_or_by_a_restart_and_outlasts_one() {
    let site = hall();
    let [a, b, c] = founded(&site).await;
    let radius =
        async |daemon: &Daemon| daemon.client().describe(DescribeRequest {}).await.unwrap().into_inner().radius;
    assert_says(&site.run(&a.ctl("resize --radius 0.9 --speed 0.5"), 0).await, &["radius 0.9, speed 0.5"]);
    a.kill().await;
    let a = site.robot("a", &format!("{DRIVE} {}", b.as_seed())).await;
    assert_eq!(radius(&a).await, 0.9);
    // Settings that know nothing of the load do not take it off.
    a.kill().await;
    let a = site.robot("a", &format!("{DRIVE} --speed 2 {}", b.as_seed())).await;
    assert_eq!(radius(&a).await, 0.9);
    assert_says(&site.run(&a.ctl("resize --as-configured"), 0).await, &["radius 0.35, speed 2"]);

    b.kill().await;
    let b = site.robot("b", &format!("{DRIVE} --radius 1.8 {}", a.as_seed())).await;
    b.until("its wait for c", |status| status.detail.contains("needs the room that c holds")).await;
    let aside = c.until("a step aside", |status| status.route.as_ref().is_some_and(|it| it.cleared > 0)).await;
    let last = aside.route.unwrap().cleared_moves().last().unwrap().id;
    site.run(&c.ctl(&format!("reached {last}")), 0).await;
    b.until_logged("the robot has a new size").await;
}

#[tokio::test]
async fn a_member_that_is_given_a_map_which_was_never_applied_stands_until_it_is() {
    let site = hall();
    let alone = format!("{DRIVE} --fleet-size 1 --start 2,0 --goal 2,0");
    let a = site.robot("a", &alone).await;
    a.until("its place", |status| status.reached).await;
    site.run(&a.ctl("off-route 0,0"), 0).await;
    site.run(&a.ctl("relocated 0,0"), 0).await;
    a.until("its new place", |status| place(status) == Some([0.0, 0.0])).await;
    site.run(&a.ctl("cancel"), 0).await;
    a.kill().await;
    // Its start is in the new wall too.
    let a = site.robot("a", &format!("{alone} --map wall.toml")).await;
    site.run(&a.ctl("goto 0,2"), 0).await;
    a.until("its refusal", |status| status.detail.contains("none that the fleet has had")).await;
    site.run(&a.ctl("health --ready"), 1).await;
    site.run(&a.ctl("map apply wall.toml"), 0).await;
    a.until_phase(Phase::Driving).await;
}

#[tokio::test]
async fn a_simulated_robot_drives_on_through_new_numbers_a_new_grid_and_a_new_size() {
    let site = Site::new(&format!("{ROBOTS}[map]\ngrid = [40, 3]"));
    site.write("longer.toml", "version = 1\n[map]\ngrid = [41, 3]");
    site.write("coarse.toml", "version = 1\n[map]\ngrid = [30, 3]\ncell = 1.5");
    let flags = "--simulate --tasks 0 --speed-up 20 --state-dir state --track a.track --fleet-size 1 --start 0,1";
    let a = site.robot("a", &format!("{flags} --goal 38,1")).await;
    a.until("its first metres", |status| place(status).is_some_and(|at| at[0] > 1.0)).await;
    site.run(&a.ctl("map apply longer.toml"), 0).await;
    a.until("its goal", |status| status.reached && place(status) == Some([38.0, 1.0])).await;
    site.run(&a.ctl("map apply coarse.toml"), 0).await;
    site.run(&a.ctl("goto 36,3 --wait"), 0).await;
    site.run(&a.ctl("resize --turn-rate 2"), 0).await;
    site.run(&a.ctl("goto 39,1.5 --wait"), 0).await;
    a.kill().await;
    let a = site.robot("a", &format!("{flags} --goal 38,1")).await;
    site.run(&a.ctl("goto 42,0 --wait"), 0).await;
    let trace = assert_tracks_are_safe(&site, "a.track").await;
    assert_eq!(trace.robots[0].path.last().unwrap()[1..], [42.0, 0.0]);
}

#[tokio::test]
async fn a_daemon_does_not_start_larger_with_moves_that_were_cleared_for_its_old_size() {
    let (site, alone) = (hall(), format!("{DRIVE} --fleet-size 1 --start 1,1 --goal 4,1"));
    let a = site.robot("a", &alone).await;
    a.until_phase(Phase::Driving).await;
    a.kill().await;
    let larger = format!("agent --id a --map site.toml --listen 127.0.0.1:0 {alone} --radius 0.6");
    assert_says(&site.run(&larger, 1).await, &["cleared for a smaller one", "while the robot stands"]);
    site.robot("a", &format!("{alone} --radius 0.3")).await.until_phase(Phase::Driving).await;
}
