//! From settings as given to a daemon's setup: defaults, checks and the map.

use std::sync::LazyLock;
use std::time::Duration;

use giveway_api::TlsFiles;
use giveway_formats::{MapOptions, Place, load_map};
use giveway_plan::{Body, Chassis, Footprint, Graph, MAX_ROBOTS, Robot, Rule, Settings, World, check_wait_step};
use giveway_protocol::{Chart, Config};

use super::{AgentOptions, Corners, Switch};
use crate::agent::stored_chart;
use crate::site::{self, Notes};
use crate::{Error, Network, Setup, fresh_incarnation};

const DEFAULT_FLEET: &str = "giveway";
/// Members call a missing member once a second, so a founder that was one is found in this time.
const LISTENING: Duration = Duration::from_secs(2);
const SHORTEST_LINK_TIMEOUT: Duration = Duration::from_millis(100);

impl AgentOptions {
    /// Checks the settings, fills in the defaults and reads the map.
    pub fn resolve(&self) -> Result<Setup, Error> {
        let (id, settings, network) = self.check(self.map.is_some())?;
        let chart = self.own_chart(settings)?;
        self.setup(&chart, self.robot_on(id, chart.world().graph())?, network)
    }

    /// As [`resolve`](Self::resolve), but a member needs no map, nor a start that is still on it. One that joins with
    /// no map waits here until it has fetched the fleet's.
    pub async fn prepare(&self) -> Result<Setup, Error> {
        let stored = LazyLock::new(|| {
            let (folder, id) = self.state_dir.as_deref().zip(self.id.as_ref()).filter(|_| self.drives())?;
            stored_chart(folder, &id.into())
        });
        let (id, settings, network) = self.check(self.map.is_some() || self.joins() || stored.is_some())?;
        let chart = match self.map.is_none().then(|| stored.clone()) {
            None => self.own_chart(settings)?,
            Some(Some(stored)) => stored,
            Some(None) => site::from_fleet(self.fleet(), &network).await?,
        };
        let cause = match self.robot_on(id, chart.world().graph()) {
            Ok(robot) => return self.setup(&chart, robot, network),
            Err(cause) => cause,
        };
        let robot = stored.as_ref().and_then(|_| self.anywhere(id, chart.world().graph())).ok_or(cause.clone())?;
        tracing::warn!("{cause}. It goes on from its stored place, but cannot join again so");
        let mut setup = self.setup(&chart, robot, network)?;
        setup.config.has_start = false;
        Ok(setup)
    }

    fn own_chart(&self, settings: Settings) -> Result<Chart, Error> {
        let file = self.map.as_deref().ok_or_else(|| self.missing())?;
        let loaded = load_map(file, &self.map_options()).map_err(Error::input)?;
        loaded.notes.iter().for_each(|note| tracing::info!("{note}"));
        let notes = Notes::bytes_of(&loaded);
        Ok(Chart::new(World::new(loaded.value.into(), settings), self.algorithm.unwrap_or_default(), notes))
    }

    /// All that can be checked with no map.
    fn check(&self, has_map: bool) -> Result<(&str, Settings, Network), Error> {
        let (Some(id), true, true, Some(fleet_size)) = (&self.id, self.has_start(), has_map, self.founders()) else {
            return Err(self.missing());
        };
        if is_on(self.witness) && (self.goal.is_some() || is_on(self.simulate)) {
            return Err(Error::input("a witness has no robot: take away `goal` and `simulate`, or `witness`"));
        }
        if is_on(self.witness) && self.start.is_some() {
            tracing::warn!("a witness has no robot, so its `start` is not kept free");
        }
        if !(1..=MAX_ROBOTS).contains(&fleet_size) {
            return Err(Error::input(format!("fleet_size must be from 1 to {MAX_ROBOTS}, not {fleet_size}")));
        }
        let simulated = [self.tasks.is_some(), self.stall.is_some(), self.speed_up.is_some(), self.track.is_some()];
        if self.simulate.is_none() && (simulated.contains(&true) || is_on(self.make_jobs)) {
            return Err(Error::input(
                "`tasks`, `make_jobs`, `stall`, `speed_up` and `track` are for a robot with `simulate`",
            ));
        }
        if self.drive == Some(Switch(false)) && self.drives() {
            return Err(Error::input("`join`, `witness` and `simulate` need `drive`, which is off"));
        }
        Ok((id, self.settings()?, self.network()?))
    }

    fn setup(&self, chart: &Chart, robot: Robot, network: Network) -> Result<Setup, Error> {
        let mut config = Config::new(robot, self.fleet(), self.founders().unwrap_or(1), fresh_incarnation());
        (config.algorithm, config.map_notes) = (chart.algorithm(), chart.notes().clone());
        config.restart = self.restart.unwrap_or(config.restart);
        config.drive = self.drives();
        config.join = self.joins();
        config.witness = is_on(self.witness);
        config.voters = self.voters.map_or(config.voters, |seats| seats.0);
        config.found_after = self.found_after.map_or(LISTENING + 4 * (network.latency + network.jitter), |span| span.0);
        config.takes_jobs = self.take_jobs != Some(Switch(false));
        config.kind.clone_from(&self.kind);
        config.battery_low = self.battery_low.unwrap_or(config.battery_low);
        config.battery_charged = self.battery_charged.unwrap_or(config.battery_charged.max(config.battery_low));
        config.lookahead = self.lookahead.unwrap_or(config.lookahead);
        if !(config.lookahead.is_finite() && config.lookahead >= 0.0) {
            return Err(Error::input(format!("lookahead must be 0 or more seconds, not {}", config.lookahead)));
        }
        Ok(Setup { network, state_dir: self.state_dir.clone(), ..Setup::new(chart.world().clone(), config) })
    }

    fn robot_on(&self, id: &str, graph: &Graph) -> Result<Robot, Error> {
        match self.start.as_ref().filter(|_| !is_on(self.witness)) {
            Some(start) => self.robot(id, start, graph),
            None => no_robot(id, graph),
        }
    }

    /// The robot wherever it fits, for one whose start or first goal the map no longer has.
    fn anywhere(&self, id: &str, graph: &Graph) -> Option<Robot> {
        let aimless = Self { goal: None, goal_heading: None, ..self.clone() };
        graph.nodes().find_map(|node| aimless.robot(id, &graph.position(node).into(), graph).ok())
    }

    fn fleet(&self) -> &str {
        self.fleet.as_deref().unwrap_or(DEFAULT_FLEET)
    }

    fn drives(&self) -> bool {
        self.joins() || is_on(self.drive) || is_on(self.simulate)
    }

    fn joins(&self) -> bool {
        is_on(self.join) || is_on(self.witness)
    }

    fn has_start(&self) -> bool {
        self.start.is_some() || is_on(self.witness)
    }

    fn founders(&self) -> Option<usize> {
        self.fleet_size.or(self.joins().then_some(1))
    }

    fn missing(&self) -> Error {
        let given = [self.id.is_some(), self.has_start(), self.map.is_some(), self.founders().is_some()];
        let keys = ["id", "start", "map", "fleet_size"].into_iter().zip(given);
        let missing: Vec<_> = keys.filter_map(|(key, given)| (!given).then_some(key)).collect();
        let (keys, flag, variable) = (missing.join(", "), missing[0].replace('_', "-"), missing[0].to_uppercase());
        Error::input(format!(
            "not set: {keys}. Give each as a key in the --config file, a flag (--{flag}) or a variable (GIVEWAY_{variable})"
        ))
    }

    fn robot(&self, id: &str, start: &Place, graph: &Graph) -> Result<Robot, Error> {
        let usual = Body::default();
        let body = Body::new(self.radius.unwrap_or(usual.radius), self.speed.unwrap_or(usual.speed));
        let mut chassis = Chassis::default();
        (chassis.acceleration, chassis.turn_rate, chassis.reverse) =
            (self.acceleration, self.turn_rate, is_on(self.reverse));
        chassis.footprint = self
            .footprint
            .as_ref()
            .map(Corners::footprint)
            .transpose()
            .map_err(|cause| Error::input(format!("robot {id}: {cause}")))?;
        let radius =
            chassis.footprint.as_ref().map_or(if body.is_valid() { body.radius } else { 0.0 }, Footprint::core);
        let refused = |end: &str, cause| Error::input(format!("robot {id}: its {end} {cause}"));
        let start = start.locate(graph, radius).map_err(|cause| refused("start", cause))?;
        start.note.inspect(|note| tracing::info!("robot {id}: its start {note}"));
        let goal = self
            .goal
            .as_ref()
            .map(|goal| goal.resolve(graph, radius))
            .transpose()
            .map_err(|cause| refused("goal", cause))?;
        goal.iter().flat_map(|goal| &goal.note).for_each(|note| tracing::info!("robot {id}: its goal {note}"));
        let goal = goal.map(|goal| goal.node);
        if !chassis.has_heading() && (self.heading.or(self.goal_heading).is_some() || chassis.reverse) {
            tracing::warn!(
                "robot {id} is a plain disc, so its headings and `reverse` do nothing: give it a `turn_rate`"
            );
        }
        let mut robot = Robot::new(id, body, start.node, goal.unwrap_or(start.node)).with_chassis(chassis);
        (robot.aside, robot.heading) = (start.aside, self.heading);
        robot.goal_heading = self.goal_heading.or_else(|| graph.headings().get(&goal?).copied());
        robot.priority = self.priority;
        robot.listed = self.listed.unwrap_or_default();
        robot.check(graph).map_err(Error::input)?;
        Ok(robot)
    }

    fn settings(&self) -> Result<Settings, Error> {
        let mut settings = Settings::default();
        settings.rule = match (self.rule, self.drives()) {
            (None | Some(Rule::Swept), true) => Rule::Swept,
            (Some(rule), true) => return Err(Error::input(format!("`drive` needs the rule swept, not {rule}"))),
            (rule, false) => rule.unwrap_or(settings.rule),
        };
        settings.planner = self.planner.unwrap_or(settings.planner);
        settings.order = self.order.unwrap_or(settings.order);
        settings.repair = self.repair.map_or(settings.repair, |repair| repair.0);
        settings.revised = is_on(self.revised);
        settings.wait_step = self.wait_step.unwrap_or(settings.wait_step);
        settings.seed = self.order_seed.unwrap_or(settings.seed);
        check_wait_step(settings.wait_step).map_err(Error::input)?;
        Ok(settings)
    }

    fn network(&self) -> Result<Network, Error> {
        let usual = Network::default();
        let link_timeout = self.link_timeout.map_or(usual.link_timeout, |span| span.0);
        if link_timeout < SHORTEST_LINK_TIMEOUT {
            return Err(Error::input(format!("link_timeout must be at least {SHORTEST_LINK_TIMEOUT:?}")));
        }
        Ok(Network {
            listen: self.listen.unwrap_or(usual.listen),
            advertise: self.advertise.clone(),
            seeds: self.seeds.iter().flatten().filter(|seed| !seed.trim().is_empty()).cloned().collect(),
            mdns: is_on(self.mdns),
            tls: self.tls.as_ref().map(TlsFiles::in_folder),
            insecure: is_on(self.insecure),
            http: self.http,
            http_public: is_on(self.http_public),
            logins: self.logins.clone(),
            robot_adds_jobs: is_on(self.simulate) && is_on(self.make_jobs) && self.tasks.is_none(),
            latency: self.latency.map_or(usual.latency, |span| span.0),
            jitter: self.jitter.map_or(usual.jitter, |span| span.0),
            link_timeout,
            join_timeout: self.join_timeout.map(|span| span.0).or(usual.join_timeout).filter(|limit| !limit.is_zero()),
        })
    }

    fn map_options(&self) -> MapOptions {
        let mut options = MapOptions::default();
        (options.connectivity, options.cell, options.max_lane) = (self.connectivity, self.cell, self.max_lane);
        options.straight_lanes = self.straight_lanes.map(|switch| switch.0);
        options.operate_doors = self.operate_doors.map(|switch| switch.0);
        options.level.clone_from(&self.level);
        options.graph = self.graph;
        options.layout.clone_from(&self.layout);
        options.vehicle_type.clone_from(&self.vehicle_type);
        options
    }
}

/// A witness's hello needs a robot, which never takes a place.
fn no_robot(id: &str, graph: &Graph) -> Result<Robot, Error> {
    let speck = Body::new(1e-3, 1.0);
    let node = graph.nodes().find(|&node| graph.fits(node, node, speck.radius));
    node.map(|node| Robot::new(id, speck, node, node)).ok_or_else(|| Error::input("the map has no free node"))
}

fn is_on(switch: Option<Switch>) -> bool {
    switch == Some(Switch(true))
}
