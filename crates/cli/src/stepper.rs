//! Takes an estimator through a recording's frames, alike for `run` and `compare`.

use std::time::{Duration, Instant};

use dynvis_estimator::{
    Description, Estimate, Frame, Motion, MotionEstimate, MotionStatus, Needs, Odometer, Output,
    StepError,
};
use dynvis_filters::Connected;
use dynvis_io::Measures;

use crate::estimators::Running;

pub struct Stepper {
    estimator: Box<dyn Running>,
    about: Description,
    measures: Measures,
    /// A run that will have a motion input waits for it, so that its lengths have one unit.
    awaits_motion: bool,
    /// For an estimator that gives no motion.
    odometer: Option<Odometer>,
    nothing: Estimate,
}

/// What is known at one frame.
pub struct Step<'a> {
    pub estimate: &'a Estimate,
    /// The estimator's, or else the input, dead-reckoned.
    pub motion: Option<MotionEstimate>,
    /// The time in the estimator's `step`; none if the frame was skipped.
    pub took: Option<Duration>,
}

impl Stepper {
    pub fn new(estimator: Box<dyn Running>, measures: Measures) -> Self {
        let about = estimator.description();
        let odometer = (!about.gives().contains(&Output::Motion)).then(Odometer::default);
        let nothing = Estimate::default();
        Self { estimator, about, measures, awaits_motion: true, odometer, nothing }
    }

    /// What the steps hold.
    pub fn outputs(&self) -> Vec<Output> {
        self.about
            .gives()
            .iter()
            .copied()
            .chain((self.measures != Measures::default()).then_some(Output::Motion))
            .collect()
    }

    pub fn measures(&self) -> Measures {
        self.measures
    }

    /// The recording's sensors from which this estimator has to find the scale.
    pub fn scale_from(&self) -> Measures {
        let (mut used, takes_both) = (self.measures, self.about == Connected::DESCRIPTION);
        used.imu &= takes_both;
        used.speed &= takes_both || self.about.needs() == Needs::VelocityComponent;
        used
    }

    pub fn estimator(&self) -> &dyn Running {
        self.estimator.as_ref()
    }

    pub fn findings(&self) -> Option<String> {
        self.estimator.findings()
    }

    /// Whether the logs that the estimator waits for reach this frame.
    fn has_its_inputs(&self, frame: &Frame) -> bool {
        let Measures { rotation, imu, speed, .. } = self.measures;
        let motion = frame.motion();
        let has_rotation = matches!(motion, Motion::Pose(_)) || motion.angular_velocity().is_some();
        // An IMU has a scale of its own, and its samples come only once.
        let wants_speed = speed && !(imu && self.about.needs() == Needs::Nothing);
        (has_rotation || !rotation) && (frame.speed().is_some() || !wants_speed)
    }

    pub fn step(&mut self, frame: &Frame) -> Result<Step<'_>, StepError> {
        let is_known = self.has_its_inputs(frame);
        self.awaits_motion &= !is_known;
        // Such a frame lies outside the motion file, which warns of it.
        if !is_known && (self.awaits_motion || self.about.needs() != Needs::Nothing) {
            return Ok(Step { estimate: &self.nothing, motion: None, took: None });
        }
        let start = Instant::now();
        let estimate = self.estimator.step(frame)?;
        let took = Some(start.elapsed());
        let reckoned = self.odometer.as_mut().and_then(|odometer| dead_reckon(odometer, frame));
        Ok(Step { estimate, motion: estimate.motion().copied().or(reckoned), took })
    }
}

impl Step<'_> {
    /// The estimate with the motion, as it is written.
    pub fn to_estimate(&self) -> Estimate {
        let mut estimate = self.estimate.clone();
        if let Some(motion) = self.motion {
            estimate.set_motion(motion);
        }
        estimate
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
