use std::fs;

use dynvis_estimator::{
    DepthInterval, Estimate, Frame, MotionEstimate, MotionStatus, Output, PointEstimate,
    PointStatus, TrackId,
};
use dynvis_geometry::{NormalisedPoint, Pose, Twist};
use dynvis_io::{Results, read_points};

use crate::{Folder, assert_error, seconds};

const BOTH: &[Output] = &[Output::Depth, Output::Motion];

fn point(id: u64, depth: f64, status: PointStatus) -> PointEstimate {
    PointEstimate::new(TrackId(id), NormalisedPoint::new(0.5, -0.25), status).with_depth(depth)
}

/// Writes a frame seen from `x` metres along the world's x axis.
fn write(results: &mut Results, time: f64, x: f64, points: &[PointEstimate]) {
    let mut frame = Frame::new(seconds(time));
    points.iter().for_each(|point| frame.push(point.id(), point.point()));
    let pose = Pose::translation(x, 0.0, 0.0);
    let motion = MotionEstimate::new(Twist::zero(), pose, MotionStatus::Metric);
    let mut estimate = Estimate::default();
    points.iter().for_each(|&point| estimate.push(point));
    estimate.set_motion(motion);
    results.write(&frame.into(), &estimate).unwrap();
}

fn listing(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.0.path()).unwrap();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn the_files_hold_what_was_estimated() {
    let folder = Folder::new();
    let mut results = Results::create(folder.0.path(), BOTH).unwrap();
    let open_ended = DepthInterval { near: 1.5, far: f64::INFINITY };
    let far = point(2, f64::NAN, PointStatus::Unobservable).with_interval(open_ended);
    write(&mut results, 0.0, 0.0, &[point(1, 8.0, PointStatus::Converged), far]);
    write(&mut results, 0.5, 5_400_000.001, &[point(1, 4.0, PointStatus::Converged)]);
    write(&mut results, 1.0, 0.0, &[point(1, 2.0, PointStatus::Outlier)]);
    results.commit().unwrap();
    let points = "t,id,x,y,z,z_near,z_far,status
0.000000,1,4.0,-2.0,8.0,,,converged
0.000000,2,,,,1.5,inf,unobservable
0.500000,1,2.0,-1.0,4.0,,,converged
1.000000,1,1.0,-0.5,2.0,,,outlier
";
    assert_eq!(folder.read("points.csv"), points);
    assert!(
        folder.read("trajectory.txt").contains("\n0.500000 5400000.001 0.0 0.0 0.0 0.0 0.0 1.0\n")
    );
    assert!(folder.read("motion.csv").ends_with("\n1.000000,0.0,0.0,0.0,0.0,0.0,0.0,metric\n"));
    let map = folder.read("map.ply");
    assert!(map.contains("\nelement vertex 1\n"));
    assert!(map.ends_with("\nend_header\n5400002.001 -1.0 4.0\n"), "{map}");
}

#[test]
fn depths_keep_seven_digits_at_any_scale() {
    let depths: Vec<_> = (-50..50).map(|power| 1.234_567_891 * 10_f64.powi(power)).collect();
    let points: Vec<_> =
        (0..).zip(&depths).map(|(id, &z)| point(id, z, PointStatus::Converging)).collect();
    let folder = Folder::new();
    let mut results = Results::create(folder.0.path(), BOTH).unwrap();
    write(&mut results, 0.0, 0.0, &points);
    results.commit().unwrap();
    let mut read = Vec::new();
    read_points(&folder.0.path().join("points.csv"), |row| read.extend(row.depth)).unwrap();
    assert_eq!(read.len(), depths.len());
    assert!(read.iter().zip(&depths).all(|(read, depth)| (read / depth - 1.0).abs() < 1.2e-7));
}

#[test]
fn a_long_run_maps_each_track_once() {
    let folder = Folder::new();
    let mut results = Results::create(folder.0.path(), BOTH).unwrap();
    for frame in 0..300 {
        // Track 0 converges once and stays in view; each other track lasts two frames.
        let status = if frame % 299 == 0 { PointStatus::Converged } else { PointStatus::Outlier };
        let passing = (1..=200)
            .map(|i| frame * 100 + i)
            .map(|id| point(id, id as f64, PointStatus::Converged));
        let points: Vec<_> = passing.chain([point(0, 0.5, status)]).collect();
        write(&mut results, frame as f64, 0.0, &points);
    }
    assert_eq!(results.commit().unwrap().map_points, Some(30_101));
    let map = folder.read("map.ply");
    let (header, vertices) = map.split_once("end_header\n").unwrap();
    let depths: std::collections::HashSet<_> =
        vertices.lines().map(|l| l.split(' ').nth(2)).collect();
    assert!(header.contains("\nelement vertex 30101\n"));
    assert_eq!((vertices.lines().count(), depths.len()), (30_101, 30_101));
}

#[test]
fn results_replace_the_earlier_set_only_on_commit() {
    let folder = Folder::new();
    for name in ["points.csv", "motion.csv", "notes.txt"] {
        folder.write(name, "earlier");
    }
    drop(Results::create(folder.0.path(), BOTH).unwrap());
    drop(Results::create(folder.0.path().join("new/deeper"), BOTH).unwrap());
    assert_eq!(listing(&folder), ["motion.csv", "notes.txt", "points.csv"]);
    assert_eq!(folder.read("motion.csv"), "earlier");

    Results::create(folder.0.path(), &[Output::Motion]).unwrap().commit().unwrap();
    assert_eq!(listing(&folder), ["motion.csv", "notes.txt", "trajectory.txt"]);
    assert_eq!(folder.read("motion.csv"), "t,vx,vy,vz,wx,wy,wz,status\n");
}

#[test]
fn a_folder_in_the_way_is_kept() {
    let folder = Folder::new();
    folder.write("points.csv", "earlier");
    let results = Results::create(folder.0.path(), BOTH).unwrap();
    fs::create_dir(folder.0.path().join("map.ply")).unwrap();
    assert_error(results.commit(), None, "is a folder");
    assert_eq!(listing(&folder), ["map.ply", "points.csv"]);
    assert_eq!(folder.read("points.csv"), "earlier");
}
