//! Gives each updated point its interval and status, and gathers evidence on the noise.

use dynvis_estimator::{DepthInterval, Observation, PointEstimate, PointStatus, Tracks};
use dynvis_geometry::NormalisedPoint;

use super::block::{Block, Blocks};
use super::tracker_noise::Residuals;
use crate::lanes::{Kernel, LANES, Quad, Real, dot, store_all};
use crate::twist_sensor::Heading;

/// Sigmas in half of a 95 % interval.
const HALF_WIDTH: f64 = 1.959_963_984_540_054;
/// A point has converged when half of its interval is under this share of its inverse depth.
const CONVERGED_SHARE: f64 = 0.15;
/// Updates until a depth has been checked by a sighting that did not set it.
pub(super) const CONFIRMED: f64 = 2.0;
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

const STATUSES: [PointStatus; 4] = [
    PointStatus::Unobservable,
    PointStatus::Converging,
    PointStatus::Converged,
    PointStatus::Outlier,
];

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

/// What is reported of four points.
struct Verdicts {
    depth: Quad,
    near: Quad,
    far: Quad,
    /// An index into [`STATUSES`].
    status: Quad,
}

pub(super) struct Assess<'a> {
    pub points: &'a mut Blocks,
    pub tracks: &'a Tracks<()>,
    pub observations: &'a [Observation],
    pub estimates: &'a mut [PointEstimate],
    pub rules: Rules,
}

impl Kernel for Assess<'_> {
    type Output = Evidence;

    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Evidence {
        let Self { points, tracks, observations, estimates, rules } = self;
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
        for index in 0..points.blocks.len() {
            let in_chart = points.blocks[index].in_chart(zero).store();
            if in_chart.sum() < LANES as f64 {
                clear_strays(points, index, in_chart);
            }
            let block = &mut points.blocks[index];
            let (outlier, lasting) = rules.count_sighting(zero, block, &mut sums);
            let verdicts = rules.judge(zero, block, outlier, lasting, &mut sums);
            let ([x, y, _], lasting, outlier) = (block.state, lasting.store(), outlier.store());
            for lane in 0..LANES {
                let slot = index * LANES + lane;
                let Some(at) = tracks.observation(slot) else { continue };
                let seen = &observations[at];
                estimates[at] = if lasting.0[lane] > 0.0 {
                    let status = STATUSES[verdicts.status.0[lane] as usize % STATUSES.len()];
                    PointEstimate::new(seen.id, NormalisedPoint::new(x.0[lane], y.0[lane]), status)
                        .with_depth(verdicts.depth.0[lane])
                        .with_interval(DepthInterval {
                            near: verdicts.near.0[lane],
                            far: verdicts.far.0[lane],
                        })
                } else {
                    rules.start_track(points, slot, seen, outlier.0[lane] > 0.0)
                };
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

#[cold]
fn clear_strays(points: &mut Blocks, index: usize, in_chart: Quad) {
    for lane in (0..LANES).filter(|&lane| in_chart.0[lane] == 0.0) {
        points.clear(index * LANES + lane);
    }
}

/// One where the whole number `count` is at least `least`.
#[inline(always)]
fn at_least<R: Real>(count: R, least: f64) -> R {
    count.exceeds(count.splat(least - 0.5))
}

impl Rules {
    #[inline]
    fn start_track(
        &self,
        points: &mut Blocks,
        slot: usize,
        seen: &Observation,
        retry: bool,
    ) -> PointEstimate {
        let (index, lane) = (slot / LANES, slot % LANES);
        let history = &points.blocks[index].history;
        let failed_at_once = retry && history.updates.0[lane] <= 1.0;
        let retries = if failed_at_once { history.retry.0[lane] + 1.0 } else { 0.0 };
        points.place(slot, seen.point, self.white);
        points.blocks[index].history.retry.0[lane] = retries;
        let status = match (retry, self.heading) {
            (true, _) => PointStatus::Outlier,
            (false, Some(_)) => PointStatus::Converging,
            (false, None) => PointStatus::Unobservable,
        };
        PointEstimate::new(seen.id, seen.point, status)
            .with_interval(DepthInterval { near: 0.0, far: f64::INFINITY })
    }

    /// Enters the sightings in their tracks' history. Gives the flags "outlier" and "seen, and
    /// need not start again".
    #[inline(always)]
    fn count_sighting<R: Real>(&self, zero: R, block: &mut Block, sums: &mut Sums<R>) -> (R, R) {
        let (seen, distance) = (zero.load(&block.seen), zero.load(&block.distance));
        let repeated = block.repeats_outlier(zero, zero.load_all(&block.residual));
        let history = &mut block.history;
        let (sightings, updates) = (zero.load(&history.sightings), zero.load(&history.updates));
        let outlier = seen * distance.exceeds(zero.splat(self.outlier_distance));

        // A young track's depth soaks up its residual.
        let telling = (seen - outlier) * at_least(sightings, CONFIRMED);
        sums.outliers = sums.outliers + outlier;
        sums.count = sums.count + telling;
        sums.excess = sums
            .excess
            .plus(telling, (distance + -TYPICAL_DISTANCE) / (distance + TYPICAL_DISTANCE));

        let residual = zero.load_all(&block.residual);
        let bound = seen / (dot(residual, residual) + 4.0 * self.white).sqrt();
        let (residual, last) =
            ([residual[0] * bound, residual[1] * bound], zero.load_all(&history.last_residual));
        let paired = seen * at_least(sightings, CONFIRMED + 1.0);
        sums.lagged = sums.lagged.plus(paired, dot(residual, last));
        sums.squares = sums.squares.plus(paired * 0.5, dot(residual, residual) + dot(last, last));
        history.last_residual = store_all(residual);

        let (misfit, strikes) = (zero.load(&history.misfit), zero.load(&history.strikes));
        let newest = distance.min(zero.splat(super::OUTLIER_DISTANCE));
        history.misfit = misfit.plus(seen * MISFIT_RATE, newest - misfit).store();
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
    fn judge<R: Real>(
        &self,
        zero: R,
        block: &mut Block,
        outlier: R,
        lasting: R,
        sums: &mut Sums<R>,
    ) -> Verdicts {
        let [x, y, inverse_depth] = zero.load_all(&block.state);
        let history = &mut block.history;
        let (updates, prior_sigma) = (zero.load(&history.updates), zero.load(&history.prior_sigma));
        let started = lasting * prior_sigma.exceeds(zero);
        let confirmed = started * at_least(updates, CONFIRMED);
        let misfit = (zero.load(&history.misfit) * self.per_typical_misfit)
            .min(zero.splat(MAX_RELATIVE_MISFIT));
        sums.tracks = sums.tracks + started;
        sums.relative_misfit =
            sums.relative_misfit.plus(started, misfit.min(zero.splat(2.0)) + -1.0);
        sums.confirmed = sums.confirmed + confirmed;
        let ahead = inverse_depth.max(zero);
        sums.inverse_depths =
            sums.inverse_depths.plus(confirmed, ahead.min(zero.splat(self.inverse_depth_cap)));

        let relative_variance = misfit * (MISFIT_SLIP * self.slip_variance)
            + (self.slip_variance + self.speed_variance);
        let sigma = zero
            .load(&block.variance)
            .plus(relative_variance, inverse_depth * inverse_depth)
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
        Verdicts {
            depth: inverse_depth.recip().store(),
            near: (ahead + half_width).recip().store(),
            far: least.choose(least, zero).recip().store(),
            status: converging
                .max(converged * (1.0 + f64::from(self.settled)))
                .max(outlier * 3.0)
                .store(),
        }
    }
}
