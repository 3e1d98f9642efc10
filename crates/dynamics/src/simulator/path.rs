//! From a twist that varies to its displacement, and to the constant twist with the same.

use dynvis_geometry::{Pose, Twist};
use nalgebra::{Quaternion, SVector, UnitQuaternion};
use ode_solvers::{Rk4, System};

/// The longest Runge–Kutta step in seconds.
const LONGEST_STEP: f64 = 0.004;

/// Translation, then the quaternion as x, y, z, w.
type State = SVector<f64, 7>;

/// The camera's kinematics, with time counted in steps so that the last one ends exactly on the frame.
struct Kinematics<F> {
    twist: F,
    start: f64,
    step: f64,
}

impl<F: Fn(f64) -> Twist> System<f64, State> for Kinematics<F> {
    fn system(&self, steps: f64, state: &State, rate: &mut State) {
        let twist = (self.twist)(self.start + steps * self.step) * self.step;
        let rotation = quaternion(state);
        let velocity = UnitQuaternion::new_normalize(rotation) * twist.linear;
        let spin = rotation * Quaternion::from_imag(0.5 * twist.angular);
        rate.fixed_rows_mut::<3>(0).copy_from(&velocity);
        rate.fixed_rows_mut::<4>(3).copy_from(&spin.coords);
    }
}

fn quaternion(state: &State) -> Quaternion<f64> {
    Quaternion::from_vector(state.fixed_rows::<4>(3).into())
}

/// The constant twist that moves the camera as `twist` does in the `seconds` after `start`.
pub(super) fn mean_twist(twist: impl Fn(f64) -> Twist, start: f64, seconds: f64) -> Twist {
    if seconds == 0.0 {
        return twist(start);
    }
    Twist::log(&displacement(twist, start, seconds), seconds)
}

/// The camera's pose `seconds` after `start`, in its frame at `start`. `seconds` may be negative.
pub(super) fn displacement(twist: impl Fn(f64) -> Twist, start: f64, seconds: f64) -> Pose {
    let steps = (seconds.abs() / LONGEST_STEP).ceil().max(1.0);
    let system = Kinematics { twist, start, step: seconds / steps };
    let identity = State::ith(6, 1.0);
    let mut solver = Rk4::new(system, 0.0, identity, steps, 1.0);
    // With a fixed step the solver has no way to fail.
    let end = solver.integrate().ok().and(solver.y_out().last()).unwrap_or(&identity);
    Pose::from_parts(end.xyz().into(), UnitQuaternion::new_normalize(quaternion(end)))
}
