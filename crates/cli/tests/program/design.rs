//! `dynvis design`.

use dynvis_synthesis::unknown_input::LineDesign;

use crate::Desk;

const COMMAND: &str = "design bounds.toml --out gains/line.toml";

/// With the manual's example as `bounds.toml`, after one replacement.
fn desk_with(from: &str, to: &str) -> Desk {
    let manual = include_str!("../../../../docs/unknown-input.md");
    let section = manual.split("## Designing gains").nth(1).unwrap();
    let example = section.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    let desk = Desk::new();
    desk.write("bounds.toml", &example.trim_start().replacen(from, to, 1));
    desk
}

#[test]
fn the_manuals_example_gives_gains_that_load_and_are_the_same_each_time() {
    let desk = desk_with("", "");
    assert!(desk.run(COMMAND).contains("exp(-1 t)"));
    let design: LineDesign = dynvis_io::read_toml(&desk.path("gains/line.toml")).unwrap();
    assert!(design.gains().norm() <= 10.0);
    let first = desk.contents("gains");
    desk.run(COMMAND);
    assert_eq!((desk.contents("gains"), first.len()), (first, 1));
}

#[test]
fn bad_or_infeasible_bounds_are_refused_at_their_line_and_nothing_is_written() {
    for (from, to, message) in [
        ("[4, 50]", "[50, 4]", "line 5: depth is the wrong way round"),
        ("[4, 50]", "[4, nan]", "line 5: depth must be finite"),
        ("[4, 50]", "[4, 50, 60]", "line 5: depth must be 2 numbers"),
        ("[1, 0, 0]", "[1, 0]", "line 2: the direction must be 3 numbers"),
        ("vz", "vzz", "line 8: unknown key `vzz`; did you mean `vz`?"),
        ("decay_rate = 1", "decay_rate = -1", "line 14: the value must be"),
        ("[1, 0, 0]", "[0, 0, 1]", "line 2: no gains: the image bounds hold the vanishing point"),
        ("[0.8, 1.2]", "[0, 1.2]", "line 1: no gains: the velocity bounds include motion with no"),
        ("gain_limit = 10", "gain_limit = 1", "line 15: no gains: the gain limit is too low"),
    ] {
        let desk = desk_with(from, to);
        desk.refuses(COMMAND, &format!("bounds.toml, {message}"));
        assert!(!desk.path("gains").exists());
    }
}

#[test]
fn only_gains_are_replaced_without_force() {
    let desk = desk_with("", "");
    let bounds = desk.read("bounds.toml");
    desk.refuses("design bounds.toml --out bounds.toml", "holds no valid gains");
    assert_eq!(desk.read("bounds.toml"), bounds);
    desk.write("notes/a", "text");
    desk.refuses("design bounds.toml --out notes --force", "no ordinary file");
    desk.run("design bounds.toml --out notes/a --force");
    assert!(desk.read("notes/a").contains("[certificate]"));
}

#[test]
fn run_takes_the_gains_and_refuses_edited_ones() {
    const RUN: &str = "run rec --out out --estimator unknown-input --config own.toml";
    let desk = desk_with("", "");
    desk.run(COMMAND);
    let scene = "frames = 150\nrate = 30\n[motion]\nkind = \"constant\"\nlinear = [0.3, 1, 0]\n\
                 [noise]\npixel_sigma = 0.1\n\
                 [[objects]]\npoints = [[0, 2.5, 7]]\nvelocity = [0.5, 0, 0]\n\
                 amplitude = [0.5, 0, 0]\nfrequency = 0.25";
    desk.write("scene.toml", scene);
    desk.run("simulate scene.toml --out rec");
    desk.write("own.toml", "[unknown-input]\ngains = \"gains/line.toml\"");
    desk.run(RUN);
    let last = desk.rows("out/points.csv").into_iter().rfind(|row| row[1] == "0").unwrap();
    assert!((crate::number(&last[4]) / 7.0 - 1.0).abs() < 0.02, "{last:?}");
    let boasting = desk.read("gains/line.toml").replace("decay_rate = 1.0", "decay_rate = 2.0");
    desk.write("gains/line.toml", &boasting);
    desk.refuses(RUN, "the certificate fails its check");
}
