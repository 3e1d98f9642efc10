//! Readers, by what they read. All text comes through `text`, and all tables through `table`.

pub(crate) mod bag;
pub(crate) mod camera;
pub(crate) mod config;
pub(crate) mod data_set;
pub(crate) mod images;
pub(crate) mod motion;
pub(crate) mod recording;
pub(crate) mod scoring;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod tracks;
