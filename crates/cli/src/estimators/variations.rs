//! The variations on the essential filter, which take its settings too.

use dynvis_estimator::{Description, Estimate, Estimator, Frame, StepError, Time};
use dynvis_filters::essential::{
    CalibrationSettings, HeadingFilter, SelfCalibrationFilter, Settings, WeakPerspectiveFilter,
};
use dynvis_geometry::Camera;
use dynvis_io::Config;

use super::{Built, Entry, Table, build};
use crate::console;

const MOTION: &str = Settings::NAME;
const CALIBRATION: &str = "self-calibration";
const REMEDY: &str = "\n  note     the motion has not shown what is unobservable. The camera must turn about more\n           than one axis while it travels, past a scene with depth";

pub const HEADING: Entry =
    Entry::new::<Settings>(HeadingFilter::DESCRIPTION, MOTION, |camera, config| {
        build(HeadingFilter::new, camera, config)
    });

pub const WEAK_PERSPECTIVE: Entry =
    Entry::new::<Settings>(WeakPerspectiveFilter::DESCRIPTION, MOTION, |camera, config| {
        build(WeakPerspectiveFilter::new, camera, config)
    });

pub const SELF_CALIBRATION: Entry =
    Entry::new::<CalibrationSettings>(SelfCalibrationFilter::DESCRIPTION, CALIBRATION, calibrating);

fn calibrating(camera: &Camera, config: &Config) -> Built {
    let calibration: CalibrationSettings = config.table(CALIBRATION)?;
    calibration.check().map_err(|error| config.locate(CALIBRATION, &error))?;
    let filter = SelfCalibrationFilter::new(camera, &Settings::read(config)?, &calibration)
        .map_err(|error| config.locate(MOTION, &error))?;
    Ok(Box::new(Reporting { filter, last: None }))
}

/// Prints the intrinsics when the run is over, with the time of the last frame that they rest on.
struct Reporting {
    filter: SelfCalibrationFilter,
    last: Option<Time>,
}

impl Estimator for Reporting {
    fn description(&self) -> Description {
        self.filter.description()
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let estimate = self.filter.step(frame)?;
        self.last = Some(frame.time());
        Ok(estimate)
    }
}

impl Drop for Reporting {
    fn drop(&mut self) {
        let Some(time) = self.last else { return };
        let calibration = self.filter.calibration();
        let lines = calibration.to_string().replace('\n', "\n  ");
        let remedy = if calibration.is_observable() { "" } else { REMEDY };
        // An output that cannot be written has already failed the run's summary.
        let _ = console::print(format!("Intrinsics at {time} s\n  {lines}{remedy}"));
    }
}
