//! Soatto, Frezza and Perona, Section V. The paper runs no experiment on these three filters, so
//! the cases are ours. The bounds come from the filters' own sigmas and from what one pair of
//! frames can tell.

use dynvis_dynamics::{MotionProfile, Scenario, Simulator};
use dynvis_estimator::{Estimator, Frame, Time, TrackId};
use dynvis_filters::essential::{
    Calibration, Fallbacks, HeadingFilter, SelfCalibrationFilter, WeakPerspectiveFilter,
};
use dynvis_geometry::{Camera, Essential, Match, Pixel, Twist};
use nalgebra::{Matrix5, Vector5};

use super::{Check, Figure, Panel, Paper, Report};
use crate::Outcome;
use crate::statistics::{mean, quantile};

pub(super) const PAPER: Paper = Paper {
    name: "soatto-variations",
    citation: "Soatto, Frezza and Perona, Motion Estimation via Dynamic Vision, Section V",
    run: |report| {
        self_calibration(report)?;
        weak_perspective(report)?;
        heading(report)
    },
};

const SEEDS: u64 = 10;
const RATE: f64 = 30.0;
/// χ² on `SEEDS` degrees of freedom exceeds this once in a thousand times.
const CHI_SQUARE: f64 = 29.6;
/// The frame from which the filters count as settled.
const SETTLED: usize = 60;

/// Runs each seed, and keeps what `read` makes of the filter and the true and estimated twists.
fn runs<E: Estimator + Clone, T>(
    scenario: &Scenario,
    camera: &Camera,
    fresh: &E,
    read: impl Fn(&E, Twist, Twist) -> T,
) -> Outcome<Vec<Vec<T>>> {
    let run = |seed| {
        let (mut scenario, mut filter) = (scenario.clone(), fresh.clone());
        scenario.seed = seed;
        let mut readings = Vec::new();
        for simulated in Simulator::new(&scenario)? {
            let mut frame = Frame::new(Time::from_nanos(simulated.time_ns));
            for seen in &simulated.observations {
                frame.push(TrackId(seen.id), camera.normalise(seen.pixel)?);
            }
            let twist = filter.step(&frame)?.motion().ok_or("no motion")?.twist;
            readings.push(read(&filter, simulated.true_twist, twist));
        }
        Ok(readings)
    };
    (0..SEEDS).map(run).collect()
}

/// A quantile over the seeds at each time.
fn curve<T>(runs: &[Vec<T>], share: f64, value: impl Fn(&T) -> f64) -> Vec<(f64, f64)> {
    let at = |index: usize| runs.iter().map(|run| value(&run[index])).collect::<Vec<_>>();
    (0..runs[0].len()).map(|index| (index as f64 / RATE, quantile(&at(index), share))).collect()
}

fn self_calibration(report: &mut Report) -> Outcome<()> {
    report.section("Self-calibration");
    report.note(
        "100 points at 2 to 10 m, 0.3 px of noise, 30 s at 30 Hz, 10 seeds. The focal length starts \
         20 % long, and the principal point 15 px off on each axis. The camera sways on all six \
         axes as it travels, or only travels, or drives. An intrinsic must become observable, which \
         puts its sigma below 2 % of the focal length, and its errors must fit that sigma by χ².",
    );
    let camera = Camera::new(752, 480, [552.0; 2], Pixel::new(390.5, 224.5))?;
    let filter = SelfCalibrationFilter::new(&camera, &Default::default(), &Default::default())?;
    let mut scenario = Scenario::default();
    (scenario.frames, scenario.points.depth) = (900, [2.0, 10.0]);
    let mut calibrate = |turn_rate| {
        scenario.motion =
            MotionProfile::Handheld { linear: [0.7, 0.0, 0.3], speed: 0.6, turn_rate };
        runs(&scenario, &camera, &filter, |filter, _, _| filter.calibration())
    };
    let (turning, travelling) = (calibrate(0.4)?, calibrate(0.0)?);

    let caption = "The error of each intrinsic while the camera turns and travels.";
    let mut figure = Figure::new("self-calibration", caption).columns(2);
    let truth = [("fx", 460.0), ("fy", 460.0), ("cx", 375.5), ("cy", 239.5)];
    for (index, (name, truth)) in truth.into_iter().enumerate() {
        let entry = |all: &Calibration| [all.focal, all.centre][index / 2][index % 2];
        let error = |share| curve(&turning, share, |all| (entry(all).value - truth).abs());
        let last = turning.iter().filter_map(|run| run.last()).map(entry);
        let ours = last.map(|entry| ((entry.value - truth) / entry.sigma).powi(2)).sum();
        report.check(Check::at_most(format!("χ² of the final errors of {name}"), CHI_SQUARE, ours));
        let panel = Panel::new("time (s)", "error (px)").title(name).log_y();
        let sigma = curve(&turning, 0.5, |all| entry(all).sigma);
        let panel = panel.line("median", error(0.5)).line("worst", error(1.0));
        figure = figure.panel(panel.dashed("stated sigma", sigma));
    }
    let seeds = |runs: &[Vec<Calibration>], holds: fn(&Calibration) -> bool| {
        runs.iter().filter(|run| run.last().is_some_and(holds)).count() as f64
    };
    let all = seeds(&turning, Calibration::is_observable);
    report.check(Check::at_least("Seeds with all four observable", SEEDS as f64, all));
    let any = seeds(&travelling, |all| all.focal.iter().chain(&all.centre).any(|e| e.observable));
    report.check(Check::at_most("Seeds with any observable, without turning", 0.0, any));
    report.figure(figure)?;
    driving(report)
}

/// A drive shows little of the focal length, and the filter starts from the true one.
fn driving(report: &mut Report) -> Outcome<()> {
    let scenario = Scenario::preset("drive")?;
    let camera = Simulator::new(&scenario)?.camera().to_owned();
    let filter = SelfCalibrationFilter::new(&camera, &Default::default(), &Default::default())?;
    let focal = runs(&scenario, &camera, &filter, |filter, _, _| filter.calibration().focal[0])?;
    let moves = focal.iter().flatten().map(|entry| (entry.value - camera.focal()[0]).abs());
    let ours = quantile(&moves.collect::<Vec<_>>(), 1.0);
    report.check(Check::at_most("Largest change of a true fx on a drive (px)", 0.0, ours));
    Ok(())
}

fn weak_perspective(report: &mut Report) -> Outcome<()> {
    report.section("Weak perspective");
    report.note(
        "100 points at 5.7 to 6.3 m, a focal length of 2000 px and 0.3 px of noise, 10 seeds. The \
         camera circles the scene at 0.56 rad/s, rolls and closes in.",
    );
    let mut scenario = Scenario::default();
    (scenario.frames, scenario.camera.focal, scenario.points.depth) =
        (120, [2000.0; 2], [5.7, 6.3]);
    scenario.motion =
        MotionProfile::Constant { linear: [3.0, 1.5, 0.5], angular: [0.25, -0.5, 0.1] };
    let camera = Simulator::new(&scenario)?.camera().to_owned();
    let filter = WeakPerspectiveFilter::new(&camera, &Default::default())?;
    converges(report, &scenario, &camera, &filter, WeakPerspectiveFilter::fallbacks)?;

    let forward = Scenario::preset("forward")?;
    let camera = Simulator::new(&forward)?.camera().to_owned();
    let filter = WeakPerspectiveFilter::new(&camera, &Default::default())?;
    let travels = runs(&forward, &camera, &filter, |_, _, ours| ours.linear.norm() > 0.0)?;
    let ours = travels.iter().flat_map(|run| &run[SETTLED..]).filter(|&&travels| travels).count();
    let claim = "Frames with a translation after 2 s, heading into the scene";
    report.check(Check::at_most(claim, 0.0, ours as f64));
    Ok(())
}

fn heading(report: &mut Report) -> Outcome<()> {
    report.section("Heading from the subspace constraint");
    report.note(
        "100 points at 4 to 8 m, 0.3 px of noise and 5 % false sightings, 10 seeds. The camera \
         travels at 2.2 m/s and shakes by 1.1 rad/s at 7 Hz.",
    );
    let mut scenario = Scenario::default();
    (scenario.frames, scenario.noise.outliers) = (120, 0.05);
    scenario.motion = MotionProfile::Oscillating {
        linear: [1.0, 0.0, 2.0],
        angular: [0.0; 3],
        linear_amplitude: [0.0; 3],
        angular_amplitude: [0.5, -0.8, 0.6],
        frequency: 7.0,
    };
    let camera = Simulator::new(&scenario)?.camera().to_owned();
    let filter = HeadingFilter::new(&camera, &Default::default())?;
    converges(report, &scenario, &camera, &filter, HeadingFilter::fallbacks)
}

/// The Cramér-Rao bound of two consecutive frames on the RMS error of the heading, in degrees, and
/// of the rotation rate. It is the mean over a run.
fn two_view_bounds(scenario: &Scenario) -> Outcome<[f64; 2]> {
    let mut exact = scenario.clone();
    (exact.noise.pixel_sigma, exact.noise.outliers) = (0.0, 0.0);
    let simulator = Simulator::new(&exact)?;
    let camera = simulator.camera().to_owned();
    let sigma = scenario.noise.pixel_sigma / camera.focal_length();
    let (frames, mut bounds): (Vec<_>, _) = (simulator.collect(), [Vec::new(), Vec::new()]);
    for (before, now) in frames.iter().zip(&frames[1..]) {
        let step = now.true_twist.exp(RATE.recip()).inverse();
        let motion = Essential::new(step.rotation, &step.translation.vector).ok_or("no travel")?;
        let mut information = Matrix5::zeros();
        for seen in &now.observations {
            let Some(last) = before.observations.iter().find(|last| last.id == seen.id) else {
                continue;
            };
            let [reference, current] =
                [camera.normalise(last.pixel)?, camera.normalise(seen.pixel)?];
            let at = |index, by| {
                motion.moved(&Vector5::ith(index, by)).error(&Match { reference, current })
            };
            let row =
                Vector5::from_fn(|index, _| (at(index, 1e-6) - at(index, -1e-6)) / 2e-6) / sigma;
            information += row * row.transpose();
        }
        let variances = information.try_inverse().ok_or("too few pairs")?.diagonal();
        bounds[0].push(variances.rows(0, 2).sum().sqrt().to_degrees());
        bounds[1].push(variances.rows(2, 3).sum().sqrt() * RATE);
    }
    Ok(bounds.map(|bounds| mean(&bounds)))
}

/// Checks and draws the errors of the heading and of the rotation rate, from no first guess.
fn converges<E: Estimator + Clone>(
    report: &mut Report,
    scenario: &Scenario,
    camera: &Camera,
    filter: &E,
    fallbacks: fn(&E) -> Fallbacks,
) -> Outcome<()> {
    let errors = runs(scenario, camera, filter, |filter, truth, ours| {
        let moves = ours.linear.norm() > 0.0;
        let heading = if moves { truth.linear.angle(&ours.linear).to_degrees() } else { 180.0 };
        let counts = fallbacks(filter);
        [heading, (truth.angular - ours.angular).norm(), (counts.frames() - counts.own) as f64]
    })?;
    report.note(
        "The motion that the filter remembers is constant, so its median error must be below the \
         least RMS error that one pair of frames allows: the Cramér-Rao bound.",
    );
    let others = errors.iter().map(|run| run[run.len() - 1][2] - run[SETTLED][2]).sum();
    report.check(Check::at_most("Fallbacks after 2 s, in all seeds", 0.0, others));
    let bounds = two_view_bounds(scenario)?;
    let name = filter.description().name();
    let mut figure = Figure::new(name, format!("The errors of {name}, from no first guess."));
    for (kind, label) in ["Heading error (°)", "Rotation rate error (rad/s)"].iter().enumerate() {
        let settled = |run: &Vec<[f64; 3]>| {
            quantile(&run[SETTLED..].iter().map(|e| e[kind]).collect::<Vec<_>>(), 0.5)
        };
        let worst = quantile(&errors.iter().map(settled).collect::<Vec<_>>(), 1.0);
        let claim = format!("{label}, median after 2 s, worst seed");
        report.check(Check::at_most(claim, bounds[kind], worst));
        let [median, worst] = [0.5, 1.0].map(|share| curve(&errors, share, |errors| errors[kind]));
        let panel = Panel::new("time (s)", label.to_lowercase()).log_y();
        figure = figure.panel(panel.line("median", median).line("worst", worst));
    }
    report.figure(figure.columns(2))
}
