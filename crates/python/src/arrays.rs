//! Between numpy's arrays and the library's types.

use dynvis_geometry::{Pose, Twist};
use nalgebra::{Dim, Matrix, RawStorage};
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArrayDyn};
use pyo3::prelude::*;

/// A contiguous array from the Python half, which has checked its shape and values.
pub type Given<'py, T = f64> = PyReadonlyArrayDyn<'py, T>;
/// An array for Python, which then owns its memory.
pub type Array<'py> = Bound<'py, PyAny>;

/// The rows of an array whose last axis is `N` long.
pub fn rows_of<'a, const N: usize>(array: &'a Given<'_>) -> PyResult<&'a [[f64; N]]> {
    Ok(array.as_slice()?.as_chunks().0)
}

/// An array of one axis.
pub fn column<T: Element>(py: Python<'_>, values: Vec<T>) -> Array<'_> {
    PyArray1::from_vec(py, values).into_any()
}

/// `values` in row-major order as an array of that `shape`.
pub fn shaped<'py, T: Element>(
    py: Python<'py>,
    values: Vec<T>,
    shape: &[usize],
) -> PyResult<Array<'py>> {
    Ok(PyArray1::from_vec(py, values).reshape(shape)?.into_any())
}

/// An array with `N` columns.
pub fn table<const N: usize>(py: Python<'_>, rows: Vec<[f64; N]>) -> PyResult<Array<'_>> {
    let shape = [rows.len(), N];
    shaped(py, rows.into_flattened(), &shape)
}

pub fn matrix<'py, R: Dim, C: Dim>(
    py: Python<'py>,
    matrix: &Matrix<f64, R, C, impl RawStorage<f64, R, C>>,
) -> PyResult<Array<'py>> {
    let (rows, columns) = matrix.shape();
    let values = (0..rows * columns).map(|at| matrix[(at / columns, at % columns)]);
    shaped(py, values.collect(), &[rows, columns])
}

/// A 4×4 array.
pub fn pose<'py>(py: Python<'py>, pose: &Pose) -> PyResult<Array<'py>> {
    matrix(py, &pose.to_homogeneous())
}

/// Linear, then angular.
pub fn twist<'py>(py: Python<'py>, twist: &Twist) -> Array<'py> {
    column(py, twist.linear.iter().chain(&twist.angular).copied().collect())
}
