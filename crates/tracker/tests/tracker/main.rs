//! The tracker and its decoder, on images that the tests draw.

mod decode;
mod tracks;
