//! Twists against matrix exponentials, closed forms and finite differences.

use std::f64::consts::{FRAC_PI_2, PI};

use approx::assert_abs_diff_eq;
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Matrix4, Point3, UnitQuaternion, Vector3, Vector6};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Twenty twists at each angle, from zero across the switch to closed forms and up to π.
fn twists() -> impl Iterator<Item = Twist> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut vector = move || Vector3::from_fn(|_, _| random.random_range(-1.0..1.0));
    let angles = [0.0, 1e-200, 1e-12, 1e-6, 0.00999, 0.01001, 0.1, 1.0, 3.0, PI - 1e-6, PI - 1e-12];
    let angles = angles.into_iter().flat_map(|angle| [angle; 20]);
    angles.map(move |angle| Twist::new(vector(), vector().normalize() * angle))
}

#[test]
fn exp_is_the_matrix_exponential() {
    for twist in twists() {
        let mut generator = Matrix4::zeros();
        generator.view_mut((0, 0), (3, 3)).copy_from(&twist.angular.cross_matrix());
        generator.view_mut((0, 3), (3, 1)).copy_from(&twist.linear);
        for seconds in [1.0, -0.3, 2.5] {
            let expected = (generator * seconds).exp();
            assert_abs_diff_eq!(twist.exp(seconds).to_homogeneous(), expected, epsilon = 1e-14);
        }
    }
}

#[test]
fn log_inverts_exp_for_either_sign_of_the_quaternion() {
    for twist in twists() {
        let mut pose = twist.exp(1.0);
        for _ in 0..2 {
            let back = Twist::log(&pose, 0.5) * 0.5;
            assert_abs_diff_eq!(back.linear, twist.linear, epsilon = 1e-14);
            assert!((back.angular - twist.angular).amax() <= 1e-15 * twist.angular.amax());
            pose.rotation = UnitQuaternion::new_unchecked(-pose.rotation.into_inner());
        }
    }
}

#[test]
fn log_of_exactly_half_a_turn_gives_the_pose_back() {
    let rotation = UnitQuaternion::new_unchecked([0.6, 0.0, 0.8, 0.0].into());
    let pose = Pose::from_parts([1.0, 2.0, 3.0].into(), rotation);
    let twist = Twist::log(&pose, 1.0);
    assert_abs_diff_eq!(twist.angular.norm(), PI, epsilon = 1e-15);
    assert_abs_diff_eq!(twist.exp(1.0).to_homogeneous(), pose.to_homogeneous(), epsilon = 1e-14);
}

#[test]
fn driving_ahead_while_turning_right_traces_a_circle() {
    let pose = Twist::new(Vector3::z() * 2.0, Vector3::y()).exp(FRAC_PI_2);
    assert_abs_diff_eq!(pose * Point3::origin(), Point3::new(2.0, 0.0, 2.0), epsilon = 1e-15);
    assert_abs_diff_eq!(pose * Vector3::z(), Vector3::x(), epsilon = 1e-15);
}

#[test]
fn exp_jacobian_matches_finite_differences() {
    const STEP: f64 = 1e-5;
    for twist in twists() {
        for seconds in [1.0, 0.03, -2.0] {
            for axis in 0..6 {
                let moved = |by: f64| {
                    let nudged = twist + Twist::from_vector(&Vector6::ith(axis, by));
                    Twist::log(&twist.exp(seconds).inv_mul(&nudged.exp(seconds)), 1.0).to_vector()
                };
                let expected = (moved(STEP) - moved(-STEP)) / (2.0 * STEP);
                let column = twist.exp_jacobian(seconds).column(axis).into_owned();
                assert_abs_diff_eq!(column, expected, epsilon = 1e-9);
            }
        }
    }
}

#[test]
fn a_body_twist_moves_the_camera_as_the_rig_does() {
    let body_from_camera = Pose::new(Vector3::new(0.1, -0.3, 0.2), Vector3::new(0.4, -1.1, 0.7));
    for body in twists() {
        let expected = body_from_camera.inverse() * body.exp(0.7) * body_from_camera;
        let moved = Twist::from_body(&body, &body_from_camera).exp(0.7);
        assert_abs_diff_eq!(moved.to_homogeneous(), expected.to_homogeneous(), epsilon = 1e-14);
    }
}

#[test]
fn scene_motion_is_the_velocity_of_a_still_point() {
    let point = Point3::new(1.0, -2.0, 5.0);
    for twist in twists() {
        let at = |seconds| twist.exp(seconds).inverse_transform_point(&point);
        let (b, omega) = twist.to_scene_motion();
        assert_abs_diff_eq!(
            (at(1e-6) - at(-1e-6)) / 2e-6,
            omega.cross(&point.coords) + b,
            epsilon = 1e-8
        );
        assert_eq!(Twist::from_scene_motion(b, omega), twist);
    }
}

#[test]
fn nan_and_a_zero_interval_show_in_the_result() {
    for axis in 0..6 {
        let twist = Twist::from_vector(&Vector6::ith(axis, f64::NAN));
        assert!(!twist.is_finite());
        assert!(!Twist::log(&twist.exp(1.0), 1.0).is_finite());
    }
    assert!(Twist::log(&Pose::identity(), 1.0).is_finite());
    assert!(!Twist::log(&Pose::identity(), 0.0).is_finite());
}
