//! How often steps 1 and 2 are repeated, and what is done when the images contradict the sensors.
//!
//! Parallax is the product of inverse depth and velocity. Linearised at the measured velocity,
//! noise reads as parallax that never came. Linearised at a first guess of its depth, a new point
//! misleads the motion. So the prediction and the solve run again at the corrected twist and the
//! smoothed points.

use super::{Problem, Solver};
use crate::connected::factor::NOISE_ROWS;
use crate::scene::MOST;

/// The most Gauss–Newton steps in one update. Two are usual.
const MAX_ITERATIONS: usize = 8;
/// A step is the last if it is under one sigma of the result, or moves the predicted sightings by
/// under this mean square of their own sigmas.
const SETTLED_PER_POINT: f64 = 0.01;
/// The steps of a start. Over the first half, the assumed noise falls from the residuals' to its own.
const STARTING_ITERATIONS: usize = 12;
/// The share of the speed that is taken as its error when the images contradict the twist.
const FAULTY_SPEED_SHARE: f64 = 0.3;
/// Six sigmas, squared: an error of a twist that its noise does not explain.
const GLITCH: f64 = 36.0;
/// With fewer checked tracks, such an error is as likely theirs.
const WITNESSES: f64 = 10.0;

impl Solver {
    /// Predicts and solves from a nearly right twist. Gives the number of sightings used.
    pub(super) fn track(&mut self, problem: &mut Problem) -> Option<f64> {
        let (surprise, plan) = (self.predict(problem, true), problem.plan);
        // What moves while the sensors say that the camera stands is passing by.
        let may_doubt = self.at.noise.soft_limit.is_finite() && !plan.stands();
        if surprise.outside > MOST * surprise.confirmed && surprise.confirmed >= 3.0 && may_doubt {
            // When most points disagree, the fault is in the twist.
            let turn_rate = surprise.lengths / surprise.outside / problem.plan.readings.seconds;
            let [linear, angular] = problem.sigmas;
            let faulty_speed = FAULTY_SPEED_SHARE * self.velocity.value.norm();
            problem.sigmas = [linear.max(faulty_speed), angular.max(turn_rate)];
            problem.shared.set_step_noise(problem.sigmas);
            self.predict(problem, true);
        }
        self.solve()?;
        let may_doubt = may_doubt && surprise.confirmed >= WITNESSES;
        if may_doubt && problem.plan.readings.twist.is_some() && self.doubt_sensors(problem) {
            self.at.latent.fill(0.0);
            self.predict(problem, true);
            self.solve()?;
        }
        for _ in 1..if self.relinearise { MAX_ITERATIONS } else { 1 } {
            self.predict(problem, false);
            if self.solve()? < (SETTLED_PER_POINT * surprise.seen).max(1.0) {
                break;
            }
        }
        Some(surprise.seen)
    }

    /// Widens the step's noise if the first solve has found it far beyond its sigma, as when wheels
    /// begin to slip. Gives whether it did.
    fn doubt_sensors(&mut self, problem: &mut Problem) -> bool {
        // As image motion, in rad/s. A slide looks much like a turn, so both get room for it.
        let (mut glitch, flow) = (0.0_f64, [problem.plan.typical_depth.recip(), 1.0]);
        for axis in 0..NOISE_ROWS {
            let column = problem.shared.noise_column + axis;
            let correction = self.at.latent[column];
            if correction.abs() > 2.0 {
                self.scratch.fill(0.0);
                self.scratch[column] = 1.0;
                self.information.solve(&mut self.scratch);
                let seen = 1.0 - self.scratch[column];
                if correction * correction > GLITCH * seen && seen > 1e-6 {
                    let size = problem.sigmas[axis / 3] * correction.abs() / seen;
                    glitch = glitch.max(size * flow[axis / 3]);
                }
            }
        }
        if glitch > 0.0 {
            problem.sigmas = [0, 1].map(|part| problem.sigmas[part].max(glitch / flow[part]));
            problem.shared.set_step_noise(problem.sigmas);
        }
        glitch > 0.0
    }

    /// As [`track`](Self::track), from a guess.
    pub(super) fn start(&mut self, problem: &mut Problem, spread: f64) -> Option<f64> {
        let (white, mut seen) = (self.at.noise.white, 0.0);
        for iteration in 0..STARTING_ITERATIONS {
            let to_go = (1.0 - 2.0 * iteration as f64 / STARTING_ITERATIONS as f64).max(0.0);
            self.at.noise.white = white * (0.25 * spread * spread / white).max(1.0).powf(to_go);
            self.at.tracker_share = white / self.at.noise.white;
            seen = self.predict(problem, iteration == 0).seen.max(seen);
            self.solve()?;
        }
        Some(seen)
    }
}
