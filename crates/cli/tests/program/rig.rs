//! A camera turned by 90° on its body and 10 cm off its origin, with the body's twist as input.

use std::f64::consts::TAU;

use crate::{Desk, POINTS, TWIST_HEADER, number, world_point};

const EUROC: &str = "sensor_type: camera
T_BS:
  data: [0, 0, 1, 0.1, -1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 0, 1]
resolution: [752, 480]
intrinsics: [460, 460, 376, 240]
";
const KALIBR: &str = "cam0:
  resolution: [752, 480]
  intrinsics: [460, 460, 376, 240]
  T_cam_imu: [[0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, -0.1], [0, 0, 0, 1]]
";
const SECONDS: f64 = 2.5;

/// A point as the camera sees it, which moves right at 1 m/s and swings about its y at 1 Hz.
fn seen(id: usize, t: f64) -> [f64; 3] {
    let ([x, y, z], (sin, cos)) = (world_point(id), (0.1 * (TAU * t).sin()).sin_cos());
    [cos * (x - t) - sin * z, y, sin * (x - t) + cos * z]
}

/// A recording whose twist is stamped `shift` seconds later than its tracks.
fn desk(shift: f64) -> Desk {
    let desk = Desk::sideways();
    let (mut tracks, mut twist) = (String::from("t,id,u,v\n"), String::from(TWIST_HEADER));
    for t in (0..=50).map(|frame| f64::from(frame) / 20.0) {
        for id in 0..POINTS {
            let [x, y, z] = seen(id, t);
            tracks += &format!("{t},{id},{},{}\n", 376.0 + 460.0 * x / z, 240.0 + 460.0 * y / z);
        }
    }
    for t in (-10..=510).map(|sample| f64::from(sample) / 200.0) {
        let ((sin, cos), rate) = ((0.1 * (TAU * t).sin()).sin_cos(), 0.1 * TAU * (TAU * t).cos());
        twist += &format!("{},{sin},{},0,0,0,{}\n", t + shift, 0.1 * rate - cos, -rate);
    }
    desk.write("rec/tracks.csv", &tracks);
    desk.write("rec/twist.csv", &twist);
    desk
}

/// The last frame's depths, each over the true one.
fn depth_ratios(desk: &Desk, calibration: &str) -> Vec<f64> {
    desk.write("rec/camera.yaml", calibration);
    desk.exits(0, "run rec --motion-frame body --out out");
    let ratio = |row: &Vec<String>| match row[4].as_str() {
        "" => f64::INFINITY,
        depth => number(depth) / seen(row[1].parse().unwrap(), SECONDS)[2],
    };
    desk.rows("out/points.csv").iter().rev().take(POINTS).map(ratio).collect()
}

fn worst(ratios: &[f64]) -> f64 {
    ratios.iter().map(|ratio| (ratio - 1.0).abs()).fold(0.0, f64::max)
}

#[test]
fn euroc_and_kalibr_files_of_one_rig_give_equal_depths() {
    let desk = desk(0.0);
    let (euroc, kalibr) = (depth_ratios(&desk, EUROC), depth_ratios(&desk, KALIBR));
    assert!(worst(&euroc) < 1e-3, "{euroc:?}");
    assert!(euroc.iter().zip(&kalibr).all(|(a, b)| (a - b).abs() < 1e-6), "{kalibr:?}");
}

#[test]
fn kalibrs_time_shift_restores_the_accuracy() {
    let desk = desk(0.02);
    let error =
        |shift| worst(&depth_ratios(&desk, &format!("{KALIBR}  timeshift_cam_imu: {shift}")));
    let (right, none, reversed) = (error(0.02), error(0.0), error(-0.02));
    assert!(right < 1e-3 && none.min(reversed) > 10.0 * right, "{right} {none} {reversed}");
}

#[test]
fn a_field_of_view_stands_in_for_a_calibration() {
    let desk = Desk::sideways();
    desk.remove("rec/camera.yaml");
    let run = format!("run rec --fov {} --out out", 2.0 * (376.0_f64 / 460.0).atan().to_degrees());
    desk.refuses(&run, "`size = [width, height]`");
    desk.write("rec/dynvis.toml", "[camera]\nsize = [752, 480]\n");
    desk.warns(&run, "--fov: the camera is a guess");
    assert!(desk.read("out/report.html").contains("the camera is a guess"));
    desk.assert_depths_converged();
    desk.exits(2, "run rec --fov 1.2 --out out");
    desk.exits(2, "run rec --fov 70 --camera rec/dynvis.toml --out out");
}
