//! The essential filter's variants on simulated tracks.

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_estimator::{Estimator, Frame, MotionStatus, Time, TrackId};
use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, IteratedFilter, Settings,
};
use dynvis_geometry::Camera;

type Build = fn(&Camera) -> Box<dyn Estimator>;

const LOCAL: Build = |camera| Box::new(EssentialFilter::new(camera, &Settings::default()).unwrap());
const VARIANTS: [Build; 3] = [
    |camera| Box::new(EmbeddingFilter::new(camera, &Settings::default()).unwrap()),
    |camera| Box::new(IteratedFilter::new(camera, &Settings::default()).unwrap()),
    |camera| Box::new(CorrelatedFilter::new(camera, &Settings::default()).unwrap()),
];

/// Each frame's status and heading error in degrees. `seen` limits a frame's points.
fn run(build: Build, scenario: &Scenario, seen: fn(usize) -> usize) -> Vec<(MotionStatus, f64)> {
    let simulator = Simulator::new(scenario).unwrap();
    let camera = simulator.camera().clone();
    let (mut filter, mut results) = (build(&camera), Vec::new());
    for (index, truth) in simulator.take(150).enumerate() {
        let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
        for sighting in truth.observations.iter().take(seen(index)) {
            frame.push(TrackId(sighting.id), camera.normalise(sighting.pixel).unwrap());
        }
        let motion = filter.step(&frame).unwrap().motion().unwrap();
        assert!(motion.twist.is_finite());
        let cosine = motion.twist.linear.normalize().dot(&truth.true_twist.linear.normalize());
        let error = if cosine.is_nan() { 180.0 } else { cosine.min(1.0).acos().to_degrees() };
        results.push((motion.status, error));
    }
    results
}

/// The median heading error over several seeds and after the first second.
fn error(build: Build, preset: &str, outliers: f64) -> f64 {
    let mut scenario = Scenario::preset(preset).unwrap();
    scenario.noise.outliers = outliers;
    let mut errors = Vec::new();
    for seed in 0..6 {
        scenario.seed = seed;
        errors.extend(run(build, &scenario, |_| usize::MAX)[30..].iter().map(|frame| frame.1));
    }
    errors.sort_by(f64::total_cmp);
    errors[errors.len() / 2]
}

#[test]
fn thirty_per_cent_of_outliers_at_most_double_the_local_filters_error() {
    let limit = 2.0 * error(LOCAL, "drive", 0.0);
    for (index, build) in VARIANTS.into_iter().enumerate() {
        let (clean, spoilt) = (error(build, "drive", 0.0), error(build, "drive", 0.3));
        println!("variant {index}: {clean:.3}°, and {spoilt:.3}° with outliers; limit {limit:.3}°");
        assert!(clean < 0.6 * limit && spoilt < limit);
    }
}

#[test]
fn the_correlated_filter_gains_on_a_steady_orbit_with_a_small_stated_walk() {
    fn stiff() -> Settings {
        let mut settings = Settings::default();
        (settings.heading_walk, settings.rotation_walk, settings.adapt) = (5e-4, 1e-5, false);
        settings
    }
    let white =
        error(|camera| Box::new(EmbeddingFilter::new(camera, &stiff()).unwrap()), "orbit", 0.0);
    let correlated =
        error(|camera| Box::new(CorrelatedFilter::new(camera, &stiff()).unwrap()), "orbit", 0.0);
    println!("{correlated:.3}° against {white:.3}°");
    assert!(correlated < 0.7 * white);
}

#[test]
fn turning_on_the_spot_is_rotation_only() {
    for build in VARIANTS {
        let frames = run(build, &Scenario::preset("turn").unwrap(), |_| usize::MAX);
        assert!(frames[5..].iter().all(|frame| frame.0 == MotionStatus::RotationOnly));
    }
}

#[test]
fn three_points_carry_the_motion_and_none_lose_it_until_tracks_return() {
    let seen = |index| match index {
        30..50 => 3,
        60..90 => 0,
        _ => usize::MAX,
    };
    for build in VARIANTS {
        let frames = run(build, &Scenario::preset("drive").unwrap(), seen);
        assert!(frames[75..90].iter().all(|frame| frame.0 == MotionStatus::Lost));
        for &(status, error) in frames[20..60].iter().chain(&frames[120..]) {
            assert!(status == MotionStatus::UpToScale && error < 5.0, "{status}, {error}° off");
        }
    }
}
