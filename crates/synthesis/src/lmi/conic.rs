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

/// The solver mistakes far larger constants for a sign of infeasibility.
const LARGEST_CONSTANT: f64 = 1e4;

/// An unknown whose coefficients are all below this share of their constraints' is not scaled up:
/// they may be the rounding of a product that is zero, which the solver would then exploit.
const SMALLEST_COEFFICIENT: f64 = 1e-10;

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

/// A problem in which the largest coefficient of each constraint and each unknown is one.
struct Conic {
    /// The row, column and value of each entry of `A`.
    entries: Vec<(usize, usize, f64)>,
    /// The part of `b` that belongs to each cone.
    constants: Vec<Vec<f64>>,
    cones: Vec<SupportedConeT<f64>>,
    /// What each unknown was multiplied by.
    weights: Vec<f64>,
}

impl Conic {
    fn new(unknowns: usize, constraints: &[Constraint]) -> Result<Self, Error> {
        let (mut entries, mut constants, mut cones) =
            (Vec::new(), Vec::<Vec<f64>>::new(), Vec::new());
        let mut weights = vec![0.0; unknowns];
        let mut top = 0;
        for Constraint { matrix, margin } in constraints {
            let size = matrix.shape().0;
            let scale = scale_of(matrix.terms.values().flatten());
            for (unknown, term) in &matrix.terms {
                let term = term / scale;
                weights[unknown.index] = term.amax().max(weights[unknown.index]);
                let present = packed(&term).enumerate().filter(|&(_, value)| value != 0.0);
                entries.extend(present.map(|(row, value)| (top + row, unknown.index, -value)));
            }
            let constant = (&matrix.constant - DMatrix::identity(size, size) * *margin) / scale;
            constants.push(packed(&constant).collect());
            cones.push(SupportedConeT::PSDTriangleConeT(size));
            top += size * (size + 1) / 2;
        }
        if !constants.iter().flatten().all(|value| value.is_finite()) {
            return Err(Error::NotFinite("a constraint, divided by its largest coefficient,"));
        }
        weights
            .iter_mut()
            .filter(|weight| **weight < SMALLEST_COEFFICIENT)
            .for_each(|weight| *weight = 1.0);
        entries.iter_mut().for_each(|(_, column, value)| *value /= weights[*column]);
        Ok(Self { entries, constants, cones, weights })
    }

    /// The solver's tolerances are absolute below one, so it needs a unit near the size of the
    /// answer. The constants suggest one; but a loose bound suggests too large a one, and then the
    /// answer corrects it.
    fn minimise(&self, q: &[f64]) -> Verdict {
        let largest = scale_of(self.constants.iter().flatten());
        let mut unit = largest / largest.clamp(1.0, LARGEST_CONSTANT);
        loop {
            let verdict = self.minimise_in(unit, q);
            let (Verdict::Optimal(point) | Verdict::Stalled(Some(point))) = &verdict else {
                return verdict;
            };
            let size =
                point.iter().zip(&self.weights).fold(1.0, |size, (x, w)| (x * w).abs().max(size));
            if size > 0.1 * unit {
                return verdict;
            }
            unit = size;
        }
    }

    /// `A` and `b` for unknowns measured in `unit`, with loose bounds scaled down.
    fn data(&self, unit: f64) -> (CscMatrix<f64>, Vec<f64>) {
        let (mut b, mut divisors) = (Vec::new(), Vec::new());
        for constant in &self.constants {
            let largest = constant.iter().fold(0.0, |largest, value| value.abs().max(largest));
            let divisor = (largest / unit / LARGEST_CONSTANT).max(1.0);
            b.extend(constant.iter().map(|value| value / unit / divisor));
            divisors.resize(b.len(), divisor);
        }
        let (rows, columns, values) =
            self.entries.iter().map(|&(i, j, value)| (i, j, value / divisors[i])).collect();
        (CscMatrix::new_from_triplets(b.len(), self.weights.len(), rows, columns, values), b)
    }

    fn minimise_in(&self, unit: f64, q: &[f64]) -> Verdict {
        let (a, b) = self.data(unit);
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
                DefaultSolver::new(&quadratic, q, &a, &b, &self.cones, settings).ok()?;
            solver.solve();
            Some(solver.solution)
        }));
        let Ok(Some(solution)) = run else { return Verdict::Stalled(None) };
        let point: Vec<_> =
            solution.x.iter().zip(&self.weights).map(|(x, w)| x * unit / w).collect();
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
        q[unknown.index] = term[0] / scale / conic.weights[unknown.index];
    }
    let scale = scale_of(&q);
    q.iter_mut().for_each(|value| *value /= scale);
    Ok(match conic.minimise(&q) {
        // A direction of endless descent means nothing unless some point is feasible.
        Verdict::Unbounded => match conic.minimise(&vec![0.0; q.len()]) {
            Verdict::Optimal(_) => Verdict::Unbounded,
            other => other,
        },
        verdict => verdict,
    })
}
