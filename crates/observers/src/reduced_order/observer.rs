//! The equations for one point: (9), (10), (17) and (18).

use dynvis_dynamics::{Chart, InverseDepth};
use dynvis_estimator::{Axis, SettingsError};
use dynvis_geometry::NormalisedPoint;
use nalgebra::{Matrix2, Matrix2x3, Matrix3x6, Vector2, Vector3};

use super::{Settings, VelocityModel};

/// The longest step of a prediction in seconds, unless that would take over [`MAX_STEPS`].
const STEP: f64 = 0.1;
const MAX_STEPS: f64 = 32.0;
/// The most by which a state's logarithm grows in one step. More would be a collision.
const MAX_GROWTH: f64 = 1.0;
/// Remark 4's bound on velocity over depth, in 1/s.
pub(super) const MAX_FLOW: f64 = 1e4;

/// What is measured of one point and of the camera at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Signals {
    /// The time, for the velocity model.
    pub seconds: f64,
    /// `(y₁, y₂)`.
    pub point: NormalisedPoint,
    /// The camera's velocity along the known axis.
    pub velocity: f64,
    /// The camera's rotation rate.
    pub angular: Vector3<f64>,
}

impl Signals {
    /// The rates of `(y₁, y₂, ln y₃)` per unit of velocity over depth, and of rotation rate.
    fn interaction(&self) -> Matrix3x6<f64> {
        InverseDepth::twist_jacobian(&Vector3::new(self.point.x, self.point.y, 1.0))
    }

    /// `Ψ` of (9): the image motion that the rotation causes.
    pub(super) fn rotational_flow(&self) -> Vector2<f64> {
        self.interaction().fixed_view::<2, 3>(0, 3) * self.angular
    }
}

/// The observer in continuous time, for any integrator.
///
/// The estimate `θ̂` is the camera's velocity over the point's depth, but for the entry of the known
/// axis, which is the inverse depth. The integrated state is `θ̄` of (17).
#[derive(Clone, Debug)]
pub struct Observer<M> {
    axis: Axis,
    gain: f64,
    /// The bounds of the inverse depth.
    bounds: [f64; 2],
    model: M,
}

impl<M: VelocityModel> Observer<M> {
    /// An observer with the axis, gain and depth bounds of `settings`, and `model` for their model.
    pub fn new(settings: &Settings, model: M) -> Result<Self, SettingsError> {
        settings.check()?;
        let [near, far] = settings.depth_bounds;
        Ok(Self {
            axis: settings.axis,
            gain: settings.gain,
            bounds: [1.0 / far, 1.0 / near],
            model,
        })
    }

    /// The observer as printed, whose inverse depth may pass through zero.
    #[must_use]
    pub fn without_projection(self) -> Self {
        Self { bounds: [f64::NEG_INFINITY, f64::INFINITY], ..self }
    }

    /// (17): `θ̂` from `θ̄`, projected onto the depth bounds.
    pub fn estimate(&self, state: &Vector3<f64>, signals: &Signals) -> Vector3<f64> {
        let mut potential = potential(signals.point);
        potential[self.known()] *= signals.velocity;
        self.project(state + self.gain * potential)
    }

    /// (18): the derivative of `θ̄`, given that of the known velocity.
    pub fn rate(&self, state: &Vector3<f64>, signals: &Signals, acceleration: f64) -> Vector3<f64> {
        let estimate = self.estimate(state, signals);
        let regressor = self.regressor(signals);
        let flow = regressor * estimate + signals.rotational_flow();
        let mut rate = self.growth(&estimate, signals).component_mul(&estimate)
            - self.gain * regressor.tr_mul(&flow);
        rate[self.known()] -= self.gain * acceleration * potential(signals.point)[self.known()];
        rate
    }

    /// The camera's linear velocity according to `estimate`.
    pub fn velocity(&self, estimate: &Vector3<f64>, known_velocity: f64) -> Vector3<f64> {
        let mut velocity = estimate / estimate[self.known()];
        velocity[self.known()] = known_velocity;
        velocity
    }

    pub(super) fn known(&self) -> usize {
        self.axis as usize
    }

    /// `θ̂` for a camera at `velocity`: the inverse of [`Self::velocity`].
    pub(super) fn compose(&self, inverse_depth: f64, velocity: &Vector3<f64>) -> Vector3<f64> {
        let mut estimate = velocity * inverse_depth;
        estimate[self.known()] = inverse_depth;
        estimate
    }

    pub(super) fn is_within_bounds(&self, inverse_depth: f64) -> bool {
        self.bounds[0] < inverse_depth && inverse_depth < self.bounds[1]
    }

    /// The least and the greatest inverse depth.
    pub(super) fn bounds(&self) -> [f64; 2] {
        self.bounds
    }

    pub(super) fn middle_inverse_depth(&self) -> f64 {
        (self.bounds[0] * self.bounds[1]).sqrt()
    }

    pub(super) fn project(&self, mut estimate: Vector3<f64>) -> Vector3<f64> {
        estimate[self.known()] = estimate[self.known()].clamp(self.bounds[0], self.bounds[1]);
        estimate
    }

    /// `J` of (9).
    pub(super) fn regressor(&self, signals: &Signals) -> Matrix2x3<f64> {
        let mut regressor = signals.interaction().fixed_view::<2, 3>(0, 0).into_owned();
        regressor.column_mut(self.known()).scale_mut(signals.velocity);
        regressor
    }

    /// `g` of (10), each entry over that of `θ̂`.
    fn growth(&self, estimate: &Vector3<f64>, signals: &Signals) -> Vector3<f64> {
        let velocity = self.velocity(estimate, signals.velocity);
        let rates = signals.interaction().row(2).transpose();
        let looming = rates.xyz().dot(&velocity) * estimate[self.known()]
            + rates.fixed_rows::<3>(3).dot(&signals.angular);
        Vector3::from([Axis::X, Axis::Y, Axis::Z].map(|axis| match axis == self.axis {
            true => looming,
            false => looming + self.model.growth(axis, velocity[axis as usize], signals.seconds),
        }))
    }

    /// Follows `g` alone for `seconds`, by the midpoint rule on logarithms, which keeps every sign.
    pub(super) fn predict(&self, estimate: &mut Vector3<f64>, mut signals: Signals, seconds: f64) {
        let steps = (seconds / STEP).ceil().clamp(1.0, MAX_STEPS);
        let step = seconds / steps;
        for _ in 0..steps as usize {
            let grown = |at: &Vector3<f64>, signals: &Signals, span: f64| {
                let exponents = self.growth(at, signals) * span;
                let factors = exponents.map(|exponent| exponent.min(MAX_GROWTH).exp());
                let next = estimate.component_mul(&factors);
                self.project(next.map(|entry| entry.clamp(-MAX_FLOW, MAX_FLOW)))
            };
            let halfway = grown(estimate, &signals, 0.5 * step);
            signals.seconds += 0.5 * step;
            *estimate = grown(&halfway, &signals, step);
            signals.seconds += 0.5 * step;
        }
    }

    /// The factor by which (7) alone changes each unknown velocity in `seconds` from the time `start`.
    pub(super) fn velocity_growth(
        &self,
        velocity: &Vector3<f64>,
        start: f64,
        seconds: f64,
    ) -> Vector3<f64> {
        let steps = (seconds / STEP).ceil().clamp(1.0, MAX_STEPS);
        let step = seconds / steps;
        Vector3::from([Axis::X, Axis::Y, Axis::Z].map(|axis| {
            let grown = |factor: f64, time: f64, span: f64| {
                let exponent =
                    span * self.model.growth(axis, factor * velocity[axis as usize], time);
                if exponent.is_nan() { 1.0 } else { exponent.clamp(-MAX_GROWTH, MAX_GROWTH).exp() }
            };
            let steps = if axis == self.axis { 0 } else { steps as u32 };
            (0..steps).map(|index| start + f64::from(index) * step).fold(1.0, |factor, time| {
                factor * grown(factor * grown(factor, time, 0.5 * step), time + 0.5 * step, step)
            })
        }))
    }

    /// `Γ` times `seconds`: the exposure of [`correction`].
    pub(super) fn exposure(&self, seconds: f64) -> f64 {
        self.gain * seconds
    }
}

/// The function of the image point whose gradient is `J` at unit velocity. That it exists for all
/// three columns is why any axis may be the known one.
fn potential(NormalisedPoint { x, y }: NormalisedPoint) -> Vector3<f64> {
    Vector3::new(-x, -y, 0.5 * (x * x + y * y))
}

/// The exact change of `θ̂` under `dθ̂/dt = Γ Jᵀ (flow − J θ̂)`, which is what (17) and (18) add to
/// `g`, with `J` and the flow held. It never overshoots, whatever the `exposure` `Γ t`.
pub(super) fn correction(
    regressor: &Matrix2x3<f64>,
    residual: &Vector2<f64>,
    exposure: f64,
) -> Vector3<f64> {
    // Jᵀ f(J Jᵀ) r, with f(λ) = (1 − exp(−λ Γ t)) / λ taken on the two eigenvalues.
    let f = |eigenvalue: f64| match eigenvalue * exposure {
        decay if decay > 1e-12 => -(-decay).exp_m1() / eigenvalue,
        _ => exposure,
    };
    let gram = regressor * regressor.transpose();
    let mean = 0.5 * gram.trace();
    let spread = (0.25 * (gram.m11 - gram.m22).powi(2) + gram.m12.powi(2)).sqrt();
    let (high, low) = (f(mean + spread), f(mean - spread));
    let slope = if spread > 0.0 { 0.5 * (high - low) / spread } else { 0.0 };
    let deviation = gram - Matrix2::identity() * mean;
    regressor.tr_mul(&(0.5 * (high + low) * residual + slope * (deviation * residual)))
}
