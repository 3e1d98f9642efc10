//! What the filters take, and what they refuse.

use dynvis_dynamics::Simulator;
use dynvis_estimator::{Frame, Motion, MotionStatus, Needs, PointStatus, StepError, Time, TrackId};
use dynvis_filters::{Connected, Independent, Settings};
use dynvis_geometry::{NormalisedPoint, Pose, Twist};

use crate::support::{BOTH, EXACT, Filter, NOISY, frame_of, paired, scenario, stated};

#[test]
fn a_refused_frame_leaves_the_filter_as_it_was() {
    let scenario = scenario("handheld", 30, NOISY);
    for filter in BOTH {
        let simulator = Simulator::new(&scenario).unwrap();
        let camera = simulator.camera().clone();
        let [mut calm, mut bothered] = [(); 2].map(|()| filter.build(&camera, &stated(&scenario)));
        for (number, truth) in simulator.enumerate() {
            let frame = frame_of(&camera, &truth);
            let mut refuse = |spoil: &dyn Fn(&mut Frame), error| {
                let mut bad = frame.clone();
                spoil(&mut bad);
                assert_eq!(bothered.step(&bad), Err(error));
            };
            let (id, known) = (TrackId(9999), frame.observations()[0]);
            for bad in [f64::NAN, f64::INFINITY, -1e300] {
                refuse(
                    &|f| f.push(id, NormalisedPoint::new(0.0, bad)),
                    StepError::InvalidPoint(id),
                );
                let twist = Twist::new([0.0; 3].into(), [0.0, bad, 0.0].into());
                refuse(&|f| f.set_motion(Motion::Twist(twist)), StepError::InvalidMotion);
            }
            refuse(&|f| f.push(known.id, known.point), StepError::DuplicateId(known.id));
            if number > 0 && filter == Filter::Independent {
                refuse(&|f| f.set_motion(Motion::Unknown), StepError::MissingMotion(Needs::Twist));
            }
            assert_eq!(bothered.step(&frame), calm.step(&frame));
            assert!(matches!(bothered.step(&frame), Err(StepError::TimeNotIncreasing { .. })));
        }
    }
}

#[test]
fn bad_settings_are_refused_by_name() {
    let camera = Simulator::new(&scenario("parked", 1, EXACT)).unwrap().camera().clone();
    let refused = |spoil: fn(&mut Settings)| {
        let mut settings = Settings::default();
        spoil(&mut settings);
        assert!(Independent::new(&camera, &settings).is_err());
        Connected::new(&camera, &settings).unwrap_err().key()
    };
    assert_eq!(refused(|s| s.pixel_sigma = Some(f64::NAN)), "pixel_sigma");
    assert_eq!(refused(|s| s.linear_sigma = Some(-1.0)), "linear_sigma");
    assert_eq!(refused(|s| s.depth_guess = Some(0.0)), "depth_guess");
    assert_eq!(refused(|s| s.rank = usize::MAX), "rank");
}

#[test]
fn poses_serve_as_the_twist_and_set_the_world() {
    let scenario = scenario("orbit", 60, EXACT);
    let simulator = Simulator::new(&scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut filter = Filter::Connected.build(&camera, &stated(&scenario));
    let map_from_world = Pose::new([10.0, -3.0, 2.0].into(), [0.4, 2.0, -1.0].into());
    for (number, truth) in simulator.enumerate() {
        let (mut frame, pose) =
            (frame_of(&camera, &truth), map_from_world * truth.world_from_camera);
        frame.set_motion(Motion::Pose(pose));
        let estimate = filter.step(&frame).unwrap();
        let motion = estimate.motion().unwrap();
        assert_eq!(motion.world_from_camera, pose);
        assert_eq!(
            motion.status,
            if number == 0 { MotionStatus::Starting } else { MotionStatus::Metric }
        );
        if number == 59 {
            let close = paired(&truth, estimate).filter(|(point, depth)| {
                point.depth().is_some_and(|z| (z / depth - 1.0).abs() < 0.02)
            });
            assert!(close.count() > 80);
        }
    }
}

#[test]
fn points_are_known_when_they_return_after_empty_frames() {
    let mut scenario = scenario("sideways", 76, NOISY);
    scenario.tracks.dropout = 0.02;
    for filter in BOTH {
        let simulator = Simulator::new(&scenario).unwrap();
        let camera = simulator.camera().clone();
        let mut estimator = filter.build(&camera, &stated(&scenario));
        for (number, mut truth) in simulator.enumerate() {
            if (60..75).contains(&number) {
                truth.observations.clear();
            }
            let estimate = estimator.step(&frame_of(&camera, &truth)).unwrap();
            let converged = paired(&truth, estimate)
                .filter(|(point, _)| point.status() == PointStatus::Converged);
            assert!(number < 75 || converged.count() > 70, "{filter:?}");
        }
    }
}

#[test]
fn wild_but_finite_input_never_gives_nan_and_is_recovered_from() {
    let scenario = scenario("sideways", 400, NOISY);
    for (filter, seed) in
        BOTH.into_iter().flat_map(|filter| (1..20_u64).map(move |seed| (filter, seed)))
    {
        let mut state = seed;
        let mut wild = |largest: f64| {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            let unit = (state >> 11) as f64 / (1_u64 << 53) as f64;
            largest.powf(2.0 * unit - 1.0) * if state & 1024 == 0 { 1.0 } else { -1.0 }
        };
        let simulator = Simulator::new(&scenario).unwrap();
        let camera = simulator.camera().clone();
        let mut estimator = filter.build(&camera, &stated(&scenario));
        for (number, truth) in simulator.enumerate() {
            let mut frame = frame_of(&camera, &truth);
            if (20..25).contains(&number) {
                frame.reset(Time::from_nanos(truth.time_ns));
                let largest = 10_f64.powi(seed as i32);
                frame.set_motion(Motion::Twist(Twist::from_vector(
                    &[(); 6].map(|()| wild(largest)).into(),
                )));
                for seen in &truth.observations {
                    frame.push(TrackId(seen.id), NormalisedPoint::new(wild(1e5), wild(1e5)));
                }
            }
            let estimate = estimator.step(&frame).unwrap();
            for point in estimate.points() {
                let is_whole = point.point().is_finite() && point.interval().is_some();
                assert!(is_whole, "{filter:?} {seed} {number}: {point:?}");
            }
            assert!(estimate.motion().is_none_or(|motion| motion.twist.is_finite()));
            if number == 399 {
                let close = paired(&truth, estimate).filter(|(point, depth)| {
                    point.depth().is_some_and(|z| (z / depth - 1.0).abs() < 0.1)
                });
                assert!(close.count() > 70, "{filter:?} {seed}");
            }
        }
    }
}

#[test]
fn the_first_pose_after_tracks_alone_claims_no_metric_twist() {
    let scenario = scenario("sideways", 63, NOISY);
    let simulator = Simulator::new(&scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut filter = Filter::Connected.build(&camera, &stated(&scenario));
    let motions = simulator.enumerate().map(|(number, truth)| {
        let mut frame = frame_of(&camera, &truth);
        frame.set_motion(if number < 60 {
            Motion::Unknown
        } else {
            Motion::Pose(truth.world_from_camera)
        });
        *filter.step(&frame).unwrap().motion().unwrap()
    });
    let motions: Vec<_> = motions.skip(59).collect();
    let statuses = [MotionStatus::UpToScale, MotionStatus::Starting, MotionStatus::Metric];
    assert!(motions.iter().map(|motion| motion.status).take(3).eq(statuses));
    assert!((motions[2].twist.linear.norm() - 1.0).abs() < 0.05);
}
