//! An inertial measurement unit fixed to the camera.

use dynvis_geometry::{Pose, Twist};
use nalgebra::Vector3;
use rand_chacha::ChaCha8Rng;

use super::imu_settings::{ImuSettings, MARGIN_NS};
use super::path;
use super::scenario::{Scenario, tick_ns};
use crate::random::{Stream, normal};

/// Half the span in seconds of the central difference that gives accelerations. Truncation costs
/// under 1e-6 of an acceleration at 25 Hz, and rounding about 1e-11 of the velocity per second run.
const HALF_SPAN: f64 = 1e-5;

/// One reading of the IMU, in its own axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulatedImuSample {
    /// The stamp in nanoseconds: the instant on the camera's clock, plus the time shift.
    pub time_ns: i64,
    /// The rotation rate in rad/s.
    pub angular: Vector3<f64>,
    /// The specific force in m/s². At rest it is 9.81 upward.
    pub force: Vector3<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Imu {
    settings: ImuSettings,
    imu_from_camera: Pose,
    start_ns: i64,
    /// Sample 0 has the first frame's stamp.
    next_sample: i64,
    /// The last sample's instant in seconds after the first frame, and gravity in the camera frame then.
    last: (f64, Vector3<f64>),
    gyro: Sensor,
    accel: Sensor,
    /// The same two walks again, since the samples run ahead of the frames or behind them.
    biases_at_frame: [Bias; 2],
}

impl Imu {
    pub(super) fn new(scenario: &Scenario, settings: &ImuSettings) -> Self {
        let (seed, rate) = (scenario.seed, settings.rate);
        let bias = |first: [f64; 3], walk: f64, stream: Stream| Bias {
            value: first.into(),
            step_sigma: walk / rate.sqrt(),
            rate,
            steps: 0,
            random: stream.seeded(seed),
        };
        let sensor = |bias: &Bias, noise: f64, range: Option<f64>, stream: Stream| Sensor {
            bias: bias.clone(),
            sigma: noise * rate.sqrt(),
            range: range.unwrap_or(f64::INFINITY),
            random: stream.seeded(seed),
        };
        let gyro = bias(settings.gyro_bias, settings.gyro_walk, Stream::GyroWalk);
        let accel = bias(settings.accel_bias, settings.accel_walk, Stream::AccelWalk);
        Self {
            settings: settings.clone(),
            imu_from_camera: settings.true_imu_from_camera(),
            start_ns: scenario.start_ns,
            next_sample: -((MARGIN_NS as f64 * rate / 1e9) as i64),
            last: (0.0, scenario.world_gravity()),
            gyro: sensor(&gyro, settings.gyro_noise, settings.gyro_range, Stream::GyroNoise),
            accel: sensor(&accel, settings.accel_noise, settings.accel_range, Stream::AccelNoise),
            biases_at_frame: [gyro, accel],
        }
    }

    /// The biases of the gyro and the accelerometer at the frame `elapsed_ns` after the first.
    pub(super) fn biases(&mut self, elapsed_ns: i64) -> [Vector3<f64>; 2] {
        self.biases_at_frame.each_mut().map(|bias| bias.at(elapsed_ns))
    }

    /// The samples that come with the frame `elapsed_ns` after the first.
    pub(super) fn samples(
        &mut self,
        twist: impl Fn(f64) -> Twist,
        elapsed_ns: i64,
    ) -> Vec<SimulatedImuSample> {
        let shift_ns = (self.settings.time_shift * 1e9).round() as i64;
        let mut samples = Vec::new();
        loop {
            let stamp_ns = tick_ns(self.next_sample, self.settings.rate);
            if stamp_ns > elapsed_ns + MARGIN_NS {
                return samples;
            }
            self.next_sample += 1;
            let instant_ns = stamp_ns - shift_ns;
            let (angular, force) = self.advance(&twist, instant_ns as f64 / 1e9);
            // A lost sample is drawn too, so that a gap leaves the others as they were.
            let sample = SimulatedImuSample {
                time_ns: self.start_ns + stamp_ns,
                angular: self.gyro.measure(angular, instant_ns),
                force: self.accel.measure(force, instant_ns),
            };
            if !self.settings.is_in_gap(stamp_ns as f64 / 1e9) {
                samples.push(sample);
            }
        }
    }

    /// Moves on to `seconds`, and gives the true rotation rate and specific force there.
    fn advance(
        &mut self,
        twist: impl Fn(f64) -> Twist,
        seconds: f64,
    ) -> (Vector3<f64>, Vector3<f64>) {
        let (before, gravity) = self.last;
        let turn = path::displacement(&twist, before, seconds - before).rotation;
        let gravity = turn.inverse_transform_vector(&gravity);
        self.last = (seconds, gravity);

        // The IMU's own twist holds the lever arm, so its acceleration is v̇ + ω × v.
        let camera_from_imu = self.imu_from_camera.inverse();
        let own = |seconds| Twist::from_body(&twist(seconds), &camera_from_imu);
        let (early, late, now) = (seconds - HALF_SPAN, seconds + HALF_SPAN, own(seconds));
        let change = (own(late).linear - own(early).linear) / (late - early);
        (now.angular, change + now.angular.cross(&now.linear) - self.imu_from_camera * gravity)
    }
}

/// The errors of three gyros or three accelerometers.
#[derive(Clone, Debug)]
struct Sensor {
    bias: Bias,
    sigma: f64,
    range: f64,
    random: ChaCha8Rng,
}

impl Sensor {
    fn measure(&mut self, exact: Vector3<f64>, instant_ns: i64) -> Vector3<f64> {
        let reading = exact + self.bias.at(instant_ns) + normal(&mut self.random, self.sigma);
        reading.map(|value| value.clamp(-self.range, self.range))
    }
}

/// A random walk that starts at the first frame, and takes `rate` steps a second.
#[derive(Clone, Debug)]
struct Bias {
    value: Vector3<f64>,
    step_sigma: f64,
    rate: f64,
    steps: i64,
    random: ChaCha8Rng,
}

impl Bias {
    /// The value `instant_ns` after the first frame. The instants asked for must not decrease.
    fn at(&mut self, instant_ns: i64) -> Vector3<f64> {
        while tick_ns(self.steps + 1, self.rate) <= instant_ns {
            self.steps += 1;
            self.value += normal(&mut self.random, self.step_sigma);
        }
        self.value
    }
}
