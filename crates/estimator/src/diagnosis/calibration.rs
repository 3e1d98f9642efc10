//! The other calibrations that are tried: image size, focal length, lens and shutter.

use dynvis_geometry::{Camera, Distortion, Pixel};
use nalgebra::UnitQuaternion;

use super::extent::Extent;
use super::fit::{Evidence, Fit, LEARNT, as_stated, rays};
use super::log::within;
use super::verdict::{Candidate, Rarity};
use super::{Cause, Source};

/// A principal point further than this share of the image from its middle is worth a test,
const OFF_CENTRE: f64 = 0.04;
/// and one this far off is wrong unless the tracks speak for it, as they may for a cropped image.
const FAR_OFF_CENTRE: f64 = 0.15;
/// A search goes on only if its first step takes this share off the misfit.
const PROMISING: f64 = 0.03;
/// The strides of a search at most, and how often the stride is halved after them.
const STRIDES: (usize, usize) = (10, 3);
/// The strides in the logarithm of the focal length, in k1, and in the readout's seconds. Each is
/// about the least error that harms depths.
const FOCAL_STRIDE: f64 = 0.1;
const LENS_STRIDE: f64 = 0.06;
const READOUT_STRIDE: f64 = 0.01;

/// Every calibration that may explain the tracks better, fitted, with the more usual first.
pub(super) fn candidates(evidence: &Evidence, stated: &Fit) -> Vec<Candidate> {
    let camera = evidence.camera;
    let with_lens = |distortion| camera.clone().with_distortion(distortion).ok();
    let refit = |other: Option<Camera>, from: &Fit| {
        Some(fit_near(&evidence.with_rays(rays(evidence.spans, &other?)), from))
    };
    let mut list = Vec::new();
    let mut add = |cause, rarity, fit| list.push(Candidate { cause, rarity, fit });

    let k1 = match camera.distortion() {
        Distortion::RadialTangential { k1, .. } | Distortion::Rational { k1, .. } => k1,
        Distortion::Equidistant { .. } => -1.0 / 3.0,
        _ => 0.0,
    };
    if let Some(fit) = (k1 != 0.0).then(|| refit(with_lens(Distortion::None), stated)).flatten() {
        add(Cause::Lens { distortion: Distortion::None }, Rarity::Usual, fit);
    }
    let with_focal = |log: f64| {
        let (size, focal) = ([camera.width(), camera.height()], camera.focal());
        rebuilt(camera, size, focal.map(|f| f * log.exp()), camera.centre())
    };
    let focal = search(evidence, stated, FOCAL_STRIDE, &|log, from| refit(with_focal(log), from));
    if let Some((log, fit)) = focal.filter(|(log, _)| suits_the_tracks(evidence, with_focal(*log)))
    {
        add(Cause::FocalLength { factor: log.exp() }, Rarity::Fitted, fit);
    }
    let with_k1 = |change: f64| with_lens(radial(k1 + change));
    let lens = search(evidence, stated, LENS_STRIDE, &|change, from| refit(with_k1(change), from));
    if let Some((change, fit)) =
        lens.filter(|(change, _)| suits_the_tracks(evidence, with_k1(*change)))
    {
        let fisheye = Distortion::Equidistant { k1: 0.0, k2: 0.0, k3: 0.0, k4: 0.0 };
        let of_fisheye = refit(with_lens(fisheye), &fit);
        add(Cause::Lens { distortion: radial(k1 + change) }, Rarity::Fitted, fit);
        if let Some(fit) = of_fisheye {
            add(Cause::Lens { distortion: fisheye }, Rarity::Fitted, fit);
        }
    }
    let shutter = |readout: f64, from: &Fit| {
        let is_known = evidence.source != Source::Tracks;
        is_known.then(|| fit_near(&unrolled(evidence, readout, from), from))
    };
    if let Some((readout, fit)) = search(evidence, stated, READOUT_STRIDE, &shutter) {
        add(Cause::RollingShutter { readout }, Rarity::Fitted, fit);
    }
    list
}

/// Whether the tracks alone fit `camera` about as well as the stated one, or better. If they do
/// not, it merely bends them to an error of the log.
fn suits_the_tracks(evidence: &Evidence, camera: Option<Camera>) -> bool {
    camera.is_some_and(|camera| {
        let other =
            Evidence::new(evidence.spans, &camera, evidence.source, evidence.body_from_camera);
        other.mean_cost(&other.own_fit())
            < evidence.mean_cost(&evidence.own_fit()) + 2.0 * PROMISING
    })
}

/// A radial lens of one parameter. With k2 = k1² it never folds back, and is near to common lenses.
fn radial(k1: f64) -> Distortion {
    Distortion::RadialTangential { k1, k2: k1 * k1, p1: 0.0, p2: 0.0, k3: 0.0 }
}

fn rebuilt(camera: &Camera, size: [u32; 2], focal: [f64; 2], centre: Pixel) -> Option<Camera> {
    let skew = camera.skew() * focal[0] / camera.focal()[0];
    let other = Camera::with_signed_focal(size[0], size[1], focal, centre).ok()?;
    other.with_skew(skew).ok()?.with_distortion(camera.distortion()).ok()
}

fn fit_near(evidence: &Evidence, from: &Fit) -> Fit {
    let start = evidence.evaluate(&as_stated, from.errors, Some(from));
    evidence.refine(&as_stated, start, LEARNT)
}

/// Walks one parameter from zero to its least cost; none unless that lies about a stride away or more.
fn search(
    evidence: &Evidence,
    stated: &Fit,
    stride: f64,
    fit_at: &dyn Fn(f64, &Fit) -> Option<Fit>,
) -> Option<(f64, Fit)> {
    let better = |(at, fit): &(f64, Fit), step: f64, by: f64| {
        let next = fit_at(at + step, fit)?;
        (evidence.mean_cost(&next) < evidence.mean_cost(fit) - by).then_some((at + step, next))
    };
    let start = (0.0, stated.clone());
    let mut best = [stride, -stride].into_iter().find_map(|s| better(&start, s, PROMISING))?;
    let mut step = best.0;
    // A cost that falls without end is shrinking some other error, such as a gyro's noise.
    (0..STRIDES.0).find(|_| better(&best, step, 0.0).map(|next| best = next).is_none())?;
    for _ in 0..STRIDES.1 {
        step /= 2.0;
        best = better(&best, step, 0.0).or_else(|| better(&best, -step, 0.0)).unwrap_or(best);
    }
    (best.0.abs() > stride * 2.0 / 3.0).then_some(best)
}

/// The calibration scaled to the size that the tracks fill, or so that its principal point is central.
///
/// If the input `is_doubted`, sizes that the tracks fill only in part are tried too.
pub(super) fn resized(evidence: &Evidence, extent: &Extent, is_doubted: bool) -> Vec<Candidate> {
    let camera = evidence.camera;
    let stated = [camera.width(), camera.height()].map(f64::from);
    // From the corner of the image, which is what resizing keeps in place.
    let centre = [camera.centre().u + 0.5, camera.centre().v + 0.5];
    let mut guesses = Vec::new();
    if let Some(factor) = extent.resizing(camera) {
        let heights = [1.0, 0.75, 4.0 / 3.0].map(|crop| stated[1] * factor * crop);
        let gap = |height: &f64| (height - extent.height()).abs();
        let height = heights.into_iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0.0);
        let row = centre[1] * factor + (height - stated[1] * factor) / 2.0;
        let size = [stated[0] * factor, height];
        guesses.push((size, [factor; 2], [centre[0] * factor, row], Rarity::Evident));
    }
    for factor in extent.roomy_resizings(camera).filter(|_| is_doubted) {
        let [size, centre] = [stated, centre].map(|pair| pair.map(|value| value * factor));
        guesses.push((size, [factor; 2], centre, Rarity::Rare));
    }
    let off = [0, 1].map(|axis| (centre[axis] / stated[axis] - 0.5).abs());
    let [x, y] = [0, 1].map(|axis| stated[axis] / (2.0 * centre[axis]));
    if off[0].max(off[1]) > OFF_CENTRE && x > 0.0 && y > 0.0 {
        let is_far =
            off[0].min(off[1]) > FAR_OFF_CENTRE / 2.0 && off[0].max(off[1]) > FAR_OFF_CENTRE;
        let rarity = if is_far && (x > 1.0) == (y > 1.0) { Rarity::Evident } else { Rarity::Usual };
        let middle = stated.map(|size| size / 2.0);
        guesses.extend([[x, x], [y, y], [x, y]].map(|factors| (stated, factors, middle, rarity)));
    }
    let fitted = |(size, factors, centre, rarity): ([f64; 2], [f64; 2], [f64; 2], Rarity)| {
        let focal = [0, 1].map(|axis| camera.focal()[axis] * factors[axis]);
        let centre = Pixel::new(centre[0] - 0.5, centre[1] - 0.5);
        let camera = rebuilt(camera, size.map(|size| size.round() as u32), focal, centre)?;
        let other =
            Evidence::new(evidence.spans, &camera, evidence.source, evidence.body_from_camera);
        let fit = other.fit(&as_stated, LEARNT);
        Some(Candidate { cause: Cause::ImageSize { camera }, rarity, fit })
    };
    guesses.into_iter().filter_map(fitted).collect()
}

/// The evidence with each ray turned back to the instant of the image's middle row.
fn unrolled<'a>(evidence: &Evidence<'a>, readout: f64, fit: &Fit) -> Evidence<'a> {
    let camera = evidence.camera;
    let mut pairs = evidence.pairs.clone();
    for (span, pairs) in evidence.spans.iter().zip(&mut pairs) {
        // The mean of the steps on either side of the frame.
        let [first, last] = [span.start, span.end].map(|time| {
            let time = time + fit.errors.offset;
            let steps = within(&span.log, time - READOUT_STRIDE, time + READOUT_STRIDE);
            let rates = steps.filter_map(|(step, seconds)| Some(step.twist?.angular * seconds));
            rates.sum::<nalgebra::Vector3<f64>>() / (2.0 * READOUT_STRIDE) - fit.errors.bias
        });
        for pair in pairs {
            for (ray, rate, row) in
                [(&mut pair.start, first, pair.rows[0]), (&mut pair.end, last, pair.rows[1])]
            {
                let seconds = readout * (row / f64::from(camera.height()) - 0.5);
                *ray = UnitQuaternion::new(rate * seconds) * *ray;
            }
        }
    }
    evidence.with_rays(pairs)
}
