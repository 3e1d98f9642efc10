//! A second opinion on the motion, from the essential filter.
//!
//! A filter that holds structure explains each new frame by its old points, so once those are bent it
//! keeps a wrong heading. The essential filter holds none, and soon forgets its errors.

use dynvis_estimator::{Estimator, Frame, MotionStatus, StepError};
use dynvis_geometry::{Camera, Pose, Twist};
use nalgebra::Vector3;

use crate::essential::{self, EssentialFilter};
use crate::memory::{NOISE_MEMORY, TRACK_LIFE, share};

/// Seconds over which the two headings are averaged, as the witness's jitters.
const MEMORY: f64 = 0.5 * TRACK_LIFE;
/// They have parted at this many sigmas of the witness's, but between these angles in radians. Its
/// sigma leaves out the tracks' drift, which is good for a few degrees.
const PARTED: (f64, [f64; 2]) = (5.0, [0.08, 1.0]);
/// Radians. A heading this far off spoils the depths over most of the image.
const FAR_OFF: f64 = 0.3;

#[derive(Clone, Debug)]
pub(super) struct Witness {
    filter: EssentialFilter,
    /// Its pose now, and at the keyframe.
    world_from_camera: Pose,
    world_from_key: Pose,
    /// Over the last step, in its own unit.
    twist: Twist,
    status: MotionStatus,
    /// The leader's path since the witness's reference frame, in the present camera's axes.
    path: Option<Vector3<f64>>,
    /// The recent means of its heading and of the leader's, and of the variance of its own.
    headings: [Vector3<f64>; 2],
    variance: f64,
    /// The seconds that they are the means of.
    compared: f64,
    /// The seconds for which the two agreed, less those for which they were opposed.
    credit: f64,
    /// The recent speeds of the two while they agreed.
    speeds: [f64; 2],
    /// Whether it has contradicted the leader, and the tracks have yet to decide.
    pub objects: bool,
}

fn parting_angle(variance: f64) -> f64 {
    (PARTED.0 * variance.sqrt()).clamp(PARTED.1[0], PARTED.1[1])
}

impl Witness {
    pub fn new(camera: &Camera, typical_depth: f64) -> Option<Self> {
        Some(Self {
            filter: EssentialFilter::new(camera, &essential::Settings::default()).ok()?,
            world_from_camera: Pose::identity(),
            world_from_key: Pose::identity(),
            twist: Twist::zero(),
            status: MotionStatus::Starting,
            path: None,
            headings: Default::default(),
            variance: 0.0,
            compared: 0.0,
            credit: 0.0,
            speeds: [1.0, typical_depth].map(|unit| unit * f64::EPSILON),
            objects: false,
        })
    }

    pub fn step(&mut self, frame: &Frame) -> Result<(), StepError> {
        if let Some(motion) = self.filter.step(frame)?.motion() {
            (self.world_from_camera, self.twist) = (motion.world_from_camera, motion.twist);
            self.status = motion.status;
        }
        Ok(())
    }

    /// Makes the present frame the keyframe.
    pub fn mark_key(&mut self) {
        self.world_from_key = self.world_from_camera;
    }

    /// Whether it sees a translation, and only one explanation of it.
    pub fn is_sure(&self) -> bool {
        self.status == MotionStatus::UpToScale
    }

    /// In the leader's unit.
    pub fn key_from_current(&self) -> Pose {
        let mut pose = self.world_from_key.inv_mul(&self.world_from_camera);
        pose.translation.vector *= self.speeds[1] / self.speeds[0];
        pose
    }

    /// Its twist in the leader's unit, if it sees a translation.
    pub fn twist(&self) -> Option<Twist> {
        let Twist { linear, angular } = self.twist;
        let is_moving = self.status != MotionStatus::Lost && linear != Vector3::zeros();
        is_moving.then(|| Twist::new(linear * (self.speeds[1] / self.speeds[0]), angular))
    }

    /// Follows a change of the leader's unit.
    pub fn stretch(&mut self, factor: f64) {
        self.speeds[1] *= factor;
    }

    /// Begins the comparison again.
    pub fn forget(&mut self) {
        (self.headings, self.compared, self.objects) = (Default::default(), 0.0, false);
    }

    fn heading_variance(&self) -> f64 {
        self.filter.relative_motion().1.fixed_view::<2, 2>(0, 0).trace()
    }

    /// Whether it has nothing against this step's `velocity`, which may jitter twice as far as a mean.
    pub fn allows(&self, velocity: &Vector3<f64>) -> bool {
        let limit = 2.0 * parting_angle(self.heading_variance());
        !self.is_sure() || self.twist.linear.angle(velocity) < limit
    }

    /// Whether the leader is so far from it that, if that is wrong, its depths are of no use.
    pub fn is_far_off(&self) -> bool {
        self.headings[0].angle(&self.headings[1]) > FAR_OFF
    }

    /// Takes the twist of the leader, if that translates, in a step of `seconds`. Gives whether the
    /// two have parted.
    pub fn contradicts(&mut self, leader: Option<Twist>, seconds: f64) -> bool {
        // The witness's heading is that since its reference frame, so the leader's must be too.
        let path = self.path.zip(leader).map(|(path, twist)| {
            let step = twist.exp(seconds);
            step.rotation.inverse() * (path + step.translation.vector)
        });
        self.path = if self.filter.has_new_reference() { Some(Vector3::zeros()) } else { path };
        let Some((path, leader)) = path.zip(leader) else { return false };
        let pair = [self.twist.linear, leader.linear];
        let headings = [pair[0], path].map(|way| way.try_normalize(0.0).filter(|_| self.is_sure()));
        let [Some(own), Some(other)] = headings else { return false };
        self.compared += seconds;
        let share = share(seconds, MEMORY);
        self.variance +=
            (self.heading_variance() - self.variance) * share.max(seconds / self.compared);
        for (mean, newest) in self.headings.iter_mut().zip([own, other]) {
            *mean += (newest - *mean) * share;
        }
        let has_parted = self.headings[0].angle(&self.headings[1]) > parting_angle(self.variance);
        // A heading that has long held does not swing round by 60° at once. Passing traffic's does.
        let is_opposed = own.dot(&other) < 0.5;
        if is_opposed {
            self.credit = (self.credit - seconds).max(0.0);
        } else if !has_parted {
            self.credit = (self.credit + seconds).min(NOISE_MEMORY);
            for (mean, velocity) in self.speeds.iter_mut().zip(pair) {
                *mean += (velocity.norm() - *mean) * share;
            }
        }
        has_parted && self.compared > MEMORY && !(is_opposed && self.credit > 0.0)
    }
}
