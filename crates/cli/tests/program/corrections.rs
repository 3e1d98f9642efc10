//! What `connected` learns or works around is said, and its settings are checked.

use crate::sensors::SWAYING;
use crate::{Desk, TWIST_HEADER, number};

const RUN: &str = "run rec --out out";

/// With each row of the twist, `t` first, changed.
fn desk(change: impl Fn(&mut [f64; 7])) -> Desk {
    let desk = Desk::simulated(160, SWAYING, "");
    let row = |cells: &Vec<String>| {
        let mut row = std::array::from_fn(|i| number(&cells[i]));
        change(&mut row);
        row.map(|value| value.to_string()).join(",") + "\n"
    };
    let rows: String = desk.rows("rec/twist.csv").iter().map(row).collect();
    desk.write("rec/twist.csv", &format!("{TWIST_HEADER}{rows}"));
    desk.write("rec/dynvis.toml", "[twist]\nholds = \"before\"\n");
    desk
}

#[test]
fn a_bias_is_named_in_the_summary_and_a_sound_twist_is_not() {
    assert!(!desk(|_| {}).run(RUN).contains("learnt"));
    let printed = desk(|row| row[5] += 0.03).run(RUN);
    let line = printed.lines().find(|line| line.contains("learnt   gyro bias")).expect(&printed);
    assert!((number(line.split(", ").nth(1).unwrap()) - 0.03).abs() < 0.004, "{line}");
}

#[test]
fn a_slip_is_a_warning_in_the_console_and_the_report() {
    let desk = desk(|row| {
        let factor = if (3.0..4.0).contains(&row[0]) { 1.8 } else { 1.0 };
        row[1..4].iter_mut().for_each(|value| *value *= factor);
    });
    desk.warns(RUN, "the images contradict the measured speed for 1.");
    assert!(desk.read("out/report.html").contains("as when wheels slip"));
}

#[test]
fn the_focal_length_is_printed_where_it_is_estimated() {
    let desk = desk(|_| {});
    let camera = desk.read("rec/camera.yaml").replace("460", "414");
    desk.write("rec/camera.yaml", &camera);
    desk.append("rec/dynvis.toml", "[filter]\nfocal_sigma = 0.1\n");
    let printed = desk.run(RUN);
    let factor = printed.split_once("focal length × ").expect(&printed).1;
    assert!((414.0 * number(&factor[..6]) - 460.0).abs() < 5.0, "{printed}");
}

#[test]
fn the_ground_is_checked_at_its_line_and_its_absence_from_the_view_is_said() {
    let desk = desk(|_| {});
    desk.remove("rec/twist.csv");
    for (text, cause) in [
        ("[ground]\nheight = -1\n", "line 2: `height`"),
        ("[ground]\nheight = 1\nnormal = [0, 0, 0]\n", "line 3: `normal`"),
        ("[ground]\nheigth = 1\n", "`height`"),
        ("[ground]\n", "`height`"),
    ] {
        desk.write("rec/dynvis.toml", text);
        let err = desk.exits(2, RUN).err;
        assert!(err.contains("dynvis.toml") && err.contains(cause), "{err}");
    }
    // Nothing in view lies behind the camera.
    desk.write("rec/dynvis.toml", "[ground]\nheight = 1.5\nnormal = [0, 0, -1]\n");
    desk.warns(RUN, "the run never became metric");
}

#[test]
fn a_focal_length_that_is_learnt_wrongly_keeps_its_warning() {
    let desk = Desk::new();
    desk.exits(0, "simulate demo --out rec");
    desk.write("rec/camera.yaml", &desk.read("rec/camera.yaml").replace("460", "540"));
    desk.append("rec/dynvis.toml", "[filter]\nfocal_sigma = 0.2\n");
    let printed = desk.exits(0, "run rec --out out");
    let learnt = printed.out.split("focal length × ").nth(1).unwrap()[..6].parse::<f64>().unwrap();
    let is_wrong = (learnt * 540.0 / 460.0 - 1.0).abs() > 0.05;
    assert_eq!(printed.err.contains("by about 0.85"), is_wrong, "{learnt}: {}", printed.err);
}
