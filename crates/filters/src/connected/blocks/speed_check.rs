//! Watches the corrections to the measured speed, which should average to nothing.
//!
//! Only the sensor knows the scale. If the images keep correcting its speed one way, the filter's
//! scale is wrong, however sure of it the covariance is.

/// Frames over which corrections are averaged.
const MEMORY: f64 = 20.0;
/// A mean correction counts once its square exceeds this many of its variances.
const SIGNIFICANT: f64 = 9.0;
/// Frames in a row that remove over half of the speed, after which the solution is mirrored or
/// has collapsed. No small step leaves either.
const MAX_CONTRADICTIONS: u32 = 20;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SpeedCheck {
    mean: f64,
    mean_square: f64,
    contradictions: u32,
}

impl SpeedCheck {
    /// Takes one frame's correction, as a share of the speed.
    pub fn add(&mut self, correction: f64) {
        self.contradictions = if correction < -0.5 { self.contradictions + 1 } else { 0 };
        let correction = correction.clamp(-1.0, 1.0);
        self.mean += (correction - self.mean) / MEMORY;
        self.mean_square += (correction * correction - self.mean_square) / MEMORY;
    }

    /// The variance to add to the logarithm of the scale in this frame.
    pub fn scale_variance(&self) -> f64 {
        let square = self.mean * self.mean;
        if square > SIGNIFICANT * self.mean_square / (2.0 * MEMORY) { square / MEMORY } else { 0.0 }
    }

    pub fn has_failed(&self) -> bool {
        self.contradictions >= MAX_CONTRADICTIONS
    }
}
