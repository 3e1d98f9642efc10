//! The observer (13), and the paper's system (9).

use dynvis_estimator::SettingsError;
use dynvis_geometry::Twist;
use dynvis_synthesis::unknown_input::Gains;
use nalgebra::{DMatrix, SMatrix, SVector, Vector2, Vector3};

/// The observer (13) of `ẋ = f(x, u) + g(y, u) + D d`, `y = C x`, with `d` unknown.
///
/// It holds the matrices alone. The caller integrates the auxiliary state `z`, from
/// [`start`](Self::start) along [`rate`](Self::rate). Nothing here allocates.
#[derive(Clone, Debug, PartialEq)]
pub struct Observer<const STATES: usize, const OUTPUTS: usize> {
    a: SMatrix<f64, STATES, STATES>,
    m: SMatrix<f64, STATES, STATES>,
    n: SMatrix<f64, STATES, STATES>,
    e: SMatrix<f64, STATES, OUTPUTS>,
    l: SMatrix<f64, STATES, OUTPUTS>,
}

impl<const STATES: usize, const OUTPUTS: usize> Observer<STATES, OUTPUTS> {
    /// Refuses gains for a system of another size.
    pub fn new(gains: &Gains) -> Result<Self, SettingsError> {
        fn fixed<const R: usize, const C: usize>(matrix: &DMatrix<f64>) -> SMatrix<f64, R, C> {
            SMatrix::from_column_slice(matrix.as_slice())
        }
        let (states, outputs) = gains.e().shape();
        if (states, outputs) != (STATES, OUTPUTS) {
            let problem = format!(
                "are for {states} states and {outputs} outputs, not {STATES} and {OUTPUTS}"
            );
            return Err(SettingsError::new("gains", problem));
        }
        let [a, m, n] = [gains.system().a(), gains.m(), gains.n()].map(fixed);
        Ok(Self { a, m, n, e: fixed(gains.e()), l: fixed(gains.l()) })
    }

    /// The `z` that gives `estimate` while the output is `output`.
    pub fn start(
        &self,
        estimate: &SVector<f64, STATES>,
        output: &SVector<f64, OUTPUTS>,
    ) -> SVector<f64, STATES> {
        estimate + self.e * output
    }

    /// `x̂ = z − E y`.
    pub fn estimate(
        &self,
        z: &SVector<f64, STATES>,
        output: &SVector<f64, OUTPUTS>,
    ) -> SVector<f64, STATES> {
        z - self.e * output
    }

    /// `ż`. `known` takes `x̂` and gives the known part of the system, `f(x̂, u) + g(y, u)`.
    pub fn rate(
        &self,
        z: &SVector<f64, STATES>,
        output: &SVector<f64, OUTPUTS>,
        known: impl FnOnce(&SVector<f64, STATES>) -> SVector<f64, STATES>,
    ) -> SVector<f64, STATES> {
        let estimate = self.estimate(z, output);
        self.n * z + self.l * output + self.m * (known(&estimate) - self.a * estimate)
    }
}

/// `f(x, u) + g(y, u)` of (9), for the `state` `(x/z, y/z, 1/z)` and the image position `output`.
///
/// `twist` is the camera's own velocity, the opposite of the paper's.
pub fn perspective(state: &Vector3<f64>, output: &Vector2<f64>, twist: &Twist) -> Vector3<f64> {
    let (b, w) = twist.to_scene_motion();
    let turned = w.cross(&output.push(1.0));
    let image = (b.xy() - state.xy() * b.z) * state.z + turned.xy() - output * turned.z;
    image.push(-state.z * (b.z * state.z + state.y * w.x - state.x * w.y))
}
