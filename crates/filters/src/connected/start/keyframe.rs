//! Follows the rotation alone, until the tracks show parallax against a keyframe.

use dynvis_estimator::{Details, Frame, StepError, Time, TrackId, Tracks};
use dynvis_geometry::{NormalisedPoint, Pose};
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

/// Fewer shared tracks than this tell no rotation.
const MIN_FOR_ROTATION: usize = 2;
/// Fewer shared tracks than this tell no heading.
const MIN_FOR_HEADING: usize = 6;
/// A keyframe is replaced when under this share of the tracks in view are its own.
const MIN_SHARE: f64 = 0.35;
/// With outliers in both frames, over half of the pairs may be bad. So the median residual of the
/// good ones is judged from the lower quartile, with this factor.
const MEDIAN_OVER_QUARTILE: f64 = 1.5;
const REWEIGHTINGS: usize = 6;
/// Residuals of this many medians get half the weight.
const HALF_WEIGHT: f64 = 1.5;
/// A track whose motion changes by under this share from one step to the next is steady.
const STEADY: f64 = 0.4;
/// Other tracks take no part in a start if they are further off than this many medians.
const MAX_RESIDUAL: f64 = 6.0;
/// For this many frames a false match, as to the next post of a fence, can be as steady as a near point. So both are left out.
const YOUNG: u32 = 2;
/// Parallax counts from this many sigmas of a sighting,
const PARALLAX_SIGMAS: f64 = 6.0;
/// and from this many times the residual between consecutive frames, which bounds the true noise.
const PARALLAX_STEPS: f64 = 2.5;
/// In fast motion that residual is itself parallax. Stated covariances are then the better bound: this many of
/// their typical sigma, which allows for a level that is stated ten times too low.
const PARALLAX_STATED: f64 = 30.0;

#[derive(Clone, Copy, Debug, Default)]
struct Rays {
    key: Option<Vector3<f64>>,
    /// Whether the step after the keyframe, and the last step, were as smooth as most tracks'.
    key_is_smooth: bool,
    is_smooth: bool,
    /// What the last step's rotation left of the ray's motion.
    flow: Vector3<f64>,
    /// With the number of its frame.
    last: Option<(Vector3<f64>, u64)>,
    errors: StatedErrors,
}

/// A track's covariances, where its tracker states them.
#[derive(Clone, Copy, Debug, Default)]
struct StatedErrors {
    /// That of the key, and of the offsets that the renewals since have put between it and the track.
    key: Option<[f64; 3]>,
    last: Option<[f64; 3]>,
    /// The offset of a renewal in the newest frame. A start sees that one for itself.
    offset: Option<[f64; 3]>,
}

impl StatedErrors {
    fn take(&mut self, details: Details, is_key: bool) {
        if is_key {
            self.key = details.covariance;
        } else if let Some((key, offset)) = self.key.zip(self.offset) {
            self.key = Some(std::array::from_fn(|i| key[i] + offset[i]));
        }
        self.offset = self.last.filter(|_| details.is_renewed && !is_key);
        self.last = details.covariance;
    }
}

#[derive(Clone, Copy, Debug)]
struct Pair {
    id: TrackId,
    /// Of its observation.
    index: usize,
    is_smooth: bool,
    earlier: Vector3<f64>,
    now: Vector3<f64>,
    residual: f64,
}

/// What one frame showed.
pub(super) struct Turn {
    /// `previous_from_current`, if the tracks tell it.
    pub step: Option<UnitQuaternion<f64>>,
    pub has_parallax: bool,
}

impl Turn {
    /// The rotation rate over a step of `seconds`; zero if unknown.
    pub fn rate(&self, seconds: f64) -> Vector3<f64> {
        self.step
            .filter(|_| seconds > 0.0)
            .map_or_else(Vector3::zeros, |step| step.scaled_axis() / seconds)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Keyframe {
    tracks: Tracks<Rays>,
    frames: u64,
    pub time: Time,
    /// Frames since the keyframe.
    pub age: u32,
    pub key_from_current: UnitQuaternion<f64>,
    /// The median angle that the rotation since the keyframe leaves unexplained.
    pub parallax: f64,
    /// The share of the tracks in view that the keyframe has.
    pub share: f64,
    pairs: Vec<Pair>,
    sorted: Vec<f64>,
}

impl Keyframe {
    /// Takes a frame whose sightings have an error of `sigma` radians.
    pub fn step(&mut self, frame: &Frame, sigma: f64) -> Result<Turn, StepError> {
        self.tracks.admit(frame, |_| Rays::default())?;
        self.frames += 1;
        self.age += 1;
        let previous = self.frames - 1;
        self.pair_up(frame, |rays| rays.last.filter(|last| last.1 == previous).map(|last| last.0));
        let mut step = self.fit(UnitQuaternion::identity());
        let states = self.tracks.all_mut();
        states.iter_mut().for_each(|rays| rays.is_smooth = false);
        for pair in &self.pairs {
            let rays = &mut states[pair.index];
            let Some((turn, median)) = step else { continue };
            let flow = turn * pair.now - pair.earlier;
            // A near point moves far, but unlike an outlier it moves as it did before.
            let is_steady = (flow - rays.flow).norm() < STEADY * flow.norm();
            rays.is_smooth = is_steady || pair.residual < MAX_RESIDUAL * median.max(sigma);
            rays.key_is_smooth |= (self.age == 1 && rays.is_smooth) || (self.age == 2 && is_steady);
            rays.flow = flow;
        }
        let guess = self.key_from_current * step.map_or_else(UnitQuaternion::identity, |fit| fit.0);
        self.pair_up(frame, |rays| rays.key);
        let mut has_parallax = false;
        let shared = self.pairs.len();
        self.share = shared as f64 / frame.observations().len().max(1) as f64;
        let mut is_stale = true;
        if let Some((key_from_current, parallax)) = self.fit(guess) {
            let step_residual = step.map_or(0.0, |fit| fit.1);
            is_stale = self.share < MIN_SHARE;
            let steps = if is_stale { 1.0 } else { PARALLAX_STEPS };
            let stated = self.stated_sigma(frame).unwrap_or(f64::INFINITY);
            let noise = (steps * step_residual).min(PARALLAX_STATED * stated);
            has_parallax =
                shared >= MIN_FOR_HEADING && parallax > (PARALLAX_SIGMAS * sigma).max(noise);
            // Against the keyframe, errors do not add up.
            step = Some((self.key_from_current.inverse() * key_from_current, step_residual));
            (self.key_from_current, self.parallax) = (key_from_current, parallax);
        }
        let renews = is_stale && !has_parallax && !frame.observations().is_empty();
        if renews {
            self.tracks
                .all_mut()
                .iter_mut()
                .for_each(|rays| (rays.key, rays.key_is_smooth) = (None, false));
            (self.time, self.age, self.key_from_current) =
                (frame.time(), 0, UnitQuaternion::identity());
        }
        for (index, (seen, rays)) in
            frame.observations().iter().zip(self.tracks.seen_mut()).enumerate()
        {
            let ray = ray_of(seen.point);
            rays.errors.take(frame.details(index), renews);
            rays.last = Some((ray, self.frames));
            rays.key = if renews { Some(ray) } else { rays.key };
        }
        Ok(Turn { step: step.map(|fit| fit.0), has_parallax })
    }

    /// Makes the next frame the keyframe, and keeps the buffers.
    pub fn clear(&mut self) {
        self.tracks.all_mut().fill(Rays::default());
        self.pairs.clear();
        (self.age, self.parallax, self.share) = (0, 0.0, 0.0);
        self.key_from_current = UnitQuaternion::identity();
    }

    /// The keyframe, with the tracks that are still seen and show no sign of an outlier.
    pub fn frame(&self) -> Frame {
        let mut frame = Frame::new(self.time);
        let has_choice =
            self.pairs.iter().filter(|pair| pair.is_smooth).count() >= 2 * MIN_FOR_HEADING;
        let is_sound = |pair: &&Pair| {
            let is_near = pair.residual < MAX_RESIDUAL * self.parallax;
            if pair.is_smooth { is_near || self.age > YOUNG } else { is_near && !has_choice }
        };
        for pair in self.pairs.iter().filter(is_sound) {
            let (ray, covariance) = (pair.earlier, self.tracks.seen()[pair.index].errors.key);
            // A sum of valid ones may be too large.
            let details = Details::default()
                .with_covariance(covariance.filter(|&sum| Details::is_covariance(sum)));
            frame.push_with(pair.id, NormalisedPoint::new(ray.x / ray.z, ray.y / ray.z), details);
        }
        frame
    }

    /// The mean inverse depth of the tracks, if the camera has moved by `key_from_current`.
    pub fn mean_inverse_depth(&self, key_from_current: &Pose) -> f64 {
        let (mut shown, mut possible) = (0.0, 0.0);
        for pair in self.pairs.iter().filter(|pair| pair.is_smooth) {
            let now = key_from_current.rotation * pair.now;
            let lever = key_from_current.translation.vector.cross(&now);
            shown += pair.earlier.cross(&now).norm() / pair.earlier.z;
            possible += lever.norm();
        }
        shown / possible
    }

    /// The negative log-likelihood of the tracks' distances from the lines of parallax that
    /// `key_from_current` gives them, by Cauchy's law with the scale `sigma`.
    pub fn epipolar_cost(&self, key_from_current: &Pose, sigma: f64) -> f64 {
        let cost = |pair: &Pair| {
            let now = key_from_current.rotation * pair.now;
            let normal = key_from_current
                .translation
                .vector
                .cross(&now)
                .try_normalize(0.0)
                .unwrap_or_default();
            let behind = normal.dot(&pair.earlier.cross(&now)).min(0.0);
            ((normal.dot(&pair.earlier).powi(2) + behind * behind) / (sigma * sigma)).ln_1p()
        };
        self.pairs.iter().map(cost).sum()
    }

    /// The pairs' median sigma in `frame`, if most state one.
    fn stated_sigma(&mut self, frame: &Frame) -> Option<f64> {
        let stated = self.pairs.iter().filter_map(|pair| frame.details(pair.index).covariance);
        self.sorted.clear();
        self.sorted.extend(stated.map(|[xx, _, yy]| 0.5 * (xx + yy)));
        let middle = (2 * self.sorted.len() > self.pairs.len()).then_some(self.sorted.len() / 2)?;
        Some(self.sorted.select_nth_unstable_by(middle, f64::total_cmp).1.sqrt())
    }

    fn pair_up(&mut self, frame: &Frame, earlier: impl Fn(&Rays) -> Option<Vector3<f64>>) {
        self.pairs.clear();
        self.pairs.reserve(frame.observations().len());
        for (index, (seen, rays)) in frame.observations().iter().zip(self.tracks.seen()).enumerate()
        {
            let is_smooth = rays.key_is_smooth && rays.is_smooth;
            let pair = |earlier| Pair {
                id: seen.id,
                index,
                is_smooth,
                earlier,
                now: ray_of(seen.point),
                residual: 0.0,
            };
            self.pairs.extend(earlier(rays).map(pair));
        }
    }

    /// The rotation that best turns the pairs' rays now into their earlier ones, and the median
    /// angle that it leaves.
    fn fit(&mut self, mut rotation: UnitQuaternion<f64>) -> Option<(UnitQuaternion<f64>, f64)> {
        if self.pairs.len() < MIN_FOR_ROTATION {
            return None;
        }
        for _ in 0..REWEIGHTINGS {
            let scale = HALF_WEIGHT * self.median_residual(&rotation) + f64::EPSILON;
            let (mut information, mut gradient) = (Matrix3::zeros(), Vector3::zeros());
            for pair in &self.pairs {
                let (ray, weight) =
                    (rotation * pair.now, 1.0 / (1.0 + (pair.residual / scale).powi(2)));
                information += (Matrix3::identity() - ray * ray.transpose()) * weight;
                gradient += ray.cross(&pair.earlier) * weight;
            }
            rotation = UnitQuaternion::new(information.cholesky()?.solve(&gradient)) * rotation;
        }
        rotation.renormalize();
        rotation.coords.sum().is_finite().then(|| (rotation, self.median_residual(&rotation)))
    }

    fn median_residual(&mut self, rotation: &UnitQuaternion<f64>) -> f64 {
        self.sorted.clear();
        self.sorted.reserve(self.pairs.capacity());
        for pair in &mut self.pairs {
            pair.residual = (rotation * pair.now - pair.earlier).norm();
            self.sorted.push(pair.residual);
        }
        MEDIAN_OVER_QUARTILE
            * *self.sorted.select_nth_unstable_by(self.pairs.len() / 4, f64::total_cmp).1
    }
}

fn ray_of(point: NormalisedPoint) -> Vector3<f64> {
    Vector3::new(point.x, point.y, 1.0).normalize()
}
