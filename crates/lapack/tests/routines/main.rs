//! Each routine against its defining identity, through the Fortran interface.
//!
//! With the feature `system` the same tests run on the system's library, which checks the tests.
#![allow(unsafe_code, reason = "the Fortran interface passes raw pointers")]

mod cholesky;
mod eigen;
mod products;
mod support;
mod svd;
