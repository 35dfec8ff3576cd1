//! Which links the machine wants, and who is in its fleet.

use giveway_plan::RobotId;
use giveway_protocol::Machine;

/// With more members than this, a daemon that needs every link still saves on pings and gossip.
const LARGE_FLEET: usize = 32;

/// The default is that of a daemon which knows of no driving fleet: it needs every link.
#[derive(Clone, Default, PartialEq)]
pub struct Needs {
    /// `None` is all. The lists are sorted.
    links: Option<Vec<RobotId>>,
    members: Vec<RobotId>,
    voters: Vec<RobotId>,
}

impl Needs {
    pub fn of(machine: &Machine) -> Self {
        let (members, voters) = machine.seating().map(|seating| (seating.members, seating.voters)).unwrap_or_default();
        Self::new(machine.needed_links(), members, voters)
    }

    pub fn new(mut links: Option<Vec<RobotId>>, mut members: Vec<RobotId>, mut voters: Vec<RobotId>) -> Self {
        links.iter_mut().chain([&mut members, &mut voters]).for_each(|ids| ids.sort_unstable());
        Self { links, members, voters }
    }

    pub fn wants(&self, robot: &RobotId) -> bool {
        self.links.as_ref().is_none_or(|links| links.binary_search(robot).is_ok())
    }

    /// Those of the wanted that it can name.
    pub fn wanted(&self) -> &[RobotId] {
        self.links.as_ref().unwrap_or(&self.members)
    }

    pub fn is_member(&self, robot: &RobotId) -> bool {
        self.members.binary_search(robot).is_ok()
    }

    pub fn is_voter(&self, robot: &RobotId) -> bool {
        self.voters.binary_search(robot).is_ok()
    }

    pub fn wants_all(&self) -> bool {
        self.links.is_none()
    }

    /// Whether its fleet is one in which most pairs have no link.
    pub fn is_sparse(&self) -> bool {
        !self.wants_all() || self.members.len() > LARGE_FLEET
    }
}
