//! The files that an estimator with an IMU adds to the results.

use dynvis_estimator::{Estimate, Frame, InertialEstimate, Navigation, Output};
use dynvis_io::{Recording, Results};
use nalgebra::{Matrix3, Matrix6, UnitQuaternion, Vector3};

use crate::{Folder, seconds};

const SETTINGS: &str = "[motion]
extrinsics = \"chain.yaml\"
[imu]
gyro_noise = 0.5
[filter]
rank = 3
gyro_bias = [9, 9, 9]
[own]
table = \"beside.toml\"
";
const CAMERA: &str = "resolution: [640, 480]\nintrinsics: [500, 500, 320, 240]\n";

fn recording() -> Folder {
    let folder = Folder::new();
    folder.write("camera.yaml", CAMERA);
    let chain = "T_imu_cam: [[0, 0, 1, 2], [-1, 0, 0, 0], [0, -1, 0, 0]]\ntimeshift_cam_imu: 0.02";
    folder.write("chain.yaml", format!("{CAMERA}{chain}"));
    folder.write("tracks.csv", "t,id,u,v\n1,1,5,5\n");
    folder.write("imu.csv", "t,wx,wy,wz,ax,ay,az\n1,0,0,0,0,0,9.8\n2,0,0,0,0,0,9.8\n");
    folder.write("imu.yaml", "accelerometer_random_walk: 0.25");
    folder.write("dynvis.toml", SETTINGS);
    folder
}

/// Writes what `fill` estimates of the one frame, and gives that frame and the files' names.
fn run(folder: &Folder, fill: impl Fn(&Frame, &mut Estimate)) -> (Frame, Vec<&'static str>) {
    let mut recording = Recording::in_folder(folder.0.path()).unwrap();
    let mut results = Results::create(folder.0.path().join("out"), &[Output::Depth]).unwrap();
    results.learn(recording.player(), &[("own", "table")]).unwrap();
    let (recorded, mut estimate) = (recording.next_frame().unwrap().unwrap(), Estimate::default());
    estimate.reset(recorded.frame().time());
    fill(recorded.frame(), &mut estimate);
    results.write(recorded, &estimate).unwrap();
    (recorded.frame().clone(), results.commit().unwrap().files)
}

fn calibrate(frame: &Frame, estimate: &mut Estimate) {
    let mut inertial = InertialEstimate::default();
    inertial.mounting.value = Vector3::new(0.0, 0.125, 0.0);
    inertial.imu_from_camera =
        frame.imu_from_camera() * UnitQuaternion::new(inertial.mounting.value);
    inertial.gyro_bias.value = Vector3::new(0.25, 0.5, 0.75);
    inertial.accel_bias.sigma.z = 3.0;
    (inertial.time_shift.value, inertial.gyro_noise) = (0.005, 7.0);
    estimate.set_inertial(inertial);
    let mut navigation = Navigation::default();
    navigation.velocity_covariance = Matrix3::from_fn(|row, column| (10 * row + column) as f64);
    navigation.pose_covariance = Matrix6::from_fn(|row, column| (10 * row + column) as f64);
    (navigation.velocity.y, navigation.scale_sigma) = (1.5, f64::INFINITY);
    estimate.set_navigation(navigation);
}

#[test]
fn each_number_stands_under_its_name_and_no_file_outlives_its_run() {
    let folder = recording();
    run(&folder, calibrate);
    let cells = |file: &str, names: &[&str]| {
        let text = folder.read(&format!("out/{file}"));
        let rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
        assert_eq!(rows[0].len(), rows[1].len());
        let cell = |name| rows[1][rows[0].iter().position(|own| own == name).unwrap()];
        names.iter().map(cell).collect::<Vec<_>>().join(" ")
    };
    let names = ["vy", "scale_sigma", "cov_vy_vz", "cov_z_ry", "cov_rz_rz"];
    assert_eq!(cells("navigation.csv", &names), "1.5 inf 12.0 24.0 55.0");
    let names = ["gyro_bias_z", "accel_bias_sigma_z", "mounting_y", "time_shift", "gyro_noise"];
    assert_eq!(cells("inertial.csv", &names), "0.75 3.0 0.125 0.005 7.0");

    assert_eq!(run(&folder, |_, _| {}).1, ["points.csv"]);
    assert_eq!(folder.0.path().join("out").read_dir().unwrap().count(), 1);
}

#[test]
fn the_next_run_starts_from_what_was_learnt_and_keeps_the_other_settings() {
    let folder = recording();
    let (first, _) = run(&folder, calibrate);
    let learnt = folder.read("out/learnt.toml");
    let beside = folder.0.path().join("beside.toml");
    assert!(learnt.contains("[filter]\nrank = 3\n") && !learnt.contains("9, 9"), "{learnt}");
    assert!(learnt.contains(beside.to_str().unwrap()), "{learnt}");

    folder.write("dynvis.toml", learnt);
    folder.write("imu.yaml", "sensor_type: imu");
    let noise = Recording::in_folder(folder.0.path()).unwrap().config().noise();
    assert_eq!(
        (noise.gyro_noise, noise.accel_walk, noise.accel_noise),
        (Some(0.5), Some(0.25), None)
    );
    assert_eq!(noise.gyro_bias, Some([0.25, 0.5, 0.75]));
    let (second, _) = run(&folder, |_, _| {});
    let correction = first.imu_from_camera().inv_mul(second.imu_from_camera());
    assert!((correction.rotation.scaled_axis() - Vector3::new(0.0, 0.125, 0.0)).norm() < 1e-9);
    assert!(correction.translation.vector.norm() < 1e-12);
    assert_eq!(second.imu_samples()[0].time, seconds(0.975));
}
