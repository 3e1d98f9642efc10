//! Motion in a body frame, and the layouts of other tools.

use dynvis_estimator::Motion;
use dynvis_geometry::Pose;
use dynvis_io::{Config, Error, MotionFile, MotionLog, MotionReader};
use nalgebra::Vector3;

use crate::{Folder, assert_error, seconds};

const PLAIN: &str = "intrinsics: [500, 500, 320, 240]\n";
/// A camera that looks along the body's x, from 10 cm ahead of its origin.
const BODY_FROM_CAMERA: &str = "[[0, 0, 1, 0.1], [-1, 0, 0, 0], [0, -1, 0, 0]]";
const CAMERA_FROM_BODY: &str = "[[0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, -0.1]]";
/// The body drives ahead and turns left.
pub const TWIST: &str = "t,vx,vy,vz,wx,wy,wz\n0,2,0,0,0,0,1\n9,2,0,0,0,0,1\n";
pub const IMU: &str =
    "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],a_RS_S_x [m s^-2]
0,0,0,0,9.8
2000000000,0,0,2,9.8
";
pub const EUROC: &str = "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z [], v_RS_R_x [m s^-1]
1403715524000000000,1,2,3,0.8,0.2,0.4,-0.4,0
1403715525000000000,1,2,3,0.8,0.2,0.4,-0.4,0
";
pub const KITTI: &str =
    "1 0 0 0 0 1 0 0 0 0 1 0\n1 0 0 0 0 1 0 0 0 0 1 4\n0 0 1 1 0 1 0 2 -1 0 0 3\n";
pub const SETTINGS: &str = "[camera]\nname = 'cam0'\nsize = [640, 480]\n[motion]\nframe = 'body'
body_from_camera = [[0, 0, 1, 0.1], [-1, 0, 0, 0], [0, -1, 0, 0]]\ntime_shift = 0.02\n";

type Kind = fn(std::path::PathBuf) -> MotionFile;

pub fn follow(
    (kind, log): (Kind, &str),
    camera: &str,
    settings: &str,
    times: &[f64],
) -> Result<(Vec<Motion>, String), Error> {
    let folder = Folder::new();
    folder.write("chain.yaml", kalibr());
    folder.write("times.txt", "0.0\n2.000000e+00\n3\n");
    let config = Config::read(folder.write("dynvis.toml", settings), &[])?;
    let calibration = config.calibration(&folder.write("camera", camera))?;
    let log = MotionLog::for_camera(&kind(folder.write("log", log)), &config, &calibration)?;
    let mut log = MotionReader::new(log)?;
    let motions = times.iter().map(|&t| log.motion_at(seconds(t))).collect::<Result<_, _>>()?;
    Ok((motions, log.finish()?.map(|warning| warning.to_string()).unwrap_or_default()))
}

pub fn kalibr() -> String {
    format!("cam0:\n  {PLAIN}  T_cam_imu: {CAMERA_FROM_BODY}\n")
}

fn pose(motion: Motion) -> Pose {
    let Motion::Pose(pose) = motion else { panic!("{motion:?}") };
    pose
}

#[test]
fn every_way_to_give_extrinsics_gives_the_same_twist() {
    let cases = [
        (kalibr(), "frame = 'body'".into()),
        (format!("{PLAIN}T_BS: {BODY_FROM_CAMERA}"), "frame = 'body'".into()),
        (PLAIN.into(), format!("body_from_camera = {BODY_FROM_CAMERA}")),
        (PLAIN.into(), format!("camera_from_body = {CAMERA_FROM_BODY}")),
        (PLAIN.into(), "extrinsics = 'chain.yaml'".into()),
    ];
    for (camera, key) in cases {
        let settings = format!("[motion]\n{key}");
        let (motions, warning) =
            follow((MotionFile::Twist, TWIST), &camera, &settings, &[1.0]).unwrap();
        let Motion::Twist(twist) = motions[0] else { panic!("{motions:?}") };
        // The turn swings the camera to its left, and its y points down.
        assert!((twist.linear - Vector3::new(-0.1, 0.0, 2.0)).norm() < 1e-14, "{key}");
        assert!((twist.angular + Vector3::y()).norm() < 1e-14, "{key}");
        assert_eq!(warning, "");
    }
}

#[test]
fn a_twist_stays_the_cameras_unless_it_is_said_not_to_be() {
    let run = |camera: &str, settings| follow((MotionFile::Twist, TWIST), camera, settings, &[1.0]);
    let (plain, unsaid) = (run(PLAIN, "").unwrap(), run(&kalibr(), "").unwrap());
    assert_eq!(unsaid.0, plain.0);
    assert!(unsaid.1.contains("are not used"), "{unsaid:?}");
    assert_eq!(run(&kalibr(), "motion.frame = 'camera'").unwrap(), plain);
    assert_error(run(PLAIN, "motion.frame = 'body'"), None, "has no extrinsics");
}

#[test]
fn a_gyro_log_is_turned_and_shifted() {
    let shifted = kalibr() + "  timeshift_cam_imu: 0.25";
    for (log, settings, mean) in [
        (IMU, "", 1.25),
        (&IMU.replace("#timestamp [ns]", "\"#timestamp [ns]\""), "", 1.25),
        ("t,wx,wy,wz\n0,0,0,0\n2,0,0,2", "motion.time_shift = -0.5", 0.5),
    ] {
        let (motions, warning) =
            follow((MotionFile::Gyro, log), &shifted, settings, &[0.5, 1.5]).unwrap();
        let Motion::AngularVelocity(rate) = motions[1] else { panic!("{motions:?}") };
        assert!((rate + Vector3::y() * mean).norm() < 1e-14, "{rate}");
        assert_eq!(warning, "");
    }
    let (_, warning) = follow((MotionFile::Gyro, IMU), PLAIN, "", &[1.0]).unwrap();
    assert!(warning.contains("has no extrinsics"), "{warning}");
}

#[test]
fn a_quaternion_means_the_same_in_either_order_and_sign() {
    let run = |log, settings| {
        follow((MotionFile::Poses, log), &kalibr(), settings, &[1403715524.0]).unwrap()
    };
    let euroc = run(EUROC, "");
    for tum in ["1403715524 1 2 3 0.2 0.4 -0.4 0.8", "1403715524 1 2 3 -0.2 -0.4 0.4 -0.8"] {
        assert_eq!(run(tum, "motion.frame = 'body'"), euroc);
    }
    // The first column of that quaternion's matrix: the body's x, along which the camera looks.
    let (ahead, pose) = (Vector3::new(0.36, -0.48, -0.8), pose(euroc.0[0]));
    assert!((pose * Vector3::z() - ahead).norm() < 1e-14);
    assert!((pose.translation.vector - Vector3::new(1.0, 2.0, 3.0) - ahead * 0.1).norm() < 1e-14);
}

#[test]
fn kitti_poses_go_one_to_a_frame_or_by_their_times() {
    let run = |log: &str, settings, times: &[f64]| {
        follow((MotionFile::Poses, log), PLAIN, settings, times)
    };
    let (motions, warning) = run(KITTI, "", &[5.0, 5.1, 7.0]).unwrap();
    assert_eq!(warning, "");
    assert_eq!(pose(motions[2]).translation.vector, Vector3::new(1.0, 2.0, 3.0));
    assert!((pose(motions[2]) * Vector3::z() - Vector3::x()).norm() < 1e-15);
    let (motions, warning) = run(KITTI, "", &[0.0, 1.0, 2.0, 3.0]).unwrap();
    assert_eq!(motions[3], Motion::Unknown);
    assert!(warning.contains("3 poses were matched to the 4 frames"), "{warning}");

    let timed = "motion.times = 'times.txt'";
    assert_eq!(pose(run(KITTI, timed, &[0.5]).unwrap().0[0]), Pose::translation(0.0, 0.0, 1.0));
    assert_error(run(&KITTI.repeat(2), timed, &[0.5]), 4, "no time for this row");
    assert_error(run(&KITTI[..48], timed, &[0.5]), 3, "no row for this time");
    assert_error(run(&KITTI.replace("-1", "1"), "", &[0.0]), 3, "reflection");

    let right = "P1: 700 0 600 -350 0 700 180 0 0 0 1 0";
    let (motions, _) = follow((MotionFile::Poses, KITTI), right, "", &[0.0, 1.0]).unwrap();
    assert_eq!(pose(motions[1]), Pose::translation(0.5, 0.0, 4.0));
}

#[test]
fn a_bad_mount_gets_its_line() {
    let cases = [
        ("time_shift", "timeshift", 7, "did you mean `time_shift`?"),
        ("0.02", "nan", 7, "`time_shift` must be"),
        ("time_shift = 0.02", "extrinsics = 'a'", 7, "cannot stand beside"),
        ("'body'", "'camera'", 6, "has no use"),
        ("[-1, 0, 0, 0]", "[-1, 0, 0]", 6, "rows of 4"),
        ("[-1, 0, 0, 0]", "[1, 0, 0, 0]", 6, "reflection"),
        ("640", "0", 3, "above zero"),
    ];
    for (right, wrong, line, cause) in cases {
        let settings = SETTINGS.replace(right, wrong);
        assert_error(follow((MotionFile::Twist, TWIST), PLAIN, &settings, &[1.0]), line, cause);
    }
}
