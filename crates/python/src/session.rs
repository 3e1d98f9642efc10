//! A session that several of Python's threads may share.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use dynvis_estimator::{ObjectId, Time, TrackId};
use dynvis_geometry::{Pixel, Pose, Twist};
use dynvis_session::{Builder, Counts, Error, Sighting};
use dynvis_tracker::Decoder;
use nalgebra::{Quaternion, UnitQuaternion};
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use pyo3::types::PyDict;

use crate::arrays::{self, Given};
use crate::camera::Camera;
use crate::estimate::Estimate;
use crate::image::{self, Pixels};
use crate::recording::Recording;
use crate::settings::Overrides;
use crate::setup::{SENSORS, Setup};
use crate::time::{Stamp, Stamps};
use crate::{SIGNAL_INTERVAL, errors};

/// The latency, the patience and the look-ahead, in seconds.
type Waits = [f64; 3];

#[pyclass(frozen, module = "dynvis._native")]
pub struct Session(Mutex<State>);

struct State {
    session: dynvis_session::Session,
    decoder: Decoder,
    /// Estimates that Python has not had yet. They outlast an error or Ctrl-C in a later frame.
    ready: Vec<Estimate>,
    /// The frames estimated so far.
    estimated: u64,
}

#[pymethods]
impl Session {
    /// A session, and the warnings on how it is set up.
    #[staticmethod]
    fn of(
        setup: Setup,
        tables: &Bound<'_, PyDict>,
        waits: Waits,
    ) -> PyResult<(Self, Vec<&'static str>)> {
        let overrides = Overrides::new(tables)?;
        let (builder, doubt) = setup.builder(&overrides)?;
        Ok((Self::build(builder, &overrides, waits)?, Vec::from_iter(doubt)))
    }

    /// A session that is set up as the recording is, and the warnings on that.
    #[staticmethod]
    fn like(py: Python<'_>, recording: &Recording, waits: Waits) -> PyResult<(Self, Vec<String>)> {
        let (builder, warnings) = recording.session_builder(py)?;
        Ok((Self::build(builder, recording.overrides(), waits)?, warnings))
    }

    fn camera(&self, py: Python<'_>) -> Camera {
        self.state(py).session.camera().clone().into()
    }

    fn learnt_camera(&self, py: Python<'_>) -> Option<Camera> {
        self.state(py).session.learnt_camera().map(Camera::from)
    }

    fn set_mask(&self, py: Python<'_>, mask: Pixels<'_>) -> PyResult<()> {
        let mask = mask.copy()?.into_grey(&mut Decoder::default());
        let mask = mask.map_err(|error| image::refuse("mask", error))?;
        let set = self.state(py).session.set_mask(&mask);
        set.map_err(|error| refuse_image("mask", error))
    }

    fn push_image(&self, py: Python<'_>, time: Stamp, image: Pixels<'_>) -> PyResult<()> {
        let (time, image) = (time.time()?, image.copy()?);
        let pushed = py.detach(|| {
            let State { session, decoder, .. } = &mut *self.detached_state();
            session.push_image(time, image.into_grey(decoder)?)
        });
        pushed.map_err(|error| refuse_image("image", error))
    }

    /// A label below zero is none. This takes microseconds, and so keeps the GIL.
    fn push_tracks(
        &self,
        time: Stamp,
        ids: Given<'_, i64>,
        pixels: Given<'_>,
        covariance: Option<Given<'_>>,
        renewed: Option<Given<'_, bool>>,
        labels: Option<Given<'_, i64>>,
    ) -> PyResult<()> {
        let (time, session) = (time.time()?, &mut self.state(ids.py()).session);
        let pairs = ids.as_slice()?.iter().zip(arrays::rows_of(&pixels)?);
        let seen =
            pairs.map(|(id, &[u, v])| Sighting::new(TrackId(id.cast_unsigned()), Pixel::new(u, v)));
        let covariance = covariance.as_ref().map_or(Ok(&[][..]), arrays::rows_of)?;
        let renewed = renewed.as_ref().map_or(Ok(&[][..]), |flags| flags.as_slice())?;
        let labels = labels.as_ref().map_or(Ok(&[][..]), |labels| labels.as_slice())?;
        let detailed = seen.enumerate().map(|(index, mut seen)| {
            seen.covariance = covariance.get(index).copied();
            seen.is_renewed = renewed.get(index) == Some(&true);
            seen.object = labels.get(index).and_then(|&label| label.try_into().ok()).map(ObjectId);
            seen
        });
        session.push_tracks(time, detailed).map_err(errors::input)
    }

    fn push_imu(&self, time: Stamps<'_>, gyro: Given<'_>, accel: Given<'_>) -> PyResult<()> {
        let samples = arrays::rows_of::<3>(&gyro)?.iter().zip(arrays::rows_of::<3>(&accel)?);
        self.push(gyro.py(), &time, samples, |session, time, (&gyro, &accel)| {
            session.push_imu(time, gyro.into(), accel.into())
        })
    }

    fn push_gyro(&self, time: Stamps<'_>, gyro: Given<'_>) -> PyResult<()> {
        self.push(gyro.py(), &time, arrays::rows_of::<3>(&gyro)?, |session, time, &gyro| {
            session.push_gyro(time, gyro.into())
        })
    }

    fn push_speed(&self, time: Stamps<'_>, speed: Given<'_>) -> PyResult<()> {
        self.push(speed.py(), &time, speed.as_slice()?, |session, time, &speed| {
            session.push_speed(time, speed)
        })
    }

    fn push_twist(&self, time: Stamps<'_>, twist: Given<'_>) -> PyResult<()> {
        let twists = arrays::rows_of::<3>(&twist)?.as_chunks().0;
        self.push(twist.py(), &time, twists, |session, time, &[linear, angular]| {
            session.push_twist(time, Twist::new(linear.into(), angular.into()))
        })
    }

    /// Each row is a position and a quaternion that ends in w, or else a 4×4 matrix.
    fn push_pose(&self, time: Stamps<'_>, poses: Given<'_>, are_matrices: bool) -> PyResult<()> {
        let refuse = |cause| errors::input(format_args!("`pose` {cause}"));
        let of_matrix = |rows: &[f64; 16]| dynvis_session::parts::rigid(rows).map_err(refuse);
        let of_row = |&[x, y, z, i, j, k, w]: &[f64; 7]| {
            // One sign for q and −q, as in a file's poses, makes the results equal to the last bit.
            let rotation = UnitQuaternion::new_normalize(Quaternion::new(w, i, j, k) * w.signum());
            Pose::from_parts([x, y, z].into(), rotation)
        };
        let read: Vec<_> = match are_matrices {
            true => arrays::rows_of(&poses)?.iter().map(of_matrix).collect::<PyResult<_>>()?,
            false => arrays::rows_of(&poses)?.iter().map(of_row).collect(),
        };
        self.push(poses.py(), &time, read, dynvis_session::Session::push_pose)
    }

    fn advance_to(&self, py: Python<'_>, time: Stamp) -> PyResult<()> {
        time.time().map(|time| self.state(py).session.advance_to(time))
    }

    fn close(&self, py: Python<'_>) {
        self.state(py).session.close();
    }

    /// The estimates that are ready. It stops at the frames that have been pushed so far, whatever comes meanwhile.
    fn poll(&self, py: Python<'_>) -> PyResult<Vec<Estimate>> {
        let mut left = self.state(py).most_polls();
        while left > 0 {
            py.detach(|| {
                let start = Instant::now();
                // The lock is taken anew for each frame, to let the other threads push.
                while left > 0 && start.elapsed() < SIGNAL_INTERVAL {
                    left = if self.detached_state().step()? { left - 1 } else { 0 };
                }
                Ok::<_, Error>(())
            })
            .map_err(errors::input)?;
            py.check_signals()?;
        }
        Ok(std::mem::take(&mut self.state(py).ready))
    }

    /// The fields of the Python half's `Prediction`, at `time` or else at the newest sample.
    fn predict<'py>(
        &self,
        py: Python<'py>,
        time: Option<Stamp>,
    ) -> PyResult<Option<Bound<'py, PyDict>>> {
        let prediction = match time.map(Stamp::time).transpose()? {
            Some(time) => self.state(py).session.pose_at(time),
            None => self.state(py).session.latest_pose(),
        };
        let Some(prediction) = prediction else { return Ok(None) };
        let fields = PyDict::new(py);
        fields.set_item("time_ns", prediction.time.nanos())?;
        fields.set_item("pose", arrays::pose(py, &prediction.world_from_camera)?)?;
        fields.set_item("twist", arrays::twist(py, &prediction.twist))?;
        fields.set_item("age", prediction.age)?;
        fields.set_item("drift", prediction.drift)?;
        Ok(Some(fields))
    }

    /// The name of each stream that has had a sample or missed a frame, and the fields of its `Counts`.
    fn counts<'py>(&self, py: Python<'py>) -> PyResult<Vec<(&'static str, Bound<'py, PyDict>)>> {
        let streams: Vec<_> = self.state(py).counts().collect();
        let used = streams.into_iter().filter(|(_, counts)| *counts != Counts::default());
        used.map(|(name, counts)| Ok((name, count_fields(py, counts)?))).collect()
    }

    /// Whether anything has been dropped, or a frame has gone on without a sensor.
    fn has_losses(&self, py: Python<'_>) -> bool {
        let losses = |own: Counts| own.too_late + own.repeated + own.overflowed + own.missed_frames;
        self.state(py).counts().any(|(_, counts)| losses(counts) > 0)
    }

    fn warnings(&self, py: Python<'_>) -> Vec<String> {
        py.detach(|| self.detached_state().session.warnings())
    }
}

impl Session {
    fn build(builder: Builder, overrides: &Overrides, waits: Waits) -> PyResult<Self> {
        let [latency, patience, look_ahead] = waits;
        let built = builder.latency(latency).patience(patience).look_ahead(look_ahead).build();
        let session = built.map_err(|error| match error {
            Error::Settings(error) => overrides.explain(error.into()),
            Error::MissingSensor(_) => {
                errors::settings(format_args!("{error}; name the sensor, as in twist=True"))
            }
            _ => errors::settings(error),
        })?;
        Ok(Self(Mutex::new(State {
            session,
            decoder: Decoder::default(),
            ready: Vec::new(),
            estimated: 0,
        })))
    }

    /// Gives up the GIL if it has to wait. Make no Python object while you hold this: that can run the garbage
    /// collector, and with it a user's code that calls the session.
    fn state(&self, py: Python<'_>) -> MutexGuard<'_, State> {
        self.0.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner)
    }

    fn detached_state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Pushes a batch under one lock. Its values have been checked, so it is refused at its first sample or not at all.
    fn push<T>(
        &self,
        py: Python<'_>,
        stamps: &Stamps<'_>,
        samples: impl IntoIterator<Item = T>,
        push: impl Fn(&mut dynvis_session::Session, Time, T) -> Result<(), Error>,
    ) -> PyResult<()> {
        let mut batch = stamps.times()?.into_iter().zip(samples);
        let session = &mut self.state(py).session;
        batch.try_for_each(|(time, sample)| push(session, time, sample)).map_err(errors::input)
    }
}

impl State {
    /// Estimates one frame; false if none is ready.
    fn step(&mut self) -> Result<bool, Error> {
        let Some(step) = self.session.poll()? else { return Ok(false) };
        self.ready.push(Estimate::of(&step));
        self.estimated += 1;
        Ok(true)
    }

    /// Enough for each frame that waits now, and to find that there is no other.
    fn most_polls(&self) -> u64 {
        let Counts { pushed, too_late, repeated, .. } = self.session.frame_counts();
        (pushed - too_late - repeated).saturating_sub(self.estimated) + 1
    }

    fn counts(&self) -> impl Iterator<Item = (&'static str, Counts)> {
        let of_sensors = SENSORS.iter().map(|&(name, sensor)| (name, self.session.counts(sensor)));
        [("frames", self.session.frame_counts())].into_iter().chain(of_sensors)
    }
}

fn count_fields(py: Python<'_>, counts: Counts) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("pushed", counts.pushed)?;
    fields.set_item("late", counts.late)?;
    fields.set_item("longest_delay", counts.longest_delay)?;
    fields.set_item("too_late", counts.too_late)?;
    fields.set_item("repeated", counts.repeated)?;
    fields.set_item("overflowed", counts.overflowed)?;
    fields.set_item("missed_frames", counts.missed_frames)?;
    Ok(fields)
}

fn refuse_image(name: &str, error: Error) -> PyErr {
    match error {
        Error::Image(error) => image::refuse(name, error),
        _ => errors::input(error),
    }
}
