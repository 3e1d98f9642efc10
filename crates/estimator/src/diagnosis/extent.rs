//! The size of the images, from where the tracks lie in them.

use dynvis_geometry::{Camera, Pixel};

/// Points by which the far edges are placed to a few per cent, at least.
const MIN_POINTS: u64 = 200;
/// Trackers keep within this share of the image from its edges.
const MARGIN: f64 = 0.08;
/// The factors by which images are usually resized, in either direction.
const RESIZINGS: [f64; 9] = [1.25, 4.0 / 3.0, 1.5, 1.6, 2.0, 2.25, 2.5, 3.0, 4.0];

/// The rectangle that holds every point so far.
#[derive(Clone, Debug)]
pub(super) struct Extent {
    least: [f64; 2],
    most: [f64; 2],
    points: u64,
}

impl Default for Extent {
    fn default() -> Self {
        Self { least: [f64::INFINITY; 2], most: [0.0; 2], points: 0 }
    }
}

impl Extent {
    pub fn add(&mut self, pixel: Pixel) {
        self.least = [self.least[0].min(pixel.u), self.least[1].min(pixel.v)];
        self.most = [self.most[0].max(pixel.u), self.most[1].max(pixel.v)];
        self.points += 1;
    }

    /// The images' size over the stated one, if the points fill such an image from its corner on.
    pub fn resizing(&self, camera: &Camera) -> Option<f64> {
        let is_from_corner = (0..2).all(|i| self.least[i].abs() < MARGIN * self.most[i]);
        // The far margin is taken to be as wide as the near one.
        let filled =
            |i: usize, size: u32| (self.most[i] + self.least[i].max(0.0)) / f64::from(size);
        let (width, height) = (filled(0, camera.width()), filled(1, camera.height()));
        let gap = |a: f64, b: f64| (a / b).ln().abs();
        let usual = resizings().min_by(|&a, &b| gap(a, width).total_cmp(&gap(b, width)))?;
        let factor = if gap(usual, width) < MARGIN / 2.0 { usual } else { width };
        // Sensors are cropped between 4:3 and 16:9 as they are binned.
        let is_alike =
            [1.0, 0.75, 4.0 / 3.0].iter().any(|crop| gap(height, factor * crop) < MARGIN);
        let is_other = gap(factor, 1.0) > 2.0 * MARGIN && gap(height, 1.0) > MARGIN;
        (self.points >= MIN_POINTS && is_from_corner && is_alike && is_other).then_some(factor)
    }

    /// The usual factors whose images hold the points, and are over half filled by them.
    pub fn roomy_resizings(&self, camera: &Camera) -> impl Iterator<Item = f64> {
        let needed = (self.most[0] / f64::from(camera.width()))
            .max(self.most[1] / f64::from(camera.height()));
        // Points that reach the stated edges leave no doubt of the size.
        let is_open = (needed - 1.0).abs() > MARGIN;
        resizings().filter(move |factor| is_open && (needed..2.0 * needed).contains(factor))
    }

    /// The height of an image that the points fill, in pixels.
    pub fn height(&self) -> f64 {
        self.most[1] + self.least[1].max(0.0)
    }
}

fn resizings() -> impl Iterator<Item = f64> {
    RESIZINGS.into_iter().flat_map(|factor| [factor, 1.0 / factor])
}
