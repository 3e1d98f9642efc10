//! Damaged calibrations, settings and motion files give an error or finite values, and no panic.

use dynvis_estimator::Motion;
use dynvis_geometry::Pixel;
use dynvis_io::{Calibration, MotionFile};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::body::{EUROC, IMU, KITTI, SETTINGS, TWIST, follow, kalibr};
use crate::{Folder, calibration, calibration_keys, slam_settings};

const SPLICES: &str = "[|]|{|}|<|>|</|: |- |\n|\t| |,|;|#|\"|'|&a |*a|<<: |//|/*|\\|!!|%|---\n|-|.|0|e308|e-320|nan|inf|é|\0|99999999999999999999";

pub fn mutate(text: &str, random: &mut ChaCha8Rng) -> String {
    let splices: Vec<_> = SPLICES.split('|').collect();
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..random.random_range(1..4) {
        let start = random.random_range(0..=bytes.len());
        let end = bytes.len().min(start + random.random_range(0..12));
        let (end, new) = match random.random_range(0..8) {
            0 => (bytes.len(), Vec::new()),
            1 => (end, Vec::new()),
            2 => (end, bytes[start..end].repeat(random.random_range(2..50))),
            3 => (end, vec![random.random()]),
            _ => (start, splices.choose(random).unwrap().as_bytes().into()),
        };
        bytes.splice(start..end, new);
    }
    String::from_utf8_lossy(&bytes).into()
}

#[test]
fn calibrations() {
    let (folder, mut random) = (Folder::new(), ChaCha8Rng::seed_from_u64(1));
    let settings = calibration_keys::SAMPLES.into_iter().chain(slam_settings::SAMPLES);
    let plain = calibration::SAMPLES.into_iter().map(|sample| (sample, 400));
    for (sample, rounds) in plain.chain(settings.map(|sample| (sample, 200))) {
        let mut accepted = 0;
        for _ in 0..rounds {
            let text = mutate(sample, &mut random);
            let Ok(read) = Calibration::read(folder.write("camera", &text), None) else {
                continue;
            };
            accepted += 1;
            if let Ok(ray) = read.camera().normalise(Pixel::new(10.0, 20.0)) {
                assert!(ray.x.is_finite() && ray.y.is_finite(), "{text}");
            }
        }
        assert!((1..rounds).contains(&accepted), "{accepted} of {sample}");
    }
}

#[test]
fn motion_files_and_settings() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let cases: [(fn(_) -> _, _, _, _); 5] = [
        (MotionFile::Gyro, IMU, "", 0.5),
        (MotionFile::Poses, EUROC, "", 1403715524.0),
        (MotionFile::Poses, KITTI, "", 0.5),
        (MotionFile::Poses, KITTI, "motion.times = 'times.txt'", 0.5),
        (MotionFile::Twist, TWIST, SETTINGS, 0.5),
    ];
    for (kind, log, settings, time) in cases {
        let mut accepted = 0;
        for _ in 0..300 {
            let (log, settings) = match settings == SETTINGS {
                true => (log.into(), mutate(settings, &mut random)),
                false => (mutate(log, &mut random), settings.into()),
            };
            let outcome = follow((kind, &log), &kalibr(), &settings, &[time, time + 0.5]);
            accepted += u32::from(outcome.is_ok());
            for motion in outcome.into_iter().flat_map(|(motions, _)| motions) {
                let is_finite = match motion {
                    Motion::Twist(twist) => twist.is_finite(),
                    Motion::AngularVelocity(rate) => rate.sum().is_finite(),
                    Motion::Pose(pose) => pose.to_matrix().sum().is_finite(),
                    _ => true,
                };
                assert!(is_finite, "{log}\n{settings}");
            }
        }
        assert!((1..300).contains(&accepted), "{accepted} of {log}");
    }
}
