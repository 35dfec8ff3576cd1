//! `giveway compose`.

mod file;

use std::fs;
use std::path::{Component, Path, PathBuf};

use giveway_daemon::{AgentOptions, Switch};
use giveway_formats::{MapSource, counted, load_map, write_file};

use self::file::{ComposeFile, FIRST_LINE, Service, Simulation};
use crate::drive_args::DriveArgs;
use crate::exit::{Failure, Outcome, Success};
use crate::network_args::NetworkArgs;
use crate::planning_args::PlanningArgs;
use crate::problem_args::ProblemArgs;
use crate::report::print;

const COMPOSE_FILE: &str = "docker-compose.yml";

#[derive(clap::Args)]
#[command(mut_arg("trace", |arg| arg.hide(true)), mut_arg("timeout", |arg| arg.hide(true)))]
pub struct Args {
    /// The folder for docker-compose.yml, robots/*.toml and a copy of the map: new, empty, or from an earlier run
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// The image to run, as built from deploy/Dockerfile
    #[arg(long, default_value = "giveway", value_parser = image)]
    image: String,
    /// The first robot's page is on this port of localhost, and the others' follow; 0 takes free ones
    #[arg(long, default_value_t = 7480)]
    port: u16,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    planning: PlanningArgs,
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    drive: DriveArgs,
    /// The robots take new goals for ever
    #[arg(long, requires = "drive", conflicts_with = "tasks", help_heading = "Driving")]
    endless: bool,
    /// The robots work through made-up jobs for ever
    #[arg(long, requires = "drive", conflicts_with_all = ["tasks", "endless"], help_heading = "Driving")]
    jobs: bool,
}

pub fn run(args: &Args) -> Outcome {
    let algorithm = args.network.decentralized()?;
    if args.drive.trace.is_some() {
        return Err(Failure::input("--trace is for `sim` and `fleet`"));
    }
    let loaded = args.problem.load_full()?;
    let (problem, robots) = (&loaded.value, loaded.value.robots());
    let services = robots.iter().enumerate().map(|(index, robot)| Service::new(robot.id.as_str(), index, args.port));
    let services = services.collect::<Option<Vec<_>>>().ok_or_else(|| {
        Failure::input(format!("--port {} leaves no room for {}", args.port, counted(robots.len(), "page")))
    })?;
    let settings = args.drive.settings(&args.planning, problem)?;
    let mut shared = AgentOptions::default().with_map(&loaded.map_source).with_settings(&settings);
    shared.fleet = args.problem.problem.file_stem().map(|name| name.to_string_lossy().into_owned());
    shared.fleet_size = Some(robots.len());
    shared.algorithm = Some(algorithm);
    shared.restart = Some(args.network.restart);
    shared.drive = args.drive.drive.then_some(Switch(true));

    if args.drive.drive && !problem.tasks().is_empty() {
        eprintln!("warning: each container draws its own goals, and does not follow the list of tasks");
    }
    let map = MapFiles::of(&loaded.map_source)?;
    check_folder(&args.out)?;
    let file = ComposeFile {
        image: &args.image,
        services: &services,
        algorithm,
        latency: args.network.latency,
        jitter: args.network.jitter,
        simulation: args.drive.drive.then(|| Simulation {
            stall: args.drive.stall,
            tasks: (!args.endless && !args.jobs).then_some(args.drive.tasks(problem)),
            makes_jobs: args.jobs,
        }),
    };
    // First, as it marks the folder as one that may be written again.
    write(&args.out.join(COMPOSE_FILE), file.text().as_bytes())?;
    shared.map = Some(Path::new("../map").join(map.copy_to(&args.out.join("map"))?));
    for (robot, service) in robots.iter().zip(&services) {
        let config = shared.clone().with_robot(robot, problem.graph()).to_toml()?;
        write(&args.out.join(service.config()), config.as_bytes())?;
    }

    let (out, count) = (args.out.display(), counted(robots.len(), "robot"));
    print(&format!("Wrote a fleet of {count} to {out}. Run `docker compose up` there."))?;
    if args.port != 0 {
        print(&format!("Its page is then at http://localhost:{}/", args.port))?;
    }
    Ok(Success::Complete)
}

/// The files that make up a map, which name each other by relative paths.
struct MapFiles<'a> {
    source: &'a MapSource,
    /// The deepest folder that holds them all.
    root: PathBuf,
    /// From `root`, the map's own first.
    files: Vec<PathBuf>,
}

impl<'a> MapFiles<'a> {
    fn of(source: &'a MapSource) -> Result<Self, Failure> {
        let read = load_map(&source.file, &source.options).map_err(Failure::input)?.files;
        let files: Vec<_> =
            [&source.file].into_iter().chain(&read).map(|file| plain(file)).collect::<Result<_, _>>()?;
        let holds_all = |folder: &&Path| files.iter().all(|file| file.starts_with(folder));
        let root = files[0].ancestors().skip(1).find(holds_all).unwrap_or(Path::new("/")).to_owned();
        let files = files.iter().filter_map(|file| Some(file.strip_prefix(&root).ok()?.to_owned())).collect();
        Ok(Self { source, root, files })
    }

    /// Returns the map's own file, from `folder`.
    fn copy_to(&self, folder: &Path) -> Result<&Path, Failure> {
        for file in &self.files {
            let original = self.root.join(file);
            let content = fs::read(&original).map_err(|cause| Failure::input(about(&original, cause)))?;
            write(&folder.join(file), &content)?;
        }
        let inside = plain(folder)?;
        for file in load_map(&inside.join(&self.files[0]), &self.source.options).map_err(Failure::input)?.files {
            if !plain(&file)?.starts_with(&inside) {
                let cause = format!("a container could not find {}: name it by a relative path", file.display());
                return Err(Failure::input(about(&self.source.file, cause)));
            }
        }
        Ok(&self.files[0])
    }
}

/// The absolute path with no `..`. Links are not followed, as files name each other by the links' names.
fn plain(path: &Path) -> Result<PathBuf, Failure> {
    let mut plain = PathBuf::new();
    for part in std::path::absolute(path).map_err(|cause| Failure::input(about(path, cause)))?.components() {
        match part {
            Component::ParentDir => drop(plain.pop()),
            part => plain.push(part),
        }
    }
    Ok(plain)
}

/// Refuses a folder in which somebody else's files might be replaced.
fn check_folder(folder: &Path) -> Result<(), Failure> {
    let is_ours = fs::read_to_string(folder.join(COMPOSE_FILE)).is_ok_and(|text| text.starts_with(FIRST_LINE));
    match fs::read_dir(folder).map(|mut entries| entries.next().is_none()) {
        Ok(is_empty) if is_empty || is_ours => Ok(()),
        Ok(_) => Err(Failure::input(about(folder, "it holds other files: name a new or an empty folder"))),
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(()),
        Err(cause) => Err(Failure::input(about(folder, cause))),
    }
}

fn write(path: &Path, content: &[u8]) -> Result<(), Failure> {
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(|cause| Failure::other(about(path, cause)))?;
    write_file(path, |sink| sink.write_all(content)).map_err(Failure::other)
}

fn about(path: &Path, cause: impl std::fmt::Display) -> String {
    format!("{}: {cause}", path.display())
}

fn image(text: &str) -> Result<String, &'static str> {
    let is_name =
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-/:@".contains(&byte));
    is_name.then(|| text.to_owned()).ok_or("expected the name of an image, such as giveway:0.1")
}
