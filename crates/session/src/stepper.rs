//! Takes an estimator through frames whose motion may come and go.

use std::time::{Duration, Instant};

use dynvis_estimator::{
    Description, Estimate, Frame, Motion, MotionEstimate, MotionStatus, Needs, Odometer, Output,
    TrackId,
};
use dynvis_geometry::Camera;

use crate::health::Health;
use crate::registry::entry::{Entry, Running};
use crate::sensor::Measures;
use crate::{Error, InvalidSettings, RecordedFrame, Settings};

/// What is known at one frame.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    pub(crate) recorded: &'a RecordedFrame,
    pub(crate) estimate: &'a Estimate,
    motion: Option<MotionEstimate>,
    took: Option<Duration>,
    image: Option<&'a [u8]>,
}

impl<'a> Step<'a> {
    /// What the estimator was given: the time, the rays, and the motion in the camera's axes.
    pub fn frame(&self) -> &'a Frame {
        self.recorded.frame()
    }

    /// What it made of that. This is empty if a sensor that it needs did not reach the frame.
    pub fn estimate(&self) -> &'a Estimate {
        self.estimate
    }

    /// The camera's motion: the estimator's, or else the measured one, dead-reckoned.
    pub fn motion(&self) -> Option<MotionEstimate> {
        self.motion
    }

    /// The tracks that were left out, as the camera model cannot undistort their pixels.
    pub fn left_out(&self) -> impl Iterator<Item = TrackId> + use<'a> {
        self.recorded.rayless()
    }

    /// A copy of the estimate that has the [`motion`](Self::motion), as `dynvis run` writes it.
    pub fn to_estimate(&self) -> Estimate {
        let mut estimate = self.estimate.clone();
        self.motion.into_iter().for_each(|motion| estimate.set_motion(motion));
        estimate
    }

    /// The frame as dynvis-io's `Results` takes it.
    pub fn recorded(&self) -> &'a RecordedFrame {
        self.recorded
    }

    /// The frame's image if one was pushed: a byte a pixel, row by row from the top.
    pub fn image(&self) -> Option<&'a [u8]> {
        self.image
    }

    pub(crate) fn with_image(self, image: Option<&'a [u8]>) -> Self {
        Self { image, ..self }
    }

    /// The time in the estimator's own `step`; none if it was not given the frame.
    pub fn took(&self) -> Option<Duration> {
        self.took
    }
}

/// All that it takes to make the estimator, and to make it again.
struct Recipe {
    entry: Entry,
    camera: Camera,
    settings: Settings,
    has_labels: bool,
}

impl Recipe {
    fn build(&self) -> Result<Box<dyn Running>, InvalidSettings> {
        self.entry.build(&self.camera, &self.settings, self.has_labels)
    }
}

/// The half of a session that runs the estimator.
pub struct Stepper {
    recipe: Recipe,
    estimator: Box<dyn Running>,
    about: Description,
    measures: Measures,
    /// A run that will have a motion input waits for it, so that its lengths have one unit.
    awaits_motion: bool,
    /// Whether the estimator has missed some of the motion since it began.
    has_missed_motion: bool,
    /// For an estimator that gives no motion.
    odometer: Option<Odometer>,
    health: Health,
    nothing: Estimate,
    has_seen_label: bool,
}

impl Stepper {
    /// The estimator of `entry`, for frames from these sensors.
    pub fn new(
        entry: &Entry,
        camera: &Camera,
        settings: &Settings,
        measures: Measures,
        has_labels: bool,
    ) -> Result<Self, Error> {
        if !measures.meet(entry.description().needs()) {
            return Err(Error::MissingSensor(entry.description()));
        }
        let (camera, settings) = (camera.clone(), settings.clone());
        let recipe = Recipe { entry: entry.clone(), camera, settings, has_labels };
        let estimator = recipe.build()?;
        let about = estimator.description();
        let mut scale_from = measures;
        scale_from.imu &= entry.finds_scale;
        scale_from.speed &= entry.finds_scale || about.needs() == Needs::VelocityComponent;
        let expects_ground =
            entry.finds_scale && recipe.settings.ground().is_some() && !scale_from.shows_scale();
        Ok(Self {
            recipe,
            estimator,
            about,
            measures,
            awaits_motion: true,
            has_missed_motion: false,
            odometer: (!about.gives().contains(&Output::Motion)).then(Odometer::default),
            health: Health::new(scale_from, expects_ground),
            nothing: Estimate::default(),
            has_seen_label: has_labels,
        })
    }

    /// What the steps hold.
    pub fn outputs(&self) -> Vec<Output> {
        let reckoned = (self.measures != Measures::default()).then_some(Output::Motion);
        self.about.gives().iter().copied().chain(reckoned).collect()
    }

    /// Which sensors there are.
    pub fn measures(&self) -> Measures {
        self.measures
    }

    /// The estimator.
    pub fn estimator(&self) -> &dyn Running {
        self.estimator.as_ref()
    }

    /// How the run has gone.
    pub fn health(&self) -> &Health {
        &self.health
    }

    /// What the user must know about the estimator and its results.
    pub fn warnings(&self) -> Vec<String> {
        let (name, entry) = (self.about.name(), &self.recipe.entry);
        let labels = match (self.has_seen_label, entry.ranges_objects(self.recipe.has_labels)) {
            (false, _) | (_, true) => None,
            _ if entry.ranges_objects(true) => Some(format!(
                "`{name}` took labelled tracks for still points, as the session was not told to \
                 expect objects"
            )),
            _ => Some(format!(
                "`{name}` takes labelled tracks for still points; `connected` and `unknown-input` \
                 range them as objects"
            )),
        };
        let own = self.estimator.caveats().into_iter().chain(self.estimator.warning());
        self.health.warnings().into_iter().chain(labels).chain(own).collect()
    }

    /// Gives up waiting for a sensor that has not started, if the estimator can do without it.
    pub(crate) fn stop_waiting(&mut self) {
        if self.awaits_motion && self.about.needs() == Needs::Nothing {
            (self.awaits_motion, self.health.began_without) = (false, true);
        }
    }

    /// Whether the sensors that the estimator waits for reach this frame.
    fn has_its_inputs(&self, frame: &Frame) -> bool {
        let Measures { rotation, imu, speed, .. } = self.measures;
        let motion = frame.motion();
        let has_rotation = matches!(motion, Motion::Pose(_)) || motion.angular_velocity().is_some();
        // An IMU has a scale of its own, and its samples come only once.
        let wants_speed = speed && !(imu && self.about.needs() == Needs::Nothing);
        (has_rotation || !rotation) && (frame.speed().is_some() || !wants_speed)
    }

    /// Takes the next frame.
    pub fn step<'a>(&'a mut self, recorded: &'a RecordedFrame) -> Result<Step<'a>, Error> {
        let (frame, time) = (recorded.frame(), recorded.frame().time());
        let is_known = self.has_its_inputs(frame);
        self.awaits_motion &= !is_known;
        self.has_seen_label |= frame.has_labels();
        if !is_known && (self.awaits_motion || self.about.needs() != Needs::Nothing) {
            self.has_missed_motion = !self.awaits_motion;
            self.nothing.reset(time);
            self.health.add(time, &self.nothing, None);
            return Ok(Step {
                recorded,
                estimate: &self.nothing,
                motion: None,
                took: None,
                image: None,
            });
        }
        // A pose tells how far the camera went meanwhile. A velocity would leave its depths wrong.
        if std::mem::take(&mut self.has_missed_motion) && !matches!(frame.motion(), Motion::Pose(_))
        {
            self.estimator = self.recipe.build()?;
            self.odometer.iter_mut().for_each(|odometer| *odometer = Odometer::default());
            self.health.replacements += 1;
        }
        let start = Instant::now();
        let estimate = self.estimator.step(frame).map_err(|cause| Error::Frame { time, cause })?;
        let took = Some(start.elapsed());
        let reckoned = self.odometer.as_mut().and_then(|odometer| dead_reckon(odometer, frame));
        let motion = estimate.motion().copied().or(reckoned);
        self.health.add(time, estimate, motion.as_ref());
        Ok(Step { recorded, estimate, motion, took, image: None })
    }

    /// Gives the estimator the motion of a frame whose points it refused, as that comes only once.
    pub(crate) fn step_without_points(&mut self, refused: &Frame) {
        let mut blank = RecordedFrame::default();
        blank.frame.copy_without_points(refused);
        // If the motion was at fault, the caller has that error already.
        let _ = self.step(&blank);
    }
}

fn dead_reckon(odometer: &mut Odometer, frame: &Frame) -> Option<MotionEstimate> {
    let (twist, status) = match (odometer.twist(frame), frame.motion()) {
        (Some(twist), _) => (twist, MotionStatus::Metric),
        (None, Motion::Pose(_)) => (Default::default(), MotionStatus::Starting),
        (None, _) => return None,
    };
    odometer.advance(frame, &twist);
    Some(MotionEstimate::new(twist, *odometer.world_from_camera(), status))
}
