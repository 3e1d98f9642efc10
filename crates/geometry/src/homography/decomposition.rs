//! Motion and plane from a homography, after Ma, Soatto, Košecká and Sastry, "An Invitation to 3-D
//! Vision".

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};

use super::Homography;
use crate::eigen::symmetric_eigen;
use crate::two_view::ray;
use crate::{Match, Pose};

/// A translation below this share of the plane's distance is rounding.
const LEAST_TRANSLATION: f64 = 1e-9;

/// One motion and plane that explain a homography.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlanarMotion {
    /// Its unit of length is the plane's distance from the reference camera.
    pub current_from_reference: Pose,
    /// The plane's unit normal in the reference camera, pointing away from it. A pure rotation
    /// shows no plane, and has `None`.
    pub normal: Option<Vector3<f64>>,
}

/// Every motion that explains a homography.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HomographyDecomposition {
    motions: [PlanarMotion; 4],
    count: usize,
}

impl Homography {
    /// The motions and planes that give this homography.
    pub fn decompose(&self) -> HomographyDecomposition {
        let h = &self.0;
        let ([least, _, most], [shrunk, kept, stretched]) = symmetric_eigen(h.tr_mul(h));
        if most - least < 2.0 * LEAST_TRANSLATION {
            let rotation = rotation_keeping(h, &kept, &stretched);
            let current_from_reference = Pose::from_parts(Default::default(), rotation);
            let motion = PlanarMotion { current_from_reference, normal: None };
            return HomographyDecomposition { motions: [motion; 4], count: 1 };
        }
        let (along, across) = ((1.0 - least).max(0.0).sqrt(), (most - 1.0).max(0.0).sqrt());
        let motions = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].map(|(branch, side)| {
            // H keeps the length of every vector in the plane, and two planes have that property.
            let in_plane = (stretched * along + shrunk * (branch * across)).normalize();
            let rotation = rotation_keeping(h, &kept, &in_plane);
            let normal = kept.cross(&in_plane) * side;
            let translation = h * normal - rotation * normal;
            let current_from_reference = Pose::from_parts(translation.into(), rotation);
            PlanarMotion { current_from_reference, normal: Some(normal) }
        });
        HomographyDecomposition { motions, count: 4 }
    }
}

impl HomographyDecomposition {
    /// One motion for a pure rotation, and otherwise four: two rotations, each with `±(t, n)`.
    pub fn motions(&self) -> &[PlanarMotion] {
        &self.motions[..self.count]
    }

    /// The motion that puts the most `matches` in front of the camera.
    ///
    /// Two often put all of them there, and two views cannot tell those apart: the one whose normal
    /// is nearer `expected_normal` is taken. Use the last frame's normal, or +z for a plane that
    /// faces the camera.
    pub fn physical(&self, matches: &[Match], expected_normal: &Vector3<f64>) -> PlanarMotion {
        let merit = |motion: &PlanarMotion| {
            let normal = motion.normal.unwrap_or_default();
            let in_front = matches.iter().filter(|pair| normal.dot(&ray(pair.reference)) > 0.0);
            (in_front.count(), normal.dot(expected_normal))
        };
        let mut best = (merit(&self.motions[0]), self.motions[0]);
        for motion in &self.motions()[1..] {
            let merit = merit(motion);
            if merit > best.0 {
                best = (merit, *motion);
            }
        }
        best.1
    }
}

/// The rotation that acts as `h` does on two orthonormal vectors whose lengths and angle it keeps.
fn rotation_keeping(h: &Matrix3<f64>, a: &Vector3<f64>, b: &Vector3<f64>) -> UnitQuaternion<f64> {
    let basis = |a: Vector3<f64>, b: Vector3<f64>| Matrix3::from_columns(&[a, b, a.cross(&b)]);
    let matrix = basis(h * a, h * b) * basis(*a, *b).transpose();
    let rotation = UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(matrix));
    UnitQuaternion::new_normalize(rotation.into_inner())
}
