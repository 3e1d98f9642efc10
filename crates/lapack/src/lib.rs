#![doc = include_str!("../README.md")]
#![allow(unsafe_code, reason = "the Fortran interface passes raw pointers")]
#![allow(clippy::too_many_arguments, reason = "the reference fixes the signatures")]

#[cfg(not(feature = "system"))]
mod native;
#[cfg(feature = "system")]
mod system;

#[cfg(not(feature = "system"))]
use native as routines;
#[cfg(feature = "system")]
use system as routines;

pub use routines::{dgemm_, dgesdd_, dgesvd_, dpotrf_, dpotrs_, dsyevr_, dsyr2k_, dsyrk_};
