//! What is known of an IMU before a filter has learnt anything: from the settings, from a rest, and
//! from earlier filters of the same run.

use dynvis_estimator::{InertialEstimate, WithSigma};
use nalgebra::Vector3;

use crate::Settings;

/// The sigma of a gyro's bias that nothing is known of, in rad/s.
pub(in crate::connected) const UNKNOWN_GYRO_BIAS: f64 = 0.05;
/// The same for an accelerometer, in m/s²: 20 mg, as data sheets of MEMS parts allow.
const UNKNOWN_ACCEL_BIAS: f64 = 0.2;
/// The sigmas of the two from an earlier run: what switching on again and warming up change.
const STATED_BIASES: [f64; 2] = [0.01, 0.1];
/// In seconds: about a frame interval, by which a stamp taken on arrival is late.
pub(in crate::connected) const UNKNOWN_TIME_SHIFT: f64 = 0.03;
/// What a gyro's bias may change by between a rest and the start, in rad/s.
const SINCE_REST: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(super) struct Prior {
    stated: InertialEstimate,
    pub known: InertialEstimate,
    /// The gyro's mean reading in the present rest, and the seconds that it is the mean of.
    rest: (Vector3<f64>, f64),
}

impl Prior {
    pub fn new(settings: &Settings) -> Self {
        let bias = |stated: Option<[f64; 3]>, stated_sigma, unknown_sigma| WithSigma {
            value: stated.map_or_else(Vector3::zeros, Vector3::from),
            sigma: Vector3::repeat(if stated.is_some() { stated_sigma } else { unknown_sigma }),
        };
        let mut stated = InertialEstimate::default();
        stated.gyro_bias = bias(settings.gyro_bias, STATED_BIASES[0], UNKNOWN_GYRO_BIAS);
        stated.accel_bias = bias(settings.accel_bias, STATED_BIASES[1], UNKNOWN_ACCEL_BIAS);
        stated.mounting.sigma = Vector3::repeat(settings.mounting_sigma);
        stated.time_shift.sigma = settings.time_shift_sigma.unwrap_or(UNKNOWN_TIME_SHIFT);
        Self { stated, known: stated, rest: Default::default() }
    }

    /// Takes the gyro's mean `rate` over `seconds`, in the IMU's axes. At rest that is its bias, to
    /// within the `turn` in radians that the images could have missed.
    pub fn take_rest(&mut self, rate: &Vector3<f64>, seconds: f64, turn: f64) {
        let (mean, duration) = &mut self.rest;
        *duration += seconds;
        *mean += (rate - *mean) * (seconds / *duration);
        let sigma = (turn / *duration).hypot(SINCE_REST);
        if sigma < self.known.gyro_bias.sigma.max() {
            self.known.gyro_bias = WithSigma { value: *mean, sigma: Vector3::repeat(sigma) };
        }
    }

    pub fn end_rest(&mut self) {
        self.rest.1 = 0.0;
    }

    /// Keeps what a metric filter has learnt. A new one is needed only when that has failed, so it
    /// is half believed: each sigma is the geometric mean of the learnt and the stated.
    pub fn remember(&mut self, learnt: &InertialEstimate) {
        let halved = |learnt: WithSigma<Vector3<f64>>, stated: WithSigma<Vector3<f64>>| WithSigma {
            value: learnt.value,
            sigma: learnt.sigma.component_mul(&stated.sigma).map(f64::sqrt),
        };
        let (known, stated) = (&mut self.known, &self.stated);
        known.gyro_bias = halved(learnt.gyro_bias, stated.gyro_bias);
        known.accel_bias = halved(learnt.accel_bias, stated.accel_bias);
        known.mounting = halved(learnt.mounting, stated.mounting);
        let sigma = (learnt.time_shift.sigma * stated.time_shift.sigma).sqrt();
        known.time_shift = WithSigma { value: learnt.time_shift.value, sigma };
    }

    pub fn forget(&mut self) {
        self.known = self.stated;
    }
}
