//! Nyberg, Dahl, Holst and Heyden: points that share their process noise should share a filter.

mod linear;

use super::{Paper, Report};
use crate::Outcome;

pub(super) const PAPER: Paper = Paper {
    name: "nyberg",
    citation: "Nyberg, Dahl, Holst and Heyden, Using a Connected Filter for Structure Estimation \
               in Perspective Systems",
    run,
};

fn run(report: &mut Report) -> Outcome<()> {
    linear::run(report)
}
