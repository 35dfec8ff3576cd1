//! Negotiation over links that are slow, cut or abused.

use giveway_api::peer::frame::Kind;
use giveway_api::peer::peer_client::PeerClient;
use giveway_api::peer::{Envelope, Frame, Greeting};
use giveway_api::robot::Phase;
use giveway_daemon::AgentOptions;
use giveway_protocol::Machine;
use tokio::io::AsyncWriteExt;
use tokio_stream::StreamExt;
use tonic::transport::Channel;

use super::harness::{CROSSING, Daemon, Relay, Site, assert_says, poll_until, soon};

#[tokio::test]
async fn an_inform_stops_a_running_search() {
    // The slow robot holds the only door for hours, so A* tries every place in the hall at every step of that time.
    let hall = format!("\"{}@@@\",", ".".repeat(60)).repeat(60);
    let site = Site::new(&format!(
        r#"
        version = 1
        map.rows = ["{}", {hall}]
        robots = [
          {{ id = "slow", start = [61, 0], goal = [58, 0] }},
          {{ id = "late", start = [0, 60], goal = [1, 60] }},
          {{ id = "searcher", start = [50, 30], goal = [62, 0] }},
          {{ id = "last", start = [5, 60], goal = [6, 60] }},
        ]
        "#,
        ".".repeat(63)
    ));
    let flags = "--planner astar --restart always --wait-step 0.1";
    let slow = site.robot("slow", &format!("{flags} --priority 1 --speed 0.001")).await;
    let late = site.robot("late", &format!("{flags} --priority 2 --latency 400ms {}", slow.as_seed())).await;
    let seeds = format!("--seeds {},{}", slow.address, late.address);
    let searcher = site.robot("searcher", &format!("{flags} --priority 3 {seeds}")).await;
    for daemon in [&slow, &late, &searcher] {
        daemon.until_peers(2).await;
    }
    // The roster is complete for all three at once, and only one of the two INFORMs is delayed.
    let _last = site.robot("last", &format!("{flags} {seeds},{}", searcher.address)).await;
    poll_until("a search to stop", async || searcher.stats().await.searches_stopped > 0).await;
    assert!(searcher.stats().await.interrupts > 0);
}

#[tokio::test]
async fn streams_cut_in_mid_negotiation_heal() {
    let site = Site::new(CROSSING);
    let mut fleet = Vec::<(Daemon, Relay)>::new();
    for id in ["a", "b", "c"] {
        let relay = Relay::new().await;
        let seed = &fleet.first().map_or(&relay, |(_, first)| first).address;
        let daemon = site.robot(id, &format!("--latency 250ms --advertise {} --seeds {seed}", relay.address)).await;
        relay.lead_to(&daemon);
        fleet.push((daemon, relay));
    }
    fleet[0].0.until_phase(Phase::Planning).await;
    fleet.iter().for_each(|(daemon, relay)| relay.lead_to(daemon));
    site.assert_settles(&[&fleet[0].0, &fleet[1].0, &fleet[2].0]).await;
    poll_until("new streams", async || fleet[0].0.fleet().await.links.iter().all(|link| link.connects > 1)).await;
}

#[tokio::test]
async fn a_daemon_killed_before_settling_rejoins_from_a_new_address() {
    let restart = async |victim: usize| {
        let (site, ids) = (Site::new(CROSSING), ["a", "b", "c"]);
        let mut daemons = Vec::from(site.robots(ids, "--latency 200ms --jitter 20ms").await);
        daemons[victim].until_phase(Phase::Planning).await;
        daemons.remove(victim).kill().await;
        let again = site.robot(ids[victim], &daemons[0].as_seed()).await;
        site.assert_settles(&[&daemons[0], &daemons[1], &again]).await;
        let is_found = |link: &giveway_api::robot::Link| link.connected && link.address == again.address;
        poll_until("the new address", async || daemons[1].fleet().await.links.iter().any(is_found)).await;
    };
    tokio::join!(restart(0), restart(1), restart(2));
}

#[tokio::test]
async fn a_malformed_message_is_refused_and_harms_nobody() {
    let site = Site::new(CROSSING);
    let a = site.robot("a", "").await;
    let channel = Channel::from_shared(format!("http://{}", a.address)).unwrap().connect_lazy();
    let (hello, incarnation) = greeting_of_b(&site);
    let envelope =
        |incarnation| Kind::Envelope(Envelope { incarnation, sequence: 1, message: Some(Default::default()) });
    let nameless = Greeting { hello: Some(Default::default()), ..hello.clone() };
    let greeting = Kind::Greeting;
    for (frames, cause) in [
        (vec![Kind::Ping(1)], "must begin with a greeting"),
        (vec![greeting(Greeting { address: "no address".into(), ..hello.clone() })], "host:port"),
        (vec![greeting(nameless)], "the id in a hello"),
        (vec![greeting(hello.clone()), envelope(incarnation ^ 1)], "another incarnation"),
        (vec![greeting(Greeting { stamp: 9, ..hello }), envelope(incarnation)], "robot b sent a malformed message"),
    ] {
        assert_says(&refusal_of(channel.clone(), frames).await, &[cause]);
        a.until_logged(cause).await;
    }
    tokio::net::TcpStream::connect(&a.address).await.unwrap().write_all(&[0xff; 999]).await.unwrap();
    let [b, c] = [site.robot("b", &a.as_seed()).await, site.robot("c", &a.as_seed()).await];
    site.assert_settles(&[&a, &b, &c]).await;
}

/// As robot b's daemon would send it, and its incarnation.
pub fn greeting_of_b(site: &Site) -> (Greeting, u64) {
    site.write("b.toml", "version = 1\nid = 'b'\nstart = [2, 0]\ngoal = [2, 4]\nmap = 'site.toml'\nfleet_size = 3");
    let setup = AgentOptions::read(&site.path("b.toml")).unwrap().resolve().unwrap();
    let fleet = setup.config.fleet.clone();
    let hello = Machine::new(setup.world, setup.config, Default::default()).unwrap().hello();
    // Nothing can listen on port 0.
    let address = "127.0.0.1:0".to_owned();
    (Greeting { hello: Some(hello.to_wire()), address, fleet, ..Greeting::default() }, hello.incarnation())
}

/// Sends the frames on a new link, and returns why the daemon refuses it.
pub async fn refusal_of(channel: Channel, frames: Vec<Kind>) -> String {
    let frames = tokio_stream::iter(frames).map(|kind| Frame { kind: Some(kind) }).chain(tokio_stream::pending());
    let mut replies = PeerClient::new(channel).link(frames).await.unwrap().into_inner();
    loop {
        if let Some(Kind::Refusal(refusal)) = soon("a refusal", replies.message()).await.unwrap().unwrap().kind {
            return refusal.reason;
        }
    }
}
