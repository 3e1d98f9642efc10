//! Feeds a session from a camera thread and an IMU thread, and takes the pose at the IMU's rate.
//!
//! The simulator stands in for the two drivers. Each thread sends its data when it would have them.

use std::error::Error;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_session::prelude::*;

/// The seconds from an exposure until its tracks are ready. The IMU's samples come at once.
const CAMERA_DELAY: f64 = 0.03;
/// That delay, and as much again for the threads to be scheduled.
const LATENCY: f64 = 0.06;

enum Message {
    Tracks(Time, Vec<(TrackId, Pixel)>),
    Imu { time: Time, angular: Vector3<f64>, force: Vector3<f64> },
}

/// Waits until so many seconds of the run have passed.
type Wait<'a> = &'a (dyn Fn(f64) + Sync);

fn camera_driver(simulator: Simulator, wait: Wait, sender: SyncSender<Message>) {
    for frame in simulator {
        wait(frame.time_ns as f64 / 1e9 + CAMERA_DELAY);
        let tracks = frame.observations.iter().map(|seen| (TrackId(seen.id), seen.pixel));
        if sender.send(Message::Tracks(Time::from_nanos(frame.time_ns), tracks.collect())).is_err()
        {
            return;
        }
    }
}

fn imu_driver(simulator: Simulator, wait: Wait, sender: SyncSender<Message>) {
    for sample in simulator.flat_map(|frame| frame.imu) {
        wait(sample.time_ns as f64 / 1e9);
        let (time, angular, force) =
            (Time::from_nanos(sample.time_ns), sample.angular, sample.force);
        if sender.send(Message::Imu { time, angular, force }).is_err() {
            return;
        }
    }
}

/// Pushes a message, and estimates the frames that it completes. Gives the converged depths of the last.
fn take(session: &mut Session, message: Option<Message>) -> Result<Option<usize>, Box<dyn Error>> {
    match message {
        Some(Message::Tracks(time, tracks)) => session.push_tracks(time, tracks)?,
        Some(Message::Imu { time, angular, force }) => session.push_imu(time, angular, force)?,
        None => session.close(),
    }
    let mut converged = None;
    while let Some(step) = session.poll()? {
        let points = step.estimate().points().iter();
        converged = Some(points.filter(|point| point.status() == PointStatus::Converged).count());
    }
    Ok(converged)
}

/// Gives the session at its end, and the number of depths that have converged.
fn run(latency: f64, wait: Wait) -> Result<(Session, usize), Box<dyn Error>> {
    let mut scenario = Scenario::preset("inertial")?;
    scenario.frames = 120;
    let (for_camera, for_imu) = (Simulator::new(&scenario)?, Simulator::new(&scenario)?);
    let imu_from_camera = scenario.imu.as_ref().ok_or("no IMU")?.imu_from_camera();
    let mut session = Session::builder(for_camera.camera())
        .sensor(Sensor::Imu)
        .mount(Mount::new(imu_from_camera))
        .latency(latency)
        .build()?;

    // The session stays on this thread, so that a driver never waits for an estimate.
    let (sender, messages) = sync_channel(1024);
    thread::scope(|scope| {
        let second = sender.clone();
        scope.spawn(move || camera_driver(for_camera, wait, sender));
        scope.spawn(move || imu_driver(for_imu, wait, second));
        let (mut converged, mut shown) = (0, 0);
        for message in messages.into_iter().map(Some).chain([None]) {
            converged = take(&mut session, message)?.unwrap_or(converged);
            // A controller would use each of these. Here one is printed every half second.
            let Some(now) = session.latest_pose() else { continue };
            if now.time.nanos() >= shown + 500_000_000 {
                let at = now.world_from_camera.translation;
                println!(
                    "{} s: at ({:.2}, {:.2}, {:.2}) m, {:.0} ms after a frame with {converged} depths",
                    now.time,
                    at.x,
                    at.y,
                    at.z,
                    now.age * 1e3
                );
                shown = now.time.nanos();
            }
        }
        Ok((session, converged))
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let start = Instant::now();
    let wait = |seconds: f64| {
        thread::sleep(Duration::from_secs_f64((seconds - start.elapsed().as_secs_f64()).max(0.0)));
    };
    let (session, _) = run(LATENCY, &wait)?;
    session.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}

#[test]
fn however_the_threads_interleave_the_depths_are_found() {
    // Without waiting, either thread may run to its end first, so the latency covers the whole run.
    let (session, converged) = run(10.0, &|_| ()).unwrap();
    assert!(converged > 30, "{converged}");
    assert_eq!(session.warnings(), [""; 0]);
}
