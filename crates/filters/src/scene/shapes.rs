//! The covariances and renewals that a tracker states, by slot.
//!
//! When a tracker renews a track's template, the track keeps the error of its previous sighting. So
//! that sighting's covariance is added once to the point's `D`. A renewal is lost if its sighting
//! is set aside, as in a repeated image.

use dynvis_estimator::Frame;
use dynvis_estimator::slots::Slots;
use dynvis_lanes::{Lanes, Pack, packed};

use super::tracker_noise::TrackerNoise;
use crate::point::Shape;

/// The least determinant of a covariance over its squared trace: sigmas of about 30 to 1. No edge
/// is straighter than that, and single precision keeps four digits.
const THINNEST: f64 = 1e-3;
/// A variance counts as within this factor of the typical one.
const FURTHEST: f64 = 1e4;

/// A group's [`Shape`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shapes<P> {
    relative: [P; 3],
    offset: [P; 3],
    /// The covariance of each track's last sighting, which a renewal makes an offset.
    last: [P; 3],
}

packed!(Shapes<P> { relative, offset, last });

/// That of the group at `index`, in a pass that is compiled for them.
#[inline(always)]
pub(crate) fn shape_at<P: Pack, R: Lanes<P>, const SHAPED: bool>(
    zero: R,
    shapes: &[Shapes<P>],
    index: usize,
) -> Option<Shape<R>> {
    if !SHAPED {
        return None;
    }
    let Shapes { relative, offset, .. } = &shapes[index];
    Some(Shape { relative: zero.load_all(relative), offset: zero.load_all(offset) })
}

/// Brings `shapes` in line with the `frame` that `slots` has admitted. They stay empty until a frame
/// states an error. A sighting without a covariance is then round and typical.
pub(super) fn load<P: Pack>(
    shapes: &mut Vec<Shapes<P>>,
    noise: &mut TrackerNoise,
    slots: &Slots<P>,
    frame: &Frame,
) {
    if shapes.is_empty() && !frame.states_errors() {
        return;
    }
    if let Some(typical) = typical_variance(frame) {
        noise.state(typical);
    }
    let white = noise.white();
    let round = |variance| [variance, 0.0, variance];
    let [relative, offset, last] = [1.0, 0.0, white].map(|variance| round(variance).map(P::all));
    let plain = Shapes { relative, offset, last };
    match shapes.is_empty() {
        true => shapes.resize(slots.sightings.len(), plain),
        false => slots.arrange(shapes, 1, &plain),
    }
    let (typical, floor_share) = noise.stated();
    let scale = (1.0 - floor_share) / typical;
    for (index, (block, lane)) in slots.seen().enumerate() {
        let (details, shapes) = (frame.details(index), &mut shapes[block]);
        let relative = details.covariance.map_or(round(1.0), |covariance| {
            let [xx, xy, yy] = bounded(covariance, typical).map(|entry| entry * scale);
            [xx + floor_share, xy, yy + floor_share]
        });
        for (i, entry) in relative.into_iter().enumerate() {
            let offset = if details.is_renewed { shapes.last[i].get(lane) } else { 0.0 };
            shapes.offset[i].set(lane, offset);
            shapes.relative[i].set(lane, entry);
            shapes.last[i].set(lane, entry * white);
        }
    }
}

/// The geometric mean of the stated variances, to a few per cent.
fn typical_variance(frame: &Frame) -> Option<f64> {
    let covariances = (0..frame.observations().len()).filter_map(|i| frame.details(i).covariance);
    // A float's bits grow as its logarithm does.
    let (sum, count) = covariances.fold((0, 0), |(sum, count), [xx, _, yy]| {
        (sum + u128::from((0.5 * (xx + yy)).to_bits()), count + 1)
    });
    sum.checked_div(count).map(|bits| f64::from_bits(bits as u64))
}

/// A covariance that is neither too thin nor too far from the `typical` variance to compute with.
#[inline]
fn bounded([xx, xy, yy]: [f64; 3], typical: f64) -> [f64; 3] {
    let (trace, usual) = (xx + yy, 2.0 * typical);
    let lacking = THINNEST * trace * trace - (xx * yy - xy * xy);
    if lacking <= 0.0 && trace < usual * FURTHEST && usual < trace * FURTHEST {
        return [xx, xy, yy];
    }
    let added = lacking.max(0.0) / trace;
    let size = trace.clamp(usual / FURTHEST, usual * FURTHEST);
    [xx + added, xy, yy + added].map(|entry| entry / trace * size)
}
