//! Everything that defines a simulated run.

use dynvis_geometry::{Camera, CameraError, Distortion, Pixel};
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::check::{self, Checked};
use super::imu_settings::{ImuSettings, MARGIN_NS};
use super::{MotionProfile, MovingObject, ScenarioError, SpeedSettings, list};

/// About 104 days: up to here an `f64` holds every whole nanosecond.
const LONGEST_RUN_NS: f64 = 9e15;
const MOST_POINTS: f64 = 1e7;

/// A simulated run. Start from [`default`](Self::default), a [`preset`](Self::preset) or TOML, and set fields.
///
/// The world frame is the camera's frame at the first image.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scenario {
    /// Fixes every random draw.
    pub seed: u64,
    /// How many frames there are. Default 300.
    pub frames: usize,
    /// Frames per second. Default 30.
    pub rate: f64,
    /// The first frame's time stamp in nanoseconds. Default 0.
    pub start_ns: i64,
    /// The calibration, which sets the field of view.
    pub camera: CameraSettings,
    /// How the camera moves. Default 1 m/s to the right.
    pub motion: MotionProfile,
    /// What there is to see.
    pub points: PointSettings,
    /// What moves. Default nothing.
    pub objects: Vec<MovingObject>,
    /// How tracks end and pause.
    pub tracks: TrackSettings,
    /// The errors of the measurements.
    pub noise: NoiseSettings,
    /// An IMU on the camera. Default none.
    pub imu: Option<ImuSettings>,
    /// A sensor of one component of the velocity. Default none.
    pub speed: Option<SpeedSettings>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            seed: 0,
            frames: 300,
            rate: 30.0,
            start_ns: 0,
            camera: CameraSettings::default(),
            motion: MotionProfile::default(),
            points: PointSettings::default(),
            objects: Vec::new(),
            tracks: TrackSettings::default(),
            noise: NoiseSettings::default(),
            imu: None,
            speed: None,
        }
    }
}

impl Scenario {
    /// Checks everything but the motion, and gives the camera.
    pub(super) fn check(&self) -> Result<Camera, ScenarioError> {
        check::within("rate", self.rate, 1e-2..=1e6)?;
        let most_frames = (LONGEST_RUN_NS * 1e-9 * self.rate).floor();
        check::within("frames", self.frames as f64, 1.0..=most_frames)?;
        let margin_ns = if self.imu.is_some() { MARGIN_NS } else { 0 };
        if self.start_ns.checked_add(self.elapsed_ns(self.frames - 1) + margin_ns).is_none() {
            return check::refuse("start_ns", "is so late that the last stamp overflows".into());
        }
        if self.start_ns.checked_sub(margin_ns).is_none() {
            return check::refuse("start_ns", "is so early that the first stamp overflows".into());
        }
        self.points.check()?;
        self.objects.iter().try_for_each(MovingObject::check)?;
        self.tracks.check()?;
        self.noise.check()?;
        self.imu.iter().try_for_each(ImuSettings::check)?;
        self.speed.iter().try_for_each(SpeedSettings::check)?;
        self.camera.build().map_err(ScenarioError::Camera)
    }

    /// The time from the first frame to frame `index`.
    pub(super) fn elapsed_ns(&self, index: usize) -> i64 {
        tick_ns(index as i64, self.rate)
    }

    /// Gravity in the world frame, in m/s². Without an IMU it is that of a default one.
    pub(super) fn world_gravity(&self) -> Vector3<f64> {
        self.imu.as_ref().unwrap_or(&ImuSettings::default()).world_gravity()
    }
}

/// The time of tick `index` of a clock at `rate` Hz, rounded afresh so that no error builds up.
pub(super) fn tick_ns(index: i64, rate: f64) -> i64 {
    (index as f64 * (1e9 / rate)).round() as i64
}

/// The simulated camera's calibration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CameraSettings {
    /// In pixels. Default 752.
    pub width: u32,
    /// In pixels. Default 480.
    pub height: u32,
    /// `[fx, fy]` in pixels. Default 460 for both.
    #[serde(deserialize_with = "list::one")]
    pub focal: [f64; 2],
    /// The principal point `[u, v]`. Default the middle of the image.
    #[serde(deserialize_with = "list::optional")]
    pub centre: Option<[f64; 2]>,
    /// In pixels. Default 0.
    pub skew: f64,
    /// Radial-tangential coefficients `[k1, k2, p1, p2, k3]`. Default none.
    #[serde(deserialize_with = "list::optional")]
    pub distortion: Option<[f64; 5]>,
}

impl Default for CameraSettings {
    fn default() -> Self {
        Self {
            width: 752,
            height: 480,
            focal: [460.0; 2],
            centre: None,
            skew: 0.0,
            distortion: None,
        }
    }
}

impl CameraSettings {
    fn build(&self) -> Result<Camera, CameraError> {
        let middle = [self.width, self.height].map(|size| 0.5 * (f64::from(size) - 1.0));
        let [u, v] = self.centre.unwrap_or(middle);
        let distortion = self.distortion.map_or(Distortion::None, |[k1, k2, p1, p2, k3]| {
            Distortion::RadialTangential { k1, k2, p1, p2, k3 }
        });
        Camera::new(self.width, self.height, self.focal, Pixel::new(u, v))?
            .with_skew(self.skew)?
            .with_distortion(distortion)
    }
}

/// The still points of the scene: given ones, a random cloud, or both.
///
/// Ids count from 0 through `fixed`, `at_infinity`, the objects' points and the cloud. A given point
/// keeps its id for the whole run, and is seen whenever it is in view.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PointSettings {
    /// How many random points are kept in view. Default 100; set 0 to see the given points alone.
    pub count: usize,
    /// A new random point is uniform over the image and over these depths in metres. Default 4 to 8.
    #[serde(deserialize_with = "list::one")]
    pub depth: [f64; 2],
    /// Given positions in the world.
    #[serde(deserialize_with = "list::many")]
    pub fixed: Vec<[f64; 3]>,
    /// Given directions in the world, of points infinitely far away.
    #[serde(deserialize_with = "list::many")]
    pub at_infinity: Vec<[f64; 3]>,
}

impl Default for PointSettings {
    fn default() -> Self {
        Self { count: 100, depth: [4.0, 8.0], fixed: Vec::new(), at_infinity: Vec::new() }
    }
}

impl PointSettings {
    fn check(&self) -> Checked {
        check::within("points.count", self.count as f64, 0.0..=MOST_POINTS)?;
        check::interval("points.depth", self.depth)?;
        check::bounded("points.fixed", self.fixed.as_flattened())?;
        check::bounded("points.at_infinity", self.at_infinity.as_flattened())?;
        if self.at_infinity.contains(&[0.0; 3]) {
            return check::refuse(
                "points.at_infinity",
                "takes directions, and [0, 0, 0] is none".into(),
            );
        }
        Ok(())
    }
}

/// How the tracker loses points that are still in view.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TrackSettings {
    /// The chance each frame that a random point's track ends, and one with a new id starts. Default 0.
    pub turnover: f64,
    /// The chance each frame that a visible track goes missing, to return under its id. Default 0.
    pub dropout: f64,
    /// A dropout lasts from one to this many frames. Default 5.
    pub dropout_frames: u32,
}

impl Default for TrackSettings {
    fn default() -> Self {
        Self { turnover: 0.0, dropout: 0.0, dropout_frames: 5 }
    }
}

impl TrackSettings {
    fn check(&self) -> Checked {
        check::share("tracks.turnover", self.turnover)?;
        check::share("tracks.dropout", self.dropout)?;
        check::within("tracks.dropout_frames", self.dropout_frames.into(), 1.0..=u32::MAX.into())
    }
}

/// The errors of the tracker and of the velocity sensor. Each sigma is per axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct NoiseSettings {
    /// White noise in pixels. Default 0.3.
    pub pixel_sigma: f64,
    /// Each frame's step, in pixels, of a random walk that a track starts at zero. Default 0.
    pub drift_sigma: f64,
    /// The chance that an observation is an outlier. Default 0.
    pub outliers: f64,
    /// The least and greatest distance in pixels by which an outlier is moved. Default 10 to 50.
    #[serde(deserialize_with = "list::one")]
    pub outlier_pixels: [f64; 2],
    /// White error in the mean linear velocity over one frame interval, in m/s. Default 0.
    pub linear_sigma: f64,
    /// White error in the mean angular velocity over one frame interval, in rad/s. Default 0.
    pub angular_sigma: f64,
    /// Constant error in the linear velocity, in m/s. Default 0.
    #[serde(deserialize_with = "list::one")]
    pub linear_bias: [f64; 3],
    /// Constant error in the angular velocity, in rad/s. Default 0.
    #[serde(deserialize_with = "list::one")]
    pub angular_bias: [f64; 3],
}

impl Default for NoiseSettings {
    fn default() -> Self {
        Self {
            pixel_sigma: 0.3,
            drift_sigma: 0.0,
            outliers: 0.0,
            outlier_pixels: [10.0, 50.0],
            linear_sigma: 0.0,
            angular_sigma: 0.0,
            linear_bias: [0.0; 3],
            angular_bias: [0.0; 3],
        }
    }
}

impl NoiseSettings {
    fn check(&self) -> Checked {
        check::non_negative("noise.pixel_sigma", self.pixel_sigma)?;
        check::non_negative("noise.drift_sigma", self.drift_sigma)?;
        check::share("noise.outliers", self.outliers)?;
        check::interval("noise.outlier_pixels", self.outlier_pixels)?;
        check::non_negative("noise.linear_sigma", self.linear_sigma)?;
        check::non_negative("noise.angular_sigma", self.angular_sigma)?;
        check::bounded("noise.linear_bias", &self.linear_bias)?;
        check::bounded("noise.angular_bias", &self.angular_bias)
    }
}
