//! Frames are joined into one step until their parallax stands clear of the tracker's noise.
//!
//! Shorter steps would show a heading that is mostly noise, and depths fitted to that are biased.

use dynvis_geometry::Twist;
use nalgebra::{UnitQuaternion, Vector2, Vector3};

use super::fit::median;
use super::flow::Step;
use crate::reduced_order::Interval;

/// The median parallax that ends a step, in standard deviations of the image motion.
const PARALLAX: f64 = 8.0;
/// So do this many seconds, or this turn in radians, as depths wait for its end.
const MAX_SECONDS: f64 = 0.5;
const MAX_TURN: f64 = 0.02;

/// `earlier`, if there is one, and then `next`, as one interval.
pub(super) fn join(earlier: Option<Interval>, next: &Interval) -> Interval {
    let Some(earlier) = earlier else { return *next };
    let seconds = earlier.seconds + next.seconds;
    let turn = |part: &Interval| UnitQuaternion::new(part.angular * part.seconds);
    // The logarithm of the product would lose whole turns of `next`. `earlier` is small.
    let excess = (turn(&earlier) * turn(next)).scaled_axis() - turn(next).scaled_axis();
    Interval {
        start: earlier.start,
        seconds,
        velocity: (earlier.velocity * earlier.seconds + next.velocity * next.seconds) / seconds,
        angular: (next.angular * next.seconds + excess) / seconds,
        ..*next
    }
}

/// Whether `span` should go on, given each point's place at its start and now.
pub(super) fn is_short(
    span: &Interval,
    points: impl Iterator<Item = [Vector2<f64>; 2]>,
    noise: f64,
    room: &mut Vec<f64>,
) -> bool {
    let may_wait = span.rotation_known
        && span.seconds < MAX_SECONDS
        && span.angular.norm() * span.seconds < MAX_TURN;
    may_wait && {
        let turn = Step::new(&Twist::new(Vector3::zeros(), span.angular), span.seconds);
        let squares = points.filter_map(|[before, after]| {
            Some((after - turn.apply(&before, 0.0)?.point).norm_squared())
        });
        median(room, squares).is_some_and(|square| square < PARALLAX.powi(2) * noise)
    }
}
