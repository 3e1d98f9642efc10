//! What a polytopic design is to achieve.

use serde::{Deserialize, Serialize};

use crate::Error;

/// A decay rate, and a limit on the gain that may be spent on it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Demands {
    decay_rate: Positive,
    #[serde(skip_serializing_if = "Option::is_none")]
    gain_limit: Option<Positive>,
}

impl Demands {
    /// The error is to shrink as `exp(−decay_rate · t)`. A `gain_limit` bounds
    /// [`Gains::norm`](super::Gains::norm), and with it the noise that reaches the estimate.
    pub fn new(decay_rate: f64, gain_limit: Option<f64>) -> Result<Self, Error> {
        Error::require_positive("the decay rate", decay_rate)?;
        gain_limit.map_or(Ok(()), |limit| Error::require_positive("the gain limit", limit))?;
        Ok(Self { decay_rate: Positive(decay_rate), gain_limit: gain_limit.map(Positive) })
    }

    /// `λ`, per second.
    pub fn decay_rate(&self) -> f64 {
        self.decay_rate.0
    }

    /// The limit on the spectral norm of `[K Y]`.
    pub fn gain_limit(&self) -> Option<f64> {
        self.gain_limit.map(|limit| limit.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
struct Positive(f64);

impl TryFrom<f64> for Positive {
    type Error = Error;

    fn try_from(value: f64) -> Result<Self, Error> {
        Error::require_positive("the value", value).map(|()| Self(value))
    }
}
