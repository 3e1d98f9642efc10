//! Faults of the calibration.

use dynvis_estimator::diagnosis::{Cause, Source};
use dynvis_estimator::geometry::Distortion;
use dynvis_estimator::prelude::*;

use crate::run::{Path, Run, camera, handheld, rover, sideways};

const SOURCES: [Source; 3] = [Source::Tracks, Source::Gyro, Source::Twist];

fn cause(path: Path, source: Source, cameras: [&Camera; 2]) -> Cause {
    Run { cameras: Some(cameras), ..Run::new(path, source) }.cause()
}

#[test]
fn a_calibration_of_another_size_is_scaled_to_the_images() {
    let (truth, small) = (camera(1.0), camera(0.4));
    let mislabelled = Camera::new(640, 480, small.focal(), small.centre()).unwrap();
    for stated in [camera(2.0), camera(0.5), camera(1.5), mislabelled] {
        for (path, source) in
            [handheld, rover, sideways].into_iter().flat_map(|p| SOURCES.map(|s| (p, s)))
        {
            let found = cause(path, source, [&truth, &stated]);
            let Cause::ImageSize { camera, .. } = &found else { panic!("{found:?}") };
            assert_eq!((camera.width(), camera.height()), (640, 480));
            assert!(
                (camera.focal_length() - 460.0).abs() + (camera.centre().u - 319.5).abs() < 1.0
            );
        }
    }
}

#[test]
fn a_cropped_image_is_not_taken_for_a_resized_one() {
    let cropped = Camera::new(640, 480, [460.0; 2], Pixel::new(200.0, 130.0)).unwrap();
    for source in SOURCES {
        Run { cameras: Some([&cropped; 2]), ..Run::new(handheld, source) }.assert_clean();
    }
}

#[test]
fn a_wrong_focal_length_is_measured() {
    let truth = camera(1.0);
    for (source, wrong) in
        [(Source::Twist, 0.85), (Source::Poses, 1.2), (Source::Imu, 0.6), (Source::Gyro, 1.4)]
    {
        let stated = Camera::new(640, 480, [460.0 * wrong; 2], truth.centre()).unwrap();
        let found = cause(handheld, source, [&truth, &stated]);
        assert!(
            matches!(found, Cause::FocalLength { factor, .. } if (factor * wrong - 1.0).abs() < 0.03),
            "{found:?}"
        );
    }
}

#[test]
fn rectified_pixels_with_a_raw_lens_and_the_reverse() {
    let lens = Distortion::RadialTangential { k1: -0.28, k2: 0.07, p1: 0.0, p2: 0.0, k3: 0.0 };
    let (pinhole, raw) = (camera(1.0), camera(1.0).with_distortion(lens).unwrap());
    for source in [Source::Gyro, Source::Twist] {
        let found = cause(handheld, source, [&pinhole, &raw]);
        assert!(matches!(found, Cause::Lens { distortion: Distortion::None, .. }), "{found:?}");
        let found = cause(handheld, source, [&raw, &pinhole]);
        let Cause::Lens { distortion: Distortion::RadialTangential { k1, .. }, .. } = found else {
            panic!("{found:?}")
        };
        assert!((k1 + 0.28).abs() < 0.05, "{k1}");
    }
}

#[test]
fn a_rolling_shutters_readout_is_measured() {
    let found = Run { readout: 0.03, ..Run::new(handheld, Source::Twist) }.cause();
    assert!(
        matches!(found, Cause::RollingShutter { readout, .. } if (readout - 0.03).abs() < 0.008),
        "{found:?}"
    );
}
