//! The intrinsics, and the verdict on them.

use dynvis_dynamics::{MotionProfile, Scenario};
use dynvis_filters::essential::{Calibration, CalibrationSettings, SelfCalibrationFilter};
use dynvis_geometry::{Camera, Pixel};

use crate::{errors, run, simulate};

const TRUTH: [f64; 4] = [460.0, 460.0, 375.5, 239.5];

fn tumbling(seed: u64) -> Scenario {
    let mut scenario = Scenario::default();
    (scenario.seed, scenario.frames, scenario.points.depth) = (seed, 900, [2.0, 10.0]);
    scenario.motion =
        MotionProfile::Handheld { linear: [0.7, 0.0, 0.3], speed: 0.6, turn_rate: 0.4 };
    scenario
}

/// The calibration, and the heading's error over the last third.
fn calibrate(
    scenario: &Scenario,
    focal: f64,
    settings: &CalibrationSettings,
) -> (Calibration, f64) {
    let camera = Camera::new(752, 480, [focal; 2], Pixel::new(390.0, 225.0)).unwrap();
    let mut filter = SelfCalibrationFilter::new(&camera, &Default::default(), settings).unwrap();
    let steps = run(&mut filter, &camera, simulate(scenario).1);
    (filter.calibration(), errors(&steps[2 * steps.len() / 3..])[0])
}

#[test]
fn rich_motion_finds_the_intrinsics_within_their_sigmas() {
    for (seed, focal, outliers) in [(0, 380.0, 0.0), (1, 560.0, 0.0), (2, 520.0, 0.1)] {
        let mut scenario = tumbling(seed);
        scenario.noise.outliers = outliers;
        let (calibration, _) = calibrate(&scenario, focal, &Default::default());
        assert!(calibration.is_observable(), "{calibration}");
        for (entry, truth) in calibration.focal.iter().chain(&calibration.centre).zip(TRUTH) {
            assert!((entry.value - truth).abs() < (3.5 * entry.sigma).min(7.0), "{calibration}");
        }
    }
}

#[test]
fn zero_sigmas_hold_the_intrinsics_and_the_heading_suffers() {
    let mut held = CalibrationSettings::default();
    (held.focal_sigma, held.aspect_sigma, held.centre_sigma) = (0.0, 0.0, 0.0);
    let (calibration, with_held) = calibrate(&tumbling(0), 600.0, &held);
    assert_eq!((calibration.focal[0].value, calibration.centre[1].value), (600.0, 225.0));
    assert!(!calibration.focal[0].observable);
    let (_, with_free) = calibrate(&tumbling(0), 600.0, &Default::default());
    assert!(with_free < 0.6 * with_held, "{with_free} {with_held}");
}

#[test]
fn critical_motions_leave_the_focal_length_unobservable_however_long_they_last() {
    let constant = |linear, angular| MotionProfile::Constant { linear, angular };
    for (motion, depth) in [
        (constant([1.0, 0.0, 0.0], [0.0; 3]), [4.0, 8.0]),
        (constant([0.3, 0.2, 1.0], [0.0; 3]), [4.0, 8.0]),
        (constant([0.0; 3], [0.1, 0.3, 0.0]), [4.0, 8.0]),
        // A roll about the optical axis looks the same through every lens.
        (constant([1.0, 0.0, 0.3], [0.0, 0.0, 0.3]), [2.0, 10.0]),
    ] {
        let mut scenario = Scenario::default();
        (scenario.frames, scenario.motion, scenario.points.depth) = (3000, motion, depth);
        let (calibration, _) = calibrate(&scenario, 520.0, &Default::default());
        let shown = calibration.focal.iter().any(|entry| entry.observable);
        assert!(!shown && !calibration.is_observable(), "{:?}\n{calibration}", scenario.motion);
    }
}

#[test]
fn a_drive_leaves_a_true_focal_length_alone_and_its_sigma_covers_a_false_one() {
    for seed in 0..3 {
        let mut scenario = Scenario::preset("drive").unwrap();
        scenario.seed = seed;
        for start in [TRUTH[0], 1.15 * TRUTH[0]] {
            let [fx, fy] = calibrate(&scenario, start, &Default::default()).0.focal;
            assert_eq!((fx.value, fy.value, fx.observable), (start, start, false));
            assert!((fx.value - TRUTH[0]).abs() < fx.sigma, "{fx:?}");
        }
    }
}

#[test]
fn a_setting_that_is_no_share_is_refused() {
    let (camera, _) = simulate(&Scenario::default());
    for value in [-0.1, 20.0, f64::NAN] {
        let mut settings = CalibrationSettings::default();
        settings.centre_sigma = value;
        let refusal = SelfCalibrationFilter::new(&camera, &Default::default(), &settings);
        assert_eq!(refusal.unwrap_err().key(), "centre_sigma");
    }
}
