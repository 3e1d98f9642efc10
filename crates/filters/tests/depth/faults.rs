//! Motions and scenes in which depth filters are known to claim too much.

use dynvis_dynamics::{MotionProfile, Simulator};
use dynvis_estimator::{Motion, PointStatus, Time};
use dynvis_filters::Settings;
use dynvis_geometry::Twist;

use crate::support::{BOTH, EXACT, Filter, NOISY, frame_of, paired, scenario, stated, steady};

#[test]
fn turning_on_the_spot_or_standing_still_converges_nothing() {
    for (preset, twist_noise) in
        [("turn", EXACT), ("turn", NOISY), ("parked", EXACT), ("parked", NOISY)]
    {
        let scenario = scenario(preset, 300, twist_noise);
        for filter in BOTH {
            for settings in [stated(&scenario), Settings::default()] {
                filter.run(&scenario, &settings, |_, truth, estimate| {
                    for (point, depth) in paired(truth, estimate) {
                        assert!(matches!(
                            point.status(),
                            PointStatus::Unobservable | PointStatus::Outlier
                        ));
                        assert!(point.interval().unwrap().contains(depth));
                    }
                });
            }
        }
    }
}

#[test]
fn the_same_frame_repeated_after_a_turn_converges_nothing() {
    let scenario = scenario("turn", 60, EXACT);
    for filter in BOTH {
        let simulator = Simulator::new(&scenario).unwrap();
        let camera = simulator.camera().clone();
        let mut estimator = filter.build(&camera, &stated(&scenario));
        let turn: Vec<_> = simulator.collect();
        let mut last = turn[59].clone();
        last.measured_twist = Twist::zero();
        let repeats = (1..200).map(|number| {
            let mut repeat = last.clone();
            repeat.time_ns += number * 33_000_000;
            repeat
        });
        for truth in turn.iter().cloned().chain(repeats) {
            let estimate = estimator.step(&frame_of(&camera, &truth)).unwrap();
            assert!(estimate.points().iter().all(|point| point.status() != PointStatus::Converged));
            if let Some(motion) = estimate.motion() {
                assert!((motion.twist.angular - truth.measured_twist.angular).norm() < 1e-9);
            }
        }
    }
}

#[test]
fn straight_ahead_the_outer_point_converges_and_the_centre_is_unobservable() {
    for (twist_noise, others) in [(EXACT, 0), (EXACT, 100), (NOISY, 0), (NOISY, 100)] {
        let mut scenario = scenario("forward", 60, twist_noise);
        scenario.points.count = others;
        scenario.points.fixed =
            [0.0, 2.0, 20.0, 200.0].map(|pixels| [6.0 * pixels / 460.0, 0.0, 6.0]).into();
        for (filter, seed) in
            BOTH.into_iter().flat_map(|filter| (0..5).map(move |seed| (filter, seed)))
        {
            scenario.seed = seed;
            let last = filter.last(&scenario, &stated(&scenario));
            let (centre, (outer, depth)) = (last[0].0, last[3]);
            let case = format!("{filter:?} {twist_noise:?} {others} {seed}: {centre:?} {outer:?}");
            assert_eq!(centre.status(), PointStatus::Unobservable, "{case}");
            assert_eq!(outer.status(), PointStatus::Converged, "{case}");
            assert!((outer.depth().unwrap() / depth - 1.0).abs() < 0.1, "{case}");
        }
    }
}

#[test]
fn far_points_have_no_far_bound_and_no_negative_depth() {
    let mut scenario = scenario("sideways", 6, EXACT);
    scenario.motion = steady([0.3, 0.0, 0.0]);
    let directions: Vec<_> =
        (0..50).map(|i| [0.02 * f64::from(i) - 0.5, 0.1 * f64::from(i % 7) - 0.3, 1.0]).collect();
    scenario.points.fixed =
        directions.iter().map(|direction| direction.map(|c| 100.0 * c)).collect();
    scenario.points.at_infinity = directions;
    for (filter, near_points, frames) in
        BOTH.into_iter().flat_map(|f| [(f, 0, 4), (f, 100, 4), (f, 100, 200)])
    {
        (scenario.points.count, scenario.frames) = (near_points, frames);
        let (mut far, mut unbounded) = (0.0, 0.0);
        filter.run(&scenario, &stated(&scenario), |number, truth, estimate| {
            for (point, depth) in paired(truth, estimate) {
                let interval = point.interval().unwrap();
                assert!(point.depth().is_none_or(|z| z > 0.0 && interval.contains(z)));
                // Three steps of 1 cm show 0.14 px of a point at 100 m.
                if depth.is_infinite() || (depth > 50.0 && number < 4) {
                    assert_ne!(point.status(), PointStatus::Converged);
                    far += 1.0;
                    unbounded += f64::from(interval.far.is_infinite());
                }
            }
        });
        assert!(unbounded > 0.93 * far, "{filter:?}: {unbounded} of {far}");
    }
}

#[test]
fn near_and_far_points_converge_from_a_guess_that_is_100_times_off() {
    for twist_noise in [EXACT, [0.01, 0.002]] {
        let mut scenario = scenario("sideways", 150, twist_noise);
        let (zero, amplitude) = ([0.0; 3], [1.0, 0.0, 0.0]);
        scenario.motion = MotionProfile::Oscillating {
            linear: zero,
            angular: zero,
            linear_amplitude: amplitude,
            angular_amplitude: zero,
            frequency: 0.5,
        };
        scenario.points.fixed = vec![[0.0, 0.05, 0.5], [3.0, -5.0, 50.0]];
        for (others, guess) in [
            (0, None),
            (100, None),
            (0, Some(0.005)),
            (0, Some(0.5)),
            (0, Some(50.0)),
            (100, Some(5000.0)),
        ] {
            scenario.points.count = others;
            let mut settings = stated(&scenario);
            settings.depth_guess = guess;
            for filter in BOTH {
                for (point, depth) in &filter.last(&scenario, &settings)[..2] {
                    let case = format!("{filter:?} {twist_noise:?} {others} {guess:?}: {point:?}");
                    assert_eq!(point.status(), PointStatus::Converged, "{case}");
                    assert!((point.depth().unwrap() / depth - 1.0).abs() < 0.1, "{case}");
                }
            }
        }
    }
}

#[test]
fn a_million_steps_half_of_them_parked_keep_every_variance_positive_and_earned() {
    let mut scenario = scenario("parked", 1_000_000, [1e-9, 1e-9]);
    scenario.noise.pixel_sigma = 1e-4;
    scenario.points.count = 0;
    scenario.points.fixed =
        vec![[0.5, 0.2, 4.0], [-1.0, 0.8, 5.0], [1.2, -0.9, 6.5], [-0.4, -0.3, 8.0]];
    let swaying = |seconds: f64| seconds % 2000.0 < 1000.0;
    let motion = move |seconds: f64| {
        let speed = if swaying(seconds) { (std::f64::consts::PI * seconds).sin() } else { 0.0 };
        Twist::new([speed, 0.3 * speed, 0.0].into(), [0.0; 3].into())
    };
    let simulator = Simulator::with_motion(&scenario, motion).unwrap();
    let camera = simulator.camera().clone();
    let mut settings = stated(&scenario);
    // A low rank truncates hardest, and is quick.
    settings.rank = 2;
    let mut filters = BOTH.map(|filter| (filter.build(&camera, &settings), [0.0; 4]));
    let mut parked = 0;
    for truth in simulator {
        let frame = frame_of(&camera, &truth);
        let still = truth.true_twist.linear.norm() < 1e-12;
        parked += usize::from(still);
        for (filter, earned) in &mut filters {
            let estimate = filter.step(&frame).unwrap();
            for ((point, depth), earned) in
                paired(&truth, estimate).zip(earned).filter(|_| truth.time_ns > 1e9 as i64)
            {
                let interval = point.interval().unwrap();
                let width = interval.near.recip() - interval.far.recip();
                assert!(
                    width > 0.0 && point.status() == PointStatus::Converged,
                    "{point:?} at {}",
                    frame.time()
                );
                assert!((point.depth().unwrap() / depth - 1.0).abs() < 1e-4);
                if still {
                    assert!(width >= *earned * (1.0 - 1e-5), "{width} after {earned}");
                } else {
                    *earned = width;
                }
            }
        }
    }
    assert!(parked > 480_000);
}

#[test]
fn depths_survive_a_gap_of_two_seconds_and_a_wrong_twist() {
    let mut scenario = scenario("sideways", 150, NOISY);
    scenario.motion = steady([0.5, 0.0, 0.1]);
    for filter in BOTH {
        let simulator = Simulator::new(&scenario).unwrap();
        let camera = simulator.camera().clone();
        let mut estimator = filter.build(&camera, &stated(&scenario));
        for (number, truth) in
            simulator.enumerate().filter(|(number, _)| !(60..120).contains(number))
        {
            let mut frame = frame_of(&camera, &truth);
            if number == 40 {
                frame.set_motion(Motion::Twist(Twist::new(
                    truth.true_twist.linear,
                    [0.0, 1.5, 0.0].into(),
                )));
            }
            let estimate = estimator.step(&frame).unwrap();
            assert_eq!(estimate.time(), Time::from_nanos(truth.time_ns));
            if [42, 120, 149].contains(&number) {
                let good = |(point, depth): &(dynvis_estimator::PointEstimate, f64)| {
                    point.depth().is_some_and(|z| (z / depth - 1.0).abs() < 0.1)
                };
                assert!(
                    paired(&truth, estimate).filter(good).count() > 70,
                    "{filter:?} at {number}"
                );
            }
        }
    }
}

#[test]
fn a_point_that_moves_across_its_line_of_parallax_is_not_called_converged() {
    for climb in [0.15, 0.3, 0.6] {
        let mut object = dynvis_dynamics::MovingObject::default();
        object.points = (0..8).map(|step| [0.2 * f64::from(step), 0.8, 5.0]).collect();
        object.velocity = [0.5, -climb, 0.0];
        let mut scenario = scenario("sideways", 120, [0.02, 0.002]);
        scenario.objects = vec![object];
        let mut counts = [[0.0; 2]; 2];
        Filter::Connected.run(&scenario, &Settings::default(), |number, truth, estimate| {
            for (seen, point) in
                truth.observations.iter().zip(estimate.points()).filter(|_| number > 30)
            {
                let count = &mut counts[usize::from(seen.object.is_some())];
                *count = [
                    count[0] + f64::from(point.status() == PointStatus::Converged),
                    count[1] + 1.0,
                ];
            }
        });
        let [still, moving] = counts.map(|[converged, all]| converged / all);
        assert!(still > 0.8 && moving < 0.03, "{climb}: {still} {moving}");
    }
}
