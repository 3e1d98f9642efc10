//! Depth from a measured twist: the observer (26).

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, Needs, Odometer, Output, SettingsError, StepError,
};
use dynvis_geometry::Camera;

use super::Settings;
use super::bank::{MEMORY, ObserverBank};
use super::law::Law;
use super::point::Step;
use super::update::Interval;

/// Depth from a measured twist: [`Structure`](super::problems::Structure) for each point.
#[derive(Clone, Debug)]
pub struct Adaptive {
    bank: ObserverBank,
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
        let bank = ObserverBank::new(camera, settings, MEMORY)?;
        Ok(Self { bank, odometer: Odometer::default(), estimate: Estimate::default() })
    }
}

impl Estimator for Adaptive {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let twist = self.odometer.require_twist(frame)?;
        let seconds = self.bank.admit(frame)?;
        self.odometer.advance(frame, &twist);
        let interval = Interval {
            seconds,
            step: Step::new(&twist.exp(-seconds)),
            velocity: twist.linear,
            law: Some(Law::new(self.bank.gains, seconds, 1.0)),
            first: None,
            first_information: 0.0,
            shift: 0.0,
            in_doubt: false,
        };
        self.bank.update(&interval);
        self.bank.report(frame, &mut self.estimate);
        Ok(&self.estimate)
    }
}
