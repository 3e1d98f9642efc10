//! The paper's two examples, in continuous time and as frames.

use std::f64::consts::TAU;

use dynvis_estimator::{
    Estimate, Estimator, Frame, KnownDistance, Motion, SettingsError, Time, TrackId,
};
use dynvis_geometry::{Camera, NormalisedPoint, Pixel, Pose, Twist};
use dynvis_observers::adaptive::{Adaptive, AdaptiveMotion, Settings};
use nalgebra::{Point3, Vector3};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Structure,
    Angular,
    Linear,
    Full,
}

pub const KINDS: [Kind; 4] = [Kind::Structure, Kind::Angular, Kind::Linear, Kind::Full];

impl Kind {
    pub fn build(self, settings: &Settings) -> Result<Box<dyn Estimator>, SettingsError> {
        let camera = Camera::new(752, 480, [460.0; 2], Pixel::new(376.0, 240.0)).unwrap();
        Ok(match self {
            Self::Structure => Box::new(Adaptive::new(&camera, settings)?),
            Self::Angular => Box::new(AdaptiveMotion::angular(&camera, settings)?),
            Self::Linear => Box::new(AdaptiveMotion::linear(&camera, settings)?),
            Self::Full => Box::new(AdaptiveMotion::full(&camera, settings)?),
        })
    }

    /// `twist`, with what this observer is to estimate withheld or wrong.
    pub fn input(self, twist: Twist) -> Motion {
        match self {
            Self::Structure => Motion::Twist(twist),
            Self::Angular => Motion::Twist(Twist::new(twist.linear, Vector3::repeat(9.0))),
            Self::Linear => Motion::AngularVelocity(twist.angular),
            Self::Full => Motion::Unknown,
        }
    }
}

/// `ṗ = ω × p + b`, with `b` turning at the rate `turn`.
#[derive(Clone)]
pub struct Example {
    pub omega: Vector3<f64>,
    pub first_b: Vector3<f64>,
    pub turn: Vector3<f64>,
    pub points: Vec<Point3<f64>>,
}

impl Example {
    pub fn first() -> Self {
        let points = vec![Point3::new(-0.5, 0.5, 1.0)];
        Self { omega: -Vector3::x(), first_b: -Vector3::y(), turn: Vector3::zeros(), points }
    }

    pub fn second() -> Self {
        Self {
            omega: Vector3::new(-0.4, 0.5, 4.0),
            first_b: Vector3::z() * TAU,
            turn: Vector3::x() * -TAU,
            points: vec![Point3::new(2.0, 2.0, 4.0), Point3::new(2.0, 2.0, 2.0)],
        }
    }

    /// A steady twist past a wall of points at many depths, in units of `unit`.
    pub fn wall(twist: Twist, unit: f64) -> Self {
        let (first_b, omega) = twist.to_scene_motion();
        let points = (0..40).map(|index| {
            let [column, row, layer] = [index % 8, index / 8, index * 3 % 7].map(f64::from);
            Point3::new(column - 3.0, row - 2.0, 5.0 + layer) * unit
        });
        Self { omega, first_b: first_b * unit, turn: Vector3::zeros(), points: points.collect() }
    }

    pub fn b(&self, t: f64) -> Vector3<f64> {
        nalgebra::Rotation3::new(self.turn * t) * self.first_b
    }

    /// `settings`, told of the example's model and of its first two points' distance.
    pub fn tell(&self, mut settings: Settings) -> Settings {
        settings.velocity_turn = self.turn.into();
        if let [first, second, ..] = self.points[..] {
            let ids = [0, 1].map(TrackId);
            settings.known_distance = Some(KnownDistance::new(ids, (first - second).norm()));
        }
        settings
    }

    /// `current_from_previous` between two times, in pieces far shorter than any frame interval.
    fn displacement(&self, from: f64, to: f64) -> Pose {
        let pieces = ((to - from) * 4000.0).ceil().max(1.0);
        let length = (to - from) / pieces;
        (0..pieces as usize).fold(Pose::identity(), |earlier, piece| {
            let b = self.b(from + length * (piece as f64 + 0.5));
            Twist::from_scene_motion(b, self.omega).exp(-length) * earlier
        })
    }

    /// Runs an observer at `times`. `edit` may spoil each frame's list of sightings, and `check`
    /// gets the time, the estimate and the true points.
    pub fn run(
        &self,
        (kind, settings): (Kind, &Settings),
        times: impl IntoIterator<Item = f64>,
        mut edit: impl FnMut(f64, &mut Vec<(TrackId, NormalisedPoint)>, &mut Twist),
        mut check: impl FnMut(f64, &Estimate, &[Point3<f64>]),
    ) {
        let mut observer = kind.build(settings).unwrap();
        let (mut points, mut last) = (self.points.clone(), 0.0);
        for t in times {
            let displacement = self.displacement(last, t);
            points.iter_mut().for_each(|point| *point = displacement * *point);
            let mut twist = Twist::log(&displacement, (last - t).min(-1e-9));
            let rays = points.iter().map(NormalisedPoint::from_point);
            let mut seen =
                (0..).zip(rays).flat_map(|(id, ray)| Some((TrackId(id), ray?))).collect();
            edit(t, &mut seen, &mut twist);
            let mut frame = Frame::new(Time::from_seconds(t).unwrap());
            frame.set_motion(kind.input(twist));
            seen.into_iter().for_each(|(id, ray)| frame.push(id, ray));
            check(t, observer.step(&frame).unwrap(), &points);
            last = t;
        }
    }
}

pub fn times(rate: f64, seconds: f64) -> impl Iterator<Item = f64> {
    (0..=(rate * seconds).round() as u32).map(move |index| f64::from(index) / rate)
}

/// Each seen point's relative error in depth.
pub fn errors(estimate: &Estimate, truth: &[Point3<f64>]) -> Vec<f64> {
    let errors = estimate.points().iter().map(|point| {
        let true_depth = truth[point.id().0 as usize].z;
        point.depth().map_or(f64::INFINITY, |depth| (depth / true_depth - 1.0).abs())
    });
    errors.collect()
}

pub fn worst_error(estimate: &Estimate, truth: &[Point3<f64>]) -> f64 {
    errors(estimate, truth).into_iter().fold(0.0, f64::max)
}
