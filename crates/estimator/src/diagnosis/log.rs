//! The measured motion of the last moments, in one form for every source.

use std::collections::VecDeque;

use dynvis_geometry::{Pose, Twist};
use nalgebra::{UnitQuaternion, Vector3};

use super::Source;
use crate::{Frame, ImuSample, Motion, Odometer, Speed, Time};

/// The largest clock offset that is looked for, in seconds.
pub(super) const MAX_OFFSET: f64 = 1.1;
/// The seconds of a span at most, which bounds the log that is kept for one.
pub(super) const MAX_SPAN: f64 = 1.0;
/// Frames are joined into steps of at least these seconds, which bounds the memory at any rate.
const MIN_STEP: f64 = 0.015;
/// IMU samples that wait for their frame at most: those of a second at 4 kHz.
const MAX_WAITING: usize = 4096;

/// What was measured over one interval, in the camera frame. Times count from the first frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Step {
    pub start: f64,
    pub end: f64,
    /// The mean. A gyro leaves its linear part zero.
    pub twist: Option<Twist>,
    /// The pose at `start`, as given or dead-reckoned.
    pub world_from_camera: Pose,
    /// The turn up to `start`, if the rates are taken to be in a fixed world's axes.
    pub turn_in_world: UnitQuaternion<f64>,
    pub speed: Option<Speed>,
    /// The mean specific force.
    pub force: Option<Vector3<f64>>,
}

impl Step {
    pub fn seconds(&self) -> f64 {
        self.end - self.start
    }

    /// This step and the `next` as one.
    fn joined(self, next: Self) -> Self {
        let share = next.seconds() / (next.end - self.start);
        Self {
            end: next.end,
            twist: self.twist.zip(next.twist).map(|(a, b)| a + (b - a) * share),
            speed: self.speed.zip(next.speed).map(|(a, b)| Speed {
                velocity: a.velocity + (b.velocity - a.velocity) * share,
                ..b
            }),
            force: self.force.zip(next.force).map(|(a, b)| a.lerp(&b, share)),
            ..self
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Log {
    source: Source,
    previous: Option<Time>,
    odometer: Odometer,
    turn_in_world: UnitQuaternion<f64>,
    /// The last sample before the latest frame, and those after it.
    imu: VecDeque<ImuSample>,
    unfinished: Option<Step>,
    recent: VecDeque<Step>,
}

impl Log {
    /// What measures the rotation.
    pub fn source(&self) -> Source {
        self.source
    }

    /// The steps that a span which ends now may need.
    pub fn recent(&self) -> &VecDeque<Step> {
        &self.recent
    }

    /// Gives the step that this frame completes, if any.
    pub fn add(&mut self, frame: &Frame, origin: Time) -> Option<Step> {
        for sample in frame.imu_samples() {
            if self.imu.len() == MAX_WAITING {
                self.imu.pop_front();
            }
            if self.imu.back().is_none_or(|last| last.time < sample.time) {
                self.imu.push_back(*sample);
            }
        }
        let (now, world_from_camera) = (frame.time(), *self.odometer.world_from_camera());
        let previous = self.previous.replace(now).unwrap_or(now);
        let imu = self
            .mean_imu(previous, now)
            .map(|means| means.map(|mean| frame.imu_from_camera().inverse_transform_vector(&mean)));
        let turning = |rate| Twist::new(Vector3::zeros(), rate);
        let (source, twist) = match (frame.motion(), imu) {
            (Motion::Twist(twist), _) => (Source::Twist, Some(*twist)),
            (Motion::Pose(_), _) => (Source::Poses, self.odometer.twist(frame)),
            (_, Some([rate, _])) => (Source::Imu, Some(turning(rate))),
            (motion, None) => (Source::Gyro, motion.angular_velocity().map(turning)),
        };
        self.odometer.advance(frame, &twist.unwrap_or_default());
        let step = Step {
            start: previous.seconds_since(origin),
            end: now.seconds_since(origin),
            twist,
            world_from_camera,
            turn_in_world: self.turn_in_world,
            speed: frame.speed(),
            force: imu.map(|[_, force]| force),
        };
        if step.seconds() <= 0.0 {
            return None;
        }
        if let Some(twist) = twist {
            // A gap in an IMU's samples does not make it a mere gyro.
            if (self.source, source) != (Source::Imu, Source::Gyro) {
                self.source = source;
            }
            let turn = UnitQuaternion::new(twist.angular * step.seconds());
            self.turn_in_world = turn * self.turn_in_world;
            self.turn_in_world.renormalize_fast();
        }
        let step = self.unfinished.take().map_or(step, |earlier| earlier.joined(step));
        if step.seconds() < MIN_STEP {
            self.unfinished = Some(step);
            return None;
        }
        while self.recent.front().is_some_and(|old| old.end < step.end - MAX_SPAN - MAX_OFFSET) {
            self.recent.pop_front();
        }
        self.recent.push_back(step);
        Some(step)
    }

    /// The mean rate and force over the part of an interval that the samples cover, by trapezoids.
    fn mean_imu(&mut self, from: Time, to: Time) -> Option<[Vector3<f64>; 2]> {
        let (mut sums, mut covered) = ([Vector3::zeros(); 2], 0.0);
        for (a, b) in self.imu.iter().zip(self.imu.iter().skip(1)).take_while(|(a, _)| a.time < to)
        {
            let start = a.time.max(from);
            let seconds = b.time.min(to).seconds_since(start).max(0.0);
            let share =
                (start.seconds_since(a.time) + seconds / 2.0) / b.time.seconds_since(a.time);
            sums[0] += a.angular.lerp(&b.angular, share) * seconds;
            sums[1] += a.force.lerp(&b.force, share) * seconds;
            covered += seconds;
        }
        while self.imu.get(1).is_some_and(|next| next.time <= to) {
            self.imu.pop_front();
        }
        (covered > 0.0).then(|| sums.map(|sum| sum / covered))
    }
}

/// The steps that overlap an interval, each with the seconds that it has in it.
pub(super) fn within(log: &[Step], from: f64, to: f64) -> impl Iterator<Item = (&Step, f64)> {
    let later = &log[log.partition_point(|step| step.end <= from)..];
    let overlap = move |step: &Step| step.end.min(to) - step.start.max(from);
    later.iter().take_while(move |step| step.start < to).map(move |step| (step, overlap(step)))
}
