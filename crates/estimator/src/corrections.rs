//! What an estimator has put right in its input.

use nalgebra::Vector3;

use crate::WithSigma;

/// The faults of the sensors that an estimator has learnt, and those that it has worked around.
///
/// An estimate is `None` where its sensor is absent or its setting is off. Counts and times are
/// summed since the first frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Corrections {
    /// What the measured rotation rate reads too much, in the camera's axes, in rad/s.
    pub gyro_bias: Option<WithSigma<Vector3<f64>>>,
    /// A rotation vector in the camera's axes: the rotation of `body_from_camera` is
    /// `stated · exp(mounting)`.
    pub mounting: Option<WithSigma<Vector3<f64>>>,
    /// The motion's stamp less the stamp of a frame of the same instant, in seconds.
    pub time_shift: Option<WithSigma<f64>>,
    /// How much of the irregularity of the frames' stamps is false: one if the camera runs
    /// steadily and the stamps were taken on arrival.
    pub stamp_jitter: Option<WithSigma<f64>>,
    /// The true focal length over the stated one.
    pub focal_factor: Option<WithSigma<f64>>,
    /// The seconds by which the image's bottom row is exposed after its top row.
    pub readout: Option<WithSigma<f64>>,
    /// Whether the images contradict the measured speed, which is therefore not in use.
    pub is_slipping: bool,
    /// The seconds for which they have done so.
    pub slip_seconds: f64,
    /// Whether this frame shows the last image again. Its points are then those of that image.
    pub is_repeated: bool,
    /// The frames that did so while the camera moved.
    pub repeated_frames: u64,
    /// The frames whose pose was the last one again, as its source is slower than the camera.
    pub repeated_poses: u64,
    /// The tracks in this frame that are set aside because they do not move with the scene.
    pub fixed_tracks: usize,
    /// How often the estimator has dropped its depths and started again.
    pub restarts: u64,
}
