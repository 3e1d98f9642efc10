//! Linear matrix inequalities: state them as they are written, and solve them on clarabel.
//!
//! The least `γ` with `‖C (sI − A)⁻¹ B‖∞ < γ`, by the bounded real lemma:
//!
//! ```
//! use dynvis_synthesis::lmi::{Expr, Outcome, Problem};
//! use dynvis_synthesis::nalgebra::DMatrix;
//!
//! let a = DMatrix::from_row_slice(2, 2, &[0.0, 1.0, -2.0, -3.0]);
//! let b = DMatrix::from_row_slice(2, 1, &[0.0, 1.0]);
//! let c = DMatrix::from_row_slice(1, 2, &[1.0, 0.0]);
//! let mut problem = Problem::new();
//! let (p, gamma) = (problem.symmetric(2), problem.scalar());
//! let lemma = Expr::symmetric_blocks([
//!     vec![(&p * &a).he(), &p * &b, c.transpose().into()],
//!     vec![-gamma.times_identity(1), Expr::zeros(1, 1)],
//!     vec![-gamma.times_identity(1)],
//! ]);
//! problem.require_positive(&p, 1e-6)?;
//! problem.require_negative(&lemma, 1e-6)?;
//! problem.minimise(&gamma)?;
//!
//! let Outcome::Solved(solution) = problem.solve()? else { panic!("A is stable") };
//! assert!((solution.scalar(&gamma)? - 0.5).abs() < 1e-4);
//! # Ok::<(), dynvis_synthesis::Error>(())
//! ```
//!
//! # Stating a problem
//!
//! | Mathematics | Code |
//! |---|---|
//! | `P = Pᵀ`, `Y`, `γ` | `problem.symmetric(n)`, `problem.matrix(n, p)`, `problem.scalar()` |
//! | `PA − YC + Q`, `2λP` | `&p * &a - &y * &c + &q`, `2.0 * lambda * &p` |
//! | `Xᵀ`, `X + Xᵀ`, `tr X` | `x.transpose()`, `x.he()`, `x.trace()` |
//! | `γI`, `γM` | `gamma.times_identity(n)`, `gamma.times(&m)` |
//! | A block matrix | `Expr::blocks(rows)`, or `Expr::symmetric_blocks(rows)` from its upper half |
//! | `X ⪰ εI`, `X ⪯ −εI` | `problem.require_positive(&x, eps)`, `problem.require_negative(&x, eps)` |
//! | An objective, if any | `problem.minimise(&cost)`, `problem.maximise(&cost)` |
//!
//! A solver cannot impose a strict inequality, so `≻` and `≺` take a margin `ε` above zero.
//!
//! # Limits
//!
//! - The solver's tolerance is 1e-8 of the size of the data and the answer. A margin near that
//!   gives `Outcome::Inaccurate`.
//! - Constraints, unknowns and the objective are scaled before solving. An unknown whose
//!   coefficients are all below 1e-10 of the largest in their constraints is not scaled up, as they
//!   may be rounding. Give such an unknown other units.
//! - Expressions are dense: a variable of size n takes of the order of n⁴ numbers. That suits tens
//!   of states, not hundreds.
//! - clarabel panics if a decomposition of one of its iterates fails. That is caught and gives
//!   `Outcome::Inaccurate`, but the panic hook still runs, and a program built with
//!   `panic = "abort"` ends.

mod affine;
mod conic;
mod expr;
mod operators;
mod problem;

pub use expr::Expr;
pub use problem::{Outcome, Problem, Solution};
