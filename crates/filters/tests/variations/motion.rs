//! Accuracy, statuses and bad input.

use dynvis_dynamics::{MotionProfile, Scenario};
use dynvis_estimator::{Estimator, MotionStatus, StepError, TrackId};
use dynvis_filters::essential::{HeadingFilter, SelfCalibrationFilter, WeakPerspectiveFilter};
use dynvis_geometry::{Camera, NormalisedPoint, Twist};

use crate::{errors, frame, run, simulate};

type Build = fn(&Camera) -> Box<dyn Estimator>;

const HEADING: Build = |camera| Box::new(HeadingFilter::new(camera, &Default::default()).unwrap());
const WEAK: Build =
    |camera| Box::new(WeakPerspectiveFilter::new(camera, &Default::default()).unwrap());
const CALIBRATING: Build = |camera| {
    Box::new(SelfCalibrationFilter::new(camera, &Default::default(), &Default::default()).unwrap())
};
const ALL: [Build; 3] = [HEADING, WEAK, CALIBRATING];

fn settled_errors(build: Build, scenario: &Scenario) -> [f64; 2] {
    let (camera, frames) = simulate(scenario);
    errors(&run(build(&camera).as_mut(), &camera, frames)[60..])
}

#[test]
fn each_follows_an_orbit_with_or_without_outliers() {
    // With no memory of the rotation, `heading` has about 0.03 rad/s of noise here.
    for (build, bound) in [(HEADING, 0.05), (WEAK, 0.03), (CALIBRATING, 0.03)] {
        for (seed, outliers) in [(0, 0.0), (1, 0.0), (2, 0.15), (3, 0.15)] {
            let mut scenario = Scenario::preset("orbit").unwrap();
            (scenario.seed, scenario.noise.outliers) = (seed, outliers);
            let [heading, rotation] = settled_errors(build, &scenario);
            assert!(heading < 3.0 && rotation < bound, "{seed}: {heading} {rotation}");
        }
    }
}

#[test]
fn heading_holds_while_the_camera_shakes() {
    let mut scenario = Scenario::default();
    scenario.motion = MotionProfile::Oscillating {
        linear: [1.0, 0.0, 2.0],
        angular: [0.0; 3],
        linear_amplitude: [0.0; 3],
        angular_amplitude: [0.5, -0.8, 0.6],
        frequency: 7.0,
    };
    let [heading, rotation] = settled_errors(HEADING, &scenario);
    assert!(heading < 2.0 && rotation < 0.02, "{heading} {rotation}");
}

#[test]
fn weak_perspective_follows_a_shallow_object_through_a_long_lens() {
    for seed in 0..4 {
        let mut scenario = Scenario::default();
        (scenario.seed, scenario.camera.focal) = (seed, [2000.0; 2]);
        scenario.points.depth = [5.7, 6.3];
        scenario.motion =
            MotionProfile::Constant { linear: [3.0, 1.5, 0.5], angular: [0.25, -0.5, 0.1] };
        let [heading, rotation] = settled_errors(WEAK, &scenario);
        assert!(heading < 2.0 && rotation < 0.06, "{seed}: {heading} {rotation}");
    }
}

#[test]
fn weak_perspective_claims_no_motion_into_the_scene() {
    for (preset, claims) in [("forward", false), ("sideways", true)] {
        let (camera, frames) = simulate(&Scenario::preset(preset).unwrap());
        let steps = run(WEAK(&camera).as_mut(), &camera, frames);
        let claimed = steps.iter().filter(|step| step.1.status == MotionStatus::UpToScale).count();
        assert!(if claims { claimed > 270 } else { claimed < 10 }, "{preset}: {claimed}");
        // Nor does the full constraint's motion show under this filter's name.
        for pair in steps.windows(2).filter(|pair| pair[1].1.status == MotionStatus::Lost) {
            let moved = pair[0].1.world_from_camera.inv_mul(&pair[1].1.world_from_camera);
            assert!(moved.translation.vector.norm() + moved.rotation.angle() < 1e-12);
            assert_eq!(pair[1].1.twist, Twist::zero());
        }
        let lost = steps.iter().filter(|step| step.1.status == MotionStatus::Lost).count();
        assert_eq!(lost > 280, !claims, "{preset}: {lost}");
    }
}

#[test]
fn a_turn_on_the_spot_is_rotation_only() {
    for build in ALL {
        let (camera, frames) = simulate(&Scenario::preset("turn").unwrap());
        let steps = run(build(&camera).as_mut(), &camera, frames);
        let turning = steps.iter().filter(|step| step.1.status == MotionStatus::RotationOnly);
        assert!(turning.count() > 280 && errors(&steps)[1] < 0.01);
    }
}

#[test]
fn a_blackout_is_lost_and_then_starts_again() {
    for build in ALL {
        let (camera, frames) = simulate(&Scenario::preset("orbit").unwrap());
        let frames = frames.enumerate().map(|(index, mut frame)| {
            frame.observations.retain(|_| !(100..130).contains(&index));
            frame
        });
        let steps = run(build(&camera).as_mut(), &camera, frames);
        let statuses = [0, 99, 129, 180].map(|index| steps[index].1.status.as_str());
        assert_eq!(statuses, ["starting", "up-to-scale", "lost", "up-to-scale"]);
        assert!(errors(&steps[180..])[0] < 3.0);
    }
}

#[test]
fn a_refused_frame_changes_nothing() {
    for build in ALL {
        let (camera, frames) = simulate(&Scenario::preset("demo").unwrap());
        let (mut plain, mut troubled) = (build(&camera), build(&camera));
        for simulated in frames.take(100) {
            let (good, id) = (frame(&camera, &simulated), TrackId(u64::MAX));
            let mut bad = good.clone();
            bad.push(id, NormalisedPoint::new(f64::NAN, 0.0));
            assert_eq!(troubled.step(&bad).unwrap_err(), StepError::InvalidPoint(id));
            assert_eq!(troubled.step(&good).unwrap().motion(), plain.step(&good).unwrap().motion());
            assert!(matches!(troubled.step(&good), Err(StepError::TimeNotIncreasing { .. })));
        }
    }
}

#[test]
fn a_handful_of_exact_points_gives_finite_motion() {
    for build in ALL {
        for count in 1..10 {
            let mut scenario = Scenario::preset("handheld").unwrap();
            (scenario.points.count, scenario.noise.pixel_sigma) = (count, 0.0);
            let (camera, frames) = simulate(&scenario);
            let steps = run(build(&camera).as_mut(), &camera, frames);
            assert!(steps.iter().all(|step| step.1.twist.is_finite()), "{count} points");
        }
    }
}
