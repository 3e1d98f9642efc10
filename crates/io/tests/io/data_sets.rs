//! Data sets as they are downloaded, and sensors that have a place of their own.

use std::f64::consts::FRAC_PI_2;
use std::path::PathBuf;

use dynvis_estimator::{Frame, Motion, Time};
use dynvis_geometry::Pose;
use dynvis_io::{Config, DataSet, Error, MotionFile, Recording, RecordingFiles};
use nalgebra::Vector3;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::mutated_rigs::mutate;
use crate::{Folder, assert_error};

const PINHOLE: &str = "intrinsics: [500, 500, 320, 240]\n";
const IDENTITY: &str = "[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]";
/// A quarter turn about z, and a metre along x.
const TURNED: &str = "[[0, -1, 0, 1], [1, 0, 0, 0], [0, 0, 1, 0]]";
const DRIVE: &str = "day/2011_09_26_drive_0001_sync";
/// 2011-09-26 13:02:25.
const KITTI_START: i64 = 1_317_042_145_000_000_000;
const FLIGHT: &str = "indoor_45_2_snapdragon_with_gt";

type Files = Vec<(String, String)>;
type Kind = fn(PathBuf) -> MotionFile;

fn saved<N: AsRef<str>>(files: &[(N, String)]) -> Folder {
    let folder = Folder::new();
    files.iter().for_each(|(name, text)| drop(folder.write(name.as_ref(), text)));
    folder
}

/// The frames of a data set, each with one track, and what its images hold.
fn read(
    folder: &Folder,
    (sequence, name): (&str, Option<&str>),
    settings: &str,
    choose: impl FnOnce(&mut RecordingFiles),
) -> Result<(Vec<Frame>, Vec<String>, String), Error> {
    let path = folder.0.path().join(sequence);
    let set = DataSet::in_folder(&path, None, name)?.expect("no data set");
    let images: Vec<_> = set.images.into_stream().collect::<Result<_, _>>()?;
    let rows: String = images.iter().map(|image| format!("{},1,5,5\n", image.time)).collect();
    let tracks = folder.write("seen.csv", format!("t[s],id,u,v\n{rows}"));
    let mut files = RecordingFiles::new(set.camera.expect("no calibration"), tracks);
    (files.motion, files.imu_calibration) = (set.motion, set.imu_calibration);
    choose(&mut files);
    let mut config = Config::read(folder.write("settings.toml", settings), &[])?;
    set.camera_name.into_iter().for_each(|name| config.set_camera_name(name));
    let (mut recording, mut frames) = (Recording::open(&files, &config)?, Vec::new());
    while let Some(recorded) = recording.next_frame()? {
        frames.push(recorded.frame().clone());
    }
    let name = |path: &PathBuf| path.strip_prefix(folder.0.path()).unwrap().display().to_string();
    let noise = recording.config().noise().gyro_noise.map(|noise| format!("noise {noise}"));
    let said = recording.finish()?.iter().map(ToString::to_string).chain(noise).collect();
    Ok((frames, images.iter().map(|image| name(&image.path)).collect(), said))
}

#[track_caller]
fn assert_near(found: Vector3<f64>, right: [f64; 3]) {
    assert!((found - Vector3::from(right)).norm() < 1e-6, "{found:?}, not {right:?}");
}

fn pose(frame: &Frame) -> Pose {
    let Motion::Pose(pose) = frame.motion() else { panic!("{frame:?}") };
    *pose
}

/// Two cameras and an IMU that turns about its x.
fn asl() -> Files {
    let header = "#timestamp [ns],w_RS_S_x,w_RS_S_y,w_RS_S_z,a_RS_S_x,a_RS_S_y,a_RS_S_z";
    let imu = format!("{header}\n1000000000,1,0,0,0,0,9.8\n2000000000,1,0,0,0,0,9.8");
    let camera = |name| {
        [
            (format!("mav0/{name}/data.csv"), "#timestamp [ns],filename\n1500000000,a.png".into()),
            (format!("mav0/{name}/data/a.png"), String::new()),
        ]
    };
    [&camera("cam0")[..], &camera("cam1"), &[("mav0/imu0/data.csv".into(), imu)]].concat()
}

fn chain() -> String {
    format!("cam0:\n  {PINHOLE}  T_cam_imu: {IDENTITY}\ncam1:\n  {PINHOLE}  T_imu_cam: {TURNED}\n")
}

#[test]
fn a_sensors_own_place_is_applied_refused_or_named() {
    let folder = saved(&asl());
    let place = |name: &str, kind, more| {
        folder.write(&format!("mav0/{name}/sensor.yaml"), format!("sensor_type: {kind}\n{more}"))
    };
    place("cam0", "camera", format!("{PINHOLE}T_BS: {IDENTITY}"));
    place("vicon0", "pose", format!("T_BS: {TURNED}"));
    // The body and the camera stand at the origin, so the marker's pose is its T_BS.
    let header = "#timestamp,p_RS_R_x,p_RS_R_y,p_RS_R_z,q_RS_w,q_RS_x,q_RS_y,q_RS_z";
    let rows = format!("{header}\n1.5,1,0,0,{0},0,0,{0}", 0.5f64.sqrt());
    let vicon = folder.write("mav0/vicon0/data.csv", rows);
    let with_vicon = |settings: &str, camera: Option<&PathBuf>| {
        let (frames, _, said) = read(&folder, ("", None), settings, |files| {
            files.motion = Some(MotionFile::Poses(vicon.clone()));
            files.camera = camera.unwrap_or(&files.camera).clone();
        })?;
        Ok::<_, Error>((pose(&frames[0]), said))
    };
    let (found, said) = with_vicon("", None).unwrap();
    assert!(found.rotation.angle() + found.translation.vector.norm() < 1e-9 && said.is_empty());
    for settings in ["motion.frame = 'camera'", &format!("motion.body_from_camera = {IDENTITY}")] {
        let (found, said) = with_vicon(settings, None).unwrap();
        assert!((found.rotation.angle() - FRAC_PI_2).abs() < 1e-9 && said.contains("`T_BS`"));
    }
    // Kalibr places the camera on the IMU, here where that is.
    let kalibr = folder.write("chain.yaml", chain());
    let on_imu = || with_vicon("camera.name = 'cam0'", Some(&kalibr));
    assert_error(on_imu(), None, "no imu0/sensor.yaml");
    place("imu0", "imu", format!("T_BS: {}", IDENTITY.replace("1, 0]]", "1, 2]]")));
    assert_near(on_imu().unwrap().0.translation.vector, [0.0, 0.0, 2.0]);

    place("imu0", "imu", format!("T_BS: {TURNED}"));
    for kind in [MotionFile::Gyro as Kind, MotionFile::Imu] {
        let log = Some(kind(folder.0.path().join("mav0/imu0/data.csv")));
        let alone =
            |files: &mut RecordingFiles| (files.motion, files.imu_calibration) = (log, None);
        let (frames, ..) = read(&folder, ("", None), "", alone).unwrap();
        assert_near(frames[0].motion().angular_velocity().unwrap(), [0.0, 1.0, 0.0]);
    }

    place("wheel0", "odometry", format!("T_BS: {}", TURNED.replace("0, 1], [1", "0, 3], [1")));
    let speed = Some(folder.write("mav0/wheel0/data.csv", "t,vx\n1,2\n2,2"));
    let beside_imu = read(&folder, ("", None), "", |files| files.speed = speed.clone());
    assert_error(beside_imu, None, "is not the gyro's");
    let alone = |files: &mut RecordingFiles| (files.motion, files.speed) = (None, speed);
    let (frames, ..) = read(&folder, ("", None), "", alone).unwrap();
    assert_near(*frames[0].speed().unwrap().direction, [0.0, 1.0, 0.0]);
}

#[test]
fn tum_vi_has_its_calibration_beside_the_sensors() {
    let folder = saved(&asl());
    folder.write("dso/camchain.yaml", chain());
    folder.write("dso/imu_config.yaml", "gyroscope_noise_density: 0.5");
    for (sequence, name, rate) in
        [("", None, [1.0, 0.0, 0.0]), ("mav0", Some("cam1"), [0.0, -1.0, 0.0])]
    {
        let (frames, images, said) = read(&folder, (sequence, name), "", |_| ()).unwrap();
        assert_eq!(images, [format!("mav0/{}/data/a.png", name.unwrap_or("cam0"))]);
        assert_near(frames[0].motion().angular_velocity().unwrap(), rate);
        assert_eq!(said, "noise 0.5");
    }
}

fn uzh_fpv() -> Files {
    let header = "# timestamp ang_vel_x ang_vel_y ang_vel_z lin_acc_x lin_acc_y lin_acc_z";
    let calibration = "indoor_45_calib_snapdragon";
    [
        (
            FLIGHT,
            "left_images.txt",
            "# id timestamp image_name\n0 4908.5 img/image_0_0.png \n".into(),
        ),
        (FLIGHT, "imu.txt", format!("{header}\n0 4908 0 0 0 0 0 9.8\n1 4909 1 0 0 0 0 9.8\n")),
        (FLIGHT, "img/image_0_0.png", String::new()),
        (calibration, "imu.yaml", "  gyroscope_noise_density: 0.05\n".into()),
        (
            calibration,
            "camchain-imucam-..x_imu.yaml",
            chain().replace("cam1", "  timeshift_cam_imu: -0.25\ncam1"),
        ),
    ]
    .map(|(folder, name, text)| (format!("{folder}/{name}"), text))
    .into()
}

#[test]
fn uzh_fpv_finds_the_calibration_of_its_place_and_camera() {
    let folder = saved(&uzh_fpv());
    folder.write("indoor_45_calib_davis/camchain-imucam-..x_imu.yaml", "another camera's");
    let (frames, images, said) = read(&folder, (FLIGHT, None), "", |_| ()).unwrap();
    assert_eq!((images, &*said), (vec![format!("{FLIGHT}/img/image_0_0.png")], "noise 0.05"));
    assert_eq!(frames[0].time(), Time::from_nanos(4_908_500_000_000));
    assert_near(frames[0].motion().angular_velocity().unwrap(), [0.25, 0.0, 0.0]);
    assert_error(
        read(&folder, (FLIGHT, Some("cam1")), "", |_| ()),
        None,
        "has no right_images.txt",
    );
}

/// A car that heads north at 10 m/s, level but for its nose, which is down by asin 0.6.
fn kitti_raw() -> Files {
    let stamps = "2011-09-26 13:02:25.000000001\n2011-09-26 13:02:25.100000001\n";
    let projection = |x| format!("100 0 50 {x} 0 100 40 0 0 0 1 0");
    let (first, second) = (projection(0), projection(50));
    let cameras = format!(
        "calib_time: 09-Jan-2012 13:57:47\nR_rect_00: 0 -1 0 1 0 0 0 0 1\nP_rect_00: {first}
R_rect_02: 1 0 0 0 1 0 0 0 1\nP_rect_02: {second}\n"
    );
    let mut files = vec![
        ("day/calib_cam_to_cam.txt".into(), cameras),
        ("day/calib_imu_to_velo.txt".into(), "R: 1 0 0 0 1 0 0 0 1\nT: -1 0 -2\n".into()),
        ("day/calib_velo_to_cam.txt".into(), "R: 0 0 -1 0 1 0 1 0 0\nT: 0 0 -0.25\n".into()),
    ];
    for sensor in ["oxts", "image_00", "image_02"] {
        files.push((format!("{DRIVE}/{sensor}/timestamps.txt"), stamps.into()));
        for number in 0..2 {
            let latitude = 49.0 + (f64::from(number) / 6_378_137.0).to_degrees();
            let row = format!(
                "{latitude} 8.4 110 0 {} {FRAC_PI_2} 10 0 10 0 0 1 2 9 7 7 7 0 0 0.5 7 7 7 1 1 4 9 4 4 6\n",
                0.6f64.asin()
            );
            let (ending, text) =
                if sensor == "oxts" { ("txt", row) } else { ("png", String::new()) };
            files.push((format!("{DRIVE}/{sensor}/data/{number:010}.{ending}"), text));
        }
    }
    files
}

fn drive_as(folder: &Folder, kind: Kind, name: Option<&str>) -> Result<Vec<Frame>, Error> {
    let log = kind(folder.0.path().join(DRIVE).join("oxts"));
    Ok(read(folder, (DRIVE, name), "", |files| files.motion = Some(log))?.0)
}

#[test]
fn kitti_raw_brings_its_oxts_log_to_the_rectified_camera() {
    let folder = saved(&kitti_raw());
    let (frames, _, said) = read(&folder, (DRIVE, None), "", |_| ()).unwrap();
    assert_eq!((frames[1].time().nanos(), &*said), (KITTI_START + 100_000_001, ""));
    let Motion::Twist(twist) = frames[1].motion() else { panic!("{frames:?}") };
    // The camera looks ahead from 1.25 m before the IMU, so the turn swings it to the left.
    assert_near(twist.linear, [-0.625, -6.0, 8.0]);
    assert_near(twist.angular, [0.0, -0.5, 0.0]);

    let frames = drive_as(&folder, MotionFile::Imu, Some("P2")).unwrap();
    assert_near(frames[0].imu_from_camera().translation.vector, [1.25, 0.5, 2.0]);
    assert_near(frames[0].imu_samples()[0].force, [1.0, 2.0, 9.0]);
    let frames = drive_as(&folder, MotionFile::Poses, None).unwrap();
    assert_near(pose(&frames[0]).inv_mul(&pose(&frames[1])).translation.vector, [0.0, -0.6, 0.8]);
}

#[test]
fn a_kitti_drive_that_lacks_something_is_refused() {
    let without = |part: &str| {
        let files: Files =
            kitti_raw().into_iter().filter(|(name, _)| !name.contains(part)).collect();
        drive_as(&saved(&files), MotionFile::Twist, Some("P2"))
    };
    assert_error(without("imu_to_velo"), None, "needs the calib_imu_to_velo.txt");
    assert_error(without("image_02"), None, "has no image_02/data");
    assert_error(without("1.txt"), None, "0000000001.txt: cannot be read");
    let with = |name: &str, text: &str| {
        let folder = saved(&kitti_raw());
        folder.write(&format!("{DRIVE}/{name}"), text);
        drive_as(&folder, MotionFile::Twist, None)
    };
    assert_error(with("oxts/data/0000000002.txt", ""), None, "has no stamp");
    assert_error(with("oxts/data/0000000001.txt", "1 2 3"), None, "30 numbers");
    assert_error(with("oxts/timestamps.txt", "\n2011-09-26 13:02:25"), 1, "is missing");
    assert_error(with("oxts/timestamps.txt", "2011-02-29 13:02:25"), 1, "is not like");
    assert_error(with("camera.yaml", PINHOLE), None, "its axes are the car's");
    let folder = saved(&kitti_raw());
    assert_error(
        DataSet::in_folder(&folder.0.path().join("day"), None, None),
        None,
        "give a drive",
    );
}

#[test]
fn mutated_data_sets_give_an_error_or_finite_motion() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for (files, sequence) in [(kitti_raw(), DRIVE), (uzh_fpv(), FLIGHT)] {
        let (folder, mut accepted) = (saved(&files), 0);
        for (name, text) in files.iter().filter(|(_, text)| !text.is_empty()).cycle().take(200) {
            folder.write(name, mutate(text, &mut random));
            let outcome = read(&folder, (sequence, None), "", |_| ());
            accepted += u32::from(outcome.is_ok());
            assert!(
                outcome.iter().flat_map(|read| &read.0).all(|frame| frame.check_values().is_ok())
            );
            folder.write(name, text);
        }
        assert!((1..200).contains(&accepted), "{accepted}");
    }
}
