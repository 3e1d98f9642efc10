//! Surfaces of tiles in random greys: bricks, planks, books.
//!
//! A pixel gets the mean over its patch in closed form, so that edges move smoothly and far tiles do not flicker.

use nalgebra::Vector2;

/// Rows of tiles. Each row is shifted at random, so that no corner looks like its neighbour.
#[derive(Clone, Copy)]
pub(super) struct Finish {
    /// Tiles in a metre, along a row and across the rows.
    density: [f64; 2],
    /// The mean grey level.
    grey: f64,
    /// The most grey levels by which a tile differs from the mean.
    contrast: f64,
}

impl Finish {
    /// `tile` is a tile's length and its row's height, in metres.
    pub const fn new(tile: [f64; 2], grey: f64, contrast: f64) -> Self {
        Self { density: [1.0 / tile[0], 1.0 / tile[1]], grey, contrast }
    }

    /// The mean grey of the rectangle of size `extent` about `place`, in metres. `key` chooses the pattern.
    pub fn grey(&self, key: u64, place: Vector2<f64>, extent: Vector2<f64>) -> f64 {
        let [along, across] = self.density;
        let tone = mean_over_cells(place.y * across, extent.y * across, |row| {
            let key = hash(key, row);
            let shifted = place.x * along + signed_share(key);
            mean_over_cells(shifted, extent.x * along, |tile| signed_share(hash(key, tile)))
        });
        self.grey + self.contrast * tone
    }
}

/// The mean over `width` about `centre` of a function that is constant between whole numbers.
///
/// Over more than one cell it fades towards zero, the mean of many cells.
#[inline]
fn mean_over_cells(centre: f64, width: f64, value: impl Fn(i64) -> f64) -> f64 {
    let (width, fade) = if width > 1.0 { (1.0, width.recip()) } else { (width, 1.0) };
    let start = centre - width / 2.0;
    // `floor` is a library call on baseline x86-64, and this runs for every pixel.
    let cell = start as i64 - i64::from(start < 0.0);
    let overhang = start + width - (cell + 1) as f64;
    let first = value(cell);
    let is_split = overhang > 0.0;
    fade * if is_split { first + (value(cell + 1) - first) * overhang / width } else { first }
}

/// Mixes an index into a key, with the multiplier of Fibonacci hashing: 2⁶⁴ over the golden ratio.
pub(super) fn hash(key: u64, index: i64) -> u64 {
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = key.wrapping_add(index as u64).wrapping_add(1).wrapping_mul(MULTIPLIER);
    (mixed ^ (mixed >> 32)).wrapping_mul(MULTIPLIER)
}

/// From −1 to 1.
fn signed_share(bits: u64) -> f64 {
    bits as i64 as f64 / i64::MAX as f64
}
