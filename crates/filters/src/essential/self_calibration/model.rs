//! The epipolar constraint (37) on the product of the essential manifold and the intrinsics.

use dynvis_geometry::{Essential, Match, NormalisedPoint};
use nalgebra::{Matrix3, SVector, Vector3, Vector4};

use crate::implicit::{Manifold, Residual};

/// How the true intrinsics differ from the camera's: the logarithms of the factors on `fx` and on
/// `fy / fx`, then the principal point in the camera's normalised coordinates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Correction(pub Vector4<f64>);

impl Correction {
    /// The factors on `fx` and `fy`.
    pub fn zoom(&self) -> [f64; 2] {
        [self.0[0].exp(), (self.0[0] + self.0[1]).exp()]
    }

    /// From a point as the camera normalises it to its true ray: the paper's `A⁻¹`.
    pub fn matrix(&self) -> Matrix3<f64> {
        let [x, y] = self.zoom().map(f64::recip);
        Matrix3::new(x, 0.0, -x * self.0[2], 0.0, y, -y * self.0[3], 0.0, 0.0, 1.0)
    }

    fn derivatives(&self) -> [Matrix3<f64>; 4] {
        let matrix = self.matrix();
        let shrink = |x, y| Matrix3::from_diagonal(&Vector3::new(x, y, 0.0)) * -matrix;
        let shift = |axis| -matrix.column(axis) * Vector3::z().transpose();
        [shrink(1.0, 1.0), shrink(0.0, 1.0), shift(0), shift(1)]
    }
}

/// Applies an affine map of the image. A point that a [`Frame`](dynvis_estimator::Frame) may hold
/// stays one.
pub(super) fn mapped(matrix: &Matrix3<f64>, point: NormalisedPoint) -> NormalisedPoint {
    let ray = (matrix * point.at_depth(1.0).coords).map(|value| value.clamp(-1e5, 1e5));
    NormalisedPoint::new(ray.x, ray.y)
}

/// Four coordinates of intrinsics, then five of motion.
#[derive(Clone, Copy, Debug)]
pub(super) struct State {
    pub correction: Correction,
    pub motion: Essential,
}

impl Manifold<9> for State {
    fn retract(&self, step: &SVector<f64, 9>) -> Self {
        Self {
            correction: Correction(self.correction.0 + step.fixed_rows::<4>(0)),
            motion: self.motion.moved(&step.fixed_rows::<5>(4).into_owned()),
        }
    }
}

/// `F = A⁻ᵀ Q A⁻¹` and its derivative in each coordinate of the state.
pub(super) struct Fundamental {
    matrix: Matrix3<f64>,
    derivatives: [Matrix3<f64>; 9],
}

impl Fundamental {
    pub fn new(state: &State) -> Self {
        let (a, by_intrinsics) = (state.correction.matrix(), state.correction.derivatives());
        let (q, by_motion) = (state.motion.matrix(), state.motion.derivatives());
        let derivatives = std::array::from_fn(|index| match by_intrinsics.get(index) {
            Some(da) => da.tr_mul(&(q * a)) + a.tr_mul(&(q * da)),
            None => a.tr_mul(&(by_motion[index - 4] * a)),
        });
        Self { matrix: a.tr_mul(&(q * a)), derivatives }
    }

    /// `x′ᵀ F x` over the length of its gradient in the four measured coordinates, each of which
    /// has `variance`. Were that length held fixed, a longer lens would always seem to fit better.
    pub fn residual(&self, pair: &Match, variance: f64) -> Residual<9> {
        let [before, now] = [pair.reference, pair.current].map(|point| point.at_depth(1.0).coords);
        let by_now = (self.matrix * before).xy().push(0.0);
        let by_before = self.matrix.tr_mul(&now).xy().push(0.0);
        let slope = (by_now.norm_squared() + by_before.norm_squared()).sqrt().max(1e-100);
        let value = now.dot(&(self.matrix * before)) / slope;
        let by_slope = by_now * before.transpose() + now * by_before.transpose();
        let by_matrix = (now * before.transpose() - by_slope * (value / slope)) / slope;
        let by_state = SVector::from_fn(|index, _| by_matrix.dot(&self.derivatives[index]));
        Residual { value, by_state, variance }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Point3, UnitQuaternion};

    use super::*;

    #[test]
    fn a_still_point_obeys_the_constraint_and_the_jacobians_match_finite_differences() {
        let rotation = UnitQuaternion::new(Vector3::new(0.1, -0.2, 0.15));
        let motion = Essential::new(rotation, &Vector3::new(0.5, 0.2, -0.4)).unwrap();
        let state = State { correction: Correction(Vector4::new(0.2, -0.1, 0.05, -0.03)), motion };
        let seen = |p: Point3<f64>| {
            let (x, y) = (0.2f64.exp() * p.x / p.z, 0.1f64.exp() * p.y / p.z);
            NormalisedPoint::new(x + 0.05, y - 0.03)
        };
        let point = Point3::new(1.0, -2.0, 5.0);
        let exact = Match { reference: seen(point), current: seen(motion.pose(0.7) * point) };
        let residual = |state: &State, pair: &Match| Fundamental::new(state).residual(pair, 1.0);
        assert!(residual(&state, &exact).value.abs() < 1e-14);

        let moved = |index: usize, by: f64| {
            let mut pair = exact;
            let Match { reference, current } = &mut pair;
            *[&mut reference.x, &mut reference.y, &mut current.x, &mut current.y][index] += by;
            pair
        };
        let slopes = (0..4).map(|index| residual(&state, &moved(index, 1e-7)).value / 1e-7);
        assert!((slopes.map(|slope| slope * slope).sum::<f64>() - 1.0).abs() < 1e-5);

        let off = moved(3, 0.1);
        for index in 0..9 {
            let at = |by| {
                residual(
                    &state.retract(&SVector::from_fn(|i, _| if i == index { by } else { 0.0 })),
                    &off,
                )
            };
            let slope = (at(1e-6).value - at(-1e-6).value) / 2e-6;
            assert!((slope - at(0.0).by_state[index]).abs() < 1e-8, "coordinate {index}");
        }
    }
}
