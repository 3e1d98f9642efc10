//! `dynvis run --estimator unknown-input`.

use crate::{Desk, number};

const RUN: &str = "run rec --out out --estimator unknown-input --config own/settings.toml";

#[test]
fn it_ranges_the_object_of_the_preset_and_writes_its_velocity() {
    let desk = Desk::new();
    desk.run("simulate crossing --out rec");
    desk.warns("run rec --out out --estimator unknown-input", "gives no `direction`");
    assert!(!desk.read("out/points.csv").contains("converged"));
    desk.write("own/settings.toml", "[unknown-input]\ndirection = [1, 0, 0]");
    desk.run(RUN);
    let last = |name: &str| desk.rows(name).into_iter().rfind(|row| row[1] == "0").unwrap();
    let (point, depth) = (last("out/points.csv"), last("rec/truth/depth.csv"));
    assert!((number(&point[4]) / number(&depth[2]) - 1.0).abs() < 0.02 && point[7] == "converged");
    let (velocity, truth) = (last("out/velocities.csv"), last("rec/truth/velocities.csv"));
    assert!((number(&velocity[2]) - number(&truth[3])).abs() < 0.2, "{velocity:?} {truth:?}");
    desk.run("run rec --out out");
    assert!(!desk.path("out/velocities.csv").exists());
}

#[test]
fn a_bad_setting_is_refused_with_its_line() {
    let desk = Desk::sideways();
    for setting in [
        "direction = [0, 0, 0]",
        "direction = [1, 0, 0, 0]",
        "normal = [nan, 1, 0]",
        "normal = [0, 1, 0]\ndirection = [1, 0, 0]",
        "height = 2",
        "frame = \"camera\"\nnormal = [0, 1, 0]",
        "first_ranges = [{ id = 1, range = -1 }]\nnormal = [0, 1, 0]",
        "first_ranges = [{ id = 1, range = 1 }, { id = 1, range = 2 }]\nnormal = [0, 1, 0]",
    ] {
        desk.write("own/settings.toml", &format!("[unknown-input]\n{setting}"));
        desk.refuses(RUN, "settings.toml, line 2");
    }
    desk.write("own/settings.toml", "[unknown-input]\ngains = \"gains.toml\"");
    desk.write("own/gains.toml", "version = 2");
    desk.refuses(RUN, "gains.toml, line 1");
}

#[test]
fn it_runs_on_the_gains_that_design_writes() {
    let desk = Desk::new();
    let scenario = "frames = 270
        motion = { kind = \"constant\", linear = [0, 0.5, 0], angular = [0, 0, 0.02] }
        points = { count = 0 }
        objects = [{ points = [[-2, 2, 8]], velocity = [0.3, 0, 0], amplitude = [0.4, 0, 0], frequency = 0.3 }]";
    let bounds = "demands = { decay_rate = 1 }\n[bounds]\ndirection = [1, 0, 0]
        x = [-0.5, 0.5]\ny = [-0.4, 0.4]\ndepth = [4, 50]
        vx = [-1, 1]\nvy = [0.4, 0.6]\nvz = [-0.1, 0.1]\nwx = [0, 0]\nwy = [0, 0]\nwz = [0, 0]";
    desk.write("scenario.toml", scenario);
    desk.write("bounds.toml", bounds);
    desk.write("own/settings.toml", "[unknown-input]\ngains = \"gains.toml\"");
    desk.run("simulate scenario.toml --out rec");
    desk.run("design bounds.toml --out own/gains.toml");
    desk.run(RUN);
    let last = desk.rows("out/points.csv").pop().unwrap();
    assert!((number(&last[4]) / 8.0 - 1.0).abs() < 0.03 && last[7] == "converged", "{last:?}");
}
