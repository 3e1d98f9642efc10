//! The reduced-order observer against its paper's example, closed forms and bad input.

mod crowd;
mod example;
mod faults;
mod rotation;
mod shared;
mod support;
