//! The routes of `openapi.json`. Names travel in bodies and queries, where any text stays what it is.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::SystemTime;

use axum::body::{Body, Bytes, HttpBody as _, to_bytes};
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode, header};
use axum::response::Response;
use giveway_api::jobs::{AddJobRequest, RetryJobRequest, add_job_request};
use giveway_api::robot::closure::Shape;
use giveway_api::robot::{self as api};
use giveway_protocol::{Command, JobQuery};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::guard::{self, Denial};
use super::{JSON, Site, answer, changes, locked};
use crate::convert::{Places, checked};
use crate::driver::Answer;
use crate::history::{Giver, describe};
use crate::names::{printable, unescape};
use crate::service::{MAX_REQUEST_BYTES, name};
use crate::site::SiteMap;
use crate::{Stopped, fresh_incarnation, job_json, jobs};

/// How many commands the page can show. The daemon's own log has them all.
const REMEMBERED: usize = 100;
const SAFE: &str = "safe to repeat";

/// The latest first.
pub type Log = VecDeque<Value>;

#[derive(Deserialize)]
#[serde(untagged, expecting = "a place must be a station's name or [x, y]")]
enum Place {
    Station(String),
    Point([f64; 2]),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stop {
    place: Place,
    action: Option<String>,
    #[serde(default)]
    parameters: BTreeMap<String, String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Add {
    id: Option<String>,
    stops: Vec<Stop>,
    robot: Option<String>,
    kind: Option<String>,
    priority: Option<i32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Send {
    id: Option<String>,
    robot: String,
    place: Place,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Cancel {
    id: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Retry {
    id: String,
    from_stop: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Close {
    name: String,
    area: Option<[[f64; 2]; 2]>,
    lane: Option<[Place; 2]>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Open {
    name: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Whom {
    robot: Option<String>,
}

pub async fn serve(State(site): State<Arc<Site>>, request: Request) -> Result<Response, Denial> {
    let (head, body) = request.into_parts();
    let route = head.uri.path().trim_start_matches("/api/v1/");
    let turn_away = |operator: Option<&String>, Denial(_, reason): &Denial| {
        if head.method == Method::POST {
            site.daemon.turn_away(&Giver::Login(operator.cloned()), &format!("POST {route}"), reason);
        }
    };
    let operator = guard::operator(&site.daemon.context, &head.headers).await;
    let operator = operator.inspect_err(|denial| turn_away(None, denial))?;
    let value = match (head.method.as_str(), route) {
        ("GET", "me") => json!({ "operator": operator }),
        ("GET", "log") => json!({ "commands": *locked(&site.log) }),
        ("GET", "jobs") => list(&site, head.uri.query().unwrap_or_default()).await?,
        ("GET", "site") => changes::describe(&site).await?,
        ("POST", _) => {
            let kind = guard::text(&head.headers, header::CONTENT_TYPE).and_then(|kind| kind.split(';').next());
            if !kind.is_some_and(|kind| kind.trim().eq_ignore_ascii_case(JSON)) {
                return Err(Denial(StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("the body must be {JSON}")));
            }
            if route == "site/check" {
                return Ok(answer(JSON, changes::check(&site, body).await?.to_string()));
            }
            let too_large =
                || Denial(StatusCode::PAYLOAD_TOO_LARGE, format!("a body has {MAX_REQUEST_BYTES} bytes at most"));
            let body = read_body(body, MAX_REQUEST_BYTES).await.ok_or_else(too_large)?;
            let map = site.daemon.context.map();
            let command = match route {
                "site/apply" => site.changes.command(&map, &body),
                _ => read(&map.places, route, &body, &operator).map(|it| (describe(&map.places, &it), it)),
            };
            let (words, command) = command.inspect_err(|denial| turn_away(Some(&operator), denial))?;
            // It is logged even if the caller hangs up.
            tokio::spawn(give(site, map, operator, words, command)).await.map_err(|_| Stopped)??
        }
        _ => return Err(no_route()),
    };
    Ok(answer(JSON, value.to_string()))
}

/// One that says that it is longer than `limit` is not waited for.
pub async fn read_body(body: Body, limit: usize) -> Option<Bytes> {
    if body.size_hint().lower() > limit as u64 { None } else { to_bytes(body, limit).await.ok() }
}

async fn list(site: &Site, query: &str) -> Result<Value, Denial> {
    let query = match query.split_once('=').filter(|_| !query.contains('&')) {
        None if query.is_empty() => Some(JobQuery::After(0)),
        Some(("after", token)) => token.parse().ok().map(JobQuery::After),
        Some(("id", id)) => unescape(&id.replace('+', " ")).map(JobQuery::One),
        _ => None,
    };
    let query = query.ok_or_else(|| Denial::invalid("the query must be id=ID, or after= and the next of a page"))?;
    let Answer { listing, map, .. } =
        site.daemon.command(&site.daemon.context.map(), Command::ListJobs(query)).await??;
    let jobs = listing.jobs.iter().map(|job| job_json(&map.places.job(job)));
    Ok(json!({ "jobs": jobs.collect::<Value>(), "next": listing.next.map(|next| next.to_string()) }))
}

fn read(places: &Places, route: &str, body: &Bytes, operator: &str) -> Result<Command, Denial> {
    let robot = |robot: Option<String>| robot.map(|robot| name(robot, "robot").map(Into::into)).transpose();
    let command = match route {
        "jobs" => places.add_job(parse::<Add>(body)?.request(places).map_err(Denial::invalid)?, operator.to_owned()),
        "send" => {
            let Send { id, robot, place } = parse(body)?;
            let stops = vec![Stop { place, action: None, parameters: BTreeMap::new() }];
            let add = Add { id, stops, robot: Some(robot), kind: None, priority: Some(i32::MAX) };
            add.request(places).and_then(|request| places.add_job(request, operator.to_owned()))
        }
        "jobs/cancel" => Ok(Command::CancelJob { id: parse::<Cancel>(body)?.id }),
        "jobs/retry" => {
            let Retry { id, from_stop } = parse(body)?;
            Ok(jobs::retry(RetryJobRequest { id, from_stop: from_stop.unwrap_or_default() }))
        }
        "close" => parse::<Close>(body)?.command(places),
        "open" => name(parse::<Open>(body)?.name, "name").map(|name| Command::Open { name }),
        "pause" => robot(parse::<Whom>(body)?.robot).map(|robot| Command::Pause { robot }),
        "resume" => robot(parse::<Whom>(body)?.robot).map(|robot| Command::Resume { robot }),
        "release" => name(parse::<Whom>(body)?.robot.unwrap_or_default(), "robot")
            .map(|it| Command::Release { robot: it.into() }),
        _ => return Err(no_route()),
    };
    command.map_err(Denial::invalid)
}

async fn give(
    site: Arc<Site>,
    map: Arc<SiteMap>,
    operator: String,
    words: String,
    command: Command,
) -> Result<Value, Denial> {
    // Its id may have been made here, and only with that is it safe to repeat.
    let id = if let Command::AddJob(job) = &command { format!(" with the id {}", job.id) } else { String::new() };
    let is_change = matches!(command, Command::Apply(_));
    let result = site.daemon.command_by(map, Giver::Login(Some(operator.clone())), command).await;
    let result = result.map_err(Denial::from).and_then(|result| Ok(result?));
    let result = result.map_err(|Denial(code, reason)| Denial(code, reason.replace(SAFE, &format!("{SAFE}{id}"))));
    let error = result.as_ref().err().map(|Denial(_, reason)| reason.clone());
    let outcome = printable(error.as_deref().unwrap_or("done"));
    tracing::info!(target: "giveway::commands", operator = printable(&operator), outcome, "{}", printable(&words));
    let time = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
    let mut log = locked(&site.log);
    log.push_front(json!({ "time": time, "operator": operator, "command": words, "error": error }));
    log.truncate(REMEMBERED);
    result.map(|answer| {
        let unheard: Value = answer.unheard.iter().map(ToString::to_string).collect();
        match answer.listing.jobs.first() {
            Some(job) => job_json(&answer.map.places.job(job)),
            None if is_change => json!({ "edition": answer.map.edition, "unheard": unheard }),
            None => json!({ "unheard": unheard }),
        }
    })
}

impl Add {
    fn request(self, places: &Places) -> Result<AddJobRequest, String> {
        // An empty one would quietly mean any.
        let named = |text: Option<String>, key| text.map_or(Ok(String::new()), |text| name(text, key));
        let stop = |stop: Stop| {
            let (place, action) = (stop.place.on(places), stop.action.unwrap_or_default());
            Ok(add_job_request::Stop { place: Some(place?), action, parameters: stop.parameters })
        };
        Ok(AddJobRequest {
            id: self.id.unwrap_or_else(|| format!("job-{:012x}", fresh_incarnation() >> 16)),
            stops: self.stops.into_iter().map(stop).collect::<Result<_, String>>()?,
            robot: named(self.robot, "robot")?,
            kind: named(self.kind, "kind")?,
            priority: self.priority.unwrap_or_default(),
        })
    }
}

impl Close {
    fn command(self, places: &Places) -> Result<Command, String> {
        let point = |[x, y]: [f64; 2]| Some(api::Point { x, y });
        let shape = match (self.area, self.lane) {
            (Some([one, other]), None) => Shape::Area(api::Area { corner: point(one), opposite: point(other) }),
            (None, Some([one, other])) => {
                Shape::Lane(api::Lane { one_end: Some(one.on(places)?), other_end: Some(other.on(places)?) })
            }
            _ => return Err("give either area or lane".to_owned()),
        };
        Ok(Command::Close { name: name(self.name, "name")?, closure: places.shape(Some(shape))? })
    }
}

impl Place {
    fn on(self, places: &Places) -> Result<api::Place, String> {
        match self {
            Self::Station(name) => Ok(api::Place::station(name)),
            Self::Point([x, y]) => {
                places.near(checked(Some(api::Point { x, y }))?).map(|node| api::Place::index(node.0))
            }
        }
    }
}

pub fn parse<T: DeserializeOwned>(body: &Bytes) -> Result<T, Denial> {
    let text = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    // Serde would take a list for the fields in their order, and so `[]` for a pause of the whole fleet.
    match text.trim_ascii_start().first() {
        Some(b'{') => {
            serde_json::from_slice(text).map_err(|cause| Denial::invalid(format!("the body is wrong: {cause}")))
        }
        _ => Err(Denial::invalid("the body must be a JSON object")),
    }
}

fn no_route() -> Denial {
    Denial(StatusCode::NOT_FOUND, "there is no such route for this method: /openapi.json lists them".to_owned())
}
