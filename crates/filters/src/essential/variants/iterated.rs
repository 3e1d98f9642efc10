//! Appendix A.D: Gauss-Newton steps on one frame's pairs alone, and then a linear filter in time.

use dynvis_geometry::Essential;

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
    fn update(&mut self, update: &Update) -> Option<Belief> {
        let screened = linearise(update, update.screened.state());
        // The fit's own Jacobian shares its error, and would favour fits that err one way.
        let information = *screened.information();
        let fit = fit_alone(update, screened)?;
        // The fit is a direct measurement of the state, (58).
        let mut belief = update.predicted.clone();
        let innovation = belief.state().coordinates_of(&fit);
        belief.update(&NormalEquations::from_sums(information, -information * innovation)).ok()?;
        Some(belief)
    }
}

/// `α*`, unless the pairs do not fix it. `equations` are those at the screened motion.
fn fit_alone(update: &Update, mut equations: NormalEquations<5>) -> Option<Essential> {
    let mut fit = *update.screened.state();
    for _ in 0..ITERATIONS {
        let (step, covariance) = equations.solve()?;
        if covariance.fixed_view::<2, 2>(0, 0).trace() > VAGUE {
            return None;
        }
        fit = fit.moved(&step);
        if -step.dot(equations.gradient()) < SETTLED {
            return Some(fit);
        }
        equations = linearise(update, &fit);
    }
    None
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix5, Vector5};

    use super::super::fixture::TurningCloud;
    use super::*;

    fn without_prior(
        cloud: &mut TurningCloud,
    ) -> (Option<Belief>, impl Fn(&Essential) -> f64 + use<>) {
        let (last, pairs) =
            (Belief::new(cloud.motion, Matrix5::identity() * 1e4), cloud.next_pairs());
        let found = cloud.correct(&mut Iterated, &last, nalgebra::Vector5::zeros(), &pairs);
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
