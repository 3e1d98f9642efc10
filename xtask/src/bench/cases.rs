//! What is timed: every estimator on the least that it needs, and `connected` with a twist and with
//! an IMU too.

use dynvis_estimator::Needs;
use xtask::{Build, ESTIMATORS};

use crate::Outcome;

/// What the frames hold beside their tracks.
#[derive(Clone, Copy, PartialEq)]
pub enum Sensor {
    Nothing,
    Twist,
    Imu,
}

#[derive(Clone, Copy)]
pub struct Case {
    pub name: &'static str,
    pub sensor: Sensor,
    pub build: Build,
}

pub fn all() -> impl Iterator<Item = Case> {
    ESTIMATORS.iter().flat_map(|&(about, build)| {
        let sensor = if about.needs() == Needs::Nothing { Sensor::Nothing } else { Sensor::Twist };
        let case = Case { name: about.name(), sensor, build };
        match case.name {
            "connected" => vec![
                Case { sensor: Sensor::Twist, ..case },
                Case { name: "connected-alone", ..case },
                Case { name: "connected-imu", sensor: Sensor::Imu, ..case },
            ],
            _ => vec![case],
        }
    })
}

pub fn named(name: &str) -> Outcome<Case> {
    Ok(all().find(|case| case.name == name).ok_or(format!("no estimator `{name}`"))?)
}
