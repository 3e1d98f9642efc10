//! All points in one Kalman filter, in linear time.
//!
//! After Nyberg, Dahl, Holst and Heyden, with an error in the camera's motion as the noise that
//! the points share. `docs/connected.md` derives it.

mod correct;
mod gather;
mod gram;
mod hypothesis;
mod keyframe;
mod measured;
mod rivals;
mod shared;
mod solver;
mod speed_check;
mod square;
mod truncate;
mod visual;

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, Motion, MotionEstimate, MotionStatus, Needs, Odometer,
    Output, SettingsError, StepError,
};
use dynvis_geometry::Camera;

use measured::Measured;
use solver::Solver;
use visual::Visual;

use crate::Settings;

#[derive(Clone, Debug)]
enum Mode {
    Measured(Box<Measured>),
    Visual(Box<Visual>),
}

/// Depth, twist and trajectory, from tracks and whatever is measured of the motion.
///
/// The twist's error is common to all points, so together they measure it and each gains from the
/// rest. The covariance is kept as `blockdiag(Dᵢ) + U Uᵀ` with few columns in `U`, which makes a
/// step linear in the number of points.
///
/// With a twist or poses, lengths are metric. With a rotation rate or nothing, they share one
/// unknown scale, unless [`Settings::known_distance`] fixes it. The input may change between frames.
#[derive(Clone, Debug)]
pub struct Connected {
    camera: Camera,
    settings: Settings,
    mode: Mode,
    /// The first frame, until the second shows whether the twist is measured.
    only_frame: Option<Frame>,
    solver: Solver,
    odometer: Odometer,
    estimate: Estimate,
}

impl Connected {
    /// What it needs, gives and guarantees.
    pub const DESCRIPTION: Description = Description::new(
        "connected",
        Needs::Nothing,
        &[Output::Depth, Output::DepthInterval, Output::Motion],
        "Intervals hold for a still scene; metric with a twist, poses or a known distance, else up to scale.",
    );

    /// A filter for frames from `camera`.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        settings.check()?;
        Ok(Self {
            camera: camera.clone(),
            settings: settings.clone(),
            mode: Mode::Measured(Box::new(Measured::new(camera, settings))),
            only_frame: None,
            solver: Solver::new(settings),
            odometer: Odometer::default(),
            estimate: Estimate::default(),
        })
    }

    /// The mode for a frame that the present one cannot take.
    fn switch(&mut self, frame: &Frame) -> Result<Option<Mode>, StepError> {
        let Some(last) = self.estimate.motion() else { return Ok(None) };
        let measured = matches!(frame.motion(), Motion::Twist(_) | Motion::Pose(_));
        Ok(match &self.mode {
            // The points' unit is not the sensor's, so they start again.
            Mode::Visual(_) if measured => {
                Some(Mode::Measured(Box::new(Measured::new(&self.camera, &self.settings))))
            }
            Mode::Measured(filter) if !measured => {
                let mut visual = Visual::new(&self.camera, &self.settings, last.world_from_camera);
                match &self.only_frame {
                    Some(first) => {
                        visual.step(first, 0.0, &mut self.solver, &mut Estimate::default())?
                    }
                    None => visual.take_over(filter, last.twist),
                }
                Some(Mode::Visual(Box::new(visual)))
            }
            _ => None,
        })
    }

    #[cfg(test)]
    pub(crate) fn use_instructions(&mut self, instructions: dynvis_lanes::Instructions) {
        if let Mode::Measured(filter) = &mut self.mode {
            filter.scene.instructions = instructions;
        }
    }
}

impl Estimator for Connected {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let previous = self.estimate.motion().map(|_| self.estimate.time());
        let (seconds, is_first) = (frame.seconds_after(previous)?, previous.is_none());
        // A new mode replaces the old only once it has taken the frame.
        let mut switched = self.switch(frame)?;
        // The first of a run of poses tells no twist. The last one stands in, if its unit is the same.
        let last = self.estimate.motion().filter(|_| switched.is_none()).map(|last| last.twist);
        let (solver, estimate) = (&mut self.solver, &mut self.estimate);
        match switched.as_mut().unwrap_or(&mut self.mode) {
            Mode::Measured(filter) => {
                let measured = self.odometer.twist(frame).or(last);
                let twist = filter.step(frame, measured, solver, estimate)?;
                self.odometer.advance(frame, &twist);
                let status =
                    if measured.is_some() { MotionStatus::Metric } else { MotionStatus::Starting };
                estimate.set_motion(MotionEstimate::new(
                    twist,
                    *self.odometer.world_from_camera(),
                    status,
                ));
            }
            Mode::Visual(filter) => {
                filter.step(frame, seconds, solver, estimate)?;
                if let Some(motion) = estimate.motion() {
                    self.odometer = Odometer::at(frame.time(), motion.world_from_camera);
                }
            }
        }
        self.only_frame = is_first.then(|| frame.clone());
        if let Some(mode) = switched {
            self.mode = mode;
        }
        Ok(&self.estimate)
    }
}
