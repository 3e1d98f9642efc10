//! What the filter knows of one point: the paper's two systems, or the user's own.

use dynvis_dynamics::SharedNoise;
use dynvis_estimator::SettingsError;
use dynvis_geometry::Twist;
use nalgebra::{DMatrix, Matrix1, Matrix3, SMatrix, SVector, Vector1, Vector3};

use super::Coupling;

/// One point's system (9), `dz = f dt + B dβ`, with `N` states of which the first `M` are measured.
pub trait Model<const N: usize, const M: usize> {
    /// `f`, and its derivative `F` in the state.
    fn drift(&self, time: f64, state: &SVector<f64, N>) -> (SVector<f64, N>, SMatrix<f64, N, N>);

    /// `B`. The filter takes it at the estimate.
    fn diffusion(&self, time: f64, state: &SVector<f64, N>) -> SMatrix<f64, N, N>;

    /// The `r` of `R = D Dᵀ = r I`: a measurement's mean over `Δt` has the variance `r / Δt`.
    fn measurement_intensity(&self) -> f64;
}

/// The perspective system (12) or (26), whose state is `(x/z, y/z, 1/z)`.
#[derive(Clone, Copy, Debug)]
pub struct Perspective<T> {
    twist: T,
    noise: SharedNoise,
    measurement_noise: f64,
}

impl<T: Fn(f64) -> Twist> Perspective<T> {
    /// `twist` gives the camera's velocity at a time. `D` is `measurement_noise` times the identity.
    pub fn new(
        twist: T,
        noise: SharedNoise,
        measurement_noise: f64,
    ) -> Result<Self, SettingsError> {
        SettingsError::require_positive("measurement_noise", measurement_noise)?;
        if !noise.diffusion(&Vector3::z()).iter().all(|value| value.is_finite()) {
            return Err(SettingsError::new("noise", "must be finite"));
        }
        Ok(Self { twist, noise, measurement_noise })
    }
}

impl<T: Fn(f64) -> Twist> Model<3, 2> for Perspective<T> {
    fn drift(&self, time: f64, state: &Vector3<f64>) -> (Vector3<f64>, Matrix3<f64>) {
        let twist = (self.twist)(time);
        (self.noise.drift(state, &twist), self.noise.drift_jacobian(state, &twist))
    }

    fn diffusion(&self, _: f64, state: &Vector3<f64>) -> Matrix3<f64> {
        self.noise.diffusion(state)
    }

    fn measurement_intensity(&self) -> f64 {
        self.measurement_noise.powi(2)
    }
}

/// The scalar system (16): `dz = a z dt + √σ dβ`, `dȳ = z dt + √η dβᵥ`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Linear {
    growth: f64,
    process_intensity: f64,
    measurement_intensity: f64,
}

impl Linear {
    /// From the paper's `a`, `σ` and `η`.
    pub fn new(
        growth: f64,
        process_intensity: f64,
        measurement_intensity: f64,
    ) -> Result<Self, SettingsError> {
        if !growth.is_finite() {
            return Err(SettingsError::new("growth", format!("must be finite, not {growth}")));
        }
        SettingsError::require_positive("process_intensity", process_intensity)?;
        SettingsError::require_positive("measurement_intensity", measurement_intensity)?;
        Ok(Self { growth, process_intensity, measurement_intensity })
    }

    /// Where the Riccati equation settles: (19), (21) and (22), for any number of points.
    ///
    /// Let `v(s) = aη + √(a²η² + ηs)`, and let every entry of the `n × n` matrix `J` be `1/n`.
    /// Independent filters settle at `v(σ) I`, and the connected one at `v(nσ) J + v(0) (I − J)`.
    pub fn stationary_covariance(&self, points: usize, coupling: Coupling) -> DMatrix<f64> {
        let diagonal = |variance| DMatrix::from_diagonal_element(points, points, variance);
        match coupling {
            Coupling::Independent => diagonal(self.stationary_variance(self.process_intensity)),
            Coupling::Connected => {
                // All the noise falls on the points' sum, and none on their differences.
                let count = points as f64;
                let common = self.stationary_variance(count * self.process_intensity);
                let difference = self.stationary_variance(0.0);
                diagonal(difference).add_scalar((common - difference) / count)
            }
        }
    }

    /// (18) for one state.
    fn stationary_variance(&self, process_intensity: f64) -> f64 {
        let linear = self.growth * self.measurement_intensity;
        let product = self.measurement_intensity * process_intensity;
        let root = linear.hypot(product.sqrt());
        // The sum would cancel for a stable system with little noise.
        if linear < 0.0 { product / (root - linear) } else { linear + root }
    }
}

impl Model<1, 1> for Linear {
    fn drift(&self, _: f64, state: &Vector1<f64>) -> (Vector1<f64>, Matrix1<f64>) {
        (state * self.growth, Matrix1::new(self.growth))
    }

    fn diffusion(&self, _: f64, _: &Vector1<f64>) -> Matrix1<f64> {
        Matrix1::new(self.process_intensity.sqrt())
    }

    fn measurement_intensity(&self) -> f64 {
        self.measurement_intensity
    }
}
