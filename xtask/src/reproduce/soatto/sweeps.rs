//! Section VI-A: the steady error against noise, distance and the number of points.

use super::experiment::{STARTING_FRAMES, Sample, Setup};
use super::{CORRELATED, EMBEDDING, ITERATED, LOCAL, Scheme, median};
use crate::Outcome;
use crate::reproduce::{Check, Figure, Panel, Report};
use crate::statistics::mean;

const RUNS: usize = 21;
const ORBIT: Setup = Setup { frames: 50, ..Setup::PAPER };

struct Sweep {
    name: &'static str,
    label: &'static str,
    values: &'static [f64],
    setup: fn(f64) -> Setup,
    /// Values at which the paper has the error fall, in order.
    improving: [f64; 3],
    axes: fn(Panel) -> Panel,
}

const SWEEPS: [Sweep; 3] = [
    Sweep {
        name: "noise",
        label: "noise (px)",
        values: &[0.0, 0.25, 0.5, 1.0, 1.5, 2.0],
        setup: |noise| Setup { noise, ..ORBIT },
        improving: [2.0, 1.0, 0.0],
        axes: |panel| panel,
    },
    Sweep {
        name: "distance",
        label: "distance (m)",
        values: &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0],
        setup: |distance| Setup { distance, ..ORBIT },
        improving: [5.0, 2.0, 1.0],
        axes: Panel::log_y,
    },
    Sweep {
        name: "points",
        label: "points",
        values: &[1.0, 2.0, 4.0, 8.0, 20.0, 50.0, 100.0],
        setup: |points| Setup { points: points as usize, ..ORBIT },
        improving: [1.0, 20.0, 100.0],
        axes: |panel| panel.log_x().log_y(),
    },
];

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("Noise, distance and number of points");
    report.note(format!(
        "The mean error over frames 30 to 50 of the orbit, as the median of {RUNS} runs. The paper \
         gives its filters a first guess. Ours have none, so the first {STARTING_FRAMES} frames \
         show at least twenty points. The embedding takes {} images a frame.",
        EMBEDDING.sampling
    ));
    for sweep in SWEEPS {
        let mut panels = ["rotation error (% of Ω)", "heading error (°)"]
            .map(|label| (sweep.axes)(Panel::new(sweep.label, label)));
        for scheme in [LOCAL, EMBEDDING, ITERATED, CORRELATED] {
            let errors = sweep
                .values
                .iter()
                .map(|&value| Ok((value, errors(&scheme, (sweep.setup)(value))?)));
            let errors = errors.collect::<Outcome<Vec<_>>>()?;
            let at = |wanted| {
                errors
                    .iter()
                    .find(|(value, _)| *value == wanted)
                    .map_or(f64::NAN, |found| found.1[0])
            };
            let claim =
                format!("{}: % error of Ω, {} {:?}", scheme.name, sweep.label, sweep.improving);
            report.check(Check::falling(claim, &sweep.improving.map(at)));
            for (index, panel) in panels.iter_mut().enumerate() {
                let points = errors.iter().map(|(value, both)| (*value, both[index]));
                *panel = std::mem::take(panel).line(scheme.name, points);
            }
        }
        let figure = Figure::new(sweep.name, format!("The steady error against {}.", sweep.label));
        report.figure(panels.into_iter().fold(figure.columns(2), Figure::panel))?;
    }
    Ok(())
}

/// Of the rotation in per cent, and of the heading in degrees.
fn errors(scheme: &Scheme, setup: Setup) -> Outcome<[f64; 2]> {
    let runs = scheme.runs(setup, RUNS)?;
    let rotation = |sample: &Sample| 100.0 * sample.rotation_error();
    let heading = |sample: &Sample| {
        let [truth, estimate] = [sample.truth, sample.estimate].map(|pose| pose.translation.vector);
        // No translation at all is as bad as a guess.
        if estimate.norm() > 0.0 { truth.angle(&estimate).to_degrees() } else { 90.0 }
    };
    Ok([rotation, heading]
        .map(|measure| median(&runs, 30 * scheme.sampling..=50 * scheme.sampling, measure, mean)))
}
