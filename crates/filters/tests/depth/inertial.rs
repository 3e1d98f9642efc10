//! `Connected` with an IMU or a speed: what it finds, and how sure it says it is.

use std::collections::HashMap;

use dynvis_dynamics::{MotionProfile, MotionStage, Scenario, Simulator};
use dynvis_estimator::{
    Axis, Estimate, Estimator, Motion, MotionStatus, PointStatus, VelocityComponent,
};
use dynvis_filters::{Connected, Settings};
use nalgebra::{Matrix3, Vector3};

use crate::support::{
    WALK, frame_of, inertial, is_metric, paired, run_on_sensors, scale_error, stated_imu, steady,
};

/// Speeds up, swerves, and settles at `last` after four seconds.
pub fn settling_at(last: [f64; 3]) -> MotionProfile {
    let stages = [[0.0; 3], [2.0, 0.0, 0.0], [1.0, 0.5, 0.0], last]
        .map(|to| MotionStage::new(1.0, to, [0.0; 3]));
    MotionProfile::Stages { linear: [0.0; 3], angular: [0.0; 3], stages: stages.into() }
}

/// With the mounting 3° and the clock 30 ms off.
fn assert_consistent(name: &str, mut scenario: Scenario) {
    let imu = scenario.imu.as_mut().unwrap();
    let mounting = Vector3::new(1.0, -1.0, 1.0).normalize() * 3_f64.to_radians();
    (imu.mounting_error, imu.time_shift) = (mounting.into(), 0.03);
    let true_mount = imu.true_imu_from_camera().rotation;
    let (settings, end) = (stated_imu(&scenario), (scenario.frames - 1) as f64 / scenario.rate);
    let [
        mut covered,
        mut sightings,
        mut frames,
        mut velocity,
        mut attitude,
        mut degrees,
        mut shift,
    ] = [0.0_f64; 7];
    let nees = |error: Vector3<f64>, covariance: Matrix3<f64>| {
        error.dot(&covariance.cholesky().unwrap().solve(&error)) / 3.0
    };
    for seed in 0..100 {
        scenario.seed = seed;
        let mut ages = HashMap::<_, u32>::new();
        run_on_sensors(
            &scenario,
            &settings,
            |_, _| {},
            |seconds, truth, estimate| {
                for (point, depth) in paired(truth, estimate) {
                    let age = ages.entry(point.id()).or_default();
                    *age += 1;
                    if *age >= 5 && is_metric(estimate) {
                        covered += f64::from(point.interval().unwrap().contains(depth));
                        sightings += 1.0;
                    }
                }
                if is_metric(estimate) {
                    let (navigation, pose) = (
                        estimate.navigation().unwrap(),
                        estimate.motion().unwrap().world_from_camera,
                    );
                    let turn =
                        (truth.world_from_camera.rotation * pose.rotation.inverse()).scaled_axis();
                    velocity += nees(
                        navigation.velocity - truth.instant_twist.linear,
                        navigation.velocity_covariance,
                    );
                    attitude +=
                        nees(turn, navigation.pose_covariance.fixed_view::<3, 3>(3, 3).into());
                    frames += 1.0;
                }
                if seconds == end {
                    let learnt = estimate.inertial().unwrap();
                    assert!(is_metric(estimate), "{name} {seed}");
                    degrees = degrees
                        .max(learnt.imu_from_camera.rotation.angle_to(&true_mount).to_degrees());
                    shift = shift.max((learnt.time_shift.value - 0.03).abs());
                    for (found, truth) in [
                        (learnt.gravity, truth.gravity),
                        (learnt.gyro_bias, truth.gyro_bias),
                        (learnt.accel_bias, truth.accel_bias),
                    ] {
                        assert!(
                            (found.value - truth).component_div(&found.sigma).amax() < 5.0,
                            "{name} {seed}: {found:?}, not {truth}"
                        );
                    }
                }
            },
        );
    }
    let (coverage, velocity, attitude) =
        (covered / sightings, velocity / frames, attitude / frames);
    println!(
        "{name}: coverage {coverage:.3}, NEES {velocity:.2} and {attitude:.2}, worst {degrees:.2}° and {:.2} ms",
        1e3 * shift
    );
    assert!((0.92..=0.98).contains(&coverage));
    assert!((0.7..=1.4).contains(&velocity) && (0.7..=1.4).contains(&attitude));
    assert!(degrees < 0.3 && shift < 0.002);
}

#[test]
fn honest_in_the_hand() {
    assert_consistent(
        "hand",
        inertial(MotionProfile::Handheld { linear: [0.0; 3], speed: 0.6, turn_rate: 0.3 }, 20.0),
    );
}

#[test]
fn honest_on_a_walk() {
    assert_consistent("walk", inertial(WALK, 20.0));
}

#[test]
fn honest_in_flight() {
    let weaving = MotionProfile::Oscillating {
        linear: [1.0, 0.0, 0.5],
        angular: [0.0, -0.2, 0.0],
        linear_amplitude: [0.8, 0.5, 1.0],
        angular_amplitude: [0.2, 0.3, 0.25],
        frequency: 0.3,
    };
    assert_consistent("flight", inertial(weaving, 20.0));
}

#[test]
fn honest_on_a_drive() {
    let mut scenario = Scenario::preset("vehicle").unwrap();
    (scenario.speed, scenario.points.count) = (None, 60);
    assert_consistent("drive", scenario);
}

#[test]
fn without_a_change_of_acceleration_nothing_is_passed_off_as_metres() {
    let orbit = MotionProfile::Orbit { radius: 6.0, turn_rate: 0.2 };
    for (motion, status) in [
        (steady([1.0, 0.0, 0.3]), MotionStatus::UpToScale),
        (steady([0.0, 0.0, 2.0]), MotionStatus::UpToScale),
        (orbit, MotionStatus::UpToScale),
        (steady([0.0; 3]), MotionStatus::RotationOnly),
    ] {
        let mut scenario = inertial(motion, 40.0);
        for seed in 0..3 {
            scenario.seed = seed;
            run_on_sensors(
                &scenario,
                &Settings::default(),
                |_, _| {},
                |seconds, truth, estimate| {
                    let found = estimate.motion().unwrap().status;
                    assert!(
                        found == status || (seconds < 3.0 && found == MotionStatus::Starting),
                        "{found} at {seconds}"
                    );
                    assert!(
                        estimate
                            .points()
                            .iter()
                            .all(|point| point.status() != PointStatus::Converged)
                    );
                    let covered = paired(truth, estimate)
                        .filter(|(point, depth)| point.interval().unwrap().contains(*depth));
                    assert!(covered.count() >= 57, "{:?} at {seconds}", scenario.motion);
                },
            );
        }
    }
}

#[test]
fn a_scale_is_carried_through_a_steady_stretch_with_a_growing_sigma() {
    let (mut scenario, mut sigmas) = (inertial(settling_at([3.0, 0.0, 0.0]), 70.0), Vec::new());
    // Short tracks hand the scale on with an error.
    scenario.tracks.turnover = 0.2;
    run_on_sensors(
        &scenario,
        &stated_imu(&scenario),
        |_, _| {},
        |seconds, truth, estimate| {
            if seconds >= 10.0 && seconds % 10.0 == 0.0 {
                let sigma = estimate.navigation().unwrap().scale_sigma;
                assert!(is_metric(estimate) && scale_error(truth, estimate).abs() < 4.0 * sigma);
                sigmas.push(sigma);
            }
        },
    );
    assert!(sigmas.is_sorted() && sigmas[5] > 2.0 * sigmas[0], "{sigmas:?}");
}

#[test]
fn moving_off_with_short_tracks_is_not_taken_for_a_turn() {
    let mut scenario = inertial(settling_at([1.0, 0.0, 0.0]), 5.0);
    (scenario.tracks.turnover, scenario.points.count) = (0.05, 100);
    for seed in 0..10 {
        scenario.seed = seed;
        let (.., estimate) = last_errors(&scenario, &stated_imu(&scenario), |_, _| {});
        let turn = estimate.motion().unwrap().world_from_camera.rotation.angle();
        assert!(turn < 0.006, "{seed}: {turn}");
    }
}

#[test]
fn standing_still_does_not_drift_even_when_every_track_is_new() {
    for turnover in [0.0, 0.02] {
        let (mut scenario, mut place) = (inertial(settling_at([0.0; 3]), 70.0), None);
        scenario.tracks.turnover = turnover;
        run_on_sensors(
            &scenario,
            &Settings::default(),
            |_, _| {},
            |seconds, _, estimate| {
                if seconds >= 6.0 {
                    let here = estimate.motion().unwrap().world_from_camera.translation.vector;
                    let drift = (here - *place.get_or_insert(here)).norm();
                    assert!(
                        is_metric(estimate) && drift < 0.02,
                        "{turnover}: {drift} m at {seconds}"
                    );
                }
            },
        );
    }
}

#[test]
fn nothing_tells_yaw_or_position_and_z_can_point_up() {
    let mut scenario = inertial(WALK, 60.0);
    scenario.tracks.turnover = 0.05;
    let (mut settings, mut variances) = (stated_imu(&scenario), Vec::new());
    settings.z_up = true;
    run_on_sensors(
        &scenario,
        &settings,
        |_, _| {},
        |seconds, truth, estimate| {
            let down = estimate.motion().unwrap().world_from_camera.rotation * truth.gravity;
            assert!(
                down.angle(&-Vector3::z()) < if seconds < 5.0 { 0.5 } else { 0.01 },
                "at {seconds}"
            );
            if seconds >= 10.0 && seconds % 10.0 == 0.0 {
                let diagonal = estimate.navigation().unwrap().pose_covariance.diagonal();
                variances.push([diagonal.xyz().sum(), diagonal[5], diagonal[3] + diagonal[4]]);
            }
        },
    );
    let [position, yaw, tilt] =
        [0, 1, 2].map(|index| variances.iter().map(|all| all[index]).collect::<Vec<_>>());
    assert!(position.is_sorted() && yaw.is_sorted(), "{position:?} {yaw:?}");
    assert!(tilt[4] < 2.0 * tilt[0], "{tilt:?}");
}

/// The error of the scale and of the velocity in the last frame, which must be metric.
pub fn last_errors(
    scenario: &Scenario,
    settings: &Settings,
    spoil: impl FnMut(f64, &mut dynvis_dynamics::SimulatedFrame),
) -> (f64, f64, Estimate) {
    let mut last = None;
    run_on_sensors(scenario, settings, spoil, |_, truth, estimate| {
        last = Some((truth.clone(), estimate.clone()))
    });
    let (truth, estimate) = last.unwrap();
    assert!(is_metric(&estimate));
    let velocity = (estimate.navigation().unwrap().velocity - truth.instant_twist.linear).norm();
    (scale_error(&truth, &estimate).abs(), velocity, estimate)
}

#[test]
fn any_rate_serves_and_the_lever_arm_counts() {
    for rate in [10.0, 50.0, 1000.0] {
        let mut scenario = inertial(WALK, 15.0);
        let imu = scenario.imu.as_mut().unwrap();
        (imu.rate, imu.position) = (rate, [0.5, -0.6, 0.4]);
        let (scale, velocity, _) = last_errors(&scenario, &Settings::default(), |_, _| {});
        assert!(scale < 0.01 && velocity < 0.03, "{rate} Hz: {scale}, {velocity}");
    }
}

#[test]
fn the_noise_is_found_whatever_is_stated() {
    let mut scenario = inertial(WALK, 15.0);
    let imu = scenario.imu.as_mut().unwrap();
    (imu.gyro_noise, imu.accel_noise) = (2e-3, 0.02);
    for stated in [None, Some(0.01), Some(1e4)] {
        let mut settings = Settings::default();
        (settings.gyro_noise, settings.accel_noise) =
            (stated.map(|by| 2e-3 * by), stated.map(|by| 0.02 * by));
        let (scale, _, estimate) = last_errors(&scenario, &settings, |_, _| {});
        let found = estimate.inertial().unwrap();
        let most = if stated > Some(1.0) { 3.1 } else { 1.2 };
        assert!(
            [found.gyro_noise / 2e-3, found.accel_noise / 0.02]
                .iter()
                .all(|ratio| (0.7..most).contains(ratio)),
            "{found:?}"
        );
        assert!(scale < 3.0 * estimate.navigation().unwrap().scale_sigma + 0.005);
    }
}

#[test]
fn one_speed_gives_metres_with_a_gyro_an_imu_or_nothing() {
    let mut scenario = Scenario::preset("vehicle").unwrap();
    scenario.frames = 400;
    assert!(last_errors(&scenario, &Settings::default(), |_, _| {}).0 < 0.01);
    for has_gyro in [false, true] {
        let simulator = Simulator::new(&scenario).unwrap();
        let camera = simulator.camera().clone();
        let mut filter = Connected::new(&camera, &Settings::default()).unwrap();
        for (number, truth) in simulator.enumerate() {
            let (mut frame, mut speed) =
                (frame_of(&camera, &truth), VelocityComponent::new(Axis::Z, truth.speed.unwrap()));
            speed.angular = has_gyro.then_some(truth.measured_twist.angular);
            frame.set_motion(Motion::Component(speed));
            let estimate = filter.step(&frame).unwrap();
            assert!(
                number < 120 || (is_metric(estimate) && scale_error(&truth, estimate).abs() < 0.02),
                "{has_gyro} {number}"
            );
            assert!(number > 40 || !is_metric(estimate));
        }
    }
}
