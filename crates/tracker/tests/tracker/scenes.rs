//! Images whose motion is known.

use std::collections::BTreeMap;

use dynvis_geometry::{Camera, Pixel};
use dynvis_tracker::{GreyImage, Settings, Tracker};
use nalgebra::UnitQuaternion;

pub const WIDTH: u32 = 320;
pub const HEIGHT: u32 = 240;

pub type Seen = BTreeMap<u64, Pixel>;

pub fn camera() -> Camera {
    Camera::new(WIDTH, HEIGHT, [300.0; 2], Pixel::new(160.0, 120.0)).unwrap()
}

pub fn tracker(points: u32) -> Tracker {
    let mut settings = Settings::default();
    settings.points = points;
    Tracker::new(&camera(), &settings).unwrap()
}

pub fn draw(shade: impl Fn(f64, f64) -> f64) -> GreyImage {
    let pixel = |i: u32| shade((i % WIDTH).into(), (i / WIDTH).into()).round() as u8;
    GreyImage::new(WIDTH, HEIGHT, (0..WIDTH * HEIGHT).map(pixel).collect()).unwrap()
}

/// Smooth noise from 0 to 1 that never repeats, with blobs of the given size.
pub fn noise(x: f64, y: f64, size: f64) -> f64 {
    let knot = |i: f64, j: f64| ((i * 12.9898 + j * 78.233).sin() * 43758.5453).rem_euclid(1.0);
    let blend = |a: f64, b: f64, t: f64| a + (b - a) * t * t * (3.0 - 2.0 * t);
    let (x, y) = (x / size, y / size);
    let (i, j) = (x.floor(), y.floor());
    let row = |j| blend(knot(i, j), knot(i + 1.0, j), x - i);
    blend(row(j), row(j + 1.0), y - j)
}

pub fn wall(x: f64, y: f64) -> f64 {
    20.0 + 110.0 * noise(x, y, 6.0) + 100.0 * noise(x, y, 23.0)
}

pub fn step(tracker: &mut Tracker, image: &GreyImage, turn: Option<UnitQuaternion<f64>>) -> Seen {
    tracker.step(image, turn).unwrap().iter().map(|c| (c.id.0, c.pixel)).collect()
}

pub fn distance(a: Pixel, b: Pixel) -> f64 {
    (a.u - b.u).hypot(a.v - b.v)
}
