//! The paper's example, and its like along the other axes.

use dynvis_estimator::{Axis, Estimator, MotionStatus, PointStatus};
use dynvis_geometry::{NormalisedPoint, Twist};
use dynvis_observers::reduced_order::{NamedModel, Observer, ReducedOrder, Settings, Signals};
use nalgebra::{Vector3, Vector6};
use ode_solvers::{Dopri5, System};

use crate::support::{World, camera, swaying};

/// Times, and `ŷ₃/y₃ − 1` by SciPy's DOP853.
const REFERENCE: [(f64, f64); 4] =
    [(10.0, 8.2682), (100.0, 1.9509), (200.0, 0.27681), (400.0, 0.0040781)];
const PLANE: [[f64; 3]; 4] =
    [[10.0, 10.0, 100.0], [-10.0, 10.0, 100.0], [10.0, -10.0, 100.0], [-10.0, -10.0, 100.0]];

fn motion(t: f64) -> Twist {
    let (b, omega) = (1.0 / (1.0 + t), 0.01 * (0.5 * t).sin());
    Twist::from_scene_motion(Vector3::new(b, b, (2.0 * t).cos()), Vector3::new(omega, omega, 0.0))
}

/// The paper's start, `θ̂ = (0.064, 0.46, 0.46)` by (17).
fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.model = NamedModel::Linear { rate: 0.0, slope: 1.0 };
    settings.depth_guess = Some(1.0 / 0.064);
    settings.velocity_guess = [-0.46 / 0.064; 3];
    settings
}

/// The true point, then `θ̄`.
struct Continuous<'a> {
    observer: Observer<NamedModel>,
    axis: Axis,
    motion: &'a dyn Fn(f64) -> Twist,
}

impl Continuous<'_> {
    fn signals(&self, seconds: f64, state: &Vector6<f64>) -> Signals {
        let Twist { linear, angular } = (self.motion)(seconds);
        let point = NormalisedPoint::from_point(&state.xyz().into()).unwrap();
        Signals { seconds, point, velocity: linear[self.axis as usize], angular }
    }

    fn error_at(&self, end: f64, start: Vector6<f64>) -> f64 {
        let mut solver = Dopri5::new(self, 0.0, end + 0.5, 1.0, start, 1e-9, 1e-11);
        solver.integrate().unwrap();
        let state = solver.y_out()[end as usize];
        let estimate =
            self.observer.estimate(&state.fixed_rows::<3>(3).into(), &self.signals(end, &state));
        estimate[self.axis as usize] * state.z - 1.0
    }
}

impl System<f64, Vector6<f64>> for &Continuous<'_> {
    fn system(&self, t: f64, state: &Vector6<f64>, rate: &mut Vector6<f64>) {
        let twist = (self.motion)(t);
        let acceleration = ((self.motion)(t + 1e-5) - (self.motion)(t - 1e-5)).linear / 2e-5;
        let (own, signals) = (state.fixed_rows::<3>(3).into(), self.signals(t, state));
        let own = self.observer.rate(&own, &signals, acceleration[self.axis as usize]);
        *rate = Twist::new(-twist.linear - twist.angular.cross(&state.xyz()), own).to_vector();
    }
}

#[test]
fn the_continuous_observer_matches_scipy() {
    let observer = Observer::new(&settings(), settings().model).unwrap();
    let system = Continuous { observer, axis: Axis::Z, motion: &motion };
    for (end, reference) in REFERENCE {
        let error = system.error_at(end, Vector6::new(10.0, 10.0, 100.0, -0.1, -0.1, 0.1));
        assert!((error / reference - 1.0).abs() < 5e-4, "{error} at {end} s");
    }
}

#[test]
fn at_a_kilohertz_the_error_is_within_a_hundredth_of_the_continuous_one() {
    let mut observer =
        ReducedOrder::with_model(&camera(), &settings(), |_, velocity, _| velocity).unwrap();
    let mut world = World::new(&PLANE[..1], motion);
    for (end, reference) in REFERENCE {
        let estimate = world.run(&mut observer, 1000.0, end);
        let error = world.error(&estimate);
        assert!((error / reference - 1.0).abs() < 0.01, "{error} at {end} s");
    }
}

#[test]
fn at_thirty_hertz_it_converges_and_says_so_no_sooner() {
    for gyro in [true, false] {
        let mut observer = ReducedOrder::new(&camera(), &settings()).unwrap();
        let mut world = World { gyro, ..World::new(&PLANE, motion) };
        for end in 1..=400 {
            let estimate = world.run(&mut observer, 30.0, end.into());
            let converged = estimate.points()[0].status() == PointStatus::Converged;
            let error = world.error(&estimate).abs();
            assert!(!converged || error < 0.15, "{error} at {end} s");
            assert!(end < 400 || (converged && error < 0.01), "{error}, gyro {gyro}");
        }
    }
}

#[test]
fn a_gap_of_two_seconds_does_no_lasting_harm() {
    for gap_at in [1.0, 100.0, 395.0] {
        let mut observer = ReducedOrder::new(&camera(), &settings()).unwrap();
        let mut world = World::new(&PLANE[..1], motion);
        let before = world.run(&mut observer, 30.0, gap_at);
        let before = world.error(&before);
        let after = observer.step(&world.frame_after(2.0)).unwrap();
        assert!(world.error(after).abs() < 1.2 * before + 0.05, "gap at {gap_at} s");
        let last = world.run(&mut observer, 30.0, 400.0);
        assert!(world.error(&last).abs() < 0.02, "gap at {gap_at} s");
    }
}

#[test]
fn any_axis_may_be_the_known_one() {
    for axis in [Axis::X, Axis::Y, Axis::Z] {
        let mut settings = Settings::default();
        (settings.axis, settings.depth_guess) = (axis, Some(15.0));
        let mut world = World { axis, ..World::new(&[[2.0, 1.5, 5.0]], swaying(axis)) };
        let estimate = world.run(&mut ReducedOrder::new(&camera(), &settings).unwrap(), 30.0, 60.0);
        let motion = estimate.motion().unwrap();
        assert!(world.error(&estimate).abs() < 0.01, "{axis:?}: {estimate:?}");
        assert!((motion.twist - world.twist).linear.norm() < 4e-3, "{axis:?}: {motion:?}");
        assert_eq!(motion.status, MotionStatus::Metric);

        let observer = Observer::new(&settings, settings.model).unwrap();
        let system = Continuous { observer, axis, motion: &swaying(axis) };
        let mut start = Vector6::new(2.0, 1.5, 5.0, 0.0, 0.0, 0.0);
        let unbounded = system.observer.clone().without_projection();
        let offset = unbounded.estimate(&Vector3::zeros(), &system.signals(0.0, &start));
        start.fixed_rows_mut::<3>(3).copy_from(&(Vector3::ith(axis as usize, 1.0 / 15.0) - offset));
        let error = system.error_at(60.0, start);
        assert!(error.abs() < 0.01, "{axis:?}: {error}");
    }
}
