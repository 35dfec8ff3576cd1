//! Work on several threads.

use crate::work::Cancelled;

/// Runs `job` with each number below `threads` at once, the first on this thread.
pub(crate) fn on_threads<T: Send>(threads: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let job = &job;
    std::thread::scope(|scope| {
        let helpers: Vec<_> = (1..threads).map(|thread| scope.spawn(move || job(thread))).collect();
        let own = job(0);
        let joined = helpers.into_iter().map(|helper| helper.join().unwrap_or_else(|it| std::panic::resume_unwind(it)));
        std::iter::once(own).chain(joined).collect()
    })
}

/// The results of `job` in the order of `items`. A few items are not worth a thread.
pub(crate) fn for_each_on_threads<I: Sync, T: Send>(
    items: &[I],
    threads: usize,
    job: impl Fn(&I) -> T + Sync,
    cancelled: &(dyn Fn() -> bool + Sync),
) -> Result<Vec<T>, Cancelled> {
    let shares: Vec<_> = items.chunks(items.len().div_ceil(threads.max(1)).max(16)).collect();
    let run_share = |thread: usize| {
        let share = shares.get(thread).copied().unwrap_or_default().iter();
        share.map(|item| if cancelled() { Err(Cancelled) } else { Ok(job(item)) }).collect::<Result<Vec<_>, _>>()
    };
    let results: Result<Vec<_>, _> = on_threads(shares.len(), run_share).into_iter().collect();
    Ok(results?.into_iter().flatten().collect())
}
