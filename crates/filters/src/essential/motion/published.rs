//! The paper's recursion with nothing around it: consecutive frames, and one update about the
//! prediction in which every pair counts. No search, gate or other filter can put it right.

use super::{CERTAIN, ENOUGH_PAIRS, MotionFilter, Outcome, Phase, REVERSAL, least_relief};
use crate::essential::fallbacks::Source;
use crate::essential::fit::Fit;
use crate::essential::pairs::{Gate, Pairs};
use crate::essential::{Prediction, Scheme, Update};

const OPEN: Gate = Gate { limit: f64::INFINITY, reach: f64::INFINITY };

impl<S: Scheme> MotionFilter<S> {
    pub(super) fn correct_as_published(
        &mut self,
        pairs: &mut Pairs,
        prediction: &Prediction,
        seconds: f64,
    ) -> Outcome {
        if pairs.len() == 0 {
            return self.coast();
        }
        let (about, variance) = (prediction.belief.state(), self.variance);
        pairs.linearise(about, OPEN);
        let update = Update { pairs, variance, prediction, about, published: true };
        let Some(belief) = self.scheme.update(&update) else { return self.coast() };

        // The rest only reads the result, for the status and the sign of Section III-C.
        let sums = pairs.linearise(belief.state(), OPEN);
        let parallax = sums.parallax / sums.weight;
        let mut fit = Fit { belief, variance, weight: sums.weight, parallax };
        let mut verdict = fit.judge(pairs, variance);
        if verdict.in_front < -REVERSAL && verdict.support[1] > verdict.support[0] {
            fit.reverse(&mut verdict);
            self.settle(fit.belief, Source::Restart);
        } else {
            self.settle(fit.belief, Source::Own);
        }
        self.parallax = parallax;
        if pairs.len() >= ENOUGH_PAIRS {
            let fits = sums.squares / sums.weight < self.most_variance;
            let certain = self.phase == Phase::Moving || verdict.in_front > CERTAIN;
            self.set_phase(verdict.relief > least_relief(pairs, true), !(fits && certain), seconds);
        }
        Outcome::Served
    }
}
