//! Image positions in single precision.

use dynvis_geometry::Pixel;

/// A pixel, as the matcher takes it.
pub(crate) type Position = (f32, f32);

pub(crate) fn pixel((x, y): Position) -> Pixel {
    Pixel::new(x.into(), y.into())
}

pub(crate) fn squared_distance(a: Position, b: Position) -> f32 {
    (a.0 - b.0).powi(2) + (a.1 - b.1).powi(2)
}
