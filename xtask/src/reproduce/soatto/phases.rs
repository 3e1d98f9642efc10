//! Figures 5 to 11: the whole run, through the turn on the spot.

use std::ops::RangeInclusive;

use dynvis_estimator::MotionStatus;
use dynvis_filters::essential::EmbeddingFilter;
use dynvis_geometry::{Essential, Pose};
use nalgebra::Matrix3;

use super::experiment::{KNOWN_DISTANCE, NAMES, Sample, Setup, components};
use super::{CORRELATED, EMBEDDING, ITERATED, LOCAL, WALK, median, tuning};
use crate::Outcome;
use crate::reproduce::monte_carlo::runs;
use crate::reproduce::{Check, Figure, Panel, Report};
use crate::statistics::{mean, quantile};

const RUNS: usize = 21;

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("The three phases");
    report.note(format!(
        "Twenty points in a cube of 1 m, 1.5 m ahead, seen with 1 px of noise at a focal length of \
         500 px. The viewer orbits them at 5° a frame for 50 frames, turns about the optical axis \
         at 2° a frame for 15 and back for 10, and returns to the start in 25. The filters start \
         with no guess, and take a random walk of {WALK} rad a frame. Two points are known to be \
         {KNOWN_DISTANCE} m apart; until their depths converge, the translation has no unit and \
         is not drawn. The figures show the first run, and each check is the median of {RUNS}. \
         Dashes are the truth."
    ));
    let figures = [Some([5, 6]), Some([7, 8]), Some([10, 11]), None];
    for (scheme, numbers) in [LOCAL, EMBEDDING, ITERATED, CORRELATED].into_iter().zip(figures) {
        let (name, runs) = (scheme.name, scheme.runs(Setup::PAPER, RUNS)?);
        let typical = |frames: RangeInclusive<usize>, measure: fn(&Sample) -> f64| {
            let images = frames.start() * scheme.sampling..=frames.end() * scheme.sampling;
            median(&runs, images, measure, |values| mean(values).abs())
        };
        let rotation = Sample::rotation_error;
        let translation =
            |sample: &Sample| sample.error().xyz().norm() / sample.truth.translation.vector.norm();
        let roll = |sample: &Sample| sample.error()[5] / components(&sample.truth)[5];
        let turning = |sample: &Sample| f64::from(sample.status == MotionStatus::RotationOnly);
        for (claim, frames, measure) in [
            ("Ω at frame 20", 20..=20, rotation as fn(&Sample) -> f64),
            ("the mean Ω_Z in the turn", 56..=75, roll),
            ("Ω on the way back", 91..=100, rotation),
            ("T on the way back", 91..=100, translation),
        ] {
            // The paper's first guess is within a fifth, so converging means doing better.
            report.check(Check::at_most(
                format!("{name}: relative error of {claim}"),
                0.2,
                typical(frames, measure),
            ));
        }
        let claim = format!("{name}: share of the turn that is rotation-only");
        report.check(Check::at_least(claim, 0.8, typical(51..=75, turning)));
        let Some([first, second]) = numbers else { continue };
        report.figure(velocity(first, name, &runs[0], 0))?;
        report.figure(velocity(second, name, &runs[0], 3))?;
        if scheme.sampling > 1 {
            matrix(report)?;
        }
    }
    Ok(())
}

/// The three components from `first` on.
fn velocity(number: usize, scheme: &str, run: &[Sample], first: usize) -> Figure {
    let (kind, unit) = if first == 0 { ("translational", "m") } else { ("rotational", "rad") };
    let caption = format!("Figure {number}: {kind} velocity from the {scheme} scheme.");
    let mut figure = Figure::new(format!("figure-{number}"), caption).columns(3);
    for (component, name) in NAMES.iter().enumerate().skip(first).take(3) {
        let images = || (0u32..).map(f64::from).zip(run).skip(1);
        let estimates = images().map(|(image, sample)| {
            let has_unit = first > 0
                || matches!(sample.status, MotionStatus::Metric | MotionStatus::RotationOnly);
            (image, if has_unit { components(&sample.estimate)[component] } else { f64::NAN })
        });
        let truth = images().map(|(image, sample)| (image, components(&sample.truth)[component]));
        let panel = Panel::new("image", format!("{name} ({unit})"));
        figure = figure.panel(panel.line("", estimates).dashed("", truth));
    }
    figure
}

/// Figure 9, and the absence of spikes.
fn matrix(report: &mut Report) -> Outcome<()> {
    let setup = Setup { sampling: EMBEDDING.sampling, ..Setup::PAPER };
    let (camera, settings) = tuning(&setup)?;
    let filter = EmbeddingFilter::new(&camera, &settings)?;
    let results = runs(RUNS, 1, |random| {
        let mut matrices = Vec::new();
        let watch = |filter: &EmbeddingFilter| matrices.push(filter.relative_motion().0.matrix());
        setup.run(&mut filter.clone(), random, watch).map(|samples| (samples, matrices))
    });
    let results = results.into_iter().collect::<Result<Vec<_>, _>>()?;
    // A spike is a jump to the twisted motion, which is half a turn away.
    let errors = results
        .iter()
        .flat_map(|run| &run.0[1..])
        .map(|sample| sample.error().fixed_rows::<3>(3).norm());
    let claim = "embedding: no half-turn spike; worst error of Ω (rad)";
    report.check(Check::at_most(claim, 0.3, quantile(&errors.collect::<Vec<_>>(), 1.0)));

    let (samples, matrices) = &results[0];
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
        let estimates = images().zip(matrices.iter().map(|matrix| matrix[entry]));
        let truth = images().zip(samples.iter().map(|sample| essential(&sample.truth)[entry]));
        let panel =
            Panel::new("image", format!("Q{}{}", entry.0 + 1, entry.1 + 1)).y_range(-1.1, 1.1);
        figure = figure.panel(panel.line("", estimates.skip(1)).dashed("", truth.skip(1)));
    }
    report.figure(figure)
}
