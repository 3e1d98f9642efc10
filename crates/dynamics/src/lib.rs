#![doc = include_str!("../README.md")]

mod chart;
mod random;
mod simulator;
mod stochastic;

pub use dynvis_geometry as geometry;

pub use chart::{Chart, Displacement, Euclidean, InverseDepth, LinearisedStep, Spherical};
pub use simulator::{
    CameraSettings, MotionProfile, MovingObject, NoiseSettings, PointSettings, Scenario,
    ScenarioError, SimulatedFrame, SimulatedObservation, Simulator, TrackSettings,
};
pub use stochastic::{SharedNoise, StochasticError, StochasticScene};
