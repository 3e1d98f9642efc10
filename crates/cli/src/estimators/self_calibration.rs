//! The essential filter that corrects the intrinsics. It takes that filter's settings too.

use dynvis_filters::essential::{CalibrationSettings, SelfCalibrationFilter, Settings};
use dynvis_geometry::Camera;
use dynvis_io::Config;

use super::entry::Built;
use super::{Custom, Entry, Running, Table};

const REMEDY: &str = "\n  note     the motion has not shown what is unobservable. The camera must turn about more\n           than one axis while it travels, past a scene with depth";

pub const ENTRY: Entry = Entry::new(SelfCalibrationFilter::DESCRIPTION, &Custom(build));

impl Table for CalibrationSettings {
    const NAME: &str = "self-calibration";
}

fn build(camera: &Camera, calibration: &CalibrationSettings, config: &Config) -> Built {
    calibration.check().map_err(|error| config.locate(CalibrationSettings::NAME, &error))?;
    let filter = SelfCalibrationFilter::new(camera, &Settings::read(config)?, calibration);
    Ok(Box::new(filter.map_err(|error| config.locate(Settings::NAME, &error))?))
}

impl Running for SelfCalibrationFilter {
    fn findings(&self) -> Option<String> {
        let calibration = self.calibration();
        let lines = calibration.to_string().replace('\n', "\n  ");
        let remedy = if calibration.is_observable() { "" } else { REMEDY };
        Some(format!("Intrinsics at the last frame\n  {lines}{remedy}"))
    }
}
