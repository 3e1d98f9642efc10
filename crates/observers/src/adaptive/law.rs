//! The observer (25) over one frame interval, for `F = −decay I` and `P = p I`.
//!
//! Over `h` seconds the model's bearing misses the measured one by `m`, which a correction `δ` of
//! the parameters changes by `Φ δ`. With `ē` the error in bearing a share `w` of the way through:
//!
//! ```text
//! ē = e₀ + w (m + w Φ δ − decay h ē)        δ = −p Φᵀ ē        e₁ = e₀ + (ē − e₀) / w
//! ```
//!
//! For `w ≥ ½` this never adds to the Lyapunov function `p |e|² + |θ̃|²`, whatever `h` and `p`.

use dynvis_lanes::{Real, Triple};

/// `−F` of the automatic gains, per second.
const AUTOMATIC_DECAY: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Gains {
    /// Each point's `p` is `decay` over its faded integral (36).
    Automatic,
    Fixed {
        decay: f64,
        p: f64,
    },
}

impl Gains {
    pub fn decay(self) -> f64 {
        match self {
            Self::Automatic => AUTOMATIC_DECAY,
            Self::Fixed { decay, .. } => decay,
        }
    }
}

/// The `w` with which an error decays exactly over so many `time_constants`: from ½, which is
/// accurate, to 1, which does not ring.
pub(super) fn implicitness(time_constants: f64) -> f64 {
    if time_constants < 1e-3 {
        return 0.5 + time_constants / 12.0;
    }
    -(-time_constants).exp_m1().recip() - time_constants.recip()
}

/// The step's coefficients, which all points share.
#[derive(Clone, Copy, Debug)]
pub(super) struct Law {
    /// `w`.
    pub weight: f64,
    inverse_weight: f64,
    /// `1 / (1 + w decay h)`.
    kept: f64,
    /// The derivative of `ē` in `Φ δ`.
    pub response: f64,
    /// `1 / p` is `fixed_inertia + inertia_per_information · information`.
    fixed_inertia: f64,
    inertia_per_information: f64,
}

impl Law {
    /// The law for `seconds`. Fixed gains act on inverse ranges measured in `unit`.
    pub fn new(gains: Gains, seconds: f64, unit: f64) -> Self {
        let time_constants = gains.decay() * seconds;
        let (weight, fixed_inertia, inertia_per_information) = match gains {
            // A new point's gain is unbounded, so only the fully implicit step will do.
            Gains::Automatic => (1.0, 0.0, time_constants.recip()),
            Gains::Fixed { p, .. } => {
                (implicitness(time_constants), (p * unit * unit).recip(), 0.0)
            }
        };
        let kept = (1.0 + weight * time_constants).recip();
        Self {
            weight,
            inverse_weight: weight.recip(),
            kept,
            response: kept * weight * weight,
            fixed_inertia,
            inertia_per_information,
        }
    }

    /// `ē` if no parameter were corrected.
    #[inline(always)]
    pub fn free_error<R: Real>(&self, error: Triple<R>, mismatch: Triple<R>) -> Triple<R> {
        let any = error.0[0];
        error.add_product(mismatch, any.splat(self.weight)) * any.splat(self.kept)
    }

    /// `1 / p` for an inverse range.
    #[inline(always)]
    pub fn inertia<R: Real>(&self, information: R) -> R {
        information * self.inertia_per_information + self.fixed_inertia
    }

    /// The `g` in `δ = −g Φᵀ free_error`, for an inverse range. `excitation` is `|Φ|²`.
    #[inline(always)]
    pub fn gain<R: Real>(&self, information: R, excitation: R) -> R {
        let total =
            self.inertia(information).add_product(excitation, excitation.splat(self.response));
        (total + -f64::MIN_POSITIVE).choose(total.recip(), total.splat(0.0))
    }

    /// `e₁`, from `e₀`, the free error and `Φ δ`.
    #[inline(always)]
    pub fn next_error<R: Real>(
        &self,
        error: Triple<R>,
        free_error: Triple<R>,
        explained: Triple<R>,
    ) -> Triple<R> {
        let any = error.0[0];
        let middle = free_error.add_product(explained, any.splat(self.response));
        error.add_product(middle - error, any.splat(self.inverse_weight))
    }
}
