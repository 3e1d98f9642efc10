//! The sampled observers against the continuous ones, on the paper's examples.

use dynvis_observers::adaptive::problems::{
    Angular, Full, Linear, Relative, Structure, first_range,
};
use dynvis_observers::adaptive::{Observer, Problem, Settings, State};
use dynvis_synthesis::AdaptiveGains;
use nalgebra::{SVector, Vector1, Vector3};
use ode_solvers::{Rk4, System};

use crate::support::{Example, KINDS, Kind, times, worst_error};

/// Two points, their `ẑ`, then `ω̂`, `β̂` and each point's `γ̂` or `α̂`.
type Stacked = SVector<f64, 20>;

fn observer() -> Observer<3> {
    Observer::new(&AdaptiveGains::isotropic(-10.0, 750.0).unwrap()).unwrap()
}

fn part(y: &Stacked, index: usize) -> Vector3<f64> {
    y.fixed_rows::<3>(3 * index).into()
}

/// One of the four observers on the second example, in continuous time.
struct Continuous(Kind, Example, Observer<3>);

impl Continuous {
    /// Adds the rates of one point's observer, whose parameters lie at `at`.
    fn add<const M: usize>(
        &self,
        problem: impl Problem<3, M>,
        (point, at): (usize, [usize; M]),
        y: &Stacked,
        dy: &mut Stacked,
    ) {
        let state = State { output: part(y, 2 + point), parameters: at.map(|i| y[i]).into() };
        let rate = self.2.rate(&problem, &part(y, point).normalize(), &state);
        dy.fixed_rows_mut::<3>(6 + 3 * point).copy_from(&rate.output);
        at.iter().zip(&rate.parameters).for_each(|(&i, rate)| dy[i] += rate);
    }
}

impl System<f64, Stacked> for Continuous {
    fn system(&self, t: f64, y: &Stacked, dy: &mut Stacked) {
        let (linear, angular, model) = (self.1.b(t), self.1.omega, self.1.turn.cross_matrix());
        dy.fill(0.0);
        let first_bearing = part(y, 0).normalize();
        let relative = |angular| Relative { angular, beta: part(y, 5), first_bearing };
        for i in 0..2 {
            dy.fixed_rows_mut::<3>(3 * i).copy_from(&(angular.cross(&part(y, i)) + linear));
            match (self.0, i) {
                (Kind::Structure, _) => {
                    self.add(Structure { linear, angular }, (i, [18 + i]), y, dy)
                }
                (Kind::Angular, _) => {
                    self.add(Angular { linear }, (i, [12, 13, 14, 18 + i]), y, dy)
                }
                (Kind::Linear, 0) => self.add(Linear { angular, model }, (0, [15, 16, 17]), y, dy),
                (Kind::Full, 0) => self.add(Full { model }, (0, [12, 13, 14, 15, 16, 17]), y, dy),
                (Kind::Linear, _) => self.add(relative(angular), (1, [19]), y, dy),
                (Kind::Full, _) => self.add(relative(part(y, 4)), (1, [19]), y, dy),
            }
        }
    }
}

/// The continuous observer's two depths and `ω̂`, each millisecond.
fn continuous(kind: Kind, seconds: f64) -> Vec<([f64; 2], Vector3<f64>)> {
    let (example, mut start) = (Example::second(), Stacked::zeros());
    for (i, point) in example.points.iter().enumerate() {
        start.fixed_rows_mut::<3>(3 * i).copy_from(&point.coords);
        start.fixed_rows_mut::<3>(6 + 3 * i).copy_from(&point.coords.normalize());
    }
    let relative = matches!(kind, Kind::Linear | Kind::Full);
    start[19] = f64::from(relative);
    let mut solver = Rk4::new(Continuous(kind, example, observer()), 0.0, start, seconds, 1e-3);
    solver.integrate().unwrap();
    let read = |y: &Stacked| {
        let [first, second] = [0, 1].map(|i| part(y, i).normalize());
        let range = first_range(&first, &second, y[19], 2.0);
        let ranges = if relative { [range, range / y[19]] } else { [1.0 / y[18], 1.0 / y[19]] };
        ([first.z * ranges[0], second.z * ranges[1]], part(y, 4))
    };
    solver.y_out().iter().map(read).collect()
}

/// SciPy's `γ̂ − γ` in the first example.
const FIRST_REFERENCE: [(f64, f64); 3] =
    [(0.5, -0.2311275), (1.0, -0.02848228), (2.0, 1.537925e-4)];

#[test]
fn at_1_khz_the_first_example_is_within_1_per_cent_of_the_reference() {
    let mut found = Vec::new();
    let observer = (Kind::Structure, &Settings::paper());
    Example::first().run(
        observer,
        times(1e3, 2.0),
        |_, _, _| (),
        |_, estimate, truth| {
            let range = estimate.points()[0].position().map(|point| point.coords.norm());
            found.push(range.map(|range| 1.0 / range - 1.0 / truth[0].coords.norm()));
        },
    );
    for (t, reference) in FIRST_REFERENCE {
        let error = found[(t * 1e3) as usize].unwrap();
        assert!((error - reference).abs() < 0.01 * reference.abs().max(0.01), "{error} at {t}");
    }
}

#[test]
fn the_generic_step_matches_the_reference_and_survives_a_gap() {
    let problem = Structure { linear: -Vector3::y(), angular: -Vector3::x() };
    let point = |t: f64| Vector3::new(-0.5, 0.5 * t.cos(), 1.0 - 0.5 * t.sin());
    let step = |state: &State<3, 1>, from: f64, to: f64| {
        observer().step(
            &problem,
            &point(from).normalize(),
            &point(to).normalize(),
            to - from,
            state,
        )
    };
    let mut state = State { output: point(0.0).normalize(), parameters: Vector1::zeros() };
    let mut errors = vec![f64::NAN];
    for t in times(1e3, 2.0).skip(1) {
        state = step(&state, t - 1e-3, t).unwrap();
        errors.push(state.parameters.x - 1.0 / point(t).norm());
    }
    for (t, reference) in FIRST_REFERENCE {
        assert!((errors[(t * 1e3) as usize] / reference - 1.0).abs() < 0.01, "at {t}");
    }
    assert!((step(&state, 2.0, 4.0).unwrap().parameters.x * point(4.0).norm() - 1.0).abs() < 0.5);
    assert_eq!(step(&state, 2.0, 1.0), None);
    assert_eq!(step(&state, 2.0, f64::NAN), None);
}

#[test]
fn at_1_khz_each_observer_is_within_1_per_cent_of_its_continuous_form() {
    let example = Example::second();
    for kind in KINDS {
        let (reference, mut worst) = (continuous(kind, 20.0), [0.0_f64; 2]);
        let settings = example.tell(Settings::paper());
        example.run(
            (kind, &settings),
            times(1e3, 20.0),
            |_, _, _| (),
            |t, estimate, _| {
                // Before that, an inverse range passes through zero.
                if t < 5.0 {
                    return;
                }
                let (depths, omega) = reference[(t * 1e3).round() as usize];
                for point in estimate.points() {
                    let ratio = point.depth().unwrap() / depths[point.id().0 as usize];
                    worst[0] = worst[0].max((ratio - 1.0).abs());
                }
                if matches!(kind, Kind::Angular | Kind::Full) {
                    let found = estimate.motion().unwrap().twist.to_scene_motion().1;
                    worst[1] = worst[1].max((found - omega).norm() / omega.norm());
                }
            },
        );
        println!("{kind:?}: depth and ω̂ differ by at most {worst:?}");
        assert!(worst[0] < 0.01 && worst[1] < 0.01, "{kind:?}: {worst:?}");
    }
}

#[test]
fn at_30_hz_each_observer_converges_and_survives_a_gap_of_2_s() {
    let cases = KINDS.map(|kind| (kind, Example::second()));
    let mut failures = Vec::new();
    for (kind, example) in cases.into_iter().chain([(Kind::Structure, Example::first())]) {
        for (gains, settings) in [("paper", Settings::paper()), ("automatic", Settings::default())]
        {
            for gap in [1.0, 60.0] {
                let times = times(30.0, 90.0).filter(|&t| t <= gap || t >= gap + 2.0);
                let (mut after_gap, mut last) = (0.0_f64, f64::NAN);
                let settings = example.tell(settings.clone());
                example.run(
                    (kind, &settings),
                    times,
                    |_, _, _| (),
                    |t, estimate, truth| {
                        last = worst_error(estimate, truth);
                        after_gap = after_gap.max(if t > 60.0 { last } else { 0.0 });
                    },
                );
                let case = format!("{kind:?}, {gains}, gap at {gap}: {after_gap:.1e}, {last:.1e}");
                println!("{case}");
                // A mean twist over 2 s hides whole turns, which only `Structure` and `Full` can ignore.
                let bound = if matches!(kind, Kind::Structure | Kind::Full) { 0.01 } else { 1.0 };
                failures.extend((after_gap > bound || last > 0.01).then_some(case));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}
