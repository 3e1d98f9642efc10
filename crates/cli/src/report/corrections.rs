//! What the program says of the faults that an estimator learnt or worked around.

use dynvis_estimator::{Corrections, WithSigma};
use nalgebra::Vector3;

use super::digest::Digest;
use crate::console::count;

/// A learnt value is worth a line from this many of its sigmas.
const NOTABLE_SIGMAS: f64 = 4.0;
/// Tracks that are set aside for less time were only suspected.
const NOTABLE_SECONDS: f64 = 1.5;

pub fn warnings(digest: &Digest) -> Vec<String> {
    let Corrections { slip_seconds, repeated_frames, repeated_poses, restarts, .. } =
        digest.corrections;
    // A reversed accelerometer has a warning of its own.
    let is_reversed = digest.last_inertial.is_some_and(|imu| imu.is_accelerometer_reversed);
    let restarts = restarts.saturating_sub(u64::from(is_reversed));
    let lines = [
        (slip_seconds > 0.0).then(|| {
            format!(
                "the images contradict the measured speed for {slip_seconds:.1} s in all, as when \
                 wheels slip or most of the scene moves. It was not used then"
            )
        }),
        (repeated_frames > 0).then(|| {
            let frames = count(repeated_frames, "frame");
            format!("{frames} showed the last image again while the camera travelled; not used")
        }),
        (repeated_poses > 0).then(|| {
            let frames = count(repeated_poses, "frame");
            format!("{frames} had the last pose again; the last velocity stood in")
        }),
        (digest.fixed_seconds > NOTABLE_SECONDS).then(|| {
            format!(
                "some tracks were fixed in the image for {:.1} s, as on a bonnet; marked `outlier`",
                digest.fixed_seconds
            )
        }),
        (restarts > 0).then(|| {
            let times = if restarts == 1 { "once".into() } else { format!("{restarts} times") };
            format!("the estimator gave up its depths and started again {times}")
        }),
        (digest.expects_ground && digest.metric_since.is_none()).then(|| {
            "the run never became metric, so no length is in metres. The ground shows the scale \
             only once tracks on the road have come near"
                .into()
        }),
    ];
    lines.into_iter().flatten().collect()
}

/// A line for the summary of a run. An IMU has its own.
pub fn summary(digest: &Digest) -> Option<String> {
    let Corrections {
        gyro_bias, mounting, time_shift, stamp_jitter, focal_factor, readout, ..
    } = digest.corrections;
    let is_new = digest.last_inertial.is_none();
    let vector = |found: Option<WithSigma<Vector3<f64>>>| {
        let is_notable = |at: &WithSigma<Vector3<f64>>| {
            at.value
                .iter()
                .zip(&at.sigma)
                .any(|(value, sigma)| value.abs() > NOTABLE_SIGMAS * sigma)
        };
        found.filter(|at| is_new && is_notable(at)).map(|at| at.value)
    };
    let scalar = |found: Option<WithSigma<f64>>| {
        found.filter(|at| at.value.abs() > NOTABLE_SIGMAS * at.sigma)
    };
    let in_ms = |at: WithSigma<f64>| format!("{:.1} ± {:.1} ms", at.value * 1e3, at.sigma * 1e3);
    let parts = [
        vector(gyro_bias)
            .map(|at| format!("gyro bias [{:.4}, {:.4}, {:.4}] rad/s", at.x, at.y, at.z)),
        vector(mounting).map(|at| format!("mounting off by {:.1}°", at.norm().to_degrees())),
        scalar(time_shift).filter(|_| is_new).map(|at| format!("time shift {}", in_ms(at))),
        scalar(stamp_jitter).map(|_| "the frames' stamps jitter about a steady rate".into()),
        focal_factor.map(|at| format!("focal length × {:.4} ± {:.4}", at.value, at.sigma)),
        scalar(readout)
            .filter(|at| at.sigma > 0.0 && at.value > 0.0)
            .map(|at| format!("readout {}", in_ms(at))),
    ];
    let parts: Vec<_> = parts.into_iter().flatten().collect();
    (!parts.is_empty()).then(|| format!("learnt   {}", parts.join("; ")))
}
