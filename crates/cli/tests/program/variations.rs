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

    let motion = "kind = \"handheld\"\nlinear = [0.7, 0, 0.3]\nspeed = 0.6\nturn_rate = 0.4";
    desk.write("scenario.toml", &format!("frames = 900\n[motion]\n{motion}"));
    desk.run("simulate scenario.toml --out rich");
    desk.write("rich/camera.yaml", &CAMERA.replace("460", "530"));
    let Printed { out: printed, err } = desk.exits(0, &CALIBRATE.replace("rec", "rich"));
    assert!(err.contains("Multiply fx and fy by about 0.87"), "{err}");
    let (_, intrinsics) = printed.split_once("\n  fx").unwrap();
    let focal = number(intrinsics.split_whitespace().next().unwrap());
    assert!((focal - 460.0).abs() < 8.0 && !intrinsics.contains("unobservable"), "{printed}");
}

#[test]
fn a_bad_setting_is_refused_with_its_line() {
    let desk = Desk::sideways();
    for text in ["[self-calibration]\nfocal_sigma = 50", "[essential]\npixel_sigma = -1"] {
        desk.write("rec/dynvis.toml", text);
        desk.refuses(CALIBRATE, "dynvis.toml, line 2");
    }
}
