//! Carries the last frame's pose forward with the IMU's samples.

use dynvis_estimator::{Estimate, InertialEstimate, MotionStatus, Navigation, Time};
use dynvis_geometry::{Pose, Twist};
use nalgebra::{UnitQuaternion, Vector3};

use crate::timing::after;
use crate::timing::resampler::Resampler;

/// The seconds after a frame up to which a pose is given. By then a tilt of 0.2° has made half a metre.
const MAX_SECONDS: f64 = 5.0;
/// The longest interval between two samples that is integrated across: an IMU of 10 Hz may lose one.
const MAX_GAP: f64 = 0.25;

/// The camera's pose between frames, from the last frame's estimate and the IMU's samples since.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The instant, on the camera's clock.
    pub time: Time,
    /// The seconds since the frame that it starts from.
    pub age: f64,
    /// The pose, in metres, in the world of the frames' estimates.
    pub world_from_camera: Pose,
    /// The camera's velocity at that instant, in its own axes.
    pub twist: Twist,
    /// The root mean square distance, in metres, that the errors of that frame's velocity, gravity
    /// and accelerometer bias add to the error of its position, if they all add up.
    pub drift: f64,
}

/// What a prediction starts from.
#[derive(Clone, Copy)]
pub(crate) struct Anchor {
    time: Time,
    world_from_camera: Pose,
    navigation: Navigation,
    inertial: InertialEstimate,
}

impl Anchor {
    /// None unless the estimate is in metres, and from an IMU.
    pub fn of(estimate: &Estimate) -> Option<Self> {
        let motion = estimate.motion().filter(|motion| motion.status == MotionStatus::Metric)?;
        Some(Self {
            time: estimate.time(),
            world_from_camera: motion.world_from_camera,
            navigation: *estimate.navigation()?,
            inertial: *estimate.inertial()?,
        })
    }

    /// The IMU's stamp for an instant, with the time shift that has been learnt.
    fn stamp(&self, imu: &Resampler, time: Time) -> Time {
        after(imu.mount.body_time(time), self.inertial.time_shift.value)
    }

    /// The instant of the newest sample that can be integrated to.
    pub fn horizon(&self, imu: &Resampler) -> Option<Time> {
        let start = self.stamp(imu, self.time);
        let samples = imu.stream.samples().range(imu.stream.until(start)..);
        let mut last = start;
        for sample in samples.take_while(|sample| sample.time.seconds_since(start) <= MAX_SECONDS) {
            if sample.time.seconds_since(last) > MAX_GAP {
                break;
            }
            last = sample.time;
        }
        Some(Time::from_nanos(self.time.nanos().checked_add(last.nanos() - start.nanos())?))
    }

    /// The rotation rate and the specific force at `stamp`, between the sample at `next` and the one
    /// before it, without their biases.
    fn reading(&self, imu: &Resampler, next: usize, stamp: Time) -> Option<Twist> {
        let samples = imu.stream.samples();
        let (before, after) = (samples.get(next.saturating_sub(1))?, samples.get(next));
        let mut rates = before.value.rates();
        if let Some(after) = after.filter(|after| after.time > before.time) {
            let share = stamp.seconds_since(before.time) / after.time.seconds_since(before.time);
            rates = rates + (after.value.rates() - rates) * share;
        }
        let InertialEstimate { gyro_bias, accel_bias, is_accelerometer_reversed, .. } =
            &self.inertial;
        let force = if *is_accelerometer_reversed { -rates.linear } else { rates.linear };
        Some(Twist::new(force - accel_bias.value, rates.angular - gyro_bias.value))
    }

    /// Integrates the IMU's own motion by the trapezoidal rule, and puts the camera back on it.
    pub fn predict(&self, imu: &Resampler, time: Time) -> Option<Prediction> {
        if time < self.time || time > self.horizon(imu)? {
            return None;
        }
        let (mut stamp, end) = (self.stamp(imu, self.time), self.stamp(imu, time));
        let mut next = imu.stream.until(stamp);
        let mut reading = self.reading(imu, next, stamp)?;
        let imu_from_camera = self.inertial.imu_from_camera;
        let lever = imu_from_camera.translation.vector;
        let mut pose = self.world_from_camera * imu_from_camera.inverse();
        let gravity = self.world_from_camera.rotation * self.inertial.gravity.value;
        let mut velocity = self.world_from_camera.rotation * self.navigation.velocity
            - pose.rotation * reading.angular.cross(&lever);
        while stamp < end {
            let to = imu.stream.samples().get(next)?.time.min(end);
            let (seconds, new) = (to.seconds_since(stamp), self.reading(imu, next, to)?);
            let before = pose.rotation * reading.linear + gravity;
            let turn = (reading.angular + new.angular) * (0.5 * seconds);
            pose.rotation *= UnitQuaternion::from_scaled_axis(turn);
            let now = pose.rotation * new.linear + gravity;
            pose.translation.vector +=
                (velocity + (before * 2.0 + now) * (seconds / 6.0)) * seconds;
            velocity += (before + now) * (0.5 * seconds);
            (stamp, reading, next) = (to, new, next + 1);
        }
        let of_imu = Twist::new(pose.inverse_transform_vector(&velocity), reading.angular);
        let age = time.seconds_since(self.time);
        Some(Prediction {
            time,
            age,
            world_from_camera: pose * imu_from_camera,
            twist: Twist::from_body(&of_imu, &imu_from_camera),
            drift: self.drift(age),
        })
    }

    fn drift(&self, age: f64) -> f64 {
        let InertialEstimate { gravity, accel_bias, .. } = &self.inertial;
        let acceleration: Vector3<f64> = gravity.sigma + accel_bias.sigma;
        (self.navigation.velocity_covariance.trace().sqrt() + 0.5 * acceleration.norm() * age) * age
    }
}
