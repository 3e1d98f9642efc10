//! Metres from the camera's height above the road.

use dynvis_estimator::{Ground, MotionStatus};
use dynvis_filters::Settings;
use dynvis_geometry::Twist;
use nalgebra::{Rotation3, Vector3};

use crate::sensor_faults::{Run, Source, scenario, simulate};
use crate::support::scale_error;

const HEIGHT: f64 = 1.4;

/// A drive along a street at 8 m/s, with the camera turned by `tilt`. One point in `every` is on the
/// road, and the others stand from `lowest` metres above it.
fn drive(tilt: [f64; 3], every: usize, lowest: f64) -> Run {
    let (mut scenario, camera_from_car) = (scenario(10.0), Rotation3::new(tilt.into()));
    (scenario.frames, scenario.points.count) = (120, 0);
    let spread = |index: usize, step: f64| (index as f64 * step).fract();
    let point = |index: usize| {
        let above =
            if index.is_multiple_of(every) { 0.0 } else { lowest + 4.0 * spread(index, 0.754_877) };
        let place = Vector3::new(
            16.0 * spread(index, 0.569_840) - 8.0,
            HEIGHT - above,
            4.0 + 0.3 * index as f64,
        );
        <[f64; 3]>::from(camera_from_car * place)
    };
    scenario.points.fixed = (0..420).map(point).collect();
    let mut truths = simulate(&scenario, move |_| {
        Twist::new(camera_from_car * Vector3::z() * 8.0, Vector3::zeros())
    });
    truths.iter_mut().for_each(|truth| truth.observations.retain(|seen| seen.position.z < 35.0));
    let mut settings = Settings::default();
    settings.ground = Some(Ground::new(HEIGHT));
    Run::new(truths, Source::Nothing, &settings)
}

fn metric_errors(run: &Run) -> Vec<f64> {
    let metric = run
        .0
        .iter()
        .filter(|(_, estimate)| estimate.motion().unwrap().status == MotionStatus::Metric);
    metric.map(|(truth, estimate)| scale_error(truth, estimate).abs()).collect()
}

#[test]
fn a_few_points_on_the_road_give_metres_however_the_camera_is_tilted() {
    for tilt in [[0.0; 3], [0.15, 0.0, 0.0], [-0.05, 0.1, 0.05]] {
        let run = drive(tilt, 10, 0.0);
        let errors = metric_errors(&run);
        assert!(
            errors.len() > 60 && errors.iter().all(|&error| error < 0.12),
            "{tilt:?}: {errors:?}"
        );
        run.assert_right(0.07, &format!("{tilt:?}"));
    }
}

#[test]
fn with_nothing_below_the_horizon_there_are_no_metres() {
    assert_eq!(metric_errors(&drive([0.0; 3], usize::MAX, HEIGHT)), []);
}
