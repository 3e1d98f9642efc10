//! Samples that are out of order, late, repeated or bad.

use dynvis_session::Error;
use dynvis_session::estimator::StepError;

use crate::*;

const SPEED: Sensor = Sensor::Speed(Axis::X);

#[test]
fn within_the_latency_the_order_changes_nothing() {
    let walk = Walk::new(50);
    let rigs: [&[Sensor]; 8] = [
        &[],
        &[Sensor::Twist],
        &[Sensor::Poses],
        &[Sensor::Gyro],
        &[Sensor::Imu],
        &[SPEED],
        &[SPEED, Sensor::Gyro],
        &[Sensor::Imu, SPEED],
    ];
    for (seed, sensors) in rigs.into_iter().enumerate() {
        // Sensors that start late, stall and end early put the frames at each kind of edge.
        let mut events = walk.events(sensors);
        let is_kept = |t| (0.07..0.9).contains(&t) || (1.5..2.2).contains(&t);
        events.retain(|(time, data)| matches!(data, Data::Tracks(_)) || is_kept(seconds(*time)));
        for patience in [0.3, f64::INFINITY] {
            let builder = walk.builder(sensors).patience(patience);
            let expected =
                play(&mut builder.clone().latency(1e-3).build().unwrap(), events.clone());
            assert_eq!(expected.len(), 50);
            for latency in [0.02, 0.4] {
                let mut session = builder.clone().latency(latency).build().unwrap();
                let found = play(&mut session, shuffled(events.clone(), latency, seed as u64));
                assert!(found == expected, "{sensors:?}, latency {latency}, patience {patience}");
                assert!(sensors.iter().all(|&sensor| session.counts(sensor).late == 0));
            }
        }
    }
}

#[test]
fn it_gives_what_the_bare_estimator_gives() {
    let walk = Walk::new(30);
    let mut session = walk.builder(&[Sensor::Twist]).latency(0.2).build().unwrap();
    let steps = play(&mut session, shuffled(walk.events(&[Sensor::Twist]), 0.2, 1));
    let mut bare = dynvis_filters::Connected::new(&walk.camera, &Default::default()).unwrap();
    assert_eq!(steps.len(), 30);
    for (simulated, (_, estimate)) in walk.frames.iter().zip(steps) {
        let mut frame = Frame::new(Time::from_nanos(simulated.time_ns));
        frame.set_motion(Motion::Twist(simulated.measured_twist));
        for seen in &simulated.observations {
            frame.push(TrackId(seen.id), walk.camera.normalise(seen.pixel).unwrap());
        }
        assert_eq!(*bare.step(&frame).unwrap(), estimate);
    }
}

fn twist_session() -> Builder {
    Session::builder(&camera()).estimator("independent").sensor(Sensor::Twist)
}

fn along_x(time: f64, speed: f64) -> Event {
    (at(time), Data::Twist(Twist::new(Vector3::x() * speed, Vector3::zeros())))
}

fn blank(time: f64) -> Event {
    (at(time), Data::Tracks(Vec::new()))
}

/// Each frame's time and its speed along x, to nine decimals.
fn speeds(steps: &[(Frame, Estimate)]) -> Vec<(f64, Option<f64>)> {
    let speed = |frame: &Frame| match frame.motion() {
        Motion::Twist(twist) => Some((twist.linear.x * 1e9).round() / 1e9),
        _ => None,
    };
    steps.iter().map(|(frame, _)| (seconds(frame.time()), speed(frame))).collect()
}

#[test]
fn a_frame_waits_for_the_latency_and_for_the_sample_after_it() {
    let mut session = twist_session().latency(0.1).build().unwrap();
    for event in [along_x(0.0, 1.0), blank(0.1), along_x(0.2, 3.0), along_x(0.29, 3.0)] {
        push(&mut session, event);
        assert!(drain(&mut session).is_empty());
    }
    session.advance_to(at(0.3));
    assert_eq!(speeds(&drain(&mut session)), [(0.1, Some(2.0))]);
}

#[test]
fn the_mount_brings_samples_to_the_cameras_axes_and_clock() {
    // The camera looks along the body's x, from 2 m to its left, and the body's clock is 100 s ahead.
    let matrix = [0.0, 0.0, 1.0, 0.0, -1.0, 0.0, 0.0, 2.0, 0.0, -1.0, 0.0, 0.0];
    let mount = Mount::from_matrix(&matrix).unwrap().with_time_shift(100.0).unwrap();
    let text = "[motion]\ntime_shift = 100\nbody_from_camera = [[0,0,1,0], [-1,0,0,2], [0,-1,0,0]]";
    for builder in [twist_session().mount(mount), twist_session().settings(text.parse().unwrap())] {
        let mut session = builder.build().unwrap();
        let turning = Twist::new(Vector3::x() * 5.0, Vector3::z());
        let steps = play(&mut session, vec![(at(101.0), Data::Twist(turning)), blank(1.0)]);
        let Motion::Twist(twist) = steps[0].0.motion() else { panic!("{steps:?}") };
        assert!((twist.linear - Vector3::z() * 3.0).norm() < 1e-12);
        assert!((twist.angular + Vector3::y()).norm() < 1e-12);
        assert_eq!(session.warnings(), [""; 0]);
    }
}

#[test]
fn late_and_repeated_samples_are_counted_and_reported() {
    let mut session = twist_session().latency(0.05).build().unwrap();
    let events = vec![
        along_x(0.0, 1.0),
        blank(0.0),
        along_x(0.2, 1.0),
        along_x(0.2, 9.0),
        // Late, but no frame has needed it yet.
        along_x(0.1, 3.0),
        blank(0.2),
        along_x(0.4, 1.0),
        along_x(0.15, 9.0),
        blank(0.1),
        blank(0.4),
    ];
    let steps = play(&mut session, events);
    assert_eq!(speeds(&steps), [(0.0, Some(1.0)), (0.2, Some(2.0)), (0.4, Some(1.0))]);
    let (twists, frames) = (session.counts(Sensor::Twist), session.frame_counts());
    assert_eq!((twists.pushed, twists.late, twists.too_late, twists.repeated), (6, 2, 1, 1));
    assert_eq!(
        (frames.pushed, frames.late, frames.too_late, twists.longest_delay),
        (4, 1, 1, 0.25)
    );
    assert_warns(
        &session,
        "2 of 6 twist samples came later than the latency allows, up to 0.250 s",
    );
    assert_warns(&session, "1 of 4 frames came too late to be used");
    assert_warns(&session, "1 of 6 twist samples repeated a stamp");
}

#[test]
fn a_wild_stamp_costs_no_other_sample() {
    let walk = Walk::new(30);
    let builder = walk.builder(&[Sensor::Imu]).latency(0.05);
    let mut events = shuffled(walk.events(&[Sensor::Imu]), 0.05, 2);
    let expected = play(&mut builder.clone().build().unwrap(), events.clone());
    for (place, wild) in [(0, 1e6), (100, 1e6), (200, -1e6), (250, 9e9)] {
        events.insert(place, (at(wild), Data::Imu(Vector3::zeros(), Vector3::zeros())));
    }
    assert!(play(&mut builder.build().unwrap(), events) == expected);
}

#[test]
fn a_long_pause_of_all_sensors_is_no_wild_stamp() {
    let mut session = twist_session().build().unwrap();
    for time in [0.0, 0.1, 500.0, 500.1] {
        [along_x(time, 1.0), blank(time)].into_iter().for_each(|event| push(&mut session, event));
    }
    assert_eq!(drain(&mut session).len(), 4);
}

#[test]
fn the_buffers_are_bounded_and_say_so() {
    let mut session = twist_session().build().unwrap();
    let push_frame = |index| session.push_tracks(Time::from_nanos(index), Vec::<Sighting>::new());
    assert_eq!((0..).map(push_frame).position(|pushed| pushed == Err(Error::Full(256))), Some(256));

    let mut session = twist_session().build().unwrap();
    [along_x(0.0, 1.0), blank(0.0)].into_iter().for_each(|event| push(&mut session, event));
    assert_eq!(drain(&mut session).len(), 1);
    (1..150_000).for_each(|index| push(&mut session, along_x(f64::from(index) * 1e-3, 1.0)));
    let steps = play(&mut session, vec![blank(149.0), blank(149.5)]);
    // The mean since the first frame cannot be had, and is not made up.
    assert_eq!(speeds(&steps), [(149.0, None), (149.5, Some(1.0))]);
    assert_eq!(session.counts(Sensor::Twist).overflowed, 50_000);
    assert_warns(&session, "found the buffer full");
}

#[test]
fn a_bad_sample_is_refused_and_changes_nothing() {
    let walk = Walk::new(10);
    let (builder, events) = (walk.builder(&[Sensor::Imu]), walk.events(&[Sensor::Imu]));
    let mut session = builder.clone().build().unwrap();
    for bad in [f64::NAN, f64::INFINITY, 1e300] {
        let refusal = session.push_imu(at(0.2), Vector3::zeros(), Vector3::x() * bad).unwrap_err();
        assert_eq!(
            refusal.to_string(),
            "the IMU sample at 0.200000 s is not a finite, physical value"
        );
    }
    assert_eq!(session.push_speed(at(0.2), 1.0), Err(Error::UnknownSensor("speed")));
    assert!(play(&mut session, events.clone()) == play(&mut builder.build().unwrap(), events));
    assert_eq!(session.push_imu(at(9.0), Vector3::zeros(), Vector3::zeros()), Err(Error::Closed));
}

#[test]
fn a_refused_frame_loses_its_points_and_not_its_motion() {
    let walk = Walk::new(20);
    let with_tenth_frame = |change: fn(&mut Vec<(TrackId, Pixel)>)| {
        let (mut session, mut errors) = (walk.builder(&[Sensor::Imu]).build().unwrap(), Vec::new());
        let mut last = Estimate::default();
        for (time, mut data) in walk.events(&[Sensor::Imu]) {
            if let (Data::Tracks(tracks), true) = (&mut data, time == at(0.5)) {
                change(tracks);
            }
            push(&mut session, (time, data));
            while let Some(step) = session.poll().transpose() {
                step.map(|step| last = step.to_estimate())
                    .unwrap_or_else(|error| errors.push(error));
            }
        }
        (last, errors)
    };
    let (last, errors) = with_tenth_frame(|tracks| tracks.push(tracks[0]));
    assert!(
        matches!(errors[..], [Error::Frame { time, cause: StepError::DuplicateId(_) }] if time == at(0.5))
    );
    assert_eq!((last, Vec::new()), with_tenth_frame(Vec::clear));
}

#[test]
fn a_pixel_of_nan_was_not_seen_and_one_without_a_ray_is_left_out() {
    let mut session = Session::builder(&camera()).build().unwrap();
    let pixels = [100.0, f64::NAN, f64::INFINITY, 200.0].map(|u| Pixel::new(u, 9.0));
    session.push_tracks(at(0.0), (0..).map(TrackId).zip(pixels)).unwrap();
    let step = session.poll().unwrap().unwrap();
    let ids: Vec<_> = step.estimate().points().iter().map(|point| point.id().0).collect();
    assert_eq!((ids, step.left_out().collect()), (vec![0, 3], vec![TrackId(2)]));
    assert_warns(&session, "1 pixel that the camera model cannot undistort");
}

#[test]
fn a_gyro_in_degrees_is_named() {
    let walk = Walk::new(240);
    let mut events = walk.events(&[Sensor::Imu]);
    for (_, data) in &mut events {
        if let Data::Imu(angular, _) = data {
            *angular = angular.map(f64::to_degrees);
        }
    }
    let mut session = walk.builder(&[Sensor::Imu]).build().unwrap();
    let mut refusals = Vec::new();
    for event in events {
        let now = seconds(event.0);
        push(&mut session, event);
        refusals.extend(session.poll().err().map(|error| (now, error)));
    }
    assert!(matches!(refusals[..], [(5.0..5.5, Error::Gyro(_))]), "{refusals:?}");
    assert_eq!(session.findings().len(), 1);
    assert_warns(&session, "degrees");
}

#[test]
fn an_accelerometer_that_is_not_raw_and_in_metres_is_refused_and_gives_no_metres() {
    let walk = Walk::new(120);
    let mount = walk.scenario.imu.as_ref().unwrap().imu_from_camera();
    let faults = [
        (1.0 / 9.81, 0.0, "it is in g"),
        (1.0, 1.0, "gravity has been removed"),
        (3.28, 0.0, "neither"),
    ];
    for (factor, removed, cause) in faults {
        let (mut session, mut errors) = (walk.builder(&[Sensor::Imu]).build().unwrap(), Vec::new());
        let mut statuses = Vec::new();
        for (time, mut data) in walk.events(&[Sensor::Imu]) {
            if let Data::Imu(_, force) = &mut data {
                let gravity = walk.frames[((seconds(time) * 20.0) as usize).min(119)].gravity;
                *force = (*force + mount.rotation * gravity * removed) * factor;
            }
            push(&mut session, (time, data));
            while let Some(step) = session.poll().transpose() {
                match step {
                    Ok(step) => statuses.push(step.motion().unwrap().status),
                    Err(error) => errors.push((seconds(time), error.to_string())),
                }
            }
        }
        assert!(matches!(&errors[..], [(..1.0, text)] if text.contains(cause)), "{errors:?}");
        assert!(!statuses.contains(&MotionStatus::Metric), "{cause}");
        assert_eq!(statuses.last(), Some(&MotionStatus::UpToScale));
        assert_warns(&session, "only the gyro is used");
    }
}
