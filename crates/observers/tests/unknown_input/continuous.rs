//! The observer (13) in continuous time.

use dynvis_geometry::Twist;
use dynvis_observers::unknown_input::{Observer, perspective};
use dynvis_synthesis::unknown_input::{Gains, System};
use nalgebra::{DMatrix, SVector, Vector1, Vector2, Vector3, Vector4, Vector6, dmatrix};

struct Ode<F>(F);

impl<const N: usize, F: Fn(f64, &SVector<f64, N>) -> SVector<f64, N>>
    ode_solvers::System<f64, SVector<f64, N>> for Ode<F>
{
    fn system(&self, t: f64, state: &SVector<f64, N>, rate: &mut SVector<f64, N>) {
        *rate = self.0(t, state);
    }
}

/// The state at each millisecond of five seconds.
fn solve<const N: usize>(
    start: SVector<f64, N>,
    rate: impl Fn(f64, &SVector<f64, N>) -> SVector<f64, N>,
) -> Vec<SVector<f64, N>> {
    let mut solver = ode_solvers::Rk4::new(Ode(rate), 0.0, start, 5.0, 1e-3);
    solver.integrate().unwrap();
    solver.y_out().clone()
}

fn printed_gains() -> Gains {
    let a = dmatrix![0.0, -1.0, 2.0; 1.0, 0.0, 1.0; 0.0, 0.0, 0.0];
    let system = System::new(a, DMatrix::identity(2, 3), DMatrix::identity(3, 1)).unwrap();
    let k = dmatrix![0.8278, 0.0; 0.0, 0.8278; -1.5374, 0.0];
    Gains::new(system, k, dmatrix![0.0, 0.0; 0.0, -1.0; 0.0, -1.5374]).unwrap()
}

#[test]
fn the_papers_example_gives_the_reference_errors() {
    let observer = Observer::<3, 2>::new(&printed_gains()).unwrap();
    for (swing, errors) in
        [(0.0, [-4.0328, -1.2324, -0.015432]), (1.0, [-4.0285, -1.2173, -0.015090])]
    {
        let z = observer.start(&Vector3::new(0.25, 0.1, 0.1), &Vector2::new(0.25, 0.1));
        let split = |state: &Vector6<f64>| (state.xyz(), state.fixed_rows::<3>(3).into_owned());
        let path = solve(Vector6::new(5.0, 2.0, 20.0, z.x, z.y, z.z), |t, state| {
            let ((point, z), b) = (split(state), Vector3::new(2.0, 1.0, 0.5 * (t / 2.0).cos()));
            let (output, twist) = (point.xy() / point.z, Twist::from_scene_motion(b, Vector3::z()));
            let moved = Vector3::z().cross(&point) + b - Vector3::x() * (0.5 + swing * t.sin());
            let rate = observer.rate(&z, &output, |x| perspective(x, &output, &twist));
            Vector6::from_iterator(moved.iter().chain(&rate).copied())
        });
        for (index, expected) in [1000, 2000, 5000].into_iter().zip(errors) {
            let (point, z) = split(&path[index]);
            let error = observer.estimate(&z, &(point.xy() / point.z)).z.recip() - point.z;
            assert!((error / expected - 1.0).abs() < 1e-4, "{error} for {expected}");
        }
    }
}

#[test]
fn a_users_own_system_converges_whatever_the_input() {
    // ẋ₁ = x₂ + d and ẋ₂ = −2 x₂ + sin x₁, with x₁ measured: the error in x₂ decays as exp(−2t).
    let system = System::new(dmatrix![0.0, 1.0; 0.0, -2.0], dmatrix![1.0, 0.0], dmatrix![1.0; 0.0]);
    let gains = Gains::new(system.unwrap(), dmatrix![1.0; 0.0], dmatrix![0.0; 0.0]).unwrap();
    let observer = Observer::<2, 1>::new(&gains).unwrap();
    let known = |x: &Vector2<f64>| Vector2::new(x.y, x.x.sin() - 2.0 * x.y);
    let path = solve(Vector4::new(0.0, 1.0, 0.0, 0.0), |t, state| {
        let rate = known(&state.xy()) + Vector2::x() * 9.0 * (5.0 * t).cos();
        let z = observer.rate(&Vector2::new(state.z, state.w), &Vector1::new(state.x), known);
        Vector4::new(rate.x, rate.y, z.x, z.y)
    });
    let state = path[2000];
    let estimate = observer.estimate(&Vector2::new(state.z, state.w), &Vector1::new(state.x));
    assert!((estimate - state.xy() + Vector2::y() * (-4.0_f64).exp()).norm() < 1e-9);
    assert!(Observer::<3, 2>::new(&gains).unwrap_err().to_string().contains("2 states"));
}

#[test]
fn the_model_is_the_derivative_of_a_still_points_state() {
    let twist = Twist::new(Vector3::new(0.3, -0.7, 1.1), Vector3::new(0.4, 0.2, -0.9));
    let state = |t: f64| {
        let point = twist.exp(t).inverse_transform_point(&[1.0, -2.0, 4.0].into());
        Vector3::new(point.x, point.y, 1.0) / point.z
    };
    let difference = (state(1e-5) - state(-1e-5)) / 2e-5;
    assert!((perspective(&state(0.0), &state(0.0).xy(), &twist) - difference).norm() < 1e-8);
}
