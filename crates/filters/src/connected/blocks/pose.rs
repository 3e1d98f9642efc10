//! The errors of the position and of the attitude, both in the world's axes.
//!
//! Nothing in the images depends on the pose, so it only follows. It has a covariance of its own
//! beside its rows of the factor, as a point has.

use nalgebra::{Matrix6, Rotation3, Vector3, Vector6};

use crate::connected::block::{Block, Kind, Outcome, Plan, Report, Step};
use crate::connected::dual::{Dual3, DualRotation};
use crate::connected::factor::{Errors, Rows, Transition};
use crate::connected::small_matrix::inner;

pub(super) const KIND: Kind = Kind {
    size: 6,
    is_kept_whole: WHOLE,
    is_wanted: |plan| !plan.readings.has_pose,
    open: |_, _| {
        Box::new(PoseError { own: Matrix6::zeros(), mean: Vector6::zeros(), was_found: true })
    },
};
const WHOLE: bool = false;

#[derive(Clone, Debug)]
struct PoseError {
    own: Matrix6<f64>,
    /// The correction that has not been made.
    mean: Vector6<f64>,
    /// Whether the scale was found in the last step.
    was_found: bool,
}

impl PoseError {
    fn errors(&self, errors: Errors) -> [Dual3; 2] {
        [0, 3].map(|first| errors.vector(first) + self.mean.fixed_rows::<3>(first).into_owned())
    }

    /// The attitude's error with its tilt taken from gravity, so that z points up.
    fn levelled(&mut self, attitude: &Dual3, step: &Step) -> Option<Dual3> {
        let plan = step.plan;
        let gravity =
            plan.gravity.filter(|_| plan.readings.settings.z_up && plan.scale.is_found)?;
        let gravity = DualRotation::new(&-step.mounting)
            .apply(&(step.gravity_excess * step.scale.recip() + gravity));
        let to_world = plan.course.world_from_camera.rotation.to_rotation_matrix();
        let down = gravity.mapped(&(to_world.matrix() / gravity.value.norm()));
        self.own.fixed_rows_mut::<2>(3).fill(0.0);
        self.own.fixed_columns_mut::<2>(3).fill(0.0);
        let up = Vector3::z();
        Some(attitude.dot(&up).along(up) + down.mapped(&up.cross_matrix()))
    }
}

/// A pose's covariance after a `path`, which the attitude's error swings round.
fn carried(covariance: &Matrix6<f64>, path: &Vector3<f64>) -> Matrix6<f64> {
    let mut transition = Matrix6::identity();
    transition.fixed_view_mut::<3, 3>(0, 3).copy_from(&-path.cross_matrix());
    transition * covariance * transition.transpose()
}

impl Block for PoseError {
    fn apply(&self, _: Errors, _: &mut Step) {}

    fn advance(&mut self, errors: Errors, step: &Step, next: &mut Transition) {
        let (plan, seconds) = (step.plan, step.plan.readings.seconds);
        let [mut position, attitude] = self.errors(errors);
        let attitude = self.levelled(&attitude, step).unwrap_or(attitude);
        let before = plan.course.world_from_camera;
        let travelled = before.translation.vector - plan.course.origin;
        position = position * step.unit.recip();
        if !plan.scale.is_found {
            position = position + (step.regauge + -1.0).along(travelled);
        } else if !self.was_found {
            // The path so far was stretched to metres, and shares the scale's error.
            position = position + (step.scale.recip() + -1.0).along(travelled);
        }
        self.was_found = plan.scale.is_found;

        let (twist, velocity) = (step.output_twist(), step.velocity * step.unit.recip());
        let (moved, jacobian) = (twist.exp(seconds), twist.exp_jacobian(seconds));
        let to_world: Rotation3<f64> = (before.rotation * moved.rotation).into();
        let part = |of: &Dual3, row, column| {
            of.through(Vector3::zeros(), &(to_world * jacobian.fixed_view::<3, 3>(row, column)))
        };
        let path = before.rotation * moved.translation.vector;
        let position = position
            + attitude.mapped(&-path.cross_matrix())
            + part(&velocity, 0, 0)
            + part(&step.rate, 0, 3);
        let attitude = attitude + part(&step.rate, 3, 3);
        for (first, error) in [(0, &position), (3, &attitude)] {
            self.mean.fixed_rows_mut::<3>(first).copy_from(&error.value);
            next.set_vector(first, error);
        }
        self.own = carried(&self.own, &path);
    }

    fn absorb(&mut self, rows: &Rows, kept_columns: usize) {
        let dropped = |index| &rows.factor.row(rows.range.start + index)[kept_columns..];
        self.own += Matrix6::from_fn(|row, column| inner(dropped(row), dropped(column)));
    }

    fn review(&mut self, plan: &Plan, outcome: &mut Outcome, _: &mut Rows) {
        if (plan.readings.imu.is_some() && 1.0 > 0.0) || 0.0 > 0.0 {
            outcome.pose_correction = std::mem::take(&mut self.mean);
        }
    }

    fn stretch(&mut self, factor: f64, rows: &mut Rows) {
        rows.scale_some(0..3, factor);
        let scales = Vector6::from_fn(|row, _| if row < 3 { factor } else { 1.0 });
        self.mean.component_mul_assign(&scales);
        self.own.component_mul_assign(&(scales * scales.transpose()));
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        let [position, attitude] = self.errors(errors);
        let ([x, y, z], [roll, pitch, yaw]) = (&position.gradients, &attitude.gradients);
        let course = report.course;
        report.navigation.pose_covariance = report.factor.covariance([x, y, z, roll, pitch, yaw])
            + self.own
            + carried(
                &course.origin_covariance,
                &(course.world_from_camera.translation.vector - course.origin),
            )
            + self.mean * self.mean.transpose();
    }
}
