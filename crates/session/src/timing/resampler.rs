//! The motion between two frames, from one sensor's samples at their own rate.

use std::collections::VecDeque;

use dynvis_estimator::{Motion, Time, VelocityComponent};
use dynvis_geometry::{Pose, Twist};

use super::counts::Counts;
use super::stream::{Coverage, Sample, Stream};
use crate::{Holds, Mount, Sensor};

/// A sample of any sensor. A gyro's is a twist's angular part; an IMU has its specific force as
/// the linear part, and a speed is the first number of that.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reading {
    Rates(Twist),
    Pose(Pose),
}

impl Reading {
    /// A resampler is only given readings of its sensor's kind.
    pub fn rates(&self) -> Twist {
        if let Self::Rates(rates) = self { *rates } else { Twist::default() }
    }

    fn pose(&self) -> Pose {
        if let Self::Pose(pose) = self { *pose } else { Pose::identity() }
    }
}

pub(crate) struct Resampler {
    pub sensor: Sensor,
    pub mount: Mount,
    pub stream: Stream<Reading>,
    holds: Holds,
    /// The last frame's time on the sensor's clock, if the samples reached it.
    previous: Option<Time>,
    /// The body's own motion at that frame.
    pub of_body: Motion,
    /// Whether that frame went without, as the sensor had stalled or ended.
    pub is_silent: bool,
}

impl Resampler {
    pub(super) fn new(sensor: Sensor, mount: Mount, holds: Holds, patience: f64) -> Self {
        // An IMU's samples hold at their instants, whatever `holds` says of the other sensors.
        let holds = if sensor == Sensor::Imu { Holds::Instant } else { holds };
        let (stream, of_body) = (Stream::new(patience), Motion::Unknown);
        Self { sensor, mount, stream, holds, previous: None, of_body, is_silent: false }
    }

    pub fn counts(&self) -> Counts {
        self.stream.counts
    }

    /// Both times are on the sensor's clock.
    pub(super) fn coverage(&self, time: Time, settled: Time) -> Coverage {
        match self.stream.is_constant() && self.sensor != Sensor::Poses {
            true => Coverage::Reached(1),
            false => self.stream.coverage(time, settled),
        }
    }

    /// Moves on to the next frame, whose coverage is decided, and gives the camera's motion.
    ///
    /// That is the pose at its time, or the mean twist since the last frame. The first frame, and
    /// the first after a stall, gets the twist at its time.
    pub(super) fn advance(&mut self, time: Time, settled: Time) -> Motion {
        let coverage = self.coverage(time, settled);
        let has_hole = self.stream.take_hole();
        let previous = self.previous.take();
        self.is_silent = coverage == Coverage::Silent || has_hole;
        self.of_body = match coverage {
            Coverage::Reached(count) if !has_hole => {
                let curve = Curve { samples: self.stream.samples(), count, holds: self.holds };
                let twist = || match previous {
                    Some(previous) => curve.mean_twist(previous, time),
                    None => curve.twist(time, 0.0),
                };
                self.previous = Some(time);
                match self.sensor {
                    Sensor::Poses => Motion::Pose(curve.pose(time)),
                    Sensor::Twist => Motion::Twist(twist()),
                    Sensor::Gyro | Sensor::Imu => Motion::AngularVelocity(twist().angular),
                    Sensor::Speed(axis) => {
                        Motion::Component(VelocityComponent::new(axis, twist().linear.x))
                    }
                }
            }
            _ => {
                self.stream.counts.missed_frames += 1;
                Motion::Unknown
            }
        };
        self.stream.pass(time);
        self.mount.camera_motion(self.of_body)
    }
}

/// The first `count` samples, at least one, as a function of time.
struct Curve<'a> {
    samples: &'a VecDeque<Sample<Reading>>,
    count: usize,
    holds: Holds,
}

impl Curve<'_> {
    /// The samples on either side of `time`, or the two nearest: twice the same if there is no other.
    fn pair(&self, time: Time) -> [&Sample<Reading>; 2] {
        let next = self.samples.partition_point(|sample| sample.time <= time);
        let next = next.max(1).min(self.count - 1);
        [&self.samples[next.saturating_sub(1)], &self.samples[next]]
    }

    /// The twist `offset` seconds after `time`, from the samples around `time`.
    fn twist(&self, time: Time, offset: f64) -> Twist {
        let [before, after] = self.pair(time);
        let elapsed = time.seconds_since(before.time) + offset;
        let interval = after.time.seconds_since(before.time);
        let (before, after) = (before.value.rates(), after.value.rates());
        match self.holds {
            _ if elapsed <= 0.0 => before,
            _ if elapsed >= interval => after,
            Holds::Instant => before + (after - before) * (elapsed / interval),
            Holds::Before => after,
            Holds::After => before,
        }
    }

    /// The constant twist that moves the body as the samples do from `start` to `end`.
    fn mean_twist(&self, start: Time, end: Time) -> Twist {
        let mut start_from_body = Pose::identity();
        let mut from = start;
        loop {
            let next_stamp = self.pair(from).into_iter().find(|sample| sample.time > from);
            let to = next_stamp.map_or(end, |sample| sample.time.min(end));
            let seconds = to.seconds_since(from);
            let twist = self.twist(from, seconds / 2.0);
            if (from, to) == (start, end) {
                return twist;
            }
            start_from_body *= twist.exp(seconds);
            if to == end {
                return Twist::log(&start_from_body, end.seconds_since(start));
            }
            from = to;
        }
    }

    /// The pose at `time`, on the screw motion through the two nearest samples.
    fn pose(&self, time: Time) -> Pose {
        let [before, after] = self.pair(time);
        if time == after.time || before.time == after.time {
            return after.value.pose();
        }
        let step = before.value.pose().inv_mul(&after.value.pose());
        let twist = Twist::log(&step, after.time.seconds_since(before.time));
        before.value.pose() * twist.exp(time.seconds_since(before.time))
    }
}
