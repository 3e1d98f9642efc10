//! The unit of a rotation rate, from its size beside the rate that the tracks show.

use super::fit::{Evidence, MAX_BIAS};
use super::spans::Spans;
use super::verdict::{MIN_SPANS, Rarity};
use super::{Cause, Source, median, quantile};

/// A rate in degrees reads 57 times what the images show. This leaves room for their errors.
const TOO_FAST: f64 = 8.0;
/// The factor that degrees seem to need at most, 1/57 being the true one, when a bias opposes the turn.
const MOST_OF_DEGREES: f64 = 0.07;
/// In rad/s: a rate from the tracks that is well above their errors.
const CLEAR_RATE: f64 = 0.05;
/// No two units differ by less than this factor, and no gyro's gain is so far off.
const LEAST_FACTOR: f64 = 1.5;

/// The sizes of each span's measured and seen rate.
fn sizes<'a>(evidence: &'a Evidence) -> impl Iterator<Item = (f64, f64)> + 'a {
    evidence.spans.iter().enumerate().filter_map(|(index, span)| {
        Some((span.twist?.angular.norm(), evidence.seen_rate(index).norm()))
    })
}

/// The units that are worth a try.
pub(super) fn units(evidence: &Evidence) -> Vec<(Cause, Rarity)> {
    if evidence.source == Source::Poses {
        return Vec::new();
    }
    let is_large = quantile(sizes(evidence).map(|(measured, _)| measured), 0.8) > 2.0 * MAX_BIAS;
    // The fastest turns are those in which a bias counts least.
    let fast = quantile(sizes(evidence).map(|(_, seen)| seen), 0.6).max(CLEAR_RATE);
    let turning = sizes(evidence).filter(|&(_, seen)| seen >= fast);
    let ratios: Vec<_> = turning.map(|(measured, seen)| seen / measured).collect();
    let factor = if ratios.len() < MIN_SPANS { 0.0 } else { median(ratios) };
    // In a steady turn a bias would make degrees of any unit.
    let may_be_degrees = is_large && factor < MOST_OF_DEGREES;
    let mut units = Vec::from_iter(may_be_degrees.then_some((Cause::Degrees, Rarity::Usual)));
    let differs = |other: f64| (factor / other).ln().abs() > LEAST_FACTOR.ln();
    if factor.is_normal() && differs(1.0) && differs(1f64.to_radians()) {
        units.push((Cause::RateUnit { factor }, Rarity::Fitted));
    }
    units
}

/// Whether the rate is so large that it must be in degrees, though that does not make it fit.
///
/// Such rates wrap around between frames, and a tracker that they guide loses its points.
pub(super) fn is_far_too_fast(evidence: &Evidence, spans: &Spans) -> bool {
    let is_too_fast =
        |&(measured, seen): &(f64, f64)| measured > (TOO_FAST * seen).max(2.0 * MAX_BIAS);
    let most = |some: u64, all: u64| some >= MIN_SPANS as u64 && 3 * some >= 2 * all;
    let (blinded, tried) = spans.blinded();
    let (too_fast, all) = (sizes(evidence).filter(is_too_fast).count(), sizes(evidence).count());
    let is_blinded = most(blinded + too_fast as u64, tried);
    evidence.source != Source::Poses && (is_blinded || most(too_fast as u64, all as u64))
}
