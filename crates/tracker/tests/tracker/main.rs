//! The tracker and its decoder, on images that the tests draw.

mod appearance;
mod decode;
mod formats;
mod guides;
mod masks;
mod scenes;
mod tracks;
