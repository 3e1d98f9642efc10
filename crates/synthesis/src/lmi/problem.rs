//! Variables, constraints and an objective; and what solving them gives.

use std::sync::atomic::{AtomicU64, Ordering};

use nalgebra::DMatrix;

use super::Expr;
use super::affine::{Affine, Unknown};
use super::conic::{self, Constraint, Verdict};
use crate::Error;

/// A set of LMIs. Without an objective, solving it finds any point that satisfies them.
#[derive(Debug)]
pub struct Problem {
    identity: u64,
    unknowns: usize,
    constraints: Vec<Constraint>,
    cost: Affine,
}

/// How solving ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// An optimum. Each constraint with a margin was checked to be strictly definite there.
    Solved(Solution),
    /// No point satisfies the constraints with their margins.
    Infeasible,
    /// The objective improves without limit.
    Unbounded,
    /// The solver stopped short of a verdict, or its point failed the check. The last point, if it
    /// is finite, may still serve: check it before use.
    Inaccurate(Option<Solution>),
}

/// Values for a problem's variables.
#[derive(Clone, Debug)]
pub struct Solution {
    problem: u64,
    unknowns: Vec<f64>,
}

impl Default for Problem {
    fn default() -> Self {
        Self::new()
    }
}

impl Problem {
    /// A problem with no variables yet.
    pub fn new() -> Self {
        static NEXT_IDENTITY: AtomicU64 = AtomicU64::new(0);
        Self {
            identity: NEXT_IDENTITY.fetch_add(1, Ordering::Relaxed),
            unknowns: 0,
            constraints: Vec::new(),
            cost: Affine::constant(DMatrix::zeros(1, 1)),
        }
    }

    /// A new scalar variable, as a 1 by 1 expression.
    pub fn scalar(&mut self) -> Expr {
        self.matrix(1, 1)
    }

    /// A new matrix variable with every entry free.
    pub fn matrix(&mut self, rows: usize, columns: usize) -> Expr {
        let entries = (0..columns).flat_map(|j| (0..rows).map(move |i| [(i, j); 2]));
        self.variable(rows, columns, entries)
    }

    /// A new symmetric matrix variable.
    pub fn symmetric(&mut self, size: usize) -> Expr {
        let entries = (0..size).flat_map(|j| (0..=j).map(move |i| [(i, j), (j, i)]));
        self.variable(size, size, entries)
    }

    /// Requires `X ⪰ margin · I`: `X ≻ 0` with a margin above zero, and `X ⪰ 0` with none.
    ///
    /// # Errors
    /// If sizes in `X` do not match, or it is not symmetric, not finite or of another problem;
    /// or if the margin is negative or not finite.
    pub fn require_positive(&mut self, x: &Expr, margin: f64) -> Result<(), Error> {
        let matrix = self.own(x, "a constraint")?;
        matrix.require_symmetric("a constraint")?;
        Error::require_non_negative("the margin", margin)?;
        if !matrix.constant.is_empty() {
            let matrix = matrix.map(|term| term * 0.5 + term.transpose() * 0.5);
            self.constraints.push(Constraint { matrix, margin });
        }
        Ok(())
    }

    /// Requires `X ⪯ −margin · I`.
    ///
    /// # Errors
    /// As [`require_positive`](Self::require_positive).
    pub fn require_negative(&mut self, x: &Expr, margin: f64) -> Result<(), Error> {
        self.require_positive(&-x, margin)
    }

    /// Sets the objective, in place of any earlier one.
    ///
    /// # Errors
    /// If it is not 1 by 1, not finite or of another problem.
    pub fn minimise(&mut self, objective: &Expr) -> Result<(), Error> {
        let cost = self.own(objective, "the objective")?;
        cost.require_shape("the objective", (1, 1))?;
        self.cost = cost.clone();
        Ok(())
    }

    /// Sets the objective, in place of any earlier one.
    ///
    /// # Errors
    /// As [`minimise`](Self::minimise).
    pub fn maximise(&mut self, objective: &Expr) -> Result<(), Error> {
        self.minimise(&-objective)
    }

    /// Runs the solver, which prints nothing.
    ///
    /// # Errors
    /// If the data span so many orders of magnitude that scaling them overflows.
    pub fn solve(&self) -> Result<Outcome, Error> {
        let solution = |unknowns| Solution { problem: self.identity, unknowns };
        Ok(match conic::solve(self.unknowns, &self.cost, &self.constraints)? {
            Verdict::Optimal(point) if self.constraints.iter().all(|c| c.holds_at(&point)) => {
                Outcome::Solved(solution(point))
            }
            Verdict::Optimal(point) => Outcome::Inaccurate(Some(solution(point))),
            Verdict::Stalled(point) => Outcome::Inaccurate(point.map(solution)),
            Verdict::Infeasible => Outcome::Infeasible,
            Verdict::Unbounded => Outcome::Unbounded,
        })
    }

    /// Makes one unknown for each pair of entries that are tied together.
    fn variable(
        &mut self,
        rows: usize,
        columns: usize,
        pairs: impl Iterator<Item = [(usize, usize); 2]>,
    ) -> Expr {
        let mut variable = Affine::constant(DMatrix::zeros(rows, columns));
        for [entry, twin] in pairs {
            let mut term = DMatrix::zeros(rows, columns);
            (term[entry], term[twin]) = (1.0, 1.0);
            variable.terms.insert(Unknown { problem: self.identity, index: self.unknowns }, term);
            self.unknowns += 1;
        }
        Expr(Ok(variable))
    }

    fn own<'a>(&self, expr: &'a Expr, name: &'static str) -> Result<&'a Affine, Error> {
        let affine = expr.affine()?;
        affine.require_unknowns_of(self.identity, self.unknowns)?;
        affine.require_finite(name)?;
        Ok(affine)
    }
}

impl Solution {
    /// The value of a variable, or of any expression.
    ///
    /// # Errors
    /// If sizes in the expression do not match, or it is not finite or of another problem.
    pub fn value(&self, expr: &Expr) -> Result<DMatrix<f64>, Error> {
        let affine = expr.affine()?;
        affine.require_unknowns_of(self.problem, self.unknowns.len())?;
        affine.require_finite("the expression")?;
        Ok(affine.evaluate(&self.unknowns))
    }

    /// The value of a 1 by 1 expression.
    ///
    /// # Errors
    /// As [`value`](Self::value), or if it has another size.
    pub fn scalar(&self, expr: &Expr) -> Result<f64, Error> {
        expr.affine()?.require_shape("a scalar", (1, 1))?;
        Ok(self.value(expr)?[0])
    }
}
