//! The continuous-time filter, against closed forms and a discrete filter with a tiny step.

use dynvis_filters::continuous::{
    AdvanceError, Coupling, Filter, Linear, Perspective, SharedNoise,
};
use dynvis_geometry::Twist;
use nalgebra::{DMatrix, DVector, Matrix3, Vector1, Vector2, Vector3};

const BOTH: [Coupling; 2] = [Coupling::Independent, Coupling::Connected];

fn twist(time: f64) -> Twist {
    Twist::new(Vector3::new(1.0, 3.0 * time, -0.4), Vector3::new(0.3, -0.5, 0.2))
}

#[test]
fn the_riccati_equation_settles_at_the_closed_form() {
    for (growth, points) in [(-10.0, 1), (-10.0, 6), (-3.0, 2), (4.0, 2), (10.0, 5)] {
        for coupling in BOTH {
            let model = Linear::new(growth, 1e-2, 1e-4).unwrap();
            let zeros = vec![Vector1::zeros(); points];
            let mut filter = Filter::new(model, coupling, &zeros, 300.0).unwrap();
            filter.advance(50.0, &zeros).unwrap();
            let error = filter.covariance() - model.stationary_covariance(points, coupling);
            assert!(error.amax() < 1e-8, "{growth} {points} {coupling:?}: {error}");
        }
    }
}

#[test]
fn it_is_the_limit_of_a_dense_discrete_filter() {
    let guesses = [Vector3::new(0.1, -0.2, 0.5), Vector3::new(-0.3, 0.1, 0.3)];
    let seen = [Vector2::new(0.2, -0.1), Vector2::new(-0.4, 0.3)];
    let noise = SharedNoise::Rigid(Matrix3::new(0.5, 0.1, 0.0, 0.0, 0.7, 0.4, -0.6, 0.0, 0.8));
    let (step, measurement_noise) = (1e-5, 0.2);
    let output = DMatrix::<f64>::identity(6, 6).select_rows(&[0, 1, 3, 4]);
    let measured = DVector::from_iterator(4, seen.iter().flatten().copied());
    for coupling in BOTH {
        let model = Perspective::new(twist, noise, measurement_noise).unwrap();
        let mut filter = Filter::new(model, coupling, &guesses, 0.5).unwrap();
        filter.advance(0.05, &seen).unwrap();
        filter.advance(0.15, &seen).unwrap();

        let mut state = DVector::from_iterator(6, guesses.iter().flatten().copied());
        let mut covariance = DMatrix::identity(6, 6) * 0.5;
        for k in 0..20_000 {
            let twist = twist(f64::from(k) * step);
            let (mut transition, mut gain) = (DMatrix::identity(6, 6), DMatrix::zeros(6, 6));
            for row in [0, 3] {
                let point = state.fixed_rows::<3>(row).into_owned();
                let block = Matrix3::identity() + noise.drift_jacobian(&point, &twist) * step;
                let column = if coupling == Coupling::Connected { 0 } else { row };
                transition.fixed_view_mut::<3, 3>(row, row).copy_from(&block);
                gain.fixed_view_mut::<3, 3>(row, column).copy_from(&noise.diffusion(&point));
                state
                    .fixed_rows_mut::<3>(row)
                    .copy_from(&(point + noise.drift(&point, &twist) * step));
            }
            covariance =
                &transition * covariance * transition.transpose() + &gain * gain.transpose() * step;
            let spread = &output * &covariance * output.transpose()
                + DMatrix::identity(4, 4) * (measurement_noise.powi(2) / step);
            let kalman = &covariance * output.transpose() * spread.try_inverse().unwrap();
            state += &kalman * (&measured - &output * &state);
            covariance -= kalman * &output * &covariance;
        }
        assert!((filter.covariance() - covariance).amax() < 1e-4);
        for (point, estimate) in filter.estimates().enumerate() {
            assert!((estimate - state.fixed_rows::<3>(3 * point)).amax() < 1e-4);
        }
    }
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let noise = SharedNoise::Additive(Matrix3::identity());
    assert!(Perspective::new(twist, noise, 0.0).is_err());
    assert!(Perspective::new(twist, SharedNoise::Rigid(Matrix3::repeat(f64::NAN)), 0.1).is_err());
    assert!(Linear::new(f64::NAN, 1.0, 1.0).is_err());
    let failing = |time: f64| twist(if time < 0.5 { time } else { f64::NAN });
    let model = Perspective::new(failing, noise, 0.01).unwrap();
    assert!(Filter::new(model, Coupling::Connected, &[], 1.0).is_err());
    assert!(Filter::new(model, Coupling::Connected, &[Vector3::z()], -1.0).is_err());

    let mut filter = Filter::new(model, Coupling::Connected, &[Vector3::z()], 1.0).unwrap();
    let (seen, lost) = ([Vector2::zeros()], [Vector2::repeat(f64::NAN)]);
    assert_eq!(filter.advance(-1.0, &seen), Err(AdvanceError::InvalidInterval(-1.0)));
    assert_eq!(
        filter.advance(0.1, &[]),
        Err(AdvanceError::WrongCount { points: 1, measurements: 0 })
    );
    assert_eq!(filter.advance(0.1, &lost), Err(AdvanceError::InvalidMeasurement(0)));
    assert_eq!(filter.advance(1.0, &seen), Err(AdvanceError::Diverged));
    assert_eq!((filter.time(), filter.estimates().next()), (0.0, Some(Vector3::z())));
}
