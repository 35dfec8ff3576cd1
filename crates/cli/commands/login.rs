//! `giveway login`.

use std::path::PathBuf;

use giveway_daemon::Logins;
use giveway_formats::printable;

use crate::exit::{Failure, Outcome, Success};
use crate::report::print;

#[derive(clap::Args)]
pub struct Args {
    /// The daemon's `logins` file, which is made if there is none
    file: PathBuf,
    /// The operator or program, as the log is to name it. A new key replaces the one before
    name: String,
    /// Take that login away
    #[arg(long)]
    remove: bool,
}

pub fn run(Args { file, name, remove }: &Args) -> Outcome {
    let mut logins = Logins::read(file)?;
    let key = (!remove).then(|| logins.issue(name)).transpose()?;
    if *remove && !logins.remove(name) {
        return Err(Failure::input(format!("{}: there is no login {name:?}", file.display())));
    }
    logins.write(file)?;
    match key {
        Some(key) => {
            eprintln!("{}", printable(&format!("The key of {name} follows. It is not stored, so keep it.")));
            print(&key)?;
        }
        None => print(&printable(&format!("The key of {name} no longer works.")))?,
    }
    Ok(Success::Complete)
}
