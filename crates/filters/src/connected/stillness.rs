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

#[derive(Clone, Debug, Default)]
pub(super) struct Stillness {
    /// Where each track stood.
    places: Tracks<Option<Vector2<f64>>>,
    seconds: f64,
}

impl Stillness {
    /// Checks the frame and takes it. If most tracks have stood for a while, gives the image motion
    /// in rad/s that they stay under. `sigma` is that of a sighting, in radians.
    pub fn step(&mut self, frame: &Frame, sigma: f64) -> Result<Option<f64>, StepError> {
        self.seconds += self.places.admit(frame, |_| None)?;
        let points =
            || frame.observations().iter().map(|seen| Vector2::new(seen.point.x, seen.point.y));
        let (mut standing, mut moved) = (0, 0);
        for (point, place) in points().zip(self.places.seen_mut()) {
            match place.replace(place.unwrap_or(point)) {
                Some(place) if (point - place).norm_squared() < (MOVED * sigma).powi(2) => {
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
        Ok((self.seconds >= LEAST_SECONDS).then(|| MOVED * sigma / self.seconds))
    }
}
