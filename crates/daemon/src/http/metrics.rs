//! A snapshot in Prometheus's text format. docs/monitoring.md lists the metrics.

use std::sync::atomic::AtomicU64;

use giveway_api::robot::{Link, Phase, Traffic};
use giveway_protocol::Config;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::Registry;

use super::Snapshot;

pub const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Label = [(&'static str, String); 1];

pub fn text(config: &Config, snapshot: &Snapshot) -> String {
    let Snapshot { status, fleet, stats, seating, work, .. } = snapshot;
    let labels = [("robot".into(), status.id.clone().into()), ("fleet".into(), config.fleet.to_string().into())];
    let mut registry = Registry::with_prefix_and_labels("giveway", labels.into_iter());
    let build =
        [("version", env!("CARGO_PKG_VERSION").to_owned()), ("algorithm", snapshot.map.chart.algorithm().to_string())];
    registry.register("daemon", "The release and the algorithm", Info::new(build));

    let [sent, received] = [stats.sent, stats.received].map(Option::<Traffic>::unwrap_or_default);
    for (name, help, total) in [
        ("searches", "Searches begun", stats.searches),
        ("interrupts", "Searches interrupted by an INFORM", stats.interrupts),
        ("broadcasts", "Trajectories announced", stats.broadcasts),
        ("sent_messages", "Frames sent to peers", sent.messages),
        ("sent_bytes", "Their size, without HTTP/2 and TLS", sent.bytes),
        ("received_messages", "Frames received from peers", received.messages),
        ("received_bytes", "Their size, without HTTP/2 and TLS", received.bytes),
    ] {
        registry.register(name, help, ConstCounter::new(total));
    }

    let count = |count: usize| Some(count as f64);
    let route = status.route.as_ref();
    let voting = seating.voters.first();
    for (name, help, value) in [
        ("peers", "Peers with a link", Some(stats.peers.into())),
        ("robots", "Robots known, this one included", count(fleet.robots.len())),
        ("rounds", "Rounds of the first negotiation", Some(stats.rounds.into())),
        ("settle_seconds", "From the agreed roster to the settled first plan", snapshot.settle_seconds()),
        ("waiting_for_robots", "Robots that hold this one up", count(status.waiting_for.len())),
        ("route_moves", "Moves yet to drive", route.and_then(|route| count(route.moves.len()))),
        ("cleared_moves", "Those of them that are cleared", route.map(|route| route.cleared.into())),
        ("closures", "Closed areas and lanes", count(fleet.closures.len())),
        ("map_edition", "Rises with each change of the map or the settings", Some(snapshot.map.edition as f64)),
        ("ready", "1 while its fleet accepts this daemon", Some(u8::from(seating.ready).into())),
        ("has_job", "1 while the robot has a job", Some(u8::from(!work.job.is_empty()).into())),
        ("action_due", "1 while it holds its place for an action", Some(u8::from(work.action.is_some()).into())),
        ("paused", "1 while it is paused", Some(u8::from(work.paused).into())),
        ("battery_percent", "As the robot last reported it", work.battery),
        ("voters", "Daemons with a seat", voting.and(count(seating.voters.len()))),
        (
            "voters_may_fail",
            "How many more may fail; -1 with no majority",
            voting.map(|_| seating.may_fail.map_or(-1.0, f64::from)),
        ),
        ("recent_refusals", "Links lately refused, by either end", count(status.refusals.len())),
        ("peak_memory_bytes", "The most resident memory so far", stats.peak_memory_bytes.map(|bytes| bytes as f64)),
    ] {
        if let Some(value) = value {
            registry.register(name, help, ConstGauge::<f64>::new(value));
        }
    }

    let phases = (1..).map_while(|number| Phase::try_from(number).ok());
    let phases = phases.map(|phase| ([("phase", phase.to_string())], u8::from(phase == status.phase()).into()));
    registry.register("phase", "1 for what the robot is doing", gauges(phases));
    register_links(&mut registry, &fleet.links);

    let mut text = String::new();
    encode(&mut text, &registry).expect("a string takes any text");
    text
}

fn register_links(registry: &mut Registry, links: &[Link]) {
    let peer = |link: &Link| [("peer", link.robot.clone())];
    let mut register = |name, help, value: fn(&Link) -> Option<f64>| {
        registry.register(name, help, gauges(links.iter().filter_map(|link| Some((peer(link), value(link)?)))));
    };
    register("peer_up", "1 while there is a link", |link| Some(u8::from(link.connected).into()));
    register("peer_round_trip_seconds", "The latest round trip", |link| link.round_trip_seconds);
    register("peer_silent_seconds", "Since anything came from the peer", |link| link.silent_seconds);

    let connects = Family::<Label, Counter>::default();
    for link in links {
        connects.get_or_create(&peer(link)).inc_by(link.connects);
    }
    registry.register("peer_connects", "Streams that there have been", connects);
}

fn gauges(values: impl Iterator<Item = (Label, f64)>) -> Family<Label, Gauge<f64, AtomicU64>> {
    let family = Family::<Label, Gauge<f64, AtomicU64>>::default();
    for (label, value) in values {
        family.get_or_create(&label).set(value);
    }
    family
}
