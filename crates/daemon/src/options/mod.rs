//! Every setting of a daemon, defined once as a TOML key, a flag and a variable.

mod declare;
mod resolve;
mod values;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use giveway_formats::{MapSource, Place, read_toml};
use giveway_plan::{Graph, Order, Planner, Robot, Rule, Settings};
use giveway_protocol::{Algorithm, Restart};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use self::declare::settings;
use self::values::one_of;
pub use self::values::{Corners, LogFormat, Seats, Span, Switch};
use crate::Error;

const VERSION: u32 = 1;

settings! {
    "Robot" {
        /// The robot's name, unique in its fleet (required)
        id: String = "GIVEWAY_ID",
        /// Where it stands: x,y in metres, on a lane or beside one, or a station (required)
        #[arg(value_name = "PLACE", allow_hyphen_values = true)]
        start: Place = "GIVEWAY_START",
        /// Where it goes first [default: it stays at its start]
        #[arg(value_name = "PLACE", allow_hyphen_values = true)]
        goal: Place = "GIVEWAY_GOAL",
        /// The radius of a disc that holds it [default: 0.35]
        #[arg(value_name = "METRES")]
        radius: f64 = "GIVEWAY_RADIUS",
        /// Its top speed [default: 1]
        #[arg(value_name = "M/S")]
        speed: f64 = "GIVEWAY_SPEED",
        /// How fast it speeds up and brakes [default: at once]
        #[arg(value_name = "M/S²")]
        acceleration: f64 = "GIVEWAY_ACCELERATION",
        /// How fast it turns; it then faces its way, and stops to turn at a corner [default: at once]
        #[arg(value_name = "RAD/S")]
        turn_rate: f64 = "GIVEWAY_TURN_RATE",
        /// Its convex outline about the turning point, with x forwards, in place of the radius
        #[arg(value_name = "[[X,Y],...]", allow_hyphen_values = true)]
        footprint: Corners = "GIVEWAY_FOOTPRINT",
        /// Whether it may drive backwards [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        reverse: Switch = "GIVEWAY_REVERSE",
        /// The way that it faces at its start, from the x axis [default: any]
        #[arg(value_name = "RADIANS", allow_negative_numbers = true)]
        heading: f64 = "GIVEWAY_HEADING",
        /// The way that it is to face at its first goal [default: what the map asks for there]
        #[arg(value_name = "RADIANS", allow_negative_numbers = true)]
        goal_heading: f64 = "GIVEWAY_GOAL_HEADING",
        /// Lower goes first, and robots without one go last
        #[arg(value_name = "N", allow_negative_numbers = true)]
        priority: i64 = "GIVEWAY_PRIORITY",
        /// Its place in the fleet's list, which decides the order `given` [default: 0]
        #[arg(value_name = "N")]
        listed: u32 = "GIVEWAY_LISTED",
    }
    "Fleet" {
        /// The fleet's name [default: giveway]
        #[arg(value_name = "NAME")]
        fleet: String = "GIVEWAY_FLEET",
        /// How many robots found the fleet (required, unless it joins)
        #[arg(value_name = "N")]
        fleet_size: usize = "GIVEWAY_FLEET_SIZE",
        /// Never found a fleet, only join one that drives; implies drive [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        join: Switch = "GIVEWAY_JOIN",
        /// Run with no robot, only to vote; needs no start, and implies join [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        witness: Switch = "GIVEWAY_WITNESS",
        /// How many daemons vote; the fleet takes the most that a running daemon asks for [default: 5]
        #[arg(value_name = "N|all")]
        voters: Seats = "GIVEWAY_VOTERS",
        /// How long a driving founder with an empty store first listens for a fleet of its name [default: 2s]
        #[arg(value_name = "TIME")]
        found_after: Span = "GIVEWAY_FOUND_AFTER",
        /// Clear robots to drive and take new goals, and not only plan [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        drive: Switch = "GIVEWAY_DRIVE",
        /// The folder in which a driving robot keeps what it has promised (required to drive)
        #[arg(value_name = "DIR")]
        state_dir: PathBuf = "GIVEWAY_STATE_DIR",
        /// How many seconds of driving are cleared ahead of the robot [default: 3]
        #[arg(value_name = "SECONDS")]
        lookahead: f64 = "GIVEWAY_LOOKAHEAD",
    }
    "Jobs" {
        /// Whether the robot takes jobs, and parks between them [default: on]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        take_jobs: Switch = "GIVEWAY_TAKE_JOBS",
        /// What a job may ask for in place of the robot's id
        #[arg(value_name = "NAME")]
        kind: String = "GIVEWAY_KIND",
        /// Below this charge it takes no job, and goes to a charger [default: 20]
        #[arg(value_name = "PERCENT")]
        battery_low: f64 = "GIVEWAY_BATTERY_LOW",
        /// With this charge it leaves the charger [default: 80]
        #[arg(value_name = "PERCENT")]
        battery_charged: f64 = "GIVEWAY_BATTERY_CHARGED",
    }
    "Map" {
        /// A map of any supported format, or a scenario that holds one (required, unless it joins)
        #[arg(value_name = "FILE")]
        map: PathBuf = "GIVEWAY_MAP",
        /// Grids and ROS maps: 4, or 8 with diagonals that cut no corner [default: 4]
        #[arg(value_name = "4|8")]
        connectivity: u8 = "GIVEWAY_CONNECTIVITY",
        /// The distance between nodes [default: 1 on grids, 0.25 on ROS maps]
        #[arg(value_name = "METRES")]
        cell: f64 = "GIVEWAY_CELL",
        /// The level of an Open-RMF building or nav graph
        #[arg(value_name = "NAME")]
        level: String = "GIVEWAY_LEVEL",
        /// The graph of an Open-RMF building: the graph_idx of its lanes
        #[arg(value_name = "N")]
        graph: u32 = "GIVEWAY_GRAPH",
        /// The layout of a LIF file
        #[arg(value_name = "ID")]
        layout: String = "GIVEWAY_LAYOUT",
        /// The vehicle type of a LIF file
        #[arg(value_name = "ID")]
        vehicle_type: String = "GIVEWAY_VEHICLE_TYPE",
        /// Split the longer lanes of an imported roadmap; 0 splits none [default: 2]
        #[arg(value_name = "METRES")]
        max_lane: f64 = "GIVEWAY_MAX_LANE",
        /// Read curves as straight lanes, which leaves them unprotected; only to join a fleet that does [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        straight_lanes: Switch = "GIVEWAY_STRAIGHT_LANES",
        /// Stop at the doors of an Open-RMF or openTCS map, for the actions open and close [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        operate_doors: Switch = "GIVEWAY_OPERATE_DOORS",
    }
    "Planning" {
        /// How robots take turns to plan [default: iadpp]
        #[arg(value_parser = one_of::<Algorithm>(Algorithm::NAMES))]
        #[schemars(with = "String", extend("enum" = Algorithm::NAMES))]
        algorithm: Algorithm = "GIVEWAY_ALGORITHM",
        /// Which INFORMs interrupt an IADPP search; always is the paper's [default: affected]
        #[arg(value_parser = one_of::<Restart>(Restart::NAMES))]
        #[schemars(with = "String", extend("enum" = Restart::NAMES))]
        restart: Restart = "GIVEWAY_RESTART",
        /// The single-robot search; astar is the paper's [default: sipp]
        #[arg(value_parser = one_of::<Planner>(Planner::NAMES))]
        #[schemars(with = "String", extend("enum" = Planner::NAMES))]
        planner: Planner = "GIVEWAY_PLANNER",
        /// Who goes first, among robots of equal explicit priority [default: shortest]
        #[arg(value_parser = one_of::<Order>(Order::NAMES))]
        #[schemars(with = "String", extend("enum" = Order::NAMES))]
        order: Order = "GIVEWAY_ORDER",
        /// Decides the order `random` [default: 0]
        #[arg(value_name = "N")]
        order_seed: u64 = "GIVEWAY_ORDER_SEED",
        /// Whether robots that fail move up, and plan jointly where no order helps [default: on]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        repair: Switch = "GIVEWAY_REPAIR",
        /// The conflict rule [default: exact, or swept when driving]
        #[arg(value_parser = one_of::<Rule>(Rule::NAMES))]
        #[schemars(with = "String", extend("enum" = Rule::NAMES))]
        rule: Rule = "GIVEWAY_RULE",
        /// Revised prioritized planning: keep clear of lower robots' starts too [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        revised: Switch = "GIVEWAY_REVISED",
        /// Waits are multiples of this; 0 allows any length [default: 0]
        #[arg(value_name = "SECONDS")]
        wait_step: f64 = "GIVEWAY_WAIT_STEP",
    }
    "Network" {
        /// The IP address and port for peers and for robot.proto; port 0 takes a free one [default: 127.0.0.1:7400]
        #[arg(value_name = "IP:PORT")]
        listen: SocketAddr = "GIVEWAY_LISTEN",
        /// Where peers reach this daemon [default: where it listens, or the address that they see]
        #[arg(value_name = "HOST[:PORT]")]
        advertise: String = "GIVEWAY_ADVERTISE",
        /// Where other daemons may be; a name may give many addresses, and this daemon's own does no harm
        #[arg(value_name = "HOST[:PORT],...", value_delimiter = ',')]
        seeds: Vec<String> = "GIVEWAY_SEEDS",
        /// Also find peers by multicast DNS on the local network [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        mdns: Switch = "GIVEWAY_MDNS",
        /// Use mutual TLS, with this robot's folder from `giveway certs`
        #[arg(value_name = "DIR")]
        tls: PathBuf = "GIVEWAY_TLS",
        /// Allow listening beyond loopback without TLS [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        insecure: Switch = "GIVEWAY_INSECURE",
        /// End with an error if the robot has not joined a fleet by then; 0s waits for ever [default: 5m]
        #[arg(value_name = "TIME")]
        join_timeout: Span = "GIVEWAY_JOIN_TIMEOUT",
        /// Make a link again when it has not answered for this long [default: 5s]
        #[arg(value_name = "TIME")]
        link_timeout: Span = "GIVEWAY_LINK_TIMEOUT",
        /// For experiments: delay all that is sent to peers [default: 0s]
        #[arg(value_name = "TIME")]
        latency: Span = "GIVEWAY_LATENCY",
        /// For experiments: delay each message by up to this much more; order is kept [default: 0s]
        #[arg(value_name = "TIME")]
        jitter: Span = "GIVEWAY_JITTER",
    }
    "Monitoring" {
        /// Serve the live page and /metrics; alone, the flag means 127.0.0.1:7480 [default: off]
        #[arg(value_name = "IP:PORT", num_args = 0..=1, default_missing_value = "127.0.0.1:7480")]
        http: SocketAddr = "GIVEWAY_HTTP",
        /// Allow them beyond loopback and under any host name, though they have no TLS [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        http_public: Switch = "GIVEWAY_HTTP_PUBLIC",
        /// The page and its routes take commands from the operators in this file of `giveway login` [default: from nobody]
        #[arg(value_name = "FILE")]
        logins: PathBuf = "GIVEWAY_LOGINS",
    }
    "Simulated robot" {
        /// A simulated robot drives this daemon, from station to station; implies drive [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        simulate: Switch = "GIVEWAY_SIMULATE",
        /// How many goals it takes after its first [default: they never end]
        #[arg(value_name = "K")]
        tasks: u32 = "GIVEWAY_TASKS",
        /// In place of endless goals, it keeps the fleet supplied with made-up jobs [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        make_jobs: Switch = "GIVEWAY_MAKE_JOBS",
        /// The chance that it stalls on a lane, for up to ten times the lane's duration [default: 0]
        #[arg(value_name = "CHANCE")]
        stall: f64 = "GIVEWAY_STALL",
        /// Seconds of driving in each real second [default: 1]
        #[arg(value_name = "FACTOR")]
        speed_up: f64 = "GIVEWAY_SPEED_UP",
        /// Add where it really was to this file; `giveway merge` joins such files into a trace
        #[arg(value_name = "FILE")]
        track: PathBuf = "GIVEWAY_TRACK",
    }
    "Process" {
        /// What is logged: off, error, warn, info, debug, or a tracing filter [default: info]
        #[arg(value_name = "FILTER")]
        log: String = "GIVEWAY_LOG",
        /// How it is written to standard error [default: text]
        #[arg(value_parser = one_of::<LogFormat>(LogFormat::NAMES))]
        #[schemars(with = "String", extend("enum" = LogFormat::NAMES))]
        log_format: LogFormat = "GIVEWAY_LOG_FORMAT",
        /// Print the listening address, then that of `http`, on standard output, and stop when standard input closes [default: off]
        #[arg(value_name = "on|off", num_args = 0..=1, default_missing_value = "on")]
        supervised: Switch = "GIVEWAY_SUPERVISED",
    }
}

impl AgentOptions {
    /// Reads a configuration file. Paths in it are relative to its folder.
    #[inline]
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut options: Self = read_toml(path).map_err(Error::input)?;
        match options.version.take() {
            Some(VERSION) => {}
            Some(other) => {
                return Err(Error::in_file(path, format!("it has version {other}, and this release reads {VERSION}")));
            }
            None => return Err(Error::in_file(path, format!("it must begin with `version = {VERSION}`"))),
        }
        for named in
            [&mut options.map, &mut options.state_dir, &mut options.tls, &mut options.track, &mut options.logins]
                .into_iter()
                .flatten()
        {
            *named = path.parent().unwrap_or(Path::new("")).join(&named);
        }
        Ok(options)
    }

    /// The text of a configuration file with the settings that are given.
    #[inline]
    pub fn to_toml(&self) -> Result<String, Error> {
        toml::to_string(&Self { version: Some(VERSION), ..self.clone() }).map_err(Error::input)
    }

    /// The settings that are given, as flags of `giveway agent`.
    #[inline]
    pub fn to_flags(&self) -> Result<Vec<String>, Error> {
        fn text(value: &Value) -> String {
            match value {
                Value::String(text) => text.clone(),
                Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(","),
                other => other.to_string(),
            }
        }
        let given = serde_json::to_value(self).map_err(Error::input)?;
        let given = given.as_object().into_iter().flatten();
        Ok(given.map(|(key, value)| format!("--{}={}", key.replace('_', "-"), text(value))).collect())
    }

    /// The JSON Schema of the configuration file.
    #[inline]
    pub fn schema() -> Value {
        let mut schema = schemars::schema_for!(Self).to_value();
        schema["required"] = ["version"].as_slice().into();
        schema
    }

    /// Sets the map and how it is read.
    pub fn with_map(self, source: &MapSource) -> Self {
        let options = source.options.clone();
        Self {
            map: Some(source.file.clone()),
            connectivity: options.connectivity,
            cell: options.cell,
            level: options.level,
            graph: options.graph,
            layout: options.layout,
            vehicle_type: options.vehicle_type,
            max_lane: options.max_lane,
            straight_lanes: options.straight_lanes.map(Switch),
            operate_doors: options.operate_doors.map(Switch),
            ..self
        }
    }

    /// Sets how the fleet plans.
    pub fn with_settings(self, settings: &Settings) -> Self {
        Self {
            rule: Some(settings.rule),
            planner: Some(settings.planner),
            order: Some(settings.order),
            repair: Some(Switch(settings.repair)),
            revised: Some(Switch(settings.revised)),
            wait_step: Some(settings.wait_step),
            order_seed: Some(settings.seed),
            ..self
        }
    }

    /// Sets the robot and its trip on `graph`.
    pub fn with_robot(self, robot: &Robot, graph: &Graph) -> Self {
        let footprint = robot.chassis.footprint.as_ref();
        let stays =
            robot.goal == robot.start && robot.goal_heading.is_none() && graph.headings().contains_key(&robot.goal);
        Self {
            id: Some(robot.id.to_string()),
            start: Some(robot.position(graph).into()),
            // As a goal, its start would ask for a heading.
            goal: (!stays).then(|| graph.position(robot.goal).into()),
            radius: footprint.is_none().then_some(robot.body.radius),
            footprint: footprint.map(|it| Corners(it.corners().iter().map(|corner| [corner.x, corner.y]).collect())),
            acceleration: robot.chassis.acceleration,
            turn_rate: robot.chassis.turn_rate,
            reverse: robot.chassis.reverse.then_some(Switch(true)),
            heading: robot.heading,
            goal_heading: robot.goal_heading,
            speed: Some(robot.body.speed),
            priority: robot.priority,
            listed: Some(robot.listed),
            ..self
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::*;

    fn command() -> Command {
        AgentOptions::augment_args(Command::new("agent").no_binary_name(true))
    }

    #[test]
    fn every_setting_has_one_name_as_key_flag_and_variable() {
        let (command, schema) = (command(), AgentOptions::schema());
        for flag in command.get_arguments() {
            let key = flag.get_long().unwrap().replace('-', "_");
            assert_eq!(flag.get_env().unwrap().to_str().unwrap(), format!("GIVEWAY_{}", key.to_uppercase()));
            assert!(schema["properties"][&key]["description"].is_string(), "{key}");
        }
        assert_eq!(schema["properties"].as_object().unwrap().len(), command.get_arguments().count() + 1);
    }

    #[test]
    fn settings_survive_being_written_as_flags_and_as_a_file() {
        let text = r#"
            id = "--odd = id"
            start = [-1.5, 0.30000000000000004]
            goal = "dock 1"
            priority = -3
            footprint = [[1, 0.4], [-0.6, 0.4], [-0.6, -0.4], [1, -0.4]]
            heading = -1.5
            repair = "off"
            drive = true
            voters = 7
            planner = "astar"
            seeds = ["a:1", "[::1]:2"]
            listen = "[::]:0"
            latency = "1s 500ms"
        "#;
        let options: AgentOptions = toml::from_str(text).unwrap();
        let matches = command().try_get_matches_from(options.to_flags().unwrap()).unwrap();
        assert_eq!(AgentOptions::from_arg_matches(&matches).unwrap(), options);
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, options.to_toml().unwrap()).unwrap();
        assert_eq!(AgentOptions::read(file.path()).unwrap(), options);
    }
}
