//! `cargo xtask reproduce`: the papers' examples, run through the crates' public API.
//!
//! A paper is one module and one line of [`PAPERS`]. Its `run` adds [`Check`]s and [`Figure`]s to a
//! [`Report`]; `monte_carlo` has seeded parallel runs and the bootstrap. NaN fails every check, and
//! an example that stops with an error fails without stopping the other papers.
//!
//! | Kind of row | Bound |
//! |---|---|
//! | A deterministic run | Three digits of a closed form or of a separate implementation |
//! | An error that should vanish | The solver's own error, from its step or tolerance |
//! | A Monte Carlo figure | The central 99 % of its bootstrap, or four standard errors |
//! | A gain that a paper claims | The size that the paper gives it. "No worse than without" would pass a method that does nothing |
//!
//! After adding a paper, break its method on purpose, by a sign or a dropped term, and see that a
//! check fails. CI runs every paper, so keep each to about ten seconds of processor time.

mod axis;
mod check;
mod figure;
mod monte_carlo;
mod page;
mod report;

mod dahl;
mod dani;
mod nyberg;
mod soatto;
mod soatto_variations;
mod unknown_input;

use std::{
    fs,
    path::{Path, PathBuf},
    time::Instant,
};

use crate::Outcome;
use check::Check;
use figure::{Figure, Panel};
use report::Report;

/// One paper's examples.
struct Paper {
    /// On the command line, and at the start of its figures' file names.
    name: &'static str,
    /// Authors and title.
    citation: &'static str,
    run: fn(&mut Report) -> Outcome<()>,
}

#[rustfmt::skip]
const PAPERS: &[Paper] = &[
    dahl::PAPER,
    dani::PAPER,
    nyberg::PAPER,
    soatto_variations::PAPER,
    soatto::PAPER,
    unknown_input::PAPER,
];

#[derive(clap::Args)]
pub struct Args {
    /// The papers to reproduce [default: all]
    #[arg(value_name = "NAME")]
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(PAPERS.iter().map(|p| p.name)))]
    names: Vec<String>,
    /// Where to write the figures and the page [default: target/reproduce]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: &Args) -> Outcome<()> {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().ok_or("no workspace")?;
    let folder = args.out.clone().unwrap_or_else(|| workspace.join("target/reproduce"));
    let wanted =
        |paper: &&Paper| args.names.is_empty() || args.names.iter().any(|n| n == paper.name);
    reproduce(PAPERS.iter().filter(wanted), &folder)
}

fn reproduce<'a>(papers: impl Iterator<Item = &'a Paper>, folder: &Path) -> Outcome<()> {
    fs::create_dir_all(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    let write = |name: &str, text: &str| {
        let path = folder.join(name);
        fs::write(&path, text).map_err(|error| format!("{}: {error}", path.display()))
    };
    let mut reports = Vec::new();
    for paper in papers {
        let start = Instant::now();
        let mut report = Report::new(paper.name, paper.citation);
        // One paper's error must not hide the others' results.
        if let Err(error) = (paper.run)(&mut report) {
            report.check(Check::holds("The examples run to their end", "no error", error, false));
        }
        println!("{report}{} in {:.1} s\n", report.tally(), start.elapsed().as_secs_f64());
        for drawing in report.sections.iter().flat_map(|section| &section.drawings) {
            write(&drawing.file, &drawing.svg)?;
        }
        reports.push(report);
    }
    write("index.html", &page::html(&reports))?;
    let tally = report::Tally::of(&reports);
    println!("In all: {tally}. Figures: {}", folder.join("index.html").display());
    match tally.failed {
        0 => Ok(()),
        failed => Err(format!("{failed} of {} checks failed", failed + tally.passed).into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page_of(run: fn(&mut Report) -> Outcome<()>) -> (Outcome<()>, String) {
        let folder = tempfile::tempdir().unwrap();
        let paper = Paper { name: "trial", citation: "A <b> & C", run };
        let outcome = reproduce([&paper].into_iter(), folder.path());
        (outcome, fs::read_to_string(folder.path().join("index.html")).unwrap())
    }

    #[test]
    fn a_failed_check_or_an_error_fails_the_run_and_reaches_the_page() {
        let (outcome, page) = page_of(|report| {
            report.check(Check::at_most("small", 1.0, 2.0));
            report.check(Check::unchecked("not counted", "", 2.0, "no claim"));
            Err("diverged".into())
        });
        assert_eq!(outcome.unwrap_err().to_string(), "2 of 2 checks failed");
        assert!(page.contains("diverged"));
    }

    #[test]
    fn text_stays_text() {
        let (outcome, page) = page_of(|report| {
            report.section("<b>");
            report.note("<b>");
            report.check(Check::holds("<b>", "<b>", "<b>", true));
            let panel = Panel::new("<b>", "<b>").title("<b>").line("<b>", [(0.0, 1.0), (1.0, 2.0)]);
            report.figure(Figure::new("plot", "<b>").panel(panel))
        });
        assert!(outcome.is_ok());
        assert!(page.contains("A &lt;b&gt; &amp; C") && !page.contains("<b>"));
    }
}
