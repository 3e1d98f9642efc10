#![doc = include_str!("../README.md")]

mod camera;
mod eigen;
mod essential;
mod homography;
mod lens;
mod point;
mod triangulation;
mod twist;
mod two_view;

pub use nalgebra;

pub use camera::{Camera, CameraError};
pub use essential::Essential;
pub use homography::{
    Homography, HomographyDecomposition, HomographyError, HomographyFit, PlanarMotion,
};
pub use lens::{Distortion, NormaliseError};
pub use point::{NormalisedPoint, Pixel};
pub use triangulation::{Triangulation, TriangulationError, View, triangulate};
pub use twist::Twist;
pub use two_view::Match;

/// Coordinates beyond this would overflow when squared and multiplied.
const LARGEST: f64 = 1e50;

/// A rigid transform. Name it for both frames: `world_from_camera * point_in_camera` is in the world.
pub type Pose = nalgebra::Isometry3<f64>;
