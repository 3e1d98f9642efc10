//! Motions that reveal nothing, wrong models and bad input.

use dynvis_estimator::{
    Axis, Estimator, Frame, Motion, Needs, PointStatus, StepError, Time, TrackId,
};
use dynvis_geometry::{NormalisedPoint, Pose, Twist};
use dynvis_observers::reduced_order::{NamedModel, ReducedOrder, RotationSource, Settings};
use nalgebra::Vector3;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{World, camera, swaying};

fn observer() -> ReducedOrder {
    ReducedOrder::new(&camera(), &Settings::default()).unwrap()
}

#[test]
fn a_point_on_the_line_of_travel_or_no_known_velocity_is_unobservable() {
    for (point, linear, angular) in [
        ([0.0, 0.0, 20.0], [0.0, 0.0, 1.0], [0.0; 3]),
        ([6.0, 2.0, 20.0], [0.3, 0.1, 1.0], [0.0; 3]),
        ([1.0, 1.0, 5.0], [0.2, 0.0, 0.0], [0.0; 3]),
        ([1.0, 1.0, 5.0], [0.0; 3], [0.0, 0.0, 0.3]),
    ] {
        let mut world = World::new(&[point], |_| Twist::new(linear.into(), angular.into()));
        let mut observer = observer();
        for end in 1..=10 {
            let estimate = world.run(&mut observer, 30.0, end.into());
            assert_eq!(estimate.points()[0].status(), PointStatus::Unobservable, "{linear:?}");
        }
    }
}

#[test]
fn velocities_that_break_the_model_give_no_converged_depth() {
    let motion = |t: f64| {
        let linear = Vector3::new((1.3 * t).sin(), (0.7 * t).cos(), (3.0 * t).cos());
        Twist::new(linear, Vector3::zeros())
    };
    let (mut world, mut observer) = (World::new(&[[2.0, 1.5, 5.0]], motion), observer());
    for end in 1..=60 {
        let estimate = world.run(&mut observer, 30.0, end.into());
        assert_ne!(estimate.points()[0].status(), PointStatus::Converged);
    }
}

#[test]
fn a_component_a_twist_and_poses_give_the_same_depth() {
    let mut world = World::new(&[[2.0, 1.5, 5.0]], swaying(Axis::Z));
    let (mut observers, mut pose) =
        ([observer(), observer(), observer()], Pose::translation(1.0, 2.0, 3.0));
    world.frame_after(0.0);
    for index in 0..100 {
        let mut frame = world.frame_after(0.04);
        pose *= world.twist.exp(0.04);
        let motions = [*frame.motion(), Motion::Twist(world.twist), Motion::Pose(pose)];
        let depths = [0, 1, 2].map(|kind| {
            frame.set_motion(motions[kind]);
            observers[kind].step(&frame).unwrap().points()[0].depth()
        });
        assert_eq!(depths[0], depths[1]);
        assert!(index == 0 || (depths[0].unwrap() - depths[2].unwrap()).abs() < 1e-6);
    }
}

#[test]
fn a_refused_frame_changes_nothing() {
    let mut world = World::new(&[[2.0, 1.5, 5.0]], swaying(Axis::Z));
    let mut observer = observer();
    world.run(&mut observer, 30.0, 1.0);
    let mut untouched = observer.clone();
    world.axis = Axis::X;
    let missing = Err(StepError::MissingMotion(Needs::VelocityComponent));
    assert_eq!(observer.step(&world.frame_after(0.01)), missing);
    assert_eq!(observer.step(&Frame::new(Time::from_nanos(i64::MAX))), missing);
    world.axis = Axis::Z;
    let good = world.frame_after(0.01);
    let mut bad = good.clone();
    bad.push(TrackId(9), NormalisedPoint::new(f64::NAN, 0.0));
    assert_eq!(observer.step(&bad), Err(StepError::InvalidPoint(TrackId(9))));
    assert_eq!(observer.step(&good), untouched.step(&good));
}

#[test]
fn wild_input_leaves_depths_in_their_bounds_and_the_motion_finite() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let sources =
        [RotationSource::Auto, RotationSource::Homography, RotationSource::VirtualParallax];
    for (rotation, points) in sources.into_iter().flat_map(|source| [(source, 4), (source, 9)]) {
        let mut settings = Settings::default();
        settings.rotation = rotation;
        let model = |_, velocity: f64, _| velocity.sqrt();
        let mut observer = ReducedOrder::with_model(&camera(), &settings, model).unwrap();
        let mut nanos = 0;
        for _ in 0..3000 {
            nanos += 10_i64.pow(random.random_range(0..14));
            let mut wild =
                || random.random_range(-1.0..1.0) * 10_f64.powi(random.random_range(-6..6));
            let mut frame = Frame::new(Time::from_nanos(nanos));
            frame.set_motion(Motion::Twist(Twist::from_vector(&[(); 6].map(|()| wild()).into())));
            (0..points)
                .for_each(|id| frame.push(TrackId(id), NormalisedPoint::new(wild(), wild())));
            let estimate = observer.step(&frame).unwrap();
            assert!(estimate.motion().unwrap().twist.is_finite());
            for point in estimate.points() {
                assert!(point.depth().is_none_or(|depth| (0.1..=1000.0).contains(&depth)));
                assert_ne!(point.status(), PointStatus::Converged);
            }
        }
    }
}

#[test]
fn the_shared_form_recovers_from_absurd_motion_and_gaps() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let points: Vec<_> =
        (0..12).map(f64::from).map(|i| [3.0 * i.cos(), 2.0 * i.sin(), 5.0 + 0.3 * i]).collect();
    for case in 0..20 {
        let (mut observer, mut world) = (observer(), World::new(&points, swaying(Axis::Z)));
        world.run(&mut observer, 30.0, 1.0);
        for _ in 0..5 {
            world.seconds += if random.random_bool(0.2) { 1e4 } else { 0.0 };
            let mut frame = world.frame_after(0.03);
            let wild = [(); 6].map(|()| {
                random.random_range(-1.0..1.0) * 10_f64.powi(random.random_range(-3..30))
            });
            frame.set_motion(Motion::Twist(Twist::from_vector(&wild.into())));
            assert!(observer.step(&frame).unwrap().motion().unwrap().twist.is_finite());
        }
        let estimate = world.run(&mut observer, 30.0, world.seconds + 20.0);
        assert!(world.error(&estimate).abs() < 0.05, "case {case}: {:?}", estimate.points()[0]);
    }
}

#[test]
fn a_bad_setting_is_named() {
    let key = |spoil: fn(&mut Settings)| {
        let mut settings = Settings::default();
        spoil(&mut settings);
        ReducedOrder::new(&camera(), &settings).unwrap_err().key()
    };
    assert_eq!(key(|s| s.gain = f64::NAN), "gain");
    assert_eq!(key(|s| s.depth_bounds = [5.0, 1.0]), "depth_bounds");
    assert_eq!(key(|s| s.depth_guess = Some(1e4)), "depth_guess");
    assert_eq!(key(|s| s.plane_normal = [0.0; 3]), "plane_normal");
    assert_eq!(key(|s| s.model = NamedModel::Linear { rate: f64::INFINITY, slope: 0.0 }), "model");
}
