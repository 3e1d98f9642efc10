#![doc = include_str!("../README.md")]

pub mod excitation;
pub mod reduced_order;
