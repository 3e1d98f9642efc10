//! An estimator's predictions, right and wrong.

use dynvis_estimator::{PointEstimate, PointStatus, TrackId};
use dynvis_geometry::Pose;
use dynvis_tracker::Guide;

use crate::scenes::*;

const DEPTH: f64 = 3.0;

/// The camera moves sideways past two walls, with a jerk in the last step. A guide has the depths times
/// `factor`. Gives the errors of the first frame's tracks in the last, sorted, as signed pixels along the motion.
fn errors(factor: Option<f64>) -> Vec<f64> {
    let (camera, mut tracker) = (camera(), tracker(100));
    let depth = |v: f64| if v < 120.0 { DEPTH } else { 3.0 * DEPTH };
    let flow = |x: f64, v: f64| 300.0 * x / depth(v);
    let image = |x: f64| draw(|u, v| wall(u + flow(x, v), v));
    let first = step(&mut tracker, &image(0.0), None);
    let mut seen = first.clone();
    let places = [0.0, 0.03, 0.06, 0.09, -0.1];
    for pair in places.windows(2) {
        let points = Vec::from_iter(seen.iter().map(|(&id, &pixel)| {
            PointEstimate::new(
                TrackId(id),
                camera.normalise(pixel).unwrap(),
                PointStatus::Converged,
            )
            .with_depth(depth(pixel.v) * factor.unwrap_or(1.0))
        }));
        let guide = Guide::new(Pose::translation(pair[1] - pair[0], 0.0, 0.0), &points);
        let corners = match factor {
            Some(_) => tracker.step_guided(&image(pair[1]), &guide),
            None => tracker.step(&image(pair[1]), None),
        };
        seen = corners.unwrap().iter().map(|corner| (corner.id.0, corner.pixel)).collect();
    }
    let clear = first.iter().filter(|(_, start)| (start.v - 120.0).abs() > 9.0);
    let mut errors = Vec::from_iter(
        clear.filter_map(|(id, start)| Some(seen.get(id)?.u - start.u + flow(places[4], start.v))),
    );
    errors.sort_by(f64::total_cmp);
    errors
}

#[test]
fn a_right_guide_loses_no_track_and_a_wrong_one_moves_none() {
    let unguided = errors(None);
    assert!(errors(Some(1.0)).len() >= unguided.len().max(70));
    // These are off by a fraction of a pixel, by a few, and by many.
    for factor in [1.0, 1.03, 1.15, 0.4] {
        let errors = errors(Some(factor));
        assert!(errors.len() * 10 >= unguided.len() * 9, "{factor}: {}", errors.len());
        assert!(errors[errors.len() / 2].abs() < 0.02, "{factor}: {errors:?}");
        assert!(errors.iter().all(|error| error.abs() < 0.2), "{factor}: {errors:?}");
    }
}
