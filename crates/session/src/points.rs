//! From the pixels of a frame to its rays.

use dynvis_estimator::{Details, Frame, ObjectId, TrackId};
use dynvis_geometry::{Camera, Pixel};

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
}

impl Normaliser {
    /// Adds the `sightings` to a frame that has no points.
    #[inline]
    pub fn fill(&mut self, into: &mut RecordedFrame, sightings: impl Iterator<Item = Sighting>) {
        let (RecordedFrame { frame, rayless }, camera) = (into, &self.camera);
        rayless.clear();
        let mut off_image = 0;
        for seen in sightings {
            match camera.normalise(seen.pixel) {
                Ok(ray) if ray.x.abs().max(ray.y.abs()) < MAX_COORDINATE => {
                    let object = self.labels.as_ref().map_or(seen.object, |labels| labels(seen.id));
                    let covariance =
                        seen.covariance.and_then(|pixel| camera.normalise_covariance(ray, pixel));
                    let details = Details::default()
                        .with_covariance(covariance)
                        .with_renewal(seen.is_renewed)
                        .with_object(object);
                    frame.push_with(seen.id, ray, details);
                }
                _ if seen.pixel.u.is_nan() || seen.pixel.v.is_nan() => continue,
                _ => rayless.push((frame.observations().len(), seen.id)),
            }
            off_image += u64::from(!camera.contains(seen.pixel));
        }
        let counts = &mut self.counts;
        counts.sightings += (frame.observations().len() + rayless.len()) as u64;
        counts.off_image += off_image;
        counts.rayless += rayless.len() as u64;
        counts.first_rayless = counts.first_rayless.or(rayless.first().map(|&(_, id)| id));
        counts.has_label |= frame.has_labels();
    }
}
