//! All our estimators pass the conformance suite, and each fault fails the check that is meant for it.

use std::sync::atomic::{AtomicU32, Ordering};

use dynvis_estimator::conformance::{self, Check};
use dynvis_estimator::{
    DepthInterval, Description, Estimate, Estimator, Frame, Motion, MotionEstimate, MotionStatus,
    Needs, Output, PointEstimate, PointStatus, StepError, Time, TrackId,
};
use xtask::{ESTIMATORS, named};

#[test]
fn ours_are_those_of_the_registry() {
    let registered: Vec<_> = dynvis_session::Registry::default().descriptions().collect();
    assert_eq!(registered, ESTIMATORS.iter().map(|&(about, _)| about).collect::<Vec<_>>());
}

#[test]
fn all_ours_pass() {
    let failed = ESTIMATORS.iter().filter_map(|(about, build)| {
        conformance::check(build).err().map(|failures| format!("{}: {failures}", about.name()))
    });
    let failed: Vec<_> = failed.collect();
    assert!(failed.is_empty(), "{}", failed.join("\n"));
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    DepthsTooLarge,
    NeverConverges,
    NarrowIntervals,
    TwistOfThePapers,
    FalselyMetric,
    RefusesPoses,
    KeyedByPlace,
    PanicsWhenEmpty,
    AssumesEvenFrames,
    SkipsNan,
    CountsRefusedFrames,
    SharesState,
    AlwaysSure,
    AlwaysTravels,
    ReversesOrder,
    HidesItsMotion,
    NeedsMoreThanItSays,
}

/// One of ours, with a fault in its input or its output.
struct Broken {
    inner: Box<dyn Estimator>,
    fault: Fault,
    calls: u32,
    frames: i64,
    estimate: Estimate,
}

impl Broken {
    fn input(&self, frame: &Frame) -> Result<Frame, StepError> {
        let even = Time::from_nanos(self.frames * 33_333_333);
        let mut spoilt =
            Frame::new(if self.fault == Fault::AssumesEvenFrames { even } else { frame.time() });
        spoilt.set_motion(*frame.motion());
        for (seen, place) in frame.observations().iter().zip(0..) {
            let id = if self.fault == Fault::KeyedByPlace { TrackId(place) } else { seen.id };
            if self.fault != Fault::SkipsNan || seen.point.is_finite() {
                spoilt.push(id, seen.point);
            }
        }
        assert!(self.fault != Fault::PanicsWhenEmpty || !frame.observations().is_empty());
        match (self.fault, frame.motion()) {
            (Fault::RefusesPoses, Motion::Pose(_)) => Err(StepError::MissingMotion(Needs::Twist)),
            _ => Ok(spoilt),
        }
    }

    fn output(&self, id: TrackId, point: &PointEstimate) -> PointEstimate {
        static SHARED: AtomicU32 = AtomicU32::new(0);
        let factor = match self.fault {
            Fault::DepthsTooLarge => 1.15,
            Fault::CountsRefusedFrames => 1.0 + 1e-9 * f64::from(self.calls),
            Fault::SharesState => 1.0 + 1e-12 * f64::from(SHARED.fetch_add(1, Ordering::Relaxed)),
            _ => 1.0,
        };
        let (mut depth, mut status) = (point.depth().unwrap_or(f64::NAN) * factor, point.status());
        let ends = point.interval().unwrap_or(DepthInterval::UNKNOWN);
        let mut interval = DepthInterval { near: ends.near * factor, far: ends.far * factor };
        match self.fault {
            Fault::NeverConverges => status = PointStatus::Converging,
            Fault::NarrowIntervals => {
                interval = DepthInterval { near: depth * 0.9999, far: depth * 1.0001 }
            }
            Fault::AlwaysSure if depth.is_nan() => {
                (depth, status, interval) = (6.0, PointStatus::Converged, DepthInterval::UNKNOWN);
            }
            _ => {}
        }
        PointEstimate::new(id, point.point(), status).with_depth(depth).with_interval(interval)
    }
}

impl Estimator for Broken {
    fn description(&self) -> Description {
        let about = self.inner.description();
        let (needs, gives) = match self.fault {
            Fault::HidesItsMotion => (about.needs(), &[Output::Depth, Output::DepthInterval][..]),
            Fault::NeedsMoreThanItSays => (Needs::AngularVelocity, about.gives()),
            _ => return about,
        };
        Description::new("broken", needs, gives, "None.")
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        self.calls += 1;
        let mut sound = self.inner.step(&self.input(frame)?)?.clone();
        self.frames += 1;
        let mut motion = sound.motion().copied();
        let pairs = frame.observations().iter().zip(sound.points());
        let mut points: Vec<_> = pairs.map(|(seen, point)| self.output(seen.id, point)).collect();
        match (self.fault, &mut motion) {
            (Fault::ReversesOrder, _) => points.reverse(),
            (Fault::TwistOfThePapers, Some(MotionEstimate { twist, .. })) => *twist = *twist * -1.0,
            (Fault::AlwaysTravels, Some(motion)) => motion.status = MotionStatus::UpToScale,
            (Fault::FalselyMetric, Some(motion)) => motion.status = MotionStatus::Metric,
            _ => {}
        }
        sound.reset(frame.time());
        points.into_iter().for_each(|point| sound.push(point));
        motion.into_iter().for_each(|motion| sound.set_motion(motion));
        self.estimate = sound;
        Ok(&self.estimate)
    }
}

fn check(name: &str, fault: Fault) -> Result<(), conformance::Failures> {
    conformance::check(|camera| {
        let inner = named(name).unwrap()(camera)?;
        Ok(Broken { inner, fault, calls: 0, frames: 0, estimate: Estimate::default() })
    })
}

#[test]
fn each_fault_fails_its_check_for_its_own_cause() {
    for name in ["independent", "essential"] {
        check(name, Fault::None).unwrap();
    }
    for (name, fault, expected, cause) in [
        ("independent", Fault::DepthsTooLarge, Check::Convergence, "median depth is 15 % off"),
        ("independent", Fault::NeverConverges, Check::Convergence, "only 0 % of the old tracks"),
        ("independent", Fault::NarrowIntervals, Check::Convergence, "of the intervals hold"),
        ("essential", Fault::TwistOfThePapers, Check::Convergence, "its heading is 1"),
        ("essential", Fault::FalselyMetric, Check::Convergence, "its metric speed"),
        ("independent", Fault::ReversesOrder, Check::Convergence, "in order"),
        ("essential", Fault::HidesItsMotion, Check::Convergence, "does not declare"),
        ("independent", Fault::NeedsMoreThanItSays, Check::Convergence, "refuses frame 1"),
        ("independent", Fault::RefusesPoses, Check::RicherInput, "with poses"),
        ("independent", Fault::KeyedByPlace, Check::Turnover, "have no depth"),
        ("independent", Fault::PanicsWhenEmpty, Check::EmptyFrames, "panicked"),
        ("independent", Fault::AssumesEvenFrames, Check::Gaps, "median depth"),
        ("independent", Fault::SkipsNan, Check::BadInput, "takes a frame with a NaN point"),
        ("independent", Fault::CountsRefusedFrames, Check::BadInput, "a refused frame changed it"),
        ("independent", Fault::SharesState, Check::Determinism, "two runs differ"),
        ("independent", Fault::AlwaysSure, Check::NoMotion, "parked, it calls track"),
        ("essential", Fault::AlwaysTravels, Check::NoMotion, "claims to travel"),
    ] {
        let failures = check(name, fault).expect_err(&format!("{fault:?} passed"));
        let is_found = failures.iter().any(|found| found.0 == expected && found.1.contains(cause));
        assert!(is_found, "{fault:?}: {failures}");
        let is_general = expected == Check::Convergence
            || matches!(fault, Fault::AlwaysSure | Fault::KeyedByPlace);
        assert!(is_general || !failures.contains(Check::Convergence), "{fault:?}: {failures}");
    }
}

#[test]
fn a_scenario_that_cannot_tell_fails_and_says_why() {
    let mut short = conformance::scenario();
    short.frames = 100;
    let failures = conformance::check_on(&short, named("independent").unwrap()).unwrap_err();
    assert!(failures.iter().all(|(_, cause)| cause.contains("under 240 frames")), "{failures}");
}
