//! The section that `eval` adds, since `run` never reads the truth.

use super::figures::TIME;
use super::page::{escape, section};
use super::plot::{BLUE, Mark, Plot};
use crate::score::{Scores, Series, Unit, quantile};

const BINS: usize = 150;

pub fn html(scores: &Scores) -> String {
    let rows = scores.figures.iter().map(|figure| {
        let value = match figure.unit {
            Unit::Share => format!("{:.2} %", 100.0 * figure.value),
            Unit::Metres => format!("{:.3} m", figure.value),
            Unit::Degrees => format!("{:.3}°", figure.value),
        };
        format!("<tr><td>{}<td>{value}\n", escape(figure.meaning))
    });
    let plots: String = scores.series.iter().map(|series| plot(series).html()).collect();
    let figures = format!("<div><table>\n{}</table></div>\n{plots}", rows.collect::<String>());
    section("Errors", "Against the recording's truth, by dynvis eval.", "", &figures)
}

/// The median and the 5th to 95th percentile, over runs of frames.
fn plot(series: &Series) -> Plot {
    let frames: Vec<_> = series.errors.chunk_by(|a, b| a.0 == b.0).collect();
    let bins = frames.chunks(frames.len().div_ceil(BINS).max(1)).map(|frames| {
        let mut errors: Vec<_> = frames.iter().copied().flatten().map(|error| error.1).collect();
        (
            frames[frames.len() / 2][0].0,
            [0.05, 0.5, 0.95].map(|level| quantile(&mut errors, level).unwrap_or(f64::NAN)),
        )
    });
    let bins: Vec<_> = bins.collect();
    let line = |index: usize| bins.iter().map(move |(seconds, levels)| (*seconds, levels[index]));
    let top =
        1.5 * quantile(&mut line(2).map(|point| point.1).collect::<Vec<_>>(), 0.8).unwrap_or(1.0);
    Plot::new(series.title, TIME, series.unit)
        .y_range(0.0..top)
        .with("5th to 95th percentile", Mark::Band, BLUE, line(0).chain(line(2).rev()))
        .with("median", Mark::Line, BLUE, line(1))
}
