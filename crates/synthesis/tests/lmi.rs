//! The LMI layer against closed forms, with each outcome and each error.

use dynvis_synthesis::Error;
use dynvis_synthesis::lmi::{Expr, Outcome, Problem, Solution};
use nalgebra::{DMatrix, Matrix2, dmatrix};

#[track_caller]
fn solved(problem: &Problem) -> Solution {
    match problem.solve() {
        Ok(Outcome::Solved(solution)) => solution,
        other => panic!("{other:?}"),
    }
}

/// `P ≻ 0` and `He(PA) ≺ 0`.
fn stability(a: &DMatrix<f64>, margin: f64) -> Result<(Problem, Expr), Error> {
    let mut problem = Problem::new();
    let p = problem.symmetric(a.nrows());
    problem.require_positive(&p, margin)?;
    problem.require_negative(&(&p * a).he(), margin)?;
    Ok((problem, p))
}

#[test]
fn the_largest_eigenvalue_is_found_at_any_scale() -> Result<(), Error> {
    let a = DMatrix::from_fn(5, 5, |i, j| f64::from(i.abs_diff(j) == 1));
    let scales = [1e-100, 1e-9, 1.0, 1e9, 1e100];
    for (size, weight) in scales.into_iter().flat_map(|size| scales.map(|weight| (size, weight))) {
        let mut problem = Problem::new();
        let t = problem.scalar();
        problem.require_positive(&(weight * (t.times_identity(5) - &a * size)), 0.0)?;
        problem.minimise(&(&t * weight))?;
        let found = solved(&problem).scalar(&t)? / size;
        assert!((found - 3f64.sqrt()).abs() < 1e-6, "{size}, {weight}: {found}");
    }
    Ok(())
}

#[test]
fn variables_in_very_different_units_are_found() -> Result<(), Error> {
    for unit in [1e-9, 1e-6, 1e6, 1e9] {
        // The least x + y with xy ≥ 4.
        let mut problem = Problem::new();
        let (x, y) = (problem.scalar() * unit, problem.scalar());
        let product = Expr::symmetric_blocks([vec![x.clone(), 2.0.into()], vec![y.clone()]]);
        problem.require_positive(&product, 0.0)?;
        problem.minimise(&(&x + &y))?;
        let found = solved(&problem).scalar(&(x + y))?;
        assert!((found - 4.0).abs() < 1e-6, "{unit}: {found}");
    }
    Ok(())
}

#[test]
fn stability_is_feasible_for_a_stable_system_only_whatever_the_margin() -> Result<(), Error> {
    let stable = dmatrix![-0.1, 5.0, 0.0, 0.0; 0.0, -0.1, 1.0, 0.0; 0.0, 0.0, -1.0, 2.0; 0.0, 0.0, -2.0, -1.0];
    for margin in [1e-12, 1e-6, 1.0, 1e6] {
        let (problem, p) = stability(&stable, margin)?;
        let p = solved(&problem).value(&p)? / margin;
        assert!(p.symmetric_eigenvalues().min() > 0.999);
        assert!((&p * &stable + stable.transpose() * &p).symmetric_eigenvalues().max() < -0.999);

        let (problem, _) = stability(&(&stable + DMatrix::identity(4, 4) * 0.5), margin)?;
        assert!(matches!(problem.solve()?, Outcome::Infeasible), "{margin}");
    }
    Ok(())
}

#[test]
fn a_loose_bound_costs_no_accuracy() -> Result<(), Error> {
    for bound in [1e3, 1e6, 1e9, 1e15, 1e30] {
        let mut problem = Problem::new();
        let p = problem.symmetric(2);
        problem.require_positive(&(&p - dmatrix![2.0, 1.0; 1.0, 3.0]), 0.0)?;
        problem.require_negative(&(&p - Matrix2::identity() * bound), 0.0)?;
        problem.minimise(&p.trace())?;
        let least = solved(&problem).scalar(&p.trace())?;
        assert!((least - 5.0).abs() < 1e-6, "{bound}: {least}");
        problem.maximise(&p.trace())?;
        let greatest = solved(&problem).scalar(&p.trace())?;
        assert!((greatest / bound - 2.0).abs() < 1e-6, "{bound}: {greatest}");
    }
    Ok(())
}

#[test]
fn rounding_in_a_coefficient_does_not_make_a_problem_feasible() -> Result<(), Error> {
    let mut problem = Problem::new();
    let (p, y) = (problem.scalar(), problem.scalar());
    problem.require_positive(&p, 1.0)?;
    problem.require_negative(&(p + y * (0.1 + 0.2 - 0.3)), 1.0)?;
    assert!(matches!(problem.solve()?, Outcome::Infeasible));
    Ok(())
}

#[test]
fn unbounded_needs_a_feasible_point() -> Result<(), Error> {
    let mut problem = Problem::new();
    let (x, y) = (problem.scalar(), problem.scalar());
    problem.maximise(&x)?;
    assert!(matches!(problem.solve()?, Outcome::Unbounded));
    problem.require_positive(&y, 1e-3)?;
    assert!(matches!(problem.solve()?, Outcome::Unbounded));
    problem.require_negative(&y, 0.0)?;
    assert!(matches!(problem.solve()?, Outcome::Infeasible));
    Ok(())
}

#[test]
fn a_margin_too_small_to_resolve_is_not_called_solved() -> Result<(), Error> {
    let mut problem = Problem::new();
    let x = problem.scalar();
    problem.require_positive(&(&x - 1.0), 1e-14)?;
    problem.require_negative(&(&x - 1.0), 1e-14)?;
    assert!(matches!(problem.solve()?, Outcome::Inaccurate(Some(_))));
    Ok(())
}

#[test]
fn problems_with_nothing_to_choose_are_decided() -> Result<(), Error> {
    let mut problem = Problem::new();
    let empty = problem.symmetric(0);
    problem.require_positive(&empty, 1.0)?;
    assert_eq!(solved(&problem).value(&empty)?.shape(), (0, 0));
    problem.require_positive(&Matrix2::identity().into(), 0.5)?;
    solved(&problem);
    problem.require_positive(&Matrix2::new(1.0, 2.0, 2.0, 1.0).into(), 0.0)?;
    assert!(matches!(problem.solve()?, Outcome::Infeasible));
    Ok(())
}

#[test]
fn expressions_evaluate_as_matrices_do() -> Result<(), Error> {
    let mut problem = Problem::new();
    let (x, target) = (problem.matrix(2, 3), dmatrix![1.0, 2.0, 3.0; 4.0, 5.0, 6.0]);
    let ball = Expr::symmetric_blocks([
        vec![DMatrix::identity(2, 2).into(), &x - &target],
        vec![DMatrix::identity(3, 3).into()],
    ]);
    problem.require_positive(&ball, 0.5)?;
    let solution = solved(&problem);
    let (v, m) = (solution.value(&x)?, dmatrix![1.0, -2.0; 0.5, 3.0; 0.0, 1.0]);
    assert!((&v - &target).amax() <= 0.5);
    for (expr, expected) in [
        (&target - 2.0 * &x, &target - 2.0 * &v),
        (&m * &x * &m, &m * &v * &m),
        (-x.transpose() + &m, &m - v.transpose()),
        ((&x * &m).he(), &v * &m + (&v * &m).transpose()),
        ((&x * &m).trace().times(&m), &m * (&v * &m).trace()),
        (
            Expr::blocks([[x.clone(), Expr::zeros(2, 0), Expr::zeros(2, 1)]]),
            v.clone().insert_column(3, 0.0),
        ),
    ] {
        assert!((solution.value(&expr)? - expected).amax() < 1e-12);
    }
    Ok(())
}

#[test]
fn bad_input_is_named_and_leaves_the_problem_as_it_was() {
    let mut problem = Problem::new();
    let (p, y) = (problem.symmetric(2), problem.matrix(2, 3));
    let foreign = Problem::new().symmetric(2);
    for (expr, message) in [
        (&p + &y, "the second term of a sum must be 2 by 2, not 2 by 3"),
        (
            (&y * Matrix2::identity()).he() + &p,
            "the right factor of a product must be 3 by 2, not 2 by 2",
        ),
        (y.he(), "the argument of He must be 2 by 2, not 2 by 3"),
        (y.trace(), "the argument of a trace must be 2 by 2"),
        (p.times_identity(2), "a scalar factor must be 1 by 1"),
        (y.clone(), "a constraint must be 2 by 2"),
        (&p * dmatrix![1.0, 2.0; 3.0, 4.0], "a constraint must be symmetric"),
        (&p * 1e12 + dmatrix![0.0, 1.0; 0.0, 0.0], "a constraint must be symmetric"),
        (&p * f64::NAN, "not finite"),
        (&p + Matrix2::repeat(f64::INFINITY), "not finite"),
        (&p + &foreign, "another problem"),
        (
            Expr::blocks([[p.clone(), y.clone()], [y.clone(), p.clone()]]),
            "block (2, 1) must be 2 by 2, not 2 by 3",
        ),
        (Expr::blocks([vec![p.clone()], vec![]]), "counted in blocks"),
        (Expr::symmetric_blocks([[p.clone()], [p.clone()]]), "counted in blocks"),
    ] {
        let error = problem.require_negative(&expr, 1.0).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    for margin in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(problem.require_positive(&p, margin), Err(Error::OutOfRange { .. })));
    }
    assert!(matches!(problem.minimise(&p), Err(Error::Shape { .. })));
    assert!(matches!(problem.minimise(&f64::NAN.into()), Err(Error::NotFinite(_))));

    problem.require_positive(&p, 1.0).unwrap();
    let solution = solved(&problem);
    assert_eq!(solution.value(&foreign), Err(Error::ForeignVariable));
    assert_eq!(solution.value(&problem.scalar()), Err(Error::ForeignVariable));
    assert!(matches!(solution.scalar(&p), Err(Error::Shape { .. })));
}
