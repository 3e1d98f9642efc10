//! One call that tests any [`Estimator`] against what the trait promises.
//!
//! The suite simulates a sequence, gives the estimator the least motion input that it says it
//! needs, and judges only what it says it gives. [`Check`] lists what is tested.
//!
//! ```
//! use dynvis_estimator::conformance::{self, Check};
//! use dynvis_estimator::*;
//!
//! /// Sure that everything is 6 m away.
//! #[derive(Default)]
//! struct Guess(Estimate);
//!
//! impl Estimator for Guess {
//!     fn description(&self) -> Description {
//!         Description::new("guess", Needs::Nothing, &[Output::Depth], "None.")
//!     }
//!
//!     fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
//!         self.0.reset(frame.time());
//!         for seen in frame.observations() {
//!             let point = PointEstimate::new(seen.id, seen.point, PointStatus::Converged);
//!             self.0.push(point.with_depth(6.0));
//!         }
//!         Ok(&self.0)
//!     }
//! }
//!
//! let failures = conformance::check(|_camera| Ok(Guess::default())).unwrap_err();
//! assert!(failures.contains(Check::NoMotion) && !failures.contains(Check::Determinism));
//! println!("{failures}");
//! ```

mod accuracy;
mod checks;
mod outputs;
mod sequence;

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use dynvis_dynamics::{MotionProfile, Scenario};
use dynvis_geometry::Camera;

use crate::{Estimator, SettingsError};
use checks::Bench;

/// One part of the suite. Later releases may add some.
///
/// Every part also requires that no good frame is refused, and that each estimate has the frame's
/// time, a finite point for each observation in order, and no output that is not declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Check {
    /// In the last second, of the tracks that are three seconds old: the median depth is within
    /// 10 %, a quarter are converged, and 80 % of their intervals hold. Of all converged points, 5 %
    /// at most are 25 % off. The heading is within 10°, a metric speed within 20 %, and the
    /// rotation rate within 0.06 rad/s. Depths that are up to scale are judged after the best one.
    Convergence,
    /// It converges from a full twist and from poses too, if it needs less or takes both.
    RicherInput,
    /// It converges while tracks end, start, drop out and change their order, under ids of any size.
    Turnover,
    /// It converges after empty frames, at the start and in mid-run.
    EmptyFrames,
    /// It converges over uneven intervals, one of two seconds and one of a microsecond.
    Gaps,
    /// NaN, infinity, a repeated id, time that does not advance and missing motion are refused, and
    /// change no later estimate.
    BadInput,
    /// Two runs on the same frames give the same estimates.
    Determinism,
    /// Parked or turning on the spot, with 5 mm/s of noise in the measured velocity, no depth is
    /// converged and no travel is claimed.
    NoMotion,
}

impl Check {
    const ALL: [Self; 8] = [
        Self::Convergence,
        Self::RicherInput,
        Self::Turnover,
        Self::EmptyFrames,
        Self::Gaps,
        Self::BadInput,
        Self::Determinism,
        Self::NoMotion,
    ];
}

/// The checks that an estimator failed. It prints as a line for each, with the cause.
#[derive(Clone, PartialEq, Eq)]
pub struct Failures(Vec<(Check, String)>);

impl Failures {
    /// Whether `check` failed.
    pub fn contains(&self, check: Check) -> bool {
        self.iter().any(|(failed, _)| failed == check)
    }

    /// Each failed check with its cause.
    pub fn iter(&self) -> impl Iterator<Item = (Check, &str)> {
        self.0.iter().map(|(check, cause)| (*check, cause.as_str()))
    }
}

impl fmt::Display for Failures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} conformance checks failed:", self.0.len(), Check::ALL.len())?;
        self.iter().try_for_each(|(check, cause)| write!(f, "\n  {check:?}: {cause}"))
    }
}

/// As `Display`, because `unwrap` and `main` print this form.
impl fmt::Debug for Failures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failures {}

/// What [`check`] simulates: ten seconds at 30 Hz of 60 still points 4 to 8 m away, with 0.3 px of
/// noise. The camera moves mostly to the right at about 1 m/s, and turns to keep them in view.
pub fn scenario() -> Scenario {
    let mut scenario = Scenario::default();
    (scenario.frames, scenario.points.count) = (300, 60);
    scenario.motion =
        MotionProfile::Constant { linear: [1.0, -0.15, 0.2], angular: [-0.02, -0.12, 0.05] };
    scenario
}

/// Runs every [`Check`] on estimators that `build` makes, a new one for each run.
///
/// # Errors
///
/// The checks that failed. A panic in the estimator fails the check that caused it.
pub fn check<E: Estimator>(
    build: impl Fn(&Camera) -> Result<E, SettingsError>,
) -> Result<(), Failures> {
    check_on(&scenario(), build)
}

/// As [`check`], for a method that needs another scene or motion than those of [`scenario`].
///
/// # Errors
///
/// The checks that failed: all of them, if the scenario is invalid or shorter than 240 frames.
pub fn check_on<E: Estimator>(
    scenario: &Scenario,
    build: impl Fn(&Camera) -> Result<E, SettingsError>,
) -> Result<(), Failures> {
    let build = |camera: &Camera| Ok(Box::new(build(camera)?) as Box<dyn Estimator + '_>);
    let bench = Bench { scenario, build: &build };
    let failure = |check| {
        let outcome = catch_unwind(AssertUnwindSafe(|| bench.run(check)));
        outcome.unwrap_or_else(|_| Err("it panicked".into())).err().map(|cause| (check, cause))
    };
    let failures: Vec<_> = Check::ALL.into_iter().filter_map(failure).collect();
    if failures.is_empty() { Ok(()) } else { Err(Failures(failures)) }
}

/// Passes, or says why not.
type Verdict<T = ()> = Result<T, String>;

fn require(holds: bool, cause: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(cause()) }
}
