//! Starting and stopping one daemon.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use giveway_api::TlsFiles;
use giveway_api::robot::robot_server::SERVICE_NAME;
use giveway_plan::{RobotId, World};
use giveway_protocol::{Chart, Config, Machine, StartError};
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout};
use tokio_util::sync::{CancellationToken, DropGuard};
use tonic::transport::Server;
use tonic_health::ServingStatus;
use tracing::Instrument;

use crate::context::Context;
use crate::driver::{Driver, QUEUE};
use crate::history::{History, HistoryService};
use crate::net::handshake::PeerService;
use crate::net::tls::Tls;
use crate::net::{KEEP_ALIVE, address, discovery, transport};
use crate::reflection::Reflection;
use crate::service::RobotService;
use crate::site::{self, SiteMap};
use crate::store::{Records, Store};
use crate::{Error, Handle, Logins, http, system};

/// How long open calls get to finish when the daemon stops.
const GRACE: Duration = Duration::from_millis(500);
/// A whole fleet may call at once.
const BACKLOG: u32 = 4096;

/// All that a daemon is told. [`AgentOptions`](crate::AgentOptions) makes one from a file and flags.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    pub world: Arc<World>,
    pub config: Config,
    pub network: Network,
    /// Needed to drive, and otherwise not used.
    pub state_dir: Option<PathBuf>,
}

impl Setup {
    pub fn new(world: Arc<World>, config: Config) -> Self {
        Self { world, config, network: Network::default(), state_dir: None }
    }

    /// Whether the robot's store was written on this map. It blocks.
    #[doc(hidden)]
    pub fn is_stored_map(&self) -> bool {
        let folder = self.state_dir.as_ref().filter(|_| self.config.drive);
        let opened = folder.and_then(|folder| Store::open(folder, &self.config.robot.id).ok());
        opened.is_some_and(|(_, records)| giveway_protocol::is_stored_map(&self.world, records))
    }
}

/// How a daemon meets the others. docs/configuration.md describes each setting.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network {
    pub listen: SocketAddr,
    pub advertise: Option<String>,
    pub seeds: Vec<String>,
    pub mdns: bool,
    pub tls: Option<TlsFiles>,
    pub insecure: bool,
    pub http: Option<SocketAddr>,
    pub http_public: bool,
    /// With this file of [`Logins`](crate::Logins), the page and its routes take commands.
    pub logins: Option<PathBuf>,
    /// Whether the robot's own certificate may add jobs, as that of a simulated one which makes them up must.
    pub robot_adds_jobs: bool,
    pub latency: Duration,
    pub jitter: Duration,
    pub link_timeout: Duration,
    pub join_timeout: Option<Duration>,
}

impl Default for Network {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, address::DEFAULT_PORT).into(),
            advertise: None,
            seeds: Vec::new(),
            mdns: false,
            tls: None,
            insecure: false,
            http: None,
            http_public: false,
            logins: None,
            robot_adds_jobs: false,
            latency: Duration::ZERO,
            jitter: Duration::ZERO,
            link_timeout: Duration::from_secs(5),
            join_timeout: Some(Duration::from_secs(300)),
        }
    }
}

impl Network {
    pub(crate) fn allows_public_http(&self) -> bool {
        self.http_public || self.insecure
    }
}

/// A running daemon. Dropping it stops it.
pub struct Agent {
    address: SocketAddr,
    page: Option<SocketAddr>,
    handle: Handle,
    driver: JoinHandle<Result<(), Error>>,
    server: JoinHandle<()>,
    _stop: DropGuard,
}

impl Agent {
    /// Returns once the daemon listens, for which its clock must be within its certificate's dates.
    /// It runs on the caller's runtime, for which one thread is enough.
    pub async fn start(setup: Setup) -> Result<Self, Error> {
        Self::compiled_here(setup).await
    }

    /// An async function is otherwise compiled in the crate that awaits it, as much or as little optimized as that is.
    #[inline(never)]
    fn compiled_here(setup: Setup) -> Pin<Box<dyn Future<Output = Result<Self, Error>> + Send>> {
        Box::pin(Self::launch(setup))
    }

    async fn launch(setup: Setup) -> Result<Self, Error> {
        let Setup { world, config, mut network, state_dir } = setup;
        check(&network)?;
        let state_dir = match state_dir {
            None if config.drive => {
                return Err(Error::input("`drive` needs `state_dir`, where the robot keeps what it has promised"));
            }
            folder => folder.filter(|_| config.drive),
        };
        let seeds = network.seeds.iter().map(|seed| address::complete(seed, address::DEFAULT_PORT));
        network.seeds = seeds.collect::<Result<_, _>>().map_err(|cause| Error::input(format!("seeds: {cause}")))?;
        let tls = match &network.tls {
            Some(files) => Some(Tls::load(files, &config.robot.id).await?),
            None => None,
        };
        system::allow_open_files(2 * config.fleet_size.min(giveway_plan::MAX_ROBOTS))?;
        system::survive_file_size_limit()?;
        let (listener, listening) = listen(network.listen)
            .map_err(|cause| Error::failed(format!("cannot listen on {}: {cause}", network.listen)))?;
        let advertised = network.advertise.as_ref().map(|given| address::complete(given, listening.port()));
        let advertised = advertised.transpose().map_err(|cause| Error::input(format!("advertise: {cause}")))?;

        let (folder, id, run) = (state_dir.clone(), config.robot.id.clone(), config.incarnation);
        let waking = (world.clone(), config.clone());
        let woken = tokio::task::spawn_blocking(move || wake(waking.0, waking.1, state_dir)).await;
        let (machine, store) = woken.map_err(Error::failed)??;
        let history = tokio::task::spawn_blocking(move || History::open(folder.as_deref(), &id, run)).await;
        let (events, queue) = mpsc::channel(QUEUE);
        let context = Arc::new(Context {
            map: watch::Sender::new(SiteMap::of(&machine)),
            start: config.robot.position(world.graph()),
            config,
            network,
            address: advertised.unwrap_or_else(|| listening.to_string()),
            tls,
            history: Arc::new(history.map_err(Error::failed)?),
            events,
            stopping: CancellationToken::new(),
            stop: CancellationToken::new(),
            started: Instant::now(),
            sequence: Default::default(),
            sent: Default::default(),
            received: Default::default(),
        });
        let stop = context.stop.clone().drop_guard();
        let driver = Driver::new(context.clone(), machine, store)?;
        if context.network.mdns {
            discovery::start_mdns(&context, listening)?;
        }
        for seed in &context.network.seeds {
            context.spawn(discovery::follow_seed(context.clone(), seed.clone()));
        }
        // At the error level, so that every line that is logged at all names the robot.
        let span = tracing::error_span!("robot", id = %context.config.robot.id);
        let shared = context.clone();
        let renew = async move {
            if let Some(tls) = &shared.tls {
                tls.follow_files().await;
            }
        };
        context.spawn(renew.instrument(span.clone()));
        context.spawn(context.history.clone().keep().instrument(span.clone()));
        span.in_scope(|| tracing::info!(tls = context.tls.is_some(), "listening on {listening}"));
        span.in_scope(|| site::warn_of_difference(&context, &world));
        let handle = Handle::new(context.clone());
        let page = context.network.http.map(|address| http::start(handle.clone(), address)).transpose()?;
        page.inspect(|page| span.in_scope(|| tracing::info!("the page and /metrics are on http://{page}/")));
        let server = serve(context, listener, handle.clone()).await?;
        let driver = tokio::spawn(driver.run(queue).instrument(span));
        Ok(Self { address: listening, page, handle, driver, server, _stop: stop })
    }

    /// Where it listens, with the port that the system chose if that was 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Where it serves the page and the metrics, if it does.
    pub fn page(&self) -> Option<SocketAddr> {
        self.page
    }

    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Waits until the daemon is told to [`stop`](Handle::stop), or cannot go on.
    pub async fn wait(self) -> Result<(), Error> {
        let result = self.driver.await.map_err(|cause| Error::failed(format!("the daemon crashed: {cause}"))).flatten();
        let error = result.as_ref().err().map(ToString::to_string);
        let _ = timeout(GRACE, self.handle.context.history.clone().end(error)).await;
        let _ = timeout(GRACE, self.server).await;
        result
    }
}

fn check(network: &Network) -> Result<(), Error> {
    let is_local = network.listen.ip().to_canonical().is_loopback();
    if !is_local && network.tls.is_none() && !network.insecure {
        return Err(Error::input(format!(
            "listening on {} without TLS would let anyone on the network command the robot: \
             give --tls with a folder from `giveway certs`, or --insecure",
            network.listen
        )));
    }
    let public = network.http.filter(|http| !http.ip().to_canonical().is_loopback());
    if let Some(http) = public.filter(|_| !network.allows_public_http()) {
        return Err(Error::input(format!(
            "the page has no TLS, so on {http} anyone on the network could watch the fleet: give --http-public if so meant"
        )));
    }
    match (&network.logins, network.http) {
        (Some(_), None) => return Err(Error::input("`logins` is for the page, which needs `http`")),
        (Some(file), Some(_)) if Logins::read(file)?.is_empty() => {
            tracing::info!("nobody can give commands on the page until `giveway login {} NAME`", file.display());
        }
        _ => {}
    }
    if is_local && network.mdns {
        return Err(Error::input("`mdns` needs `listen` to be an address on the network, such as 0.0.0.0:7400"));
    }
    Ok(())
}

pub(crate) fn listen(address: SocketAddr) -> std::io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    // Accepted connections inherit it, so one from a computer that has lost power ends at last.
    socket.set_keepalive(true)?;
    socket.bind(address)?;
    let listening = socket.local_addr()?;
    Ok((socket.listen(BACKLOG)?, listening))
}

/// The fleet's map and settings, if the robot is a member. It blocks.
pub(crate) fn stored_chart(folder: &Path, id: &RobotId) -> Option<Chart> {
    let (_, records) = folder.exists().then(|| Store::open(folder, id).ok())??;
    giveway_protocol::stored_chart(id, records)
}

/// Reads the store and makes the machine, both of which block.
fn wake(world: Arc<World>, config: Config, state_dir: Option<PathBuf>) -> Result<(Machine, Option<Store>), Error> {
    let opened = state_dir.map(|folder| Store::open(&folder, &config.robot.id)).transpose()?;
    let (store, records) = opened.map_or((None, Records::new()), |(store, records)| (Some(store), records));
    let machine = Machine::new(world, config, records).map_err(|error| match (&error, &store) {
        (StartError::Store(_), Some(store)) => Error::failed(format!("{}: {error}", store.path().display())),
        _ => Error::input(error),
    })?;
    Ok((machine, store))
}

async fn serve(context: Arc<Context>, listener: TcpListener, handle: Handle) -> Result<JoinHandle<()>, Error> {
    let (health, health_service) = tonic_health::server::health_reporter();
    health.set_service_status(SERVICE_NAME, ServingStatus::NotServing).await;
    let asking = handle.clone();
    context.spawn(async move {
        let Ok(mut readiness) = asking.ask(Driver::readiness).await else { return };
        readiness.mark_changed();
        while readiness.changed().await.is_ok() {
            let is_ready = *readiness.borrow_and_update();
            let status = if is_ready { ServingStatus::Serving } else { ServingStatus::NotServing };
            health.set_service_status(SERVICE_NAME, status).await;
        }
    });
    let serving = Server::builder()
        .http2_keepalive_interval(Some(KEEP_ALIVE))
        .http2_keepalive_timeout(Some(KEEP_ALIVE))
        .layer(crate::access::gate(context.clone()))
        .add_service(PeerService::server(context.clone()))
        .add_service(RobotService::server(handle.clone()))
        .add_service(RobotService::motion_server(handle.clone()))
        .add_service(RobotService::jobs_server(handle.clone()))
        .add_service(RobotService::site_server(handle.clone()))
        .add_service(RobotService::access_server(handle.clone()))
        .add_service(HistoryService::server(handle.clone()))
        .add_service(RobotService::fleet_server(handle))
        .add_service(health_service)
        .add_service(Reflection::new(|protos| protos.build_v1()))
        .add_service(Reflection::new(|protos| protos.build_v1alpha()))
        .serve_with_incoming_shutdown(transport::accept(&context, listener), context.stop.clone().cancelled_owned());
    Ok(tokio::spawn(async move {
        if let Err(cause) = serving.await {
            context.tell(crate::driver::Event::Fatal(Error::failed(giveway_api::explain(&cause)))).await;
        }
    }))
}
