//! The essential filter's variants on simulated tracks.

use dynvis_dynamics::{MotionProfile, Scenario, Simulator};
use dynvis_estimator::{Estimator, Frame, MotionStatus, Time, TrackId};
use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, IteratedFilter, Settings,
};
use dynvis_geometry::{Camera, Twist};

type Build = fn(&Camera) -> Box<dyn Estimator>;

const LOCAL: Build = |camera| Box::new(EssentialFilter::new(camera, &Settings::default()).unwrap());
const VARIANTS: [Build; 3] = [
    |camera| Box::new(EmbeddingFilter::new(camera, &Settings::default()).unwrap()),
    |camera| Box::new(IteratedFilter::new(camera, &Settings::default()).unwrap()),
    |camera| Box::new(CorrelatedFilter::new(camera, &Settings::default()).unwrap()),
];

/// Each frame's status and heading error in degrees. `seen` limits a frame's points.
fn run(build: Build, scenario: &Scenario, seen: fn(usize) -> usize) -> Vec<(MotionStatus, f64)> {
    let (camera, frames) = frames(scenario, seen);
    let (mut filter, mut results) = (build(&camera), Vec::new());
    for (frame, truth) in frames {
        let motion = filter.step(&frame).unwrap().motion().unwrap();
        assert!(motion.twist.is_finite());
        let cosine = motion.twist.linear.normalize().dot(&truth.linear.normalize());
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
fn with_the_defaults_the_correlated_filter_beats_the_embedding_on_an_orbit() {
    let [embedding, correlated] = [0, 2].map(|index| error(VARIANTS[index], "orbit", 0.0));
    println!("{correlated:.3}° against {embedding:.3}°");
    assert!(correlated < embedding);
}

fn frames(scenario: &Scenario, seen: fn(usize) -> usize) -> (Camera, Vec<(Frame, Twist)>) {
    let simulator = Simulator::new(scenario).unwrap();
    let camera = simulator.camera().clone();
    let frames = simulator.take(150).enumerate().map(|(index, truth)| {
        let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
        for sighting in truth.observations.iter().take(seen(index)) {
            frame.push(TrackId(sighting.id), camera.normalise(sighting.pixel).unwrap());
        }
        (frame, truth.true_twist)
    });
    let frames = frames.collect();
    (camera, frames)
}

#[test]
fn every_fallback_is_counted_and_the_published_form_has_no_stand_in() {
    // Ten frames have four pairs, which fix no two-view fit. Three have none.
    let seen = |index| match index {
        20..29 => 4,
        40..42 => 0,
        _ => usize::MAX,
    };
    let mut scenario = Scenario::default();
    scenario.motion =
        MotionProfile::Constant { linear: [3.0, 0.0, 1.0], angular: [0.0, -0.5, 0.0] };
    let (camera, frames) = frames(&scenario, seen);
    for (published, expected) in [(false, (10, 3)), (true, (0, 13))] {
        let mut settings = Settings::default();
        settings.published = published;
        let mut iterated = IteratedFilter::new(&camera, &settings).unwrap();
        let mut embedding = EmbeddingFilter::new(&camera, &settings).unwrap();
        for (frame, _) in &frames[..60] {
            iterated.step(frame).and(embedding.step(frame)).unwrap();
        }
        let [iterated, embedding] = [iterated.fallbacks(), embedding.fallbacks()];
        assert_eq!((iterated.local, iterated.predictions), expected, "{iterated:?}");
        assert_eq!((embedding.local, embedding.predictions), (0, 3), "{embedding:?}");
        assert!(embedding.frames() == 59 && embedding.restarts > 0 && embedding.own > 50);
    }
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
