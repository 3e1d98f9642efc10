//! The factors that a decomposition gives, and how they are ordered and completed.

use nalgebra::{DMatrix, DVector};

/// `A = vectors · diag(values) · vectorsᵀ`.
pub struct Eigen {
    pub values: DVector<f64>,
    pub vectors: DMatrix<f64>,
}

/// `A = u · diag(values) · vᵀ`, with as many values as the shorter side of `A`.
pub struct Svd {
    pub u: DMatrix<f64>,
    pub values: DVector<f64>,
    pub v: DMatrix<f64>,
}

impl Svd {
    /// With the largest value first.
    pub fn sorted(self) -> Self {
        let order = ascending(&-&self.values);
        Self {
            u: self.u.select_columns(&order),
            values: self.values.select_rows(&order),
            v: self.v.select_columns(&order),
        }
    }
}

/// Adds orthonormal columns to an orthonormal set until there are `columns`.
pub fn complete_basis(basis: DMatrix<f64>, columns: usize) -> DMatrix<f64> {
    let (rows, known) = basis.shape();
    let mut covered = DVector::from_fn(rows, |row, _| basis.row(row).norm_squared());
    let mut basis = basis.resize_horizontally(columns, 0.0);
    for column in known..columns {
        // The axis farthest from the span; the second pass removes the rounding of the first.
        let mut next = DVector::zeros(rows);
        next[covered.imin()] = 1.0;
        for earlier in (0..column).chain(0..column) {
            let along = basis.column(earlier).dot(&next);
            next.axpy(-along, &basis.column(earlier), 1.0);
        }
        next.normalize_mut();
        covered += next.component_mul(&next);
        basis.set_column(column, &next);
    }
    basis
}

/// The indices of `values`, smallest value first.
pub fn ascending(values: &DVector<f64>) -> Vec<usize> {
    let mut order: Vec<_> = (0..values.len()).collect();
    order.sort_by(|&i, &j| values[i].total_cmp(&values[j]));
    order
}
