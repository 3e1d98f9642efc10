//! Checks a gyro's unit, sign and axes against the rotation that the tracks show.

use std::collections::VecDeque;
use std::path::PathBuf;

use dynvis_estimator::{Frame, Time, TrackId};
use dynvis_geometry::NormalisedPoint;
use dynvis_io::{Error, Recording};
use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use super::image_rate::{self, Fit, Flow};
use crate::score::quantile;

/// Long enough for a gentle turn to rise above the tracks' noise, and short enough for them to last.
const SPAN_SECONDS: f64 = 0.19;
/// The fewest of the latest spans that a verdict rests on, and the most.
const SPANS: (usize, usize) = (10, 40);
/// The fewest points that a rate is fitted to, and the most.
const POINTS: (usize, usize) = (10, 40);
/// Normalised coordinates beyond this, 56° off the axis, would outweigh all the others.
const MAX_COORDINATE: f64 = 1.5;
/// The error of a good track over a span, in pixels.
const NOISE_PIXELS: f64 = 0.3;
/// The largest bias that is expected of a gyro, in rad/s. EuRoC's is 0.08.
const MAX_BIAS: f64 = 0.12;
/// A gyro in degrees reads 57 times what the images show. This leaves room for their errors.
const TOO_FAST: f64 = 8.0;
/// In rad/s: a rate at which no track lasts, and which few cameras keep up.
const BLINDING: f64 = 5.0;
/// In rad/s: disagreements below this are within the errors of the rates from the images.
const RESOLUTION: f64 = 0.015;
/// One explanation beats another if it leaves less than this share of its error.
const CLEARLY: f64 = 0.4;

const DEGREES: &str = "the gyro reads many times the rotation that the images show: it seems to be \
                       in degrees a second, and must be in rad/s";
const FLIPPED: &str = "the gyro turns the opposite way to the images: its sign is flipped, or the \
                       mounting is upside down. Rates are right-handed about the IMU's axes";
const UNRELATED: &str = "the gyro disagrees with the rotation that the images show: is \
                         `body_from_camera` inverted or missing, or do the clocks differ?";

/// The rotation rates over one span.
struct Span {
    gyro: Vector3<f64>,
    /// None if too few tracks lasted.
    seen: Option<Vector3<f64>>,
    /// Whether the gyro's rate suits the tracks about as well.
    is_explained: bool,
}

pub struct GyroCheck {
    /// The gyro's file, until the check is settled.
    path: Option<PathBuf>,
    /// With an IMU or a speed a fault would give wrong metres, so the run is refused.
    is_strict: bool,
    focal_length: f64,
    /// When the span began, and its latest frame.
    times: Option<(Time, Time)>,
    turn: Vector3<f64>,
    points: FxHashMap<TrackId, NormalisedPoint>,
    spans: VecDeque<Span>,
    warning: Option<Error>,
}

impl GyroCheck {
    pub fn new(recording: &Recording) -> Self {
        Self {
            path: recording.gyro_path().map(PathBuf::from),
            is_strict: recording.measures().shows_scale(),
            focal_length: recording.camera().focal_length(),
            times: None,
            turn: Vector3::zeros(),
            points: FxHashMap::default(),
            spans: VecDeque::new(),
            warning: None,
        }
    }

    pub fn add(&mut self, frame: &Frame) -> Result<(), Error> {
        if self.path.is_none() {
            return Ok(());
        }
        let now = frame.time();
        if let Some(((start, last), rate)) = self.times.zip(frame.motion().angular_velocity()) {
            self.turn += rate * now.seconds_since(last);
            self.times = Some((start, now));
            if now.seconds_since(start) < SPAN_SECONDS {
                return Ok(());
            }
            if self.spans.len() == SPANS.1 {
                self.spans.pop_front();
            }
            self.spans.push_back(self.span(frame, now.seconds_since(start)));
            self.judge()?;
        }
        (self.times, self.turn) = (Some((now, now)), Vector3::zeros());
        self.points.clear();
        self.points.extend(frame.observations().iter().map(|seen| (seen.id, seen.point)));
        Ok(())
    }

    pub fn warning(&self) -> Option<String> {
        self.warning.as_ref().map(ToString::to_string)
    }

    fn span(&self, frame: &Frame, seconds: f64) -> Span {
        let flows = frame.observations().iter().filter_map(|seen| {
            let (from, to) = (self.points.get(&seen.id)?, seen.point);
            let at = [from.x.midpoint(to.x), from.y.midpoint(to.y)];
            let rate = [(to.x - from.x) / seconds, (to.y - from.y) / seconds];
            (at[0].hypot(at[1]) < MAX_COORDINATE).then_some(Flow { at, rate })
        });
        let (flows, gyro): (Vec<_>, _) = (flows.collect(), self.turn / seconds);
        if flows.len() < POINTS.0 {
            return Span { gyro, seen: None, is_explained: false };
        }
        let stride = flows.len().div_ceil(POINTS.1);
        let flows: Vec<_> = flows.into_iter().step_by(stride).collect();
        let noise = NOISE_PIXELS / (self.focal_length * seconds);
        let within = |reach| image_rate::fit(&flows, gyro, reach, noise);
        let best = within(f64::INFINITY);
        // More freedom always fits somewhat better.
        let is_as_good = |fit: &Fit| fit.misfit < 1.3 * best.misfit + 0.1 * noise;
        // A flat scene allows two rates, and the gyro gets the benefit of that doubt.
        let near = ((best.rate - gyro).norm() > MAX_BIAS).then(|| within(MAX_BIAS));
        let seen = near.filter(is_as_good).unwrap_or(best).rate;
        Span { gyro, seen: Some(seen), is_explained: is_as_good(&within(0.0)) }
    }

    fn judge(&mut self) -> Result<(), Error> {
        let count = |test: fn(&Span) -> bool| self.spans.iter().filter(|span| test(span)).count();
        let too_fast = count(|span| {
            let seen = span.seen.map_or(BLINDING, |seen| TOO_FAST * seen.norm());
            span.gyro.norm() > seen.max(2.0 * MAX_BIAS)
        });
        if too_fast >= SPANS.0 && 3 * too_fast >= 2 * self.spans.len() {
            return self.settle(DEGREES);
        }
        let seen = count(|span| span.seen.is_some());
        if seen < SPANS.0 {
            return Ok(());
        }
        let is_doubted = 2 * count(|span| span.is_explained) < seen;
        let [as_logged, flipped, still] = [1.0, -1.0, 0.0].map(|factor| self.error(factor));
        let beats = |one: f64, other: f64| {
            one < CLEARLY * other && one < CLEARLY.sqrt() * still && other > RESOLUTION
        };
        if beats(as_logged, flipped) && seen == SPANS.1 {
            (self.path, self.warning) = (None, None);
        } else if is_doubted && beats(flipped, as_logged) {
            return self.settle(FLIPPED);
        } else if is_doubted && as_logged > still && still > MAX_BIAS / 2.0 && seen == SPANS.1 {
            self.warning = self.path.as_ref().map(|path| Error::new(path, UNRELATED));
        }
        Ok(())
    }

    /// The median error in rad/s of the gyro times `factor`, with the best bias that it may have.
    fn error(&self, factor: f64) -> f64 {
        let offsets = self.spans.iter().filter_map(|span| Some(span.seen? - span.gyro * factor));
        let offsets: Vec<_> = offsets.collect();
        let median = |of: &dyn Fn(&Vector3<f64>) -> f64| {
            quantile(&mut offsets.iter().map(of).collect::<Vec<_>>(), 0.5).unwrap_or(0.0)
        };
        let bias = Vector3::from_fn(|axis, _| median(&|offset| offset[axis]));
        let bias = bias.cap_magnitude(MAX_BIAS);
        median(&|offset| (offset - bias).norm())
    }

    fn settle(&mut self, fault: &str) -> Result<(), Error> {
        self.warning = self.path.take().map(|path| Error::new(path, fault));
        self.warning.take_if(|_| self.is_strict).map_or(Ok(()), Err)
    }
}
