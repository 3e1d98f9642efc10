//! Finds roughly where a patch of one frame lies in another, from coarse to fine.
//!
//! After Bouguet, "Pyramidal Implementation of the Lucas Kanade Feature Tracker", with a gain and an offset.

use dynvis_lanes::Instructions;

use crate::patch::{GAIN, Patch};
use crate::position::Position;
use crate::pyramid::{Level, Pyramid, shrink};

const SIDE: usize = 16;
const MAX_ITERATIONS: usize = 10;
/// In pixels of a level: near enough for the next.
const SETTLED: f32 = 0.15;

#[derive(Clone, Debug)]
pub(crate) struct Search {
    patch: Patch,
    instructions: Instructions,
}

impl Search {
    pub fn new(instructions: Instructions) -> Self {
        Self { patch: Patch::new(SIDE), instructions }
    }

    /// Where `start` of `from` lies in `to`, from `guess`. It begins after `halvings`, and ends after one.
    pub fn find(
        &mut self,
        [from, to]: [&Pyramid; 2],
        start: Position,
        guess: Position,
        halvings: usize,
    ) -> Position {
        let mut step = guess - start;
        for halvings in (1..=halvings.min(from.levels.len() - 1)).rev() {
            let (levels, start) =
                ([&from.levels[halvings], &to.levels[halvings]], shrink(start, halvings));
            let scale = (1 << halvings) as f32;
            step = self
                .follow(levels, start, start + step / scale)
                .map_or(step, |found| (found - start) * scale);
        }
        start + step
    }

    fn follow(
        &mut self,
        [from, to]: [&Level; 2],
        start: Position,
        mut position: Position,
    ) -> Option<Position> {
        self.patch.cut(from, start, self.instructions);
        let normal = self.patch.normal::<false>(self.instructions);
        let inverse = normal.fixed_view::<3, 3>(GAIN, GAIN).try_inverse()?;
        let mut last = Position::zeros();
        for _ in 0..MAX_ITERATIONS {
            to.contains(position, -2.0).then_some(())?;
            let products = self.patch.compare(to, position, self.instructions);
            let pull = products.pull.fixed_rows::<3>(GAIN);
            let solved = inverse * pull;
            let step =
                -(solved.yz() / (products.energy / normal[(GAIN, GAIN)]).sqrt()).cast::<f32>();
            let swings = step.dot(&last) < -0.5 * last.norm_squared();
            position += if swings { step * 0.5 } else { step };
            if step.norm() < SETTLED {
                break;
            }
            last = step;
        }
        to.contains(position, -2.0).then_some(position)
    }
}
