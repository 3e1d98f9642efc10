//! Labelled objects beside `connected`, against the simulator's truth.

use dynvis_dynamics::{MotionProfile, MovingObject, Scenario, SimulatedFrame, Simulator};
use dynvis_estimator::{
    Estimate, Estimator, Frame, Ground, Motion, ObjectEstimate, ObjectId, PointStatus, RangeSource,
    StepError, Time, TrackId, conformance,
};
use dynvis_filters::Connected;
use dynvis_geometry::nalgebra::Vector3;
use dynvis_geometry::{Camera, NormalisedPoint};
use dynvis_observers::unknown_input::{FirstRange, Settings, WithObjects};

const HEIGHT: f64 = 1.5;

/// A camera at 8 m/s, and the front and side of a car that starts at `place` and drives at `speed`.
fn road(place: [f64; 2], speed: f64, seconds: f64) -> Scenario {
    let mut car = MovingObject::default();
    for level in 0..5 {
        let y = HEIGHT - 0.1 - 0.3 * f64::from(level);
        let front = (0..5).map(|step| [place[0] - 0.8 + 0.4 * f64::from(step), y, place[1]]);
        let side = (1..3).map(|step| [place[0] + 0.8, y, place[1] + f64::from(step)]);
        car.points.extend(front.chain(side));
    }
    car.velocity = [0.0, 0.0, speed];
    let mut scenario = Scenario::preset("drive").unwrap();
    scenario.motion = MotionProfile::Constant { linear: [0.0, 0.0, 8.0], angular: [0.0; 3] };
    (scenario.objects, scenario.frames) = (vec![car], (seconds * scenario.rate) as usize);
    (scenario.noise.linear_sigma, scenario.noise.angular_sigma) = (0.05, 0.005);
    scenario
}

fn oncoming() -> Scenario {
    road([-3.0, 45.0], -6.0, 2.5)
}

fn on_ground() -> Settings {
    let mut settings = Settings::default();
    settings.ground = Some(Ground::new(HEIGHT));
    settings
}

fn along(direction: [f64; 3]) -> Settings {
    let mut settings = Settings::default();
    settings.direction = Some(direction);
    settings
}

fn estimator(camera: &Camera, settings: &Settings) -> WithObjects<Connected> {
    WithObjects::new(Connected::new(camera, &Default::default()).unwrap(), camera, settings)
        .unwrap()
}

fn frame_of(camera: &Camera, truth: &SimulatedFrame, is_labelled: bool) -> Frame {
    let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
    frame.set_motion(Motion::Twist(truth.measured_twist));
    for seen in &truth.observations {
        let (id, point) = (TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
        match seen.object.filter(|_| is_labelled) {
            Some(object) => frame.push_labelled(id, point, ObjectId(object as u64)),
            None => frame.push(id, point),
        }
    }
    frame
}

/// One frame, and the truth of its first object.
struct Row {
    truth: SimulatedFrame,
    estimate: Estimate,
    middle: Vector3<f64>,
    velocity: Vector3<f64>,
}

impl Row {
    fn object(&self) -> ObjectEstimate {
        self.estimate.objects()[0]
    }

    fn error(&self) -> f64 {
        (self.object().range.unwrap().metres / self.middle.norm() - 1.0).abs()
    }

    fn is_covered(&self) -> bool {
        self.object().range.is_none_or(|range| range.interval.contains(self.middle.norm()))
    }

    fn contact_error(&self) -> f64 {
        let closing = (self.truth.true_twist.linear - self.velocity).dot(&self.middle.normalize());
        (self.object().time_to_contact.unwrap() * closing / self.middle.norm() - 1.0).abs()
    }
}

fn run_with(scenario: &Scenario, settings: &Settings, spoil: impl Fn(&mut Frame)) -> Vec<Row> {
    let simulator = Simulator::new(scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut estimator = estimator(&camera, settings);
    let row = |truth: SimulatedFrame| {
        let mut frame = frame_of(&camera, &truth, true);
        spoil(&mut frame);
        let estimate = estimator.step(&frame).unwrap().clone();
        let own: Vec<_> = truth.observations.iter().filter(|seen| seen.object == Some(0)).collect();
        let middle =
            own.iter().map(|seen| seen.position.coords).sum::<Vector3<f64>>() / own.len() as f64;
        Row { middle, velocity: own[0].velocity, truth, estimate }
    };
    simulator.map(row).collect()
}

fn run(scenario: &Scenario, settings: &Settings) -> Vec<Row> {
    run_with(scenario, settings, |_| ())
}

fn seeds(scenario: Scenario) -> impl Iterator<Item = Scenario> {
    (0..6).map(move |seed| {
        let mut scenario = scenario.clone();
        scenario.seed = seed;
        scenario
    })
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<_> = values.collect();
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn parallax_across_its_line_ranges_an_object_at_a_varying_speed() {
    let mut scenario = Scenario::preset("crossing").unwrap();
    (scenario.frames, scenario.noise.linear_sigma, scenario.noise.angular_sigma) =
        (150, 0.03, 0.003);
    for scenario in seeds(scenario) {
        let rows = &run(&scenario, &along([1.0, 0.0, 0.0]))[45..];
        let errors = [
            mean(rows.iter().map(Row::error)),
            mean(rows.iter().map(|row| f64::from(!row.is_covered()))),
            mean(rows.iter().map(|row| (row.object().velocity.unwrap() - row.velocity).norm())),
            mean(rows.iter().map(|row| f64::from(row.object().status != PointStatus::Converged))),
        ];
        assert!(
            errors[0] < 0.03 && errors[1] < 0.05 && errors[2] < 0.2 && errors[3] < 0.2,
            "{errors:?}"
        );
        let by =
            |source| rows.iter().filter(|row| row.object().range.unwrap().source == source).count();
        // The camera's travel across the line stops twice in each swing.
        assert!(by(RangeSource::Parallax) > 70 && by(RangeSource::Size) > 0);
    }
}

#[test]
fn the_ground_ranges_an_oncoming_car_and_each_of_its_points() {
    for scenario in seeds(oncoming()) {
        let rows = run(&scenario, &on_ground());
        assert!(rows.iter().all(Row::is_covered));
        let last = rows.last().unwrap();
        assert_eq!(last.object().range.unwrap().source, RangeSource::Ground);
        let speed_error = (last.object().velocity.unwrap() - last.velocity).norm();
        // The two close at 14 m/s.
        assert!(last.error() < 0.07 && speed_error < 0.17 * 14.0, "{} {speed_error}", last.error());
        for (point, seen) in last.estimate.points().iter().zip(&last.truth.observations) {
            assert_eq!(point.id().0, seen.id);
            if seen.object.is_some() {
                assert!((point.depth().unwrap() / seen.position.z - 1.0).abs() < 0.12);
                assert!(point.interval().unwrap().contains(seen.position.z));
            }
        }
    }
}

#[test]
fn a_car_whose_wheels_are_below_the_image_is_not_put_far_off() {
    let rows = run(&road([0.0, 2.2], 8.0, 1.0), &on_ground());
    assert!(rows.iter().all(|row| row.object().tracks < 35 && row.is_covered()));
}

#[test]
fn with_nothing_to_fix_the_range_there_is_still_a_time_to_contact() {
    for settings in [Settings::default(), along([0.0, 0.0, 1.0])] {
        for scenario in seeds(oncoming()) {
            let rows = run(&scenario, &settings);
            for row in &rows {
                let object = row.object();
                assert_eq!(
                    (object.status, object.range, object.velocity),
                    (PointStatus::Unobservable, None, None)
                );
                let points = row.estimate.points().iter().zip(&row.truth.observations);
                assert!(
                    points
                        .filter(|(_, seen)| seen.object.is_some())
                        .all(|(point, _)| point.depth().is_none())
                );
            }
            let error = mean(rows[30..].iter().map(Row::contact_error));
            assert!(error < 0.12, "{error}");
        }
    }
    let receding = run(&road([-3.0, 10.0], 12.0, 2.0), &Settings::default());
    assert!(receding.iter().all(|row| row.object().time_to_contact.is_none()));
}

#[test]
fn its_change_of_size_carries_a_first_range_at_any_frame_rate() {
    for rate in [10.0, 30.0, 120.0] {
        let mut scenario = road([-3.0, 25.0], 1.0, 1.0);
        (scenario.rate, scenario.frames) = (rate, (2.0 * rate) as usize);
        let first = Simulator::new(&scenario).unwrap().next().unwrap();
        let seen = first.observations.iter().find(|seen| seen.object.is_some()).unwrap();
        let mut settings = Settings::default();
        settings.first_ranges =
            vec![FirstRange::new(TrackId(seen.id), seen.position.coords.norm())];
        let rows = run(&scenario, &settings);
        let sources = [&rows[0], &rows[1]].map(|row| row.object().range.unwrap().source);
        assert_eq!(sources, [RangeSource::FirstRange, RangeSource::Size]);
        let worst = rows.iter().map(Row::error).fold(0.0, f64::max);
        assert!(worst < 0.07 && rows.iter().all(Row::is_covered), "{rate}: {worst}");
    }
}

#[test]
fn without_a_scale_the_object_has_metres_and_its_points_have_no_depth() {
    let rows = run_with(&oncoming(), &on_ground(), |frame| frame.set_motion(Motion::Unknown));
    let last = rows.last().unwrap();
    assert!(last.error() < 0.1 && last.contact_error() < 0.15 && last.object().velocity.is_none());
    let depths = |is_moving: bool| {
        let points = last.estimate.points().iter().zip(&last.truth.observations);
        points
            .filter(|(point, seen)| seen.object.is_some() == is_moving && point.depth().is_some())
            .count()
    };
    assert!(depths(true) == 0 && depths(false) > 50);
}

#[test]
fn labelled_tracks_never_steer_the_motion_though_the_detector_misses_frames() {
    let simulator = Simulator::new(&oncoming()).unwrap();
    let camera = simulator.camera().clone();
    let mut both = estimator(&camera, &on_ground());
    let mut alone = Connected::new(&camera, &Default::default()).unwrap();
    for (index, mut truth) in simulator.enumerate() {
        let estimate = both.step(&frame_of(&camera, &truth, index % 10 == 0)).unwrap();
        truth.observations.retain(|seen| seen.object.is_none());
        assert_eq!(
            estimate.motion(),
            alone.step(&frame_of(&camera, &truth, false)).unwrap().motion()
        );
        assert_eq!(estimate.objects().len(), 1);
    }
}

#[test]
fn a_refused_frame_changes_nothing() {
    let simulator = Simulator::new(&oncoming()).unwrap();
    let camera = simulator.camera().clone();
    let frames: Vec<_> = simulator.take(12).map(|truth| frame_of(&camera, &truth, true)).collect();
    let mut both = estimator(&camera, &on_ground());
    frames[..11].iter().for_each(|frame| assert!(both.step(frame).is_ok()));
    let mut untouched = both.clone();
    let good = &frames[11];
    let find = |is_labelled: bool| {
        (0..).find(|&index| good.label(index).is_some() == is_labelled).unwrap()
    };
    for seen in [true, false].map(|is_labelled| good.observations()[find(is_labelled)]) {
        let (mut labelled, mut plain) = (good.clone(), good.clone());
        labelled.push_labelled(seen.id, seen.point, ObjectId(5));
        plain.push(seen.id, seen.point);
        for twice in [labelled, plain] {
            assert_eq!(both.step(&twice), Err(StepError::DuplicateId(seen.id)));
        }
    }
    let mut broken = good.clone();
    broken.push_labelled(TrackId(9999), NormalisedPoint::new(f64::NAN, 0.0), ObjectId(0));
    assert_eq!(both.step(&broken), Err(StepError::InvalidPoint(TrackId(9999))));
    assert!(both.step(&frames[10]).is_err());
    assert_eq!(both.step(good), untouched.step(good));
}

#[test]
fn labels_at_random_give_nothing_that_is_not_finite() {
    let mut scenario = oncoming();
    (scenario.noise.outliers, scenario.tracks.dropout, scenario.tracks.turnover) = (0.2, 0.3, 0.2);
    let simulator = Simulator::new(&scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut settings = on_ground();
    settings.direction = Some([1.0, 0.0, 0.0]);
    let (mut both, mut ranged) = (estimator(&camera, &settings), 0);
    for (index, truth) in (0..).zip(simulator) {
        // Gaps from a nanosecond to hours.
        let mut frame = Frame::new(Time::from_nanos(
            index / 2 * index / 2 * 10_i64.pow(index as u32 / 7) + index,
        ));
        frame.set_motion(Motion::Twist(truth.measured_twist));
        for seen in &truth.observations {
            let object = ObjectId((seen.id * 7 + index as u64 / 5) % (1 + index as u64 % 40));
            frame.push_labelled(TrackId(seen.id), camera.normalise(seen.pixel).unwrap(), object);
        }
        for object in both.step(&frame).unwrap().objects() {
            let numbers = object.bearing.sum()
                + object.velocity.unwrap_or_default().sum()
                + object.time_to_contact.unwrap_or(0.0);
            assert!(numbers.is_finite(), "{object:?}");
            assert!(object.range.is_none_or(
                |range| range.metres.is_finite() && range.interval.contains(range.metres)
            ));
            ranged += usize::from(object.range.is_some());
        }
    }
    assert!(ranged > 0);
}

#[test]
fn it_passes_the_conformance_suite() {
    conformance::check(|camera| Ok(estimator(camera, &on_ground()))).unwrap();
}

#[test]
fn covariances_and_renewals_reach_the_estimator_of_the_still_scene() {
    let simulator = Simulator::new(&oncoming()).unwrap();
    let camera = simulator.camera().clone();
    let mut both = estimator(&camera, &on_ground());
    let mut alone = Connected::new(&camera, &Default::default()).unwrap();
    for truth in simulator.take(6) {
        let labelled = frame_of(&camera, &truth, true);
        let [mut all, mut still] = [(); 2].map(|()| Frame::new(labelled.time()));
        all.set_motion(*labelled.motion());
        still.set_motion(*labelled.motion());
        for (index, seen) in labelled.observations().iter().enumerate() {
            let details = labelled.details(index).with_covariance(Some([4e-6, 1e-6, 1e-6]));
            let details = details.with_renewal(index % 3 == 0);
            all.push_with(seen.id, seen.point, details);
            if details.object.is_none() {
                still.push_with(seen.id, seen.point, details);
            }
        }
        let points = both.step(&all).unwrap().points().iter().enumerate();
        let points: Vec<_> =
            points.filter(|(index, _)| all.label(*index).is_none()).map(|pair| pair.1).collect();
        assert_eq!(format!("{points:?}"), format!("{:?}", alone.step(&still).unwrap().points()));
    }
}
