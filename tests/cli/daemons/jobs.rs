//! Jobs, actions and pauses, through `ctl` and jobs.proto.

use serde_json::{Value, json};

use super::driving::{DRIVE, cleared};
use super::harness::{Daemon, Site, assert_says};

const STRIP: &str = r#"
version = 1
robots = [{ id = "a", start = [0, 0] }]
[map]
nodes = [[-2, 0], [-1, 0], [0, 0], [1, 0], [2, 0]]
lanes = [[0, 1], [1, 2], [2, 3], [3, 4]]
stations = { "bay:1" = 4 }
"#;

async fn ask(site: &Site, daemon: &Daemon, words: &str) -> Value {
    serde_json::from_str(&site.run(&daemon.ctl(&format!("--json {words}")), 0).await).unwrap()
}

/// Drives the robot until an action is due, and returns that.
async fn drive_to_action(site: &Site, daemon: &Daemon) -> Value {
    loop {
        let status =
            daemon.until("work", |status| !cleared(status).is_empty() || status.detail.contains("action")).await;
        match cleared(&status).last() {
            Some(last) => drop(site.run(&daemon.ctl(&format!("reached {last}")), 0).await),
            None => return ask(site, daemon, "status").await["action"].take(),
        }
    }
}

async fn started(site: &Site, flags: &str) -> Daemon {
    let daemon = site.robot("a", &format!("{DRIVE} {flags}")).await;
    daemon.until("a route", |status| status.route.is_some()).await;
    daemon
}

#[tokio::test]
async fn an_action_has_its_parameters_and_keeps_its_id_through_a_crash() {
    let site = Site::new(STRIP);
    let a = started(&site, "--kind truck").await;
    assert_eq!(
        (ask(&site, &a, "job list").await, ask(&site, &a, "status").await["action"].take()),
        (json!({ "jobs": [] }), json!(null))
    );
    let job = ask(&site, &a, "job add -2,0:lift:high bay:1:drop --id j --param 1:pallet=A=7 --kind truck").await;
    assert_eq!((&job["stops"][0]["place"], &job["stops"][1]["place"]), (&json!("-2,0"), &json!("bay:1")));
    let action = drive_to_action(&site, &a).await;
    assert_eq!((&action["name"], &action["parameters"]), (&json!("lift:high"), &json!({ "pallet": "A=7" })));
    assert_says(&site.run(&a.ctl("goto 0,0"), 1).await, &["has the job j"]);
    assert_says(&site.run(&a.ctl("done other"), 2).await, &["no action other", action["id"].as_str().unwrap()]);

    a.kill().await;
    let a = started(&site, "--kind truck").await;
    assert_eq!(drive_to_action(&site, &a).await, action);
    for _ in 0..2 {
        site.run(&a.ctl(&format!("done {}", action["id"].as_str().unwrap())), 0).await;
    }
    let drop = drive_to_action(&site, &a).await;
    site.run(&a.ctl(&format!("done {} --failed full", drop["id"].as_str().unwrap())), 0).await;
    assert_says(&site.run(&a.ctl("job add 0,0 --id j --wait"), 3).await, &["failed at drop: full"]);
    assert_says(&site.run(&a.ctl("job retry j --from-stop 3"), 2).await, &["only 2 stops"]);
    site.run(&a.ctl("job retry j --from-stop 2"), 0).await;
    assert_ne!(drive_to_action(&site, &a).await["id"], drop["id"]);
}

#[tokio::test]
async fn mistakes_are_named() {
    let site = Site::new(STRIP);
    let a = started(&site, "").await;
    for (command, cause) in [
        ("job add 1,0 bay:2:pick", "stop 2"),
        ("job add 1,0:", "no action after its colon"),
        ("job add 1,0 --param 1:a=b", "parameters, and no action"),
        ("job add 1,0:x --param 0:a=b", "no such stop"),
        ("job add 1,0 --robot z", "no robot z"),
        ("job cancel nothing", "no job nothing"),
        ("pause z", "no robot z"),
        ("pause --robot=", "id is empty"),
        ("battery 101", "0 to 100"),
        (&format!("job add {}", "1,0 ".repeat(65)), "1 to 64 stops"),
        (&format!("job add 1,0:x --param 1:a={}", "b".repeat(17_000)), "the limit is 16384"),
    ] {
        assert_says(&site.run(&a.ctl(command), 2).await, &[cause]);
    }
}

#[tokio::test]
async fn only_an_operator_gives_jobs_and_is_named_in_them() {
    let site = Site::new(STRIP);
    site.run("certs pki --robot a --robot b", 0).await;
    let a = started(&site, "--tls pki/robots/a").await;
    for (holder, command, status, answer) in [
        ("robots/a", "job add 1,0", 1, "only an operator"),
        ("robots/a", "pause", 1, "only an operator"),
        ("robots/b", "battery 50", 1, "only robot a"),
        ("robots/a", "battery 50", 0, "50%"),
        ("operators/admin", "job add 1,0 --id j", 0, "admin"),
        ("robots/b", "job list", 0, "j "),
        ("robots/a", "job cancel j", 1, "only an operator"),
    ] {
        assert_says(&site.run(&a.ctl(&format!("--tls pki/{holder} {command}")), status).await, &[answer]);
    }
}

#[tokio::test]
async fn a_daemon_with_other_zones_is_refused_and_real_daemons_work_a_door() {
    let hall = "version = 1\nrobots = [{ id = 'a', start = [0, 0], goal = [5, 0] }, { id = 'b', start = [5, 2], goal = [0, 2] }]
        [map]\nrows = ['..@@..', '......', '..@@..']\n";
    let site = Site::new(&format!("{hall}doors.gate.lanes = [[[2, 1], [3, 1]]]"));
    site.run("fleet site.toml --drive --tasks 2 --speed-up 50", 0).await;
    site.write("open.toml", hall);
    let a = site.robot("a", DRIVE).await;
    let _b = site.robot("b", &format!("{DRIVE} --map open.toml {}", a.as_seed())).await;
    a.until_logged("differ in the map's zones or doors").await;
}
