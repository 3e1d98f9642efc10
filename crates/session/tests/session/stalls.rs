//! Sensors that stop, and come back.

use std::ops::Range;

use crate::*;

/// A run of 12 s in which the last of the `sensors` is silent for some seconds. Gives the session,
/// its estimates, and the seconds that each was delayed.
fn stall(
    walk: &Walk,
    estimator: &str,
    sensors: &[Sensor],
    silent: Range<f64>,
) -> (Session, Vec<(Estimate, f64)>) {
    let mut session = walk.builder(sensors).estimator(estimator).patience(0.3).build().unwrap();
    let is_stalled = |data: &Data| match (sensors.last().unwrap(), data) {
        (Sensor::Speed(_), data) => matches!(data, Data::Speed(_)),
        (_, data) => !matches!(data, Data::Tracks(_)),
    };
    let mut steps = Vec::new();
    for (time, data) in walk.events(sensors) {
        if !(silent.contains(&seconds(time)) && is_stalled(&data)) {
            push(&mut session, (time, data));
        }
        let delayed = |(frame, estimate): (Frame, _)| (estimate, time.seconds_since(frame.time()));
        steps.extend(drain(&mut session).into_iter().map(delayed));
    }
    (session, steps)
}

/// No frame waits long, few converged depths are wrong, and at the end there are nearly as many good
/// ones as without the stall.
#[track_caller]
fn assert_recovers(walk: &Walk, steps: &[(Estimate, f64)], estimator: &str, sensors: &[Sensor]) {
    let case = format!("{estimator} {sensors:?}");
    let longest = steps.iter().map(|&(_, delay)| delay).fold(0.0, f64::max);
    assert!(longest < 0.36 && steps.len() >= walk.frames.len() - 3, "{case}: {longest} s");
    let errors: Vec<_> = steps.iter().flat_map(|(estimate, _)| walk.errors(estimate)).collect();
    let wrong = errors.iter().filter(|&&error| error > 0.25).count();
    assert!(wrong * 100 <= errors.len(), "{case}: {wrong} of {} are wrong", errors.len());
    assert!(walk.errors(&steps.last().unwrap().0).len() > 10, "{case}: too few have converged");
    let good = |steps: &[(Estimate, f64)]| {
        let pairs = steps[230].0.points().iter().zip(&walk.frames[230].observations);
        let errors = pairs.filter_map(|(point, seen)| Some(point.depth()? / seen.position.z - 1.0));
        errors.filter(|error| error.abs() < 0.1).count()
    };
    let (found, undisturbed) = (good(steps), good(&stall(walk, estimator, sensors, 0.0..0.0).1));
    assert!(found > 10 && 5 * found >= 4 * undisturbed, "{case}: {found} against {undisturbed}");
}

const CASES: [(&str, &[Sensor]); 7] = [
    ("connected", &[Sensor::Twist]),
    ("connected", &[Sensor::Poses]),
    ("connected", &[Sensor::Imu]),
    ("connected", &[Sensor::Gyro, Sensor::Speed(Axis::X)]),
    ("connected", &[Sensor::Imu, Sensor::Speed(Axis::X)]),
    ("independent", &[Sensor::Twist]),
    ("independent", &[Sensor::Poses]),
];

#[test]
fn a_stalled_sensor_does_not_stall_the_rest_nor_spoil_what_follows() {
    let walk = Walk::new(240);
    for (estimator, sensors) in CASES {
        let case = format!("{estimator} {sensors:?}");
        let (session, steps) = stall(&walk, estimator, sensors, 4.0..6.5);
        assert_recovers(&walk, &steps, estimator, sensors);
        let missed = session.counts(*sensors.last().unwrap()).missed_frames;
        assert!((48..=50).contains(&missed), "{case}: {missed}");
        assert_warns(&session, &format!("{missed} of {} frames had no", steps.len()));
        // Once the stall is known, a frame waits only for the IMU's look-ahead.
        let (estimate, delay) = &steps[110];
        assert!(*delay < 0.16, "{case}: {delay}");
        assert_eq!(estimate.points().is_empty(), estimator == "independent", "{case}");
        let has_restarted = session.warnings().concat().contains("started anew once");
        assert_eq!(has_restarted, (estimator, sensors) == CASES[5], "{case}");
    }
}

#[test]
fn a_sensor_that_starts_late_is_taken_up() {
    let walk = Walk::new(240);
    for (estimator, sensors) in CASES {
        let case = format!("{estimator} {sensors:?}");
        let (session, steps) = stall(&walk, estimator, sensors, -1.0..3.0);
        assert_recovers(&walk, &steps, estimator, sensors);
        assert_eq!(steps[40].0.points().is_empty(), estimator == "independent", "{case}");
        assert!(!session.warnings().concat().contains("started anew"), "{case}");
    }
}

#[test]
fn a_sensor_on_another_clock_is_reported() {
    let walk = Walk::new(60);
    for offset in [1.7e9, -1e4] {
        let mut events = walk.events(&[Sensor::Imu]);
        for (time, _) in events.iter_mut().filter(|(_, data)| matches!(data, Data::Imu(..))) {
            *time = at(seconds(*time) + offset);
        }
        let mut session = walk.builder(&[Sensor::Imu]).build().unwrap();
        let steps = play(&mut session, events);
        assert_eq!(steps.len(), 60);
        assert!(steps.iter().all(|(_, estimate)| walk.errors(estimate).is_empty()));
        assert_warns(&session, "60 of 60 frames had no IMU samples; do they share a clock?");
    }
}
