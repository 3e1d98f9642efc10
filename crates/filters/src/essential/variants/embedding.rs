//! Section IV-B: a linear Kalman update of the nine entries of `Q`, and then a projection.

use dynvis_geometry::Essential;
use nalgebra::{Matrix3, SMatrix};

use super::constraint::{Constraint, Entries, entries, lift};
use crate::essential::{Belief, Prediction, Scheme, Update};
use crate::implicit::{ImplicitFilter, NormalEquations, Residual};

/// The variance of the walk across the manifold, over that along it. The projection ignores the
/// covariance, so what a correction explains by leaving the manifold is lost.
const ACROSS: f64 = 0.01;

#[derive(Clone, Debug, Default)]
pub(super) struct Embedding {
    /// The published filter's `P` in ℝ⁹: that of the last frame, and of this frame's update.
    covariance: Option<SMatrix<f64, 9, 9>>,
    corrected: Option<SMatrix<f64, 9, 9>>,
}

impl Scheme for Embedding {
    fn restart(&mut self, _: &Belief) {
        self.covariance = None;
    }

    fn accept(&mut self) {
        self.covariance = self.corrected;
    }

    fn update(&mut self, update: &Update) -> Option<Belief> {
        let mut filter = match self.covariance {
            Some(last) => walked(&last, update.prediction),
            None => embedded(update)?,
        };
        // The update is linear. Only χ and the residuals' variances depend on the motion.
        let about = update.about.matrix();
        let offset = filter.state() - entries(&about);
        let mut equations = NormalEquations::new();
        for (_, pair, weight) in update.pairs.iter() {
            let Constraint { value, by_entries, slope, .. } = Constraint::of(update, &about, &pair);
            let (value, variance) = (value + by_entries.dot(&offset), slope * update.variance);
            equations.add_weighted(&Residual { value, by_state: by_entries, variance }, weight);
        }
        filter.update(&equations).ok()?;
        self.corrected = update.published.then(|| *filter.covariance());

        let motion = project_near(filter.state(), update.prediction.belief.state())?;
        let length = filter.state().dot(&entries(&motion.matrix())).abs() / 2.0;
        let jacobian = projection_jacobian(&motion)? / length;
        let covariance = jacobian * filter.covariance() * jacobian.transpose();
        covariance.iter().all(|entry| entry.is_finite()).then(|| Belief::new(motion, covariance))
    }
}

/// (30) and (31), with `R_Q` a multiple of the identity.
fn walked(last: &SMatrix<f64, 9, 9>, prediction: &Prediction) -> ImplicitFilter<Entries, 9> {
    let covariance = last + SMatrix::<f64, 9, 9>::identity() * prediction.walk.min();
    ImplicitFilter::new(entries(&prediction.belief.state().matrix()), covariance)
}

/// The prediction, lifted to ℝ⁹ through the tangent space at [`Update::about`].
fn embedded(update: &Update) -> Option<ImplicitFilter<Entries, 9>> {
    let prediction = update.prediction;
    let (motion, covariance) = (update.about, prediction.belief.covariance());
    let lift = lift(motion);
    let normal = SMatrix::<f64, 9, 9>::identity() - lift * projection_jacobian(motion)?;
    let across = ACROSS * prediction.walk.min();
    let covariance = lift * covariance * lift.transpose() + normal * across;
    Some(ImplicitFilter::new(
        entries(&motion.matrix()) - lift * prediction.belief.state().coordinates_of(motion),
        covariance,
    ))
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
    fn the_published_filter_follows_equations_30_to_36() {
        let (mut cloud, walk) = (TurningCloud::new(12, 1e-3, 4), Vector5::repeat(1e-6));
        let guess = cloud.motion.moved(&Vector5::new(0.15, -0.15, 0.01, -0.01, 0.01));
        let mut belief = Belief::new(guess, Matrix5::identity());
        let identity = SMatrix::<f64, 9, 9>::identity();
        let (mut q, mut p) = (guess.matrix(), identity * 0.01);
        let mut scheme = Embedding { covariance: Some(p), corrected: None };
        for _ in 0..30 {
            let pairs = cloud.next_pairs();
            belief = cloud.correct(&mut scheme, &belief, walk, &pairs, true).unwrap();

            let (mut chi, mut r) =
                (SMatrix::<f64, 12, 9>::zeros(), SMatrix::<f64, 12, 12>::zeros());
            for (i, pair, _) in pairs.iter() {
                let [x, next] = [pair.reference, pair.current].map(|at| at.at_depth(1.0).coords);
                chi.set_row(i, &entries(&(next * x.transpose())).transpose());
                r[(i, i)] = 1e-6 * Constraint::new(&cloud.motion.matrix(), &pair).slope;
            }
            p += identity * walk[0];
            let gain =
                -p * chi.transpose() * (chi * p * chi.transpose() + r).try_inverse().unwrap();
            let gamma = identity + gain * chi;
            p = gamma * p * gamma.transpose() + gain * r * gain.transpose();
            let svd = Matrix3::from_column_slice((gamma * entries(&q)).as_slice()).svd(true, true);
            q = svd.u.unwrap().fixed_columns::<2>(0) * svd.v_t.unwrap().fixed_rows::<2>(0);
            assert!((belief.state().matrix() - q).norm() < 1e-6);
        }
        let [before, after] =
            [&guess, belief.state()].map(|at| cloud.motion.coordinates_of(at).norm());
        assert!(after < before / 2.0, "{after} from {before}");
    }
}
