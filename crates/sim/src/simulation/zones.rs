//! Whether a newly cleared move keeps to the site's zones and doors. It counts robots, and knows nothing of tickets.

use giveway_plan::Graph;
use giveway_plan::internal::{Admits, SiteZone};
use giveway_vehicle::Leg;

use super::Simulation;
use super::floor::{Driver, Presence};
use crate::Check;
use crate::outcome::Violation;

impl Simulation {
    pub(super) fn check_zones(&mut self, robot: usize, leg: Leg) -> Result<(), Violation> {
        let (graph, [from, to]) = (self.world.graph().clone(), [leg.from.node(), leg.to.node()]);
        let broken =
            |cause: String| Err((Check::Zone, format!("robot {} is cleared {cause}", self.computers[robot].robot.id)));
        let door = graph.fixtures().door_on(from, to).filter(|door| door.before.is_some());
        if let Some(door) = door.filter(|door| self.floor.drivers[robot].hands.door.as_ref() != Some(&door.name)) {
            return broken(format!("through the door {}, which it has not opened", door.name));
        }
        for zone in graph.fixtures().zones_on(from, to).filter(|zone| !zone.nodes().contains(&from)) {
            let mouth = zone.mouth(from, to);
            let others =
                self.floor.drivers.iter().enumerate().filter(|&(index, it)| index != robot && holds(&graph, it, zone));
            let mut others = others.map(|(_, other)| other.mouths.get(&zone.key()).copied().flatten());
            match zone.admits() {
                Admits::Robots(places) if others.clone().count() >= places as usize => {
                    return broken(format!("into the zone {}, which is full", zone.name()));
                }
                Admits::OneDirection if others.any(|its| its.is_none() || its != mouth) => {
                    return broken(format!("into the zone {}, against its direction", zone.name()));
                }
                _ => drop(self.floor.drivers[robot].mouths.insert(zone.key(), mouth)),
            }
        }
        Ok(())
    }
}

fn holds(graph: &Graph, driver: &Driver, zone: &SiteZone) -> bool {
    let is_in =
        |leg: &Leg| zone.nodes().contains(&leg.to.node()) || zone.lanes().contains(&[leg.from.node(), leg.to.node()]);
    match driver.presence {
        Presence::OnRoute => zone.nodes().contains(&driver.vehicle.node()) || driver.vehicle.legs().iter().any(is_in),
        Presence::OffRoute => zone.nodes().contains(&graph.nearest(driver.vehicle.position(f64::INFINITY))),
        Presence::Joining | Presence::Returning | Presence::Gone => false,
    }
}
