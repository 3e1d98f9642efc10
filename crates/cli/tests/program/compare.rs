use serde_json::{Deserializer, Value};

use crate::{Desk, POINTS};

/// The rows of `compare --json`.
pub fn rows(desk: &Desk, args: &str) -> Vec<Value> {
    let out = desk.exits(0, &format!("compare {args} --json")).out;
    let mut values = Deserializer::from_str(&out[out.find('{').unwrap()..]).into_iter::<Value>();
    values.next().unwrap().unwrap()["estimators"].as_array().unwrap().clone()
}

fn row<'a>(rows: &'a [Value], name: &str) -> &'a Value {
    rows.iter().find(|row| row["name"] == name).unwrap()
}

/// With truth in `rec`. Some pixels lie beyond where the lens folds back, and so have no ray.
fn simulated(frames: u32, points: u32) -> Desk {
    let desk = Desk::new();
    let motion = "motion = { kind = 'handheld', speed = 1, turn_rate = 0.2 }";
    let lens = "camera.distortion = [-0.05, 0, 0, 0, 0]";
    desk.write("s.toml", &format!("frames = {frames}\npoints.count = {points}\n{motion}\n{lens}"));
    desk.run("simulate s.toml --out rec");
    let displace = |(index, line): (usize, &str)| match index % 97 {
        96 => format!("{},90000\n", line.rsplit_once(',').unwrap().0),
        _ => format!("{line}\n"),
    };
    let tracks: String = desk.read("rec/tracks.csv").lines().enumerate().map(displace).collect();
    desk.write("rec/tracks.csv", &tracks);
    desk
}

#[test]
fn the_figures_are_those_of_eval_and_the_kept_results_those_of_run() {
    // The second is long enough for two batches and for binned medians.
    for (frames, points, names, tolerance) in
        [(90, 20, "connected,independent", 1e-4), (400, 200, "independent", 6e-4)]
    {
        let desk = simulated(frames, points);
        let truth = desk.read("rec/truth/depth.csv");
        let newest_first: Vec<_> = truth.lines().rev().filter(|l| !l.starts_with('t')).collect();
        desk.write("rec/truth/depth.csv", &format!("t,id,depth\n{}", newest_first.join("\n")));
        let rows = rows(&desk, &format!("rec --estimator {names} --out kept"));
        assert!(rows.iter().map(|row| &row["name"]).eq(names.split(',')));
        for (row, name) in rows.iter().zip(names.split(',')) {
            let err = desk.exits(0, &format!("run rec --out out --estimator {name}")).err;
            assert!(err.contains("cannot undistort"), "{err}");
            assert!(desk.contents("out") == desk.contents(&format!("kept/{name}")));
            let scores: Value = serde_json::from_str(&desk.run("eval rec out --json")).unwrap();
            let (own, scores) = (row["accuracy"].as_object().unwrap(), scores.as_object().unwrap());
            assert!(own.keys().eq(scores.keys()) && own.len() == 11);
            for (key, score) in scores {
                let (own, score) = (own[key].as_f64().unwrap(), score.as_f64().unwrap());
                assert!((own - score).abs() <= tolerance * score, "{key}: {own}, not {score}");
            }
            let [median, tail] = ["step_median", "step_p99"].map(|key| row[key].as_f64().unwrap());
            assert!(0.0 < median && median < tail);
        }
    }
}

#[test]
fn the_table_has_every_estimator_fits_and_leaves_nothing_behind() {
    let desk = simulated(90, 20);
    desk.write("tmp/mark", "");
    let listing = || ["", "rec", "tmp"].map(|folder| desk.contents(folder));
    let before = listing();
    for (twist, expected) in [(true, "independent *"), (false, "ruled-out: independent")] {
        let output = desk.command("compare rec").env("TMPDIR", desk.path("tmp")).output().unwrap();
        let out = String::from_utf8(output.stdout).unwrap();
        assert!(output.status.success() && out.contains(expected) && out.contains("scale?"));
        assert!(out.lines().all(|line| line.chars().count() <= 120), "{out}");
        for entry in desk.run("list").split("\n\n") {
            assert!(out.contains(entry.split_whitespace().next().unwrap()), "{out}");
        }
        if twist {
            assert!(listing() == before);
            desk.remove("rec/twist.csv");
        }
    }
}

#[test]
fn depths_without_a_scale_are_not_scored_and_a_gyro_rules_some_out() {
    let desk = simulated(90, 20);
    for (flags, unscaled) in [("", "essential"), ("--gyro rec/twist.csv", "connected")] {
        let rows = rows(&desk, &format!("rec {flags} --estimator connected,independent,essential"));
        let (unscaled, metric) = (row(&rows, unscaled), row(&rows, "independent"));
        assert_eq!(unscaled["metric"], false);
        assert!(unscaled["accuracy"]["depth_median"].is_null());
        assert!(unscaled["accuracy"]["rotation_median"].is_f64());
        assert_eq!(metric["status"], if flags.is_empty() { "ran" } else { "ruled-out" });
    }
}

#[test]
fn without_truth_the_share_converged_is_that_of_the_results() {
    let desk = Desk::sideways();
    let rows = rows(&desk, "rec --estimator connected --out kept");
    let converged = desk.read("kept/connected/points.csv").matches(",converged").count();
    assert!(converged > 0 && rows[0]["accuracy"].as_object().unwrap().is_empty());
    let share = converged as f64 / (51 * POINTS) as f64;
    assert!((rows[0]["converged"].as_f64().unwrap() - share).abs() < 1e-12);
    assert!(desk.run("compare rec --estimator connected").contains("Nothing is scored"));
}

#[test]
fn one_failure_spares_the_rest_but_bad_input_stops_all() {
    let desk = Desk::sideways();
    desk.append("rec/dynvis.toml", "[filter]\nlinear_sigma = -1\n");
    let rows = rows(&desk, "rec --estimator connected,adaptive --out kept");
    assert_eq!([&rows[0]["status"], &rows[1]["status"]], ["failed", "ran"]);
    assert!(rows[0]["reason"].as_str().unwrap().contains("dynvis.toml, line 7"));
    assert!(desk.contents("kept").keys().eq(["adaptive"]));
    desk.refuses("compare rec --estimator connected --out new/deep", "no estimator ran");
    desk.append("rec/tracks.csv", "2.55,1,inf,200\n");
    desk.refuses("compare rec --out new/deep", "tracks.csv, line 614");
    assert!(!desk.path("new").exists());
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_nothing_behind() {
    let desk = Desk::new();
    desk.write("long.toml", "frames = 2000\n");
    desk.run("simulate long.toml --out rec");
    let mut command = desk.command("compare rec --out kept --estimator connected,reduced-order");
    let mut child = command.stderr(std::process::Stdio::null()).spawn().unwrap();
    while !desk.path("kept/reduced-order").exists() {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    let kill = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(!desk.path("kept").exists());
}
