//! Section VI-A: the steady error against noise, distance and the number of points.

use super::experiment::{STARTING_FRAMES, Sample, Setup};
use super::schemes::{CORRELATED, EMBEDDING, ITERATED, LOCAL, Scheme};
use super::{wins, wins_needed};
use crate::Outcome;
use crate::reproduce::{Check, Figure, Panel, Report};
use crate::statistics::{mean, quantile};

const RUNS: usize = 41;
/// In per cent. The filters believe in at least 0.01 px of noise: a hundredth of Table I's, whose
/// error is 1.4 %.
const EXACT: f64 = 0.014;
const ORBIT: Setup = Setup { frames: 50, ..Setup::PAPER };

struct Sweep {
    name: &'static str,
    label: &'static str,
    values: &'static [f64],
    setup: fn(f64) -> Setup,
    /// Two values, of which the paper has the second give the smaller error.
    improving: [f64; 2],
    axes: fn(Panel) -> Panel,
}

const SWEEPS: [Sweep; 3] = [
    Sweep {
        name: "noise",
        label: "noise (px)",
        values: &[0.0, 0.25, 0.5, 1.0, 1.5, 2.0],
        setup: |noise| Setup { noise, ..ORBIT },
        improving: [2.0, 0.5],
        axes: |panel| panel,
    },
    Sweep {
        name: "distance",
        label: "distance (m)",
        values: &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0],
        setup: |distance| Setup { distance, ..ORBIT },
        improving: [4.0, 1.5],
        axes: Panel::log_y,
    },
    Sweep {
        name: "points",
        label: "points",
        values: &[1.0, 2.0, 4.0, 8.0, 20.0, 50.0, 100.0],
        setup: |points| Setup { points: points as usize, ..ORBIT },
        improving: [2.0, 20.0],
        axes: |panel| panel.log_x().log_y(),
    },
];

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("Noise, distance and number of points");
    report.note(format!(
        "The mean error of the published filters over frames 30 to 50 of the orbit, as the median \
         of {RUNS} runs. They start from a two-view fit, so the first {STARTING_FRAMES} frames show \
         at least twenty points. The embedding takes {} images a frame. The paper states trends. \
         Each must hold in more runs than chance gives once in a thousand times. Without noise the \
         error must vanish. With four points, too few for any two-view method, a filter must still \
         improve on its fifth frame. If the error saturated beyond \
         twenty points, a hundred would win no more often than chance.",
        EMBEDDING.sampling
    ));
    for sweep in SWEEPS {
        let mut panels = ["rotation error (% of Ω)", "heading error (°)"]
            .map(|label| (sweep.axes)(Panel::new(sweep.label, label)));
        for scheme in [LOCAL, EMBEDDING, ITERATED, CORRELATED] {
            let errors = |&value| Ok((value, errors(&scheme, (sweep.setup)(value))?));
            let errors = sweep.values.iter().map(errors).collect::<Outcome<Vec<_>>>()?;
            let at = |wanted: f64| {
                let found = errors.iter().find(|(value, _)| *value == wanted);
                found.map_or(&[][..], |found| &found.1[0])
            };
            let (name, [worse, better]) = (scheme.name, sweep.improving);
            let claim =
                format!("{name}: runs with a better Ω at {} {better} than {worse}", sweep.label);
            report.check(Check::at_least(claim, wins_needed(RUNS), wins(at(better), at(worse))));
            if sweep.name == "noise" {
                let claim = format!("{name}: % error of Ω without noise");
                report.check(Check::at_most(claim, EXACT, quantile(at(0.0), 0.5)));
            }
            if sweep.name == "points" && name == LOCAL.name {
                let claim =
                    format!("{name}: the error saturates beyond 20 points; runs won by 100");
                let ours = wins(at(100.0), at(20.0));
                report.check(Check::at_least(claim, wins_needed(RUNS), ours).refutes_claim());
            }
            for (index, panel) in panels.iter_mut().enumerate() {
                let points =
                    errors.iter().map(|(value, both)| (*value, quantile(&both[index], 0.5)));
                *panel = std::mem::take(panel).line(name, points);
            }
        }
        let figure = Figure::new(sweep.name, format!("The steady error against {}.", sweep.label));
        report.figure(panels.into_iter().fold(figure.columns(2), Figure::panel))?;
    }
    few_points(report)
}

/// Remark 3.2. The double iteration needs five points for its fit.
fn few_points(report: &mut Report) -> Outcome<()> {
    // Four points add little, so it takes more runs to show.
    const RUNS: usize = 101;
    for scheme in [LOCAL, EMBEDDING, CORRELATED] {
        let runs = scheme.runs(Setup { points: 4, ..ORBIT }, RUNS)?;
        let [early, late] = [STARTING_FRAMES, ORBIT.frames].map(|frame| {
            runs.iter().map(|run| run[frame * scheme.sampling].rotation_error()).collect::<Vec<_>>()
        });
        let claim = format!("{}: runs in which four points improve Ω", scheme.name);
        report.check(Check::at_least(claim, wins_needed(RUNS), wins(&late, &early)));
    }
    Ok(())
}

/// Each run's mean error: of the rotation in per cent, and of the heading in degrees.
fn errors(scheme: &Scheme, setup: Setup) -> Outcome<[Vec<f64>; 2]> {
    let runs = scheme.runs(setup, RUNS)?;
    let rotation = |sample: &Sample| 100.0 * sample.rotation_error();
    let heading = |sample: &Sample| {
        let [truth, estimate] = [sample.truth, sample.estimate].map(|pose| pose.translation.vector);
        // No translation at all is as bad as a guess.
        if estimate.norm() > 0.0 { truth.angle(&estimate).to_degrees() } else { 90.0 }
    };
    Ok([rotation, heading].map(|measure| {
        let steady = |run: &[Sample]| run[30 * scheme.sampling..].iter().map(measure).collect();
        runs.iter().map(|run| steady(run)).map(|errors: Vec<_>| mean(&errors)).collect()
    }))
}
