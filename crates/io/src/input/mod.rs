//! Readers. All text comes through `text`, and all tables through `table`.

pub(crate) mod bag;
pub(crate) mod camera;
mod cells;
pub(crate) mod config;
pub(crate) mod data_set;
pub(crate) mod files;
mod header;
pub(crate) mod images;
pub(crate) mod layouts;
pub(crate) mod motion;
pub(crate) mod mount;
pub(crate) mod recording;
pub(crate) mod results;
pub(crate) mod rig;
mod samples;
mod sorted;
pub(crate) mod source;
mod stamps;
mod table;
mod text;
pub(crate) mod toml_file;
mod track_rows;
pub(crate) mod tracks;
mod trajectory;
pub(crate) mod truth;
