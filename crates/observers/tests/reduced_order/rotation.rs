//! The homography, virtual parallax and RISE.

use dynvis_estimator::{Axis, Estimator, Frame, MotionStatus, PointStatus, TrackId};
use dynvis_geometry::Twist;
use dynvis_observers::reduced_order::{ReducedOrder, Rise, RotationSource, Settings, Velocities};
use nalgebra::{UnitQuaternion, Vector3, Vector6};

use crate::crowd::{Crowd, Shot};
use crate::support::{World, camera, swaying};

fn grid(depth: impl Fn(f64, f64) -> f64) -> Vec<[f64; 3]> {
    let spot = |i: u32| (f64::from(i % 6) * 0.8 - 2.0, f64::from(i / 6) * 0.7 - 1.4);
    (0..30).map(spot).map(|(x, y)| [x, y, depth(x, y)]).collect()
}

#[test]
fn rise_finds_the_body_rate_far_from_the_reference() {
    // Euler steps of h leave a chatter of about ρ √(h/K) on each axis: here 0.0014 rad/s.
    let mut settings = Settings::default();
    settings.rise_switching = 1.0;
    let rise = Rise::new(&settings).unwrap();
    let (mut state, mut attitude) = (Vector6::zeros(), UnitQuaternion::new(Vector3::x() * 1.5));
    state.x = 1.5;
    for step in 0..80_000 {
        let truth = Vector3::new(0.1, 0.5, -0.3) * (f64::from(step) * 1e-4).cos();
        let e = attitude.scaled_axis();
        let error = (rise.angular_velocity(&state, &e) - truth).norm();
        assert!(step < 50_000 || error < 5e-3, "{error} at step {step}");
        state += 1e-4 * rise.rate(&state, &e);
        attitude *= UnitQuaternion::new(truth * 1e-4);
    }
}

#[test]
fn the_rate_survives_turnover_false_tracks_full_turns_and_a_blackout() {
    for sway in [0.0, 0.5] {
        let motion = |t: f64| {
            let linear = Vector3::new(sway * (2.0 * t).cos(), 0.0, 0.0);
            Twist::new(linear, Vector3::new(0.05 * t.sin(), 0.04 * t.cos(), 0.5))
        };
        let mut world = World { gyro: false, ..World::new(&grid(|x, _| 6.0 + 0.2 * x), motion) };
        let mut observer = ReducedOrder::new(&camera(), &Settings::default()).unwrap();
        for index in 0..900 {
            let full = world.frame_after(1.0 / 30.0);
            let mut frame = Frame::new(full.time());
            frame.set_motion(*full.motion());
            let dark = (400..410).contains(&index);
            for mut seen in full.observations().iter().copied().filter(|_| !dark) {
                seen.point.x += if seen.id.0 == 14 && index % 5 == 0 { 0.1 } else { 0.0 };
                frame.push(TrackId(seen.id.0 + 100 * ((index + 7 * seen.id.0) / 30)), seen.point);
            }
            let motion = *observer.step(&frame).unwrap().motion().unwrap();
            assert!(!dark || motion.status == MotionStatus::Lost);
            let error = (motion.twist - world.twist).angular.norm();
            assert!(index % 400 < 60 || error < 1e-3, "{error} in frame {index}, sway {sway}");
        }
    }
}

#[test]
fn points_off_a_plane_are_not_called_converged_at_a_wrong_depth() {
    for rotation in [RotationSource::Auto, RotationSource::Homography] {
        let points = grid(|x, y| 6.0 + 2.5 * (5.0 * x + 3.0 * y).sin());
        let mut world = World { gyro: false, ..World::new(&points, swaying(Axis::Z)) };
        let mut settings = Settings::default();
        settings.rotation = rotation;
        let mut observer = ReducedOrder::new(&camera(), &settings).unwrap();
        let mut wrong = 0;
        for end in 1..=30 {
            let estimate = world.run(&mut observer, 30.0, end.into());
            for (point, truth) in estimate.points().iter().zip(&world.points) {
                let off = point.depth().is_none_or(|depth| (depth / truth.z - 1.0).abs() > 0.25);
                wrong += usize::from(off && point.status() == PointStatus::Converged);
            }
        }
        assert!(wrong < 45, "{rotation:?}: {wrong} of 900");
    }
}

/// The median error of the rotation stage's own rate, which the per-point form reports as it is.
fn rate_error(mut crowd: Crowd, rotation: RotationSource) -> f64 {
    (crowd.settings.rotation, crowd.settings.velocities) = (rotation, Velocities::PerPoint);
    let error = |shot: &Shot| (shot.estimate.motion().unwrap().twist - shot.twist).angular.norm();
    let mut errors: Vec<_> = Crowd { seconds: 3.0, ..crowd }.run().iter().map(error).collect();
    errors.sort_by(f64::total_cmp);
    errors[errors.len() / 2]
}

#[test]
fn virtual_parallax_is_exact_in_any_scene_with_a_fifth_of_the_matches_false() {
    // A match is false if either of its two sightings is.
    let exact = Crowd { noise: [0.0; 3], false_share: 0.1, ..Crowd::default() };
    let on_the_spot = |_| [0.0, 0.0, 0.0, 0.1, 0.3, 0.05];
    for (name, crowd) in
        [("deep", exact.clone()), ("on the spot", Crowd { motion: on_the_spot, ..exact.clone() })]
    {
        let error = rate_error(crowd, RotationSource::VirtualParallax);
        assert!(error < 1e-6, "{name}: {error}");
    }
    assert!(rate_error(exact, RotationSource::Homography) > 0.01);
}

#[test]
fn with_noise_it_is_within_a_pixel_a_frame() {
    let error = rate_error(Crowd::default(), RotationSource::VirtualParallax);
    assert!(error < 30.0 / 460.0, "{error}");
}

#[test]
fn without_a_gyro_points_off_a_plane_converge() {
    let points = grid(|x, y| 6.0 + 2.5 * (5.0 * x + 3.0 * y).sin());
    let mut world = World { gyro: false, ..World::new(&points, swaying(Axis::Z)) };
    let estimate =
        world.run(&mut ReducedOrder::new(&camera(), &Settings::default()).unwrap(), 30.0, 5.0);
    assert_eq!(estimate.points()[0].status(), PointStatus::Converged);
    assert!(world.error(&estimate).abs() < 0.01, "{}", world.error(&estimate));
}
