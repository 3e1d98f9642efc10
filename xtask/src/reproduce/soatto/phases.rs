//! Figures 5 to 11: the whole run, through the turn on the spot.

use std::ops::RangeInclusive;

use dynvis_estimator::MotionStatus;
use dynvis_geometry::{Essential, Pose};
use nalgebra::{Matrix3, Vector3};

use super::experiment::{KNOWN_DISTANCE, NAMES, Sample, Setup, components};
use super::median;
use super::schemes::{CORRELATED, EMBEDDING, ITERATED, LOCAL, Scheme, WALK};
use crate::Outcome;
use crate::reproduce::{Check, Figure, Panel, Report};
use crate::statistics::{mean, quantile};

const RUNS: usize = 21;
/// A walk that can follow the changes of phase, in radians a frame: an eighth of the orbit's rate.
const LOOSE_WALK: f64 = 1e-2;
/// The paper's figures have no numbers. This is the error that it states for the rocket scene.
const FOLLOWS: f64 = 0.05;
/// The last frames of each way of the turn, and of the way back.
const TURNS: [RangeInclusive<usize>; 2] = [61..=65, 71..=75];
const WAY_BACK: RangeInclusive<usize> = 91..=100;
/// A stop shows after 0.1 s and a frame and a half: 5 of the turn's 25 frames.
const SHOWN_TURN: f64 = 0.8;
const FORMS: [&str; 2] = ["published", "default"];
const BACK: [&str; 2] = ["Ω on the way back", "T on the way back"];
/// Where a published filter falls short at our speeds. The note gives the causes.
const NOT_FOLLOWED: [(&str, &str); 3] =
    [(EMBEDDING.name, BACK[0]), (EMBEDDING.name, BACK[1]), (ITERATED.name, BACK[1])];

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("The three phases");
    report.note(format!(
        "Twenty points in a cube of 1 m, 1.5 m ahead, seen with 1 px of noise at a focal length of \
         500 px. The viewer orbits them at 5° a frame for 50 frames, turns about the optical axis \
         at 2° a frame for 15 and back for 10, and returns to the start in 25. Two points are known \
         to be {KNOWN_DISTANCE} m apart; until their depths converge, the translation has no unit \
         and is not drawn. The published filters take a walk of {LOOSE_WALK} rad a frame here, as \
         the {WALK} that gives Table I cannot follow. The default forms, which notice manoeuvres, \
         keep that small walk. A filter follows if its mean error at the end of a phase is within \
         the 5 % that the paper states for its rocket scene. The figures show the first run of \
         each form. Each check takes {RUNS} runs."
    ));
    report.note(
        "Two published filters fall short on the way back. The embedding takes χ at the measured \
         points, whose noise draws its heading towards the optical axis when an image shows little \
         parallax and the walk is loose, in the orbit too. \
         The double iteration leaves the turn with an arbitrary heading, and in some runs its fits \
         then stay in another minimum. The default forms follow in most runs.",
    );
    let figures = [Some([5, 6]), Some([7, 8]), Some([10, 11]), None];
    for (stiff, numbers) in [LOCAL, EMBEDDING, ITERATED, CORRELATED].into_iter().zip(figures) {
        let name = stiff.name;
        let runs = Scheme { walk: LOOSE_WALK, ..stiff }.runs(Setup::PAPER, RUNS)?;
        follows(report, name, &runs, stiff.sampling);
        let default = Scheme { published: false, ..stiff }.runs(Setup::PAPER, RUNS)?;
        follows(report, &format!("{name}, default form"), &default, stiff.sampling);
        let Some([first, second]) = numbers else { continue };
        report.figure(velocity(first, name, [&runs[0], &default[0]], 0))?;
        report.figure(velocity(second, name, [&runs[0], &default[0]], 3))?;
        if stiff.sampling > 1 {
            matrix(report, &runs, &default[0])?;
        }
    }
    let claim = "local: the walk that gives Table I follows the turn too; error of Ω";
    let ours = bias(&LOCAL.runs(Setup::PAPER, RUNS)?, &TURNS[0], 1, 3);
    report.check(Check::at_least(claim, FOLLOWS, ours).refutes_claim());
    Ok(())
}

fn follows(report: &mut Report, name: &str, runs: &[Vec<Sample>], sampling: usize) {
    let turn = TURNS.map(|frames| bias(runs, &frames, sampling, 3));
    for (what, ours) in [
        ("Ω in the turn, the worse way", quantile(&turn, 1.0)),
        (BACK[0], bias(runs, &WAY_BACK, sampling, 3)),
        (BACK[1], bias(runs, &WAY_BACK, sampling, 0)),
    ] {
        let claim = format!("{name}: relative error of {what}");
        report.check(if NOT_FOLLOWED.contains(&(name, what)) {
            Check::at_least(format!("{claim} is within 5 %"), FOLLOWS, ours).refutes_claim()
        } else {
            Check::at_most(claim, FOLLOWS, ours)
        });
    }
    let turning = |sample: &Sample| f64::from(sample.status == MotionStatus::RotationOnly);
    let ours = median(runs, 50 * sampling + 1..=75 * sampling, turning, mean);
    let claim = format!("{name}: share of the turn that is rotation-only");
    report.check(Check::at_least(claim, SHOWN_TURN, ours));

    let astray = runs.iter().filter(|run| run[run.len() - 1].rotation_error() > 0.5).count();
    let last = || runs.iter().map(|run| run[run.len() - 1].fallbacks);
    let [own, restarts, turns, local, predictions] = [
        last().map(|counts| counts.own).sum::<u64>(),
        last().map(|counts| counts.restarts).sum(),
        last().map(|counts| counts.turns).sum(),
        last().map(|counts| counts.local).sum(),
        last().map(|counts| counts.predictions).sum(),
    ];
    report.note(format!(
        "{name}: of all images, {own} are from its own update, {restarts} from a start or a \
         reversal, {turns} from a pure rotation, {local} from the local update and {predictions} \
         from the prediction. {astray} runs end with Ω more than half off."
    ));
}

/// The mean error in `frames` of the three components from `first` on, as a share of their true
/// size. Each component is the median over the runs, so noise drops out and a lag stays.
fn bias(
    runs: &[Vec<Sample>],
    frames: &RangeInclusive<usize>,
    sampling: usize,
    first: usize,
) -> f64 {
    let images = frames.start() * sampling..=frames.end() * sampling;
    let error = Vector3::from_fn(|axis, _| {
        median(runs, images.clone(), |sample| sample.error()[first + axis], mean)
    });
    error.norm() / components(&runs[0][*images.end()].truth).fixed_rows::<3>(first).norm()
}

/// The three components from `first` on.
fn velocity(number: usize, scheme: &str, forms: [&[Sample]; 2], first: usize) -> Figure {
    let (kind, unit) = if first == 0 { ("translational", "m") } else { ("rotational", "rad") };
    let caption = format!("Figure {number}: {kind} velocity from the {scheme} scheme.");
    let mut figure = Figure::new(format!("figure-{number}"), caption).columns(3);
    for (component, name) in NAMES.iter().enumerate().skip(first).take(3) {
        let images = |run| (0u32..).map(f64::from).zip(run).skip(1);
        let mut panel = Panel::new("image", format!("{name} ({unit})"));
        for (form, run) in FORMS.into_iter().zip(forms) {
            let estimates = images(run).map(|(image, sample): (f64, &Sample)| {
                let has_unit = first > 0
                    || matches!(sample.status, MotionStatus::Metric | MotionStatus::RotationOnly);
                (image, if has_unit { components(&sample.estimate)[component] } else { f64::NAN })
            });
            panel = panel.line(form, estimates);
        }
        let truth = images(forms[0]).map(|(at, sample)| (at, components(&sample.truth)[component]));
        figure = figure.panel(panel.dashed("truth", truth));
    }
    figure
}

/// Figure 9, and the absence of spikes.
fn matrix(report: &mut Report, runs: &[Vec<Sample>], default: &[Sample]) -> Outcome<()> {
    // A spike is a jump to the twisted motion, half a turn away. The bound lies half-way there.
    let samples = runs.iter().flat_map(|run| &run[1..]);
    let errors: Vec<_> = samples.map(|sample| sample.error().fixed_rows::<3>(3).norm()).collect();
    let claim = "embedding: no half-turn spike; worst error of Ω (rad)";
    report.check(Check::at_most(claim, std::f64::consts::FRAC_PI_2, quantile(&errors, 1.0)));

    let samples = &runs[0];
    let essential = |motion: &Pose| {
        let moves = motion.translation.vector.norm() > 1e-9;
        let essential = Essential::new(motion.rotation, &motion.translation.vector);
        essential.filter(|_| moves).map_or(Matrix3::zeros(), |essential| essential.matrix())
    };
    let caption = "Figure 9: the essential matrix from the embedding scheme. In the turn the true \
                   one is zero, and the estimate, of unit norm, holds an arbitrary heading.";
    let mut figure = Figure::new("figure-9", caption).columns(3);
    for entry in (0..9).map(|index| (index / 3, index % 3)) {
        let images = || (0u32..).map(f64::from);
        let estimates = |run: &[Sample]| {
            images().zip(run.iter().map(|sample| sample.matrix[entry])).skip(1).collect::<Vec<_>>()
        };
        let truth = images().zip(samples.iter().map(|sample| essential(&sample.truth)[entry]));
        let panel =
            Panel::new("image", format!("Q{}{}", entry.0 + 1, entry.1 + 1)).y_range(-1.1, 1.1);
        let panel = panel.line(FORMS[0], estimates(samples)).line(FORMS[1], estimates(default));
        figure = figure.panel(panel.dashed("truth", truth.skip(1)));
    }
    report.figure(figure)
}
