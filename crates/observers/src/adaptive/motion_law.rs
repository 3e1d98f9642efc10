//! The correction of the motion, which all points share.
//!
//! Each point's own correction is eliminated from the implicit step, which leaves seven equations
//! whatever the number of points.

use dynvis_geometry::{Pose, Twist};
use dynvis_lanes::{Kernel, Lanes, Pack, Quad, Triple};
use nalgebra::{Matrix1, Matrix3, Rotation3, SMatrix, SVector, Vector3, Vector6, stack};

use super::bank::ObserverBank;
use super::law::{Gains, Law};
use super::model::Prediction;
use super::point::{Step, across, bearing, flag_of};

/// With automatic gains, the rate per second at which one point alone corrects the motion.
const AUTOMATIC_RATE: f64 = 100.0;
/// With automatic gains, how often the step is linearised and its points are weighed.
const PASSES: usize = 4;
/// The seconds over which the gain of the shift forgets.
const SHIFT_MEMORY: f64 = 0.003;
/// A point has half weight at this many times the typical squared error.
const HALF_WEIGHT: f64 = 2.0;
/// The most that the velocity turns in one piece of an interval, in radians.
const MAX_TURN: f64 = 0.02;
const MAX_PIECES: f64 = 4096.0;

/// A twist, then a shift.
type Shared = SVector<f64, 7>;
type Square = SMatrix<f64, 7, 7>;

/// A change of the parameters that all points share.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Correction {
    pub twist: Twist,
    /// Added to every inverse range. That looks so like a turn that the points, each on its own,
    /// would take minutes to tell the two apart.
    pub shift: f64,
}

impl From<Shared> for Correction {
    fn from(change: Shared) -> Self {
        Self { twist: Twist::from_vector(&change.fixed_rows::<6>(0).into()), shift: change[6] }
    }
}

/// The motion over one interval, in which the linear velocity turns at a constant rate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Path {
    /// At the end of the interval.
    pub twist: Twist,
    pub turn: Vector3<f64>,
    pub seconds: f64,
    /// What the rest of the user's model adds to the displacement.
    pub bend: Option<Pose>,
}

impl Path {
    /// The path that ends as `prediction` does.
    pub fn modelled(prediction: &Prediction, turn: Vector3<f64>, seconds: f64) -> Self {
        let plain = Self { twist: prediction.twist, turn, seconds, bend: None };
        let bend = prediction.current_from_previous * plain.current_from_previous().inverse();
        Self { bend: Some(bend), ..plain }
    }

    pub fn current_from_previous(&self) -> Pose {
        let pieces = (self.turn.norm() * self.seconds / MAX_TURN).ceil().clamp(1.0, MAX_PIECES);
        let length = self.seconds / pieces;
        (0..pieces as usize).fold(self.bend.unwrap_or_default(), |later, piece| {
            let back = Rotation3::new(self.turn * (-length * (piece as f64 + 0.5)));
            later * Twist::new(back * self.twist.linear, self.twist.angular).exp(-length)
        })
    }

    /// The constant twist with the same displacement.
    pub fn mean_twist(&self) -> Twist {
        if (self.turn == Vector3::zeros() && self.bend.is_none()) || self.seconds == 0.0 {
            return self.twist;
        }
        Twist::log(&self.current_from_previous(), -self.seconds)
    }

    #[must_use]
    pub fn corrected(&self, change: Twist) -> Self {
        Self { twist: self.twist + change, ..*self }
    }
}

pub(super) struct MotionLaw<'a> {
    pub law: &'a Law,
    /// One for each unmeasured component of the twist, linear then angular, and else zero.
    pub unknown: Vector6<f64>,
    /// The inverse range that turns a linear velocity into `β`.
    pub unit: f64,
    /// The block and lane of the only point that corrects the motion, as in the paper's first system.
    pub first: Option<(usize, usize)>,
}

impl MotionLaw<'_> {
    /// What the interval tells of the motion, or `None` if no point tells anything.
    pub fn correction(&self, bank: &ObserverBank, predicted: &Path) -> Option<Correction> {
        let automatic = bank.gains == Gains::Automatic;
        let (p, passes) = match bank.gains {
            Gains::Automatic => (AUTOMATIC_RATE * bank.gains.decay(), PASSES),
            Gains::Fixed { p, .. } => (p, 1),
        };
        let inertia = Twist::new(Vector3::repeat(self.unit * self.unit), Vector3::repeat(1.0));
        let mut inertia = (inertia.to_vector() / p).push(0.0);
        let shifts = automatic && self.unknown[3] > 0.0 && bank.monitor.is_translating();
        // The sums are in the current camera's axes, but a change acts all through the interval.
        let halfway = |rate: Vector3<f64>| Rotation3::new(rate * (-0.5 * predicted.seconds));
        let turned = halfway(predicted.twist.angular);
        let [linear, angular] = [turned * halfway(predicted.turn), turned].map(Matrix3::from);
        let effect = stack![linear, 0, 0; 0, angular, 0; 0, 0, Matrix1::identity()]
            * Square::from_diagonal(&self.unknown.push(f64::from(shifts)));
        let (mut change, mut spread) = (Shared::zeros(), f64::INFINITY);
        for _ in 0..passes {
            let so_far = Correction::from(change);
            let path = predicted.corrected(so_far.twist * self.law.weight);
            let sums = SumPoints { motion: self, bank, path, shift: so_far.shift, spread };
            let sums = bank.instructions.run(sums)?;
            let information = sums.excitation * SHIFT_MEMORY / predicted.seconds;
            inertia[6] = self.law.inertia(information).max(f64::MIN_POSITIVE);
            let system = Square::from_diagonal(&inertia) + effect.tr_mul(&sums.curvature) * effect;
            let slope = inertia.component_mul(&change) + effect.tr_mul(&sums.slope);
            change -= system.cholesky()?.solve(&slope);
            spread = sums.spread;
        }
        change.iter().all(|value| value.is_finite()).then(|| change.into())
    }
}

/// Sums what each point's error says of the seven parameters.
struct SumPoints<'a> {
    motion: &'a MotionLaw<'a>,
    bank: &'a ObserverBank,
    path: Path,
    shift: f64,
    /// The typical squared error.
    spread: f64,
}

impl Kernel<Quad> for SumPoints<'_> {
    type Output = Option<Sums>;

    #[inline(always)]
    fn run<R: Lanes<Quad>>(self, zero: R) -> Option<Sums> {
        let Self { motion: &MotionLaw { law, first, .. }, bank, path, shift, spread } = self;
        let step = Step::new(&path.current_from_previous());
        let floor = bank.variance * law.response.powi(2);
        let axes = Triple::columns(zero, &Matrix3::from_diagonal_element(path.seconds));
        let (mut curvature, mut slope) = ([[zero; 7]; 7], [zero; 7]);
        let (mut excitations, mut count, mut log_sum) = (zero, zero, 0.0);
        for (index, (points, sightings)) in
            bank.points.iter().zip(&bank.slots.sightings).enumerate()
        {
            let sighting = sightings.load(zero);
            let chosen =
                if first.is_some() { flag_of(zero, first, index) } else { sighting.present };
            let counts = (zero.load(&points.missed) + sighting.is_new).choose(zero, chosen);
            if !counts.any() {
                continue;
            }
            let seen = points.compare(&step, bearing(sighting.point), zero.splat(shift));
            let mut columns = [seen.regressor; 7];
            for axis in 0..3 {
                columns[axis] = across(seen.ray, axes[axis]) * -seen.inverse_range;
                columns[3 + axis] = seen.ray.cross(axes[axis]);
            }
            // The point's own correction takes up this much of any error along its regressor.
            let excitation = seen.regressor.norm_squared();
            let gain = law.gain(zero.load(&points.information), excitation);
            let absorbed = gain * if first.is_some() { 0.0 } else { law.response };
            let free_error = law.free_error(Triple::load(zero, &points.error), seen.mismatch);
            let error =
                free_error.add_product(seen.regressor, -absorbed * seen.regressor.dot(free_error));
            let weight = counts / (error.norm_squared() * (HALF_WEIGHT * spread).recip() + 1.0);
            for row in 0..7 {
                let along = columns[row].dot(seen.regressor);
                let left = columns[row].add_product(seen.regressor, -absorbed * along) * weight;
                for column in 0..row + 1 {
                    curvature[row][column] = curvature[row][column] + left.dot(columns[column]);
                }
                slope[row] = slope[row].add_product(columns[row].dot(error), weight);
            }
            let Quad([a, b, c, d]) =
                counts.choose(error.norm_squared() + floor, zero + 1.0).store();
            log_sum += ((a * b) * (c * d)).max(f64::MIN_POSITIVE).ln();
            (excitations, count) = (excitations.add_product(counts, excitation), count + counts);
        }
        let count = count.store().sum();
        let entry = |i: usize, j: usize| curvature[i.max(j)][i.min(j)].store().sum() * law.response;
        (count > 0.0).then(|| Sums {
            curvature: Square::from_fn(entry),
            slope: Shared::from_fn(|row, _| slope[row].store().sum()),
            excitation: excitations.store().sum(),
            spread: (log_sum / count).exp(),
        })
    }
}

struct Sums {
    curvature: Square,
    slope: Shared,
    /// The sum of `|Φ|²`.
    excitation: f64,
    /// The geometric mean of the squared errors.
    spread: f64,
}
