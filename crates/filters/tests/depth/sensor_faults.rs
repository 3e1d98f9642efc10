//! What ordinary sensors get wrong, which `connected` must learn or work around.

use dynvis_dynamics::{Scenario, SimulatedFrame, Simulator};
use dynvis_estimator::{
    Axis, Corrections, Estimate, Estimator, Frame, Motion, MotionStatus, PointStatus, Speed, Time,
    TrackId,
};
use dynvis_filters::{Connected, Settings};
use dynvis_geometry::{NormalisedPoint, Twist};
use nalgebra::{Rotation3, Vector3};

use crate::support::frame_of;

pub const RATE: f64 = 30.0;

pub fn hand(time: f64) -> Twist {
    let wave = |rate: f64, phase: f64| (rate * time + phase).cos();
    Twist::new(
        Vector3::new(0.4 + 0.2 * wave(2.0, 0.0), 0.25 * wave(2.6, 0.0), 0.2 * wave(0.9, 0.0)),
        Vector3::new(0.25 * wave(3.1, 0.0), 0.35 * wave(2.3, 1.0), 0.1 * wave(1.7, 0.0)),
    )
}

pub fn rover(_: f64) -> Twist {
    Twist::new(Vector3::z(), Vector3::y() * 0.1)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Twist,
    Poses,
    Gyro,
    GyroAndSpeed,
    Nothing,
}

/// Six seconds of 80 points.
pub fn scenario(rate: f64) -> Scenario {
    let mut scenario = Scenario::default();
    (scenario.rate, scenario.frames, scenario.points.count) = (rate, (6.0 * rate) as usize, 80);
    (scenario.noise.linear_sigma, scenario.noise.angular_sigma) = (0.006, 0.001);
    scenario
}

pub fn simulate(
    scenario: &Scenario,
    motion: impl Fn(f64) -> Twist + Send + Sync + 'static,
) -> Vec<SimulatedFrame> {
    Simulator::with_motion(scenario, motion).unwrap().collect()
}

pub struct Run(pub Vec<(SimulatedFrame, Estimate)>);

impl Run {
    pub fn new(truths: Vec<SimulatedFrame>, source: Source, settings: &Settings) -> Self {
        Self::spoiled(truths, source, settings, |_, _| {})
    }

    /// `spoil` may change each frame, given its number.
    pub fn spoiled(
        truths: Vec<SimulatedFrame>,
        source: Source,
        settings: &Settings,
        mut spoil: impl FnMut(usize, &mut Frame),
    ) -> Self {
        let camera = Simulator::new(&Scenario::default()).unwrap().camera().clone();
        let mut filter = Connected::new(&camera, settings).unwrap();
        let step = |(number, truth): (usize, SimulatedFrame)| {
            let (mut frame, twist) = (frame_of(&camera, &truth), truth.measured_twist);
            frame.set_motion(match source {
                Source::Twist => Motion::Twist(twist),
                Source::Poses => Motion::Pose(truth.world_from_camera),
                Source::Gyro | Source::GyroAndSpeed => Motion::AngularVelocity(twist.angular),
                Source::Nothing => Motion::Unknown,
            });
            if source == Source::GyroAndSpeed {
                frame.set_speed(Speed::new(Axis::Z, twist.linear.z));
            }
            spoil(number, &mut frame);
            (truth, filter.step(&frame).unwrap().clone())
        };
        Self(truths.into_iter().enumerate().map(step).collect())
    }

    pub fn corrections(&self) -> Corrections {
        *self.0.last().unwrap().1.corrections().unwrap()
    }

    /// The median error of the converged depths in the run's second half, their coverage, and
    /// their share. A frame that is not metric gets the scale that fits it.
    pub fn score(&self) -> [f64; 3] {
        let (mut errors, mut covered, mut all) = (Vec::new(), 0.0, 0.0);
        for (truth, estimate) in &self.0[self.0.len() / 2..] {
            let pairs = estimate.points().iter().zip(&truth.observations);
            let pairs: Vec<_> =
                pairs.filter(|pair| pair.0.status() == PointStatus::Converged).collect();
            let ratios =
                || pairs.iter().map(|(point, seen)| point.depth().unwrap() / seen.position.z);
            let is_metric = estimate.motion().unwrap().status == MotionStatus::Metric;
            let scale = if is_metric { 1.0 } else { median(ratios().collect()) };
            errors.extend(ratios().map(|ratio| (ratio / scale - 1.0).abs()));
            for (point, seen) in &pairs {
                covered += f64::from(point.interval().unwrap().contains(scale * seen.position.z));
            }
            all += truth.observations.len() as f64;
        }
        let count = errors.len() as f64;
        [median(errors), covered / count, count / all]
    }

    #[track_caller]
    pub fn assert_right(&self, most_error: f64, case: &str) {
        let [error, coverage, share] = self.score();
        assert!(
            error < most_error && coverage > 0.85 && share > 0.2,
            "{case}: {error} {coverage} {share}"
        );
    }
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

fn plain() -> Settings {
    Settings::default()
}

#[test]
fn a_sound_input_needs_no_correction() {
    for source in
        [Source::Twist, Source::Poses, Source::Gyro, Source::GyroAndSpeed, Source::Nothing]
    {
        let run = Run::new(simulate(&scenario(RATE), rover), source, &plain());
        run.assert_right(0.01, &format!("{source:?}"));
        let found = run.corrections();
        let counts = [found.repeated_frames, found.repeated_poses, found.restarts];
        assert!(
            counts == [0; 3] && found.slip_seconds == 0.0 && found.stamp_jitter.is_none(),
            "{found:?}"
        );
        assert!(
            run.0.iter().all(|(_, estimate)| estimate.corrections().unwrap().fixed_tracks == 0)
        );
    }
}

#[test]
fn a_bias_and_a_crooked_mounting_are_learnt() {
    let (bias, mounting) = (Vector3::new(0.02, -0.03, 0.01), Vector3::new(0.03, -0.04, 0.02));
    let mut truths = simulate(&scenario(RATE), hand);
    for Twist { linear, angular } in truths.iter_mut().map(|truth| &mut truth.measured_twist) {
        (*linear, *angular) =
            (Rotation3::new(mounting) * *linear, Rotation3::new(mounting) * *angular + bias);
    }
    for source in [Source::Twist, Source::Gyro] {
        let run = Run::new(truths.clone(), source, &plain());
        run.assert_right(0.005, &format!("{source:?}"));
        let found = run.corrections();
        assert!((found.gyro_bias.unwrap().value - bias).norm() < 2e-3, "{found:?}");
        assert!((found.mounting.unwrap().value - mounting).norm() < 0.01, "{found:?}");
    }
}

#[test]
fn a_clock_that_is_early_or_late_is_learnt() {
    for late in [-0.1, -0.02, 0.033, 0.1] {
        let mut truths = simulate(&scenario(RATE), hand);
        for (truth, logged) in
            truths.iter_mut().zip(simulate(&scenario(RATE), move |time| hand(time - late)))
        {
            truth.measured_twist = logged.measured_twist;
        }
        for source in [Source::Twist, Source::Gyro] {
            let run = Run::new(truths.clone(), source, &plain());
            run.assert_right(0.008, &format!("{source:?} {late}"));
            let found = run.corrections().time_shift.unwrap().value;
            assert!((found - late).abs() < 0.003 + 0.12 * late.abs(), "{source:?} {late}: {found}");
        }
    }
}

#[test]
fn stamps_taken_on_arrival_are_told_from_a_rate_that_varies() {
    let delay = |number: usize| (9e6 * ((number * number) as f64).sin()) as i64;
    let mut truths = simulate(&scenario(RATE), rover);
    truths.iter_mut().enumerate().for_each(|(number, truth)| truth.time_ns += delay(number));
    let run = Run::new(truths, Source::Twist, &plain());
    run.assert_right(0.01, "false");
    assert!((run.corrections().stamp_jitter.unwrap().value - 1.0).abs() < 0.2);

    let fine = simulate(&scenario(10.0 * RATE), rover);
    let kept = (1..170)
        .map(|number| fine[(10 * number as i64 + delay(number) / 3_000_000) as usize].clone());
    let run = Run::new(kept.collect(), Source::Twist, &plain());
    run.assert_right(0.01, "true");
    assert!(run.corrections().stamp_jitter.unwrap().value.abs() < 0.2);
}

#[test]
fn a_speed_that_is_too_high_or_too_low_for_a_while_is_not_believed() {
    for (true_speed, reading) in [(0.7, 1.0), (0.0, 1.0), (1.5, 1.0), (1.0, 0.0), (1.0, 2.0)] {
        let slips = |time: f64| (3.0..4.5).contains(&time);
        let motion = move |time| rover(time) * if slips(time) { true_speed } else { 1.0 };
        let mut truths = simulate(&scenario(RATE), motion);
        for truth in &mut truths[91..=135] {
            truth.measured_twist.linear.z += reading - true_speed;
        }
        for source in [Source::Twist, Source::GyroAndSpeed] {
            let (run, case) = (
                Run::new(truths.clone(), source, &plain()),
                format!("{source:?} {true_speed} {reading}"),
            );
            run.assert_right(0.04, &case);
            let found = run.corrections();
            assert!(
                (1.2..2.3).contains(&found.slip_seconds) && !found.is_slipping,
                "{case}: {found:?}"
            );
            let (truth, estimate) = run.0.last().unwrap();
            let path = [truth.world_from_camera, estimate.motion().unwrap().world_from_camera];
            assert!(
                (path[0].translation.vector - path[1].translation.vector).norm() < 0.3,
                "{case}"
            );
        }
    }
}

#[test]
fn a_frozen_stream_is_bridged() {
    type Shown = fn(usize) -> usize;
    let shown: [(Shown, u64); 3] = [
        (|number| number - usize::from(number % 6 == 5), 30),
        (|number| number / 2 * 2, 90),
        (|number| if (100..108).contains(&number) { 99 } else { number }, 8),
    ];
    for (shown, repeats) in shown {
        let fresh = simulate(&scenario(RATE), hand);
        let mut truths = fresh.clone();
        for (number, truth) in truths.iter_mut().enumerate() {
            truth.observations.clone_from(&fresh[shown(number)].observations);
        }
        for source in [Source::Twist, Source::Gyro, Source::Nothing] {
            let run = Run::new(truths.clone(), source, &plain());
            run.assert_right(0.006, &format!("{source:?} {repeats}"));
            let found = run.corrections().repeated_frames;
            assert!(
                found <= repeats && 10 * found >= 9 * repeats,
                "{source:?}: {found} of {repeats}"
            );
        }
    }
}

#[test]
fn a_parked_camera_is_no_frozen_one_even_with_the_same_image() {
    let mut truths = simulate(&scenario(RATE), |time| hand(time) * f64::from(time < 3.0));
    let last = truths[90].observations.clone();
    truths[91..].iter_mut().for_each(|truth| truth.observations.clone_from(&last));
    for source in [Source::Twist, Source::Poses, Source::Nothing] {
        let run = Run::new(truths.clone(), source, &plain());
        run.assert_right(0.01, &format!("{source:?}"));
        assert_eq!(run.corrections().repeated_frames, 0, "{source:?}");
        let position =
            |index: usize| run.0[index].1.motion().unwrap().world_from_camera.translation.vector;
        assert!((position(179) - position(90)).norm() < 0.03 * position(90).norm(), "{source:?}");
    }
}

#[test]
fn poses_may_come_more_slowly_than_the_frames() {
    let truths = simulate(&scenario(RATE), hand);
    let held: Vec<_> =
        (0..truths.len()).map(|number| truths[number / 3 * 3].world_from_camera).collect();
    let run = Run::spoiled(truths, Source::Poses, &plain(), |number, frame| {
        frame.set_motion(Motion::Pose(held[number]))
    });
    run.assert_right(0.015, "10 Hz");
    assert_eq!(run.corrections().repeated_poses, 118);
}

#[test]
fn tracks_fixed_in_the_image_are_set_aside() {
    for (motion, source) in [rover as fn(f64) -> Twist, hand]
        .into_iter()
        .flat_map(|motion| [(motion, Source::Twist), (motion, Source::Nothing)])
    {
        let run =
            Run::spoiled(simulate(&scenario(RATE), motion), source, &plain(), |number, frame| {
                for index in 0..35_u32 {
                    let noise = 3e-4 * (f64::from(index) * 7.0 + (number * number) as f64).sin();
                    let place =
                        NormalisedPoint::new(0.03 * f64::from(index) - 0.5 + noise, 0.45 - noise);
                    frame.push(TrackId(1_000_000 + u64::from(index)), place);
                }
            });
        run.assert_right(0.01, &format!("{source:?}"));
        let last = &run.0.last().unwrap().1;
        assert!(
            last.points().iter().rev().take(35).all(|point| point.status() == PointStatus::Outlier)
        );
        assert!(last.corrections().unwrap().fixed_tracks >= 35);
    }
}

#[test]
fn a_repeated_or_thinned_frame_is_still_checked() {
    let camera = Simulator::new(&Scenario::default()).unwrap().camera().clone();
    let mut filter = Connected::new(&camera, &plain()).unwrap();
    let frames: Vec<_> =
        simulate(&scenario(RATE), hand).iter().map(|truth| frame_of(&camera, truth)).collect();
    frames[..30].iter().for_each(|frame| assert!(filter.step(frame).is_ok()));
    let mut twice = Frame::new(Time::from_nanos(frames[30].time().nanos()));
    twice.set_motion(*frames[30].motion());
    let seen = frames[29].observations();
    seen.iter().chain(&seen[..1]).for_each(|seen| twice.push(seen.id, seen.point));
    let mut untouched = filter.clone();
    assert!(filter.step(&twice).is_err());
    assert_eq!(filter.step(&frames[30]), untouched.step(&frames[30]));
}

#[test]
fn the_focal_length_and_the_readout_are_learnt_where_a_setting_asks() {
    let camera = Simulator::new(&Scenario::default()).unwrap().camera().clone();
    let (focal_factor, readout) = (1.08, 0.025);
    let mut truths = simulate(&scenario(RATE), hand);
    for (number, truth) in truths.iter_mut().enumerate() {
        for seen in &mut truth.observations {
            let row = seen.pixel.v / f64::from(camera.height()) - 0.5;
            let later = hand(number as f64 / RATE).exp(-readout * row) * seen.position;
            let [now, then] = [seen.position, later].map(|point| point.xy() / point.z);
            let (shift, centre) = ((then - now) * camera.focal_length(), camera.centre());
            seen.pixel.u = centre.u + (seen.pixel.u + shift.x - centre.u) * focal_factor;
            seen.pixel.v = centre.v + (seen.pixel.v + shift.y - centre.v) * focal_factor;
        }
    }
    let mut settings = plain();
    (settings.focal_sigma, settings.readout_sigma) = (0.1, Some(0.03));
    for source in [Source::Twist, Source::Nothing] {
        let run = Run::new(truths.clone(), source, &settings);
        run.assert_right(0.02, &format!("{source:?}"));
        let found = run.corrections();
        assert!((found.focal_factor.unwrap().value - focal_factor).abs() < 0.01, "{found:?}");
        assert!((found.readout.unwrap().value - readout).abs() < 0.003, "{found:?}");
        assert!(Run::new(truths.clone(), source, &plain()).score()[0] > 2.0 * run.score()[0]);
    }
}

/// Each sensor has the same noise in a second at every rate, so the results should be the same too.
#[test]
fn the_frame_rate_changes_little() {
    for source in [Source::Twist, Source::GyroAndSpeed, Source::Nothing] {
        let figures = [10.0, 30.0, 120.0].map(|rate: f64| {
            let (mut scenario, noisier) = (scenario(rate), (rate / RATE).sqrt());
            let noise = &mut scenario.noise;
            for sigma in [&mut noise.linear_sigma, &mut noise.angular_sigma, &mut noise.pixel_sigma]
            {
                *sigma *= noisier;
            }
            let mut settings = plain();
            settings.pixel_sigma = Some(scenario.noise.pixel_sigma);
            let motion = |time| hand(time) + rover(time) * 0.5;
            let run = Run::new(simulate(&scenario, motion), source, &settings);
            run.assert_right(0.03, &format!("{source:?} at {rate}"));
            let converged = |estimate: &Estimate| {
                estimate
                    .points()
                    .iter()
                    .filter(|point| point.status() == PointStatus::Converged)
                    .count()
            };
            let last = run.0.last().unwrap().1.points().iter();
            let widths =
                last.filter_map(|point| Some(1.0 - point.interval()?.near / point.depth()?));
            let first = run.0.iter().position(|(_, estimate)| converged(estimate) > 40).unwrap();
            [first as f64 / rate, median(widths.collect()), run.score()[2]]
        });
        for other in [figures[0], figures[2]] {
            let [delay, width, share] = [0, 1, 2].map(|index| (other[index], figures[1][index]));
            let is_alike = (delay.0 - delay.1).abs() < 0.7
                && (width.0 / width.1).ln().abs() < 0.5
                && (share.0 - share.1).abs() < 0.1;
            assert!(is_alike, "{source:?}: {figures:?}");
        }
    }
}
