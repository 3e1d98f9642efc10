//! What the program says of the faults that an estimator learnt.

use dynvis_estimator::{Corrections, WithSigma};
use dynvis_session::parts::Health;
use nalgebra::Vector3;

/// A learnt value is worth a line from this many of its sigmas.
const NOTABLE_SIGMAS: f64 = 4.0;

/// A line for the summary of a run. An IMU has its own.
pub fn summary(health: &Health) -> Option<String> {
    let Corrections {
        gyro_bias, mounting, time_shift, stamp_jitter, focal_factor, readout, ..
    } = health.corrections;
    let is_new = health.inertial.is_none();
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
