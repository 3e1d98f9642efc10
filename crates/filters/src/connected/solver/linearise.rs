//! The pass that linearises the points, and sums what they say of the shared errors.
//!
//! `docs/connected.md` names the symbols.

use super::normal_equations::NormalEquations;
use super::warp::{Warp, WarpJacobian};
use crate::connected::track_errors::TrackErrors;
use crate::point::{
    Gain, ImageNoise, MIN_DEPTH_RATIO, Moved, Step, Symmetric, distance, innovation_covariance,
    inverse, rounded, times_pair,
};
use crate::scene::{OUTLIER_DISTANCE, PointGroup, PointGroups, Shapes, shape_at};
use dynvis_lanes::{Kernel, Lanes, Pack, Quad, dot, store_all};

/// Before the motion is corrected, a sighting is given this much more room.
const FIRST_PASS_LENIENCY: f64 = 0.5;
/// The most parallax, in radians, by which one step may move a linearisation point.
const MAX_PARALLAX_CHANGE: f64 = 0.5;
/// How many times the motion's effect on a young, near point is taken as its noise.
const UNCONFIRMED_DISTRUST: f64 = 5.0;

/// The camera's step as the passes see it, linearised at the latent errors `a`.
#[derive(Clone, Debug)]
pub(super) struct Linearisation {
    pub step: Step,
    /// For each column, the small further motion that a unit of it causes.
    pub motions: Vec<[f64; 6]>,
    /// The columns that the points held before this frame.
    pub old_columns: usize,
    /// `a`, and its change in the last solve.
    pub latent: Vec<f64>,
    pub change: Vec<f64>,
    /// The further motion that `change` caused, in the linearisation before this one.
    pub change_motion: [f64; 6],
    /// The variance per axis of the translation.
    pub translation_variance: f64,
    /// The largest inverse depth that is believed of a young track.
    pub unconfirmed_limit: f64,
    pub translating: bool,
    pub removes_self_pull: bool,
    pub warp: Warp,
    pub noise: ImageNoise,
    /// The share of the white noise that is the tracker's, and has its shape. The rest is a start's allowance.
    pub tracker_share: f64,
    pub track_errors: Option<TrackErrors>,
}

/// One group's linearisation, kept from pass to pass.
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
    kept: [[Quad; 2]; 2],
    /// `S⁻¹` before any inflation.
    nominal_weight: [Quad; 3],
}

/// What the last solve leaves for one group.
pub(super) struct Solved<R> {
    pub moved: Moved<R>,
    pub warp: Option<WarpJacobian<R>>,
    shifted: [R; 3],
    pub predicted: [R; 3],
    pub residual: [R; 2],
    pub distance: R,
}

#[inline(always)]
pub(super) fn add<R: Lanes<Quad>>(a: [R; 3], b: [R; 3]) -> [R; 3] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

/// One column of `[F U, 0] + G J`.
#[inline(always)]
pub(super) fn carried_column<R: Lanes<Quad>>(
    zero: R,
    (moved, warp): (&Moved<R>, &Option<WarpJacobian<R>>),
    factor: &[[Quad; 3]],
    (column, motion): (usize, &[f64; 6]),
    at: &Linearisation,
) -> [R; 3] {
    let mut by_motion = moved.motion_jacobian(zero.splat_all(motion));
    if let Some(warp) = warp {
        by_motion = warp.add_to(by_motion, at.warp.of_column(column));
    }
    match factor[..at.old_columns].get(column) {
        Some(column) => add(by_motion, moved.carry(zero.load_all(column))),
        None => by_motion,
    }
}

/// What a `weighted` residual says of the translation only because the point was linearised at an
/// inverse depth that the same residual had moved by `offset`. Its mean is not zero: it always asks
/// for a longer step, with which the same noise needs a smaller change of depth.
#[inline(always)]
fn own_pull<R: Lanes<Quad>>(moved: &Moved<R>, offset: R, weighted: [R; 2]) -> [R; 3] {
    let parallax = [moved.jacobian[0][2], moved.jacobian[1][2]];
    let along = dot(parallax, weighted) * offset / (dot(parallax, parallax) + 1e-250);
    let outwards = dot(parallax, [moved.state[0], moved.state[1]]);
    [-along * parallax[0], -along * parallax[1], along * outwards]
}

impl Linearised {
    /// The negative log-likelihood of an updated group's sightings, by Student's t with four degrees
    /// of freedom. A point behind the camera costs extra.
    ///
    /// `across_only` counts only what no depth could explain, and so
    /// does not depend on the depths' prior.
    pub fn cost(&self, group: &PointGroup, across_only: bool) -> f64 {
        let costs = (0..Quad::LANES).filter(|&lane| group.seen.0[lane] > 0.0).map(|lane| {
            let [xx, xy, yy] = self.nominal_weight.map(|quad| quad.0[lane]);
            let [x, y] = group.residual.map(|quad| quad.0[lane]);
            let (distance, determinant) = if across_only {
                // The weight along the line of parallax is far the smaller.
                (((xx * x + xy * y).powi(2) + (xy * x + yy * y).powi(2)) / (xx + yy), xx + yy)
            } else {
                (group.distance.0[lane], xx * yy - xy * xy)
            };
            let in_front = group.depth_ratio.0[lane] > MIN_DEPTH_RATIO;
            let distance = if in_front { distance } else { f64::INFINITY };
            let behind = group.state[2].0[lane].min(0.0).powi(2)
                / (group.variance.0[lane] + f64::MIN_POSITIVE);
            3.0 * (0.25 * distance.min(2.0 * OUTLIER_DISTANCE)).ln_1p() - 0.5 * determinant.ln()
                + 0.5 * behind.min(4.0)
        });
        costs.sum()
    }

    #[inline(always)]
    pub fn gain<R: Lanes<Quad>>(&self, zero: R) -> Gain<R> {
        Gain {
            covariance: zero.load_all(&self.covariance),
            weight: zero.load_all(&self.weight),
            kept: [zero.load_all(&self.kept[0]), zero.load_all(&self.kept[1])],
        }
    }

    #[inline(always)]
    pub fn solved<R: Lanes<Quad>, const WARPED: bool>(
        &self,
        zero: R,
        group: &PointGroup,
        factor: &[[Quad; 3]],
        at: &Linearisation,
    ) -> Solved<R> {
        let rows = &self.jacobian;
        let jacobian = [zero.load_all(&rows[0]), zero.load_all(&rows[1]), zero.load_all(&rows[2])];
        let moved = Moved { state: zero.load_all(&self.moved), jacobian, depth_ratio: zero };
        let mut shift = [zero; 3];
        for (column, &change) in factor[..at.old_columns].iter().zip(&at.change) {
            for i in 0..3 {
                shift[i] = shift[i].add_product(zero.load(&column[i]), zero.splat(change));
            }
        }
        let change =
            add(moved.carry(shift), moved.motion_jacobian(zero.splat_all(&at.change_motion)));
        let mut predicted = add(zero.load_all(&self.predicted), change);
        let warp =
            if WARPED { Some(at.warp.jacobian(zero.load_all(&group.state), &moved)) } else { None };
        if let Some(warp) = &warp {
            predicted = warp.add_to(predicted, at.warp.change);
        }
        let sighting = zero.load_all(&group.sighting);
        let residual = [sighting[0] - predicted[0], sighting[1] - predicted[1]];
        let distance = distance(zero.load_all(&self.nominal_weight), residual);
        Solved {
            moved,
            warp,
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
    /// The part of the right-hand side, by translation, that comes from the points' own corrections.
    /// It is taken out where an accelerometer or a speed measures the scale, as it would pull at that.
    pub self_pull: [f64; 3],
}

/// Linearises every point, and sums `[H r]ᵀ S⁻¹ [H r]`. The passes are compiled with and without a
/// warp, which takes registers even where it is off; and this one likewise for `shapes`.
pub(super) struct Linearise<'a, const WARPED: bool, const SHAPED: bool> {
    pub points: &'a mut PointGroups,
    pub shapes: &'a [Shapes<Quad>],
    pub linearised: &'a mut [Linearised],
    pub at: &'a Linearisation,
    pub equations: &'a mut NormalEquations,
    pub first: bool,
}

impl<const WARPED: bool, const SHAPED: bool> Kernel<Quad> for Linearise<'_, WARPED, SHAPED> {
    type Output = Surprise;

    #[inline(always)]
    fn run<R: Lanes<Quad>>(self, zero: R) -> Surprise {
        let Self { points, shapes, linearised, at, equations, first } = self;
        let (noise, columns) = (&at.noise, at.motions.len());
        let step = at.step.splat(zero);
        let revealing = zero.splat(f64::from(at.translating));
        let reach = zero.splat((MAX_PARALLAX_CHANGE / at.step.length()).min(1e100));
        let (mut surprise, mut seen_count) = ([zero; 3], zero);
        let mut self_pull = [zero; 3];
        equations.reset(columns + 1);
        for index in 0..linearised.len() {
            points.prefetch(zero, index, at.old_columns);
            zero.look_ahead(linearised, index);
            let kept = &mut linearised[index];
            let (group, factor) = points.at_mut(index);
            let (state, covariance) =
                (zero.load_all(&group.state), zero.load_all(&group.covariance));
            let (sighting, seen) = (zero.load_all(&group.sighting), zero.load(&group.seen));
            let (mut shifted, mut offset, mut squared_distance) = (state, [zero; 3], zero);
            if !first {
                let solved = kept.solved::<R, WARPED>(zero, group, factor, at);
                let weighted = times_pair(zero.load_all(&kept.weight), solved.residual);
                offset = solved.moved.look_back(covariance, weighted);
                offset[2] = offset[2].min(reach).max(-reach);
                (shifted, squared_distance) = (solved.shifted, solved.distance);
            }
            let moved = step.apply(add(shifted, offset), revealing);
            let carried = moved.carry(offset);
            let mut predicted = [
                moved.state[0] - carried[0],
                moved.state[1] - carried[1],
                moved.state[2] - carried[2],
            ];
            let warp = if WARPED { Some(at.warp.jacobian(state, &moved)) } else { None };
            if let Some(warp) = &warp {
                predicted = warp.add_to(predicted, at.warp.values);
            }
            let residual = [sighting[0] - predicted[0], sighting[1] - predicted[1]];
            let spread = moved.carry_covariance(covariance);
            let [pixel, slack] = zero.splat_all(&[noise.white, noise.slack]);
            let mut variances = [pixel, slack, noise.drift(shifted, moved.state)];
            if let Some(errors) = &at.track_errors {
                variances = errors.apply(variances, sighting, group.misfit(zero));
            }
            let [pixel, slack, drift] = variances;
            // Until a depth is confirmed, it must not steer the motion more than its neighbours do.
            let lever = (shifted[2] + offset[2]).abs() + -at.unconfirmed_limit;
            let lever = lever.max(zero) * group.unconfirmed(zero) * UNCONFIRMED_DISTRUST;
            let white =
                dot([offset[2], lever], [offset[2], lever]) * at.translation_variance + pixel;
            let (shape, tracked) =
                (shape_at::<_, R, SHAPED>(zero, shapes, index), pixel * at.tracker_share);
            let nominal = match &shape {
                Some(shape) => {
                    shape.innovation_covariance(spread, drift + tracked, slack + (pixel - tracked))
                }
                None => innovation_covariance(spread, drift + (pixel + slack)),
            };

            let mut whole = nominal;
            for (column, motion) in at.motions.iter().enumerate() {
                let [x, y, _] = carried_column(zero, (&moved, &warp), factor, (column, motion), at);
                equations.set(column, [x, y]);
                if first {
                    whole = [
                        whole[0].add_product(x, x),
                        whole[1].add_product(x, y),
                        whole[2].add_product(y, y),
                    ];
                }
            }
            if first {
                squared_distance = distance(inverse(whole, seen), residual) * FIRST_PASS_LENIENCY;
                let outside =
                    squared_distance.exceeds(zero.splat(OUTLIER_DISTANCE * FIRST_PASS_LENIENCY));
                let confirmed = seen * (-group.unconfirmed(zero) + 1.0);
                let outside = outside * confirmed;
                seen_count = seen_count + seen;
                surprise =
                    add(surprise, [confirmed, outside, outside * dot(residual, residual).sqrt()]);
            }
            let inflation = noise.inflation(squared_distance);
            let repeated = group.repeats_outlier(zero, rounded(&shape, residual));
            let drift = drift + noise.jump(drift, inflation, repeated);
            let gain = match &shape {
                Some(shape) => {
                    let noise =
                        shape.covariance(tracked * inflation, (white - tracked) * inflation);
                    Gain::shaped(shape.widen(spread, drift, slack, seen), noise, seen)
                }
                None => Gain::new(spread, drift + slack, white * inflation, seen),
            };
            if !first && at.removes_self_pull {
                self_pull =
                    add(self_pull, own_pull(&moved, carried[2], times_pair(gain.weight, residual)));
            }
            equations.set(columns, residual);
            equations.whiten_pair(zero, columns + 1, gain.weight);
            equations.advance(zero, 2);

            group.depth_ratio = moved.depth_ratio.store();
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
                kept: [store_all(gain.kept[0]), store_all(gain.kept[1])],
                nominal_weight: store_all(inverse(nominal, seen)),
            };
        }
        equations.flush(zero);
        let [confirmed, outside, lengths] = store_all(surprise);
        Surprise {
            seen: seen_count.store().sum(),
            confirmed: confirmed.sum(),
            outside: outside.sum(),
            lengths: lengths.sum(),
            self_pull: store_all(self_pull).map(|sums| sums.sum()),
        }
    }
}
