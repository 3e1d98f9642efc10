//! What the user knows of the object's path, and of the sensors.

use dynvis_estimator::{Ground, SettingsError, TrackId};
use dynvis_synthesis::unknown_input::LineDesign;
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

/// Keeps products of several settings far from overflow.
const LARGEST: f64 = 1e9;

/// The frame in which a direction, a plane and the bounds of certified gains are stated.
///
/// In the two fixed frames, each sighting is first turned into that frame's axes. The gains' bounds
/// on image position, depth and velocity then apply in those axes, and their bounds on rotation
/// must include zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Reference {
    /// The camera at its first frame. It stays fixed in the world while the camera turns.
    #[default]
    FirstCamera,
    /// The world of the input poses; without poses, the first camera.
    World,
    /// The camera at each instant, as in the paper: the line turns with it. Not for a plane.
    Camera,
}

/// The distance from the camera to a point when its track is first seen.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FirstRange {
    /// The track.
    pub id: TrackId,
    /// Along the ray, in metres.
    pub range: f64,
}

impl FirstRange {
    /// A first range for track `id`.
    pub fn new(id: TrackId, range: f64) -> Self {
        Self { id, range }
    }
}

/// The settings of [`UnknownInput`](super::UnknownInput). Give `direction` or `normal`.
///
/// With neither, and no gains, the line is guessed to lie along x, and no depth is ever converged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The frame of `direction`, `normal`, `height` and the gains' bounds.
    pub frame: Reference,
    /// The direction of the line on which each point moves, of any length.
    pub direction: Option<[f64; 3]>,
    /// The normal of the plane on which each point moves, of any length.
    pub normal: Option<[f64; 3]>,
    /// How far the plane lies from the frame's origin, along `normal`, in metres.
    pub height: Option<f64>,
    /// Each fixes one track's own plane, in place of `height`, or the range of its labelled object.
    pub first_ranges: Vec<FirstRange>,
    /// The ground on which labelled objects stand, unless `normal` and `height` give it.
    pub ground: Option<Ground>,
    /// The unlabelled tracks that keep to the line or plane; others are unobservable. Default all.
    pub ids: Option<Vec<TrackId>>,
    /// The error of `direction` or `normal`, in radians. Default 0.01.
    pub direction_sigma: f64,
    /// The depth at which a point on a line starts, in metres. Default 10.
    pub depth_guess: f64,
    /// The time constant of the velocity's low-pass filter, in seconds. Default 0.2.
    pub velocity_smoothing: f64,
    /// The tracker's noise in pixels. `None` means 0.5.
    pub pixel_sigma: Option<f64>,
    /// The noise of the mean linear velocity over a frame interval, in m/s. `None` means 0.05.
    pub linear_sigma: Option<f64>,
    /// The same of the rotation rate, in rad/s. `None` means 0.005.
    pub angular_sigma: Option<f64>,
    /// A file of certified gains. The library reads no files: load it, and give the design to
    /// [`UnknownInput::with_design`](super::UnknownInput::with_design).
    pub gains: Option<std::path::PathBuf>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            frame: Reference::default(),
            direction: None,
            normal: None,
            height: None,
            first_ranges: Vec::new(),
            ground: None,
            ids: None,
            direction_sigma: 0.01,
            depth_guess: 10.0,
            velocity_smoothing: 0.2,
            pixel_sigma: None,
            linear_sigma: None,
            angular_sigma: None,
            gains: None,
        }
    }
}

/// What the points keep to, as a unit vector in the reference frame.
#[derive(Clone, Copy, Debug)]
pub(super) enum Path {
    Line { direction: Vector3<f64>, is_guess: bool },
    Plane { normal: Vector3<f64> },
}

impl Settings {
    /// Checks every setting, and gives the path that they describe.
    pub(super) fn path(&self, design: Option<&LineDesign>) -> Result<Path, SettingsError> {
        self.check_numbers()?;
        let refuse = |key, problem: &str| Err(SettingsError::new(key, problem));
        if self.gains.is_some() && design.is_none() {
            return refuse("gains", "names a file: load it, and call `with_design`");
        }
        let direction = unit("direction", self.direction)?;
        if let Some(normal) = unit("normal", self.normal)? {
            if direction.is_some() || design.is_some() {
                return refuse(
                    "normal",
                    "is for a plane, but `direction` and `gains` are for a line",
                );
            }
            if self.frame == Reference::Camera {
                return refuse(
                    "frame",
                    "cannot be \"camera\" for a plane, which is fixed in the world",
                );
            }
            return Ok(Path::Plane { normal });
        }
        if self.height.is_some() {
            return refuse("height", "is for a plane, and needs its `normal`");
        }
        let Some(bounds) = design.map(|design| design.model().bounds()) else {
            let is_guess = direction.is_none();
            return Ok(Path::Line { direction: direction.unwrap_or(Vector3::x()), is_guess });
        };
        if direction.is_some_and(|given| given.cross(&bounds.direction()).norm() > 1e-6) {
            return refuse("direction", "differs from that of the gains; leave it out");
        }
        let must_turn = bounds.angular().iter().any(|&[least, most]| least > 0.0 || most < 0.0);
        if must_turn && self.frame != Reference::Camera {
            return refuse(
                "gains",
                "hold only in a frame that turns: set `frame = \"camera\"`, or let the bounds \
                 wx, wy and wz include 0",
            );
        }
        Ok(Path::Line { direction: bounds.direction(), is_guess: false })
    }

    /// Of a pixel, the linear velocity and the rotation rate.
    pub(super) fn sigmas(&self) -> [f64; 3] {
        [
            self.pixel_sigma.unwrap_or(0.5),
            self.linear_sigma.unwrap_or(0.05),
            self.angular_sigma.unwrap_or(0.005),
        ]
    }

    fn check_numbers(&self) -> Result<(), SettingsError> {
        self.ground.as_ref().map_or(Ok(()), Ground::check)?;
        let ranges =
            self.first_ranges.iter().map(|first| ("first_ranges", Some(first.range), 1e-9));
        let numbers = [
            ("height", self.height, -LARGEST),
            ("direction_sigma", Some(self.direction_sigma), 0.0),
            ("depth_guess", Some(self.depth_guess), 1e-9),
            ("velocity_smoothing", Some(self.velocity_smoothing), 0.0),
            ("pixel_sigma", self.pixel_sigma, 1e-9),
            ("linear_sigma", self.linear_sigma, 0.0),
            ("angular_sigma", self.angular_sigma, 0.0),
        ];
        for (key, value, least) in numbers.into_iter().chain(ranges) {
            if let Some(value) = value.filter(|value| !(least..=LARGEST).contains(value)) {
                let problem = format!("must be from {least:?} to {LARGEST:e}, not {value:?}");
                return Err(SettingsError::new(key, problem));
            }
        }
        let mut ids: Vec<_> = self.first_ranges.iter().map(|first| first.id).collect();
        ids.sort_unstable();
        match ids.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => {
                Err(SettingsError::new("first_ranges", format!("gives track {} twice", pair[0])))
            }
            None => Ok(()),
        }
    }
}

fn unit(key: &'static str, given: Option<[f64; 3]>) -> Result<Option<Vector3<f64>>, SettingsError> {
    let Some(given) = given else { return Ok(None) };
    Some(Vector3::from(given))
        .map(|vector| (vector / vector.amax()).normalize())
        .filter(|vector| vector.iter().all(|value| value.is_finite()))
        .map(Some)
        .ok_or_else(|| SettingsError::new(key, "must be three finite numbers, not all zero"))
}
