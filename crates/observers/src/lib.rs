#![doc = include_str!("../README.md")]

pub mod adaptive;
pub mod excitation;
pub mod reduced_order;
pub mod unknown_input;
