//! Axes with round ticks.

use crate::markup::rounded;

/// Maps values to the fraction of an axis at which they lie.
#[derive(Clone, Debug)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
    pub ticks: Vec<f64>,
    /// On a logarithmic axis, the value at which anything smaller, such as zero, is drawn.
    log_floor: Option<f64>,
}

impl Scale {
    /// From zero, or the least value if that is negative, to a round number.
    pub fn from_zero(values: &[f64]) -> Self {
        let (low, high) = extent(values.iter().copied().chain([0.0]));
        let high = if high > low { high } else { low + 1.0 };
        let step = round_step((high - low) / 6.0);
        Self::linear((low / step).floor() * step, (high / step).ceil() * step)
    }

    /// Just around the values.
    pub fn around(values: &[f64]) -> Self {
        let (low, high) = extent(values.iter().copied());
        let margin = if high > low { (high - low) * 0.04 } else { low.abs().max(1.0) / 2.0 };
        Self::linear(low - margin, high + margin)
    }

    pub fn linear(low: f64, high: f64) -> Self {
        let step = round_step((high - low) / 8.0);
        let first = (low / step - 1e-9).ceil();
        let ticks = (0..12).map(|count| (first + f64::from(count)) * step);
        Self { low, high, ticks: ticks.filter(|&tick| tick <= high + step * 1e-9).collect(), log_floor: None }
    }

    /// Zero has no logarithm, but sweeps start there: it gets a tick of its own before the least positive value.
    pub fn logarithmic(values: &[f64]) -> Self {
        let (least, most) = extent(values.iter().copied().filter(|&value| value > 0.0));
        if most < least * 3.0 || least <= 0.0 {
            return Self::around(values);
        }
        let decades = (most / least).log10();
        let margin = 10f64.powf(decades * 0.05);
        let has_zero = values.iter().any(|&value| value <= 0.0);
        let floor = if has_zero { least / margin.powi(4) } else { least / margin };
        let multiples: &[f64] = if decades > 3.2 { &[1.0] } else { &[1.0, 2.0, 5.0] };
        let powers = (least.log10().floor() as i32..=most.log10().ceil() as i32).step_by(1 + decades as usize / 10);
        let round = powers.flat_map(|power| multiples.iter().map(move |multiple| multiple * 10f64.powi(power)));
        let shown = round.filter(|tick| (least / margin..=most * margin).contains(tick));
        let ticks = has_zero.then_some(0.0).into_iter().chain(shown).collect();
        Self { low: if has_zero { floor / margin } else { floor }, high: most * margin, ticks, log_floor: Some(floor) }
    }

    pub fn fraction(&self, value: f64) -> f64 {
        match self.log_floor {
            Some(floor) => (value.max(floor) / self.low).ln() / (self.high / self.low).ln(),
            None => (value - self.low) / (self.high - self.low),
        }
    }
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0))
}

/// The least of 1, 2, 5, 10, 20 and so on that is at least `rough`.
pub fn round_step(rough: f64) -> f64 {
    let power = 10f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|multiple| multiple * power).find(|&step| step >= rough).unwrap_or(10.0 * power)
}

/// A tick's label: `0.25`, `1500`, `20k`, `3M`.
pub fn tick_label(value: f64) -> String {
    match value.abs() {
        size if size >= 1e12 || (size < 1e-5 && size > 0.0) => format!("{value:.1e}"),
        size if size >= 1e9 => format!("{}G", rounded(value / 1e9, 6)),
        size if size >= 1e6 => format!("{}M", rounded(value / 1e6, 6)),
        size if size >= 1e4 => format!("{}k", rounded(value / 1e3, 6)),
        _ => rounded(value, 9).to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: &Scale) -> Vec<String> {
        scale.ticks.iter().copied().map(tick_label).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(&Scale::from_zero(&[0.07, 0.26])), ["0", "0.05", "0.1", "0.15", "0.2", "0.25", "0.3"]);
        assert_eq!(labels(&Scale::logarithmic(&[900.0, 3e6])), ["1000", "10k", "100k", "1M"]);
    }

    #[test]
    fn zero_has_its_own_place_on_a_logarithmic_axis() {
        let scale = Scale::logarithmic(&[0.0, 10.0, 100.0]);
        assert_eq!(labels(&scale), ["0", "10", "20", "50", "100"]);
        assert!(0.0 < scale.fraction(0.0) && scale.fraction(0.0) + 0.1 < scale.fraction(10.0));
    }
}
