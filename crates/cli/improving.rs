//! What a user sees while `solve` improves its plan, and how Ctrl-C stops that.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use giveway_formats::{Stats, counted};
use giveway_plan::internal::Progress;
use indicatif::ProgressBar;
use tokio::sync::oneshot;

use crate::exit::Failure;
use crate::report::{cost_over_bound, spinner};
use crate::runtime;

const REDRAW: Duration = Duration::from_millis(100);

pub struct Watch {
    state: Arc<State>,
    done: oneshot::Sender<()>,
    thread: JoinHandle<()>,
}

struct State {
    launched: Instant,
    lower_bound: f64,
    iterations: AtomicU64,
    /// The bits of floats that are not negative sort as the floats do.
    delay_bits: AtomicU64,
    is_interrupted: AtomicBool,
}

impl Watch {
    /// Catches Ctrl-C before it shows the first plan, so whoever has seen that may press it.
    pub fn begin(launched: Instant, first: &Stats) -> Result<Self, Failure> {
        let runtime = runtime::on_one_thread()?;
        let interrupted = runtime.block_on(async { runtime::interrupted() })?;
        let delay_bits = (first.sum_of_arrivals - first.lower_bound).abs().to_bits().into();
        let (iterations, is_interrupted) = Default::default();
        let state =
            Arc::new(State { launched, lower_bound: first.lower_bound, iterations, delay_bits, is_interrupted });
        let (done, is_done) = oneshot::channel();
        let (shown, bar) = (state.clone(), spinner(String::new()));
        state.show(&bar);
        let thread = std::thread::spawn(move || {
            runtime.block_on(async {
                tokio::select! {
                    () = interrupted => shown.is_interrupted.store(true, Relaxed),
                    () = shown.keep_showing(&bar) => {}
                    _ = is_done => {}
                }
            });
        });
        Ok(Self { state, done, thread })
    }

    pub fn should_stop(&self, progress: Progress) -> bool {
        self.state.iterations.fetch_max(progress.iterations, Relaxed);
        self.state.delay_bits.fetch_min(progress.delay.abs().to_bits(), Relaxed);
        self.state.is_interrupted.load(Relaxed)
    }

    /// Says whether it was interrupted.
    pub fn end(self) -> bool {
        drop(self.done);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.state.is_interrupted.load(Relaxed)
    }
}

impl State {
    /// A log gets a line each second at first, and fewer as the run goes on.
    async fn keep_showing(&self, bar: &ProgressBar) {
        loop {
            let in_log = Duration::from_secs(1).max(self.launched.elapsed() / 10);
            tokio::time::sleep(if bar.is_hidden() { in_log } else { REDRAW }).await;
            self.show(bar);
        }
    }

    fn show(&self, bar: &ProgressBar) {
        let cost = cost_over_bound(self.lower_bound + f64::from_bits(self.delay_bits.load(Relaxed)), self.lower_bound);
        let text = format!("{cost}, after {}", counted(self.iterations.load(Relaxed) as usize, "iteration"));
        if bar.is_hidden() {
            let _ = writeln!(std::io::stderr(), "{:6.1} s: {text}", self.launched.elapsed().as_secs_f64());
        } else {
            bar.set_message(format!("{text}. Ctrl-C keeps this plan."));
        }
    }
}
