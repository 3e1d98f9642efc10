//! Many points, noise, faults and bad input.

use dynvis_estimator::{
    Frame, KnownDistance, Motion, MotionStatus, PointStatus, StepError, Time, TrackId,
};
use dynvis_geometry::{NormalisedPoint, Twist};
use dynvis_observers::adaptive::Settings;
use nalgebra::{Point3, Vector3};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::{Example, KINDS, Kind, errors, times, worst_error};

type Sightings = Vec<(TrackId, NormalisedPoint)>;

fn passing() -> Twist {
    Twist::new(Vector3::new(1.0, 0.1, 0.2), Vector3::new(0.01, -0.12, 0.03))
}

/// Adds 0.3 px to each sighting, and `sigma` to each component of the linear velocity.
fn noise(sigma: f64) -> impl FnMut(f64, &mut Sightings, &mut Twist) {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    move |_, seen, twist| {
        let mut draw = || random.sample::<f64, _>(StandardNormal);
        for (_, point) in seen {
            point.x += draw() * 0.3 / 460.0;
            point.y += draw() * 0.3 / 460.0;
        }
        *twist = *twist + Twist::new(Vector3::from_fn(|_, _| draw()), Vector3::zeros()) * sigma;
    }
}

#[test]
fn automatic_gains_converge_on_noisy_tracks_alike_in_any_unit() {
    for kind in KINDS {
        let results = [1e-3, 1.0, 1e3].map(|unit| {
            let (wall, mut result) = (Example::wall(passing(), unit), f64::NAN);
            let settings = wall.tell(Settings::default());
            wall.run((kind, &settings), times(30.0, 8.0), noise(0.0), |t, estimate, truth| {
                if t == 8.0 {
                    result = worst_error(estimate, truth);
                    assert!(estimate.points().iter().all(|p| p.status() == PointStatus::Converged));
                    assert!(estimate.motion().is_none_or(|m| m.status == MotionStatus::Metric));
                }
            });
            result
        });
        println!("{kind:?}: {results:?}");
        assert!(results[1] < 0.05, "{kind:?}: {results:?}");
        assert!(results.iter().all(|error| (error - results[1]).abs() < 1e-6), "{results:?}");
    }
}

#[test]
fn gains_from_a_settling_time_keep_it() {
    let mut example = Example::wall(Twist::new(Vector3::x() * 0.2, Vector3::zeros()), 1.0);
    example.points = vec![Point3::new(0.0, 0.0, 20.0)];
    let mut settings = Settings::default();
    (settings.settling_time, settings.speed) = (Some(2.0), Some(0.2));
    let mut last = f64::NAN;
    example.run(
        (Kind::Structure, &settings),
        times(100.0, 2.0),
        |_, _, _| (),
        |_, estimate, truth| {
            last = worst_error(estimate, truth);
        },
    );
    assert!((last - 0.02).abs() < 0.002, "{last}");
}

#[test]
fn a_point_on_the_line_of_travel_is_unobservable() {
    let mut ahead = Example::wall(Twist::new(Vector3::z(), Vector3::zeros()), 1.0);
    ahead.points = [0.0, 3.0].map(|x| Point3::new(x, 0.0, 7.0)).into();
    for settings in [Settings::default(), Settings::paper()] {
        ahead.run((Kind::Structure, &settings), times(30.0, 5.0), noise(0.02), |t, estimate, _| {
            assert_eq!(estimate.points()[0].status(), PointStatus::Unobservable);
            assert!(t < 5.0 || estimate.points()[1].status() == PointStatus::Converged);
        });
    }
}

#[test]
fn no_depth_converges_while_the_camera_only_turns() {
    let turning = Example::wall(Twist::new(Vector3::zeros(), Vector3::z() * 0.3), 1.0);
    for kind in KINDS {
        let observer = (kind, &Settings::default());
        turning.run(observer, times(30.0, 20.0), noise(0.05), |t, estimate, _| {
            for point in estimate.points() {
                assert_ne!(point.status(), PointStatus::Converged, "{kind:?} at {t}");
                assert!(kind != Kind::Structure || point.status() == PointStatus::Unobservable);
            }
            if let Some(motion) = estimate.motion().filter(|_| t == 20.0) {
                assert_eq!(motion.status, MotionStatus::RotationOnly, "{kind:?}");
                assert!((motion.twist.angular - Vector3::z() * 0.3).norm() < 0.05, "{kind:?}");
            }
        });
    }
}

#[test]
fn a_depth_outlasts_a_long_stop_with_a_noisy_twist() {
    let (mut observer, mut spoil) =
        (Kind::Structure.build(&Settings::default()).unwrap(), noise(0.02));
    for index in 0..6000 {
        let x = 0.2 - f64::from(index.min(60)) / 30.0 / 5.0;
        let mut seen = vec![(TrackId(0), NormalisedPoint::new(x, 0.0))];
        let mut twist = Twist::new(Vector3::x() * f64::from(index <= 60), Vector3::zeros());
        spoil(0.0, &mut seen, &mut twist);
        let mut frame = Frame::new(Time::from_seconds(f64::from(index) / 30.0).unwrap());
        frame.set_motion(Motion::Twist(twist));
        frame.push(seen[0].0, seen[0].1);
        let point = observer.step(&frame).unwrap().points()[0];
        if index >= 60 {
            assert_eq!(point.status(), PointStatus::Converged, "frame {index}");
            assert!((point.depth().unwrap() / 5.0 - 1.0).abs() < 0.05, "frame {index}");
        }
    }
}

#[test]
fn outliers_absences_and_empty_frames_leave_the_depths_right() {
    let wall = Example::wall(passing(), 1.0);
    let spoil = |t: f64, seen: &mut Sightings, _: &mut Twist| {
        seen[7].1.x += if t == 6.0 { 0.1 } else { 0.0 };
        seen.retain(|(id, _)| t != 6.5 && !(id.0 < 5 && (7.0..7.5).contains(&t)));
    };
    for kind in KINDS {
        let settings = wall.tell(Settings::default());
        wall.run((kind, &settings), times(30.0, 8.0), spoil, |t, estimate, truth| {
            assert!(t < 6.0 || worst_error(estimate, truth) < 0.03, "{kind:?} at {t}");
            assert!(t != 6.0 || estimate.points()[7].status() == PointStatus::Outlier);
            assert!(t != 6.5 || estimate.motion().is_none_or(|m| m.status == MotionStatus::Lost));
        });
    }
}

#[test]
fn another_point_takes_over_when_the_first_is_lost() {
    let mut example = Example::second();
    example.points.push(Point3::new(1.0, 2.5, 5.0));
    let settings = example.tell(Settings::paper());
    let lose = |t: f64, seen: &mut Sightings, _: &mut Twist| {
        seen.retain(|(id, _)| t < 20.0 || id.0 != 0);
    };
    example.run((Kind::Linear, &settings), times(30.0, 30.0), lose, |t, estimate, truth| {
        assert!(t < 20.0 || errors(estimate, truth).iter().all(|&error| error < 0.01), "at {t}");
    });
}

#[test]
fn wild_input_gives_finite_motion() {
    let mut random = ChaCha8Rng::seed_from_u64(9);
    for (kind, settings) in
        KINDS.iter().flat_map(|k| [(k, Settings::paper()), (k, Settings::default())])
    {
        let (mut observer, mut nanos) = (kind.build(&settings).unwrap(), 0);
        for _ in 0..2000 {
            nanos += 10_i64.pow(random.random_range(0..12));
            let mut draw =
                |top| random.random_range(-1.0..1.0) * 10_f64.powi(random.random_range(-9..top));
            let mut frame = Frame::new(Time::from_nanos(nanos));
            frame.set_motion(Motion::Twist(Twist::from_vector(&[20; 6].map(&mut draw).into())));
            (0..4).for_each(|id| frame.push(TrackId(id), NormalisedPoint::new(draw(6), draw(6))));
            if let Some(motion) = observer.step(&frame).unwrap().motion() {
                let position = motion.world_from_camera.translation.vector;
                assert!(motion.twist.is_finite() && position.sum().is_finite(), "{kind:?}");
            }
        }
    }
}

#[test]
fn a_refused_frame_changes_nothing() {
    let frame = |index: i32, motion, x: f64| {
        let mut frame = Frame::new(Time::from_nanos(i64::from(index) * 100_000_000));
        frame.set_motion(motion);
        frame.push(TrackId(0), NormalisedPoint::new(x - 0.02 * f64::from(index), 0.1));
        frame
    };
    for kind in KINDS {
        let motion = kind.input(passing());
        let [mut plain, mut tried] = [(); 2].map(|()| kind.build(&Settings::default()).unwrap());
        for index in 0..10 {
            assert_eq!(
                plain.step(&frame(index, motion, 0.0)),
                tried.step(&frame(index, motion, 0.0))
            );
            let mut refusal = |frame| tried.step(&frame).unwrap_err();
            assert!(matches!(
                refusal(frame(index, motion, 0.0)),
                StepError::TimeNotIncreasing { .. }
            ));
            assert_eq!(refusal(frame(99, motion, f64::NAN)), StepError::InvalidPoint(TrackId(0)));
            if kind != Kind::Full {
                assert!(matches!(
                    refusal(frame(99, Motion::Unknown, 0.0)),
                    StepError::MissingMotion(_)
                ));
            }
        }
    }
}

#[test]
fn bad_settings_are_named() {
    let refusal = |spoil: fn(&mut Settings)| {
        let mut settings = Settings::paper();
        spoil(&mut settings);
        Kind::Full.build(&settings).err().unwrap().to_string()
    };
    assert!(refusal(|s| s.f = Some(10.0)).starts_with("`f` is unusable: F is not Hurwitz"));
    assert_eq!(refusal(|s| s.f = None), "`q` needs `f` as well");
    assert_eq!(
        refusal(|s| s.known_distance = Some(KnownDistance::new([TrackId(1); 2], 1.0))),
        "`known_distance` needs two different ids"
    );
    assert!(refusal(|s| (s.settling_time, s.speed) = (Some(1.0), Some(1.0))).contains("cannot"));
    assert!(refusal(|s| s.memory = Some(0.0)).starts_with("`memory`"));
    assert!(refusal(|s| s.velocity_turn[1] = f64::NAN).starts_with("`velocity_turn`"));
}
