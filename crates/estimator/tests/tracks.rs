//! Track bookkeeping and the odometer.

use dynvis_estimator::{Frame, Motion, Needs, Odometer, StepError, Time, TrackId, Tracks};
use dynvis_geometry::{NormalisedPoint, Pose, Twist};
use nalgebra::Vector3;

fn frame(number: i64, ids: impl IntoIterator<Item = u64>) -> Frame {
    let mut frame = Frame::new(Time::from_nanos(number * 100_000_000));
    for id in ids {
        frame.push(TrackId(id), NormalisedPoint::new(0.0, 0.0));
    }
    frame
}

#[test]
fn slots_follow_ids_and_memory_follows_the_live_tracks() {
    let mut tracks = Tracks::default();
    let mut mirror = Vec::new();
    for number in 0..500 {
        let mut ids: Vec<_> = (7 * number..7 * number + 100).rev().collect();
        // Some frames keep the order of the last one, and some scramble it.
        if number % 5 < 2 {
            ids.sort_by_key(|id| id * (number + 3) % 101);
        }
        let frame = frame(number as i64, ids);
        let start = |seen: &dynvis_estimator::Observation| {
            mirror.push(seen.id);
            seen.id
        };
        tracks.admit(&frame, start).unwrap();
        for (seen, &slot) in frame.observations().iter().zip(tracks.slots()) {
            assert_eq!((tracks.states()[slot], mirror[slot]), (seen.id, seen.id));
        }
        tracks.retire(|slot| _ = mirror.swap_remove(slot));
        for (index, seen) in frame.observations().iter().enumerate() {
            let slot = tracks.slots()[index];
            assert_eq!((mirror[slot], tracks.observation(slot)), (seen.id, Some(index)));
        }
        assert!(tracks.states().len() <= 145);
    }
    assert!(tracks.slot(TrackId(7 * 499 - 1)).is_some(), "the latest to leave is kept");
    assert!(tracks.slot(TrackId(7 * 490)).is_none());
}

#[test]
fn tracks_outlast_a_blackout_of_one_second() {
    let mut tracks = Tracks::default();
    tracks.admit(&frame(0, 0..1000), |_| ()).unwrap();
    for number in 1..=10 {
        tracks.admit(&frame(number, []), |_| ()).unwrap();
        tracks.retire(|_| ());
    }
    assert_eq!(tracks.states().len(), 1000);
}

#[test]
fn a_refused_frame_changes_nothing() {
    let mut tracks = Tracks::default();
    tracks.admit(&frame(1, [1, 2]), |_| ()).unwrap();
    let mut nan_point = frame(2, [3]);
    nan_point.push(TrackId(4), NormalisedPoint::new(f64::NAN, 0.0));
    let mut nan_motion = frame(2, [3]);
    nan_motion.set_motion(Motion::AngularVelocity(Vector3::repeat(f64::NAN)));
    let time = Time::from_nanos(100_000_000);
    for (bad, error) in [
        (frame(1, [3]), StepError::TimeNotIncreasing { previous: time, time }),
        (frame(2, [3, 1, 1]), StepError::DuplicateId(TrackId(1))),
        (frame(2, [3, 1, 3]), StepError::DuplicateId(TrackId(3))),
        (nan_point, StepError::InvalidPoint(TrackId(4))),
        (nan_motion, StepError::InvalidMotion),
    ] {
        assert_eq!(tracks.admit(&bad, |_| ()), Err(error));
        assert_eq!(tracks.slots(), [0, 1]);
    }
    assert_eq!(tracks.admit(&frame(2, [3, 1]), |_| ()), Ok(0.1));
    assert_eq!(tracks.slots(), [2, 0]);
}

#[test]
fn the_odometer_turns_poses_into_the_twist_that_made_them() {
    let twist = Twist::new(Vector3::new(1.0, 0.2, -0.3), Vector3::new(0.1, -0.4, 0.2));
    let start = Pose::new(Vector3::new(5.0, 6.0, 7.0), Vector3::new(1.0, 0.0, 1.0));
    let mut odometer = Odometer::default();
    let mut first = frame(0, []);
    first.set_motion(Motion::Pose(start));
    odometer.advance(&first, &odometer.require_twist(&first).unwrap());

    let mut second = frame(3, []);
    assert_eq!(odometer.require_twist(&second), Err(StepError::MissingMotion(Needs::Twist)));
    second.set_motion(Motion::Pose(start * twist.exp(0.3)));
    assert!((odometer.require_twist(&second).unwrap() - twist).to_vector().norm() < 1e-12);
}
