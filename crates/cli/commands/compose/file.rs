//! The text of a compose file. All that is particular to containers is here, and not in the robots' own files.

use std::time::Duration;

use giveway_daemon::file_name;
use giveway_protocol::Algorithm;
use humantime::format_duration;

pub const FIRST_LINE: &str = "# Written by `giveway compose`.";
/// Names that the file has other uses for, as services, volumes or hosts.
const TAKEN: [&str; 5] = ["keys", "ctl", "operator", "robots", "localhost"];
/// With its place in the problem, this names the service of a robot whose id cannot.
const NUMBERED: &str = "robot_";
const LONGEST_NAME: usize = 32;

/// One robot's container.
pub struct Service {
    id: String,
    name: String,
    port: u16,
}

impl Service {
    /// `None` if its port would be beyond the last.
    pub fn new(id: &str, index: usize, first_port: u16) -> Option<Self> {
        let is_fit = id.len() <= LONGEST_NAME
            && id.starts_with(|first: char| first.is_ascii_lowercase())
            && id.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_'))
            && !TAKEN.contains(&id)
            && !id.starts_with(NUMBERED);
        let name = if is_fit { id.to_owned() } else { format!("{NUMBERED}{index}") };
        let port = if first_port == 0 { 0 } else { first_port.checked_add(index.try_into().ok()?)? };
        Some(Self { id: id.to_owned(), name, port })
    }

    pub fn config(&self) -> String {
        format!("robots/{}.toml", self.name)
    }

    fn text(&self, drives: bool) -> String {
        let (Self { name, port, .. }, config) = (self, self.config());
        let state = if drives { format!("      - {name}-state:/var/lib/giveway\n") } else { String::new() };
        format!(
            r#"
  "{name}":
    <<: *robot
    ports: ["127.0.0.1:{port}:7480"]
    volumes:
      - ./{config}:/fleet/robots/robot.toml:ro
      - ./map:/fleet/map:ro
      - {name}-keys:/tls:ro
{state}"#
        )
    }
}

pub struct ComposeFile<'a> {
    pub image: &'a str,
    pub services: &'a [Service],
    pub algorithm: Algorithm,
    pub latency: Duration,
    pub jitter: Duration,
    /// How the robots drive, if they do.
    pub simulation: Option<Simulation>,
}

pub struct Simulation {
    pub stall: f64,
    /// `None` for no end.
    pub tasks: Option<u32>,
    pub makes_jobs: bool,
}

impl ComposeFile<'_> {
    pub fn text(&self) -> String {
        let Self { image, algorithm, .. } = self;
        let each = |text: &dyn Fn(&Service) -> String| self.services.iter().map(text).collect::<String>();
        let drives = self.simulation.is_some();
        format!(
            include_str!("template.yml"),
            first_line = FIRST_LINE,
            image = image,
            algorithm = algorithm,
            latency = format_duration(self.latency),
            jitter = format_duration(self.jitter),
            simulation = self.simulation.as_ref().map(simulation).unwrap_or_default(),
            ids = each(&|robot| format!("      - {}\n", quoted(&format!("--robot={}", robot.id)))),
            key_folders = each(&|robot| format!("      - {}-keys:/keys/robots/{}\n", robot.name, file_name(&robot.id))),
            robots = each(&|robot| robot.text(drives)),
            key_volumes = each(&|robot| format!("  {}-keys:\n", robot.name)),
            state_volumes = each(&|robot| if drives { format!("  {}-state:\n", robot.name) } else { String::new() }),
        )
    }
}

fn simulation(Simulation { stall, tasks, makes_jobs }: &Simulation) -> String {
    let makes_jobs = if *makes_jobs { "on" } else { "off" };
    let tasks = tasks.map(|tasks| format!(" ${{GIVEWAY_TASKS:-{tasks}}}")).unwrap_or_default();
    format!(
        r#"    GIVEWAY_STATE_DIR: /var/lib/giveway
    GIVEWAY_SIMULATE: "on"
    GIVEWAY_SPEED_UP: ${{GIVEWAY_SPEED_UP:-1}}
    GIVEWAY_STALL: ${{GIVEWAY_STALL:-{stall}}}
    GIVEWAY_TASKS:{tasks}
    GIVEWAY_MAKE_JOBS: "${{GIVEWAY_MAKE_JOBS:-{makes_jobs}}}"
    # For a key to a robot's page: docker compose exec ROBOT giveway login /var/lib/giveway/logins.toml NAME
    GIVEWAY_LOGINS: /var/lib/giveway/logins.toml
"#
    )
}

/// A string that neither YAML nor Compose's variables will change.
fn quoted(text: &str) -> String {
    let escaped = |letter: char| match letter {
        '$' => "$$".to_owned(),
        '"' | '\\' => format!("\\{letter}"),
        ' '..='~' => letter.to_string(),
        _ => format!("\\U{:08x}", u32::from(letter)),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
