//! Daemons that a test starts, watches and kills.

use std::path::PathBuf;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use giveway_api::robot::{GetFleetRequest, GetPlanRequest, GetStatsRequest, Phase, Stats, Status, WatchRequest};
use giveway_api::{Client, TlsFiles};
use giveway_formats::{ProblemOptions, load_problem, verify};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::process::{Child, ChildStdin, Command};
use tokio::sync::watch;

/// Only a test that fails waits this long.
const DEADLINE: Duration = Duration::from_secs(60);

/// Three robots whose shortest routes meet in the middle of an empty floor.
pub const CROSSING: &str = r#"
version = 1
robots = [
  { id = "a", start = [0, 2], goal = [4, 2] },
  { id = "b", start = [2, 0], goal = [2, 4] },
  { id = "c", start = [4, 2], goal = [0, 2] },
]
[map]
grid = [5, 5]
stations = { north = [4, 0], south = [0, 4], corner = [4, 4], origin = [0, 0] }
"#;

pub async fn soon<T>(what: &str, work: impl Future<Output = T>) -> T {
    tokio::time::timeout(DEADLINE, work).await.unwrap_or_else(|_| panic!("timed out waiting for {what}"))
}

/// For what has no event to wait on.
pub async fn poll_until(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let polling = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    soon(what, polling).await;
}

#[track_caller]
pub fn assert_says(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "expected {parts:?} in:\n{text}");
}

pub fn signal(process: u32, signal: Signal) {
    kill_process(Pid::from_raw(process as i32).unwrap(), signal).unwrap();
}

/// A folder that holds `site.toml`, in which commands run.
pub struct Site(TempDir);

impl Site {
    pub fn new(scenario: &str) -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        site.write("site.toml", scenario);
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_giveway"));
        command.args(words.split_whitespace()).current_dir(&self.0).env_clear().env("TMPDIR", self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
        command
    }

    /// Runs `giveway` to its end with this exit status, and returns all that it wrote.
    pub async fn run(&self, words: &str, status: i32) -> String {
        let output = soon(words, self.command(words).output()).await.unwrap();
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert_eq!(output.status.code(), Some(status), "giveway {words}\n{text}");
        text
    }

    /// Starts the daemon of a robot of the scenario, unless `flags` say otherwise.
    pub async fn robot(&self, id: &str, flags: &str) -> Daemon {
        let problem = load_problem(&self.path("site.toml"), &ProblemOptions::default()).unwrap().value;
        let mut command = self.command(&format!("agent --supervised {flags}"));
        command.env("GIVEWAY_ID", id).env("GIVEWAY_MAP", "site.toml").env("GIVEWAY_LISTEN", "127.0.0.1:0");
        command.env("GIVEWAY_FLEET_SIZE", problem.robots().len().to_string()).env("GIVEWAY_FOUND_AFTER", "0s");
        if let Some(robot) = problem.robots().iter().find(|robot| robot.id.as_str() == id) {
            for (name, node) in [("GIVEWAY_START", robot.start), ("GIVEWAY_GOAL", robot.goal)] {
                let at = problem.graph().position(node);
                command.env(name, format!("{},{}", at.x, at.y));
            }
        }
        let tls = flags.split_whitespace().skip_while(|&word| word != "--tls").nth(1);
        Daemon::start(command, tls.map(|folder| TlsFiles::in_folder(self.path(folder)))).await
    }

    /// Starts these robots, each with those before it as its seeds. `ID` in `flags` stands for its id.
    pub async fn robots<const N: usize>(&self, ids: [&str; N], flags: &str) -> [Daemon; N] {
        let mut daemons = Vec::<Daemon>::new();
        for id in ids {
            let seeds = daemons.iter().map(Daemon::as_seed).collect::<Vec<_>>().join(" ");
            daemons.push(self.robot(id, &format!("{} {seeds}", flags.replace("ID", id))).await);
        }
        daemons.try_into().ok().unwrap()
    }

    /// All daemons come to hold one plan, in which every robot of the scenario arrives safely.
    pub async fn assert_settles(&self, daemons: &[&Daemon]) {
        let mut plans = Vec::new();
        for daemon in daemons {
            let request = GetPlanRequest { wait: true, digest_only: false };
            plans.push(soon("a plan", daemon.client().get_plan(request)).await.unwrap().into_inner());
        }
        assert!(plans.iter().all(|plan| *plan == plans[0]));
        let problem = load_problem(&self.path("site.toml"), &ProblemOptions::default()).unwrap().value;
        let verdict = verify(&giveway_daemon::plan_file(plans.remove(0), &[]), &problem).unwrap();
        assert!(verdict.unsolved.is_empty());
    }
}

pub struct Daemon {
    pub address: String,
    client: Client,
    child: Child,
    log: watch::Receiver<String>,
    _input: Option<ChildStdin>,
}

impl Daemon {
    pub async fn start(mut command: Command, tls: Option<TlsFiles>) -> Self {
        let mut child = command.spawn().unwrap();
        let (writer, mut log) = watch::channel(String::new());
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        tokio::spawn(async move {
            while let Ok(Some(line)) = lines.next_line().await {
                eprintln!("{line}");
                writer.send_modify(|log| *log += &format!("{line}\n"));
            }
        });
        let mut output = BufReader::new(child.stdout.take().unwrap()).lines();
        let Some(address) = soon("an address", output.next_line()).await.unwrap() else {
            let _ = log.wait_for(|_| false).await;
            panic!("the daemon did not start: {}", *log.borrow());
        };
        let client = giveway_api::connect_lazily(&address, tls.as_ref()).unwrap();
        Self { address, client, log, _input: child.stdin.take(), child }
    }

    pub fn client(&self) -> Client {
        self.client.clone()
    }

    pub fn process(&self) -> u32 {
        self.child.id().unwrap()
    }

    pub fn as_seed(&self) -> String {
        format!("--seeds {}", self.address)
    }

    /// The start of a `ctl` command to this daemon.
    pub fn ctl(&self, words: &str) -> String {
        format!("ctl --address {} {words}", self.address)
    }

    pub async fn until(&self, what: &str, holds: impl Fn(&Status) -> bool) -> Status {
        let mut last = Status::default();
        let watching = async {
            let mut statuses = self.client().watch(WatchRequest {}).await.unwrap().into_inner();
            loop {
                last = statuses.message().await.unwrap().unwrap();
                if holds(&last) {
                    return;
                }
            }
        };
        let result = tokio::time::timeout(DEADLINE, watching).await;
        assert!(result.is_ok(), "timed out waiting for {what}: {last:?}");
        last
    }

    pub async fn until_phase(&self, phase: Phase) -> Status {
        self.until(phase.as_str_name(), |status| status.phase() == phase).await
    }

    /// Returns the log so far.
    pub async fn until_logged(&self, text: &str) -> String {
        soon(text, self.log.clone().wait_for(|log| log.contains(text))).await.unwrap().clone()
    }

    pub async fn until_peers(&self, peers: u32) {
        poll_until("peers", async || self.stats().await.peers == peers).await;
    }

    pub async fn stats(&self) -> Stats {
        self.client().get_stats(GetStatsRequest {}).await.unwrap().into_inner()
    }

    pub async fn fleet(&self) -> giveway_api::robot::Fleet {
        self.client().get_fleet(GetFleetRequest {}).await.unwrap().into_inner()
    }

    /// With SIGKILL.
    pub async fn kill(mut self) {
        self.child.kill().await.unwrap();
    }

    /// Waits for it to end with this exit status, and returns its log.
    pub async fn ends_with(mut self, status: i32) -> String {
        let exit = soon("the daemon's end", self.child.wait()).await.unwrap();
        let _ = self.log.wait_for(|_| false).await;
        assert_eq!(exit.code(), Some(status), "{}", *self.log.borrow());
        self.log.borrow().clone()
    }
}

/// A port that passes connections on to another, while it has one.
pub struct Relay {
    pub address: String,
    target: Arc<watch::Sender<Option<String>>>,
}

impl Relay {
    pub async fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let relay = Self { address: listener.local_addr().unwrap().to_string(), target: Arc::default() };
        let target = relay.target.clone();
        tokio::spawn(async move {
            while let Ok((mut caller, _)) = listener.accept().await {
                let mut target = target.subscribe();
                tokio::spawn(async move {
                    let address = target.borrow_and_update().clone()?;
                    let mut callee = TcpStream::connect(address).await.ok()?;
                    tokio::select! {
                        _ = tokio::io::copy_bidirectional(&mut caller, &mut callee) => Some(()),
                        _ = target.changed() => None,
                    }
                });
            }
        });
        relay
    }

    /// Also cuts the connections that there are.
    pub fn lead_to(&self, daemon: &Daemon) {
        self.target.send_replace(Some(daemon.address.clone()));
    }
}
