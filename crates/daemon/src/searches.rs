//! The thread on which searches run, so that they never hold up the links.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};

use giveway_protocol::{Search, Searcher};
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::Error;
use crate::context::Context;
use crate::driver::Event;

pub(crate) struct Searches {
    jobs: mpsc::Sender<(Search, CancellationToken)>,
    /// The generation that is wanted. Dropping the guard cancels it.
    wanted: Option<(u64, DropGuard)>,
}

impl Searches {
    pub fn start(context: Arc<Context>) -> Result<Self, Error> {
        let (jobs, queue) = mpsc::channel::<(Search, CancellationToken)>();
        let work = move || {
            let searching = catch_unwind(AssertUnwindSafe(|| {
                let mut searcher = Searcher::new(context.map().world().clone());
                for (search, token) in queue {
                    let result = search.run(&mut searcher, &|| token.is_cancelled());
                    let _ = context.events.blocking_send(Event::Searched(result));
                }
            }));
            if searching.is_err() {
                let _ = context.events.blocking_send(Event::Fatal(Error::failed("a search crashed")));
            }
        };
        let thread = std::thread::Builder::new().name("search".to_owned()).spawn(work);
        thread.map_err(|cause| Error::failed(format!("cannot start a thread: {cause}")))?;
        Ok(Self { jobs, wanted: None })
    }

    /// Also cancels the search before it.
    pub fn run(&mut self, search: Search) {
        let token = CancellationToken::new();
        self.wanted = Some((search.generation(), token.clone().drop_guard()));
        // A thread that has ended has said so.
        let _ = self.jobs.send((search, token));
    }

    pub fn cancel(&mut self, generation: u64) {
        self.wanted.take_if(|(wanted, _)| *wanted == generation);
    }
}
