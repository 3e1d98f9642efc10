//! From the pixels of a frame to its rays.

use dynvis_estimator::{Details, Frame, ObjectId, TrackId};
use dynvis_geometry::{Camera, Distortion, NormalisedPoint, Pixel};

use crate::words::count;

/// A ray this far off the axis, in normalised coordinates, is sideways: no estimator takes it.
const MAX_COORDINATE: f64 = 1e6;
/// Trackers overshoot the border a little; above this share, the calibration is in doubt.
const MAX_SHARE_OFF_IMAGE: f64 = 0.1;

/// One track in one image. A pair of an id and a pixel converts into it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sighting {
    /// The track.
    pub id: TrackId,
    /// Where it was seen, with the lens's distortion. NaN means that it was not seen.
    pub pixel: Pixel,
    /// The moving object that a detector has put it on.
    pub object: Option<ObjectId>,
    /// That of the pixel's error, `[uu, uv, vv]` in square pixels.
    pub covariance: Option<[f64; 3]>,
    /// Whether the tracker took a new template at the track's previous sighting.
    pub is_renewed: bool,
}

impl Sighting {
    /// A sighting of which nothing else is known.
    #[inline]
    pub fn new(id: TrackId, pixel: Pixel) -> Self {
        Self { id, pixel, object: None, covariance: None, is_renewed: false }
    }
}

impl From<(TrackId, Pixel)> for Sighting {
    #[inline]
    fn from((id, pixel): (TrackId, Pixel)) -> Self {
        Self::new(id, pixel)
    }
}

/// A frame for an estimator, and the sightings that could not go into it.
#[derive(Clone, Debug, Default)]
pub struct RecordedFrame {
    pub(crate) frame: Frame,
    rayless: Vec<(usize, TrackId)>,
}

impl RecordedFrame {
    /// The frame.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// The tracks whose pixel the camera model cannot undistort.
    #[doc(hidden)]
    pub fn rayless(&self) -> impl Iterator<Item = TrackId> {
        self.rayless.iter().map(|&(_, id)| id)
    }

    /// Each of those, after the number of observations that precede it.
    #[doc(hidden)]
    pub fn rayless_places(&self) -> &[(usize, TrackId)] {
        &self.rayless
    }
}

impl From<Frame> for RecordedFrame {
    fn from(frame: Frame) -> Self {
        Self { frame, rayless: Vec::new() }
    }
}

/// What became of the sightings so far.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct PointCounts {
    /// All of them.
    pub sightings: u64,
    /// The first track that had no ray.
    pub first_rayless: Option<TrackId>,
    /// Whether any had an object.
    pub has_label: bool,
    off_image: u64,
    rayless: u64,
}

impl PointCounts {
    /// What was odd about them. `place` says where the first without a ray stands.
    pub fn notes(&self, camera: &Camera, place: &str) -> impl Iterator<Item = String> + use<> {
        let rayless = (self.rayless > 0).then(|| {
            let pixels = count(self.rayless, "pixel");
            format!("{pixels} that the camera model cannot undistort marked `outlier`{place}")
        });
        let is_off = self.off_image as f64 > MAX_SHARE_OFF_IMAGE * self.sightings as f64;
        let off_image = is_off.then(|| {
            let (width, height) = (camera.width(), camera.height());
            format!(
                "{} of {} outside the {width}×{height} image: is the calibration for these images?",
                self.off_image,
                count(self.sightings, "pixel"),
            )
        });
        rayless.into_iter().chain(off_image)
    }
}

type Labeller = Box<dyn Fn(TrackId) -> Option<ObjectId> + Send>;

/// Undoes the lens.
pub(crate) struct Normaliser {
    pub camera: Camera,
    /// Gives each track's object, in place of the sighting's own.
    pub labels: Option<Labeller>,
    pub counts: PointCounts,
    /// The frame in hand, and the place of each of its sightings that has more than a pixel.
    pixels: Vec<(TrackId, Pixel)>,
    detailed: Vec<(usize, Sighting)>,
}

impl Normaliser {
    pub fn new(camera: &Camera) -> Self {
        let (camera, counts) = (camera.clone(), PointCounts::default());
        Self { camera, labels: None, counts, pixels: Vec::new(), detailed: Vec::new() }
    }

    /// Adds the `sightings` to a frame that has no points.
    #[inline]
    pub fn fill(&mut self, into: &mut RecordedFrame, sightings: impl Iterator<Item = Sighting>) {
        self.pixels.clear();
        self.detailed.clear();
        self.pixels.extend(sightings.enumerate().map(|(place, seen)| {
            if seen.object.is_some() || seen.covariance.is_some() || seen.is_renewed {
                self.detailed.push((place, seen));
            }
            (seen.id, seen.pixel)
        }));
        into.rayless.clear();
        if !self.fill_without_lens(&mut into.frame) {
            self.fill_one_by_one(into);
        }
        let (RecordedFrame { frame, rayless }, counts) = (into, &mut self.counts);
        counts.sightings += (frame.observations().len() + rayless.len()) as u64;
        counts.rayless += rayless.len() as u64;
        counts.first_rayless = counts.first_rayless.or(rayless.first().map(|&(_, id)| id));
        counts.has_label |= frame.has_labels();
    }

    /// The same rays for bare pixels of a rectified image, in loops without a branch. Else the
    /// session would cost as much as the cheapest estimators. False if the frame is not of that kind.
    fn fill_without_lens(&mut self, frame: &mut Frame) -> bool {
        let camera = &self.camera;
        let is_pinhole = camera.distortion() == Distortion::None && camera.skew() == 0.0;
        if !(is_pinhole && self.detailed.is_empty() && self.labels.is_none()) {
            return false;
        }
        let ([fx, fy], centre) = (camera.focal(), camera.centre());
        // The sum keeps any NaN, and is small only if every ray is.
        let (mut sum, mut on_image) = ([0.0; 2], 0);
        let ends = [camera.width(), camera.height()].map(|size| f64::from(size) - 0.5);
        frame.push_all(self.pixels.iter().map(|&(id, Pixel { u, v })| {
            let ray = [(u - centre.u) / fx, (v - centre.v) / fy];
            sum = [sum[0] + ray[0].abs(), sum[1] + ray[1].abs()];
            on_image += u64::from((u >= -0.5) & (v >= -0.5) & (u < ends[0]) & (v < ends[1]));
            (id, NormalisedPoint::new(ray[0], ray[1]))
        }));
        let are_rays = sum.iter().all(|&sum| sum < MAX_COORDINATE);
        match are_rays {
            true => self.counts.off_image += self.pixels.len() as u64 - on_image,
            false => frame.clear_points(),
        }
        are_rays
    }

    fn fill_one_by_one(&mut self, RecordedFrame { frame, rayless }: &mut RecordedFrame) {
        let (camera, mut detailed) = (&self.camera, self.detailed.iter().peekable());
        for (place, &(id, pixel)) in self.pixels.iter().enumerate() {
            let seen = detailed
                .next_if(|own| own.0 == place)
                .map_or(Sighting::new(id, pixel), |own| own.1);
            match camera.normalise(pixel) {
                Ok(ray) if ray.x.abs().max(ray.y.abs()) < MAX_COORDINATE => {
                    let object = self.labels.as_ref().map_or(seen.object, |labels| labels(id));
                    let covariance =
                        seen.covariance.and_then(|pixel| camera.normalise_covariance(ray, pixel));
                    let details = Details::default()
                        .with_covariance(covariance)
                        .with_renewal(seen.is_renewed)
                        .with_object(object);
                    frame.push_with(id, ray, details);
                }
                _ if pixel.u.is_nan() || pixel.v.is_nan() => continue,
                _ => rayless.push((frame.observations().len(), id)),
            }
            self.counts.off_image += u64::from(!camera.contains(pixel));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_gives_the_same_rays_and_counts() {
        let camera = Camera::new(64, 48, [51.3, 49.9], Pixel::new(31.5, 23.1)).unwrap();
        let places = [-0.6, -0.5, 0.3, 23.1, 31.5, 47.49, 47.5, 63.49, 63.5, 1e4];
        let pixels = places.into_iter().flat_map(|u| places.map(|v| Pixel::new(u, v)));
        let (mut quick, mut slow) = (Normaliser::new(&camera), Normaliser::new(&camera));
        quick.pixels = (0..).map(TrackId).zip(pixels).collect();
        slow.pixels.clone_from(&quick.pixels);
        let (mut frame, mut expected) = (Frame::default(), RecordedFrame::default());
        assert!(quick.fill_without_lens(&mut frame));
        slow.fill_one_by_one(&mut expected);
        assert_eq!((frame, quick.counts.off_image), (expected.frame, slow.counts.off_image));
    }
}
