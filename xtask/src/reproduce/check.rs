//! One row of the table: a paper's claim, the reference value, ours, and the verdict.

use std::fmt::Display;

/// A row of the table. Numbers come in the table's order: the reference or bound, then ours.
/// A value that is not finite fails every numerical check.
pub struct Check {
    /// The claim, the reference, ours and the tolerance.
    pub(super) cells: [String; 4],
    pub(super) verdict: Verdict,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Pass,
    Fail,
    /// The evidence is against the paper's claim.
    NotReproduced,
    /// The row tests nothing.
    Reported,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "FAIL",
            Self::NotReproduced => "not reproduced",
            Self::Reported => "reported",
        }
    }
}

impl Check {
    /// `ours` matches `reference` to three digits, whatever its first: within 0.05 %.
    pub fn three_digits(claim: impl Display, reference: f64, ours: f64) -> Self {
        Self::relative(claim, reference, ours, 5e-4)
    }

    /// `ours` is within `fraction` of `reference`.
    pub fn relative(claim: impl Display, reference: f64, ours: f64, fraction: f64) -> Self {
        let mut check = Self::absolute(claim, reference, ours, fraction * reference.abs());
        check.cells[3] = format!("± {} %", rounded(100.0 * fraction, 2));
        check
    }

    /// `ours` is within `tolerance` of `reference`.
    pub fn absolute(claim: impl Display, reference: f64, ours: f64, tolerance: f64) -> Self {
        let passed = tolerance.is_finite() && (ours - reference).abs() <= tolerance;
        let tolerance = format!("± {}", rounded(tolerance, 2));
        Self::row(claim, number(reference), number(ours), tolerance, Some(passed))
    }

    /// A `reference` from few random runs lies in the `spread` that as few of our runs give.
    pub fn sampled(claim: impl Display, reference: f64, ours: f64, spread: [f64; 2]) -> Self {
        let [low, high] = spread;
        let passed =
            ours.is_finite() && (high - low).is_finite() && (low..=high).contains(&reference);
        let tolerance = format!("{} to {}", rounded(low, 2), rounded(high, 2));
        Self::row(claim, number(reference), rounded(ours, 3), tolerance, Some(passed))
    }

    /// `ours` is no more than `bound`.
    pub fn at_most(claim: impl Display, bound: f64, ours: f64) -> Self {
        let passed = ours.is_finite() && bound.is_finite() && ours <= bound;
        Self::row(claim, "", number(ours), format!("≤ {}", rounded(bound, 3)), Some(passed))
    }

    /// `ours` is no less than `bound`.
    pub fn at_least(claim: impl Display, bound: f64, ours: f64) -> Self {
        let passed = ours.is_finite() && bound.is_finite() && ours >= bound;
        Self::row(claim, "", number(ours), format!("≥ {}", rounded(bound, 3)), Some(passed))
    }

    /// Each of two or more values is below the one before.
    pub fn falling(claim: impl Display, ours: &[f64]) -> Self {
        let passed = ours.len() > 1
            && ours.iter().all(|value| value.is_finite())
            && ours.windows(2).all(|pair| pair[1] < pair[0]);
        Self::row(claim, "", listed(ours, 3), "falls", Some(passed))
    }

    /// An outcome that is no number, such as "infeasible".
    pub fn holds(
        claim: impl Display,
        reference: impl Display,
        ours: impl Display,
        passed: bool,
    ) -> Self {
        Self::row(claim, reference, ours, "", Some(passed))
    }

    /// Makes this a check of the evidence against its claim. Where it would pass, the verdict is "not
    /// reproduced"; where the evidence is gone, it still fails.
    pub fn refutes_claim(mut self) -> Self {
        if self.verdict == Verdict::Pass {
            self.verdict = Verdict::NotReproduced;
        }
        self
    }

    /// Only reports ours beside a reference that may be empty, and says `why` it cannot be checked.
    pub fn unchecked(
        claim: impl Display,
        reference: impl Display,
        ours: impl Display,
        why: impl Display,
    ) -> Self {
        Self::row(claim, reference, ours, why, None)
    }

    fn row(
        claim: impl Display,
        reference: impl Display,
        ours: impl Display,
        tolerance: impl Display,
        passed: Option<bool>,
    ) -> Self {
        let cells =
            [claim.to_string(), reference.to_string(), ours.to_string(), tolerance.to_string()];
        let verdict = match passed {
            Some(true) => Verdict::Pass,
            Some(false) => Verdict::Fail,
            None => Verdict::Reported,
        };
        Self { cells, verdict }
    }
}

fn number(value: f64) -> String {
    rounded(value, 5)
}

/// `value` to `digits` significant digits, with an exponent if it is very large or small.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value);
    if value == 0.0 {
        "0".into()
    } else if (1e-3..1e6).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// Each value [`rounded`], between commas.
pub fn listed(values: &[f64], digits: usize) -> String {
    values.iter().map(|&value| rounded(value, digits)).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_passes_inside_and_fails_outside_and_on_nan() {
        let cases = [(2.0009, true), (2.0011, false), (f64::NAN, false), (f64::INFINITY, false)];
        for (ours, passes) in cases {
            for check in [
                Check::three_digits("", -2.0, -ours),
                Check::absolute("", 2.0, ours, 1e-3),
                Check::sampled("", ours, 2.0, [1.0, 2.001]),
                Check::at_most("", 2.001, ours),
                Check::at_least("", -2.001, -ours),
                Check::falling("", &[3.0, 2.001, ours]),
            ] {
                assert_eq!(check.verdict == Verdict::Pass, passes, "{:?}", check.cells);
            }
        }
        assert_eq!(Check::falling("", &[1.0]).verdict, Verdict::Fail);
    }

    #[test]
    fn a_claim_is_not_reproduced_only_while_the_evidence_against_it_holds() {
        let verdict = |ours| Check::at_least("", 2.0, ours).refutes_claim().verdict;
        assert_eq!(verdict(3.0), Verdict::NotReproduced);
        assert_eq!([verdict(1.0), verdict(f64::NAN)], [Verdict::Fail; 2]);
    }
}
