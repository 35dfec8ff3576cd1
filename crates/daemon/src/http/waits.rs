//! Where robots wait most, from a look at the fleet every second.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::{Graph, NodeId, Point};
use giveway_protocol::Sighting;
use tokio::time::{Instant, sleep};

use super::{Site, locked};
use crate::driver::Driver;

const PERIOD: Duration = Duration::from_secs(1);
/// A wait counts half after this long, and a daemon with no `logins` looks for so long after its page was last open.
const HALF_LIFE: Duration = Duration::from_secs(3600);
const SHOWN: usize = 20;

#[derive(Default)]
pub struct Waits {
    /// By the bits of each position, which outlasts its map.
    seconds: BTreeMap<[u64; 2], f64>,
    asked_at: Option<Instant>,
}

impl Waits {
    /// The longest first.
    pub fn worst(&mut self) -> Vec<(Point, f64)> {
        self.asked_at = Some(Instant::now());
        let mut worst: Vec<_> = self
            .seconds
            .iter()
            .map(|(at, &seconds)| (Point::new(f64::from_bits(at[0]), f64::from_bits(at[1])), seconds))
            .collect();
        worst.sort_by(|a, b| b.1.total_cmp(&a.1));
        worst.truncate(SHOWN);
        worst
    }

    fn add(&mut self, graph: &Graph, sightings: &[Sighting]) {
        let kept = 0.5f64.powf(PERIOD.div_duration_f64(HALF_LIFE));
        self.seconds.values_mut().for_each(|seconds| *seconds *= kept);
        self.seconds.retain(|_, seconds| *seconds >= PERIOD.as_secs_f64() / 2.0);
        for robot in sightings.iter().filter(|robot| robot.connected && !robot.holding && robot.cleared == 0) {
            let is_elsewhere = |goal: NodeId| graph.position(goal) != robot.position;
            if let Some(&node) = robot.route.first().filter(|_| robot.goal.is_some_and(is_elsewhere)) {
                let Point { x, y } = graph.position(node);
                *self.seconds.entry([x, y].map(f64::to_bits)).or_default() += PERIOD.as_secs_f64();
            }
        }
    }
}

/// In a large fleet each look costs a voter a message, so a daemon whose page nobody opens takes none.
pub async fn watch(site: Arc<Site>) {
    let context = &site.daemon.context;
    loop {
        sleep(PERIOD).await;
        let was_open = locked(&site.waits).asked_at.is_some_and(|time| time.elapsed() < HALF_LIFE);
        if was_open || context.network.logins.is_some() {
            let look = |driver: &mut Driver| (driver.machine.sightings(), driver.context.map());
            let Ok((sightings, map)) = site.daemon.survey(look).await else { return };
            locked(&site.waits).add(map.graph(), &sightings);
        }
    }
}
