//! Gives each updated point its interval and status, and gathers evidence on the noise.
//!
//! A point has no position until it has had parallax and its inverse depth is above zero. It is
//! `unobservable` if the camera does not translate, or it lies on the line of travel, or it is too
//! far to show parallax.
//!
//! A second outlier in the same direction is taken as a jump of the track, which keeps its depth. A
//! run of outliers, or any in a young track, starts the track again.

use dynvis_estimator::slots::{Report, Sightings, Slots};
use dynvis_lanes::{Kernel, Lanes, Pack, Real, dot, store_all};

use super::group::{CONFIRMED, PointGroup, PointGroups, clear};
use super::shapes::{Shapes, shape_at};
use super::tracker_noise::{Residuals, SOFT_LIMIT};
use crate::point::rounded;
use crate::twist_sensor::Heading;

/// Sigmas in half of a 95 % interval.
const HALF_WIDTH: f64 = 1.959_963_984_540_054;
/// A point has converged when half of its interval is under this share of its inverse depth.
const CONVERGED_SHARE: f64 = 0.15;
/// A track starts again at this many strikes: one for each outlier that repeats the last.
const MAX_STRIKES: f64 = 2.5;
/// The strike for an outlier that points a new way.
const STRAY_STRIKE: f64 = 0.35;
/// `(d − c) / (d + c)` has a mean just under zero for this `c`, if `d` is χ² with two degrees.
const TYPICAL_DISTANCE: f64 = 1.3;
/// A drifting tracker's residuals are smaller than its model's, whose walk must stand for their
/// persistence too. This is the typical squared length of their fading sum, in sigmas, at which it does.
const TYPICAL_DRIFT: f64 = 0.5;
/// A track seems to move from this misfit over the typical one: three times the usual residual.
const MOVING_MISFIT: f64 = 9.0;
/// Or from this squared length of that sum, with a white tracker and with a drifting one: nine times its mean.
const MOVING_DRIFT: [f64; 2] = [18.0, 6.0];
/// With this much suspicion a depth is not `converged`. That of one new start takes most of a second to fade.
const SUSPECT: f64 = 0.5;
/// No patch is followed through more growth than this in a frame, so more is a wrong depth.
const MAX_GROWTH: f64 = 0.2;

/// What holds for all points in this frame.
pub(super) struct Rules {
    pub heading: Option<Heading>,
    pub settled: bool,
    pub is_parked: bool,
    pub white: f64,
    pub outlier_distance: f64,
    pub speed_variance: f64,
    /// Of the distance from a track's patch to the feature that it follows.
    pub slide_variance: f64,
    /// From zero for a white tracker to one for a drifting one.
    pub drift_share: f64,
    /// That of a sighting in its track's running means.
    pub newest_share: f64,
    pub per_typical_misfit: f64,
    pub inverse_depth_cap: f64,
}

/// What a frame taught.
pub(super) struct Evidence {
    pub residuals: Residuals,
    /// The number of confirmed points, and the sum of their inverse depths.
    pub confirmed: f64,
    pub inverse_depths: f64,
}

/// [`Evidence`], lane by lane.
struct Sums<R> {
    count: R,
    outliers: R,
    excess: R,
    drift_excess: R,
    lagged: R,
    squares: R,
    tracks: R,
    relative_misfit: R,
    growth: R,
    confirmed: R,
    inverse_depths: R,
}

/// A filter's update of a batch of groups, made while they are in the cache to be assessed.
pub(crate) trait Update<P: Pack> {
    /// The most groups in a batch.
    const BATCH: usize;
    /// Whether the factor has just one column. A track then starts for less than a branch costs.
    const ONE_COLUMN: bool;

    fn run<R: Lanes<P>, const SHAPED: bool>(
        &mut self,
        zero: R,
        groups: &mut [PointGroup<P>],
        factor: &mut [[P; 3]],
        sightings: &[Sightings<P>],
        shapes: &[Shapes<P>],
    );
}

/// The points are already updated.
impl<P: Pack> Update<P> for () {
    const BATCH: usize = 2;
    const ONE_COLUMN: bool = false;

    #[inline(always)]
    fn run<R, const SHAPED: bool>(
        &mut self,
        _: R,
        _: &mut [PointGroup<P>],
        _: &mut [[P; 3]],
        _: &[Sightings<P>],
        _: &[Shapes<P>],
    ) {
    }
}

/// It is compiled with and without `shapes`, so that sightings which have none pay nothing.
pub(super) struct Assess<'a, P, U, const SHAPED: bool> {
    pub points: &'a mut PointGroups<P>,
    /// Those of the factor that are in use.
    pub columns: usize,
    pub slots: &'a mut Slots<P>,
    pub shapes: &'a [Shapes<P>],
    pub update: U,
    pub rules: Rules,
}

impl<P: Pack, U: Update<P>, const SHAPED: bool> Kernel<P> for Assess<'_, P, U, SHAPED> {
    type Output = Evidence;

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) -> Evidence {
        let Self { points, columns, slots, shapes, mut update, rules } = self;
        let mut sums = Sums {
            count: zero,
            outliers: zero,
            excess: zero,
            drift_excess: zero,
            lagged: zero,
            squares: zero,
            tracks: zero,
            relative_misfit: zero,
            growth: zero,
            confirmed: zero,
            inverse_depths: zero,
        };
        let (stride, columns) = if U::ONE_COLUMN { (1, 1) } else { (points.stride, columns) };
        let PointGroups { groups, factor, .. } = points;
        let (groups, factor, reports) = (&mut groups[..], &mut factor[..], &mut slots.reports[..]);
        for first in (0..groups.len()).step_by(U::BATCH) {
            let batch = first..groups.len().min(first + U::BATCH);
            let rows = &mut factor[batch.start * stride..batch.end * stride];
            let (sightings, stated) = (
                &slots.sightings[batch.clone()],
                if SHAPED { &shapes[batch.clone()] } else { shapes },
            );
            update.run::<R, SHAPED>(zero, &mut groups[batch.clone()], rows, sightings, stated);
            for index in batch {
                zero.look_ahead(groups, index + U::BATCH);
                zero.look_ahead(reports, index);
                let (group, report) = (&mut groups[index], &mut reports[index]);
                let factor = &mut factor[index * stride..][..columns];
                group.forget_strayed(zero, factor);
                let shape = shape_at::<P, R, SHAPED>(zero, shapes, index);
                let residual = rounded(&shape, zero.load_all(&group.residual));
                let (outlier, lasting) = rules.count_sighting(zero, group, residual, &mut sums);
                let sighting = slots.sightings[index].load(zero);
                let starts = sighting.present - lasting;
                if U::ONE_COLUMN || starts.any() {
                    let white = zero.splat(rules.white);
                    let noise = match &shape {
                        Some(shape) => shape.covariance(white, zero),
                        None => [white, zero, white],
                    };
                    group.place(starts, sighting.point, noise, outlier);
                    clear(starts, factor);
                }
                rules.judge::<P, R, SHAPED>(group, [outlier, lasting, starts], &mut sums, report);
            }
        }
        Evidence {
            residuals: Residuals {
                count: sums.count.store().sum(),
                outliers: sums.outliers.store().sum(),
                excess: sums.excess.store().sum(),
                drift_excess: sums.drift_excess.store().sum(),
                lagged: sums.lagged.store().sum(),
                squares: sums.squares.store().sum(),
                tracks: sums.tracks.store().sum(),
                relative_misfit: sums.relative_misfit.store().sum(),
                growth: sums.growth.store().sum() / sums.confirmed.store().sum().max(1.0),
            },
            confirmed: sums.confirmed.store().sum(),
            inverse_depths: sums.inverse_depths.store().sum(),
        }
    }
}

/// One where the whole number `count` is at least `least`.
#[inline(always)]
fn at_least<R: Real>(count: R, least: f64) -> R {
    count.exceeds(count.splat(least - 0.5))
}

impl Rules {
    /// Enters the sightings in their tracks' history. Gives the flags "outlier" and "seen, and
    /// need not start again".
    #[inline(always)]
    fn count_sighting<P: Pack, R: Lanes<P>>(
        &self,
        zero: R,
        group: &mut PointGroup<P>,
        residual: [R; 2],
        sums: &mut Sums<R>,
    ) -> (R, R) {
        let (seen, distance) = (zero.load(&group.seen), zero.load(&group.distance));
        let repeated = group.repeats_outlier(zero, residual);
        let history = &mut group.history;
        let (sightings, updates) = (zero.load(&history.sightings), zero.load(&history.updates));
        let mut outlier = seen * distance.exceeds(zero.splat(self.outlier_distance));
        let mut moves = zero;

        // A young track's depth soaks up its residual.
        let telling = (seen - outlier) * at_least(sightings, CONFIRMED);
        sums.outliers = sums.outliers + outlier;
        sums.count = sums.count + telling;
        sums.excess = sums
            .excess
            .add_product(telling, (distance + -TYPICAL_DISTANCE) / (distance + TYPICAL_DISTANCE));

        if self.slide_variance > 0.0 {
            let kept = 1.0 - self.newest_share;
            let capped = distance.min(zero.splat(SOFT_LIMIT)) * (1.0 - kept * kept);
            let gain = seen * (capped / (dot(residual, residual) + 1e-30)).sqrt();
            let (kept, [x, y]) = (seen * -self.newest_share + 1.0, zero.load_all(&history.drift));
            let drift = [
                (x * kept).add_product(gain, residual[0]),
                (y * kept).add_product(gain, residual[1]),
            ];
            history.drift = store_all(drift);
            let square = dot(drift, drift);
            let excess = (square + -TYPICAL_DRIFT) / (square + TYPICAL_DRIFT);
            if self.is_parked {
                // A point that keeps moving before a parked camera is no still one, and its depth is lost.
                moves = seen * square.exceeds(zero.splat(self.outlier_distance));
                outlier = outlier.max(moves);
            }
            sums.drift_excess = sums.drift_excess.add_product(telling, excess);
        }
        let bound = seen / (dot(residual, residual) + 4.0 * self.white).sqrt();
        let (residual, last) =
            ([residual[0] * bound, residual[1] * bound], zero.load_all(&history.last_residual));
        let paired = seen * at_least(sightings, CONFIRMED + 1.0);
        sums.lagged = sums.lagged.add_product(paired, dot(residual, last));
        sums.squares =
            sums.squares.add_product(paired * 0.5, dot(residual, residual) + dot(last, last));
        history.last_residual = store_all(residual);

        let (misfit, strikes) = (zero.load(&history.misfit), zero.load(&history.strikes));
        let newest = distance.min(zero.splat(super::OUTLIER_DISTANCE));
        history.misfit = misfit.add_product(seen * self.newest_share, newest - misfit).store();
        let strikes = seen.choose(
            outlier * (strikes + (repeated * (1.0 - STRAY_STRIKE) + STRAY_STRIKE)),
            strikes,
        );
        history.strikes = strikes.store();
        history.sightings = (sightings + seen).store();
        history.updates = (updates + seen * f64::from(self.heading.is_some())).store();
        // Early on, the fault is as likely in the sightings that set the depth.
        let trusted = at_least(updates, CONFIRMED) - at_least(strikes, MAX_STRIKES) - moves;
        let lasting = outlier.choose(trusted.max(zero), seen);
        // A failed first update is more likely the prior's fault.
        self.suspect(group, seen, (seen - lasting) * (at_least(updates, 1.0) * 0.7 + 0.3));
        (outlier, lasting)
    }

    /// Gathers the evidence that no still point explains a track: it `restarts`, or its residuals stay large or
    /// keep to one side. The drift model would take those in, and a new start would forget them.
    #[inline(always)]
    fn suspect<P: Pack, R: Lanes<P>>(&self, group: &mut PointGroup<P>, seen: R, restarts: R) {
        let history = &mut group.history;
        let misfit = seen.load(&history.misfit) * self.per_typical_misfit;
        let mut is_odd = misfit.exceeds(seen.splat(MOVING_MISFIT));
        if self.slide_variance > 0.0 {
            let drift = seen.load_all(&history.drift);
            let limit = MOVING_DRIFT[0] + (MOVING_DRIFT[1] - MOVING_DRIFT[0]) * self.drift_share;
            is_odd = is_odd.max(dot(drift, drift).exceeds(seen.splat(limit)));
        }
        // It rises eight times as fast as it fades.
        let kept = seen * (-0.5 * self.newest_share) + 1.0;
        let signs = restarts.add_product(seen * is_odd, seen.splat(4.0 * self.newest_share));
        history.suspicion = signs.add_product(seen.load(&history.suspicion), kept).store();
    }

    #[inline(always)]
    fn judge<P: Pack, R: Lanes<P>, const SHAPED: bool>(
        &self,
        group: &mut PointGroup<P>,
        [outlier, lasting, starts]: [R; 3],
        sums: &mut Sums<R>,
        report: &mut Report<P>,
    ) {
        let zero = outlier.splat(0.0);
        let [x, y, inverse_depth] = zero.load_all(&group.state);
        let history = &mut group.history;
        let (updates, prior_sigma) = (zero.load(&history.updates), zero.load(&history.prior_sigma));
        let started = lasting * prior_sigma.exceeds(zero);
        let confirmed = started * at_least(updates, CONFIRMED);
        let misfit = zero.load(&history.misfit) * self.per_typical_misfit;
        sums.tracks = sums.tracks + started;
        sums.relative_misfit =
            sums.relative_misfit.add_product(started, misfit.min(zero.splat(2.0)) + -1.0);
        sums.confirmed = sums.confirmed + confirmed;
        if SHAPED {
            let growth = (zero.load(&group.depth_ratio) + -1.0).abs().min(zero.splat(MAX_GROWTH));
            sums.growth = sums.growth.add_product(confirmed, growth * growth);
        }
        let ahead = inverse_depth.max(zero);
        sums.inverse_depths = sums
            .inverse_depths
            .add_product(confirmed, ahead.min(zero.splat(self.inverse_depth_cap)));

        // Unless this step's parallax revealed it, a depth gains no confidence.
        let (mut revealed, mut relative_variance) = (zero, zero.splat(self.speed_variance));
        if let Some(heading) = &self.heading {
            revealed = started * heading.reveals(x, y);
            if self.slide_variance > 0.0 {
                // What slides across its line of parallax, as a moving object does, slides along it too.
                let drift = zero.load_all(&history.drift);
                let slide = (dot(drift, drift) + 1.0) * self.slide_variance;
                relative_variance = relative_variance.add_product(slide, heading.growth(x, y));
            }
        }
        let sigma = zero
            .load(&group.variance)
            .add_product(relative_variance, inverse_depth * inverse_depth)
            .sqrt();
        let earned_sigma = revealed.choose(sigma, zero.load(&history.earned_sigma));
        history.earned_sigma = earned_sigma.store();
        let sigma = sigma.max(earned_sigma);

        let half_width = sigma * HALF_WIDTH;
        let least = inverse_depth - half_width;
        // A depth with no far bound reads as unobservable once the running means are full.
        let learning = zero.splat(self.newest_share.recip().min(1e9)).exceeds(updates)
            * (prior_sigma * 0.5).exceeds(sigma);
        let converging = revealed * least.exceeds(zero).max(learning);
        let converged = confirmed * (inverse_depth * CONVERGED_SHARE).exceeds(half_width);
        let begun = starts * f64::from(self.heading.is_some());
        let converging = converging.max(converged).max(begun);
        let converged = converged * zero.splat(SUSPECT).exceeds(zero.load(&history.suspicion));
        report.set_status(converging, converged * f64::from(self.settled), outlier);
        report.point = store_all([x, y]);
        report.depth = inverse_depth.recip().store();
        report.interval = store_all([(ahead + half_width).recip(), least.max(zero).recip()]);
    }
}
