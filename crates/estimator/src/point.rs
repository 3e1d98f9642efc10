//! What is known of one point.

use std::fmt;

use dynvis_geometry::NormalisedPoint;
use nalgebra::Point3;

use crate::TrackId;

/// How far a point's depth can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PointStatus {
    /// The motion has not revealed the depth, and is not revealing it.
    Unobservable,
    /// The motion is revealing the depth, but it is not yet tight.
    Converging,
    /// The depth is tight enough to use.
    Converged,
    /// This sighting disagrees with the track's past, and was not used.
    Outlier,
}

impl PointStatus {
    /// The word in `points.csv`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Converging => "converging",
            Self::Converged => "converged",
            Self::Unobservable => "unobservable",
            Self::Outlier => "outlier",
        }
    }
}

impl fmt::Display for PointStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// The 95 % interval of a depth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DepthInterval {
    /// The near end; zero or more.
    pub near: f64,
    /// The far end; may be infinite.
    pub far: f64,
}

impl DepthInterval {
    /// Every depth.
    pub const UNKNOWN: Self = Self { near: 0.0, far: f64::INFINITY };

    /// Whether `depth` lies in the interval.
    pub fn contains(&self, depth: f64) -> bool {
        self.near <= depth && depth <= self.far
    }
}

/// One seen point in the current camera frame.
#[derive(Clone, Copy, Debug)]
pub struct PointEstimate {
    id: TrackId,
    point: NormalisedPoint,
    // NaN stands for "none" in these two, which keeps the type small.
    depth: f64,
    interval: DepthInterval,
    status: PointStatus,
}

impl PointEstimate {
    /// A point along the ray through `point`, with no depth yet.
    #[inline]
    pub fn new(id: TrackId, point: NormalisedPoint, status: PointStatus) -> Self {
        let interval = DepthInterval { near: f64::NAN, far: f64::NAN };
        Self { id, point, depth: f64::NAN, interval, status }
    }

    /// Sets the depth. A value that is not finite and above zero gives none.
    #[inline]
    #[must_use]
    pub fn with_depth(mut self, depth: f64) -> Self {
        self.depth = depth;
        self
    }

    /// Sets the 95 % interval. One that is not `0 ≤ near ≤ far` gives none.
    #[inline]
    #[must_use]
    pub fn with_interval(mut self, interval: DepthInterval) -> Self {
        self.interval = interval;
        self
    }

    /// The track.
    pub fn id(&self) -> TrackId {
        self.id
    }

    /// The estimated image position.
    pub fn point(&self) -> NormalisedPoint {
        self.point
    }

    /// The distance along the optical axis: finite and above zero.
    pub fn depth(&self) -> Option<f64> {
        (self.depth > 0.0 && self.depth.is_finite()).then_some(self.depth)
    }

    /// The position in the current camera frame.
    pub fn position(&self) -> Option<Point3<f64>> {
        self.depth().map(|depth| self.point.at_depth(depth))
    }

    /// The 95 % interval of the depth, where the method gives one.
    pub fn interval(&self) -> Option<DepthInterval> {
        (0.0 <= self.interval.near && self.interval.near <= self.interval.far)
            .then_some(self.interval)
    }

    /// How far the depth can be trusted.
    pub fn status(&self) -> PointStatus {
        self.status
    }
}

impl PartialEq for PointEstimate {
    fn eq(&self, other: &Self) -> bool {
        let visible = |p: &Self| (p.id, p.point, p.depth(), p.interval(), p.status);
        visible(self) == visible(other)
    }
}
