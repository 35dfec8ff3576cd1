//! The timeline of the first negotiation.

use giveway_formats::PlanFile;
use giveway_protocol::Note;
use giveway_view::{Arrival, Inform, RoundStart, Search, SearchOutcome, Timeline, TimelineRobot};

use crate::Happening;
use crate::time::{Nanos, seconds};

/// One row for each founder, or none if nothing is recorded.
pub(super) struct Recorder {
    rows: Vec<TimelineRobot>,
}

impl Recorder {
    pub fn new(rows: usize) -> Self {
        Self { rows: vec![TimelineRobot::default(); rows] }
    }

    pub fn happened(&mut self, at: Nanos, robot: usize, happening: &Happening) {
        let Some(row) = self.rows.get_mut(robot) else { return };
        let at = seconds(at);
        let mut end_search = |outcome| {
            if let Some(search) = row.searches.last_mut() {
                (search.end, search.outcome) = (at.max(search.start), outcome);
            }
        };
        match *happening {
            Happening::SearchEnded { found: true } => end_search(SearchOutcome::Found),
            Happening::SearchEnded { found: false } => end_search(SearchOutcome::Failed),
            Happening::SearchInterrupted => end_search(SearchOutcome::Interrupted),
            Happening::SearchBegan => row.searches.push(Search::new(at, at, SearchOutcome::Interrupted)),
            Happening::Note(Note::RoundBegan { round, .. }) => row.rounds.push(RoundStart::new(round, at)),
            Happening::Note(Note::Settled { .. }) => row.settled = row.settled.or(Some(at)),
            _ => {}
        }
    }

    pub fn inform_sent(&mut self, at: Nanos, robot: usize) {
        self.rows.get_mut(robot).into_iter().for_each(|row| row.informs.push(Inform::new(seconds(at))));
    }

    /// A link carries only a robot's newest INFORM.
    pub fn inform_arrives(&mut self, at: Nanos, from: usize, to: usize) {
        let is_founder = to < self.rows.len();
        if let Some(inform) = self.rows.get_mut(from).and_then(|row| row.informs.last_mut()).filter(|_| is_founder) {
            inform.arrivals.push(Arrival { robot: to, at: seconds(at) });
        }
    }

    /// The rows in the plan's order of priority, with times counted from `start`.
    pub fn timeline(&self, title: String, plan: &PlanFile, start: Nanos) -> Timeline {
        let mut order: Vec<usize> = (0..self.rows.len().min(plan.robots.len())).collect();
        order.sort_by_key(|&robot| plan.robots[robot].priority);
        let mut row_of = vec![0; self.rows.len()];
        order.iter().enumerate().for_each(|(row, &robot)| row_of[robot] = row);
        let shift = |time: &mut f64| *time = (*time - seconds(start)).max(0.0);
        let rows = order.iter().map(|&robot| {
            let mut row = self.rows[robot].clone();
            row.id.clone_from(&plan.robots[robot].id);
            row.searches.iter_mut().flat_map(|search| [&mut search.start, &mut search.end]).for_each(shift);
            row.rounds.iter_mut().map(|round| &mut round.at).chain(&mut row.settled).for_each(shift);
            for inform in &mut row.informs {
                shift(&mut inform.sent);
                for arrival in &mut inform.arrivals {
                    arrival.robot = row_of[arrival.robot];
                    shift(&mut arrival.at);
                }
            }
            row
        });
        Timeline::new(title, rows.collect())
    }
}
