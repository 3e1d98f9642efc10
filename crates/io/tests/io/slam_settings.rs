//! Other systems' settings as calibrations, and the wide lenses that they bring.

use dynvis_geometry::{Camera, Distortion, Pixel};
use dynvis_io::{Calibration, Error, Noise, Overwrite, Recording, SimulatedRecording};
use nalgebra::{Point3, Vector3};

use crate::calibration::{choose, lens, read};
use crate::{Folder, assert_error, seconds};

const ORB_SLAM_3: &str = "%YAML:1.0
File.version: \"1.0\"
Camera.type: \"PinHole\"
Camera1.fx: 500.0
Camera1.fy: 501.0# refined
Camera1.cx: 320.5
Camera1.cy: 240.25
Camera1.k1: -0.25
Camera1.k2: 0.125
Camera1.p1: 0.001
Camera1.p2: -0.002
Camera.width: 640
Camera.height: 480
Camera.newWidth: 320
IMU.T_b_c1: !!opencv-matrix
   rows: 4
   cols: 4
   dt: f
   data:[0, 0, 1, 0.1,
         -1, 0, 0, 0,
         0, -1, 0, 0,
         0, 0, 0, 1]
IMU.NoiseGyro: 1e-4 # rad/s^0.5
IMU.GyroWalk: 2e-5
IMU.NoiseAcc: 3e-3
IMU.AccWalk: 4e-4
Viewer.PointSize:2
";
const VINS: &str = "%YAML:1.0
model_type: PINHOLE
image_width: 640
image_height: 480
distortion_parameters: {k1: -0.25, k2: 0.125, p1: 0.001, p2: -0.002}
projection_parameters: {fx: 500, fy: 501, cx: 320.5, cy: 240.25}
estimate_extrinsic: 1
extrinsicRotation: !!opencv-matrix
   data: [0, 0, 1, -1, 0, 0, 0, -1, 0]
extrinsicTranslation: !!opencv-matrix
   data: [0.1, 0, 0]
fisheye: 1
td: -0.02
acc_n: 3e-3
gyr_n: 1e-4
acc_w: 4e-4
gyr_w: 2e-5
";
const STELLA: &str = "Camera:
  model: \"perspective\"
  fx: 500
  fy: 501
  cx: 320.5
  cy: 240.25
  k1: -0.25
  k2: 0.125
  p1: 0.001
  p2: -0.002
  k3: 0.0
  cols: 640
  rows: 480
";
const BASALT: &str = r#"{
	"value0": {
		"T_imu_cam": [{"px": 0.1, "py": 0, "pz": 0, "qx": -0.5, "qy": 0.5, "qz": -0.5, "qw": 0.5}],
		"intrinsics": [{"camera_type": "pinhole-radtan8", "intrinsics": {
			"fx": 500, "fy": 501, "cx": 320.5, "cy": 240.25,
			"k1": -0.25, "k2": 0.125, "p1": 0.001, "p2": -0.002, "k3": 0, "rpmax": 2}}],
		"resolution": [[640, 480]],
		"calib_gyro_bias": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
		"accel_noise_std": [1e-3, 3e-3, 2e-3], "gyro_noise_std": [1e-4, 1e-4, 1e-4],
		"accel_bias_std": [4e-4, 4e-4, 4e-4], "gyro_bias_std": 2e-5,
		"cam_time_offset_ns": -20000000
	}
}"#;
const OMNI: &str = "cam0:
  camera_model: omni
  intrinsics: [1.5, 500, 501, 320.5, 240.25]
  distortion_model: radtan
  distortion_coeffs: [-0.25, 0.125, 0.001, -0.002]
  resolution: [640, 480]
";
pub const SAMPLES: [&str; 5] = [ORB_SLAM_3, VINS, STELLA, BASALT, OMNI];

const AHEAD: &str = "[0, 0, 1, 0.1, -1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 0, 1]";
const RADIAL: Distortion =
    Distortion::RadialTangential { k1: -0.25, k2: 0.125, p1: 1e-3, p2: -2e-3, k3: 0.0 };
const UNIFIED: Distortion =
    Distortion::Unified { xi: 1.5, k1: -0.25, k2: 0.125, p1: 1e-3, p2: -2e-3 };
const FISHEYE: Distortion = Distortion::Equidistant { k1: -0.25, k2: 0.125, k3: 1e-3, k4: -2e-3 };

fn camera(lens: Distortion) -> Camera {
    let pinhole = Camera::new(640, 480, [500.0, 501.0], Pixel::new(320.5, 240.25));
    pinhole.unwrap().with_distortion(lens).unwrap()
}

fn orb_slam_2() -> String {
    ORB_SLAM_3.replace("Camera1.", "Camera.").replace("IMU.T_b_c1", "Tbc")
}

/// A recording with an IMU, and the files that VINS-Fusion's and OpenVINS's settings name.
fn recording(settings: &str) -> Folder {
    let folder = Folder::new();
    folder.write("camera.yaml", settings);
    folder.write("tracks.csv", "t,id,u,v\n1,1,5,5\n");
    folder.write("imu.csv", "t,wx,wy,wz,ax,ay,az\n0,0,0,0,0,0,9.8\n2,0,0,0,0,0,9.8\n");
    folder.write("left.yaml", VINS.split("estimate_extrinsic").next().unwrap());
    let pinhole = OMNI.replace("omni", "pinhole").replace("1.5, ", "");
    folder.write("chain.yaml", format!("%YAML:1.0\n{pinhole}  T_imu_cam: {AHEAD}\n"));
    let noise = "imu0:\n  gyroscope_noise_density: 1e-4\n  gyroscope_random_walk: 2e-5
  accelerometer_noise_density: 3e-3\n  accelerometer_random_walk: 4e-4
  Tw: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]\n  Ta: [[1.1, 0, 0], [0, 1, 0], [0, 0, 1]]\n";
    folder.write("noise.yaml", noise);
    folder
}

fn calibration(folder: &Folder) -> Result<Calibration, Error> {
    Calibration::read(folder.0.path().join("camera.yaml"), None)
}

fn noise(folder: &Folder) -> Noise {
    Recording::in_folder(folder.0.path()).unwrap().config().noise()
}

fn warnings(text: &str) -> String {
    read(text).unwrap().warnings().map(ToString::to_string).collect()
}

const FUSION: &str = "%YAML:1.0\nnum_of_cam: 1\ncam0_calib: \"left.yaml\"\ncam1_calib: gone.yaml\n";
const OPEN_VINS: &str =
    "%YAML:1.0\nrelative_config_imu: \"noise.yaml\"\nrelative_config_imucam: \"chain.yaml\"\n";

#[test]
fn every_system_gives_the_same_camera_mount_and_noise() {
    let fusion = format!("{FUSION}body_T_cam0: {AHEAD}\n{}", &VINS[VINS.find("td:").unwrap()..]);
    for (text, body_time) in [
        (ORB_SLAM_3, 1.0),
        (&orb_slam_2(), 1.0),
        (VINS, 0.98),
        (&fusion, 0.98),
        (OPEN_VINS, 1.0),
        (BASALT, 0.98),
    ] {
        let folder = recording(text);
        let found = calibration(&folder).unwrap();
        assert_eq!((found.camera(), found.warnings().count()), (&camera(RADIAL), 0), "{text}");
        let mount = found.mount().unwrap();
        let seen = mount.body_from_camera() * Point3::new(1.0, 2.0, 3.0);
        assert!((seen - Point3::new(3.1, -1.0, -2.0)).norm() < 1e-14, "{text}");
        assert_eq!(mount.body_time(seconds(1.0)), seconds(body_time));
        let Noise { gyro_noise, gyro_walk, accel_noise, accel_walk, .. } = noise(&folder);
        assert_eq!(
            [gyro_noise, gyro_walk, accel_noise, accel_walk],
            [1e-4, 2e-5, 3e-3, 4e-4].map(Some)
        );
    }
    for text in [STELLA, &STELLA.replace("Camera:\n", "").replace("  ", "Camera.")] {
        assert_eq!(read(text).unwrap().camera(), &camera(RADIAL));
    }
    assert_eq!(read(&VINS.replace("extrinsic: 1", "extrinsic: 2")).unwrap().mount(), None);
}

#[test]
fn the_imus_own_file_comes_first_and_a_fault_counts_only_with_an_imu() {
    let folder = recording(ORB_SLAM_3);
    folder.write("imu.yaml", BASALT.replace("[0, 0, 0, 0,", "[0.1, 0.2, 0.3, 0,"));
    assert_eq!(noise(&folder).gyro_bias, Some([0.1, 0.2, 0.3]));
    let folder = recording(&ORB_SLAM_3.replace("2e-5", "-2e-5"));
    assert!(calibration(&folder).is_ok());
    assert_error(Recording::in_folder(folder.0.path()), 24, "`GyroWalk` must not be negative");
}

#[test]
fn what_is_not_applied_is_named() {
    for (text, named, unnamed) in [
        (OPEN_VINS, "`Ta`", "`Tw`"),
        (VINS, "taken as densities", "without"),
        (&BASALT.replace("0, 0]", "0, 0.01]"), "`calib_gyro_bias`", "`calib_accel_bias`"),
    ] {
        let folder = recording(text);
        let mut recording = Recording::in_folder(folder.0.path()).unwrap();
        while recording.next_frame().unwrap().is_some() {}
        let said = format!("{:?}", recording.finish().unwrap());
        assert!(said.contains(named) && !said.contains(unnamed), "{said}");
    }
    assert!(warnings(&format!("{VINS}rolling_shutter: 1")).contains("`readout`"));
    assert!(warnings(&format!("{OMNI}  line_delay: 3e-5")).contains("`readout`"));
    assert!(warnings(&format!("{OMNI}  timeshift_cam_imu: 0.1")).contains("`time_shift`"));
}

#[test]
fn a_fault_in_a_named_file_gives_both_lines() {
    let folder = recording(FUSION);
    folder.write("left.yaml", VINS.replace("fx: 500", "fx: 0"));
    assert_error(calibration(&folder), 3, "in `left.yaml`, line 6: a focal length");
    assert_error(calibration(&recording(&FUSION.replace("left", "lost"))), 3, "lost.yaml");
    // Settings that name themselves are not read in a circle.
    assert_error(calibration(&recording(&FUSION.replace("left", "camera"))), 3, "is missing");
    assert_error(calibration(&recording(&OPEN_VINS.replace("chain", "camera"))), 3, "`cam0`");
}

#[test]
fn a_stereo_pair_gives_its_raw_cameras_first() {
    let (k, d) = ("[500, 0, 320.5, 0, 501, 240.25, 0, 0, 1]", "[-0.25, 0.125, 0.001, -0.002, 0]");
    let raw = format!("LEFT.K: {k}\nLEFT.D: {d}\nLEFT.R: [0, -1, 0, 1, 0, 0, 0, 0, 1]\n");
    let orb_slam =
        orb_slam_2().replace("500.0", "435.0") + &raw + "LEFT.width: 640\nLEFT.height: 480";
    let stella =
        STELLA.replace("500", "435") + &format!("StereoRectifier: {{K_left: {k}, D_left: {d}}}");
    for text in [&orb_slam, &stella] {
        assert_eq!(read(text).unwrap().camera(), &camera(RADIAL));
        assert!(warnings(text).contains("`Camera`"));
        assert_eq!(choose(text, Some("Camera")).unwrap().camera().focal()[0], 435.0);
    }
    // The raw camera's x is the rectified one's y, which points down.
    let turned = read(&orb_slam).unwrap().mount().unwrap().body_from_camera() * Vector3::x();
    assert!((turned + Vector3::z()).norm() < 1e-14);

    let second = "Camera2.fx: 400\nCamera2.fy: 400\nCamera2.cx: 320\nCamera2.cy: 240
Stereo.T_c1_c2: [1, 0, 0, 0.2, 0, 1, 0, 0, 0, 0, 1, 0]";
    let mount = choose(&format!("{ORB_SLAM_3}{second}"), Some("Camera2")).unwrap().mount().unwrap();
    let position = mount.body_from_camera().translation.vector;
    assert!((position - Vector3::new(0.1, -0.2, 0.0)).norm() < 1e-14);
}

#[test]
fn each_tool_has_its_own_names_for_a_wide_lens() {
    let fisheye = |text: &str| text.replace("k3: 0.0", "").replace("p1", "k3").replace("p2", "k4");
    let vins = |model: &str, keys: &str| {
        format!(
            "model_type: {model}\nimage_width: 640\nimage_height: 480
projection_parameters: {{u0: 320.5, v0: 240.25, {keys}}}\n"
        )
    };
    let mei = vins("MEI", "gamma1: 500, gamma2: 501")
        + "mirror_parameters: {xi: 1.5}\n"
        + VINS.lines().nth(4).unwrap();
    let kalibr = |model: &str, leading: &str, lens: &str| {
        format!(
            "camera_model: {model}\nintrinsics: [{leading}500, 501, 320.5, 240.25]
resolution: [640, 480]\n{lens}"
        )
    };
    let basalt = |model: &str, keys: &str| {
        BASALT
            .replace("pinhole-radtan8", model)
            .replace(BASALT.lines().nth(5).unwrap(), &format!("{keys}}}}}],"))
    };
    let omnidir = "width: 640\nheight: 480\nK: [500, 0, 320.5, 0, 501, 240.25, 0, 0, 1]
D: [-0.25, 0.125, 0.001, -0.002]\nxi: 1.5";
    let none = "distortion_model: none\ndistortion_coeffs: []";
    let sphere = Distortion::DoubleSphere { xi: -0.2, alpha: 0.6 };
    let eucm = |beta| Distortion::ExtendedUnified { alpha: 0.6, beta };
    let fov = Distortion::FieldOfView { w: 0.9 };
    for (text, expected) in [
        (fisheye(ORB_SLAM_3).replace("PinHole", "KannalaBrandt8"), FISHEYE),
        (fisheye(STELLA).replace("perspective", "fisheye"), FISHEYE),
        (
            vins("KANNALA_BRANDT", "mu: 500, mv: 501, k2: -0.25, k3: 0.125, k4: 1e-3, k5: -2e-3"),
            FISHEYE,
        ),
        (basalt("kb4", r#""k1": -0.25, "k2": 0.125, "k3": 1e-3, "k4": -2e-3"#), FISHEYE),
        (OMNI.into(), UNIFIED),
        (mei, UNIFIED),
        (omnidir.into(), UNIFIED),
        (kalibr("ds", "-0.2, 0.6, ", none), sphere),
        (basalt("ds", r#""xi": -0.2, "alpha": 0.6"#), sphere),
        (kalibr("eucm", "0.6, 1.1, ", none), eucm(1.1)),
        (basalt("eucm", r#""alpha": 0.6, "beta": 1.1"#), eucm(1.1)),
        (basalt("ucm", r#""alpha": 0.6"#), eucm(1.0)),
        (kalibr("pinhole", "", "distortion_model: fov\ndistortion_coeffs: [0.9]"), fov),
        (basalt("fov", r#""w": 0.9"#), fov),
        ("1 FOV 640 480 500 501 321 240.75 0.9".into(), fov),
    ] {
        assert_eq!(read(&text).unwrap().camera(), &camera(expected), "{text}");
        let (folder, written) = (Folder::new(), camera(expected).with_skew(0.3).unwrap());
        let sensors = Default::default();
        let recording =
            SimulatedRecording::create(folder.0.path(), Overwrite::Any, &written, &sensors);
        recording.unwrap().commit().unwrap();
        assert_eq!(calibration(&folder).unwrap().camera(), &written);
    }
}

#[test]
fn a_negative_fy_is_kept_with_a_warning() {
    let text = ORB_SLAM_3.replace("501.0", "-501.0");
    let found = read(&text).unwrap().with_size(640, 480).unwrap();
    assert_eq!((found.camera().focal(), lens(&text, None)), ([500.0, -501.0], RADIAL));
    assert!(warnings(&text).contains("y axis points up"));
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (text, right, wrong, line, cause) in [
        (ORB_SLAM_3, "PinHole", "Mei", 3, "`Mei` is not supported"),
        (ORB_SLAM_3, "PinHole", "Rectified", 8, "`k1` is no part"),
        (ORB_SLAM_3, "PinHole", "KannalaBrandt8", 10, "`p1` is no part"),
        (ORB_SLAM_3, "Camera1.k2", "Camera1.k4", 9, "`k4` is no part"),
        (ORB_SLAM_3, "Camera1.k2", "Camera.k2", 9, "`k2` is no part"),
        (ORB_SLAM_3, "Camera1.cy: 240.25", "", 4, "`cy` is missing"),
        (ORB_SLAM_3, "Camera1.k2", "Camera1.bFishEye", 9, "`bFishEye` is no part"),
        (
            VINS,
            "{k1: -0.25, k2: 0.125, p1: 0.001, p2: -0.002}",
            "[1, 0, 0, 0]",
            5,
            "a key for each",
        ),
        (STELLA, "perspective", "equirectangular", 2, "is not supported"),
        (VINS, "PINHOLE", "SCARAMUZZA", 2, "is not supported"),
        (VINS, "PINHOLE", "KANNALA_BRANDT", 5, "`k2` to `k5`"),
        (VINS, "[0.1, 0, 0]", "[0.1]", 11, "3 numbers"),
        (BASALT, "pinhole-radtan8", "fisheye624", 4, "is not supported"),
        (BASALT, "\"qw\": 0.5", "\"qw\": 5", 3, "quaternion"),
        (BASALT, "[[640, 480]]", "[[640, 480], [640, 480]]", 7, "one entry for each"),
        (OMNI, "1.5, ", "", 3, "[xi, fx, fy, cx, cy]"),
        (OMNI, "1.5", "-1.5", 3, "`xi` must be above -1"),
        (OMNI, "radtan", "equidistant", 2, "goes only with"),
        (OMNI, "omni", "ds", 2, "takes no distortion"),
    ] {
        assert_error(read(&text.replacen(right, wrong, 1)), line, cause);
    }
}
