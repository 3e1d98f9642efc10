#![doc = include_str!("../README.md")]

mod chart;
mod simulator;
mod stochastic;

pub use chart::{Chart, Displacement, Euclidean, InverseDepth, LinearisedStep, Spherical};
pub use simulator::{
    CameraSettings, Motion, MovingObject, NoiseSettings, PointSettings, Scenario, ScenarioError,
    SimulatedFrame, SimulatedObservation, Simulator, TrackSettings,
};
pub use stochastic::{SharedNoise, StochasticError, StochasticScene};
