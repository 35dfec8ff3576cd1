//! `giveway vda5050`, and `giveway vda5050-sim`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};
use giveway_api::{DEFAULT_ADDRESS, TlsFiles};
use giveway_daemon::LogFormat;
use giveway_formats::read_text;
use giveway_vda5050::{Broker, Dialect, Error, Options, Simulation, Version};

use crate::exit::{Failure, Outcome, Success};
use crate::{logging, runtime};

/// A flag would show the password to every user of the computer.
const PASSWORD: &str = "GIVEWAY_MQTT_PASSWORD";

#[derive(clap::Args)]
pub struct Args {
    /// The vehicle's manufacturer, as in its topics
    #[arg(long, value_name = "NAME", env = "GIVEWAY_MANUFACTURER")]
    manufacturer: String,
    /// The vehicle's serial number, as in its topics
    #[arg(long, value_name = "ID", env = "GIVEWAY_SERIAL")]
    serial: String,
    /// The vehicle's daemon
    #[arg(long, short, value_name = "HOST:PORT", env = "GIVEWAY_ADDRESS", default_value = DEFAULT_ADDRESS)]
    address: String,
    /// Use mutual TLS with the daemon, with the robot's folder from `giveway certs`
    #[arg(long, value_name = "DIR", env = "GIVEWAY_TLS")]
    tls: Option<PathBuf>,
    #[command(flatten)]
    log: LogArgs,
    #[command(flatten)]
    broker: BrokerArgs,
    #[command(flatten)]
    vehicle: VehicleArgs,
}

#[derive(clap::Args)]
struct LogArgs {
    /// What to log: off, error, warn, info, or debug for every message sent
    #[arg(long, value_name = "FILTER", env = "GIVEWAY_LOG", default_value = "info")]
    log: String,
    /// How to write the log
    #[arg(long, value_name = "FORMAT", env = "GIVEWAY_LOG_FORMAT", default_value = "text")]
    log_format: LogFormat,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Broker")]
struct BrokerArgs {
    /// mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS
    #[arg(long, value_name = "URL", env = "GIVEWAY_BROKER", default_value = "mqtt://127.0.0.1:1883")]
    broker: String,
    /// Log in as this user
    #[arg(long, value_name = "NAME", env = "GIVEWAY_MQTT_USERNAME")]
    username: Option<String>,
    /// A file whose first line is the password [default: the variable GIVEWAY_MQTT_PASSWORD]
    #[arg(long, value_name = "FILE", env = "GIVEWAY_MQTT_PASSWORD_FILE", requires = "username")]
    password_file: Option<PathBuf>,
    /// The authority of the broker's certificate, in PEM [default: the system's]
    #[arg(long, value_name = "FILE", env = "GIVEWAY_BROKER_CA")]
    broker_ca: Option<PathBuf>,
    /// A client certificate for the broker, in PEM
    #[arg(long, value_name = "FILE", env = "GIVEWAY_BROKER_CERT", requires = "broker_key")]
    broker_cert: Option<PathBuf>,
    /// Its key
    #[arg(long, value_name = "FILE", env = "GIVEWAY_BROKER_KEY", requires = "broker_cert")]
    broker_key: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Vehicle")]
struct VehicleArgs {
    /// The levels of each topic before the manufacturer [default: uagv/v2, vda5050/v3 and the like, as the vehicle uses]
    #[arg(long, value_name = "LEVELS", env = "GIVEWAY_TOPIC_PREFIX")]
    topic_prefix: Option<String>,
    /// The version of VDA 5050 to send [default: the vehicle's]
    #[arg(long, value_name = "VERSION", env = "GIVEWAY_VDA_VERSION", value_parser = version())]
    vda_version: Option<Version>,
    /// The vehicle's name for the fleet's map; on any other it gets no order [default: the layout's, or the one it reports]
    #[arg(long, value_name = "ID", env = "GIVEWAY_MAP_ID")]
    map_id: Option<String>,
    /// How far the vehicle may be from its lane; the robot's radius must include it [default: 0.1]
    #[arg(long, value_name = "METRES", env = "GIVEWAY_TOLERANCE")]
    tolerance: Option<f64>,
    /// The most nodes that the vehicle holds at once, base and horizon together [default: 64]
    #[arg(long, value_name = "N", env = "GIVEWAY_MAX_NODES")]
    max_nodes: Option<usize>,
    /// Send a message again if no state has answered it after this long [default: 1s]
    #[arg(long, value_name = "TIME", env = "GIVEWAY_RETRY", value_parser = humantime::parse_duration)]
    retry: Option<Duration>,
    /// The vehicle's software, where that departs from the standard [default: told by its state]
    #[arg(long, value_name = "NAME", env = "GIVEWAY_DIALECT", value_parser = dialect())]
    dialect: Option<Dialect>,
    /// Send no horizon, for a vehicle that would drive it
    #[arg(long, env = "GIVEWAY_BASE_ONLY", value_parser = BoolishValueParser::new())]
    base_only: bool,
}

#[derive(clap::Args)]
pub struct SimArgs {
    /// The manufacturer in its topics
    #[arg(long, value_name = "NAME", env = "GIVEWAY_MANUFACTURER")]
    manufacturer: String,
    /// The serial number in its topics
    #[arg(long, value_name = "ID", env = "GIVEWAY_SERIAL")]
    serial: String,
    /// Where it stands, in metres
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = pair)]
    at: [f64; 2],
    /// The version of VDA 5050 that it speaks
    #[arg(long, value_name = "VERSION", default_value = "2.1", value_parser = version())]
    vda_version: Version,
    /// The map that it says it is on
    #[arg(long, value_name = "ID", env = "GIVEWAY_MAP_ID", default_value = "map")]
    map_id: String,
    /// In metres per second
    #[arg(long, env = "GIVEWAY_SPEED", default_value_t = 1.0)]
    speed: f64,
    /// In metres
    #[arg(long, value_name = "LENGTH,WIDTH", default_value = "0.4,0.3", value_parser = pair)]
    size: [f64; 2],
    /// How full its battery is at first
    #[arg(long, value_name = "PERCENT", default_value_t = 100.0)]
    battery: f64,
    /// Write where it was, for `giveway merge`
    #[arg(long, value_name = "FILE", env = "GIVEWAY_TRACK")]
    track: Option<PathBuf>,
    #[command(flatten)]
    log: LogArgs,
    #[command(flatten)]
    broker: BrokerArgs,
}

pub fn simulate(args: SimArgs) -> Outcome {
    args.log.start()?;
    let SimArgs { manufacturer, serial, at, vda_version: version, map_id, speed, size, battery, track, .. } = args;
    let simulation =
        Simulation { manufacturer, serial_number: serial, version, map_id, position: at, speed, size, battery, track };
    let broker = args.broker.read()?;
    runtime::block_on(async {
        tokio::select! {
            () = runtime::interrupted()? => Ok(Success::Complete),
            error = giveway_vda5050::simulate(&broker, &simulation) => Err(Failure::input(error)),
        }
    })
}

fn pair(text: &str) -> Result<[f64; 2], &'static str> {
    let numbers =
        text.split_once(',').and_then(|(one, other)| Some([one.trim().parse().ok()?, other.trim().parse().ok()?]));
    numbers.ok_or("give two numbers with a comma between")
}

pub fn run(args: Args) -> Outcome {
    args.log.start()?;
    let vehicle = args.vehicle.onto(Options::new(args.manufacturer, args.serial));
    let broker = args.broker.read()?;
    runtime::block_on(async {
        let tls = args.tls.map(TlsFiles::in_folder);
        match giveway_vda5050::run_at(&args.address, tls.as_ref(), &broker, &vehicle, runtime::interrupted()?).await {
            Ok(()) => Ok(Success::Complete),
            Err(error @ Error::Input(_)) => Err(Failure::input(error)),
            Err(error) => Err(Failure::other(error)),
        }
    })
}

fn version() -> impl TypedValueParser<Value = Version> {
    PossibleValuesParser::new(["2.0", "2.1", "3.0"]).map(|text| match text.as_str() {
        "2.0" => Version::V2_0,
        "2.1" => Version::V2_1,
        _ => Version::V3_0,
    })
}

fn dialect() -> impl TypedValueParser<Value = Dialect> {
    PossibleValuesParser::new(["standard", "inorbit", "isaac"]).map(|text| match text.as_str() {
        "inorbit" => Dialect::InOrbit,
        "isaac" => Dialect::Isaac,
        _ => Dialect::Standard,
    })
}

impl LogArgs {
    fn start(&self) -> Result<(), Failure> {
        logging::init(logging::filter(&self.log)?, self.log_format)
    }
}

impl BrokerArgs {
    fn read(self) -> Result<Broker, Failure> {
        let password = match &self.password_file {
            Some(file) => read_text(file).map_err(Failure::input)?.lines().next().unwrap_or_default().to_owned(),
            None => std::env::var(PASSWORD).unwrap_or_default(),
        };
        if self.username.is_none() && !password.is_empty() {
            return Err(Failure::input(format!("{PASSWORD} is set, so --username is needed too")));
        }
        let mut broker = Broker::new(self.broker);
        broker.login = self.username.map(|user| (user, password));
        broker.ca = self.broker_ca;
        broker.identity = self.broker_cert.zip(self.broker_key);
        Ok(broker)
    }
}

impl VehicleArgs {
    fn onto(self, mut options: Options) -> Options {
        options.topic_prefix = self.topic_prefix.unwrap_or(options.topic_prefix);
        options.version = self.vda_version;
        (options.dialect, options.base_only) = (self.dialect, self.base_only);
        options.map_id = self.map_id;
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.max_nodes = self.max_nodes.unwrap_or(options.max_nodes);
        options.retry = self.retry.unwrap_or(options.retry);
        options
    }
}
