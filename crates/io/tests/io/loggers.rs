//! One motion, as each logger writes it.

use dynvis_estimator::Frame;
use dynvis_io::{Config, Error, MotionFile, Recording, RecordingFiles};
use nalgebra::Vector3;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::mutated_rigs::mutate;
use crate::{Folder, assert_error};

const G: f64 = 9.80665;
const EPOCH: u64 = 1_700_000_000;
const PLACED: &str = "motion.body_from_camera = [[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0]]";
const GCSV: &str = "GYROFLOW IMU LOG\nversion,1.3\norientation,YxZ\ntscale,0.001\ngscale,0.01
ascale,0.5\nt,gx,gy,gz,ax,ay,az";

/// Files by name. The first is the one to give.
type Export = Vec<(&'static str, String)>;

fn rate(t: f64) -> Vector3<f64> {
    Vector3::new(0.1, -0.2, 0.3 + t)
}

fn force(t: f64) -> Vector3<f64> {
    Vector3::new(1.0 + t, -2.0, 9.5)
}

fn xyz(v: Vector3<f64>) -> String {
    format!("{},{},{}", v.x, v.y, v.z)
}

fn zyx(v: Vector3<f64>) -> String {
    xyz(v.zyx())
}

/// At 20 Hz for a second, from `start` ms on.
fn table(header: &str, start: u64, row: impl Fn(u64, f64) -> String) -> String {
    let rows = (0..20).map(|i| start + 50 * i).map(|ms| row(ms, ms as f64 / 1e3) + "\n");
    format!("{header}\n{}", rows.collect::<String>())
}

fn sensor_logger(start: u64, value: impl Fn(f64) -> Vector3<f64>) -> String {
    let row = |ms, t| format!("{},{t},{}", (EPOCH * 1000 + ms) * 1_000_000, zyx(value(t)));
    table("time,seconds_elapsed,z,y,x", start, row)
}

fn exports() -> Vec<Export> {
    let one = |header: &str, row: &dyn Fn(u64, f64) -> String| vec![("log", table(header, 0, row))];
    let both = |t| format!("{},{}", xyz(rate(t)), xyz(force(t)));
    let two = |names: [&'static str; 2], header: &dyn Fn(&str, &str) -> String, per_second: f64| {
        let gyro = |_, t: f64| format!("{},{}", t * per_second, xyz(rate(t)));
        let accelerometer = |_, t: f64| format!("{},{}", t * per_second, xyz(force(t)));
        vec![
            (names[0], table(&header("Gyroscope", "rad/s"), 0, gyro)),
            (names[1], table(&header("Acceleration", "m/s^2"), 13, accelerometer)),
        ]
    };
    let axes = |cell: &dyn Fn(char) -> String| ['x', 'y', 'z'].map(cell).join(",");
    let phyphox = ["Gyroscope.csv", "Accelerometer.csv"];
    let ios = |standardised: bool| {
        let sign = if standardised { 1.0 } else { -1.0 };
        let gravity = Vector3::new(0.0, 0.0, G);
        vec![
            ("Gyroscope.csv", sensor_logger(0, rate)),
            ("Accelerometer.csv", sensor_logger(7, |t| (force(t) - gravity) * sign)),
            ("Gravity.csv", sensor_logger(7, |_| gravity * sign)),
            ("Metadata.csv", format!("version,platform,standardisation\n3,ios,{standardised}")),
        ]
    };
    let gcsv = |unit: f64| {
        one(GCSV, &|ms, t| format!("{ms},{},{}", xyz(rate(t) * 100.0), xyz(force(t) * 2.0 / unit)))
    };
    vec![
        one(
            "Timestamp[nanosec], gx[rad/s], gy[rad/s], gz[rad/s], ax[m/s^2], ay[m/s^2], az[m/s^2], Unix time[nanosec]",
            &|ms, t| format!("{ms}000000,{},7", both(t)),
        ),
        one("# timestamp ang_vel_x ang_vel_y ang_vel_z lin_acc_x lin_acc_y lin_acc_z", &|ms, t| {
            format!("{},{t},{}", ms / 50, both(t)).replace(',', " ")
        }),
        one("# timestamp ang_vel_x ang_vel_y ang_vel_z lin_acc_x lin_acc_y lin_acc_z", &|_, t| {
            format!("{t},{}", both(t)).replace(',', " ")
        }),
        one(
            "Time(s),gx,gy,gz,GyroX(°/s),GyroY(°/s),GyroZ(°/s),AccX(g),AccY(g),AccZ(g)",
            &|_, t| {
                format!("{t},0,0,1,{},{}", xyz(rate(t).map(f64::to_degrees)), xyz(force(t) / G))
            },
        ),
        one(
            &format!(
                "%time,field.header.stamp,{},{}",
                axes(&|axis| format!("field.angular_velocity.{axis}")),
                axes(&|axis| format!("field.linear_acceleration.{axis}"))
            ),
            &|ms, t| format!("5,{ms}000000,{}", both(t)),
        ),
        one(
            "loggingTime(txt),accelerometerTimestamp_sinceReboot(s),accelerometerAccelerationX(G),\
             accelerometerAccelerationY(G),accelerometerAccelerationZ(G),gyroTimestamp_sinceReboot(s),\
             gyroRotationX(rad/s),gyroRotationY(rad/s),gyroRotationZ(rad/s)",
            &|_, t| format!("noon,{},{},{t},{}", t + 0.01, xyz(force(t + 0.01) / -G), xyz(rate(t))),
        ),
        gcsv(G),
        gcsv(1.0),
        two(
            phyphox,
            &|name, unit| format!("\"Time (s)\",{}", axes(&|a| format!("\"{name} {a} ({unit})\""))),
            1.0,
        ),
        two(phyphox, &|_, unit| format!("Time (s),{}", axes(&|a| format!("{a} ({unit})"))), 1.0),
        two(
            ["GX01-GYRO.csv", "GX01-ACCL.csv"],
            &|name, unit| format!("cts,{}", axes(&|a| format!("{name} ({a}) [{unit}]"))),
            1e3,
        ),
        vec![
            ("Gyroscope.csv", sensor_logger(0, rate)),
            ("TotalAcceleration.csv", sensor_logger(7, force)),
            ("Accelerometer.csv", sensor_logger(7, |_| Vector3::zeros())),
        ],
        ios(false),
        ios(true),
    ]
}

fn saved(export: &Export) -> Folder {
    let folder = Folder::new();
    export.iter().for_each(|(name, text)| drop(folder.write(name, text)));
    folder
}

/// With frames at 0.3 s and 0.6 s.
fn read(
    folder: &Folder,
    motion: MotionFile,
    settings: &str,
) -> Result<(Vec<Frame>, String), Error> {
    let shift = if folder.0.path().join("Gravity.csv").exists()
        || folder.0.path().join("TotalAcceleration.csv").exists()
    {
        EPOCH
    } else {
        0
    };
    let config = folder.write("dynvis.toml", format!("{settings}\nmotion.time_shift = {shift}"));
    let mut files = RecordingFiles::new(
        folder.write("camera.yaml", "intrinsics: [500, 500, 320, 240]"),
        folder.write("tracks.csv", "t,id,u,v\n0.3,1,5,5\n0.6,1,5,5\n"),
    );
    files.motion = Some(motion);
    let (mut recording, mut frames) =
        (Recording::open(&files, &Config::read(config, &[])?)?, vec![]);
    while let Some(recorded) = recording.next_frame()? {
        frames.push(recorded.frame().clone());
    }
    Ok((frames, recording.finish()?.iter().map(ToString::to_string).collect()))
}

fn read_imu(export: &Export, settings: &str) -> Result<(Vec<Frame>, String), Error> {
    let folder = saved(export);
    read(&folder, MotionFile::Imu(folder.0.path().join(export[0].0)), settings)
}

#[test]
fn every_logger_gives_the_same_samples() {
    for export in exports() {
        let (folder, (name, text)) = (saved(&export), &export[0]);
        let path =
            if export.len() > 1 { folder.0.path().into() } else { folder.0.path().join(name) };
        let (frames, warnings) = read(&folder, MotionFile::Imu(path.clone()), PLACED).expect(text);
        assert_eq!((frames[1].imu_samples().len(), &*warnings), (6, ""), "{text}");
        for sample in frames[1].imu_samples() {
            let t = sample.time.nanos() as f64 / 1e9;
            assert!((sample.angular - rate(t)).norm() < 1e-6, "{sample:?} of {text}");
            assert!((sample.force - force(t)).norm() < 1e-6, "{sample:?} of {text}");
        }
        let (alone, _) = read(&folder, MotionFile::Gyro(path), PLACED).expect(text);
        assert_eq!(alone[1].motion(), frames[1].motion(), "{text}");
    }
}

#[test]
fn what_cannot_be_told_is_refused() {
    let export = vec![("Accelerometer.csv", sensor_logger(0, force))];
    let folder = saved(&export);
    let as_gyro = MotionFile::Gyro(folder.0.path().join(export[0].0));
    assert_error(read(&folder, as_gyro, PLACED), 1, "no column `wx`");

    let mut export = vec![("Gyroscope.csv", sensor_logger(0, rate))];
    assert_error(read_imu(&export, PLACED), None, "no accelerometer's file");
    export.push(("Accelerometer.csv", sensor_logger(0, |_| Vector3::x() * 0.1)));
    assert_error(read_imu(&export, PLACED), None, "gravity has been removed");
    export.push(("TotalAcceleration.csv", sensor_logger(5000, force)));
    assert_error(read_imu(&export, PLACED), None, "do not overlap");
    export[2].1 = sensor_logger(400, force);
    assert!(read_imu(&export, PLACED).unwrap().1.contains("dropped where the accelerometer"));

    let gcsv = |from, to| vec![("log", format!("{}\n0,0,0,0,0,0,2", GCSV.replace(from, to)))];
    assert_error(read_imu(&gcsv("", ""), ""), None, "its `orientation` says");
    assert_error(read_imu(&gcsv("GYROFLOW IMU LOG", "sep=,"), ""), None, "its `orientation` says");
    assert_error(read_imu(&gcsv("gscale", "note"), PLACED), None, "has no `gscale`");
    assert_error(read_imu(&gcsv("0.01", "-1"), PLACED), 5, "not a number above zero");
    assert_error(read_imu(&gcsv("ascale", "gscale"), PLACED), 6, "given twice");
}

#[test]
fn mutated_logs_give_an_error_or_finite_samples() {
    let (mut random, mut accepted) = (ChaCha8Rng::seed_from_u64(3), 0);
    for (round, mut export) in exports().into_iter().cycle().take(280).enumerate() {
        let file = round / 14 % export.len();
        export[file].1 = mutate(&export[file].1, &mut random);
        let Ok((frames, _)) = read_imu(&export, PLACED) else { continue };
        let mut samples = frames.iter().flat_map(Frame::imu_samples);
        assert!(samples.all(|sample| (sample.angular + sample.force).sum().is_finite()));
        accepted += 1;
    }
    assert!((1..280).contains(&accepted), "{accepted}");
}
