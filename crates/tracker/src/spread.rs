//! New corners, spread over the image.
//!
//! The score is that of Shi and Tomasi, "Good Features to Track".

use image::GrayImage;
use optical_flow_lk::{DetectorContext, Grid};

use crate::position::Position;

/// The tracks in a cell of the grid, if they were spread evenly.
const FAIR_SHARE: u32 = 4;
/// A cell may hold this many, to make up for cells without texture.
const MAX_PER_CELL: u32 = 4 * FAIR_SHARE;
/// The weakest corner taken, as a share of the strongest in the image.
const MIN_QUALITY: f32 = 0.01;
/// The least distance between corners, as a share of that in an even spread.
const SPACING: f32 = 0.3;
const MIN_SPACING: f32 = 4.0;

pub(crate) struct Spreader {
    detector: DetectorContext,
    grid: Grid,
    spacing: f32,
    margin: u32,
    occupied: Vec<bool>,
    /// Whether each candidate's cell has a corner without it, and the candidate.
    queue: Vec<(bool, optical_flow_lk::Corner)>,
}

impl Spreader {
    /// For `points` corners that keep `margin` pixels from the border.
    pub fn new(width: u32, height: u32, points: u32, margin: u32) -> Self {
        let even_spacing = (width as f32 * height as f32 / points as f32).sqrt();
        let spacing = (SPACING * even_spacing).max(MIN_SPACING);
        let cell = spacing / SPACING * (FAIR_SHARE as f32).sqrt();
        let cells = |side: u32| ((side as f32 / cell).round() as u32).clamp(1, points);
        let grid = Grid { cols: cells(width), rows: cells(height), max_per_cell: MAX_PER_CELL };
        let (detector, occupied, queue) = Default::default();
        Self { detector, grid, spacing, margin, occupied, queue }
    }

    /// The least distance from a new corner to any other, in pixels.
    pub fn spacing(&self) -> f32 {
        self.spacing
    }

    /// Corners apart from the `taken` ones: one for each empty cell first, then the strongest.
    pub fn corners(
        &mut self,
        image: &GrayImage,
        taken: &[Position],
    ) -> impl Iterator<Item = Position> {
        let Self { grid, margin, .. } = *self;
        let (width, height) = image.dimensions();
        let cell =
            |x: u32, y: u32| (y * grid.rows / height * grid.cols + x * grid.cols / width) as usize;
        self.occupied.clear();
        self.occupied.resize((grid.cols * grid.rows) as usize, false);
        for &(x, y) in taken {
            self.occupied[cell(x as u32, y as u32)] = true;
        }
        let is_inside = |at: u32, side: u32| at >= margin && at + margin < side;
        self.queue.clear();
        if is_inside(margin, width.min(height)) {
            let found =
                self.detector.detect_grid(image, grid, MIN_QUALITY, self.spacing as u32, taken);
            let found = found.iter().filter(|c| is_inside(c.x, width) && is_inside(c.y, height));
            self.queue.extend(found.map(|&corner| (false, corner)));
        }
        self.queue.sort_by(|a, b| b.1.score.total_cmp(&a.1.score));
        for (is_extra, corner) in &mut self.queue {
            *is_extra = std::mem::replace(&mut self.occupied[cell(corner.x, corner.y)], true);
        }
        self.queue.sort_by_key(|&(is_extra, _)| is_extra);
        self.queue.iter().map(|(_, corner)| (corner.x as f32, corner.y as f32))
    }
}
