//! Appendix A.A and A.B: each sighting's noise `z` joins the state, as it enters the next pair too.
//!
//! The paper's covariance is dense. Here the errors of the motion and of every `z` are loadings on
//! a few shared unit Gaussians, plus a part of each `z`'s own, so a step is linear in the pairs.

use dynvis_geometry::{Match, NormalisedPoint};
use nalgebra::{Matrix2, Matrix5, SMatrix, SVector, Vector2, Vector5};

use super::constraint::{Constraint, lift};
use super::whiteness::{Distance, Whiteness};
use crate::essential::{Belief, Prediction, Scheme, Update};
use crate::implicit::{NormalEquations, Residual};

/// The shared Gaussians that are kept: five for the motion, and five for its past.
const KEPT: usize = 10;
/// With those of one frame's walk.
const SHARED: usize = KEPT + 5;
/// Pairs above this weight count in full. Lesser weights act as noise that no later pair cancels.
const FULL_WEIGHT: f64 = 0.25;
/// The white share is known to 0.03, and too high a one counts on errors cancelling that do not.
const MOST_WHITE: f64 = 0.9;

/// What is known of one sighting's noise: `z = gain (mean + loading · shared) + own`.
#[derive(Clone, Copy, Debug)]
struct Noise {
    sighting: NormalisedPoint,
    gain: Vector2<f64>,
    mean: f64,
    loading: SVector<f64, KEPT>,
    /// What has been learnt of the covariance of `own`: the prior's less its own.
    known: Matrix2<f64>,
    distance: Option<Distance>,
}

/// One pair's constraint on the shared Gaussians.
#[derive(Clone, Copy, Debug)]
struct Row {
    slot: usize,
    pair: Match,
    residual: Residual<SHARED>,
    /// From the residual to the new sighting's noise: `K` of (49), for the whole variance.
    gain: Vector2<f64>,
    /// For an inlier.
    distance: Option<Distance>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Correlated {
    /// The motion's loadings. `None` if its covariance could not be factored.
    motion: Option<SMatrix<f64, 5, KEPT>>,
    /// By slot.
    noises: Vec<Option<Noise>>,
    rows: Vec<Row>,
    whiteness: Whiteness,
    /// What the last update made of `rows`.
    solution: Option<Solution>,
}

#[derive(Clone, Debug)]
struct Solution {
    /// The mean of the shared Gaussians.
    shared: SVector<f64, SHARED>,
    /// Takes new unit Gaussians to the errors that remain in the old ones.
    root: SMatrix<f64, SHARED, SHARED>,
    /// The motion's loadings on the new ones.
    motion: SMatrix<f64, 5, SHARED>,
    /// The information that the rows gave.
    evidence: SMatrix<f64, SHARED, SHARED>,
}

impl Scheme for Correlated {
    /// Its corrections are about as large as it expects, whatever the walk, so a gain above one
    /// would keep the walk high. Below one it sinks until the corrections, or a manoeuvre, object.
    const WALK_GAINS: [f64; 2] = [0.8; 2];

    fn restart(&mut self, belief: &Belief) {
        self.motion = belief.covariance().cholesky().map(|root| root.l().fixed_resize(0.0));
        self.noises.clear();
    }

    fn update(&mut self, update: &Update) -> Option<Belief> {
        let Prediction { belief, stretch, walk } = update.prediction;
        let stretch = Vector5::new(1.0, 1.0, *stretch, *stretch, *stretch);
        let mut motion =
            (Matrix5::from_diagonal(&stretch) * self.motion?).fixed_resize::<5, SHARED>(0.0);
        motion.fixed_columns_mut::<5>(KEPT).set_diagonal(&walk.map(f64::sqrt));
        self.linearise(update, &motion);

        let equations: NormalEquations<SHARED> = self.rows.iter().map(|row| row.residual).collect();
        let (evidence, identity) = (*equations.information(), SMatrix::identity());
        let factor = (evidence + identity).cholesky()?;
        let shared = -factor.solve(equations.gradient());
        let root = factor.l_dirty().tr_solve_lower_triangular(&identity)?;
        if !shared.iter().chain(&root).all(|value| value.is_finite()) {
            return None;
        }
        let (state, motion) = (belief.state().moved(&(motion * shared)), motion * root);
        self.solution = Some(Solution { shared, root, motion, evidence });
        Some(Belief::new(state, motion * motion.transpose()))
    }

    fn accept(&mut self) {
        let Some(Solution { shared, root, motion, evidence }) = self.solution.take() else {
            return;
        };
        let directions = directions_to_keep(&motion, root.tr_mul(&(evidence * root)));
        let kept = root * directions;
        for row in &self.rows {
            let before = self.noise_of(row.slot, &row.pair).and_then(|noise| noise.distance);
            before.zip(row.distance).inspect(|(before, now)| self.whiteness.add(before, now));
        }
        let slots = self.rows.iter().map(|row| row.slot + 1).max().unwrap_or(0);
        empty_for(&mut self.noises, slots);
        self.noises.resize(slots, None);
        for &Row { slot, pair, residual, gain, distance } in &self.rows {
            let loading = kept.tr_mul(&residual.by_state);
            let dropped = root.tr_mul(&residual.by_state).norm_squared() - loading.norm_squared();
            let known = gain * gain.transpose() * (residual.variance - dropped.max(0.0));
            let mean = residual.value + residual.by_state.dot(&shared);
            self.noises[slot] =
                Some(Noise { sighting: pair.current, gain, mean, loading, known, distance });
        }
        self.motion = Some(motion * directions);
    }
}

impl Correlated {
    /// The last line of (44).
    fn linearise(&mut self, update: &Update, motion: &SMatrix<f64, 5, SHARED>) {
        let (matrix, lift) = (update.about.matrix(), lift(update.about));
        let offset = update.prediction.belief.state().coordinates_of(update.about);
        let share = if update.published { 1.0 } else { self.whiteness.share().min(MOST_WHITE) };
        let white = share * update.variance;
        empty_for(&mut self.rows, update.pairs.len());
        for (slot, pair, weight) in update.pairs.iter().filter(|pair| pair.2 > 1e-9) {
            let Constraint { value, by_entries, by_reference, by_current, slope } =
                Constraint::of(update, &matrix, &pair);
            let by_motion = lift.tr_mul(&by_entries);
            let mut residual = Residual {
                value: value - by_motion.dot(&offset),
                by_state: motion.tr_mul(&by_motion),
                variance: update.variance * slope * (FULL_WEIGHT / weight).max(1.0),
            };
            if let Some(noise) = self.noise_of(slot, &pair) {
                let share = by_reference.dot(&noise.gain);
                residual.value -= share * noise.mean;
                residual.by_state -= noise.loading.fixed_resize(0.0) * share;
                // The noise level may have fallen since that was learnt.
                let known = by_reference.dot(&(noise.known * by_reference));
                residual.variance -= known.min(white * by_reference.norm_squared());
            }
            let gain = by_current * (white / residual.variance);
            let length = slope.sqrt();
            let distance = (weight > FULL_WEIGHT).then(|| Distance {
                value: value / (length * update.variance.sqrt()),
                by_reference: by_reference / length,
                by_current: by_current / length,
            });
            self.rows.push(Row { slot, pair, residual, gain, distance });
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
                belief = cloud
                    .correct(&mut scheme, &belief, Vector5::repeat(walk), &pairs, true)
                    .unwrap();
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
