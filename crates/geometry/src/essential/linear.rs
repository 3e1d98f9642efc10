//! From a general matrix to the manifold, and the eight-point method of Longuet-Higgins.

use nalgebra::{Matrix3, Rotation3, SMatrix, UnitQuaternion};

use super::Essential;
use crate::Match;
use crate::eigen::symmetric_eigen;
use crate::two_view::{RANK_TOLERANCE, conditioner, null_vector, ray};

impl Essential {
    /// The essential matrix nearest `matrix` in the Frobenius norm, less its scale (equation 10).
    ///
    /// Its sign is kept. Two motions give it, and this is the one that turns less. `None` if
    /// `matrix` is not finite or has a rank below two.
    pub fn project(matrix: &Matrix3<f64>) -> Option<Self> {
        let matrix = matrix / matrix.amax();
        if !matrix.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let ([_, middle, most], [_, v2, v1]) = symmetric_eigen(matrix.tr_mul(&matrix));
        if middle <= RANK_TOLERANCE * most {
            return None;
        }
        let [u1, u2] = [v1, v2].map(|v| (matrix * v).normalize());
        let direction = u1.cross(&u2);
        let swing = u1 * v2.transpose() - u2 * v1.transpose();
        let axial = direction * v1.cross(&v2).transpose();
        let sign = 1f64.copysign(swing.trace());
        let rotation = Rotation3::from_matrix_unchecked(axial + swing * sign);
        let rotation = UnitQuaternion::new_normalize(*UnitQuaternion::from(rotation));
        Self::new(rotation, &(direction * sign))
    }

    /// The linear fit to eight or more matches, projected, with the points in front.
    ///
    /// Every match counts alike. `None` if there are too few, if one is not finite, or if they fix
    /// no one matrix, as exact matches of a plane or of a pure rotation do not.
    pub fn eight_point(matches: &[Match]) -> Option<Self> {
        let from = conditioner(matches.iter().map(|pair| pair.reference))?;
        let to = conditioner(matches.iter().map(|pair| pair.current))?;
        let mut normal = SMatrix::<f64, 9, 9>::zeros();
        for pair in matches {
            let row = (from * ray(pair.reference)).kronecker(&(to * ray(pair.current)));
            normal.ger(1.0, &row, &row, 1.0);
        }
        let conditioned = Matrix3::from_column_slice(null_vector(normal)?.as_slice());
        Some(Self::project(&(to.transpose() * conditioned * from))?.physical(matches))
    }
}
