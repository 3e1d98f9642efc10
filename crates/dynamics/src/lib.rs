#![doc = include_str!("../README.md")]

mod chart;
#[cfg(feature = "simulator")]
mod random;
#[cfg(feature = "simulator")]
mod simulator;
mod stochastic;
#[cfg(feature = "simulator")]
mod stochastic_scene;

pub use dynvis_geometry as geometry;

pub use chart::{Chart, Displacement, Euclidean, InverseDepth, LinearisedStep, Spherical};
#[cfg(feature = "simulator")]
pub use simulator::{
    CameraSettings, ImuSettings, MotionProfile, MotionStage, MovingObject, NoiseSettings,
    PointSettings, Room, Scenario, ScenarioError, SimulatedFrame, SimulatedImuSample,
    SimulatedObservation, Simulator, SpeedAxis, SpeedSettings, TrackSettings,
};
pub use stochastic::SharedNoise;
#[cfg(feature = "simulator")]
pub use stochastic_scene::{StochasticError, StochasticScene};
