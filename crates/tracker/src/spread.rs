//! New corners, spread over the image.

use dynvis_lanes::Instructions;

use crate::corners::{Scores, tip};
use crate::position::{Neighbours, Position};
use crate::pyramid::Pyramid;

/// The tracks in a cell of the grid, if they were spread evenly.
const FAIR_SHARE: f32 = 4.0;
/// A cell may hold this many, to make up for cells without texture.
const MAX_PER_CELL: u8 = 16;
/// The weakest corner taken, in squared grey levels a pixel: above a sensor's noise in a halved image.
const MIN_SCORE: f32 = 0.15;
/// The factor on the score of a cell's first corner: one of a fifth the contrast is worth more than one in a crowd.
const EMPTY_CELL: f32 = 30.0;
/// The least distance between corners, as a share of that in an even spread.
const SPACING: f32 = 0.3;
const MIN_SPACING: f32 = 4.0;

#[derive(Clone, Debug)]
pub(crate) struct Spreader {
    scores: Scores,
    /// The distance between tracks that are spread evenly, in pixels.
    pub even_spacing: f32,
    /// The tracks, the side of the grid's cells, and how many tracks each holds.
    taken: Neighbours,
    cell: f32,
    columns: usize,
    counts: Vec<u8>,
    /// The worth and place of each candidate.
    queue: Vec<(f32, Position)>,
    instructions: Instructions,
}

impl Spreader {
    /// For `points` corners in an image of `size`.
    pub fn new(size: [u32; 2], points: u32, instructions: Instructions) -> Self {
        let even_spacing =
            (size[0] as f32 * size[1] as f32 / points as f32).sqrt().max(MIN_SPACING / SPACING);
        let cell = even_spacing * FAIR_SHARE.sqrt();
        let [columns, rows] = size.map(|side| (side as f32 / cell) as usize + 1);
        Self {
            scores: Scores::default(),
            even_spacing,
            taken: Neighbours::new(size, SPACING * even_spacing),
            cell,
            columns,
            counts: vec![0; columns * rows],
            queue: Vec::new(),
            instructions,
        }
    }

    pub fn clear(&mut self) {
        self.taken.clear();
        self.counts.fill(0);
    }

    fn cell(&self, at: Position) -> usize {
        (at.y / self.cell) as usize * self.columns + (at.x / self.cell) as usize
    }

    /// Enters a track at `at`, unless it is nearer to another than `share` of the corners' spacing.
    pub fn claim(&mut self, at: Position, share: f32) -> bool {
        let is_free = !self.taken.has_within(at, share * SPACING * self.even_spacing);
        if is_free {
            self.taken.insert(at);
            let cell = self.cell(at);
            self.counts[cell] = self.counts[cell].saturating_add(1);
        }
        is_free
    }

    /// Claims up to `wanted` corners of `frame` that are `allowed`, and hands each on. Strong ones and
    /// those in empty cells come first.
    pub fn add_corners(
        &mut self,
        frame: &Pyramid,
        wanted: usize,
        allowed: impl Fn(Position) -> bool,
        mut each: impl FnMut(Position),
    ) {
        self.scores.take(&frame.levels[1], self.instructions);
        let mut queue = std::mem::take(&mut self.queue);
        queue.clear();
        self.scores.peaks(MIN_SCORE, |score, at| queue.push((score, at)));
        queue.retain(|&(_, at)| {
            self.counts[self.cell(at)] < MAX_PER_CELL
                && !self.taken.has_within(at, SPACING * self.even_spacing)
                && allowed(at)
        });
        queue.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        // A corner's worth falls with each track that its cell would hold before it.
        let mut counts = self.counts.clone();
        for (score, at) in &mut queue {
            let count = &mut counts[self.cell(*at)];
            *score *= if *count == 0 { EMPTY_CELL } else { 1.0 / (1.0 + f32::from(*count)) };
            *count = count.saturating_add(1);
        }
        queue.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let places = queue.iter().map(|&(_, at)| {
            Some(tip(&frame.levels[0], at)).filter(|&tip| allowed(tip)).unwrap_or(at)
        });
        places
            .filter(|&at| self.counts[self.cell(at)] < MAX_PER_CELL && self.claim(at, 1.0))
            .take(wanted)
            .for_each(&mut each);
        self.queue = queue;
    }
}
