//! Certified gains for an object on a line, and the gains file.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::version::Version;
use super::{Certificate, Design, Gains, LineBounds, LineModel};
use crate::Error;
use crate::matrix::{Rows, require};

/// A stored matrix that follows from the rest may differ by this share of its largest entry.
const STORED_TOLERANCE: f64 = 1e-9;

/// Certified gains for an object on a line: the content of a gains file.
///
/// The certificate bounds the error in the line frame's state while the object and the camera's
/// velocity keep to the bounds, and the estimate to [`LineModel::inverse_depth`]. Loading rebuilds
/// the polytope from the bounds and checks the certificate against it.
///
/// # The gains file
///
/// It is TOML, with each matrix as a list of rows. Loading needs no solver, and refuses another
/// version, an unknown key, or an edit that makes any of the file untrue.
///
/// | Key | Content |
/// |---|---|
/// | `version` | 1. It rises when a key changes its meaning |
/// | `[bounds]` | As in the bounds file |
/// | `[gains]` | `k` and `y`, each 3 × 2 |
/// | `[certificate]` | `decay_rate`, and the `p` of the Lyapunov function `eᵀ P e` |
/// | `[observer]` | `line_from_camera`, and `a`, `e`, `m`, `n` and `l` of (14) and (19) |
///
/// To run the observer without Rust, turn the measured ray and the camera's twist `(v, w)` by
/// `line_from_camera`. Put `b = −v`, `ω = −w` and `y = (ray₁, ray₂) / ray₃`, and integrate from
/// `z = x̂ + E y`:
///
/// ```text
/// ż = N z + L y + M (f(x̂) − A x̂ + g(y))        x̂ = z − E y
/// f(x) = x₃ (b₁ − x₁b₃,  b₂ − x₂b₃,  −b₃x₃ − x₂ω₁ + x₁ω₂)
/// g(y) = (ω₂ − y₂ω₃ + y₁(y₁ω₂ − y₂ω₁),  −ω₁ + y₁ω₃ + y₂(y₁ω₂ − y₂ω₁),  0)
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct LineDesign {
    model: LineModel,
    design: Design,
}

impl LineDesign {
    /// Checks that `p` proves `decay_rate` for the gains `k` and `y` on all of `model`.
    pub fn new(
        model: LineModel,
        k: DMatrix<f64>,
        y: DMatrix<f64>,
        p: DMatrix<f64>,
        decay_rate: f64,
    ) -> Result<Self, Error> {
        let gains = Gains::new(model.system().clone(), k, y)?;
        let design = Design::polytopic(gains, p, model.vertices(), decay_rate)?;
        Ok(Self { model, design })
    }

    /// The frame and the bounds.
    pub fn model(&self) -> &LineModel {
        &self.model
    }

    /// The gains, for the state in the line frame.
    pub fn gains(&self) -> &Gains {
        self.design.gains()
    }

    /// What is proven of them.
    pub fn certificate(&self) -> &Certificate {
        self.design.certificate()
    }

    fn observer(&self) -> StoredObserver {
        let gains = self.gains();
        let [a, e, m, n, l] =
            [gains.system().a(), gains.e(), gains.m(), gains.n(), gains.l()].map(Rows::from);
        let line_from_camera =
            Rows(DMatrix::from_fn(3, 3, |i, j| self.model.line_from_camera()[(i, j)]));
        StoredObserver { line_from_camera, a, e, m, n, l }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    version: Version,
    bounds: LineBounds,
    gains: StoredGains,
    certificate: StoredCertificate,
    observer: StoredObserver,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredGains {
    k: Rows,
    y: Rows,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredCertificate {
    decay_rate: f64,
    p: Rows,
}

/// All of this follows from the rest. It is stored for those who run (13) in another language.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredObserver {
    line_from_camera: Rows,
    a: Rows,
    e: Rows,
    m: Rows,
    n: Rows,
    l: Rows,
}

impl StoredObserver {
    fn named(self) -> [(&'static str, Rows); 6] {
        let Self { line_from_camera, a, e, m, n, l } = self;
        [("line_from_camera", line_from_camera), ("A", a), ("E", e), ("M", m), ("N", n), ("L", l)]
    }
}

impl From<LineDesign> for Stored {
    fn from(design: LineDesign) -> Self {
        let (gains, certificate) = (design.gains(), design.certificate());
        Self {
            version: Version,
            bounds: design.model.bounds().clone(),
            gains: StoredGains { k: gains.k().into(), y: gains.y().into() },
            certificate: StoredCertificate {
                decay_rate: certificate.decay_rate(),
                p: certificate.p().into(),
            },
            observer: design.observer(),
        }
    }
}

impl TryFrom<Stored> for LineDesign {
    type Error = Error;

    fn try_from(
        Stored { bounds, gains, certificate, observer, .. }: Stored,
    ) -> Result<Self, Error> {
        let model = LineModel::new(&bounds)?;
        let design =
            Self::new(model, gains.k.0, gains.y.0, certificate.p.0, certificate.decay_rate)?;
        let pairs = observer.named().into_iter().zip(design.observer().named());
        for ((name, Rows(stored)), (_, Rows(derived))) in pairs {
            require(name, &stored, derived.shape())?;
            if (stored - &derived).amax() > STORED_TOLERANCE * derived.amax().max(1.0) {
                return Err(Error::Inconsistent(name));
            }
        }
        Ok(design)
    }
}
