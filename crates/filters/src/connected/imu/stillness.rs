//! Tells whether the tracks have stood still in the image.

use dynvis_estimator::{Frame, StepError, Tracks};
use nalgebra::Vector2;

/// A track has moved once it is this many sigmas of a sighting from where it stood. Noise alone
/// does that to one in fifty.
const MOVED: f64 = 4.0;
/// The seconds that the tracks must have stood.
const LEAST_SECONDS: f64 = 0.5;
/// Fewer tracks that stand show nothing.
const LEAST_TRACKS: usize = 3;

#[derive(Clone, Debug)]
pub(super) struct Stillness {
    /// Where each track stood.
    places: Tracks<Option<Vector2<f64>>>,
    seconds: f64,
    tolerance: f64,
}

impl Stillness {
    /// `sigma` is that of a sighting, in radians.
    pub fn new(sigma: f64) -> Self {
        Self { places: Tracks::default(), seconds: 0.0, tolerance: MOVED * sigma }
    }

    /// How far a track that stands may have moved, in radians.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// If most tracks have stood for a while, the image motion in rad/s that they stay under.
    pub fn flow(&self) -> Option<f64> {
        (self.seconds >= LEAST_SECONDS).then(|| self.tolerance / self.seconds)
    }

    /// Checks the frame and takes it.
    pub fn take(&mut self, frame: &Frame) -> Result<(), StepError> {
        self.seconds += self.places.admit(frame, |_| None)?;
        let points =
            || frame.observations().iter().map(|seen| Vector2::new(seen.point.x, seen.point.y));
        let (mut standing, mut moved) = (0, 0);
        for (point, place) in points().zip(self.places.seen_mut()) {
            match place.replace(place.unwrap_or(point)) {
                Some(place) if (point - place).norm_squared() < self.tolerance.powi(2) => {
                    standing += 1
                }
                Some(_) => moved += 1,
                None => {}
            }
        }
        if standing < LEAST_TRACKS.max(moved) {
            self.seconds = 0.0;
            self.places.unseen_mut().fill(None);
            points().zip(self.places.seen_mut()).for_each(|(point, place)| *place = Some(point));
        }
        Ok(())
    }
}
