//! What the estimates so far give cause to warn of.

use dynvis_estimator::{
    Corrections, Estimate, InertialEstimate, MotionEstimate, MotionStatus, Time,
};

use crate::sensor::Measures;
use crate::words::count;

/// An IMU's gaps or saturation of fewer seconds in all are a few samples, which most logs have.
const NOTABLE_IMU_SECONDS: f64 = 0.02;
/// Tracks that are set aside for less time were only suspected.
const NOTABLE_FIXED_SECONDS: f64 = 1.5;

/// Follows a run's estimates in constant memory.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Health {
    /// The sensors from which the estimator has to find the scale.
    pub scale_from: Measures,
    /// Whether it has to find the scale from the ground.
    pub expects_ground: bool,
    /// The seconds from the first frame to the first metric one.
    pub metric_since: Option<f64>,
    /// The latest that an estimate had.
    pub inertial: Option<InertialEstimate>,
    /// Likewise.
    pub corrections: Corrections,
    /// The first frame's and the last one's.
    times: Option<(Time, Time)>,
    /// The seconds in which some tracks were fixed in the image.
    fixed_seconds: f64,
    /// How often the estimator was replaced by a new one, after a sensor that it needs had stalled.
    pub(crate) replacements: u64,
    /// Whether it began without a sensor that had not started.
    pub(crate) began_without: bool,
}

impl Health {
    pub(crate) fn new(scale_from: Measures, expects_ground: bool) -> Self {
        Self { scale_from, expects_ground, ..Self::default() }
    }

    pub(crate) fn add(&mut self, time: Time, estimate: &Estimate, motion: Option<&MotionEstimate>) {
        let (first, previous) = self.times.unwrap_or((time, time));
        self.times = Some((first, time));
        if motion.is_some_and(|motion| motion.status == MotionStatus::Metric) {
            self.metric_since.get_or_insert(time.seconds_since(first));
        }
        self.inertial = estimate.inertial().copied().or(self.inertial);
        self.corrections = estimate.corrections().copied().unwrap_or(self.corrections);
        if self.corrections.fixed_tracks > 0 {
            self.fixed_seconds += time.seconds_since(previous);
        }
    }

    /// Whether an IMU or a speed should have made the run metric, and did not.
    pub fn lacks_its_scale(&self) -> bool {
        self.scale_from.shows_scale() && self.metric_since.is_none()
    }

    /// What the estimator found wrong with its input, and why it found no scale.
    pub fn warnings(&self) -> Vec<String> {
        self.of_imu()
            .chain(self.of_scale())
            .chain(self.of_corrections())
            .chain(self.of_stalls())
            .collect()
    }

    fn of_imu(&self) -> impl Iterator<Item = String> {
        let imu = self.inertial.unwrap_or_default();
        let spell = |seconds: f64, what| {
            (seconds >= NOTABLE_IMU_SECONDS)
                .then(|| format!("{what} for {seconds:.2} s in all, which widens the intervals"))
        };
        let reversed = "the accelerometer has the wrong sign, and was reversed: at rest it should \
                        read 9.81 m/s² upward";
        [
            imu.is_accelerometer_reversed.then(|| reversed.into()),
            spell(imu.gap_seconds, "the IMU has no samples"),
            spell(imu.saturated_seconds, "the IMU is saturated, at the end of its range,"),
        ]
        .into_iter()
        .flatten()
    }

    fn of_scale(&self) -> Option<String> {
        let why = if self.scale_from.speed {
            "A speed shows the scale only while the camera travels along its axis"
        } else if self.scale_from.imu {
            "An IMU shows the scale only while the camera speeds up, slows down or swerves, and \
             not at a steady speed or at rest"
        } else if self.expects_ground {
            "The ground shows the scale only once tracks on the road have come near"
        } else {
            return None;
        };
        let warning = || format!("the run never became metric, so no length is in metres. {why}");
        self.metric_since.is_none().then(warning)
    }

    fn of_corrections(&self) -> impl Iterator<Item = String> {
        let Corrections { slip_seconds, repeated_frames, repeated_poses, restarts, .. } =
            self.corrections;
        // A reversed accelerometer has a warning of its own.
        let is_reversed = self.inertial.is_some_and(|imu| imu.is_accelerometer_reversed);
        let restarts = restarts.saturating_sub(u64::from(is_reversed));
        let lines = [
            (slip_seconds > 0.0).then(|| {
                format!(
                    "the images contradict the measured speed for {slip_seconds:.1} s in all, as \
                     when wheels slip or most of the scene moves. It was not used then"
                )
            }),
            (repeated_frames > 0).then(|| {
                let frames = count(repeated_frames, "frame");
                format!("{frames} showed the last image again while the camera travelled; not used")
            }),
            (repeated_poses > 0).then(|| {
                let frames = count(repeated_poses, "frame");
                format!("{frames} had the last pose again; the last velocity stood in")
            }),
            (self.fixed_seconds > NOTABLE_FIXED_SECONDS).then(|| {
                format!(
                    "some tracks were fixed in the image for {:.1} s, as on a bonnet; marked `outlier`",
                    self.fixed_seconds
                )
            }),
            (restarts > 0).then(|| {
                format!("the estimator gave up its depths and started again {}", times(restarts))
            }),
        ];
        lines.into_iter().flatten()
    }

    fn of_stalls(&self) -> impl Iterator<Item = String> {
        let began = "a sensor had not started when the patience ran out, so the estimator began \
                     without it";
        let replaced = (self.replacements > 0).then(|| {
            format!(
                "the estimator started anew {} after a sensor had stalled, with no depths and with \
                 its path at the origin",
                times(self.replacements)
            )
        });
        self.began_without.then(|| began.into()).into_iter().chain(replaced)
    }
}

fn times(number: u64) -> String {
    if number == 1 { "once".into() } else { format!("{number} times") }
}
