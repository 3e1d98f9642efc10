//! Sightings that come with covariances and renewals.

use std::collections::HashMap;

use dynvis_dynamics::{MotionProfile, Scenario, Simulator};
use dynvis_estimator::{Details, Frame, Motion, MotionStatus, PointStatus, StepError, TrackId};
use dynvis_filters::Settings;
use dynvis_geometry::{Camera, NormalisedPoint};

use crate::support::{BOTH, Filter, paired, scenario, stated};
use crate::tracker::{EDGES, Errors, MIXED, Tracker};

/// A drive with a good twist, and settings that state its noise.
fn drive() -> (Scenario, Settings) {
    let mut scenario = scenario("drive", 40, [0.005, 0.0002]);
    scenario.points.count = 60;
    let mut settings = stated(&scenario);
    settings.pixel_sigma = None;
    (scenario, settings)
}

fn on_drive(filter: Filter, errors: Errors, pixel_sigma: Option<f64>) -> Score {
    let (scenario, mut settings) = drive();
    settings.pixel_sigma = pixel_sigma;
    let score = score(filter, &scenario, &settings, errors, true);
    println!("{filter:?}, stated {}: {score:.4?}", errors.stated);
    score
}

/// How far off a tracker's stated sigmas may be.
const LEVELS: [f64; 3] = [0.3, 1.0, 2.0];

#[test]
fn on_edges_they_lower_the_error_and_the_intervals_hold_at_any_stated_level() {
    for filter in BOTH {
        let errors = |stated| Errors { stated, ..Errors::of(EDGES) };
        // With the root mean square of the sigmas, which is the best that one number can say.
        let without = on_drive(filter, errors(0.0), Some(0.355));
        for stated in LEVELS {
            let with = on_drive(filter, errors(stated), None);
            assert!(with.error < 0.6 * without.error);
            assert!((0.92..0.985).contains(&with.coverage));
        }
    }
}

/// With a good twist each depth is a fit to its own track, which one weight for the whole track does
/// not change. So the error cannot fall; the level must be learnt soon enough that it does not rise.
#[test]
fn round_ones_narrow_the_intervals_and_the_level_is_learnt() {
    let (mut scenario, settings) = drive();
    scenario.frames = 200;
    let mut trusting = settings.clone();
    trusting.adapt = false;
    let mut one_sigma = settings.clone();
    one_sigma.pixel_sigma = Some(0.21);
    for filter in BOTH {
        let run = |settings, stated| {
            let errors = Errors { stated, ..Errors::of(MIXED) };
            let score = score(filter, &scenario, settings, errors, true);
            println!("{filter:?}, stated {stated}: {score:.5?}");
            score
        };
        let (best, without) = (run(&trusting, 1.0), run(&one_sigma, 0.0));
        for stated in LEVELS {
            let with = run(&settings, stated);
            assert!(with.error < 1.1 * best.error && with.width < 0.85 * without.width);
            assert!((0.92..0.985).contains(&with.coverage));
        }
    }
}

#[test]
fn so_they_do_from_tracks_alone() {
    let [without, with] = [0.0, 1.0].map(|stated| {
        let errors = Errors { stated, renewals: 0.05, ..Errors::of(EDGES) };
        score(Filter::Connected, &drive().0, &Settings::default(), errors, false)
    });
    println!("{without:.4?} {with:.4?}");
    assert!(with.error < 0.5 * without.error && with.coverage > 0.95);
}

#[test]
fn renewals_that_are_told_lower_the_error_and_narrow_the_intervals() {
    // Learnt drift weighs a track's own sightings nearly as well. `Connected` also gains in the motion.
    for (filter, gain) in [(Filter::Connected, 0.95), (Filter::Independent, 1.0)] {
        let [untold, told] = [false, true].map(|tells_renewals| {
            on_drive(filter, Errors { renewals: 0.1, tells_renewals, ..Errors::of(EDGES) }, None)
        });
        assert!(told.error < gain * untold.error && told.width < 0.85 * untold.width);
        assert!((0.92..0.985).contains(&told.coverage));
    }
}

#[test]
fn no_more_slide_is_assumed_than_the_residuals_show() {
    for filter in BOTH {
        let lasting = Errors { persistence: 0.8, ..Errors::of(MIXED) };
        let without = on_drive(filter, Errors { stated: 0.0, ..lasting }, Some(0.21));
        let with = on_drive(filter, lasting, None);
        assert!(with.width < 0.4 * without.width && with.coverage > 0.93);
        let sliding = on_drive(filter, Errors { slide: 4.0, ..Errors::of(MIXED) }, None);
        assert!(sliding.width > 1.5 * with.width && sliding.coverage > 0.88);
    }
}

#[test]
fn they_let_fast_motion_start_at_once_and_noise_never() {
    let first_translating = |preset: &str, errors: Errors| {
        let mut scenario = scenario(preset, 12, [0.0; 2]);
        scenario.rate = 5.0;
        let simulator = Simulator::new(&scenario).unwrap();
        let mut tracker = Tracker::new(errors, simulator.camera(), 1);
        let mut filter = Filter::Connected.build(simulator.camera(), &Settings::default());
        simulator.into_iter().position(|truth| {
            let mut frame = tracker.frame(&truth);
            frame.set_motion(Motion::Unknown);
            filter.step(&frame).unwrap().motion().unwrap().status == MotionStatus::UpToScale
        })
    };
    let clean = Errors::of(|_| [0.05; 2]);
    let [with, without] =
        [1.0, 0.0].map(|stated| first_translating("drive", Errors { stated, ..clean }).unwrap());
    assert!(with < without, "{with} {without}");
    assert_eq!(first_translating("turn", Errors { stated: 0.1, ..Errors::of(|_| [2.0; 2]) }), None);
}

#[test]
fn steady_false_matches_do_not_turn_an_early_start() {
    for seed in 0..6 {
        let mut scenario = scenario("drive", 6, [0.0; 2]);
        (scenario.rate, scenario.seed) = (10.0, seed);
        let simulator = Simulator::new(&scenario).unwrap();
        let mut tracker = Tracker::new(Errors::of(|_| [0.05; 2]), simulator.camera(), seed);
        let mut filter = Filter::Connected.build(simulator.camera(), &Settings::default());
        let mut started = 0;
        for (index, truth) in simulator.into_iter().enumerate() {
            let sound = tracker.frame(&truth);
            let mut frame = Frame::new(sound.time());
            for (place, seen) in sound.observations().iter().enumerate() {
                let slip = if seen.id.0 % 16 == 0 { 0.06 * index as f64 } else { 0.0 };
                let point = NormalisedPoint::new(seen.point.x, seen.point.y + slip);
                frame.push_with(seen.id, point, sound.details(place));
            }
            let motion = *filter.step(&frame).unwrap().motion().unwrap();
            if motion.status == MotionStatus::UpToScale {
                assert!(motion.twist.linear.normalize().z > 0.95, "seed {seed}, frame {index}");
                started += 1;
            }
        }
        assert!(started > 0, "seed {seed}");
    }
}

/// `frame` with the details that `change` makes of each observation's index and its own.
fn with_details(frame: &Frame, mut change: impl FnMut(usize, Details) -> Details) -> Frame {
    let mut changed = Frame::new(frame.time());
    changed.set_motion(*frame.motion());
    for (index, seen) in frame.observations().iter().enumerate() {
        changed.push_with(seen.id, seen.point, change(index, frame.details(index)));
    }
    changed
}

fn edge_frames(scenario: &Scenario) -> (Camera, Vec<Frame>) {
    let simulator = Simulator::new(scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut tracker = Tracker::new(Errors { renewals: 0.1, ..Errors::of(EDGES) }, &camera, 0);
    (camera, simulator.map(|truth| tracker.frame(&truth)).collect())
}

#[test]
fn a_bad_covariance_is_refused_and_changes_nothing() {
    let (scenario, settings) = drive();
    let (camera, frames) = edge_frames(&scenario);
    let (nan, infinite) = (f64::NAN, f64::INFINITY);
    let bad = [
        [0.0; 3],
        [1.0; 3],
        [-1.0, 0.0, -1.0],
        [1.0, 0.0, -1.0],
        [1.0, nan, 1.0],
        [1.0, 0.0, infinite],
    ];
    for filter in BOTH {
        let [mut tried, mut spared] = [(); 2].map(|()| filter.build(&camera, &settings));
        for (frame, covariance) in frames.iter().zip(bad) {
            let spoilt = with_details(frame, |index, own| {
                if index == 9 { own.with_covariance(Some(covariance)) } else { own }
            });
            let expected = StepError::InvalidCovariance(frame.observations()[9].id);
            assert_eq!(tried.step(&spoilt).err(), Some(expected));
            let [tried, spared] =
                [&mut tried, &mut spared].map(|filter| format!("{:?}", filter.step(frame)));
            assert_eq!(tried, spared);
        }
    }
}

#[test]
fn extreme_and_missing_covariances_spoil_no_other_depth() {
    let (scenario, settings) = drive();
    let (camera, frames) = edge_frames(&scenario);
    let odd = [
        None,
        Some([1e11, 0.0, 1e11]),
        Some([1e-6, 0.0, 1e-40]),
        Some([1e-5, 0.999_999_999e-5, 1e-5]),
    ];
    for filter in BOTH {
        let mut estimator = filter.build(&camera, &settings);
        let mut misses = Vec::new();
        for (number, (frame, truth)) in
            frames.iter().zip(Simulator::new(&scenario).unwrap()).enumerate()
        {
            // Some frames state nothing at all, the first among them.
            let frame = with_details(frame, |index, own| match odd.get(index) {
                _ if number % 7 == 0 => Details::default(),
                Some(&covariance) => own.with_covariance(covariance),
                None => own,
            });
            for (point, depth) in paired(&truth, estimator.step(&frame).unwrap()) {
                assert!(point.point().x.is_finite() && !point.interval().unwrap().near.is_nan());
                if point.status() == PointStatus::Converged {
                    misses.push((point.depth().unwrap() / depth - 1.0).abs());
                }
            }
        }
        assert!(misses.len() > 1000 && median(misses) < 0.01);
    }
}

#[test]
fn they_reach_the_filter_while_fixed_tracks_are_set_aside() {
    let (mut scenario, settings) = drive();
    // On a straight road, far points explain fixed tracks.
    scenario.motion =
        MotionProfile::Constant { linear: [0.0, 0.0, 10.0], angular: [0.0, 0.3, 0.0] };
    let (camera, frames) = edge_frames(&scenario);
    let [without, with] = [false, true].map(|states| {
        let mut estimator = Filter::Connected.build(&camera, &settings);
        let mut misses = Vec::new();
        for (number, (frame, truth)) in
            frames.iter().zip(Simulator::new(&scenario).unwrap()).enumerate()
        {
            let mut frame =
                with_details(frame, |_, own| if states { own } else { Details::default() });
            for id in 0..15_u32 {
                let bonnet = NormalisedPoint::new(0.05 * f64::from(id) - 0.35, 0.22);
                frame.push(TrackId(u64::MAX - u64::from(id)), bonnet);
            }
            let estimate = estimator.step(&frame).unwrap();
            if number >= 10 {
                // A depth explains the outermost, whose line of parallax lies along the turn.
                assert!((13..=15).contains(&estimate.corrections().unwrap().fixed_tracks));
                let pairs = estimate.points().iter().zip(&truth.observations);
                misses.extend(pairs.filter_map(|(point, seen)| {
                    Some((point.depth()? / seen.position.z - 1.0).abs())
                }));
            }
        }
        median(misses)
    });
    println!("{without:.4} {with:.4}");
    assert!(with < 0.6 * without);
}

/// Of every sighting from the fifth of its track on. The error and the half width are relative medians.
#[derive(Debug)]
struct Score {
    error: f64,
    width: f64,
    coverage: f64,
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// Without the twist, each frame's depths are scaled to the truth.
fn score(
    filter: Filter,
    scenario: &Scenario,
    settings: &Settings,
    errors: Errors,
    has_twist: bool,
) -> Score {
    let (mut misses, mut widths, mut covered) = (Vec::new(), Vec::new(), 0.0);
    for seed in 0..3 {
        let mut scenario = scenario.clone();
        scenario.seed = seed;
        let simulator = Simulator::new(&scenario).unwrap();
        let mut estimator = filter.build(simulator.camera(), settings);
        let mut tracker = Tracker::new(errors, simulator.camera(), seed);
        let mut ages = HashMap::<_, u32>::new();
        for truth in simulator {
            let mut frame = tracker.frame(&truth);
            if !has_twist {
                frame.set_motion(Motion::Unknown);
            }
            let estimate = estimator.step(&frame).unwrap();
            let ratios = paired(&truth, estimate).filter_map(|(point, z)| Some(point.depth()? / z));
            let scale = if has_twist { 1.0 } else { median(ratios.collect()) };
            for (point, depth) in paired(&truth, estimate) {
                let (age, depth) = (ages.entry(point.id()).or_default(), depth * scale);
                *age += 1;
                if *age >= 5 && depth.is_finite() {
                    let interval = point.interval().unwrap();
                    misses.push(point.depth().map_or(f64::INFINITY, |z| (z / depth - 1.0).abs()));
                    widths.push(0.5 * depth * (interval.near.recip() - interval.far.recip()));
                    covered += f64::from(interval.contains(depth));
                }
            }
        }
    }
    Score { coverage: covered / misses.len() as f64, error: median(misses), width: median(widths) }
}
