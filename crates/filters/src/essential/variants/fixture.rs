//! A cloud that turns steadily before the camera, for the schemes' tests.

use dynvis_geometry::{Essential, Match, NormalisedPoint, Pose};
use nalgebra::{Matrix5, Point3, UnitQuaternion, Vector3, Vector5};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::essential::pairs::{Gate, Pairs};
use crate::essential::{Belief, Prediction, Scheme, Update};

pub(super) struct TurningCloud {
    pub motion: Essential,
    pub sigma: f64,
    step: Pose,
    points: Vec<(Point3<f64>, NormalisedPoint)>,
    random: ChaCha8Rng,
}

impl TurningCloud {
    pub fn new(count: usize, sigma: f64, seed: u64) -> Self {
        let centre = Point3::new(0.0, 0.0, 1.5);
        let step =
            Pose::rotation_wrt_point(UnitQuaternion::new(Vector3::new(0.07, 0.04, 0.02)), centre);
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut point = || centre + Vector3::from_fn(|_, _| random.random_range(-0.5..0.5));
        let points = (0..count).map(|_| (point(), NormalisedPoint::new(0.0, 0.0))).collect();
        let motion = Essential::new(step.rotation, &step.translation.vector).unwrap();
        let mut cloud = Self { motion, sigma, step, points, random };
        cloud.next_pairs();
        cloud
    }

    /// Moves on a frame. Every pair has its full weight.
    pub fn next_pairs(&mut self) -> Pairs {
        let mut matches = Vec::new();
        for (point, seen) in &mut self.points {
            *point = self.step * *point;
            let mut noise = || self.sigma * 3f64.sqrt() * self.random.random_range(-1.0..1.0);
            let current =
                NormalisedPoint::new(point.x / point.z + noise(), point.y / point.z + noise());
            matches.push(Match { reference: std::mem::replace(seen, current), current });
        }
        let mut pairs = Pairs::of(&matches);
        pairs.linearise(&self.motion, Gate { limit: 1e20, reach: 1e20 });
        pairs
    }

    /// Predicts `last` and corrects it, about the true motion. With `published`, as the paper does.
    pub fn correct(
        &self,
        scheme: &mut impl Scheme,
        last: &Belief,
        walk: Vector5<f64>,
        pairs: &Pairs,
        published: bool,
    ) -> Option<Belief> {
        let belief = Belief::new(*last.state(), last.covariance() + Matrix5::from_diagonal(&walk));
        let (prediction, about) = (&Prediction { belief, stretch: 1.0, walk }, &self.motion);
        let variance = self.sigma.powi(2);
        let found = scheme.update(&Update { pairs, variance, prediction, about, published });
        found.inspect(|_| scheme.accept())
    }
}
