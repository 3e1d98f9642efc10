//! The one `θ̂` that all points share, and its gain.
//!
//! It is the paper's state for a typical point: that point's inverse depth `y₃` in the entry of the
//! known axis, and the unknown velocities over its depth in the other two. That depth is the unit in
//! which the points keep theirs, so `y₃` is the scale of the whole scene.

use dynvis_geometry::Twist;
use nalgebra::{Matrix3, SMatrix, Vector3};

use super::ROUGHLY_KNOWN;
use super::noise::{MAX_RATIO, Noise};
use super::solution::{Covariance, Distrust, Solution};
use crate::reduced_order::observer::MAX_FLOW;
use crate::reduced_order::{Interval, Observer, Settings, VelocityModel};

/// The time constant in seconds over which noise is learnt.
const NOISE_WINDOW: f64 = 2.0;
/// The time constant in seconds over which the scale is held against the known velocity.
const MISFIT_WINDOW: f64 = 1.0;
/// The first and the least standard deviation of the rotation rate, in rad/s.
const RATE_NOISE: [f64; 2] = [0.02, 1e-4];
/// That of a rate which is only held from an earlier step.
const GUESSED_RATE_NOISE: f64 = 0.5;
/// The first and the least standard deviation of the known velocity, in m/s.
const SPEED_NOISE: [f64; 2] = [0.05, 1e-3];
/// How far the unknown velocities stray from their model in a second, in typical depths a second:
/// the first guess, and the least for a lone point, which has nothing but the model.
const MANOEUVRE: [f64; 2] = [0.1, 1e-5];
/// Many points measure them anew in each step. They stray then by at least this share of the speed,
/// so that a steady run does not blind them to a swerve.
const LEAST_MANOEUVRE: f64 = 0.3;
/// The speed counts as within these, in typical depths a second.
const SPEEDS: [f64; 2] = [0.03, 10.0];
/// The number of further points at which half of that holds.
const FEW_POINTS: f64 = 4.0;
/// The doubt in the first unknown velocities, in typical depths a second. A velocity that is
/// distrusted has as much.
const FIRST_VELOCITY: f64 = 1.0;
/// The known velocity shows the scale while its noise is under this share of its square.
const MAX_BIAS: f64 = 0.25;
/// An input that was set aside counts as this many variances off.
const DISTRUSTED: f64 = 9.0;
/// The relative variance by which the scale slips in a travel of one typical depth.
const SLIP: f64 = 0.004;

#[derive(Clone, Debug)]
pub(super) struct Scene {
    known: usize,
    theta: Vector3<f64>,
    /// `Γ`, a matrix that obeys a Riccati equation: it shrinks along what the motion excites.
    gain: Matrix3<f64>,
    /// The bounds of `y₃`.
    bounds: [f64; 2],
    rate_noise: Noise,
    speed_noise: Noise,
    manoeuvre: Noise,
    /// The two sums of a fading least-squares fit of the error of `y₃`, which owes nothing to `gain`.
    misfit: [f64; 2],
    speed_was_false: bool,
}

impl Scene {
    pub fn new<M: VelocityModel>(observer: &Observer<M>, settings: &Settings) -> Self {
        let (known, bounds) = (observer.known(), observer.bounds());
        let inverse_depth =
            settings.depth_guess.map_or(observer.middle_inverse_depth(), f64::recip);
        let mut doubt = Vector3::repeat(FIRST_VELOCITY);
        doubt[known] = bounds[1];
        Self {
            known,
            theta: observer.compose(inverse_depth, &settings.velocity_guess.into()),
            gain: Matrix3::from_diagonal(&doubt.component_mul(&doubt)),
            bounds,
            rate_noise: Noise::new(RATE_NOISE[0]),
            speed_noise: Noise::new(SPEED_NOISE[0]),
            manoeuvre: Noise::new(MANOEUVRE[0]),
            misfit: [0.0; 2],
            speed_was_false: false,
        }
    }

    /// That of the typical point.
    pub fn inverse_depth(&self) -> f64 {
        self.theta[self.known]
    }

    /// The relative variance that all depths share.
    pub fn scale_variance(&self) -> f64 {
        // A noisy regressor shrinks its coefficient by the noise's share of it.
        let bias = (self.speed_noise.variance() / self.misfit[1]).min(MAX_BIAS);
        let variance = self.gain[(self.known, self.known)] + self.misfit().powi(2);
        variance / self.inverse_depth().powi(2) + bias * bias
    }

    /// Whether the scale should be learnt from a known `velocity` of this size. Noise alone would
    /// pull it towards zero, but a scale that is unknown has nothing to lose.
    pub fn is_excited_by(&self, velocity: f64) -> bool {
        MAX_BIAS * velocity * velocity > self.speed_noise.variance()
            || self.scale_variance() > ROUGHLY_KNOWN
    }

    /// The camera's velocity. The unknown part shrinks to zero where the scale is unknown.
    pub fn velocity(&self, known_velocity: f64) -> Vector3<f64> {
        let mut velocity = self.theta * (self.inverse_depth() / self.mean_square());
        velocity[self.known] = known_velocity;
        velocity
    }

    /// Follows (7) over the `seconds` from `start`.
    pub fn predict<M: VelocityModel>(&mut self, observer: &Observer<M>, start: f64, seconds: f64) {
        let growth = observer.velocity_growth(&observer.velocity(&self.theta, 0.0), start, seconds);
        self.theta =
            self.theta.component_mul(&growth).map(|entry| entry.clamp(-MAX_FLOW, MAX_FLOW));
        self.gain.component_mul_assign(&(growth * growth.transpose()));
        for axis in self.unknown_axes() {
            self.gain[(axis, axis)] += self.manoeuvre.variance() * seconds;
        }
        self.limit_gain();
    }

    /// That which it expects of `interval`, with the typical depth as the unit of length.
    pub fn twist(&self, interval: &Interval) -> Twist {
        let mut twist = Twist::new(self.theta, interval.angular);
        twist.linear[self.known] *= interval.velocity;
        twist
    }

    /// The motion before the points are heard. The known velocity shows the scale only if it `excites`.
    pub fn propose(&self, interval: &Interval, excites: bool, distrust: Distrust) -> Solution {
        let prior = self.twist(interval);
        let mut regressor = SMatrix::<f64, 6, 7>::identity();
        regressor[(self.known, self.known)] = if excites { interval.velocity } else { 0.0 };
        regressor[(self.known, 6)] = 1.0;

        let mut gain = self.gain;
        let mut rate_noise = self.rate_noise.variance().sqrt().min(interval.rate_error);
        let mut speed_noise = (self.speed_noise.variance() * self.mean_square()).sqrt();
        match distrust {
            Distrust::Nothing => {}
            Distrust::Rate => rate_noise = GUESSED_RATE_NOISE,
            Distrust::Speed => speed_noise = FIRST_VELOCITY.max(prior.linear[self.known].abs()),
            Distrust::Model => {
                for axis in self.unknown_axes() {
                    gain[(axis, axis)] += FIRST_VELOCITY.powi(2);
                }
            }
        }
        let mut root = Covariance::from_diagonal_element(rate_noise);
        // Rounding can spoil a gain that is all but singular. Its diagonal errs on the safe side.
        let diagonal = || Matrix3::from_diagonal(&gain.diagonal().abs().map(f64::sqrt));
        let factor = gain.cholesky().map_or_else(diagonal, |factor| factor.unpack());
        root.fixed_view_mut::<3, 3>(0, 0).copy_from(&factor);
        root[(6, 6)] = speed_noise;
        Solution::new(prior, regressor, root, distrust)
    }

    /// Takes the `solution` that this many `points` gave, and learns the noise from it.
    pub fn correct(&mut self, solution: &Solution, interval: &Interval, points: usize) {
        let (errors, covariance) = (solution.errors, solution.covariance());
        let [share, fade] = [NOISE_WINDOW, MISFIT_WINDOW]
            .map(|window| interval.seconds / (window + interval.seconds));

        let learn = |noise: &mut Noise, input: Distrust, indices: &[usize], least: f64| {
            let part = |&i: &usize| {
                Vector3::new(errors[i].powi(2), covariance[(i, i)], solution.prior_variance(i))
            };
            let [square, left, before] = indices.iter().map(part).sum::<Vector3<f64>>().into();
            match input == solution.distrust {
                true => noise.learn(DISTRUSTED, 0.0, share, least),
                false => noise.learn(square / before, left / before, share, least),
            }
        };
        let axes = self.unknown_axes();
        learn(&mut self.rate_noise, Distrust::Rate, &[3, 4, 5], RATE_NOISE[1]);
        learn(&mut self.speed_noise, Distrust::Speed, &[6], SPEED_NOISE[1]);
        let company = (points - 1) as f64 / ((points - 1) as f64 + FEW_POINTS);
        let least =
            company * LEAST_MANOEUVRE * solution.twist.linear.norm().clamp(SPEEDS[0], SPEEDS[1]);
        learn(&mut self.manoeuvre, Distrust::Model, &axes, least.max(MANOEUVRE[1]));

        self.theta += errors.xyz();
        self.gain = covariance.fixed_view::<3, 3>(0, 0).symmetric_part();
        let [least, most] = self.bounds;
        if !(least..=most).contains(&self.inverse_depth()) {
            // A scale that needs projecting is no estimate, and must not keep its confidence.
            self.theta[self.known] = self.inverse_depth().clamp(least, most);
            self.gain[(self.known, self.known)] += most * most;
        }
        if solution.depends_on(self.known) {
            self.check_scale(solution, interval.velocity, fade);
        }
    }

    /// Holds the `solution` against the known `velocity`, which gets this `share` of the window.
    fn check_scale(&mut self, solution: &Solution, velocity: f64, share: f64) {
        // One false reading says nothing against the scale. Two in a row do.
        let is_false = solution.distrust == Distrust::Speed;
        if std::mem::replace(&mut self.speed_was_false, is_false) || !is_false {
            let error = solution.twist.linear[self.known] - self.inverse_depth() * velocity;
            // Below its least noise the velocity says nothing, and no reading swamps the window.
            let excitation = velocity.powi(2) + SPEED_NOISE[1].powi(2);
            let most = MAX_RATIO * self.misfit[1].max(self.speed_noise.variance());
            let weight = (most / excitation).min(1.0);
            self.misfit[0] += share * (weight * error * velocity - self.misfit[0]);
            self.misfit[1] += share * (weight * excitation - self.misfit[1]);
        }
        // A scale that the known velocity keeps contradicting is let go, however sure it was.
        self.gain[(self.known, self.known)] += share * self.misfit().powi(2);
    }

    /// Lets the scale slip over the `solution`'s step. The share of the depths that it has
    /// `renewed` came from its own length, and so took on that length's error.
    pub fn slip(&mut self, solution: &Solution, renewed: f64, seconds: f64) {
        let speed = solution.twist.linear.norm();
        let vagueness = (solution.velocity_variance() / (speed * speed)).min(1.0);
        let slip = renewed * renewed * vagueness + SLIP * speed * seconds;
        self.gain[(self.known, self.known)] += slip * self.inverse_depth().powi(2);
    }

    /// Takes `factor` times the typical inverse depth as the new one, as far as the bounds allow.
    /// Gives the factor that it took.
    pub fn rebase(&mut self, factor: f64) -> f64 {
        let [least, most] = self.bounds.map(|bound| bound / self.inverse_depth());
        let factor = factor.clamp(least, most);
        self.theta *= factor;
        self.misfit[0] *= factor;
        self.gain *= factor * factor;
        factor
    }

    /// No doubt outgrows the range of its state, however long nothing is seen.
    fn limit_gain(&mut self) {
        let mut most = Vector3::repeat(MAX_FLOW);
        most[self.known] = self.bounds[1];
        let shrink =
            most.zip_map(&self.gain.diagonal(), |most, gain| (most / gain.sqrt()).min(1.0));
        self.gain.component_mul_assign(&(shrink * shrink.transpose()));
    }

    fn unknown_axes(&self) -> [usize; 2] {
        [1, 2].map(|next| (self.known + next) % 3)
    }

    fn misfit(&self) -> f64 {
        self.misfit[0] / self.misfit[1].max(f64::MIN_POSITIVE)
    }

    /// The expected square of `y₃`.
    fn mean_square(&self) -> f64 {
        self.inverse_depth().powi(2) + self.gain[(self.known, self.known)]
    }
}
