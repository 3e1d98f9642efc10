use crate::Desk;
use crate::eval::figure;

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
