//! The rotation rate from measured attitudes: (12) to (16).

use dynvis_estimator::SettingsError;
use dynvis_geometry::Twist;
use nalgebra::{UnitQuaternion, Vector3, Vector6};

use super::Settings;

/// The robust integral of the sign of the error (RISE), in continuous time.
///
/// Its state is `ê`, then the sum of the two integrals in (14). The `attitude` `e` is the rotation
/// vector of `reference_from_camera`, of length under π.
#[derive(Clone, Copy, Debug)]
pub struct Rise {
    /// `K + 1`.
    gain: f64,
    switching: f64,
}

impl Rise {
    /// An estimator with the two RISE gains of `settings`.
    pub fn new(settings: &Settings) -> Result<Self, SettingsError> {
        settings.check()?;
        Ok(Self { gain: settings.rise_gain + 1.0, switching: settings.rise_switching })
    }

    /// (14): the derivative of the state. It is discontinuous, so integrate it with a fixed step.
    pub fn rate(&self, state: &Vector6<f64>, attitude: &Vector3<f64>) -> Vector6<f64> {
        let error = attitude - state.xyz();
        self.rate_at(state, &error, &error.map(|e| f64::from(e > 0.0) - f64::from(e < 0.0)))
    }

    /// (16): the camera's rotation rate.
    pub fn angular_velocity(&self, state: &Vector6<f64>, attitude: &Vector3<f64>) -> Vector3<f64> {
        body_rate(attitude, &self.rate(state, attitude).xyz())
    }

    fn rate_at(
        &self,
        state: &Vector6<f64>,
        error: &Vector3<f64>,
        sign: &Vector3<f64>,
    ) -> Vector6<f64> {
        let follow = self.gain * error + state.fixed_rows::<3>(3);
        Twist::new(follow, self.gain * error + self.switching * sign).to_vector()
    }

    /// A backward Euler step to `attitude`, which gives the mean rotation rate.
    ///
    /// The sign takes any value from −1 to 1 at zero error, so the step neither chatters nor
    /// diverges at any length.
    pub(super) fn step(
        &self,
        state: &mut Vector6<f64>,
        attitude: &Vector3<f64>,
        seconds: f64,
    ) -> Vector3<f64> {
        let miss = attitude - state.xyz() - seconds * state.fixed_rows::<3>(3);
        let reach = self.switching * seconds * seconds;
        let sign = miss.map(|miss| (miss / reach).clamp(-1.0, 1.0));
        let error = (miss - reach * sign) / (1.0 + self.gain * seconds * (1.0 + seconds));
        let rate = self.rate_at(state, &error, &sign);
        let (before, after) = (state.xyz(), attitude - error);
        let integral = state.fixed_rows::<3>(3) + seconds * rate.fixed_rows::<3>(3);
        *state = Twist::new(after, integral).to_vector();
        let turn = UnitQuaternion::new(-before) * UnitQuaternion::new(after);
        turn.scaled_axis() / seconds
    }

    /// The same state, for a reference frame moved to `attitude`.
    pub(super) fn rebased(state: &Vector6<f64>, attitude: &Vector3<f64>) -> Vector6<f64> {
        let [offset, integral] = [state.xyz() - attitude, state.fixed_rows::<3>(3).into_owned()];
        Twist::new(body_rate(attitude, &offset), body_rate(attitude, &integral)).to_vector()
    }
}

/// `L⁻¹ ė` of (13), where `L⁻¹` is the right Jacobian of the exponential.
fn body_rate(attitude: &Vector3<f64>, attitude_rate: &Vector3<f64>) -> Vector3<f64> {
    let jacobian = Twist::new(Vector3::zeros(), *attitude).exp_jacobian(1.0);
    jacobian.fixed_view::<3, 3>(3, 3) * attitude_rate
}
