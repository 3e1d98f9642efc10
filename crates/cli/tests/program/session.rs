//! A recording's rows, shuffled into a live session, against `dynvis run`.

use dynvis::session::prelude::*;
use dynvis_io::{Calibration, Results};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::Desk;

const LATENCY: f64 = 0.25;
const SENSORS: [(&str, Sensor); 3] =
    [("twist.csv", Sensor::Twist), ("imu.csv", Sensor::Imu), ("speed.csv", Sensor::Speed(Axis::Z))];

/// A frame has no sensor, and a row for each track.
type Event = (Time, Option<Sensor>, Vec<Vec<f64>>);

fn events(desk: &Desk, file: &str, sensor: Option<Sensor>) -> Vec<Event> {
    let numbers = |row: &Vec<String>| row[1..].iter().map(|cell| cell.parse().unwrap()).collect();
    let rows = desk.rows(&format!("rec/{file}"));
    let event = |rows: &[Vec<String>]| {
        (rows[0][0].parse().unwrap(), sensor, rows.iter().map(numbers).collect())
    };
    rows.chunk_by(|a, b| a[0] == b[0]).map(event).collect()
}

fn push(session: &mut Session, (time, sensor, rows): Event) {
    let vector = |start: usize| Vector3::from_column_slice(&rows[0][start..start + 3]);
    let sighting = |row: &Vec<f64>| (TrackId(row[0] as u64), Pixel::new(row[1], row[2]));
    match sensor {
        None => session.push_tracks(time, rows.iter().map(sighting)),
        Some(Sensor::Twist) => session.push_twist(time, Twist::new(vector(0), vector(3))),
        Some(Sensor::Imu) => session.push_imu(time, vector(0), vector(3)),
        Some(_) => session.push_speed(time, rows[0][0]),
    }
    .unwrap();
}

#[test]
fn a_shuffled_recording_gives_the_files_of_a_run() {
    for (preset, estimator) in
        [("demo", "adaptive"), ("inertial", "connected"), ("vehicle", "connected")]
    {
        let desk = Desk::new();
        desk.exits(0, &format!("simulate {preset} --out rec"));
        desk.exits(0, &format!("run rec --estimator {estimator} --out run"));

        let calibration = Calibration::read(desk.path("rec/camera.yaml"), None).unwrap();
        let settings = desk.read("rec/dynvis.toml").parse().unwrap();
        let mut builder =
            Session::builder(calibration.camera()).estimator(estimator).settings(settings);
        let mut all = events(&desk, "tracks.csv", None);
        for (file, sensor) in
            SENSORS.into_iter().filter(|(file, _)| desk.path("rec").join(file).exists())
        {
            builder = builder.sensor(sensor);
            all.extend(events(&desk, file, Some(sensor)));
        }
        let mut random = ChaCha8Rng::seed_from_u64(1);
        all.sort_by_cached_key(|(time, ..)| {
            time.nanos() + random.random_range(0..(LATENCY * 1e9) as i64)
        });

        let mut session = builder.latency(LATENCY).build().unwrap();
        let mut results = Results::create(desk.path("live"), &session.outputs()).unwrap();
        for event in all.into_iter().map(Some).chain([None]) {
            match event {
                Some(event) => push(&mut session, event),
                None => session.close(),
            }
            while let Some(step) = session.poll().unwrap() {
                results.write(step.recorded(), &step.to_estimate()).unwrap();
            }
        }
        let written = results.commit().unwrap();
        assert!(written.frames >= 200 && written.files.len() >= 4, "{written:?}");
        for name in written.files {
            let [live, run] =
                ["live", "run"].map(|folder| std::fs::read(desk.path(folder).join(name)).unwrap());
            assert!(live == run, "{preset}: {name}");
        }
    }
}
