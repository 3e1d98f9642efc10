//! Opens the prediction up when the motion has changed by more than its walk allows.
//!
//! Consecutive frames tell a turn from a sideways step only weakly. A sure but wrong prediction
//! would take many frames to wear off, and no one frame would object to it.

use nalgebra::{Matrix5, Vector5};

use super::constraint::linearise;
use crate::essential::{Belief, Scheme, Update};
use crate::implicit::NormalEquations;

/// The share of the evidence that outlasts a frame, for a sharp change and for a faint one.
const MEMORIES: [f64; 2] = [0.3, 0.97];
/// A χ² on five degrees of freedom that chance reaches once in 70 000 frames.
const ALARM: f64 = 30.0;
/// Above this stretch the reference frame is still being kept.
const KEPT_STRETCH: f64 = 1.001;
/// What is added to the variance of the heading.
const HEADING_VARIANCE: f64 = 0.1;
/// A sideways step can hide a turn of this many times the flow that the two leave.
const HIDDEN_TURN: f64 = 5.0;

/// A fading sum of the gradients that the corrections have left, and its covariance.
#[derive(Clone, Debug, Default)]
struct Pull {
    sum: Vector5<f64>,
    covariance: Matrix5<f64>,
}

impl Pull {
    /// Gives the sum's χ², or zero while the pairs do not fix the motion.
    fn add(&mut self, equations: &NormalEquations<5>, memory: f64) -> f64 {
        self.sum = self.sum * memory + equations.gradient();
        self.covariance = self.covariance * memory.powi(2) + equations.information();
        let solved = NormalEquations::from_sums(self.covariance, self.sum).solve();
        solved.map_or(0.0, |(step, _)| -step.dot(&self.sum))
    }
}

/// A scheme that is told of manoeuvres through a larger walk.
#[derive(Clone, Debug, Default)]
pub(super) struct Watched<S> {
    scheme: S,
    pulls: [Pull; MEMORIES.len()],
    /// Whether the rotation dates from a wait for parallax, and so is a mean over that wait.
    waited: bool,
}

impl<S: Scheme> Scheme for Watched<S> {
    const WALK_GAINS: [f64; 2] = S::WALK_GAINS;

    fn restart(&mut self, belief: &Belief) {
        self.pulls = Default::default();
        self.waited |= belief.covariance()[(0, 0)] > HEADING_VARIANCE / 2.0;
        self.scheme.restart(belief);
    }

    fn update(&mut self, update: &Update) -> Option<Belief> {
        self.scheme.update(update)
    }

    fn accept(&mut self) {
        self.scheme.accept();
    }

    fn manoeuvre(&mut self, update: &Update) -> Option<Vector5<f64>> {
        let equations = linearise(update, update.about);
        let pulls = self.pulls.iter_mut().zip(MEMORIES);
        let worst = pulls.map(|(pull, memory)| pull.add(&equations, memory)).fold(0.0, f64::max);
        let sets_off = self.waited && update.prediction.stretch < KEPT_STRETCH;
        self.waited &= !sets_off;
        (worst >= ALARM || sets_off).then(|| {
            self.pulls = Default::default();
            leap(update)
        })
    }
}

/// The variances of a change that is as large as the motion itself.
fn leap(update: &Update) -> Vector5<f64> {
    let (mut squares, mut total) = (0.0, f64::MIN_POSITIVE);
    for (_, pair, weight) in update.pairs.iter() {
        squares +=
            weight * (pair.current.at_depth(1.0) - pair.reference.at_depth(1.0)).norm_squared();
        total += weight;
    }
    let turn = update.prediction.belief.state().rotation().angle().powi(2)
        + HIDDEN_TURN.powi(2) * squares / total;
    let turn = turn.min(HEADING_VARIANCE);
    Vector5::new(HEADING_VARIANCE, HEADING_VARIANCE, turn, turn, turn)
}

#[cfg(test)]
mod tests {
    use super::super::{embedding::Embedding, fixture::TurningCloud};
    use super::*;
    use crate::essential::Prediction;

    /// The error left of a sure prediction that is `off` about x, and the final covariance's trace.
    fn follow(mut scheme: impl Scheme, off: f64) -> [f64; 2] {
        let mut cloud = TurningCloud::new(20, 1e-3, 8);
        let guess = cloud.motion.moved(&Vector5::ith(2, off));
        let mut belief = Belief::new(guess, Matrix5::identity() * 1e-10);
        for _ in 0..30 {
            let (pairs, walk) = (&cloud.next_pairs(), Vector5::zeros());
            let last = belief;
            belief = cloud.correct(&mut scheme, &last, walk, pairs, false).unwrap();
            let (about, variance) = (belief.state(), cloud.sigma.powi(2));
            let prediction = &Prediction { belief: last.clone(), stretch: 1.0, walk };
            let update = Update { pairs, variance, prediction, about, published: false };
            if let Some(leap) = scheme.manoeuvre(&update) {
                belief = cloud.correct(&mut scheme, &last, leap, pairs, false).unwrap();
            }
        }
        [cloud.motion.coordinates_of(belief.state()).norm(), belief.covariance().trace()]
    }

    #[test]
    fn a_sure_prediction_is_given_up_only_if_it_is_wrong() {
        assert!(follow(Embedding::default(), 0.03)[0] > 0.025);
        assert!(follow(Watched::<Embedding>::default(), 0.03)[0] < 0.01);
        assert!(follow(Watched::<Embedding>::default(), 0.0)[1] < 1e-9);
    }
}
