//! The blocks in use, and their rows of the factor.

use std::ops::Range;

use super::block::{Block, Kind, Outcome, Plan, Report, Step};
use super::dual::{Gradient, MAX_ERRORS};
use super::factor::{Errors, Factor, NOISE_ROWS, Rows, Transition};
use super::small_matrix::SmallMatrix;

#[derive(Clone, Debug)]
struct Slot {
    kind: Kind,
    block: Option<Box<dyn Block>>,
    /// Empty while it has no block.
    rows: Range<usize>,
}

impl Slot {
    fn in_use(&mut self) -> Option<(&mut (dyn Block + 'static), Range<usize>)> {
        Some((self.block.as_deref_mut()?, self.rows.clone()))
    }
}

/// The states that all points share.
#[derive(Clone, Debug)]
pub(super) struct Shared {
    slots: Vec<Slot>,
    pub factor: Factor,
    spare: Factor,
    rank: usize,
    /// The first of this frame's columns of step noise.
    pub noise_column: usize,
}

impl Shared {
    /// The most columns during an update, when `rank` are kept besides those of the blocks.
    pub fn capacity(rank: usize) -> usize {
        rank + 2 * MAX_ERRORS
    }

    /// With no block in use yet.
    pub fn new(kinds: &[Kind], rank: usize) -> Self {
        let factor = Factor::with_capacity(Self::capacity(rank));
        let slots = kinds.iter().map(|&kind| Slot { kind, block: None, rows: 0..0 }).collect();
        Self { slots, spare: factor.clone(), factor, rank, noise_column: 0 }
    }

    /// The rows that truncation keeps whole.
    pub fn whole_rows(&self) -> impl Iterator<Item = usize> {
        self.slots.iter().filter(|slot| slot.kind.is_kept_whole).flat_map(|slot| slot.rows.clone())
    }

    /// The most columns that an update needs while these blocks are in use.
    pub fn width(&self) -> usize {
        (self.rank + 2 * self.whole_rows().count()).max(self.factor.columns()) + NOISE_ROWS
    }

    /// The columns that last until the next frame.
    ///
    /// The blocks' columns tie the points together too. If it `is_thrifty` they count towards the
    /// rank, down to a quarter of it.
    pub fn kept_columns(&self, is_thrifty: bool) -> usize {
        let whole = self.whole_rows().count();
        let fewer = self.rank.saturating_sub(whole).max(self.rank / 4);
        (whole + if is_thrifty { fewer } else { self.rank }).min(self.factor.columns())
    }

    /// Opens the blocks that the sensors call for, closes the others, and lets each predict.
    pub fn predict(&mut self, plan: &mut Plan) {
        let mut first = NOISE_ROWS;
        for slot in &mut self.slots {
            let range = first..first + slot.kind.size;
            if !(slot.kind.is_wanted)(plan) {
                if slot.block.take().is_some() {
                    self.factor.remove(range);
                }
                slot.rows = first..first;
                continue;
            }
            if slot.block.is_none() {
                self.factor.insert(range.clone());
            }
            (first, slot.rows) = (range.end, range.clone());
            let mut rows = Rows { factor: &mut self.factor, range };
            let block = slot.block.get_or_insert_with(|| (slot.kind.open)(plan, &mut rows));
            block.predict(plan, &mut rows);
        }
    }

    /// Adds the six columns of the step's own noise.
    pub fn add_step_noise(&mut self, sigmas: [f64; 2]) {
        self.noise_column = self.factor.columns();
        self.factor.resize(self.noise_column + NOISE_ROWS);
        self.set_step_noise(sigmas);
    }

    pub fn set_step_noise(&mut self, sigmas: [f64; 2]) {
        for axis in 0..NOISE_ROWS {
            let row = self.factor.row_mut(axis);
            row.fill(0.0);
            row[self.noise_column + axis] = sigmas[axis / 3];
        }
    }

    /// The step as the blocks see it at the errors `e`.
    pub fn step<'a>(&self, plan: &'a Plan, errors: &Gradient) -> Step<'a> {
        let mut step = Step::new(plan, errors);
        for (block, first) in self.blocks() {
            block.apply(Errors { values: errors, first }, &mut step);
        }
        step
    }

    /// Equation (6) of `docs/connected.md`: takes up the solved errors, and moves the states to the
    /// end of the step.
    pub fn advance(&mut self, errors: &Gradient, step: &Step, posterior: &SmallMatrix) {
        self.spare.copy_from(&self.factor);
        for slot in &mut self.slots {
            let (Some(block), first) = (&mut slot.block, slot.rows.start) else { continue };
            let mut next =
                Transition { before: &self.spare, after: &mut self.factor, posterior, first };
            block.advance(Errors { values: errors, first }, step, &mut next);
        }
    }

    /// Turns each row by `turn`, whose columns are the new ones, and keeps the first `kept`.
    pub fn truncate(&mut self, turn: &SmallMatrix, kept: usize) {
        let turned = self.spare.row_mut(0);
        for slot in &mut self.slots {
            let Some(block) = &mut slot.block else { continue };
            for row in slot.rows.clone() {
                turn.combine_rows(self.factor.row(row), turned);
                self.factor.row_mut(row).copy_from_slice(turned);
            }
            if !slot.kind.is_kept_whole {
                block.absorb(&Rows { factor: &mut self.factor, range: slot.rows.clone() }, kept);
            }
        }
        self.factor.resize(kept);
    }

    pub fn review(&mut self, plan: &Plan, outcome: &mut Outcome) {
        for (block, range) in self.slots.iter_mut().rev().filter_map(Slot::in_use) {
            block.review(plan, outcome, &mut Rows { factor: &mut self.factor, range });
        }
    }

    /// Makes every length `factor` times as long.
    pub fn stretch(&mut self, factor: f64) {
        for (block, range) in self.slots.iter_mut().filter_map(Slot::in_use) {
            block.stretch(factor, &mut Rows { factor: &mut self.factor, range });
        }
    }

    /// Closes every block. The points must forget their rows too.
    pub fn restart(&mut self) {
        self.factor.resize(0);
        for slot in self.slots.iter_mut().rev().filter(|slot| slot.block.is_some()) {
            slot.block = None;
            self.factor.remove(std::mem::replace(&mut slot.rows, 0..0));
        }
    }

    pub fn report(&self, report: &mut Report) {
        for (block, first) in self.blocks() {
            block.report(Errors { values: &[0.0; MAX_ERRORS], first }, report);
        }
    }

    fn blocks(&self) -> impl Iterator<Item = (&dyn Block, usize)> {
        self.slots.iter().filter_map(|slot| Some((slot.block.as_deref()?, slot.rows.start)))
    }
}
