//! What a user knows beforehand of an object on a line, and of the camera.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use crate::Error;

/// Keeps products of several bounds far from overflow.
const MAX_MAGNITUDE: f64 = 1e9;

/// The direction of an object's line, and the ranges within which a design is to hold.
///
/// All are in the camera frame, and each range is `[least, greatest]`. The velocity is the
/// camera's own, as in a `Twist`: the opposite of the paper's. The object's speed needs no bound.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LineBounds {
    direction: Direction,
    x: Range,
    y: Range,
    depth: DepthRange,
    vx: Range,
    vy: Range,
    vz: Range,
    wx: Range,
    wy: Range,
    wz: Range,
}

impl LineBounds {
    /// `image` bounds `x/z` and `y/z`, and `depth` bounds `z`.
    pub fn new(
        direction: Vector3<f64>,
        image: [[f64; 2]; 2],
        depth: [f64; 2],
        linear: [[f64; 2]; 3],
        angular: [[f64; 2]; 3],
    ) -> Result<Self, Error> {
        Ok(Self {
            direction: <[f64; 3]>::from(direction).try_into()?,
            x: Range::named("x", image[0])?,
            y: Range::named("y", image[1])?,
            depth: depth.try_into()?,
            vx: Range::named("vx", linear[0])?,
            vy: Range::named("vy", linear[1])?,
            vz: Range::named("vz", linear[2])?,
            wx: Range::named("wx", angular[0])?,
            wy: Range::named("wy", angular[1])?,
            wz: Range::named("wz", angular[2])?,
        })
    }

    /// The direction of the line, of unit length.
    pub fn direction(&self) -> Vector3<f64> {
        let direction = Vector3::from(self.direction.0);
        (direction / direction.amax()).normalize()
    }

    /// The ranges of `x/z` and `y/z`.
    pub fn image(&self) -> [[f64; 2]; 2] {
        [self.x.0, self.y.0]
    }

    /// The range of `z`.
    pub fn depth(&self) -> [f64; 2] {
        self.depth.0
    }

    /// The ranges of the camera's linear velocity.
    pub fn linear(&self) -> [[f64; 2]; 3] {
        [self.vx.0, self.vy.0, self.vz.0]
    }

    /// The ranges of the camera's angular velocity.
    pub fn angular(&self) -> [[f64; 2]; 3] {
        [self.wx.0, self.wy.0, self.wz.0]
    }

    /// Whether a point in the camera frame is within the bounds on image position and depth.
    pub fn contains_point(&self, point: &Vector3<f64>) -> bool {
        within(self.depth.0, point.z)
            && within(self.x.0, point.x / point.z)
            && within(self.y.0, point.y / point.z)
    }
}

pub(super) fn within([least, greatest]: [f64; 2], value: f64) -> bool {
    (least..=greatest).contains(&value)
}

// Each value checks itself as it is read, so that a file's error has the value's line.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>")]
struct Range([f64; 2]);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>")]
struct DepthRange([f64; 2]);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>")]
struct Direction([f64; 3]);

impl Range {
    fn named(name: &'static str, [least, greatest]: [f64; 2]) -> Result<Self, Error> {
        for value in [least, greatest] {
            if !within([-MAX_MAGNITUDE, MAX_MAGNITUDE], value) {
                return Err(Error::OutOfRange { name, range: "finite and within ±1e9", value });
            }
        }
        if least > greatest {
            return Err(Error::Reversed { name, least, greatest });
        }
        Ok(Self([least, greatest]))
    }
}

impl TryFrom<[f64; 2]> for DepthRange {
    type Error = Error;

    fn try_from(range: [f64; 2]) -> Result<Self, Error> {
        let [value, _] = Range::named("depth", range)?.0;
        if value < MAX_MAGNITUDE.recip() {
            return Err(Error::OutOfRange { name: "depth", range: "1e-9 or more", value });
        }
        Ok(Self(range))
    }
}

impl TryFrom<[f64; 3]> for Direction {
    type Error = Error;

    fn try_from(direction: [f64; 3]) -> Result<Self, Error> {
        if !direction.iter().all(|value| value.is_finite()) {
            return Err(Error::NotFinite("the direction"));
        }
        Error::require_positive("the length of the direction", Vector3::from(direction).amax())?;
        Ok(Self(direction))
    }
}

/// A deserialiser may drop the surplus of an array without a word, so lists are counted here.
fn counted<const N: usize>(name: &'static str, list: Vec<f64>) -> Result<[f64; N], Error> {
    let value = list.len() as f64;
    let range = if N == 2 { "2 numbers, the least and the greatest" } else { "3 numbers" };
    list.try_into().map_err(|_| Error::OutOfRange { name, range, value })
}

impl TryFrom<Vec<f64>> for Range {
    type Error = Error;

    fn try_from(list: Vec<f64>) -> Result<Self, Error> {
        Self::named("a range", counted("a range", list)?)
    }
}

impl TryFrom<Vec<f64>> for DepthRange {
    type Error = Error;

    fn try_from(list: Vec<f64>) -> Result<Self, Error> {
        counted::<2>("depth", list)?.try_into()
    }
}

impl TryFrom<Vec<f64>> for Direction {
    type Error = Error;

    fn try_from(list: Vec<f64>) -> Result<Self, Error> {
        counted::<3>("the direction", list)?.try_into()
    }
}
