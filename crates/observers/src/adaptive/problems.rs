//! The paper's problems, each for one point whose unit bearing `z` is the measured state.
//!
//! These follow the paper's signs, `ṗ = ω × p + b`:
//! [`Twist::to_scene_motion`](dynvis_geometry::Twist::to_scene_motion) gives `b` and `ω`.

use nalgebra::{
    Matrix3, Matrix3x4, Matrix3x6, SMatrix, SVector, Vector1, Vector3, Vector4, Vector6, stack,
};

use super::Problem;

/// `g₀(z) vector`, equation (14): the part across the line of sight.
#[inline]
pub(super) fn across(bearing: &Vector3<f64>, vector: &Vector3<f64>) -> Vector3<f64> {
    vector - bearing * bearing.dot(vector)
}

/// `g₀(z)`.
pub(super) fn across_matrix(bearing: &Vector3<f64>) -> Matrix3<f64> {
    Matrix3::identity() - bearing * bearing.transpose()
}

/// The inverse range `γ` from a known motion: equation (15).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Structure {
    /// `b`.
    pub linear: Vector3<f64>,
    /// `ω`.
    pub angular: Vector3<f64>,
}

impl Problem<3, 1> for Structure {
    fn drift(&self, bearing: &Vector3<f64>) -> Vector3<f64> {
        self.angular.cross(bearing)
    }

    fn regressor(&self, bearing: &Vector3<f64>) -> Vector3<f64> {
        across(bearing, &self.linear)
    }

    fn parameter_rate(&self, bearing: &Vector3<f64>, inverse_range: &Vector1<f64>) -> Vector1<f64> {
        inverse_range * (-inverse_range.x * bearing.dot(&self.linear))
    }
}

/// A constant `ω`, then `γ`, from a known `b`: equation (20).
///
/// Points share `ω̂`, whose rate is the sum of theirs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Angular {
    /// `b`.
    pub linear: Vector3<f64>,
}

impl Angular {
    /// The same with `ω̇ = μ_ω(ω)`. Where points share `ω̂`, give the model to one of them.
    pub fn with_model(
        self,
        mu_omega: impl Fn(&Vector3<f64>) -> Vector3<f64>,
    ) -> impl Problem<3, 4> {
        Modelled(self, move |parameters: &Vector4<f64>| mu_omega(&parameters.xyz()).push(0.0))
    }
}

impl Problem<3, 4> for Angular {
    fn drift(&self, _: &Vector3<f64>) -> Vector3<f64> {
        Vector3::zeros()
    }

    fn regressor(&self, bearing: &Vector3<f64>) -> Matrix3x4<f64> {
        stack![-bearing.cross_matrix(), across(bearing, &self.linear)]
    }

    fn parameter_rate(&self, bearing: &Vector3<f64>, parameters: &Vector4<f64>) -> Vector4<f64> {
        let structure = Structure { linear: self.linear, angular: parameters.xyz() };
        Vector3::zeros().push(structure.parameter_rate(bearing, &Vector1::new(parameters.w)).x)
    }
}

/// `β = γ b` of the first point, from a known `ω`: equation (21).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Linear {
    /// `ω`.
    pub angular: Vector3<f64>,
    /// `B` of the model `ḃ = B b`.
    pub model: Matrix3<f64>,
}

impl Linear {
    /// The same with any `μ_β(β)`, which adds to `B β`.
    pub fn with_model(self, mu_beta: impl Fn(&Vector3<f64>) -> Vector3<f64>) -> impl Problem<3, 3> {
        Modelled(self, mu_beta)
    }
}

impl Problem<3, 3> for Linear {
    fn drift(&self, bearing: &Vector3<f64>) -> Vector3<f64> {
        self.angular.cross(bearing)
    }

    fn regressor(&self, bearing: &Vector3<f64>) -> Matrix3<f64> {
        across_matrix(bearing)
    }

    fn parameter_rate(&self, bearing: &Vector3<f64>, beta: &Vector3<f64>) -> Vector3<f64> {
        self.model * beta - beta * bearing.dot(beta)
    }
}

/// A constant `ω`, then `β`, from the first point alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Full {
    /// `B` of the model `ḃ = B b`.
    pub model: Matrix3<f64>,
}

impl Full {
    /// The same with `ω̇ = μ_ω(ω)`, and any `μ_β(β)`, which adds to `B β`.
    pub fn with_models(
        self,
        mu_omega: impl Fn(&Vector3<f64>) -> Vector3<f64>,
        mu_beta: impl Fn(&Vector3<f64>) -> Vector3<f64>,
    ) -> impl Problem<3, 6> {
        Modelled(self, move |parameters: &Vector6<f64>| {
            let (omega, beta) =
                (mu_omega(&parameters.xyz()), mu_beta(&parameters.fixed_rows::<3>(3).into()));
            stack![omega; beta]
        })
    }
}

impl Problem<3, 6> for Full {
    fn drift(&self, _: &Vector3<f64>) -> Vector3<f64> {
        Vector3::zeros()
    }

    fn regressor(&self, bearing: &Vector3<f64>) -> Matrix3x6<f64> {
        stack![-bearing.cross_matrix(), across_matrix(bearing)]
    }

    fn parameter_rate(&self, bearing: &Vector3<f64>, parameters: &Vector6<f64>) -> Vector6<f64> {
        let linear = Linear { angular: parameters.xyz(), model: self.model };
        let beta = parameters.fixed_rows::<3>(3).into();
        stack![Vector3::zeros(); linear.parameter_rate(bearing, &beta)]
    }
}

/// A problem, and a function of its parameters that adds to their rate.
struct Modelled<P, F>(P, F);

impl<P, F, const M: usize> Problem<3, M> for Modelled<P, F>
where
    P: Problem<3, M>,
    F: Fn(&SVector<f64, M>) -> SVector<f64, M>,
{
    fn drift(&self, bearing: &Vector3<f64>) -> Vector3<f64> {
        self.0.drift(bearing)
    }

    fn regressor(&self, bearing: &Vector3<f64>) -> SMatrix<f64, 3, M> {
        self.0.regressor(bearing)
    }

    fn parameter_rate(
        &self,
        bearing: &Vector3<f64>,
        parameters: &SVector<f64, M>,
    ) -> SVector<f64, M> {
        self.0.parameter_rate(bearing, parameters) + self.1(parameters)
    }
}

/// `α = γ / γ¹` of each further point, equation (22): the system that follows [`Linear`] or
/// [`Full`].
///
/// The paper does not write it out. From (16) and (22), with `z¹` and `β¹` of the first point:
///
/// ```text
/// ż = ω × z + g₀(z) β¹ α        α̇ = −α² zᵀβ¹ + α z¹ᵀβ¹
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relative {
    /// `ω`, known or estimated.
    pub angular: Vector3<f64>,
    /// The first point's estimated `β`.
    pub beta: Vector3<f64>,
    /// The first point's bearing.
    pub first_bearing: Vector3<f64>,
}

impl Relative {
    /// The point's problem if the first point's range were a fixed unit of length.
    fn structure(&self) -> Structure {
        Structure { linear: self.beta, angular: self.angular }
    }
}

impl Problem<3, 1> for Relative {
    fn drift(&self, bearing: &Vector3<f64>) -> Vector3<f64> {
        self.structure().drift(bearing)
    }

    fn regressor(&self, bearing: &Vector3<f64>) -> Vector3<f64> {
        self.structure().regressor(bearing)
    }

    fn parameter_rate(&self, bearing: &Vector3<f64>, alpha: &Vector1<f64>) -> Vector1<f64> {
        self.structure().parameter_rate(bearing, alpha) + alpha * self.first_bearing.dot(&self.beta)
    }
}

/// The first point's range `1 / γ¹`, from its `distance` to a second point: equation (23).
pub fn first_range(first: &Vector3<f64>, second: &Vector3<f64>, alpha: f64, distance: f64) -> f64 {
    distance / (first - second / alpha).norm()
}
