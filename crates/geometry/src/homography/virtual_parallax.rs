//! The homography of a plane that need not exist, after Boufama and Mohr's virtual parallax.

use nalgebra::{Matrix3, Matrix6, Vector6};

use super::Homography;
use crate::Match;
use crate::eigen::symmetric_eigen;
use crate::two_view::{RANK_TOLERANCE, ray};

impl Homography {
    /// The homography of the plane through the three points of `plane`, from five or more `others`
    /// that may lie anywhere, without allocating.
    ///
    /// Unlike [`Essential::eight_point`](crate::Essential::eight_point), it holds for a flat scene
    /// and for a pure rotation too. The three are taken as exact, so choose a large triangle, and
    /// every other match counts alike. `None` if there are too few, if one is not finite, if the
    /// three are on a line in either view, or if the camera moves straight at one of them.
    pub fn virtual_parallax(plane: &[Match; 3], others: &[Match]) -> Option<Self> {
        // With the three rays as each view's basis, the homography is a diagonal matrix `D`.
        let from = Matrix3::from_columns(&plane.map(|pair| ray(pair.reference)));
        let to = Matrix3::from_columns(&plane.map(|pair| ray(pair.current)));
        let is_triangle = |basis: &Matrix3<f64>| basis.determinant().abs() > RANK_TOLERANCE;
        if others.len() < 5 || !is_triangle(&from) || !is_triangle(&to) {
            return None;
        }
        let (from_inverse, to_inverse) = (from.try_inverse()?, to.try_inverse()?);

        // A point's parallax, from `D p` to `q`, aims at the epipole `e`. So `qᵀ F p = 0`, where
        // `F = [e]× D` has six entries beside its zero diagonal.
        const ENTRIES: [(usize, usize); 6] = [(0, 1), (1, 0), (0, 2), (2, 0), (1, 2), (2, 1)];
        let mut normal = Matrix6::zeros();
        for pair in others {
            let (p, q) = (from_inverse * ray(pair.reference), to_inverse * ray(pair.current));
            let row = Vector6::from(ENTRIES.map(|(i, k)| q[i] * p[k]));
            normal.ger(1.0, &row, &row, 1.0);
        }
        if !normal.sum().is_finite() {
            return None;
        }
        let (values, vectors) = symmetric_eigen(normal);
        // Without parallax any epipole will do, which leaves three solutions and no more.
        if values[3] <= RANK_TOLERANCE * values[5] {
            return None;
        }

        // `D F` is skew, whatever the epipole: `F_ik d_i + F_ki d_k = 0`.
        let mut skewness = Matrix3::zeros();
        let is_solution =
            |index: &usize| *index == 0 || values[*index] <= RANK_TOLERANCE * values[5];
        for f in (0..3).filter(is_solution).map(|index| vectors[index]) {
            let rows = Matrix3::new(f[0], f[1], 0.0, f[2], 0.0, f[3], 0.0, f[4], f[5]);
            skewness += rows.tr_mul(&rows);
        }
        let ([_, middle, most], [diagonal, ..]) = symmetric_eigen(skewness);
        if middle <= RANK_TOLERANCE * most {
            return None;
        }
        Self::from_matrix(&(to * Matrix3::from_diagonal(&diagonal) * from_inverse))
    }
}
