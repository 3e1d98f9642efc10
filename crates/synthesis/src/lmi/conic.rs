//! The translation to clarabel's form: minimise `qᵀx` with `b − Ax` in a product of cones.

use std::f64::consts::SQRT_2;
use std::panic::{AssertUnwindSafe, catch_unwind};

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
// Links the routines that clarabel's semidefinite cone calls.
use dynvis_lapack as _;
use nalgebra::DMatrix;

use super::affine::Affine;
use crate::Error;

/// The solver's tolerances are absolute below one, and it takes far larger constants for a sign of
/// infeasibility. So the largest constant is brought into this range.
const CONSTANT_RANGE: (f64, f64) = (1.0, 1e4);

/// `matrix ⪰ margin · I`.
#[derive(Debug)]
pub(super) struct Constraint {
    pub matrix: Affine,
    pub margin: f64,
}

impl Constraint {
    /// Whether a strict inequality is strict at `point`. Others hold to the solver's tolerance.
    pub fn holds_at(&self, point: &[f64]) -> bool {
        self.margin == 0.0 || self.matrix.evaluate(point).cholesky().is_some()
    }
}

pub(super) enum Verdict {
    Optimal(Vec<f64>),
    Infeasible,
    Unbounded,
    Stalled(Option<Vec<f64>>),
}

/// The upper triangle by columns, weighted so that inner products are kept.
fn packed(matrix: &DMatrix<f64>) -> impl Iterator<Item = f64> {
    (0..matrix.ncols()).flat_map(move |j| {
        (0..=j).map(move |i| if i == j { matrix[(i, j)] } else { matrix[(i, j)] * SQRT_2 })
    })
}

/// The largest magnitude, or one if all are zero.
fn scale_of<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    let largest = values.into_iter().fold(0.0, |largest, value| value.abs().max(largest));
    if largest > 0.0 { largest } else { 1.0 }
}

/// The scaled problem. Its solution times `unit` solves the original.
struct Conic {
    a: CscMatrix<f64>,
    b: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
    unit: f64,
}

impl Conic {
    fn new(unknowns: usize, constraints: &[Constraint]) -> Result<Self, Error> {
        let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let (mut b, mut cones) = (Vec::new(), Vec::new());
        for Constraint { matrix, margin } in constraints {
            let size = matrix.shape().0;
            let scale = scale_of(matrix.terms.values().flatten());
            for (unknown, term) in &matrix.terms {
                for (offset, value) in packed(&(term / scale)).enumerate().filter(|e| e.1 != 0.0) {
                    rows.push(b.len() + offset);
                    columns.push(unknown.index);
                    values.push(-value);
                }
            }
            b.extend(packed(
                &((&matrix.constant - DMatrix::identity(size, size) * *margin) / scale),
            ));
            cones.push(SupportedConeT::PSDTriangleConeT(size));
        }
        if !b.iter().all(|value| value.is_finite()) {
            return Err(Error::NotFinite("a constraint, divided by its largest coefficient,"));
        }
        let largest = scale_of(&b);
        let unit = largest / largest.clamp(CONSTANT_RANGE.0, CONSTANT_RANGE.1);
        b.iter_mut().for_each(|value| *value /= unit);
        let a = CscMatrix::new_from_triplets(b.len(), unknowns, rows, columns, values);
        Ok(Self { a, b, cones, unit })
    }

    fn minimise(&self, q: &[f64]) -> Verdict {
        let settings = DefaultSettings {
            verbose: false,
            // These LMIs are small and dense, so splitting their cones gains nothing.
            chordal_decomposition_enable: false,
            ..DefaultSettings::default()
        };
        let quadratic = CscMatrix::zeros((q.len(), q.len()));
        // clarabel panics when a decomposition of one of its iterates fails.
        let run = catch_unwind(AssertUnwindSafe(|| {
            let mut solver =
                DefaultSolver::new(&quadratic, q, &self.a, &self.b, &self.cones, settings).ok()?;
            solver.solve();
            Some(solver.solution)
        }));
        let Ok(Some(solution)) = run else { return Verdict::Stalled(None) };
        let point: Vec<_> = solution.x.iter().map(|value| value * self.unit).collect();
        let point = point.iter().all(|value| value.is_finite()).then_some(point);
        match (solution.status, point) {
            (SolverStatus::Solved, Some(point)) => Verdict::Optimal(point),
            (SolverStatus::PrimalInfeasible, _) => Verdict::Infeasible,
            (SolverStatus::DualInfeasible, _) => Verdict::Unbounded,
            // With these, `x` is a ray and not a point.
            (SolverStatus::AlmostPrimalInfeasible | SolverStatus::AlmostDualInfeasible, _) => {
                Verdict::Stalled(None)
            }
            (_, point) => Verdict::Stalled(point),
        }
    }
}

pub(super) fn solve(
    unknowns: usize,
    cost: &Affine,
    constraints: &[Constraint],
) -> Result<Verdict, Error> {
    // clarabel needs a variable and a cone. A spare unknown and `1 ⪰ 0` change nothing.
    let always = [Constraint { matrix: Affine::constant(DMatrix::identity(1, 1)), margin: 0.0 }];
    let constraints = if constraints.is_empty() { &always } else { constraints };
    let mut q = vec![0.0; unknowns.max(1)];
    let conic = Conic::new(q.len(), constraints)?;
    let scale = scale_of(cost.terms.values().flatten());
    for (unknown, term) in &cost.terms {
        q[unknown.index] = term[0] / scale;
    }
    Ok(match conic.minimise(&q) {
        // A direction of endless descent means nothing unless some point is feasible.
        Verdict::Unbounded => match conic.minimise(&vec![0.0; q.len()]) {
            Verdict::Optimal(_) => Verdict::Unbounded,
            other => other,
        },
        verdict => verdict,
    })
}
