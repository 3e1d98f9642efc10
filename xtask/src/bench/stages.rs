//! The time of each stage from image files to depths.

use std::path::Path;
use std::time::{Duration, Instant};

use dynvis_estimator::{Details, Estimate, Estimator, Frame};
use dynvis_filters::Connected;
use dynvis_geometry::Camera;
use dynvis_io::{Calibration, ImageData, ImageFiles};
use dynvis_tracker::{Corner, Decoder, Guide, Tracker};

use crate::Outcome;

const STAGES: [&str; 5] = ["read", "decode", "track, guided", "estimate", "track, unguided"];

pub fn run(images: &Path, camera: &Path, fps: f64, rounds: u32) -> Outcome<()> {
    let calibration = Calibration::read(camera, None)?;
    let rounds = (0..rounds).map(|_| time(images, calibration.camera(), fps));
    let rounds = rounds.collect::<Outcome<Vec<_>>>()?;
    println!("stage            ms a frame");
    for (index, stage) in STAGES.iter().enumerate() {
        let mut times: Vec<_> = rounds.iter().map(|round| round[index]).collect();
        times.sort_unstable();
        println!("{stage:<16} {:10.2}", times[times.len() / 2].as_secs_f64() * 1e3);
    }
    Ok(())
}

/// The mean time of each of the [`STAGES`]. The last is a pass of its own, so that it takes no cache from the others.
fn time(images: &Path, camera: &Camera, fps: f64) -> Outcome<[Duration; 5]> {
    let (mut totals, mut frames) = ([Duration::ZERO; 5], 0);
    for is_guided in [true, false] {
        let mut decoder = Decoder::default();
        let mut tracker = Tracker::new(camera, &Default::default())?;
        let mut filter = Connected::new(camera, &Default::default())?;
        let mut last: Option<&Estimate> = None;
        let mut clock = Instant::now();
        let mut lap = || std::mem::replace(&mut clock, Instant::now()).elapsed();
        for file in ImageFiles::in_folder(images, fps)?.into_stream() {
            let (file, reading) = (file?, lap());
            let ImageData::Encoded(bytes) = &file.data else { continue };
            let (image, decoding) = (decoder.decode(bytes)?, lap());
            let guide = last.and_then(|last| {
                Some(Guide::new(last.motion()?.twist.exp(1.0 / fps), last.points()))
            });
            let corners = match &guide {
                Some(guide) => tracker.step_guided(&image, guide)?,
                None => tracker.step(&image, None)?,
            };
            let tracking = lap();
            if !is_guided {
                totals[4] += tracking;
                continue;
            }
            last = Some(filter.step(&frame(Frame::new(file.time), camera, corners))?);
            for (total, time) in totals.iter_mut().zip([reading, decoding, tracking, lap()]) {
                *total += time;
            }
            frames += 1;
        }
    }
    Ok(totals.map(|total| total / frames))
}

fn frame(mut frame: Frame, camera: &Camera, corners: &[Corner]) -> Frame {
    for corner in corners {
        let Ok(point) = camera.normalise(corner.pixel) else { continue };
        let details = Details::default()
            .with_covariance(camera.normalise_covariance(point, corner.covariance))
            .with_renewal(corner.is_renewed);
        frame.push_with(corner.id, point, details);
    }
    frame
}
