//! `dynvis inspect`: reads a recording as a run would, and says how it was understood.

use std::fmt::Display;
use std::path::Path;

use dynvis_estimator::Time;
use dynvis_geometry::{Camera, Distortion, Pixel, Pose};
use dynvis_io::{LogSurvey, Noise, Recording};
use nalgebra::Vector3;

use crate::console::{self, Progress, count};
use crate::host::Host;
use crate::input::{self, Input};
use crate::{Failure, interrupt};

/// The cosine of 10°. A direction this near to an axis is named after it.
const NEAR_AXIS: f64 = 0.985;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: input::Args,
}

/// Each part is printed once it is known, so that an error follows all that was understood.
pub fn inspect(args: &Args, host: &Host) -> Result<(), Failure> {
    let Input { mut recording, source, is_images, topics, .. } = args.input.open(false, host)?;
    if let Some((set, folder)) = args.input.data_set()?.zip(args.input.recording()) {
        part("data set", folder, [format!("in the layout of {}", set.layout)])?;
    }
    if let Some(bag) = args.input.recording().filter(|_| !topics.is_empty()) {
        part("bag", bag, topics)?;
    }
    part("camera", recording.calibration_path(), camera(recording.camera()))?;
    let frames = Frames::read(&mut recording)?;
    part(if is_images { "images" } else { "tracks" }, &source, frames.facts(is_images))?;
    let logs = recording.survey_logs()?;
    for log in &logs {
        part(log.kind, &log.path, frames.beside(log))?;
    }
    if logs.is_empty() {
        line("motion", "none is measured")?;
    }
    line("noise", noise(recording.config().noise()))?;
    if let Some(ground) = recording.config().ground() {
        line("ground", format!("{} m below the camera", ground.height))?;
    }
    if recording.has_labels() {
        line("objects", "tracks may be labelled as lying on moving objects")?;
    }
    recording.finish()?.iter().for_each(console::warn);
    Ok(())
}

fn line(name: &str, text: impl Display) -> Result<(), Failure> {
    console::print(format!("{name:<10}{text}"))
}

fn part(name: &str, path: &Path, facts: impl IntoIterator<Item = String>) -> Result<(), Failure> {
    line(name, path.display())?;
    facts.into_iter().try_for_each(|fact| line("", fact))
}

#[derive(Default)]
struct Frames {
    number: u64,
    span: Option<(Time, Time)>,
    /// The shortest and the longest, in seconds.
    intervals: Option<(f64, f64)>,
    points: u64,
    empty: u64,
}

impl Frames {
    fn read(recording: &mut Recording) -> Result<Self, Failure> {
        recording.skip_tracking();
        let (mut frames, progress) = (Self::default(), Progress::new("reading"));
        while let Some(recorded) = recording.next_frame()? {
            let frame = recorded.frame();
            frames.add(frame.time(), frame.observations().len() + recorded.rayless().count());
            interrupt::check()?;
            progress.set(recording.progress());
        }
        Ok(frames)
    }

    fn add(&mut self, time: Time, points: usize) {
        if let Some((_, last)) = self.span {
            let seconds = time.seconds_since(last);
            let (least, most) = self.intervals.unwrap_or((seconds, seconds));
            self.intervals = Some((least.min(seconds), most.max(seconds)));
        }
        self.span = Some((self.span.map_or(time, |(first, _)| first), time));
        self.number += 1;
        self.points += points as u64;
        self.empty += u64::from(points == 0);
    }

    fn facts(&self, is_images: bool) -> impl Iterator<Item = String> {
        let intervals = self.intervals.map(|(least, most)| {
            format!("{:.1} to {:.1} ms from one to the next", least * 1e3, most * 1e3)
        });
        let points = (!is_images).then(|| {
            let mean = count((self.points as f64 / self.number as f64).round() as u64, "point");
            format!("{mean} a frame; {} with none", count(self.empty, "frame"))
        });
        [timing(self.number, "frame", self.span)].into_iter().chain(intervals).chain(points)
    }

    /// A log's facts, with its times on the clock of these frames.
    fn beside(&self, log: &LogSurvey) -> Vec<String> {
        let reached = self.number.saturating_sub(log.unreached_frames);
        let mut overlap = format!("reaches {reached} of {}", count(self.number, "frame"));
        if let Some(((start, end), (first, last))) = log.span.zip(self.span) {
            let offset = |seconds: f64| {
                format!("{:.3} s {}", seconds.abs(), if seconds < 0.0 { "before" } else { "after" })
            };
            let [start, end] = [start.seconds_since(first), end.seconds_since(last)].map(offset);
            overlap += &format!("; starts {start} the first, and ends {end} the last");
        }
        let shift = (log.time_shift != 0.0).then(|| {
            format!(
                "its clock is the camera's {:+} s; the times above are the camera's",
                log.time_shift
            )
        });
        let mut facts = vec![timing(log.samples, "sample", log.span), overlap];
        facts.extend(shift.into_iter().chain(log.about.iter().cloned()));
        facts.extend(mounting(&log.body_from_camera));
        facts
    }
}

fn timing(number: u64, noun: &str, span: Option<(Time, Time)>) -> String {
    let counted = count(number, noun);
    match span {
        None => counted,
        Some((first, last)) if first == last => format!("{counted} at {first} s"),
        Some((first, last)) => {
            let seconds = last.seconds_since(first);
            let rate = (number - 1) as f64 / seconds;
            format!("{counted} in {seconds:.3} s, {rate:.2} a second, from {first} to {last} s")
        }
    }
}

fn camera(camera: &Camera) -> [String; 3] {
    let ([fx, fy], centre) = (camera.focal(), camera.centre());
    let (width, height) = (camera.width(), camera.height());
    let angle = |ends: [Pixel; 2]| {
        let [a, b] =
            ends.map(|end| camera.normalise(end).map(|ray| Vector3::new(ray.x, ray.y, 1.0)));
        let degrees = a.ok().zip(b.ok()).map(|(a, b)| a.angle(&b).to_degrees());
        degrees.map_or("beyond the lens model".into(), |degrees| format!("{degrees:.1}°"))
    };
    let across = angle([-0.5, f64::from(width) - 0.5].map(|u| Pixel::new(u, centre.v)));
    let down = angle([-0.5, f64::from(height) - 0.5].map(|v| Pixel::new(centre.u, v)));
    let skew =
        if camera.skew() == 0.0 { String::new() } else { format!(", skew {}", camera.skew()) };
    [
        format!(
            "{width}×{height} pixels; fx {fx:.2}, fy {fy:.2}, cx {:.2}, cy {:.2}{skew}",
            centre.u, centre.v
        ),
        match camera.distortion() {
            Distortion::None => "no distortion".into(),
            lens => {
                format!("lens {lens:?}").replace(" {", ",").replace([':', '}'], "").trim().into()
            }
        },
        format!("field of view {across} across, {down} down"),
    ]
}

fn mounting(body_from_camera: &Pose) -> Vec<String> {
    if *body_from_camera == Pose::identity() {
        return vec!["it has the camera's own axes and position".into()];
    }
    let [right, down, ahead] =
        [0, 1, 2].map(|axis| direction(&(body_from_camera.rotation * Vector3::ith(axis, 1.0))));
    vec![
        format!("in its axes the camera is at {} m", triple(&body_from_camera.translation.vector)),
        format!("and looks along {ahead}, with {right} to its right and {down} down"),
    ]
}

/// Names the nearest axis, with the angle from it.
fn direction(unit: &Vector3<f64>) -> String {
    let axis = unit.iamax();
    let (cosine, sign) = (unit[axis].abs().min(1.0), if unit[axis] < 0.0 { '-' } else { '+' });
    match (["x", "y", "z"][axis], cosine.acos().to_degrees()) {
        _ if cosine < NEAR_AXIS => triple(unit),
        (name, ..0.05) => format!("{sign}{name}"),
        (name, degrees) => format!("{sign}{name} ({degrees:.1}° off)"),
    }
}

fn triple(vector: &Vector3<f64>) -> String {
    // Adding zero turns −0 into 0.
    let [x, y, z] = vector.map(|part| (part * 1e3).round() / 1e3 + 0.0).into();
    format!("({x:.3}, {y:.3}, {z:.3})")
}

/// By the keys of the settings.
fn noise(noise: Noise) -> String {
    let figures = [
        ("pixel_sigma", noise.pixel_sigma),
        ("linear_sigma", noise.linear_sigma),
        ("angular_sigma", noise.angular_sigma),
        ("gyro_noise", noise.gyro_noise),
        ("gyro_walk", noise.gyro_walk),
        ("accel_noise", noise.accel_noise),
        ("accel_walk", noise.accel_walk),
    ];
    let stated: Vec<_> =
        figures.iter().filter_map(|(key, value)| Some(format!("{key} {}", (*value)?))).collect();
    if stated.is_empty() { "none is stated".into() } else { stated.join(", ") }
}
