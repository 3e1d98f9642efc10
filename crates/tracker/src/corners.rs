//! How good a place is to track: the score of Shi and Tomasi, "Good Features to Track".
//!
//! The score is taken on the halved image, at every fourth pixel of the full one. Only the corners that are
//! chosen are then placed to a pixel.

use dynvis_lanes::Instructions;
use nalgebra::{Matrix2, Vector2};

use crate::position::Position;
use crate::pyramid::Level;

/// Pixels of the full image from one score to the next.
const PITCH: usize = 4;
/// The pixels each way that place a corner, and the most by which they move it.
const REACH: isize = 6;
const MAX_MOVE: f32 = 3.0;

/// The pixel near `at` where the edges meet, after Förstner and Gülch, "A Fast Operator for Detection and Precise
/// Location of Distinct Points, Corners and Centres of Circular Features". A plain corner does not show its
/// size, and only there does an error of size not move it.
pub(crate) fn tip(level: &Level, at: Position) -> Position {
    const SIDE: usize = 2 * REACH as usize + 1;
    let ([mut xx, mut xy, mut yy], mut moment) = ([0; 3], [0; 2]);
    for y in -REACH..=REACH {
        let row = |dx, dy| &level.from(at.x as isize - REACH + dx, at.y as isize + y + dy)[..SIDE];
        let [left, right, above, below] = [row(-1, 0), row(1, 0), row(0, -1), row(0, 1)];
        for x in 0..SIDE {
            let across = i32::from(right[x]) - i32::from(left[x]);
            let down = i32::from(below[x]) - i32::from(above[x]);
            let lever = across * (x as i32 - REACH as i32) + down * y as i32;
            (xx, xy, yy) = (xx + across * across, xy + across * down, yy + down * down);
            moment = [moment[0] + across * lever, moment[1] + down * lever];
        }
    }
    let inverse = Matrix2::new(xx, xy, xy, yy).cast::<f32>().try_inverse().unwrap_or_default();
    let shift = inverse * Vector2::from(moment).cast::<f32>();
    at + shift.map(|pixels| pixels.round().clamp(-MAX_MOVE, MAX_MOVE))
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Scores {
    columns: usize,
    scores: Vec<f32>,
    /// One row's products of gradients, and those of the last three rows of scores, summed along the row.
    products: [Vec<[i32; 2]>; 3],
    rows: [[Vec<f32>; 3]; 3],
}

impl Scores {
    /// Scores the `halved` image: the lesser eigenvalue of the gradients' mean square, in grey levels a pixel.
    pub fn take(&mut self, halved: &Level, instructions: Instructions) {
        instructions.vectorise(
            #[inline(always)]
            || self.fill(halved),
        );
    }

    #[inline(always)]
    fn fill(&mut self, level: &Level) {
        let (columns, rows) = (level.width / 2, level.height / 2);
        self.columns = columns;
        self.scores.resize(columns * rows, 0.0);
        self.products.iter_mut().for_each(|products| products.resize(columns + 2, [0; 2]));
        self.rows.as_flattened_mut().iter_mut().for_each(|row| row.resize(columns, 0.0));
        for row in 0..rows + 2 {
            self.rows.rotate_left(1);
            self.sum_row(level, 2 * row as isize - 2);
            let Some(scores) =
                row.checked_sub(2).map(|row| &mut self.scores[row * columns..][..columns])
            else {
                continue;
            };
            let part = |row: usize, part: usize| &self.rows[row][part][..columns];
            let [a, b, c] = [0, 1, 2].map(|index| [part(0, index), part(1, index), part(2, index)]);
            for x in 0..columns {
                let sum = |rows: [&[f32]; 3]| rows[0][x] + 2.0 * rows[1][x] + rows[2][x];
                let (xx, xy, yy) = (sum(a), sum(b), sum(c));
                // The weights sum to 64, and a difference spans four pixels of the full image.
                scores[x] = (xx + yy - ((xx - yy) * (xx - yy) + 4.0 * xy * xy).sqrt())
                    / (2.0 * 64.0 * 16.0);
            }
        }
    }

    /// Sums the products over the two rows from `y`, and along them with the weights 1, 1, 2, 2, 1, 1.
    #[inline(always)]
    fn sum_row(&mut self, level: &Level, y: isize) {
        let width = 2 * (self.columns + 2);
        let row = |x: isize, offset: isize| &level.from(x - 2, y + offset)[..width];
        let [xx, xy, yy] =
            self.products.each_mut().map(|products| &mut products.as_flattened_mut()[..width]);
        let (upper, lower) = (
            [row(-1, 0), row(1, 0), row(0, -1), row(0, 1)],
            [row(-1, 1), row(1, 1), row(0, 0), row(0, 2)],
        );
        for x in 0..width {
            let gradients = |[left, right, above, below]: [&[u8]; 4]| {
                (
                    i32::from(right[x]) - i32::from(left[x]),
                    i32::from(below[x]) - i32::from(above[x]),
                )
            };
            let ((a, b), (c, d)) = (gradients(upper), gradients(lower));
            (xx[x], xy[x], yy[x]) = (a * a + c * c, a * b + c * d, b * b + d * d);
        }
        for (sums, products) in self.rows[2].iter_mut().zip(&self.products) {
            for (((sum, left), middle), right) in
                sums.iter_mut().zip(products).zip(&products[1..]).zip(&products[2..])
            {
                *sum =
                    (left[0] + left[1] + 2 * (middle[0] + middle[1]) + right[0] + right[1]) as f32;
            }
        }
    }

    /// Each score over `least` that none beside it beats, and its pixel in the full image.
    pub fn peaks(&self, least: f32, mut each: impl FnMut(f32, Position)) {
        let columns = self.columns;
        for y in 1..(self.scores.len() / columns.max(1)).saturating_sub(1) {
            let row =
                |offset: usize| self.scores[(y + offset - 1) * columns..][..columns].windows(3);
            for (x, ((above, own), below)) in row(0).zip(row(1)).zip(row(2)).enumerate() {
                let (score, before, after) =
                    (own[1], least.max(own[0]).max(above[1]), own[2].max(below[1]));
                if (score > before) & (score >= after)
                    && score > above[0].max(above[2])
                    && score >= below[0].max(below[2])
                {
                    each(
                        score,
                        Position::new((PITCH * (x + 1) + 2) as f32, (PITCH * y + 2) as f32),
                    );
                }
            }
        }
    }
}
