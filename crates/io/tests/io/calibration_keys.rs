//! Keys that change a calibration's meaning are applied or refused.

use dynvis_geometry::{Camera, Distortion, Pixel};

use crate::assert_error;
use crate::calibration::{lens, read};

const SENSOR: &str = "width: 640\nheight: 480\nK: [600, 2, 320.5, 0, 620, 240.5, 0, 0, 1]\n";
const CUT: &str = "width: 640\nheight: 480\nK: [600, 2, 320.5, 0, 620, 240.5, 0, 0, 1]
binning_x: 2\nbinning_y: 4\nroi: {x_offset: 100, y_offset: 40, width: 400, height: 320}\n";
const MERGED: &str = "size: &size {resolution: [640, 480], distortion_model: none}
lens: &lens
  <<: *size
  distortion_model: radtan
  distortion_coeffs: [-0.25, 0, 0, 0]
other: &other {distortion_coeffs: [9, 9, 9, 9], intrinsics: [1, 1, 1, 1]}
cam0:
  <<: [*lens, *other]
  intrinsics: [500, 501, 320, 240]
";
const JSON: &str = r#"// by a tool
{
    "source": "http://host/a \" /* b",
    // it's "flags": +zero_tangent_dist
    "fisheye_model": false /* over
    two lines */
    ,
    "camera_matrix": {"data": [500, 0, 320, 0, 501, 240, 0, 0, 1]},
    "distortion_coefficients": {"data": [-0.25, 0, 0, 0]} // k1
}"#;
pub const SAMPLES: [&str; 3] = [CUT, MERGED, JSON];
const BARREL: Distortion =
    Distortion::RadialTangential { k1: -0.25, k2: 0.0, p1: 0.0, p2: 0.0, k3: 0.0 };

#[test]
fn the_image_is_cut_to_its_region_and_then_binned() {
    let expected = Camera::new(200, 80, [300.0, 155.0], Pixel::new(110.0, 49.75)).unwrap();
    assert_eq!(read(CUT).unwrap().camera(), &expected.with_skew(1.0).unwrap());
    let kalibr = "intrinsics: [600, 620, 320.5, 240.5]\nresolution: [640, 480]\nbinning: 2";
    let expected = Camera::new(320, 240, [300.0, 310.0], Pixel::new(160.0, 120.0)).unwrap();
    assert_eq!(read(kalibr).unwrap().camera(), &expected);
    for idle in [
        "binning_x: 0\nbinning_y: 1\ndecimation: 1",
        "roi: {x_offset: 0, y_offset: 0, height: 0, width: 0, do_rectify: true}",
        "roi: [0, 0, 640, 480]",
        "roi: [9, 9, 600, 400]\nnew_camera_matrix: [1]",
        "camera_model: Logitech C270\nrotation: [0.5, 0.5, 0.5, 0.5]\ndistortion: [0, 0]",
    ] {
        let found = read(&format!("{SENSOR}{idle}")).unwrap();
        assert_eq!(found.camera(), read(SENSOR).unwrap().camera());
    }
}

#[test]
fn a_key_that_cannot_be_applied_is_refused() {
    for (more, cause) in [
        ("binning_x: 1.5", "whole number"),
        ("binning_y: 500", "leaves no pixel"),
        ("roi: {x_offset: 300, y_offset: 0, width: 400, height: 10}", "beyond the image"),
        ("roi: {x_offset: 300, y_offset: 0, width: 0, height: 0}", "is empty"),
        ("roi: {x: 3, y: 0, width: 400, height: 10}", "`x_offset`"),
        ("roi: [9, 9, 600, 400]", "`x_offset`"),
        ("decimation_x: 2", "is not applied"),
        ("x_offset: 1", "is not applied"),
        ("k1: -0.2", "unknown key `k1`"),
        ("lens: {radial: [-0.2, 0.1]}", "unknown key `radial`"),
        ("lensDistortion: -0.2", "unknown key"),
        ("kappa: [-0.2, 0.1, 0, 0, 0]", "unknown key `kappa`"),
        ("fisheye_model: true", "is missing"),
        ("fisheye_model: maybe", "expected `true`"),
        ("fisheye: yes\ndistortion_model: plumb_bob", "says fisheye"),
        ("camera_model: omni\nD: [0, 0, 0, 0]", "`omni` is not supported"),
        ("model: fisheye", "a fisheye needs"),
        ("D: [1, 0, 0, 0, 0]\ndist_coeffs: [0, 0, 0, 0, 0]", "again, differently"),
    ] {
        assert_error(read(&format!("{SENSOR}{more}")), 4, cause);
    }
    let shifted = "[1, 0, 0, 0.1, 0, 1, 0, 0, 0, 0, 1, 0]";
    let both = format!("intrinsics: [1, 1, 1, 1]\nT_cam_imu: {shifted}\nT_imu_cam: {shifted}");
    assert_error(read(&both), 3, "not the inverse");
}

#[test]
fn a_fisheye_is_known_by_any_switch_or_name() {
    for said in ["fisheye_model: True", "is_fisheye: 1", "camera_model: fisheye"] {
        let found = lens(&format!("{SENSOR}D: [0, 0, 0, 0]\n{said}"), None);
        assert_eq!(found, Distortion::Equidistant { k1: 0.0, k2: 0.0, k3: 0.0, k4: 0.0 });
    }
}

#[test]
fn a_merge_yields_to_the_maps_own_keys_and_to_earlier_merges() {
    let expected = Camera::new(640, 480, [500.0, 501.0], Pixel::new(320.0, 240.0)).unwrap();
    assert_eq!(read(MERGED).unwrap().camera(), &expected.with_distortion(BARREL).unwrap());
    assert_error(read(&MERGED.replace("*other]", "3]")), 8, "merges a map");
    assert_error(read(&format!("{MERGED}  <<: *size")), 10, "given twice");
}

#[test]
fn json_may_have_comments() {
    assert_eq!(lens(JSON, None), BARREL);
    assert_error(read(&JSON.replace("-0.25", "x")), 9, "`x` is not a finite number");
}

#[test]
fn aliases_cannot_multiply_the_work() {
    let long_key = format!("k: &k {}\n{}", "a".repeat(200_000), "*k : 1\n".repeat(1000));
    assert_error(read(&long_key), 3, "aliases repeat");
    let level = |n: u32| format!("a{n}: &a{n} {{<<: [*a{0}, *a{0}], b{n}: *a{0}}}\n", n - 1);
    let merges = format!("a0: &a0 {{b: 1}}\n{}", (1..25).map(level).collect::<String>());
    assert!(read(&merges).unwrap_err().to_string().contains("aliases repeat"));
    let nested =
        format!("a: {}{{? {} : 1{}", "{<<: ".repeat(30), "b".repeat(10_000), "}".repeat(31));
    assert_error(read(&nested), 1, "merges and aliases repeat");
}
