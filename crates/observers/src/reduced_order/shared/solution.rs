//! The camera's motion over one interval, from what was measured and what the points show.

use dynvis_geometry::Twist;
use nalgebra::{Matrix6, SMatrix, SVector, Vector6};

/// Greater errors come only from rounding on absurd input, and their powers would overflow.
const LARGEST: f64 = 1e12;

/// The errors of `θ̂`, of the measured rotation rate, and of the known velocity over the depth.
pub(super) type Errors = SVector<f64, 7>;
pub(super) type Covariance = SMatrix<f64, 7, 7>;

/// What the points say of a twist, as normal equations in its change.
pub(super) struct NormalEquations {
    pub information: Matrix6<f64>,
    pub gradient: Vector6<f64>,
}

/// The input that a solution all but ignores.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Distrust {
    Nothing,
    /// The rotation rate.
    Rate,
    /// The known velocity.
    Speed,
    /// That of the unknown velocities.
    Model,
}

pub(super) struct Solution {
    pub distrust: Distrust,
    /// With the typical depth as the unit of length.
    pub twist: Twist,
    pub errors: Errors,
    prior: Twist,
    /// The twist's derivative in the errors.
    regressor: SMatrix<f64, 6, 7>,
    /// A root of the errors' prior covariance, and their covariance in units of that root.
    root: Covariance,
    whitened: Covariance,
    surprise: f64,
}

impl Solution {
    pub fn new(
        prior: Twist,
        regressor: SMatrix<f64, 6, 7>,
        root: Covariance,
        distrust: Distrust,
    ) -> Self {
        let (errors, whitened) = (Errors::zeros(), Covariance::identity());
        Self { distrust, twist: prior, errors, prior, regressor, root, whitened, surprise: 0.0 }
    }

    /// One Gauss-Newton step, from `equations` taken at the present twist. Gives its squared length
    /// in standard deviations: zero if there is none to take.
    pub fn improve(&mut self, equations: &NormalEquations) -> f64 {
        let NormalEquations { information, gradient } = equations;
        let regressor = self.regressor * self.root;
        let pull = gradient + information * (self.twist - self.prior).to_vector();
        let normal = Covariance::identity() + regressor.tr_mul(&(information * regressor));
        let Some(inverse) = normal.cholesky().map(|factor| factor.inverse()) else { return 0.0 };
        let standardised = inverse * regressor.tr_mul(&pull);
        let errors = self.root * standardised;
        let twist = self.prior + Twist::from_vector(&(self.regressor * errors));
        let step = (twist - self.twist).to_vector();
        let length = step.dot(&(information * step));
        if !(length.is_finite() && errors.norm() < LARGEST) {
            return 0.0;
        }
        (self.errors, self.whitened, self.surprise) =
            (errors, inverse, standardised.norm_squared());
        self.twist = twist;
        length
    }

    /// The squared length of the errors, in their prior standard deviations.
    pub fn surprise(&self) -> f64 {
        self.surprise
    }

    /// Whether the doubt in the velocity exceeds the velocity.
    pub fn is_vague(&self) -> bool {
        self.velocity_variance() > self.twist.linear.norm_squared()
    }

    /// The sum over its three axes.
    pub fn velocity_variance(&self) -> f64 {
        self.twist_covariance().fixed_view::<3, 3>(0, 0).trace()
    }

    /// Whether the twist depends on the error at `index`.
    pub fn depends_on(&self, index: usize) -> bool {
        self.regressor.column(index).amax() > 0.0
    }

    pub fn prior_variance(&self, index: usize) -> f64 {
        self.root.row(index).norm_squared()
    }

    /// That of the errors.
    pub fn covariance(&self) -> Covariance {
        self.root * self.whitened * self.root.transpose()
    }

    pub fn twist_covariance(&self) -> Matrix6<f64> {
        self.regressor * self.covariance() * self.regressor.transpose()
    }
}
