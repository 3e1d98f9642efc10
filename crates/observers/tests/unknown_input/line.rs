//! An object on a line, without certified gains.

use dynvis_dynamics::MotionProfile;
use dynvis_observers::unknown_input::Reference;

use super::*;

const X: [f64; 3] = [1.0, 0.0, 0.0];

#[test]
fn depth_and_velocity_converge_for_any_direction() {
    for direction in [X, [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [-0.6, 0.0, 0.8], [0.5, -0.7, 0.5]] {
        for seed in 0..5 {
            let mut scenario = following(direction);
            scenario.seed = seed;
            let (depth, velocity) = converged_errors(&run(&scenario, &along(direction)));
            assert!(depth < 0.03 && velocity < 0.15, "{direction:?}: {depth}, {velocity}");
        }
    }
}

#[test]
fn a_long_gap_does_no_harm() {
    for gap in [3..40, 30..150, 100..290] {
        let rows =
            run_with(&exact(following(X)), &along(X), None, Some(Pose::identity()), |index| {
                !gap.contains(&index)
            });
        assert!(rows[gap.start..].iter().all(|row| row.error() < 1e-3), "{gap:?}");
    }
}

#[test]
fn tracks_may_come_go_and_mismatch() {
    let mut scenario = following(X);
    scenario.points.count = 30;
    (scenario.tracks.turnover, scenario.tracks.dropout, scenario.noise.outliers) =
        (0.1, 0.05, 0.02);
    let rows = run(&scenario, &along(X));
    assert!(rows.len() < 290 && converged_errors(&rows).0 < 0.03);
    assert!(rows.iter().any(|row| row.is(PointStatus::Outlier)));
    assert!(rows.iter().all(|row| row.truth.outlier || !row.is(PointStatus::Outlier)));
}

#[test]
fn a_direction_may_be_given_in_the_world_of_the_poses() {
    let origin = Pose::new(Vector3::new(4e5, 5e6, 30.0), Vector3::new(1.0, -0.5, 2.0));
    let mut in_world = along((origin * Vector3::x()).into());
    in_world.frame = Reference::World;
    for settings in [in_world, along(X)] {
        let rows = run_with(&exact(following(X)), &settings, None, Some(origin), |_| true);
        assert!(converged_errors(&rows).0 < 1e-3);
    }
}

#[test]
fn without_parallax_depth_is_unobservable() {
    // Parked, turning, along the line, and towards it.
    for (linear, angular) in [
        ([0.0; 3], [0.0; 3]),
        ([0.0; 3], [0.0, 0.05, 0.0]),
        ([0.5, 0.0, 0.0], [0.0; 3]),
        ([0.3, 0.05, 0.25], [0.0; 3]),
    ] {
        let mut scenario = following(X);
        scenario.motion = MotionProfile::Constant { linear, angular };
        assert!(is_unobservable(&run(&scenario, &along(X))), "{linear:?}");
        assert!(is_unobservable(&run(&exact(scenario), &along(X))), "{linear:?}");
    }
    // On the object's own line.
    let forward = [0.0, 0.0, 1.0];
    let mut scenario = following(forward);
    scenario.objects[0].points = vec![[0.0, 0.0, 5.0]];
    scenario.motion = MotionProfile::Constant { linear: [0.0, 0.0, 0.5], angular: [0.0; 3] };
    assert!(is_unobservable(&run(&scenario, &along(forward))));
}

#[test]
fn a_guessed_direction_gives_depth_but_never_converges() {
    let rows = run(&following(X), &Settings::default());
    assert!(rows.iter().all(|row| !row.is(PointStatus::Converged)));
    assert!(rows.last().unwrap().error() < 0.03);
}

#[test]
fn the_intervals_hold_and_are_not_idle() {
    let (mut scenario, direction) = (following([1.0, 0.0, 0.0]), [1.0, 0.0, 0.0]);
    let (mut held, mut widths, mut count) = (0.0, 0.0, 0.0);
    for seed in 0..20 {
        scenario.seed = seed;
        for row in
            run(&scenario, &along(direction)).iter().filter(|row| row.is(PointStatus::Converged))
        {
            let (interval, depth) = (row.point.interval().unwrap(), row.truth.position.z);
            held += f64::from(interval.contains(depth));
            (widths, count) = (widths + 0.5 * (interval.far - interval.near) / depth, count + 1.0);
        }
    }
    assert!(held / count > 0.93 && widths / count < 0.08, "{} {}", held / count, widths / count);
}
