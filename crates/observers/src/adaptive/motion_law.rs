//! The correction of the motion, which all points share.
//!
//! Each point's own correction is eliminated from the implicit step, which leaves seven equations
//! whatever the number of points.

use dynvis_estimator::Frame;
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Matrix1, Matrix3, Rotation3, SMatrix, SVector, Vector3, Vector6, stack};

use super::law::{Gains, Law};
use super::point::{Sighted, Step, bearing};
use super::problems::across_matrix;
use super::scene::Scene;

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
}

impl Path {
    pub fn current_from_previous(&self) -> Pose {
        let pieces = (self.turn.norm() * self.seconds / MAX_TURN).ceil().clamp(1.0, MAX_PIECES);
        let length = self.seconds / pieces;
        (0..pieces as usize).fold(Pose::identity(), |later, piece| {
            let back = Rotation3::new(self.turn * (-length * (piece as f64 + 0.5)));
            later * Twist::new(back * self.twist.linear, self.twist.angular).exp(-length)
        })
    }

    /// The constant twist with the same displacement.
    pub fn mean_twist(&self) -> Twist {
        if self.turn == Vector3::zeros() || self.seconds == 0.0 {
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
    /// The slot of the only point that corrects the motion, as in the paper's first system.
    pub first: Option<usize>,
}

impl MotionLaw<'_> {
    /// What the interval tells of the motion, or `None` if no point tells anything.
    pub fn correction(&self, scene: &Scene, frame: &Frame, predicted: &Path) -> Option<Correction> {
        let automatic = scene.gains == Gains::Automatic;
        let (p, passes) = match scene.gains {
            Gains::Automatic => (AUTOMATIC_RATE * scene.gains.decay(), PASSES),
            Gains::Fixed { p, .. } => (p, 1),
        };
        let inertia = Twist::new(Vector3::repeat(self.unit * self.unit), Vector3::repeat(1.0));
        let mut inertia = (inertia.to_vector() / p).push(0.0);
        let shifts = automatic && self.unknown[3] > 0.0 && scene.monitor.is_translating();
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
            let sums = self.sum_points(scene, frame, (&path, so_far.shift), spread)?;
            let information = sums.excitation * SHIFT_MEMORY / predicted.seconds;
            inertia[6] = self.law.inertia(information).max(f64::MIN_POSITIVE);
            let system = Square::from_diagonal(&inertia) + effect.tr_mul(&sums.curvature) * effect;
            let slope = inertia.component_mul(&change) + effect.tr_mul(&sums.slope);
            change -= system.cholesky()?.solve(&slope);
            spread = sums.spread;
        }
        change.iter().all(|value| value.is_finite()).then(|| change.into())
    }

    fn sum_points(
        &self,
        scene: &Scene,
        frame: &Frame,
        (path, shift): (&Path, f64),
        spread: f64,
    ) -> Option<Sums> {
        let step = Step::new(&path.current_from_previous());
        let floor = scene.variance * self.law.response.powi(2);
        let (mut curvature, mut slope) = (Square::zeros(), Shared::zeros());
        let (mut excitation, mut log_sum, mut count) = (0.0, 0.0, 0.0);
        for (&slot, observation) in scene.tracks.slots().iter().zip(frame.observations()) {
            let mut point = scene.tracks.states()[slot];
            point.inverse_range += shift;
            if point.sighted != Sighted::LastFrame || self.first.is_some_and(|first| first != slot)
            {
                continue;
            }
            let seen = point.compare(&step, &bearing(observation.point));
            let linear = across_matrix(&seen.ray) * (-seen.inverse_range * path.seconds);
            let shared = stack![linear, seen.ray.cross_matrix() * path.seconds, seen.regressor];
            // The point's own correction takes up this much of any error along its regressor.
            let absorbed = match self.first {
                Some(_) => 0.0,
                None => self.law.response * self.law.gain(point.information, &seen.regressor),
            };
            let free_error = self.law.free_error(&point.error, &seen.mismatch);
            let error = free_error - seen.regressor * (absorbed * seen.regressor.dot(&free_error));
            let along = shared.tr_mul(&seen.regressor);
            let weight = (1.0 + error.norm_squared() / (HALF_WEIGHT * spread)).recip();
            curvature += (shared.tr_mul(&shared) - along * along.transpose() * absorbed)
                * (weight * self.law.response);
            slope += shared.tr_mul(&error) * weight;
            excitation += seen.regressor.norm_squared();
            log_sum += (error.norm_squared() + floor).ln();
            count += 1.0;
        }
        (count > 0.0).then(|| Sums {
            curvature,
            slope,
            excitation,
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
