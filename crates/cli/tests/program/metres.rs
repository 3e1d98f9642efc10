//! Runs that find their scale from an IMU or a speed, from the files to the scores.

use serde_json::Value;

use crate::sensors::SWAYING;
use crate::{Desk, number};

impl Desk {
    fn scores(&self, results: &str) -> impl Fn(&str) -> f64 + use<> {
        let printed = self.run(&format!("eval rec {results} --json"));
        let scores: Value = serde_json::from_str(&printed).unwrap();
        move |key| scores[key].as_f64().unwrap_or_else(|| panic!("no {key} in {scores}"))
    }

    /// A column of a table's last row.
    fn last(&self, file: &str, column: &str) -> f64 {
        let place = self.read(file).split([',', '\n']).position(|name| name == column).unwrap();
        number(&self.rows(file).pop().unwrap()[place])
    }
}

#[test]
fn an_imu_gives_metres_that_eval_compare_and_the_report_agree_on() {
    let desk = Desk::simulated(200, SWAYING, "[imu]\nrotation = [-1.2, 1.2, -1.2]");
    assert!(desk.run("run rec --z-up --out out").contains("scale    metric from"));
    let score = desk.scores("out");
    assert!(score("metric_share") > 0.6 && score("path_metres") < 0.05);
    assert!(score("metric_depth_median") < 0.03);
    let compared = &crate::compare::rows(&desk, "rec --z-up --estimator connected")[0];
    for key in ["metric_share", "path_metres", "rigid_path_error", "metric_depth_median"] {
        assert!((compared["accuracy"][key].as_f64().unwrap() / score(key) - 1.0).abs() < 1e-3);
    }

    // The simulated world has y down.
    let [truth, path] = ["rec/truth/poses.txt", "out/trajectory.txt"].map(|file| desk.rows(file));
    let rise =
        |rows: &[Vec<String>], axis: usize| number(&rows[199][axis]) - number(&rows[160][axis]);
    assert!((rise(&path, 3) + rise(&truth, 2)).abs() < 0.03 && rise(&truth, 2).abs() > 0.1);
    assert!((desk.last("out/inertial.csv", "gravity_y") - 9.81).abs() < 0.5);
    assert!(desk.last("out/navigation.csv", "scale_sigma") < 0.05);
    let page = desk.read("out/report.html");
    for title in ["Gravity", "Gyro bias", "Mounting", "Time shift", "Position sigma", "Scale sigma"]
    {
        assert!(page.contains(&format!("<b>{title}</b>")), "{title}");
    }
    assert!(!page.contains("NaN") && !page.contains("Warning"));
}

#[test]
fn the_second_run_has_nothing_left_to_correct() {
    let imu = "[imu]\nmounting_error = [0.03, 0, 0]\ntime_shift = 0.02\ngyro_bias = [0, 0.02, 0]";
    let desk = Desk::simulated(300, SWAYING, imu);
    desk.run("run rec --out first");
    desk.run("run rec --config first/learnt.toml --out second");
    for (column, error, tolerance) in [("mounting_x", 0.03, 0.006), ("time_shift", 0.02, 0.003)] {
        assert!((desk.last("first/inertial.csv", column) - error).abs() < tolerance, "{column}");
        assert!(desk.last("second/inertial.csv", column).abs() < tolerance, "{column}");
    }
    assert!((desk.last("second/inertial.csv", "gyro_bias_y") - 0.02).abs() < 0.002);
    desk.refuses("run rec --config first/learnt.toml --out first", "is an input");
}

#[test]
fn an_accelerometer_in_g_or_reversed_still_gives_metres() {
    let desk = Desk::simulated(200, SWAYING, "[imu]");
    for (factor, warning) in [(1.0 / 9.80665, "taken to be in g"), (-1.0, "the wrong sign")] {
        desk.scale_imu(1.0, factor);
        desk.warns("run rec --imu changed.csv --out out", warning);
        assert!(desk.scores("out")("metric_depth_median") < 0.03, "{warning}");
    }
}

#[test]
fn a_gap_and_saturation_are_counted_in_warnings() {
    let rolling = "kind = \"oscillating\"\nangular_amplitude = [0, 0, 2.2]\nfrequency = 0.5";
    let desk = Desk::simulated(100, rolling, "[imu]\ngaps = [[3, 3.5]]\ngyro_range = 2");
    let err = desk.exits(0, "run rec --out out").err;
    assert!(err.contains("has no samples for 0.50 s") && err.contains("is saturated"), "{err}");
}

#[test]
fn a_steady_speed_shows_its_scale_to_a_wheel_and_not_to_an_imu() {
    let steady = "kind = \"constant\"\nlinear = [0.5, 0, 1]";
    let desk = Desk::simulated(100, steady, "[imu]\n[speed]\nsigma = 0.01");
    desk.run("run rec --out out");
    assert!(desk.scores("out")("metric_depth_median") < 0.05);
    desk.remove("rec/speed.csv");
    desk.warns("run rec --out out", "never became metric");
    assert!(desk.read("out/map.ply").contains("element vertex 0\n"));
    desk.warns("eval rec out", "no metric scale");
}

#[test]
fn the_demo_runs_on_an_imu() {
    let desk = Desk::new();
    assert!(desk.run("demo --imu").contains("path_metres"));
    assert!(desk.read("dynvis-demo/demo.svg").contains("Three points"));
    assert!(desk.path("dynvis-demo/results/learnt.toml").exists());
}
