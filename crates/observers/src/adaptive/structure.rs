//! Depth from a measured twist: the observer (26).

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, Needs, Odometer, Output, SettingsError, StepError,
};
use dynvis_geometry::Camera;

use super::Settings;
use super::law::Law;
use super::point::Step;
use super::scene::{Interval, MEMORY, Scene};

/// Depth from a measured twist: [`Structure`](super::problems::Structure) for each point.
#[derive(Clone, Debug)]
pub struct Adaptive {
    scene: Scene,
    odometer: Odometer,
    estimate: Estimate,
}

impl Adaptive {
    /// What it needs, gives and guarantees.
    pub const DESCRIPTION: Description = Description::new(
        "adaptive",
        Needs::Twist,
        &[Output::Depth],
        "With fixed gains, a near start converges if the camera keeps crossing the line of sight.",
    );

    /// An observer for frames from `camera`.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        let scene = Scene::new(camera, settings, MEMORY)?;
        Ok(Self { scene, odometer: Odometer::default(), estimate: Estimate::default() })
    }
}

impl Estimator for Adaptive {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let twist = self.odometer.require_twist(frame)?;
        let seconds = self.scene.admit(frame)?;
        self.odometer.advance(frame, &twist);
        let interval = Interval {
            seconds,
            step: Step::new(&twist.exp(-seconds)),
            velocity: twist.linear,
            law: Some(Law::new(self.scene.gains, seconds, 1.0)),
            first: None,
            first_information: 0.0,
            shift: 0.0,
        };
        self.scene.update(&interval);
        self.scene.report(frame, &mut self.estimate);
        Ok(&self.estimate)
    }
}
