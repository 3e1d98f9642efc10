//! Small square matrices whose size changes from frame to frame without allocating, which
//! nalgebra's decompositions cannot do.
//!
//! Rows are padded with zeros to whole chunks, so that the loops over them have no remainder.

use std::ops::{Index, IndexMut};

use dynvis_lanes::Instructions;

/// The numbers in a chunk.
const CHUNK: usize = 4;

/// The room that a row of `length` numbers takes.
pub(super) fn padded(length: usize) -> usize {
    length.next_multiple_of(CHUNK)
}

#[inline(always)]
pub(super) fn inner(a: &[f64], b: &[f64]) -> f64 {
    // One running sum would make each addition wait for the last.
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) =
        (a[..length].as_chunks::<CHUNK>(), b[..length].as_chunks::<CHUNK>());
    let mut sums = [0.0; CHUNK];
    for (a, b) in a.iter().zip(b) {
        for i in 0..CHUNK {
            sums[i] += a[i] * b[i];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// `target += factor · source`.
#[inline(always)]
pub(super) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// The same for whole chunks.
#[inline(always)]
fn add_scaled_chunks(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, &source) in
        target.as_chunks_mut::<CHUNK>().0.iter_mut().zip(source.as_chunks::<CHUNK>().0)
    {
        *target = std::array::from_fn(|i| target[i] + factor * source[i]);
    }
}

/// `target = Σ weights[i] · rowᵢ`, for `rows` that begin `stride` apart. `target` is whole chunks.
#[inline(always)]
pub(super) fn combine(target: &mut [f64], weights: &[f64], rows: &[f64], stride: usize) {
    #[inline(always)]
    fn part<const N: usize>(
        target: &mut [f64],
        done: &mut usize,
        weights: &[f64],
        rows: &[f64],
        stride: usize,
    ) {
        while let Some(target) = target[*done..].first_chunk_mut::<N>() {
            let mut sums = [0.0; N];
            for (row, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
                let row = &rows[row * stride + *done..][..N];
                for i in 0..N {
                    sums[i] += weight * row[i];
                }
            }
            (*target, *done) = (sums, *done + N);
        }
    }
    // The sums stay in registers, and the more there are the less each waits.
    let mut done = 0;
    part::<32>(target, &mut done, weights, rows, stride);
    part::<16>(target, &mut done, weights, rows, stride);
    part::<8>(target, &mut done, weights, rows, stride);
    part::<CHUNK>(target, &mut done, weights, rows, stride);
}

/// A row-major square matrix.
#[derive(Clone, Debug)]
pub(super) struct SmallMatrix {
    size: usize,
    stride: usize,
    entries: Vec<f64>,
    /// Room for two rows.
    scratch: Vec<f64>,
    instructions: Instructions,
}

impl SmallMatrix {
    pub fn with_capacity(size: usize) -> Self {
        let (entries, scratch) = (vec![0.0; size * padded(size)], vec![0.0; 2 * padded(size)]);
        Self { size: 0, stride: 0, entries, scratch, instructions: Instructions::best() }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Becomes `diagonal · I`.
    pub fn reset(&mut self, size: usize, diagonal: f64) {
        (self.size, self.stride) = (size, padded(size));
        self.entries[..size * self.stride].fill(0.0);
        for i in 0..size {
            self[(i, i)] = diagonal;
        }
    }

    /// With its padding.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.stride..][..self.stride]
    }

    #[inline(always)]
    fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.stride..][..self.stride]
    }

    /// Two rows, the first above the second.
    #[inline(always)]
    fn rows_mut(&mut self, upper: usize, lower: usize) -> (&mut [f64], &mut [f64]) {
        let (head, tail) = self.entries.split_at_mut(lower * self.stride);
        (&mut head[upper * self.stride..][..self.stride], &mut tail[..self.stride])
    }

    /// Becomes the transpose of `other`.
    pub fn set_transpose(&mut self, other: &Self) {
        self.reset(other.size, 0.0);
        for (row, entries) in other.entries.chunks(other.stride.max(1)).take(other.size).enumerate()
        {
            for (target, &entry) in
                self.entries[row..].iter_mut().step_by(self.stride).zip(&entries[..other.size])
            {
                *target = entry;
            }
        }
    }

    /// `product = weightsᵀ · self`, padded.
    pub fn combine_rows(&self, weights: &[f64], product: &mut [f64]) {
        self.instructions.vectorise(
            #[inline(always)]
            || {
                combine(
                    &mut product[..self.stride],
                    &weights[..self.size],
                    &self.entries,
                    self.stride,
                )
            },
        );
    }

    /// Adds `factor · v vᵀ`, for a padded `v`.
    pub fn add_outer_product(&mut self, factor: f64, vector: &[f64]) {
        self.instructions.vectorise(
            #[inline(always)]
            || {
                for (row, &entry) in vector[..self.size].iter().enumerate() {
                    add_scaled_chunks(self.row_mut(row), factor * entry, vector);
                }
            },
        );
    }

    /// Overwrites the upper triangle with its Cholesky factor `Lᵀ`, and spoils the lower. Fails
    /// unless positive definite.
    pub fn factor(&mut self) -> Option<()> {
        self.instructions.vectorise(
            #[inline(always)]
            || {
                for pivot in 0..self.size {
                    let square = self[(pivot, pivot)];
                    if !(square > 0.0 && square.is_finite()) {
                        return None;
                    }
                    let scale = square.sqrt().recip();
                    self.row_mut(pivot)[pivot..].iter_mut().for_each(|entry| *entry *= scale);
                    for below in pivot + 1..self.size {
                        let ((done, row), first) =
                            (self.rows_mut(pivot, below), below / CHUNK * CHUNK);
                        add_scaled_chunks(&mut row[first..], -done[below], &done[first..]);
                    }
                }
                Some(())
            },
        )
    }

    /// Solves `L Lᵀ x = b` in place, after [`factor`](Self::factor).
    pub fn solve(&self, b: &mut [f64]) {
        let b = &mut b[..self.size];
        for i in 0..self.size {
            b[i] /= self[(i, i)];
            let solved = b[i];
            add_scaled(&mut b[i + 1..], -solved, &self.row(i)[i + 1..]);
        }
        for i in (0..self.size).rev() {
            b[i] = (b[i] - inner(&b[i + 1..], &self.row(i)[i + 1..])) / self[(i, i)];
        }
    }

    /// Becomes `L⁻¹`, for a `factored` matrix.
    pub fn set_inverse_factor(&mut self, factored: &Self) {
        self.reset(factored.size, 0.0);
        self.instructions.vectorise(
            #[inline(always)]
            || {
                for i in 0..self.size {
                    let scale = factored[(i, i)].recip();
                    for (j, weight) in self.scratch[..i].iter_mut().enumerate() {
                        *weight = -factored[(j, i)] * scale;
                    }
                    let (done, row) = self.entries.split_at_mut(i * self.stride);
                    combine(&mut row[..padded(i)], &self.scratch[..i], done, self.stride);
                    row[i] = scale;
                }
            },
        );
    }

    /// Mixes the rows from `first` on, orthogonally, so that only row `first` has a component
    /// along the padded `direction`.
    pub fn concentrate(&mut self, first: usize, direction: &[f64]) {
        let Self { size, stride, entries, scratch, instructions } = self;
        let (rows, stride) = (&mut entries[first * *stride..*size * *stride], *stride);
        let (normal, mixed) = scratch.split_at_mut(stride);
        let (normal, mixed) = (&mut normal[first..*size], &mut mixed[..stride]);
        instructions.vectorise(
            #[inline(always)]
            || {
                for (entry, row) in normal.iter_mut().zip(rows.chunks_exact(stride)) {
                    *entry = inner(row, direction);
                }
                let length = inner(normal, normal).sqrt();
                if length < 1e-100 {
                    return;
                }
                normal[0] += length.copysign(normal[0]);
                let scale = -2.0 / inner(normal, normal);
                combine(mixed, normal, rows, stride);
                for (entry, row) in normal.iter().zip(rows.chunks_exact_mut(stride)) {
                    add_scaled_chunks(row, scale * entry, mixed);
                }
            },
        );
    }

    /// Takes out of this positive semi-definite matrix its largest diagonal entry's row, as a step of
    /// Cholesky's method does, and leaves that row in `row`.
    pub fn deflate(&mut self, row: &mut [f64]) {
        let pivot = (0..self.size).max_by(|&a, &b| self[(a, a)].total_cmp(&self[(b, b)]));
        let Some(pivot) = pivot else { return };
        let square = self[(pivot, pivot)];
        row[..self.stride].copy_from_slice(self.row(pivot));
        if square > 0.0 {
            self.add_outer_product(-square.recip(), row);
        }
    }

    /// Becomes a copy of `other`.
    pub fn copy_from(&mut self, other: &Self) {
        (self.size, self.stride) = (other.size, other.stride);
        let length = other.size * other.stride;
        self.entries[..length].copy_from_slice(&other.entries[..length]);
    }

    /// Sets its last rows to `turn` times the last rows of `other`.
    pub fn set_turned_rows(&mut self, turn: &Self, other: &Self) {
        let (first, stride) = (self.size - turn.size, self.stride);
        self.instructions.vectorise(
            #[inline(always)]
            || {
                for row in 0..turn.size {
                    let weights = &turn.row(row)[..turn.size];
                    combine(
                        self.row_mut(first + row),
                        weights,
                        &other.entries[first * stride..],
                        stride,
                    );
                }
            },
        );
    }
}

impl Index<(usize, usize)> for SmallMatrix {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.stride + column]
    }
}

impl IndexMut<(usize, usize)> for SmallMatrix {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.stride + column]
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    const SIZE: usize = 7;

    fn example() -> (DMatrix<f64>, SmallMatrix) {
        let root =
            DMatrix::from_fn(SIZE, SIZE, |i, j| ((i * i * 5 + j * j * 3 + i * j) as f64).sin());
        let dense = &root * root.transpose() + DMatrix::identity(SIZE, SIZE);
        let mut small = SmallMatrix::with_capacity(SIZE);
        small.reset(SIZE, 0.0);
        (0..SIZE * SIZE).for_each(|i| small[(i / SIZE, i % SIZE)] = dense[i]);
        (dense, small)
    }

    fn dense(small: &SmallMatrix) -> DMatrix<f64> {
        DMatrix::from_fn(SIZE, SIZE, |i, j| small[(i, j)])
    }

    #[test]
    fn the_factor_solves_and_inverts() {
        let (matrix, mut small) = example();
        small.factor().unwrap();
        let target = DVector::from_fn(SIZE, |i, _| i as f64 - 2.0);
        let mut solution = target.clone();
        small.solve(solution.as_mut_slice());
        assert!((&matrix * solution - target).norm() < 1e-12);
        let mut inverse = SmallMatrix::with_capacity(SIZE);
        inverse.set_inverse_factor(&small);
        assert!((dense(&inverse) * matrix * dense(&inverse).transpose()).is_identity(1e-12));
    }

    #[test]
    fn nan_fails_to_factor() {
        let mut small = example().1;
        (small[(3, 2)], small[(2, 3)]) = (f64::NAN, f64::NAN);
        assert_eq!(small.factor(), None);
    }

    #[test]
    fn deflating_every_row_leaves_nothing() {
        let (mut small, mut row) = (example().1, [0.0; 8]);
        for left in (0..SIZE).rev() {
            small.deflate(&mut row);
            assert_eq!(dense(&small).rank(1e-9), left);
        }
    }

    #[test]
    fn concentrating_is_a_rotation_that_leaves_one_row_along_the_direction() {
        let (matrix, mut small) = example();
        let direction = [0.5, -1.0, 2.0, 0.0, 3.0, 1.0, -2.0, 0.0];
        small.concentrate(2, &direction);
        let turned = dense(&small);
        assert!((turned.tr_mul(&turned) - matrix.tr_mul(&matrix)).norm() < 1e-10);
        assert_eq!(turned.rows(0, 2), matrix.rows(0, 2));
        assert!((3..SIZE).all(|row| inner(small.row(row), &direction).abs() < 1e-12));
    }
}
