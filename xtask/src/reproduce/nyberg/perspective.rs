//! Section 3.3: the Monte Carlo comparison of connected and independent filters, figures 2 and 3.

use rand::Rng;

use super::{POINTS, STEPS, linear::RATIOS, realisation::Realisation, time_after};
use crate::{
    Outcome,
    reproduce::{
        Check, Figure, Panel, Report,
        check::{listed, rounded},
        monte_carlo::{runs, spread},
    },
    statistics::{mean, quantile},
};

const RUNS: usize = 160;
/// The reference values come from a discrete filter's 60 runs, less two that left the domain.
const REFERENCE_RUNS: usize = 58;
const REFERENCE_LEFT_OUT: usize = 2;
const DIFFERENCE_REFERENCES: [(usize, f64); 3] = [(2, 0.37), (3, 0.35), (5, 0.35)];
/// The paper finds figure 3 similar to figure 4, so five points must gain as much as they do there.
const FIVE_POINT_RATIO: f64 = RATIOS[3].1;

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
         that samples of that size from our runs give. A bound must hold at the far end of that \
         spread for all our runs. The paper likens figure 3 to figure 4, whose V₀ for five points is \
         the bound on ours."
    ));
    let all = runs(RUNS, 1, |random| Realisation::new(random.random()));
    let all = all.into_iter().collect::<Result<Vec<_>, _>>()?;
    let size = REFERENCE_RUNS + REFERENCE_LEFT_OUT;
    let left_out = |sample: &[&Option<Realisation>]| {
        (size * sample.iter().filter(|run| run.is_none()).count()) as f64 / sample.len() as f64
    };
    report.check(Check::sampled(
        format!("Runs in {size} left out, as a point left the domain"),
        REFERENCE_LEFT_OUT as f64,
        left_out(&Vec::from_iter(&all)),
        spread(&all, size, left_out),
    ));
    let kept: Vec<_> = all.into_iter().flatten().collect();

    let mut figure = Figure::new(
        "figure-3",
        "Figure 3. Variance of the error, connected over independent. The paper takes it on depth \
         (below), where a few runs near infinite depth decide it.",
    );
    let [single, difference] = [
        ("z₃", INVERSE_DEPTH, [(2, 0.78), (3, 0.54), (5, 0.27)]),
        ("z₃ difference", INVERSE_DIFFERENCE, DIFFERENCE_REFERENCES),
    ]
    .map(|(name, quantity, references)| {
        let ours = compare(report, name, &Moments::of(&kept, quantity), references);
        let references = references.map(|(points, ratio)| (points as f64, ratio));
        (ours, ratio_panel(name, &ours).scatter("reference", references))
    });
    report.check(Check::falling("Each further point helps z₃: V₀, 1 to 5 points", &single.0));
    // "More modest" beyond two points: in the linear example, the difference gains nothing there.
    let share = |sample: &[&Moments]| {
        let ratios = ratios(sample.iter().copied());
        (1.0 - ratios[1]) / (1.0 - ratios[4])
    };
    let moments = Moments::of(&kept, INVERSE_DIFFERENCE);
    report.check(Check::sampled(
        "For the difference, the share of 5 points' gain that 2 give",
        (1.0 - DIFFERENCE_REFERENCES[0].1) / (1.0 - DIFFERENCE_REFERENCES[2].1),
        share(&Vec::from_iter(&moments)),
        spread(&moments, REFERENCE_RUNS, share),
    ));
    figure = figure.panel(single.1).panel(difference.1);
    for (name, quantity) in [("depth", DEPTH), ("depth difference", DEPTH_DIFFERENCE)] {
        let ratios = in_depth(report, name, &Moments::of(&kept, quantity));
        figure = figure.panel(ratio_panel(name, &ratios).log_y());
    }
    centring(report, &kept);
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
    let central = |size, points: usize| {
        spread(moments, size, |sample| ratios(sample.iter().copied())[points - 1])
    };
    for (points, reference) in references {
        let claim = format!("V₀ of {name}, {points} points");
        let spread = central(REFERENCE_RUNS, points);
        report.check(Check::sampled(claim, reference, ours[points - 1], spread));
    }
    let claim = format!("5 points help {name} as in figure 4: V₀ at most");
    report.check(Check::at_most(claim, FIVE_POINT_RATIO, central(moments.len(), POINTS.len())[1]));
    ours
}

/// Figure 3 as the paper takes it. It fails if any V₀ is above 1, so the largest is the evidence.
fn in_depth(report: &mut Report, name: &str, moments: &[Moments]) -> Ratios {
    let ours = ratios(moments.iter());
    let is_above_one =
        ours.iter().all(|ratio| ratio.is_finite()) && ours[1..].iter().any(|&ratio| ratio > 1.0);
    let claim = format!("Connecting lowers the variance of {name}: V₀, 2 to 5 points");
    report.check(
        Check::holds(claim, "all below 1", listed(&ours[1..], 2), is_above_one).refutes_claim(),
    );
    let worst = (0..ours.len())
        .fold(0, |worst, filter| if ours[filter] > ours[worst] { filter } else { worst });
    let squares = || moments.iter().map(|run| run.0[worst][1]);
    let share = squares().fold(0.0, f64::max) / squares().sum::<f64>();
    report.check(Check::at_least(
        "  as one run outweighs all others: its share in the largest",
        0.5,
        share,
    ));
    ours
}

/// Figure 2's claim, by the median over the runs of each run's median, since depth has no mean.
fn centring(report: &mut Report, kept: &[Realisation]) {
    let of_run = |run: &Realisation| {
        [0, POINTS.len() - 1].map(|filter| {
            let errors = (STEPS / 2..STEPS).map(|step| error(run, filter, step, DEPTH));
            quantile(&errors.collect::<Vec<_>>(), 0.5)
        })
    };
    let medians: Vec<_> = kept.iter().map(of_run).collect();
    let centre = |sample: &[&[f64; 2]], filter: usize| {
        quantile(&sample.iter().map(|run| run[filter]).collect::<Vec<_>>(), 0.5)
    };
    let [independent, connected] =
        [0, 1].map(|filter| spread(&medians, medians.len(), |sample| centre(sample, filter)));
    let shown = |[low, high]: [f64; 2]| format!("{} to {}", rounded(low, 2), rounded(high, 2));
    let ours = centre(&Vec::from_iter(&medians), 0);
    let claim = "Independent filters drift: their median depth error is not zero";
    report.check(Check::sampled(claim, 0.0, ours, independent).refutes_claim());
    let claim = "Connecting centres the depth error: its median's spread";
    report.check(
        Check::holds(claim, "includes 0", shown(connected), connected[0] * connected[1] > 0.0)
            .refutes_claim(),
    );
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
