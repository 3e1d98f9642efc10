//! One robust update of the implicit filter, and what it says of the translation.

use dynvis_geometry::Essential;
use dynvis_lanes::Real;
use nalgebra::{Matrix3, Matrix5, UnitQuaternion, Vector3, Vector5};

use super::pairs::{Gate, Pairs, Sums};
use super::{Belief, Prediction, Scheme, Update};
use crate::implicit::{Factor, NormalEquations};

/// A residual of this many sigmas, squared, has no weight.
const LIMIT: f64 = 20.0;
/// The weighted mean square of a Gaussian residual is this share of its variance.
const KEPT_VARIANCE: f64 = 0.81;
/// The noise learnt so far counts as this many residuals of the present frame.
const NOISE_MEMORY: f64 = 10.0;
/// A pair whose track is not steady has half its weight at this many times the mean parallax.
const REACH: f64 = 2.5;
/// The same, once this share of the tracks is steady and so needs no reach.
const SHORT_REACH: f64 = 1.3;
const MANY_STEADY: f64 = 0.1;
const MAX_PASSES: usize = 12;
/// A step below this many standard deviations ends the iteration.
const TOLERANCE: f64 = 0.3;
/// The pairs that set the first gate.
const SAMPLE: usize = 24;

/// A corrected belief. The pairs hold its weights until they are fitted again.
#[derive(Clone, Debug)]
pub(super) struct Fit {
    pub belief: Belief,
    /// The variance of an image coordinate that the residuals show.
    pub variance: f64,
    /// The sum of the weights.
    pub weight: f64,
    /// The mean length of the parallax.
    pub parallax: f64,
}

/// What the pairs say of a fitted motion.
#[derive(Clone, Debug)]
pub(super) struct Verdict {
    /// The best motion of a camera that only turns, and its covariance.
    pub turn: Option<(UnitQuaternion<f64>, Matrix3<f64>)>,
    /// The variance that this leaves along the epipolar lines, over that of noise: near one
    /// without translation.
    pub relief: f64,
    /// The mean parallax in its own standard deviations: negative if the points are behind.
    pub in_front: f64,
    /// The soft count of the pairs that fit and lie in front, for `T` and for `−T`.
    pub support: [f64; 2],
}

impl Fit {
    /// Corrects `prior` in local coordinates. The gate starts as wide as the innovations, and
    /// closes on the noise.
    ///
    /// `variance` and `parallax` are those expected from earlier frames.
    pub fn new(prior: &Belief, pairs: &mut Pairs, variance: f64, parallax: f64) -> Option<Self> {
        let (mut fit, mut gate) = Self::open(prior, pairs, variance, parallax)?;
        let mut belief = prior.clone();
        let update = belief.update_iterated(MAX_PASSES, TOLERANCE, |motion| {
            let sums = fit.reweigh(pairs, motion, &mut gate, variance);
            NormalEquations::from_sums(sums.information / variance, sums.gradient / variance)
        });
        update.ok().map(|_| Self { belief, ..fit })
    }

    /// As [`new`](Self::new), with the update of `scheme` in each pass.
    pub fn by(
        scheme: &mut impl Scheme,
        prediction: &Prediction,
        pairs: &mut Pairs,
        variance: f64,
        parallax: f64,
    ) -> Option<Self> {
        let (mut fit, mut gate) = Self::open(&prediction.belief, pairs, variance, parallax)?;
        for _ in 0..MAX_PASSES {
            let about = &fit.belief.state().to_owned();
            fit.reweigh(pairs, about, &mut gate, variance);
            let update = Update { pairs, variance, prediction, about, published: false };
            fit.belief = scheme.update(&update)?;
            let step = about.coordinates_of(fit.belief.state());
            let moved = Factor::new(fit.belief.covariance()).map(|factor| factor.distance(&step));
            if moved.is_none_or(|moved| moved <= TOLERANCE * TOLERANCE) {
                break;
            }
        }
        Some(fit)
    }

    /// The fit before any pass, and a gate as wide as the innovations.
    #[inline]
    fn open(prior: &Belief, pairs: &Pairs, variance: f64, parallax: f64) -> Option<(Self, Gate)> {
        if pairs.len() == 0 {
            return None;
        }
        let [error, flow] = lower_fifths(prior.state(), pairs);
        let parallax = parallax.max(2.0 * flow);
        let spread = prior.covariance().diagonal();
        let expected = (spread[0] + spread[1]) * parallax * parallax + spread[2] + spread[3];
        let width =
            (9.0 * error * error).max(expected.min(parallax * parallax) / 4.0).max(variance);
        let fit = Self { belief: prior.clone(), variance, weight: 0.0, parallax };
        Some((fit, gate_for(pairs, width, parallax)))
    }

    /// Weighs the pairs at `motion`, notes the noise that they show, and closes the gate on it.
    #[inline]
    fn reweigh(
        &mut self,
        pairs: &mut Pairs,
        motion: &Essential,
        gate: &mut Gate,
        variance: f64,
    ) -> Sums<5> {
        let sums = pairs.linearise(motion, *gate);
        let information = sums.information + Matrix5::identity() * variance;
        let explained =
            Factor::new(&information).map_or(0.0, |factor| factor.distance(&sums.gradient));
        let squares = (sums.squares - explained).max(0.0) / KEPT_VARIANCE;
        let spare = (sums.weight - 5.0).max(0.0);
        self.variance = (squares + NOISE_MEMORY * variance) / (spare + NOISE_MEMORY);
        self.weight = sums.weight;
        self.parallax = sums.parallax / sums.weight.max(f64::MIN_POSITIVE);
        *gate = gate_for(pairs, self.variance.max(gate.limit / LIMIT / 16.0), self.parallax);
        sums
    }

    /// Gives the pairs this fit's weights again.
    pub fn weigh(&self, pairs: &mut Pairs) {
        pairs.linearise(self.belief.state(), gate_for(pairs, self.variance, self.parallax));
    }

    /// Judges the motion by the weights that the pairs hold, at a noise of `variance`.
    pub fn judge(&self, pairs: &Pairs, variance: f64) -> Verdict {
        let motion = self.belief.state();
        let (sums, votes) = pairs.survey(motion, variance);
        let turn = NormalEquations::from_sums(sums.information, sums.gradient).solve();
        let left = turn.map_or(0.0, |(step, _)| sums.squares + step.dot(&sums.gradient));
        let noise = 2.0 * variance;
        let by_rotation = Vector3::from(votes.along_by_rotation);
        let doubt =
            by_rotation.dot(&(self.belief.covariance().fixed_view::<3, 3>(2, 2) * by_rotation));
        Verdict {
            turn: turn.map(|(step, spread)| {
                (UnitQuaternion::new(step) * motion.rotation(), spread * noise)
            }),
            relief: left / (noise * (sums.weight - 1.5).max(1.0)) - KEPT_VARIANCE,
            in_front: votes.along / (doubt + noise * sums.weight.max(1.0)).sqrt(),
            support: votes.support,
        }
    }

    /// Takes the opposite translation, in the fit and in its verdict.
    pub fn reverse(&mut self, verdict: &mut Verdict) {
        let mut covariance = *self.belief.covariance();
        covariance.swap_rows(0, 1);
        covariance.swap_columns(0, 1);
        self.belief = Belief::new(self.belief.state().reversed(), covariance);
        verdict.in_front = -verdict.in_front;
        verdict.support.reverse();
    }
}

fn gate_for(pairs: &Pairs, variance: f64, parallax: f64) -> Gate {
    let reach = if pairs.steady_share() > MANY_STEADY { SHORT_REACH } else { REACH };
    Gate { limit: LIMIT * variance, reach: reach * (parallax + variance.sqrt()) }
}

/// A belief that says almost nothing.
pub(super) fn vague(motion: Essential) -> Belief {
    Belief::new(motion, Matrix5::from_diagonal(&Vector5::new(1.0, 1.0, 0.1, 0.1, 0.1)))
}

/// The epipolar error and the parallax that a fifth of a sample of pairs stay below. A median
/// would not do, as 30 % of false sightings spoil half of the pairs.
fn lower_fifths(motion: &Essential, pairs: &Pairs) -> [f64; 2] {
    let (rotation, direction) = (motion.rotation().to_rotation_matrix(), motion.direction());
    // The least few of each, in order.
    let mut least = [[f64::INFINITY; 2]; SAMPLE / 5 + 1];
    for pair in pairs.sample(SAMPLE) {
        let turned = rotation * pair.reference.at_depth(1.0).coords;
        let current = pair.current.at_depth(1.0).coords;
        let line = direction.cross(&turned);
        let error = current.dot(&line).powi(2) / (2.0 * line.xy().norm_squared() + 1e-30);
        let mut squares = [error, (current * turned.z - turned).norm_squared()];
        for kept in &mut least {
            for (kept, square) in kept.iter_mut().zip(&mut squares) {
                (*kept, *square) = (Real::min(*kept, *square), Real::max(*kept, *square));
            }
        }
    }
    least[pairs.len().min(SAMPLE) / 5].map(f64::sqrt)
}
