//! The subspace constraint `C⊥(V, x) ẋ = 0`, a point at a time.
//!
//! A point's depth moves it along `A V` alone, so the component across that line is free of depth.
//! The rotation is three more coordinates that have no prior, and so the update projects it out
//! just as `C⊥` does, without the `2N × 2N` matrix.

use dynvis_geometry::Essential;
use nalgebra::{Matrix3x2, UnitQuaternion, Vector2, Vector3, Vector5};

use super::flow::Flow;
use crate::implicit::{Manifold, Residual};

/// Two coordinates of `V` on the sphere, then the scene's rotation vector over one interval.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct State {
    /// Only its direction is used: `V`, in the camera's axes half-way through the interval.
    sphere: Essential,
    pub turn: Vector3<f64>,
}

impl Manifold<5> for State {
    fn retract(&self, step: &Vector5<f64>) -> Self {
        Self {
            sphere: self.sphere.moved(&Vector5::new(step[0], step[1], 0.0, 0.0, 0.0)),
            turn: self.turn + step.fixed_rows::<3>(2),
        }
    }
}

impl State {
    pub fn new(motion: &Essential) -> Self {
        let turn = motion.rotation().scaled_axis();
        Self { sphere: carried(motion, &(-0.5 * turn)), turn }
    }

    /// The motion over the whole interval.
    pub fn motion(&self) -> Essential {
        carried(&self.sphere, &(0.5 * self.turn)).with_rotation(UnitQuaternion::new(self.turn))
    }

    pub fn constraint(&self) -> Subspace {
        let (direction, tangents) = (self.sphere.direction(), self.sphere.tangents());
        Subspace { direction, tangents, turn: self.turn }
    }
}

/// Turns the direction of `motion`, and its tangents along with it.
fn carried(motion: &Essential, turn: &Vector3<f64>) -> Essential {
    let tilt = motion.tangents().tr_mul(turn);
    motion.moved(&Vector5::new(tilt.y, -tilt.x, 0.0, 0.0, 0.0))
}

/// The constraint at one state.
pub(super) struct Subspace {
    direction: Vector3<f64>,
    tangents: Matrix3x2<f64>,
    turn: Vector3<f64>,
}

impl Subspace {
    /// The shift that no depth explains. `variance` is that of one measured coordinate.
    pub fn residual(&self, flow: &Flow, variance: f64) -> Residual<5> {
        let (a, b) = (flow.by_translation(), flow.by_rotation());
        let line = a * self.direction;
        let length = line.norm().max(1e-9);
        let along = line / length;
        let across = Vector2::new(-along.y, along.x);
        let parallax = flow.shift - b * self.turn;
        let by_heading =
            self.tangents.tr_mul(&a.tr_mul(&across)) * -(along.dot(&parallax) / length);
        let by_turn = -b.tr_mul(&across);
        Residual {
            value: across.dot(&parallax),
            by_state: Vector5::new(by_heading.x, by_heading.y, by_turn.x, by_turn.y, by_turn.z),
            variance: 2.0 * variance,
        }
    }
}

#[cfg(test)]
mod tests {
    use dynvis_geometry::{Match, NormalisedPoint};
    use nalgebra::{Point3, SMatrix, SVector};

    use super::*;
    use crate::implicit::NormalEquations;

    fn state() -> State {
        let rotation = UnitQuaternion::new(Vector3::new(0.01, -0.02, 0.015));
        State::new(&Essential::new(rotation, &Vector3::new(0.5, 0.2, -0.4)).unwrap())
    }

    fn flow(index: usize) -> Flow {
        let wave = |rate: f64| (rate * (index + 1) as f64).sin();
        let shift = Vector2::new(wave(3.1), wave(4.7)) * 0.05;
        Flow { at: Vector2::new(wave(1.3), wave(2.2)) * 0.5, shift }
    }

    #[test]
    fn the_jacobian_matches_finite_differences() {
        for index in 0..5 {
            let at = |by: f64| {
                state().retract(&Vector5::ith(index, by)).constraint().residual(&flow(0), 1.0)
            };
            let slope = (at(1e-6).value - at(-1e-6).value) / 2e-6;
            assert!((slope - at(0.0).by_state[index]).abs() < 1e-8, "coordinate {index}");
        }
    }

    #[test]
    fn a_still_point_obeys_it_and_the_variance_matches_finite_differences() {
        let point = Point3::new(1.0, -2.0, 5.0);
        let [reference, current] = [point, state().motion().pose(0.1) * point]
            .map(|point| NormalisedPoint::from_point(&point).unwrap());
        let at = |index: usize, by: f64| {
            let mut pair = Match { reference, current };
            let Match { reference, current } = &mut pair;
            *[&mut reference.x, &mut reference.y, &mut current.x, &mut current.y][index] += by;
            state().constraint().residual(&Flow::new(&pair), 1.0)
        };
        assert!(at(0, 0.0).value.abs() < 1e-5);
        let slope = |index| (at(index, 1e-6).value - at(index, -1e-6).value) / 2e-6;
        let variance: f64 = (0..4).map(|index| slope(index).powi(2)).sum();
        assert!((variance / at(0, 0.0).variance - 1.0).abs() < 1e-3);
    }

    #[test]
    fn with_the_rotation_free_the_residuals_are_the_papers_projection() {
        let constraint = state().constraint();
        let (mut c, mut field) = (SMatrix::<f64, 16, 11>::zeros(), SVector::<f64, 16>::zeros());
        for (index, flow) in (0..8).map(flow).enumerate() {
            let line = flow.by_translation() * constraint.direction;
            c.fixed_view_mut::<2, 1>(2 * index, index).copy_from(&line);
            c.fixed_view_mut::<2, 3>(2 * index, 8).copy_from(&flow.by_rotation());
            field.fixed_rows_mut::<2>(2 * index).copy_from(&flow.shift);
        }
        let projected = field - c * c.tr_mul(&c).try_inverse().unwrap() * c.tr_mul(&field);

        let residuals = || (0..8).map(|index| constraint.residual(&flow(index), 0.5));
        let sums: NormalEquations<5> = residuals().collect();
        let gradient = sums.gradient().fixed_rows::<3>(2);
        let inverse = sums.information().fixed_view::<3, 3>(2, 2).try_inverse().unwrap();
        let least = residuals().map(|residual| residual.value.powi(2)).sum::<f64>()
            - gradient.dot(&(inverse * gradient));
        assert!((least / projected.norm_squared() - 1.0).abs() < 1e-9);
    }
}
