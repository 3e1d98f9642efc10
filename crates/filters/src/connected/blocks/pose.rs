//! The errors of the position and of the attitude, both in the world's axes.
//!
//! Nothing in the images depends on the pose, so it only follows. It has a covariance of its own
//! beside its rows of the factor, as a point has.
//!
//! A correction of the pose is a jump in the path. So it is made only with an IMU, where it is small
//! and keeps the path level, and once that is metric only for its recent metric part. What is not corrected
//! stays in the covariance.

use nalgebra::{Matrix6, Rotation3, Vector3, Vector6};

use super::scale_trust::METRIC;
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
    /// To be made after this step.
    correction: [Vector3<f64>; 2],
    /// Whether the scale was found in the last step.
    was_found: bool,
    has_been_metric: bool,
}

impl PoseError {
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
        let attitude = errors.vector(ATTITUDE);
        let attitude = self.levelled(&attitude, step).unwrap_or(attitude);
        let (before, to_output) = (plan.course.world_from_camera.rotation, step.unit.recip());
        let (twist, velocity) = (step.output_twist(), step.velocity * to_output);
        let (moved, jacobian) = (twist.exp(seconds), twist.exp_jacobian(seconds));
        let to_world: Rotation3<f64> = (before * moved.rotation).into();
        let part = |of: &Dual3, row, column| {
            of.through(Vector3::zeros(), &(to_world * jacobian.fixed_view::<3, 3>(row, column)))
        };
        let path = before * moved.translation.vector;
        // The errors that the earlier steps leave, and those that this one adds.
        let swung = attitude.mapped(&-path.cross_matrix());
        let earlier = errors.vector(POSITION) * to_output + swung;
        let earlier = self.change_of_unit(step).map_or(earlier, |change| earlier + change);
        let added = part(&velocity, 0, 0) + part(&step.rate, 0, 3);
        next.set_vector(POSITION, &(earlier + added));
        next.set_vector(ATTITUDE, &(attitude + part(&step.rate, 3, 3)));

        let mut corrected = [Dual3::zero(); 2];
        if plan.readings.imu.is_some() {
            self.has_been_metric |= plan.scale.is_found && plan.scale.sigma < METRIC[0];
            let kept = f64::from(self.has_been_metric) * (-seconds / CORRECTED_SECONDS).exp();
            let recent = (errors.vector(RECENT) * to_output + swung) * kept;
            next.set_vector(RECENT, &(recent + added * kept));
            corrected = [if self.has_been_metric { recent } else { earlier }, attitude];
        }
        self.correction = corrected.map(|error| error.value);
        let [shift, turn] = [earlier - corrected[0], attitude - corrected[1]];
        let ([x, y, z], [roll, pitch, yaw]) = (&shift.gradients, &turn.gradients);
        self.own =
            carried(&self.own, &path) + next.correction_covariance([x, y, z, roll, pitch, yaw]);
        self.was_found = plan.scale.is_found;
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
        self.own.component_mul_assign(&(scales * scales.transpose()));
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        let ([position, attitude], course) =
            ([errors.vector(POSITION), errors.vector(ATTITUDE)], report.course);
        let ([x, y, z], [roll, pitch, yaw]) = (&position.gradients, &attitude.gradients);
        let path = course.world_from_camera.translation.vector - course.origin;
        report.navigation.pose_covariance = report.factor.covariance([x, y, z, roll, pitch, yaw])
            + self.own
            + carried(&course.origin_covariance, &path);
    }
}
