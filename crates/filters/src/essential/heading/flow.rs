//! A match as a sample of the motion field.

use dynvis_geometry::{Match, NormalisedPoint};
use nalgebra::{Matrix2x3, Rotation3, Vector2};

/// The paper's `ẋ` over one frame interval, taken half-way: its error is of third order in the
/// motion, and the noises of `at` and `shift` are independent.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flow {
    pub at: Vector2<f64>,
    pub shift: Vector2<f64>,
}

impl Flow {
    pub fn new(pair: &Match) -> Self {
        let [before, now] = [pair.reference, pair.current].map(|p| Vector2::new(p.x, p.y));
        Self { at: 0.5 * (before + now), shift: now - before }
    }

    /// The flow that is left once `rotation` is taken out, so that a large turn stays within the
    /// differential model. `None` if the point then lies behind the camera.
    pub fn after(rotation: &Rotation3<f64>, pair: &Match) -> Option<Self> {
        let reference = NormalisedPoint::from_point(&(rotation * pair.reference.at_depth(1.0)))?;
        Some(Self::new(&Match { reference, current: pair.current }))
    }

    /// `A`: times the scene's translation over the point's depth, it is the shift that this causes.
    pub fn by_translation(&self) -> Matrix2x3<f64> {
        Matrix2x3::new(1.0, 0.0, -self.at.x, 0.0, 1.0, -self.at.y)
    }

    /// `B`: times the scene's rotation vector, it is the shift that this causes.
    pub fn by_rotation(&self) -> Matrix2x3<f64> {
        let (x, y) = (self.at.x, self.at.y);
        Matrix2x3::new(-x * y, 1.0 + x * x, -y, -1.0 - y * y, x * y, x)
    }
}
