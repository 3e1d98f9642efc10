//! Every estimator of the workspace, for the tests and the benchmark that take them all.

use dynvis_dynamics::{Scenario, SimulatedFrame};
use dynvis_estimator::{Axis, Description, Estimator, Frame, ImuSample, SettingsError, Time};
use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, HeadingFilter, IteratedFilter,
    SelfCalibrationFilter, WeakPerspectiveFilter,
};
use dynvis_filters::{Connected, Independent};
use dynvis_geometry::Camera;
use dynvis_observers::adaptive::{Adaptive, AdaptiveMotion};
use dynvis_observers::reduced_order::{self, ReducedOrder};
use dynvis_observers::unknown_input::{self, UnknownInput};

/// Makes an estimator for a camera.
pub type Build = fn(&Camera) -> Result<Box<dyn Estimator>, SettingsError>;

/// Each with default settings, but for the axes that a camera moving to the right calls for.
pub const ESTIMATORS: &[(Description, Build)] = &[
    (Connected::DESCRIPTION, |camera| boxed(Connected::new, camera)),
    (Independent::DESCRIPTION, |camera| boxed(Independent::new, camera)),
    (ReducedOrder::DESCRIPTION, |camera| {
        let mut settings = reduced_order::Settings::default();
        settings.axis = Axis::X;
        Ok(Box::new(ReducedOrder::new(camera, &settings)?))
    }),
    (Adaptive::DESCRIPTION, |camera| boxed(Adaptive::new, camera)),
    (AdaptiveMotion::ANGULAR, |camera| boxed(AdaptiveMotion::angular, camera)),
    (AdaptiveMotion::LINEAR, |camera| boxed(AdaptiveMotion::linear, camera)),
    (AdaptiveMotion::FULL, |camera| boxed(AdaptiveMotion::full, camera)),
    (UnknownInput::DESCRIPTION, |camera| {
        // A line along the camera's own path, the default, would hide every depth.
        let mut settings = unknown_input::Settings::default();
        settings.direction = Some([0.0, 1.0, 0.0]);
        Ok(Box::new(UnknownInput::new(camera, &settings)?))
    }),
    (SelfCalibrationFilter::DESCRIPTION, |camera| {
        let (motion, calibration) = Default::default();
        Ok(Box::new(SelfCalibrationFilter::new(camera, &motion, &calibration)?))
    }),
    (WeakPerspectiveFilter::DESCRIPTION, |camera| boxed(WeakPerspectiveFilter::new, camera)),
    (HeadingFilter::DESCRIPTION, |camera| boxed(HeadingFilter::new, camera)),
    (EssentialFilter::DESCRIPTION, |camera| boxed(EssentialFilter::new, camera)),
    (EmbeddingFilter::DESCRIPTION, |camera| boxed(EmbeddingFilter::new, camera)),
    (IteratedFilter::DESCRIPTION, |camera| boxed(IteratedFilter::new, camera)),
    (CorrelatedFilter::DESCRIPTION, |camera| boxed(CorrelatedFilter::new, camera)),
];

/// The estimator of this name.
pub fn named(name: &str) -> Option<Build> {
    ESTIMATORS.iter().find(|(about, _)| about.name() == name).map(|&(_, build)| build)
}

/// Gives `frame` the samples of a simulated one and the nominal mounting, if `scenario` has an IMU.
pub fn add_imu(frame: &mut Frame, scenario: &Scenario, simulated: &SimulatedFrame) {
    let Some(imu) = &scenario.imu else { return };
    frame.set_imu_from_camera(imu.imu_from_camera());
    for sample in &simulated.imu {
        let time = Time::from_nanos(sample.time_ns);
        frame.push_imu(ImuSample::new(time, sample.angular, sample.force));
    }
}

fn boxed<S: Default, E: Estimator + 'static>(
    new: fn(&Camera, &S) -> Result<E, SettingsError>,
    camera: &Camera,
) -> Result<Box<dyn Estimator>, SettingsError> {
    Ok(Box::new(new(camera, &S::default())?))
}
