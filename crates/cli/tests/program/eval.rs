use crate::{Desk, tracks};

/// One figure of `eval --json`.
pub fn figure(desk: &Desk, folders: &str, key: &str) -> Option<f64> {
    let json: serde_json::Value =
        serde_json::from_str(&desk.run(&format!("eval {folders} --json"))).unwrap();
    json[key].as_f64()
}

#[track_caller]
fn assert_figure(desk: &Desk, key: &str, expected: f64) {
    let value = figure(desk, "rec out", key).unwrap();
    assert!((value - expected).abs() < 1e-9, "{key} is {value}, not {expected}");
}

/// Five frames a second apart, and the given truth and estimate for each.
fn with_paths(truth: impl Fn(f64) -> String, estimate: impl Fn(f64) -> String) -> Desk {
    let desk = Desk::new();
    let times = [0.0, 1.0, 2.0, 3.0, 4.0];
    desk.write("rec/tracks.csv", &tracks(times.map(|t| (t.to_string(), t))));
    desk.write("rec/truth/poses.txt", &times.map(truth).join("\n"));
    desk.write("out/trajectory.txt", &times.map(estimate).join("\n"));
    desk
}

fn along_x(t: f64) -> String {
    format!("{t} {t} 0 0 0 0 0 1")
}

#[test]
fn with_an_imu_the_metric_frames_are_scored_with_no_change_of_scale() {
    // The first two frames are in another unit, and the rest are 10 % too long.
    let desk =
        with_paths(along_x, |t| format!("{t} 0 {} 0 0 0 0 1", if t < 2.0 { 9.0 } else { 1.1 * t }));
    let status = |t| format!("{t},0,0,0,0,0,0,{}\n", if t < 2 { "up-to-scale" } else { "metric" });
    desk.write(
        "out/motion.csv",
        &format!("t,vx,vy,vz,wx,wy,wz,status\n{}", (0..5).map(status).collect::<String>()),
    );
    assert_eq!(figure(&desk, "rec out", "metric_share"), None);
    desk.write("rec/imu.csv", "never read");
    let error = 0.1 * (2.0f64 / 3.0).sqrt();
    for (key, expected) in
        [("metric_share", 0.6), ("path_metres", error), ("rigid_path_error", error / 2.0)]
    {
        assert_figure(&desk, key, expected);
    }
}

#[test]
fn depth_figures_match_a_worked_example() {
    let desk = Desk::new();
    desk.write("rec/tracks.csv", &tracks((0..5).map(|t| (t.to_string(), 0.0))));
    // The first row is a fourth sighting, which is not scored; track 3 has no estimate.
    desk.write("rec/truth/depth.csv", "t,id,depth\n3,0,1\n4,0,10\n4,1,10\n4,2,10\n4,3,10\n");
    let points = "t,id,x,y,z,z_near,z_far,status
3,0,0,0,50,49,51,converged
4,0,0,0,10.5,9,11,converged
4,1,0,0,13,12,16,converged
4,2,0,0,8,5,inf,converging
";
    desk.write("out/points.csv", points);
    let printed = desk.exits(0, "eval rec out --json");
    assert!(printed.err.contains("lacks 56 of the 60 observations"), "{}", printed.err);
    let json: serde_json::Value = serde_json::from_str(&printed.out).unwrap();
    for (key, expected) in [
        ("depth_median", 0.25),
        ("depth_within_10", 0.25),
        ("converged_share", 0.5),
        ("converged_but_25_off", 0.5),
        ("interval_coverage", 2.0 / 3.0),
        ("interval_half_width", 0.2),
    ] {
        assert!((json[key].as_f64().unwrap() - expected).abs() < 1e-9, "{key} in {json}");
    }
    assert_eq!(json.get("path_error"), None);
    assert!(desk.exits(0, "eval rec out").out.starts_with("depth_median            25.00 %"));

    desk.write("out/points.csv", &points.replace("\n4,", "\n40,"));
    desk.warns("eval rec out", "is it from this recording?");
}

#[test]
fn a_turned_and_scaled_path_has_only_a_heading_error() {
    let desk = with_paths(along_x, |t| format!("{t} {0} {0} 7 0 0 0 1", 3.0 * t));
    assert_figure(&desk, "rotation_p95", 0.0);
    assert_figure(&desk, "heading_median", 45.0);
    assert_figure(&desk, "path_error", 0.0);
}

#[test]
fn rotation_errors_are_ranked_after_the_start() {
    // The steps turn by 1, 3, 5 and 7 degrees, and the first is not scored.
    let desk = with_paths(along_x, |t| {
        let (sin, cos) = (t * t / 2.0).to_radians().sin_cos();
        format!("{t} 0 0 0 {sin} 0 0 {cos}")
    });
    assert_figure(&desk, "rotation_median", 5.0);
    assert_figure(&desk, "rotation_p95", 6.8);
    assert_figure(&desk, "heading_median", 180.0);
    // An estimate that stays in place is aligned to the middle of the path.
    assert_figure(&desk, "path_error", 2_f64.sqrt() / 4.0);
}

#[test]
fn missing_poses_count_as_the_largest_error() {
    let desk = with_paths(along_x, |t| if t < 3.0 { along_x(t) } else { String::new() });
    assert_figure(&desk, "rotation_median", 180.0);
    assert_figure(&desk, "path_error", 9.0);
}

#[test]
fn nothing_to_score_is_an_error() {
    let desk = Desk::sideways();
    desk.refuses("eval rec out", "has no points.csv");
    desk.run("run rec --out out");
    desk.refuses("eval rec out", "truth/depth.csv");
}

#[test]
fn results_of_another_recording_get_a_warning() {
    let desk = Desk::new();
    for (name, frames) in [("short", 10), ("long", 12)] {
        let scenario = format!("frames = {frames}\npoints = {{ count = 0, fixed = [[0, 0, 5]] }}");
        desk.write("s.toml", &scenario);
        desk.run(&format!("simulate s.toml --out {name}"));
        desk.run(&format!("run {name} --out {name}"));
    }
    assert!(desk.exits(0, "eval long short").err.contains("lacks 2 of the 12 observations"));
    assert!(desk.exits(0, "eval short long").err.contains("has 2 others"));
    desk.run("eval long long");
}

#[test]
fn depths_without_a_metric_scale_get_a_warning() {
    let desk = Desk::new();
    desk.run("simulate orbit --out rec");
    desk.run("run --camera rec/camera.yaml --tracks rec/tracks.csv --out out");
    desk.warns("eval rec out", "no metric scale");
}
