//! Section V-C: the direction of translation alone, from the subspace constraint.

pub(super) mod flow;
mod model;

use nalgebra::{Matrix5, UnitQuaternion, Vector5};

use super::{Belief, Scheme, Update, Weighing, filter};
use crate::implicit::{ImplicitFilter, NormalEquations};
use flow::Flow;
use model::State;

const ITERATIONS: usize = 4;
/// In standard deviations.
const TOLERANCE: f64 = 0.3;
/// A point with this many times the mean leverage on the heading has half its weight.
const LEVERAGE: f64 = 6.0;
/// The points that a free rotation uses up.
const ROTATION_POINTS: usize = 3;

filter! {
    /// A filter whose only memory is the heading. Each frame's rotation is its least-squares value,
    /// so it may change at any rate.
    ///
    /// A point with great leverage on the heading is weighed down, as a false match looks the same.
    /// That costs accuracy where a few near points hold all the parallax. With fewer than four
    /// points, the update of `EssentialFilter` stands in.
    HeadingFilter(Subspace),
    "heading",
    "Follows a smooth heading through a rigid scene, with no model of the rotation; no proof of convergence."
}

#[derive(Clone, Debug, Default)]
struct Subspace;

impl Scheme for Subspace {
    const KEEPS_REFERENCE: bool = true;
    /// With no model of the rotation, its own prediction is too vague to find the outliers by.
    const WEIGHING: Weighing = Weighing::Screened;

    fn update(&mut self, update: &Update) -> Option<Belief> {
        if update.pairs.len() <= ROTATION_POINTS {
            return None;
        }
        let guess = update.about.rotation();
        let rotation = guess.to_rotation_matrix();
        let mut prior = Matrix5::identity();
        let heading = update.prediction.belief.covariance().fixed_view::<2, 2>(0, 0);
        prior.fixed_view_mut::<2, 2>(0, 0).copy_from(&heading);
        let start = update.prediction.belief.state().with_rotation(UnitQuaternion::identity());
        let mut filter = ImplicitFilter::new(State::new(&start), prior);
        let residuals = |state: &State| {
            let constraint = state.constraint();
            update.pairs.iter().filter_map(move |(_, pair, weight)| {
                Some((
                    constraint.residual(&Flow::after(&rotation, &pair)?, update.variance),
                    weight,
                ))
            })
        };
        // A false match along its epipolar line looks like a very near point: it has a small
        // residual, and alone would set the heading. Its leverage gives it away.
        let mut all = NormalEquations::from_sums(Matrix5::identity(), Vector5::zeros());
        residuals(filter.state())
            .for_each(|(residual, weight)| all.add_weighted(&residual, weight));
        let (_, spread) = all.solve()?;
        let turn_spread = all.information().fixed_view::<3, 3>(2, 2).try_inverse()?;
        let limit = LEVERAGE * 2.0 / update.pairs.len().saturating_sub(5).max(1) as f64;
        let linearise = |state: &State| {
            let mut equations = NormalEquations::new();
            for (residual, weight) in residuals(state) {
                let slope = residual.by_state;
                let share = weight * slope.dot(&(spread * slope)) / residual.variance;
                let by_turn = slope.fixed_rows::<3>(2);
                let on_turn = weight * by_turn.dot(&(turn_spread * by_turn)) / residual.variance;
                let excess = (share - on_turn) / (1.0 - share).max(1e-3) / limit;
                equations.add_weighted(&residual, weight / (1.0 + excess.powi(4)));
            }
            equations
        };
        filter.update_iterated(ITERATIONS, TOLERANCE, linearise).ok()?;
        let rest = filter.state().motion();
        Some(Belief::new(rest.with_rotation(rest.rotation() * guess), *filter.covariance()))
    }
}
