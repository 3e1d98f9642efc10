#![doc = include_str!("../README.md")]

mod simulator;

pub use simulator::{
    CameraSettings, Motion, NoiseSettings, PointSettings, Scenario, ScenarioError, SimulatedFrame,
    SimulatedObservation, Simulator, TrackSettings,
};
