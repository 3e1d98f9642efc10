//! What a diagnosis finds.

use dynvis_geometry::{Camera, Distortion, Pose};
use nalgebra::{Matrix3, Vector3};

use crate::Axis;

/// One fault of the input. It prints as a sentence that names the cause and what mends it.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub(super) source: Source,
    pub(super) cause: Cause,
    pub(super) alternatives: Vec<Cause>,
}

impl Finding {
    pub(super) fn new(source: Source, cause: Cause) -> Self {
        let source = if cause.is_of_camera() { Source::Tracks } else { source };
        Self { source, cause, alternatives: Vec::new() }
    }

    /// The input that is at fault.
    pub fn source(&self) -> Source {
        self.source
    }

    /// The cause that fits best or, of several that fit alike, the most usual.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    /// Other causes that fit about as well. A steady motion leaves many.
    pub fn alternatives(&self) -> &[Cause] {
        &self.alternatives
    }
}

/// An input of a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The tracks, and the calibration that made rays of them.
    #[default]
    Tracks,
    /// Linear and angular velocity.
    Twist,
    /// Poses.
    Poses,
    /// A rotation rate alone.
    Gyro,
    /// The gyro of an IMU.
    Imu,
    /// One component of the linear velocity.
    Speed,
}

impl Source {
    pub(super) fn has_heading(self) -> bool {
        matches!(self, Self::Twist | Self::Poses)
    }
}

/// Why an input disagrees with the images, with the numbers that mend it.
///
/// Vectors are in the axes of the body whose motion is measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// Signs are flipped or columns swapped, in a way that no mounting explains.
    #[non_exhaustive]
    Columns {
        /// Gives the true linear velocity, position or speed from the measured one.
        linear: Columns,
        /// Gives the true rotation rate, or a quaternion's vector part, from the measured one.
        angular: Columns,
    },
    /// The motion is in other axes than stated.
    #[non_exhaustive]
    Mounting {
        /// The transform that fits, in place of the stated one. Only its rotation is measured.
        body_from_camera: Pose,
    },
    /// The stated `body_from_camera` is `camera_from_body`.
    InvertedMounting,
    /// The poses are `camera_from_world`.
    InvertedPoses,
    /// The poses' rotations are inverted and their positions are not, as with JPL quaternions.
    InvertedRotations,
    /// The poses' quaternions have w first where it was read last, or the reverse.
    #[non_exhaustive]
    QuaternionOrder {
        /// Whether w is in truth the first of the four.
        w_first: bool,
    },
    /// The twist's linear part, and perhaps its angular part, is in the axes of a fixed world.
    WorldFrame,
    /// The rotation rate is in degrees a second.
    Degrees,
    /// The rotation rate is in some other unit.
    #[non_exhaustive]
    RateUnit {
        /// Gives rad/s from the measured rate.
        factor: f64,
    },
    /// The rotation rate has a larger bias than an estimator learns.
    #[non_exhaustive]
    RateBias {
        /// What it reads too much, in rad/s.
        bias: Vector3<f64>,
    },
    /// The motion is on another clock.
    #[non_exhaustive]
    Clock {
        /// The motion's stamp less the camera's, for one instant.
        seconds: f64,
    },
    /// The speed is not in m/s, by the accelerometer.
    #[non_exhaustive]
    SpeedUnit {
        /// Gives m/s from the measured speed.
        factor: f64,
    },
    /// The camera does not travel along the speed's axis.
    #[non_exhaustive]
    SpeedAxis {
        /// The axis of the camera that it travels along most.
        axis: Axis,
    },
    /// The calibration is for images of another size.
    #[non_exhaustive]
    ImageSize {
        /// The calibration, scaled to the images.
        camera: Camera,
    },
    /// The focal length is wrong.
    #[non_exhaustive]
    FocalLength {
        /// Gives the true focal length from the stated one.
        factor: f64,
    },
    /// The lens model is wrong.
    #[non_exhaustive]
    Lens {
        /// A model that fits: none for rectified pixels, and otherwise a rough one.
        distortion: Distortion,
    },
    /// The image's rows are exposed one after another.
    #[non_exhaustive]
    RollingShutter {
        /// The seconds from the top row to the bottom one.
        readout: f64,
    },
    /// The motion disagrees with the images, and no one cause explains it.
    Unexplained,
}

impl Cause {
    pub(super) fn is_of_camera(&self) -> bool {
        use Cause::{FocalLength, ImageSize, Lens, RollingShutter};
        matches!(self, ImageSize { .. } | FocalLength { .. } | Lens { .. } | RollingShutter { .. })
    }
}

/// A vector's three components in another order or with other signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Columns {
    /// For each component of the result, the one that it is taken from and whether it is negated.
    pub(super) from: [(usize, bool); 3],
}

impl Columns {
    /// Changes nothing.
    pub const SAME: Self = Self { from: [(0, false), (1, false), (2, false)] };
    /// Negates all three.
    pub const REVERSED: Self = Self::SAME.negated();

    /// The matrix that does it.
    pub fn matrix(&self) -> Matrix3<f64> {
        Matrix3::from_fn(|row, column| match self.from[row] {
            (from, _) if from != column => 0.0,
            (_, true) => -1.0,
            (_, false) => 1.0,
        })
    }

    /// All 48, from [`Self::SAME`] on.
    pub(super) fn all() -> impl Iterator<Item = Self> {
        let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        orders.into_iter().flat_map(|order| {
            (0..8).map(move |signs| Self {
                from: [0, 1, 2].map(|axis| (order[axis], signs >> axis & 1 == 1)),
            })
        })
    }

    pub(super) const fn negated(self) -> Self {
        let [x, y, z] = self.from;
        Self { from: [(x.0, !x.1), (y.0, !y.1), (z.0, !z.1)] }
    }

    pub(super) fn is_rotation(&self) -> bool {
        self.matrix().determinant() > 0.0
    }

    /// The components that it negates, if it keeps their order.
    pub(super) fn flips(&self) -> Option<usize> {
        let is_in_order = self.from.map(|(from, _)| from) == [0, 1, 2];
        is_in_order.then(|| self.from.iter().filter(|(_, is_negated)| *is_negated).count())
    }
}
