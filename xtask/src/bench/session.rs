//! `cargo xtask bench --session`: what a session adds to a step, and its memory over a long run.
//!
//! The bare estimator's `step` starts from a finished frame of rays, so the time to make that frame from
//! pixels is given beside it. The session is timed from pixels and samples, with its diagnosis. Means are
//! compared, since the diagnosis works in bursts. The camera has no distortion; undoing a lens would add
//! the same time to the frame and to the session.

use std::hint::black_box;
use std::time::Instant;

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_estimator::{Frame, MotionStatus, Time, TrackId};
use dynvis_session::{Builder, Mount, Session};

use super::cases::{self, Case, Sensor};
use super::workload::{Samples, Workload};
use crate::Outcome;
use crate::statistics::{mean, quantile};

const POINTS: usize = 1000;
const CASES: [&str; 6] =
    ["connected", "connected-imu", "connected-alone", "independent", "adaptive", "essential"];
const LONG_RUN_FRAMES: usize = 1_000_000;
const LONG_RUN_POINTS: usize = 30;

pub fn run(rounds: u32) -> Outcome<()> {
    println!("Mean step at {POINTS} points, the median of {rounds} rounds\n");
    println!("estimator         step µs  frame µs  session µs  over step  over both");
    let (steady, inertial) = (Workload::new(POINTS)?, Workload::inertial(POINTS)?);
    for name in CASES {
        let case = cases::all().find(|case| case.name == name).ok_or("no such case")?;
        let workload = if case.sensor == Sensor::Imu { &inertial } else { &steady };
        let mut figures = [const { Vec::new() }; 5];
        for _ in 0..rounds {
            let mut samples = Samples::default();
            workload.sample(case, &mut samples)?;
            let [frame, whole] = sample(workload, case)?;
            let [step, frame, whole] =
                [&samples.times, &frame, &whole].map(|times| mean(times) * POINTS as f64 / 1e3);
            samples.timing()?;
            let found = [step, frame, whole, whole / step, whole / (step + frame)];
            figures.iter_mut().zip(found).for_each(|(all, new)| all.push(new));
        }
        let [step, frame, whole, over_step, over_both] = figures.map(|all| quantile(&all, 0.5));
        println!(
            "{name:<17} {step:7.1} {frame:9.1} {whole:11.1} {over_step:10.2} {over_both:10.2}"
        );
    }
    follow_memory()
}

fn with_imu(builder: Builder, scenario: &Scenario) -> Outcome<Builder> {
    let imu = scenario.imu.as_ref().ok_or("the scenario has no IMU")?;
    Ok(builder.sensor(dynvis_session::Sensor::Imu).mount(Mount::new(imu.imu_from_camera())))
}

/// The nanoseconds per point of each frame after the warm-up: to make a bare frame, and in the session.
fn sample(workload: &Workload, case: Case) -> Outcome<[Vec<f64>; 2]> {
    let camera = workload.camera();
    let name = (case.build)(camera)?.description().name();
    let builder =
        Session::builder(camera).estimator(name).settings("twist.holds = 'before'".parse()?);
    let mut session = match case.sensor {
        Sensor::Nothing => builder,
        Sensor::Twist => builder.sensor(dynvis_session::Sensor::Twist),
        // The bare estimator gets no sample from beyond its frame either.
        Sensor::Imu => with_imu(builder, workload.scenario())?.look_ahead(0.0),
    }
    .build()?;
    let (mut times, mut tracks, mut steps) = (Vec::new(), Vec::new(), 0);
    let (mut frame, mut frame_times) = (Frame::default(), Vec::new());
    for step in workload.steps() {
        let (time, rays) = (step.frame.time(), step.frame.observations().iter());
        tracks.clear();
        tracks.extend(rays.filter_map(|seen| Some((seen.id, camera.pixel(seen.point)?))));
        let start = Instant::now();
        frame.reset(time);
        for &(id, pixel) in black_box(&tracks) {
            frame.push(id, camera.normalise(pixel)?);
        }
        black_box(&frame);
        frame_times.push(step.nanoseconds_per_point(start));
        let start = Instant::now();
        for sample in step.frame.imu_samples() {
            session.push_imu(sample.time, sample.angular, sample.force)?;
        }
        if case.sensor == Sensor::Twist {
            session.push_twist(time, step.measured_twist)?;
        }
        session.push_tracks(time, black_box(&tracks).iter().copied())?;
        while let Some(step) = session.poll()? {
            steps += usize::from(black_box(step).took().is_some());
        }
        times.push(step.nanoseconds_per_point(start));
    }
    if steps + 1 < times.len() {
        return Err(format!("`{name}` took only {steps} of {} frames", times.len()).into());
    }
    Ok([frame_times, times].map(|mut times| times.split_off(workload.warm_up_frames())))
}

fn follow_memory() -> Outcome<()> {
    println!(
        "\n`connected` with an IMU and {LONG_RUN_POINTS} points\n\n   frames  resident kB  metric"
    );
    let mut scenario = Scenario::preset("inertial")?;
    (scenario.frames, scenario.points.count) = (LONG_RUN_FRAMES, LONG_RUN_POINTS);
    let simulator = Simulator::new(&scenario)?;
    let builder = with_imu(Session::builder(simulator.camera()), &scenario)?;
    let (mut session, mut metric) = (builder.latency(0.05).build()?, 0);
    for (frames, frame) in (1..).zip(simulator) {
        for sample in &frame.imu {
            session.push_imu(Time::from_nanos(sample.time_ns), sample.angular, sample.force)?;
        }
        let tracks = frame.observations.iter().map(|seen| (TrackId(seen.id), seen.pixel));
        session.push_tracks(Time::from_nanos(frame.time_ns), tracks)?;
        while let Some(step) = session.poll()? {
            metric += usize::from(step.motion().is_some_and(|m| m.status == MotionStatus::Metric));
        }
        if frames == LONG_RUN_FRAMES / 100 || frames % (LONG_RUN_FRAMES / 4) == 0 {
            let share = 100.0 * metric as f64 / frames as f64;
            println!(
                "{frames:9} {:>12} {share:5.1} %",
                resident_kilobytes().unwrap_or("unknown".into())
            );
        }
    }
    Ok(())
}

/// As Linux states it.
fn resident_kilobytes() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.split_once("VmRSS:")?.1.split_whitespace().next()?.into())
}
