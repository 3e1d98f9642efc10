//! `dynvis run`, with its results kept for Python.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use dynvis::embedded::{Failure, Request};
use dynvis_estimator::PointStatus;
use dynvis_session::{Builder, Registry, Step};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{self, Array};
use crate::camera::Camera;
use crate::estimate::Estimate;
use crate::settings::Overrides;
use crate::{SIGNAL_INTERVAL, errors};

/// The estimates, the map's ids and points, the camera, the learnt one, and the warnings.
type Ran<'py> = (Vec<Estimate>, Array<'py>, Array<'py>, Camera, Option<Camera>, Vec<String>);

/// A recording that is yet to be opened, and how to estimate from it.
#[pyclass(frozen, module = "dynvis._native")]
pub struct Recording {
    /// As on the command line.
    arguments: Vec<OsString>,
    estimator: String,
    overrides: Overrides,
    z_up: bool,
    registry: Registry,
}

#[pymethods]
impl Recording {
    #[new]
    fn new(
        arguments: Vec<OsString>,
        estimator: String,
        tables: &Bound<'_, PyDict>,
        z_up: bool,
    ) -> PyResult<Self> {
        let (overrides, registry) = (Overrides::new(tables)?, Registry::default());
        registry.find(Some(&estimator)).map_err(errors::settings)?;
        Ok(Self { arguments, estimator, overrides, z_up, registry })
    }

    fn run<'py>(
        &self,
        py: Python<'py>,
        out: Option<PathBuf>,
        keep_points: bool,
    ) -> PyResult<Ran<'py>> {
        let (mut estimates, mut map, mut signals) = (Vec::new(), Map::default(), Ok(()));
        let keep = if keep_points { Estimate::of } else { Estimate::without_points };
        let outcome = py.detach(|| {
            let mut checked = Instant::now();
            self.request().run(out.as_deref(), |step| {
                estimates.push(keep(step));
                map.add(step);
                if checked.elapsed() > SIGNAL_INTERVAL {
                    signals = Python::attach(|py| py.check_signals());
                    checked = Instant::now();
                }
                if signals.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })
        });
        // Ctrl-C at a terminal ends ffmpeg too, which would pass for a broken video.
        signals.and_then(|()| py.check_signals())?;
        let (session, warnings) = outcome.map_err(|failure| self.explain(failure))?;
        let (ids, points) = map.0.into_iter().map(|(id, point)| (id.cast_signed(), point)).unzip();
        let (ids, points) = (arrays::column(py, ids), arrays::table(py, points)?);
        let (camera, learnt) =
            (session.camera().clone().into(), session.learnt_camera().map(Camera::from));
        Ok((estimates, ids, points, camera, learnt, warnings))
    }
}

impl Recording {
    /// Begins a session that is set up as the recording is, and gives the warnings on that.
    pub fn session_builder(&self, py: Python<'_>) -> PyResult<(Builder, Vec<String>)> {
        py.detach(|| self.request().session_builder()).map_err(|failure| self.explain(failure))
    }

    pub fn overrides(&self) -> &Overrides {
        &self.overrides
    }

    fn request(&self) -> Request<'_> {
        Request {
            input: &self.arguments,
            registry: &self.registry,
            estimator: Some(&self.estimator),
            overrides: &self.overrides.text,
            z_up: self.z_up,
        }
    }

    fn explain(&self, failure: Failure) -> PyErr {
        match failure {
            Failure::File(error) => self.overrides.explain(error),
            other => errors::settings(other),
        }
    }
}

/// Each still track's last converged position in the world, as in `map.ply`.
#[derive(Default)]
struct Map(BTreeMap<u64, [f64; 3]>);

impl Map {
    fn add(&mut self, step: &Step<'_>) {
        // The points of a repeated image belong to an earlier pose.
        let is_repeated = step.estimate().corrections().is_some_and(|found| found.is_repeated);
        let Some(motion) = step.motion().filter(|_| !is_repeated) else { return };
        for (index, point) in step.estimate().points().iter().enumerate() {
            if point.status() == PointStatus::Converged
                && step.frame().label(index).is_none()
                && let Some(position) = point.position()
            {
                self.0.insert(point.id().0, (motion.world_from_camera * position).into());
            }
        }
    }
}
