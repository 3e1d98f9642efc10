//! Samples and images in, frames for an estimator out.

use std::collections::VecDeque;

use dynvis_estimator::diagnosis::Diagnosis;
use dynvis_estimator::{Axis, Estimate, Motion, ObjectId, Time, TrackId};
use dynvis_geometry::{Camera, Pose, Twist};
#[cfg(feature = "tracker")]
use dynvis_tracker::GreyImage;
use nalgebra::Vector3;

use super::clock::Clock;
use super::resampler::Reading;
use super::rig::Rig;
use super::{END_OF_TIME, Waits};
use crate::points::{Normaliser, PointCounts};
use crate::sensor::Measures;
#[cfg(feature = "tracker")]
use crate::tracking::Tracking;
use crate::{Counts, Error, RecordedFrame, Sensor, Sighting};

/// Frames that may wait: over the default patience at 200 frames a second.
const MAX_WAITING: usize = 256;
/// Samples stay below this in any unit, so that their products cannot overflow.
const MAX_SAMPLE: f64 = 1e24;
/// The error in the length of a pose's quaternion that the estimators let through.
const UNIT_TOLERANCE: f64 = 1e-6;

#[derive(Default)]
struct Waiting {
    recorded: RecordedFrame,
    /// It is tracked when its motion is known, which guides the tracker.
    #[cfg(feature = "tracker")]
    image: Option<GreyImage>,
}

/// The half of a session that comes before the estimator.
pub struct Synchroniser {
    pub(crate) rig: Rig,
    measures: Measures,
    clock: Clock,
    pub(crate) is_replay: bool,
    is_closed: bool,
    normaliser: Normaliser,
    #[cfg(feature = "tracker")]
    pub(crate) tracking: Tracking,
    has_images: Option<bool>,
    /// In order of time.
    waiting: VecDeque<Waiting>,
    /// Frames that have gone on, kept for their buffers.
    spare: Vec<Waiting>,
    current: Waiting,
    released: u64,
    counts: Counts,
}

impl Synchroniser {
    pub(crate) fn new(
        camera: &Camera,
        rig: Rig,
        measures: Measures,
        waits: Waits,
        #[cfg(feature = "tracker")] tracking: Tracking,
    ) -> Self {
        Self {
            rig,
            measures,
            clock: Clock::new(waits.latency),
            is_replay: waits.is_replay,
            is_closed: false,
            normaliser: Normaliser::new(camera),
            #[cfg(feature = "tracker")]
            tracking,
            has_images: None,
            waiting: VecDeque::new(),
            spare: Vec::new(),
            current: Waiting::default(),
            released: 0,
            counts: Counts::default(),
        }
    }

    /// As [`Session::push_tracks`](crate::Session::push_tracks).
    #[inline]
    pub fn push_tracks(
        &mut self,
        time: Time,
        sightings: impl IntoIterator<Item: Into<Sighting>>,
    ) -> Result<(), Error> {
        if let Some(place) = self.enqueue(time, false)? {
            let sightings = sightings.into_iter().map(Into::into);
            self.normaliser.fill(&mut self.waiting[place].recorded, sightings);
        }
        Ok(())
    }

    /// As [`Session::push_image`](crate::Session::push_image).
    #[cfg(feature = "tracker")]
    pub fn push_image(&mut self, time: Time, image: GreyImage) -> Result<(), Error> {
        self.tracking.check(&image)?;
        if let Some(place) = self.enqueue(time, true)? {
            self.waiting[place].image = Some(image);
        }
        Ok(())
    }

    /// Puts an empty frame in the queue, and gives its place unless it is dropped.
    fn enqueue(&mut self, time: Time, is_image: bool) -> Result<Option<usize>, Error> {
        if self.is_closed {
            return Err(Error::Closed);
        }
        if *self.has_images.get_or_insert(is_image) != is_image {
            return Err(Error::ImagesAndTracks);
        }
        // Even a refused frame tells the time, which may be all that the others wait for.
        let delay = self.clock.hear(time).filter(|_| !self.is_replay);
        if self.waiting.len() == MAX_WAITING {
            self.counts.overflowed += 1;
            return Err(Error::Full(MAX_WAITING));
        }
        self.counts.add_push(delay);
        if self.released > 0 && time <= self.current().frame().time() {
            self.counts.too_late += 1;
            return Ok(None);
        }
        let Err(place) = self.waiting.binary_search_by_key(&time, |own| own.recorded.frame.time())
        else {
            self.counts.repeated += 1;
            return Ok(None);
        };
        let mut frame = self.spare.pop().unwrap_or_default();
        frame.recorded.frame.reset(time);
        self.waiting.insert(place, frame);
        Ok(Some(place))
    }

    /// Takes a sample of any sensor but poses. An IMU has its specific force as the linear part of
    /// the `rates`, and a speed is the first number of that.
    pub fn push_rates(&mut self, sensor: Sensor, time: Time, rates: Twist) -> Result<(), Error> {
        let is_valid = is_physical(&rates.linear) && is_physical(&rates.angular);
        self.push(sensor, time, is_valid.then_some(Reading::Rates(rates)))
    }

    /// As [`Session::push_pose`](crate::Session::push_pose).
    pub fn push_pose(&mut self, time: Time, pose: Pose) -> Result<(), Error> {
        let is_valid = is_physical(&pose.translation.vector)
            && (pose.rotation.coords.norm() - 1.0).abs() < UNIT_TOLERANCE;
        self.push(Sensor::Poses, time, is_valid.then_some(Reading::Pose(pose)))
    }

    fn push(&mut self, sensor: Sensor, time: Time, reading: Option<Reading>) -> Result<(), Error> {
        if self.is_closed {
            return Err(Error::Closed);
        }
        let own = self.rig.get_mut(sensor).ok_or(Error::UnknownSensor(sensor.name()))?;
        let reading = reading.ok_or(Error::InvalidSample { sensor: own.sensor, time })?;
        let delay = self.clock.hear(own.mount.camera_time(time)).filter(|_| !self.is_replay);
        own.stream.counts.add_push(delay);
        own.stream.insert(time, reading);
        Ok(())
    }

    /// As [`Session::advance_to`](crate::Session::advance_to).
    pub fn advance_to(&mut self, now: Time) {
        self.clock.advance_to(now);
    }

    /// As [`Session::close`](crate::Session::close).
    pub fn close(&mut self) {
        self.is_closed = true;
        self.rig.end();
    }

    /// Says that one sensor has no more samples. Unless they `may_reach` further, no later frame
    /// gets its motion.
    pub fn end(&mut self, sensor: Sensor, may_reach: bool) {
        match self.rig.get_mut(sensor) {
            Some(own) if may_reach => own.stream.end(),
            Some(own) => own.stream.cut_off(),
            None => {}
        }
    }

    /// Whether a frame at `time` would wait for more samples of `sensor`.
    pub fn awaits(&self, sensor: Sensor, time: Time) -> bool {
        self.rig.get(sensor).is_some_and(|own| !self.rig.is_decided(own, time, self.settled()))
    }

    fn settled(&self) -> Time {
        if self.is_closed || self.is_replay { END_OF_TIME } else { self.clock.settled() }
    }

    /// Moves on to the next frame, if all that it needs has arrived.
    pub fn advance(&mut self) -> Result<bool, Error> {
        let (settled, rig) = (self.settled(), &self.rig);
        let is_ready = |next: &Waiting| {
            let time = next.recorded.frame.time();
            time <= settled && rig.all().iter().all(|own| rig.is_decided(own, time, settled))
        };
        let is_ready = self.waiting.front().is_some_and(is_ready);
        let Some(next) = is_ready.then(|| self.waiting.pop_front()).flatten() else {
            return Ok(false);
        };
        #[cfg(feature = "tracker")]
        drop(self.current.image.take());
        self.spare.push(std::mem::replace(&mut self.current, next));
        self.released += 1;
        self.rig.fill(&mut self.current.recorded.frame, settled);
        #[cfg(feature = "tracker")]
        if let Waiting { recorded, image: Some(image) } = &mut self.current {
            let sightings = self.tracking.track(image, recorded.frame())?;
            self.normaliser.fill(recorded, sightings.iter().copied());
        }
        Ok(true)
    }

    /// The frame that was last advanced to.
    pub fn current(&self) -> &RecordedFrame {
        &self.current.recorded
    }

    /// The points that were tracked in its image, if it has one.
    #[cfg(feature = "tracker")]
    pub fn tracked(&self) -> Option<&[Sighting]> {
        self.current.image.as_ref().map(|_| self.tracking.sightings())
    }

    /// What `sensor` measured for that frame, in its own axes.
    pub fn body_motion(&self, sensor: Sensor) -> Motion {
        self.rig.get(sensor).map_or(Motion::Unknown, |own| own.of_body)
    }

    /// Whether that frame went on without a sensor that may speak again.
    pub(crate) fn has_stalled_sensor(&self) -> bool {
        !self.is_replay && self.rig.all().iter().any(|own| own.is_silent)
    }

    /// That frame with its image, and what hears its estimate to guide the tracker in the next.
    pub(crate) fn current_and_guide(
        &mut self,
    ) -> (&RecordedFrame, Option<&[u8]>, impl FnOnce(&Estimate)) {
        #[cfg(feature = "tracker")]
        let (image, guide) = {
            let (image, tracking) = (self.current.image.as_ref(), &mut self.tracking);
            let tracking = image.map(|_| tracking);
            let guide =
                |estimate: &Estimate| tracking.into_iter().for_each(|own| own.hear(estimate));
            (image.map(GreyImage::pixels), guide)
        };
        #[cfg(not(feature = "tracker"))]
        let (image, guide) = (None, |_: &Estimate| ());
        (&self.current.recorded, image, guide)
    }

    /// As [`Session::set_mask`](crate::Session::set_mask).
    #[cfg(feature = "tracker")]
    pub fn set_mask(&mut self, mask: &GreyImage) -> Result<(), Error> {
        self.tracking.set_mask(mask)
    }

    /// Whether a part of the images has stayed fixed while the rest moved.
    #[cfg(feature = "tracker")]
    pub fn has_fixed_part(&self) -> bool {
        self.tracking.has_fixed_part()
    }

    /// From now on, takes each track's object from `labels`.
    pub fn set_labels(&mut self, labels: impl Fn(TrackId) -> Option<ObjectId> + Send + 'static) {
        self.normaliser.labels = Some(Box::new(labels));
    }

    /// The calibration.
    pub fn camera(&self) -> &Camera {
        &self.normaliser.camera
    }

    /// Which sensors it has.
    pub fn measures(&self) -> Measures {
        self.measures
    }

    /// A diagnosis for its frames, which knows the calibration and where the camera is mounted.
    pub fn diagnosis(&self) -> Diagnosis {
        let body_from_camera = self.rig.all().first().map(|own| *own.mount.body_from_camera());
        Diagnosis::new(self.camera()).with_mounting(body_from_camera.unwrap_or_default())
    }

    /// What became of the sightings.
    pub fn point_counts(&self) -> &PointCounts {
        &self.normaliser.counts
    }

    /// What became of a sensor's samples.
    pub fn counts(&self, sensor: Sensor) -> Counts {
        self.rig.get(sensor).map(|own| own.counts()).unwrap_or_default()
    }

    pub(crate) fn frame_counts(&self) -> Counts {
        self.counts
    }

    /// What was wrong with the timing and with the pixels.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<_> = self.counts.warnings("frame", self.released).collect();
        for own in self.rig.all() {
            warnings
                .extend(own.counts().warnings(&format!("{} sample", own.sensor), self.released));
        }
        warnings.extend(self.rig.gate.fault.clone());
        warnings.extend(self.point_counts().notes(self.camera(), ""));
        #[cfg(feature = "tracker")]
        warnings.extend(self.has_fixed_part().then(|| crate::tracking::FIXED_PART.into()));
        warnings
    }
}

/// Stands for the speed, whatever its axis.
pub(crate) const ANY_SPEED: Sensor = Sensor::Speed(Axis::X);

fn is_physical(values: &Vector3<f64>) -> bool {
    values.iter().all(|value| value.abs() < MAX_SAMPLE)
}
