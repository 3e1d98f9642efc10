//! The map between two views of a plane, and its fit to matched points.

mod decomposition;
mod virtual_parallax;

use nalgebra::{Matrix3, SMatrix, SVector};

use crate::eigen::symmetric_eigen;
use crate::two_view::{RANK_TOLERANCE, conditioner, null_vector, ray};
use crate::{LARGEST, Match, NormalisedPoint};
pub use decomposition::{HomographyDecomposition, PlanarMotion};

/// `H = R + t nᵀ`, which takes a plane's points from the reference view to the current one.
///
/// `R` and `t` are those of `current_from_reference`, with the plane's distance from the reference
/// camera as the unit of length. Both cameras are on the same side of the plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Homography(Matrix3<f64>);

/// What a set of matches says about a homography.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum HomographyFit {
    /// The homography of least algebraic error.
    #[non_exhaustive]
    Found {
        /// From the reference view to the current one.
        homography: Homography,
        /// Root mean square of [`Homography::error`]. It is large for points off one plane.
        rms_error: f64,
    },
    /// There are fewer than four matches.
    TooFewPoints,
    /// The points fix no one invertible homography: all, or all but one, are on a line.
    Degenerate,
}

/// Why matches cannot be fitted at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HomographyError {
    /// The match with this index holds a NaN, an infinity or a number beyond 1e50.
    #[error("match {0} has a coordinate that is not finite or is huge")]
    NotFinite(usize),
}

impl Homography {
    /// From a matrix of any scale and sign; `None` if it is singular or not finite.
    pub fn from_matrix(matrix: &Matrix3<f64>) -> Option<Self> {
        let matrix = matrix / matrix.amax();
        if !matrix.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        // The middle singular value of R + t nᵀ is one.
        let ([least, middle, most], _) = symmetric_eigen(matrix.tr_mul(&matrix));
        (least > RANK_TOLERANCE * most)
            .then(|| Self(matrix * (matrix.determinant().signum() / middle.sqrt())))
    }

    /// Fits four or more matches by the normalised direct linear transform, without allocating.
    ///
    /// Every match counts alike, so take false ones out first.
    pub fn fit(matches: &[Match]) -> Result<HomographyFit, HomographyError> {
        let sane = |point: NormalisedPoint| point.x.abs() < LARGEST && point.y.abs() < LARGEST;
        if let Some(index) = matches.iter().position(|m| !(sane(m.reference) && sane(m.current))) {
            return Err(HomographyError::NotFinite(index));
        }
        if matches.len() < 4 {
            return Ok(HomographyFit::TooFewPoints);
        }
        let Some(homography) = direct_linear_transform(matches) else {
            return Ok(HomographyFit::Degenerate);
        };
        let squares: f64 = matches.iter().map(|pair| homography.error(pair).powi(2)).sum();
        Ok(HomographyFit::Found { homography, rms_error: (squares / matches.len() as f64).sqrt() })
    }

    /// `R + t nᵀ`.
    pub fn matrix(&self) -> &Matrix3<f64> {
        &self.0
    }

    /// Where the current view sees a point of the plane; `None` if it is behind that camera.
    pub fn transfer(&self, reference: NormalisedPoint) -> Option<NormalisedPoint> {
        NormalisedPoint::from_point(&(self.0 * ray(reference)).into())
    }

    /// How far a match is from its transfer, in normalised units; infinite if it has none.
    pub fn error(&self, pair: &Match) -> f64 {
        self.transfer(pair.reference)
            .map_or(f64::INFINITY, |point| (ray(point) - ray(pair.current)).norm())
    }
}

fn direct_linear_transform(matches: &[Match]) -> Option<Homography> {
    let from = conditioner(matches.iter().map(|pair| pair.reference))?;
    let to = conditioner(matches.iter().map(|pair| pair.current))?;
    let mut normal = SMatrix::<f64, 9, 9>::zeros();
    for pair in matches {
        let (p, q) = (from * ray(pair.reference), to * ray(pair.current));
        for axis in 0..2 {
            let mut row = SVector::<f64, 9>::zeros();
            row.fixed_rows_mut::<3>(3 * axis).copy_from(&p);
            row.fixed_rows_mut::<3>(6).copy_from(&(p * -q[axis]));
            normal.ger(1.0, &row, &row, 1.0);
        }
    }
    let conditioned = Matrix3::from_row_slice(null_vector(normal)?.as_slice());
    Homography::from_matrix(&(to.try_inverse()? * conditioned * from))
}
