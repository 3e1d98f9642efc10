//! The history of one track, and the interval and status that it earns.

use dynvis_estimator::{DepthInterval, PointEstimate, PointStatus, TrackId};
use dynvis_geometry::NormalisedPoint;

/// Sigmas in half of a 95 % interval.
const HALF_WIDTH: f64 = 1.959_963_984_540_054;
/// A point has converged when half of its interval is under this share of its inverse depth.
const CONVERGED_SHARE: f64 = 0.15;
/// Updates until a depth has been checked by a sighting that did not set it.
pub(super) const CONFIRMED: u32 = 2;
/// Updates after which a depth with no far bound reads as unobservable.
const PATIENCE: u32 = 10;
/// Outliers in a row after which a track starts again.
const MAX_STRIKES: u8 = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Stage {
    /// The slot holds no point.
    #[default]
    Empty,
    /// It has an image position, and waits for the camera to translate.
    Placed,
    /// It has a depth prior.
    Started,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Track {
    pub stage: Stage,
    /// Whether it starts again because its sightings did not fit.
    pub retry: bool,
    pub strikes: u8,
    /// Sightings since it was placed, and those of them made while translating.
    pub sightings: u32,
    pub updates: u32,
    pub last_residual: [f32; 2],
    /// The recent mean squared distance of its sightings.
    pub misfit: f32,
    pub prior_sigma: f64,
    /// The sigma of the inverse depth when parallax last revealed it.
    pub earned_sigma: f64,
}

impl Track {
    /// Counts a sighting, and says whether the track must start again.
    #[inline]
    pub fn count(&mut self, outlier: bool, translating: bool) -> bool {
        self.strikes = if outlier { self.strikes + 1 } else { 0 };
        // Early on, the fault is as likely in the sightings that set the depth.
        let restart = outlier && (self.updates <= CONFIRMED || self.strikes >= MAX_STRIKES);
        self.sightings = self.sightings.saturating_add(1);
        self.updates = self.updates.saturating_add(u32::from(translating));
        restart
    }

    /// The estimate of a started point whose inverse depth has the given mean and sigma.
    /// Unless this step's parallax `revealed` it, the depth gains no confidence.
    #[inline]
    pub fn estimate(
        &mut self,
        id: TrackId,
        point: NormalisedPoint,
        inverse_depth: f64,
        sigma: f64,
        revealed: bool,
    ) -> PointEstimate {
        if revealed {
            self.earned_sigma = sigma;
        }
        let sigma = sigma.max(self.earned_sigma);
        let half_width = HALF_WIDTH * sigma;
        let learning = self.updates < PATIENCE && sigma < 0.5 * self.prior_sigma;
        let status = if self.strikes > 0 {
            PointStatus::Outlier
        } else if half_width < CONVERGED_SHARE * inverse_depth && self.updates >= CONFIRMED {
            PointStatus::Converged
        } else if revealed && (half_width < inverse_depth || learning) {
            PointStatus::Converging
        } else {
            PointStatus::Unobservable
        };
        let interval = DepthInterval {
            near: (inverse_depth.max(0.0) + half_width).recip(),
            far: if inverse_depth > half_width {
                (inverse_depth - half_width).recip()
            } else {
                f64::INFINITY
            },
        };
        PointEstimate::new(id, point, status)
            .with_depth(inverse_depth.recip())
            .with_interval(interval)
    }
}

/// The estimate of a point of which only the direction is known.
#[inline]
pub(super) fn without_depth(
    id: TrackId,
    point: NormalisedPoint,
    status: PointStatus,
) -> PointEstimate {
    PointEstimate::new(id, point, status)
        .with_interval(DepthInterval { near: 0.0, far: f64::INFINITY })
}
