//! One problem under many seeds.

use giveway_plan::Problem;

use crate::{Error, Options, Outcome, parallel, simulate};

/// Simulates `count` seeds from the one in `options` on, on all cores, and passes each result to `done` as it comes.
pub fn simulate_seeds(
    problem: &Problem,
    options: &Options,
    count: usize,
    mut done: impl FnMut(u64, Result<Outcome, Error>),
) {
    let seed = |index: usize| options.settings.seed.wrapping_add(index as u64);
    let run = |index| {
        let mut options = options.clone();
        options.settings.seed = seed(index);
        simulate(problem, &options)
    };
    parallel::for_each(count, parallel::cores(), run, |index, result| done(seed(index), result));
}
