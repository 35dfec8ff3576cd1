//! The links and processors of a simulated fleet.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;
use std::time::Duration;

use giveway_plan::{Robot, RobotId};
use rand::RngExt;

use crate::random::Random;
use crate::time::{MILLISECOND, NEVER, Nanos, SECOND, from_seconds, nanos};

const LONGEST_DELAY: Duration = Duration::from_secs(3600);
const PACKET_BYTES: usize = 1400;
/// Linux's shortest and longest waits before it sends a packet again.
const RETRANSMISSION: (Nanos, Nanos) = (200 * MILLISECOND, 120 * SECOND);

/// One direction of a link.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Link {
    pub latency: Duration,
    /// Each message is delayed by up to this much more. Order is kept.
    pub jitter: Duration,
    /// `None` is unlimited.
    pub bandwidth: Option<Bandwidth>,
    /// The chance that a packet is lost, and sent again after a time-out.
    pub loss: f64,
}

/// A rate such as `250kbit` or `54Mbit`, per second.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct Bandwidth(f64);

/// Changes to chosen links.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LinkRule {
    /// The robots at one end. Empty means all.
    pub from: BTreeSet<RobotId>,
    /// The robots at the other end. Empty means all.
    pub to: BTreeSet<RobotId>,
    /// Whether to leave the way back alone.
    pub one_way: bool,
    pub latency: Option<Duration>,
    pub jitter: Option<Duration>,
    pub bandwidth: Option<Bandwidth>,
    pub loss: Option<f64>,
}

/// The links and processors of a simulated fleet.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Network {
    /// Every link, before the rules.
    pub link: Link,
    /// Later rules win.
    pub rules: Vec<LinkRule>,
    /// How many times longer these robots take to compute.
    pub slowdown: BTreeMap<RobotId, f64>,
}

impl Network {
    /// The link between two robots. `None` is the central computer.
    pub(crate) fn between(&self, from: Option<&RobotId>, to: Option<&RobotId>) -> Link {
        self.rules.iter().filter(|rule| rule.covers(from, to)).fold(self.link, |link, rule| rule.applied_to(link))
    }

    pub(crate) fn slowdown_of(&self, robot: &RobotId) -> f64 {
        self.slowdown.get(robot).copied().unwrap_or(1.0)
    }

    /// The longest usual delay on any link.
    pub(crate) fn longest_delay(&self) -> Nanos {
        self.variants().map(|link| nanos(link.latency + link.jitter)).max().unwrap_or(0)
    }

    pub(crate) fn check(&self, robots: &[Robot]) -> Result<(), String> {
        self.variants().try_for_each(Link::check)?;
        if let Some((robot, factor)) = self.slowdown.iter().find(|(_, factor)| !(1e-3..=1e6).contains(*factor)) {
            return Err(format!("the slowdown of robot {robot} must be from 0.001 to 1000000, not {factor}"));
        }
        let known: BTreeSet<_> = robots.iter().map(|robot| &robot.id).collect();
        let mut named = self.rules.iter().flat_map(|rule| rule.from.iter().chain(&rule.to)).chain(self.slowdown.keys());
        match named.find(|id| !known.contains(id)) {
            Some(id) => Err(format!("the network names robot {id}, which is not in the problem")),
            None => Ok(()),
        }
    }

    fn variants(&self) -> impl Iterator<Item = Link> {
        self.rules.iter().map(|rule| rule.applied_to(self.link)).chain([self.link])
    }
}

impl LinkRule {
    fn covers(&self, from: Option<&RobotId>, to: Option<&RobotId>) -> bool {
        let has =
            |set: &BTreeSet<RobotId>, id: Option<&RobotId>| set.is_empty() || id.is_some_and(|id| set.contains(id));
        has(&self.from, from) && has(&self.to, to) || !self.one_way && has(&self.from, to) && has(&self.to, from)
    }

    pub(crate) fn applied_to(&self, link: Link) -> Link {
        Link {
            latency: self.latency.unwrap_or(link.latency),
            jitter: self.jitter.unwrap_or(link.jitter),
            bandwidth: self.bandwidth.or(link.bandwidth),
            loss: self.loss.unwrap_or(link.loss),
        }
    }
}

impl Link {
    /// How long `bytes` keep the link busy.
    pub(crate) fn sending_time(self, bytes: usize) -> Nanos {
        self.bandwidth.map_or(0, |rate| from_seconds(bytes as f64 * 8.0 / rate.0))
    }

    /// How long a message takes once it is sent: as long as its unluckiest packet.
    pub(crate) fn flight_time(self, bytes: usize, random: &mut Random) -> Nanos {
        let (latency, jitter) = (nanos(self.latency), nanos(self.jitter));
        let mut time = latency + if jitter > 0 { random.random_range(0..=jitter) } else { 0 };
        if self.loss > 0.0 {
            let packet_delay = |_| {
                let (mut delay, mut timeout) = (0, RETRANSMISSION.0 + 2 * latency + jitter);
                while random.random_bool(self.loss) {
                    delay += timeout;
                    timeout = timeout.max((2 * timeout).min(RETRANSMISSION.1));
                }
                delay
            };
            time += (0..=bytes / PACKET_BYTES).map(packet_delay).max().unwrap_or(0);
        }
        time.min(NEVER)
    }

    pub(crate) fn check(self) -> Result<(), String> {
        if !(0.0..=0.9).contains(&self.loss) {
            return Err(format!("loss must be from 0 to 0.9, not {}", self.loss));
        }
        if self.latency.max(self.jitter) > LONGEST_DELAY {
            return Err("latency and jitter must each be at most one hour".to_owned());
        }
        Ok(())
    }
}

impl Bandwidth {
    pub fn bits_per_second(self) -> f64 {
        self.0
    }
}

impl FromStr for Bandwidth {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let rate = lower.strip_suffix("/s").unwrap_or(&lower);
        let parse = |(unit, scale): (&str, f64)| Some(rate.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale);
        let bits = [("gbit", 1e9), ("mbit", 1e6), ("kbit", 1e3), ("bit", 1.0)].into_iter().find_map(parse);
        let bits = bits.filter(|bits| (100.0..=1e15).contains(bits));
        bits.map(Self)
            .ok_or_else(|| format!("{text:?} is not a bandwidth of at least 100bit, such as 250kbit or 54Mbit"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, stream};

    #[test]
    fn a_rule_covers_both_ways_unless_one_way() {
        let [a, b, c] = ["a", "b", "c"].map(RobotId::from);
        let slow = Duration::from_secs(1);
        let rule = LinkRule { from: [a.clone()].into(), latency: Some(slow), ..LinkRule::default() };
        let mut network = Network { rules: vec![rule], ..Network::default() };
        let is_slow = |network: &Network, from, to| network.between(Some(from), Some(to)).latency == slow;
        assert!(is_slow(&network, &a, &b) && is_slow(&network, &b, &a) && !is_slow(&network, &b, &c));
        assert_eq!(network.between(None, Some(&a)).latency, slow);
        network.rules[0].one_way = true;
        assert!(is_slow(&network, &a, &b) && !is_slow(&network, &b, &a));
    }

    #[test]
    fn bandwidth_is_read_in_bits() {
        let link = Link { bandwidth: "8 kbit/s".parse().ok(), ..Link::default() };
        assert_eq!(link.sending_time(500), SECOND / 2);
        for bad in ["", "10", "10MB", "-1Mbit", "nanMbit", "0bit"] {
            assert!(bad.parse::<Bandwidth>().is_err(), "{bad}");
        }
    }

    #[test]
    fn loss_delays_its_share_of_messages_by_a_time_out() {
        let (link, mut random) = (Link { loss: 0.1, ..Link::default() }, stream(1, Purpose::Links, 0));
        let late: Vec<_> = (0..10_000).map(|_| link.flight_time(100, &mut random)).filter(|&time| time > 0).collect();
        assert!((900..1100).contains(&late.len()), "{}", late.len());
        assert_eq!(late.iter().min(), Some(&RETRANSMISSION.0));
    }
}
