//! What is timed: every estimator on the least that it needs, and `connected` with a twist too.

use dynvis_estimator::Needs;
use xtask::{Build, ESTIMATORS};

use crate::Outcome;

#[derive(Clone, Copy)]
pub struct Case {
    pub name: &'static str,
    /// Whether the frames hold the measured twist.
    pub has_twist: bool,
    pub build: Build,
}

pub fn all() -> impl Iterator<Item = Case> {
    ESTIMATORS.iter().flat_map(|&(about, build)| {
        let case = Case { name: about.name(), has_twist: about.needs() != Needs::Nothing, build };
        match case.name {
            "connected" => {
                vec![Case { has_twist: true, ..case }, Case { name: "connected-alone", ..case }]
            }
            _ => vec![case],
        }
    })
}

pub fn named(name: &str) -> Outcome<Case> {
    Ok(all().find(|case| case.name == name).ok_or(format!("no estimator `{name}`"))?)
}
