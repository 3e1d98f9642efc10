//! The simulation of section VI-A: an orbit of a cloud, a turn on the spot, and the way back.

use dynvis_estimator::{Frame, MotionStatus, StepError, Time, TrackId};
use dynvis_filters::essential::Fallbacks;
use dynvis_geometry::{NormalisedPoint, Pose};
use nalgebra::{Matrix3, Point3, UnitQuaternion, Vector3, Vector6};
use rand::Rng;
use rand_distr::StandardNormal;

use super::schemes::Filter;

/// In pixels, for an image of 500 × 500.
pub const FOCAL_LENGTH: f64 = 500.0;
/// Frames a second. The paper gives none.
pub const FRAME_RATE: f64 = 30.0;
/// Between the first two points, in metres.
pub const KNOWN_DISTANCE: f64 = 0.8;
/// The last frame of the orbit, of the turn each way, and of the way back.
pub const PHASE_ENDS: [usize; 4] = [50, 65, 75, 100];
/// The paper gives no speeds. These are in degrees a frame.
const ORBIT_SPEED: f64 = 5.0;
const TURN_SPEED: f64 = 2.0;
/// No scheme can start from a few points, so the first frames show at least the paper's twenty.
const STARTING_POINTS: usize = 20;
pub const STARTING_FRAMES: usize = 5;

/// The conditions of one run.
#[derive(Clone, Copy)]
pub struct Setup {
    /// To the middle of the cloud, in metres.
    pub distance: f64,
    /// In pixels.
    pub noise: f64,
    pub points: usize,
    /// The run's length, in the frames of [`PHASE_ENDS`].
    pub frames: usize,
    /// Images in each such frame.
    pub sampling: usize,
}

/// The motion from one image to the next, as `current_from_previous`.
pub struct Sample {
    pub truth: Pose,
    pub estimate: Pose,
    pub status: MotionStatus,
    /// The filter's own `Q`.
    pub matrix: Matrix3<f64>,
    /// Up to this image.
    pub fallbacks: Fallbacks,
}

impl Sample {
    /// The error in each of the [`components`].
    pub fn error(&self) -> Vector6<f64> {
        components(&self.estimate) - components(&self.truth)
    }

    /// The error of `Ω`, as a share of it.
    pub fn rotation_error(&self) -> f64 {
        self.error().fixed_rows::<3>(3).norm() / self.truth.rotation.angle()
    }
}

/// The names of the [`components`].
pub const NAMES: [&str; 6] = ["T_X", "T_Y", "T_Z", "Ω_X", "Ω_Y", "Ω_Z"];

/// `T` and `Ω`.
pub fn components(motion: &Pose) -> Vector6<f64> {
    let (t, omega) = (motion.translation.vector, motion.rotation.scaled_axis());
    Vector6::new(t.x, t.y, t.z, omega.x, omega.y, omega.z)
}

impl Setup {
    pub const PAPER: Self =
        Self { distance: 1.5, noise: 1.0, points: 20, frames: PHASE_ENDS[3], sampling: 1 };

    /// Points in the cube. The two that give the scale lie on its diagonal.
    fn cloud(&self, random: &mut impl Rng) -> Vec<Point3<f64>> {
        let centre = Point3::new(0.0, 0.0, self.distance);
        let end = Vector3::repeat(1.0).normalize() * KNOWN_DISTANCE / 2.0;
        let offsets = (0..self.points.max(STARTING_POINTS)).map(|index| match index {
            0 => end,
            1 => -end,
            _ => Vector3::from_fn(|_, _| random.random_range(-0.5..0.5)),
        });
        offsets.map(|offset| centre + offset).collect()
    }

    /// The motion that leads to `image`. Each is a turn about the middle of the cloud.
    fn motion(&self, image: usize) -> Pose {
        let [orbit_end, reversal, turn_end, end] = PHASE_ENDS;
        let orbit = Vector3::x() * ORBIT_SPEED.to_radians();
        let turn = Vector3::z() * TURN_SPEED.to_radians();
        let rate = match image.div_ceil(self.sampling) {
            frame if frame <= orbit_end => orbit,
            frame if frame <= reversal => turn,
            frame if frame <= turn_end => -turn,
            _ => {
                let net_frames = (reversal - orbit_end) - (turn_end - reversal);
                let so_far = UnitQuaternion::new(turn * net_frames as f64)
                    * UnitQuaternion::new(orbit * orbit_end as f64);
                -so_far.scaled_axis() / (end - turn_end) as f64
            }
        };
        let rotation = UnitQuaternion::new(rate / self.sampling as f64);
        Pose::rotation_wrt_point(rotation, Point3::new(0.0, 0.0, self.distance))
    }

    /// One sample for each image, the first included, so that an index is an image's number.
    pub fn run(
        &self,
        estimator: &mut dyn Filter,
        random: &mut impl Rng,
    ) -> Result<Vec<Sample>, StepError> {
        let mut cloud = self.cloud(random);
        let seconds = (FRAME_RATE * self.sampling as f64).recip();
        let sample = |image: usize| {
            let truth = self.motion(image);
            let mut frame = Frame::new(Time::from_nanos((image as f64 * seconds * 1e9) as i64));
            if image > STARTING_FRAMES * self.sampling {
                cloud.truncate(self.points);
            }
            for (id, point) in (0..).zip(&mut cloud) {
                *point = truth * *point;
                let [x, y] = [point.x, point.y].map(|across| {
                    let noise: f64 = random.sample(StandardNormal);
                    across / point.z + noise * self.noise / FOCAL_LENGTH
                });
                frame.push(TrackId(id), NormalisedPoint::new(x, y));
            }
            let (estimate, status) = match estimator.step(&frame)?.motion() {
                Some(motion) => (motion.twist.exp(seconds).inverse(), motion.status),
                None => (Pose::identity(), MotionStatus::Lost),
            };
            let (matrix, fallbacks) = estimator.inside();
            Ok(Sample { truth, estimate, status, matrix, fallbacks })
        };
        (0..=self.frames * self.sampling).map(sample).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_viewer_turns_on_the_spot_and_then_returns() {
        for sampling in [1, 4] {
            let setup = Setup { sampling, ..Setup::PAPER };
            let motions = (1..=100 * sampling).map(|image| setup.motion(image));
            let whole = motions.fold(Pose::identity(), |so_far, motion| motion * so_far);
            assert!(components(&whole).norm() < 1e-12);
            let speed = |image| setup.motion(image).translation.vector.norm();
            assert!(speed(50 * sampling) > 0.03 && speed(50 * sampling + 1) < 1e-15);
        }
    }
}
