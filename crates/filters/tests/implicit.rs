//! The implicit filter against the textbook Kalman filter and the paper's batch formulas.

use dynvis_filters::implicit::{Error, ImplicitFilter, Manifold, NormalEquations, Residual};
use nalgebra::{Matrix2, Matrix3, SMatrix, SVector, Vector1, Vector2, Vector3};

/// A matrix of unrelated entries.
fn scattered<const R: usize, const C: usize>(seed: usize) -> SMatrix<f64, R, C> {
    SMatrix::from_fn(|i, j| (((seed * 31 + i * 7 + j * 13 + 1).pow(2) % 1009) as f64).sin())
}

fn covariance<const N: usize>(seed: usize) -> SMatrix<f64, N, N> {
    scattered::<N, N>(seed) * scattered::<N, N>(seed).transpose() + SMatrix::identity() * 0.1
}

#[test]
fn a_linear_constraint_gives_the_kalman_filter() {
    let (mut x, mut p) = (scattered::<3, 1>(0), covariance::<3>(1));
    let mut filter = ImplicitFilter::new(x, p);
    for k in 0..20 {
        let (f, q) = (scattered::<3, 3>(k + 2) * 0.7, covariance::<3>(k + 30));
        let (h, r, y) = (scattered::<2, 3>(k + 60), covariance::<2>(k + 90), scattered::<2, 1>(k));
        (x, p) = (f * x, f * p * f.transpose() + q);
        let gain = p * h.transpose() * (h * p * h.transpose() + r).try_inverse().unwrap();
        (x, p) = (x + gain * (y - h * x), p - gain * h * p);

        filter.predict(f * filter.state(), &f, &q);
        let linearise = |x: &Vector3<f64>| {
            let mut equations = NormalEquations::new();
            equations.add_correlated(&(h * x - y), &h, &r).unwrap();
            equations
        };
        // Iterating on a linear constraint must not count the measurement twice.
        filter.update_iterated(1 + k % 3, 0.0, linearise).unwrap();
        assert!((filter.state() - x).norm() < 1e-10 && (filter.covariance() - p).norm() < 1e-10);
    }
}

#[test]
fn an_update_equals_the_batch_formulas_even_with_a_fixed_coordinate() {
    for seed in 0..10 {
        let (x, mut p) = (scattered::<3, 1>(seed), covariance::<3>(seed));
        if seed % 2 == 1 {
            p.row_mut(seed % 3).fill(0.0);
            p.column_mut(seed % 3).fill(0.0);
        }
        let (h, c, d) = (scattered::<6, 1>(seed + 1), scattered::<6, 3>(9), scattered::<6, 2>(7));
        let r = covariance::<2>(seed);
        let noise = SMatrix::from_diagonal(&(d * r * d.transpose()).diagonal());
        let lambda = c * p * c.transpose() + noise;
        let gain = p * c.transpose() * lambda.try_inverse().unwrap();
        let gamma = Matrix3::identity() - gain * c;
        let expected = gamma * p * gamma.transpose() + gain * noise * gain.transpose();

        let mut filter = ImplicitFilter::new(x, p);
        let residual = |i| Residual::new(h[i], c.row(i).transpose(), &d.row(i).transpose(), &r);
        let chi_square = filter.innovation(&residual(2)).chi_square();
        assert!((chi_square - h[2] * h[2] / lambda[(2, 2)]).abs() < 1e-12);
        let step = filter.update(&(0..6).map(residual).collect()).unwrap();
        assert!((step + gain * h).norm() < 1e-10 && (filter.state() - x - step).norm() < 1e-12);
        assert!((filter.covariance() - expected).norm() < 1e-10);
    }
}

/// A positive number, moved in proportion to itself.
#[derive(Clone)]
struct Positive(f64);

impl Manifold<1> for Positive {
    fn retract(&self, step: &Vector1<f64>) -> Self {
        Self(self.0 * (1.0 + step.x))
    }
    fn transport(&self, step: &Vector1<f64>) -> Option<Vector1<f64>> {
        Some(Vector1::new(1.0 / (1.0 + step.x)))
    }
}

#[test]
fn iteration_finds_the_most_probable_state_on_a_manifold() {
    // The cost (x − 2)² + (x² − 8.5)² / 3 has its minimum where 2 x³ − 14 x − 6 = 0.
    let mut filter = ImplicitFilter::new(Positive(2.0), Vector1::new(0.25));
    let linearise = |&Positive(x): &Positive| {
        let by_state = Vector1::new(2.0 * x * x);
        [Residual { value: x * x - 8.5, by_state, variance: 3.0 }].into_iter().collect()
    };
    filter.update_iterated(50, 1e-12, linearise).unwrap();
    let x = filter.state().0;
    assert!((2.0 * x.powi(3) - 14.0 * x - 6.0).abs() < 1e-9, "{x}");
    let variance = 1.0 / (1.0 + 4.0 * x * x / 3.0);
    assert!((filter.covariance().x * x * x - variance).abs() < 1e-9);
}

#[test]
fn the_residuals_alone_give_a_step_only_if_they_fix_the_state() {
    let residual = |value, by_state| Residual { value, by_state, variance: 4.0 };
    let mut equations = NormalEquations::new();
    equations.add(&residual(1.0, Vector2::new(0.3, 0.7)));
    assert_eq!(equations.solve(), None);
    equations.add_weighted(&residual(-2.0, Vector2::new(1.0, 0.0)), 0.5);
    let (step, covariance) = equations.solve().unwrap();
    assert!((step - Vector2::new(2.0, -1.6 / 0.7)).norm() < 1e-12);
    assert!((covariance.m11 - 8.0).abs() < 1e-12);
}

#[test]
fn bad_numbers_are_errors_that_change_nothing() {
    let good = Residual { value: 1.0, by_state: Vector2::x(), variance: 1.0 };
    for (residual, covariance, error) in [
        (Residual { value: f64::NAN, ..good }, Matrix2::identity(), Error::NotFinite),
        (Residual { variance: 0.0, ..good }, Matrix2::identity(), Error::NotFinite),
        (Residual { variance: -0.5, ..good }, Matrix2::identity(), Error::Indefinite),
        (good, Matrix2::new(1.0, 2.0, 2.0, 1.0), Error::Indefinite),
        (good, Matrix2::repeat(f64::INFINITY), Error::NotFinite),
    ] {
        let mut filter = ImplicitFilter::new(SVector::zeros(), covariance);
        assert_eq!(filter.update(&[residual].into_iter().collect()), Err(error));
        assert_eq!((filter.state(), filter.covariance()), (&Vector2::zeros(), &covariance));
    }
}
