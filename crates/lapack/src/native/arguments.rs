//! Fortran's arguments: option letters, `info`, and column-major arrays.

use std::ffi::c_char;

use nalgebra::DMatrix;

/// An option's letter, in upper case.
pub fn letter(option: c_char) -> u8 {
    option.to_ne_bytes()[0].to_ascii_uppercase()
}

/// `info` for a list of (position, is legal): minus the first illegal position, or zero.
pub fn first_illegal(checks: &[(i32, bool)]) -> i32 {
    checks.iter().find(|(_, legal)| !legal).map_or(0, |(position, _)| -position)
}

/// The entries of an array that a routine may touch.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    All,
    Upper,
    Lower,
}

impl Part {
    /// The triangle that `uplo` names.
    pub fn triangle(uplo: c_char) -> Option<Self> {
        match letter(uplo) {
            b'U' => Some(Self::Upper),
            b'L' => Some(Self::Lower),
            _ => None,
        }
    }

    /// The (row, column) of each entry.
    pub fn entries(self, rows: usize, columns: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..columns).flat_map(move |column| {
            let range = match self {
                Self::All => 0..rows,
                Self::Upper => 0..rows.min(column + 1),
                Self::Lower => column..rows,
            };
            range.map(move |row| (row, column))
        })
    }
}

/// Copies an array. Entries outside `part` may be uninitialised, so they are not read but zero.
pub unsafe fn read(
    array: *const f64,
    leading: i32,
    (rows, columns): (i32, i32),
    part: Part,
) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(rows as usize, columns as usize);
    for (row, column) in part.entries(rows as usize, columns as usize) {
        matrix[(row, column)] = unsafe { *array.add(row + column * leading as usize) };
    }
    matrix
}

/// Copies one triangle of an array into the lower triangle of a matrix.
pub unsafe fn read_as_lower(array: *const f64, leading: i32, n: i32, part: Part) -> DMatrix<f64> {
    let matrix = unsafe { read(array, leading, (n, n), part) };
    if part == Part::Upper { matrix.transpose() } else { matrix }
}

/// Copies `part` of a matrix into an array.
pub unsafe fn write(matrix: &DMatrix<f64>, array: *mut f64, leading: i32, part: Part) {
    for (row, column) in part.entries(matrix.nrows(), matrix.ncols()) {
        unsafe { *array.add(row + column * leading as usize) = matrix[(row, column)] };
    }
}

/// Copies values into a vector.
pub unsafe fn write_values(values: impl IntoIterator<Item = f64>, vector: *mut f64) {
    for (index, value) in values.into_iter().enumerate() {
        unsafe { *vector.add(index) = value };
    }
}
