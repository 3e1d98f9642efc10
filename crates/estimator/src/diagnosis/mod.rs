//! Tests the usual faults of an input against its images, and names the one that fits.
//!
//! A wrong sign, axis, unit, clock or calibration makes the measured motion disagree with the
//! tracks. A [`Diagnosis`] looks for such a fault, whatever the estimator. Each [`Finding`] prints
//! as a sentence that names the [`Cause`] and what mends it. A sound input gets none.
//!
//! ```rust
//! use dynvis_estimator::diagnosis::{Cause, Columns, Diagnosis};
//! use dynvis_estimator::prelude::*;
//!
//! let camera = Camera::new(640, 480, [460.0; 2], Pixel::new(319.5, 239.5))?;
//! let mut diagnosis = Diagnosis::new(&camera);
//! for number in 0..90 {
//!     // The camera moves right at 1 m/s, and the twist says left.
//!     let mut frame = Frame::new(Time::from_nanos(number * 33_333_333));
//!     frame.set_motion(Motion::Twist(Twist::new(-Vector3::x(), Vector3::zeros())));
//!     for id in 0..30 {
//!         let (x, y, z) = ((id % 6) as f64 - number as f64 / 30.0, (id % 5) as f64 - 2.0, 6.0 + (id % 7) as f64);
//!         let pixel = Pixel::new(319.5 + 460.0 * x / z, 239.5 + 460.0 * y / z);
//!         frame.push(TrackId(id), camera.normalise(pixel)?);
//!     }
//!     diagnosis.add(&frame);
//! }
//! let findings = diagnosis.findings();
//! println!("{}", findings[0]);
//! assert!(matches!(findings[0].cause(), Cause::Columns { linear: Columns::REVERSED, .. }));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! `add` is cheap enough for every frame. `findings` does the work, so call it now and then, or on
//! a clone in another thread. `Recording::diagnosis` of `dynvis-io` gives a diagnosis that knows
//! the recording's calibration and mounting.
//!
//! # Method
//!
//! 1. **Sample the run.** Up to 40 spans of 0.3 s are kept, spread over the parts of the run in
//!    which something moves. Each has up to 32 tracks from all over the image, and the motion log
//!    from 1.1 s before it to 1.1 s after. Repeated images and tracks that are fixed in the image
//!    are left out.
//! 2. **Measure the misfit.** With the rotation taken out, a still point moves along its epipolar
//!    line, away from the heading. A span's misfit is the mean distance in pixels from that
//!    half-line, over the best 60 % of its tracks. A heading or rotation that is not measured is
//!    fitted.
//! 3. **Allow for small errors.** Every fit may use a gyro bias of 0.12 rad/s, a clock offset of
//!    0.12 s and 5° in the mounting, since `connected` learns that much by itself.
//! 4. **Choose.** A correction is named if it divides the misfit by 1.4 and explains most spans. A
//!    calibration or a clock needs only 1.15, but more steadily. The gain must show in most spans
//!    or over more than 4 s, so a skid is no finding. Of causes that fit alike the most usual is
//!    named, and the others are its alternatives.
//!
//! # Thresholds
//!
//! | Cause | It is named when |
//! |---|---|
//! | `Mounting` | The motion fits in one of the 24 frames at right angles, or turned by over 5° |
//! | `Clock` | It fits when shifted by 0.12 to 1.1 s |
//! | `Degrees` | The rate fits when divided by 57.3, is 8 times what the tracks show, or is over 5 rad/s while no track lasts |
//! | `RateUnit` | The rate fits when scaled by over 1.5 either way |
//! | `RateBias` | The rate fits with a bias of 0.12 to 0.5 rad/s |
//! | `Columns`, of a speed | The camera heads against the speed in 80 % of the spans |
//! | `SpeedAxis` | The speed is over 0.3 m/s while the camera heads at right angles to it |
//! | `SpeedUnit` | The speed changes as the accelerometer says, but for a factor of over 1.7 |
//! | `ImageSize` | A scaled calibration fits better. Or the tracks fill another size, or the principal point is far off the middle, and their motion does not speak against that |
//! | `FocalLength` | The tracks fit a focal length that differs by 7 % or more |
//! | `Lens` | They fit no distortion, a k1 that differs by 0.04 or more, or a fisheye |
//! | `RollingShutter` | Given a rotation, they fit a readout of 7 ms or more |
//! | `Unexplained` | No cause fits, and most spans are off by over 12 % of their image motion, beyond the noise |
//!
//! # Limits
//!
//! - Images cannot show a unit of length. Poses in millimetres get no finding, and neither does a
//!   speed in km/h without an IMU.
//! - It needs five spans, which is 1.5 s of motion, with ten tracks that last through each.
//! - It names one fault of the motion or the calibration, and one of the speed.
//! - A steady motion shows no clock offset, and many sets of axes fit it alike. A steady turn under
//!   0.06 rad/s with the wrong sign looks like a bias.
//! - A focal length shows only while the rate of turn changes, and seldom from tracks alone. A lens
//!   hardly shows in a drive straight ahead.
//! - A rolling shutter is found only where it moves tracks by more than their noise, and seldom
//!   with a gyro alone.
//! - An image size that is told from the principal point can be a few per cent off, since that
//!   point is seldom exactly in the middle.

// `spans` keeps pairs of views with the `log` of the motion around them. `corrections` and
// `calibration` propose causes, `fit` scores each against the tracks, and `verdict` chooses.

mod advice;
mod alignment;
mod calibration;
mod corrections;
mod extent;
mod finding;
mod fit;
mod log;
mod rates;
mod spans;
mod speed;
mod two_view;
mod verdict;
mod world_frame;

use dynvis_geometry::{Camera, Pose};

pub use finding::{Cause, Columns, Finding, Source};

use crate::{Frame, Time};
use fit::Evidence;
use log::Log;
use spans::Spans;

/// Holds the measured motion and the calibration against the tracks, whatever the estimator.
///
/// Give it the frames that the estimator gets, and ask for its [`findings`](Self::findings) at any
/// time. Its memory is bounded, and the same frames give the same findings.
#[derive(Clone, Debug)]
pub struct Diagnosis {
    camera: Camera,
    body_from_camera: Option<Pose>,
    /// The times of the first and the latest frame.
    times: Option<(Time, Time)>,
    log: Log,
    spans: Spans,
}

impl Diagnosis {
    /// For frames whose points `camera` has normalised.
    pub fn new(camera: &Camera) -> Self {
        Self {
            camera: camera.clone(),
            body_from_camera: None,
            times: None,
            log: Log::default(),
            spans: Spans::default(),
        }
    }

    /// States the transform that brought the frames' motion from a body to the camera.
    ///
    /// Its inverse is then tried, and findings are in the body's axes. An IMU's frames state it
    /// themselves.
    #[must_use]
    pub fn with_mounting(self, body_from_camera: Pose) -> Self {
        Self { body_from_camera: Some(body_from_camera), ..self }
    }

    /// Takes the next frame. One that is malformed or out of order is passed over.
    pub fn add(&mut self, frame: &Frame) {
        if self.times.is_none_or(|(_, last)| frame.time() > last) && frame.check_values().is_ok() {
            self.add_checked(frame);
        }
    }

    /// Takes the next frame, which is known to be later than the last and to have finite values.
    #[doc(hidden)]
    pub fn add_checked(&mut self, frame: &Frame) {
        let now = frame.time();
        let first = self.times.map_or(now, |(first, _)| first);
        self.times = Some((first, now));
        if !frame.imu_samples().is_empty() {
            self.body_from_camera.get_or_insert(*frame.imu_from_camera());
        }
        if let Some(step) = self.log.add(frame, first) {
            self.spans.extend_logs(&step);
        }
        self.spans.add(frame, now.seconds_since(first), &self.camera, &self.log);
    }

    /// What is wrong with the input so far; nothing if it is clean, or too short to tell.
    ///
    /// This does the work, which takes milliseconds: call it now and then, not at every frame.
    pub fn findings(&self) -> Vec<Finding> {
        let mounting = self.body_from_camera.unwrap_or_default();
        let evidence = Evidence::new(self.spans.kept(), &self.camera, self.log.source(), mounting);
        let verdict = verdict::judge(&evidence, &self.spans);
        // The speed is judged by the headings, which a wrong calibration would spoil.
        let is_calibrated = verdict.as_ref().is_none_or(|found| found.source() != Source::Tracks);
        let speed = is_calibrated.then(|| speed::judge(&evidence, verdict.is_none())).flatten();
        verdict.into_iter().chain(speed).collect()
    }
}

/// The value below which `share` of the values lie; zero if there are none.
fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f64).round() as usize, f64::total_cmp).1
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}
