//! Gives each updated point its interval and status, and gathers evidence on the noise.

use dynvis_estimator::slots::{Report, Sightings, Slots};
use dynvis_lanes::{Kernel, Lanes, Pack, Packed, Real, dot, store_all};

use super::group::{CONFIRMED, PointGroup, PointGroups};
use super::tracker_noise::Residuals;
use crate::twist_sensor::Heading;

/// Sigmas in half of a 95 % interval.
const HALF_WIDTH: f64 = 1.959_963_984_540_054;
/// A point has converged when half of its interval is under this share of its inverse depth.
const CONVERGED_SHARE: f64 = 0.15;
/// Updates after which a depth with no far bound reads as unobservable.
const PATIENCE: f64 = 10.0;
/// A track starts again at this many strikes: one for each outlier that repeats the last.
const MAX_STRIKES: f64 = 2.5;
/// The strike for an outlier that points a new way.
const STRAY_STRIKE: f64 = 0.35;
/// `(d − c) / (d + c)` has a mean just under zero for this `c`, if `d` is χ² with two degrees.
const TYPICAL_DISTANCE: f64 = 1.3;
/// How fast a track's misfit follows its newest sighting.
const MISFIT_RATE: f64 = 0.2;
/// Tracks that fit worse than the rest, as on a moving object, also slip more: by this share of
/// the variance for each typical misfit.
const MISFIT_SLIP: f64 = 0.3;
const MAX_RELATIVE_MISFIT: f64 = 30.0;

/// What holds for all points in this frame.
pub(super) struct Rules {
    pub heading: Option<Heading>,
    pub settled: bool,
    pub white: f64,
    pub outlier_distance: f64,
    pub speed_variance: f64,
    pub slip_variance: f64,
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
    lagged: R,
    squares: R,
    tracks: R,
    relative_misfit: R,
    confirmed: R,
    inverse_depths: R,
}

/// A filter's update of a batch of groups, made while they are in the cache to be assessed.
pub(crate) trait Update<P: Pack> {
    /// The most groups in a batch.
    const BATCH: usize;
    /// Whether the factor has just one column. A track then starts for less than a branch costs.
    const ONE_COLUMN: bool;

    fn run<R: Lanes<P>>(
        &mut self,
        zero: R,
        groups: &mut [PointGroup<P>],
        factor: &mut [[P; 3]],
        sightings: &[Sightings<P>],
    );
}

/// The points are already updated.
impl<P: Pack> Update<P> for () {
    const BATCH: usize = 2;
    const ONE_COLUMN: bool = false;

    #[inline(always)]
    fn run<R>(&mut self, _: R, _: &mut [PointGroup<P>], _: &mut [[P; 3]], _: &[Sightings<P>]) {}
}

pub(super) struct Assess<'a, P, U> {
    pub points: &'a mut PointGroups<P>,
    /// Those of the factor that are in use.
    pub columns: usize,
    pub slots: &'a mut Slots<P>,
    pub update: U,
    pub rules: Rules,
}

impl<P: Pack, U: Update<P>> Kernel<P> for Assess<'_, P, U> {
    type Output = Evidence;

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) -> Evidence {
        let Self { points, columns, slots, mut update, rules } = self;
        let mut sums = Sums {
            count: zero,
            outliers: zero,
            excess: zero,
            lagged: zero,
            squares: zero,
            tracks: zero,
            relative_misfit: zero,
            confirmed: zero,
            inverse_depths: zero,
        };
        let (stride, columns) = if U::ONE_COLUMN { (1, 1) } else { (points.stride, columns) };
        let PointGroups { groups, factor, .. } = points;
        let (groups, factor, reports) = (&mut groups[..], &mut factor[..], &mut slots.reports[..]);
        for first in (0..groups.len()).step_by(U::BATCH) {
            let batch = first..groups.len().min(first + U::BATCH);
            let rows = &mut factor[batch.start * stride..batch.end * stride];
            update.run(zero, &mut groups[batch.clone()], rows, &slots.sightings[batch.clone()]);
            for index in batch {
                zero.look_ahead(groups, index + U::BATCH);
                zero.look_ahead(reports, index);
                let (group, report) = (&mut groups[index], &mut reports[index]);
                let factor = &mut factor[index * stride..][..columns];
                let strayed = group.strayed(zero);
                if strayed.any() {
                    group.replace_where(strayed, &PointGroup::empty());
                    clear(strayed, factor);
                }
                let (outlier, lasting) = rules.count_sighting(zero, group, &mut sums);
                let sighting = slots.sightings[index].load(zero);
                let starts = sighting.present - lasting;
                if U::ONE_COLUMN || starts.any() {
                    group.place(starts, sighting.point, rules.white, outlier);
                    clear(starts, factor);
                }
                rules.judge(group, [outlier, lasting, starts], &mut sums, report);
            }
        }
        Evidence {
            residuals: Residuals {
                count: sums.count.store().sum(),
                outliers: sums.outliers.store().sum(),
                excess: sums.excess.store().sum(),
                lagged: sums.lagged.store().sum(),
                squares: sums.squares.store().sum(),
                tracks: sums.tracks.store().sum(),
                relative_misfit: sums.relative_misfit.store().sum(),
            },
            confirmed: sums.confirmed.store().sum(),
            inverse_depths: sums.inverse_depths.store().sum(),
        }
    }
}

#[inline(always)]
fn clear<P: Pack, R: Lanes<P>>(flag: R, factor: &mut [[P; 3]]) {
    for column in factor {
        column.replace_where(flag, &Default::default());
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
        sums: &mut Sums<R>,
    ) -> (R, R) {
        let (seen, distance) = (zero.load(&group.seen), zero.load(&group.distance));
        let repeated = group.repeats_outlier(zero, zero.load_all(&group.residual));
        let history = &mut group.history;
        let (sightings, updates) = (zero.load(&history.sightings), zero.load(&history.updates));
        let outlier = seen * distance.exceeds(zero.splat(self.outlier_distance));

        // A young track's depth soaks up its residual.
        let telling = (seen - outlier) * at_least(sightings, CONFIRMED);
        sums.outliers = sums.outliers + outlier;
        sums.count = sums.count + telling;
        sums.excess = sums
            .excess
            .add_product(telling, (distance + -TYPICAL_DISTANCE) / (distance + TYPICAL_DISTANCE));

        let residual = zero.load_all(&group.residual);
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
        history.misfit = misfit.add_product(seen * MISFIT_RATE, newest - misfit).store();
        let strikes = seen.choose(
            outlier * (strikes + (repeated * (1.0 - STRAY_STRIKE) + STRAY_STRIKE)),
            strikes,
        );
        history.strikes = strikes.store();
        history.sightings = (sightings + seen).store();
        history.updates = (updates + seen * f64::from(self.heading.is_some())).store();
        // Early on, the fault is as likely in the sightings that set the depth.
        let trusted = at_least(updates, CONFIRMED) - at_least(strikes, MAX_STRIKES);
        (outlier, outlier.choose(trusted.max(zero), seen))
    }

    #[inline(always)]
    fn judge<P: Pack, R: Lanes<P>>(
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
        let misfit = (zero.load(&history.misfit) * self.per_typical_misfit)
            .min(zero.splat(MAX_RELATIVE_MISFIT));
        sums.tracks = sums.tracks + started;
        sums.relative_misfit =
            sums.relative_misfit.add_product(started, misfit.min(zero.splat(2.0)) + -1.0);
        sums.confirmed = sums.confirmed + confirmed;
        let ahead = inverse_depth.max(zero);
        sums.inverse_depths = sums
            .inverse_depths
            .add_product(confirmed, ahead.min(zero.splat(self.inverse_depth_cap)));

        let relative_variance = misfit * (MISFIT_SLIP * self.slip_variance)
            + (self.slip_variance + self.speed_variance);
        let sigma = zero
            .load(&group.variance)
            .add_product(relative_variance, inverse_depth * inverse_depth)
            .sqrt();
        // Unless this step's parallax revealed it, a depth gains no confidence.
        let revealed = match &self.heading {
            Some(heading) => started * heading.reveals(x, y),
            None => zero,
        };
        let earned_sigma = revealed.choose(sigma, zero.load(&history.earned_sigma));
        history.earned_sigma = earned_sigma.store();
        let sigma = sigma.max(earned_sigma);

        let half_width = sigma * HALF_WIDTH;
        let least = inverse_depth - half_width;
        let learning = zero.splat(PATIENCE).exceeds(updates) * (prior_sigma * 0.5).exceeds(sigma);
        let converging = revealed * least.exceeds(zero).max(learning);
        let converged = confirmed * (inverse_depth * CONVERGED_SHARE).exceeds(half_width);
        let begun = starts * f64::from(self.heading.is_some());
        let converging = converging.max(converged).max(begun);
        report.set_status(converging, converged * f64::from(self.settled), outlier);
        report.point = store_all([x, y]);
        report.depth = inverse_depth.recip().store();
        report.interval = store_all([(ahead + half_width).recip(), least.max(zero).recip()]);
    }
}
