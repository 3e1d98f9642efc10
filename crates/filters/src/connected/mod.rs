//! All points in one Kalman filter, in linear time.
//!
//! After Nyberg, Dahl, Holst and Heyden, with an error in the camera's motion as the noise that
//! the points share. `docs/connected.md` derives it.

mod gram;
mod passes;
mod shared;
mod solver;
mod speed_check;
mod square;

use dynvis_dynamics::Displacement;
use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, MotionEstimate, MotionStatus, Needs, Odometer, Output,
    SettingsError, StepError,
};
use dynvis_geometry::{Camera, Twist};

use shared::Shared;
use solver::{Problem, Solver};
use speed_check::SpeedCheck;

use crate::Settings;
use crate::scene::Scene;
use crate::twist_sensor::TwistSensor;

/// Depth, a corrected twist and the trajectory, from tracks and a measured twist.
///
/// The twist's error is common to all points, so together they measure it and each gains from the
/// rest. The covariance is kept as `blockdiag(Dᵢ) + U Uᵀ` with few columns in `U`, which makes a
/// step linear in the number of points.
#[derive(Clone, Debug)]
pub struct Connected {
    pub(crate) scene: Scene,
    shared: Shared,
    solver: Solver,
    sensor: TwistSensor,
    odometer: Odometer,
    /// The share of the velocity's variance that the images last left.
    heading_doubt: f64,
    speed_check: SpeedCheck,
    adapt: bool,
    estimate: Estimate,
}

impl Connected {
    /// What it needs, gives and guarantees.
    pub const DESCRIPTION: Description = Description::new(
        "connected",
        Needs::Twist,
        &[Output::Depth, Output::DepthInterval, Output::Motion],
        "Intervals hold for a still scene if the measured speed has no lasting error.",
    );

    /// A filter for frames from `camera`.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        settings.check()?;
        let capacity = Solver::capacity(settings);
        let scene = Scene::new(camera, settings, capacity);
        Ok(Self {
            shared: Shared::new(settings.mounting_sigma, capacity),
            solver: Solver::new(settings, scene.image_noise(false)),
            scene,
            sensor: TwistSensor::new(settings),
            odometer: Odometer::default(),
            heading_doubt: 1.0,
            speed_check: SpeedCheck::default(),
            adapt: settings.adapt,
            estimate: Estimate::default(),
        })
    }

    /// Updates the scene over a step of `seconds`, and gives the corrected twist.
    fn update(&mut self, measured: &Twist, seconds: f64) -> Twist {
        let translating = self.sensor.is_translating();
        if translating {
            self.scene.start_depths(&Displacement::new(measured, seconds));
        }
        let columns = self.shared.columns();
        if self.adapt && translating {
            self.shared.doubt_scale(self.speed_check.scale_variance());
        }
        self.shared.predict(measured, self.sensor.variances(), seconds);
        let noise = self.scene.image_noise(translating);
        let (points, shared) = (&mut self.scene.points, &mut self.shared);
        let instructions = self.scene.instructions;
        let problem =
            Problem { instructions, points, shared, columns, seconds, translating, noise };
        let solution = self.solver.update(problem);
        if let Some(found) = &solution {
            self.speed_check
                .add(self.sensor.share_of_speed(&(found.twist.linear - measured.linear)));
        }
        let sound = !(self.speed_check.has_failed() || self.shared.has_diverged());
        let Some(solution) = solution.filter(|_| sound) else {
            self.speed_check = SpeedCheck::default();
            self.scene.forget();
            self.shared.forget();
            self.sensor.unlearn();
            return *measured;
        };
        self.heading_doubt = (1.0 - solution.corrections[0].1 / 3.0).max(f64::EPSILON);
        if self.adapt {
            for (part, (squares, evidence)) in solution.corrections.into_iter().enumerate() {
                self.sensor.learn(part, squares, evidence);
            }
        }
        solution.twist
    }
}

impl Estimator for Connected {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let mut twist = self.odometer.require_twist(frame)?;
        let seconds = self.scene.admit(frame)?;
        let measured = self.odometer.twist(frame).is_some();
        if measured {
            self.sensor.measure(&twist);
        }
        if seconds > 0.0 {
            twist = self.update(&twist, seconds);
        }
        self.odometer.advance(frame, &twist);
        let heading = self.sensor.heading(self.heading_doubt);
        self.scene.report(frame, heading, self.shared.columns(), &mut self.estimate);
        let status = if measured { MotionStatus::Metric } else { MotionStatus::Starting };
        self.estimate.set_motion(MotionEstimate::new(
            twist,
            *self.odometer.world_from_camera(),
            status,
        ));
        Ok(&self.estimate)
    }
}
