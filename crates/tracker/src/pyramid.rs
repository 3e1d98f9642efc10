//! An image at full size and halved again and again, in whole numbers.

use dynvis_lanes::Instructions;

use crate::GreyImage;
use crate::position::Position;

/// The pixels by which each level repeats its border: enough for the largest template's surroundings.
const BORDER: usize = 40;
/// The pyramid ends before its shorter side falls below this.
const MIN_SIDE: usize = 28;

#[derive(Clone, Debug)]
pub(crate) struct Level {
    pub width: usize,
    pub height: usize,
    pub stride: usize,
    pixels: Vec<u8>,
}

impl Level {
    fn new(width: usize, height: usize) -> Self {
        let stride = width + 2 * BORDER;
        Self { width, height, stride, pixels: vec![0; stride * (height + 2 * BORDER)] }
    }

    /// The pixels from `(x, y)` on, which may lie in the border.
    #[inline(always)]
    pub fn from(&self, x: isize, y: isize) -> &[u8] {
        &self.pixels
            [(y + BORDER as isize) as usize * self.stride + (x + BORDER as isize) as usize..]
    }

    /// Whether it holds just these `pixels`.
    pub fn equals(&self, pixels: &[u8]) -> bool {
        let mut rows = pixels.chunks_exact(self.width).zip(0..);
        rows.all(|(row, y)| row == &self.from(0, y)[..self.width])
    }

    /// Whether `at` keeps `margin` pixels from the outermost ones.
    #[inline(always)]
    pub fn contains(&self, at: Position, margin: f32) -> bool {
        let fits = |value: f32, side: usize| value >= margin && value <= side as f32 - 1.0 - margin;
        fits(at.x, self.width) && fits(at.y, self.height)
    }

    fn row_mut(&mut self, y: usize) -> &mut [u8] {
        &mut self.pixels[(y + BORDER) * self.stride + BORDER..][..self.width]
    }

    fn repeat_border(&mut self) {
        let (stride, width) = (self.stride, self.width);
        for row in self.pixels.chunks_exact_mut(stride).skip(BORDER).take(self.height) {
            let (first, last) = (row[BORDER], row[BORDER + width - 1]);
            row[..BORDER].fill(first);
            row[BORDER + width..].fill(last);
        }
        let (first, last) = (BORDER * stride, (BORDER + self.height - 1) * stride);
        for row in 0..BORDER {
            self.pixels.copy_within(first..first + stride, row * stride);
            self.pixels.copy_within(last..last + stride, last + (row + 1) * stride);
        }
    }

    /// Fills this from the `finer` level with the weights 1, 3, 3, 1 each way.
    #[inline(always)]
    fn halve(&mut self, finer: &Self, sums: &mut Vec<[u16; 2]>) {
        let pairs = self.width + 1;
        sums.resize(pairs, [0; 2]);
        for y in 0..self.height {
            let row = |offset: isize| &finer.from(-1, 2 * y as isize + offset)[..2 * pairs];
            let (a, b, c, d) = (row(-1), row(0), row(1), row(2));
            let columns = &mut sums.as_flattened_mut()[..2 * pairs];
            for x in 0..2 * pairs {
                columns[x] =
                    u16::from(a[x]) + u16::from(d[x]) + 3 * (u16::from(b[x]) + u16::from(c[x]));
            }
            for ((pixel, left), right) in self.row_mut(y).iter_mut().zip(&sums[..]).zip(&sums[1..])
            {
                *pixel = ((left[0] + right[1] + 3 * (left[1] + right[0]) + 32) >> 6) as u8;
            }
        }
        self.repeat_border();
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Pyramid {
    /// Finest first; at least two.
    pub levels: Vec<Level>,
    sums: Vec<[u16; 2]>,
}

impl Pyramid {
    pub fn new([width, height]: [u32; 2]) -> Self {
        let (width, height) = (width as usize, height as usize);
        let halvings = (width.min(height) / MIN_SIDE).max(2).ilog2();
        let level = |halvings: u32| {
            Level::new(width.div_ceil(1 << halvings), height.div_ceil(1 << halvings))
        };
        Self { levels: (0..=halvings).map(level).collect(), sums: Vec::new() }
    }

    /// Takes an image of its size.
    pub fn fill(&mut self, image: &GreyImage, instructions: Instructions) {
        let finest = &mut self.levels[0];
        for (y, row) in image.pixels().chunks_exact(finest.width).enumerate() {
            finest.row_mut(y).copy_from_slice(row);
        }
        finest.repeat_border();
        for index in 1..self.levels.len() {
            let (finer, coarser) = self.levels.split_at_mut(index);
            instructions.vectorise(
                #[inline(always)]
                || coarser[0].halve(&finer[index - 1], &mut self.sums),
            );
        }
    }
}

/// Where a position of the full image lies after `halvings`.
pub(crate) fn shrink(at: Position, halvings: usize) -> Position {
    at.add_scalar(0.5) / (1 << halvings) as f32 - Position::repeat(0.5)
}
