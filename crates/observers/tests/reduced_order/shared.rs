//! Velocities shared between points, on motions that fit no model and sensors that fail.

use dynvis_estimator::{Axis, Estimator, MotionStatus, PointStatus};
use dynvis_geometry::Twist;
use dynvis_observers::reduced_order::{
    NamedModel, ReducedOrder, RotationSource, Settings, Velocities,
};
use nalgebra::Vector3;

use crate::crowd::Crowd;
use crate::support::{World, camera, swaying};

#[test]
fn it_finds_depths_and_velocities_where_each_point_alone_cannot() {
    let mut crowd = Crowd::default();
    let last = crowd.converges("shared").pop().unwrap();
    let motion = last.estimate.motion().unwrap();
    assert_eq!(motion.status, MotionStatus::Metric);
    assert!((motion.twist - last.twist).linear.norm() < 0.1, "{motion:?}");
    crowd.settings.velocities = Velocities::PerPoint;
    assert!(crowd.run().pop().unwrap().median_error() > 5.0 * last.median_error());
}

#[test]
fn any_axis_may_be_the_known_one_and_the_other_two_are_never_read() {
    let faults: [fn(f64) -> [f64; 6]; 3] = [
        |t| [0.0, 9.0, -t, 0.0, 0.0, 0.0],
        |t| [9.0, 0.0, -t, 0.0, 0.0, 0.0],
        |t| [9.0, -t, 0.0, 0.0, 0.0, 0.0],
    ];
    for (axis, fault) in [Axis::X, Axis::Y, Axis::Z].into_iter().zip(faults) {
        let mut crowd =
            Crowd { motion: |_| [0.6, -0.5, 0.4, -0.05, -0.08, 0.0], ..Crowd::default() };
        crowd.settings.axis = axis;
        let (honest, spoilt) =
            (crowd.converges(&format!("{axis:?}")), Crowd { fault, ..crowd }.run());
        assert!(honest.iter().zip(&spoilt).all(|(a, b)| a.estimate == b.estimate), "{axis:?}");
    }
}

#[test]
fn one_set_of_gains_serves_slow_and_fast_near_and_far() {
    let crowd = Crowd::default;
    Crowd { motion: |_| [0.1, 0.0, -1.0, 0.0, 0.0, 0.0], ..crowd() }.converges("backwards");
    let motion = |t: f64| [3.0 * t.sin(), 1.0, 20.0, 0.0, 0.03, 0.0];
    Crowd { motion, depths: [100.0, 300.0], ..crowd() }.converges("far");
    let (motion, noise) =
        (|t: f64| [0.03 * t.sin(), 0.02, 0.03, 0.0, 0.03, 0.0], [0.3, 0.002, 0.005]);
    Crowd { motion, noise, depths: [0.2, 0.4], seconds: 12.0, ..crowd() }.converges("near");
    // A fifth of a pixel a frame, which is less than the noise.
    let motion = |_| [0.05, 0.02, 0.05, 0.0, 0.0, 0.0];
    Crowd { motion, noise, seconds: 40.0, ..crowd() }.converges("slow");
}

#[test]
fn a_swerve_a_false_speed_or_a_false_rate_is_not_blamed_on_the_depths() {
    let crowd = Crowd::default;
    let swerve = |t| [if t < 4.0 { 0.0 } else { 2.0 }, 0.0, 1.0, 0.0, 0.0, 0.0];
    let speed = |t| [0.0, 0.0, if (4.0..4.02).contains(&t) { 8.0 } else { 0.0 }, 0.0, 0.0, 0.0];
    let rate = |t| [0.0, 0.0, 0.0, 0.0, if (4.0..4.5).contains(&t) { 0.5 } else { 0.0 }, 0.0];
    for (name, crowd) in [
        ("swerve", Crowd { motion: swerve, ..crowd() }),
        ("speed", Crowd { fault: speed, ..crowd() }),
        ("rate", Crowd { fault: rate, ..crowd() }),
    ] {
        let worst =
            crowd.converges(name)[120..].iter().map(|shot| shot.median_error()).fold(0.0, f64::max);
        assert!(worst < 0.05, "{name}: {worst}");
    }
}

#[test]
fn a_scale_learnt_from_a_parked_speedometers_bias_is_let_go() {
    let motion = |t| if t < 10.0 { [0.0; 6] } else { [-0.5, 0.2, 0.5, 0.0, 0.1, 0.0] };
    let (fault, noise) = (|_| [0.0, 0.0, 0.005, 0.0, 0.0, 0.0], [0.3, 0.001, 0.005]);
    let shots =
        Crowd { motion, fault, noise, seconds: 15.0, ..Crowd::default() }.converges("parked");
    assert!(shots[..300].iter().all(|shot| shot.with_status(PointStatus::Converged).count() == 0));
}

#[test]
fn a_long_stop_with_a_noisy_speedometer_keeps_the_scale() {
    let motion = |t| if t < 4.0 { [-0.5, 0.2, 0.7, 0.0, 0.1, 0.0] } else { [0.0; 6] };
    Crowd { motion, seconds: 40.0, ..Crowd::default() }.converges("stopped");
}

#[test]
fn with_no_velocity_along_the_known_axis_nothing_converges() {
    let motions: [fn(f64) -> [f64; 6]; 2] =
        [|_| [1.0, 0.0, 0.0, 0.0, -0.1, 0.0], |_| [0.0, 0.0, 0.0, 0.1, 0.3, 0.0]];
    for motion in motions {
        let shots = Crowd { motion, ..Crowd::default() }.run();
        assert!(
            shots
                .iter()
                .all(|shot| shot.estimate.motion().unwrap().status == MotionStatus::Starting)
        );
        assert_eq!(
            shots.last().unwrap().with_status(PointStatus::Unobservable).count(),
            Crowd::POINTS
        );
    }
}

#[test]
fn a_point_on_the_line_of_travel_is_unobservable_among_others_that_converge() {
    let ring = (0..8).map(f64::from).map(|i| [4.0 * i.cos(), 3.0 * i.sin(), 10.0 + i]);
    let points: Vec<_> = [[0.0, 0.0, 12.0]].into_iter().chain(ring).collect();
    let mut world = World::new(&points, |_| Twist::new(Vector3::z(), Vector3::zeros()));
    let estimate =
        world.run(&mut ReducedOrder::new(&camera(), &Settings::default()).unwrap(), 30.0, 6.0);
    assert_eq!(estimate.points()[0].status(), PointStatus::Unobservable);
    for (point, truth) in estimate.points().iter().zip(&world.points).skip(1) {
        assert_eq!(point.status(), PointStatus::Converged, "{truth}");
        assert!((point.depth().unwrap() / truth.z - 1.0).abs() < 2e-3, "{point:?}, {truth}");
    }
}

#[test]
fn false_sightings_are_called_outliers_with_or_without_a_gyro() {
    for rotation in [RotationSource::Auto, RotationSource::VirtualParallax] {
        let mut crowd = Crowd { false_share: 0.1, ..Crowd::default() };
        crowd.settings.rotation = rotation;
        let shots = crowd.converges(&format!("{rotation:?}"));
        let outliers = || shots.iter().flat_map(|shot| shot.with_status(PointStatus::Outlier));
        let (caught, all) = (outliers().filter(|point| point.1).count(), outliers().count());
        // A step spans two or three frames here, and judges only the sightings at its end.
        assert!(caught > shots.len() && 10 * caught > 8 * all, "{caught} of {all}");
    }
}

#[test]
fn the_model_carries_the_velocities_while_nothing_is_seen() {
    let motion = |t: f64| Twist::new(Vector3::new((-0.3 * t).exp(), 0.0, 0.5), Vector3::zeros());
    let points: Vec<_> =
        (0..9).map(f64::from).map(|i| [4.0 * i.cos(), 3.0 * i.sin(), 8.0 + i]).collect();
    let mut settings = Settings::default();
    settings.model = NamedModel::Linear { rate: -0.3, slope: 0.0 };
    let (mut world, mut observer) =
        (World::new(&points, motion), ReducedOrder::new(&camera(), &settings).unwrap());
    world.run(&mut observer, 30.0, 3.0);
    world.points.clear();
    let found = world.run(&mut observer, 30.0, 6.0).motion().unwrap().twist;
    assert!((found.linear.x / world.twist.linear.x - 1.0).abs() < 0.02, "{found:?}");
}

#[test]
fn by_default_five_points_share_unless_a_gain_is_set() {
    let is_shared = |count: u32, change: fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        let mut observer = ReducedOrder::new(&camera(), &settings).unwrap();
        let points: Vec<_> = (0..count).map(|i| [f64::from(i), 1.0, 9.0]).collect();
        let mut world = World::new(&points, swaying(Axis::Z));
        world.run(&mut observer, 30.0, 0.1);
        world.points.truncate(1);
        world.run(&mut observer, 30.0, 0.2);
        observer.step(&world.frame_after(0.1)).unwrap();
        observer.is_shared()
    };
    assert!(is_shared(5, |_| ()) && !is_shared(4, |_| ()));
    assert!(!is_shared(5, |settings| settings.gain = 2.0));
    assert!(!is_shared(5, |settings| settings.velocities = Velocities::PerPoint));
    assert!(is_shared(1, |settings| settings.velocities = Velocities::Shared));
}
