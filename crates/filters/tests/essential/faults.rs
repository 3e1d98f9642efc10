//! Inputs on which two-view methods are known to fail.

use dynvis_dynamics::{MotionProfile, Scenario, Simulator};
use dynvis_estimator::{Estimator, Frame, MotionStatus, PointStatus, Time, TrackId};
use dynvis_filters::essential::{EssentialFilter, Settings};
use dynvis_geometry::{NormalisedPoint, Pixel, Twist};

use crate::support::{Step, assert_below, preset, quantile, run, run_edited};

fn moving(linear: [f64; 3], frames: usize, seed: u64) -> Scenario {
    let mut scenario = preset("sideways", frames, seed);
    scenario.motion = MotionProfile::Constant { linear, angular: [0.0; 3] };
    scenario
}

#[test]
fn turning_on_the_spot_and_then_a_frozen_image_are_rotation_only() {
    for seed in 0..5 {
        let mut frozen = Vec::new();
        let simulator = Simulator::new(&preset("turn", 240, seed)).unwrap();
        let steps = run_edited(simulator, &Settings::default(), |index, frame| {
            if index < 120 {
                frozen.clone_from(&frame.observations);
            } else {
                (frame.observations, frame.true_twist) = (frozen.clone(), Twist::zero());
            }
        });
        for step in &steps[1..] {
            assert_eq!(step.status(), MotionStatus::RotationOnly);
            assert_eq!(step.twist().linear.norm(), 0.0);
            assert_below(step.rotation_error(), 0.08, "rotation");
            assert!(step.estimate.points().iter().all(|p| p.status() != PointStatus::Converged));
        }
    }
}

#[test]
fn a_plane_gives_the_right_motion_or_admits_the_doubt() {
    for (linear, must_decide) in
        [([1.0, 0.0, 0.0], true), ([0.7, 0.0, 0.7], false), ([0.3, 0.1, 1.0], false)]
    {
        for seed in 0..5 {
            let mut scenario = moving(linear, 90, seed);
            scenario.points.count = 0;
            let wall = |i: i32| [f64::from(i % 16) * 0.7 - 4.0, f64::from(i / 16) * 0.6 - 2.4, 6.0];
            scenario.points.fixed = (0..144).map(wall).collect();
            let steps = run(&scenario);
            let claims = steps.iter().filter(|step| step.status() == MotionStatus::UpToScale);
            assert!(!must_decide || claims.clone().count() > 45);
            claims.for_each(|step| {
                assert_below(step.heading_error(), 15.0, &format!("{linear:?} {seed}"))
            });
        }
    }
}

#[test]
fn one_exact_small_step_gives_the_heading_with_its_sign() {
    for linear in
        [[0.9, 0.0, 0.0], [-0.9, 0.0, 0.0], [0.0, 0.9, 0.0], [0.0, 0.0, 0.9], [0.0, 0.0, -0.9]]
    {
        let mut scenario = moving(linear, 2, 1);
        scenario.noise.pixel_sigma = 0.0;
        assert_below(run(&scenario)[1].heading_error(), 0.5, &format!("{linear:?}"));
    }
}

#[test]
fn a_shallow_object_through_a_long_lens_is_not_reversed() {
    for seed in 0..8 {
        let mut scenario = preset("orbit", 90, seed);
        scenario.motion =
            MotionProfile::Orbit { radius: 1.0, turn_rate: if seed % 2 == 0 { 0.3 } else { -0.3 } };
        (scenario.camera.focal, scenario.points.depth) = ([11000.0; 2], [0.98, 1.02]);
        let steps = run(&scenario);
        let claims = steps.iter().filter(|step| step.status() == MotionStatus::UpToScale);
        assert!(claims.clone().count() > 45, "seed {seed}");
        claims.for_each(|step| assert_below(step.heading_error(), 5.0, &format!("seed {seed}")));
    }
}

#[test]
fn a_second_without_tracks_is_lost_and_then_starts_again() {
    let simulator = Simulator::new(&preset("orbit", 150, 2)).unwrap();
    let steps = run_edited(simulator, &Settings::default(), |index, frame| {
        if (60..90).contains(&index) {
            frame.observations.clear();
        }
    });
    assert!(steps[72..90].iter().all(|step| step.status() == MotionStatus::Lost));
    for step in steps[30..60].iter().chain(&steps[120..]) {
        assert_eq!(step.status(), MotionStatus::UpToScale);
        assert_below(step.heading_error(), 5.0, "heading");
    }
}

#[test]
fn the_motion_outlasts_a_change_of_all_tracks_and_a_spell_with_three() {
    let simulator = Simulator::new(&preset("drive", 120, 3)).unwrap();
    let steps = run_edited(simulator, &Settings::default(), |index, frame| {
        if index >= 40 {
            frame.observations.iter_mut().for_each(|seen| seen.id += 1_000_000);
        }
        if (70..100).contains(&index) {
            frame.observations.truncate(3);
        }
    });
    for step in &steps[20..] {
        assert_eq!(step.status(), MotionStatus::UpToScale);
        assert_below(step.heading_error(), 5.0, "heading");
        assert_below(step.rotation_error(), 0.15, "rotation");
    }
    let speed = |steps: &[Step]| {
        quantile(
            steps.iter().map(|s| s.twist().linear.norm() / s.truth.true_twist.linear.norm()),
            0.5,
        )
    };
    assert_below((speed(&steps[45..65]) / speed(&steps[20..40]) - 1.0).abs(), 0.1, "scale");
}

#[test]
fn a_stop_is_rotation_only_and_the_motion_is_found_again() {
    let steps = run(&preset("stop-and-go", 300, 4));
    assert!(steps[90..120].iter().all(|step| step.status() == MotionStatus::RotationOnly));
    for step in steps[145..165].iter().chain(&steps[265..285]) {
        assert_eq!(step.status(), MotionStatus::UpToScale);
        assert_below(step.heading_error(), 8.0, "heading");
    }
}

#[test]
fn the_filter_recovers_from_tracks_that_mean_nothing() {
    let simulator = Simulator::new(&preset("orbit", 200, 5)).unwrap();
    let steps = run_edited(simulator, &Settings::default(), |index, frame| {
        for (rank, seen) in frame.observations.iter_mut().enumerate() {
            let scatter = ((rank * 31 + index * 17) as f64).powi(2);
            match index {
                30..50 => seen.pixel = Pixel::new(scatter % 751.0, scatter % 479.0),
                50..60 => seen.pixel = Pixel::new(375.5, 239.5),
                60..70 => seen.pixel = Pixel::new(scatter * 10.0, 0.0),
                _ => (),
            }
        }
    });
    assert!(steps[42..50].iter().all(|step| step.status() == MotionStatus::Lost));
    assert_below(quantile(steps[130..].iter().map(Step::heading_error), 0.95), 5.0, "heading");
}

#[test]
fn a_refused_frame_changes_nothing() {
    let simulator = Simulator::new(&preset("orbit", 20, 6)).unwrap();
    let camera = simulator.camera().clone();
    let mut filter = EssentialFilter::new(&camera, &Settings::default()).unwrap();
    for step in run_edited(simulator, &Settings::default(), |_, _| ()) {
        let mut frame = Frame::new(Time::from_nanos(step.truth.time_ns));
        for seen in &step.truth.observations {
            frame.push(TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
        }
        let mut bad = frame.clone();
        bad.push(TrackId(u64::MAX), NormalisedPoint::new(f64::NAN, 0.0));
        assert!(filter.step(&bad).is_err());
        assert_eq!(filter.step(&frame).unwrap(), &step.estimate);
    }
}
