//! The essential filter that corrects the intrinsics. It takes that filter's settings too.

use dynvis_filters::essential::{
    Calibration, CalibrationSettings, SelfCalibrationFilter, Settings,
};
use dynvis_geometry::Camera;

use super::{Built, Entry, Running, Table, custom, essential, located};

const REMEDY: &str = "\n  note     what is unobservable keeps the camera's value. To show it, the camera must turn\n           about more than one axis while it travels, past a scene with depth";
const SAVED: &str = "saved    give learnt-camera.yaml to the next run with --camera";
const NO_LENS: &str = "saved    nothing, as the lens model cannot be restated for these values";

pub(super) fn entry() -> Entry {
    custom(SelfCalibrationFilter::DESCRIPTION, build)
}

impl Table for CalibrationSettings {
    const NAME: &str = "self-calibration";
}

fn build(camera: &Camera, calibration: &CalibrationSettings, all: &crate::Settings) -> Built {
    calibration.check().map_err(|error| all.locate(CalibrationSettings::NAME, &error))?;
    let filter = SelfCalibrationFilter::new(camera, &Settings::read(all)?, calibration);
    located::<Settings>(filter, all)
}

impl Running for SelfCalibrationFilter {
    fn findings(&self) -> Option<String> {
        let calibration = self.calibration();
        let lines = calibration.to_string().replace('\n', "\n  ");
        let remedy = if calibration.is_observable() { "" } else { REMEDY };
        let saved = match self.learnt_camera() {
            Some(_) => SAVED,
            None if self.calibrated_camera().is_none() => NO_LENS,
            None => "saved    nothing, as no value is observable",
        };
        let motion = essential::sources(self.fallbacks());
        Some(format!("{motion}\nIntrinsics at the last frame\n  {lines}{remedy}\n  {saved}"))
    }

    fn learnt_camera(&self) -> Option<Camera> {
        let Calibration { focal, centre, .. } = self.calibration();
        let has_learnt = focal.iter().chain(&centre).any(|entry| entry.observable);
        self.calibrated_camera().filter(|_| has_learnt)
    }
}
