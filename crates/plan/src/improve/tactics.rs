//! The ways to choose a group and plan it again, and which of them has paid lately.

use rand::RngExt;

use crate::work::Random;

#[derive(Clone, Copy, Debug)]
pub(super) enum Tactic {
    /// A late robot takes a quicker path. Those in its way go round it, or take another's place in turn.
    /// At most so many plan.
    Barge(usize),
    /// A late robot, those in its way and those in theirs are lifted, up to so many, and plan in a random order.
    Reshuffle(usize),
    /// So many late robots from anywhere plan in a random order. On a small floor that can turn a whole queue round.
    Lottery(usize),
}

/// The cheap ones first.
pub(super) const TACTICS: [Tactic; 8] = [
    Tactic::Reshuffle(1),
    Tactic::Barge(4),
    Tactic::Barge(10),
    Tactic::Reshuffle(4),
    Tactic::Barge(24),
    Tactic::Reshuffle(8),
    Tactic::Lottery(8),
    Tactic::Reshuffle(16),
];
/// A short run has only the first three, and one more comes in after each so many iterations.
const INTRODUCTION: u64 = 300;
/// About how many of a tactic's uses are remembered.
const MEMORY: f64 = 200.0;
/// Of the work that the best tactic gets, one that gains nothing still gets this much.
const LEAST_SHARE: f64 = 0.03;

#[derive(Clone, Default)]
pub(super) struct Scores {
    gain: [f64; TACTICS.len()],
    work: [f64; TACTICS.len()],
    uses: [f64; TACTICS.len()],
    iterations: u64,
}

impl Scores {
    /// Gives each tactic a share of the work that grows with its gain for that work.
    pub fn choose(&self, random: &mut Random) -> usize {
        let count = (3 + self.iterations / INTRODUCTION).min(TACTICS.len() as u64) as usize;
        if let Some(untried) = self.uses[..count].iter().position(|&uses| uses < 1.5) {
            return untried;
        }
        let rate = |tactic: usize| self.gain[tactic] / self.work[tactic];
        let best = (0..count).map(rate).fold(f64::MIN_POSITIVE, f64::max);
        let weight = |tactic: usize| {
            let share = rate(tactic) / best;
            (LEAST_SHARE + share * share) * self.uses[tactic] / self.work[tactic]
        };
        let mut lot = random.random::<f64>() * (0..count).map(weight).sum::<f64>();
        let is_drawn = |&tactic: &usize| {
            lot -= weight(tactic);
            lot < 0.0
        };
        (0..count).find(is_drawn).unwrap_or(0)
    }

    pub fn add(&mut self, tactic: usize, gain: f64, work: u64) {
        self.iterations += 1;
        for (sums, value) in [(&mut self.gain, gain), (&mut self.work, work as f64 + 1.0), (&mut self.uses, 1.0)] {
            sums[tactic] += value - sums[tactic] / MEMORY;
        }
    }
}
