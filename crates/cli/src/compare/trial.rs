//! One estimator's run, timed and scored as it goes.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use dynvis_estimator::{
    Motion, MotionEstimate, MotionStatus, Needs, Output, PointStatus, StepError, Time,
};
use dynvis_geometry::{Camera, Pose};
use dynvis_io::{Error, Results};
use dynvis_session::parts::Stepper;
use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use super::truth::Case;
use crate::report::{self, Digest};
use crate::score::{self, CONVERGED_SHARE, DepthTally, Figure, PoseCase, Quantiles};

/// Why an estimator has no figures.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Absence {
    #[error("needs {0}")]
    RuledOut(Needs),
    #[error("{0}")]
    Failed(String),
}

impl From<dynvis_session::Error> for Absence {
    fn from(refusal: dynvis_session::Error) -> Self {
        use dynvis_session::Error::{Frame, MissingSensor};
        match refusal {
            MissingSensor(about) => Self::RuledOut(about.needs()),
            Frame { cause: StepError::MissingMotion(needs), .. } => Self::RuledOut(needs),
            Frame { time, cause } => Self::Failed(format!("at {time} s: {cause}")),
            other => Self::Failed(other.to_string()),
        }
    }
}

pub struct Measured {
    /// The median and the 99th percentile of a step, in seconds.
    pub step: [Option<f64>; 2],
    /// The share of all observations that are marked converged, if it gives depth.
    pub converged: Option<f64>,
    pub is_metric: bool,
    /// Those of `eval`.
    pub figures: Vec<Figure>,
}

pub struct Trial {
    stepper: Stepper,
    seconds: Quantiles,
    converged: usize,
    has_had_lengths: bool,
    is_up_to_scale: bool,
    depths: DepthTally,
    /// Those of the `metric` frames, once there is one in a run that has to find its scale.
    metric_depths: Option<DepthTally>,
    path: Spool,
    kept: Option<(Results, Digest)>,
}

impl Trial {
    pub fn new(stepper: Stepper) -> Self {
        Self {
            stepper,
            seconds: Quantiles::bounded(),
            converged: 0,
            has_had_lengths: false,
            is_up_to_scale: false,
            depths: DepthTally::new(Quantiles::bounded),
            metric_depths: None,
            path: Spool::default(),
            kept: None,
        }
    }

    pub fn outputs(&self) -> Vec<Output> {
        self.stepper.outputs()
    }

    /// Writes to `results` too.
    pub fn keep(&mut self, results: Results, camera: &Camera) {
        self.kept = Some((results, Digest::new(camera)));
    }

    /// The inner error ends this trial, and the outer one all of them.
    pub fn step(&mut self, case: &Case) -> Result<Result<(), Absence>, Error> {
        let finds_scale = self.stepper.measures().shows_scale();
        let (frame, stepper) = (case.recorded.frame(), &mut self.stepper);
        // An estimator that has panicked is never stepped again.
        let step = match catch_unwind(AssertUnwindSafe(move || { stepper }.step(&case.recorded))) {
            Ok(Ok(step)) => step,
            Ok(Err(refusal)) => return Ok(Err(refusal.into())),
            Err(_) => {
                return Ok(Err(Absence::Failed(format!("at {} s: it panicked", frame.time()))));
            }
        };
        if let Some(took) = step.took() {
            self.seconds.push(took.as_secs_f64());
        }
        let points = step.estimate().points();
        self.converged += points.iter().filter(|p| p.status() == PointStatus::Converged).count();
        self.has_had_lengths |=
            !matches!(frame.motion(), Motion::Unknown | Motion::AngularVelocity(_));
        self.is_up_to_scale |= step.motion().is_some_and(|m| m.status == MotionStatus::UpToScale);
        let is_metric =
            finds_scale && step.motion().is_some_and(|m| m.status == MotionStatus::Metric);
        let new_tally = || DepthTally::new(Quantiles::bounded);
        let of_metric = is_metric.then(|| self.metric_depths.get_or_insert_with(new_tally));
        for tally in of_metric.into_iter().chain([&mut self.depths]) {
            for &(place, truth) in &case.depths {
                match place.and_then(|place| points.get(place)) {
                    Some(point) => {
                        _ = tally.add(truth, point.depth(), point.interval(), point.status())
                    }
                    None => tally.add_missing(),
                }
            }
        }
        if case.has_true_pose {
            self.path.push(step.motion()).map_err(unspooled)?;
        }
        if let Some((results, digest)) = &mut self.kept {
            results.write(&case.recorded, &step.to_estimate())?;
            digest.add(&step);
        }
        Ok(Ok(()))
    }

    /// The results that are to be kept, with their report and ready to commit.
    pub fn report(&mut self, source: &Path, warnings: &[String]) -> Result<Option<Results>, Error> {
        let Some((mut results, mut digest)) = self.kept.take() else { return Ok(None) };
        let warnings = [warnings, &self.stepper.health().warnings()].concat();
        results.write_report(&report::html(
            &mut digest,
            source,
            &self.stepper,
            results.written(),
            &warnings,
        ))?;
        Ok(Some(results))
    }

    pub fn measure(
        mut self,
        observations: u64,
        true_path: &[(Time, Pose)],
    ) -> Result<Measured, Error> {
        let finds_scale = self.stepper.measures().shows_scale();
        let is_metric = match finds_scale {
            true => self.metric_depths.is_some(),
            false => self.has_had_lengths && !self.is_up_to_scale,
        };
        let gives_depth = self.outputs().contains(&Output::Depth);
        let mut figures = self.depths.figures();
        figures.extend(self.metric_depths.iter_mut().flat_map(DepthTally::metric_figures));
        figures.retain(|figure| gives_depth && (is_metric || figure.key == CONVERGED_SHARE));
        if self.outputs().contains(&Output::Motion) {
            let cases = self.path.beside(true_path).map_err(unspooled)?;
            figures.extend(score::poses(&cases).figures);
            figures.extend(if finds_scale { score::in_metres(&cases) } else { Vec::new() });
        }
        Ok(Measured {
            step: [0.5, 0.99].map(|level| self.seconds.at(level)),
            converged: score::share(self.converged, observations as usize).filter(|_| gives_depth),
            is_metric,
            figures,
        })
    }
}

/// Poses in a temporary file without a name, which goes however the program ends.
#[derive(Default)]
struct Spool(Option<BufWriter<File>>);

impl Spool {
    fn push(&mut self, motion: Option<MotionEstimate>) -> io::Result<()> {
        let file = match &mut self.0 {
            Some(file) => file,
            none => none.insert(BufWriter::new(tempfile::tempfile()?)),
        };
        let words = motion.map_or([f64::NAN; 8], |motion| {
            let Pose { translation: t, rotation: q } = motion.world_from_camera;
            [t.x, t.y, t.z, q.w, q.i, q.j, q.k, f64::from(motion.status == MotionStatus::Metric)]
        });
        file.write_all(words.map(f64::to_le_bytes).as_flattened())
    }

    /// Pairs each pose that was pushed with the true one.
    fn beside(self, true_path: &[(Time, Pose)]) -> io::Result<Vec<PoseCase>> {
        let Some(file) = self.0 else { return Ok(Vec::new()) };
        let mut file = BufReader::new(file.into_inner()?);
        file.rewind()?;
        let read = |&(time, truth): &(Time, Pose)| {
            let mut words = [[0; 8]; 8];
            file.read_exact(words.as_flattened_mut())?;
            let [x, y, z, w, i, j, k, metric] = words.map(f64::from_le_bytes);
            let rotation = UnitQuaternion::new_normalize(Quaternion::new(w, i, j, k));
            let pose = Pose::from_parts(Vector3::new(x, y, z).into(), rotation);
            Ok(PoseCase {
                time,
                truth,
                estimate: (!w.is_nan()).then_some(pose),
                is_metric: metric == 1.0,
            })
        };
        true_path.iter().map(read).collect()
    }
}

fn unspooled(error: io::Error) -> Error {
    Error::new(std::env::temp_dir(), format!("cannot hold a temporary file: {error}"))
}

#[cfg(test)]
mod tests {
    use dynvis_estimator::{Description, Estimate, Estimator, Frame};
    use dynvis_geometry::Pixel;
    use dynvis_session::Registry;

    use super::*;

    const BROKEN: Description =
        Description::new("broken", Needs::Nothing, &[Output::Depth], "nothing");

    struct Broken(Option<StepError>);

    impl Estimator for Broken {
        fn description(&self) -> Description {
            BROKEN
        }

        fn step(&mut self, _: &Frame) -> Result<&Estimate, StepError> {
            Err(self.0.clone().expect("broken on purpose"))
        }
    }

    #[test]
    fn a_refusal_or_a_panic_ends_only_its_own_trial() {
        for (error, cause) in
            [(None, "it panicked"), (Some(StepError::InvalidMotion), "the motion")]
        {
            let new = move |_: &Camera, _: &()| Ok(Broken(error.clone()));
            let registry = Registry::default().with(BROKEN, new).unwrap();
            let camera = Camera::new(640, 480, [500.0; 2], Pixel::new(320.0, 240.0)).unwrap();
            let entry = registry.find(Some("broken")).unwrap();
            let stepper =
                Stepper::new(entry, &camera, &Default::default(), Default::default(), false);
            let mut trial = Trial::new(stepper.unwrap());
            let absence = trial.step(&Case::default()).unwrap().unwrap_err();
            assert!(
                absence.to_string().starts_with(&format!("at 0.000000 s: {cause}")),
                "{absence}"
            );
        }
    }
}
