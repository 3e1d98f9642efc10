//! `Connected` when the tracks or the IMU fail.

use dynvis_dynamics::{Scenario, SimulatedFrame, Simulator};
use dynvis_estimator::{Estimator, ImuSample, Motion, MotionStatus, StepError, Time};
use dynvis_filters::{Connected, Settings};
use nalgebra::Vector3;

use crate::inertial::last_errors;
use crate::support::{
    WALK, inertial, is_metric, run_on_sensors, scale_error, sensor_frame, stated_imu,
};

#[test]
fn a_gap_in_the_tracks_is_bridged_and_a_long_one_is_lost() {
    let scenario = inertial(WALK, 25.0);
    for (gap, is_bridged) in [(2.0, true), (8.0, false)] {
        let blind = |seconds: f64, truth: &mut SimulatedFrame| {
            if (8.0..8.0 + gap).contains(&seconds) {
                truth.observations.clear();
            }
            // No track outlives the gap.
            truth
                .observations
                .iter_mut()
                .for_each(|seen| seen.id += 1_000_000 * u64::from(seconds > 8.0));
        };
        let (mut offset, mut was_lost) = (Vector3::zeros(), false);
        run_on_sensors(&scenario, &stated_imu(&scenario), blind, |seconds, truth, estimate| {
            let motion = estimate.motion().unwrap();
            let error = motion.world_from_camera.translation.vector
                - truth.world_from_camera.translation.vector;
            was_lost |= motion.status == MotionStatus::Lost;
            if seconds < 8.0 {
                offset = error;
            } else if is_bridged {
                assert!(is_metric(estimate) && (error - offset).norm() < 0.1, "at {seconds}");
            }
            assert!(
                seconds < 24.0
                    || (is_metric(estimate) && scale_error(truth, estimate).abs() < 0.02)
            );
        });
        assert_eq!(was_lost, !is_bridged);
    }
}

/// The largest variance of the velocity from 8 to 12 s, in all of which it must cover the error.
fn largest_variance(scenario: &Scenario) -> f64 {
    let mut largest = 0.0_f64;
    run_on_sensors(
        scenario,
        &stated_imu(scenario),
        |_, _| {},
        |seconds, truth, estimate| {
            if seconds >= 8.0 {
                let navigation = estimate.navigation().unwrap();
                let variance = navigation.velocity_covariance.trace();
                let errors = [truth.instant_twist, truth.true_twist]
                    .map(|twist| (navigation.velocity - twist.linear).norm_squared());
                assert!(
                    is_metric(estimate) && errors[0].min(errors[1]) < 16.0 * variance,
                    "at {seconds}: {errors:?} against {variance}"
                );
                let scale = scale_error(truth, estimate);
                assert!(scale.abs() < 0.02, "{scale} at {seconds}");
                largest = largest.max(variance);
            }
        },
    );
    largest
}

#[test]
fn a_gap_in_the_samples_widens_the_velocity() {
    let whole = inertial(WALK, 12.0);
    for gap in [0.3, 2.0] {
        let mut scenario = whole.clone();
        scenario.imu.as_mut().unwrap().gaps = vec![[8.5, 8.5 + gap]];
        assert!(largest_variance(&scenario) > 4.0 * largest_variance(&whole));
        let counted = last_errors(&scenario, &Settings::default(), |_, _| {})
            .2
            .inertial()
            .unwrap()
            .gap_seconds;
        assert!((counted - gap).abs() < 0.02, "{counted}");
    }
}

#[test]
fn so_does_a_clipped_reading() {
    let motion = dynvis_dynamics::MotionProfile::Oscillating {
        linear: [0.8, 0.0, 0.3],
        angular: [0.0; 3],
        linear_amplitude: [0.5, 0.8, 0.3],
        angular_amplitude: [0.0, 0.1, 2.6],
        frequency: 0.5,
    };
    let whole = inertial(motion, 12.0);
    let mut scenario = whole.clone();
    scenario.imu.as_mut().unwrap().gyro_range = Some(2.18);
    assert!(largest_variance(&scenario) > 1.5 * largest_variance(&whole));
    let seconds = |scenario| {
        last_errors(scenario, &Settings::default(), |_, _| {})
            .2
            .inertial()
            .unwrap()
            .saturated_seconds
    };
    assert!(seconds(&whole) == 0.0 && seconds(&scenario) > 2.0);
}

#[test]
fn a_reversed_accelerometer_is_put_right_and_reported() {
    let mut drive = Scenario::preset("vehicle").unwrap();
    drive.frames = 400;
    for (scenario, sign) in [inertial(WALK, 10.0), drive]
        .iter()
        .flat_map(|scenario| [(scenario, 1.0), (scenario, -1.0)])
    {
        let reverse = |_, truth: &mut SimulatedFrame| {
            truth.imu.iter_mut().for_each(|sample| sample.force *= sign)
        };
        let (scale, _, estimate) = last_errors(scenario, &Settings::default(), reverse);
        assert!(
            scale < 0.01 && estimate.inertial().unwrap().is_accelerometer_reversed == (sign < 0.0)
        );
    }
}

#[test]
fn the_metre_outlasts_a_twist_and_an_imu_that_fall_silent() {
    let scenario = inertial(WALK, 15.0);
    let simulator = Simulator::new(&scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut filter = Connected::new(&camera, &Settings::default()).unwrap();
    for (number, mut truth) in simulator.enumerate() {
        truth.imu.retain(|_| number < 200);
        let mut frame = sensor_frame(&scenario, &camera, &truth);
        if number < 60 {
            frame.set_motion(Motion::Twist(truth.measured_twist));
        }
        let estimate = filter.step(&frame).unwrap();
        assert_eq!(estimate.inertial().is_some(), number >= 60);
        assert!(
            number < 20 || (is_metric(estimate) && scale_error(&truth, estimate).abs() < 0.03),
            "{number}"
        );
    }
}

#[test]
fn bad_samples_are_refused_and_change_nothing() {
    let scenario = inertial(WALK, 3.0);
    let simulator = Simulator::new(&scenario).unwrap();
    let camera = simulator.camera().clone();
    let [mut calm, mut bothered] =
        [(); 2].map(|()| Connected::new(&camera, &Settings::default()).unwrap());
    for truth in simulator {
        let frame = sensor_frame(&scenario, &camera, &truth);
        let (last, known) = (*frame.imu_samples().last().unwrap(), frame.observations()[0]);
        let mut bad = [(); 3].map(|()| frame.clone());
        bad[0].push_imu(ImuSample::new(last.time, last.angular, Vector3::repeat(f64::NAN)));
        let time = Time::from_nanos(last.time.nanos() - 1);
        bad[1].push_imu(ImuSample::new(time, last.angular, last.force));
        bad[2].push(known.id, known.point);
        let errors = [
            StepError::InvalidMotion,
            StepError::ImuOutOfOrder { previous: last.time, time },
            StepError::DuplicateId(known.id),
        ];
        for (bad, error) in bad.iter().zip(errors) {
            assert_eq!(bothered.step(bad), Err(error));
        }
        assert_eq!(bothered.step(&frame), calm.step(&frame));
    }
}

#[test]
fn wild_samples_never_give_nan_and_are_recovered_from() {
    let scenario = inertial(WALK, 30.0);
    for size in [0.0, 30.0, 1e3, 1e9, 1e29] {
        let spoil = |seconds: f64, truth: &mut SimulatedFrame| {
            for sample in truth.imu.iter_mut().filter(|_| (4.0..4.5).contains(&seconds)) {
                let wild = |phase: f64| {
                    Vector3::from_fn(|axis, _| {
                        size * (sample.time_ns as f64 + phase + axis as f64).sin()
                    })
                };
                (sample.angular, sample.force) = (wild(0.0), wild(7.0));
            }
        };
        run_on_sensors(&scenario, &Settings::default(), spoil, |seconds, truth, estimate| {
            let (motion, inertial) = (estimate.motion().unwrap(), estimate.inertial().unwrap());
            let mut numbers = motion.world_from_camera.to_matrix().sum()
                + inertial.gravity.value.sum()
                + inertial.gyro_bias.sigma.sum();
            numbers +=
                estimate.navigation().map_or(0.0, |navigation| navigation.pose_covariance.sum());
            assert!(motion.twist.is_finite() && numbers.is_finite(), "{size} at {seconds}");
            assert!(
                estimate
                    .points()
                    .iter()
                    .all(|point| point.point().is_finite() && point.interval().is_some())
            );
            if seconds > 29.0 || (seconds > 6.0 && is_metric(estimate)) {
                assert!(
                    is_metric(estimate) && scale_error(truth, estimate).abs() < 0.25,
                    "{size} at {seconds}"
                );
            }
        });
    }
}
