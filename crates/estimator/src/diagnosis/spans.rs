//! A bounded set of spans, spread evenly over the parts of a run in which something moves.

use dynvis_geometry::{Camera, Pixel, Twist};
use rustc_hash::FxHashMap;

use super::extent::Extent;
use super::fit::MAX_BIAS;
use super::log::{Log, MAX_OFFSET, MAX_SPAN, Step, within};
use super::two_view::MAX_PAIRS;
use super::{median, quantile};
use crate::{Frame, Observation, TrackId};

/// Long enough for a gentle motion to rise above the tracks' noise, and short enough for them to last.
const SPAN_SECONDS: f64 = 0.29;
/// At this many spans every other one is dropped, and later ones are taken half as often.
const MAX_SPANS: usize = 40;
/// Twice the five numbers of a motion, so that a fit leaves something to judge it by.
const MIN_PAIRS: usize = 10;
/// The points of a span's first frame that are looked for in its last, at most.
const MAX_FOLLOWED: usize = 256;
/// Points are taken in turn from the cells of a grid with this many a side, so that one
/// well-textured object does not outvote the background.
const GRID: usize = 6;
/// A point that moves fewer pixels over a span is still, within a tracker's noise.
const STILL_PIXELS: f64 = 1.5;
/// A point that moves fewer pixels between two frames is in the same image twice.
const REPEATED_PIXELS: f64 = 0.02;
/// The points by which a repeated image is told.
const WITNESSES: usize = 8;
/// A measured speed under this, in m/s, may be the noise or bias of a parked camera.
const PARKED_SPEED: f64 = 0.1;
/// In rad/s: a rate at which no track lasts, and which few cameras keep up.
const BLINDING_RATE: f64 = 5.0;

/// Two views of the same tracks, and the motion that was measured around them.
#[derive(Clone, Debug)]
pub(super) struct Span {
    pub start: f64,
    pub end: f64,
    /// Where each track is at the start and at the end.
    pub pixels: Vec<[Pixel; 2]>,
    /// The median distance between the two, in pixels.
    pub flow: f64,
    /// The mean of the measured twist.
    pub twist: Option<Twist>,
    pub log: Vec<Step>,
}

impl Span {
    pub fn seconds(&self) -> f64 {
        self.end - self.start
    }

    /// The pixels by which the log's white noise moves a track, judged by its second differences.
    pub fn sensor_noise(&self, focal_length: f64) -> f64 {
        let bend = |steps: &[Step]| Some(steps[0].twist? + steps[2].twist? - steps[1].twist? * 2.0);
        let bends: Vec<_> = self.log.windows(3).filter_map(bend).collect();
        let steps = within(&self.log, self.start, self.end).count().max(1) as f64;
        // A second difference has 6 times the variance, in each of 3 axes; a mean has 1 / steps.
        let of_mean =
            |size: fn(&Twist) -> f64| median(bends.iter().map(size)) / (18.0 * steps).sqrt();
        let speed = self.twist.map_or(0.0, |twist| twist.linear.norm()).max(f64::MIN_POSITIVE);
        let heading = (of_mean(|bend| bend.linear.norm()) / speed).min(1.0);
        of_mean(|bend| bend.angular.norm()) * self.seconds() * focal_length + heading * self.flow
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Spans {
    kept: Vec<Span>,
    /// When the open span began, and its points then.
    start: Option<f64>,
    followed: FxHashMap<TrackId, Pixel>,
    /// The seconds between one kept span and the next, and when the next may begin.
    pause: f64,
    resume: f64,
    witnesses: Vec<Observation>,
    extent: Extent,
    /// The spans that were tried, and those which no track lasted at a blinding measured rate.
    tried: u64,
    blinded: u64,
}

impl Spans {
    pub fn kept(&self) -> &[Span] {
        &self.kept
    }

    pub fn extent(&self) -> &Extent {
        &self.extent
    }

    /// The spans that no track lasted at a blinding measured rate, and all that were tried.
    pub fn blinded(&self) -> (u64, u64) {
        (self.blinded, self.tried)
    }

    /// Gives a step to the spans that it follows closely.
    pub fn extend_logs(&mut self, step: &Step) {
        let waiting = self.kept.iter_mut().rev();
        waiting.take_while(|span| step.start < span.end + MAX_OFFSET).for_each(|span| {
            span.log.push(*step);
        });
    }

    pub fn add(&mut self, frame: &Frame, now: f64, camera: &Camera, log: &Log) {
        if self.is_repeated(frame, camera) {
            return;
        }
        if let Some(start) = self.start {
            if now - start < SPAN_SECONDS && !self.is_fading(frame, now - start) {
                return;
            }
            self.start = None;
            if now - start <= MAX_SPAN {
                self.close(frame, start, now, camera, log);
            }
        }
        if now >= self.resume {
            self.start = Some(now);
            self.followed.clear();
            let stride = frame.observations().len().div_ceil(MAX_FOLLOWED).max(1);
            let still = frame
                .observations()
                .iter()
                .enumerate()
                .filter(|(index, _)| frame.label(*index).is_none());
            for (_, seen) in still.step_by(stride) {
                if let Some(pixel) = camera.pixel(seen.point) {
                    self.extent.add(pixel);
                    self.followed.insert(seen.id, pixel);
                }
            }
        }
    }

    /// Whether the frame shows the last one's image again, and so has the wrong stamp.
    fn is_repeated(&mut self, frame: &Frame, camera: &Camera) -> bool {
        let (points, limit) = (frame.observations(), REPEATED_PIXELS / camera.focal_length());
        let sample = || points.iter().step_by(points.len().div_ceil(WITNESSES).max(1));
        let is_still = |old: &Observation| {
            let new = points.iter().find(|seen| seen.id == old.id)?.point;
            Some((new.x - old.point.x).abs().max((new.y - old.point.y).abs()) < limit)
        };
        let mut stillness = self.witnesses.iter().filter_map(is_still).peekable();
        let is_repeated = stillness.peek().is_some() && stillness.all(|is_still| is_still);
        self.witnesses.clear();
        self.witnesses.extend(sample());
        is_repeated
    }

    /// Whether half the tracks have ended, so that the span had better end early.
    fn is_fading(&self, frame: &Frame, seconds: f64) -> bool {
        let is_followed = |seen: &&Observation| self.followed.contains_key(&seen.id);
        let half = self.followed.len() / 2;
        seconds >= SPAN_SECONDS / 3.0
            && frame.observations().iter().filter(is_followed).take(half).count() < half
    }

    fn close(&mut self, frame: &Frame, start: f64, end: f64, camera: &Camera, log: &Log) {
        let pair =
            |seen: &Observation| Some([*self.followed.get(&seen.id)?, camera.pixel(seen.point)?]);
        let mut pixels: Vec<_> = frame.observations().iter().filter_map(pair).collect();
        let needed = log.recent().iter().filter(|step| step.end > start - MAX_OFFSET);
        let log: Vec<_> = needed.copied().collect();
        let twist = within(&log, start, end).try_fold(Twist::zero(), |sum, (step, seconds)| {
            Some(sum + step.twist? * (seconds / (end - start)))
        });
        let rate = twist.map_or(0.0, |twist| twist.angular.norm());
        self.tried += 1;
        if pixels.len() < MIN_PAIRS {
            self.blinded += u64::from(rate > BLINDING_RATE);
            return;
        }
        let flow = |share| quantile(pixels.iter().map(distance), share);
        let is_at_rest = twist.is_some_and(|twist| twist.linear.norm() < PARKED_SPEED);
        if flow(0.5) > 2.0 * STILL_PIXELS {
            // Still points among moving ones are a parked camera's background, or its own bonnet.
            if is_at_rest && rate < MAX_BIAS && flow(0.2) < STILL_PIXELS {
                return;
            }
            pixels.retain(|pair| distance(pair) > STILL_PIXELS);
        } else if rate < 2.0 * MAX_BIAS {
            return;
        }
        if pixels.len() >= MIN_PAIRS {
            let pixels = spread(pixels, camera);
            let flow = median(pixels.iter().map(distance));
            self.keep(Span { start, end, pixels, flow, twist, log });
        }
    }

    fn keep(&mut self, span: Span) {
        if self.kept.len() == MAX_SPANS {
            self.kept = std::mem::take(&mut self.kept).into_iter().step_by(2).collect();
            self.pause = 2.0 * self.pause + SPAN_SECONDS;
        }
        self.resume = span.end + self.pause;
        self.kept.push(span);
    }
}

fn distance([from, to]: &[Pixel; 2]) -> f64 {
    ((to.u - from.u).powi(2) + (to.v - from.v).powi(2)).sqrt()
}

/// As many pairs as a fit takes, from all over the image.
fn spread(pixels: Vec<[Pixel; 2]>, camera: &Camera) -> Vec<[Pixel; 2]> {
    // Tracks come in order of age or of object, and multiples of the golden ratio shuffle them.
    let shuffled = (0_u32..).map(|index| index.wrapping_mul(0x9e37_79b9));
    let mut ranked: Vec<_> = shuffled.zip(pixels).collect();
    ranked.sort_unstable_by_key(|&(place, _)| place);
    let cell = |at: f64, size: u32| ((at / f64::from(size) * GRID as f64) as usize).min(GRID - 1);
    let mut counts = [[0; GRID]; GRID];
    for (rank, [pixel, _]) in &mut ranked {
        let count = &mut counts[cell(pixel.u, camera.width())][cell(pixel.v, camera.height())];
        *count += 1;
        *rank = *count;
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.iter().take(MAX_PAIRS).map(|&(_, pair)| pair).collect()
}
