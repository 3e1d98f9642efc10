//! Depth errors, and the honesty of intervals and statuses.

use std::path::Path;

use dynvis_estimator::{PointStatus, TrackId};
use dynvis_io::{Error, TrackReader, read_depths, read_points};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{MISSING, Scores, Series, Unit, figures, quantile, share, tick};

/// A track is scored from this sighting on.
const MIN_SIGHTINGS: u64 = 5;

/// An observation's microsecond and track.
type Key = (i64, TrackId);

pub fn depth(tracks: &Path, points: &Path, truth: &Path) -> Result<Scores, Error> {
    let (mut cases, mut unmatched) = scored_observations(tracks, truth)?;
    let (observations, mut foreign) = (unmatched.len(), 0);
    let total = cases.len();
    let (mut errors, mut converged, mut half_widths) = (Vec::new(), Vec::new(), Vec::new());
    let (mut covered, mut first, mut over_time) = (0, None, Vec::new());
    read_points(points, |row| {
        let seconds = row.time.seconds_since(*first.get_or_insert(row.time));
        foreign += u64::from(!unmatched.remove(&(tick(row.time), row.id)));
        let Some(truth) = cases.remove(&(tick(row.time), row.id)) else { return };
        let error = row.depth.map_or(MISSING, |depth| (depth / truth - 1.0).abs());
        errors.push(error);
        over_time.push((seconds, 100.0 * error));
        if row.status == PointStatus::Converged {
            converged.push(error);
        }
        if let Some(interval) = row.interval {
            covered += usize::from(interval.contains(truth));
            let width =
                if interval.far.is_finite() { interval.far - interval.near } else { f64::INFINITY };
            half_widths.push(width / (2.0 * truth));
        }
    })?;
    if errors.is_empty() && total > 0 {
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
    errors.resize(total, MISSING);

    let close = errors.iter().filter(|&&error| error < 0.1).count();
    let wrong = converged.iter().filter(|&&error| error > 0.25).count();
    let rows = [
        ("depth_median", quantile(&mut errors, 0.5), "median depth error"),
        ("depth_within_10", share(close, total), "depths within 10 % of the truth"),
        ("converged_share", share(converged.len(), total), "depths marked converged"),
        ("converged_but_25_off", share(wrong, converged.len()), "converged depths over 25 % off"),
        (
            "interval_coverage",
            share(covered, half_widths.len()),
            "95 % intervals that hold the truth",
        ),
        (
            "interval_half_width",
            quantile(&mut half_widths, 0.5),
            "median half-width, over the depth",
        ),
    ];
    let series = vec![Series { title: "Depth error", unit: "%", errors: over_time }];
    Ok(Scores { figures: figures(Unit::Share, rows).collect(), series })
}

/// The true depth of each observation that is scored, and all the observations.
fn scored_observations(
    tracks: &Path,
    truth: &Path,
) -> Result<(FxHashMap<Key, f64>, FxHashSet<Key>), Error> {
    let mut known = FxHashMap::default();
    read_depths(truth, |time, id, depth| {
        known.insert((tick(time), id), depth);
    })?;
    let (mut cases, mut all) = (FxHashMap::default(), FxHashSet::default());
    let mut sightings = FxHashMap::<TrackId, u64>::default();
    let mut reader = TrackReader::open(tracks)?;
    while let Some((time, frame)) = reader.next_frame()? {
        for seen in frame {
            all.insert((tick(time), seen.id));
            let count = sightings.entry(seen.id).or_default();
            *count += 1;
            if *count >= MIN_SIGHTINGS {
                cases.extend(known.remove_entry(&(tick(time), seen.id)));
            }
        }
    }
    Ok((cases, all))
}
