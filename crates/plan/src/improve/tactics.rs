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
}

pub(super) const TACTICS: [Tactic; 6] = [
    Tactic::Barge(4),
    Tactic::Barge(10),
    Tactic::Barge(24),
    Tactic::Reshuffle(1),
    Tactic::Reshuffle(4),
    Tactic::Reshuffle(8),
];
/// About how many of a tactic's uses are remembered.
const MEMORY: f64 = 200.0;

#[derive(Clone, Default)]
pub(super) struct Scores {
    gain: [f64; TACTICS.len()],
    work: [f64; TACTICS.len()],
    uses: [f64; TACTICS.len()],
}

impl Scores {
    /// Gives each tactic a share of the work that grows with its gain for that work.
    pub fn choose(&self, random: &mut Random) -> usize {
        if let Some(untried) = self.uses.iter().position(|&uses| uses < 2.0) {
            return untried;
        }
        let rates: [f64; TACTICS.len()] = std::array::from_fn(|index| self.gain[index] / self.work[index]);
        let best = rates.into_iter().fold(f64::MIN_POSITIVE, f64::max);
        let weights: [f64; TACTICS.len()] = std::array::from_fn(|index| {
            let share = rates[index] / best;
            (0.03 + share * share) * self.uses[index] / self.work[index]
        });
        let mut lot = random.random::<f64>() * weights.iter().sum::<f64>();
        let is_drawn = |&weight: &f64| {
            lot -= weight;
            lot < 0.0
        };
        weights.iter().position(is_drawn).unwrap_or(0)
    }

    pub fn add(&mut self, tactic: usize, gain: f64, work: u64) {
        for (sums, value) in [(&mut self.gain, gain), (&mut self.work, work as f64 + 1.0), (&mut self.uses, 1.0)] {
            sums[tactic] += value - sums[tactic] / MEMORY;
        }
    }
}
