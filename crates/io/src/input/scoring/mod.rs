//! What `eval` compares.

pub(crate) mod results;
pub(crate) mod truth;
