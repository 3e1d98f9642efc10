//! Checks the measured motion against the images, whatever the estimator.
//!
//! Once the measured rotation is taken out, a still point must move along its line of parallax,
//! and away from where the camera is heading. Frames half a second apart are compared, so that
//! the motion's noise averages out.

use dynvis_estimator::{Frame, Odometer, Time, TrackId};
use dynvis_geometry::{NormalisedPoint, Pose};
use dynvis_io::{Error, Recording};
use nalgebra::Vector2;
use rustc_hash::FxHashMap;

use super::gyro_check::GyroCheck;
use crate::score::quantile;

const SPAN_SECONDS: f64 = 0.5;
const MAX_POINTS: usize = 200;
const MIN_POINTS: usize = 4;
/// A span tells nothing unless the points move this many pixels, or are expected to.
const MIN_PIXELS: f64 = 8.0;
/// The motion disagrees if it leaves this share of the parallax unexplained,
const UNEXPLAINED_PARALLAX: f64 = 0.45;
/// and this share of the whole image motion.
const UNEXPLAINED_MOTION: f64 = 0.25;

pub struct Agreement {
    gyro: GyroCheck,
    focal_length: f64,
    odometer: Odometer,
    /// The time and pose at which the span began.
    start: Option<(Time, Pose)>,
    points: FxHashMap<TrackId, NormalisedPoint>,
    spans: u64,
    disagreements: u64,
}

impl Agreement {
    pub fn new(recording: &Recording) -> Self {
        Self {
            gyro: GyroCheck::new(recording),
            focal_length: recording.camera().focal_length(),
            odometer: Odometer::default(),
            start: None,
            points: FxHashMap::default(),
            spans: 0,
            disagreements: 0,
        }
    }

    /// Fails once the images have shown that an IMU's gyro cannot be used.
    pub fn add(&mut self, frame: &Frame) -> Result<(), Error> {
        self.add_twist(frame);
        self.gyro.add(frame)
    }

    fn add_twist(&mut self, frame: &Frame) {
        let twist = self.odometer.twist(frame);
        self.odometer.advance(frame, &twist.unwrap_or_default());
        let pose = *self.odometer.world_from_camera();
        match self.start.filter(|_| twist.is_some()) {
            Some((time, _)) if frame.time().seconds_since(time) < SPAN_SECONDS => return,
            Some((_, start)) => self.judge(frame, &pose.inv_mul(&start)),
            None => {}
        }
        self.start = Some((frame.time(), pose));
        self.points.clear();
        self.points
            .extend(frame.observations().iter().take(MAX_POINTS).map(|seen| (seen.id, seen.point)));
    }

    fn judge(&mut self, frame: &Frame, now_from_start: &Pose) {
        let translation = now_from_start.translation.vector;
        let mut sizes: [Vec<f64>; 3] = Default::default();
        for seen in frame.observations() {
            let Some(start) = self.points.get(&seen.id) else { continue };
            let (now, ray) = (
                Vector2::new(seen.point.x, seen.point.y),
                now_from_start.rotation * start.at_depth(1.0).coords,
            );
            let at_infinity = ray.xy() / ray.z.max(0.05);
            let (parallax, line) =
                (now - at_infinity, translation.xy() - at_infinity * translation.z);
            let along = line
                .try_normalize(0.0)
                .map_or_else(Vector2::zeros, |line| line * line.dot(&parallax).max(0.0));
            for (list, offset) in sizes.iter_mut().zip([
                parallax - along,
                parallax,
                now - Vector2::new(start.x, start.y),
            ]) {
                list.push(offset.norm() * self.focal_length);
            }
        }
        let enough = sizes[0].len() >= MIN_POINTS;
        let [unexplained, parallax, motion] =
            sizes.map(|mut list| quantile(&mut list, 0.5).unwrap_or(0.0));
        if enough && motion.max(parallax) > MIN_PIXELS {
            self.spans += 1;
            self.disagreements += u64::from(
                unexplained > (UNEXPLAINED_PARALLAX * parallax).max(UNEXPLAINED_MOTION * motion),
            );
        }
    }

    /// A warning, if the two disagreed in most of the spans with enough image motion.
    pub fn warning(&self) -> Option<String> {
        (self.spans >= 2 && 2 * self.disagreements > self.spans).then(|| {
            format!(
                "the measured motion disagrees with the images in {} of {} half-seconds: is the \
                 transform inverted, or the twist's sign? The motion must be the camera's own, with \
                 x right, y down and z forward, on the images' clock",
                self.disagreements, self.spans
            )
        }).or(self.gyro.warning())
    }
}
