//! The simulator, a frame at a time.

use std::path::PathBuf;

use dynvis_dynamics::{Room, Scenario, SimulatedFrame};
use dynvis_io::read_toml;
use dynvis_session::Mount;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::camera::Camera;
use crate::{arrays, errors, keywords};

#[pyclass(module = "dynvis._native")]
pub struct Simulator {
    scenario: Scenario,
    frames: dynvis_dynamics::Simulator,
    /// What the images show, if there are any.
    room: Option<Room>,
}

#[pymethods]
impl Simulator {
    /// `source` is a preset's name or a file, over which the `keywords` are laid.
    #[new]
    fn new(source: Option<PathBuf>, images: bool, keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let py = keywords.py();
        let base = source.map_or(Ok(Scenario::default()), |source| load(py, source))?;
        let mut table = toml::Table::try_from(base).map_err(errors::settings)?;
        keywords::overlay(&mut table, keywords)?;
        Self::start(py, keywords::read(py, table)?, images)
    }

    #[staticmethod]
    fn presets() -> &'static [&'static str] {
        Scenario::PRESETS
    }

    /// The same simulation, at its first frame.
    fn restarted(&self, py: Python<'_>) -> PyResult<Self> {
        Self::start(py, self.scenario.clone(), self.room.is_some())
    }

    fn frame_count(&self) -> usize {
        self.scenario.frames
    }

    fn camera(&self) -> Camera {
        let mount = self.scenario.imu.as_ref().map(|imu| Mount::new(imu.imu_from_camera()));
        Camera { lens: self.frames.camera().clone(), mount }
    }

    /// The fields of the Python half's next `SimulatedFrame`.
    fn next_frame<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        let Some(frame) = py.detach(|| self.frames.next()) else { return Ok(None) };
        let image = py.detach(|| self.room.as_ref()?.render(&frame.world_from_camera));
        let shape =
            [self.scenario.camera.height, self.scenario.camera.width].map(|side| side as usize);
        let fields = fields(py, &frame)?;
        fields
            .set_item("image", image.map(|grey| arrays::shaped(py, grey, &shape)).transpose()?)?;
        Ok(Some(fields))
    }
}

impl Simulator {
    fn start(py: Python<'_>, scenario: Scenario, images: bool) -> PyResult<Self> {
        let started = py.detach(|| {
            let frames = dynvis_dynamics::Simulator::new(&scenario)?;
            images.then(|| Room::new(&scenario)).transpose().map(|room| (frames, room))
        });
        let (frames, room) = started.map_err(errors::settings)?;
        Ok(Self { scenario, frames, room })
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
    let objects = seen().map(|point| point.object.map_or(-1, |object| object as i64));
    fields.set_item("time_ns", frame.time_ns)?;
    fields.set_item("speed", frame.speed)?;
    for (name, array) in [
        ("ids", arrays::column(py, seen().map(|point| point.id as i64).collect())),
        ("pixels", arrays::table(py, seen().map(|at| [at.pixel.u, at.pixel.v]).collect())?),
        ("labels", arrays::column(py, objects.collect())),
        ("twist", arrays::twist(py, &frame.measured_twist)),
        ("imu_time_ns", arrays::column(py, imu().map(|sample| sample.time_ns).collect())),
        ("gyro", arrays::table(py, imu().map(|sample| sample.angular.into()).collect())?),
        ("accel", arrays::table(py, imu().map(|sample| sample.force.into()).collect())?),
        ("true_position", arrays::table(py, seen().map(|point| point.position.into()).collect())?),
        ("true_velocity", arrays::table(py, seen().map(|point| point.velocity.into()).collect())?),
        ("is_outlier", arrays::column(py, seen().map(|point| point.outlier).collect())),
        ("true_pose", arrays::pose(py, &frame.world_from_camera)?),
        ("true_twist", arrays::twist(py, &frame.true_twist)),
    ] {
        fields.set_item(name, array)?;
    }
    Ok(fields)
}
