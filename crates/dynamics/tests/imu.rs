//! The simulated IMU and speed sensor.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dynvis_dynamics::{
    ImuSettings, MotionProfile, Scenario, SimulatedFrame, SimulatedImuSample, Simulator, SpeedAxis,
};
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Point3, UnitQuaternion, Vector3};

/// A preset with no points, and an IMU that has no error but what `edit` gives it.
fn with_imu(preset: &str, edit: impl FnOnce(&mut ImuSettings)) -> Scenario {
    let mut scenario = Scenario::preset(preset).unwrap();
    let mut imu = ImuSettings::default();
    (imu.gyro_noise, imu.gyro_walk, imu.accel_noise, imu.accel_walk) = (0.0, 0.0, 0.0, 0.0);
    edit(&mut imu);
    (scenario.imu, scenario.points.count) = (Some(imu), 0);
    scenario
}

fn mount_askew(imu: &mut ImuSettings) {
    (imu.rotation, imu.position) = ([0.4, -1.1, 2.0], [0.3, -0.2, 0.1]);
    (imu.mounting_error, imu.gravity) = ([0.03, 0.02, -0.04], [2.0, 6.0, -3.0]);
}

/// The true `imu_from_camera` and gravity of [`mount_askew`].
fn askew() -> (Pose, Vector3<f64>) {
    let nominal = Pose::new(Vector3::new(0.3, -0.2, 0.1), Vector3::new(0.4, -1.1, 2.0));
    let error = Pose::rotation(Vector3::new(0.03, 0.02, -0.04));
    (nominal * error, Vector3::new(2.0, 6.0, -3.0) * 9.81 / 7.0)
}

fn run(scenario: &Scenario) -> Vec<SimulatedFrame> {
    Simulator::new(scenario).unwrap().collect()
}

fn samples(frames: &[SimulatedFrame]) -> Vec<SimulatedImuSample> {
    frames.iter().flat_map(|frame| frame.imu.clone()).collect()
}

fn rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

#[test]
fn at_rest_the_force_is_upward_and_the_biases_are_added() {
    let scenario = with_imu("parked", |imu| {
        (imu.gyro_bias, imu.accel_bias) = ([0.01, 0.0, 0.0], [0.0, 0.0, 0.2]);
    });
    for sample in samples(&run(&scenario)) {
        assert_eq!(sample.angular, Vector3::new(0.01, 0.0, 0.0));
        assert_eq!(sample.force, Vector3::new(0.0, -9.81, 0.2));
    }
}

#[test]
fn on_a_circle_the_lever_arm_lengthens_the_radius() {
    // The camera is 0.5 m ahead of the IMU, and faces a centre 6 m away at 0.2 rad/s.
    let scenario = with_imu("orbit", |imu| imu.position = [0.0, 0.0, 0.5]);
    for sample in samples(&run(&scenario)) {
        assert_abs_diff_eq!(sample.angular, Vector3::new(0.0, -0.2, 0.0), epsilon = 1e-12);
        assert_abs_diff_eq!(sample.force, Vector3::new(0.0, -9.81, 0.04 * 6.5), epsilon = 1e-10);
    }
}

#[test]
fn a_closure_gives_the_second_derivative_of_its_path_at_the_shifted_instant() {
    // The camera cones, R = Rz(at) Rx(bt), while it moves along (sin t, t², 0).
    let (a, b) = (1.3, 0.8);
    let world_from_camera = move |t: f64| {
        Pose::new(Vector3::new(t.sin(), t * t, 0.0), Vector3::z() * a * t)
            * Pose::rotation(Vector3::x() * b * t)
    };
    let twist = move |t: f64| {
        let velocity = Vector3::new(t.cos(), 2.0 * t, 0.0);
        let angular = Vector3::new(b, a * (b * t).sin(), a * (b * t).cos());
        Twist::new(world_from_camera(t).inverse_transform_vector(&velocity), angular)
    };
    let (imu_from_camera, gravity) = askew();
    let world_from_imu = |t: f64| world_from_camera(t) * imu_from_camera.inverse();
    for (rate, shift) in [(10.0, 0.03), (333.0, -0.25)] {
        let mut scenario = with_imu("parked", |imu| {
            mount_askew(imu);
            (imu.rate, imu.time_shift) = (rate, shift);
        });
        scenario.frames = 90;
        let frames: Vec<_> = Simulator::with_motion(&scenario, twist).unwrap().collect();
        for sample in samples(&frames) {
            let (t, h) = (sample.time_ns as f64 / 1e9 - shift, 1e-3);
            let [early, now, late] =
                [t - h, t, t + h].map(|t| world_from_imu(t).translation.vector);
            let acceleration = (early - 2.0 * now + late) / (h * h);
            let force = world_from_imu(t).inverse_transform_vector(&(acceleration - gravity));
            assert_abs_diff_eq!(sample.force, force, epsilon = 1e-6);
            assert_abs_diff_eq!(sample.angular, imu_from_camera * twist(t).angular, epsilon = 1e-9);
        }
    }
}

#[test]
fn the_samples_of_every_preset_integrate_to_its_poses() {
    let (imu_from_camera, gravity) = askew();
    let lever_arm = imu_from_camera.inverse_transform_point(&Point3::origin()).coords;
    let imu_velocity = |frame: &SimulatedFrame| {
        let Twist { linear, angular } = frame.instant_twist;
        frame.world_from_camera * (linear + angular.cross(&lever_arm))
    };
    for name in Scenario::PRESETS {
        let mut scenario = with_imu(name, mount_askew);
        (scenario.rate, scenario.frames) = (10.0, 200);
        scenario.imu.as_mut().unwrap().rate = 2000.0;
        let (frames, step) = (run(&scenario), 1.0 / 2000.0);
        let samples = samples(&frames);
        let mut pairs = samples.windows(2).skip_while(|pair| pair[0].time_ns < 0);
        let (mut pose, mut velocity) = (imu_from_camera.inverse(), imu_velocity(&frames[0]));
        for frame in &frames[1..] {
            // The trapezoidal rule, whose error sets the tolerances.
            for pair in pairs.by_ref().take(200) {
                let before = pose * pair[0].force;
                pose *= UnitQuaternion::new(0.5 * step * (pair[0].angular + pair[1].angular));
                let change = step * (0.5 * (before + pose * pair[1].force) + gravity);
                pose.translation.vector += step * (velocity + 0.5 * change);
                velocity += change;
            }
            let error = frame.world_from_camera.inv_mul(&(pose * imu_from_camera));
            assert!(error.translation.vector.norm() < 2e-4, "{name}: {error}");
            assert!(error.rotation.angle() < 1e-6, "{name}: {error}");
            assert_abs_diff_eq!(velocity, imu_velocity(frame), epsilon = 2e-5);
            assert_abs_diff_eq!(frame.world_from_camera * frame.gravity, gravity, epsilon = 1e-9);
        }
    }
}

#[test]
fn every_sample_comes_once_and_as_soon_as_it_is_within_a_tenth_of_a_second() {
    let mut scenario = with_imu("handheld", |imu| imu.time_shift = 0.03);
    scenario.start_ns = 1_400_000_000_000_000_001;
    let mut next_ns = scenario.start_ns - 100_000_000;
    for frame in run(&scenario) {
        for sample in &frame.imu {
            assert_eq!(sample.time_ns, next_ns);
            next_ns += 5_000_000;
        }
        assert!((100_000_001..=105_000_000).contains(&(next_ns - frame.time_ns)));
    }
}

#[test]
fn noise_and_walks_have_their_densities_at_any_rate() {
    for rate in [50.0, 400.0] {
        let mut scenario = with_imu("parked", |imu| {
            (imu.rate, imu.gyro_noise, imu.accel_noise) = (rate, 1e-3, 2e-2);
            (imu.gyro_walk, imu.accel_walk) = (3e-5, 4e-4);
        });
        (scenario.rate, scenario.frames) = (10.0, 2000);
        let frames = run(&scenario);
        // A difference is rid of the bias, and has twice the variance on each of three axes.
        let samples = samples(&frames);
        let noise = |of: fn(&SimulatedImuSample) -> Vector3<f64>| {
            rms(samples.windows(2).map(|s| (of(&s[1]) - of(&s[0])).norm())) / (6.0 * rate).sqrt()
        };
        let walk = |of: fn(&SimulatedFrame) -> Vector3<f64>| {
            rms(frames.windows(2).map(|f| (of(&f[1]) - of(&f[0])).norm())) / 0.3_f64.sqrt()
        };
        assert_relative_eq!(noise(|sample| sample.angular), 1e-3, max_relative = 0.03);
        assert_relative_eq!(noise(|sample| sample.force), 2e-2, max_relative = 0.03);
        assert_relative_eq!(walk(|frame| frame.gyro_bias), 3e-5, max_relative = 0.03);
        assert_relative_eq!(walk(|frame| frame.accel_bias), 4e-4, max_relative = 0.03);
    }
}

#[test]
fn a_frame_has_the_biases_of_the_sample_taken_at_its_instant() {
    let mut scenario = with_imu("parked", |imu| {
        (imu.gyro_walk, imu.accel_walk, imu.time_shift) = (0.1, 0.1, 0.02);
    });
    (scenario.rate, scenario.frames) = (20.0, 40);
    let frames = run(&scenario);
    let samples = samples(&frames);
    assert_eq!(frames[0].gyro_bias, Vector3::zeros());
    for frame in frames {
        let sample = samples.iter().find(|s| s.time_ns == frame.time_ns + 20_000_000).unwrap();
        assert_eq!(sample.angular, frame.gyro_bias);
        assert_abs_diff_eq!(sample.force + frame.gravity, frame.accel_bias, epsilon = 1e-12);
    }
}

#[test]
fn gaps_and_ranges_touch_only_their_own_readings() {
    let mut scenario = Scenario::preset("inertial").unwrap();
    scenario.points.count = 0;
    let mut expected = samples(&run(&scenario));
    let imu = scenario.imu.as_mut().unwrap();
    (imu.gaps, imu.gyro_range, imu.accel_range) = (vec![[1.0, 1.5]], Some(0.3), Some(10.0));
    expected.retain(|sample| !(1_000_000_001..1_500_000_000).contains(&sample.time_ns));
    for sample in &mut expected {
        sample.angular.apply(|value| *value = value.clamp(-0.3, 0.3));
        sample.force.apply(|value| *value = value.clamp(-10.0, 10.0));
    }
    assert!(expected.iter().any(|sample| sample.force.amax() == 10.0));
    assert!(samples(&run(&scenario)) == expected);
}

#[test]
fn a_speed_is_the_distance_along_its_axis_over_the_interval() {
    let mut scenario = Scenario::preset("stop-and-go").unwrap();
    (scenario.points.count, scenario.frames) = (0, 5000);
    for sigma in [0.0, 0.1] {
        let speed = scenario.speed.get_or_insert_default();
        (speed.axis, speed.sigma) = (SpeedAxis::X, sigma);
        let frames = run(&scenario);
        let errors = frames.windows(2).map(|pair| {
            let [from, to] = [0, 1].map(|i| pair[i].world_from_camera.translation.x);
            pair[1].speed.unwrap() - (to - from) / pair[1].interval
        });
        assert_relative_eq!(rms(errors), sigma, epsilon = 1e-9, max_relative = 0.03);
    }
}

#[test]
fn the_sensors_leave_the_other_measurements_alone() {
    let mut scenario = Scenario::preset("demo").unwrap();
    scenario.frames = 30;
    let plain = run(&scenario);
    scenario.imu = Some(ImuSettings::default());
    scenario.speed.get_or_insert_default().sigma = 0.1;
    for (plain, frame) in plain.iter().zip(run(&scenario)) {
        assert!(plain.imu.is_empty() && plain.speed.is_none());
        assert_eq!(plain.measured_twist, frame.measured_twist);
        assert_eq!(plain.observations, frame.observations);
    }
}

#[test]
fn the_inertial_preset_accelerates_enough_to_show_the_scale() {
    let frames = run(&with_imu("inertial", |_| ()));
    let velocity = |frame: &SimulatedFrame| frame.world_from_camera * frame.instant_twist.linear;
    let changes = frames.windows(2).map(|f| (velocity(&f[1]) - velocity(&f[0])).norm());
    assert!((1.0..2.0).contains(&(rms(changes) * 20.0)));
}

#[test]
fn stages_cover_their_mean_speeds_and_keep_the_last() {
    let text = "kind = 'stages'\nlinear = [0, 0, 1]\n\
        stages = [{ seconds = 2, linear = [0, 0, 5] }, { seconds = 3 }]";
    let mut scenario = with_imu("parked", |_| ());
    scenario.motion = toml::from_str::<MotionProfile>(text).unwrap();
    assert_eq!(scenario.motion.twist(-1.0).linear, Vector3::z());
    let frames = run(&scenario);
    for (index, distance) in [(60, 6.0), (150, 13.5), (299, 13.5)] {
        assert_abs_diff_eq!(
            frames[index].world_from_camera.translation.z,
            distance,
            epsilon = 1e-9
        );
    }
    assert_eq!(frames[151].instant_twist, Twist::zero());
}
