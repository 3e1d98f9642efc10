//! Matrix expressions.

use nalgebra::{DMatrix, Dim, Matrix, RawStorage};

use super::affine::Affine;
use crate::Error;

/// A matrix that is affine in the variables of a [`Problem`](super::Problem).
///
/// Expressions add to and subtract from each other and nalgebra's matrices, and multiply with
/// matrices and numbers on either side. Two expressions do not multiply: that would not be affine.
///
/// No operator panics. A mismatch of sizes is carried along, and is returned as an error by
/// whatever takes the expression.
#[derive(Clone, Debug)]
#[must_use]
pub struct Expr(pub(super) Result<Affine, Error>);

impl Expr {
    /// A block of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self(Ok(Affine::constant(DMatrix::zeros(rows, columns))))
    }

    /// The block matrix with these rows of blocks.
    pub fn blocks<Row: IntoIterator<Item = Self>>(rows: impl IntoIterator<Item = Row>) -> Self {
        Self(unpack(rows).and_then(|rows| assemble(&rows)))
    }

    /// The symmetric block matrix with this upper triangle: each row starts at the diagonal.
    pub fn symmetric_blocks<Row: IntoIterator<Item = Self>>(
        rows: impl IntoIterator<Item = Row>,
    ) -> Self {
        Self(unpack(rows).and_then(|upper| {
            let mut rows: Vec<Vec<Affine>> = Vec::new();
            for (index, given) in upper.iter().enumerate() {
                require_blocks(given, upper.len() - index)?;
                let mirrored = rows.iter().map(|above| above[index].map(DMatrix::transpose));
                rows.push(mirrored.chain(given.iter().cloned()).collect());
            }
            assemble(&rows)
        }))
    }

    /// `Xᵀ`.
    pub fn transpose(&self) -> Self {
        self.then(|x| Ok(x.map(DMatrix::transpose)))
    }

    /// `He(X) = X + Xᵀ`.
    pub fn he(&self) -> Self {
        self.then(|x| {
            x.require_square("the argument of He")?;
            Ok(x.map(|matrix| matrix + matrix.transpose()))
        })
    }

    /// The sum of the diagonal, as a 1 by 1 expression.
    pub fn trace(&self) -> Self {
        self.then(|x| {
            x.require_square("the argument of a trace")?;
            Ok(x.map(|matrix| DMatrix::from_element(1, 1, matrix.trace())))
        })
    }

    /// `x M`, for a 1 by 1 expression `x`.
    pub fn times(&self, matrix: &DMatrix<f64>) -> Self {
        self.then(|x| {
            x.require_shape("a scalar factor", (1, 1))?;
            Ok(x.map(|scalar| matrix * scalar[0]))
        })
    }

    /// `x I` of the given size, for a 1 by 1 expression `x`.
    pub fn times_identity(&self, size: usize) -> Self {
        self.times(&DMatrix::identity(size, size))
    }

    pub(super) fn affine(&self) -> Result<&Affine, Error> {
        self.0.as_ref().map_err(Error::clone)
    }

    pub(super) fn then(&self, step: impl FnOnce(&Affine) -> Result<Affine, Error>) -> Self {
        Self(self.affine().and_then(step))
    }
}

impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> From<&Matrix<f64, R, C, S>> for Expr {
    fn from(matrix: &Matrix<f64, R, C, S>) -> Self {
        let copy = DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]);
        Self(Ok(Affine::constant(copy)))
    }
}

impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> From<Matrix<f64, R, C, S>> for Expr {
    fn from(matrix: Matrix<f64, R, C, S>) -> Self {
        Self::from(&matrix)
    }
}

/// A 1 by 1 constant.
impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        DMatrix::from_element(1, 1, value).into()
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

fn unpack<Row: IntoIterator<Item = Expr>>(
    rows: impl IntoIterator<Item = Row>,
) -> Result<Vec<Vec<Affine>>, Error> {
    rows.into_iter().map(|row| row.into_iter().map(|block| block.0).collect()).collect()
}

fn require_blocks(row: &[Affine], count: usize) -> Result<(), Error> {
    if row.len() == count {
        return Ok(());
    }
    Err(Error::Shape {
        name: "a row, counted in blocks,",
        expected: (1, count),
        found: (1, row.len()),
    })
}

/// The first row of blocks sets the widths, and the first column the heights.
fn assemble(rows: &[Vec<Affine>]) -> Result<Affine, Error> {
    let widths: Vec<_> = rows.iter().take(1).flatten().map(|block| block.shape().1).collect();
    let height = |row: &Vec<Affine>| row.first().map_or(0, |block| block.shape().0);
    let mut whole =
        Affine::constant(DMatrix::zeros(rows.iter().map(height).sum(), widths.iter().sum()));
    let mut top = 0;
    for (row_index, row) in rows.iter().enumerate() {
        require_blocks(row, widths.len())?;
        let mut left = 0;
        for (column_index, (block, &width)) in row.iter().zip(&widths).enumerate() {
            let (expected, found) = ((height(row), width), block.shape());
            if found != expected {
                return Err(Error::BlockShape {
                    block: (row_index + 1, column_index + 1),
                    expected,
                    found,
                });
            }
            whole.add_at((top, left), block);
            left += width;
        }
        top += height(row);
    }
    Ok(whole)
}
