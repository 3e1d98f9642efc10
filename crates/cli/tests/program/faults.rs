//! Faults that users of other systems report.

use crate::{Desk, ESTIMATORS, POINTS, TWIST_HEADER, number, tracks};

#[test]
fn stamps_one_nanosecond_apart_survive() {
    let desk = Desk::sideways();
    let stamps: Vec<_> = (1..=9).map(|nanos| format!("1403636579.76355558{nanos}")).collect();
    desk.write("rec/tracks.csv", &tracks(stamps.iter().map(|stamp| (stamp.clone(), 0.0))));
    let twists: String = stamps.iter().map(|stamp| format!("{stamp},1,0,0,0,0,0\n")).collect();
    desk.write("rec/twist.csv", &format!("{TWIST_HEADER}{twists}"));
    for estimator in ESTIMATORS {
        desk.run(&format!("run rec --out out --estimator {estimator}"));
        for (file, step) in [("points.csv", POINTS), ("motion.csv", 1), ("trajectory.txt", 1)] {
            let rows = desk.rows(&format!("out/{file}"));
            assert!(rows.iter().step_by(step).map(|row| &row[0]).eq(&stamps), "{file}");
        }
    }
}

#[test]
fn twist_stamps_that_repeat_go_back_and_jump_give_one_warning_and_right_depths() {
    let desk = Desk::sideways();
    desk.write(
        "rec/tracks.csv",
        &tracks((0..=40).map(|i| f64::from(i) / 20.0).map(|t| (t.to_string(), t))),
    );
    let rows = [(0, 1), (5, 1), (5, 99), (15, 1), (10, 1), (2000, 1)];
    let twists = rows.map(|(millis, vx)| format!("{millis}e-3,{vx},0,0,0,0,0\n")).concat();
    desk.write("rec/twist.csv", &format!("{TWIST_HEADER}{twists}"));
    for estimator in ESTIMATORS {
        desk.warns(&format!("run rec --out out --estimator {estimator}"), "gap of up to 1.985 s");
        desk.assert_depths_converged();
        assert!((number(&desk.rows("out/trajectory.txt")[40][1]) - 2.0).abs() < 0.02);
    }
}

#[test]
fn a_camera_that_moves_right_has_a_positive_vx() {
    let desk = Desk::sideways();
    let poses: String =
        (-1..8).map(|i| format!("{0} {0} 0 0 0 0 0 1\n", f64::from(i) * 0.37)).collect();
    desk.write("poses.txt", &poses);
    for estimator in ESTIMATORS {
        for input in ["", "--poses poses.txt"] {
            desk.run(&format!("run rec --out out --estimator {estimator} {input}"));
            desk.assert_depths_converged();
            for row in &desk.rows("out/motion.csv")[1..] {
                assert!((number(&row[1]) - 1.0).abs() < 0.02 && row[7] == "metric", "{row:?}");
            }
            assert!((number(&desk.rows("out/trajectory.txt")[50][1]) - 2.5).abs() < 0.02);
        }
    }
}

#[test]
fn a_nan_in_any_input_is_refused_and_earlier_results_stay() {
    let cases = [
        ("tracks.csv", "2.55,NaN,100,200", "tracks.csv, line 614: `id`"),
        ("tracks.csv", "nan,1,100,200", "tracks.csv, line 614: `t`"),
        ("twist.csv", "9,1,0,0,0,nan,0", "twist.csv, line 53: `wy`"),
        ("dynvis.toml", "[filter]\nlinear_sigma = nan", "dynvis.toml, line 7: `linear_sigma`"),
        (
            "camera.yaml",
            "distortion_model: plumb_bob\ndistortion_coefficients: {data: [.nan, 0, 0, 0]}",
            "camera.yaml, line 5",
        ),
    ];
    for (file, last_lines, message) in cases {
        let desk = Desk::sideways();
        desk.run("run rec --out out");
        let earlier = desk.contents("out");
        desk.append(&format!("rec/{file}"), last_lines);
        desk.refuses("run rec --out out --estimator independent", message);
        assert_eq!(desk.contents("out"), earlier);
    }
    let desk = Desk::sideways();
    desk.write("poses.txt", "0 0 0 0 0 0 0 1\n3 3 0 0 0 0 0 NaN\n");
    desk.refuses("run rec --out out --poses poses.txt", "poses.txt, line 2: `qw`");
    assert!(!desk.path("out").exists());
}
