//! The routines on nalgebra.

mod arguments;
mod cholesky;
mod decompose;
mod eigen;
mod factors;
#[cfg(hidden_symbols)]
mod hidden;
mod jacobi;
mod products;
mod svd;

pub use cholesky::{dpotrf_, dpotrs_};
pub use eigen::dsyevr_;
pub use products::{dgemm_, dsyr2k_, dsyrk_};
pub use svd::{dgesdd_, dgesvd_};
