//! One compact picture of a run beside its truth, as a standalone SVG.

use dynvis_estimator::{Time, TrackId};
use dynvis_geometry::Pose;

use super::digest::Digest;
use super::figures;
use super::plot::{INK, LABEL, Mark};

const SIZE: (u32, u32) = (1000, 440);
const MAP_WIDTH: u32 = 560;
const DEPTHS: u32 = 3;
/// How much of each track is shown: the part in which it converges.
const DEPTH_SECONDS: f64 = 4.1;
/// The most dots of the map, which are most of the file's size.
const MAP_POINTS: usize = 400;
const MARGIN: u32 = 12;
/// The room for a column's title and legend.
const CAPTION: u32 = 26;

/// The map on the left, and the longest tracks on the right. Its own white ground suits any page.
pub fn svg(
    digest: &mut Digest,
    true_path: &[Pose],
    true_depth: impl Fn(Time, TrackId) -> Option<f64>,
) -> String {
    let ((width, height), top) = (SIZE, MARGIN + CAPTION);
    let map = figures::from_above(digest, "m", true_path, MAP_POINTS);
    let mut parts = map.svg_caption(MARGIN + 10, MARGIN + 20);
    parts += &map.sized(MAP_WIDTH - MARGIN, height - top - MARGIN).svg_at(MARGIN, top);

    let (first, _) = digest.times.unwrap_or_default();
    let row = (height - top - MARGIN - LABEL) / DEPTHS;
    for (index, (id, history)) in (0..DEPTHS).zip(digest.longest.finish()) {
        let start = history.values().first().map_or(0.0, |&(seconds, _)| seconds);
        let aged = history.values().iter().map(|&(seconds, point)| (seconds - start, point));
        let samples: Vec<_> = aged.take_while(|&(age, _)| age < DEPTH_SECONDS).collect();
        let truth = samples.iter().filter_map(|&(age, _)| {
            let time = Time::from_nanos(first.nanos() + Time::from_seconds(start + age)?.nanos());
            Some((age, true_depth(time, *id)?))
        });
        let (label, room) =
            if index + 1 == DEPTHS { ("seconds since first seen", LABEL) } else { ("", 0) };
        let plot = figures::depth(*id, &samples, "m")
            .with("truth", Mark::Dashes, INK, truth)
            .relabelled("Three points", label)
            .sized(width - MAP_WIDTH - MARGIN, row + room);
        if index == 0 {
            parts += &plot.svg_caption(MAP_WIDTH + 10, MARGIN + 20);
        }
        parts += &plot.svg_at(MAP_WIDTH, top + index * row);
    }
    // These state the defaults, and would be a third of the file.
    let parts =
        parts.replace(" opacity=\"1\"", "").replace(" stroke=\"none\" stroke-width=\"1\"", "");
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\">\n\
         <title>The path, the map and three depths from dynvis demo, beside the truth</title>\n\
         <rect width=\"{width}\" height=\"{height}\" rx=\"10\" fill=\"#fff\"/>\n{parts}</svg>\n"
    )
}
