//! Finds a frame that shows the last image again, and gives it that image's points.

use std::collections::HashMap;

use dynvis_estimator::{
    DepthInterval, Estimate, Frame, Observation, PointEstimate, PointStatus, TrackId,
};
use nalgebra::Vector3;

use crate::connected::readings::Readings;
use crate::connected::start::MAX_BLIND_SECONDS;

/// In pixels: about where a tracker stops iterating. A sensor's noise moves a track further.
const UNMOVED: f64 = 0.01;
/// The tracks that are compared. All but one must be unmoved, and there must be three of those.
const SAMPLED: usize = 16;

/// With no sensor for the translation, a frozen image looks like a sudden stop. So the steps are put
/// off: a new image then takes them as one, and if none comes soon, the camera is parked.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::connected) struct PutOff {
    frames: u64,
    seconds: f64,
    turn: Vector3<f64>,
    is_parked: bool,
}

impl PutOff {
    /// Gives the readings to step with, if any, and the repeated frames that they span.
    pub fn take<'a>(
        &mut self,
        readings: Readings<'a>,
        is_unmoved: bool,
        expects_motion: bool,
    ) -> Option<(Readings<'a>, u64)> {
        let (before, gyro) = (std::mem::take(self), readings.gyro);
        let seconds = before.seconds + readings.seconds;
        let turn = before.turn + gyro.unwrap_or_default() * readings.seconds;
        if !is_unmoved && before.frames > 0 {
            let gyro = gyro.map(|_| turn / seconds);
            return Some((Readings { seconds, gyro, ..readings }, before.frames));
        }
        if expects_motion && !readings.measures_scale() {
            self.is_parked = before.is_parked || seconds > MAX_BLIND_SECONDS;
            if !self.is_parked {
                (self.frames, self.seconds, self.turn) = (before.frames + 1, seconds, turn);
                return None;
            }
        }
        Some((readings, 0))
    }
}

#[derive(Clone, Debug)]
pub(in crate::connected) struct Repeats {
    tolerance: f64,
    /// Of the last new image, each with its place in the frame.
    sample: Vec<(usize, Observation)>,
    points: HashMap<TrackId, PointEstimate>,
}

impl Repeats {
    pub fn new(focal_length: f64) -> Self {
        let sample = Vec::with_capacity(SAMPLED);
        Self { tolerance: UNMOVED / focal_length, sample, points: HashMap::new() }
    }

    /// Whether the tracks are where the last remembered frame had them.
    pub fn is_unmoved(&self, frame: &Frame) -> bool {
        let (now, mut counts) = (frame.observations(), [0; 2]);
        for (place, before) in &self.sample {
            // Where tracks keep their order, one moves only towards the front.
            let (front, back) = now.split_at(now.len().min(place + 1));
            let found = front.iter().rev().chain(back).find(|seen| seen.id == before.id);
            let Some(Observation { point, .. }) = found else { continue };
            let shift = (point.x - before.point.x).abs().max((point.y - before.point.y).abs());
            counts[usize::from(shift < self.tolerance)] += 1;
            if counts[0] > 1 {
                return false;
            }
        }
        counts[1] >= 3
    }

    pub fn remember(&mut self, frame: &Frame) {
        let stride = frame.observations().len().div_ceil(SAMPLED).max(1);
        self.sample.clear();
        self.sample.extend(frame.observations().iter().copied().enumerate().step_by(stride));
    }

    /// Makes `estimate` that of `frame`, with the points that it has.
    pub fn carry_over(&mut self, frame: &Frame, estimate: &mut Estimate) {
        self.points.clear();
        self.points.extend(estimate.points().iter().map(|point| (point.id(), *point)));
        estimate.reset(frame.time());
        for seen in frame.observations() {
            let new = PointEstimate::new(seen.id, seen.point, PointStatus::Unobservable)
                .with_interval(DepthInterval::UNKNOWN);
            estimate.push(self.points.get(&seen.id).copied().unwrap_or(new));
        }
    }
}
