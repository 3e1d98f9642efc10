//! What is timed: every estimator, with default settings but for the axes that the scene calls for.

use dynvis_estimator::{Axis, Estimator, SettingsError};
use dynvis_filters::essential::{
    CorrelatedFilter, EmbeddingFilter, EssentialFilter, HeadingFilter, IteratedFilter,
    SelfCalibrationFilter, WeakPerspectiveFilter,
};
use dynvis_filters::{Connected, Independent};
use dynvis_geometry::Camera;
use dynvis_observers::adaptive::{Adaptive, AdaptiveMotion};
use dynvis_observers::reduced_order::{self, ReducedOrder};
use dynvis_observers::unknown_input::{self, UnknownInput};

use crate::Outcome;

type Built = Result<Box<dyn Estimator>, SettingsError>;

pub struct Case {
    pub name: &'static str,
    /// Whether the frames hold the measured twist.
    pub has_twist: bool,
    pub build: fn(&Camera) -> Built,
}

pub const CASES: &[Case] = &[
    with_twist("connected", |camera| boxed(Connected::new, camera)),
    alone("connected-alone", |camera| boxed(Connected::new, camera)),
    with_twist("independent", |camera| boxed(Independent::new, camera)),
    with_twist("reduced-order", |_| {
        let mut settings = reduced_order::Settings::default();
        settings.axis = Axis::X;
        Ok(Box::new(ReducedOrder::new(&settings)?))
    }),
    with_twist("adaptive", |camera| boxed(Adaptive::new, camera)),
    with_twist("adaptive-angular", |camera| boxed(AdaptiveMotion::angular, camera)),
    with_twist("adaptive-linear", |camera| boxed(AdaptiveMotion::linear, camera)),
    alone("adaptive-full", |camera| boxed(AdaptiveMotion::full, camera)),
    with_twist("unknown-input", |camera| {
        // A line along the camera's own path, the default, would hide every depth.
        let mut settings = unknown_input::Settings::default();
        settings.direction = Some(vec![0.0, 1.0, 0.0]);
        Ok(Box::new(UnknownInput::new(camera, &settings)?))
    }),
    alone("self-calibration", |camera| {
        let (motion, calibration) = Default::default();
        Ok(Box::new(SelfCalibrationFilter::new(camera, &motion, &calibration)?))
    }),
    alone("weak-perspective", |camera| boxed(WeakPerspectiveFilter::new, camera)),
    alone("heading", |camera| boxed(HeadingFilter::new, camera)),
    alone("essential", |camera| boxed(EssentialFilter::new, camera)),
    alone("essential-embedding", |camera| boxed(EmbeddingFilter::new, camera)),
    alone("essential-iterated", |camera| boxed(IteratedFilter::new, camera)),
    alone("essential-correlated", |camera| boxed(CorrelatedFilter::new, camera)),
];

pub fn named(name: &str) -> Outcome<&'static Case> {
    Ok(CASES.iter().find(|case| case.name == name).ok_or(format!("no estimator `{name}`"))?)
}

const fn with_twist(name: &'static str, build: fn(&Camera) -> Built) -> Case {
    Case { name, has_twist: true, build }
}

const fn alone(name: &'static str, build: fn(&Camera) -> Built) -> Case {
    Case { name, has_twist: false, build }
}

fn boxed<S: Default, E: Estimator + 'static>(
    new: fn(&Camera, &S) -> Result<E, SettingsError>,
    camera: &Camera,
) -> Built {
    Ok(Box::new(new(camera, &S::default())?))
}
