//! The simulator's truth: motion, scene and tracks.

use std::collections::{BTreeMap, BTreeSet};

use approx::assert_abs_diff_eq;
use dynvis_dynamics::{MotionProfile, Scenario, SimulatedFrame, Simulator};
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Point3, Vector3};

fn exact(name: &str) -> Scenario {
    let mut scenario = Scenario::preset(name).unwrap();
    scenario.noise = Default::default();
    scenario.noise.pixel_sigma = 0.0;
    scenario
}

fn run(scenario: &Scenario) -> Vec<SimulatedFrame> {
    Simulator::new(scenario).unwrap().collect()
}

fn ids(frame: &SimulatedFrame) -> Vec<u64> {
    frame.observations.iter().map(|seen| seen.id).collect()
}

#[test]
fn a_camera_moving_along_x_has_positive_vx_and_sees_points_move_left() {
    let mut scenario = exact("sideways");
    scenario.points.count = 0;
    scenario.points.fixed = vec![[0.0, 0.0, 4.0]];
    let frames = run(&scenario);
    assert_abs_diff_eq!(
        frames[30].world_from_camera,
        Pose::translation(1.0, 0.0, 0.0),
        epsilon = 1e-12
    );
    assert_eq!(frames[30].measured_twist, Twist::new(Vector3::x(), Vector3::zeros()));
    assert_eq!(frames[0].observations[0].pixel.u, 375.5);
    assert_abs_diff_eq!(frames[30].observations[0].pixel.u, 375.5 - 460.0 / 4.0, epsilon = 1e-9);
}

#[test]
fn every_preset_is_a_rigid_scene_seen_through_its_camera() {
    for name in Scenario::PRESETS {
        let mut scenario = exact(name);
        scenario.tracks.dropout = 0.0;
        scenario.objects.clear();
        let simulator = Simulator::new(&scenario).unwrap();
        let camera = simulator.camera().clone();
        assert_eq!(simulator.len(), scenario.frames);
        let (mut pose, mut world) = (Pose::identity(), BTreeMap::new());
        for frame in simulator {
            pose *= frame.true_twist.exp(frame.interval);
            assert_abs_diff_eq!(frame.world_from_camera, pose, epsilon = 1e-9);
            assert_eq!(frame.observations.len(), scenario.points.count, "{name}");
            assert!(ids(&frame).is_sorted_by(|a, b| a < b));
            for seen in &frame.observations {
                let first = world.entry(seen.id).or_insert_with(|| {
                    let [near, far] = scenario.points.depth;
                    assert!((near..=far).contains(&seen.position.z));
                    pose * seen.position
                });
                assert_abs_diff_eq!(pose * seen.position, first, epsilon = 1e-8);
                assert_abs_diff_eq!(
                    seen.ray.at_depth(seen.position.z),
                    seen.position,
                    epsilon = 1e-12
                );
                let pixel = camera.project(&seen.position).unwrap();
                assert!(camera.contains(pixel) && !seen.outlier);
                assert!((pixel.u - seen.pixel.u).hypot(pixel.v - seen.pixel.v) < 1e-8);
            }
        }
    }
}

#[test]
fn a_closure_is_integrated_to_its_closed_form() {
    // The camera cones, R = Rz(at) Rx(bt), while it moves along (sin t, t², 0).
    let (a, b) = (1.3, 0.8);
    let rotation =
        move |t: f64| Pose::rotation(Vector3::z() * a * t) * Pose::rotation(Vector3::x() * b * t);
    let twist = move |t: f64| {
        let linear = rotation(t).inverse_transform_vector(&Vector3::new(t.cos(), 2.0 * t, 0.0));
        Twist::new(linear, Vector3::new(b, a * (b * t).sin(), a * (b * t).cos()))
    };
    for rate in [2.0, 30.0, 1000.0] {
        let mut scenario = Scenario::default();
        (scenario.rate, scenario.frames, scenario.points.count) = (rate, 5 * rate as usize, 0);
        for frame in Simulator::with_motion(&scenario, twist).unwrap() {
            let t = frame.time_ns as f64 * 1e-9;
            let expected = Pose::translation(t.sin(), t * t, 0.0) * rotation(t);
            assert_abs_diff_eq!(
                frame.world_from_camera.to_homogeneous(),
                expected.to_homogeneous(),
                epsilon = 1e-9
            );
        }
    }
}

#[test]
fn an_orbit_keeps_its_centre_in_place() {
    let centre = Point3::new(0.0, 0.0, 6.0);
    let last = run(&exact("orbit")).pop().unwrap();
    assert_abs_diff_eq!(last.world_from_camera * centre, centre, epsilon = 1e-11);
    assert_abs_diff_eq!(
        last.world_from_camera.translation.x,
        6.0 * (0.2 * 299.0 / 30.0_f64).sin(),
        epsilon = 1e-9
    );
}

#[test]
fn an_oscillation_follows_its_integral() {
    let mut scenario = Scenario::default();
    scenario.motion = MotionProfile::Oscillating {
        linear: [0.0, 0.0, 0.5],
        angular: [0.0; 3],
        linear_amplitude: [2.0, 0.0, 0.0],
        angular_amplitude: [0.0; 3],
        frequency: 1.0,
    };
    for frame in run(&scenario) {
        let (t, omega) = (frame.time_ns as f64 * 1e-9, std::f64::consts::TAU);
        let expected = Pose::translation(2.0 * (omega * t).sin() / omega, 0.0, 0.5 * t);
        assert_abs_diff_eq!(frame.world_from_camera, expected, epsilon = 1e-9);
    }
}

#[test]
fn a_stopped_camera_is_exactly_still() {
    let frames = run(&exact("stop-and-go"));
    assert_abs_diff_eq!(frames[60].world_from_camera.translation.x, 1.0, epsilon = 1e-9);
    for frame in &frames[62..120] {
        assert_eq!(frame.true_twist, Twist::zero());
        assert_eq!(frame.observations, frames[61].observations);
    }
    assert_abs_diff_eq!(frames[180].world_from_camera.translation.x, 2.0, epsilon = 1e-9);
}

#[test]
fn stamps_are_exact_at_any_start() {
    let mut scenario = Scenario::default();
    scenario.start_ns = 1_400_000_000_000_000_001;
    let frames = run(&scenario);
    let elapsed = [0, 1, 2, 3, 270].map(|index| frames[index].time_ns - scenario.start_ns);
    assert_eq!(elapsed, [0, 33_333_333, 66_666_667, 100_000_000, 9_000_000_000]);
    assert_eq!([frames[0].interval, frames[2].interval], [0.0, 0.033_333_334]);
}

#[test]
fn a_point_at_infinity_ignores_translation() {
    let mut scenario = exact("sideways");
    scenario.points.count = 0;
    scenario.points.at_infinity = vec![[-0.5, 0.0, 2.0]];
    let seen = run(&scenario)[299].observations[0];
    assert_eq!((seen.pixel.u, seen.pixel.v), (375.5 - 115.0, 239.5));
    assert_eq!(seen.position, Point3::new(f64::NEG_INFINITY, 0.0, f64::INFINITY));
}

#[test]
fn given_points_leave_the_view_and_return_under_their_ids() {
    let mut scenario = exact("turn");
    scenario.frames = 630;
    scenario.points.count = 1;
    scenario.points.fixed = vec![[0.0, 0.0, 5.0]];
    scenario.points.at_infinity = vec![[1.0, 0.0, 0.0]];
    scenario.tracks.turnover = 1.0;
    let frames = run(&scenario);
    // A frame turns 0.01 rad, and the view is 0.685 rad to each side.
    let seen = [0, 68, 69, 157, 314, 628].map(|index| ids(&frames[index]));
    assert_eq!(seen, [vec![0, 2], vec![0, 70], vec![71], vec![1, 159], vec![316], vec![0, 630]]);
}

#[test]
fn turnover_replaces_its_share_and_never_reuses_an_id() {
    let mut scenario = exact("parked");
    scenario.tracks.turnover = 0.05;
    let (mut ever, mut previous) = (BTreeSet::new(), Vec::new());
    for frame in run(&scenario) {
        assert_eq!(frame.observations.len(), 100);
        assert!(ids(&frame).into_iter().all(|id| ever.insert(id) || previous.contains(&id)));
        previous = ids(&frame);
    }
    assert_abs_diff_eq!((ever.len() - 100) as f64 / 29_900.0, 0.05, epsilon = 0.004);
}

#[test]
fn dropouts_return_within_their_limit() {
    let mut scenario = exact("parked");
    (scenario.tracks.dropout, scenario.tracks.dropout_frames) = (0.1, 3);
    let (mut last_seen, mut gaps) = ([0; 100], [0.0; 4]);
    for (index, frame) in run(&scenario).iter().enumerate().skip(1) {
        for id in ids(frame) {
            gaps[index - std::mem::replace(&mut last_seen[id as usize], index) - 1] += 1.0;
        }
    }
    let total: f64 = gaps.iter().sum();
    for count in &gaps[1..] {
        assert_abs_diff_eq!(count / total, 0.1 / 3.0, epsilon = 0.004);
    }
}

#[test]
fn the_cloud_fills_what_a_folding_lens_can_see() {
    let mut scenario = exact("sideways");
    scenario.camera.distortion = Some([-1.0, 0.0, 0.0, 0.0, 0.0]);
    for frame in run(&scenario) {
        assert_eq!(frame.observations.len(), 100);
        assert!(
            frame
                .observations
                .iter()
                .all(|seen| seen.ray.x.hypot(seen.ray.y) < 3f64.sqrt().recip())
        );
    }
}

#[test]
fn the_seed_alone_decides_a_run() {
    let mut scenario = Scenario::preset("demo").unwrap();
    scenario.frames = 30;
    let first = run(&scenario);
    assert_eq!(run(&scenario), first);
    scenario.seed += 1;
    let other = run(&scenario);
    assert_ne!(other[0].observations[0].position, first[0].observations[0].position);
    assert_ne!(other[0].measured_twist, first[0].measured_twist);
}

#[test]
fn noise_settings_leave_the_scene_alone() {
    let truth = |scenario: &Scenario| {
        let seen = run(scenario).into_iter().flat_map(|frame| frame.observations);
        seen.map(|seen| (seen.id, seen.position)).collect::<Vec<_>>()
    };
    assert!(truth(&exact("demo")) == truth(&Scenario::preset("demo").unwrap()));
}
