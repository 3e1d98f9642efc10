//! A simulated tracker that states its errors.

use std::collections::HashMap;

use dynvis_dynamics::SimulatedFrame;
use dynvis_estimator::{Details, Frame, Motion, Time, TrackId};
use dynvis_geometry::{Camera, NormalisedPoint};
use nalgebra::{Matrix2, Rotation2, Vector2};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A track's sigmas across and along, in pixels, from a draw between zero and one.
pub type Sigmas = fn(f64) -> [f64; 2];

/// Round, from 0.03 to 0.5 px.
pub const MIXED: Sigmas = |draw| [0.03 * (0.5_f64 / 0.03).powf(draw); 2];
pub const EDGES: Sigmas = |_| [0.05, 0.5];

#[derive(Clone, Copy)]
pub struct Errors {
    pub sigmas: Sigmas,
    /// The stated sigmas over the true ones; zero states none.
    pub stated: f64,
    /// The chance of a renewal at each sighting, and whether it is told.
    pub renewals: f64,
    pub tells_renewals: bool,
    /// The correlation of a track's error with its last one.
    pub persistence: f64,
    /// Pixels per axis from a patch's middle to its feature, if the patch is only shifted.
    pub slide: f64,
}

impl Errors {
    pub fn of(sigmas: Sigmas) -> Self {
        Self {
            sigmas,
            stated: 1.0,
            renewals: 0.0,
            tells_renewals: true,
            persistence: 0.0,
            slide: 0.0,
        }
    }
}

struct Track {
    root: Matrix2<f64>,
    offset: Vector2<f64>,
    last_error: Vector2<f64>,
    lever: Vector2<f64>,
    first_depth: f64,
}

pub struct Tracker {
    errors: Errors,
    pixel: f64,
    random: ChaCha8Rng,
    tracks: HashMap<u64, Track>,
}

fn normal(random: &mut ChaCha8Rng) -> Vector2<f64> {
    let length = (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt();
    Rotation2::new(std::f64::consts::TAU * random.random::<f64>()) * Vector2::new(length, 0.0)
}

impl Tracker {
    pub fn new(errors: Errors, camera: &Camera, seed: u64) -> Self {
        let (pixel, random) = (camera.focal_length().recip(), ChaCha8Rng::seed_from_u64(seed));
        Self { errors, pixel, random, tracks: HashMap::new() }
    }

    /// The true rays with this tracker's errors, and the measured twist.
    pub fn frame(&mut self, truth: &SimulatedFrame) -> Frame {
        let Self { errors, pixel, random, tracks } = self;
        let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
        frame.set_motion(Motion::Twist(truth.measured_twist));
        for seen in &truth.observations {
            let is_renewed = random.random_bool(errors.renewals) && tracks.contains_key(&seen.id);
            let track = tracks.entry(seen.id).or_insert_with(|| {
                let sigmas = Vector2::from((errors.sigmas)(random.random())) * *pixel;
                let root =
                    Rotation2::new(random.random_range(0.0..6.3)) * Matrix2::from_diagonal(&sigmas);
                let (last_error, lever) =
                    (root * normal(random), normal(random) * errors.slide * *pixel);
                Track {
                    root,
                    offset: Vector2::zeros(),
                    last_error,
                    lever,
                    first_depth: seen.position.z,
                }
            });
            track.offset += track.last_error * f64::from(is_renewed);
            let fresh = track.root * normal(random) * (1.0 - errors.persistence.powi(2)).sqrt();
            track.last_error = track.last_error * errors.persistence + fresh;
            let slide = track.lever * (track.first_depth / seen.position.z).ln();
            let error = track.offset + track.last_error + slide;
            let stated = track.root * track.root.transpose() * errors.stated.powi(2);
            let details = Details::default()
                .with_covariance(
                    (errors.stated > 0.0).then_some([stated.m11, stated.m12, stated.m22]),
                )
                .with_renewal(is_renewed && errors.tells_renewals);
            let point = NormalisedPoint::new(seen.ray.x + error.x, seen.ray.y + error.y);
            frame.push_with(TrackId(seen.id), point, details);
        }
        frame
    }
}
