use dynvis_dynamics::Scenario;
use nalgebra::Vector3;

use crate::eval::figure;
use crate::{Desk, number};

#[test]
fn the_demo_needs_no_files_and_finds_the_depths() {
    let desk = Desk::new();
    let printed = desk.run("demo");
    assert!(printed.contains("depth_median") && printed.contains("results are in dynvis-demo"));
    let error = figure(&desk, "dynvis-demo/recording dynvis-demo/results", "depth_median").unwrap();
    assert!(error < 0.03, "{error}");
    let picture = desk.read("dynvis-demo/demo.svg");
    assert!(picture.len() < 60_000, "{}", picture.len());
    assert_eq!(picture.matches("<polygon").count(), 3, "an interval for each depth");
}

#[test]
fn a_scenario_file_gives_a_recording_whose_twist_is_its_truth() {
    let desk = Desk::new();
    let scenario = "frames = 90\nstart_ns = 1403636579763555584\nnoise.pixel_sigma = 0
points = { count = 20, at_infinity = [[0, 0, 1]] }
camera.distortion = [-0.2, 0.05, 0.001, 0, 0]
motion = { kind = 'handheld', speed = 1, turn_rate = 0.2 }";
    desk.write("scenario.toml", scenario);
    desk.run("simulate scenario.toml --out rec");
    desk.run("run rec --out out --estimator independent");
    assert!(figure(&desk, "rec out", "path_error").unwrap() < 1e-12);
    assert!(figure(&desk, "rec out", "depth_median").unwrap() < 0.01);
}

#[test]
fn only_an_untouched_simulation_is_replaced() {
    let desk = Desk::sideways();
    desk.write("short.toml", "frames = 3");
    let real = desk.contents("rec");
    desk.refuses("simulate short.toml --out rec", "--force");
    assert_eq!(desk.contents("rec"), real);

    desk.run("simulate short.toml --out rec --force");
    let first = desk.contents("rec");
    desk.run("simulate short.toml --out rec --seed 1");
    assert_ne!(desk.contents("rec"), first);
    desk.run("simulate short.toml --out rec");
    assert_eq!(desk.contents("rec"), first);

    desk.append("rec/tracks.csv", "1,1,1,1\n");
    desk.refuses("simulate short.toml --out rec", "tracks.csv");
}

#[test]
fn a_bad_scenario_is_explained() {
    let desk = Desk::new();
    desk.refuses("simulate sidewise --out rec", "neither a file nor a preset (demo, sideways");
    for (scenario, message) in [
        (
            "[noise]\npixel_sgima = 1",
            "s.toml, line 2: unknown key `pixel_sgima`; did you mean `pixel_sigma`?",
        ),
        ("seed = 1\nrate = -1", "s.toml, line 2: `rate`"),
        ("[noise]\n\npixel_sigma = -1", "s.toml, line 3: `noise.pixel_sigma`"),
        ("seed = 1\npoints = { depth = [8, 4] }", "s.toml, line 2: `points.depth`"),
        ("seed = 1\n[camera]\nwidth = 0", "s.toml, line 2: `camera`"),
        (
            "seed = 1\n[motion]\nkind = 'orbit'\nradius = nan\nturn_rate = 1",
            "s.toml, line 4: `motion.radius`",
        ),
        ("frames = -1", "expected a whole number, 0 or more"),
        ("points.count = 0", "no point is ever in view"),
    ] {
        desk.write("s.toml", scenario);
        desk.refuses("simulate s.toml --out rec", message);
    }
    assert!(!desk.path("rec").exists());
}

#[test]
fn images_of_the_room_give_its_walls_and_the_path_in_metres() {
    let desk = Desk::new();
    let mut scenario = Scenario::preset("room").unwrap();
    (scenario.camera.width, scenario.camera.height) = (320, 240);
    (scenario.camera.focal, scenario.frames) = ([220.0; 2], 140);
    dynvis_io::write_toml(&desk.path("s.toml"), "", &scenario).unwrap();
    desk.run("simulate s.toml --images --out rec");
    desk.run("run rec --out out");

    // The first seconds are in the filter's own unit.
    let last_three_seconds = |name| {
        let rows = desk.rows(name);
        let position =
            |back: usize| Vector3::from_fn(|i, _| number(&rows[rows.len() - back][i + 1]));
        position(1) - position(61)
    };
    let [found, truth] = ["out/trajectory.txt", "rec/truth/poses.txt"].map(last_three_seconds);
    assert!(truth.norm() > 1.5 && (found - truth).norm() < 0.05 * truth.norm(), "{found}{truth}");

    let scores = desk.run("eval rec out --json");
    let scores: serde_json::Value = serde_json::from_str(&scores).unwrap();
    assert!(scores["path_metres"].as_f64().unwrap() < 0.1, "{scores}");

    // The left wall is 2.5 m from the start, and so the camera's last distance from it is known.
    let last_x = |name| number(&desk.rows(name).last().unwrap()[1]);
    let map = desk.read("out/map.ply");
    let points = map.split_once("end_header\n").unwrap().1.lines();
    let mut xs: Vec<_> = points.map(|point| number(point.split(' ').next().unwrap())).collect();
    xs.sort_by(f64::total_cmp);
    let distance = last_x("out/trajectory.txt") - xs[xs.len() / 20];
    assert!((distance - (2.5 + last_x("rec/truth/poses.txt"))).abs() < 0.15, "{distance}");
}

const SMALL_FILM: &str = "camera = { width = 32, height = 24, focal = [20, 20] }\n";

#[test]
fn images_replace_only_those_of_an_untouched_simulation() {
    let desk = Desk::new();
    let frames = || desk.contents("rec/frames").into_keys().collect::<Vec<_>>();
    for count in [2, 3] {
        desk.write(&format!("{count}.toml"), &format!("{SMALL_FILM}frames = {count}"));
    }
    desk.write("rec/frames/000002.png", "the user's");
    desk.refuses("simulate 3.toml --images --out rec", "000002.png");
    desk.run("simulate 3.toml --out rec");
    desk.run("simulate 2.toml --images --out rec");
    assert_eq!(desk.read("rec/frames/000002.png"), "the user's");
    assert!(!desk.path("rec/tracks.csv").exists() && !desk.path("rec/truth/depth.csv").exists());

    desk.run("simulate 3.toml --images --out rec --force");
    assert_eq!(desk.rows("rec/rgb.txt")[2], ["0.066666667", "frames/000002.png"]);
    desk.run("simulate 2.toml --images --out rec");
    assert_eq!(frames(), ["000000.png", "000001.png"]);
    desk.run("simulate 2.toml --out rec");
    assert!(frames().is_empty() && !desk.path("rec/rgb.txt").exists());
}

#[test]
fn a_path_that_leaves_the_room_gets_no_images() {
    let desk = Desk::new();
    desk.refuses("simulate forward --images --out rec", "the preset `room`");
    desk.write(
        "s.toml",
        &format!("{SMALL_FILM}motion = {{ kind = 'constant', linear = [2, 0, 0] }}"),
    );
    desk.refuses(
        "simulate s.toml --images --out rec",
        "line 2: `motion` takes the camera into a wall",
    );
    assert!(!desk.path("rec").exists());
}
