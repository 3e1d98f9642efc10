//! The runs that make up each check.

use dynvis_dynamics::{MotionProfile, Scenario};
use dynvis_geometry::{Camera, NormalisedPoint, Twist};
use nalgebra::Vector3;

use super::sequence::{Sensor, Sequence};
use super::{Check, Verdict, accuracy, outputs, require};
use crate::{
    Estimate, Estimator, Frame, Motion, MotionStatus, PointStatus, SettingsError, TrackId,
};

/// The speed, in m/s, that may be reported of a camera that stays in place.
const STILL_SPEED: f64 = 0.05;
/// The frames before which bad ones are tried.
const SPOILT: [usize; 3] = [1, 2, 60];

type Build<'a> = &'a dyn Fn(&Camera) -> Result<Box<dyn Estimator + 'a>, SettingsError>;

pub(super) struct Bench<'a> {
    pub scenario: &'a Scenario,
    pub build: Build<'a>,
}

impl<'a> Bench<'a> {
    pub fn run(&self, check: Check) -> Verdict {
        let sequence = Sequence::new(self.scenario)?;
        let sensor = self.least_sensor(&sequence)?;
        match check {
            Check::Convergence => self.converges(&sequence, sensor),
            Check::RicherInput => {
                let with = |name, cause| format!("with {name}, {cause}");
                self.converges(&sequence, Sensor::Twist).map_err(|cause| with("a twist", cause))?;
                self.converges(&sequence, Sensor::Poses).map_err(|cause| with("poses", cause))
            }
            Check::Turnover => {
                let mut scenario = self.scenario.clone();
                (scenario.tracks.turnover, scenario.tracks.dropout) = (0.005, 0.01);
                self.converges(&Sequence::new(&scenario)?.scrambled(), sensor)
            }
            Check::EmptyFrames => self.converges(&sequence.with_empty_frames(), sensor),
            Check::Gaps => self.converges(&sequence.with_gaps(), sensor),
            Check::BadInput => self.refuses_bad_frames(&sequence, sensor),
            Check::Determinism => {
                let [first, second] =
                    [self.play(&sequence, sensor)?, self.play(&sequence, sensor)?];
                let differs = first.iter().zip(&second).position(|(a, b)| a != b);
                differs.map_or(Ok(()), |index| Err(format!("two runs differ in frame {index}")))
            }
            Check::NoMotion => {
                self.is_modest([0.0; 3], sensor).map_err(|cause| format!("parked, {cause}"))?;
                self.is_modest([0.05, 0.15, 0.1], sensor)
                    .map_err(|cause| format!("turning, {cause}"))
            }
        }
    }

    fn estimator(&self, sequence: &Sequence) -> Verdict<Box<dyn Estimator + 'a>> {
        (self.build)(&sequence.camera).map_err(|error| format!("it cannot be built: {error}"))
    }

    /// The first of the least sensors that the estimator takes.
    fn least_sensor(&self, sequence: &Sequence) -> Verdict<Sensor> {
        let sensors = Sensor::least(self.estimator(sequence)?.description().needs());
        for &sensor in sensors {
            let mut estimator = self.estimator(sequence)?;
            if (0..2).all(|index| estimator.step(&sequence.frame(index, sensor)).is_ok()) {
                return Ok(sensor);
            }
        }
        Ok(sensors[0])
    }

    fn play(&self, sequence: &Sequence, sensor: Sensor) -> Verdict<Vec<Estimate>> {
        let mut estimator = self.estimator(sequence)?;
        (0..sequence.shots.len())
            .map(|index| step(&mut *estimator, sequence, index, sensor))
            .collect()
    }

    fn converges(&self, sequence: &Sequence, sensor: Sensor) -> Verdict {
        accuracy::check(
            &self.estimator(sequence)?.description(),
            sequence,
            &self.play(sequence, sensor)?,
        )
    }

    fn refuses_bad_frames(&self, sequence: &Sequence, sensor: Sensor) -> Verdict {
        let mut bothered = self.estimator(sequence)?;
        for (index, expected) in self.play(sequence, sensor)?.into_iter().enumerate() {
            if SPOILT.contains(&index) {
                for (fault, frame) in bad_frames(sequence, index, sensor) {
                    require(bothered.step(&frame).is_err(), || {
                        format!("it takes a frame with {fault}")
                    })?;
                }
            }
            let found = step(&mut *bothered, sequence, index, sensor);
            let changed = |cause| format!("a refused frame changed it: {cause}");
            require(found.map_err(changed)? == expected, || {
                changed(format!("frame {index} differs"))
            })?;
        }
        Ok(())
    }

    /// With the camera in one place and turning at `angular`.
    fn is_modest(&self, angular: [f64; 3], sensor: Sensor) -> Verdict {
        let mut scenario = self.scenario.clone();
        scenario.motion = MotionProfile::Constant { linear: [0.0; 3], angular };
        (scenario.noise.linear_sigma, scenario.noise.angular_sigma) = (STILL_SPEED / 10.0, 0.002);
        for (index, estimate) in self.play(&Sequence::new(&scenario)?, sensor)?.iter().enumerate() {
            let converged =
                estimate.points().iter().find(|point| point.status() == PointStatus::Converged);
            if let Some(point) = converged {
                return Err(format!("it calls track {} converged in frame {index}", point.id()));
            }
            let travels = estimate.motion().is_some_and(|motion| match motion.status {
                MotionStatus::Metric => motion.twist.linear.norm() > STILL_SPEED,
                status => status == MotionStatus::UpToScale,
            });
            require(!travels, || format!("it claims to travel in frame {index}"))?;
        }
        Ok(())
    }
}

fn step(
    estimator: &mut dyn Estimator,
    sequence: &Sequence,
    index: usize,
    sensor: Sensor,
) -> Verdict<Estimate> {
    let (about, frame) = (estimator.description(), sequence.frame(index, sensor));
    let estimate =
        estimator.step(&frame).map_err(|error| format!("it refuses frame {index}: {error}"))?;
    outputs::check(&about, &frame, estimate)
        .map_err(|cause| format!("in frame {index}, {cause}"))?;
    Ok(estimate.clone())
}

/// Frames to refuse in place of the one at `index`. The fault comes last, after the good points.
fn bad_frames(sequence: &Sequence, index: usize, sensor: Sensor) -> Vec<(&'static str, Frame)> {
    let good = sequence.frame(index, sensor);
    let with = |points: &[[f64; 2]]| {
        let mut frame = good.clone();
        points.iter().for_each(|&[x, y]| frame.push(TrackId(u64::MAX), NormalisedPoint::new(x, y)));
        frame
    };
    let remade = |time, motion| {
        let mut frame = Frame::new(time);
        good.observations().iter().for_each(|seen| frame.push(seen.id, seen.point));
        frame.set_motion(motion);
        frame
    };
    let mut frames = vec![
        ("a NaN point", with(&[[f64::NAN, 0.0]])),
        ("an infinite point", with(&[[0.0, f64::INFINITY]])),
        ("a repeated id", with(&[[0.0, 0.0], [0.1, 0.1]])),
        ("the time of the last", remade(sequence.shots[index - 1].time, *good.motion())),
        ("an earlier time", remade(sequence.shots[0].time, *good.motion())),
    ];
    if sensor != Sensor::Nothing {
        let nan = Vector3::repeat(f64::NAN);
        frames.push(("a NaN twist", remade(good.time(), Motion::Twist(Twist::new(nan, nan)))));
        frames.push(("less motion than it needs", remade(good.time(), Motion::Unknown)));
    }
    frames
}
