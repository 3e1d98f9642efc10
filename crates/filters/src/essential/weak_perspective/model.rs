//! The epipolar constraint of a scene whose points all have about one depth.
//!
//! Relief then shifts every point along one direction. Across it, the shift is an affine function
//! of position: the paper's `a x′ + b y′ + c x + d y + e = 0`. That leaves open how much of the
//! shift along it is rotation. The quadratic terms of the rotation's field are kept to decide it.
//!
//! With the mean depths `Z̄` and `Z̄′` in the two frames, `x = X / Z̄`, `x′ = (R X + T) / Z̄′` and
//! `s = Z̄ / Z̄′`, eliminating the depth gives
//!
//! ```text
//! a = −R₂₃    c = s (R₂₃R₁₁ − R₁₃R₂₁)    e = (R₂₃T₁ − R₁₃T₂) / Z̄′
//! b = R₁₃     d = s (R₂₃R₁₂ − R₁₃R₂₂)
//! ```

use dynvis_geometry::Essential;
use nalgebra::{Matrix6, UnitQuaternion, Vector2, Vector3, Vector6};

use crate::essential::heading::flow::Flow;
use crate::implicit::{Manifold, Residual};

/// The scene's motion over one interval, with its mean depth as the unit of length. The
/// coordinates are the fields, in order.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct State {
    /// The direction of the parallax in the image, from x towards y.
    pub angle: f64,
    /// The translation along that direction.
    pub sideways: f64,
    /// The translation towards the camera along the ray of the centroid: the image's growth.
    pub approach: f64,
    /// The rotation vector.
    pub turn: Vector3<f64>,
}

impl Manifold<6> for State {
    fn retract(&self, step: &Vector6<f64>) -> Self {
        Self {
            angle: self.angle + step[0],
            sideways: self.sideways + step[1],
            approach: self.approach + step[2],
            turn: self.turn + step.fixed_rows::<3>(3),
        }
    }
}

impl State {
    /// The state of `motion` for a scene about `centre`, with a translation of `length`.
    pub fn new(motion: &Essential, length: f64, centre: &Vector2<f64>) -> Self {
        let turn = motion.rotation().scaled_axis();
        let translation = UnitQuaternion::new(-0.5 * turn) * motion.direction() * length;
        let lateral = translation.xy() - centre * translation.z;
        let angle = lateral.y.atan2(lateral.x);
        Self { angle, sideways: lateral.norm(), approach: -translation.z, turn }
    }

    /// The derivative of [`new`](Self::new) at no rotation: in the motion's five local
    /// coordinates, then in the length.
    pub fn jacobian(motion: &Essential, length: f64, centre: &Vector2<f64>) -> Matrix6<f64> {
        let (direction, tangents) = (motion.direction(), motion.tangents());
        let lateral = |translation: &Vector3<f64>| translation.xy() - centre * translation.z;
        let line = lateral(&direction) * length;
        Matrix6::from_columns(&std::array::from_fn::<_, 6, _>(|index| {
            let turn = Vector3::from_fn(|axis, _| f64::from(axis + 2 == index));
            let change = match index {
                0 | 1 => tangents.column(index) * length,
                5 => direction,
                _ => direction.cross(&turn) * (0.5 * length),
            };
            let angle = line.perp(&lateral(&change)) / line.norm_squared();
            let sideways = line.dot(&lateral(&change)) / line.norm();
            Vector6::new(angle, sideways, -change.z, turn.x, turn.y, turn.z)
        }))
    }

    /// The translation of `current_from_reference`.
    pub fn translation(&self, centre: &Vector2<f64>) -> Vector3<f64> {
        let half_way = (self.along() * self.sideways).push(0.0) - centre.push(1.0) * self.approach;
        UnitQuaternion::new(0.5 * self.turn) * half_way
    }

    fn along(&self) -> Vector2<f64> {
        let (sin, cos) = self.angle.sin_cos();
        Vector2::new(cos, sin)
    }

    pub fn constraint(&self, centre: Vector2<f64>) -> Affine {
        let along = self.along();
        Affine { state: *self, centre, along, across: Vector2::new(-along.y, along.x) }
    }
}

/// The constraint at one state.
#[derive(Clone, Copy)]
pub(super) struct Affine {
    state: State,
    centre: Vector2<f64>,
    along: Vector2<f64>,
    across: Vector2<f64>,
}

impl Affine {
    /// The shift across the parallax. `variance` is that of one measured coordinate.
    pub fn across(&self, flow: &Flow, variance: f64) -> Residual<6> {
        self.component(flow, &self.across, &-self.along, 2.0 * variance)
    }

    /// How far the shift along the parallax is from that of a point at the mean depth.
    pub fn along(&self, flow: &Flow, variance: f64) -> Residual<6> {
        let mut residual = self.component(flow, &self.along, &self.across, 2.0 * variance);
        residual.value -= self.state.sideways;
        residual.by_state[1] = -1.0;
        residual
    }

    fn component(
        &self,
        flow: &Flow,
        axis: &Vector2<f64>,
        axis_by_angle: &Vector2<f64>,
        variance: f64,
    ) -> Residual<6> {
        let (b, offset) = (flow.by_rotation(), flow.at - self.centre);
        let parallax = flow.shift - b * self.state.turn - offset * self.state.approach;
        let (by_angle, by_turn) = (axis_by_angle.dot(&parallax), -b.tr_mul(axis));
        let by_state =
            Vector6::new(by_angle, 0.0, -axis.dot(&offset), by_turn.x, by_turn.y, by_turn.z);
        Residual { value: axis.dot(&parallax), by_state, variance }
    }
}

#[cfg(test)]
mod tests {
    use dynvis_geometry::{Match, NormalisedPoint};
    use nalgebra::Vector5;

    use super::*;

    const CENTRE: Vector2<f64> = Vector2::new(0.1, -0.05);

    /// `[a, b, c, d, e]`: the constraint, linearised about the optical axis.
    fn entries(state: &State) -> Vector5<f64> {
        let constraint = state.constraint(Vector2::zeros());
        let value = |at| constraint.across(&Flow { at, shift: Vector2::zeros() }, 0.0).value;
        let slope = Vector2::from([Vector2::x(), Vector2::y()].map(|d| value(d) - value(-d))) / 2.0;
        let (now, before) = (0.5 * slope + constraint.across, 0.5 * slope - constraint.across);
        Vector5::new(now.x, now.y, before.x, before.y, value(Vector2::zeros())) / now.norm()
    }

    #[test]
    fn the_change_of_coordinates_matches_finite_differences() {
        let motion = Essential::new(UnitQuaternion::identity(), &Vector3::new(0.5, 0.2, -0.4));
        let motion = motion.unwrap();
        let at = |step: Vector6<f64>| {
            let moved = motion.moved(&step.fixed_rows::<5>(0).into_owned());
            let State { angle, sideways, approach, turn } =
                State::new(&moved, 0.1 + step[5], &CENTRE);
            Vector6::new(angle, sideways, approach, turn.x, turn.y, turn.z)
        };
        for (index, column) in State::jacobian(&motion, 0.1, &CENTRE).column_iter().enumerate() {
            let slope = (at(Vector6::ith(index, 1e-6)) - at(Vector6::ith(index, -1e-6))) / 2e-6;
            assert!((slope - column).norm() < 1e-8, "coordinate {index}");
        }
    }

    #[test]
    fn the_jacobians_match_finite_differences() {
        let turn = Vector3::new(0.01, -0.02, 0.015);
        let state = State { angle: 0.7, sideways: 0.03, approach: 0.01, turn };
        let flow = Flow { at: Vector2::new(0.2, 0.3), shift: Vector2::new(0.04, -0.01) };
        for residual in [Affine::across, Affine::along] {
            for index in 0..6 {
                let moved = |by| state.retract(&Vector6::ith(index, by)).constraint(CENTRE);
                let at = |by| residual(&moved(by), &flow, 1.0);
                let slope = (at(1e-6).value - at(-1e-6).value) / 2e-6;
                assert!((slope - at(0.0).by_state[index]).abs() < 1e-8, "coordinate {index}");
            }
            let at = |index: usize, by: f64| {
                let mut c = [0.2, 0.3, 0.24, 0.29];
                c[index] += by;
                let [reference, current] = [0, 2].map(|i| NormalisedPoint::new(c[i], c[i + 1]));
                residual(&state.constraint(CENTRE), &Flow::new(&Match { reference, current }), 1.0)
            };
            let slope = |index| (at(index, 1e-6).value - at(index, -1e-6).value) / 2e-6;
            let variance: f64 = (0..4).map(|index| slope(index).powi(2)).sum();
            assert!((variance / at(0, 0.0).variance - 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn the_entries_are_those_of_the_weak_perspective_camera() {
        // An object at depth 1 turns about its own centre, shifts a little and comes 1 % nearer.
        let rotation = UnitQuaternion::<f64>::new(Vector3::new(0.02, -0.03, 0.01));
        let centre = Vector3::<f64>::new(2e-4, -1e-4, 0.99);
        let translation = centre - rotation * Vector3::z();
        let (r, s) = (rotation.to_rotation_matrix().into_inner(), 1.0 / centre.z);
        let (c, d) = (r.m23 * r.m11 - r.m13 * r.m21, r.m23 * r.m12 - r.m13 * r.m22);
        let e = r.m23 * centre.x - r.m13 * centre.y;
        let expected = Vector5::new(-r.m23, r.m13, s * c, s * d, s * e) / r.m13.hypot(r.m23);
        let offset = Vector3::new(0.3, -0.2, 0.4);
        let seen = (centre + r * offset) * s;
        let row = Vector5::new(seen.x, seen.y, offset.x, offset.y, 1.0);
        assert!(expected.dot(&row).abs() < 1e-15);

        let motion = Essential::new(rotation, &translation).unwrap();
        let state = State::new(&motion, translation.norm() * s.sqrt(), &Vector2::zeros());
        let ours = entries(&state);
        let ours = ours * ours.dot(&expected).signum();
        assert!((ours - expected).amax() < 1e-2, "{ours} {expected}");
        assert!((ours[2].hypot(ours[3]) - s).abs() < 1e-4 && (ours[4] - expected[4]).abs() < 2e-5);
        assert!((state.translation(&Vector2::zeros()) - translation * s.sqrt()).norm() < 1e-12);
    }
}
