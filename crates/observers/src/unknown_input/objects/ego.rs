//! The camera's own step, and the line, plane or ground of the settings in its present axes.

use dynvis_estimator::{Frame, Ground, Motion, MotionEstimate, MotionStatus, Odometer, Time};
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Matrix3, Vector3};

use crate::unknown_input::settings::{Path, Reference, Settings};

/// Seconds over which the camera's velocity is smoothed before it may show parallax.
const VELOCITY_MEMORY: f64 = 0.15;
/// Seconds over which its noise is learnt.
const NOISE_MEMORY: f64 = 2.0;
/// Seconds in which the ground's normal follows the vehicle's travel. The body pitches faster than that.
const NORMAL_MEMORY: f64 = 0.5;
/// Radians by which the ground between the camera and an object departs from the vehicle's travel, and
/// from a user's rough normal.
const SLOPE: f64 = 0.008;
const ROUGH_NORMAL: f64 = 0.015;
/// Travel that leaves the rough plane by more radians than this is no vehicle's.
const OFF_THE_GROUND: f64 = 0.1;
/// In rad/s: the error of a rotation that is found before the translation is.
const UNSURE_ROTATION: f64 = 0.05;

/// The ground on which objects stand.
#[derive(Clone, Copy, Debug)]
pub(super) struct Floor {
    pub down: Vector3<f64>,
    /// Of the camera above it, in metres.
    pub height: f64,
    /// The sigma of its slope towards an object: one ahead, and one to the side.
    pub tilt: [f64; 2],
}

/// The directions in which objects do not move.
#[derive(Clone, Copy, Debug)]
pub(super) struct Across {
    pub axes: [Option<Vector3<f64>>; 2],
    /// Of their error, in rad².
    pub variance: f64,
}

/// The camera's velocity in m/s.
#[derive(Clone, Copy, Debug)]
pub(super) struct Travel {
    pub velocity: Vector3<f64>,
    /// Smoothed over the steps before, so that its noise is not this step's.
    pub steady: Vector3<f64>,
    /// The variances of the two along an axis.
    pub noise: [f64; 2],
}

/// From the last frame to this one, in this one's axes.
#[derive(Clone, Copy, Debug)]
pub(super) struct EgoStep {
    pub seconds: f64,
    pub current_from_previous: Matrix3<f64>,
    /// Of that rotation's error, in rad².
    pub turn_variance: f64,
    pub is_metric: bool,
    /// None unless it is, and in the first frame.
    pub travel: Option<Travel>,
    pub across: Option<Across>,
    pub floor: Option<Floor>,
}

#[derive(Clone, Debug)]
pub(super) struct Ego {
    path: Path,
    reference: Reference,
    height: Option<f64>,
    ground: Option<Ground>,
    /// The stated variances of the linear velocity, the rotation rate and the path's direction.
    linear: f64,
    angular: f64,
    direction: f64,
    odometer: Odometer,
    time: Option<Time>,
    fixed_from_world: Option<Pose>,
    /// The last two velocities, their smoothed value, and the variance that their roughness shows.
    recent: [Option<Vector3<f64>>; 2],
    steady: Option<Vector3<f64>>,
    roughness: f64,
    /// The ground's normal, and the share of its pitch that the travel has told.
    down: Option<(Vector3<f64>, f64)>,
}

impl Ego {
    pub fn new(settings: &Settings, path: Path) -> Self {
        let [_, linear, angular] = settings.sigmas().map(|sigma| sigma * sigma);
        Self {
            path,
            reference: settings.frame,
            height: settings.height,
            ground: settings.ground,
            linear,
            angular,
            direction: settings.direction_sigma.powi(2),
            odometer: Odometer::default(),
            time: None,
            fixed_from_world: None,
            recent: [None; 2],
            steady: None,
            roughness: 0.0,
            down: None,
        }
    }

    /// Takes the `estimated` motion, or else that of the frame.
    pub fn step(&mut self, frame: &Frame, estimated: Option<&MotionEstimate>) -> EgoStep {
        let seconds =
            self.time.replace(frame.time()).map_or(0.0, |time| frame.time().seconds_since(time));
        let motion = estimated.copied().unwrap_or_else(|| self.reckon(frame));
        let step = motion.twist.exp(seconds);
        let turn: Matrix3<f64> = step.rotation.inverse().to_rotation_matrix().into();
        let velocity = if seconds > 0.0 {
            turn * step.translation.vector / seconds
        } else {
            motion.twist.linear
        };
        let is_unsure = matches!(motion.status, MotionStatus::Starting | MotionStatus::Lost);
        let rate_variance = if is_unsure { UNSURE_ROTATION.powi(2) } else { self.angular };
        let turn_variance = rate_variance * seconds * seconds;
        let is_metric = motion.status == MotionStatus::Metric;
        let travel = self.travel(is_metric.then_some(velocity), &turn, seconds);

        let fixed_from_world = *self.fixed_from_world.get_or_insert_with(|| match self.reference {
            Reference::World => Pose::identity(),
            _ => motion.world_from_camera.inverse(),
        });
        let mut fixed_from_camera = fixed_from_world * motion.world_from_camera;
        if self.reference == Reference::Camera {
            fixed_from_camera = Pose::identity();
        } else if !matches!(frame.motion(), Motion::Pose(_)) {
            self.direction += turn_variance;
        }
        let (across, plane) = self.path_in(&fixed_from_camera, is_metric);
        // A heading from tracks alone is as good as that of a brisk drive.
        let sureness = match motion.status {
            MotionStatus::Metric => {
                velocity.norm_squared()
                    / (velocity.norm_squared() + self.linear / ROUGH_NORMAL.powi(2))
            }
            MotionStatus::UpToScale => 0.5,
            _ => 0.0,
        };
        let road =
            self.ground.map(|ground| self.road(&ground, &turn, (&velocity, sureness), seconds));
        EgoStep {
            seconds,
            current_from_previous: turn,
            turn_variance,
            is_metric,
            travel,
            across,
            floor: plane.or(road),
        }
    }

    fn reckon(&mut self, frame: &Frame) -> MotionEstimate {
        let measured = self.odometer.twist(frame);
        let turning =
            Twist::new(Vector3::zeros(), frame.motion().angular_velocity().unwrap_or_default());
        let twist = measured.unwrap_or(turning);
        self.odometer.advance(frame, &twist);
        let status = if measured.is_some() { MotionStatus::Metric } else { MotionStatus::Starting };
        MotionEstimate::new(twist, *self.odometer.world_from_camera(), status)
    }

    fn travel(
        &mut self,
        velocity: Option<Vector3<f64>>,
        turn: &Matrix3<f64>,
        seconds: f64,
    ) -> Option<Travel> {
        let [last, before] = self.recent.map(|recent| recent.map(|velocity| turn * velocity));
        self.recent = [velocity, last];
        let steady = self.steady.take().map(|steady| turn * steady);
        let velocity = velocity.filter(|_| seconds > 0.0)?;
        if let Some((last, before)) = last.zip(before) {
            // White noise has six times its variance in a second difference, on each of three axes.
            let sample = (velocity - last * 2.0 + before).norm_squared() / 18.0;
            self.roughness += (sample - self.roughness) * weight(seconds, NOISE_MEMORY);
        }
        let (share, noise) = (weight(seconds, VELOCITY_MEMORY), self.linear.max(self.roughness));
        self.steady = Some(steady.map_or(velocity, |steady| steady.lerp(&velocity, share)));
        let smoothed = if before.is_some() { noise * share / (2.0 - share) } else { noise };
        Some(Travel { velocity, steady: steady.unwrap_or(velocity), noise: [noise, smoothed] })
    }

    /// The settings' line or plane in the camera's axes, and the plane as a floor if it has a height.
    fn path_in(
        &self,
        fixed_from_camera: &Pose,
        is_metric: bool,
    ) -> (Option<Across>, Option<Floor>) {
        let (to_camera, variance) = (fixed_from_camera.rotation.inverse(), self.direction);
        match self.path {
            Path::Line { is_guess: true, .. } => (None, None),
            Path::Line { direction, .. } => {
                let direction = to_camera * direction;
                let first = direction.cross(&Vector3::ith(direction.iamin(), 1.0)).normalize();
                (
                    Some(Across { axes: [Some(first), Some(direction.cross(&first))], variance }),
                    None,
                )
            }
            Path::Plane { normal } => {
                let floor = self.height.filter(|_| is_metric).map(|height| {
                    let height = height - normal.dot(&fixed_from_camera.translation.vector);
                    Floor {
                        down: to_camera * normal * height.signum(),
                        height: height.abs(),
                        tilt: [variance.sqrt(); 2],
                    }
                });
                (Some(Across { axes: [Some(to_camera * normal), None], variance }), floor)
            }
        }
    }

    /// A vehicle travels along the ground, so its heading corrects the pitch of the rough normal.
    fn road(
        &mut self,
        ground: &Ground,
        turn: &Matrix3<f64>,
        (velocity, sureness): (&Vector3<f64>, f64),
        seconds: f64,
    ) -> Floor {
        let rough = Vector3::from(ground.normal).normalize();
        let heading = velocity.try_normalize(0.0).unwrap_or_default();
        let sureness = sureness * f64::from(heading.dot(&rough).abs() < OFF_THE_GROUND);
        let newest = rough - heading * (heading.dot(&rough) * sureness);
        let share = weight(seconds, NORMAL_MEMORY);
        let (down, told) = self.down.map_or((newest, sureness), |(down, told)| {
            ((turn * down).lerp(&newest, share), told + (sureness - told) * share)
        });
        let down = down.try_normalize(0.0).unwrap_or(rough);
        self.down = Some((down, told));
        let ahead = (SLOPE.powi(2) + (1.0 - told) * ROUGH_NORMAL.powi(2)).sqrt();
        Floor { down, height: ground.height, tilt: [ahead, ROUGH_NORMAL] }
    }
}

/// That of a step of `seconds` in a mean over `memory`.
pub(super) fn weight(seconds: f64, memory: f64) -> f64 {
    1.0 - (-seconds / memory).exp()
}
