use std::f64::consts::FRAC_PI_2;

use dynvis_estimator::Motion;
use dynvis_io::{Error, Holds, MotionFile, MotionLog, MotionReader};
use nalgebra::Vector3;

use crate::{Folder, assert_error, seconds};

type Outcome = Result<(Vec<Motion>, Option<String>), Error>;

fn follow(file: &MotionFile, holds: Holds, times: &[f64]) -> Outcome {
    let mut log = MotionReader::new(MotionLog::open(file, holds)?)?;
    let motions = times.iter().map(|&t| log.motion_at(seconds(t))).collect::<Result<_, _>>()?;
    Ok((motions, log.finish()?.map(|warning| warning.to_string())))
}

fn twists(rows: &str, holds: Holds, times: &[f64]) -> Outcome {
    let folder = Folder::new();
    let path = folder.write("twist.csv", format!("t,vx,vy,vz,wx,wy,wz\n{rows}"));
    follow(&MotionFile::Twist(path), holds, times)
}

fn along_x(samples: impl IntoIterator<Item = (f64, f64)>) -> String {
    samples.into_iter().map(|(t, vx)| format!("{t},{vx},0,0,0,0,0\n")).collect()
}

/// Each frame's `vx` to nine decimals.
fn speeds(motions: &[Motion]) -> Vec<Option<f64>> {
    let speed = |motion: &Motion| match motion {
        Motion::Twist(twist) => Some((twist.linear.x * 1e9).round() / 1e9),
        _ => None,
    };
    motions.iter().map(speed).collect()
}

#[test]
fn holds_says_which_sample_counts() {
    let rows = along_x([(0.0, 1.0), (1.0, 3.0), (2.0, 7.0)]);
    let cases = [
        (Holds::Instant, [2.0, 3.25, 6.0]),
        (Holds::Before, [3.0, 5.0, 7.0]),
        (Holds::After, [1.0, 2.0, 3.0]),
    ];
    for (holds, expected) in cases {
        let (motions, warning) = twists(&rows, holds, &[0.5, 1.5, 2.0]).unwrap();
        assert_eq!((speeds(&motions), warning), (expected.map(Some).to_vec(), None), "{holds:?}");
    }
}

#[test]
fn the_mean_twist_composes_and_does_not_average() {
    // A metre ahead, a quarter turn to the right, and a metre ahead again.
    let rows = format!("0,0,0,1,0,0,0\n1,0,0,0,0,{FRAC_PI_2},0\n2,0,0,1,0,0,0\n3,0,0,0,0,0,0\n");
    let (motions, _) = twists(&rows, Holds::After, &[0.0, 3.0]).unwrap();
    let Motion::Twist(twist) = motions[1] else { panic!("{motions:?}") };
    // That ends where a quarter circle of radius 1 does.
    assert!((twist.linear - Vector3::z() * FRAC_PI_2 / 3.0).norm() < 1e-12);
    assert!((twist.angular - Vector3::y() * FRAC_PI_2 / 3.0).norm() < 1e-12);
}

#[test]
fn odd_stamps_are_mended_with_one_warning() {
    let rows =
        along_x([(0.0, 1.0), (0.005, 2.0), (0.005, 99.0), (0.015, 4.0), (0.01, 3.0), (2.0, 5.0)]);
    let (motions, warning) = twists(&rows, Holds::Before, &[0.0, 0.005, 0.01, 0.015, 1.0]).unwrap();
    assert_eq!(speeds(&motions), [1.0, 2.0, 3.0, 4.0, 5.0].map(Some));
    let expected = "1 row with a repeated stamp dropped (first on line 4); \
        1 row going backwards put in order (first on line 6); \
        1 gap of up to 1.985 s bridged (first on line 7)";
    assert!(warning.as_ref().unwrap().ends_with(expected), "{warning:?}");
}

#[test]
fn one_wild_stamp_costs_no_other_sample() {
    for wild in [1e6, 1.5] {
        let stamp = |i| if i == 500 { wild } else { f64::from(i) };
        let rows = along_x((0..1000).map(|i| (stamp(i), f64::from(i))));
        let (motions, warning) = twists(&rows, Holds::Instant, &[900.0, 902.0]).unwrap();
        assert_eq!(speeds(&motions), [Some(900.0), Some(901.0)]);
        assert!(warning.is_some());
    }
}

#[test]
fn a_clock_reset_is_refused() {
    let rows = along_x((0..2000).map(|i| (f64::from(i % 1000), 1.0)));
    assert_error(twists(&rows, Holds::Instant, &[0.0]), 1002, "goes far back");
}

#[test]
fn frames_outside_the_log_have_no_motion() {
    let rows = along_x([(10.0, 1.0), (11.0, 3.0)]);
    let (motions, warning) = twists(&rows, Holds::Instant, &[0.0, 9.0, 11.0, 12.0, 20.0]).unwrap();
    assert_eq!(speeds(&motions), [None, Some(1.0), Some(1.5), Some(3.0), None]);
    assert!(warning.unwrap().contains("no motion for 2 frames"));
    assert_error(twists(&rows, Holds::Instant, &[0.0, 1.0]), None, "do not overlap");
    assert_error(twists(&rows, Holds::Instant, &[50.0, 51.0]), None, "do not overlap");
}

#[test]
fn a_single_twist_is_constant() {
    let rows = along_x([(0.0, 2.0)]);
    let (motions, warning) = twists(&rows, Holds::Instant, &[0.0, 50.0]).unwrap();
    assert_eq!(speeds(&motions), [Some(2.0); 2]);
    assert!(warning.unwrap().contains("only sample"));
    assert_error(twists(&rows, Holds::Instant, &[50.0, 51.0]), None, "do not overlap");
}

#[test]
fn rows_after_the_last_frame_are_checked() {
    let rows = along_x((0..1000).map(|i| (f64::from(i), 1.0))) + "1000,nan,0,0,0,0,0";
    assert_error(twists(&rows, Holds::Instant, &[0.0]), 1002, "`vx` is `nan`");
}

#[test]
fn poses_on_a_circle_are_interpolated_along_it_whatever_their_sign() {
    let row = |angle: f64, sign: f64| {
        let (sin, cos) = (angle / 2.0).sin_cos();
        let (x, z) = (1.0 - angle.cos(), angle.sin());
        format!("{angle} {x} 0 {z} 0 {} 0 {}\n", sign * sin, sign * cos)
    };
    let folder = Folder::new();
    let path = folder.write("poses.txt", row(2.0, 1.0) + &row(3.0, -1.0) + &row(4.0, 1.0));
    let times = [1.9, 2.25, 3.0, 3.5, 4.0, 4.2];
    let (motions, _) = follow(&MotionFile::Poses(path), Holds::Instant, &times).unwrap();
    for (angle, motion) in times.into_iter().zip(motions) {
        let Motion::Pose(pose) = motion else { panic!("{motion:?}") };
        let (sin, cos) = f64::sin_cos(angle);
        assert!((pose.translation.vector - Vector3::new(1.0 - cos, 0.0, sin)).norm() < 1e-12);
        assert!((pose.rotation * Vector3::z() - Vector3::new(sin, 0.0, cos)).norm() < 1e-12);
    }
}

/// The x of a camera at each frame of 3 s, from 100 Hz rows of `x` that is updated every `rows` rows.
fn held(rows: u32, x: fn(f64) -> f64) -> (Vec<(f64, f64)>, Option<String>) {
    let row = |n| {
        format!("{} {} 0 0 0 0 0 1\n", f64::from(n) / 100.0, x(f64::from(n / rows * rows) / 100.0))
    };
    let folder = Folder::new();
    let path = folder.write("poses.txt", (0..=308).map(row).collect::<String>());
    let times: Vec<_> = (0..=92).map(|frame| f64::from(frame) / 30.0).collect();
    let (motions, note) = follow(&MotionFile::Poses(path), Holds::Instant, &times).unwrap();
    let place = |motion| match motion {
        Motion::Pose(pose) => pose.translation.x,
        other => panic!("{other:?}"),
    };
    (times.into_iter().zip(motions.into_iter().map(place)).collect(), note)
}

#[test]
fn poses_repeated_between_slower_updates_give_smooth_motion_and_one_note() {
    let paths: [fn(f64) -> f64; 3] =
        [|t| t, |t| (t - 2.0).max(0.0), |t| t.min(1.0) + (t - 2.0).max(0.0)];
    for (rows, x) in [2, 10, 20].into_iter().flat_map(|rows| paths.map(|x| (rows, x))) {
        let (places, note) = held(rows, x);
        assert!(places.iter().all(|&(t, place)| (place - x(t)).abs() < 1e-6), "{rows}: {places:?}");
        let note = note.unwrap();
        let apart = format!("updates about {:.3} s apart", f64::from(rows) / 100.0);
        assert!(note.contains(&apart) && !note.contains(';'), "{note}");
    }
}

#[test]
fn a_parked_camera_stays_parked_and_gets_no_note() {
    let paths: [fn(f64) -> f64; 3] = [|_| 1.0, |t| t.min(2.9), |t| t.min(1.0) + (t - 1.7).max(0.0)];
    for x in paths {
        let (places, note) = held(1, x);
        assert!(places.iter().all(|&(t, place)| (place - x(t)).abs() < 1e-6), "{places:?}");
        assert_eq!(note, None);
    }
}
