//! `giveway certs`.

use std::path::PathBuf;

use giveway_api::TlsFiles;
use giveway_daemon::{Authority, Holder};
use giveway_formats::printable;

use crate::exit::{Failure, Outcome, Success};
use crate::problem_args::ProblemOverrides;
use crate::report::print;

const FIRST_OPERATOR: &str = "admin";

#[derive(clap::Args)]
pub struct Args {
    /// The folder of the fleet's authority, which is made if there is none
    folder: PathBuf,
    /// Make a certificate for this robot; may be repeated
    #[arg(long = "robot", value_name = "ID")]
    robots: Vec<String>,
    /// Make one for each robot of this problem
    #[arg(long, value_name = "PROBLEM")]
    robots_of: Option<PathBuf>,
    /// Make one for this operator; may be repeated [default: admin, with a new authority]
    #[arg(long = "operator", value_name = "NAME")]
    operators: Vec<String>,
    /// Replace the certificates that exist already: those named, or all if none is
    #[arg(long)]
    renew: bool,
    /// How long the certificates last
    #[arg(long, default_value_t = 730, value_parser = clap::value_parser!(u32).range(1..=3650))]
    days: u32,
    /// Give the robots' and operators' keys to the user with this number, such as a container's
    #[arg(long, value_name = "UID")]
    owner: Option<u32>,
    #[command(flatten)]
    overrides: ProblemOverrides,
}

pub fn run(mut args: Args) -> Outcome {
    if let Some(problem) = &args.robots_of {
        args.robots.extend(args.overrides.load(problem)?.value.robots().iter().map(|robot| robot.id.to_string()));
    }
    let (folder, is_new) = (args.folder.display(), !Authority::exists_in(&args.folder));
    if is_new && args.renew {
        return Err(Failure::input(format!("{folder} holds no authority, so there is nothing to renew")));
    }
    if is_new && args.operators.is_empty() {
        args.operators.push(FIRST_OPERATOR.to_owned());
    }
    let (robots, operators) = (args.robots.into_iter().map(Holder::Robot), args.operators.into_iter());
    let mut holders: Vec<_> = robots.chain(operators.map(Holder::Operator)).collect();
    holders.iter().try_for_each(Holder::check)?;

    let authority = Authority::open_or_create(&args.folder)?;
    if is_new {
        print(&format!("Made the fleet's authority in {folder}. Keep ca.key secret: no robot needs it."))?;
    }
    if holders.is_empty() {
        holders = authority.holders();
    }
    for holder in &holders {
        let verb = match (authority.has_issued(holder), args.renew) {
            (true, false) => "Kept",
            (true, true) => "Renewed",
            (false, _) => "Made",
        };
        if verb != "Kept" {
            authority.issue(holder, args.days)?;
        }
        if args.owner.is_some() {
            let key = TlsFiles::in_folder(authority.folder_of(holder)).key;
            let refused = |cause| Failure::other(format!("cannot change the owner of {}: {cause}", key.display()));
            std::os::unix::fs::chown(&key, args.owner, None).map_err(refused)?;
        }
        print(&printable(&format!("{verb} {holder}: --tls {}", authority.folder_of(holder).display())))?;
    }
    Ok(Success::Complete)
}
