//! Where the camera sits on the body whose motion is measured.

use dynvis_estimator::{Motion, Time};
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Matrix3, Quaternion, Rotation3, UnitQuaternion, Vector3};

use crate::Error;

/// The largest number in a transform: its products cannot overflow.
const MAX_VALUE: f64 = 1e18;
/// The longest time shift in seconds: enough to bring a clock from zero to today's date.
pub const MAX_SHIFT: f64 = 4e9;
/// Lets through a rotation matrix that was rounded to two decimals.
const ROTATION_TOLERANCE: f64 = 0.02;
/// Steps in a radian to which a rotation is rounded: 2⁴⁰, far coarser than the errors of arithmetic.
const ROTATION_STEPS: f64 = (1u64 << 40) as f64;

/// The camera's place on a body, and the shift between their clocks.
///
/// The default is a body that is the camera itself.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mount {
    body_from_camera: Pose,
    shift_nanos: i64,
}

impl Mount {
    /// A camera on the body's clock.
    pub fn new(body_from_camera: Pose) -> Self {
        Self { body_from_camera, shift_nanos: 0 }
    }

    /// The same from the 12 or 16 numbers of a 3×4 or 4×4 matrix, row by row.
    ///
    /// # Errors
    ///
    /// Refuses a matrix that is no rigid transform. One that was rounded is put right.
    pub fn from_matrix(body_from_camera: &[f64]) -> Result<Self, Error> {
        let refuse = |why| Error::Setup(format!("`body_from_camera` {why}"));
        rigid(body_from_camera).map(Self::new).map_err(refuse)
    }

    /// Sets the shift as Kalibr does: body time = camera time + `seconds`.
    ///
    /// `None` if it is NaN or over 4·10⁹ s.
    pub fn with_time_shift(self, seconds: f64) -> Option<Self> {
        let shift = Time::from_seconds(seconds).filter(|_| seconds.abs() <= MAX_SHIFT)?;
        Some(Self { shift_nanos: shift.nanos(), ..self })
    }

    /// The same clocks, with the camera elsewhere.
    #[doc(hidden)]
    pub fn placed_at(self, body_from_camera: Pose) -> Self {
        Self { body_from_camera, ..self }
    }

    /// Rounds the rotation, so that it comes out the same to the last bit once it has been written
    /// as a matrix, read and rounded again.
    #[doc(hidden)]
    pub fn repeatable(self) -> Self {
        let Pose { rotation, translation } = self.body_from_camera;
        // A unit quaternion has a part of 0.5 or more, and usual ones have none near 0.4.
        let pivot = rotation.coords.iter().find(|part| part.abs() > 0.4).unwrap_or(&1.0);
        let round = |part: f64| (part / pivot * ROTATION_STEPS).round() / ROTATION_STEPS + 0.0;
        let rotation = UnitQuaternion::new_normalize(Quaternion::from(rotation.coords.map(round)));
        self.placed_at(Pose::from_parts(translation, rotation))
    }

    /// The camera's pose in the body's frame.
    pub fn body_from_camera(&self) -> &Pose {
        &self.body_from_camera
    }

    /// The body's stamp for the instant that the camera stamps `camera_time`.
    pub fn body_time(&self, camera_time: Time) -> Time {
        Time::from_nanos(camera_time.nanos().saturating_add(self.shift_nanos))
    }

    /// The seconds that the body's clock is ahead of the camera's.
    pub fn shift_seconds(&self) -> f64 {
        self.shift_nanos as f64 / 1e9
    }

    /// The camera's stamp for the instant that the body stamps `body_time`.
    pub fn camera_time(&self, body_time: Time) -> Time {
        Time::from_nanos(body_time.nanos().saturating_sub(self.shift_nanos))
    }

    /// The camera's motion, from the body's twist, rotation rate or `world_from_body`.
    pub(crate) fn camera_motion(&self, of_body: Motion) -> Motion {
        let body_from_camera = &self.body_from_camera;
        match of_body {
            _ if *body_from_camera == Pose::identity() => of_body,
            Motion::Twist(twist) => Motion::Twist(Twist::from_body(&twist, body_from_camera)),
            Motion::Pose(world_from_body) => Motion::Pose(world_from_body * body_from_camera),
            Motion::AngularVelocity(rate) => {
                Motion::AngularVelocity(body_from_camera.inverse_transform_vector(&rate))
            }
            other => other,
        }
    }
}

/// A 3×4 or 4×4 matrix, given row by row, as a rigid transform; or else what is wrong with it.
pub fn rigid(values: &[f64]) -> Result<Pose, String> {
    let Some((rows, last)) =
        values.split_at_checked(12).filter(|(_, last)| matches!(last.len(), 0 | 4))
    else {
        return Err(format!("has {} numbers, not 3 or 4 rows of 4", values.len()));
    };
    if !values.iter().all(|value| value.abs() <= MAX_VALUE) {
        return Err("has a number that is too large or not finite".into());
    }
    if !last.is_empty() && last != [0.0, 0.0, 0.0, 1.0] {
        return Err("must end in the row 0, 0, 0, 1; is it transposed?".into());
    }
    let mut matrix = Matrix3::from_fn(|row, column| rows[4 * row + column]);
    let excess = |matrix: &Matrix3<f64>| matrix.tr_mul(matrix) - Matrix3::identity();
    if excess(&matrix).amax() > ROTATION_TOLERANCE {
        return Err("holds no rotation: its axes are not of unit length and at right angles".into());
    }
    if matrix.determinant() < 0.0 {
        return Err("holds a reflection, not a rotation: one axis is reversed".into());
    }
    // Each step towards the nearest rotation squares the error left by rounding.
    for _ in 0..3 {
        matrix -= matrix * excess(&matrix) * 0.5;
    }
    let rotation = UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(matrix));
    let position = Vector3::new(rows[3], rows[7], rows[11]);
    Ok(Pose::from_parts(position.into(), UnitQuaternion::new_normalize(*rotation)))
}
