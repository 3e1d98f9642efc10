//! A comparison as a table, or as JSON.

use std::path::Path;

use dynvis_estimator::{Description, Output};
use serde_json::{Value, json};

use super::Comparison;
use super::trial::{Absence, Measured};
use crate::console::count;
use crate::eval;
use crate::score::{CONVERGED_SHARE, Unit, metric_key};

const WIDTH: usize = 120;
const NONE: &str = "-";
const NO_SCALE: &str = "scale?";

type Heading = [&'static str; 3];

const LEADING: [Heading; 4] = [
    ["", "", "estimator"],
    ["step", "median", "µs"],
    ["step", "99th", "µs"],
    ["con-", "verged", "%"],
];
const DEPTH: [(&str, Heading); 5] = [
    ("depth_median", ["depth", "error", "%"]),
    ("depth_within_10", ["within", "10 %", "%"]),
    ("converged_but_25_off", ["conv.,", "25% off", "%"]),
    ("interval_coverage", ["95 %", "covers", "%"]),
    ("interval_half_width", ["half-", "width", "%"]),
];
const MOTION: [(&str, Heading); 5] = [
    ("rotation_median", ["turn", "error", "deg"]),
    ("heading_median", ["heading", "error", "deg"]),
    ("path_error", ["path", "error", "%"]),
    ("metric_share", ["metric", "frames", "%"]),
    ("path_metres", ["rigid", "error", "m"]),
];

pub fn text(comparison: &Comparison, out: Option<&Path>) -> String {
    let Comparison { frames, observations, rows } = comparison;
    let ran: Vec<_> =
        rows.iter().filter_map(|(about, row)| Some((about, row.as_ref().ok()?))).collect();
    let body: Vec<_> = ran.iter().map(|(about, measured)| cells(about, measured)).collect();
    let mut notes = Vec::new();
    if body.iter().flatten().any(|cell| cell == NO_SCALE) {
        notes.push(format!(
            "{NO_SCALE}  Its lengths are in an unknown unit, so its depths are not scored."
        ));
    }
    if ran.iter().any(|(about, measured)| is_reckoned(about, measured)) {
        notes
            .push("*  It gives no motion: those errors are the input's own, dead-reckoned.".into());
    }
    if ran.iter().all(|(_, measured)| measured.figures.is_empty()) {
        notes.push(
            "Nothing is scored: that takes truth/depth.csv or truth/poses.txt in RECORDING.".into(),
        );
    }
    notes.extend(
        out.map(|out| format!("Each one's results are in {}.", out.join("NAME").display())),
    );
    let summary = format!(
        "Compared {} on {}, {}",
        count(ran.len() as u64, "estimator"),
        count(*frames, "frame"),
        count(*observations, "observation")
    );
    let absent = rows.iter().filter_map(|(about, row)| Some((about, row.as_ref().err()?)));
    let parts = [summary, table(&body), notes.join("\n"), absences(absent)];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n\n")
}

/// Whether its motion is scored, but is not its own.
fn is_reckoned(about: &Description, measured: &Measured) -> bool {
    let is_scored = |(key, _): &(&str, _)| measured.figures.iter().any(|f| f.key == *key);
    !about.gives().contains(&Output::Motion) && MOTION.iter().any(is_scored)
}

fn cells(about: &Description, measured: &Measured) -> Vec<String> {
    let figure = |key: &str| {
        let find = |key| measured.figures.iter().find(|figure| figure.key == key);
        let figure = metric_key(key).and_then(find).or(find(key))?;
        Some(match figure.unit {
            Unit::Share => number(100.0 * figure.value, 2),
            Unit::Degrees | Unit::Metres => number(figure.value, 3),
        })
    };
    let name = format!("{}{}", about.name(), if is_reckoned(about, measured) { " *" } else { "" });
    let [median, tail] = measured.step.map(|seconds| Some(number(1e6 * seconds?, 1)));
    let scored = figure(CONVERGED_SHARE);
    let no_scale = (scored.is_some() && !measured.is_metric).then(|| NO_SCALE.to_owned());
    let converged = scored.or(measured.converged.map(|share| number(100.0 * share, 2)));
    let mut depth = DEPTH.map(|(key, _)| figure(key));
    depth[0] = depth[0].take().or(no_scale);
    let cells = [Some(name), median, tail, converged].into_iter().chain(depth);
    cells
        .chain(MOTION.map(|(key, _)| figure(key)))
        .map(|cell| cell.unwrap_or(NONE.into()))
        .collect()
}

/// At most seven characters.
fn number(value: f64, decimals: usize) -> String {
    let mut forms = [decimals, 0].into_iter().map(|decimals| format!("{value:.decimals$}"));
    forms.find(|text| text.len() <= 7).unwrap_or_else(|| format!("{value:.1e}"))
}

/// Lines the cells up under their headings, without the columns that are empty.
fn table(body: &[Vec<String>]) -> String {
    let headings = LEADING.into_iter().chain(DEPTH.into_iter().chain(MOTION).map(|(_, h)| h));
    let mut lines = vec![String::new(); 3 + body.len()];
    for (index, heading) in headings.enumerate() {
        let cells = || body.iter().map(|row| row[index].as_str());
        if cells().all(|cell| cell == NONE) {
            continue;
        }
        let column = || heading.into_iter().chain(cells());
        let width = column().map(|cell| cell.chars().count()).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(column()) {
            *line +=
                &if index == 0 { format!("{cell:width$}") } else { format!("  {cell:>width$}") };
        }
    }
    lines.join("\n")
}

/// The estimators that gave no figures, grouped by the reason.
pub fn absences<'a>(absent: impl Iterator<Item = (&'a Description, &'a Absence)>) -> String {
    let mut groups: Vec<(&Absence, Vec<&str>)> = Vec::new();
    for (about, absence) in absent {
        match groups.iter_mut().find(|(known, _)| *known == absence) {
            Some((_, names)) => names.push(about.name()),
            None => groups.push((absence, vec![about.name()])),
        }
    }
    let line = |(absence, names): &(&Absence, Vec<&str>)| {
        wrap(&format!("{}: {} ({absence})", status(absence), names.join(", ")))
    };
    groups.iter().map(line).collect::<Vec<_>>().join("\n")
}

fn status(absence: &Absence) -> &'static str {
    match absence {
        Absence::RuledOut(_) => "ruled-out",
        Absence::Failed(_) => "failed",
    }
}

fn wrap(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => {
                *line += &format!(" {word}");
            }
            Some(_) => lines.push(format!("  {word}")),
            None => lines.push(word.into()),
        }
    }
    lines.join("\n")
}

pub fn json(comparison: &Comparison) -> String {
    let row = |(about, row): &(Description, Result<Measured, Absence>)| match row {
        Ok(Measured { step: [median, tail], converged, is_metric, figures }) => json!({
            "name": about.name(),
            "status": "ran",
            "step_median": median,
            "step_p99": tail,
            "converged": converged,
            "metric": is_metric,
            "own_motion": about.gives().contains(&Output::Motion),
            "accuracy": eval::json(figures),
        }),
        Err(absence) => {
            json!({ "name": about.name(), "status": status(absence), "reason": absence.to_string() })
        }
    };
    let object = json!({
        "frames": comparison.frames,
        "observations": comparison.observations,
        "estimators": comparison.rows.iter().map(row).collect::<Value>(),
    });
    format!("{object:#}")
}
