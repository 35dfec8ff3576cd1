//! The live page and the metrics. Only the routes of `commands` can change anything, and `guard` stands before them.

mod attention;
mod changes;
mod commands;
mod guard;
mod listener;
mod metrics;
mod state;
mod waits;
mod work;

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};

use axum::Router;
use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{any, get};
use giveway_api::fleet::Seating;
use giveway_api::jobs::Work;
use giveway_api::robot::{Fleet, Stats, Status};
use giveway_plan::RobotId;
use giveway_protocol::Sighting;

use self::changes::Changes;
use self::commands::Log;
use self::listener::Bounded;
use self::waits::Waits;
use crate::agent::listen;
use crate::driver::Driver;
use crate::motion;
use crate::site::SiteMap;
use crate::{Error, Handle, Stopped, plan_file};

const JSON: &str = "application/json";

struct Site {
    daemon: Handle,
    /// With the id of its map. It is drawn at the first visit, which most daemons never have.
    page: tokio::sync::Mutex<Option<(String, Bytes)>>,
    waits: Mutex<Waits>,
    log: Mutex<Log>,
    changes: Changes,
}

/// What a daemon knows at one moment.
struct Snapshot {
    map: Arc<SiteMap>,
    status: Status,
    /// What `fleet` leaves out, in its order.
    sightings: Vec<Sighting>,
    fleet: Fleet,
    stats: Stats,
    seating: Seating,
    work: Work,
    /// Whether the whole fleet is paused, and the robots that are by name.
    paused: (bool, Vec<RobotId>),
}

impl Snapshot {
    fn of(driver: &mut Driver) -> Self {
        Self {
            map: driver.context.map(),
            status: driver.status(),
            sightings: driver.machine.sightings(),
            fleet: driver.fleet(),
            stats: driver.stats(),
            seating: driver.seating(),
            work: driver.watch_work().borrow().clone(),
            paused: driver.machine.seating().map(|it| (it.paused, it.paused_robots)).unwrap_or_default(),
        }
    }

    fn settle_seconds(&self) -> Option<f64> {
        Some((self.stats.settled_at? - self.stats.roster_agreed_at?).max(0.0))
    }
}

/// Serves until the daemon ends, and returns where.
pub fn start(daemon: Handle, address: SocketAddr) -> Result<SocketAddr, Error> {
    let failed = |cause| Error::failed(format!("cannot serve the page on {address}: {cause}"));
    let (listener, address) = listen(address).map_err(failed)?;
    let context = daemon.context.clone();
    let changes = Changes::default();
    let site =
        Arc::new(Site { daemon, page: Default::default(), waits: Mutex::default(), log: Mutex::default(), changes });
    if context.config.drive {
        context.spawn(waits::watch(site.clone()));
    }
    let mut routes = Router::new()
        .route("/", get(page))
        .route("/state.json", get(state))
        .route("/plan.json", get(plan))
        .route("/metrics", get(metrics))
        .route("/site.json", get(work::fixtures))
        .route("/work.json", get(work::overview))
        .route("/openapi.json", get(async || answer(JSON, include_str!("openapi.json"))))
        .route("/api/v1/{*route}", any(commands::serve))
        .fallback(async || (StatusCode::NOT_FOUND, "There are /, /metrics, and the routes of /openapi.json.\n"))
        .with_state(site);
    if !context.network.allows_public_http() {
        routes = routes.layer(middleware::from_fn(only_local_names));
    }
    let serving = axum::serve(Bounded::new(listener), routes);
    // Its accept loop never fails.
    tokio::spawn(serving.with_graceful_shutdown(context.stop.clone().cancelled_owned()).into_future());
    Ok(address)
}

/// Any web site could otherwise read a loopback port, by giving its own name that address.
async fn only_local_names(request: Request, next: Next) -> Response {
    let is_local =
        |host: &str| host.eq_ignore_ascii_case("localhost") || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    match request.headers().get(header::HOST).map(|host| Authority::try_from(host.as_bytes())) {
        None => next.run(request).await,
        Some(Ok(authority)) if is_local(authority.host()) => next.run(request).await,
        Some(_) => {
            let advice = "Ask by the name localhost or by an IP address, or set `http_public`.\n";
            (StatusCode::FORBIDDEN, advice).into_response()
        }
    }
}

async fn page(State(site): State<Arc<Site>>) -> Result<Response, Stopped> {
    let (mut drawn, map) = (site.page.lock().await, site.daemon.context.map());
    let id = state::map_id(&map);
    let page = match drawn.take().filter(|(known, _)| *known == id) {
        Some(page) => page,
        None => {
            let draw = move || (id.clone(), giveway_view::live_page(map.graph(), &id).into());
            tokio::task::spawn_blocking(draw).await.map_err(|_| Stopped)?
        }
    };
    Ok(answer("text/html; charset=utf-8", drawn.insert(page).1.clone()))
}

async fn state(State(site): State<Arc<Site>>) -> Result<Response, Stopped> {
    Ok(answer(JSON, state::json(&site.daemon.context, &site.daemon.survey(Snapshot::of).await?).to_string()))
}

async fn plan(State(site): State<Arc<Site>>) -> Result<Response, Stopped> {
    let look = |driver: &mut Driver| (driver.machine.plan(), driver.stats(), driver.context.map());
    let (Some(robots), stats, map) = site.daemon.ask(look).await? else {
        return Ok((StatusCode::NOT_FOUND, "The plan is not settled.\n").into_response());
    };
    let mut file = plan_file(map.places.plan(&robots), &[stats]);
    motion::add_motion(&mut file, motion::of_plan(map.graph(), &robots));
    Ok(answer(JSON, serde_json::to_string(&file).expect("a plan has only text for keys")))
}

async fn metrics(State(site): State<Arc<Site>>) -> Result<Response, Stopped> {
    // With no survey: every daemon is scraped, and the voters would send each of them the whole fleet.
    let snapshot = site.daemon.ask(Snapshot::of).await?;
    Ok(answer(metrics::CONTENT_TYPE, metrics::text(&site.daemon.context.config, &snapshot)))
}

fn answer(kind: &'static str, body: impl Into<Bytes>) -> Response {
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // In a frame, another site could lure an operator into clicking.
        (header::CONTENT_SECURITY_POLICY, "frame-ancestors 'self'"),
    ];
    (headers, body.into()).into_response()
}

fn locked<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl IntoResponse for Stopped {
    fn into_response(self) -> Response {
        (StatusCode::SERVICE_UNAVAILABLE, self.to_string()).into_response()
    }
}
