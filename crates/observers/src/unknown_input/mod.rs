//! The range to a moving object, after Dani, Kan, Fischer and Dixon, "Structure Estimation of a
//! Moving Object Using a Moving Camera: An Unknown Input Observer Approach". Equation numbers are
//! theirs.
//!
//! [`UnknownInput`] runs on frames, and [`WithObjects`] adds its objects to any other estimator.
//! [`Observer`] is (13) in continuous time, for any system.
//!
//! `docs/unknown-input.md` introduces the method, and says what is proven.
//!
//! # A single point's status
//!
//! A range's *spread* is its standard deviation as a share of itself, from the sensors' noise and
//! `direction_sigma`. The 95 % interval is 1.96 spreads to each side in inverse depth, and is
//! unbounded on a guessed line.
//!
//! | Status | On a line | On a plane |
//! |---|---|---|
//! | Converged | Spread under 5 % and excited since, with a given direction | Spread under 5 % |
//! | Converging | Spread under 20 %, or under 50 % and excited | Spread under 50 % |
//! | Outlier | Five sigmas off the line; the third in a row restarts it | Never |
//!
//! Any other point is unobservable: also one within 0.005 rad of the line's vanishing point, one
//! whose plane has no height or first range, and one whose ray misses or grazes the plane. Neither
//! it nor an outlier has a depth or a velocity. The velocity is the low-passed change of position.
//!
//! With certified gains, a converged point must also be within their bounds, have a certified error
//! under 5 %, and be within 10 % of the range found without them. Outside the bounds it gets that
//! other range, and the certificate's clock restarts when it returns. [`UnknownInput::coverage`]
//! tells the cases apart.

mod certified;
mod line;
mod objects;
mod observer;
mod plane;
mod points;
mod settings;
mod view;

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, SettingsError, StepError, TrackId,
};
use dynvis_geometry::Camera;
use dynvis_synthesis::unknown_input::LineDesign;

pub use certified::Coverage;
pub use objects::WithObjects;
pub use observer::{Observer, perspective};
use points::Points;
pub use settings::{FirstRange, Reference, Settings};

/// The depth and velocity of points that move on a line or a plane, at any speed.
///
/// Tracks with a [label](Frame::push_labelled) are pooled by object, as in [`WithObjects`]. Each other
/// point has its own observer. A still point lies on a line of every direction.
#[derive(Clone, Debug)]
pub struct UnknownInput(WithObjects<Points>);

impl UnknownInput {
    /// What it needs, gives and guarantees.
    pub const DESCRIPTION: Description = points::DESCRIPTION;

    /// An estimator whose gains follow the parallax, and have no certificate.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        Self::build(camera, settings, None)
    }

    /// An estimator with certified gains, for the line and within the bounds of `design`.
    pub fn with_design(
        camera: &Camera,
        settings: &Settings,
        design: &LineDesign,
    ) -> Result<Self, SettingsError> {
        Self::build(camera, settings, Some(design))
    }

    /// Whether the certificate covers the last sighting of track `id`. `None` without certified
    /// gains, or for a track that is not live or has a label. It searches the live tracks one by one.
    pub fn coverage(&self, id: TrackId) -> Option<Coverage> {
        self.0.still().coverage(id)
    }

    /// Whether the settings gave neither line nor plane, so that no unlabelled depth will converge.
    pub fn guesses_direction(&self) -> bool {
        self.0.still().guesses_direction()
    }

    fn build(
        camera: &Camera,
        settings: &Settings,
        design: Option<&LineDesign>,
    ) -> Result<Self, SettingsError> {
        WithObjects::with_design(Points::new(camera, settings, design)?, camera, settings, design)
            .map(Self)
    }
}

impl Estimator for UnknownInput {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        self.0.step(frame)
    }
}
