//! How long running means remember. All are in seconds, so that the frame rate changes nothing.

/// About as long as a track lasts. What the points show is new after that time.
pub(crate) const TRACK_LIFE: f64 = 1.0;
/// Noise levels are averaged over this: two tracks' lives.
pub(crate) const NOISE_MEMORY: f64 = 2.0;

/// The share that a step of `seconds` gets in a mean over `memory`. One sample never makes a mean.
pub(crate) fn share(seconds: f64, memory: f64) -> f64 {
    (seconds / (memory + 0.5 * seconds)).min(0.5)
}
