//! One module for each subcommand.

mod agent;
mod bench;
mod certs;
mod completions;
mod compose;
mod ctl;
mod experiment;
mod fleet;
mod init;
mod login;
mod map;
mod merge;
mod ros2;
mod schema;
mod sim;
mod solve;
mod vda5050;
mod verify;
mod view;

pub use self::ctl::shield_stops;
use crate::exit::Outcome;

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Run the daemon of one robot
    Agent(Box<agent::Args>),
    /// Run one real daemon for each robot of a problem on this computer, and collect the plan
    Fleet(Box<fleet::Args>),
    /// Ask or command a running daemon
    Ctl(ctl::Args),
    /// Drive a VDA 5050 vehicle over MQTT from its daemon
    Vda5050(Box<vda5050::Args>),
    /// Be a simulated VDA 5050 vehicle, to try `vda5050` with
    Vda5050Sim(Box<vda5050::SimArgs>),
    /// Drive a Nav2 robot over ROS 2 from its daemon
    Ros2(ros2::Args),
    /// Make or renew a fleet's certificates
    Certs(Box<certs::Args>),
    /// Make a key with which an operator or a program gives commands over HTTP
    Login(login::Args),
    /// Write a compose file and a configuration for each robot of a problem
    Compose(Box<compose::Args>),
    /// Run the protocol in a seeded simulation, with one computer per robot
    Sim(Box<sim::Args>),
    /// Plan for all robots in this one process
    Solve(Box<solve::Args>),
    /// Run the paper's experiments, the latency experiment or a sweep of your own
    Experiment(experiment::Args),
    /// Time `solve`, `sim` and other solvers on a folder of MovingAI benchmarks
    Bench(Box<bench::Args>),
    #[command(hide = true)]
    Measure(bench::measure::Args),
    /// Check a plan or a trace, with no collision code from the planner
    Verify(verify::Args),
    /// Write a page that plays a plan or a trace, or a picture of it
    View(view::Args),
    /// Join the tracks of simulated robots into one trace
    Merge(merge::Args),
    /// Summarise what was read from a map, and draw it
    Map(map::Args),
    /// Write a working scenario for a map
    Init(init::Args),
    /// Print the JSON Schema of a kind of file, for editors
    Schema(schema::Args),
    /// Print a script that completes commands and options in a shell
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Agent(args) => agent::run(*args),
            Self::Fleet(args) => fleet::run(&args),
            Self::Ctl(args) => ctl::run(args),
            Self::Vda5050(args) => vda5050::run(*args),
            Self::Vda5050Sim(args) => vda5050::simulate(*args),
            Self::Ros2(args) => ros2::run(args),
            Self::Certs(args) => certs::run(*args),
            Self::Login(args) => login::run(&args),
            Self::Compose(args) => compose::run(&args),
            Self::Sim(args) => sim::run(&args),
            Self::Solve(args) => solve::run(&args),
            Self::Experiment(args) => experiment::run(&args),
            Self::Bench(args) => bench::run(&args),
            Self::Measure(args) => bench::measure::run(&args),
            Self::Verify(args) => verify::run(args),
            Self::View(args) => view::run(args),
            Self::Merge(args) => merge::run(&args),
            Self::Map(args) => map::run(args),
            Self::Init(args) => init::run(args),
            Self::Schema(args) => schema::run(args),
            Self::Completions(args) => completions::run(&args),
        }
    }
}
