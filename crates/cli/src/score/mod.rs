//! How far a run's results are from the truth. A missing estimate counts as the largest error, so
//! withholding one never helps.

mod depth;
mod motion;
mod quantiles;

pub use depth::{CONVERGED_SHARE, DepthTally, Sightings, depth, metric_key};
pub use motion::{PoseCase, in_metres, motion, poses};
pub use quantiles::{Quantiles, quantile};

/// The microseconds of a run's `metric` frames, where it had to find its scale.
pub type MetricFrames<'a> = Option<&'a rustc_hash::FxHashSet<i64>>;

/// The relative error of an estimate that is missing.
const MISSING: f64 = 9.0;

#[derive(Clone, Copy, Debug)]
pub enum Unit {
    Share,
    Degrees,
    Metres,
}

#[derive(Clone, Copy, Debug)]
pub struct Figure {
    pub key: &'static str,
    pub value: f64,
    pub unit: Unit,
    pub meaning: &'static str,
}

/// One kind of error, in order of time: seconds from the first frame, and the error then.
pub struct Series {
    pub title: &'static str,
    pub unit: &'static str,
    pub errors: Vec<(f64, f64)>,
}

#[derive(Default)]
pub struct Scores {
    pub figures: Vec<Figure>,
    pub series: Vec<Series>,
}

impl Scores {
    pub fn extend(&mut self, other: Self) {
        self.figures.extend(other.figures);
        self.series.extend(other.series);
    }
}

/// The figures that have a value, from rows of key, value and meaning.
fn figures<const N: usize>(
    unit: Unit,
    rows: [(&'static str, Option<f64>, &'static str); N],
) -> impl Iterator<Item = Figure> {
    rows.into_iter()
        .filter_map(move |(key, value, meaning)| Some(Figure { key, value: value?, unit, meaning }))
}

pub fn share(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}
