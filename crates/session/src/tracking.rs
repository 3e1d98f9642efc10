//! Runs the tracker on a session's images, with the motion and the last estimate as its first guess.

use dynvis_estimator::{Estimate, Frame, Motion, MotionStatus, PointEstimate, Time};
use dynvis_geometry::{Camera, Pixel, Pose, Twist};
use dynvis_tracker::{GreyImage, Guide, ImageError, Tracker};
use nalgebra::{UnitQuaternion, Vector3};

use crate::registry::TRACKER_TABLE as TABLE;
use crate::{Error, InvalidSettings, Settings, Sighting};

/// Positions are rounded to this share of a pixel, so that a tracks file holds them exactly.
const STEPS_PER_PIXEL: f64 = 1000.0;
/// Fewer fixed corners than this may be far points straight ahead.
const NOTABLY_FIXED: usize = 8;
/// The warning on them.
pub const FIXED_PART: &str =
    "part of the image stays fixed while the rest moves, as a bonnet does, and was given no tracks";

/// Reads the tracker's table, and checks its keys and values.
pub(crate) fn read_table(settings: &Settings) -> Result<dynvis_tracker::Settings, InvalidSettings> {
    let table: dynvis_tracker::Settings = settings.table(TABLE)?;
    table.check().map_err(|error| settings.locate(TABLE, &error))?;
    Ok(table)
}

pub(crate) struct Tracking {
    camera: Camera,
    settings: Settings,
    /// It is large, so a session of tracks never makes one.
    tracker: Option<Tracker>,
    previous: Option<(Time, Motion)>,
    sightings: Vec<Sighting>,
    /// What the estimator made of the last frame, if it knows the motion.
    twist: Option<Twist>,
    points: Vec<PointEstimate>,
    /// The most corners that were fixed in the image at once.
    most_fixed: usize,
}

impl Tracking {
    pub fn new(camera: &Camera, settings: &Settings) -> Self {
        Self {
            camera: camera.clone(),
            settings: settings.clone(),
            tracker: None,
            previous: None,
            sightings: Vec::new(),
            twist: None,
            points: Vec::new(),
            most_fixed: 0,
        }
    }

    fn take_tracker(&mut self) -> Result<Tracker, InvalidSettings> {
        let new = || {
            Tracker::new(&self.camera, &read_table(&self.settings)?)
                .map_err(|error| self.settings.locate(TABLE, &error))
        };
        self.tracker.take().map_or_else(new, Ok)
    }

    pub fn check(&self, image: &GreyImage) -> Result<(), ImageError> {
        let (found, expected) = (image.size(), [self.camera.width(), self.camera.height()]);
        if found == expected { Ok(()) } else { Err(ImageError::OtherSize { found, expected }) }
    }

    pub fn set_mask(&mut self, mask: &GreyImage) -> Result<(), Error> {
        self.check(mask)?;
        let tracker = self.take_tracker()?;
        Ok(self.tracker.insert(tracker).set_mask(mask)?)
    }

    /// Finds the points in the `image` of a `frame` that has its motion.
    pub fn track(&mut self, image: &GreyImage, frame: &Frame) -> Result<&[Sighting], Error> {
        let tracker = self.take_tracker()?;
        let tracker = self.tracker.insert(tracker);
        let (now, estimated) = (frame.motion(), self.twist.take());
        let guess = self.previous.replace((frame.time(), *now)).and_then(|(time, before)| {
            guess(&before, now, estimated, frame.time().seconds_since(time))
        });
        let corners = match guess {
            Some(Guess::Step(step)) if !self.points.is_empty() => {
                tracker.step_guided(image, &Guide::new(step, &self.points))
            }
            Some(Guess::Step(step)) if *now != Motion::Unknown => {
                tracker.step(image, Some(step.rotation))
            }
            Some(Guess::Turn(turn)) => tracker.step(image, Some(turn)),
            _ => tracker.step(image, None),
        };
        self.points.clear();
        let round = |value: f64| (value * STEPS_PER_PIXEL).round() / STEPS_PER_PIXEL;
        self.sightings.clear();
        self.sightings.extend(corners?.iter().map(|corner| Sighting {
            covariance: Some(corner.covariance),
            is_renewed: corner.is_renewed,
            ..Sighting::new(corner.id, Pixel::new(round(corner.pixel.u), round(corner.pixel.v)))
        }));
        self.most_fixed = self.most_fixed.max(tracker.fixed_corners());
        Ok(&self.sightings)
    }

    pub fn sightings(&self) -> &[Sighting] {
        &self.sightings
    }

    pub fn hear(&mut self, estimate: &Estimate) {
        let is_known = |status| matches!(status, MotionStatus::Metric | MotionStatus::UpToScale);
        self.twist =
            estimate.motion().filter(|motion| is_known(motion.status)).map(|motion| motion.twist);
        self.points.clear();
        self.points.extend_from_slice(estimate.points());
    }

    pub fn has_fixed_part(&self) -> bool {
        self.most_fixed >= NOTABLY_FIXED
    }
}

/// `previous_from_current`, as far as it is known.
enum Guess {
    Step(Pose),
    Turn(UnitQuaternion<f64>),
}

/// The motion as it is measured, and as it was last `estimated` where it is not.
fn guess(before: &Motion, now: &Motion, estimated: Option<Twist>, seconds: f64) -> Option<Guess> {
    let turn = |rate: Vector3<f64>| Guess::Turn(UnitQuaternion::from_scaled_axis(rate * seconds));
    match (before, now, estimated) {
        (Motion::Pose(before), Motion::Pose(now), _) => Some(Guess::Step(before.inv_mul(now))),
        (_, Motion::Twist(twist), _) => Some(Guess::Step(twist.exp(seconds))),
        (.., Some(Twist { linear, angular })) => {
            let twist = Twist::new(linear, now.angular_velocity().unwrap_or(angular));
            Some(Guess::Step(twist.exp(seconds)))
        }
        _ => now.angular_velocity().map(turn),
    }
}
