//! Appendix A.A and A.B: each sighting's noise `z` joins the state, as it enters the next pair too.
//!
//! The paper's covariance is dense. Here the errors of the motion and of every `z` are loadings on
//! a few shared unit Gaussians, plus a part of each `z`'s own, so a step is linear in the pairs.

use dynvis_geometry::{Match, NormalisedPoint};
use nalgebra::{Matrix2, Matrix5, SMatrix, SVector, Vector2, Vector5};

use super::constraint::{Constraint, lift};
use crate::essential::{Belief, Scheme, Update};
use crate::implicit::{NormalEquations, Residual};

/// The shared Gaussians that are kept: five for the motion, and five for its past.
const KEPT: usize = 10;
/// With those of one frame's walk.
const SHARED: usize = KEPT + 5;
/// Pairs above this weight count in full. Lesser weights act as noise that no later pair cancels.
const FULL_WEIGHT: f64 = 0.25;

/// What is known of one sighting's noise: `z = gain (mean + loading · shared) + own`.
#[derive(Clone, Copy, Debug)]
struct Noise {
    sighting: NormalisedPoint,
    gain: Vector2<f64>,
    mean: f64,
    loading: SVector<f64, KEPT>,
    own: Matrix2<f64>,
}

/// One pair's constraint on the shared Gaussians.
#[derive(Clone, Copy, Debug)]
struct Row {
    slot: usize,
    sighting: NormalisedPoint,
    residual: Residual<SHARED>,
    /// From the residual to the new sighting's noise: `K` of (49), for the whole variance.
    gain: Vector2<f64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Correlated {
    /// The motion's loadings. `None` if its covariance could not be factored.
    motion: Option<SMatrix<f64, 5, KEPT>>,
    /// By slot.
    noises: Vec<Option<Noise>>,
    rows: Vec<Row>,
}

impl Scheme for Correlated {
    fn restart(&mut self, belief: &Belief) {
        self.motion = belief.covariance().cholesky().map(|root| root.l().fixed_resize(0.0));
        self.noises.clear();
    }

    fn update(&mut self, update: &Update) -> Option<Belief> {
        let stretch = Vector5::new(1.0, 1.0, update.stretch, update.stretch, update.stretch);
        let mut motion =
            (Matrix5::from_diagonal(&stretch) * self.motion?).fixed_resize::<5, SHARED>(0.0);
        motion.fixed_columns_mut::<5>(KEPT).set_diagonal(&update.walk.map(f64::sqrt));
        self.linearise(update, &motion);

        let equations: NormalEquations<SHARED> = self.rows.iter().map(|row| row.residual).collect();
        let (evidence, identity) = (equations.information(), SMatrix::identity());
        let factor = (evidence + identity).cholesky()?;
        let shared = -factor.solve(equations.gradient());
        // Takes new unit Gaussians to the errors that remain in the old ones.
        let root = factor.l_dirty().tr_solve_lower_triangular(&identity)?;
        let kept = root * directions_to_keep(&(motion * root), root.tr_mul(&(evidence * root)));
        if !shared.iter().chain(&kept).all(|value| value.is_finite()) {
            return None;
        }

        let slots = self.rows.iter().map(|row| row.slot + 1).max().unwrap_or(0);
        empty_for(&mut self.noises, slots);
        self.noises.resize(slots, None);
        for &Row { slot, sighting, residual, gain } in &self.rows {
            let loading = kept.tr_mul(&residual.by_state);
            let dropped = root.tr_mul(&residual.by_state).norm_squared() - loading.norm_squared();
            let explained = gain * gain.transpose() * (residual.variance - dropped.max(0.0));
            let mean = residual.value + residual.by_state.dot(&shared);
            let own = Matrix2::identity() * update.variance - explained;
            self.noises[slot] = Some(Noise { sighting, gain, mean, loading, own });
        }
        let loadings = self.motion.insert(motion * kept);
        let state = update.predicted.state().moved(&(motion * shared));
        Some(Belief::new(state, *loadings * loadings.transpose()))
    }
}

impl Correlated {
    /// The last line of (44), about the screened motion.
    fn linearise(&mut self, update: &Update, motion: &SMatrix<f64, 5, SHARED>) {
        let screened = update.screened.state();
        let (matrix, lift) = (screened.matrix(), lift(screened));
        let offset = update.predicted.state().coordinates_of(screened);
        empty_for(&mut self.rows, update.pairs.len());
        for (slot, pair, weight) in update.pairs.iter().filter(|pair| pair.2 > 1e-9) {
            let Constraint { value, by_entries, by_reference, by_current, slope } =
                Constraint::new(&matrix, &pair);
            let by_motion = lift.tr_mul(&by_entries);
            let mut residual = Residual {
                value: value - by_motion.dot(&offset),
                by_state: motion.tr_mul(&by_motion),
                variance: update.variance * slope * (FULL_WEIGHT / weight).max(1.0),
            };
            if let Some(noise) = self.noise_of(slot, &pair) {
                let share = by_reference.dot(&noise.gain);
                let known = Matrix2::identity() * update.variance - noise.own;
                residual.value -= share * noise.mean;
                residual.by_state -= noise.loading.fixed_resize(0.0) * share;
                residual.variance -= by_reference.dot(&(known * by_reference));
            }
            let gain = by_current * (update.variance / residual.variance);
            self.rows.push(Row { slot, sighting: pair.current, residual, gain });
        }
    }

    /// Slots change hands, so the sighting itself must match.
    fn noise_of(&self, slot: usize, pair: &Match) -> Option<&Noise> {
        self.noises.get(slot)?.as_ref().filter(|noise| noise.sighting == pair.reference)
    }
}

/// Empties `list`. If it must grow to hold `count`, it takes room for tracks that come and go.
fn empty_for<T>(list: &mut Vec<T>, count: usize) {
    list.clear();
    if list.capacity() < count {
        list.reserve(3 * count);
    }
}

/// Orthonormal directions that span the rows of `motion`, and then most of `gram`. Any choice is
/// sound, as what is dropped joins each sighting's own variance.
fn directions_to_keep(
    motion: &SMatrix<f64, 5, SHARED>,
    mut gram: SMatrix<f64, SHARED, SHARED>,
) -> SMatrix<f64, SHARED, KEPT> {
    let mut kept = SMatrix::<f64, SHARED, KEPT>::zeros();
    for index in 0..KEPT {
        let wanted = match index {
            0..5 => motion.row(index).transpose(),
            _ => gram * gram.column(gram.diagonal().imax()),
        };
        // Once is not enough when little of the vector is new.
        let rest = |vector: SVector<f64, SHARED>| vector - kept * kept.tr_mul(&vector);
        let Some(direction) = rest(rest(wanted)).try_normalize(1e-12 * wanted.norm()) else {
            continue;
        };
        kept.set_column(index, &direction);
        gram -= direction * direction.tr_mul(&gram);
        gram -= gram * direction * direction.transpose();
    }
    kept
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::super::fixture::TurningCloud;
    use super::*;
    use crate::essential::pairs::Pairs;

    const POINTS: usize = 12;
    const SIZE: usize = 5 + 2 * POINTS;

    /// The paper's filter, (45) to (55), on the error from the true motion and on `z`.
    struct Dense {
        state: DVector<f64>,
        covariance: DMatrix<f64>,
    }

    impl Dense {
        /// Corrects and predicts. Gives the corrected motion and its covariance.
        fn step(
            &mut self,
            cloud: &TurningCloud,
            pairs: &Pairs,
            walk: f64,
        ) -> (Vector5<f64>, Matrix5<f64>) {
            let variance = cloud.sigma.powi(2);
            let (mut h, mut c) = (DVector::zeros(POINTS), DMatrix::zeros(POINTS, SIZE));
            let mut d = DMatrix::zeros(POINTS, SIZE);
            for (i, pair, _) in pairs.iter() {
                let row = Constraint::new(&cloud.motion.matrix(), &pair);
                h[i] = row.value;
                c.view_mut((i, 0), (1, 5)).copy_from(&row.by_entries.tr_mul(&lift(&cloud.motion)));
                c.view_mut((i, 5 + 2 * i), (1, 2)).copy_from(&-row.by_reference.transpose());
                d.view_mut((i, 5 + 2 * i), (1, 2)).copy_from(&row.by_current.transpose());
            }
            let r = &d * d.transpose() * variance;
            let lambda = &c * &self.covariance * c.transpose() + &r;
            let gain = &self.covariance * c.transpose() * lambda.try_inverse().unwrap();
            let state = &self.state - &gain * (&h + &c * &self.state);
            let covariance = &self.covariance - gain * &c * &self.covariance;

            let k = d.transpose() * variance * r.clone().try_inverse().unwrap();
            let diagonal = |motion, noise| {
                DMatrix::from_diagonal(&DVector::from_fn(
                    SIZE,
                    |i, _| if i < 5 { motion } else { noise },
                ))
            };
            let f = diagonal(1.0, 0.0) + &k * c;
            self.state = &f * &state + &k * h;
            self.covariance = &f * &covariance * f.transpose() + diagonal(walk, variance)
                - &k * r * k.transpose();
            (state.fixed_rows::<5>(0).into(), covariance.fixed_view::<5, 5>(0, 0).into())
        }
    }

    #[test]
    fn it_agrees_with_the_papers_dense_filter() {
        // Without a walk nothing is dropped, and only the chart's curvature is left.
        for (walk, tolerance) in [(0.0, 0.01), (1e-12, 0.2), (1e-9, 0.2), (1e-6, 0.2)] {
            let mut cloud = TurningCloud::new(POINTS, 1e-5, 7);
            let mut belief = Belief::new(cloud.motion, Matrix5::identity() * 1e-6);
            let prior = |i, _| if i < 5 { 1e-6 + walk } else { cloud.sigma.powi(2) };
            let covariance = DMatrix::from_diagonal(&DVector::from_fn(SIZE, prior));
            let mut dense = Dense { state: DVector::zeros(SIZE), covariance };
            let mut scheme = Correlated::default();
            scheme.restart(&belief);
            for frame in 0..30 {
                let pairs = cloud.next_pairs();
                belief =
                    cloud.correct(&mut scheme, &belief, Vector5::repeat(walk), &pairs).unwrap();
                let (state, covariance) = dense.step(&cloud, &pairs, walk);
                let information = covariance.try_inverse().unwrap();
                let gap = cloud.motion.coordinates_of(belief.state()) - state;
                let sigmas = (gap.dot(&(information * gap)) / 5.0).sqrt();
                let ratio = (information * belief.covariance()).trace() / 5.0;
                assert!(
                    sigmas < tolerance && (ratio - 1.0).abs() < tolerance,
                    "walk {walk}, frame {frame}: {sigmas} sigmas apart, variance ratio {ratio}"
                );
            }
        }
    }
}
