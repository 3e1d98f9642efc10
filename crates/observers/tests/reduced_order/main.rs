//! The reduced-order observer against its paper's example, closed forms and bad input.

mod example;
mod faults;
mod rotation;
mod support;
