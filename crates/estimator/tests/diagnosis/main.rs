//! The diagnosis names each fault, and finds none in a sound input.

mod calibration;
mod clean;
mod motion;
mod run;
