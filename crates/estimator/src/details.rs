//! What a tracker or a detector may add to an observation.

use crate::ObjectId;
use crate::frame::MAX_COORDINATE;

/// What is known of an observation besides its place. The default is nothing.
///
/// ```
/// use dynvis_estimator::{Details, prelude::*};
///
/// let camera = Camera::new(640, 480, [500.0; 2], Pixel::new(319.5, 239.5))?;
/// let point = camera.normalise(Pixel::new(400.0, 100.0))?;
/// // On an upright edge: 0.05 px across and 0.5 px along.
/// let covariance = camera.normalise_covariance(point, [0.0025, 0.0, 0.25]);
/// let mut frame = Frame::new(Time::from_nanos(0));
/// frame.push_with(TrackId(7), point, Details::default().with_covariance(covariance));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// That of the point's error, `[xx, xy, yy]` in normalised coordinates. A frame is refused unless
    /// it is positive definite. Its shape counts, and its size beside the others'; their common
    /// level may be rough.
    pub covariance: Option<[f64; 3]>,
    /// Whether the tracker took a new template at the track's previous sighting. That sighting's
    /// error is then an offset of this one and of all that follow.
    pub is_renewed: bool,
    /// The moving object that it lies on, as for [`Frame::push_labelled`](crate::Frame::push_labelled).
    pub object: Option<ObjectId>,
}

impl Details {
    /// Sets the covariance.
    #[must_use]
    pub fn with_covariance(self, covariance: Option<[f64; 3]>) -> Self {
        Self { covariance, ..self }
    }

    /// Says whether the template was renewed.
    #[must_use]
    pub fn with_renewal(self, is_renewed: bool) -> Self {
        Self { is_renewed, ..self }
    }

    /// Sets the object.
    #[must_use]
    pub fn with_object(self, object: Option<ObjectId>) -> Self {
        Self { object, ..self }
    }

    /// Whether `[xx, xy, yy]` is positive definite, with sigmas under a million.
    #[doc(hidden)]
    #[inline]
    pub fn is_covariance([xx, xy, yy]: [f64; 3]) -> bool {
        xx > 0.0 && xy * xy < xx * yy && xx + yy < MAX_COORDINATE * MAX_COORDINATE
    }
}
