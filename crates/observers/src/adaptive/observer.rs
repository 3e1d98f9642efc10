//! The adaptive observer (25), for any system of the form (17).

use dynvis_synthesis::{AdaptiveGains, Error};
use nalgebra::{SMatrix, SVector};

use super::law::implicitness;

/// Substeps in each time constant of `F`.
const SUBSTEPS: f64 = 8.0;
const MAX_SUBSTEPS: f64 = 4096.0;

/// A system `η̇ = ψ(η) + φᵀ(η) θ`, `θ̇ = μ(η, θ)`, with `N` measured states `η` and `M` unknown
/// parameters `θ`: equation (17). Its known inputs at one instant are the fields of the type.
pub trait Problem<const N: usize, const M: usize> {
    /// `ψ`: the part of the measured state's rate that is known.
    fn drift(&self, measured: &SVector<f64, N>) -> SVector<f64, N>;

    /// `φᵀ`: how the parameters add to that rate.
    fn regressor(&self, measured: &SVector<f64, N>) -> SMatrix<f64, N, M>;

    /// `μ`: the parameters' own rate.
    fn parameter_rate(
        &self,
        measured: &SVector<f64, N>,
        parameters: &SVector<f64, M>,
    ) -> SVector<f64, M>;
}

/// What an [`Observer`] estimates, or the rate of that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct State<const N: usize, const M: usize> {
    /// `η̂`.
    pub output: SVector<f64, N>,
    /// `θ̂`.
    pub parameters: SVector<f64, M>,
}

/// The observer (25) for problems with `N` measured states.
///
/// ```
/// use dynvis_observers::adaptive::{Observer, Problem, State};
/// use dynvis_observers::geometry::nalgebra::{DMatrix, Vector1};
/// use dynvis_observers::synthesis::AdaptiveGains;
///
/// /// A speed that an unknown, constant drag slows.
/// struct Drag;
///
/// impl Problem<1, 1> for Drag {
///     fn drift(&self, _: &Vector1<f64>) -> Vector1<f64> {
///         Vector1::zeros()
///     }
///     fn regressor(&self, speed: &Vector1<f64>) -> Vector1<f64> {
///         -speed
///     }
///     fn parameter_rate(&self, _: &Vector1<f64>, _: &Vector1<f64>) -> Vector1<f64> {
///         Vector1::zeros()
///     }
/// }
///
/// let [f, q] = [-10.0, 750.0].map(|gain| DMatrix::from_element(1, 1, gain));
/// let observer = Observer::new(&AdaptiveGains::new(f, q)?)?;
/// let speed = |k: i32| Vector1::new(2.0 * (-0.3 * 0.1 * f64::from(k)).exp());
/// let mut state = State { output: speed(0), parameters: Vector1::zeros() };
/// for k in 0..30 {
///     state = observer.step(&Drag, &speed(k), &speed(k + 1), 0.1, &state).unwrap();
/// }
/// assert!((state.parameters.x - 0.3).abs() < 1e-3);
/// # Ok::<(), dynvis_synthesis::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Observer<const N: usize> {
    f: SMatrix<f64, N, N>,
    p: SMatrix<f64, N, N>,
}

impl<const N: usize> Observer<N> {
    /// An observer with `gains`, which must be `N` by `N`.
    pub fn new(gains: &AdaptiveGains) -> Result<Self, Error> {
        if gains.f().shape() != (N, N) {
            return Err(Error::Shape { name: "F", expected: (N, N), found: gains.f().shape() });
        }
        let [f, p] = [gains.f(), gains.p()].map(|gain| SMatrix::from_column_slice(gain.as_slice()));
        Ok(Self { f, p })
    }

    /// The right-hand side of (25).
    pub fn rate<const M: usize>(
        &self,
        problem: &impl Problem<N, M>,
        measured: &SVector<f64, N>,
        state: &State<N, M>,
    ) -> State<N, M> {
        let (error, regressor) = (state.output - measured, problem.regressor(measured));
        State {
            output: problem.drift(measured) + self.f * error + regressor * state.parameters,
            parameters: problem.parameter_rate(measured, &state.parameters)
                - regressor.tr_mul(&(self.p * error)),
        }
    }

    /// Integrates [`rate`](Self::rate) over `seconds`, in which the measurement goes in a straight
    /// line from `before` to `after`. The step is implicit in the gains, so none is too high.
    ///
    /// Gives `None` if `seconds` is negative, an input is not finite, or `μ` itself diverges.
    pub fn step<const M: usize>(
        &self,
        problem: &impl Problem<N, M>,
        before: &SVector<f64, N>,
        after: &SVector<f64, N>,
        seconds: f64,
        state: &State<N, M>,
    ) -> Option<State<N, M>> {
        let time_constants = seconds * self.f.amax();
        let count = (time_constants * SUBSTEPS).ceil().clamp(1.0, MAX_SUBSTEPS);
        let (length, change) = (seconds / count, (after - before) / count);
        let weight = implicitness(time_constants / count);
        let ahead = weight * length;
        let mut state = *state;
        for index in 0..count as usize {
            // The rate is taken `weight` of the way through the substep.
            let measured = before + change * (index as f64 + weight);
            let regressor = problem.regressor(&measured);
            let drifted = problem.parameter_rate(&measured, &state.parameters) * ahead;
            let mut inner = State { parameters: state.parameters + drifted, ..state };
            let coupling = regressor.transpose() * self.p * ahead;
            let system = SMatrix::identity() - (self.f - regressor * coupling) * ahead;
            let known = problem.drift(&measured) + regressor * inner.parameters;
            let error = system.try_inverse()? * (state.output - measured + known * ahead);
            inner.output = measured + error;
            inner.parameters -= coupling * error;
            let rate = self.rate(problem, &measured, &inner);
            state.output += rate.output * length;
            state.parameters += rate.parameters * length;
        }
        let finite = state.output.iter().chain(&state.parameters).all(|value| value.is_finite());
        (finite && (0.0..f64::INFINITY).contains(&seconds)).then_some(state)
    }
}
