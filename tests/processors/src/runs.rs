//! The runs whose results are compared.

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_estimator::{Frame, Motion, Needs, Output, Time, TrackId};
use dynvis_geometry::{Camera, Pixel};
use dynvis_tracker::{GreyImage, Tracker};

use crate::estimators::{Build, ESTIMATORS, add_imu, named};
use crate::{Outcome, Results};

pub fn all() -> Outcome<Results> {
    let mut results = Results::new();
    let mut sideways = Scenario::preset("sideways")?;
    (sideways.frames, sideways.points.count, sideways.tracks.turnover) = (150, 50, 0.05);
    (sideways.noise.linear_sigma, sideways.noise.angular_sigma) = (0.03, 0.005);
    for &(about, build) in ESTIMATORS {
        let has_twist = about.needs() != Needs::Nothing || about.name() == "connected";
        estimate(about.name(), build, &sideways, has_twist, &mut results)?;
    }
    let connected = named("connected").ok_or("no `connected`")?;
    estimate("connected-alone", connected, &sideways, false, &mut results)?;
    let lively = Scenario::preset("inertial")?;
    (sideways.motion, sideways.imu) = (lively.motion, lively.imu);
    estimate("connected-imu", connected, &sideways, false, &mut results)?;
    track(&mut results)?;
    Ok(results)
}

fn add(results: &mut Results, method: &str, quantity: &str, values: &[f64]) {
    results.entry((method.into(), quantity.into())).or_default().extend(values);
}

fn estimate(
    name: &str,
    build: Build,
    scenario: &Scenario,
    has_twist: bool,
    results: &mut Results,
) -> Outcome<()> {
    let simulator = Simulator::new(scenario)?;
    let camera = simulator.camera().clone();
    let mut estimator = build(&camera)?;
    let gives_depth = estimator.description().gives().contains(&Output::Depth);
    for simulated in simulator {
        let mut frame = Frame::new(Time::from_nanos(simulated.time_ns));
        add_imu(&mut frame, scenario, &simulated);
        if has_twist {
            frame.set_motion(Motion::Twist(simulated.measured_twist));
        }
        for seen in &simulated.observations {
            frame.push(TrackId(seen.id), camera.normalise(seen.pixel)?);
        }
        let estimate = estimator.step(&frame)?;
        for point in estimate.points().iter().filter(|_| gives_depth) {
            // A difference of logarithms is a relative one.
            add(results, name, "depth", &[point.depth().map_or(f64::NAN, f64::ln)]);
            add(results, name, "status", &[f64::from(point.status() as u8)]);
        }
        if let Some(motion) = estimate.motion() {
            add(results, name, "twist", motion.twist.linear.as_slice());
            add(results, name, "twist", motion.twist.angular.as_slice());
            add(results, name, "status", &[f64::from(motion.status as u8)]);
        }
    }
    Ok(())
}

/// Follows a texture that slides, turns and grows.
fn track(results: &mut Results) -> Outcome<()> {
    const SIZE: [u32; 2] = [320, 240];
    let camera = Camera::new(SIZE[0], SIZE[1], [300.0; 2], Pixel::new(160.0, 120.0))?;
    let mut tracker = Tracker::new(&camera, &Default::default())?;
    for frame in (0..30).map(f64::from) {
        let (shrink, turn) = (1.0 - 0.004 * frame, 0.003 * frame);
        let pixels = (0..SIZE[0] * SIZE[1]).map(|index| {
            let [u, v] = [index % SIZE[0], index / SIZE[0]].map(f64::from);
            let (x, y) = (shrink * u + turn * v + 1.3 * frame, shrink * v - turn * u + 50.0);
            (150.0 * texture(x / 17.0, y / 17.0) + 100.0 * texture(x / 5.0, y / 5.0)) as u8
        });
        for seen in tracker.step(&GreyImage::new(SIZE[0], SIZE[1], pixels.collect())?, None)? {
            add(results, "tracker", "id", &[seen.id.0 as f64]);
            add(results, "tracker", "pixel", &[seen.pixel.u, seen.pixel.v]);
        }
    }
    Ok(())
}

/// Interpolated noise from 0 to 1, by arithmetic that every processor rounds alike.
fn texture(x: f64, y: f64) -> f64 {
    let (column, row) = (x as u64, y as u64);
    let knot = |column: u64, row: u64| {
        let mix = |bits: u64| (bits ^ (bits >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mix(mix(1 + column + (row << 20))) >> 56) as f64 / 255.0
    };
    let between = |a: f64, b: f64, share: f64| a + (b - a) * share;
    let along = |row| between(knot(column, row), knot(column + 1, row), x.fract());
    between(along(row), along(row + 1), y.fract())
}
