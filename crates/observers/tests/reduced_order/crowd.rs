//! Noisy frames of many points that come and go, with their true depths.

use dynvis_estimator::{Estimate, Estimator, Frame, Motion, PointStatus, Time, TrackId};
use dynvis_geometry::{NormalisedPoint, Twist};
use dynvis_observers::reduced_order::{ReducedOrder, Settings};
use nalgebra::{Point3, Vector3};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::camera;

const HERTZ: f64 = 30.0;
const FOCAL_LENGTH: f64 = 460.0;

#[derive(Clone)]
pub struct Crowd {
    pub settings: Settings,
    pub seconds: f64,
    pub depths: [f64; 2],
    /// Standard deviations: of a pixel, the velocity and the rotation rate.
    pub noise: [f64; 3],
    /// The share of the sightings that are some 30 px off.
    pub false_share: f64,
    pub motion: fn(f64) -> [f64; 6],
    /// What the sensors add to the twist at a time, beside their noise.
    pub fault: fn(f64) -> [f64; 6],
}

impl Default for Crowd {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            seconds: 6.0,
            depths: [4.0, 8.0],
            noise: [0.3, 0.02, 0.005],
            false_share: 0.0,
            motion: |t| {
                [
                    0.5 * t.sin(),
                    0.3 * (1.3 * t).cos(),
                    0.7,
                    0.1 * t.cos(),
                    0.1 * (2.0 * t).sin(),
                    0.05,
                ]
            },
            fault: |_| [0.0; 6],
        }
    }
}

/// One frame's estimate beside the truth.
pub struct Shot {
    pub estimate: Estimate,
    pub twist: Twist,
    /// Each point's relative error in depth, and whether its sighting was false.
    pub points: Vec<(f64, bool)>,
}

impl Shot {
    pub fn median_error(&self) -> f64 {
        let mut errors: Vec<_> = self.points.iter().map(|point| point.0).collect();
        errors.sort_by(f64::total_cmp);
        errors[errors.len() / 2]
    }

    pub fn with_status(&self, status: PointStatus) -> impl Iterator<Item = &(f64, bool)> {
        let pairs = self.points.iter().zip(self.estimate.points());
        pairs.filter(move |pair| pair.1.status() == status).map(|pair| pair.0)
    }
}

impl Crowd {
    pub const POINTS: usize = 50;

    pub fn run(&self) -> Vec<Shot> {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut observer = ReducedOrder::new(&camera(), &self.settings).unwrap();
        let (mut points, mut ids) = (Vec::<(u64, Point3<f64>)>::new(), 0..);
        let shot = |index: u32| {
            let t = f64::from(index) / HERTZ;
            let twist = Twist::from_vector(&(self.motion)(t).into());
            points.iter_mut().for_each(|point| point.1 = twist.exp(-1.0 / HERTZ) * point.1);
            points.retain(|(_, p)| p.z > 0.3 * self.depths[0] && p.xy().coords.amax() < 0.8 * p.z);
            for id in ids.by_ref().take(Self::POINTS - points.len()) {
                let [x, y] = [0.8, 0.5].map(|half| random.random_range(-half..half));
                let depth = random.random_range(self.depths[0]..=self.depths[1]);
                points.push((id, Point3::new(x, y, 1.0) * depth));
            }
            let [pixel, linear, angular] = self.noise;
            let noise = Twist::new(gaussian(&mut random) * linear, gaussian(&mut random) * angular);
            let mut frame = Frame::new(Time::from_seconds(t).unwrap());
            frame.set_motion(Motion::Twist(
                twist + noise + Twist::from_vector(&(self.fault)(t).into()),
            ));
            let mut is_false = Vec::new();
            for (id, point) in &points {
                is_false.push(random.random_bool(self.false_share));
                let size = if is_false.ends_with(&[true]) { 30.0 } else { pixel };
                let seen = point / point.z + gaussian(&mut random) * size / FOCAL_LENGTH;
                frame.push(TrackId(*id), NormalisedPoint::new(seen.x, seen.y));
            }
            let estimate = observer.step(&frame).unwrap().clone();
            let errors = estimate.points().iter().zip(&points).map(|(found, (_, truth))| {
                found.depth().map_or(f64::INFINITY, |depth| (depth / truth.z - 1.0).abs())
            });
            Shot { points: errors.zip(is_false).collect(), estimate, twist }
        };
        (0..(self.seconds * HERTZ) as u32).map(shot).collect()
    }

    /// Runs it, and requires good depths at the end, and all along hardly a wrong one converged.
    #[track_caller]
    pub fn converges(&self, name: &str) -> Vec<Shot> {
        let shots = self.run();
        let converged = || shots.iter().flat_map(|shot| shot.with_status(PointStatus::Converged));
        let (wrong, all) =
            (converged().filter(|point| point.0 > 0.25).count(), converged().count());
        assert!(100 * wrong <= all, "{name}: {wrong} of {all} converged depths are wrong");
        let last = shots.last().unwrap();
        assert!(last.median_error() < 0.05, "{name}: {}", last.median_error());
        let count = last.with_status(PointStatus::Converged).count();
        assert!(4 * count >= Self::POINTS, "{name}: {count} converged");
        shots
    }
}

fn gaussian(random: &mut ChaCha8Rng) -> Vector3<f64> {
    Vector3::from_fn(|_, _| random.sample(StandardNormal))
}
