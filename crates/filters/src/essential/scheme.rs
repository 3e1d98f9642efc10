//! What tells the essential filters apart: the way in which one frame corrects the motion.

use dynvis_geometry::Essential;
use nalgebra::Vector5;

use super::Belief;
use super::pairs::Pairs;
use super::variants::linearise;

/// The last belief, carried to this frame.
#[derive(Clone, Debug)]
pub(super) struct Prediction {
    /// Stretched, and with the walk added.
    pub belief: Belief,
    /// The seconds that the pairs span over those that the last pairs did. The rotation vector is
    /// multiplied by it.
    pub stretch: f64,
    /// The variance added to each local coordinate.
    pub walk: Vector5<f64>,
}

/// One frame's evidence, with the outliers weighed down.
#[derive(Clone, Copy)]
pub(super) struct Update<'a> {
    pub pairs: &'a Pairs,
    /// Of one image coordinate.
    pub variance: f64,
    pub prediction: &'a Prediction,
    /// Where the pairs were weighed, and where to linearise.
    pub about: &'a Essential,
    /// Whether [`Settings::published`](super::Settings::published) is set.
    pub published: bool,
}

/// Whose estimate weighs the pairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Weighing {
    /// The scheme's: its update is repeated, about its prediction and then about its own results.
    Own,
    /// That of the update in local coordinates, which the scheme's update then follows.
    Screened,
    /// The same, and that update is the scheme.
    Local,
}

/// A way to correct the motion. [`Pipeline`](super::Pipeline) does the rest.
pub(super) trait Scheme {
    /// Whether a moving camera may keep its reference frame until there is ample parallax.
    /// Otherwise it pairs consecutive frames, as in the paper, if they show the translation's sign.
    const KEEPS_REFERENCE: bool = false;
    const WEIGHING: Weighing = Weighing::Own;
    /// The walks of the heading and of the rotation, over what the corrections show. Real headings
    /// change in bursts. A filter that takes the residuals for white expects larger corrections
    /// than it makes, and only so does its walk settle under a gain above one.
    const WALK_GAINS: [f64; 2] = [1.5, 1.0];

    /// The corrected belief, if the scheme has one. It may be asked several times in a frame.
    fn update(&mut self, update: &Update) -> Option<Belief>;

    /// What to add to the walk before updating again, if the result [`Update::about`] shows a
    /// manoeuvre. It is asked once a frame.
    fn manoeuvre(&mut self, _update: &Update) -> Option<Vector5<f64>> {
        None
    }

    /// The last update stands.
    fn accept(&mut self) {}

    /// Takes a belief from outside, in place of an update.
    fn restart(&mut self, _belief: &Belief) {}
}

/// Section IV-A.
#[derive(Clone, Debug, Default)]
pub(super) struct Local;

impl Scheme for Local {
    const KEEPS_REFERENCE: bool = true;
    const WEIGHING: Weighing = Weighing::Local;

    /// (23) to (28). [`Fit::new`](super::fit::Fit::new) is the iterated form.
    fn update(&mut self, update: &Update) -> Option<Belief> {
        let mut belief = update.prediction.belief.clone();
        belief.update(&linearise(update, belief.state())).ok()?;
        Some(belief)
    }
}
