//! Section 5: the Itô-transformed system (26) against Euclidean paths (23), transformed.

use dynvis_dynamics::{Chart, Displacement, Euclidean, InverseDepth, SharedNoise};
use nalgebra::{Matrix3, Vector3};
use rand::Rng;
use rand_distr::StandardNormal;

use super::{STEP, STEPS, time_after, twist_over};
use crate::{
    Outcome,
    reproduce::{Check, Figure, Panel, Report, monte_carlo::runs},
    statistics::{mean, variance},
};

const RUNS: usize = 500;
const START: Vector3<f64> = Vector3::new(-1.0, 0.5, 3.0);
const SIGMA: f64 = 0.5;
/// In standard errors. Chance exceeds it once in 16,000 comparisons.
const AGREEMENT: f64 = 4.0;

/// One point after a step, three ways under the same noise.
#[derive(Clone, Copy)]
struct States {
    euclidean: Vector3<f64>,
    with_term: Vector3<f64>,
    without_term: Vector3<f64>,
}

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("The Itô transformation");
    report.note(format!(
        "A point 3 m deep under the same motion, with σ = {SIGMA} on its position. Each of {RUNS} \
         Wiener paths drives both (23), whose result is then transformed, and (26). Their gap \
         after 0.4 s should have a mean of zero, and their variances should agree, to {AGREEMENT} \
         standard errors."
    ));
    let paths: Option<Vec<_>> = runs(RUNS, 3, path).into_iter().collect();
    let paths = paths.ok_or("a Euclidean path went behind the camera")?;
    let sample = |step: usize, value: &dyn Fn(&States) -> f64| -> Vec<f64> {
        paths.iter().map(|path| value(&path[step])).collect()
    };
    let standard_errors =
        |gaps: Vec<f64>| mean(&gaps).abs() / (variance(&gaps) / RUNS as f64).sqrt();
    let end = STEPS - 1;
    for (axis, name) in ["z₁", "z₂", "z₃"].into_iter().enumerate() {
        let with = standard_errors(sample(end, &|s| (s.with_term - s.euclidean)[axis]));
        let without = standard_errors(sample(end, &|s| (s.without_term - s.euclidean)[axis]));
        let claim = format!("(26) has the mean of {name}: gap in standard errors");
        report.check(Check::at_most(claim, AGREEMENT, with));
        report.check(Check::at_least("  and without its Itô term it has not", AGREEMENT, without));
        let [reference, ours] =
            [sample(end, &|s| s.euclidean[axis]), sample(end, &|s| s.with_term[axis])];
        // The variances differ by the mean of these.
        let centres = [mean(&reference), mean(&ours)];
        let gaps = sample(end, &|s| {
            (s.with_term[axis] - centres[1]).powi(2) - (s.euclidean[axis] - centres[0]).powi(2)
        });
        let tolerance = AGREEMENT * (variance(&gaps) / RUNS as f64).sqrt();
        let claim = format!("(26) has the variance of {name}");
        report.check(Check::absolute(claim, variance(&reference), variance(&ours), tolerance));
    }

    let curve = |gap: fn(&States) -> f64| {
        (0..STEPS).map(move |step| (time_after(step), mean(&sample(step, &gap))))
    };
    let panel = Panel::new("time (s)", "mean gap in z₃")
        .line("system (26)", curve(|s| s.with_term.z - s.euclidean.z))
        .line("without the Itô term", curve(|s| s.without_term.z - s.euclidean.z));
    let caption = "The transformed system's inverse depth, less that of the Euclidean path.";
    report.figure(Figure::new("ito", caption).panel(panel))
}

fn path(random: &mut rand_chacha::ChaCha8Rng) -> Option<Vec<States>> {
    let noise = SharedNoise::Rigid(Matrix3::identity() * SIGMA);
    let mut position = START;
    let mut with_term = InverseDepth::from_point(&position.into())?;
    let mut without_term = with_term;
    let advance = |step| {
        let twist = twist_over(step);
        let increment =
            Vector3::from_fn(|_, _| random.sample::<f64, _>(StandardNormal)) * STEP.sqrt();
        position =
            Euclidean::step(&(position + increment * SIGMA), &Displacement::new(&twist, STEP))?;
        with_term = noise.step(&with_term, &twist, STEP, &increment);
        without_term = noise.step(&without_term, &twist, STEP, &increment)
            - noise.ito_drift(&without_term) * STEP;
        Some(States {
            euclidean: InverseDepth::from_point(&position.into())?,
            with_term,
            without_term,
        })
    };
    (0..STEPS).map(advance).collect()
}
