//! Writers. All rows go through `rows`, and all files through `stage`.

mod camera;
mod learnt;
mod learnt_camera;
mod map;
mod navigation;
mod ranges;
pub(crate) mod results;
mod rows;
mod sensors;
pub(crate) mod simulated;
pub(crate) mod stage;
pub(crate) mod toml_file;
pub(crate) mod tracked;
