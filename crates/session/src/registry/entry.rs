//! How one estimator is made from a camera and the settings.

use std::sync::Arc;

use dynvis_estimator::{Description, Estimate, Estimator, Frame, StepError};
use dynvis_geometry::Camera;

use crate::{InvalidSettings, Settings};

/// An estimator in a session.
pub trait Running: Estimator + Send {
    /// What is doubtful in the settings that it was made from.
    fn caveats(&self) -> Vec<String> {
        Vec::new()
    }

    /// What it has found beyond its estimates, to be printed after a run.
    fn findings(&self) -> Option<String> {
        None
    }

    /// What the user must know about whose results these are.
    fn warning(&self) -> Option<String> {
        None
    }

    /// The camera as it has calibrated it, for the next run.
    fn learnt_camera(&self) -> Option<Camera> {
        None
    }
}

pub(crate) type Built = Result<Box<dyn Running>, InvalidSettings>;

/// An estimator with nothing to add to its estimates.
pub(crate) struct Plain<E> {
    pub estimator: E,
    pub caveats: Vec<String>,
}

impl<E> Plain<E> {
    pub fn new(estimator: E) -> Self {
        Self { estimator, caveats: Vec::new() }
    }
}

impl<E: Estimator> Estimator for Plain<E> {
    fn description(&self) -> Description {
        self.estimator.description()
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        self.estimator.step(frame)
    }
}

impl<E: Estimator + Send> Running for Plain<E> {
    fn caveats(&self) -> Vec<String> {
        self.caveats.clone()
    }
}

type Build = dyn Fn(&Camera, &Settings) -> Built + Send + Sync;
type CheckTable = fn(&Settings, &str) -> Result<(), InvalidSettings>;

/// What an estimator does with tracks that lie on moving objects.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "estimators"), expect(dead_code))]
pub(crate) enum Labels {
    /// It takes them for still points.
    Ignored,
    /// It ranges them.
    Ranged,
    /// This wraps it, keeps them from it, and ranges them.
    HandedOver(fn(Box<dyn Running>, &Camera, &Settings) -> Built),
}

/// One estimator of the registry.
#[derive(Clone)]
pub struct Entry {
    description: Description,
    table: &'static str,
    check_table: CheckTable,
    build: Arc<Build>,
    pub(crate) labels: Labels,
    /// Whether it finds the scale from an IMU, a speed or the ground.
    pub(crate) finds_scale: bool,
    /// The key of its table that names a file.
    pub(crate) file_key: Option<&'static str>,
}

impl Entry {
    pub(crate) fn new(
        description: Description,
        table: &'static str,
        check_table: CheckTable,
        build: impl Fn(&Camera, &Settings) -> Built + Send + Sync + 'static,
    ) -> Self {
        let (build, labels) = (Arc::new(build), Labels::Ignored);
        Self { description, table, check_table, build, labels, finds_scale: false, file_key: None }
    }

    /// What it needs, gives and guarantees.
    pub fn description(&self) -> Description {
        self.description
    }

    /// The name of its table in `dynvis.toml`, which several estimators may share.
    pub fn table(&self) -> &'static str {
        self.table
    }

    pub(crate) fn check_table(&self, settings: &Settings) -> Result<(), InvalidSettings> {
        (self.check_table)(settings, self.table)
    }

    pub(crate) fn ranges_objects(&self, has_labels: bool) -> bool {
        match self.labels {
            Labels::Ignored => false,
            Labels::Ranged => true,
            Labels::HandedOver(_) => has_labels,
        }
    }

    pub(crate) fn build(&self, camera: &Camera, settings: &Settings, has_labels: bool) -> Built {
        let estimator = (self.build)(camera, settings)?;
        match self.labels {
            Labels::HandedOver(wrap) if has_labels => wrap(estimator, camera, settings),
            _ => Ok(estimator),
        }
    }
}
