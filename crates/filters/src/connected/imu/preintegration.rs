//! The samples between two frames, summed in the axes that the IMU had at the first.
//!
//! After Forster, Carlone, Dellaert and Scaramuzza, *On-Manifold Preintegration for Real-Time
//! Visual-Inertial Odometry*. This is equation (I1) of `imu/mod.rs`.

use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::log::{ImuLog, Reading, Segment};
use crate::connected::dual::left_jacobian;

/// An integral of the specific force, with its derivatives.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::connected) struct ForceSum {
    pub value: Vector3<f64>,
    pub by_gyro_bias: Matrix3<f64>,
    pub by_accel_bias: Matrix3<f64>,
    /// By a shift of the whole span to later.
    pub by_time: Vector3<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::connected) struct Preintegrated {
    /// The rotation vector `φ`, and its derivatives.
    pub turn: Vector3<f64>,
    pub turn_by_gyro_bias: Matrix3<f64>,
    pub turn_by_time: Vector3<f64>,
    /// `β` and `α`: the first and the second integral.
    pub first: ForceSum,
    pub second: ForceSum,
    /// The variances that gaps and clipping add to `φ` and to `β`, per axis.
    pub doubt: [f64; 2],
}

impl Preintegrated {
    /// Over a `span` of seconds after the present frame, with these biases taken off. `ends` are the
    /// readings at its two ends.
    pub fn new(
        log: &ImuLog,
        span: [f64; 2],
        ends: [Reading; 2],
        gyro_bias: &Vector3<f64>,
        accel_bias: &Vector3<f64>,
    ) -> Self {
        let mut sums = Self::default();
        let (mut attitude, mut rotation) = (UnitQuaternion::identity(), Matrix3::identity());
        for Segment { seconds, ends: [start, end], doubt } in log.segments(span) {
            // The cross product is the coning of a rate that changes its axis.
            let rates = [start[0] - gyro_bias, end[0] - gyro_bias];
            let coning = rates[0].cross(&rates[1]) * (seconds * seconds / 12.0);
            attitude *= UnitQuaternion::new((rates[0] + rates[1]) * (0.5 * seconds) + coning);
            let next = attitude.to_rotation_matrix().into_inner();
            let forces = [rotation * (start[1] - accel_bias), next * (end[1] - accel_bias)];
            // A bias of the gyro turns the axes just as one of the accelerometer moves `β`: by −∫R.
            let tilted = sums.first.by_accel_bias;
            let by_accel_bias = [-rotation, -next];
            let tilts = [tilted, tilted + (by_accel_bias[0] + by_accel_bias[1]) * (0.5 * seconds)];
            let by_gyro_bias = [0, 1].map(|end| -forces[end].cross_matrix() * tilts[end]);
            let (first, second) = (&mut sums.first, &mut sums.second);
            integrate(&mut first.value, &mut second.value, forces, seconds);
            integrate(&mut first.by_gyro_bias, &mut second.by_gyro_bias, by_gyro_bias, seconds);
            integrate(&mut first.by_accel_bias, &mut second.by_accel_bias, by_accel_bias, seconds);
            sums.doubt = [sums.doubt[0] + doubt[0], sums.doubt[1] + doubt[1]];
            rotation = next;
        }
        sums.turn = attitude.scaled_axis();
        let to_turn = left_jacobian(&sums.turn).try_inverse().unwrap_or_default();
        sums.turn_by_gyro_bias = to_turn * sums.first.by_accel_bias;

        let [[first_rate, first_force], [last_rate, last_force]] =
            ends.map(|[rate, force]| [rate - gyro_bias, force - accel_bias]);
        let (first, second) = (sums.first.value, sums.second.value);
        sums.turn_by_time = to_turn * (rotation * last_rate - first_rate);
        sums.first.by_time = rotation * last_force - first_force - first_rate.cross(&first);
        sums.second.by_time = first - first_force * (span[1] - span[0]) - first_rate.cross(&second);
        sums
    }
}

/// Carries two nested integrals over `seconds`, in which the integrand runs straight between `ends`.
fn integrate<const N: usize>(
    first: &mut nalgebra::SMatrix<f64, 3, N>,
    second: &mut nalgebra::SMatrix<f64, 3, N>,
    [start, end]: [nalgebra::SMatrix<f64, 3, N>; 2],
    seconds: f64,
) {
    *second += *first * seconds + (start * 2.0 + end) * (seconds * seconds / 6.0);
    *first += (start + end) * (0.5 * seconds);
}
