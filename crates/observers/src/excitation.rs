//! Whether the motion reveals a point's depth: persistence of excitation over a sliding window.
//!
//! Dahl and Heyden's (36) and Assumption 3 of Dani, Fischer and Dixon both ask that the integral
//! of a squared regressor stay above some positive number. For depth, that regressor is the part
//! of the velocity across the line of sight. Here the number is set by the speed and by the
//! velocity's own noise, so no unit of length enters. The window fades exponentially, so a point
//! costs constant memory.
//!
//! The printed conditions would not do, as any noise meets them. A point counts as excited while
//! its velocity across the line of sight is above 1 % of the speed, and clear of the noise that the
//! velocity's second differences show.

use dynvis_estimator::PointStatus;
use dynvis_lanes::Real;
use nalgebra::Vector3;

/// The time constant of the window, in seconds.
const WINDOW: f64 = 0.5;
/// The time constant that smooths the velocity, so that a fast, noisy sensor is not penalised.
const SMOOTHING: f64 = 0.1;
/// The time constant over which the velocity's noise is learnt.
const NOISE_WINDOW: f64 = 2.0;
/// A point within this angle of the line of travel, in radians, is taken to be on it.
const MIN_ANGLE: f64 = 0.01;
/// How many times its noise the squared regressor must be.
const NOISE_MARGIN: f64 = 6.0;
/// The margin is doubled when the noise rests on this many samples, and grows below that.
const FEW_SAMPLES: f64 = 8.0;

/// What the window holds for one point. The default is a point just seen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Excitation {
    /// The faded integral of the squared regressor, less that of its threshold.
    surplus: f64,
    revealed: bool,
}

impl Excitation {
    /// Whether the recent motion reveals the depth.
    #[inline]
    pub fn is_persistent(&self) -> bool {
        self.surplus > 0.0
    }

    /// The point's status, given whether its observer's error has `settled`.
    ///
    /// A point converges only while it is excited, and then stays so for as long as it is settled.
    #[inline]
    pub fn status(&mut self, settled: bool) -> PointStatus {
        self.revealed = revelation(self.surplus, self.revealed.into(), settled.into())[1] > 0.0;
        match (self.revealed, self.is_persistent()) {
            (true, _) => PointStatus::Converged,
            (false, true) => PointStatus::Converging,
            (false, false) => PointStatus::Unobservable,
        }
    }
}

/// The flags "persistent" and "revealed", from the last "revealed" and the flag `settled`.
#[inline(always)]
pub(crate) fn revelation<R: Real>(surplus: R, revealed: R, settled: R) -> [R; 2] {
    let persistent = surplus.exceeds(surplus.splat(0.0));
    [persistent, settled * revealed.max(persistent)]
}

/// The part of the window that all points share.
///
/// Call [`advance`](Self::advance) once a frame, then [`record`](Self::record) for each point.
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    /// The last two velocities, the newest first.
    recent: [Vector3<f64>; 2],
    samples: u8,
    smoothed: Vector3<f64>,
    /// The share of a sample's variance that is left in `smoothed`.
    noise_share: f64,
    noise_sum: f64,
    noise_count: f64,
    /// `None` until the noise can be judged.
    threshold: Option<f64>,
    fade: f64,
}

impl Monitor {
    /// Takes the linear velocity, measured or estimated and of either sign, over the last
    /// `seconds`. An empty interval changes nothing.
    pub fn advance(&mut self, velocity: &Vector3<f64>, seconds: f64) {
        if seconds <= 0.0 {
            return;
        }
        let kept = if self.samples == 0 { 0.0 } else { (-seconds / SMOOTHING).exp() };
        self.smoothed = kept * self.smoothed + (1.0 - kept) * velocity;
        self.noise_share = kept * kept * self.noise_share + (1.0 - kept).powi(2);
        self.fade = (-seconds / WINDOW).exp();
        if self.samples == 2 {
            // Smooth motion all but vanishes from a second difference; white noise grows sixfold.
            let bend = velocity - 2.0 * self.recent[0] + self.recent[1];
            let kept = (-seconds / NOISE_WINDOW).exp().max(0.9);
            self.noise_sum = kept * self.noise_sum + bend.norm_squared() / 6.0;
            self.noise_count = kept * self.noise_count + 1.0;
            let margin = NOISE_MARGIN * (1.0 + (FEW_SAMPLES / self.noise_count).powi(2));
            let noise = self.noise_share * self.noise_sum / self.noise_count;
            self.threshold =
                Some(MIN_ANGLE.powi(2) * self.smoothed.norm_squared() + margin * noise);
        }
        self.samples = (self.samples + 1).min(2);
        self.recent = [*velocity, self.recent[0]];
    }

    /// The smoothed velocity, from which [`record_regressor`](Self::record_regressor)'s argument
    /// is to be made.
    pub fn velocity(&self) -> &Vector3<f64> {
        &self.smoothed
    }

    /// Whether the camera's speed stands clear of the noise in it.
    pub fn is_translating(&self) -> bool {
        self.threshold.is_some_and(|threshold| self.smoothed.norm_squared() > threshold)
    }

    /// Whether it does not. Both are false until the noise can be judged.
    pub fn is_parked(&self) -> bool {
        self.threshold.is_some() && !self.is_translating()
    }

    /// Adds the last interval to the window of the point along the unit vector `bearing`.
    #[inline]
    pub fn record(&self, point: &mut Excitation, bearing: &Vector3<f64>) {
        self.record_regressor(point, self.smoothed.cross(bearing).norm_squared());
    }

    /// As [`record`](Self::record), for another regressor, in units of velocity and `squared`.
    #[inline]
    pub fn record_regressor(&self, point: &mut Excitation, squared: f64) {
        point.surplus = self.next_surplus(point.surplus, squared);
    }

    #[inline(always)]
    pub(crate) fn next_surplus<R: Real>(&self, surplus: R, squared: R) -> R {
        match self.threshold {
            Some(threshold) => surplus * self.fade + (squared + -threshold) * (1.0 - self.fade),
            None => surplus,
        }
    }
}
