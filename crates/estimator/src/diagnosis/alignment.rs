//! The rotation that best takes the measured motion to the one that the tracks show.

use nalgebra::{Matrix4, Quaternion, UnitQuaternion, Vector3};

use super::fit::{Evidence, MAX_BIAS};

/// Squarings of Davenport's matrix: its 65,536th power has one direction left.
const SQUARINGS: usize = 16;
/// The weight, in matches, of no rotation at all. It settles what a steady motion leaves open.
const INERTIA: f64 = 0.02;

/// A measured vector and the seen one, neither longer than one.
pub(super) type Match = (Vector3<f64>, Vector3<f64>);

/// A span's heading and its axis of rotation. A turn that may be a bias counts less.
pub(super) fn matches(evidence: &Evidence, index: usize) -> Option<[Match; 2]> {
    let twist = evidence.spans[index].twist?;
    let travel = twist.linear.try_normalize(0.0).unwrap_or_default();
    let axis = |rate: Vector3<f64>| (rate / MAX_BIAS).cap_magnitude(1.0);
    let heading = evidence.seen[index].motion.heading;
    Some([(travel, heading), (axis(twist.angular), axis(evidence.seen_rate(index)))])
}

/// Wahba's problem: the rotation that takes each first vector nearest to its second.
pub(super) fn align(matches: &[Match]) -> UnitQuaternion<f64> {
    // The shift makes every eigenvalue positive, so the largest is the one sought.
    let mut power = Matrix4::identity() * (matches.len() + 1) as f64;
    power[(3, 3)] += INERTIA;
    for (from, to) in matches {
        let (dot, cross, outer) = (from.dot(to), from.cross(to), to * from.transpose());
        power += Matrix4::from_fn(|row, column| match (row, column) {
            (3, 3) => dot,
            (3, axis) | (axis, 3) => cross[axis],
            _ if row == column => 2.0 * outer[(row, row)] - dot,
            _ => outer[(row, column)] + outer[(column, row)],
        });
    }
    for _ in 0..SQUARINGS {
        power = (power * power).normalize();
    }
    let longest = power.column(power.diagonal().imax()).into_owned();
    UnitQuaternion::new_normalize(Quaternion::from(longest))
}
