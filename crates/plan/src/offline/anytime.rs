//! Going on from the first plan, for as long as there is time.

use std::sync::Arc;
use std::time::Instant;

use crate::grid::board::Path;
use crate::grid::classic::Classic;
use crate::grid::yard::Yard;
use crate::improve::crew::{Budget, Crew, Progress};
use crate::improve::draft::Draft;
use crate::improve::general::General;
use crate::offline::first::Offline;
use crate::priority::solve::measure;
use crate::route::trajectory::RobotPlan;
use crate::work::Work;

type Watcher<'a> = &'a (dyn Fn(Progress) -> bool + Sync);

/// Where waits may be shorter than a beat, the classic model still gets this share of the budget, as it is far quicker.
const CLASSIC_SHARE: f64 = 0.8;

impl Offline<'_> {
    /// Makes the plan cheaper, until the budget is spent, no robot is late, or `should_stop` says so. That is asked
    /// often, on every thread. A robot with an explicit priority never arrives later than it did.
    pub fn improve(&mut self, budget: Budget, should_stop: Watcher) -> Progress {
        let first = Progress { iterations: 0, delay: delay(&self.solution.robots) };
        let is_over = |progress| should_stop(progress) || matches!(budget, Budget::Until(end) if Instant::now() >= end);
        let Some(paths) = self.classic_paths(&|| is_over(first)) else {
            return self.improve_general(budget, first, &is_over);
        };
        if matches!(&self.classic, Some(Some(classic)) if !Classic::allows_shorter_waits(self.world, classic.beat)) {
            return self.improve_classic(paths, budget, first, should_stop);
        }
        let (share, rest) = budget.split(CLASSIC_SHARE);
        let so_far = self.improve_classic(paths, share, first, should_stop);
        self.improve_general(rest, so_far, &is_over)
    }

    /// The plan in the classic model, or else another that may take its place.
    fn classic_paths(&mut self, cancelled: &(dyn Fn() -> bool + Sync)) -> Option<Vec<Path>> {
        if cancelled() || self.solution.robots.iter().any(|plan| plan.unsolved.is_some()) {
            return None;
        }
        self.measure_classic(cancelled).ok()?;
        let paths_of = |this: &Self, plans: &[RobotPlan]| {
            let classic = this.classic.as_ref()?.as_ref()?;
            let paths: Vec<_> = plans.iter().map(|plan| classic.path(&plan.trajectory)).collect::<Option<_>>()?;
            (classic.most_boards(paths.iter().map(|path| path.len())) > 0).then_some(paths)
        };
        paths_of(self, &self.solution.robots).or_else(|| {
            let may_begin_anew = self.robots.iter().all(|robot| robot.priority.is_none());
            let other = may_begin_anew.then(|| self.plan_briefly(cancelled))??;
            paths_of(self, &other.robots)
        })
    }

    fn improve_classic(
        &mut self,
        paths: Vec<Path>,
        budget: Budget,
        before: Progress,
        should_stop: Watcher,
    ) -> Progress {
        let Some(Some(classic)) = &self.classic else { return before };
        let in_seconds = |progress: Progress| before.followed_by(progress, classic.beat);
        let threads = self.threads.min(classic.most_boards(paths.iter().map(|path| path.len())));
        let seed = self.world.settings().seed;
        let crew = Crew { budget, seed, threads, should_stop: &|progress| should_stop(in_seconds(progress)) };
        let is_urgent = |robot: usize| self.robots[robot].priority.is_some();
        let (best, progress) = crew.improve(|| Draft::new(Yard::new(classic), paths.clone(), is_urgent));
        if in_seconds(progress).delay < before.delay {
            for ((plan, robot), path) in self.solution.robots.iter_mut().zip(self.robots).zip(&best) {
                plan.trajectory = Arc::new(classic.trajectory(self.world.graph(), robot, path));
            }
        }
        in_seconds(progress)
    }

    fn improve_general(&mut self, budget: Budget, before: Progress, should_stop: Watcher) -> Progress {
        let plans = self.solution.robots.iter_mut().zip(self.robots);
        let (moving, standing): (Vec<_>, Vec<_>) = plans.partition(|(plan, _)| plan.unsolved.is_none());
        let standing: Vec<_> = standing.into_iter().map(|(plan, _)| plan.trajectory.clone()).collect();
        let robots: Vec<_> = moving.iter().map(|&(_, robot)| robot.clone()).collect();
        let is_over = || should_stop(before);
        let Ok(travellers) = measure(self.world, &robots, self.threads, &mut Work::default(), &is_over) else {
            return before;
        };
        let paths: Vec<_> = moving.iter().map(|(plan, _)| plan.trajectory.clone()).collect();
        let (seed, threads) = (self.world.settings().seed, self.threads.min(General::most_floors(&paths)));
        let crew = Crew { budget, seed, threads, should_stop: &|it| should_stop(before.followed_by(it, 1.0)) };
        let floor = || General::new(self.world, &travellers, &standing, &is_over);
        let (best, progress) = crew.improve(|| Draft::new(floor(), paths.clone(), |it| robots[it].priority.is_some()));
        for ((plan, _), path) in moving.into_iter().zip(best) {
            *plan = RobotPlan::new(plan.id.clone(), path, plan.priority, plan.lower_bound, None);
        }
        before.followed_by(progress, 1.0)
    }
}

impl Progress {
    /// `next` counts time in units of so many seconds.
    fn followed_by(self, next: Self, unit: f64) -> Self {
        Self { iterations: self.iterations + next.iterations, delay: self.delay.min(next.delay * unit) }
    }
}

impl Budget {
    fn split(self, share: f64) -> (Self, Self) {
        match self {
            Self::Until(end) => {
                let now = Instant::now();
                (Self::Until(now + end.saturating_duration_since(now).mul_f64(share)), self)
            }
            Self::Iterations(count) => {
                let first = count.min((count as f64 * share) as u64);
                (Self::Iterations(first), Self::Iterations(count - first))
            }
        }
    }
}

fn delay(plans: &[RobotPlan]) -> f64 {
    let arriving = plans.iter().filter(|plan| plan.unsolved.is_none());
    arriving.filter_map(|plan| Some(plan.trajectory.arrival() - plan.lower_bound?)).sum()
}
