//! Proofs of convergence, and their check by eigenvalues.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::Gains;
use super::version::Version;
use crate::Error;
use crate::matrix::{Rows, eigenvalue_range, require};

/// An eigenvalue must clear zero by this share of the terms that made it, to outweigh rounding.
const CLEARANCE: f64 = 1e-12;

/// What is assumed of `f`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Nonlinearity {
    /// `β` of LMI (28), at least the Lipschitz constant of `f − A x`.
    Lipschitz(f64),
    /// `f(x̂) − f(x) = J (x̂ − x)` for some `J` in the convex hull of these.
    Polytope(Vec<DMatrix<f64>>),
}

/// A proof that `‖e(t)‖ ≤ overshoot · exp(−decay_rate · t) · ‖e(0)‖` for `e = x̂ − x`, whatever
/// the unknown input, while `f` is as assumed.
#[derive(Clone, Debug, PartialEq)]
pub struct Certificate {
    nonlinearity: Nonlinearity,
    p: DMatrix<f64>,
    decay_rate: f64,
    overshoot: f64,
}

impl Certificate {
    /// What it assumes.
    pub fn nonlinearity(&self) -> &Nonlinearity {
        &self.nonlinearity
    }

    /// `β`, if it assumes a Lipschitz constant.
    pub fn beta(&self) -> Option<f64> {
        match self.nonlinearity {
            Nonlinearity::Lipschitz(beta) => Some(beta),
            Nonlinearity::Polytope(_) => None,
        }
    }

    /// `P` of the Lyapunov function `eᵀ P e`.
    pub fn p(&self) -> &DMatrix<f64> {
        &self.p
    }

    /// `λ`, per second.
    pub fn decay_rate(&self) -> f64 {
        self.decay_rate
    }

    /// The square root of the condition number of `P`.
    pub fn overshoot(&self) -> f64 {
        self.overshoot
    }

    /// The most that `‖e(t)‖ / ‖e(0)‖` can be after `seconds`.
    pub fn envelope(&self, seconds: f64) -> f64 {
        self.overshoot * (-self.decay_rate * seconds).exp()
    }
}

/// Gains with a certificate that holds. Every way to make one, loading too, runs the check.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Design {
    gains: Gains,
    certificate: Certificate,
}

impl Design {
    /// Checks inequality (20), `Nᵀ P + P N + β² P M Mᵀ P + 2 I ≺ 0`, which is LMI (28).
    pub fn lipschitz(gains: Gains, p: DMatrix<f64>, beta: f64) -> Result<Self, Error> {
        Error::require_positive("β", beta)?;
        let (least, greatest) = spectrum(&gains, &p)?;
        let coupling = &p * gains.m() * beta;
        let rest = &coupling * coupling.transpose() + DMatrix::identity(p.nrows(), p.nrows()) * 2.0;
        require_negative(&p, gains.n(), &rest)?;
        // The nonlinearity takes one of the two identities, which leaves V̇ ≤ −‖e‖².
        let (decay_rate, overshoot) = (0.5 / greatest, (greatest / least).sqrt());
        let nonlinearity = Nonlinearity::Lipschitz(beta);
        Ok(Self { gains, certificate: Certificate { nonlinearity, p, decay_rate, overshoot } })
    }

    /// Checks `He(P (M J − K C)) + 2 λ P ≺ 0` at each vertex `J`, where `He X = X + Xᵀ`.
    pub fn polytopic(
        gains: Gains,
        p: DMatrix<f64>,
        vertices: Vec<DMatrix<f64>>,
        decay_rate: f64,
    ) -> Result<Self, Error> {
        Error::require_positive("the decay rate", decay_rate)?;
        require_vertices(&vertices, gains.n().nrows())?;
        let (least, greatest) = spectrum(&gains, &p)?;
        let (feedback, rest) = (gains.k() * gains.system().c(), &p * (2.0 * decay_rate));
        for vertex in &vertices {
            require_negative(&p, &(gains.m() * vertex - &feedback), &rest)?;
        }
        let (nonlinearity, overshoot) =
            (Nonlinearity::Polytope(vertices), (greatest / least).sqrt());
        Ok(Self { gains, certificate: Certificate { nonlinearity, p, decay_rate, overshoot } })
    }

    /// The gains.
    pub fn gains(&self) -> &Gains {
        &self.gains
    }

    /// What is proven of them.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }
}

pub(super) fn require_vertices(vertices: &[DMatrix<f64>], states: usize) -> Result<(), Error> {
    Error::require_positive("the number of vertices", vertices.len() as f64)?;
    vertices.iter().try_for_each(|vertex| require("a vertex", vertex, (states, states)))
}

/// The extreme eigenvalues of a valid `p`.
fn spectrum(gains: &Gains, p: &DMatrix<f64>) -> Result<(f64, f64), Error> {
    require("P", p, gains.n().shape())?;
    let (least, greatest) = eigenvalue_range(p);
    if *p == p.transpose() && least > CLEARANCE * greatest.abs() {
        return Ok((least, greatest));
    }
    Err(Error::NotPositiveDefinite("P"))
}

/// Requires `He(P dynamics) + rest ≺ 0`.
fn require_negative(
    p: &DMatrix<f64>,
    dynamics: &DMatrix<f64>,
    rest: &DMatrix<f64>,
) -> Result<(), Error> {
    let half = p * dynamics;
    let eigenvalue = eigenvalue_range(&(&half + half.transpose() + rest)).1;
    if eigenvalue < -CLEARANCE * (p.amax() * dynamics.amax() + rest.amax()) {
        return Ok(());
    }
    Err(Error::Uncertified { eigenvalue })
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    version: Version,
    gains: Gains,
    certificate: StoredCertificate,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "lowercase")]
enum StoredCertificate {
    Lipschitz { p: Rows, beta: f64 },
    Polytopic { p: Rows, vertices: Vec<Rows>, decay_rate: f64 },
}

impl From<Design> for Stored {
    fn from(Design { gains, certificate }: Design) -> Self {
        let (p, decay_rate) = (Rows(certificate.p), certificate.decay_rate);
        let certificate = match certificate.nonlinearity {
            Nonlinearity::Lipschitz(beta) => StoredCertificate::Lipschitz { p, beta },
            Nonlinearity::Polytope(vertices) => {
                let vertices = vertices.into_iter().map(Rows).collect();
                StoredCertificate::Polytopic { p, vertices, decay_rate }
            }
        };
        Self { version: Version, gains, certificate }
    }
}

impl TryFrom<Stored> for Design {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        match stored.certificate {
            StoredCertificate::Lipschitz { p, beta } => Self::lipschitz(stored.gains, p.0, beta),
            StoredCertificate::Polytopic { p, vertices, decay_rate } => {
                let vertices = vertices.into_iter().map(|rows| rows.0).collect();
                Self::polytopic(stored.gains, p.0, vertices, decay_rate)
            }
        }
    }
}
