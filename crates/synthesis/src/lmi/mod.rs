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

mod affine;
mod conic;
mod expr;
mod operators;
mod problem;

pub use expr::Expr;
pub use problem::{Outcome, Problem, Solution};
