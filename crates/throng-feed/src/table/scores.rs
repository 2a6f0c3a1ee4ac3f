//! A detector's scores as confidences from 0 to 1, on whatever scale it gives them.

use super::evidence::Evidence;
use super::numbers::number;

/// With a smaller share beyond 0 to 1, those are mistakes, and are rejected one by one.
const STRAYS: f64 = 0.05;
/// Margins and log-odds, such as DPM's, stay below this.
const LARGEST_MARGIN: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Unit,
    Percent,
    LogOdds,
}

impl Scale {
    /// `is_given` says which values are scores at all.
    pub fn of(evidence: Evidence<'_>, column: usize, is_given: impl Fn(f64) -> bool) -> Self {
        let scores = Vec::from_iter(
            evidence
                .values(column)
                .filter_map(number)
                .filter(|&score| is_given(score)),
        );
        let share = |test: fn(f64) -> bool| {
            scores.iter().filter(|&&score| test(score)).count() as f64 / scores.len().max(1) as f64
        };
        if share(|score| !(0.0..=1.0).contains(&score)) <= STRAYS
            || scores.len() < (1.0 / STRAYS) as usize
        {
            Self::Unit
        } else if share(|score| score > LARGEST_MARGIN) > STRAYS
            && share(|score| score < 0.0) <= STRAYS
        {
            Self::Percent
        } else {
            Self::LogOdds
        }
    }

    pub fn confidence(self, score: f64) -> f64 {
        match self {
            Self::Unit => score,
            // Those of ACF go somewhat beyond 100.
            Self::Percent => (score / 100.0).min(1.0),
            Self::LogOdds => 1.0 / (1.0 + (-score).exp()),
        }
    }

    pub fn describe(self) -> Option<&'static str> {
        match self {
            Self::Unit => None,
            Self::Percent => Some("scores in percent"),
            Self::LogOdds => Some("scores as log-odds"),
        }
    }
}
