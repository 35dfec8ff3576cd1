//! `giveway completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::Cli;
use crate::exit::{Outcome, Success};
use crate::report::print;

#[derive(clap::Args)]
#[command(after_help = "To install it:
  giveway completions bash > ~/.local/share/bash-completion/completions/giveway
  giveway completions zsh > ~/.zfunc/_giveway      (a folder of your $fpath)
  giveway completions fish > ~/.config/fish/completions/giveway.fish")]
pub struct Args {
    /// The shell to complete in
    shell: Shell,
}

pub fn run(args: &Args) -> Outcome {
    // Written straight to a pipe that has closed, it would panic.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "giveway", &mut script);
    print(String::from_utf8_lossy(&script).trim_end())?;
    Ok(Success::Complete)
}
