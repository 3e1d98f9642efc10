//! What one paper's examples found, and its printed table.

use std::fmt::{self, Display, Formatter};

use super::check::Verdict;
use super::{Check, Figure};
use crate::Outcome;

pub(super) const HEADINGS: [&str; 5] = ["Claim", "Reference", "Ours", "Tolerance", "Result"];

/// One paper's checks and figures.
pub struct Report {
    pub(super) name: &'static str,
    pub(super) citation: &'static str,
    pub(super) sections: Vec<Section>,
}

#[derive(Default)]
pub(super) struct Section {
    pub(super) title: String,
    pub(super) notes: Vec<String>,
    pub(super) checks: Vec<Check>,
    pub(super) drawings: Vec<Drawing>,
}

pub(super) struct Drawing {
    pub(super) file: String,
    pub(super) caption: String,
    pub(super) svg: String,
}

impl Report {
    pub(super) fn new(name: &'static str, citation: &'static str) -> Self {
        Self { name, citation, sections: Vec::new() }
    }

    /// Starts a section, which takes all that is added until the next.
    pub fn section(&mut self, title: impl Display) {
        self.sections.push(Section { title: title.to_string(), ..Section::default() });
    }

    /// Adds a paragraph on the set-up, for the page only.
    pub fn note(&mut self, text: impl Display) {
        self.current().notes.push(text.to_string());
    }

    /// Adds a row to the table.
    pub fn check(&mut self, check: Check) {
        self.current().checks.push(check);
    }

    /// Draws a figure, for the page and for a file of its own.
    pub fn figure(&mut self, figure: Figure) -> Outcome<()> {
        let file = format!("{}-{}.svg", self.name, figure.name);
        if self.sections.iter().flat_map(|s| &s.drawings).any(|drawing| drawing.file == file) {
            return Err(format!("{file}: two figures have this name").into());
        }
        let svg = figure.svg().map_err(|error| format!("{file}: {error}"))?;
        self.current().drawings.push(Drawing { file, caption: figure.caption, svg });
        Ok(())
    }

    pub(super) fn tally(&self) -> Tally {
        Tally::of(std::slice::from_ref(self))
    }

    fn current(&mut self) -> &mut Section {
        if self.sections.is_empty() {
            self.section("");
        }
        self.sections.last_mut().expect("there is a section")
    }

    fn checks(&self) -> impl Iterator<Item = &Check> {
        self.sections.iter().flat_map(|section| &section.checks)
    }
}

impl Display for Report {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let widths: [usize; 4] = std::array::from_fn(|column| {
            let lengths = self.checks().map(|check| check.cells[column].chars().count());
            lengths.fold(HEADINGS[column].len(), usize::max)
        });
        let row = |out: &mut Formatter, cells: [&str; 4], verdict: &str| {
            for (cell, width) in cells.iter().zip(widths) {
                write!(out, "  {cell:width$}")?;
            }
            writeln!(out, "  {verdict}")
        };
        writeln!(out, "{}: {}", self.name, self.citation)?;
        row(out, std::array::from_fn(|column| HEADINGS[column]), HEADINGS[4])?;
        for section in self.sections.iter().filter(|section| !section.checks.is_empty()) {
            writeln!(out, "{}", section.title)?;
            for check in &section.checks {
                row(out, check.cells.each_ref().map(String::as_str), check.verdict.name())?;
            }
        }
        Ok(())
    }
}

/// How many rows had each verdict.
pub(super) struct Tally {
    pub(super) passed: usize,
    pub(super) failed: usize,
    not_reproduced: usize,
    reported: usize,
}

impl Tally {
    pub(super) fn of(reports: &[Report]) -> Self {
        let checks = || reports.iter().flat_map(Report::checks);
        let count = |verdict| checks().filter(|check| check.verdict == verdict).count();
        Self {
            passed: count(Verdict::Pass),
            failed: count(Verdict::Fail),
            not_reproduced: count(Verdict::NotReproduced),
            reported: count(Verdict::Reported),
        }
    }
}

impl Display for Tally {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(
            out,
            "{} passed, {} failed, {} not reproduced, {} only reported",
            self.passed, self.failed, self.not_reproduced, self.reported
        )
    }
}
