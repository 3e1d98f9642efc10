#![doc = include_str!("../README.md")]

mod chart;
mod simulator;

pub use chart::{Chart, Displacement, Euclidean, InverseDepth, LinearisedStep, Spherical};
pub use simulator::{
    CameraSettings, Motion, NoiseSettings, PointSettings, Scenario, ScenarioError, SimulatedFrame,
    SimulatedObservation, Simulator, TrackSettings,
};
