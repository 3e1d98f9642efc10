//! The length of the translation that keeps the known depths (Section III-D).

use dynvis_lanes::{Kernel, Lanes, Pack, Quad, Triple, dot, store_all};

use super::pairs::{Pairs, SOFT_LIMIT};
use super::structure::Transfer;
use super::track::Track;

/// A point whose sigma is below this many typical inverse depths helps to carry the scale.
const INFORMED: f64 = 1.0;

/// Four points' evidence on the length, `[parallax, slope, lever, spread]`: `parallax = length ×
/// slope`, with a variance of `lever × noise + length² × spread`.
pub(super) type Ruler = [Quad; 4];

pub(super) struct Measure<'a> {
    pub tracks: &'a [Track],
    pub pairs: &'a Pairs,
    /// With a guess of the length.
    pub by: &'a Transfer,
    /// A typical inverse depth.
    pub typical: f64,
    /// Working memory, one for each block.
    pub rulers: &'a mut [Ruler],
}

/// What the points with a depth tell, if there are any.
pub(super) struct Scale {
    pub length: Option<f64>,
    /// Their mean inverse depth.
    pub typical: Option<f64>,
}

impl Kernel<Quad> for Measure<'_> {
    type Output = Scale;

    #[inline(always)]
    fn run<R: Lanes<Quad>>(self, zero: R) -> Scale {
        let Self { tracks, pairs, by, typical, rulers } = self;
        let Triple([right, down, ahead]) = Triple::splat(zero, &by.direction);
        let (mut slopes, mut levers) = (zero, zero);
        for (index, (track, pair)) in tracks.iter().zip(pairs.blocks()).enumerate() {
            zero.look_ahead(tracks, index);
            zero.look_ahead(pairs.blocks(), index);
            let [x, y, inverse_depth] = zero.load_all(&track.point.mean);
            let variance = zero.load(&track.point.covariance[5]);
            let informed = zero.splat((INFORMED * typical).powi(2)).exceeds(variance);
            let counts = informed * zero.load(&track.point.exists) * pair.fits(zero);
            let (Triple([x, y, z]), [u, v]) = (by.turn(x, y), pair.current(zero));
            let line = [right.sub_product(u, ahead), down.sub_product(v, ahead)];
            let lever = dot(line, line) * counts;
            let parallax = counts.choose(dot([u * z - x, v * z - y], line), zero);
            let slope = counts.choose(inverse_depth * lever, zero);
            let spread = counts.choose(variance * lever * lever, zero);
            rulers[index] = store_all([parallax, slope, lever, spread]);
            (slopes, levers) = (slopes + slope, levers + lever);
        }
        let mean = slopes.store().sum() / levers.store().sum();
        let mut scale =
            Scale { length: None, typical: Some(mean).filter(|mean| (1e-12..1e12).contains(mean)) };

        // The weights are free of each point's own depth, whose error would shrink the scale a
        // little in every frame.
        let mut length = by.length;
        for slack in [1.0, 0.01, 0.001] {
            let (mut parallaxes, mut slopes) = (zero, zero);
            let (along, squared) = (zero.splat(length), zero.splat(length * length));
            for ruler in &*rulers {
                let [parallax, slope, lever, spread] = zero.load_all(ruler);
                let spread = spread.add_product(lever * (slack * typical * typical), lever);
                let noise = zero.splat(1e-300).add_product(lever, zero.splat(2.0 * by.variance));
                let misfit = parallax.sub_product(along, slope);
                let weight = lever
                    / noise
                        .add_product(squared, spread)
                        .add_product(misfit * SOFT_LIMIT.recip(), misfit);
                (parallaxes, slopes) =
                    (parallaxes.add_product(weight, parallax), slopes.add_product(weight, slope));
            }
            let slope = slopes.store().sum();
            length = parallaxes.store().sum() / slope;
            if !(slope > 0.0 && length.is_finite()) {
                return scale;
            }
        }
        scale.length = Some(length);
        scale
    }
}
