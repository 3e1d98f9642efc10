//! An IMU, as far as it outlasts any one filter: its samples, their noise, and what is known of it.
//!
//! # The equations
//!
//! All states lie in the moving frame, as in Bloesch et al., *ROVIO*, and vectors are in the
//! camera's axes as the stated mounting has them. The states are the IMU's velocity `v`, gravity
//! `g`, the biases `b_ω` and `b_a`, the error `θ` of the mounting's rotation, the time shift `τ`,
//! and the scale `λ`: the points' units in a metre.
//!
//! The samples of the rotation rate `ω` and the specific force `f` between two frames `T` apart,
//! shifted by `τ`, are summed in the axes of the first frame. The readings run straight between
//! samples. The derivatives by both biases and by `τ` are summed alongside.
//!
//! ```text
//! Ṙ = R [ω − b_ω]×,  φ = log R(T),  β = ∫ R (f − b_a) dt,  α = ∬ R (f − b_a) dt²     (I1)
//! ```
//!
//! With the gyro's noise `n_ω`, the camera's mean rotation rate over the step is
//!
//! ```text
//! ω̄ = exp(−θ) (φ + n_ω T) / T                                                        (I2)
//! ```
//!
//! With the IMU at `l` in the camera frame, the camera moves by `s`, and the IMU's velocity becomes
//! `v′`:
//!
//! ```text
//! s  = v T + λ (α + g T²/2) + λ (l − exp(φ) l)                                       (I3)
//! v′ = exp(−φ) (v + λ (β + g T))                                                     (I4)
//! ```
//!
//! `s` is turned by `exp(−θ)` too. Gravity turns by `exp(−φ)`, and once the scale is found its
//! strength is measured as 9.81 m/s². `g` and `b_a` act only times `λ`, and `blocks/scaled.rs`
//! keeps those products so that (I3) and (I4) are linear in the states.

mod log;
mod noise;
mod preintegration;
mod prior;
mod sign_check;
mod stillness;

use dynvis_estimator::{Frame, InertialEstimate, StepError};

pub(super) use self::log::{GRAVITY, ImuLog, MAX_TIME_SHIFT, Reading};
pub(super) use self::preintegration::{ForceSum, Preintegrated};
use self::prior::Prior;
pub(super) use self::prior::{UNKNOWN_GYRO_BIAS, UNKNOWN_TIME_SHIFT};
use self::sign_check::SignCheck;
use self::stillness::Stillness;
use crate::Settings;

#[derive(Clone, Debug)]
pub(super) struct Imu {
    pub log: ImuLog,
    prior: Prior,
    stillness: Stillness,
    sign_check: SignCheck,
    /// Whether a measured speed has just shown that the accelerometer has the wrong sign.
    pub opposes_speed: bool,
}

impl Imu {
    /// `sigma` is that of a sighting, in radians.
    pub fn new(settings: &Settings, sigma: f64) -> Self {
        Self {
            log: ImuLog::default(),
            prior: Prior::new(settings),
            stillness: Stillness::new(sigma),
            sign_check: SignCheck::default(),
            opposes_speed: false,
        }
    }

    /// Takes a frame that comes `seconds` after the last. Once there are samples, it refuses any
    /// frame that a filter would, before anything has changed.
    pub fn take(&mut self, frame: &Frame, seconds: f64) -> Result<(), StepError> {
        if !self.log.is_present() && frame.imu_samples().is_empty() {
            return Ok(());
        }
        self.log.check(frame)?;
        self.stillness.take(frame)?;
        self.log.take(frame, seconds);
        let log = Some(&self.log).filter(|log| log.is_live() && seconds > 0.0);
        match log.filter(|_| self.stillness.flow().is_some()) {
            Some(log) => {
                let rate = log.imu_from_camera().rotation * log.mean([-seconds, 0.0])[0];
                self.prior.take_rest(&rate, seconds, self.stillness.tolerance());
            }
            None => self.prior.end_rest(),
        }
        self.opposes_speed = log
            .zip(frame.speed())
            .is_some_and(|(log, speed)| self.sign_check.is_opposed(&speed, log, seconds));
        Ok(())
    }

    /// The image motion, in rad/s, that the tracks stay under if they have stood for a while.
    pub fn stillness(&self) -> Option<f64> {
        self.stillness.flow()
    }

    pub fn prior(&self) -> &InertialEstimate {
        &self.prior.known
    }

    /// Keeps what a metric filter has learnt, for any later one.
    pub fn remember(&mut self, learnt: &InertialEstimate) {
        self.prior.remember(learnt);
    }

    /// Takes the accelerometer with the other sign, and forgets what was learnt with the wrong one.
    pub fn reverse_accelerometer(&mut self) {
        self.log.reverse_accelerometer();
        self.prior.forget();
        self.sign_check = SignCheck::default();
    }

    /// What is known without a filter.
    pub fn rough_estimate(&self, settings: &Settings) -> InertialEstimate {
        let (mut estimate, log) = (self.prior.known, &self.log);
        estimate.gravity = log.rough_gravity();
        estimate.gyro_noise = log.density(0, settings.gyro_noise);
        estimate.accel_noise = log.density(1, settings.accel_noise);
        estimate.imu_from_camera = *log.imu_from_camera();
        estimate.is_accelerometer_reversed = log.is_reversed;
        (estimate.gap_seconds, estimate.saturated_seconds) =
            (log.gap_seconds, log.saturated_seconds);
        estimate
    }
}
