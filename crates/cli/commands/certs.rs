//! `giveway certs`.

use std::path::{Path, PathBuf};

use giveway_api::TlsFiles;
use giveway_daemon::{Authority, Holder, Succession};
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
    /// Make one that allows looking only; may be repeated
    #[arg(long = "viewer", value_name = "NAME")]
    viewers: Vec<String>,
    /// Replace the certificates that exist already: those named, or all if none is
    #[arg(long)]
    renew: bool,
    /// Replace the keys too, as after a theft: of those named, or of all with `--replace-authority reissue`
    #[arg(long)]
    new_key: bool,
    /// Take one of the three steps to a new authority. After each, copy the folders to their holders
    #[arg(long, value_name = "STEP", conflicts_with_all = ["robots", "robots_of", "operators", "viewers", "renew"])]
    replace_authority: Option<Step>,
    /// How long the certificates last
    #[arg(long, default_value_t = 730, value_parser = clap::value_parser!(u32).range(1..=3650))]
    days: u32,
    /// Give the robots' and operators' keys to the user with this number, such as a container's
    #[arg(long, value_name = "UID")]
    owner: Option<u32>,
    #[command(flatten)]
    overrides: ProblemOverrides,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Step {
    /// Make a new authority, and trust both
    Trust,
    /// Have the new one sign every certificate
    Reissue,
    /// Trust the old one no longer
    Drop,
}

pub fn run(mut args: Args) -> Outcome {
    if let Some(problem) = &args.robots_of {
        args.robots.extend(args.overrides.load(problem)?.value.robots().iter().map(|robot| robot.id.to_string()));
    }
    let (folder, is_new) = (args.folder.display(), !Authority::exists_in(&args.folder));
    if is_new && (args.renew || args.new_key || args.replace_authority.is_some()) {
        return Err(Failure::input(format!("{folder} holds no authority, so there is nothing to renew")));
    }
    if is_new && args.operators.is_empty() {
        args.operators.push(FIRST_OPERATOR.to_owned());
    }
    let named = |names: &[String], kind: fn(String) -> Holder| names.iter().cloned().map(kind).collect::<Vec<_>>();
    let mut holders = named(&args.robots, Holder::Robot);
    holders.extend(named(&args.operators, Holder::Operator));
    holders.extend(named(&args.viewers, Holder::Viewer));
    holders.iter().try_for_each(Holder::check)?;
    if args.new_key && holders.is_empty() && args.replace_authority != Some(Step::Reissue) {
        return Err(Failure::input("--new-key needs --robot, --operator, --viewer or `--replace-authority reissue`"));
    }
    if let Some(step) = args.replace_authority {
        return replace_authority(&args, step);
    }

    let authority = Authority::open_or_create(&args.folder)?;
    if is_new {
        print(&format!("Made the fleet's authority in {folder}. Keep ca.key secret: no robot needs it."))?;
    }
    if let Some(unknown) = holders.iter().find(|holder| args.new_key && !authority.has_issued(holder)) {
        eprintln!("warning: {folder} held no certificate of {unknown}, so check the name");
    }
    if holders.is_empty() {
        holders = authority.holders();
    }
    holders.iter().try_for_each(|holder| issue(&authority, holder, &args, args.renew))?;
    Ok(Success::Complete)
}

fn issue(authority: &Authority, holder: &Holder, args: &Args, renew: bool) -> Result<(), Failure> {
    let folder = authority.folder_of(holder);
    let mut new_key = None;
    let verb = match authority.has_issued(holder) {
        _ if args.new_key => {
            new_key = Some(authority.issue_with_new_key(holder, args.days)?);
            "Made a new key for"
        }
        true if !renew => "Kept",
        exists => authority.issue(holder, args.days).map(|_| if exists { "Renewed" } else { "Made" })?,
    };
    if args.owner.is_some() {
        let key = TlsFiles::in_folder(&folder).key;
        let refused = |cause| Failure::other(format!("cannot change the owner of {}: {cause}", key.display()));
        std::os::unix::fs::chown(&key, args.owner, None).map_err(refused)?;
    }
    print(&printable(&format!("{verb} {holder}: --tls {}", folder.display())))?;
    new_key.map_or(Ok(()), |key| {
        print(&format!("  To let in this key and no other: giveway ctl revoke {} --except {key}", flag(holder)))
    })
}

fn replace_authority(args: &Args, step: Step) -> Outcome {
    let succession = Succession::in_folder(&args.folder);
    let next = |step| format!("giveway certs {} --replace-authority {step}", shown(&args.folder));
    print(&match step {
        Step::Trust => format!(
            "Step 1 of 3: ca.pem now trusts a new authority too, in {} folders. Copy it to every holder.\n\
             Once all have it, run: {}",
            succession.trust()?,
            next("reissue")
        ),
        Step::Reissue => {
            let authority = succession.take_over()?;
            authority.holders().iter().try_for_each(|holder| issue(&authority, holder, args, true))?;
            format!(
                "Step 2 of 3: the new authority has signed these. Copy each folder to its holder.\n\
                 Once all have theirs, run: {}",
                next("drop")
            )
        }
        Step::Drop => format!(
            "Step 3 of 3: ca.pem now trusts only the new authority, in {} folders. Copy it to every holder.\n\
             A daemon that has it ends the connections that were made under the old one.",
            succession.drop_former()?
        ),
    })?;
    Ok(Success::Complete)
}

/// How a command line names the holder.
pub fn flag(holder: &Holder) -> String {
    let joint = if holder.name().starts_with('-') { '=' } else { ' ' };
    format!("--{}{joint}{}", holder.kind(), shell_word(holder.name()))
}

fn shown(folder: &Path) -> String {
    shell_word(&folder.to_string_lossy())
}

/// Commands that are printed get pasted.
fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|letter| letter.is_alphanumeric() || "-_./@:".contains(letter));
    printable(&if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) })
}
