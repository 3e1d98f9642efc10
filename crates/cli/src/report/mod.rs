//! `report.html`: one self-contained page, of bounded size for any run.

pub mod corrections;
mod digest;
mod errors;
mod figures;
pub mod inertial;
mod longest;
mod objects;
mod page;
mod picture;
mod plot;
pub mod poster;
mod scene;
mod thinned;
mod view;

use std::path::Path;

use dynvis_estimator::PointStatus;
use dynvis_io::{Written, names};
use dynvis_session::parts::{Health, Stepper};

pub use digest::Digest;
use page::section;

use crate::console::{self, count};
use crate::score::Scores;

/// The page. `warnings` are those that the program prints too.
pub fn html(
    digest: &mut Digest,
    source: &Path,
    stepper: &Stepper,
    written: &Written,
    warnings: &[String],
) -> String {
    let unit = if digest.metric_since.is_some() { "m" } else { "units" };
    let (first, last) = digest.times.unwrap_or_default();
    let summary = format!(
        "{}: {} and {} over {:.1} s, from {first} s.{}",
        source.display(),
        count(written.frames, "frame"),
        count(written.observations, "observation"),
        last.seconds_since(first),
        match digest.metric_since {
            None => " Nothing gave the scale, so lengths are in an unknown unit.".into(),
            Some(seconds) if digest.was_up_to_scale => format!(
                " The scale was found after {seconds:.1} s. Earlier lengths are in another unit, and \
                 are not drawn."
            ),
            Some(_) => String::new(),
        }
    );
    let warnings = [warnings, &advice(digest, stepper.health(), written)].concat();
    let samples = digest.samples.values();
    let overview = [figures::from_above(digest, unit, &[], usize::MAX), figures::statuses(samples)]
        .map(|plot| plot.html())
        .concat()
        + &digest.picture.html;
    let [linear, angular] = figures::velocities(samples, unit);
    let motion = [linear, angular, figures::excitation(samples)].map(|plot| plot.html()).concat();
    let sensors = inertial::sections(samples, unit);
    let depths: String = digest
        .longest
        .finish()
        .iter()
        .map(|(id, history)| figures::depth(*id, history.values(), unit).html())
        .collect();
    let sections = [
        section(
            "Overview",
            "Where the camera went, and how many depths could be trusted at each frame.",
            "",
            &(view::html(digest, unit) + &overview),
        ),
        digest.objects.html(),
        section("The longest tracks", "Each depth as it was known at its frame.", "small", &depths),
        section(
            "Motion",
            "In the camera's frame; pale lines are the measurements. Depth is learnt only while there is parallax.",
            "small",
            &motion,
        ),
        sensors,
    ];
    page::page(
        &format!("dynvis: {}", stepper.estimator().description().name()),
        &summary,
        &warnings,
        &sections.concat(),
    )
}

/// What the results themselves give cause to check.
fn advice(digest: &Digest, health: &Health, written: &Written) -> Vec<String> {
    let share = |wanted| {
        let rows = written
            .statuses
            .iter()
            .find(|(status, _)| *status == wanted)
            .map_or(0, |found| found.1);
        rows as f64 / written.observations.max(1) as f64
    };
    let outliers = share(PointStatus::Outlier);
    let mut advice = Vec::new();
    let has_none = !written.statuses.is_empty() && share(PointStatus::Converged) == 0.0;
    if has_none && !health.lacks_its_scale() {
        advice.push("no depth converged. Depth needs the camera to travel, and not only towards the points or on the spot".into());
    }
    if outliers > 0.15 {
        advice.push(format!("{:.0} % of the sightings were outliers. Check the calibration and the clocks, and whether much of the scene moves", 100.0 * outliers));
    }
    if digest.lost_frames > 0 {
        advice.push(format!(
            "the motion was lost in {}. The path and its scale are guessed across those",
            count(digest.lost_frames, "frame")
        ));
    }
    advice
}

/// Adds the scores to the report in `results`, if there is one. The scores stand without it.
pub fn add_errors(results: &Path, scores: &Scores) {
    let Ok(before) = std::fs::read_to_string(results.join(names::REPORT)) else { return };
    if let Some(after) = page::with_errors(&before, &errors::html(scores)) {
        dynvis_io::replace_file(results, names::REPORT, &after).unwrap_or_else(console::warn);
    }
}
