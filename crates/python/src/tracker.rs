//! The tracker alone.

use dynvis_tracker::Decoder;
use nalgebra::{Matrix3, Rotation3, UnitQuaternion};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{self, Array};
use crate::camera::Camera;
use crate::image::{self, Pixels};
use crate::{errors, keywords};

#[pyclass(module = "dynvis._native")]
pub struct Tracker {
    tracker: dynvis_tracker::Tracker,
    decoder: Decoder,
}

#[pymethods]
impl Tracker {
    #[new]
    fn new(
        camera: &Camera,
        mask: Option<Pixels<'_>>,
        settings: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        image::check_size(&camera.lens)?;
        let settings = keywords::read(settings.py(), keywords::table(settings)?)?;
        let mut tracker =
            dynvis_tracker::Tracker::new(&camera.lens, &settings).map_err(errors::settings)?;
        if let Some(mask) = mask {
            let mask = mask.copy()?.into_grey(&mut Decoder::default());
            let set = mask.and_then(|mask| tracker.set_mask(&mask));
            set.map_err(|error| image::refuse("mask", error))?;
        }
        Ok(Self { tracker, decoder: Decoder::default() })
    }

    /// The fields of the Python half's `Tracks`. `rotation` is a matrix, row by row.
    fn step<'py>(
        &mut self,
        py: Python<'py>,
        image: Pixels<'py>,
        rotation: Option<[f64; 9]>,
    ) -> PyResult<[Array<'py>; 4]> {
        let image = image.copy()?;
        let rotation = rotation.map(|rows| {
            let matrix = Rotation3::from_matrix_unchecked(Matrix3::from_row_slice(&rows));
            UnitQuaternion::new_normalize(*UnitQuaternion::from_rotation_matrix(&matrix))
        });
        let corners =
            py.detach(|| self.tracker.step(&image.into_grey(&mut self.decoder)?, rotation));
        let corners = corners.map_err(|error| image::refuse("image", error))?.iter();
        Ok([
            arrays::column(py, corners.clone().map(|corner| corner.id.0 as i64).collect()),
            arrays::table(py, corners.clone().map(|at| [at.pixel.u, at.pixel.v]).collect())?,
            arrays::table(py, corners.clone().map(|corner| corner.covariance).collect())?,
            arrays::column(py, corners.map(|corner| corner.is_renewed).collect()),
        ])
    }
}
