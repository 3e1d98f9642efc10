//! What two views alone say of the motion between them, whatever the observer believes.

use std::ops::AddAssign;

use dynvis_geometry::Pose;
use nalgebra::{Matrix3, Matrix5, Rotation3, Vector3, Vector5};

use super::problems::across_matrix;

/// Gauss-Newton steps from each start, at most.
const MAX_STEPS: usize = 20;
/// A fit has settled when a step gains less log-likelihood than this.
const SETTLED: f64 = 0.05;
/// Errors follow Student's law with so many degrees of freedom, as some tracks are wrong.
const FREEDOM: f64 = 3.0;

/// One track's unit bearings.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    pub reference: Vector3<f64>,
    pub current: Vector3<f64>,
}

/// `current_from_reference` up to scale, at a local minimum of the epipolar errors.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub rotation: Rotation3<f64>,
    /// The translation, of unit length.
    pub direction: Vector3<f64>,
    /// The negative log-likelihood.
    pub cost: f64,
    /// Of `direction`, in radians.
    pub sigma: f64,
}

impl Fit {
    /// The inverse range in the current view, with the translation as the unit of length, and the
    /// squared regressor that gave it.
    pub fn triangulate(&self, pair: &Pair) -> (f64, f64) {
        let ray = self.rotation * pair.reference;
        let regressor = ray.cross(&self.direction);
        let squared = regressor.norm_squared().max(f64::EPSILON);
        (ray.cross(&pair.current).dot(&regressor) / squared, squared)
    }
}

pub(super) struct TwoViews<'a> {
    pub pairs: &'a [Pair],
    /// Of the difference between two bearings, per axis.
    pub variance: f64,
}

impl TwoViews<'_> {
    /// The rotation that explains most with no translation, and its cost.
    pub fn pure_rotation(&self, mut rotation: Rotation3<f64>) -> (Rotation3<f64>, f64) {
        let mut cost = f64::INFINITY;
        for step in 0..MAX_STEPS {
            let (mut normal, mut slope, mut sum) = (Matrix3::zeros(), Vector3::zeros(), 0.0);
            for pair in self.pairs {
                let ray = rotation * pair.reference;
                let squared = (pair.current - ray).norm_squared();
                let weight = self.weight(squared);
                normal += across_matrix(&ray) * weight;
                slope += ray.cross(&pair.current) * weight;
                sum += self.cost(squared);
            }
            let gain = std::mem::replace(&mut cost, sum) - sum;
            match normal.cholesky().filter(|_| gain > SETTLED && step + 1 < MAX_STEPS) {
                Some(normal) => rotation = Rotation3::new(normal.solve(&slope)) * rotation,
                None => break,
            }
        }
        (rotation, cost)
    }

    /// The fits from `guess`, from a translation each way along each axis, and from the mirror image
    /// of the best of those.
    ///
    /// In a narrow view, a sideways motion looks like the opposite one past a scene whose relief
    /// is reversed. The two rotations lie on either side of the `pure` one.
    pub fn fits(&self, guess: &Pose, pure: Rotation3<f64>) -> [Fit; 8] {
        let direction = guess.translation.vector.try_normalize(0.0).unwrap_or(Vector3::z());
        let mut fits = [self.refine(guess.rotation.to_rotation_matrix(), direction); 8];
        for axis in 0..3 {
            fits[1 + axis] = self.refine(pure, Vector3::ith(axis, 1.0));
            fits[4 + axis] = self.refine(pure, Vector3::ith(axis, -1.0));
        }
        let Fit { rotation, direction, .. } = best_of(&fits);
        let axis = self.pairs.iter().map(|pair| pair.current).sum::<Vector3<f64>>().normalize();
        let mirrored = axis * (2.0 * axis.dot(&direction)) - direction;
        fits[7] = self.refine(pure * rotation.inverse() * pure, mirrored);
        fits
    }

    /// Gauss-Newton steps, which are halved where they overshoot.
    fn refine(&self, rotation: Rotation3<f64>, direction: Vector3<f64>) -> Fit {
        let mut fit = Fit { rotation, direction, cost: f64::INFINITY, sigma: f64::INFINITY };
        let (mut step, mut tangents) = (Vector5::<f64>::zeros(), [Vector3::zeros(); 2]);
        for _ in 0..MAX_STEPS {
            let rotation = Rotation3::new(step.xyz()) * fit.rotation;
            let direction =
                (fit.direction + tangents[0] * step[3] + tangents[1] * step[4]).normalize();
            let first = direction.cross(&Vector3::ith(direction.iamin(), 1.0)).normalize();
            let next_tangents = [first, direction.cross(&first)];
            let (cost, normal, slope) =
                self.normal_equations(&rotation, &direction, &next_tangents);
            if cost >= fit.cost {
                step *= 0.5;
                continue;
            }
            // A prior of one radian keeps the step short where the views tell nothing.
            let Some(normal) = (normal + Matrix5::identity()).cholesky() else { break };
            let covariance = normal.inverse();
            let sigma = (covariance[(3, 3)] + covariance[(4, 4)]).sqrt();
            (fit, tangents) = (Fit { rotation, direction, cost, sigma }, next_tangents);
            step = -covariance * slope;
            if -0.5 * step.dot(&slope) < SETTLED {
                break;
            }
        }
        fit
    }

    /// The cost, and its curvature and slope in a turn and along the direction's `tangents`.
    fn normal_equations(
        &self,
        rotation: &Rotation3<f64>,
        direction: &Vector3<f64>,
        tangents: &[Vector3<f64>; 2],
    ) -> (f64, Matrix5<f64>, Vector5<f64>) {
        let (mut cost, mut normal, mut slope) = (0.0, Matrix5::zeros(), Vector5::zeros());
        for pair in self.pairs {
            let ray = rotation * pair.reference;
            let parallax = ray.cross(&pair.current);
            if parallax.dot(&ray.cross(direction)) > 0.0 {
                let (error, row) = linearise(&ray, &pair.current, direction, tangents);
                let weighted = row * self.weight(error * error);
                cost += self.cost(error * error);
                normal += weighted * row.transpose();
                slope += weighted * error;
            } else {
                // A point behind the camera is at best at infinity, so all its parallax is error.
                // Without that, the fits of a narrow view slide from one relief into the other.
                let (weight, across) = (self.weight(parallax.norm_squared()), across_matrix(&ray));
                cost += self.cost(parallax.norm_squared());
                normal.fixed_view_mut::<3, 3>(0, 0).add_assign(across * weight);
                slope.fixed_rows_mut::<3>(0).add_assign(parallax * -weight);
            }
        }
        (cost, normal, slope)
    }

    fn cost(&self, squared_error: f64) -> f64 {
        0.5 * (FREEDOM + 1.0) * (squared_error / (FREEDOM * self.variance)).ln_1p()
    }

    /// Twice the derivative of [`cost`](Self::cost).
    fn weight(&self, squared_error: f64) -> f64 {
        (FREEDOM + 1.0) / (FREEDOM * self.variance + squared_error)
    }
}

pub(super) fn best_of(fits: &[Fit; 8]) -> Fit {
    fits.iter().fold(fits[0], |best, &fit| if fit.cost < best.cost { fit } else { best })
}

/// Sampson's error of a turned reference `ray` and the `current` one, as an angle, and its
/// derivative in a turn and along the direction's `tangents`.
fn linearise(
    ray: &Vector3<f64>,
    current: &Vector3<f64>,
    direction: &Vector3<f64>,
    tangents: &[Vector3<f64>; 2],
) -> (f64, Vector5<f64>) {
    let along = 0.5 * (ray.dot(direction).powi(2) + current.dot(direction).powi(2));
    let (parallax, inverse) = (ray.cross(current), (1.0 - along).max(f64::EPSILON).sqrt().recip());
    let error = parallax.dot(direction) * inverse;
    // Without the scale's own derivative, noise draws the direction towards the points.
    let share = 0.5 * error * inverse;
    let turn = ray.cross(&(current.cross(direction) + direction * (share * ray.dot(direction))));
    let shift = parallax + (ray * ray.dot(direction) + current * current.dot(direction)) * share;
    let [first, second] = tangents.map(|tangent| shift.dot(&tangent));
    (error, Vector5::new(turn.x, turn.y, turn.z, first, second) * inverse)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_derivative_matches_finite_differences() {
        let [reference, current, direction] = [[0.3, -0.2, 1.0], [0.1, 0.25, 1.0], [0.6, 0.1, 0.7]]
            .map(|vector| Vector3::from(vector).normalize());
        let first = direction.cross(&Vector3::y()).normalize();
        let tangents = [first, direction.cross(&first)];
        let at = |step: Vector5<f64>| {
            let rotation = Rotation3::new(step.xyz()) * Rotation3::new(Vector3::new(0.1, 0.2, 0.3));
            let moved = (direction + tangents[0] * step[3] + tangents[1] * step[4]).normalize();
            linearise(&(rotation * reference), &current, &moved, &tangents)
        };
        let numeric = Vector5::from_fn(|axis, _| {
            (at(Vector5::ith(axis, 1e-6)).0 - at(Vector5::ith(axis, -1e-6)).0) / 2e-6
        });
        assert!((numeric - at(Vector5::zeros()).1).amax() < 1e-8, "{numeric}");
    }
}
