//! One frame from the middle of the run, with its tracks drawn on it.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use dynvis_estimator::{PointEstimate, PointStatus, TrackId};
use dynvis_geometry::{Camera, Pixel};
use dynvis_session::Step;
use plotters::style::RGBColor;

use super::plot::{STATUS_COLOURS, STATUSES, legend_key};

const TRAIL_FRAMES: usize = 8;
const MAX_TRACKS: usize = 1500;
/// A larger image is shrunk, which bounds the page's size.
const MAX_PIXELS: usize = 600_000;

#[derive(Default)]
pub struct Picture {
    trails: BTreeMap<TrackId, VecDeque<Pixel>>,
    /// The finished `<figure>`.
    pub html: String,
}

impl Picture {
    /// Takes each frame in turn, if it has an image; `progress` runs from 0 to 1.
    pub fn add(&mut self, camera: &Camera, step: &Step, progress: f64) {
        let Some(grey) = step.image().filter(|_| self.html.is_empty()) else { return };
        let mut earlier = std::mem::take(&mut self.trails);
        for seen in step.frame().observations().iter().take(MAX_TRACKS) {
            let Some(pixel) = camera.pixel(seen.point) else { continue };
            let mut trail = earlier.remove(&seen.id).unwrap_or_default();
            trail.truncate(TRAIL_FRAMES - 1);
            trail.push_front(pixel);
            self.trails.insert(seen.id, trail);
        }
        if progress >= 0.5 {
            self.html = self.draw(camera, grey, step.estimate().points()).unwrap_or_default();
        }
    }

    fn draw(&self, camera: &Camera, grey: &[u8], points: &[PointEstimate]) -> Option<String> {
        let (width, height) = (camera.width(), camera.height());
        let data = BASE64_STANDARD.encode(png(grey, width as usize)?);
        let statuses: BTreeMap<_, _> =
            points.iter().map(|point| (point.id(), point.status())).collect();
        let keys = STATUSES
            .iter()
            .zip(STATUS_COLOURS)
            .map(|(status, colour)| legend_key(status.as_str(), colour, 1.0));
        let unit = f64::from(width.max(height)) / 700.0;
        let mut html = format!(
            "<figure class=\"frame\"><figcaption><b>Tracks on a frame</b>{}</figcaption>\
             <svg viewBox=\"-0.5 -0.5 {width} {height}\" fill=\"none\" stroke-width=\"{unit:.2}\">\
             <image x=\"-0.5\" y=\"-0.5\" width=\"{width}\" height=\"{height}\" href=\"data:image/png;base64,{data}\"/>",
            keys.collect::<String>()
        );
        for (id, trail) in &self.trails {
            let status = statuses.get(id).copied().unwrap_or(PointStatus::Unobservable);
            let RGBColor(red, green, blue) =
                STATUS_COLOURS[STATUSES.iter().position(|&known| known == status)?];
            let path: String =
                trail.iter().map(|pixel| format!("{:.1},{:.1} ", pixel.u, pixel.v)).collect();
            let (Pixel { u, v }, radius) = (trail[0], 2.0 * unit);
            write!(html, "<g stroke=\"rgb({red},{green},{blue})\"><polyline points=\"{path}\"/><circle cx=\"{u:.1}\" cy=\"{v:.1}\" r=\"{radius:.1}\"/></g>").ok()?;
        }
        Some(html + "</svg></figure>\n")
    }
}

fn png(grey: &[u8], width: usize) -> Option<Vec<u8>> {
    let size = |step: usize| [width, grey.len() / width].map(|side| side.div_ceil(step));
    let step = (1..).find(|&step| size(step).iter().product::<usize>() <= MAX_PIXELS)?;
    let pixels: Vec<_> = grey
        .chunks_exact(width)
        .step_by(step)
        .flat_map(|row| row.iter().step_by(step).copied())
        .collect();
    crate::grey_png::encode(&pixels, size(step).map(|side| side as u32), png::Compression::Fast)
        .ok()
}
