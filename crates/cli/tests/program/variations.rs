//! `dynvis run` with the variations on the essential filter.

use crate::{CAMERA, Desk, Printed, number};

const CALIBRATE: &str = "run rec --out out --estimator self-calibration";

#[test]
fn each_finds_the_heading_without_a_twist() {
    let desk = Desk::sideways();
    desk.remove("rec/twist.csv");
    for name in ["heading", "weak-perspective", "self-calibration"] {
        desk.run(&format!("run rec --out out --estimator {name}"));
        let row = desk.rows("out/motion.csv").pop().unwrap();
        assert_eq!(row[7], "up-to-scale", "{name}");
        assert!(number(&row[1]) > 20.0 * number(&row[2]).hypot(number(&row[3])), "{row:?}");
    }
}

#[test]
fn self_calibration_prints_the_intrinsics_and_its_verdict() {
    let desk = Desk::sideways();
    let printed = desk.run(CALIBRATE);
    assert!(printed.contains("fx    460.0 ±  92.0 px  unobservable"), "{printed}");
    assert!(!desk.path("out/learnt-camera.yaml").exists());

    let motion = "kind = \"handheld\"\nlinear = [0.7, 0, 0.3]\nspeed = 0.6\nturn_rate = 0.4";
    desk.write("scenario.toml", &format!("frames = 900\n[motion]\n{motion}"));
    desk.run("simulate scenario.toml --out rich");
    desk.write("rich/camera.yaml", &CAMERA.replace("460", "530"));
    let Printed { out: printed, err } = desk.exits(0, &CALIBRATE.replace("rec", "rich"));
    assert!(err.contains("Multiply fx and fy by about 0.87"), "{err}");
    let (_, intrinsics) = printed.split_once("\n  fx").unwrap();
    let focal = number(intrinsics.split_whitespace().next().unwrap());
    assert!((focal - 460.0).abs() < 8.0 && !intrinsics.contains("unobservable"), "{printed}");

    // The next run reads the saved camera, starts from it, and no longer finds the lens wrong.
    let next = "--out next --estimator self-calibration --camera out/learnt-camera.yaml";
    let printed = desk.run(&format!("run rec {next}"));
    assert!(printed.contains(&format!("fx {focal:8.1} ±")), "{printed}");
    let Printed { err, .. } = desk.exits(0, &format!("run rich {next}"));
    assert!(err.is_empty(), "{err}");
    desk.refuses("run rich --out out --camera out/learnt-camera.yaml", "would replace");
}

#[test]
fn a_run_says_whose_motion_it_gives() {
    let desk = Desk::new();
    desk.run("simulate forward --out rec");
    desk.warns("run rec --out out --estimator weak-perspective", "does not hold in 29");
    let row = desk.rows("out/motion.csv").pop().unwrap();
    assert!(row[7] == "lost" && row[1..7].iter().all(|cell| number(cell) == 0.0), "{row:?}");
    assert!(desk.read("out/report.html").contains("does not hold in"));

    desk.write("few.toml", "frames = 30\n[points]\ncount = 4");
    desk.run("simulate few.toml --out few");
    let Printed { out, err } = desk.exits(0, "run few --out out --estimator essential-iterated");
    assert!(err.contains("the motion there is from the update of `essential`"), "{err}");
    assert!(out.contains("\n  0        its own update"), "{out}");
}

#[test]
fn a_bad_setting_is_refused_with_its_line() {
    let desk = Desk::sideways();
    for text in ["[self-calibration]\nfocal_sigma = 50", "[essential]\npixel_sigma = -1"] {
        desk.write("rec/dynvis.toml", text);
        desk.refuses(CALIBRATE, "dynvis.toml, line 2");
    }
}
