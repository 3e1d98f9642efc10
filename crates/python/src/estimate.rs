//! One frame's estimate. Its arrays are made only when Python asks for them.

use dynvis_estimator::{ObjectEstimate, ObjectId, PointEstimate, PointStatus};
use dynvis_geometry::NormalisedPoint;
use dynvis_session::Step;
use nalgebra::Vector3;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{self, Array};
use crate::camera::Camera;

/// The statuses by their codes. One that is added later counts as the first.
const STATUSES: [PointStatus; 4] = [
    PointStatus::Unobservable,
    PointStatus::Converging,
    PointStatus::Converged,
    PointStatus::Outlier,
];
const NOWHERE: [f64; 3] = [f64::NAN; 3];

#[pyclass(frozen, module = "dynvis._native")]
pub struct Estimate {
    /// It has a point for each sighting, in their order.
    estimate: dynvis_estimator::Estimate,
    /// Empty unless a point has one.
    labels: Vec<Option<ObjectId>>,
}

impl Estimate {
    /// As `points.csv` has it: a point that the estimator did not get or give is listed without a depth.
    pub fn of(step: &Step<'_>) -> Self {
        let (frame, given, mut estimate) = (step.frame(), step.estimate(), step.to_estimate());
        let (seen, rayless) = (frame.observations(), step.recorded().rayless_places());
        let mut labels = Vec::new();
        if rayless.is_empty() && given.points().len() == seen.len() && !frame.has_labels() {
            return Self { estimate, labels };
        }
        estimate.clear_points();
        let mut rayless = rayless.iter().peekable();
        for index in 0..=seen.len() {
            while let Some(&(_, id)) = rayless.next_if(|(place, _)| *place == index) {
                let ray = NormalisedPoint::new(f64::NAN, f64::NAN);
                estimate.push(PointEstimate::new(id, ray, PointStatus::Outlier));
                labels.push(None);
            }
            let Some(seen) = seen.get(index) else { break };
            let blank = PointEstimate::new(seen.id, seen.point, PointStatus::Unobservable);
            let point = given.points().get(index).copied().unwrap_or(blank);
            estimate.push_moving(point, given.point_velocity(index));
            labels.push(frame.label(index));
        }
        Self { estimate, labels }
    }

    /// All but the points.
    pub fn without_points(step: &Step<'_>) -> Self {
        let mut estimate = dynvis_estimator::Estimate::default();
        estimate.copy_without_points(step.estimate());
        step.motion().into_iter().for_each(|motion| estimate.set_motion(motion));
        step.estimate().objects().iter().for_each(|&object| estimate.push_object(object));
        Self { estimate, labels: Vec::new() }
    }

    fn each<T>(&self, value: impl Fn(&PointEstimate) -> T) -> Vec<T> {
        self.estimate.points().iter().map(value).collect()
    }
}

#[pymethods]
impl Estimate {
    #[staticmethod]
    fn status_names() -> [&'static str; 4] {
        STATUSES.map(PointStatus::as_str)
    }

    fn time_ns(&self) -> i64 {
        self.estimate.time().nanos()
    }

    fn point_count(&self) -> usize {
        self.estimate.points().len()
    }

    fn ids<'py>(&self, py: Python<'py>) -> Array<'py> {
        arrays::column(py, self.each(|point| point.id().0.cast_signed()))
    }

    fn depth<'py>(&self, py: Python<'py>) -> Array<'py> {
        arrays::column(py, self.each(|point| point.depth().unwrap_or(f64::NAN)))
    }

    fn near<'py>(&self, py: Python<'py>) -> Array<'py> {
        arrays::column(py, self.each(|point| point.interval().map_or(f64::NAN, |ends| ends.near)))
    }

    fn far<'py>(&self, py: Python<'py>) -> Array<'py> {
        arrays::column(py, self.each(|point| point.interval().map_or(f64::NAN, |ends| ends.far)))
    }

    fn position<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        arrays::table(py, self.each(|point| point.position().map_or(NOWHERE, Into::into)))
    }

    fn pixels<'py>(&self, py: Python<'py>, camera: &Camera) -> PyResult<Array<'py>> {
        let pixel = |point: &PointEstimate| camera.lens.pixel(point.point()).map(|at| [at.u, at.v]);
        arrays::table(py, self.each(|point| pixel(point).unwrap_or([f64::NAN; 2])))
    }

    fn status_codes<'py>(&self, py: Python<'py>) -> Array<'py> {
        let code = |point: &PointEstimate| STATUSES.iter().position(|&own| own == point.status());
        arrays::column(py, self.each(|point| code(point).unwrap_or(0) as u8))
    }

    fn labels<'py>(&self, py: Python<'py>) -> Array<'py> {
        let label = |index| self.labels.get(index).copied().flatten();
        let id = |index| label(index).map_or(-1, |object: ObjectId| object.0.cast_signed());
        arrays::column(py, (0..self.point_count()).map(id).collect())
    }

    fn point_velocity<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        let velocity = |index| self.estimate.point_velocity(index).map_or(NOWHERE, Into::into);
        arrays::table(py, (0..self.point_count()).map(velocity).collect())
    }

    fn pose<'py>(&self, py: Python<'py>) -> PyResult<Option<Array<'py>>> {
        self.estimate.motion().map(|motion| arrays::pose(py, &motion.world_from_camera)).transpose()
    }

    fn twist<'py>(&self, py: Python<'py>) -> Option<Array<'py>> {
        self.estimate.motion().map(|motion| arrays::twist(py, &motion.twist))
    }

    fn motion_status(&self) -> Option<&'static str> {
        self.estimate.motion().map(|motion| motion.status.as_str())
    }

    /// The fields of the Python half's `Navigation`.
    fn navigation<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        let Some(known) = self.estimate.navigation() else { return Ok(None) };
        let fields = PyDict::new(py);
        fields.set_item("velocity", vector(py, known.velocity))?;
        fields.set_item("velocity_covariance", arrays::matrix(py, &known.velocity_covariance)?)?;
        fields.set_item("pose_covariance", arrays::matrix(py, &known.pose_covariance)?)?;
        fields.set_item("scale_sigma", known.scale_sigma)?;
        Ok(Some(fields))
    }

    /// The fields of the Python half's `Inertial`.
    fn inertial<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        let Some(imu) = self.estimate.inertial() else { return Ok(None) };
        let fields = PyDict::new(py);
        let states = [
            ("gravity", imu.gravity),
            ("gyro_bias", imu.gyro_bias),
            ("accel_bias", imu.accel_bias),
        ];
        for (name, state) in states {
            fields.set_item(name, vector(py, state.value))?;
            fields.set_item(format!("{name}_sigma"), vector(py, state.sigma))?;
        }
        fields.set_item("time_shift", imu.time_shift.value)?;
        fields.set_item("time_shift_sigma", imu.time_shift.sigma)?;
        fields.set_item("imu_from_camera", arrays::pose(py, &imu.imu_from_camera)?)?;
        Ok(Some(fields))
    }

    /// The fields of each of the Python half's `MovingObject`s.
    fn objects<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        self.estimate.objects().iter().map(|object| object_fields(py, object)).collect()
    }
}

fn object_fields<'py>(py: Python<'py>, object: &ObjectEstimate) -> PyResult<Bound<'py, PyDict>> {
    let (fields, range) = (PyDict::new(py), object.range);
    fields.set_item("id", object.id.0)?;
    fields.set_item("bearing", vector(py, object.bearing))?;
    fields.set_item("status", object.status.as_str())?;
    fields.set_item("range", range.map(|range| range.metres))?;
    fields.set_item("near", range.map(|range| range.interval.near))?;
    fields.set_item("far", range.map(|range| range.interval.far))?;
    fields.set_item("velocity", object.velocity.map(|velocity| vector(py, velocity)))?;
    fields.set_item("time_to_contact", object.time_to_contact)?;
    Ok(fields)
}

fn vector(py: Python<'_>, vector: Vector3<f64>) -> Array<'_> {
    arrays::column(py, vector.as_slice().into())
}
