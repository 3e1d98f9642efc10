//! All that is measured of the motion: one sensor, a speed, or both.

use dynvis_estimator::{Axis, Frame, ImuSample, Motion, Speed, Time, VelocityComponent};
use nalgebra::Vector3;

use super::resampler::Resampler;
use super::stream::{Coverage, KEPT_SECONDS};
use super::{Waits, after};
use crate::accelerometer::ForceGate;
use crate::{Holds, Mount, Sensor};

/// The cosine of 2°. A speed this near to a camera's axis takes in under 4 % of the other two.
const ALONG_AXIS: f64 = 0.9994;

pub(crate) struct Rig {
    /// A speed comes last.
    resamplers: Vec<Resampler>,
    waits: Waits,
    /// The stamp of the last IMU sample that a frame got, on the IMU's clock.
    given_until: Option<Time>,
    pub gate: ForceGate,
}

impl Rig {
    pub fn new(sensors: impl Iterator<Item = (Sensor, Mount)>, holds: Holds, waits: Waits) -> Self {
        let new = |(sensor, mount)| Resampler::new(sensor, mount, holds, waits.patience);
        let mut resamplers: Vec<_> = sensors.map(new).collect();
        resamplers.sort_by_key(|own| matches!(own.sensor, Sensor::Speed(_)));
        Self { resamplers, waits, given_until: None, gate: ForceGate::default() }
    }

    pub fn all(&self) -> &[Resampler] {
        &self.resamplers
    }

    /// A speed is found whatever its axis.
    pub fn get(&self, sensor: Sensor) -> Option<&Resampler> {
        self.resamplers.iter().find(|own| own.sensor.name() == sensor.name())
    }

    pub(super) fn get_mut(&mut self, sensor: Sensor) -> Option<&mut Resampler> {
        self.resamplers.iter_mut().find(|own| own.sensor.name() == sensor.name())
    }

    pub(super) fn end(&mut self) {
        self.resamplers.iter_mut().for_each(|own| own.stream.end());
    }

    /// On the sensor's clock, the time before which all its samples have arrived.
    fn settled(waits: &Waits, own: &Resampler, on_camera_clock: Time) -> Time {
        if waits.is_replay { own.stream.newest() } else { own.mount.body_time(on_camera_clock) }
    }

    /// Whether nothing that `own` may still get would change the frame at `time`.
    pub(super) fn is_decided(&self, own: &Resampler, time: Time, settled: Time) -> bool {
        let (time, settled) = (own.mount.body_time(time), Self::settled(&self.waits, own, settled));
        let horizon = after(time, self.waits.look_ahead);
        own.coverage(time, settled) != Coverage::Undecided
            && (own.sensor != Sensor::Imu || own.stream.is_complete(horizon, settled))
    }

    /// Gives a `frame` for which all sensors are decided what they measured.
    pub(super) fn fill(&mut self, frame: &mut Frame, settled: Time) {
        for own in &mut self.resamplers {
            let time = own.mount.body_time(frame.time());
            match own.advance(time, Self::settled(&self.waits, own, settled)) {
                Motion::Component(known) => {
                    let place = own.mount.body_from_camera();
                    let speed = Speed::of_body(known.axis, known.velocity, place);
                    frame.set_speed(speed);
                    if let Some(known) = along_axis(&speed, frame.motion().angular_velocity()) {
                        frame.set_motion(Motion::Component(known));
                    }
                }
                Motion::Unknown => {}
                motion => frame.set_motion(motion),
            }
        }
        self.give_imu_samples(frame);
    }

    fn give_imu_samples(&mut self, frame: &mut Frame) {
        let Some(imu) = self.resamplers.iter_mut().find(|own| own.sensor == Sensor::Imu) else {
            return;
        };
        frame.set_imu_from_camera(*imu.mount.body_from_camera());
        // A frame before the samples may be skipped, and they would be lost with it.
        if self.given_until.is_none() && imu.of_body == Motion::Unknown {
            return;
        }
        let (now, samples) = (imu.mount.body_time(frame.time()), imu.stream.samples());
        let start = match self.given_until {
            Some(given) => imu.stream.until(given),
            None => samples.partition_point(|sample| sample.time < after(now, -KEPT_SECONDS)),
        };
        let horizon = after(now, self.waits.look_ahead);
        let new = samples.range(start..).take_while(|sample| sample.time <= horizon);
        // A file's reader has seen further ahead, and has judged it already.
        let is_usable = self.waits.is_replay
            || self
                .gate
                .admits(new.clone().map(|sample| (sample.time, sample.value.rates().linear)));
        for sample in new {
            let (time, rates) = (imu.mount.camera_time(sample.time), sample.value.rates());
            if is_usable {
                frame.push_imu(ImuSample::new(time, rates.angular, rates.linear));
            }
            self.given_until = Some(sample.time);
        }
        self.given_until.into_iter().for_each(|given| imu.stream.use_until(given));
    }
}

/// The camera's own velocity along the axis that the speed lies on, if there is one.
fn along_axis(speed: &Speed, angular: Option<Vector3<f64>>) -> Option<VelocityComponent> {
    let axis = speed.direction.iamax();
    let cosine = speed.direction[axis];
    let swing = angular.map_or(0.0, |rate| speed.direction.dot(&rate.cross(&speed.position)));
    let velocity = (speed.velocity - swing) / cosine;
    let mut known = VelocityComponent::new([Axis::X, Axis::Y, Axis::Z][axis], velocity);
    known.angular = angular;
    (cosine.abs() >= ALONG_AXIS).then_some(known)
}
