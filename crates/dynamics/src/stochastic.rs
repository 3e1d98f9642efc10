//! The perspective system driven by noise that all points share, after Nyberg, Dahl, Holst and
//! Heyden, *Using a Connected Filter for Structure Estimation in Perspective Systems*.

use dynvis_geometry::Twist;
use nalgebra::{Matrix3, Vector3};

use crate::{Chart, InverseDepth};

/// Where one three-dimensional Wiener process `β` enters every point, through the matrix `B`.
///
/// Either way the methods give the Itô equation `dz = drift dt + diffusion dβ` in the
/// [`InverseDepth`] chart.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum SharedNoise {
    /// `B dβ` is added to the chart's coordinates (12). It does not keep the scene rigid.
    Additive(Matrix3<f64>),
    /// `B dβ` is added to the positions (23), as by an error in the camera's linear velocity.
    /// `B = σ I` gives (26).
    Rigid(Matrix3<f64>),
}

impl SharedNoise {
    /// The mean rate of change: the chart's own, and [`ito_drift`](Self::ito_drift).
    pub fn drift(&self, state: &Vector3<f64>, twist: &Twist) -> Vector3<f64> {
        InverseDepth::rate(state, twist) + self.ito_drift(state)
    }

    /// The drift that the chart's curvature makes of the noise: `σ² z₃² z` in (26).
    pub fn ito_drift(&self, state: &Vector3<f64>) -> Vector3<f64> {
        let depth_covariance = self.depth_covariance();
        (state * depth_covariance.z - depth_covariance.xy().push(0.0)) * state.z.powi(2)
    }

    /// The derivative of [`drift`](Self::drift) in the state.
    pub fn drift_jacobian(&self, state: &Vector3<f64>, twist: &Twist) -> Matrix3<f64> {
        let depth_covariance = self.depth_covariance();
        let factor = state * depth_covariance.z - depth_covariance.xy().push(0.0);
        InverseDepth::state_jacobian(state, twist)
            + Matrix3::identity() * (depth_covariance.z * state.z.powi(2))
            + factor * Vector3::z().transpose() * (2.0 * state.z)
    }

    /// The matrix that multiplies `dβ`: `B`, or `S(z) B` with the `S` of (27).
    pub fn diffusion(&self, state: &Vector3<f64>) -> Matrix3<f64> {
        match self {
            Self::Additive(gain) => *gain,
            Self::Rigid(gain) => -InverseDepth::twist_jacobian(state).fixed_columns::<3>(0) * gain,
        }
    }

    /// One short step, over which `β` changes by `increment`.
    ///
    /// The drift takes Heun's second-order step. The diffusion is taken at the start, as Itô's
    /// integral requires.
    pub fn step(
        &self,
        state: &Vector3<f64>,
        twist: &Twist,
        seconds: f64,
        increment: &Vector3<f64>,
    ) -> Vector3<f64> {
        let shaken = state + self.diffusion(state) * increment;
        let first = self.drift(state, twist);
        let second = self.drift(&(shaken + first * seconds), twist);
        shaken + (first + second) * (0.5 * seconds)
    }

    /// The third column of the positions' `B Bᵀ`.
    fn depth_covariance(&self) -> Vector3<f64> {
        match self {
            Self::Additive(_) => Vector3::zeros(),
            Self::Rigid(gain) => gain * gain.row(2).transpose(),
        }
    }
}
