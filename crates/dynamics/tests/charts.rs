//! One suite for every chart: finite differences, a numerical integration, and the other charts.

use approx::assert_abs_diff_eq;
use dynvis_dynamics::{Chart, Displacement, Euclidean, InverseDepth, Spherical};
use dynvis_geometry::Twist;
use nalgebra::{Point3, SMatrix, SVector, Vector3, Vector4};
use ode_solvers::{Dopri5, OutputType, System};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Points, twists and intervals that keep the point in front of the camera.
fn cases() -> impl Iterator<Item = (Point3<f64>, Twist, f64)> {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut vector = move || Vector3::from_fn(|_, _| random.random_range(-1.0..1.0));
    (0..120).map(move |index| {
        let point = Point3::new(0.0, 0.0, 5.0) + vector() * 1.5;
        let twist = Twist::new(vector(), vector() * [0.0, 1e-3, 0.3, 0.7][index % 4]);
        (point, twist, [0.03, 0.6, -0.2][index % 3])
    })
}

fn differences<const M: usize, const N: usize>(
    at: SVector<f64, N>,
    function: impl Fn(SVector<f64, N>) -> SVector<f64, M>,
) -> SMatrix<f64, M, N> {
    const STEP: f64 = 1e-5;
    let columns: [_; N] = std::array::from_fn(|axis| {
        let mut step = SVector::zeros();
        step[axis] = STEP;
        (function(at + step) - function(at - step)) / (2.0 * STEP)
    });
    SMatrix::from_columns(&columns)
}

fn jacobians_match_finite_differences<C: Chart<N>, const N: usize>() {
    for (point, twist, seconds) in cases() {
        let state = C::from_point(&point).unwrap();
        let expected = differences(state, |s| C::rate(&s, &twist));
        assert_abs_diff_eq!(C::state_jacobian(&state, &twist), expected, epsilon = 1e-8);
        let expected = differences(twist.to_vector(), |t| C::rate(&state, &Twist::from_vector(&t)));
        assert_abs_diff_eq!(C::twist_jacobian(&state), expected, epsilon = 1e-8);

        let step = |state, twist| C::step(&state, &Displacement::new(&twist, seconds)).unwrap();
        let linear = C::linearised_step(&state, &Displacement::new(&twist, seconds)).unwrap();
        assert_eq!(linear.state, step(state, twist));
        assert_abs_diff_eq!(
            linear.state_jacobian,
            differences(state, |s| step(s, twist)),
            epsilon = 1e-8
        );
        let expected = differences(twist.to_vector(), |t| step(state, Twist::from_vector(&t)));
        assert_abs_diff_eq!(linear.twist_jacobian, expected, epsilon = 1e-8);
    }
}

/// Every chart is held to the same point and velocity, so they agree with each other.
fn describes_a_still_point<C: Chart<N>, const N: usize>() {
    for (point, twist, seconds) in cases() {
        let state = C::from_point(&point).unwrap();
        assert_abs_diff_eq!(C::to_point(&state).unwrap(), point, epsilon = 1e-14);

        let velocity = -twist.linear - twist.angular.cross(&point.coords);
        let chart_jacobian = differences(point.coords, |p| C::from_point(&p.into()).unwrap());
        assert_abs_diff_eq!(C::rate(&state, &twist), chart_jacobian * velocity, epsilon = 1e-8);

        let next = C::step(&state, &Displacement::new(&twist, seconds)).unwrap();
        let expected = twist.exp(seconds).inverse_transform_point(&point);
        assert_abs_diff_eq!(next, C::from_point(&expected).unwrap(), epsilon = 1e-13);
    }
}

struct Flow<const N: usize>(fn(&SVector<f64, N>, &Twist) -> SVector<f64, N>, Twist);

impl<const N: usize> System<f64, SVector<f64, N>> for Flow<N> {
    fn system(&self, _: f64, state: &SVector<f64, N>, rate: &mut SVector<f64, N>) {
        *rate = self.0(state, &self.1);
    }
}

fn step_solves_the_differential_equation<C: Chart<N>, const N: usize>() {
    for (point, twist, seconds) in cases() {
        let state = C::from_point(&point).unwrap();
        let mut solver =
            Dopri5::new(Flow(C::rate, twist * seconds), 0.0, 1.0, 1.0, state, 1e-12, 1e-12);
        solver.set_output(OutputType::Sparse);
        solver.integrate().unwrap();
        let exact = C::step(&state, &Displacement::new(&twist, seconds)).unwrap();
        assert_abs_diff_eq!(exact, solver.y_out().last().unwrap(), epsilon = 1e-10);
    }
}

fn refuses_what_is_not_finite<C: Chart<N>, const N: usize>() {
    let (point, twist, seconds) = cases().last().unwrap();
    let good = C::from_point(&point).unwrap();
    for bad in [f64::NAN, f64::INFINITY] {
        for axis in 0..N {
            let (mut point, mut state) = (point, good);
            (point[axis % 3], state[axis]) = (bad, bad);
            assert_eq!(C::from_point(&point), None);
            assert_eq!(C::to_point(&state), None);
            assert_eq!(C::step(&state, &Displacement::new(&twist, seconds)), None);
        }
        assert_eq!(C::linearised_step(&good, &Displacement::new(&twist, bad)), None);
    }
}

macro_rules! for_every_chart {
    ($($check:ident),*) => {$(
        mod $check {
            #[test]
            fn euclidean() {
                super::$check::<super::Euclidean, 3>();
            }

            #[test]
            fn inverse_depth() {
                super::$check::<super::InverseDepth, 3>();
            }

            #[test]
            fn spherical() {
                super::$check::<super::Spherical, 4>();
            }
        }
    )*};
}

for_every_chart!(
    jacobians_match_finite_differences,
    describes_a_still_point,
    step_solves_the_differential_equation,
    refuses_what_is_not_finite
);

#[test]
fn coordinates_are_as_documented() {
    let point = Point3::new(1.0, -2.0, 2.0);
    assert_eq!(Euclidean::from_point(&point), Some(point.coords));
    assert_eq!(InverseDepth::from_point(&point), Some(Vector3::new(0.5, -1.0, 0.5)));
    assert_eq!(Spherical::from_point(&point), Some(Vector4::new(1.0, -2.0, 2.0, 1.0) / 3.0));
}

#[test]
fn translation_does_not_move_a_point_at_infinity() {
    let far =
        Displacement::new(&Twist::new(Vector3::new(30.0, -10.0, 50.0), Vector3::zeros()), 1.0);
    let (ray, bearing) = (Vector3::new(0.2, 0.1, 0.0), Vector4::new(0.6, 0.0, 0.8, 0.0));
    assert_eq!(InverseDepth::step(&ray, &far), Some(ray));
    assert_eq!(Spherical::step(&bearing, &far), Some(bearing));
    assert_eq!((InverseDepth::to_point(&ray), Spherical::to_point(&bearing)), (None, None));
}

#[test]
fn a_negative_inverse_depth_steps_but_is_no_point() {
    let state = Vector3::new(0.0, 0.0, -0.1);
    let right = Displacement::new(&Twist::new(Vector3::x(), Vector3::zeros()), 1.0);
    assert_eq!(InverseDepth::step(&state, &right), Some(Vector3::new(0.1, 0.0, -0.1)));
    assert_eq!(InverseDepth::to_point(&state), None);
}

#[test]
fn only_the_inverse_depth_chart_loses_a_point_that_is_passed() {
    let point = Point3::new(1.0, 0.0, 2.0);
    let past = Displacement::new(&Twist::new(Vector3::z(), Vector3::zeros()), 3.0);
    assert_eq!(InverseDepth::step(&InverseDepth::from_point(&point).unwrap(), &past), None);
    let behind = Spherical::step(&Spherical::from_point(&point).unwrap(), &past).unwrap();
    let expected = Point3::new(1.0, 0.0, -1.0);
    assert_abs_diff_eq!(Spherical::to_point(&behind).unwrap(), expected, epsilon = 1e-14);
    assert_eq!(Euclidean::step(&point.coords, &past), Some(expected.coords));
    assert_eq!(Spherical::from_point(&Point3::origin()), None);
}
