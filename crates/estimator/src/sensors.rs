//! The measurements that a frame can carry beside its [`Motion`](crate::Motion).

use dynvis_geometry::Pose;
use nalgebra::{Unit, Vector3};
use serde::{Deserialize, Serialize};

use crate::Time;

/// An axis of the camera frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Axis {
    /// Right.
    X = 0,
    /// Down.
    Y = 1,
    /// Forward.
    Z = 2,
}

/// One reading of an inertial measurement unit, in its own axes and with its biases left in.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ImuSample {
    /// When it was taken, on the camera's clock as far as that is known.
    pub time: Time,
    /// The rotation rate, in rad/s.
    pub angular: Vector3<f64>,
    /// The specific force, in m/s². At rest it is 9.81 upward.
    pub force: Vector3<f64>,
}

impl ImuSample {
    /// The seconds after a frame's time up to which its samples are of use. An IMU whose stamps
    /// are late by an unknown amount has not covered the frame until then.
    pub const LOOK_AHEAD: f64 = 0.1;

    /// A sample.
    pub fn new(time: Time, angular: Vector3<f64>, force: Vector3<f64>) -> Self {
        Self { time, angular, force }
    }
}

/// One component of the linear velocity, as a wheel or an air-speed sensor gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Speed {
    /// The mean since the last frame, in m/s.
    pub velocity: f64,
    /// The direction that it is measured along, in the camera frame.
    pub direction: Unit<Vector3<f64>>,
    /// The point whose velocity it is, in the camera frame.
    pub position: Vector3<f64>,
}

impl Speed {
    /// The camera's own velocity along one of its axes.
    pub fn new(axis: Axis, velocity: f64) -> Self {
        Self { velocity, direction: Vector3::ith_axis(axis as usize), position: Vector3::zeros() }
    }

    /// The velocity of a body that carries the camera, along one of the body's axes.
    pub fn of_body(axis: Axis, velocity: f64, body_from_camera: &Pose) -> Self {
        let camera_from_body = body_from_camera.inverse();
        Self {
            velocity,
            direction: camera_from_body.rotation * Vector3::ith_axis(axis as usize),
            position: camera_from_body.translation.vector,
        }
    }
}
