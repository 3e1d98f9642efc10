//! Twists from poses, and poses from twists.

use dynvis_geometry::{Pose, Twist};

use crate::{Frame, Motion, Needs, StepError, Time};

/// Follows the motion input, so that a method can treat twists and poses alike.
#[derive(Clone, Debug, Default)]
pub struct Odometer {
    time: Option<Time>,
    world_from_camera: Pose,
    /// Whether `world_from_camera` is in the world of the input poses.
    anchored: bool,
}

impl Odometer {
    /// An odometer whose last frame was at `time`, at a pose that the input did not give.
    pub fn at(time: Time, world_from_camera: Pose) -> Self {
        Self { time: Some(time), world_from_camera, anchored: false }
    }

    /// The measured mean twist from the last frame to `frame`, if the input tells it.
    pub fn twist(&self, frame: &Frame) -> Option<Twist> {
        match frame.motion() {
            Motion::Twist(twist) => Some(*twist),
            Motion::Pose(pose) if self.anchored => {
                let seconds = self.seconds_to(frame);
                (seconds > 0.0).then(|| Twist::log(&self.world_from_camera.inv_mul(pose), seconds))
            }
            _ => None,
        }
    }

    /// As [`Odometer::twist`], for a method that cannot do without it. The first frame needs none,
    /// and gets zero.
    pub fn require_twist(&self, frame: &Frame) -> Result<Twist, StepError> {
        frame.seconds_after(self.time)?;
        let twist = self.twist(frame).or(self.time.is_none().then(Twist::zero));
        twist.ok_or(StepError::MissingMotion(Needs::Twist))
    }

    /// Moves on to `frame`: to its pose if it has one, or else along `twist`.
    pub fn advance(&mut self, frame: &Frame, twist: &Twist) {
        if let Motion::Pose(pose) = frame.motion() {
            self.world_from_camera = *pose;
            self.anchored = true;
        } else {
            self.world_from_camera =
                Self::reckon(&self.world_from_camera, twist, self.seconds_to(frame));
        }
        self.time = Some(frame.time());
    }

    /// The pose after `seconds` at `twist`. Its rotation keeps unit length over any number of steps.
    pub fn reckon(world_from_camera: &Pose, twist: &Twist, seconds: f64) -> Pose {
        let mut moved = world_from_camera * twist.exp(seconds);
        moved.rotation.renormalize_fast();
        moved
    }

    /// The pose at the last frame, in the world of the input poses or else of the first camera.
    pub fn world_from_camera(&self) -> &Pose {
        &self.world_from_camera
    }

    fn seconds_to(&self, frame: &Frame) -> f64 {
        self.time.map_or(0.0, |previous| frame.time().seconds_since(previous))
    }
}
