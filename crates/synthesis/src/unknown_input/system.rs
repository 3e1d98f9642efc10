//! The system (11), and whether an observer exists for it.

use nalgebra::{DMatrix, DVector};

use super::Obstacle;
use crate::Error;
use crate::matrix::require;

/// A direction this much shorter than the matrix that made it is taken for rounding.
const RANK_TOLERANCE: f64 = 1e-10;

/// The matrices of `ẋ = A x + f̄(x, u) + g(y, u) + D d`, `y = C x`, with `d` unknown.
///
/// `A` is the designer's choice: `f̄ = f − A x` is what it leaves of the nonlinearity.
#[derive(Clone, Debug, PartialEq)]
pub struct System {
    a: DMatrix<f64>,
    c: DMatrix<f64>,
    d: DMatrix<f64>,
}

impl System {
    /// `a` is n × n, `c` is p × n and `d` is n × q. Only q may be zero.
    pub fn new(a: DMatrix<f64>, c: DMatrix<f64>, d: DMatrix<f64>) -> Result<Self, Error> {
        let states = a.nrows().max(1);
        require("A", &a, (states, states))?;
        require("C", &c, (c.nrows().max(1), states))?;
        require("D", &d, (states, d.ncols()))?;
        require("CD", &(&c * &d), (c.nrows(), d.ncols()))?;
        Ok(Self { a, c, d })
    }

    /// `A`.
    pub fn a(&self) -> &DMatrix<f64> {
        &self.a
    }

    /// `C`.
    pub fn c(&self) -> &DMatrix<f64> {
        &self.c
    }

    /// `D`.
    pub fn d(&self) -> &DMatrix<f64> {
        &self.d
    }

    /// The first to fail of `rank CD = q` and rank condition (25).
    ///
    /// Without the first there are no gains. Without the second, part of the error follows its
    /// own course whatever the gains.
    pub fn obstacle(&self) -> Option<Obstacle> {
        let f = match self.decoupling() {
            Ok((f, _)) => f,
            Err(obstacle) => return Some(obstacle),
        };
        // (25) holds exactly if ((I + F C) A, C) is observable.
        let decoupled = &self.a + f * &self.c * &self.a;
        let mut seen = Basis::default();
        self.c.row_iter().for_each(|row| seen.extend(row.transpose(), row.norm()));
        let mut next = 0;
        while let Some(direction) = seen.0.get(next) {
            seen.extend(decoupled.tr_mul(direction), self.a.norm().max(decoupled.norm()));
            next += 1;
        }
        let hidden = self.a.nrows().saturating_sub(seen.0.len());
        (hidden > 0).then_some(Obstacle::Unobservable { hidden })
    }

    /// `F` and `G` of equation (19).
    pub(super) fn decoupling(&self) -> Result<(DMatrix<f64>, DMatrix<f64>), Obstacle> {
        let cd = &self.c * &self.d;
        let (outputs, inputs) = cd.shape();
        let mut range = Basis::default();
        for (column, input) in cd.column_iter().zip(self.d.column_iter()) {
            range.extend(column.into_owned(), self.c.norm() * input.norm());
        }
        let deficient = Obstacle::InputsNotMeasured { rank: range.0.len(), inputs };
        if range.0.len() < inputs {
            return Err(deficient);
        }
        // With CD = Q R, its pseudo-inverse is R⁻¹ Qᵀ.
        let q = DMatrix::from_fn(outputs, inputs, |i, j| range.0[j][i]);
        let inverse = q.tr_mul(&cd).solve_upper_triangular(&q.transpose()).ok_or(deficient)?;
        Ok((-&self.d * inverse, DMatrix::identity(outputs, outputs) - &q * q.transpose()))
    }
}

/// Orthonormal vectors.
#[derive(Default)]
struct Basis(Vec<DVector<f64>>);

impl Basis {
    /// Adds what is new in `vector`, unless that is negligible beside `scale`.
    fn extend(&mut self, mut vector: DVector<f64>, scale: f64) {
        // The second pass removes the rounding of the first.
        for known in self.0.iter().chain(&self.0) {
            vector -= known * known.dot(&vector);
        }
        if self.0.len() < vector.len() && vector.norm() > RANK_TOLERANCE * scale {
            self.0.push(vector.normalize());
        }
    }
}
