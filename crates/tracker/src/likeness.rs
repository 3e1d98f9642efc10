//! Whether two patches show the same thing, whatever the exposure.

use image::GrayImage;

use crate::position::Position;

const RADIUS: usize = 7;
const SIDE: usize = 2 * RADIUS + 1;

/// The correlation, from −1 to 1, of the patches around two positions; none if either is flat or
/// off its image.
pub(crate) fn likeness(a: (&GrayImage, Position), b: (&GrayImage, Position)) -> Option<f32> {
    let (a, b) = (centred_patch(a.0, a.1)?, centred_patch(b.0, b.1)?);
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let scale = (dot(&a, &a) * dot(&b, &b)).sqrt();
    (scale > 0.0).then(|| dot(&a, &b) / scale)
}

/// Bilinear samples around a position, less their mean.
fn centred_patch(image: &GrayImage, (x, y): Position) -> Option<[f32; SIDE * SIDE]> {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let (left, top) = ((x as usize).checked_sub(RADIUS)?, (y as usize).checked_sub(RADIUS)?);
    if left + SIDE >= width || top + SIDE >= height {
        return None;
    }
    let (across, down) = (x.fract(), y.fract());
    let row = |index: usize| {
        let pixels = &image.as_raw()[(top + index) * width + left..][..=SIDE];
        let blend =
            |i: usize| f32::from(pixels[i]) * (1.0 - across) + f32::from(pixels[i + 1]) * across;
        std::array::from_fn::<_, SIDE, _>(blend)
    };
    let (mut patch, mut above) = ([0.0; SIDE * SIDE], row(0));
    for (index, samples) in patch.chunks_exact_mut(SIDE).enumerate() {
        let below = row(index + 1);
        for ((sample, above), below) in samples.iter_mut().zip(above).zip(below) {
            *sample = above + (below - above) * down;
        }
        above = below;
    }
    let mean = patch.iter().sum::<f32>() / patch.len() as f32;
    Some(patch.map(|sample| sample - mean))
}

/// The pixels that a patch needs between its centre and the border.
pub(crate) const MARGIN: u32 = RADIUS as u32 + 1;
