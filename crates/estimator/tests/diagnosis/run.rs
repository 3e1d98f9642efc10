//! A seeded run through a cloud of points, into which a test puts its fault.

use dynvis_estimator::diagnosis::{Cause, Diagnosis, Finding, Source};
use dynvis_estimator::prelude::*;
use dynvis_estimator::{Axis, ImuSample, Speed};
use nalgebra::Point3;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub type Path = fn(f64) -> Pose;
const POINTS: usize = 80;
/// The seconds over which derivatives are taken.
const H: f64 = 1e-3;

pub fn handheld(t: f64) -> Pose {
    let turn = [0.08 * (3.1 * t).sin(), 0.15 * (2.3 * t + 1.0).sin(), 0.07 * (1.7 * t).sin()];
    let place = [0.4 * t + 0.1 * (2.0 * t).sin(), 0.1 * (2.6 * t).sin(), 0.3 * (1.3 * t).sin()];
    Pose::new(place.into(), turn.into())
}

/// Ahead on an arc, at 1 m/s.
pub fn rover(t: f64) -> Pose {
    Twist::new(Vector3::z(), Vector3::y() * 0.2).exp(t)
}

/// The same, speeding up and braking.
pub fn surging(t: f64) -> Pose {
    rover(t + 0.2 * (2.5 * t).sin())
}

pub fn sideways(t: f64) -> Pose {
    Pose::translation(0.5 * t, 0.0, 0.0)
}

/// A 640×480 camera with a focal length of 460, all times `size`.
pub fn camera(size: f64) -> Camera {
    let centre = Pixel::new(320.0 * size - 0.5, 240.0 * size - 0.5);
    Camera::new((640.0 * size) as u32, (480.0 * size) as u32, [460.0 * size; 2], centre).unwrap()
}

#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub path: Path,
    pub source: Source,
    pub rate: f64,
    pub seconds: f64,
    pub seed: u64,
    /// The true camera and the stated one, if they are not `camera(1.0)`.
    pub cameras: Option<[&'a Camera; 2]>,
    pub mounting: Pose,
    pub readout: f64,
    /// The seconds by which the motion's stamps are late.
    pub late: f64,
    /// What the log holds in place of the true twist at a time, and of the true pose.
    pub twist: &'a dyn Fn(f64, Twist) -> Twist,
    pub pose: &'a dyn Fn(Pose) -> Pose,
    /// The axis that a speed is said to be along, and its factor on the true forward speed.
    pub speed: Option<(Axis, f64)>,
    /// The frame whose image each frame shows.
    pub shown: fn(u32) -> u32,
    /// How many of the points move, are fixed in the image, and are mismatched.
    pub strays: [usize; 3],
}

impl Run<'_> {
    pub fn new(path: Path, source: Source) -> Self {
        Self {
            path,
            source,
            rate: 30.0,
            seconds: 8.0,
            seed: 1,
            cameras: None,
            mounting: Pose::identity(),
            readout: 0.0,
            late: 0.0,
            twist: &|_, twist| twist,
            pose: &|pose| pose,
            speed: None,
            shown: |frame| frame,
            strays: [0; 3],
        }
    }

    pub fn findings(&self) -> Vec<Finding> {
        let usual = camera(1.0);
        let [camera, stated] = self.cameras.unwrap_or([&usual; 2]);
        let mut diagnosis = Diagnosis::new(stated).with_mounting(self.mounting);
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let (mut points, mut seen) = ([(0, Point3::new(0.0, 0.0, -1.0)); POINTS], Vec::new());
        for number in 0..(self.seconds * self.rate) as u32 {
            let t = f64::from(number) / self.rate;
            if (self.shown)(number) == number {
                let see = |(slot, point)| self.see(t, slot, point, camera, &mut rng);
                seen = points.iter_mut().enumerate().map(see).collect();
            }
            let mut frame = Frame::new(Time::from_seconds(t).unwrap());
            for &(id, pixel) in &seen {
                stated.normalise(pixel).into_iter().for_each(|ray| frame.push(id, ray));
            }
            self.measure(t - self.late, &mut frame, &mut rng);
            diagnosis.add(&frame);
        }
        diagnosis.findings()
    }

    /// The cause of the one finding.
    #[track_caller]
    pub fn cause(&self) -> Cause {
        let findings = self.findings();
        assert_eq!(findings.len(), 1, "{:?}: {findings:?}", self.source);
        findings[0].cause().clone()
    }

    #[track_caller]
    pub fn assert_clean(&self) {
        assert_eq!(self.findings(), [], "{:?} at {} Hz", self.source, self.rate);
    }

    /// Where a point is seen. One that has left the image is replaced.
    fn see(
        &self,
        t: f64,
        slot: usize,
        (births, point): &mut (u64, Point3<f64>),
        camera: &Camera,
        rng: &mut ChaCha8Rng,
    ) -> (TrackId, Pixel) {
        let [moving, fixed, mismatched] = self.strays;
        let (width, height) = (f64::from(camera.width()), f64::from(camera.height()));
        point.x += if slot < moving { 1.0 / self.rate } else { 0.0 };
        let at = |t: f64, point: &Point3<f64>| camera.project(&((self.path)(t).inverse() * point));
        if !at(t, point).is_some_and(|pixel| camera.contains(pixel)) {
            let pixel = Pixel::new(rng.random_range(0.0..width), rng.random_range(0.0..height));
            let ray = camera.normalise(pixel).unwrap();
            (*births, *point) =
                (*births + 1, (self.path)(t) * ray.at_depth(rng.random_range(2.0..8.0)));
        }
        let exposed = t + self.readout * (at(t, point).unwrap().v / height - 0.5);
        let (id, pixel) = match slot + fixed >= POINTS {
            true => (0, Pixel::new(20.0 * (POINTS - slot) as f64, 455.0)),
            false => (*births, at(exposed, point).unwrap()),
        };
        let reach = if rng.random_range(0..POINTS) < mismatched { 30.0 } else { 0.5 };
        let [u, v] = [pixel.u, pixel.v].map(|at| at + rng.random_range(-reach..reach));
        (TrackId(id * POINTS as u64 + slot as u64), Pixel::new(u, v))
    }

    fn measure(&self, t: f64, frame: &mut Frame, rng: &mut ChaCha8Rng) {
        let path = self.path;
        let mut mean = |from: f64, to: f64| {
            let mut noise = |size: f64| Vector3::from_fn(|_, _| rng.random_range(-size..size));
            let twist = Twist::log(&path(from).inv_mul(&path(to)), to - from);
            (self.twist)(from.midpoint(to), twist + Twist::new(noise(0.01), noise(0.002)))
        };
        let twist = mean(t - 1.0 / self.rate, t);
        match self.source {
            Source::Twist => frame.set_motion(Motion::Twist(twist)),
            Source::Poses => frame.set_motion(Motion::Pose((self.pose)(path(t)))),
            Source::Gyro => frame.set_motion(Motion::AngularVelocity(twist.angular)),
            Source::Imu => {
                for before in [0.75, 0.5, 0.25, 0.0].map(|share| share / self.rate) {
                    let t = t - before;
                    let [a, b, c] = [t - H, t, t + H].map(|t| path(t).translation.vector);
                    let force = (a - 2.0 * b + c) / (H * H) - Vector3::y() * 9.81;
                    let time = Time::from_seconds(t + self.late).unwrap();
                    let force = path(t).inverse_transform_vector(&force);
                    frame.push_imu(ImuSample::new(time, mean(t - H, t + H).angular, force));
                }
            }
            _ => {}
        }
        if let Some((axis, factor)) = self.speed {
            frame.set_speed(Speed::new(axis, factor * twist.linear.z));
        }
    }
}
