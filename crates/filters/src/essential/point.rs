//! What is believed of each tracked point's position.

use dynvis_lanes::{Quad, Real, packed};
use nalgebra::Vector3;

use crate::point::Symmetric;

/// The share of a depth that the error of the carried scale leaves unknown.
const SCALE_SIGMA: f64 = 0.02;
/// The relative sigma below which a depth has converged.
pub(super) const CONVERGED: f64 = 0.05;

/// A Gaussian on each point's image position and inverse depth in the reference frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Point {
    /// Where this flag is off, the other numbers mean nothing.
    pub exists: Quad,
    pub mean: [Quad; 3],
    pub covariance: Symmetric<Quad>,
    pub strikes: Quad,
    /// Whether a second sighting has agreed with the first.
    pub confirmed: Quad,
}

packed!(Point of Quad { exists, mean, covariance, strikes, confirmed });

impl Point {
    /// The position in `lane`, if its depth has converged.
    pub fn converged(&self, lane: usize) -> Option<Vector3<f64>> {
        let [x, y, inverse_depth] = self.mean.map(|quad| quad.0[lane]);
        let sigma = sigma(inverse_depth, self.covariance[5].0[lane]);
        (self.exists.0[lane] > 0.0 && sigma < CONVERGED * inverse_depth)
            .then(|| Vector3::new(x, y, 1.0) / inverse_depth)
    }
}

/// The sigma of an inverse depth, with that of the carried scale.
#[inline(always)]
pub(super) fn sigma<R: Real>(inverse_depth: R, variance: R) -> R {
    let of_scale = inverse_depth * SCALE_SIGMA;
    variance.add_product(of_scale, of_scale).sqrt()
}
