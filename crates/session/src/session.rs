//! Samples in as they arrive, estimates out.

use std::fmt;

use dynvis_estimator::diagnosis::Finding;
use dynvis_estimator::{Description, Output, Time};
use dynvis_geometry::{Camera, Pose, Twist};
#[cfg(feature = "tracker")]
use dynvis_tracker::GreyImage;
use nalgebra::Vector3;

use crate::check::Check;
use crate::prediction::Anchor;
use crate::stepper::Stepper;
use crate::timing::synchroniser::{ANY_SPEED, Synchroniser};
use crate::{Builder, Counts, Error, Prediction, Sensor, Settings, Sighting, Step};

/// Runs one estimator on frames and samples as they arrive.
///
/// Push each with its stamp, and then [`poll`](Self::poll) until there is nothing more. Pushing
/// only stores; the work is done in `poll`. A session reads no clock and starts no thread: it tells
/// the time from the stamps. Samples are in the axes and on the clock of the body that carries the
/// camera, see [`Builder::mount`], and in metres, radians and seconds.
///
/// A sample that is too late, or repeats a stamp, is no error. It is dropped, and counted in
/// [`counts`](Self::counts) and [`warnings`](Self::warnings).
pub struct Session {
    input: Synchroniser,
    stepper: Stepper,
    check: Check,
    anchor: Option<Anchor>,
    /// Whether the estimator refused the current frame, and so has not had its motion.
    is_refused: bool,
    has_refused_accelerometer: bool,
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session")
            .field("estimator", &self.description().name())
            .finish_non_exhaustive()
    }
}

impl Session {
    /// Begins a session for the images of `camera`.
    pub fn builder(camera: &Camera) -> Builder {
        Builder::new(camera)
    }

    pub(crate) fn new(input: Synchroniser, stepper: Stepper, settings: &Settings) -> Self {
        let check = Check::new(&input, settings);
        Self {
            input,
            stepper,
            check,
            anchor: None,
            is_refused: false,
            has_refused_accelerometer: false,
        }
    }

    /// Takes the points that your tracker saw in one image, as [`Sighting`]s or as pairs of an id
    /// and a pixel. The estimate lists them in the same order.
    #[inline]
    pub fn push_tracks(
        &mut self,
        time: Time,
        sightings: impl IntoIterator<Item: Into<Sighting>>,
    ) -> Result<(), Error> {
        self.input.push_tracks(time, sightings)
    }

    /// Takes an image of the camera's size, for dynvis's tracker.
    #[cfg(feature = "tracker")]
    pub fn push_image(&mut self, time: Time, image: GreyImage) -> Result<(), Error> {
        self.input.push_image(time, image)
    }

    /// From the next image on, keeps the tracks off the black pixels of `mask`.
    #[cfg(feature = "tracker")]
    pub fn set_mask(&mut self, mask: &GreyImage) -> Result<(), Error> {
        self.input.set_mask(mask)
    }

    /// Takes a rotation rate in rad/s and a specific force in m/s², which is 9.81 upward at rest.
    pub fn push_imu(
        &mut self,
        time: Time,
        angular: Vector3<f64>,
        force: Vector3<f64>,
    ) -> Result<(), Error> {
        self.input.push_rates(Sensor::Imu, time, Twist::new(force, angular))
    }

    /// Takes a rotation rate in rad/s.
    pub fn push_gyro(&mut self, time: Time, angular: Vector3<f64>) -> Result<(), Error> {
        self.input.push_rates(Sensor::Gyro, time, Twist::new(Vector3::zeros(), angular))
    }

    /// Takes the velocity in m/s along the axis of the [`Sensor::Speed`].
    pub fn push_speed(&mut self, time: Time, velocity: f64) -> Result<(), Error> {
        self.input.push_rates(
            ANY_SPEED,
            time,
            Twist::new(Vector3::x() * velocity, Vector3::zeros()),
        )
    }

    /// Takes the body's velocity in its own axes.
    pub fn push_twist(&mut self, time: Time, twist: Twist) -> Result<(), Error> {
        self.input.push_rates(Sensor::Twist, time, twist)
    }

    /// Takes the body's pose. Push each once: one that comes again with a later stamp says that
    /// the body stood still.
    pub fn push_pose(&mut self, time: Time, world_from_body: Pose) -> Result<(), Error> {
        self.input.push_pose(time, world_from_body)
    }

    /// Says that the camera's clock has reached `now`, which lets waiting frames go on when nothing
    /// is being pushed.
    pub fn advance_to(&mut self, now: Time) {
        self.input.advance_to(now);
    }

    /// Says that nothing more will come, so that [`poll`](Self::poll) gives all the waiting frames.
    pub fn close(&mut self) {
        self.input.close();
    }

    /// Estimates the oldest waiting frame; none if it must wait for more samples.
    ///
    /// # Errors
    ///
    /// After any error, the next call goes on with the next frame.
    ///
    /// - [`Error::Frame`] if the estimator refuses that frame, as when an id stands twice in it.
    /// - [`Error::Accelerometer`], once, in the first second.
    /// - [`Error::Gyro`], once. With an IMU or a speed, the gyro is judged after 5 s and whenever
    ///   the run's age has doubled, which takes some milliseconds.
    pub fn poll(&mut self) -> Result<Option<Step<'_>>, Error> {
        if std::mem::take(&mut self.is_refused) {
            self.stepper.step_without_points(self.input.current().frame());
        }
        if let (Some(fault), false) = (&self.input.rig.gate.fault, self.has_refused_accelerometer) {
            self.has_refused_accelerometer = true;
            return Err(Error::Accelerometer(fault.clone()));
        }
        self.check.judge_early()?;
        if !self.input.advance()? {
            return Ok(None);
        }
        if self.input.has_stalled_sensor() {
            self.stepper.stop_waiting();
        }
        let (recorded, image, guide) = self.input.current_and_guide();
        let step = self.stepper.step(recorded).inspect_err(|_| self.is_refused = true)?;
        guide(step.estimate);
        self.check.add(recorded.frame());
        self.check.hear(step.estimate);
        self.anchor = Anchor::of(step.estimate);
        Ok(Some(step.with_image(image)))
    }

    /// The pose at the newest IMU sample. It jumps a little when a frame corrects it.
    ///
    /// There is none without an IMU and an estimator that uses it, nor while the last frame's
    /// motion is not `metric`. It goes no further than a gap of 0.25 s in the samples, or than 5 s
    /// after that frame, so read its time.
    pub fn latest_pose(&self) -> Option<Prediction> {
        self.pose_at(self.anchor.as_ref()?.horizon(self.input.rig.get(Sensor::Imu)?)?)
    }

    /// The pose at an instant from the last estimated frame to the [`latest_pose`](Self::latest_pose).
    pub fn pose_at(&self, time: Time) -> Option<Prediction> {
        self.anchor.as_ref()?.predict(self.input.rig.get(Sensor::Imu)?, time)
    }

    /// What became of a sensor's samples.
    pub fn counts(&self, sensor: Sensor) -> Counts {
        self.input.counts(sensor)
    }

    /// What became of the frames.
    pub fn frame_counts(&self) -> Counts {
        self.input.frame_counts()
    }

    /// Wrong signs, axes, units, clocks and calibrations that the images have shown so far.
    ///
    /// This takes milliseconds: call it now and then, not at every frame.
    pub fn findings(&self) -> Vec<Finding> {
        self.check.findings()
    }

    /// All that is doubtful so far, in words: the counts, the [`findings`](Self::findings), and
    /// what the estimator has had to work around. It takes as long as they do.
    pub fn warnings(&self) -> Vec<String> {
        let findings = self.findings().iter().map(ToString::to_string).collect();
        [self.input.warnings(), findings, self.stepper.warnings()].concat()
    }

    /// What its estimator needs, gives and guarantees.
    pub fn description(&self) -> Description {
        self.stepper.estimator().description()
    }

    /// What its steps hold.
    pub fn outputs(&self) -> Vec<Output> {
        self.stepper.outputs()
    }

    /// The calibration.
    pub fn camera(&self) -> &Camera {
        self.input.camera()
    }

    /// The camera as `self-calibration` has corrected it, once the motion has shown anything of it.
    pub fn learnt_camera(&self) -> Option<Camera> {
        self.stepper.estimator().learnt_camera()
    }

    #[doc(hidden)]
    pub fn input(&self) -> &Synchroniser {
        &self.input
    }

    #[doc(hidden)]
    pub fn input_mut(&mut self) -> &mut Synchroniser {
        &mut self.input
    }

    #[doc(hidden)]
    pub fn stepper(&self) -> &Stepper {
        &self.stepper
    }

    #[doc(hidden)]
    pub fn check(&self) -> &Check {
        &self.check
    }
}
