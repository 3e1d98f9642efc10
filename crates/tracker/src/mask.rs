//! Where a user forbids tracks.

use crate::GreyImage;
use crate::position::Position;

/// A summed table of the masked pixels, so that a patch is checked in four looks.
#[derive(Clone, Debug)]
pub(crate) struct Mask {
    size: [usize; 2],
    sums: Vec<u32>,
    /// Half a patch's side.
    reach: usize,
}

impl Mask {
    /// The darker half of the grey levels is masked, so that a JPEG's ringing does no harm. A mask of only
    /// zeros and ones masks the zeros.
    pub fn new(image: &GreyImage, reach: usize) -> Self {
        let [width, height] = image.size().map(|side| side as usize);
        let limit = image.pixels().iter().copied().max().unwrap_or(0) / 2;
        let mut sums = vec![0; (width + 1) * (height + 1)];
        for (y, row) in image.pixels().chunks_exact(width).enumerate() {
            let mut along = 0;
            for (x, &pixel) in row.iter().enumerate() {
                along += u32::from(pixel <= limit);
                sums[(y + 1) * (width + 1) + x + 1] = sums[y * (width + 1) + x + 1] + along;
            }
        }
        Self { size: [width, height], sums, reach }
    }

    /// Whether the patch around `at` has a masked pixel.
    pub fn touches(&self, at: Position) -> bool {
        let span = |axis: usize| {
            [(at[axis] as usize).saturating_sub(self.reach), at[axis] as usize + self.reach + 1]
                .map(|end| end.min(self.size[axis]))
        };
        let ([left, right], [top, bottom]) = (span(0), span(1));
        let sum = |x: usize, y: usize| self.sums[y * (self.size[0] + 1) + x];
        sum(right, bottom) + sum(left, top) > sum(left, bottom) + sum(right, top)
    }
}
