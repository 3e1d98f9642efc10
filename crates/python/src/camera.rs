//! A calibrated camera.

use std::path::PathBuf;

use dynvis_geometry::{Distortion, Pixel};
use dynvis_io::{Calibration, Results, names};
use dynvis_session::Mount;
use pyo3::prelude::*;

use crate::arrays::{self, Array, Given};
use crate::errors;

/// Each lens model's name, and those of its coefficients in order.
const MODELS: [(&str, &str); 8] = [
    ("pinhole", "none"),
    ("radial-tangential", "k1, k2, p1, p2 and perhaps k3"),
    ("rational", "k1, k2, p1, p2, k3, k4, k5, k6"),
    ("equidistant", "k1, k2, k3, k4"),
    ("unified", "xi, k1, k2, p1, p2"),
    ("double-sphere", "xi, alpha"),
    ("extended-unified", "alpha, beta"),
    ("field-of-view", "w"),
];

/// `Camera::new`'s arguments: size, focal lengths, centre, skew, model and coefficients.
type Numbers = ((u32, u32), (f64, f64), (f64, f64), f64, &'static str, Vec<f64>);
/// `body_from_camera`, and the time shift in seconds.
type Mounting<'py> = (Array<'py>, f64);

#[pyclass(frozen, module = "dynvis._native")]
pub struct Camera {
    pub lens: dynvis_geometry::Camera,
    /// Where its calibration puts it on the IMU or the body.
    pub mount: Option<Mount>,
}

impl From<dynvis_geometry::Camera> for Camera {
    fn from(lens: dynvis_geometry::Camera) -> Self {
        Self { lens, mount: None }
    }
}

#[pymethods]
impl Camera {
    #[new]
    fn new(
        py: Python<'_>,
        size: [u32; 2],
        focal: [f64; 2],
        centre: [f64; 2],
        skew: f64,
        model: &str,
        coefficients: Vec<f64>,
    ) -> PyResult<Self> {
        let ([width, height], [u, v]) = (size, centre);
        let distortion = distortion(py, model, &coefficients)?;
        dynvis_geometry::Camera::with_signed_focal(width, height, focal, Pixel::new(u, v))
            .and_then(|camera| camera.with_skew(skew)?.with_distortion(distortion))
            .map(Self::from)
            .map_err(errors::input)
    }

    /// A calibration file's camera, and the warnings.
    #[staticmethod]
    fn load(
        py: Python<'_>,
        path: PathBuf,
        name: Option<&str>,
        size: Option<[u32; 2]>,
    ) -> PyResult<(Self, Vec<String>)> {
        let calibration = py.detach(|| {
            let calibration = Calibration::read(path, name)?;
            match size {
                Some([width, height]) => calibration.with_size(width, height),
                None => Ok(calibration),
            }
        });
        let calibration = calibration.map_err(errors::file)?;
        let warnings = calibration.warnings().map(ToString::to_string).collect();
        Ok((Self { lens: calibration.camera().clone(), mount: calibration.mount() }, warnings))
    }

    /// Writes the calibration, without its mounting, into an empty `folder`, and gives the file.
    fn write_into(&self, folder: PathBuf) -> PyResult<PathBuf> {
        let written = Results::create(&folder, &[]).and_then(|mut results| {
            results.write_camera(&self.lens, "")?;
            results.commit()
        });
        written.map(|_| folder.join(names::LEARNT_CAMERA)).map_err(errors::file)
    }

    fn mounting<'py>(&self, py: Python<'py>) -> PyResult<Option<Mounting<'py>>> {
        let Some(mount) = self.mount else { return Ok(None) };
        Ok(Some((arrays::pose(py, mount.body_from_camera())?, mount.shift_seconds())))
    }

    /// The inverse of `mounting`.
    fn mounted(&self, body_from_camera: Given<'_>, time_shift: f64) -> PyResult<Self> {
        let mount = Mount::from_matrix(body_from_camera.as_slice()?).map_err(errors::input)?;
        Ok(Self { lens: self.lens.clone(), mount: mount.with_time_shift(time_shift) })
    }

    fn numbers(&self) -> PyResult<Numbers> {
        let camera = &self.lens;
        let (model, coefficients) = describe(camera.distortion())?;
        let (size, Pixel { u, v }) = ((camera.width(), camera.height()), camera.centre());
        Ok((size, camera.focal().into(), (u, v), camera.skew(), model, coefficients))
    }

    fn project<'py>(&self, py: Python<'py>, points: Given<'py>) -> PyResult<Array<'py>> {
        map_rows(py, &points, |point: [f64; 3]| {
            self.lens.project(&point.into()).map(|pixel| [pixel.u, pixel.v])
        })
    }

    fn normalise<'py>(&self, py: Python<'py>, pixels: Given<'py>) -> PyResult<Array<'py>> {
        map_rows(py, &pixels, |[u, v]| {
            self.lens.normalise(Pixel::new(u, v)).ok().map(|ray| [ray.x, ray.y])
        })
    }
}

/// Maps each row without the GIL. A row that has no image becomes NaN.
fn map_rows<'py, const N: usize>(
    py: Python<'py>,
    array: &Given<'py>,
    map: impl Fn([f64; N]) -> Option<[f64; 2]> + Sync,
) -> PyResult<Array<'py>> {
    /// Rows between two looks for Ctrl-C: some milliseconds' worth.
    const BATCH: usize = 1 << 16;
    let mut mapped = Vec::new();
    for batch in arrays::rows_of(array)?.chunks(BATCH) {
        // Without the GIL another thread could write to the array.
        let batch = batch.to_vec();
        py.detach(|| mapped.extend(batch.into_iter().map(|row| map(row).unwrap_or([f64::NAN; 2]))));
        py.check_signals()?;
    }
    arrays::table(py, mapped)
}

fn distortion(py: Python<'_>, model: &str, coefficients: &[f64]) -> PyResult<Distortion> {
    use Distortion::*;
    Ok(match (model, coefficients) {
        ("pinhole", []) => None,
        ("radial-tangential", &[k1, k2, p1, p2]) => RadialTangential { k1, k2, p1, p2, k3: 0.0 },
        ("radial-tangential", &[k1, k2, p1, p2, k3]) => RadialTangential { k1, k2, p1, p2, k3 },
        ("rational", &[k1, k2, p1, p2, k3, k4, k5, k6]) => {
            Rational { k1, k2, p1, p2, k3, k4, k5, k6 }
        }
        ("equidistant", &[k1, k2, k3, k4]) => Equidistant { k1, k2, k3, k4 },
        ("unified", &[xi, k1, k2, p1, p2]) => Unified { xi, k1, k2, p1, p2 },
        ("double-sphere", &[xi, alpha]) => DoubleSphere { xi, alpha },
        ("extended-unified", &[alpha, beta]) => ExtendedUnified { alpha, beta },
        ("field-of-view", &[w]) => FieldOfView { w },
        _ => {
            let Some((_, names)) = MODELS.iter().find(|(name, _)| *name == model) else {
                return Err(errors::unknown(py, "lens model {}", model, &MODELS.map(|row| row.0)));
            };
            return Err(errors::input(format_args!(
                "`distortion` has {} coefficients, but the model `{model}` takes {names}",
                coefficients.len()
            )));
        }
    })
}

/// The inverse of [`distortion`].
fn describe(distortion: Distortion) -> PyResult<(&'static str, Vec<f64>)> {
    use Distortion::*;
    Ok(match distortion {
        None => ("pinhole", vec![]),
        RadialTangential { k1, k2, p1, p2, k3 } => ("radial-tangential", vec![k1, k2, p1, p2, k3]),
        Rational { k1, k2, p1, p2, k3, k4, k5, k6 } => {
            ("rational", vec![k1, k2, p1, p2, k3, k4, k5, k6])
        }
        Equidistant { k1, k2, k3, k4 } => ("equidistant", vec![k1, k2, k3, k4]),
        Unified { xi, k1, k2, p1, p2 } => ("unified", vec![xi, k1, k2, p1, p2]),
        DoubleSphere { xi, alpha } => ("double-sphere", vec![xi, alpha]),
        ExtendedUnified { alpha, beta } => ("extended-unified", vec![alpha, beta]),
        FieldOfView { w } => ("field-of-view", vec![w]),
        other => return Err(errors::input(format_args!("Python has no name for {other:?}"))),
    })
}
