//! Errors and interval coverage. `--nocapture` prints the figures in `docs/accuracy.md`.

use dynvis_dynamics::{NoiseSettings, Scenario};
use dynvis_filters::Settings;
use dynvis_geometry::Twist;
use nalgebra::Vector2;

use crate::support::{BOTH, EXACT, Filter, NOISY, paired, scenario, stated, steady};

fn busy(preset: &str, twist_noise: [f64; 2]) -> Scenario {
    let mut scenario = scenario(preset, 90, twist_noise);
    scenario.points.count = 50;
    scenario.tracks.turnover = 0.01;
    scenario
}

#[test]
fn intervals_cover_92_to_98_per_cent_over_100_seeds() {
    let mut missed = Vec::new();
    for preset in ["sideways", "forward", "orbit", "handheld"] {
        for twist_noise in [EXACT, NOISY] {
            let scenario = busy(preset, twist_noise);
            for filter in BOTH {
                let score = filter.score(&scenario, &stated(&scenario), 100);
                let line = format!(
                    "{preset} {twist_noise:?} {filter:?}: median error {:.2} %, coverage {:.1} %",
                    100.0 * score.median(),
                    100.0 * score.coverage()
                );
                println!("{line}");
                if !(0.92..=0.98).contains(&score.coverage()) {
                    missed.push(line);
                }
            }
        }
    }
    assert!(missed.is_empty(), "{missed:#?}");
}

#[test]
fn sharing_the_twist_noise_beats_ignoring_that_it_is_shared() {
    let scenario = busy("forward", NOISY);
    let [connected, independent] =
        BOTH.map(|filter| filter.score(&scenario, &stated(&scenario), 10).median());
    assert!(connected < 0.5 * independent, "{connected} against {independent}");
}

#[test]
fn a_tenth_of_outliers_does_little_harm() {
    let clean = busy("sideways", NOISY);
    let mut spoilt = clean.clone();
    spoilt.noise.outliers = 0.1;
    for filter in BOTH {
        let [before, after] =
            [&clean, &spoilt].map(|scenario| filter.score(scenario, &stated(&clean), 30));
        assert!(after.median() < 1.5 * before.median() && after.coverage() > 0.92, "{filter:?}");
    }
}

/// Adds noise that the settings do not state, and compares with a filter that is told of it.
fn check_learnt(filters: &[Filter], preset: &str, spoil: impl Fn(&mut NoiseSettings)) {
    let clean = busy(preset, NOISY);
    let mut spoilt = clean.clone();
    spoil(&mut spoilt.noise);
    let mut whole_truth = stated(&spoilt);
    whole_truth.drift_sigma = Some(spoilt.noise.drift_sigma);
    for filter in filters {
        let [told, untold] =
            [&whole_truth, &stated(&clean)].map(|settings| filter.score(&spoilt, settings, 30));
        let (ratio, coverage) = (untold.median() / told.median(), untold.coverage());
        assert!(ratio < 2.0 && coverage > 0.8, "{filter:?}: error × {ratio}, coverage {coverage}");
    }
}

#[test]
fn drift_is_learnt() {
    check_learnt(&BOTH, "sideways", |noise| noise.drift_sigma = 0.2);
}

#[test]
fn understated_pixel_noise_is_learnt() {
    check_learnt(&BOTH, "sideways", |noise| noise.pixel_sigma = 1.5);
}

#[test]
fn connected_learns_understated_twist_noise_and_a_crooked_mounting() {
    check_learnt(&[Filter::Connected], "forward", |noise| {
        (noise.linear_sigma, noise.angular_sigma) = (0.15, 0.1);
        noise.linear_bias = [0.04, -0.02, 0.0];
    });
}

#[test]
fn no_sigma_need_be_given() {
    for twist_noise in [EXACT, NOISY] {
        let scenario = busy("sideways", twist_noise);
        for filter in BOTH {
            let [told, untold] = [stated(&scenario), Settings::default()]
                .map(|settings| filter.score(&scenario, &settings, 10));
            assert!(untold.median() < 1.5 * told.median() && untold.coverage() > 0.92);
        }
    }
}

#[test]
fn the_unit_of_length_does_not_matter() {
    let in_units = |filter: Filter, unit: f64| {
        let mut scenario = busy("sideways", [0.05 * unit, 0.02]);
        scenario.motion = steady([unit, 0.0, 0.3 * unit]);
        scenario.points.depth = [4.0 * unit, 8.0 * unit];
        filter.last(&scenario, &Settings::default())
    };
    for filter in BOTH {
        let metres = in_units(filter, 1.0);
        assert!(metres.iter().filter(|(point, _)| point.depth().is_some()).count() > 40);
        for unit in [1e-9, 1e-6, 1e-3, 1e3, 1e6, 1e8] {
            for ((scaled, _), (point, _)) in in_units(filter, unit).iter().zip(&metres) {
                assert_eq!(scaled.status(), point.status());
                let ratio = scaled.depth().unwrap_or(unit) / unit / point.depth().unwrap_or(1.0);
                assert!((ratio - 1.0).abs() < 1e-4, "{filter:?} at {unit}: {ratio}");
            }
        }
    }
}

#[test]
fn connected_corrects_the_twist_and_the_path() {
    let scenario = scenario("handheld", 200, NOISY);
    let (mut measured, mut corrected, mut path_error) = (Vector2::zeros(), Vector2::zeros(), 0.0);
    let sizes = |error: Twist| Vector2::new(error.linear.norm(), error.angular.norm());
    Filter::Connected.run(&scenario, &stated(&scenario), |number, truth, estimate| {
        let motion = estimate.motion().unwrap();
        if number > 30 {
            measured += sizes(truth.measured_twist - truth.true_twist);
            corrected += sizes(motion.twist - truth.true_twist);
        }
        path_error =
            (motion.world_from_camera.inv_mul(&truth.world_from_camera)).translation.vector.norm();
    });
    assert!(
        corrected.x < 0.85 * measured.x && corrected.y < 0.5 * measured.y,
        "{corrected} against {measured}"
    );
    assert!(path_error < 0.05, "{path_error}");
}

#[test]
fn outliers_are_flagged_and_good_sightings_are_not() {
    let mut scenario = scenario("sideways", 90, NOISY);
    scenario.noise.outliers = 0.05;
    for filter in BOTH {
        let mut counts = [[0.0; 2]; 2];
        filter.run(&scenario, &stated(&scenario), |_, truth, estimate| {
            for ((point, _), seen) in paired(truth, estimate).zip(&truth.observations) {
                let flagged = point.status() == dynvis_estimator::PointStatus::Outlier;
                counts[usize::from(seen.outlier)][usize::from(flagged)] += 1.0;
            }
        });
        let [false_alarms, caught] = counts.map(|[passed, flagged]| flagged / (passed + flagged));
        assert!(false_alarms < 0.01 && caught > 0.9, "{filter:?}: {false_alarms}, {caught}");
    }
}
