//! The recent samples, in the camera's axes as the stated mounting has them.

use dynvis_estimator::{Frame, StepError, Time, WithSigma};
use dynvis_geometry::Pose;
use nalgebra::{Rotation3, Vector3};

use super::noise::{Range, Roughness};

/// In m/s².
pub(in crate::connected) const GRAVITY: f64 = 9.81;
/// The largest shift between the clocks that is learnt, in seconds.
pub(in crate::connected) const MAX_TIME_SHIFT: f64 = 0.15;
/// Samples are kept for this many seconds before the last frame, so that any shift finds them.
const KEPT_SECONDS: f64 = MAX_TIME_SHIFT + 0.05;
/// After this many seconds without a sample, the IMU is done without.
const MAX_SILENCE: f64 = 0.5;
/// Samples further apart than this many usual intervals have a gap between them.
const GAP_INTERVALS: f64 = 2.5;
/// The interval of the slowest IMU, in seconds.
const LONGEST_INTERVAL: f64 = 0.1;
/// Seconds within which the motion of a vehicle or a hand is smooth.
const SMOOTH_INTERVAL: f64 = 0.02;
/// The noise of a MEMS gyro and accelerometer, in rad/s/√Hz and m/s²/√Hz. A filter in the sensor
/// can hide it from the samples' roughness.
const USUAL_NOISE: [f64; 2] = [2e-4, 3e-3];
/// A stated noise is believed within this factor of that.
const BELIEVED_NOISE: f64 = 20.0;
/// An accelerometer shakes from this ratio of its samples' roughness to its noise. The images do not
/// follow all of that, and the part that they miss enlarges the scene by about this share.
const SHAKING: (f64, f64) = (1.5, 0.03);
/// How far the rotation rate and the specific force may wander in a second that is not measured,
/// in rad/s and m/s²: as a hand or a small drone moves them.
const UNSEEN_WALK: [f64; 2] = [1.0, 5.0];
/// The least ranges that gyros and accelerometers are made with: 125 °/s and 2 g, less a tenth.
const LEAST_RANGE: [f64; 2] = [1.96, 17.6];
/// The widest: 6,000 °/s and 400 g. A sample beyond them is corrupt, and leaves a gap.
const WIDEST_RANGE: [f64; 2] = [105.0, 4e3];
/// A clipped reading is taken to lack this share of itself, for this many seconds.
const CLIPPED: (f64, f64) = (0.5, 0.2);
/// Seconds over which the specific force is averaged for a rough gravity.
pub(super) const GRAVITY_MEMORY: f64 = 1.0;
/// The acceleration that such a mean may hold even though it is steady, in m/s²: a car's.
const LASTING_ACCELERATION: f64 = 1.0;
/// The reading at an instant is the mean over this many seconds to each side.
const INSTANT: f64 = 0.01;

/// A rotation rate and a specific force.
pub(in crate::connected) type Reading = [Vector3<f64>; 2];

#[derive(Clone, Copy, Debug)]
struct Sample {
    time: Time,
    /// After the present frame.
    seconds: f64,
    measured: Reading,
    /// The same, bent so that straight lines between samples have a smooth curve's integrals.
    reading: Reading,
    /// Of the interval that ends here: the squared densities of noise that a gap or clipping adds.
    doubt: [f64; 2],
}

/// A span of time over which the reading changes linearly.
pub(super) struct Segment {
    pub seconds: f64,
    pub ends: [Reading; 2],
    /// The variances that a gap or clipping adds to the two integrals.
    pub doubt: [f64; 2],
}

#[derive(Clone, Debug, Default)]
pub(in crate::connected) struct ImuLog {
    samples: Vec<Sample>,
    imu_from_camera: Pose,
    /// The usual seconds between samples, and how many intervals that is the mean of.
    interval: (f64, f64),
    roughness: [Roughness; 2],
    ranges: [Range; 2],
    /// The mean specific force, the mean square about it, and the seconds that it is the mean of.
    upward: (Vector3<f64>, f64, f64),
    pub is_reversed: bool,
    pub gap_seconds: f64,
    pub saturated_seconds: f64,
}

impl ImuLog {
    /// Refuses samples that go back in time.
    pub fn check(&self, frame: &Frame) -> Result<(), StepError> {
        let mut last = self.samples.last().map(|sample| sample.time);
        for time in frame.imu_samples().iter().map(|sample| sample.time) {
            if let Some(previous) = last.replace(time).filter(|&previous| time < previous) {
                return Err(StepError::ImuOutOfOrder { previous, time });
            }
        }
        Ok(())
    }

    /// Takes the samples of a checked frame that comes `seconds` after the last.
    pub fn take(&mut self, frame: &Frame, seconds: f64) {
        if !frame.imu_samples().is_empty() {
            self.imu_from_camera = *frame.imu_from_camera();
        }
        // The count varies a little from frame to frame.
        if self.samples.len() + frame.imu_samples().len() > self.samples.capacity() {
            self.samples.reserve(2 * (self.samples.len() + frame.imu_samples().len()));
        }
        for sample in frame.imu_samples() {
            let force = if self.is_reversed { -sample.force } else { sample.force };
            if sample.angular.amax() < WIDEST_RANGE[0] && force.amax() < WIDEST_RANGE[1] {
                self.push(sample.time, [sample.angular, force]);
            }
        }
        for sample in &mut self.samples {
            sample.seconds = sample.time.seconds_since(frame.time());
        }
        let stale = self.samples.partition_point(|sample| sample.seconds < -seconds - KEPT_SECONDS);
        self.samples.drain(..stale.saturating_sub(2));
        if self.is_live() {
            self.follow_gravity(seconds);
        }
    }

    fn push(&mut self, time: Time, raw: Reading) {
        let last = self.samples.last().copied();
        let seconds = last.map_or(0.0, |last| time.seconds_since(last.time));
        if last.is_some() && seconds == 0.0 {
            return;
        }
        let reading = raw.map(|vector| self.to_camera_axes(&vector));
        let is_gap = seconds > GAP_INTERVALS * self.usual_interval();
        if last.is_some() {
            // Drivers that stamp on arrival give bursts, so that no single interval is usual.
            let (mean, count) = &mut self.interval;
            *count = (*count + 1.0).min(100.0);
            *mean += (seconds.min(if is_gap { 4.0 * *mean } else { seconds }) - *mean) / *count;
        }
        let mut doubt = [0.0; 2];
        let mut is_clipped = false;
        for part in 0..2 {
            if is_gap {
                // The integral of a Brownian bridge has the variance q² t³ / 12.
                doubt[part] = (UNSEEN_WALK[part] * seconds).powi(2) / 12.0;
            }
            if let Some(end) = self.ranges[part].clipped(&raw[part], LEAST_RANGE[part]) {
                doubt[part] += (CLIPPED.0 * end).powi(2) * CLIPPED.1;
                is_clipped = true;
            }
            if is_gap {
                self.roughness[part].interrupt();
            }
            self.roughness[part].add(raw[part], self.interval.0);
        }
        self.gap_seconds += seconds * f64::from(is_gap);
        self.saturated_seconds += seconds * f64::from(is_clipped && !is_gap);
        self.samples.push(Sample { time, seconds: 0.0, measured: reading, reading, doubt });
        if self.usual_interval() > SMOOTH_INTERVAL {
            self.bend();
        }
    }

    /// A chord cuts a curve's corner, by a twelfth of its second difference on average. At 10 Hz that
    /// is 3 % of a motion of 1 Hz, and would go into the scale.
    fn bend(&mut self) {
        let [.., first, middle, last] = &mut self.samples[..] else { return };
        if middle.doubt != [0.0; 2] || last.doubt != [0.0; 2] {
            return;
        }
        for part in 0..2 {
            let bend =
                (first.measured[part] + last.measured[part] - 2.0 * middle.measured[part]) / 12.0;
            middle.reading[part] = middle.measured[part] - bend;
            // Until the next sample tells its own.
            last.reading[part] -= bend;
        }
    }

    fn usual_interval(&self) -> f64 {
        if self.interval.1 > 0.0 { self.interval.0.min(LONGEST_INTERVAL) } else { LONGEST_INTERVAL }
    }

    fn follow_gravity(&mut self, seconds: f64) {
        let span = seconds.max(self.usual_interval());
        let [rate, force] = self.mean([-span, 0.0]);
        let (mean, squares, age) = &mut self.upward;
        *age = (*age + span).min(GRAVITY_MEMORY.max(span));
        *mean = Rotation3::new(rate * -seconds) * *mean;
        *mean += (force - *mean) * (span / *age);
        *squares += ((force - *mean).norm_squared() / 3.0 - *squares) * (span / *age);
    }

    /// Whether any sample has come.
    pub fn is_present(&self) -> bool {
        !self.samples.is_empty()
    }

    /// Whether the samples reach the present frame, or nearly.
    pub fn is_live(&self) -> bool {
        let after = self.samples.partition_point(|sample| sample.seconds < 0.0);
        let around = &self.samples[after.saturating_sub(1)..self.samples.len().min(after + 1)];
        around.iter().any(|sample| sample.seconds.abs() < MAX_SILENCE)
    }

    /// Takes the accelerometer with the other sign, in the samples so far too.
    pub fn reverse_accelerometer(&mut self) {
        self.is_reversed = !self.is_reversed;
        for sample in &mut self.samples {
            sample.measured[1].neg_mut();
            sample.reading[1].neg_mut();
        }
        self.upward.0.neg_mut();
    }

    pub fn imu_from_camera(&self) -> &Pose {
        &self.imu_from_camera
    }

    pub fn to_camera_axes(&self, vector: &Vector3<f64>) -> Vector3<f64> {
        self.imu_from_camera.rotation.inverse_transform_vector(vector)
    }

    /// The IMU's place in the camera frame.
    pub fn lever(&self) -> Vector3<f64> {
        -self.to_camera_axes(&self.imu_from_camera.translation.vector)
    }

    /// The specific force over the last `seconds`, less its recent mean.
    pub fn unsteady_force(&self, seconds: f64) -> Vector3<f64> {
        self.mean([-seconds, 0.0])[1] - self.upward.0
    }

    /// Gravity as the recent specific force alone suggests it.
    pub fn rough_gravity(&self) -> WithSigma<Vector3<f64>> {
        let (mean, squares, _) = self.upward;
        WithSigma {
            value: -mean.try_normalize(0.0).unwrap_or(-Vector3::y()) * GRAVITY,
            sigma: Vector3::repeat(squares.sqrt().hypot(LASTING_ACCELERATION)),
        }
    }

    /// The density of the noise of the gyro (`part` 0) or the accelerometer. A `stated` one counts
    /// only as far as the samples allow it.
    pub fn density(&self, part: usize, stated: Option<f64>) -> f64 {
        // Slow samples are rough from the motion too.
        let noise_share = (SMOOTH_INTERVAL / self.usual_interval()).sqrt().min(1.0);
        let (shown, usual) = (noise_share * self.roughness[part].density(), USUAL_NOISE[part]);
        stated.unwrap_or(usual).clamp(usual / BELIEVED_NOISE, usual * BELIEVED_NOISE).max(shown)
    }

    /// The relative error of the scale that a shaking accelerometer leaves unseen: none while its
    /// samples are about as rough as its noise.
    pub fn shaking_error(&self) -> f64 {
        let excess = self.roughness[1].finest_density() / self.density(1, None) - SHAKING.0;
        SHAKING.1 * excess.clamp(0.0, 1.0)
    }

    /// The reading about `seconds` after the present frame.
    pub fn instant(&self, seconds: f64) -> Reading {
        let half = INSTANT;
        self.mean([seconds - half, seconds + half])
    }

    /// The variances per axis that noise gives to an [`instant`](Self::instant).
    pub fn instant_variances(&self) -> [f64; 2] {
        let averaged = self.usual_interval().max(2.0 * INSTANT);
        self.roughness.each_ref().map(|roughness| roughness.finest_density().powi(2) / averaged)
    }

    /// The mean reading over a span of seconds after the present frame.
    pub fn mean(&self, span: [f64; 2]) -> Reading {
        let mut sums = [Vector3::zeros(); 2];
        for Segment { seconds, ends: [start, end], .. } in self.segments(span) {
            (0..2).for_each(|part| sums[part] += (start[part] + end[part]) * seconds);
        }
        sums.map(|sum| sum / (2.0 * (span[1] - span[0])))
    }

    /// The pieces of that span, in order. Beyond the samples, the nearest one holds.
    pub(super) fn segments(&self, [start, end]: [f64; 2]) -> impl Iterator<Item = Segment> {
        let mut next = self.samples.partition_point(|sample| sample.seconds <= start);
        let mut from = start;
        std::iter::from_fn(move || {
            if from >= end {
                return None;
            }
            let (before, after) = (self.samples[..next].last(), self.samples.get(next));
            let to = after.map_or(end, |after| after.seconds.min(end));
            let (ends, densities) = match before.zip(after) {
                Some((before, after)) => {
                    let at = |time: f64| {
                        let share = (time - before.seconds) / (after.seconds - before.seconds);
                        [0, 1].map(|part| before.reading[part].lerp(&after.reading[part], share))
                    };
                    ([at(from), at(to)], after.doubt)
                }
                None => {
                    // The integral of a random walk has the variance q² t³ / 3.
                    let nearest = before.or(after)?;
                    let unseen =
                        (0.5 * (from + to) - nearest.seconds).abs() - self.usual_interval();
                    ([nearest.reading; 2], UNSEEN_WALK.map(|walk| (walk * unseen.max(0.0)).powi(2)))
                }
            };
            let seconds = to - from;
            (from, next) = (to, next + 1);
            Some(Segment { seconds, ends, doubt: densities.map(|density| density * seconds) })
        })
    }
}
