//! Corrects the points with the solved errors. `docs/connected.md` names the symbols.

use dynvis_lanes::{Kernel, Lanes, Pack, Quad, store_all};

use super::linearise::{Linearisation, Linearised, add, carried_column};
use super::normal_equations::NormalEquations;
use crate::point::{MIN_DEPTH_RATIO, Symmetric};
use crate::scene::{PointGroup, PointGroups};

/// Inverse depths show a common change only once they are this many variances from zero together.
const UNIT_INERTIA: f64 = 100.0;
/// How much a point out of view counts when the directions to keep are chosen.
const UNSEEN_RELEVANCE: f64 = 0.1;
/// The least groups that choose those directions, where there are so many. Any choice is sound.
const SAMPLED_GROUPS: usize = 64;
/// With more columns than a camera alone has, most are kept anyway and each costs more. So a third
/// of the groups do, if that is this many.
const WIDE: usize = 28;
const FEWEST_GROUPS: usize = 8;

pub(super) struct Correction<'a, const WARPED: bool> {
    pub linearised: &'a [Linearised],
    pub at: &'a Linearisation,
    /// The factor on every inverse depth that returns them to the unit of the twist.
    pub rescale: f64,
    /// For each column, the relative change of all inverse depths that is handed to the scale.
    pub common_scale: &'a [f64],
}

/// Weighted sums of the well-known inverse depths, after the update and before.
pub(super) type Change<R = f64> = [R; 2];

/// The factor by which the update changed them together.
pub(super) fn common_change(sampled: Change, others: Change) -> f64 {
    (sampled[0] + others[0] + UNIT_INERTIA) / ((sampled[1] + others[1]).max(0.0) + UNIT_INERTIA)
}

impl<const WARPED: bool> Correction<'_, WARPED> {
    /// Every so manyth group is corrected by [`CorrectSample`].
    pub fn sample_step(&self) -> usize {
        let groups = self.linearised.len();
        let thinned =
            if self.at.motions.len() > WIDE { (groups / FEWEST_GROUPS).min(3) } else { 1 };
        (groups / SAMPLED_GROUPS).max(thinned).max(1)
    }

    /// Updates the group at `index` and its rows of the factor, which gain the new columns.
    #[inline(always)]
    pub fn apply<R: Lanes<Quad>>(
        &self,
        zero: R,
        index: usize,
        (group, factor): (&mut PointGroup, &mut [[Quad; 3]]),
        change: &mut Change<R>,
    ) {
        let &Self { linearised, at, rescale, common_scale } = self;
        let (solved, gain) = (
            linearised[index].solved::<R, WARPED>(zero, group, factor, at),
            linearised[index].gain(zero),
        );
        let [x, y, inverse_depth] = add(solved.predicted, gain.correction(solved.residual));
        let inverse_depth = inverse_depth * rescale;
        let [xx, xy, yy, xr, yr, rr] = gain.updated_covariance();
        let covariance = [xx, xy, yy, xr * rescale, yr * rescale, rr * (rescale * rescale)];
        let ratio = zero.load(&group.depth_ratio).max(zero.splat(MIN_DEPTH_RATIO));
        let weight =
            inverse_depth * zero.load(&group.seen) * group.mature(zero) / (covariance[5] + 1e-250);
        let before = zero.load(&group.state[2]) / ratio;
        *change =
            [change[0].add_product(weight, inverse_depth), change[1].add_product(weight, before)];
        group.state = store_all([x, y, inverse_depth]);
        group.covariance = store_all(covariance);
        group.residual = store_all(solved.residual);
        group.distance = solved.distance.store();
        for (column, (motion, &scale)) in at.motions.iter().zip(common_scale).enumerate() {
            let point = (&solved.moved, &solved.warp);
            let [x, y, depth] =
                gain.updated_column(carried_column(zero, point, factor, (column, motion), at));
            let depth = (depth * rescale).sub_product(inverse_depth, zero.splat(scale));
            factor[column] = store_all([x, y, depth]);
        }
    }
}

/// Corrects a sample of the groups, and sums their `Uᵀ D⁻¹ U`.
pub(super) struct CorrectSample<'a, const WARPED: bool> {
    pub points: &'a mut PointGroups,
    pub correction: &'a Correction<'a, WARPED>,
    pub equations: &'a mut NormalEquations,
}

impl<const WARPED: bool> Kernel<Quad> for CorrectSample<'_, WARPED> {
    type Output = Change;

    #[inline(always)]
    fn run<R: Lanes<Quad>>(self, zero: R) -> Change {
        let Self { points, correction, equations } = self;
        let (columns, mut change) = (correction.at.motions.len(), [zero; 2]);
        equations.reset(columns);
        for index in (0..points.groups.len()).step_by(correction.sample_step()) {
            let (group, factor) = points.at_mut(index);
            correction.apply(zero, index, (group, factor), &mut change);
            let relevance = zero.load(&group.seen).max(zero.splat(UNSEEN_RELEVANCE));
            let whitener = Whitener::new(zero.load_all(&group.covariance), relevance);
            for (column, entries) in factor[..columns].iter().enumerate() {
                equations.set(column, whitener.apply(zero.load_all(entries)));
            }
            equations.advance(zero, 3);
        }
        equations.flush(zero);
        store_all(change).map(|sums| sums.sum())
    }
}

/// The inverse Cholesky factor of a point's own covariance.
struct Whitener<R> {
    scales: [R; 3],
    /// The entries of the unit triangle: y on x, ρ on x, ρ on y.
    slopes: [R; 3],
}

impl<R: Lanes<Quad>> Whitener<R> {
    #[inline(always)]
    fn new([xx, xy, yy, xr, yr, rr]: Symmetric<R>, relevance: R) -> Self {
        let first = xx.recip();
        let (y_on_x, r_on_x) = (xy * first, xr * first);
        let second = (yy - y_on_x * xy).max(yy * 1e-12).recip();
        let cross = yr - r_on_x * xy;
        let r_on_y = cross * second;
        // A point with no depth yet has zeros here, and in its rows.
        let third = ((rr - r_on_x * xr - r_on_y * cross).max(rr * 1e-12) + 1e-250).recip();
        let scales =
            [first.sqrt() * relevance, second.sqrt() * relevance, third.sqrt() * relevance];
        Self { scales, slopes: [-y_on_x, -r_on_x, -r_on_y] }
    }

    #[inline(always)]
    fn apply(&self, [x, y, depth]: [R; 3]) -> [R; 3] {
        let y = y.add_product(self.slopes[0], x);
        let depth = depth.add_product(self.slopes[1], x).add_product(self.slopes[2], y);
        [x * self.scales[0], y * self.scales[1], depth * self.scales[2]]
    }
}
