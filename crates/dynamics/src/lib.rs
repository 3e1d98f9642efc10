#![doc = include_str!("../README.md")]

mod chart;
mod random;
mod simulator;
mod stochastic;

pub use dynvis_geometry as geometry;

pub use chart::{Chart, Displacement, Euclidean, InverseDepth, LinearisedStep, Spherical};
pub use simulator::{
    CameraSettings, ImuSettings, MotionProfile, MotionStage, MovingObject, NoiseSettings,
    PointSettings, Room, Scenario, ScenarioError, SimulatedFrame, SimulatedImuSample,
    SimulatedObservation, Simulator, SpeedAxis, SpeedSettings, TrackSettings,
};
pub use stochastic::{SharedNoise, StochasticError, StochasticScene};
