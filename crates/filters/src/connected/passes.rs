//! The passes over the points that one update makes. `docs/connected.md` names the symbols.

use dynvis_dynamics::Displacement;

use super::gram::Gram;
use crate::lanes::{Kernel, LANES, Quad, Real, dot, store_all};
use crate::point::{
    Gain, ImageNoise, MIN_DEPTH_RATIO, Moved, Step, Symmetric, distance, innovation_covariance,
    inverse, times_pair,
};
use crate::scene::{Block, Blocks, OUTLIER_DISTANCE};

/// Before the motion is corrected, a sighting is given this much more room.
const FIRST_PASS_LENIENCY: f64 = 0.5;
/// The most parallax, in radians, by which one step may move a linearisation point.
const MAX_PARALLAX_CHANGE: f64 = 0.5;
/// How many times the motion's effect on a young, near point is taken as its noise.
const UNCONFIRMED_DISTRUST: f64 = 5.0;
/// Inverse depths show a common change only once they are this many variances from zero together.
const UNIT_INERTIA: f64 = 100.0;
/// How much a point out of view counts when the directions to keep are chosen.
const UNSEEN_RELEVANCE: f64 = 0.1;

/// The camera's step as the passes see it, linearised at the latent errors `a`.
#[derive(Clone, Debug)]
pub(super) struct Linearisation {
    pub displacement: Displacement,
    /// For each column, the small further motion that a unit of it causes.
    pub nudges: Vec<[f64; 6]>,
    /// The columns that the points held before this frame.
    pub old_columns: usize,
    /// `a`, and its change in the last solve.
    pub latent: Vec<f64>,
    pub change: Vec<f64>,
    /// The further motion that `change` caused, in the linearisation before this one.
    pub change_nudge: [f64; 6],
    /// The variance per axis of the translation.
    pub translation_variance: f64,
    /// The largest inverse depth that is believed of a young track.
    pub unconfirmed_limit: f64,
    pub translating: bool,
    pub noise: ImageNoise,
}

/// One block's linearisation, kept from pass to pass.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Linearised {
    moved: [Quad; 3],
    jacobian: [[Quad; 3]; 3],
    /// The prediction if the point had no error of its own.
    predicted: [Quad; 3],
    /// `z + U a`.
    shifted: [Quad; 3],
    covariance: Symmetric<Quad>,
    weight: [Quad; 3],
    kept: [Quad; 3],
    /// `S⁻¹` before any inflation.
    nominal_weight: [Quad; 3],
}

/// What the last solve leaves for one block.
struct Solved<R> {
    moved: Moved<R>,
    shifted: [R; 3],
    predicted: [R; 3],
    residual: [R; 2],
    distance: R,
}

#[inline(always)]
fn splat_all<R: Real>(zero: R, values: &[f64; 6]) -> [R; 6] {
    let mut lanes = [zero; 6];
    for i in 0..6 {
        lanes[i] = zero.splat(values[i]);
    }
    lanes
}

#[inline(always)]
fn add<R: Real>(a: [R; 3], b: [R; 3]) -> [R; 3] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

/// One column of `[F U, 0] + G S`.
#[inline(always)]
fn carried_column<R: Real>(
    zero: R,
    moved: &Moved<R>,
    old: Option<&[Quad; 3]>,
    nudge: &[f64; 6],
) -> [R; 3] {
    let nudged = moved.nudge(splat_all(zero, nudge));
    match old {
        Some(column) => add(nudged, moved.carry(zero.load_all(column))),
        None => nudged,
    }
}

impl Linearised {
    /// The negative log-likelihood of an updated block's sightings, by Student's t with four degrees
    /// of freedom. A point behind the camera costs extra.
    ///
    /// `across_only` counts only what no depth could explain, and so
    /// does not depend on the depths' prior.
    pub fn cost(&self, block: &Block, across_only: bool) -> f64 {
        let costs = (0..LANES).filter(|&lane| block.seen.0[lane] > 0.0).map(|lane| {
            let [xx, xy, yy] = self.nominal_weight.map(|quad| quad.0[lane]);
            let [x, y] = block.residual.map(|quad| quad.0[lane]);
            let (distance, determinant) = if across_only {
                // The weight along the line of parallax is far the smaller.
                (((xx * x + xy * y).powi(2) + (xy * x + yy * y).powi(2)) / (xx + yy), xx + yy)
            } else {
                (block.distance.0[lane], xx * yy - xy * xy)
            };
            let in_front = block.depth_ratio.0[lane] > MIN_DEPTH_RATIO;
            let distance = if in_front { distance } else { f64::INFINITY };
            let behind = block.state[2].0[lane].min(0.0).powi(2)
                / (block.variance.0[lane] + f64::MIN_POSITIVE);
            3.0 * (0.25 * distance.min(2.0 * OUTLIER_DISTANCE)).ln_1p() - 0.5 * determinant.ln()
                + 0.5 * behind.min(4.0)
        });
        costs.sum()
    }

    #[inline(always)]
    fn solved<R: Real>(
        &self,
        zero: R,
        block: &Block,
        factor: &[[Quad; 3]],
        at: &Linearisation,
    ) -> Solved<R> {
        let rows = &self.jacobian;
        let jacobian = [zero.load_all(&rows[0]), zero.load_all(&rows[1]), zero.load_all(&rows[2])];
        let moved = Moved { state: zero.load_all(&self.moved), jacobian, depth_ratio: zero };
        let mut shift = [zero; 3];
        for (column, &change) in factor[..at.old_columns].iter().zip(&at.change) {
            for i in 0..3 {
                shift[i] = shift[i].plus(zero.load(&column[i]), zero.splat(change));
            }
        }
        let change = add(moved.carry(shift), moved.nudge(splat_all(zero, &at.change_nudge)));
        let predicted = add(zero.load_all(&self.predicted), change);
        let sighting = zero.load_all(&block.sighting);
        let residual = [sighting[0] - predicted[0], sighting[1] - predicted[1]];
        let distance = distance(zero.load_all(&self.nominal_weight), residual);
        Solved {
            moved,
            shifted: add(zero.load_all(&self.shifted), shift),
            predicted,
            residual,
            distance,
        }
    }
}

/// How many sightings there were, and how many of the confirmed tracks' lay outside their prediction.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Surprise {
    pub seen: f64,
    pub confirmed: f64,
    pub outside: f64,
    /// The summed lengths of the residuals outside.
    pub lengths: f64,
}

/// Linearises every point, and sums `[H r]ᵀ S⁻¹ [H r]`.
pub(super) struct Gather<'a> {
    pub points: &'a mut Blocks,
    pub linearised: &'a mut [Linearised],
    pub at: &'a Linearisation,
    pub gram: &'a mut Gram,
    pub first: bool,
}

impl Kernel for Gather<'_> {
    type Output = Surprise;

    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Surprise {
        let Self { points, linearised, at, gram, first } = self;
        let (noise, columns) = (&at.noise, at.nudges.len());
        let step = Step::new(zero, &at.displacement);
        let revealing = zero.splat(f64::from(at.translating));
        let reach =
            zero.splat((MAX_PARALLAX_CHANGE / at.displacement.translation().norm()).min(1e100));
        let (mut surprise, mut seen_count) = ([zero; 3], zero);
        gram.reset(columns + 1);
        for (index, kept) in linearised.iter_mut().enumerate() {
            points.prefetch(zero, index, at.old_columns);
            let (block, factor) = points.at_mut(index);
            let (state, covariance) =
                (zero.load_all(&block.state), zero.load_all(&block.covariance));
            let (sighting, seen) = (zero.load_all(&block.sighting), zero.load(&block.seen));
            let (mut shifted, mut offset, mut squared_distance) = (state, [zero; 3], zero);
            if !first {
                let solved = kept.solved(zero, block, factor, at);
                let weighted = times_pair(zero.load_all(&kept.weight), solved.residual);
                offset = solved.moved.look_back(covariance, weighted);
                offset[2] = offset[2].min(reach).max(-reach);
                (shifted, squared_distance) = (solved.shifted, solved.distance);
            }
            let moved = step.apply(add(shifted, offset), revealing);
            let carried = moved.carry(offset);
            let predicted = [
                moved.state[0] - carried[0],
                moved.state[1] - carried[1],
                moved.state[2] - carried[2],
            ];
            let residual = [sighting[0] - predicted[0], sighting[1] - predicted[1]];
            let spread = moved.carry_covariance(covariance);
            let drift = noise.drift(shifted, moved.state);
            // Until a depth is confirmed, it must not steer the motion more than its neighbours do.
            let lever = (shifted[2] + offset[2]).abs() + -at.unconfirmed_limit;
            let lever = lever.max(zero) * block.unconfirmed(zero) * UNCONFIRMED_DISTRUST;
            let white =
                dot([offset[2], lever], [offset[2], lever]) * at.translation_variance + noise.white;
            let nominal = innovation_covariance(spread, drift + (noise.white + noise.slack));

            let mut whole = nominal;
            for (column, nudge) in at.nudges.iter().enumerate() {
                let [x, y, _] =
                    carried_column(zero, &moved, factor[..at.old_columns].get(column), nudge);
                gram.set(column, [x, y]);
                if first {
                    whole = [whole[0].plus(x, x), whole[1].plus(x, y), whole[2].plus(y, y)];
                }
            }
            if first {
                squared_distance = distance(inverse(whole, seen), residual) * FIRST_PASS_LENIENCY;
                let outside =
                    squared_distance.exceeds(zero.splat(OUTLIER_DISTANCE * FIRST_PASS_LENIENCY));
                let confirmed = seen * (-block.unconfirmed(zero) + 1.0);
                let outside = outside * confirmed;
                seen_count = seen_count + seen;
                surprise =
                    add(surprise, [confirmed, outside, outside * dot(residual, residual).sqrt()]);
            }
            let inflation = noise.inflation(squared_distance);
            let jump = noise.jump(drift, inflation, block.repeats_outlier(zero, residual));
            let gain = Gain::new(spread, drift + jump + noise.slack, white * inflation, seen);
            gram.set(columns, residual);
            gram.whiten_pair(zero, columns + 1, gain.weight);
            gram.advance(zero, 2);

            block.depth_ratio = moved.depth_ratio.store();
            *kept = Linearised {
                moved: store_all(moved.state),
                jacobian: [
                    store_all(moved.jacobian[0]),
                    store_all(moved.jacobian[1]),
                    store_all(moved.jacobian[2]),
                ],
                predicted: store_all(predicted),
                shifted: store_all(shifted),
                covariance: store_all(gain.covariance),
                weight: store_all(gain.weight),
                kept: store_all(gain.kept),
                nominal_weight: store_all(inverse(nominal, seen)),
            };
        }
        gram.flush(zero);
        let [confirmed, outside, lengths] = store_all(surprise);
        Surprise {
            seen: seen_count.store().sum(),
            confirmed: confirmed.sum(),
            outside: outside.sum(),
            lengths: lengths.sum(),
        }
    }
}

/// Updates every point with the solved errors, and sums `Uᵀ D⁻¹ U`.
pub(super) struct Correct<'a> {
    pub points: &'a mut Blocks,
    pub linearised: &'a [Linearised],
    pub at: &'a Linearisation,
    /// The factor on every inverse depth that returns them to the unit of the twist.
    pub rescale: f64,
    /// For each column, the relative change of all inverse depths that is handed to the scale.
    pub common_scale: &'a [f64],
    pub gram: &'a mut Gram,
}

impl Kernel for Correct<'_> {
    /// The factor by which the update changed the well-known inverse depths together.
    type Output = f64;

    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> f64 {
        let Self { points, linearised, at, rescale, common_scale, gram } = self;
        let (mut after, mut before) = (zero, zero);
        gram.reset(at.nudges.len());
        for (index, kept) in linearised.iter().enumerate() {
            points.prefetch(zero, index, at.nudges.len());
            let (block, factor) = points.at_mut(index);
            let solved = kept.solved(zero, block, factor, at);
            let gain = Gain {
                covariance: zero.load_all(&kept.covariance),
                weight: zero.load_all(&kept.weight),
                kept: zero.load_all(&kept.kept),
            };
            let [x, y, inverse_depth] = add(solved.predicted, gain.correction(solved.residual));
            let inverse_depth = inverse_depth * rescale;
            let [xx, xy, yy, xr, yr, rr] = gain.updated_covariance();
            let covariance = [xx, xy, yy, xr * rescale, yr * rescale, rr * (rescale * rescale)];
            let ratio = zero.load(&block.depth_ratio).max(zero.splat(MIN_DEPTH_RATIO));
            let weight = inverse_depth * zero.load(&block.seen) * block.mature(zero)
                / (covariance[5] + 1e-250);
            after = after.plus(weight, inverse_depth);
            before = before.plus(weight, zero.load(&block.state[2]) / ratio);
            block.state = store_all([x, y, inverse_depth]);
            block.covariance = store_all(covariance);
            block.residual = store_all(solved.residual);
            block.distance = solved.distance.store();

            let relevance = zero.load(&block.seen).max(zero.splat(UNSEEN_RELEVANCE));
            let whitener = Whitener::new(covariance, relevance);
            let depth_gain = gain.depth_gain();
            for (column, (nudge, &scale)) in at.nudges.iter().zip(common_scale).enumerate() {
                let old = factor[..at.old_columns].get(column);
                let [x, y, depth] = carried_column(zero, &solved.moved, old, nudge);
                let depth = (depth - dot(depth_gain, [x, y])) * rescale - inverse_depth * scale;
                let [x, y] = times_pair(gain.kept, [x, y]);
                factor[column] = store_all([x, y, depth]);
                gram.set(column, whitener.apply([x, y, depth]));
            }
            gram.advance(zero, 3);
        }
        gram.flush(zero);
        (after.store().sum() + UNIT_INERTIA) / (before.store().sum().max(0.0) + UNIT_INERTIA)
    }
}

/// The inverse Cholesky factor of a point's own covariance.
struct Whitener<R> {
    scales: [R; 3],
    /// The entries of the unit triangle: y on x, ρ on x, ρ on y.
    slopes: [R; 3],
}

impl<R: Real> Whitener<R> {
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
        let y = y.plus(self.slopes[0], x);
        let depth = depth.plus(self.slopes[1], x).plus(self.slopes[2], y);
        [x * self.scales[0], y * self.scales[1], depth * self.scales[2]]
    }
}
