//! Appendix A.D: Gauss-Newton steps on one frame's pairs alone, and then a linear filter in time.

use dynvis_geometry::Essential;
use nalgebra::Matrix5;

use super::constraint::linearise;
use crate::essential::{Belief, Scheme, Update};
use crate::implicit::NormalEquations;

/// The paper finds three to seven enough.
const ITERATIONS: usize = 7;
/// A step with less χ² than this ends the iteration.
const SETTLED: f64 = 0.01;
/// A fit whose heading is less sure than this, in rad², is too far from Gaussian to be smoothed.
const VAGUE: f64 = 0.1;

#[derive(Clone, Debug, Default)]
pub(super) struct Iterated;

impl Scheme for Iterated {
    const KEEPS_REFERENCE: bool = true;

    fn update(&mut self, update: &Update) -> Option<Belief> {
        let equations = linearise(update, update.about);
        // The fit's own Jacobian shares its error, and would favour fits that err one way.
        let information = if update.published {
            // The paper's approximate variance, one for each coordinate. Through the correlations,
            // the arbitrary heading that is fitted to a turn on the spot would move the rotation.
            Matrix5::from_diagonal(&equations.solve()?.1.diagonal().map(f64::recip))
        } else {
            *equations.information()
        };
        let fit = fit_alone(update, equations)?;
        // The fit is a direct measurement of the state, (58). The constraint does not show its sign.
        let mut belief = update.prediction.belief.clone();
        let [ahead, back] = [fit, fit.reversed()].map(|fit| belief.state().coordinates_of(&fit));
        let innovation = if back.norm() < ahead.norm() { back } else { ahead };
        belief.update(&NormalEquations::from_sums(information, -information * innovation)).ok()?;
        Some(belief)
    }
}

/// `α*`, unless the pairs do not fix it. `equations` are those at [`Update::about`].
fn fit_alone(update: &Update, mut equations: NormalEquations<5>) -> Option<Essential> {
    let mut fit = *update.about;
    for _ in 0..ITERATIONS {
        let (step, covariance) = equations.solve()?;
        if !update.published && covariance.fixed_view::<2, 2>(0, 0).trace() > VAGUE {
            return None;
        }
        fit = fit.moved(&step);
        if -step.dot(equations.gradient()) < SETTLED {
            break;
        }
        equations = linearise(update, &fit);
    }
    Some(fit)
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector5;

    use super::super::fixture::TurningCloud;
    use super::*;

    fn without_prior(
        cloud: &mut TurningCloud,
    ) -> (Option<Belief>, impl Fn(&Essential) -> f64 + use<>) {
        let (last, pairs) =
            (Belief::new(cloud.motion, Matrix5::identity() * 1e4), cloud.next_pairs());
        let found = cloud.correct(&mut Iterated, &last, nalgebra::Vector5::zeros(), &pairs, false);
        (found, move |motion| pairs.iter().map(|(_, pair, _)| motion.error(&pair).powi(2)).sum())
    }

    #[test]
    fn without_a_prior_it_minimises_sampsons_distance() {
        let (found, cost) = without_prior(&mut TurningCloud::new(20, 1e-3, 5));
        let found = *found.unwrap().state();
        for (index, step) in (0..5).flat_map(|index| [(index, 2e-4), (index, -2e-4)]) {
            assert!(cost(&found.moved(&Vector5::ith(index, step))) > cost(&found));
        }
    }

    #[test]
    fn four_pairs_give_no_fit() {
        assert!(without_prior(&mut TurningCloud::new(4, 1e-3, 6)).0.is_none());
    }
}
