use dynvis_geometry::{Camera, Distortion, Pixel};
use dynvis_io::{Calibration, Error};
use nalgebra::Vector3;

use crate::{Folder, assert_error, seconds};

const OPENCV: &str = "%YAML:1.0
---
image_width: 640
image_height: 480
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 5.0e+02, 0., 3.205e+02, 0.,
       501., 240.25, 0., 0., 1. ]
distortion_coefficients: !!opencv-matrix
   rows: 5
   cols: 1
   dt: d
   data: [ -0.25, 0.125, 1.e-03, -2.e-03, 0. ]
";
const XML: &str = r#"<?xml version="1.0"?>
<opencv_storage>
<image_Width>640</image_Width>
<image_Height>480</image_Height>
<!-- flags: none -->
<Camera_Matrix type_id="opencv-matrix"><dt>d</dt>
  <data>
    500. 0. 320.5 0. 501. 240.25 0. 0. 1.</data></Camera_Matrix>
<Distortion_Coefficients type_id="opencv-matrix"><dt>d</dt>
  <data>-0.25 0.125 1.e-03 -2.e-03 0.</data></Distortion_Coefficients>
</opencv_storage>
"#;
const INI: &str = "# oST version 5.0 parameters
[image]
width
640
; a comment
height
480
[narrow_stereo/left]
camera matrix
500 0 320.5
0 501 240.25
0 0 1
distortion
-0.25 0.125 0.001 -0.002 0
";
const KALIBR: &str = "cam0:
  T_cam_imu:
  - [0.0, -1.0, 0.0, 0.0]
  - [0.0, 0.0, -1.0, 0.0]
  - [1.0, 0.0, 0.0, -0.1]
  - [0.0, 0.0, 0.0, 1.0]
  camera_model: pinhole
  distortion_coeffs: [-0.25, 0.125, 0.001, -0.002]
  distortion_model: radtan
  intrinsics: [500, 501, 320.5, 240.25]
  resolution: &size [640, 480]
  timeshift_cam_imu: -0.02
cam1:
  distortion_coeffs: [0, 0, 0, 0]
  distortion_model: equidistant
  intrinsics: [190, 191, 320, 240]
  resolution: *size
";
const EUROC: &str = "%YAML:1.0
sensor_type: camera
T_BS:
  cols: 4
  data: [0, 0, 1, 0.1,
        -1, 0, 0, 0,
  0, -1, 0, 0,
  0, 0, 0, 1]
resolution: [640, 480]
camera_model: pinhole
intrinsics: [500, 501, 320.5, 240.25] #fu, fv, cu, cv
distortion_model: radial-tangential
distortion_coefficients: [-0.25, 0.125, 0.001, -0.002]
";
const COLMAP: &str = "# Camera list
1 OPENCV 640 480 500 501 321 240.75 -0.25 0.125 0.001 -0.002
2 FOV 640 480 500 501 321 240 0.9
3 SIMPLE_RADIAL_FISHEYE 640 480 500 320 240 0.1
7 FULL_OPENCV 640 480 500 501 321 240 1 2 3 4 5 6 7 8
";
const KITTI: &str = "P0: 700 0 600 0 0 700 180 0 0 0 1 0
P2: 700 0 600 356 0 700 180 1.8 0 0 1 0.01
Tr: 0 -1 0 0 0 0 -1 0 1 0 0 0
";
const ECHO: &str = "height: 480
width: 640
distortion_model: \"plumb_bob\"
D: [-0.25, 0.125, 0.001, -0.002, 0]
K: [500, 0, 320.5, 0, 501, 240.25, 0, 0, 1]
---
";
pub const SAMPLES: [&str; 8] = [OPENCV, XML, INI, KALIBR, EUROC, COLMAP, ECHO, KITTI];

pub fn choose(text: &str, name: Option<&str>) -> Result<Calibration, Error> {
    Calibration::read(Folder::new().write("calibration", text), name)
}

pub fn read(text: &str) -> Result<Calibration, Error> {
    choose(text, None)
}

pub fn lens(text: &str, name: Option<&str>) -> Distortion {
    choose(text, name).unwrap().camera().distortion()
}

#[test]
fn every_format_gives_the_same_camera() {
    let lens = Distortion::RadialTangential { k1: -0.25, k2: 0.125, p1: 1e-3, p2: -2e-3, k3: 0.0 };
    let expected = Camera::new(640, 480, [500.0, 501.0], Pixel::new(320.5, 240.25)).unwrap();
    let expected = expected.with_distortion(lens).unwrap();
    for text in SAMPLES[..7].iter().chain([&&*OPENCV.replace("---\n", "")]) {
        for text in [text.to_string(), format!("\u{feff}\n{}", text.replace('\n', "\r\n"))] {
            assert_eq!(read(&text).unwrap().camera(), &expected, "{text}");
        }
    }
}

#[test]
fn an_empty_value_is_none_and_a_no_break_space_a_space() {
    let text = "K:\u{a0}[500, 0, 320, 0, 500, 240, 0, 0, 1]\ndistortion_model:\nD: null\n";
    assert_eq!(lens(text, None), Distortion::None);
}

#[test]
fn kalibr_and_euroc_state_inverse_transforms() {
    let inverted = EUROC.replace("T_BS", "T_imu_cam");
    for (text, body_time) in [(KALIBR, 0.98), (EUROC, 1.0), (&inverted, 1.0)] {
        let mount = read(text).unwrap().mount().unwrap();
        let pose = mount.body_from_camera();
        assert!((pose.translation.vector - Vector3::x() * 0.1).norm() < 1e-15);
        assert!(
            (pose * Vector3::new(1.0, 2.0, 3.0) - Vector3::new(3.0, -1.0, -2.0)).norm() < 1e-14
        );
        assert_eq!(mount.body_time(seconds(1.0)), seconds(body_time));
    }
}

#[test]
fn a_camera_is_chosen_by_name() {
    assert!(read(KALIBR).unwrap().warning().unwrap().to_string().contains("`cam0`, `cam1`"));
    assert_eq!(choose(KALIBR, Some("cam0")).unwrap().warning(), None);
    assert_error(choose(KALIBR, Some("cam2")), None, "no camera `cam2`, only `cam0`, `cam1`");
    let fisheye = |k1| Distortion::Equidistant { k1, k2: 0.0, k3: 0.0, k4: 0.0 };
    assert_eq!(lens(KALIBR, Some("cam1")), fisheye(0.0));
    assert_eq!(lens(COLMAP, Some("3")), fisheye(0.1));
    let [k1, k2, p1, p2, k3, k4, k5, k6] = [1, 2, 3, 4, 5, 6, 7, 8].map(f64::from);
    assert_eq!(lens(COLMAP, Some("7")), Distortion::Rational { k1, k2, p1, p2, k3, k4, k5, k6 });
    let stereo = OPENCV.replace("camera_matrix", "M2").replace("distortion_coefficients", "D2");
    assert_eq!(lens(&stereo, Some("M2")), lens(OPENCV, None));
}

#[test]
fn opencv_says_when_four_coefficients_are_a_fisheyes() {
    let four = OPENCV.replace("-2.e-03, 0.", "-2.e-03");
    assert_error(read(&four), 15, "may be a fisheye's or not");
    assert_eq!(lens(&format!("{four}fisheye_model: 0"), None), lens(OPENCV, None));
    let fisheye = Distortion::Equidistant { k1: -0.25, k2: 0.125, k3: 1e-3, k4: -2e-3 };
    assert_eq!(lens(&format!("{four}fisheye_model: 1"), None), fisheye);
}

#[test]
fn kitti_takes_its_size_from_elsewhere() {
    let first = read(KITTI).unwrap();
    assert_eq!((first.states_size(), first.camera().width(), first.mount()), (false, 1201, None));
    let expected = Camera::new(1241, 376, [700.0; 2], Pixel::new(600.0, 180.0)).unwrap();
    assert_eq!(first.with_size(1241, 376).unwrap().camera(), &expected);
    assert_error(read(INI).unwrap().with_size(320, 240), None, "640×480 pixels, not 320×240");

    let raw =
        format!("calib_time: 09-Jan\nS_rect_00: 1.241e+03 376\n{}", KITTI.replace('P', "P_rect_0"));
    assert_eq!(read(&raw).unwrap().camera(), &expected);
    let bare = "700 0 600 0 0 700 180 0 0 0 1 0\n";
    assert_eq!(read(bare).unwrap().camera().centre(), expected.centre());
    assert_error(read(&bare.repeat(9)), None, "trajectory");
    let mount = choose(KITTI, Some("P2")).unwrap().mount().unwrap();
    let position = mount.body_from_camera().translation.vector;
    assert!((position - Vector3::new(-0.5, 0.0, -0.01)).norm() < 1e-15);
}

#[test]
fn a_fault_is_named_with_its_line() {
    let cases = [
        (KALIBR, "pinhole", "taylor", 7, "`taylor` is not supported"),
        (KALIBR, "radtan", "division", 9, "`division` is not supported"),
        (KALIBR, "[1.0, 0.0", "[-1.0, 0.0", 3, "reflection"),
        (KALIBR, "[1.0, 0.0", "[2.0, 0.0", 3, "no rotation"),
        (KALIBR, "[0.0, 0.0, 0.0, 1.0]", "[0.1, 0, 0, 1]", 3, "transposed"),
        (KALIBR, "camera_model: pinhole", "intrinsics: []", 10, "given twice"),
        (EUROC, "640", "100000", 9, "at most 65535"),
        (COLMAP, "1 OPENCV", "1 THIN_PRISM_FISHEYE", 2, "`THIN_PRISM_FISHEYE` is not supported"),
        (COLMAP, " -0.002", "", 2, "8 parameters"),
        (OPENCV, "-2.e-03, 0.", "0, 0, 0, 0, 0, 1, 0, 0, 0", 15, "thin prism"),
        (OPENCV, "distortion_coefficients", "distortion", 12, "did you mean"),
        (XML, "</image_Height>", "", 4, "`image_Height` is not closed"),
        (INI, "320.5", "320,5", 10, "decimals with a point"),
        (KITTI, " 180 0 0", " 180 0", 1, "12 numbers"),
    ];
    for (text, right, wrong, line, cause) in cases {
        assert_error(read(&text.replacen(right, wrong, 1)), line, cause);
    }
    assert_error(read("sensor_type: imu"), 1, "`imu`, not a camera");
    assert_error(read("t,id,u,v\n0,1,2,3"), None, "holds no camera");
}

#[test]
fn size_and_nesting_are_limited() {
    assert_error(read(&"#\n".repeat(600_000)), None, "over 1 MiB");
    assert_error(read(&"<a>".repeat(100_000)), 1, "nested over 32");
    assert_error(read(&"- ".repeat(100_000)), 1, "nested over 32");
    assert!(read(&format!("a: {}", "[".repeat(100_000))).is_err());
    // Written out, the last of these lists would have 4³⁰ numbers.
    let aliases = |levels| {
        let line = |n: u32| format!("a{n}: &a{n} [{}]\n", format!("*a{}, ", n - 1).repeat(4));
        format!("a0: &a0 1\n{}K: *a{levels}", (1..=levels).map(line).collect::<String>())
    };
    assert_error(read(&aliases(30)), 10, "aliases repeat over 256 KiB");
    assert_error(read(&aliases(4)), 3, "expected numbers");
    let chain: String = (1..100).map(|n| format!("a{n}: &a{n} [*a{}]\n", n - 1)).collect();
    assert_error(read(&format!("a0: &a0 1\n{chain}")), 34, "nested over 32");
}
