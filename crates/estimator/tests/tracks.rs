//! Track bookkeeping and the odometer.

use std::collections::HashMap;

use dynvis_estimator::slots::Slots;
use dynvis_estimator::{
    Estimate, Frame, Motion, Needs, Odometer, StepError, Time, TrackId, Tracks,
};
use dynvis_geometry::{NormalisedPoint, Pose, Twist};
use dynvis_lanes::{Instructions, Octet, Pack};
use nalgebra::Vector3;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn frame(number: i64, ids: impl IntoIterator<Item = u64>) -> Frame {
    let mut frame = Frame::new(Time::from_nanos(number * 100_000_000));
    for id in ids {
        frame.push(TrackId(id), NormalisedPoint::new(id as f64, 0.0));
    }
    frame
}

/// Frames whose tracks end, start, return and change their order, in views that grow and shrink.
fn churn(seed: u64) -> impl Iterator<Item = Frame> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (mut ids, mut gone, mut unused) =
        (Vec::new(), Vec::new(), (0..60_000).rev().collect::<Vec<_>>());
    if seed % 2 == 1 {
        unused.shuffle(&mut random);
    }
    (0..400).map(move |number| {
        let count = if number % 200 < 50 { 300 } else { 20 };
        let burst = random.random_range(0..=ids.len());
        let burst = burst..ids.len().min(burst + random.random_range(0..30));
        gone.extend(ids.drain(burst));
        gone.extend(ids.extract_if(.., |_| random.random_bool(0.05)));
        gone.extend(ids.drain(ids.len().min(count)..));
        while ids.len() < count {
            let returns = !gone.is_empty() && number % 3 == 0 && random.random_bool(0.3);
            let recent = gone.len().saturating_sub(random.random_range(1..120));
            let id = if returns { gone.remove(recent) } else { unused.pop().unwrap() };
            ids.insert(
                if number % 4 == 0 { random.random_range(0..=ids.len()) } else { ids.len() },
                id,
            );
        }
        if number % 17 == 0 {
            ids.shuffle(&mut random);
        }
        frame(3 * number, ids.iter().copied())
    })
}

#[test]
fn states_follow_their_ids_and_the_longest_unseen_go_first() {
    for seed in 0..6 {
        let (mut tracks, mut last_seen) = (Tracks::default(), HashMap::new());
        let (mut returns, mut least_live) = (0, usize::MAX);
        for (number, frame) in churn(seed).enumerate() {
            tracks.admit(&frame, |seen| (seen.id, None)).unwrap();
            for (seen, state) in frame.observations().iter().zip(tracks.seen_mut()) {
                assert_eq!(*state, (seen.id, last_seen.insert(seen.id, number)));
                returns += usize::from(state.1.is_some_and(|last| last + 1 < number));
                state.1 = Some(number);
            }
            let oldest = tracks.all_mut().iter().filter_map(|state| state.1).min().unwrap();
            let given_up = last_seen.extract_if(|&id, _| tracks.get(id).is_none());
            assert!(given_up.map(|(_, last)| last).max() <= Some(oldest));
            assert_eq!(last_seen.len(), tracks.all_mut().len());
            assert!(last_seen.len() <= tracks.capacity());
            least_live = least_live.min(if number > 50 { last_seen.len() } else { usize::MAX });
        }
        assert!(returns > 100 && least_live <= 55, "{returns} returns, {least_live} live");
    }
}

#[test]
fn slots_carry_each_track_from_the_frame_through_its_state_to_the_estimate() {
    for seed in 0..6 {
        let (mut slots, mut states) = (Slots::<Octet>::default(), Vec::new());
        let (mut tracks, mut estimate) = (Tracks::default(), Estimate::default());
        for frame in churn(seed) {
            slots.admit(&frame).unwrap();
            slots.arrange(&mut states, 1, &Octet::default());
            for (index, count) in states.iter_mut().enumerate() {
                let sighting = slots.sightings[index].load(Octet::default());
                *count = *count - *count * sighting.is_new + sighting.present;
                (slots.reports[index].point, slots.reports[index].depth) = (sighting.point, *count);
            }
            slots.report(Instructions::best(), &frame, &mut estimate);
            tracks.admit(&frame, |_| 0.0).unwrap();
            assert_eq!(estimate.points().len(), frame.observations().len());
            let expected = frame.observations().iter().zip(tracks.seen_mut());
            for ((seen, count), point) in expected.zip(estimate.points()) {
                *count += 1.0;
                assert_eq!(
                    (point.id(), point.point(), point.depth()),
                    (seen.id, seen.point, Some(*count))
                );
            }
            let total: f64 = states.iter().map(Pack::sum).sum();
            assert_eq!(total, tracks.all_mut().iter().sum::<f64>(), "a free slot holds nothing");
        }
    }
}

#[test]
fn a_repeated_id_or_a_bad_point_is_found_wherever_it_stands() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut tracks = Tracks::default();
    for good in churn(0).chain(churn(1)) {
        if good.time() == Time::default() {
            tracks = Tracks::default();
        }
        let count = good.observations().len();
        let (twice, at) = (random.random_range(0..count), random.random_range(0..count));
        let (twice, stranger) = (good.observations()[twice], TrackId(u64::MAX));
        let far = NormalisedPoint::new(0.0, [f64::NAN, -1e6, f64::INFINITY][at % 3]);
        for (id, point, error) in [
            (twice.id, twice.point, StepError::DuplicateId(twice.id)),
            (stranger, far, StepError::InvalidPoint(stranger)),
        ] {
            let mut bad = Frame::new(good.time());
            for (index, seen) in good.observations().iter().enumerate() {
                bad.push(seen.id, seen.point);
                if index == at {
                    bad.push(id, point);
                }
            }
            assert_eq!(tracks.admit(&bad, |seen| seen.id), Err(error));
        }
        tracks.admit(&good, |seen| seen.id).unwrap();
        assert!(good.observations().iter().map(|seen| &seen.id).eq(tracks.seen()));
    }
}

#[test]
fn tracks_outlast_a_blackout_of_one_second() {
    let mut tracks = Tracks::default();
    tracks.admit(&frame(0, 0..1000), |_| ()).unwrap();
    for number in 1..=10 {
        tracks.admit(&frame(number, []), |_| ()).unwrap();
    }
    assert_eq!(tracks.unseen_mut().len(), 1000);
}

#[test]
fn a_refused_frame_changes_nothing() {
    let mut tracks = Tracks::default();
    tracks.admit(&frame(1, [1, 2]), |seen| seen.id.0).unwrap();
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
        assert_eq!(tracks.admit(&bad, |seen| seen.id.0), Err(error));
        assert_eq!(tracks.all_mut(), [1, 2]);
    }
    assert_eq!(tracks.admit(&frame(2, [3, 1]), |seen| seen.id.0), Ok(0.1));
    assert_eq!(tracks.all_mut(), [3, 1, 2]);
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
