//! An object's points in units of its range, and the one shift that they all make in a step.
//!
//! With the camera's rotation taken out, a point at distance `r` whose bearing changes by `δ` about the
//! middle bearing `m` obeys `δ (r + r′) / 2 = (I − m mᵀ) T` exactly, where `T` is the shift. Unlike either
//! end, `m` shares no noise with `δ`, so a small object does not seem to shrink or grow.
//!
//! A robust fit gives `T` and corrects each point's distance. A track that keeps missing the fit is
//! an outlier. An object's turning passes for depth, so its shape is learnt only from clear
//! parallax.

use dynvis_estimator::{ObjectId, TrackId};
use nalgebra::{Matrix3, Matrix4, Vector3, Vector4};

use super::ego::weight;

/// The degrees of freedom of the residuals' Student distribution.
const TAILS: f64 = 3.0;
const ITERATIONS: usize = 5;
/// The stated noise counts as this many residuals.
const STATED_NOISE: f64 = 6.0;
/// So many of an object's tracks count as half, as neighbours slide alike.
const ALIKE: f64 = 30.0;
/// Five sigmas, squared.
const OUTLIER: f64 = 25.0;
/// Seconds over which a track's outliers are counted.
const MISFIT_MEMORY: f64 = 0.3;
/// An object turns at about this rate in rad/s, for a second at a time. That passes for parallax.
const TURNING: [f64; 2] = [0.1, 1.0];

/// One track on an object.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Member {
    pub id: TrackId,
    /// In metres, if one is given for this sighting.
    pub first_range: Option<f64>,
    /// None until it has joined.
    pub object: Option<ObjectId>,
    pub bearing: Vector3<f64>,
    /// Its distance over the object's range, and the variance of that.
    pub distance: f64,
    pub variance: f64,
    /// Its bearing in this frame.
    pub sighting: Option<Vector3<f64>>,
    /// Whether `bearing` was seen in the last frame, and so pairs with a sighting.
    pub is_paired: bool,
    pub is_outlier: bool,
    /// The recent share of its sightings that were outliers.
    misfit: f64,
}

/// A member's change of bearing, and the flow that a shift would give it.
struct Residual {
    middle: Vector3<f64>,
    /// The mean of the distances at the step's two ends.
    distance: f64,
    change: Vector3<f64>,
    flow: Vector3<f64>,
}

impl Residual {
    fn error(&self) -> Vector3<f64> {
        self.change - self.flow
    }

    /// The inverse of the covariance, times the `noise`, for a distance with `variance`.
    fn whitening(&self, variance: f64, noise: f64) -> Matrix3<f64> {
        let along = self.flow * (variance.sqrt() / self.distance);
        Matrix3::identity()
            - self.middle * self.middle.transpose()
            - along * along.transpose() / (noise + along.norm_squared())
    }
}

impl Member {
    pub fn new(id: TrackId) -> Self {
        Self { id, ..Self::default() }
    }

    pub fn position(&self) -> Vector3<f64> {
        self.bearing * self.distance
    }

    /// Whether it keeps moving unlike the rest, as when a label covers two objects.
    pub fn strays(&self) -> bool {
        self.misfit > 0.5
    }

    /// Starts it on `object` if it is seen, on its `surface` give or take `depth`.
    pub fn join(&mut self, object: ObjectId, surface: &Surface, depth: f64) {
        let Some(bearing) = self.sighting else { return };
        (self.object, self.bearing, self.is_paired) = (Some(object), bearing, true);
        (self.distance, self.variance, self.misfit, self.is_outlier) =
            (surface.distance(&bearing, depth), depth * depth, 0.0, false);
    }

    fn residual(&self, shift: &Vector3<f64>) -> Option<Residual> {
        let seen = self.sighting.filter(|_| self.is_paired)?;
        let middle = (self.bearing + seen).try_normalize(1.0)?;
        let ahead = middle.dot(shift);
        let distance = (self.distance + 0.5 * ahead).max(0.5 * self.distance);
        Some(Residual {
            middle,
            distance,
            change: seen - self.bearing,
            flow: (shift - middle * ahead) / distance,
        })
    }

    /// Moves it by the `fit`, and corrects its distance. `depth` is the object's, over its range.
    pub fn advance(&mut self, fit: &Fit, depth: f64, seconds: f64) {
        let mut correction = 0.0;
        self.is_outlier = false;
        if let Some(residual) = self.residual(&fit.shift) {
            let error = residual.error();
            let squared =
                error.dot(&(residual.whitening(self.variance, fit.noise) * error)) / fit.noise;
            self.is_outlier = squared > OUTLIER;
            self.misfit +=
                (f64::from(self.is_outlier) - self.misfit) * weight(seconds, MISFIT_MEMORY);
            let turning = (TURNING[0] * depth).powi(2) * TURNING[1] * seconds;
            let noise = fit.noise * ((TAILS + squared) / (TAILS + 2.0)).max(1.0) + turning;
            let slope = -residual.flow / residual.distance;
            let share = noise / (noise + self.variance * slope.norm_squared());
            self.variance *= share;
            correction = (self.variance * slope.dot(&error) / noise)
                .clamp(-0.3 * self.distance, 0.3 * self.distance);
        }
        let moved = self.bearing * (self.distance + correction) + fit.shift;
        self.distance = moved.norm().max(0.1 * self.distance);
        self.bearing = self.sighting.or(moved.try_normalize(0.0)).unwrap_or(self.bearing);
        self.is_paired = self.sighting.is_some();
    }
}

/// The plane that best fits an object's points. New tracks appear beside the old, as along a car's side.
pub(super) struct Surface {
    middle: Vector3<f64>,
    distance: f64,
    /// Of the distance, by the bearing.
    slope: Vector3<f64>,
}

impl Surface {
    /// Through `members`, whose mean bearing is about `middle` and whose distances spread by `depth`.
    pub fn through<'a>(
        members: impl Iterator<Item = &'a Member>,
        middle: &Vector3<f64>,
        depth: f64,
    ) -> Self {
        // One point's worth of belief that it faces the camera, at the object's range.
        let mut information =
            Matrix4::from_diagonal(&Vector4::new(1.0, 1.0, 1.0, 0.0)) * (depth * depth + 1e-12);
        information[(3, 3)] = 1.0;
        let mut pull = Vector4::zeros();
        for member in members {
            let row = (member.bearing - middle).push(1.0);
            information += row * row.transpose();
            pull += row * (member.distance - 1.0);
        }
        let plane = information.cholesky().map_or(Vector4::zeros(), |factor| factor.solve(&pull));
        Self { middle: *middle, distance: 1.0 + plane.w, slope: plane.xyz() }
    }

    fn distance(&self, bearing: &Vector3<f64>, depth: f64) -> f64 {
        (self.distance + self.slope.dot(&(bearing - self.middle)).clamp(-2.0 * depth, 2.0 * depth))
            .max(0.2)
    }
}

/// The shift that an object's points share, in units of its range before the step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub shift: Vector3<f64>,
    /// What the sightings alone say: the information matrix, and its product with the shift.
    pub information: Matrix3<f64>,
    pub pull: Vector3<f64>,
    /// The variance of a change of bearing along an axis.
    pub noise: f64,
}

impl Fit {
    /// Fits the `members`, from the shift `expected` with `covariance`. `stated` is the least noise.
    pub fn new<'a>(
        members: impl Iterator<Item = &'a Member> + Clone,
        expected: Vector3<f64>,
        covariance: &Matrix3<f64>,
        stated: f64,
    ) -> Self {
        let mut fit = Self {
            shift: expected,
            information: Matrix3::zeros(),
            pull: Vector3::zeros(),
            noise: stated,
        };
        // The first pass weighs against the prediction's error, so that a manoeuvre is not taken for outliers.
        let mut scale = stated + covariance.trace();
        for _ in 0..ITERATIONS {
            let (mut information, mut pull) = (Matrix3::zeros(), Vector3::zeros());
            let (mut count, mut squares) = (0.0, 0.0);
            for member in members.clone() {
                let Some(residual) = member.residual(&fit.shift) else { continue };
                let whitening = residual.whitening(member.variance, fit.noise);
                let square = residual.error().dot(&(whitening * residual.error()));
                let weight = (TAILS + 2.0) / (TAILS + square / scale);
                information += whitening * (weight / residual.distance.powi(2));
                pull += whitening * residual.change * (weight / residual.distance);
                (count, squares) = (count + 1.0, squares + weight * square);
            }
            let worth = (scale * (1.0 + count / ALIKE)).recip();
            (fit.information, fit.pull) = (information * worth, pull * worth);
            let Some(inverse) = (Matrix3::identity() + fit.information * covariance).try_inverse()
            else {
                break;
            };
            // What the fit takes out of the squares is no noise.
            let step = expected + covariance * inverse * (fit.pull - fit.information * expected)
                - fit.shift;
            let explained =
                step.dot(&((pull - information * fit.shift) * 2.0 - information * step));
            fit.shift += step;
            let freedom = (2.0 * count - 3.0).max(0.0);
            scale = (((squares - explained).max(0.0) + STATED_NOISE * stated)
                / (freedom + STATED_NOISE))
                .max(stated);
            fit.noise = scale;
        }
        fit
    }
}
