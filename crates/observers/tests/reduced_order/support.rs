use dynvis_estimator::{
    Axis, Estimate, Estimator, Frame, Motion, Time, TrackId, VelocityComponent,
};
use dynvis_geometry::{NormalisedPoint, Pose, Twist};
use nalgebra::{Point3, Vector3};

/// A camera that follows `motion` among still points.
pub struct World<F> {
    pub motion: F,
    pub axis: Axis,
    pub gyro: bool,
    pub points: Vec<Point3<f64>>,
    pub seconds: f64,
    /// The mean since the last frame.
    pub twist: Twist,
}

impl<F: Fn(f64) -> Twist> World<F> {
    pub fn new(points: &[[f64; 3]], motion: F) -> Self {
        let points = points.iter().map(|&point| point.into()).collect();
        Self { motion, axis: Axis::Z, gyro: true, points, seconds: 0.0, twist: Twist::zero() }
    }

    pub fn frame_after(&mut self, seconds: f64) -> Frame {
        let steps = (seconds / 5e-3).ceil();
        let mut moved = Pose::identity();
        for _ in 0..steps as usize {
            moved *= (self.motion)(self.seconds + 0.5 * seconds / steps).exp(seconds / steps);
            self.seconds += seconds / steps;
        }
        self.twist = if seconds > 0.0 { Twist::log(&moved, seconds) } else { Twist::zero() };
        let mut known = VelocityComponent::new(self.axis, self.twist.linear[self.axis as usize]);
        known.angular = self.gyro.then_some(self.twist.angular);
        let mut frame = Frame::new(Time::from_seconds(self.seconds).unwrap());
        frame.set_motion(Motion::Component(known));
        for (id, point) in self.points.iter_mut().enumerate() {
            *point = moved.inverse_transform_point(point);
            frame.push(TrackId(id as u64), NormalisedPoint::from_point(point).unwrap());
        }
        frame
    }

    /// Feeds frames at `hertz` up to the time `end`.
    pub fn run(&mut self, estimator: &mut impl Estimator, hertz: f64, end: f64) -> Estimate {
        if self.seconds == 0.0 {
            estimator.step(&self.frame_after(0.0)).unwrap();
        }
        for _ in 1..((end - self.seconds) * hertz).round() as usize {
            estimator.step(&self.frame_after(hertz.recip())).unwrap();
        }
        estimator.step(&self.frame_after(hertz.recip())).unwrap().clone()
    }

    /// The relative error of the first point's inverse depth.
    pub fn error(&self, estimate: &Estimate) -> f64 {
        self.points[0].z / estimate.points()[0].depth().unwrap() - 1.0
    }
}

/// A steady drift, with a sway along `axis`.
pub fn swaying(axis: Axis) -> impl Fn(f64) -> Twist {
    move |t| {
        let mut linear = Vector3::new(0.01, -0.008, 0.006);
        linear[axis as usize] = 1.5 * (3.0 * t).cos();
        Twist::new(linear, Vector3::new(0.05, -0.04, 0.06) * (2.0 * t).cos())
    }
}

/// The observer works on normalised points, so any camera does.
pub fn camera() -> dynvis_geometry::Camera {
    dynvis_dynamics::Simulator::new(&Default::default()).unwrap().camera().clone()
}
