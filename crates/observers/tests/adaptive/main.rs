//! The adaptive observers against the paper's examples, simulated scenes and bad input.

mod examples;
mod heading;
mod models;
mod scenes;
mod support;
