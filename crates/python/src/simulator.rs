//! The simulator, a frame at a time.

use std::path::PathBuf;

use dynvis_dynamics::{Scenario, SimulatedFrame};
use dynvis_io::read_toml;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{self, Array};
use crate::camera::Camera;
use crate::{errors, keywords};

#[pyclass(module = "dynvis._native")]
pub struct Simulator {
    scenario: Scenario,
    frames: dynvis_dynamics::Simulator,
}

#[pymethods]
impl Simulator {
    /// `source` is a preset's name or a file, over which the `keywords` are laid.
    #[new]
    fn new(source: Option<PathBuf>, keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let py = keywords.py();
        let base = source.map_or(Ok(Scenario::default()), |source| load(py, source))?;
        let mut table = toml::Table::try_from(base).map_err(errors::settings)?;
        keywords::overlay(&mut table, keywords)?;
        Self::start(py, keywords::read(py, table)?)
    }

    #[staticmethod]
    fn presets() -> &'static [&'static str] {
        Scenario::PRESETS
    }

    /// The same simulation, at its first frame.
    fn restarted(&self, py: Python<'_>) -> PyResult<Self> {
        Self::start(py, self.scenario.clone())
    }

    fn frame_count(&self) -> usize {
        self.scenario.frames
    }

    fn camera(&self) -> Camera {
        Camera(self.frames.camera().clone())
    }

    fn imu_from_camera<'py>(&self, py: Python<'py>) -> PyResult<Option<Array<'py>>> {
        let imu = self.scenario.imu.as_ref();
        imu.map(|imu| arrays::pose(py, &imu.imu_from_camera())).transpose()
    }

    /// The fields of the Python half's next `SimulatedFrame`.
    fn next_frame<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        py.detach(|| self.frames.next()).map(|frame| fields(py, &frame)).transpose()
    }
}

impl Simulator {
    fn start(py: Python<'_>, scenario: Scenario) -> PyResult<Self> {
        let frames = py.detach(|| dynvis_dynamics::Simulator::new(&scenario));
        Ok(Self { frames: frames.map_err(errors::settings)?, scenario })
    }
}

fn load(py: Python<'_>, source: PathBuf) -> PyResult<Scenario> {
    let name = source.to_string_lossy();
    match Scenario::preset(&name) {
        Ok(preset) => Ok(preset),
        Err(_) if source.exists() || name.contains(['.', '/']) => {
            read_toml(&source).map_err(errors::file)
        }
        Err(_) => Err(errors::unknown(py, "preset {}", &name, Scenario::PRESETS)),
    }
}

fn fields<'py>(py: Python<'py>, frame: &SimulatedFrame) -> PyResult<Bound<'py, PyDict>> {
    let (seen, imu, fields) = (|| frame.observations.iter(), || frame.imu.iter(), PyDict::new(py));
    let twist = |twist| arrays::column(py, arrays::twist_row(twist).into());
    let objects = seen().map(|point| point.object.map_or(-1, |object| object as i64));
    fields.set_item("time_ns", frame.time_ns)?;
    fields.set_item("speed", frame.speed)?;
    for (name, array) in [
        ("ids", arrays::column(py, seen().map(|point| point.id as i64).collect())),
        ("pixels", arrays::table(py, seen().map(|at| [at.pixel.u, at.pixel.v]).collect())?),
        ("objects", arrays::column(py, objects.collect())),
        ("twist", twist(&frame.measured_twist)),
        ("imu_time_ns", arrays::column(py, imu().map(|sample| sample.time_ns).collect())),
        ("gyro", arrays::table(py, imu().map(|sample| sample.angular.into()).collect())?),
        ("accel", arrays::table(py, imu().map(|sample| sample.force.into()).collect())?),
        ("true_position", arrays::table(py, seen().map(|point| point.position.into()).collect())?),
        ("true_velocity", arrays::table(py, seen().map(|point| point.velocity.into()).collect())?),
        ("is_outlier", arrays::column(py, seen().map(|point| point.outlier).collect())),
        ("true_pose", arrays::pose(py, &frame.world_from_camera)?),
        ("true_twist", twist(&frame.true_twist)),
    ] {
        fields.set_item(name, array)?;
    }
    Ok(fields)
}
