//! The filter of one object's inverse range `ρ` and relative velocity over range `τ`.
//!
//! Every cue is linear in the two. Each cue's lasting error is a state too, so that seeing the same thing
//! again and again earns no confidence.
//!
//! The object's shift measures `τ`, whose part along the line of sight carries `ρ` forward. Across
//! its line the object stands, so there `τ = −ρ v` for the camera's velocity `v`. On the ground,
//! the angle of its lowest point under the horizon is `ρ` times the camera's height. Where the line
//! and the ground disagree, the interval widens.

use nalgebra::{Matrix3, SMatrix, SVector, Vector3};

use super::ego::{Across, EgoStep, Travel, weight};
use super::shape::Fit;

const SIZE: usize = 9;
/// `ρ`, in 1/m.
const NEARNESS: usize = 0;
/// `τ`, in 1/s.
const RATE: usize = 1;
/// The height of the camera above the object's middle, over the range.
const DROP: usize = 4;
/// The ground's slope towards the object, in its sigmas.
const TILT: usize = 5;
/// The error of the line's or plane's direction, in its sigmas.
const LEAN: usize = 6;
/// Those that have the range as their unit.
const SCALED: [usize; 5] = [NEARNESS, RATE, RATE + 1, RATE + 2, DROP];

/// The sigmas of `ρ`, `τ` and the drop before any evidence.
const UNKNOWN: [f64; 3] = [3.0, 1.0, 3.0];
/// The walk of the relative velocity in one second: in m/s, and as a share of itself.
const VELOCITY_WALK: [f64; 2] = [2.0, 0.2];
/// That of the range over the size in the image, as an object turns, bends and its tracks slide.
const SIZE_WALK: f64 = 0.02;
/// That of an object's height on uneven ground, as a share of the camera's above it.
const DROP_WALK: f64 = 0.03;
/// Seconds for which a slope lasts: much of it is the camera's mounting and the road's camber.
const TILT_MEMORY: f64 = 20.0;
/// The camera's pitch shakes by this many radians more than its motion tells.
const SHAKE: f64 = 0.002;
/// The camera's travel across the line shows parallax from this many sigmas of its error. That alone would
/// drag the object to infinity.
const PLAIN_TRAVEL: f64 = 4.0;

type Vector = SVector<f64, SIZE>;
type Matrix = SMatrix<f64, SIZE, SIZE>;

#[derive(Clone, Copy, Debug)]
pub(super) struct RangeFilter {
    state: Vector,
    covariance: Matrix,
}

impl Default for RangeFilter {
    fn default() -> Self {
        let [nearness, rate, drop] = UNKNOWN.map(|sigma| sigma * sigma);
        let variances = [nearness, rate, rate, rate, drop, 1.0, 1.0, 1.0, 1.0];
        Self { state: Vector::zeros(), covariance: Matrix::from_diagonal(&variances.into()) }
    }
}

impl RangeFilter {
    /// `ρ` and its variance.
    pub fn nearness(&self) -> [f64; 2] {
        [self.state[NEARNESS], self.covariance[(NEARNESS, NEARNESS)]]
    }

    /// `τ` and its covariance.
    pub fn rate(&self) -> (Vector3<f64>, Matrix3<f64>) {
        (
            self.state.fixed_rows::<3>(RATE).into(),
            self.covariance.fixed_view::<3, 3>(RATE, RATE).into(),
        )
    }

    /// Whether the sightings have told the velocity.
    pub fn has_moved(&self) -> bool {
        self.rate().1.trace() < (0.5 * UNKNOWN[1]).powi(2)
    }

    pub fn is_finite(&self) -> bool {
        (self.state.sum() + self.covariance.sum()).is_finite()
    }

    /// Turns into the new frame's axes, and lets the unknown input change. `nearness` is a rough `ρ`.
    pub fn predict(&mut self, step: &EgoStep, nearness: f64) {
        let fading = weight(step.seconds, TILT_MEMORY);
        let mut transition = Matrix::identity();
        for first in [RATE, LEAN] {
            transition.fixed_view_mut::<3, 3>(first, first).copy_from(&step.current_from_previous);
        }
        transition[(TILT, TILT)] = 1.0 - fading;
        self.state = transition * self.state;
        self.covariance = transition * self.covariance * transition.transpose();
        let swerve =
            step.travel.map_or(0.0, |travel| (travel.velocity - travel.steady).norm_squared());
        let walk = (VELOCITY_WALK[0] * nearness).powi(2)
            + VELOCITY_WALK[1].powi(2) * self.rate().0.norm_squared();
        for axis in RATE..RATE + 3 {
            self.covariance[(axis, axis)] += walk * step.seconds + swerve * nearness * nearness;
        }
        self.covariance[(TILT, TILT)] += fading * (2.0 - fading);
        self.covariance[(DROP, DROP)] += (DROP_WALK * self.state[DROP]).powi(2) * step.seconds;
    }

    /// Takes the sightings' `fit`, to which the camera's rotation has added an error with `covariance`.
    pub fn take_fit(&mut self, fit: &Fit, covariance: &Matrix3<f64>, seconds: f64) {
        let (rate, own) = self.rate();
        let expected = own * (seconds * seconds) + covariance;
        let Some(inverse) = (Matrix3::identity() + fit.information * expected).try_inverse() else {
            return;
        };
        let shared = self.covariance.fixed_columns::<3>(RATE) * seconds;
        let gain = shared * inverse;
        self.state += gain * (fit.pull - fit.information * rate * seconds);
        self.covariance -= gain * fit.information * shared.transpose();
        self.covariance = (self.covariance + self.covariance.transpose()) * 0.5;
    }

    /// The object does not move `across`, so there `τ = −ρ v`: the paper's parallax, pooled. `rough` is `ρ` as
    /// last reported, with its variance. Gives whether the camera's travel showed any.
    pub fn keep_to_path(&mut self, across: &Across, travel: &Travel, rough: [f64; 2]) -> bool {
        let size = rough[0] * rough[0] + rough[1];
        let own = self.rate().0 + travel.velocity * rough[0];
        let lean =
            (across.variance * (own.norm_squared() + size * travel.velocity.norm_squared())).sqrt();
        let mut has_parallax = false;
        for axis in across.axes.iter().flatten() {
            let steady = axis.dot(&travel.steady);
            let doubt = travel.noise[1] + across.variance * travel.steady.norm_squared();
            let is_plain = steady * steady > PLAIN_TRAVEL.powi(2) * doubt;
            let steady = steady * f64::from(is_plain);
            let rest = axis.dot(&travel.velocity) - steady;
            let mut slopes = Vector::ith(NEARNESS, steady);
            slopes.fixed_rows_mut::<3>(RATE).copy_from(axis);
            slopes.fixed_rows_mut::<3>(LEAN).copy_from(&(axis * lean));
            self.measure(
                &slopes,
                -rough[0] * rest,
                size * travel.noise[0] + rough[1] * rest * rest,
            );
            has_parallax |= is_plain;
        }
        has_parallax
    }

    /// Changes the unit to the range after the `fit`'s shift, which is `range` old units along `bearing`.
    pub fn advance(&mut self, fit: &Fit, bearing: &Vector3<f64>, range: f64, seconds: f64) {
        let range = (range + bearing.dot(&(self.rate().0 * seconds - fit.shift))).max(0.5 * range);
        let mut scaled = Vector::zeros();
        let mut transition = Matrix::identity();
        for row in SCALED {
            self.state[row] /= range;
            (scaled[row], transition[(row, row)]) = (self.state[row], range.recip());
        }
        let mut by_rate = transition.fixed_columns_mut::<3>(RATE);
        by_rate -= scaled * bearing.transpose() * (seconds / range);
        self.covariance = transition * self.covariance * transition.transpose()
            + scaled * scaled.transpose() * (SIZE_WALK.powi(2) * seconds);
    }

    /// Changes the unit to one that is `factor` times as long.
    pub fn rescale(&mut self, factor: f64) {
        for row in SCALED {
            self.state[row] /= factor;
            self.covariance.row_mut(row).unscale_mut(factor);
            self.covariance.column_mut(row).unscale_mut(factor);
        }
    }

    /// The middle is now `drop` below the camera, `moved` of which is due to a change of its tracks. `tilt` is
    /// the sigma of the ground's slope.
    pub fn take_drop(&mut self, drop: f64, moved: f64, tilt: f64) {
        self.state[DROP] += moved;
        self.measure(&(Vector::ith(DROP, 1.0) + Vector::ith(TILT, tilt)), drop, SHAKE.powi(2));
    }

    /// Takes a measured `ρ`.
    pub fn take_nearness(&mut self, nearness: f64, variance: f64) {
        self.measure(&Vector::ith(NEARNESS, 1.0), nearness, variance);
    }

    /// `ρ` and its variance, were the ground `height` metres below the camera and `below` the middle, with
    /// `variance`. That error never changes, so it is not kept.
    pub fn nearness_on_ground(mut self, height: f64, below: f64, variance: f64) -> [f64; 2] {
        let surprise = self.measure(
            &(Vector::ith(NEARNESS, height) - Vector::ith(DROP, 1.0)),
            below,
            variance,
        );
        // Where the ground contradicts another cue, one of them is wrong, and the interval must hold both.
        let [nearness, variance] = self.nearness();
        [nearness, variance * surprise.max(1.0)]
    }

    /// Gives the squared surprise, in sigmas.
    fn measure(&mut self, slopes: &Vector, value: f64, variance: f64) -> f64 {
        let shared = self.covariance * slopes;
        let expected = (slopes.dot(&shared) + variance).max(f64::MIN_POSITIVE);
        let surprise = value - slopes.dot(&self.state);
        self.state += shared * (surprise / expected);
        self.covariance -= shared * shared.transpose() / expected;
        surprise * surprise / expected
    }
}
