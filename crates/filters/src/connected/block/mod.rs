//! What a state block is, and what blocks tell each other in the course of a frame.
//!
//! Lengths here are in the points' own unit, unless a field says metres.

mod outcome;
mod plan;
mod step;

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

pub(super) use self::outcome::{Outcome, Report, SpeedError, Unit};
pub(super) use self::plan::{Course, Plan, ScalePrior};
pub(super) use self::step::Step;
use super::factor::{Errors, Rows, Transition};

/// When a block is in use, and how it begins.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kind {
    /// Its rows of the factor.
    pub size: usize,
    /// Whether truncation keeps those rows whole. That costs a column each, in every point. It can
    /// be spared for states that are only reported: no other block may depend on them.
    pub is_kept_whole: bool,
    pub is_wanted: fn(&Plan) -> bool,
    /// Makes the block, with the error that its states begin with.
    pub open: fn(&Plan, &mut Rows) -> Box<dyn Block>,
}

/// Some shared states, or a sensor, or both. The methods stand in the order of a frame, and each is
/// called on all blocks in the order of their list, but `review` in the opposite order.
pub(super) trait Block:
    CloneBlock + Debug + Send + Sync + UnwindSafe + RefUnwindSafe
{
    /// Takes the frame's readings, and adds the noise that its states have gained.
    fn predict(&mut self, _plan: &mut Plan, _rows: &mut Rows) {}

    /// Says how the step's motion, or a measurement of its own, depends on its errors.
    fn apply(&self, errors: Errors, step: &mut Step);

    /// Takes up the solved errors, and moves its states to the end of the step.
    fn advance(&mut self, _errors: Errors, _step: &Step, _next: &mut Transition) {}

    /// Takes the covariance that truncation drops from rows that are not kept whole.
    fn absorb(&mut self, _rows: &Rows, _kept_columns: usize) {}

    /// Learns from the update, and may object to its result.
    fn review(&mut self, _plan: &Plan, _outcome: &mut Outcome, _rows: &mut Rows) {}

    /// Makes every length `factor` times as long.
    fn stretch(&mut self, _factor: f64, _rows: &mut Rows) {}

    /// Says what it knows. Its errors are zero here, and serve for their gradients.
    fn report(&self, _errors: Errors, _report: &mut Report) {}
}

pub(super) trait CloneBlock {
    fn clone_block(&self) -> Box<dyn Block>;
}

impl<B: Block + Clone + 'static> CloneBlock for B {
    fn clone_block(&self) -> Box<dyn Block> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Block> {
    fn clone(&self) -> Self {
        self.clone_block()
    }
}
