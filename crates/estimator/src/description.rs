//! What an estimator declares about itself.

use std::fmt;

/// The least that an estimator must be told of the camera's motion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Needs {
    /// Tracks alone.
    Nothing,
    /// The rotation rate.
    AngularVelocity,
    /// The linear velocity along one axis.
    VelocityComponent,
    /// The linear velocity, taken from a twist or from poses.
    LinearVelocity,
    /// A twist, or poses.
    Twist,
}

impl fmt::Display for Needs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Nothing => "tracks alone",
            Self::AngularVelocity => "tracks and the rotation rate",
            Self::VelocityComponent => "tracks and one velocity component",
            Self::LinearVelocity => "tracks and the linear velocity",
            Self::Twist => "tracks and a twist or poses",
        })
    }
}

/// One kind of thing that an estimator gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// A position for each point seen.
    Depth,
    /// A 95 % interval on each depth.
    DepthInterval,
    /// The camera's twist and pose.
    Motion,
    /// The velocity of each point.
    PointVelocity,
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Depth => "depth",
            Self::DepthInterval => "95 % intervals",
            Self::Motion => "camera motion",
            Self::PointVelocity => "point velocity",
        })
    }
}

/// An estimator's name, and what it needs, gives and guarantees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Description {
    name: &'static str,
    needs: Needs,
    gives: &'static [Output],
    guarantee: &'static str,
}

impl Description {
    /// A description; `guarantee` is one sentence on what holds, and when.
    pub const fn new(
        name: &'static str,
        needs: Needs,
        gives: &'static [Output],
        guarantee: &'static str,
    ) -> Self {
        Self { name, needs, gives, guarantee }
    }

    /// The name on the command line.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// The least motion input that it runs on.
    pub const fn needs(&self) -> Needs {
        self.needs
    }

    /// What its estimates hold.
    pub const fn gives(&self) -> &'static [Output] {
        self.gives
    }

    /// What holds, and when.
    pub const fn guarantee(&self) -> &'static str {
        self.guarantee
    }
}
