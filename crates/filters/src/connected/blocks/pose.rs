//! The errors of the position and of the attitude, both in the world's axes.
//!
//! Nothing in the images depends on the pose, so it only follows. It has a covariance of its own
//! beside its rows of the factor, as a point has.
//!
//! A correction of the pose is a jump in the path. So it is made only with an IMU, where it is small
//! and keeps the path level, and once that is metric only for its recent metric part. What is not corrected
//! counts in the covariance.

use nalgebra::{Matrix6, Rotation3, Vector3, Vector6};

use super::scale::METRIC;
use crate::connected::block::{Block, Kind, Outcome, Plan, Report, Step};
use crate::connected::dual::{Dual3, DualRotation};
use crate::connected::factor::{Errors, Rows, Transition};
use crate::connected::small_matrix::inner;

/// Seconds of the path that corrections reach.
const CORRECTED_SECONDS: f64 = 10.0;
/// The first rows of the position's error, of the attitude's, and of the position's recent part.
const POSITION: usize = 0;
const ATTITUDE: usize = 3;
const RECENT: usize = 6;

pub(super) const KIND: Kind = Kind {
    size: 9,
    is_kept_whole: false,
    is_wanted: |plan| !plan.readings.has_pose,
    open: |plan, _| Box::new(PoseError { was_found: plan.scale.is_found, ..PoseError::default() }),
};

#[derive(Clone, Debug, Default)]
struct PoseError {
    own: Matrix6<f64>,
    /// The corrections that have not been made, and those that are about to be.
    withheld: Vector6<f64>,
    correction: Vector6<f64>,
    /// Whether the scale was found in the last step.
    was_found: bool,
    has_been_metric: bool,
}

impl PoseError {
    fn errors(&self, errors: Errors) -> [Dual3; 2] {
        [POSITION, ATTITUDE]
            .map(|first| errors.vector(first) + self.withheld.fixed_rows::<3>(first).into_owned())
    }

    /// The attitude's error with its tilt taken from gravity, so that z points up.
    fn levelled(&mut self, attitude: &Dual3, step: &Step) -> Option<Dual3> {
        let plan = step.plan;
        let gravity =
            plan.gravity.filter(|_| plan.readings.settings.z_up && plan.scale.is_found)?;
        let gravity = step.gravity_excess * step.scale.recip() + gravity;
        let gravity = DualRotation::new(&-step.mounting).apply(&gravity);
        let to_world = plan.course.world_from_camera.rotation.to_rotation_matrix();
        let down = gravity.mapped(&(to_world.matrix() / gravity.value.norm()));
        self.own.fixed_rows_mut::<2>(ATTITUDE).fill(0.0);
        self.own.fixed_columns_mut::<2>(ATTITUDE).fill(0.0);
        let up = Vector3::z();
        Some(attitude.dot(&up).along(up) + down.mapped(&up.cross_matrix()))
    }

    /// What the path so far gains from the scale's error, while its unit is not yet the metre.
    fn change_of_unit(&self, step: &Step) -> Option<Dual3> {
        let course = &step.plan.course;
        let factor = match (step.plan.scale.is_found, self.was_found) {
            (false, _) => step.regauge,
            (true, false) => step.scale.recip(),
            (true, true) => return None,
        };
        Some((factor + -1.0).along(course.world_from_camera.translation.vector - course.origin))
    }
}

/// A pose's covariance after a `path`, which the attitude's error swings round.
fn carried(covariance: &Matrix6<f64>, path: &Vector3<f64>) -> Matrix6<f64> {
    let mut transition = Matrix6::identity();
    transition.fixed_view_mut::<3, 3>(POSITION, ATTITUDE).copy_from(&-path.cross_matrix());
    transition * covariance * transition.transpose()
}

impl Block for PoseError {
    fn apply(&self, _: Errors, _: &mut Step) {}

    fn advance(&mut self, errors: Errors, step: &Step, next: &mut Transition) {
        let (plan, seconds) = (step.plan, step.plan.readings.seconds);
        let [position, attitude] = self.errors(errors);
        let attitude = self.levelled(&attitude, step).unwrap_or(attitude);
        let (before, to_output) = (plan.course.world_from_camera.rotation, step.unit.recip());
        let (twist, velocity) = (step.output_twist(), step.velocity * to_output);
        let (moved, jacobian) = (twist.exp(seconds), twist.exp_jacobian(seconds));
        let to_world: Rotation3<f64> = (before * moved.rotation).into();
        let part = |of: &Dual3, row, column| {
            of.through(Vector3::zeros(), &(to_world * jacobian.fixed_view::<3, 3>(row, column)))
        };
        let path = before * moved.translation.vector;
        let gained =
            attitude.mapped(&-path.cross_matrix()) + part(&velocity, 0, 0) + part(&step.rate, 0, 3);
        let position = position * to_output + gained;
        let position = self.change_of_unit(step).map_or(position, |change| position + change);
        let attitude = attitude + part(&step.rate, 3, 3);
        for (first, error) in [(POSITION, &position), (ATTITUDE, &attitude)] {
            self.withheld.fixed_rows_mut::<3>(first).copy_from(&error.value);
            next.set_vector(first, error);
        }
        (self.own, self.was_found) = (carried(&self.own, &path), plan.scale.is_found);

        self.correction = Vector6::zeros();
        if plan.readings.imu.is_some() {
            self.has_been_metric |= plan.scale.is_found && plan.scale.sigma < METRIC[0];
            let kept = f64::from(self.has_been_metric) * (-seconds / CORRECTED_SECONDS).exp();
            let recent = (errors.vector(RECENT) * to_output + gained) * kept;
            next.set_vector(RECENT, &recent);
            let shift = if self.has_been_metric { recent.value } else { position.value };
            self.correction.fixed_rows_mut::<3>(POSITION).copy_from(&shift);
            self.correction.fixed_rows_mut::<3>(ATTITUDE).copy_from(&attitude.value);
            self.withheld -= self.correction;
        }
    }

    fn absorb(&mut self, rows: &Rows, kept_columns: usize) {
        let dropped = |index| &rows.factor.row(rows.range.start + index)[kept_columns..];
        self.own += Matrix6::from_fn(|row, column| inner(dropped(row), dropped(column)));
    }

    fn review(&mut self, _: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        outcome.pose_correction = self.correction;
    }

    fn stretch(&mut self, factor: f64, rows: &mut Rows) {
        rows.scale_some(POSITION..POSITION + 3, factor);
        rows.scale_some(RECENT..RECENT + 3, factor);
        let scales = Vector6::from_fn(|row, _| if row < ATTITUDE { factor } else { 1.0 });
        self.withheld.component_mul_assign(&scales);
        self.own.component_mul_assign(&(scales * scales.transpose()));
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        let ([position, attitude], course) = (self.errors(errors), report.course);
        let ([x, y, z], [roll, pitch, yaw]) = (&position.gradients, &attitude.gradients);
        let path = course.world_from_camera.translation.vector - course.origin;
        report.navigation.pose_covariance = report.factor.covariance([x, y, z, roll, pitch, yaw])
            + self.own
            + carried(&course.origin_covariance, &path)
            + self.withheld * self.withheld.transpose();
    }
}
