//! Image positions in single precision.

use dynvis_geometry::Pixel;
use nalgebra::{Matrix2, Vector2};

/// A pixel, or a step from one to another.
pub(crate) type Position = Vector2<f32>;
/// A linear map of the offsets from a patch's middle.
pub(crate) type Warp = Matrix2<f32>;

pub(crate) fn pixel(position: Position) -> Pixel {
    Pixel::new(position.x.into(), position.y.into())
}

/// The value at `share` of the way through `values` in order; zero if there is none.
pub(crate) fn quantile(values: &mut [f32], share: f32) -> f32 {
    if values.is_empty() {
        return 0.0;
    }
    *values.select_nth_unstable_by((values.len() as f32 * share) as usize, f32::total_cmp).1
}

/// Positions on a grid, to ask which have a neighbour.
#[derive(Clone, Debug)]
pub(crate) struct Neighbours {
    reach: f32,
    columns: usize,
    /// One more than the index of each cell's last position, and of the one before each position.
    last: Vec<u32>,
    positions: Vec<(Position, u32)>,
}

impl Neighbours {
    /// For an image of `size`, and distances up to `reach`.
    pub fn new(size: [u32; 2], reach: f32) -> Self {
        let [columns, rows] = size.map(|side| (side as f32 / reach) as usize + 3);
        Self { reach, columns, last: vec![0; columns * rows], positions: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.last.fill(0);
        self.positions.clear();
    }

    /// That of a position on the image. A ring of empty cells lies around them.
    fn cell(&self, at: Position) -> usize {
        ((at.y / self.reach) as usize + 1) * self.columns + (at.x / self.reach) as usize + 1
    }

    pub fn insert(&mut self, at: Position) {
        let cell = self.cell(at);
        self.positions.push((at, self.last[cell]));
        self.last[cell] = self.positions.len() as u32;
    }

    pub fn has_within(&self, at: Position, distance: f32) -> bool {
        let middle = self.cell(at);
        for row in [middle - self.columns, middle, middle + self.columns] {
            for mut next in self.last[row - 1..=row + 1].iter().copied() {
                while let Some(&(other, before)) =
                    self.positions.get((next as usize).wrapping_sub(1))
                {
                    if (other - at).norm_squared() < distance * distance {
                        return true;
                    }
                    next = before;
                }
            }
        }
        false
    }
}
