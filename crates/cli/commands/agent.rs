//! `giveway agent`.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::pin::pin;

use giveway_daemon::{Agent, AgentOptions, LogFormat, Setup, Switch};

use crate::exit::{Failure, Outcome, Success};
use crate::report::print;
use crate::{logging, runtime};

#[derive(clap::Args)]
#[command(after_help = "Each setting is also a key of the file, with _ for -. \
    A flag overrides a variable, and a variable the file.")]
pub struct Args {
    /// A TOML file of settings
    #[arg(long, short, value_name = "FILE", env = "GIVEWAY_CONFIG")]
    config: Option<PathBuf>,
    #[command(flatten)]
    options: AgentOptions,
}

pub fn run(args: Args) -> Outcome {
    let file = args.config.as_deref().map(AgentOptions::read).transpose()?;
    let options = args.options.or(file.unwrap_or_default());
    let format = options.log_format.unwrap_or_default();
    logging::init(logging::filter(options.log.as_deref().unwrap_or("info"))?, format)?;
    let supervised = options.supervised == Some(Switch(true));
    if supervised {
        end_with_standard_input()?;
    }
    let result = runtime::block_on(async {
        let mut interrupted = pin!(runtime::interrupted()?);
        let (setup, agent) = tokio::select! {
            started = start(&options) => started?,
            () = &mut interrupted => return Ok(Success::Complete),
        };
        let robot = simulated_robot(&options, setup, agent.address())?;
        if supervised {
            [agent.address()].into_iter().chain(agent.page()).try_for_each(|address| print(&address.to_string()))?;
        }
        let handle = agent.handle();
        let mut ended = pin!(agent.wait());
        tokio::select! {
            result = &mut ended => result?,
            error = robot => return Err(error.into()),
            () = interrupted => {
                tracing::info!("stopping");
                handle.stop();
                ended.await?;
            }
        }
        Ok(Success::Complete)
    });
    result.map_err(|failure| if format == LogFormat::Json { failure.logged() } else { failure })
}

/// A store from a release that read curves as straight lanes holds routes on those, so its daemon goes on reading them so.
async fn start(options: &AgentOptions) -> Result<(Setup, Agent), Failure> {
    let mut setup = options.prepare().await?;
    if options.straight_lanes.is_none() && setup.world.graph().has_curves() && !setup.is_stored_map() {
        let mut as_before = options.clone();
        as_before.straight_lanes = Some(Switch(true));
        if let Some(former) = as_before.prepare().await.ok().filter(Setup::is_stored_map) {
            tracing::warn!(
                "this fleet was founded with its curves read as straight lanes: a robot that follows one can collide. \
                 `ctl map apply` its map to protect them, and until then give a new daemon no `map`"
            );
            setup = former;
        }
    }
    Ok((setup.clone(), Agent::start(setup).await?))
}

/// It calls the daemon as a real robot's software would. Without `simulate`, the future never ends.
fn simulated_robot(
    options: &AgentOptions,
    setup: Setup,
    listening: SocketAddr,
) -> Result<impl Future<Output = giveway_pilot::Error> + use<>, Failure> {
    let mut robot = None;
    if options.simulate == Some(Switch(true)) {
        let mut driving = giveway_pilot::Options::default();
        driving.stall = options.stall.unwrap_or(driving.stall);
        driving.speed_up = options.speed_up.unwrap_or(driving.speed_up);
        (driving.tasks, driving.seed) = (options.tasks, setup.config.incarnation);
        driving.makes_jobs = setup.network.robot_adds_jobs;
        let (address, tls) = (runtime::own_address(listening), setup.network.tls.as_ref());
        let client = (giveway_api::connect_lazily(&address, tls)?, giveway_api::connect_to_motion(&address, tls)?);
        let link = giveway_pilot::Link::from(client).with_jobs(giveway_api::connect_to_jobs(&address, tls)?);
        let link = link.with_site(giveway_api::connect_to_site(&address, tls)?);
        let (graph, track) = (setup.world.graph().clone(), options.track.as_deref());
        robot = Some(giveway_pilot::drive_alone_by(link, graph, setup.config.robot, driving, track)?);
    }
    Ok(async {
        match robot {
            Some(robot) => robot.await,
            None => std::future::pending().await,
        }
    })
}

/// Ending at once is safe, as all that was promised is stored, and it works whatever else the process is doing.
fn end_with_standard_input() -> Result<(), Failure> {
    let watch = || {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        std::process::exit(0)
    };
    std::thread::Builder::new().name("input".to_owned()).spawn::<_, ()>(watch).map(drop).map_err(Failure::other)
}
