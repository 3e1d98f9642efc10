//! Gives each updated point its interval and status, and gathers evidence on the noise.

use dynvis_estimator::{DepthInterval, PointEstimate, PointStatus, TrackId};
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

/// Verdicts beyond the four statuses: the track starts, or starts again after an outlier.
const STARTS: f64 = 4.0;
/// Added to a small whole number, this leaves it in the lowest bits, where it is quickest to read.
const IN_LOW_BITS: f64 = (1_u64 << 52) as f64;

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
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Verdicts {
    point: [Quad; 2],
    depth: Quad,
    near: Quad,
    far: Quad,
    status: Quad,
}

impl Verdicts {
    /// The estimate in `lane`, or else whether its track starts because of an outlier.
    #[inline]
    pub fn estimate(&self, lane: usize, id: TrackId) -> Result<PointEstimate, bool> {
        use PointStatus::{Converged, Converging, Outlier, Unobservable};
        let code = self.status.0[lane].to_bits() as usize % 8;
        let status =
            *[Unobservable, Converging, Converged, Outlier].get(code).ok_or(code % 2 == 1)?;
        let point = NormalisedPoint::new(self.point[0].0[lane], self.point[1].0[lane]);
        let interval = DepthInterval { near: self.near.0[lane], far: self.far.0[lane] };
        Ok(PointEstimate::new(id, point, status)
            .with_depth(self.depth.0[lane])
            .with_interval(interval))
    }
}

pub(super) struct Assess<'a> {
    pub points: &'a mut Blocks,
    pub verdicts: &'a mut [Verdicts],
    pub rules: Rules,
}

impl Kernel for Assess<'_> {
    type Output = Evidence;

    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Evidence {
        let Self { points, verdicts, rules } = self;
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
        for (index, verdicts) in verdicts.iter_mut().enumerate() {
            let in_chart = points.blocks[index].in_chart(zero).store();
            if in_chart.sum() < LANES as f64 {
                clear_strays(points, index, in_chart);
            }
            let block = &mut points.blocks[index];
            let (outlier, lasting) = rules.count_sighting(zero, block, &mut sums);
            *verdicts = rules.judge(zero, block, outlier, lasting, &mut sums);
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
        let status = converging.max(converged * (1.0 + f64::from(self.settled))).max(outlier * 3.0);
        Verdicts {
            point: store_all([x, y]),
            depth: inverse_depth.recip().store(),
            near: (ahead + half_width).recip().store(),
            far: least.choose(least, zero).recip().store(),
            status: (lasting.choose(status, outlier + STARTS) + IN_LOW_BITS).store(),
        }
    }
}
