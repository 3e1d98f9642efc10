//! Certified gains for the unknown-input estimator.

use std::path::PathBuf;

use dynvis_io::{read_toml, write_toml};
use dynvis_synthesis::unknown_input::{LineDesign, design_line};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::{arrays, errors, keywords};

const HEADING: &str = "Gains for the unknown-input estimator, from `dynvis.design_gains`.
They are checked against the bounds when loaded: to change either, design them again.";

#[pyclass(frozen, module = "dynvis._native")]
pub struct Gains(LineDesign);

#[pymethods]
impl Gains {
    #[staticmethod]
    fn design(
        py: Python<'_>,
        bounds: &Bound<'_, PyDict>,
        demands: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let bounds = keywords::read(py, keywords::table(bounds)?)?;
        let demands = keywords::read(py, keywords::table(demands)?)?;
        py.detach(|| design_line(&bounds, &demands)).map(Self).map_err(errors::infeasible)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| read_toml(&path)).map(Self).map_err(errors::file)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| write_toml(&path, HEADING, &self.0)).map_err(errors::file)
    }

    /// The fields of the Python half's `Gains`.
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (gains, certificate, fields) = (self.0.gains(), self.0.certificate(), PyDict::new(py));
        fields.set_item("norm", gains.norm())?;
        fields.set_item("decay_rate", certificate.decay_rate())?;
        fields.set_item("overshoot", certificate.overshoot())?;
        let line_from_camera = self.0.model().line_from_camera().matrix();
        fields.set_item("line_from_camera", arrays::matrix(py, line_from_camera)?)?;
        for (name, matrix) in [
            ("K", gains.k()),
            ("Y", gains.y()),
            ("P", certificate.p()),
            ("A", gains.system().a()),
            ("E", gains.e()),
            ("M", gains.m()),
            ("N", gains.n()),
            ("L", gains.l()),
        ] {
            fields.set_item(name, arrays::matrix(py, matrix)?)?;
        }
        Ok(fields)
    }
}
