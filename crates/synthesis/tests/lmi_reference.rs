//! Fifty seeded LMIs, against the optima that CVXPY finds.
//!
//! There are ten problems of each of five kinds, with 3 to 7 states. The reference values come from
//! stating the same problems in CVXPY, from the same generator. CVXPY on Clarabel at 1e-10 is
//! within 1.8e-9 of them. Run with `--nocapture` to see our largest difference.

use dynvis_synthesis::Error;
use dynvis_synthesis::lmi::{Expr, Outcome, Problem};
use nalgebra::DMatrix;

/// From CVXPY 1.9.4 on SCS with `eps = 1e-10`, by seed.
#[rustfmt::skip]
const OPTIMA: [f64; 50] = [
    -9.397223386, 2.335967467, 14.449392877, 3.916855580, -1.420961858,
    -17.720439072, 2.260138483, 17.635956092, 10.070492330, -1.667358731,
    -16.648156856, 2.861415198, 28.355662409, 23.329024126, -2.320806546,
    -17.764315597, 2.423750135, 33.155252983, 10.497022005, -2.339509358,
    -20.827320980, 1.893427398, 28.474750256, 15.267848966, -2.039183074,
    -10.105316858, 2.743443541, 10.489380082, 33.286969636, -1.559169129,
    -10.463386753, 1.482592112, 14.529474956, 7.957658603, -1.778629644,
    -12.691254794, 2.955985045, 18.660804627, 11.635415611, -1.949181203,
    -13.843388078, 2.337617839, 29.059750877, 9.065238575, -2.055002471,
    -15.072291432, 2.109051563, 40.923287890, 13.927071614, -2.419547290,
];

/// Knuth's linear congruential generator, which is three lines in any language.
struct Random(u64);

impl Random {
    /// Uniform in [−1, 1), filled by columns.
    fn matrix(&mut self, rows: usize, columns: usize) -> DMatrix<f64> {
        DMatrix::from_fn(rows, columns, |_, _| {
            self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
        })
    }

    fn positive(&mut self, n: usize) -> DMatrix<f64> {
        let root = self.matrix(n, n);
        &root * root.transpose() + DMatrix::identity(n, n)
    }

    fn stable(&mut self, n: usize) -> DMatrix<f64> {
        let half = self.matrix(n, n);
        (&half - half.transpose()) * 2.0 - self.positive(n) * 0.25
    }
}

/// States a problem of size `n`, and returns its objective.
type Family = fn(&mut Problem, &mut Random, usize) -> Result<Expr, Error>;

/// `F₀ + Σ xᵢ Fᵢ ⪰ 0`, with a cost that a positive dual point bounds below.
fn standard_form(problem: &mut Problem, random: &mut Random, n: usize) -> Result<Expr, Error> {
    let (mut sum, dual) = (Expr::from(random.positive(n)), random.positive(n));
    let mut cost = Expr::from(0.0);
    for _ in 0..n {
        let (x, half) = (problem.scalar(), random.matrix(n, n));
        let term = x.times(&half).he();
        cost = cost + (&term * &dual).trace();
        sum = sum + term;
    }
    problem.require_positive(&sum, 0.0)?;
    problem.minimise(&cost).map(|()| cost)
}

fn peak_gain(problem: &mut Problem, random: &mut Random, n: usize) -> Result<Expr, Error> {
    let (a, b, c, d) =
        (random.stable(n), random.matrix(n, 2), random.matrix(3, n), random.matrix(3, 2));
    let (p, gamma) = (problem.symmetric(n), problem.scalar());
    let lemma = Expr::symmetric_blocks([
        vec![(&p * a).he(), &p * b, c.transpose().into()],
        vec![-gamma.times_identity(2), d.transpose().into()],
        vec![-gamma.times_identity(3)],
    ]);
    problem.require_positive(&p, 0.0)?;
    problem.require_negative(&lemma, 0.0)?;
    problem.minimise(&gamma).map(|()| gamma)
}

fn common_lyapunov(problem: &mut Problem, random: &mut Random, n: usize) -> Result<Expr, Error> {
    let p = problem.symmetric(n);
    for _ in 0..3 {
        problem.require_negative(&((&p * random.stable(n)).he() + random.positive(n)), 0.1)?;
    }
    problem.minimise(&p.trace()).map(|()| p.trace())
}

fn observer_gain(problem: &mut Problem, random: &mut Random, n: usize) -> Result<Expr, Error> {
    let (a, c) = (random.matrix(n, n), random.matrix(n - 1, n));
    let (p, y, gamma) = (problem.symmetric(n), problem.matrix(n, n - 1), problem.scalar());
    problem.require_positive(&p, 1.0)?;
    problem.require_negative(&((&p * a - &y * c).he() + &p), 0.01)?;
    let norm = Expr::blocks([
        [gamma.times_identity(n), y.clone()],
        [y.transpose(), gamma.times_identity(n - 1)],
    ]);
    problem.require_positive(&norm, 0.0)?;
    let cost = gamma + p.trace();
    problem.minimise(&cost).map(|()| cost)
}

/// The greatest `−‖A + B X C‖`.
fn spectral_norm(problem: &mut Problem, random: &mut Random, n: usize) -> Result<Expr, Error> {
    let (a, b, c) = (random.matrix(n, n + 1), random.matrix(n, 2), random.matrix(2, n + 1));
    let (x, t) = (problem.matrix(2, 2), problem.scalar());
    let bound = Expr::symmetric_blocks([
        vec![t.times_identity(n), a + b * x * c],
        vec![t.times_identity(n + 1)],
    ]);
    problem.require_negative(&bound, 0.0)?;
    problem.maximise(&t).map(|()| t)
}

#[test]
fn optima_agree_with_cvxpy() -> Result<(), Error> {
    let families: [Family; 5] =
        [standard_form, peak_gain, common_lyapunov, observer_gain, spectral_norm];
    let mut worst: f64 = 0.0;
    for (seed, expected) in OPTIMA.into_iter().enumerate() {
        let mut problem = Problem::new();
        let objective =
            families[seed % 5](&mut problem, &mut Random(seed as u64), 3 + seed / 5 % 5)?;
        let solution = match problem.solve()? {
            Outcome::Solved(solution) => solution,
            other => panic!("seed {seed}: {other:?}"),
        };
        let found = solution.scalar(&objective)?;
        assert!((found - expected).abs() < 1e-5, "seed {seed}: {found}, not {expected}");
        worst = worst.max((found - expected).abs());
    }
    println!("largest difference: {worst:.1e}");
    Ok(())
}
