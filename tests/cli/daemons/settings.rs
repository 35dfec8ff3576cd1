//! A daemon's file, variables and flags.

use giveway_api::robot::DescribeRequest;

use super::harness::{CROSSING, Daemon, Site, assert_says};

const FILE: &str = "version = 1\nid = 'file'\nfleet = 'file'\nspeed = 3\nstart = 'north'\nmap = '../site.toml'\n\
    fleet_size = 1\nlisten = '127.0.0.1:0'\n";

#[tokio::test]
async fn a_flag_overrides_a_variable_and_that_the_file() {
    let site = Site::new(CROSSING);
    std::fs::create_dir(site.path("etc")).unwrap();
    site.write("etc/robot.toml", &format!("\u{feff}{}", FILE.replace('\n', "\r\n")));
    let mut command = site.command("agent --supervised --config etc/robot.toml --id flag");
    command.env("GIVEWAY_ID", "variable").env("GIVEWAY_FLEET", "variable");
    let daemon = Daemon::start(command, None).await;
    let robot = daemon.client().describe(DescribeRequest {}).await.unwrap().into_inner();
    assert_eq!((&*robot.id, &*robot.fleet, robot.speed), ("flag", "variable", 3.0));
    assert_eq!(robot.start.unwrap().station, "north");
}

#[tokio::test]
async fn a_wrong_setting_is_named() {
    let site = Site::new(CROSSING);
    let good = FILE.replace("../", "");
    for (text, cause) in [
        (format!("{good}sedes = []"), "robot.toml:9"),
        (format!("{good}latency = 5"), "with its unit"),
        (format!("{good}drive = true"), "state_dir"),
        (format!("{good}drive = true\nrule = 'exact'"), "swept"),
        (format!("{good}seeds = ['http://a']"), "host:port"),
        (format!("{good}goal = [9, 9]"), "its goal"),
        (format!("{good}radius = nan"), "radius"),
        (format!("{good}stall = 0.5"), "simulate"),
        (format!("{good}mdns = true"), "listen"),
        (good.replace("version = 1", "version = 2"), "version 2"),
        ("version = 1".to_owned(), "not set: id, start, map, fleet_size"),
    ] {
        site.write("robot.toml", &text);
        assert_says(&site.run("agent --config robot.toml", 2).await, &[cause]);
    }
}

#[tokio::test]
async fn the_schema_has_the_keys_of_the_file() {
    let schema: serde_json::Value = serde_json::from_str(&Site::new("").run("schema config", 0).await).unwrap();
    assert!(FILE.lines().all(|line| schema["properties"][line.split(' ').next().unwrap()].is_object()));
    assert_eq!(schema["additionalProperties"], false);
}
