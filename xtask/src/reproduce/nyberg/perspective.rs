//! Section 3.3: the Monte Carlo comparison of connected and independent filters, figures 2 and 3.

use rand::{Rng, seq::IndexedRandom};

use super::{POINTS, STEPS, realisation::Realisation, time_after};
use crate::{
    Outcome,
    reproduce::{
        Check, Figure, Panel, Report,
        check::{listed, rounded},
        monte_carlo::runs,
    },
    statistics::{mean, quantile},
};

const RUNS: usize = 160;
/// The reference values come from a discrete filter's 60 runs, less two that left the domain.
const REFERENCE_RUNS: usize = 58;
const RESAMPLES: usize = 2000;

/// What is compared, from the inverse depths of the first two points.
type Quantity = fn([f64; 2]) -> f64;
const INVERSE_DEPTH: Quantity = |[first, _]| first;
const INVERSE_DIFFERENCE: Quantity = |[first, second]| first - second;
const DEPTH: Quantity = |[first, _]| first.recip();
const DEPTH_DIFFERENCE: Quantity = |[first, second]| first.recip() - second.recip();

pub(super) fn run(report: &mut Report) -> Outcome<()> {
    report.section("The perspective example");
    report.note(format!(
        "The paper's motion, B = I, D = 0.01 I and P₀ = 300 I; five points of our choice, whose \
         inverse depths start at half the truth; {RUNS} runs of 0.4 s. V₀ is the variance of the \
         error over the second half, connected over independent. The reference is a discrete \
         filter's V₀ from {REFERENCE_RUNS} runs. It must lie among the central 99 % of the values \
         that samples of that size from our runs give."
    ));
    let all = runs(RUNS, 1, |random| Realisation::new(random.random()));
    let kept: Vec<_> = all.into_iter().filter_map(Result::transpose).collect::<Result<_, _>>()?;
    let left_out = format!("{} of {RUNS}", RUNS - kept.len());
    report.check(Check::text("Runs left out, as a point left the domain", "2 of 60", left_out));

    let mut figure = Figure::new(
        "figure-3",
        "Figure 3. Variance of the error, connected over independent. The paper takes it on depth \
         (below), where a few runs near infinite depth decide it.",
    );
    let [single, difference] = [
        ("z₃", INVERSE_DEPTH, [(2, 0.78), (3, 0.54), (5, 0.27)]),
        ("z₃ difference", INVERSE_DIFFERENCE, [(2, 0.37), (3, 0.35), (5, 0.35)]),
    ]
    .map(|(name, quantity, references)| {
        let ours = compare(report, name, &Moments::of(&kept, quantity), references);
        let references = references.map(|(points, ratio)| (points as f64, ratio));
        (ours, ratio_panel(name, &ours).scatter("reference", references))
    });
    report.check(Check::falling("Each further point helps z₃: V₀, 1 to 5 points", &single.0));
    let share = (1.0 - difference.0[1]) / (1.0 - difference.0[4]);
    report.check(Check::at_least("For the difference, 2 points give most of 5's gain", 0.9, share));
    figure = figure.panel(single.1).panel(difference.1);
    for (name, quantity) in [("depth", DEPTH), ("depth difference", DEPTH_DIFFERENCE)] {
        let ratios = ratios(Moments::of(&kept, quantity).iter());
        let claim = format!("V₀ of {name}, 2 to 5 points (heavy-tailed)");
        report.check(Check::text(claim, "", listed(&ratios[1..], 2)));
        figure = figure.panel(ratio_panel(name, &ratios).log_y());
    }
    let bias = [0, POINTS.len() - 1].map(|filter| {
        let of_run = |run| (STEPS / 2..STEPS).map(move |step| error(run, filter, step, DEPTH));
        rounded(quantile(&kept.iter().flat_map(of_run).collect::<Vec<_>>(), 0.5), 2)
    });
    let claim = "Median depth error: independent, connected";
    report.check(Check::text(claim, "connected nearer 0", bias.join(", ")));
    report.figure(errors_in_time(&kept))?;
    report.figure(figure.columns(2))
}

fn compare(
    report: &mut Report,
    name: &str,
    moments: &[Moments],
    references: [(usize, f64); 3],
) -> Ratios {
    let ours = ratios(moments.iter());
    let resampled = |size: usize| {
        runs(RESAMPLES, 2, |random| ratios((0..size).filter_map(|_| moments.choose(random))))
    };
    let central = |samples: &[Ratios], points: usize| {
        let values: Vec<_> = samples.iter().map(|ratios| ratios[points - 1]).collect();
        [0.005, 0.995].map(|fraction| quantile(&values, fraction))
    };
    let like_reference = resampled(REFERENCE_RUNS);
    for (points, reference) in references {
        let claim = format!("V₀ of {name}, {points} points");
        let spread = central(&like_reference, points);
        report.check(Check::sampled(claim, reference, ours[points - 1], spread));
    }
    let [_, worst] = central(&resampled(moments.len()), POINTS.len());
    report.check(Check::at_most(
        format!("Connecting 5 helps {name}: V₀'s upper bound"),
        1.0,
        worst,
    ));
    ours
}

/// V₀ for 1 to 5 points.
type Ratios = [f64; POINTS.len()];

/// One run's mean error and mean squared error over the second half, for 1 to 5 points.
struct Moments([[f64; 2]; POINTS.len()]);

impl Moments {
    fn of(kept: &[Realisation], quantity: Quantity) -> Vec<Self> {
        let moments = |run: &Realisation, filter: usize| {
            let errors: Vec<_> =
                (STEPS / 2..STEPS).map(|step| error(run, filter, step, quantity)).collect();
            let squares: Vec<_> = errors.iter().map(|error| error * error).collect();
            [mean(&errors), mean(&squares)]
        };
        kept.iter().map(|run| Self(std::array::from_fn(|filter| moments(run, filter)))).collect()
    }
}

fn error(run: &Realisation, filter: usize, step: usize, quantity: Quantity) -> f64 {
    quantity(run.truth[step]) - quantity(run.estimates[filter][step])
}

fn ratios<'a>(sample: impl Iterator<Item = &'a Moments>) -> Ratios {
    let sample: Vec<_> = sample.collect();
    let variance = |filter: usize| {
        let [first, second] = [0, 1].map(|order| {
            sample.iter().map(|run| run.0[filter][order]).sum::<f64>() / sample.len() as f64
        });
        second - first * first
    };
    std::array::from_fn(|filter| variance(filter) / variance(0))
}

fn ratio_panel(name: &str, ratios: &Ratios) -> Panel {
    let points = (1..).map(f64::from).zip(*ratios);
    Panel::new("points in the connected filter", format!("V₀ of {name}"))
        .line("", points.clone())
        .scatter("ours", points)
        .same_colour()
}

fn errors_in_time(kept: &[Realisation]) -> Figure {
    let panel = |label: &str, quantity: Quantity, summary: fn(&[f64]) -> f64| {
        let curve = |filter: usize| {
            (STEPS / 2..STEPS).map(move |step| {
                let errors: Vec<_> =
                    kept.iter().map(|run| error(run, filter, step, quantity)).collect();
                (time_after(step), summary(&errors))
            })
        };
        Panel::new("time (s)", label)
            .line("independent", curve(0))
            .line("connected, 5 points", curve(4))
    };
    let median = |errors: &[f64]| quantile(errors, 0.5);
    let root_mean_square = |errors: &[f64]| {
        (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
    };
    let caption = "Figure 2. The error over the runs. Above, in depth as in the paper, but by the \
                   median, since depth has no mean here. Below, in inverse depth.";
    Figure::new("figure-2", caption)
        .columns(2)
        .panel(panel("median error of depth", DEPTH, median))
        .panel(panel("median error of depth difference", DEPTH_DIFFERENCE, median))
        .panel(panel("RMS error of z₃", INVERSE_DEPTH, root_mean_square))
        .panel(panel("RMS error of z₃ difference", INVERSE_DIFFERENCE, root_mean_square))
}
