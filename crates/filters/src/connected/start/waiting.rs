//! The motion before there is parallax: a rotation, from the tracks or a gyro.

use dynvis_estimator::{Frame, MotionStatus, Odometer, StepError};
use dynvis_geometry::Twist;
use nalgebra::{UnitQuaternion, Vector3};

use super::{MIN_POINTS, Start};
use crate::connected::readings::Readings;
use crate::connected::solver::Solver;

/// In rad/s: a pixel in half a second.
const KNOWN_BIAS: f64 = 0.005;
/// Seconds without parallax after which the motion is a rotation, not a start.
const STARTING: f64 = 0.24;

impl Start {
    /// Follows the rotation, and makes a start once there is parallax.
    pub(super) fn wait(
        &mut self,
        frame: &Frame,
        readings: &Readings,
        solver: &mut Solver,
    ) -> Result<(), StepError> {
        let (turn, seconds) = (self.turn(frame, readings)?, readings.seconds);
        // The images have no bias, but take a translation for a turn until its parallax shows. So they
        // give way to a gyro whose bias is known, unless they stand still.
        let (bias, bias_sigma) = readings.gyro_bias();
        let is_better = bias_sigma < KNOWN_BIAS && readings.stillness.is_none();
        let gyro = readings.gyro.filter(|_| is_better || turn.step.is_none());
        let angular = gyro.map_or(turn.rate(seconds), |reading| reading - bias);
        self.turning = if turn.step.is_some() { self.turning + seconds } else { 0.0 };
        let motion = &mut self.motion;
        motion.twist = Twist::new(Vector3::zeros(), angular);
        motion.world_from_camera =
            Odometer::reckon(&motion.world_from_camera, &motion.twist, seconds);
        motion.status = match self.turning {
            0.0 if seconds > 0.0 && frame.observations().len() < MIN_POINTS => MotionStatus::Lost,
            ..STARTING => MotionStatus::Starting,
            _ => MotionStatus::RotationOnly,
        };
        if self.keyframe.age == 0 {
            (self.world_from_key, self.key_covariance) =
                (motion.world_from_camera, self.pose_covariance);
        }
        if let Some(imu) = readings.imu.filter(|_| readings.settings.z_up) {
            self.level(&imu.rough_gravity().value);
        }
        if turn.has_parallax {
            self.start(frame, readings, &turn, true, solver)?;
        }
        Ok(())
    }

    /// Turns the world so that `gravity`, in the camera's axes, lies along its −z.
    fn level(&mut self, gravity: &Vector3<f64>) {
        let down = self.motion.world_from_camera.rotation * gravity;
        let half_turn = UnitQuaternion::from_axis_angle(&Vector3::x_axis(), std::f64::consts::PI);
        let turn = UnitQuaternion::rotation_between(&down, &-Vector3::z()).unwrap_or(half_turn);
        for pose in [&mut self.motion.world_from_camera, &mut self.world_from_key] {
            pose.rotation = turn * pose.rotation;
        }
    }
}
