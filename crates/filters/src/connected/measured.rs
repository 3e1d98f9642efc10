//! The connected filter while the twist is measured.

use dynvis_estimator::{Estimate, Frame, StepError};
use dynvis_geometry::{Camera, Twist};

use super::shared::Shared;
use super::solver::{Effort, Problem, Solver};
use super::speed_check::SpeedCheck;
use crate::Settings;
use crate::point::Step;
use crate::scene::{Confidence, Scene};
use crate::twist_sensor::TwistSensor;

#[derive(Clone, Debug)]
pub(super) struct Measured {
    pub scene: Scene,
    pub shared: Shared,
    sensor: TwistSensor,
    /// The share of the velocity's variance that the images last left.
    heading_doubt: f64,
    speed_check: SpeedCheck,
    adapt: bool,
}

impl Measured {
    pub fn new(camera: &Camera, settings: &Settings) -> Self {
        let capacity = Solver::capacity(settings);
        Self {
            scene: Scene::new(camera, settings, capacity),
            shared: Shared::measured(settings.mounting_sigma, capacity),
            sensor: TwistSensor::new(settings),
            heading_doubt: 1.0,
            speed_check: SpeedCheck::default(),
            adapt: settings.adapt,
        }
    }

    /// Fills in the points of `estimate`, and gives the corrected twist. Only the first frame may
    /// come without a `measured` one.
    pub fn step(
        &mut self,
        frame: &Frame,
        measured: Option<Twist>,
        solver: &mut Solver,
        estimate: &mut Estimate,
    ) -> Result<Twist, StepError> {
        let seconds = self.scene.admit(frame)?;
        let mut twist = measured.unwrap_or_default();
        if measured.is_some() {
            self.sensor.measure(&twist);
        }
        if seconds > 0.0 {
            twist = self.update(&twist, seconds, solver);
        }
        let confidence = Confidence::new(self.sensor.travel.heading(self.heading_doubt));
        self.scene.assess((), confidence, self.shared.columns());
        self.scene.report(frame, estimate);
        Ok(twist)
    }

    fn update(&mut self, measured: &Twist, seconds: f64, solver: &mut Solver) -> Twist {
        let translating = self.sensor.travel.is_translating();
        if translating {
            self.scene.start_depths(&Step::new(measured, seconds));
        }
        let columns = self.shared.columns();
        if self.adapt && translating {
            self.shared.doubt_scale(self.speed_check.scale_variance());
        }
        self.shared.predict_measured(measured, self.sensor.variances(), seconds);
        let (scene, shared) = (&mut self.scene, &mut self.shared);
        let solution = solver.update(Problem {
            scene,
            shared,
            columns,
            seconds,
            translating,
            effort: Effort::Tracking,
        });
        if let Some(found) = &solution {
            self.speed_check
                .add(self.sensor.travel.share_of_speed(&(found.twist.linear - measured.linear)));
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
