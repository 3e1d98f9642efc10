//! The paper's camera and object, with the observer (13) beside them.

use dynvis_geometry::Twist;
use dynvis_observers::unknown_input::{Observer, perspective};
use dynvis_synthesis::unknown_input::Gains;
use nalgebra::{Vector3, Vector6};
use ode_solvers::{Rk4, System};

use crate::Outcome;

pub const STEP: f64 = 0.01;
/// `ω`, in the paper's sign.
const ANGULAR: Vector3<f64> = Vector3::new(0.0, 0.0, 1.0);

/// The paper's `v_c`, which is the velocity of the scene.
fn linear(t: f64) -> Vector3<f64> {
    Vector3::new(2.0, 1.0, 0.5 * (t / 2.0).cos())
}

/// The truth and the estimate at one time, each as `(X/Z, Y/Z, 1/Z)`.
pub struct Sample {
    pub t: f64,
    pub truth: Vector3<f64>,
    pub estimate: Vector3<f64>,
}

impl Sample {
    /// The estimated position less the true one.
    pub fn position_error(&self) -> Vector3<f64> {
        invert(&self.estimate) - invert(&self.truth)
    }
}

/// From a position to a state, or back.
pub fn invert(v: &Vector3<f64>) -> Vector3<f64> {
    Vector3::new(v.x, v.y, 1.0) / v.z
}

/// The sample nearest to `t`.
pub fn at(samples: &[Sample], t: f64) -> &Sample {
    &samples[(t / STEP).round() as usize]
}

/// Its state is the object's position, and `z`.
struct Example<'a, V> {
    observer: &'a Observer<3, 2>,
    object_velocity: V,
}

impl<V: Fn(f64) -> Vector3<f64>> System<f64, Vector6<f64>> for Example<'_, V> {
    fn system(&self, t: f64, state: &Vector6<f64>, rate: &mut Vector6<f64>) {
        let (point, z) = (state.xyz(), state.fixed_rows::<3>(3).into_owned());
        let (b, y) = (linear(t), invert(&point).xy());
        let twist = Twist::from_scene_motion(b, ANGULAR);
        let dz = self.observer.rate(&z, &y, |estimate| perspective(estimate, &y, &twist));
        let moving = ANGULAR.cross(&point) + b - (self.object_velocity)(t);
        rate.fixed_rows_mut::<3>(0).copy_from(&moving);
        rate.fixed_rows_mut::<3>(3).copy_from(&dz);
    }
}

/// Follows an object from `point` for `seconds`, from the first estimate `guess` of its state.
pub fn follow(
    gains: &Gains,
    point: Vector3<f64>,
    guess: Vector3<f64>,
    seconds: f64,
    object_velocity: impl Fn(f64) -> Vector3<f64>,
) -> Outcome<Vec<Sample>> {
    let observer = &Observer::new(gains)?;
    let z = observer.start(&guess, &invert(&point).xy());
    let start = Vector6::from_iterator(point.iter().chain(&z).copied());
    let mut solver =
        Rk4::new(Example { observer, object_velocity }, 0.0, start, seconds + STEP, STEP);
    solver.integrate()?;
    let sample = |(&t, state): (&f64, &Vector6<f64>)| Sample {
        t,
        truth: invert(&state.xyz()),
        estimate: observer.estimate(&state.fixed_rows::<3>(3).into(), &invert(&state.xyz()).xy()),
    };
    Ok(solver.x_out().iter().zip(solver.y_out()).map(sample).collect())
}
