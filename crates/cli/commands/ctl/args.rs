//! The arguments of `giveway ctl`.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use giveway_api::robot::Point;
use giveway_formats::Place;

use super::job::JobCall;
use super::report::Report;
use super::revoke::Revoke;
use super::site::{MapCall, Resize, SettingsCall};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    pub call: Call,
    /// The daemon to ask [default: the one of --config, or 127.0.0.1:7400]
    #[arg(long, short, global = true, value_name = "HOST:PORT", env = "GIVEWAY_ADDRESS")]
    pub address: Option<String>,
    /// Ask this robot's daemon, which is found through the one at --address. For job, pause, resume and revoke: the robot that is meant
    #[arg(long, short, global = true, value_name = "ID")]
    pub robot: Option<String>,
    /// Use mutual TLS, with an operator's or a robot's folder from `giveway certs`
    #[arg(long, global = true, value_name = "DIR", env = "GIVEWAY_TLS")]
    pub tls: Option<PathBuf>,
    /// Take the address and the TLS folder from a daemon's configuration
    #[arg(long, short, global = true, value_name = "FILE", env = "GIVEWAY_CONFIG")]
    pub config: Option<PathBuf>,
    /// So that a health check in the daemon's own environment needs no arguments.
    #[arg(long, global = true, hide = true, env = "GIVEWAY_LISTEN")]
    pub listen: Option<SocketAddr>,
    /// Print JSON, one object to a line
    #[arg(long, global = true)]
    pub json: bool,
    /// Give up after this long [default: 10s, or never for watch, report and --wait]
    #[arg(long, global = true, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub timeout: Option<Duration>,
}

#[derive(clap::Subcommand)]
pub enum Call {
    /// What the robot is doing, or waiting for
    Status,
    /// The status, again on each change
    Watch,
    /// Exit with 0 if the daemon answers and has not failed, or else with 1
    Health {
        /// Its fleet must also have accepted it, or it must wait only for others to be upgraded
        #[arg(long)]
        ready: bool,
    },
    /// All robots, links, voters and closures, as this daemon knows them
    Fleet,
    /// The named places of the map
    Stations,
    /// Gather the last minutes of every daemon's log into one file, which `giveway view` plays
    Report(Report),
    /// Write the settled first plan
    Plan {
        /// The plan file; - is standard output
        #[arg(long, short, value_name = "FILE", default_value = "-")]
        out: PathBuf,
        /// Wait until the plan is settled
        #[arg(long)]
        wait: bool,
    },
    /// Send the robot somewhere, in place of any earlier goal
    Goto {
        /// A station, or x,y in metres
        #[arg(allow_hyphen_values = true)]
        place: Place,
        /// The way to face there, from the x axis [default: what the map asks for]
        #[arg(long, value_name = "RADIANS", allow_negative_numbers = true)]
        heading: Option<f64>,
        /// A repeated id is not acted on again [default: a new one]
        #[arg(long, value_name = "ID")]
        request_id: Option<String>,
        /// Wait until it has arrived; exit with 3 if the goal is cancelled or replaced
        #[arg(long)]
        wait: bool,
    },
    /// Give up the goal, and stop at the first place where that is safe
    Cancel {
        /// Only if the goal is that of this request
        #[arg(long, value_name = "ID")]
        request_id: Option<String>,
    },
    /// Add, list, cancel and retry jobs
    #[command(subcommand)]
    Job(JobCall),
    /// Report that the robot has done the action that `status` shows
    Done {
        action_id: String,
        /// It has failed at it, for this reason
        #[arg(long, value_name = "REASON")]
        failed: Option<String>,
    },
    /// Report the robot's charge
    Battery {
        #[arg(allow_negative_numbers = true)]
        percent: f64,
    },
    /// Clear no more moves for the whole fleet, or for one robot. It is no emergency stop
    Pause {
        #[arg(value_name = "ROBOT")]
        only: Option<String>,
    },
    /// End the pause of the whole fleet, or that of one robot
    Resume {
        #[arg(value_name = "ROBOT")]
        only: Option<String>,
    },
    /// Report that the robot has finished a cleared move
    Reached { move_id: u64 },
    /// Report that the robot has stopped off its route
    OffRoute {
        /// x,y in metres
        #[arg(allow_hyphen_values = true, value_parser = position)]
        position: Point,
    },
    /// Report that the robot, which was off its route, stands at a node, on a lane or beside one
    Relocated {
        /// A station, or x,y in metres
        #[arg(allow_hyphen_values = true)]
        place: Place,
        /// The way that it faces, from the x axis [default: not known]
        #[arg(long, value_name = "RADIANS", allow_negative_numbers = true)]
        heading: Option<f64>,
    },
    /// Report that the robot has been taken off the floor
    Leave,
    /// Free the space of another robot, which is silent and has been carried away
    Release {
        #[arg(value_name = "ID")]
        silent_robot: String,
        /// Go on without the missing voters. Every silent daemon must be off, and be wiped before it runs again
        #[arg(long)]
        force: bool,
    },
    /// Shut the certificates of a --robot, an operator or a viewer out of the whole fleet
    Revoke(Revoke),
    /// Found a fleet, once, from the daemons that wait here with `join`
    Found {
        /// How many robots there must be
        #[arg(long, value_name = "N")]
        robots: u32,
    },
    /// Keep this fleet, once the robots of a second one with its name are off the floor
    Dismiss,
    /// Close an area or a lane for the whole fleet
    #[command(group = clap::ArgGroup::new("shape").required(true))]
    Close {
        /// A name by which to open it again
        name: String,
        /// Two opposite corners of a rectangle
        #[arg(long, group = "shape", num_args = 2, value_names = ["X,Y", "X,Y"], value_parser = position)]
        #[arg(allow_hyphen_values = true, action = clap::ArgAction::Set)]
        area: Option<Vec<Point>>,
        /// Two neighbouring nodes, each a station or x,y
        #[arg(long, group = "shape", num_args = 2, value_names = ["PLACE", "PLACE"])]
        #[arg(allow_hyphen_values = true, action = clap::ArgAction::Set)]
        lane: Option<Vec<Place>>,
    },
    /// End a closure
    Open { name: String },
    /// Show the fleet's map, or check or apply a new one
    Map {
        #[command(subcommand)]
        call: Option<MapCall>,
    },
    /// Show the settings of the whole fleet, or check or apply new ones
    Settings {
        #[command(subcommand)]
        call: Option<SettingsCall>,
    },
    /// Change the size, speed or limits of the robot, which stands. It may grow once this has succeeded
    Resize(Resize),
}

impl Call {
    /// Whether any daemon takes it for any robot, even one that is off.
    pub fn is_for_the_fleet(&self) -> bool {
        matches!(self, Self::Job(_) | Self::Revoke(_) | Self::Pause { .. } | Self::Resume { .. })
    }

    pub fn waits(&self) -> bool {
        let may_ask = matches!(self, Self::Release { force: true, .. });
        let awaits_job = matches!(self, Self::Job(JobCall::Add(add)) if add.wait)
            || matches!(self, Self::Job(JobCall::Retry { stuck: true, .. }));
        // The daemon limits these itself.
        let alters = matches!(self, Self::Map { call: Some(_) } | Self::Settings { call: Some(_) } | Self::Resize(_));
        may_ask
            || alters
            || awaits_job
            || matches!(
                self,
                Self::Watch | Self::Report(_) | Self::Plan { wait: true, .. } | Self::Goto { wait: true, .. }
            )
    }
}

fn position(text: &str) -> Result<Point, &'static str> {
    match text.parse() {
        Ok(Place::Position([x, y])) => Ok(Point { x, y }),
        _ => Err("expected x,y in metres"),
    }
}
