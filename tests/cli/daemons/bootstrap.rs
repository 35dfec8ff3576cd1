//! From launch to a roster, and what goes wrong on the way.

use giveway_api::robot::Phase;
use rustix::process::Signal;
use tonic::transport::Channel;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use super::harness::{CROSSING, Relay, Site, assert_says, poll_until, signal};

#[tokio::test]
async fn daemons_that_start_before_their_seed_find_each_other_through_it() {
    let (site, seed) = (Site::new(CROSSING), Relay::new().await);
    let by_name = format!("--seeds {}", seed.address.replace("127.0.0.1", "localhost"));
    let (c, b) = (site.robot("c", &by_name).await, site.robot("b", &by_name).await);
    site.run(&b.ctl("health"), 0).await;
    assert_says(&site.run(&b.ctl("health --ready"), 1).await, &["joining"]);
    assert_says(&site.run(&b.ctl("plan"), 1).await, &["no settled plan"]);

    let a = site.robot("a", "").await;
    seed.lead_to(&a);
    site.assert_settles(&[&a, &b, &c]).await;
    assert_says(&site.run(&b.ctl("status --robot c"), 0).await, &["robot     c", "settled"]);
    assert_says(&site.run(&b.ctl("fleet"), 0).await, &[&a.address, &c.address]);
    site.run(&b.ctl("health --ready"), 0).await;
    site.run(&c.ctl("plan --out plan.json"), 0).await;
    site.run("verify plan.json site.toml", 0).await;
}

#[tokio::test]
async fn a_robot_that_never_appears_gives_a_time_out_that_says_so() {
    let (site, absent) = (Site::new(CROSSING), Relay::new().await);
    let a = site.robot("a", "").await;
    let b = site.robot("b", &format!("--seeds {},{} --join-timeout 2s", a.address, absent.address)).await;
    let log = b.ends_with(1).await;
    assert_says(log.lines().last().unwrap(), &["robot b timed out after 2s", "waiting for 1 of 3", &absent.address]);
}

#[tokio::test]
async fn a_repeated_id_ends_the_newcomer_and_the_fleet_carries_on() {
    let site = Site::new(CROSSING);
    let [a, b] = site.robots(["a", "b"], "").await;
    a.until_peers(1).await;
    for seed in [&a, &b] {
        let twin = site.robot("b", &format!("--start 0,0 {}", seed.as_seed())).await;
        let address = twin.address.clone();
        assert_says(&twin.ends_with(2).await, &["two running daemons have the id b", &b.address, &address]);
    }
    site.assert_settles(&[&a, &b, &site.robot("c", &a.as_seed()).await]).await;
}

#[tokio::test]
async fn another_map_or_fleet_or_setting_is_refused_by_name() {
    let site = Site::new(CROSSING);
    site.write("other.toml", &CROSSING.replace("[5, 5]", "[5, 6]"));
    let [a, b] = site.robots(["a", "b"], "").await;
    for (flags, cause) in [("--map other.toml", "map"), ("--fleet rival", "rival"), ("--rule swept", "rule")] {
        let c = site.robot("c", &format!("{flags} {}", a.as_seed())).await;
        for daemon in [&a, &c] {
            let names_it = |refusal: &giveway_api::robot::Refusal| refusal.reason.contains(cause);
            daemon.until(cause, |status| status.refusals.iter().any(names_it)).await;
        }
        c.until_logged("refused by robot a").await;
        c.kill().await;
    }
    site.assert_settles(&[&a, &b, &site.robot("c", &a.as_seed()).await]).await;
}

#[tokio::test]
async fn a_robot_too_many_is_told_so() {
    let site = Site::new(CROSSING);
    let [a, b, c] = site.robots(["a", "b", "c"], "").await;
    site.assert_settles(&[&a, &b, &c]).await;
    site.robot("d", &format!("--start 0,0 {}", a.as_seed())).await.until_logged("robot d is one too many").await;
    a.until_phase(Phase::Settled).await;
}

#[tokio::test]
async fn one_goal_for_two_robots_ends_both_daemons() {
    let site = Site::new(CROSSING);
    for daemon in site.robots(["a", "b"], "--fleet-size 2 --goal 1,1").await {
        assert_says(daemon.ends_with(2).await.lines().last().unwrap(), &["a and b", "goal"]);
    }
}

#[tokio::test]
async fn it_serves_health_and_reflection_logs_json_and_stops_on_sigterm() {
    let site = Site::new(CROSSING);
    let a = site.robot("a", "--fleet-size 2 --log-format json").await;
    let channel = Channel::from_shared(format!("http://{}", a.address)).unwrap().connect_lazy();
    let serves = async |service: &str| {
        let reply = HealthClient::new(channel.clone()).check(HealthCheckRequest { service: service.into() }).await;
        reply.unwrap().into_inner().status() == ServingStatus::Serving
    };
    assert!(serves("").await && !serves("giveway.robot.v1.Robot").await);
    let _b = site.robot("b", &format!("--fleet-size 2 {}", a.as_seed())).await;
    poll_until("readiness", async || serves("giveway.robot.v1.Robot").await).await;

    let list =
        ServerReflectionRequest { host: String::new(), message_request: Some(MessageRequest::ListServices("".into())) };
    let replies = ServerReflectionClient::new(channel).server_reflection_info(tokio_stream::once(list)).await;
    let services = replies.unwrap().into_inner().message().await.unwrap();
    assert_says(&format!("{services:?}"), &["giveway.robot.v1.Robot", "grpc.health.v1.Health"]);

    signal(a.process(), Signal::TERM);
    let log = a.ends_with(0).await;
    let lines: Vec<serde_json::Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.iter().any(|line| line["message"] == "stopping"), "{log}");
}
