//! `Connected` with no measured velocity.

use dynvis_dynamics::{Scenario, SimulatedFrame, Simulator};
use dynvis_estimator::KnownDistance;
use dynvis_estimator::{Estimate, Frame, Motion, MotionStatus, PointStatus, StepError};
use dynvis_filters::Settings;
use dynvis_geometry::Twist;

use crate::support::{EXACT, Filter, frame_of, paired, scenario, steady};

/// Runs with the motion input that `input` picks; it may also spoil the truth's sightings.
fn run_with(
    scenario: &Scenario,
    settings: &Settings,
    input: impl Fn(usize, &mut SimulatedFrame) -> Motion,
) -> Vec<(SimulatedFrame, Estimate)> {
    let simulator = Simulator::new(scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut filter = Filter::Connected.build(&camera, settings);
    let step = |(number, mut truth)| {
        let motion = input(number, &mut truth);
        let mut frame = frame_of(&camera, &truth);
        frame.set_motion(motion);
        let estimate = filter.step(&frame).unwrap().clone();
        (truth, estimate)
    };
    simulator.enumerate().map(step).collect()
}

fn run(scenario: &Scenario) -> Vec<(SimulatedFrame, Estimate)> {
    run_with(scenario, &Settings::default(), |_, _| Motion::Unknown)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn status((_, estimate): &(SimulatedFrame, Estimate)) -> MotionStatus {
    estimate.motion().unwrap().status
}

/// In degrees; 180 for no heading.
fn heading_error((truth, estimate): &(SimulatedFrame, Estimate)) -> f64 {
    let linear = estimate.motion().unwrap().twist.linear;
    if linear.norm() > 0.0 { linear.angle(&truth.true_twist.linear).to_degrees() } else { 180.0 }
}

/// In degrees a frame.
fn turn_error((truth, estimate): &(SimulatedFrame, Estimate)) -> f64 {
    ((estimate.motion().unwrap().twist - truth.true_twist).angular.norm() * truth.interval)
        .to_degrees()
}

fn depth_scale((truth, estimate): &(SimulatedFrame, Estimate)) -> f64 {
    median(paired(truth, estimate).filter_map(|(point, depth)| Some(point.depth()? / depth)))
}

fn seeded(scenario: &Scenario, seeds: u64) -> impl Iterator<Item = Scenario> {
    (0..seeds).map(|seed| {
        let mut scenario = scenario.clone();
        scenario.seed = seed;
        scenario
    })
}

#[test]
fn structure_motion_and_path_share_one_scale() {
    for preset in ["sideways", "forward", "orbit", "handheld", "drive"] {
        let mut scenario = scenario(preset, 200, EXACT);
        scenario.tracks.turnover = 0.01;
        for scenario in seeded(&scenario, 4) {
            let frames = run(&scenario);
            let (last, case) = (&frames[199], format!("{preset} {}", scenario.seed));
            assert_eq!(status(last), MotionStatus::UpToScale, "{case}");
            assert!(median(frames[100..].iter().map(heading_error)) < 8.0, "{case}");
            assert!(median(frames[100..].iter().map(turn_error)) < 0.03, "{case}");
            let scale = depth_scale(last);
            assert!((depth_scale(&frames[100]) / scale - 1.0).abs() < 0.05, "{case}");
            let covered = paired(&last.0, &last.1)
                .filter(|(point, depth)| point.interval().unwrap().contains(depth * scale));
            assert!(covered.count() > 85, "{case}");
            let position = last.1.motion().unwrap().world_from_camera.translation.vector / scale;
            let length: f64 = frames
                .iter()
                .map(|(truth, _)| truth.true_twist.linear.norm() * truth.interval)
                .sum();
            assert!(
                (position - last.0.world_from_camera.translation.vector).norm() < 0.05 * length,
                "{case}"
            );
        }
    }
}

#[test]
fn the_scale_outlasts_a_hand_that_nearly_stops() {
    let mut scenario = scenario("handheld", 800, EXACT);
    (scenario.tracks.turnover, scenario.noise.outliers, scenario.points.count) = (0.05, 0.02, 500);
    let frames = run(&scenario);
    let drift = depth_scale(&frames[799]) / depth_scale(&frames[100]) - 1.0;
    assert!(drift.abs() < 0.05, "{drift}");
}

#[test]
fn turning_on_the_spot_and_a_repeated_frame_are_rotation_only() {
    let scenario = scenario("turn", 300, EXACT);
    let frozen = Simulator::new(&scenario).unwrap().nth(199).unwrap().observations;
    let frames = run_with(&scenario, &Settings::default(), |number, truth| {
        if number >= 200 {
            (truth.observations, truth.true_twist) = (frozen.clone(), Twist::zero());
        }
        Motion::Unknown
    });
    for frame in &frames[10..] {
        assert_eq!(status(frame), MotionStatus::RotationOnly);
        assert!(turn_error(frame) < 0.06);
        assert!(frame.1.points().iter().all(|point| point.status() == PointStatus::Unobservable));
    }
}

#[test]
fn a_camera_that_stops_is_rotation_only_and_keeps_its_scale() {
    for scenario in seeded(&scenario("stop-and-go", 230, EXACT), 4) {
        let frames = run(&scenario);
        let statuses = [50, 110, 150, 229].map(|number| status(&frames[number]));
        assert_eq!(
            statuses[1..],
            [MotionStatus::RotationOnly, MotionStatus::UpToScale, MotionStatus::RotationOnly]
        );
        assert!((depth_scale(&frames[229]) / depth_scale(&frames[110]) - 1.0).abs() < 0.03);
    }
}

#[test]
fn a_plane_gives_the_right_motion_or_admits_the_doubt() {
    for linear in [[1.0, 0.0, 0.0], [0.7, 0.2, 0.7]] {
        let mut scenario = scenario("sideways", 90, EXACT);
        scenario.motion = steady(linear);
        scenario.points.count = 0;
        let on_plane =
            |i: i32| [0.5 * f64::from(i % 20) - 3.5, 0.9 * f64::from(i / 20) - 2.25, 6.0];
        scenario.points.fixed = (0..120).map(on_plane).collect();
        for scenario in seeded(&scenario, 6) {
            let frames = run(&scenario);
            for frame in frames.iter().filter(|frame| status(frame) == MotionStatus::UpToScale) {
                // The wrong one of a plane's two motions is at least 45° off here.
                assert!(
                    heading_error(frame) < 25.0,
                    "{linear:?} {} at {}: {}",
                    scenario.seed,
                    frame.1.time(),
                    heading_error(frame)
                );
            }
            assert!(matches!(
                status(&frames[89]),
                MotionStatus::UpToScale | MotionStatus::Starting
            ));
        }
    }
}

#[test]
fn small_exact_steps_and_a_long_lens_get_the_right_heading() {
    let mut exact = scenario("sideways", 40, EXACT);
    exact.noise.pixel_sigma = 0.0;
    let mut long_lens = scenario("sideways", 90, EXACT);
    long_lens.camera.focal = [11_000.0; 2];
    long_lens.points.depth = [0.97, 1.03];
    for sign in [1.0, -1.0] {
        exact.motion = steady([0.9 * sign, 0.0, 0.0]);
        long_lens.motion =
            dynvis_dynamics::MotionProfile::Orbit { radius: 1.0, turn_rate: 0.15 * sign };
        for scenario in [&exact, &long_lens] {
            let frames = run(scenario);
            let last = frames.last().unwrap();
            assert!(
                heading_error(last) < 3.0,
                "{sign} {:?}: {}",
                scenario.camera.focal,
                heading_error(last)
            );
        }
    }
}

#[test]
fn a_second_without_features_is_lost_and_then_starts_again() {
    let frames =
        run_with(&scenario("sideways", 180, EXACT), &Settings::default(), |number, truth| {
            if (60..90).contains(&number) {
                truth.observations.clear();
            }
            Motion::Unknown
        });
    assert_eq!(status(&frames[59]), MotionStatus::UpToScale);
    assert!(frames[60..90].iter().all(|frame| status(frame) == MotionStatus::Lost));
    assert_eq!(status(&frames[91]), MotionStatus::Starting);
    assert_eq!(status(&frames[179]), MotionStatus::UpToScale);
    assert!(median(frames[150..].iter().map(heading_error)) < 4.0);
    assert!((depth_scale(&frames[179]) / depth_scale(&frames[59]) - 1.0).abs() < 0.15);
}

#[test]
fn thirty_per_cent_of_outliers_at_most_double_the_error() {
    let mut ratios = Vec::new();
    for preset in ["sideways", "forward", "handheld"] {
        let [clean, spoilt] = [0.0, 0.3].map(|outliers| {
            let mut scenario = scenario(preset, 150, EXACT);
            scenario.noise.outliers = outliers;
            let frames: Vec<_> =
                seeded(&scenario, 6).flat_map(|scenario| run(&scenario).split_off(60)).collect();
            [median(frames.iter().map(heading_error)), median(frames.iter().map(turn_error))]
        });
        println!("{preset}: heading and rotation error {clean:.3?}, with outliers {spoilt:.3?}");
        ratios.extend([spoilt[0] / clean[0], spoilt[1] / clean[1]]);
    }
    assert!(ratios.iter().all(|&ratio| ratio <= 2.0), "{ratios:?}");
}

#[test]
fn a_rotation_rate_alone_steadies_the_heading() {
    let mut scenario = scenario("handheld", 150, [0.0, 0.002]);
    scenario.points.count = 15;
    let mut settings = Settings::default();
    settings.angular_sigma = Some(0.002);
    let [alone, aided] = [false, true].map(|gyro| {
        let input = |_, truth: &mut SimulatedFrame| {
            if gyro {
                Motion::AngularVelocity(truth.measured_twist.angular)
            } else {
                Motion::Unknown
            }
        };
        let frames: Vec<_> = seeded(&scenario, 6)
            .flat_map(|scenario| run_with(&scenario, &settings, input).split_off(60))
            .collect();
        median(frames.iter().map(heading_error))
    });
    assert!(aided < 0.8 * alone, "{aided} against {alone}");
}

#[test]
fn a_gyros_bias_is_learnt() {
    for preset in ["parked", "sideways", "handheld"] {
        let mut scenario = scenario(preset, 150, [0.0, 0.005]);
        scenario.noise.angular_bias = [0.02, 0.08, -0.05];
        let frames = run_with(&scenario, &Settings::default(), |_, truth| {
            Motion::AngularVelocity(truth.measured_twist.angular)
        });
        let error = |(truth, estimate): &(SimulatedFrame, Estimate)| {
            (estimate.motion().unwrap().twist - truth.true_twist).angular
        };
        let mean = frames[100..].iter().map(error).sum::<nalgebra::Vector3<f64>>() / 50.0;
        assert!(mean.norm() < 0.003, "{preset}: {mean}");
    }
}

#[test]
fn a_known_distance_makes_it_metric_and_outlasts_its_tracks() {
    let mut scenario = scenario("sideways", 300, EXACT);
    scenario.points.fixed = vec![[0.0, -1.0, 5.0], [1.5, 1.0, 5.0]];
    let mut settings = Settings::default();
    settings.known_distance = Some(KnownDistance::new([0, 1].map(dynvis_estimator::TrackId), 2.5));
    for scenario in seeded(&scenario, 4) {
        let frames = run_with(&scenario, &settings, |_, _| Motion::Unknown);
        assert!(frames[299].0.observations.iter().all(|seen| seen.id > 1));
        for frame in [&frames[90], &frames[299]] {
            assert_eq!(status(frame), MotionStatus::Metric);
            assert!((depth_scale(frame) - 1.0).abs() < 0.03, "{}", depth_scale(frame));
            let error =
                frame.0.world_from_camera.inv_mul(&frame.1.motion().unwrap().world_from_camera);
            assert!(error.translation.vector.norm() < 0.3);
        }
    }
}

#[test]
fn the_velocity_sensor_may_fall_silent_and_return() {
    let frames =
        run_with(&scenario("orbit", 200, [0.05, 0.02]), &Settings::default(), |number, truth| {
            if (60..140).contains(&number) {
                Motion::Unknown
            } else {
                Motion::Twist(truth.measured_twist)
            }
        });
    for frame in [59, 61, 139, 199].map(|number| &frames[number]) {
        assert_eq!(status(frame), MotionStatus::Metric);
        assert!((depth_scale(frame) - 1.0).abs() < 0.04);
        let error = frame.0.world_from_camera.inv_mul(&frame.1.motion().unwrap().world_from_camera);
        assert!(error.translation.vector.norm() < 0.3);
    }
}

#[test]
fn a_refused_frame_changes_nothing_at_any_stage() {
    let simulator = Simulator::new(&scenario("sideways", 60, EXACT)).unwrap();
    let camera = simulator.camera().clone();
    let [mut calm, mut bothered] =
        [(); 2].map(|()| Filter::Connected.build(&camera, &Settings::default()));
    for truth in simulator {
        let mut frame = frame_of(&camera, &truth);
        for motion in [*frame.motion(), Motion::Unknown] {
            frame.set_motion(motion);
            let (mut bad, seen): (Frame, _) = (frame.clone(), frame.observations()[0]);
            bad.push(seen.id, seen.point);
            assert_eq!(bothered.step(&bad), Err(StepError::DuplicateId(seen.id)));
        }
        assert_eq!(bothered.step(&frame), calm.step(&frame));
    }
}
