//! Commands and those who give them, in words.

use std::fmt::{self, Write};

use giveway_protocol::{Closure, Command};

use crate::Holder;
use crate::convert::Places;
use crate::net::transport::Remote;

pub(crate) enum Giver {
    /// Over gRPC.
    Caller(Option<Remote>),
    /// Over HTTP, unless the key was not accepted.
    Login(Option<String>),
}

impl fmt::Display for Giver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Caller(Some(Remote { holder: Some(holder), .. })) => Holder::fmt(holder, f),
            Self::Caller(Some(remote)) => write!(f, "somebody at {}", remote.address.ip().to_canonical()),
            Self::Caller(None) => f.write_str("somebody"),
            Self::Login(Some(name)) => write!(f, "login {name}"),
            Self::Login(None) => f.write_str("somebody with no login"),
        }
    }
}

/// Whether it is logged only when it is refused. What these change is in the log anyway.
pub(crate) fn is_routine(command: &Command) -> bool {
    matches!(
        command,
        Command::Reached { .. }
            | Command::ReportBattery { .. }
            | Command::ReportCondition(_)
            | Command::BeginAction { .. }
    )
}

pub(crate) fn is_for_the_fleet(command: &Command) -> bool {
    let is_own = matches!(
        command,
        Command::Goto { .. } | Command::GotoFacing { .. } | Command::Cancel { .. } | Command::ReportAction { .. }
    );
    !is_own && !is_routine(command)
}

pub(crate) fn describe(places: &Places, command: &Command) -> String {
    let whom = |robot: &Option<_>| robot.as_ref().map_or("the fleet".to_owned(), |robot| format!("robot {robot}"));
    let holder =
        |entry: &str| entry.split(' ').find_map(Holder::from_uri).map_or(entry.to_owned(), |it| it.to_string());
    match command {
        Command::Goto { goal, .. } => format!("go to {}", places.node(*goal)),
        Command::GotoFacing { goal, heading, .. } => format!("go to {}, facing {heading:.2}", places.node(*goal)),
        Command::Cancel { request: None } => "give up the goal".to_owned(),
        Command::Cancel { request: Some(request) } => format!("give up the goal of request {request}"),
        Command::Reached { move_id } => format!("reached the end of move {move_id}"),
        Command::OffRoute { position } => format!("off its route at {position}"),
        Command::Lost { position, spread } => format!("lost within {spread} m of {position}"),
        Command::Relocated { node } => format!("relocated to {}", places.node(*node)),
        Command::Located { position, .. } => format!("relocated to {position}"),
        Command::Leave => "leave the fleet".to_owned(),
        Command::AddJob(job) => {
            let stops = job
                .stops
                .iter()
                .map(|stop| format!("{} {}", places.node(stop.node), stop.action.as_deref().unwrap_or_default()));
            let robot = job.robot.as_ref().map(|robot| format!(" for {robot}")).unwrap_or_default();
            format!(
                "add job {}{robot}: {}",
                job.id,
                stops.map(|stop| stop.trim_end().to_owned()).collect::<Vec<_>>().join(", ")
            )
        }
        Command::CancelJob { id } => format!("cancel job {id}"),
        Command::RetryJob { id, first_stop } => format!("retry job {id} from stop {}", u64::from(*first_stop) + 1),
        Command::BeginAction { id } => format!("begin action {id}"),
        Command::ReportAction { id, failure: None } => format!("did action {id}"),
        Command::ReportAction { id, failure: Some(cause) } => format!("failed at action {id}: {cause}"),
        Command::ReportBattery { percent } => format!("battery at {percent}%"),
        Command::Close { name, closure: Closure::Area(area) } => {
            format!("close {name}, from {} to {}", area.min, area.max)
        }
        Command::Close { name, .. } => format!("close {name}, a lane"),
        Command::Open { name } => format!("open {name}"),
        Command::Pause { robot } => format!("pause {}", whom(robot)),
        Command::Resume { robot } => format!("resume {}", whom(robot)),
        Command::Release { robot } => format!("release robot {robot}"),
        Command::ForceRelease { robot } => format!("release robot {robot} by force"),
        Command::Dismiss => "dismiss the second fleet".to_owned(),
        Command::Found { robots } => format!("found a fleet of {robots}"),
        Command::Revoke { certificate } => format!("revoke {}", holder(certificate)),
        Command::Reinstate { certificate } => format!("undo the revocation of {}", holder(certificate)),
        Command::Apply(chart) => {
            format!("apply the map {} with algorithm {}", crate::site::source_of(chart).file, chart.algorithm())
        }
        Command::Resize { body, .. } => format!("take a radius of {} m and a speed of {} m/s", body.radius, body.speed),
        other => {
            let mut name = FirstWord(String::new());
            let _ = write!(name, "{other:?}");
            spaced(&name.0)
        }
    }
}

/// For a request that is no command, as it could not be read: `add job` for an `AddJobRequest`.
pub(crate) fn name_of(request_type: &str) -> String {
    spaced(request_type.rsplit("::").next().unwrap_or_default().trim_end_matches("Request"))
}

fn spaced(name: &str) -> String {
    let letters = name.chars().flat_map(|letter| [letter.is_uppercase().then_some(' '), Some(letter)]).flatten();
    letters.collect::<String>().trim_start().to_lowercase()
}

/// It ends the writing there, as a command may hold a whole map.
struct FirstWord(String);

impl Write for FirstWord {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = text.find(|letter: char| !letter.is_alphanumeric());
        self.0.push_str(&text[..end.unwrap_or(text.len())]);
        end.map_or(Ok(()), |_| Err(fmt::Error))
    }
}
