//! Once the number of tracks is steady, a step allocates nothing, and a session's memory stays flat.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use dynvis_dynamics::{ImuSettings, Scenario, Simulator};
use dynvis_estimator::{Details, Estimator, Frame, Ground, Motion, ObjectId, Time, TrackId};
use dynvis_geometry::Twist;
use dynvis_observers::reduced_order::{self, ReducedOrder, RotationSource, Velocities};
use dynvis_observers::unknown_input::{self, WithObjects};
use dynvis_session::{Sensor as Device, Session};
use xtask::{Build, ESTIMATORS, add_imu, named};

/// What an estimator is told of the measured twist.
type Sensor = fn(Twist) -> Motion;

const BY_HOMOGRAPHY: Build = |camera| {
    let mut settings = reduced_order::Settings::default();
    (settings.rotation, settings.plane_tolerance) = (RotationSource::Homography, 0.05);
    settings.velocities = Velocities::PerPoint;
    Ok(Box::new(ReducedOrder::new(camera, &settings)?))
};

const BY_PARALLAX: Build = |camera| {
    let mut settings = reduced_order::Settings::default();
    settings.rotation = RotationSource::VirtualParallax;
    Ok(Box::new(ReducedOrder::new(camera, &settings)?))
};

const WARM_UP_FRAMES: usize = 200;

thread_local! {
    // Per thread, as the test harness allocates on its own.
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
    static BYTES_HELD: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes unchanged to the system's allocator. The provided `realloc` and
// `alloc_zeroed` call `alloc`, so they are counted too.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        BYTES_HELD.set(BYTES_HELD.get() + layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES_HELD.set(BYTES_HELD.get() - layout.size() as isize);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The estimator's name, and the frames whose step allocated.
fn allocating_frames(
    build: Build,
    sensor: Sensor,
    details: fn(u64) -> Details,
    scenario: &Scenario,
) -> (&'static str, Vec<usize>) {
    let simulator = Simulator::new(scenario).unwrap();
    let camera = simulator.camera().to_owned();
    let mut estimator = build(&camera).unwrap();
    let mut frames = Vec::new();
    for (index, simulated) in simulator.enumerate() {
        let mut frame = Frame::new(Time::from_nanos(simulated.time_ns));
        frame.set_motion(sensor(simulated.measured_twist));
        add_imu(&mut frame, scenario, &simulated);
        for seen in &simulated.observations {
            let (id, point) = (TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
            frame.push_with(id, point, details(seen.id));
        }
        let before = ALLOCATIONS.get();
        estimator.step(&frame).unwrap();
        frames.extend((ALLOCATIONS.get() > before).then_some(index));
    }
    (estimator.description().name(), frames)
}

fn assert_steady(estimators: &[Build], sensor: Sensor, imu: Option<ImuSettings>) {
    assert_steady_with(estimators, sensor, imu, |_| Details::default());
}

/// The `details` of a sighting follow from its id.
fn assert_steady_with(
    estimators: &[Build],
    sensor: Sensor,
    imu: Option<ImuSettings>,
    details: fn(u64) -> Details,
) {
    let mut scenario = Scenario::preset("handheld").unwrap();
    scenario.imu = imu;
    scenario.frames = 800;
    scenario.tracks.turnover = 0.05;
    scenario.tracks.dropout = 0.02;
    scenario.noise.outliers = 0.02;
    scenario.noise.linear_sigma = 0.03;
    scenario.noise.angular_sigma = 0.005;
    let mut failures = Vec::new();
    for &build in estimators {
        for points in [30, 100, 500] {
            scenario.points.count = points;
            let (name, mut frames) = allocating_frames(build, sensor, details, &scenario);
            assert!(!frames.is_empty(), "the counter missed the warm-up of `{name}`");
            frames.retain(|&index| index >= WARM_UP_FRAMES);
            if !frames.is_empty() {
                failures.push(format!("`{name}` with {points} points, in frames {frames:?}"));
            }
        }
    }
    assert!(failures.is_empty(), "steps allocated: {failures:#?}");
}

#[test]
fn a_steady_step_allocates_nothing() {
    let all: Vec<_> =
        ESTIMATORS.iter().map(|&(_, build)| build).chain([BY_HOMOGRAPHY, BY_PARALLAX]).collect();
    assert_steady(&all, Motion::Twist, None);
}

#[test]
fn nor_does_connected_from_tracks_alone() {
    assert_steady(&[named("connected").unwrap()], |_| Motion::Unknown, None);
}

#[test]
fn nor_do_labelled_objects() {
    let with_objects: Build = |camera| {
        let mut settings = unknown_input::Settings::default();
        settings.ground = Some(Ground::new(1.5));
        Ok(Box::new(WithObjects::new(named("independent").unwrap()(camera)?, camera, &settings)?))
    };
    let details = |id| Details::default().with_object(Some(ObjectId(id % 3)));
    assert_steady_with(&[with_objects], Motion::Twist, None, details);
}

#[test]
fn nor_do_covariances() {
    // Both filters keep them in the same place.
    let details =
        |id| Details::default().with_covariance(Some([2e-6, 5e-7, 1e-6])).with_renewal(id % 9 == 0);
    assert_steady_with(&[named("independent").unwrap()], Motion::Twist, None, details);
}

#[test]
fn nor_does_connected_with_a_gyro() {
    assert_steady(
        &[named("connected").unwrap()],
        |twist| Motion::AngularVelocity(twist.angular),
        None,
    );
}

#[test]
fn nor_does_connected_with_an_imu() {
    let imu = Scenario::preset("inertial").unwrap().imu;
    assert_steady(&[named("connected").unwrap()], |_| Motion::Unknown, imu);
}

#[test]
fn a_session_holds_no_more_after_a_long_run_even_if_a_sensor_or_the_camera_is_dead() {
    let mut scenario = Scenario::preset("inertial").unwrap();
    (scenario.frames, scenario.points.count) = (6000, 15);
    let simulator = Simulator::new(&scenario).unwrap();
    let mount = dynvis_session::Mount::new(scenario.imu.as_ref().unwrap().imu_from_camera());
    let builder = Session::builder(simulator.camera()).sensor(Device::Imu).mount(mount);
    let speed = Device::Speed(dynvis_estimator::Axis::X);
    let mut session = builder.sensor(speed).latency(0.2).build().unwrap();
    let mut held = Vec::with_capacity(scenario.frames);
    for frame in simulator {
        for sample in &frame.imu {
            session
                .push_imu(Time::from_nanos(sample.time_ns), sample.angular, sample.force)
                .unwrap();
        }
        let tracks = frame.observations.iter().map(|seen| (TrackId(seen.id), seen.pixel));
        session.push_tracks(Time::from_nanos(frame.time_ns), tracks).unwrap();
        while session.poll().unwrap().is_some() {}
        held.push(BYTES_HELD.get());
    }
    let [early, late] = [&held[..2000], &held[4000..]].map(|part| *part.iter().max().unwrap());
    // The diagnosis fills and halves its store. Keeping 8 bytes a frame would exceed this.
    assert!(late < early + 30_000, "{early} and then {late} bytes");

    let mut held_after = |samples: std::ops::Range<i64>| {
        for time in samples.map(|index| Time::from_nanos(index * 5_000_000)) {
            session.push_imu(time, Default::default(), Default::default()).unwrap();
        }
        BYTES_HELD.get()
    };
    assert_eq!(held_after(100_000..250_000), held_after(250_000..600_000));
}
