//! Depth errors, and the honesty of intervals and statuses.

use std::path::Path;

use dynvis_estimator::{DepthInterval, PointStatus, TrackId};
use dynvis_io::{Error, TrackReader, TrueDepths, microsecond, read_points};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Figure, MISSING, MetricFrames, Quantiles, Scores, Series, Unit, figures, share};

/// A track is scored from this sighting on.
const MIN_SIGHTINGS: u8 = 5;
/// The one figure that does not depend on the unit of length.
pub const CONVERGED_SHARE: &str = "converged_share";
/// Each figure's key, and its key and meaning when it is of the `metric` frames alone.
const OF_METRIC_FRAMES: [(&str, &str, &str); 5] = [
    ("depth_median", "metric_depth_median", "median depth error in metric frames"),
    ("depth_within_10", "metric_depth_within_10", "depths in them within 10 % of the truth"),
    (CONVERGED_SHARE, "metric_converged_share", "depths in them marked converged"),
    ("interval_coverage", "metric_interval_coverage", "95 % intervals in them that hold the truth"),
    (
        "interval_half_width",
        "metric_interval_half_width",
        "their median half-width, over the depth",
    ),
];

/// The key of the same figure for the `metric` frames alone, if it has one.
pub fn metric_key(key: &str) -> Option<&'static str> {
    OF_METRIC_FRAMES.iter().find(|names| names.0 == key).map(|names| names.1)
}

/// An observation's microsecond and track.
type Key = (i64, TrackId);

/// How often each track has been seen.
#[derive(Default)]
pub struct Sightings(FxHashMap<TrackId, u8>);

impl Sightings {
    /// Counts a sighting, and says whether it is one to score.
    pub fn count(&mut self, id: TrackId) -> bool {
        let count = self.0.entry(id).or_default();
        *count = count.saturating_add(1);
        *count >= MIN_SIGHTINGS
    }
}

/// Sums up the scored observations, one at a time.
pub struct DepthTally {
    errors: Quantiles,
    half_widths: Quantiles,
    counts: Counts,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    total: usize,
    close: usize,
    converged: usize,
    wrong: usize,
    intervals: usize,
    covered: usize,
}

impl DepthTally {
    pub fn new(quantiles: fn() -> Quantiles) -> Self {
        Self { errors: quantiles(), half_widths: quantiles(), counts: Counts::default() }
    }

    /// Adds an estimate, and gives its relative error.
    pub fn add(
        &mut self,
        truth: f64,
        depth: Option<f64>,
        interval: Option<DepthInterval>,
        status: PointStatus,
    ) -> f64 {
        let error = depth.map_or(MISSING, |depth| (depth / truth - 1.0).abs());
        let (counts, is_converged) = (&mut self.counts, status == PointStatus::Converged);
        self.errors.push(error);
        counts.total += 1;
        counts.close += usize::from(error < 0.1);
        counts.converged += usize::from(is_converged);
        counts.wrong += usize::from(is_converged && error > 0.25);
        if let Some(interval) = interval {
            counts.intervals += 1;
            counts.covered += usize::from(interval.contains(truth));
            let width =
                if interval.far.is_finite() { interval.far - interval.near } else { f64::INFINITY };
            self.half_widths.push(width / (2.0 * truth));
        }
        error
    }

    pub fn add_missing(&mut self) {
        self.errors.push(MISSING);
        self.counts.total += 1;
    }

    pub fn figures(&mut self) -> Vec<Figure> {
        let Counts { total, close, converged, wrong, intervals, covered } = self.counts;
        let rows = [
            ("depth_median", self.errors.at(0.5), "median depth error"),
            ("depth_within_10", share(close, total), "depths within 10 % of the truth"),
            (CONVERGED_SHARE, share(converged, total), "depths marked converged"),
            ("converged_but_25_off", share(wrong, converged), "converged depths over 25 % off"),
            ("interval_coverage", share(covered, intervals), "95 % intervals that hold the truth"),
            ("interval_half_width", self.half_widths.at(0.5), "median half-width, over the depth"),
        ];
        figures(Unit::Share, rows).collect()
    }

    /// The figures of a tally that got the `metric` frames alone.
    pub fn metric_figures(&mut self) -> Vec<Figure> {
        let renamed = |figure: Figure| {
            let &(_, key, meaning) = OF_METRIC_FRAMES.iter().find(|names| names.0 == figure.key)?;
            Some(Figure { key, meaning, ..figure })
        };
        self.figures().into_iter().filter_map(renamed).collect()
    }
}

pub fn depth(
    tracks: &Path,
    points: &Path,
    recording: &Path,
    metric: MetricFrames,
) -> Result<Scores, Error> {
    let (mut cases, mut unmatched) =
        scored_observations(tracks, &TrueDepths::in_folder(recording)?)?;
    let (observations, mut foreign) = (unmatched.len(), 0);
    let [mut tally, mut of_metric] = [(); 2].map(|()| DepthTally::new(Quantiles::exact));
    let is_metric = |time: i64| metric.is_some_and(|frames| frames.contains(&time));
    let (mut first, mut over_time) = (None, Vec::new());
    read_points(points, |row| {
        let seconds = row.time.seconds_since(*first.get_or_insert(row.time));
        foreign += u64::from(!unmatched.remove(&(microsecond(row.time), row.id)));
        let Some(truth) = cases.remove(&(microsecond(row.time), row.id)) else { return };
        let error = tally.add(truth, row.depth, row.interval, row.status);
        if is_metric(microsecond(row.time)) {
            of_metric.add(truth, row.depth, row.interval, row.status);
        }
        over_time.push((seconds, 100.0 * error));
    })?;
    if over_time.is_empty() && !cases.is_empty() {
        let points = points.display();
        crate::console::warn(format!(
            "{points}: no row has a true depth; is it from this recording?"
        ));
    } else if foreign > 0 || !unmatched.is_empty() {
        crate::console::warn(format!(
            "{}: lacks {} of the {observations} observations in {}, and has {foreign} others; \
             is it from this recording?",
            points.display(),
            unmatched.len(),
            tracks.display()
        ));
    }
    cases.iter().for_each(|_| tally.add_missing());
    cases.keys().filter(|key| is_metric(key.0)).for_each(|_| of_metric.add_missing());
    let series = vec![Series { title: "Depth error", unit: "%", errors: over_time }];
    Ok(Scores { figures: [tally.figures(), of_metric.metric_figures()].concat(), series })
}

/// The true depth of each observation that is scored, and all the observations.
fn scored_observations(
    tracks: &Path,
    truth: &TrueDepths,
) -> Result<(FxHashMap<Key, f64>, FxHashSet<Key>), Error> {
    let (mut cases, mut all) = (FxHashMap::default(), FxHashSet::default());
    let mut sightings = Sightings::default();
    let mut reader = TrackReader::open(tracks)?;
    while let Some((time, frame)) = reader.next_frame()? {
        for seen in frame {
            let key = (microsecond(time), seen.id);
            all.insert(key);
            if sightings.count(seen.id) {
                cases.extend(truth.get(time, seen.id).map(|depth| (key, depth)));
            }
        }
    }
    Ok((cases, all))
}
