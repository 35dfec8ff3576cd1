//! The settings, and the names of the topics that follow from them.

use std::path::PathBuf;
use std::time::Duration;

use giveway_api::DEFAULT_ADDRESS;

/// Drive a Nav2 robot from its daemon, by the controller server's FollowPath action
#[derive(Clone, clap::Parser)]
#[command(name = "giveway ros2", bin_name = "giveway ros2", version)]
pub struct Args {
    /// The robot's daemon
    #[arg(long, short, value_name = "HOST:PORT", env = "GIVEWAY_ADDRESS", default_value = DEFAULT_ADDRESS)]
    pub address: String,
    /// Use mutual TLS with the daemon, with the robot's folder from `giveway certs`
    #[arg(long, value_name = "DIR", env = "GIVEWAY_TLS")]
    pub tls: Option<PathBuf>,
    /// How far the robot may be from its lane. The daemon's radius or footprint must include it
    #[arg(long, value_name = "METRES", env = "GIVEWAY_TOLERANCE", default_value_t = 0.3)]
    pub tolerance: f64,
    /// A pose older than this is lost
    #[arg(long, value_name = "TIME", env = "GIVEWAY_MAX_POSE_AGE", default_value = "1500ms", value_parser = humantime::parse_duration)]
    pub max_pose_age: Duration,
    /// How long an answer may take
    #[arg(long, value_name = "TIME", env = "GIVEWAY_RETRY", default_value = "1s", value_parser = humantime::parse_duration)]
    pub retry: Duration,
    /// What to log: off, error, warn, info, or debug for every goal sent
    #[arg(long, value_name = "FILTER", env = "GIVEWAY_LOG", default_value = "info")]
    pub log: String,
    /// How to write the log
    #[arg(long, value_name = "FORMAT", env = "GIVEWAY_LOG_FORMAT", default_value = "text", value_parser = ["text", "json"])]
    pub log_format: String,
    /// The robot's namespace. It applies to each name that does not begin with /
    #[arg(long, value_name = "NAME", env = "ROS_NAMESPACE", default_value = "/")]
    pub namespace: String,
    /// The DDS domain
    #[arg(long, value_name = "ID", env = "ROS_DOMAIN_ID", default_value_t = 0, value_parser = clap::value_parser!(u16).range(..=232))]
    pub domain: u16,
    /// The frame of the fleet's map
    #[arg(long, value_name = "FRAME", env = "GIVEWAY_MAP_FRAME", default_value = "map")]
    pub map_frame: String,
    /// The frame at the robot's turning point
    #[arg(long, value_name = "FRAME", env = "GIVEWAY_BASE_FRAME", default_value = "base_link")]
    pub base_frame: String,
    /// The transforms. The static ones are on this topic with _static
    #[arg(long, value_name = "TOPIC", env = "GIVEWAY_TF_TOPIC", default_value = "tf")]
    pub tf_topic: String,
    /// Where goals come from
    #[arg(long, value_name = "TOPIC", env = "GIVEWAY_GOAL_TOPIC", default_value = "goal_pose")]
    pub goal_topic: String,
    /// The robot's BatteryState
    #[arg(long, value_name = "TOPIC", env = "GIVEWAY_BATTERY_TOPIC", default_value = "battery_state")]
    pub battery_topic: String,
    /// The FollowPath action
    #[arg(long, value_name = "ACTION", env = "GIVEWAY_FOLLOW_PATH", default_value = "follow_path")]
    pub follow_path: String,
    /// Which of the server's controllers to use, if it has several
    #[arg(long, value_name = "ID", env = "GIVEWAY_CONTROLLER")]
    pub controller: Option<String>,
    /// Likewise for its goal checkers
    #[arg(long, value_name = "ID", env = "GIVEWAY_GOAL_CHECKER")]
    pub goal_checker: Option<String>,
    /// Likewise for its progress checkers
    #[arg(long, value_name = "ID", env = "GIVEWAY_PROGRESS_CHECKER")]
    pub progress_checker: Option<String>,
}

impl Args {
    /// With a leading slash.
    pub fn resolve(&self, name: &str) -> String {
        match self.namespace.trim_matches('/') {
            _ if name.starts_with('/') => name.to_owned(),
            "" => format!("/{name}"),
            namespace => format!("/{namespace}/{name}"),
        }
    }

    pub fn check(&self) -> Result<(), String> {
        let is_token = |token: &str| {
            token.starts_with(|c: char| !c.is_ascii_digit())
                && token.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let names = ["giveway", &self.tf_topic, &self.goal_topic, &self.battery_topic, &self.follow_path];
        let faulty = names
            .map(|name| self.resolve(name))
            .into_iter()
            .find(|it| it.len() > 200 || !it[1..].split('/').all(is_token));
        let times = [("the time to retry", self.retry), ("the age of a pose", self.max_pose_age)];
        let is_odd =
            |(_, time): &(&str, Duration)| !(Duration::from_millis(50)..=Duration::from_secs(30)).contains(time);
        Err(if let Some(name) = faulty {
            format!(
                "{name:?} is no ROS name: it has up to 200 letters, digits and _ between slashes, and no digit after one"
            )
        } else if !(0.01..=10.0).contains(&self.tolerance) {
            format!("the tolerance must be from 0.01 to 10 metres, not {}", self.tolerance)
        } else if let Some((what, time)) = times.into_iter().find(is_odd) {
            format!("{what} must be from 50ms to 30s, not {time:?}")
        } else if self.map_frame.trim_start_matches('/') == self.base_frame.trim_start_matches('/') {
            "the map's frame and the base's must differ".to_owned()
        } else {
            return Ok(());
        })
    }
}
