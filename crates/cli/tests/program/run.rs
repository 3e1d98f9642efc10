use std::process::Stdio;

use crate::{CAMERA, Desk, ESTIMATORS, POINTS, TWIST_HEADER, number, world_point};

#[test]
fn a_run_writes_every_file_and_touches_no_other() {
    let desk = Desk::sideways();
    desk.write("out/notes.txt", "mine");
    desk.write("rec/truth/poses.txt", "not to be read");
    for estimator in ESTIMATORS {
        let summary = desk.run(&format!("run rec --out out --estimator {estimator}"));
        assert!(
            summary.contains(&format!("{estimator} on 51 frames, 612 observations")),
            "{summary}"
        );
        let mut names = vec![
            "map.ply",
            "motion.csv",
            "notes.txt",
            "points.csv",
            "report.html",
            "trajectory.txt",
        ];
        if estimator == "connected" {
            names.insert(2, "navigation.csv");
        }
        assert!(desk.contents("out").keys().eq(names));
        assert_eq!(desk.read("out/notes.txt"), "mine");
        assert_eq!(desk.rows("out/points.csv").len(), 612);

        let map = desk.read("out/map.ply");
        let vertices: Vec<_> = map.split_once("end_header\n").unwrap().1.lines().collect();
        assert_eq!(vertices.len(), POINTS);
        for (id, vertex) in vertices.into_iter().enumerate() {
            let mut pairs = vertex.split(' ').map(number).zip(world_point(id));
            assert!(pairs.all(|(mapped, truth)| (mapped - truth).abs() < 0.1), "{id}: {vertex}");
        }
    }
}

#[test]
fn flags_override_the_recording_and_need_none() {
    let desk = Desk::sideways();
    desk.run("run rec --out expected");
    let flags = "--camera rec/camera.yaml --tracks rec/tracks.csv --twist rec/twist.csv --config rec/dynvis.toml";
    for name in ["camera.yaml", "tracks.csv", "twist.csv", "poses.txt", "dynvis.toml"] {
        desk.write(&format!("broken/{name}"), "[");
    }
    for recording in ["", "broken"] {
        desk.run(&format!("run {recording} --out out {flags}"));
        assert_eq!(desk.contents("out"), desk.contents("expected"));
    }
}

#[test]
fn a_twist_is_preferred_to_poses_with_a_warning() {
    let desk = Desk::sideways();
    desk.write("rec/poses.txt", "0 100 0 0 0 0 0 1\n3 103 0 0 0 0 0 -1\n");
    let first_x = || number(&desk.rows("out/trajectory.txt")[0][1]);
    desk.warns("run rec --out out", "poses.txt: not used");
    assert_eq!(first_x(), 0.0);
    desk.remove("rec/twist.csv");
    desk.run("run rec --out out");
    assert_eq!(first_x(), 100.0);
}

#[test]
fn the_settings_reach_the_estimator() {
    let desk = Desk::sideways();
    let width = |settings: &str| {
        desk.write("settings.toml", settings);
        desk.run("run rec --out out --estimator independent --config settings.toml");
        let row = desk.rows("out/points.csv").pop().unwrap();
        number(&row[6]) - number(&row[5])
    };
    let coarse = width("tracks.pixel_sigma = 5");
    assert!(coarse > width("tracks.pixel_sigma = 0.1"));
    assert_eq!(coarse, width("tracks.pixel_sigma = 0.1\nfilter.pixel_sigma = 5"));
    desk.append("rec/dynvis.toml", "[filter]\npixel_sgima = 1\n");
    desk.refuses(
        "run rec --out out",
        "line 7: unknown key `pixel_sgima`; did you mean `pixel_sigma`?",
    );
}

#[test]
fn a_pixel_without_a_ray_keeps_its_row() {
    let desk = Desk::sideways();
    // This lens folds back 250 pixels from the centre.
    let lens = "distortion_model: plumb_bob\ndistortion_coefficients: {data: [-0.5, 0, 0, 0]}";
    desk.write("rec/camera.yaml", &format!("{CAMERA}{lens}"));
    desk.write(
        "rec/tracks.csv",
        "t,id,u,v\n0,9,1,1\n0,1,376,240\n0,8,750,1\n0,2,380,240\n0.05,9,1,1\n",
    );
    desk.warns("run rec --out out", "3 pixels that the camera model cannot undistort");
    let rows = desk.rows("out/points.csv");
    assert!(rows.iter().map(|row| &row[1]).eq(["9", "1", "8", "2", "9"]));
    for index in [0, 2, 4] {
        assert_eq!(rows[index][2..], ["", "", "", "", "", "outlier"]);
    }
}

#[test]
fn frames_outside_the_twist_are_skipped_or_carried_by_the_tracks() {
    let desk = Desk::sideways();
    let twists: String = (50..=200).map(|i| format!("{i}e-2,1,0,0,0,0,0\n")).collect();
    desk.write("rec/twist.csv", &format!("{TWIST_HEADER}{twists}"));
    desk.warns("run rec --out out --estimator independent", "no motion for 20 frames");
    for row in desk.rows("out/points.csv") {
        match number(&row[0]) {
            2.0 => assert_eq!(row[7], "converged"),
            0.5..2.0 => {}
            _ => assert_eq!(row[2..], ["", "", "", "", "", "unobservable"]),
        }
    }
    assert_eq!(desk.rows("out/trajectory.txt").len(), 31);

    desk.warns("run rec --out out", "no motion for 20 frames");
    let motion = desk.rows("out/motion.csv");
    assert_eq!((motion.len(), number(&motion[0][0])), (41, 0.5));
    assert!((number(&motion[40][1]) - 1.0).abs() < 0.05 && motion[40][7] == "metric");

    desk.write(
        "rec/twist.csv",
        &format!("{TWIST_HEADER}1e9,1,0,0,0,0,0\n1000000001,1,0,0,0,0,0\n"),
    );
    desk.refuses("run rec --out out", "do not overlap");
}

#[test]
fn misuse_is_explained() {
    let desk = Desk::sideways();
    desk.refuses("run --out out --tracks rec/tracks.csv", "both --camera and --tracks");
    desk.refuses("run nowhere --out out", "nowhere: cannot be read");
    desk.refuses("run rec/tracks.csv --out out", "a recording is a folder");
    desk.refuses("run rec --out rec/tracks.csv", "the output is a folder");
    desk.refuses("run rec --out out --estimator conected", "connected");
    desk.refuses("run rec --out out --twist a --poses b", "cannot be used with");
    desk.refuses("run rec --out out --config none.toml", "none.toml: cannot be read");
    desk.run("run rec --out out");
    desk.refuses("run rec --out out --poses out/trajectory.txt", "the results would replace");
    desk.remove("rec/twist.csv");
    desk.refuses("run rec --out out --estimator independent", "needs tracks and a twist or poses");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let desk = Desk::sideways();
    for args in ["list", "run rec --out out"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = desk.command(args).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
    desk.assert_depths_converged();
}

#[test]
fn list_describes_each_estimator() {
    let list = Desk::new().run("list");
    assert!(list.starts_with("connected (default)\n  needs "), "{list}");
    assert!(list.contains("\nindependent\n  needs       tracks and a twist or poses\n"), "{list}");
}

#[test]
fn the_summary_says_what_to_check_when_no_depth_converges() {
    let desk = Desk::new();
    for (frames, counted, noted) in [(1, " 1 frame,", true), (40, " 40 frames,", false)] {
        desk.write("s.toml", &format!("frames = {frames}"));
        assert!(desk.run("simulate s.toml --out rec").contains(counted));
        let printed = desk.run("run rec --out out");
        assert!(printed.contains(counted), "{printed}");
        assert_eq!(printed.contains("no depth converged"), noted, "{printed}");
    }
}
