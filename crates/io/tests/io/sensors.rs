//! An IMU and a speed, from a recording's files to its frames.

use dynvis_estimator::{Axis, Frame, Motion};
use dynvis_io::{Error, Recording};
use nalgebra::Vector3;

use crate::{Folder, assert_error, seconds};

const CAMERA: &str = "resolution: [640, 480]\nintrinsics: [500, 500, 320, 240]\n";
/// A camera that looks along the body's x, from 2 m ahead of it and 0.5 m to the left.
const AHEAD: &str = "[[0, 0, 1, 2], [-1, 0, 0, 0.5], [0, -1, 0, 0]]";

/// With frames at 10 Hz from 3 s to 4 s.
fn recording(settings: &str) -> Folder {
    let folder = Folder::new();
    folder.write("camera.yaml", CAMERA);
    let tracks: String = (30..=40).map(|tenths| format!("{tenths}e-1,1,5,5\n")).collect();
    folder.write("tracks.csv", format!("t,id,u,v\n{tracks}"));
    folder.write("dynvis.toml", format!("[motion]\nbody_from_camera = {AHEAD}\n{settings}"));
    folder
}

/// At 1 kHz up to 6 s, on a body that turns left at 0.4 rad/s.
fn imu(first_millis: u32, force: impl Fn(f64) -> [f64; 3]) -> String {
    let row = |millis: u32| {
        let [x, y, z] = force(f64::from(millis) / 1e3);
        format!("{millis}e-3,0,0,0.4,{x},{y},{z}\n")
    };
    format!("t,wx,wy,wz,ax,ay,az\n{}", (first_millis..6000).map(row).collect::<String>())
}

fn read(folder: &Folder) -> Result<(Vec<Frame>, String), Error> {
    let (mut recording, mut frames) = (Recording::in_folder(folder.0.path())?, Vec::new());
    while let Some(recorded) = recording.next_frame()? {
        frames.push(recorded.frame().clone());
    }
    Ok((frames, recording.finish()?.iter().map(ToString::to_string).collect()))
}

#[test]
fn each_sample_comes_once_on_the_cameras_clock_and_in_the_imus_axes() {
    let folder = recording("time_shift = 0.25\n");
    folder.write("imu.csv", imu(0, |t| [t / 10.0, 0.0, 9.8]));
    let (frames, warnings) = read(&folder).unwrap();
    assert_eq!(warnings, "");
    let samples: Vec<_> = frames.iter().flat_map(Frame::imu_samples).collect();
    let expected = (2000..=4100).map(|millis| seconds(f64::from(millis) / 1e3));
    assert!(samples.iter().map(|sample| sample.time).eq(expected));
    assert_eq!((frames[0].imu_samples().len(), frames[1].imu_samples().len()), (1101, 100));
    assert_eq!(samples[0].force, Vector3::new(0.225, 0.0, 9.8));
    assert_eq!(samples[0].angular, Vector3::new(0.0, 0.0, 0.4));
    let Motion::AngularVelocity(rate) = frames[5].motion() else { panic!("no rate") };
    assert!((rate - Vector3::new(0.0, -0.4, 0.0)).norm() < 1e-9);
    assert_eq!(frames[5].imu_from_camera().translation.vector, Vector3::new(2.0, 0.5, 0.0));
}

#[test]
fn samples_wait_for_the_first_frame_that_the_log_reaches() {
    let folder = recording("");
    folder.write("imu.csv", imu(3250, |_| [0.0, 0.0, 9.8]));
    let (frames, warnings) = read(&folder).unwrap();
    assert!(frames[2].imu_samples().is_empty() && warnings.contains("no motion for 3 frames"));
    assert_eq!(frames[3].imu_samples()[0].time, seconds(3.25));
}

#[test]
fn an_accelerometer_in_g_is_put_right_and_one_without_gravity_is_refused() {
    let folder = recording("");
    folder.write("imu.csv", imu(0, |t| [0.3 * t.sin(), 0.0, 1.0 + 0.5 * (300.0 * t).sin()]));
    let (frames, warnings) = read(&folder).unwrap();
    assert!(warnings.contains("taken to be in g"), "{warnings}");
    assert!((frames[0].imu_samples()[0].force.x - 9.80665 * 0.3 * 2f64.sin()).abs() < 1e-9);
    // The second has a median of 1 m/s², as if it were in g.
    for amplitude in [0.0, 1.4, 4.0] {
        folder.write("imu.csv", imu(0, |t| [amplitude * t.sin(), 0.0, 0.0]));
        assert_error(read(&folder), None, "gravity has been removed");
    }
    folder.write("imu.csv", imu(0, |_| [0.0, 0.0, 1000.0]));
    assert_error(read(&folder), None, "neither m/s² nor g");
    folder.write("imu.csv", "t,wx,wy,wz,ax,ay,az\n3,0,0,0,0,0,9.8\n4,0,0,0,0,x,9.8\n");
    assert_error(read(&folder), 3, "`ay` is `x`");
}

#[test]
fn the_noise_comes_from_the_settings_and_then_from_kalibrs_file() {
    let folder = recording("[imu]\ngyro_noise = 0.5\naccel_bias = [1, 2, 3]\n");
    folder.write("imu.csv", imu(5000, |_| [0.0, 0.0, 9.8]));
    let keys = "  gyroscope_noise_density: 1e-4\n  accelerometer_random_walk: 3.0e-3 # m/s^3\n";
    for start in ["", "%YAML:1.0\nimu0:\n"] {
        folder.write("imu.yaml", format!("{start}{keys}"));
        let noise = Recording::in_folder(folder.0.path()).unwrap().config().noise();
        assert_eq!((noise.gyro_noise, noise.gyro_walk), (Some(0.5), None));
        assert_eq!((noise.accel_walk, noise.accel_bias), (Some(3e-3), Some([1.0, 2.0, 3.0])));
    }
    folder.write("imu.yaml", "rostopic: /imu\ngyroscope_random_walk: -1\n");
    assert_error(read(&folder), 2, "must not be negative");
    folder.write("imu.yaml", CAMERA);
    assert_error(read(&folder), None, "expected Kalibr's or EuRoC's IMU file");
    assert_error(read(&recording("[imu]\ngyro_walk = -1\n")), 4, "`gyro_walk`");
    assert_error(read(&recording("[twist]\ngyro_walk = 1\n")), 4, "belongs under `[imu]`");
}

#[test]
fn eurocs_imu_has_its_own_place_on_the_body() {
    let folder = recording("");
    folder.write("imu.csv", imu(0, |_| [0.0, 0.0, 9.8]));
    folder.write("imu.yaml", "sensor_type: imu\nT_BS: [[0, -1, 0, 1], [1, 0, 0, 0], [0, 0, 1, 0]]");
    let place = || read(&folder).unwrap().0[0].imu_from_camera().translation.vector;
    // The settings place the camera on the IMU itself, as Kalibr does.
    assert_eq!(place(), Vector3::new(2.0, 0.5, 0.0));
    folder.write("dynvis.toml", "");
    folder.write("camera.yaml", format!("{CAMERA}T_imu_cam: {AHEAD}"));
    assert_eq!(place(), Vector3::new(2.0, 0.5, 0.0));
    folder.write("camera.yaml", format!("{CAMERA}T_BS: {AHEAD}"));
    assert!((place() - Vector3::new(0.5, -1.0, 0.0)).norm() < 1e-12);
}

#[test]
fn a_bodys_speed_is_also_the_cameras_component_less_the_swing() {
    let folder = recording("[twist]\nholds = \"after\"\n");
    folder.write("speed.csv", "t,vx [m/s]\n2,5\n3.05,7\n5,7\n");
    folder.write("gyro.csv", "t,wx,wy,wz\n2,0,0,0.4\n5,0,0,0.4\n");
    let (frames, warnings) = read(&folder).unwrap();
    let speed = frames[1].speed().unwrap();
    assert!((speed.velocity - 6.0).abs() < 1e-9 && warnings.is_empty());
    assert!((speed.direction.z - 1.0).abs() < 1e-9);
    assert!((speed.position - Vector3::new(0.5, 0.0, -2.0)).norm() < 1e-9);
    // The camera is on the inside of the turn.
    let Motion::Component(known) = frames[1].motion() else { panic!("no component") };
    assert!(known.axis == Axis::Z && (known.velocity - 5.8).abs() < 1e-9, "{known:?}");

    folder.write(
        "dynvis.toml",
        folder.read("dynvis.toml").replace("[twist]", "speed_frame = \"camera\"\n[twist]"),
    );
    let Motion::Component(known) = *read(&folder).unwrap().0[2].motion() else { panic!("none") };
    assert!(known.axis == Axis::X && known.velocity == 7.0 && known.angular.unwrap().y < -0.39);

    let askew = "[[0.8, 0, 0.6, 0], [0, 1, 0, 0], [-0.6, 0, 0.8, 0]]";
    folder.write("dynvis.toml", format!("[motion]\nbody_from_camera = {askew}"));
    let frame = &read(&folder).unwrap().0[1];
    assert!(matches!(frame.motion(), Motion::AngularVelocity(_)));
    assert!((frame.speed().unwrap().direction.z - 0.6).abs() < 1e-9);
}

#[test]
fn a_speed_names_one_axis_and_yields_to_a_twist() {
    let folder = recording("");
    folder.write("speed.csv", "# wheel\nt,vx,vy\n3,1,0\n");
    assert_error(read(&folder), 2, "expected only one of `t,vx` or `t,vy` or `t,vz`");
    folder.write("speed.csv", "t,speed\n3,1\n");
    assert_error(read(&folder), 1, "expected `t,vx` or `t,vy` or `t,vz`");
    folder.write("imu.csv", "never read");
    folder.write("twist.csv", "t,vx,vy,vz,wx,wy,wz\n3,1,0,0,0,0,0\n4,1,0,0,0,0,0\n");
    let frame = &read(&folder).unwrap().0[1];
    assert!(matches!(frame.motion(), Motion::Twist(_)) && frame.speed().is_none());
}
