//! Depths from the estimated motion and its covariance (Section III-D).

use dynvis_estimator::slots::{Report, Slots};
use dynvis_lanes::{Kernel, Lanes, Packed, Quad, Real, Triple, store_all};
use nalgebra::{Matrix3, Vector3};

use super::Belief;
use super::pairs::Pairs;
use super::point::{CONVERGED, Point, sigma};
use super::track::Track;
use crate::point::{Gain, Symmetric, distance, innovation_covariance, inverse};

/// The sigma of a new point's inverse depth, in typical inverse depths.
const PRIOR_SPREAD: f64 = 10.0;
/// The χ², on two degrees of freedom, of a sighting that is set aside.
const OUTLIER: f64 = 25.0;
/// After more outliers in a row the point, and not the sighting, is taken to be wrong.
const MAX_STRIKES: f64 = 2.5;
/// A point that comes nearer than this share of its depth has passed the camera.
const MIN_DEPTH_RATIO: f64 = 0.1;

/// The motion from the reference frame, as the points need it.
pub(super) struct Transfer {
    rotation: Matrix3<f64>,
    pub direction: Vector3<f64>,
    pub length: f64,
    /// Of a sighting.
    pub variance: f64,
    /// What the rotation's error adds to a position's `[xx, xy, yy]`, and the heading's per unit of
    /// parallax squared.
    rotation_variance: [f64; 3],
    heading_variance: f64,
}

impl Transfer {
    pub fn new(belief: &Belief, variance: f64) -> Self {
        let p = belief.covariance();
        Self {
            rotation: belief.state().rotation().to_rotation_matrix().into(),
            direction: belief.state().direction(),
            length: 0.0,
            variance,
            rotation_variance: [p[(3, 3)], -p[(2, 3)], p[(2, 2)]],
            heading_variance: (p[(0, 0)] + p[(1, 1)]) / 2.0,
        }
    }

    /// The ray through `(x, y)`, in the current camera's axes.
    #[inline(always)]
    pub fn turn<R: Real>(&self, x: R, y: R) -> Triple<R> {
        let [right, down, ahead] = Triple::columns(x, &self.rotation);
        ahead.add_product(right, x).add_product(down, y)
    }

    /// The mean and covariance in the current frame, and the flag "still in front".
    #[inline(always)]
    fn carry<R: Lanes<Quad>>(&self, zero: R, point: &Point) -> ([R; 3], Symmetric<R>, R) {
        let [x, y, inverse_depth] = zero.load_all(&point.mean);
        let [xx, xy, yy, xr, yr, rr] = zero.load_all(&point.covariance);
        let (turned, direction) = (self.turn(x, y), Triple::splat(zero, &self.direction));
        let parallax = inverse_depth * self.length;
        let Triple([x, y, ratio]) = turned.add_product(direction, parallax);
        let zoom = ratio.recip();
        let (x, y) = (x * zoom, y * zoom);
        // The Jacobian leaves out the slight turn and shear of a position's error.
        let (Triple([right, down, ahead]), reach) = (direction, zoom * self.length);
        let lever = [right.sub_product(x, ahead) * reach, down.sub_product(y, ahead) * reach];
        let (area, old) = (zoom * zoom, [xr * zoom, yr * zoom]);
        let new = [old[0].add_product(lever[0], rr), old[1].add_product(lever[1], rr)];
        let (growth, noise) = (turned.0[2] * area, parallax * parallax * self.heading_variance);
        let turn = zero.splat_all(&self.rotation_variance);
        let covariance = [
            (turn[0] + noise).add_product(xx, area).add_product(lever[0], new[0] + old[0]),
            turn[1]
                .add_product(xy, area)
                .add_product(lever[1], new[0])
                .add_product(lever[0], old[1]),
            (turn[2] + noise).add_product(yy, area).add_product(lever[1], new[1] + old[1]),
            new[0] * growth,
            new[1] * growth,
            rr * growth * growth,
        ];
        ([x, y, inverse_depth * zoom], covariance, ratio.exceeds(zero.splat(MIN_DEPTH_RATIO)))
    }
}

/// Corrects and reports every point that is seen.
pub(super) struct Follow<'a> {
    pub tracks: &'a mut [Track],
    pub slots: &'a mut Slots<Quad>,
    pub pairs: &'a Pairs,
    pub by: &'a Transfer,
    /// Whether the motion is sound enough to shape the depths.
    pub usable: bool,
    /// Whether this frame becomes the reference, so that the points move to it for good.
    pub renew: bool,
    /// A typical inverse depth, and the reported length of the inner unit.
    pub typical: f64,
    pub unit: f64,
}

impl Kernel<Quad> for Follow<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<Quad>>(self, zero: R) {
        let Self { tracks, slots, pairs, by, usable, renew, typical, unit } = self;
        let white = zero.splat(by.variance);
        let prior = [white, zero, white, zero, zero, zero.splat((PRIOR_SPREAD * typical).powi(2))];
        for (index, pair) in pairs.blocks().iter().enumerate() {
            zero.look_ahead(tracks, index);
            zero.look_ahead(pairs.blocks(), index);
            zero.look_ahead(&slots.reports, index);
            let (track, report) = (&mut tracks[index], &mut slots.reports[index]);
            let (sighting, point) = (slots.sightings[index].load(zero), &mut track.point);
            let (predicted, covariance, in_front) = by.carry(zero, point);
            let known = zero.load(&point.exists) * in_front * f64::from(usable);
            let (tested, confirmed) = (known * sighting.present, zero.load(&point.confirmed));

            let residual = [sighting.point[0] - predicted[0], sighting.point[1] - predicted[1]];
            let weight = inverse(innovation_covariance(covariance, white), zero.splat(1.0));
            let squared = distance(weight, residual);
            let near = zero.splat(OUTLIER).exceeds(squared) - zero.exceeds(squared);
            let fits = tested * near * pair.obeys(zero).max(confirmed);
            let gain = Gain::weighted(covariance, white, (Triple(weight) * fits).0, fits);
            let mean = (Triple(predicted) + Triple(gain.correction(residual))).0;
            let covariance = gain.updated_covariance();
            let outlier = tested - fits;
            fill(report, mean, covariance[5], unit, [known, outlier], sighting.point);
            if !renew {
                continue;
            }

            let strikes = fits.choose(zero, zero.load(&point.strikes) + outlier);
            let stands =
                strikes.choose(confirmed * zero.splat(MAX_STRIKES).exceeds(strikes), known);
            // Only a track that has just gone is carried, in case it was missed once.
            let stays = known * sighting.present.choose(stands, zero.load(&track.has_reference));
            *point = Point {
                exists: sighting.present.store(),
                mean: store_all([sighting.point[0], sighting.point[1], zero.splat(typical)]),
                covariance: store_all(prior),
                ..Point::default()
            };
            let followed = Point {
                exists: stays.store(),
                mean: store_all(mean),
                covariance: store_all(covariance),
                strikes: strikes.store(),
                confirmed: confirmed.max(fits).store(),
            };
            point.replace_where(stays, &followed);
            track.take_reference(sighting);
        }
    }
}

/// Reports the `known` points with lengths multiplied by `unit`, and of the others the sighting.
#[inline(always)]
fn fill<R: Lanes<Quad>>(
    report: &mut Report<Quad>,
    [x, y, inverse_depth]: [R; 3],
    variance: R,
    unit: f64,
    [known, outlier]: [R; 2],
    sighting: [R; 2],
) {
    let (zero, unit) = (x.splat(0.0), x.splat(unit));
    let centre = known.choose(inverse_depth, x.splat(f64::NAN));
    let sigma = sigma(centre, variance);
    report.set_status(centre.exceeds(sigma), (centre * CONVERGED).exceeds(sigma), outlier);
    report.point = store_all([known.choose(x, sighting[0]), known.choose(y, sighting[1])]);
    report.depth = (unit / centre).store();
    let half_width = sigma * 1.96;
    let bounds = [centre.max(zero) + half_width, (centre - half_width).max(zero)];
    report.interval = store_all([unit / bounds[0], unit / bounds[1]]);
}
