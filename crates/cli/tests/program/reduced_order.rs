//! `dynvis run --estimator reduced-order`.

use crate::Desk;

const RUN: &str = "run rec --out out --estimator reduced-order --config settings.toml";

#[test]
fn it_takes_the_velocity_along_the_axis_of_its_settings() {
    let desk = Desk::sideways();
    let last_depth = |points: &str| desk.rows(points).pop().unwrap()[4].parse::<f64>().unwrap();
    desk.run("run rec --out filter");
    let ratio = |axis: &str| {
        let model = "model = { linear = { rate = -0.01 } }";
        desk.write("settings.toml", &format!("[reduced-order]\naxis = \"{axis}\"\n{model}"));
        desk.run(RUN);
        last_depth("out/points.csv") / last_depth("filter/points.csv")
    };
    assert!((ratio("x") - 1.0).abs() < 0.15);
    assert!((ratio("z") - 1.0).abs() > 0.15);
    assert!(!desk.read("out/points.csv").contains("converged"));
}

#[test]
fn a_bad_setting_is_refused_with_its_line() {
    let desk = Desk::sideways();
    for setting in ["depth_bounds = [5, 1]", "gain = nan", "axis = \"w\"", "model = \"linear\""] {
        desk.write("settings.toml", &format!("[reduced-order]\n{setting}"));
        desk.refuses(RUN, "settings.toml, line 2");
    }
}

#[test]
fn virtual_parallax_stands_in_for_a_gyro_and_the_papers_form_can_be_chosen() {
    let desk = Desk::sideways();
    desk.run("run rec --out filter");
    desk.write("speed.csv", "t,vx\n0,1\n2.5,1\n");
    let last_depth = |points: &str| desk.rows(points).pop().unwrap()[4].parse::<f64>().unwrap();
    let run = |setting: &str, flags: &str| {
        let table = "[motion]\nframe = \"camera\"\n[reduced-order]\naxis = \"x\"";
        desk.write("settings.toml", &format!("{table}\n{setting}"));
        desk.run(&format!("{RUN} {flags}"));
        desk.read("out/points.csv")
    };
    let unmeasured = run("", "--speed speed.csv");
    assert!((last_depth("out/points.csv") / last_depth("filter/points.csv") - 1.0).abs() < 0.15);
    assert!(unmeasured.contains("converged"));
    assert!(run("rotation = \"virtual-parallax\"", "") == unmeasured);
    let shared = run("velocities = \"shared\"", "");
    assert!(shared == run("", "") && shared != run("velocities = \"per-point\"", ""));
}
