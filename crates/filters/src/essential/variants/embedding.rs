//! Section IV-B: a linear Kalman update of the nine entries of `Q`, and then a projection.

use dynvis_geometry::Essential;
use nalgebra::{Matrix3, SMatrix};

use super::constraint::{Constraint, Entries, entries, lift};
use crate::essential::{Belief, Scheme, Update};
use crate::implicit::{ImplicitFilter, NormalEquations, Residual};

#[derive(Clone, Debug, Default)]
pub(super) struct Embedding;

impl Scheme for Embedding {
    fn update(&mut self, update: &Update) -> Option<Belief> {
        let mut filter = embedded(update)?;
        // χ and the variances come from the screened motion, which is also right after a manoeuvre.
        let screened = update.screened.state().matrix();
        let offset = filter.state() - entries(&screened);
        let mut equations = NormalEquations::new();
        for (_, pair, weight) in update.pairs.iter() {
            let Constraint { value, by_entries, slope, .. } = Constraint::new(&screened, &pair);
            let (value, variance) = (value + by_entries.dot(&offset), slope * update.variance);
            equations.add_weighted(&Residual { value, by_state: by_entries, variance }, weight);
        }
        filter.update(&equations).ok()?;

        let motion = project_near(filter.state(), update.predicted.state())?;
        let length = filter.state().dot(&entries(&motion.matrix())).abs() / 2.0;
        let jacobian = projection_jacobian(&motion)? / length;
        let covariance = jacobian * filter.covariance() * jacobian.transpose();
        covariance.iter().all(|entry| entry.is_finite()).then(|| Belief::new(motion, covariance))
    }
}

/// The prediction in ℝ⁹, (30) and (31).
fn embedded(update: &Update) -> Option<ImplicitFilter<Entries, 9>> {
    let (motion, covariance) = (update.predicted.state(), update.predicted.covariance());
    let lift = lift(motion);
    let normal = SMatrix::<f64, 9, 9>::identity() - lift * projection_jacobian(motion)?;
    // The walk leaves the manifold too, and the manifold bends away from its tangent space.
    let bend = covariance.trace() * covariance.fixed_view::<3, 3>(2, 2).trace();
    let across = update.walk.min() + bend;
    let covariance = lift * covariance * lift.transpose() + normal * across;
    Some(ImplicitFilter::new(entries(&motion.matrix()), covariance))
}

/// The projection (10). Of the four motions that share it, this is the one that continues `last`,
/// tangents included: the paper's spikes are jumps between them.
fn project_near(state: &Entries, last: &Essential) -> Option<Essential> {
    let projected = Essential::project(&Matrix3::from_column_slice(state.as_slice()))?;
    let steps = projected.alternatives().map(|motion| last.coordinates_of(&motion));
    let shortest = steps.iter().min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()))?;
    Some(last.moved(shortest))
}

/// The derivative of the projection's local coordinates at `motion`: the lift's pseudo-inverse.
fn projection_jacobian(motion: &Essential) -> Option<SMatrix<f64, 5, 9>> {
    let lift = lift(motion);
    Some(lift.tr_mul(&lift).cholesky()?.solve(&lift.transpose()))
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix5, Vector5};

    use super::super::fixture::TurningCloud;
    use super::*;

    #[test]
    fn the_projection_has_its_jacobian() {
        let motion = TurningCloud::new(0, 0.0, 0).motion;
        let jacobian = projection_jacobian(&motion).unwrap();
        for index in 0..9 {
            let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                let state = entries(&motion.matrix()) + Entries::ith(index, step);
                motion.coordinates_of(&project_near(&state, &motion).unwrap())
            });
            assert!(((ahead - behind) / 2e-6 - jacobian.column(index)).norm() < 1e-7);
        }
    }

    #[test]
    fn the_projection_never_jumps_to_another_of_the_four_motions() {
        for last in TurningCloud::new(0, 0.0, 0).motion.alternatives() {
            let step = Vector5::new(0.1, -0.2, 0.05, 0.0, 0.1);
            for scale in [0.7, -1.3] {
                let found = project_near(&(entries(&last.moved(&step).matrix()) * scale), &last);
                assert!((last.coordinates_of(&found.unwrap()) - step).norm() < 1e-9);
            }
        }
    }

    #[test]
    fn one_linear_step_corrects_a_guess_that_is_a_fifth_off() {
        let mut cloud = TurningCloud::new(20, 1e-7, 4);
        let guess = cloud.motion.moved(&Vector5::new(0.15, -0.15, 0.01, -0.01, 0.01));
        let (last, pairs) = (Belief::new(guess, Matrix5::identity() * 0.01), cloud.next_pairs());
        let found =
            cloud.correct(&mut Embedding, &last, nalgebra::Vector5::zeros(), &pairs).unwrap();
        assert!(cloud.motion.coordinates_of(found.state()).norm() < 1e-4);
    }
}
