//! The matrices of the observer (13).

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::System;
use crate::matrix::{Rows, eigenvalue_range, require, spectral_norm};
use crate::{Error, solve_lyapunov};

/// Of the frequency axis, in the search of condition (24).
const MAX_HALVINGS: usize = 24;
const MAX_PIECES: usize = 4096;

/// `K` and `Y`, and what equations (14) and (19) make of them. The observer is
/// `ż = N z + L y + M (f(x̂, u) − A x̂ + g(y, u))` with `x̂ = z − E y`.
///
/// Any gains decouple the unknown input. A [`Design`](super::Design) also proves convergence.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Gains {
    system: System,
    k: DMatrix<f64>,
    y: DMatrix<f64>,
    e: DMatrix<f64>,
    m: DMatrix<f64>,
    n: DMatrix<f64>,
    l: DMatrix<f64>,
}

impl Gains {
    /// `k` and `y` are n × p. The system needs `rank CD = q`.
    pub fn new(system: System, k: DMatrix<f64>, y: DMatrix<f64>) -> Result<Self, Error> {
        let (a, c) = (system.a(), system.c());
        let (outputs, states) = c.shape();
        require("K", &k, (states, outputs))?;
        require("Y", &y, (states, outputs))?;
        let (f, g) = system.decoupling()?;
        let e = f + &y * g;
        let m = DMatrix::identity(states, states) + &e * c;
        let n = &m * a - &k * c;
        let l = &k + &k * c * &e - &m * a * &e;
        require("N", &n, (states, states))?;
        require("L", &l, (states, outputs))?;
        Ok(Self { system, k, y, e, m, n, l })
    }

    /// The system that they are for.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// `K`, which feeds back the output error.
    pub fn k(&self) -> &DMatrix<f64> {
        &self.k
    }

    /// `Y`, the free part of `E`.
    pub fn y(&self) -> &DMatrix<f64> {
        &self.y
    }

    /// `E = F + Y G`, which passes the output straight to the estimate.
    pub fn e(&self) -> &DMatrix<f64> {
        &self.e
    }

    /// `M = I + E C`, for which `M D = 0`.
    pub fn m(&self) -> &DMatrix<f64> {
        &self.m
    }

    /// `N = M A − K C`.
    pub fn n(&self) -> &DMatrix<f64> {
        &self.n
    }

    /// `L = K (I + C E) − M A E`.
    pub fn l(&self) -> &DMatrix<f64> {
        &self.l
    }

    /// The spectral norm of `[K Y]`, which a gain limit bounds.
    pub fn norm(&self) -> f64 {
        eigenvalue_range(&(&self.k * self.k.transpose() + &self.y * self.y.transpose()))
            .1
            .abs()
            .sqrt()
    }

    /// Condition (24) holds if `γ₁ + γ₂` is below this: the least singular value of `N − jωI`
    /// over all `ω`, divided by `‖M‖`. It is zero if `N` is not Hurwitz.
    pub fn lipschitz_limit(&self) -> f64 {
        let states = self.n.nrows();
        if solve_lyapunov(&self.n, &DMatrix::identity(states, states)).is_err() {
            return 0.0;
        }
        // σ² − ω² is concave in ω, so within a piece σ² is at most a quarter of the squared width
        // below its ends. Beyond 2 ‖N‖ it exceeds its value at zero.
        let mut width = 2.0 * spectral_norm(&self.n);
        let mut least = self.squared_singular_value(0.0);
        let mut pieces = vec![(0.0, least, self.squared_singular_value(width))];
        for _ in 0..MAX_HALVINGS {
            width /= 2.0;
            let halve = |&(start, left, right): &(f64, f64, f64)| {
                let middle = self.squared_singular_value(start + width);
                least = least.min(middle);
                [(start, left, middle), (start + width, middle, right)]
            };
            pieces = pieces.iter().flat_map(halve).collect();
            pieces.retain(|(_, left, right)| left.min(*right) - width * width / 4.0 < least);
            if pieces.len() > MAX_PIECES {
                break;
            }
        }
        (least - width * width / 4.0).max(0.0).sqrt() / spectral_norm(&self.m)
    }

    /// Of `N − jωI`, the least, by way of its real form.
    fn squared_singular_value(&self, frequency: f64) -> f64 {
        let identity = DMatrix::identity(self.n.nrows(), self.n.nrows());
        let turn = DMatrix::from_row_slice(2, 2, &[0.0, frequency, -frequency, 0.0]);
        let real = DMatrix::identity(2, 2).kronecker(&self.n) + turn.kronecker(&identity);
        eigenvalue_range(&real.tr_mul(&real)).0
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    a: Rows,
    c: Rows,
    d: Rows,
    k: Rows,
    y: Rows,
}

impl From<Gains> for Stored {
    fn from(Gains { system, k, y, .. }: Gains) -> Self {
        let [a, c, d] = [system.a(), system.c(), system.d()].map(Rows::from);
        Self { a, c, d, k: Rows(k), y: Rows(y) }
    }
}

impl TryFrom<Stored> for Gains {
    type Error = Error;

    fn try_from(Stored { a, c, d, k, y }: Stored) -> Result<Self, Error> {
        Self::new(System::new(a.0, c.0, d.0)?, k.0, y.0)
    }
}
