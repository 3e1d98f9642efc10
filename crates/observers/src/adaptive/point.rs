//! One point's observer.

use dynvis_estimator::PointStatus;
use dynvis_geometry::{NormalisedPoint, Pose};
use nalgebra::{Matrix3, Vector3};

use super::law::Law;
use super::problems::across;
use crate::excitation::Excitation;

/// A depth has settled when the unexplained parallax is under this share of the explained.
const SETTLED_SHARE: f64 = 0.1;
/// The most that one step may multiply the information by, as a wild estimate would go on to
/// lock itself in.
const MAX_GROWTH: f64 = 2.0;

/// `current_from_previous`, as a matrix.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    rotation: Matrix3<f64>,
    translation: Vector3<f64>,
}

impl Step {
    pub fn new(current_from_previous: &Pose) -> Self {
        Self {
            rotation: current_from_previous.rotation.to_rotation_matrix().into(),
            translation: current_from_previous.translation.vector,
        }
    }
}

/// The share of a point's sums that one interval keeps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fade {
    pub gain: f64,
    pub status: f64,
}

/// Equation (13).
#[inline]
pub(super) fn bearing(point: NormalisedPoint) -> Vector3<f64> {
    let ray = Vector3::new(point.x, point.y, 1.0);
    ray * ray.norm().recip()
}

/// When a point's last sighting was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sighted {
    /// In the frame now being taken, for the first time.
    JustNow,
    LastFrame,
    /// This many frames before the last.
    Earlier(u32),
}

/// The point is at `ray / inverse_range + baseline`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    /// The bearing last measured, turned to the current camera's axes.
    pub ray: Vector3<f64>,
    /// Where the camera was then.
    baseline: Vector3<f64>,
    /// `γ̂` then.
    pub inverse_range: f64,
    /// `ẑ − z`.
    pub error: Vector3<f64>,
    /// The faded sum of `|Φ|²`.
    pub information: f64,
    /// The faded sums of `Φ` and of the mismatch left over. As vectors, their jitter cancels.
    travel: Vector3<f64>,
    misfit: Vector3<f64>,
    /// The faded peak of `|travel|²`.
    reach: f64,
    pub excitation: Excitation,
    pub status: PointStatus,
    pub sighted: Sighted,
}

/// A sighting against the exact solution of (15) since the last one.
pub(super) struct Comparison {
    pub ray: Vector3<f64>,
    /// `γ̂` now.
    pub inverse_range: f64,
    /// The range now over the range then, squared.
    stretch: f64,
    /// `Φ`. The mismatch is exactly linear in `γ̂`, however long the step.
    pub regressor: Vector3<f64>,
    pub mismatch: Vector3<f64>,
}

impl Point {
    #[inline]
    pub fn new(ray: Vector3<f64>, inverse_range: f64, information: f64) -> Self {
        Self {
            ray,
            baseline: Vector3::zeros(),
            inverse_range,
            error: Vector3::zeros(),
            information,
            travel: Vector3::zeros(),
            misfit: Vector3::zeros(),
            reach: 0.0,
            excitation: Excitation::default(),
            status: PointStatus::Unobservable,
            sighted: Sighted::JustNow,
        }
    }

    #[inline]
    pub fn depth(&self) -> Option<f64> {
        (self.inverse_range > 0.0).then(|| self.ray.z / self.inverse_range + self.baseline.z)
    }

    /// Takes the mirror image that a reversed linear velocity gives.
    pub fn reverse(&mut self) {
        self.inverse_range = -self.inverse_range;
        self.baseline = -self.baseline;
        self.travel = -self.travel;
    }

    /// Follows the camera through a frame that gave no usable sighting.
    #[inline]
    pub fn miss(&mut self, step: &Step, fade: Fade) {
        self.ray = step.rotation * self.ray;
        self.baseline = step.rotation * self.baseline + step.translation;
        self.information *= fade.gain;
        self.sighted = match self.sighted {
            Sighted::Earlier(missed) => Sighted::Earlier(missed.saturating_add(1)),
            _ => Sighted::Earlier(1),
        };
    }

    #[inline]
    pub fn compare(&self, step: &Step, bearing: &Vector3<f64>) -> Comparison {
        let ray = step.rotation * self.ray;
        let (baseline, weight) = match self.sighted {
            // The twist's errors have piled up meanwhile, like a random walk.
            Sighted::Earlier(missed) => {
                let baseline = step.rotation * self.baseline + step.translation;
                (baseline, (f64::from(missed) + 1.0).sqrt().recip())
            }
            _ => (step.translation, 1.0),
        };
        let stretch = (ray + baseline * self.inverse_range).norm_squared().max(f64::EPSILON);
        let inverse_range = self.inverse_range / stretch.sqrt();
        let regressor = across(&ray, &baseline) * weight;
        let mismatch = regressor * inverse_range - across(&ray, bearing) * weight;
        Comparison { ray, inverse_range, stretch, regressor, mismatch }
    }

    /// Moves on to a sighting without learning from it.
    #[inline]
    pub fn follow(&mut self, bearing: &Vector3<f64>, seen: &Comparison) {
        self.ray = *bearing;
        self.baseline = Vector3::zeros();
        self.inverse_range = seen.inverse_range;
        // An error in γ grows as γ², as in the Lyapunov function (29).
        self.information *= (seen.stretch * seen.stretch).min(MAX_GROWTH);
        self.sighted = Sighted::LastFrame;
    }

    /// Corrects the point after [`follow`](Self::follow), and gives the mismatch that is left.
    #[inline]
    pub fn correct(&mut self, seen: &Comparison, law: &Law, gain: f64, fade: Fade) -> Vector3<f64> {
        let free_error = law.free_error(&self.error, &seen.mismatch);
        let change = -gain * seen.regressor.dot(&free_error);
        let explained = seen.regressor * change;
        self.inverse_range += change;
        self.error = law.next_error(&self.error, &free_error, &explained);
        self.information = fade.gain * self.information + seen.regressor.norm_squared();
        let left = seen.mismatch + explained;
        self.misfit = self.misfit * fade.status + left;
        self.travel = self.travel * fade.status + seen.regressor;
        self.reach = self.travel.norm_squared().max(self.reach * fade.status);
        left
    }

    /// Whether the parallax stands well clear of both the misfit and a sighting's `variance`.
    #[inline]
    pub fn is_settled(&self, variance: f64) -> bool {
        let explained = self.reach * (SETTLED_SHARE * self.inverse_range).powi(2);
        self.inverse_range > 0.0 && self.misfit.norm_squared() + 2.0 * variance < explained
    }
}
