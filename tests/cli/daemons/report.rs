//! `ctl report`, and the log behind it. .ci/checks/pages plays a report.

use giveway_api::robot::Phase;
use giveway_view::incident::{Event, Incident, Log};
use rustix::process::Signal;

use super::driving::{DRIVE, cleared};
use super::harness::{CROSSING, Daemon, Site, assert_says, poll_until, signal};
use super::http::{PAGE, send};

async fn report(site: &Site, daemon: &Daemon, flags: &str, status: i32) -> (Incident, String) {
    let said = site.run(&daemon.ctl(&format!("report --last 10m --out incident.json {flags}")), status).await;
    (Incident::parse(&std::fs::read_to_string(site.path("incident.json")).unwrap()).unwrap().unwrap(), said)
}

fn commands(log: &Log) -> Vec<String> {
    let line = |(_, event): &(f64, Event)| match event {
        Event::Command { by, words, error, .. } => {
            Some(format!("{by}: {words}: {}", error.as_deref().unwrap_or("done")))
        }
        _ => None,
    };
    log.entries.iter().filter_map(line).collect()
}

fn events(log: &Log) -> String {
    log.entries.iter().map(|(_, event)| event.to_json()).collect()
}

#[tokio::test]
async fn a_report_says_who_commanded_what_and_why_a_robot_stood() {
    let site = Site::new(&CROSSING.replace("[2, 0]", "[2, 1]").replace("[0, 2], goal", "[1, 2], goal"));
    site.run("certs pki --robots-of site.toml", 0).await;
    let key = format!("Authorization: Bearer {}", site.run("login logins.toml ada", 0).await.lines().next().unwrap());
    let flags = format!("{DRIVE} {PAGE} --logins logins.toml --fleet-size 2 --lookahead 60 --tls pki/robots/ID");
    let [a, b] = site.robots(["a", "b"], &flags).await;
    b.until("its wait", |status| status.phase() == Phase::Waiting && status.waiting_for == ["a"]).await;
    let moves = cleared(&a.until_phase(Phase::Driving).await);
    for (holder, command, status) in [
        ("robots/a", &*format!("reached {}", moves[0]), 0),
        ("robots/a", "battery 80", 0),
        ("robots/b", "goto north", 1),
        ("operators/admin", "goto nowhere", 2),
        ("robots/b", "revoke --operator eve --force", 1),
        ("operators/admin", "revoke --operator admin --force", 1),
        ("operators/admin", "revoke --operator eve --undo 1 --force", 2),
        ("operators/admin", "revoke --operator eve --force", 0),
        ("operators/admin", "close dock --area 0,4 0.2,4", 0),
    ] {
        site.run(&a.ctl(&format!("--tls pki/{holder} {command}")), status).await;
    }
    for (key, status) in [("Authorization: Bearer wrong", 401), (&key, 200)] {
        let headers = ["Host: localhost", "Content-Type: application/json", key];
        assert_eq!(send(&b, "POST /api/v1/open", &headers, r#"{"name": "dock"}"#).await.0, status);
    }

    let (report, said) = report(&site, &b, "--tls pki/operators/admin", 0).await;
    assert_says(&said, &["2 of 2 daemons answered"]);
    let given = [commands(&report.logs[0]), commands(&report.logs[1])].concat();
    let expected = [
        "robot b: go to north (4, 0): only robot a or an operator may",
        "operator admin: goto: \"nowhere\" is not a station",
        "robot b: revoke: only an operator",
        "operator admin: revoke operator admin: that would shut out",
        "operator admin: undo the revocation of operator eve: operator eve is not revoked",
        "operator admin: revoke operator eve: done",
        "operator admin: close dock, from [0, 4] to [0.2, 4]: done",
        "somebody with no login: POST open: that key is not known",
        "login ada: open dock: done",
    ];
    assert!(given.len() == 9 && given.iter().zip(expected).all(|(line, start)| line.starts_with(start)), "{given:#?}");
    assert_says(&events(&report.logs[0]), &["[2.0,2.0],[3.0,2.0],[4.0,2.0]]", r#""reached":1"#]);
    assert_says(&events(&report.logs[1]), &[r#""phase":"waiting""#, r#""waiting_for":["a"]"#]);

    std::fs::remove_file(site.path("site.toml")).unwrap();
    site.run("view incident.json", 0).await;
    assert_says(&std::fs::read_to_string(site.path("incident.html")).unwrap(), &["login ada", r#""name":"north""#]);
    assert_says(&site.run("view incident.json --out still.svg", 2).await, &["must end in .html"]);
    assert_says(&site.run(&a.ctl("--tls pki/robots/a report --last 8d"), 2).await, &["7 days at most"]);
}

#[tokio::test]
async fn a_plain_robot_of_a_large_fleet_gathers_from_all_and_places_the_silent() {
    let ids: [String; 13] = std::array::from_fn(|index| format!("r{index:02}"));
    let robot = |(x, id)| format!("{{ id = \"{id}\", start = [{x}, 0], goal = [{x}, 0] }},");
    let robots: String = ids.iter().enumerate().map(robot).collect();
    let site = Site::new(&format!("version = 1\nmap.grid = [13, 2]\nrobots = [{robots}]"));
    let mut daemons = Vec::from(site.robots(ids.each_ref().map(String::as_str), DRIVE).await);
    for daemon in &daemons {
        daemon.until("a route", |status| status.route.is_some()).await;
    }
    let (last, plain) = (daemons.pop().unwrap(), daemons.pop().unwrap());
    plain.until_peers(5).await;
    last.kill().await;

    let (report, said) = report(&site, &plain, "", 3).await;
    assert_says(&said, &["12 of 13 daemons answered", "no log from r12: 127.0.0.1:"]);
    for (x, log) in report.logs.iter().enumerate() {
        assert_eq!((&log.robot, log.missing.is_some()), (&ids[x], x == 12));
        assert_says(&events(log), &[&format!(r#""at":[{x}.0,0.0]"#)]);
    }
}

#[tokio::test]
async fn the_log_outlives_a_crash_and_a_stop_and_a_robot_goes_on_without_its_file() {
    let site = Site::new(CROSSING);
    let start = async || {
        let daemon = site.robot("solo", &format!("{DRIVE} --fleet-size 1 --start origin")).await;
        daemon.until("a route", |status| status.route.is_some()).await;
        daemon
    };
    let (daemon, file) = (start().await, site.path("state/solo.history"));
    site.run(&daemon.ctl("pause"), 0).await;
    poll_until("a write", async || std::fs::read_to_string(&file).is_ok_and(|text| text.contains("pause the"))).await;
    daemon.kill().await;
    let daemon = start().await;
    signal(daemon.process(), Signal::TERM);
    daemon.ends_with(0).await;

    let daemon = start().await;
    std::fs::remove_file(&file).unwrap();
    std::fs::create_dir(&file).unwrap();
    site.run(&daemon.ctl("resume"), 0).await;
    daemon.until_logged("solo.history cannot be written").await;
    site.run(&daemon.ctl("goto south"), 0).await;
    let log = report(&site, &daemon, "", 0).await.0.logs.remove(0);
    let told = ["pause the fleet", "resume the fleet", "go to south (0, 4)"];
    assert_eq!(commands(&log), told.map(|words| format!("somebody at 127.0.0.1: {words}: done")));
    assert_eq!(["started", "stopped"].map(|kind| events(&log).matches(&format!("{{\"{kind}\"")).count()), [3, 1]);
}

#[tokio::test]
async fn a_report_holds_the_map_before_a_change_and_the_one_after() {
    let site = Site::new(CROSSING);
    let solo = site.robot("solo", &format!("{DRIVE} --fleet-size 1 --start origin")).await;
    solo.until_phase(Phase::Idle).await;
    assert_eq!(report(&site, &solo, "", 0).await.0.maps.len(), 1);
    site.write("new.toml", &CROSSING.replace("north", "dock"));
    site.run(&solo.ctl("map apply new.toml"), 0).await;
    let (report, _) = report(&site, &solo, "", 0).await;
    assert_says(&commands(&report.logs[0]).concat(), &["apply the map ", " with algorithm iadpp: done"]);
    let page = site.run("view incident.json --out -", 0).await;
    assert_says(&page, &[r#""name":"north""#, r#""name":"dock""#]);
}
