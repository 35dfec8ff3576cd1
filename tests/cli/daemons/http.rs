//! The live page and the metrics, as a daemon serves them.

use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::harness::{CROSSING, Daemon, Site, assert_says, soon};

pub const PAGE: &str = "--http 127.0.0.1:0";

/// The status and the body of the answer to `request`, such as `GET /`.
async fn ask_as(daemon: &Daemon, host: &str, request: &str) -> (u16, String) {
    send(daemon, request, &[&format!("Host: {host}")], "").await
}

pub async fn send(daemon: &Daemon, request: &str, headers: &[&str], body: &str) -> (u16, String) {
    let log = daemon.until_logged("http://").await;
    let address = log.split("http://").nth(1).unwrap().split('/').next().unwrap();
    let mut socket = TcpStream::connect(address).await.unwrap();
    let (headers, length) = (headers.join("\r\n"), body.len());
    let text =
        format!("{request} HTTP/1.1\r\n{headers}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n{body}");
    socket.write_all(text.as_bytes()).await.unwrap();
    let mut answer = String::new();
    soon(request, socket.read_to_string(&mut answer)).await.unwrap();
    (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.to_owned())
}

async fn ask(daemon: &Daemon, request: &str) -> (u16, String) {
    ask_as(daemon, "localhost:7480", request).await
}

#[tokio::test]
async fn the_state_the_plan_and_the_metrics_follow_the_fleet() {
    let site = Site::new(CROSSING);
    let a = site.robot("a", PAGE).await;
    assert_eq!(ask(&a, "GET /plan.json").await.0, 404);
    let metrics = ask(&a, "GET /metrics").await.1;
    assert_says(&metrics, &[r#"giveway_phase{robot="a",fleet="giveway",phase="joining"} 1"#]);
    assert!(!metrics.contains("settle_seconds"));

    let [b, c] = [site.robot("b", &a.as_seed()).await, site.robot("c", &a.as_seed()).await];
    site.assert_settles(&[&a, &b, &c]).await;
    site.write("plan.json", &ask(&a, "GET /plan.json").await.1);
    site.run("verify plan.json site.toml", 0).await;
    c.kill().await;
    a.until_peers(1).await;

    let state: Value = serde_json::from_str(&ask(&a, "GET /state.json").await.1).unwrap();
    let seen =
        |key: &str| state["robots"].as_array().unwrap().iter().map(|robot| robot[key].clone()).collect::<Value>();
    assert_eq!((&state["phase"], seen("connected")), (&json!("settled"), json!([true, true, false])));
    assert_eq!(seen("goal"), json!([[4.0, 2.0], [2.0, 4.0], [0.0, 2.0]]));
    let searches = format!("giveway_searches_total{{robot=\"a\",fleet=\"giveway\"}} {}\n", a.stats().await.searches);
    let down = r#"giveway_peer_up{robot="a",fleet="giveway",peer="c"} 0"#;
    assert_says(&ask(&a, "GET /metrics").await.1, &[&searches, down, "giveway_settle_seconds{"]);
}

#[tokio::test]
async fn an_id_stays_text_in_the_metrics() {
    let site = Site::new(CROSSING);
    let odd = site.robot(r#"x"} 1\"#, &format!("--start 0,0 {PAGE}")).await;
    assert_says(&ask(&odd, "GET /metrics").await.1, &[r#"giveway_peers{robot="x\"} 1\\",fleet="giveway"} 0"#]);
}

#[tokio::test]
async fn the_page_is_read_only_and_local_unless_made_public() {
    let site = Site::new(CROSSING);
    let local = site.robot("a", PAGE).await;
    assert_says(&ask_as(&local, "[::1]:80", "GET /").await.1, &["<canvas"]);
    assert_eq!(ask(&local, "POST /state.json").await.0, 405);
    assert_eq!(ask_as(&local, "robot.example", "GET /state.json").await.0, 403);
    let public = site.robot("b", &format!("{PAGE} --http-public")).await;
    assert_eq!(ask_as(&public, "robot.example", "GET /state.json").await.0, 200);

    let beyond = "agent --id a --start 0,0 --map site.toml --fleet-size 1 --listen 127.0.0.1:0 --http 0.0.0.0:0";
    assert_says(&site.run(beyond, 2).await, &["0.0.0.0:0", "--http-public"]);
}

#[tokio::test]
async fn a_fleet_whose_page_has_no_port_says_so() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let said = Site::new(CROSSING).run(&format!("fleet site.toml --ui {}", address.port()), 1).await;
    assert_says(&said, &[&format!("cannot serve the page on {address}")]);
}
