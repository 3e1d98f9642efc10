//! An object on a line, with certified gains.

use dynvis_observers::unknown_input::Reference;
use dynvis_synthesis::unknown_input::{LineBounds, LineModel};
use nalgebra::{DMatrix, dmatrix};

use super::*;

/// A camera that rises at 0.5 m/s, and turns at `wz`.
fn rising(wz: f64) -> Scenario {
    let mut scenario = following([1.0, 0.0, 0.0]);
    scenario.objects[0].points = vec![[-0.5, -2.0, 6.0]];
    scenario.motion = dynvis_dynamics::MotionProfile::Constant {
        linear: [0.2, -0.5, 0.0],
        angular: [0.0, 0.0, wz],
    };
    scenario.frames = 240;
    scenario
}

fn design(depth: [f64; 2], vy: [f64; 2]) -> LineDesign {
    let (linear, angular) = ([[-1.0, 1.0], vy, [-0.1, 0.1]], [[0.0; 2], [0.0; 2], [-0.1, 0.1]]);
    let bounds = LineBounds::new(Vector3::x(), [[-0.5, 0.5]; 2], depth, linear, angular).unwrap();
    let (k, y) = (DMatrix::identity(3, 2) * 3.0, dmatrix![0.0, 0.0; 0.0, -1.0; 0.0, -6.0]);
    LineDesign::new(LineModel::new(&bounds).unwrap(), k, y, DMatrix::identity(3, 3), 1.0).unwrap()
}

const SPEEDS: [f64; 2] = [-0.7, -0.3];

#[test]
fn it_converges_while_the_camera_turns() {
    let rows = run_with(
        &rising(0.03),
        &Settings::default(),
        Some(&design([3.0, 20.0], SPEEDS)),
        None,
        |_| true,
    );
    assert!(converged_errors(&rows[30..]).0 < 0.04);
}

#[test]
fn the_error_decays_as_the_gains_say_and_within_the_bound_over_any_gap() {
    let design = design([3.0, 20.0], SPEEDS);
    for (frame, gap) in [(Reference::FirstCamera, 0..0), (Reference::Camera, 60..200)] {
        let mut settings = Settings::default();
        settings.frame = frame;
        let rows = run_with(
            &exact(rising(0.0)),
            &settings,
            Some(&design),
            Some(Pose::identity()),
            |index| !gap.contains(&index),
        );
        let error = |row: &Row| row.point.depth().unwrap().recip() - 1.0 / 6.0;
        // The rate is the gain times the parallax: 6 × 0.5.
        assert!((error(&rows[30]) / (0.1 - 1.0 / 6.0) / (-3.0_f64).exp() - 1.0).abs() < 1e-2);
        for row in &rows[10..] {
            let Some(Coverage::Inside { error_bound, .. }) = row.coverage else {
                panic!("{row:?}")
            };
            assert!(row.error() <= error_bound, "{row:?}");
            assert!(error_bound < 0.05 || !row.is(PointStatus::Converged));
        }
        assert!(rows.last().unwrap().is(PointStatus::Converged));
    }
}

#[test]
fn outside_the_bounds_it_never_converges() {
    for design in [design([8.0, 20.0], SPEEDS), design([3.0, 20.0], [-2.0, -1.0])] {
        let rows = run_with(&rising(0.0), &Settings::default(), Some(&design), None, |_| true);
        assert!(rows.iter().all(|row| !row.is(PointStatus::Converged)));
        assert!(
            rows[60..]
                .iter()
                .all(|row| row.coverage == Some(Coverage::Outside) && row.error() < 0.05)
        );
    }
    // The object leaves the image bounds after it has converged.
    let mut scenario = rising(0.0);
    scenario.objects[0].velocity[0] = 0.75;
    let rows =
        run_with(&scenario, &Settings::default(), Some(&design([3.0, 20.0], SPEEDS)), None, |_| {
            true
        });
    assert!(rows.iter().any(|row| row.is(PointStatus::Converged)));
    let last = rows.last().unwrap();
    assert!(last.is(PointStatus::Converging) && last.coverage == Some(Coverage::Outside));
}
