//! A three-state inverse-depth extended Kalman filter for each point.
//!
//! It runs in single precision. A new point's depth is so vague beside its sighting that a plain
//! covariance would lose every digit, so the prior stays in a column of its own: `P = D + u uᵀ`.

use dynvis_estimator::slots::Sightings;
use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, Needs, Odometer, Output, SettingsError, StepError,
};
use dynvis_geometry::Camera;
use dynvis_lanes::{Lanes, Octet, Packed, Real, Triple, dot, store_all};

use crate::Settings;
use crate::point::{
    Gain, ImageNoise, Moved, Shape, Step, Symmetric, innovation_covariance, inverse, rounded,
    times_pair,
};
use crate::scene::{Confidence, PointGroup, Scene, Shapes, Starts, Update, shape_at};
use crate::twist_sensor::TwistSensor;

/// The variance, in rad², that rounding adds to a step's rotation.
const ROTATION_ROUNDING: f64 = 6e-14;

/// Depth from a measured twist, with a filter of its own for each point.
///
/// Each point treats the twist's error as its own, so none helps another. With an accurate twist
/// it matches [`Connected`](crate::Connected) at a fraction of the cost. It computes in single
/// precision, for depths from 10⁻⁸ to 10⁸ units.
///
/// It corrects none of the sensors' faults, and cannot learn the twist's noise. Each interval is
/// right by itself, but the errors are common to all points. The sightings' covariances help only
/// if the twist's error is stated, and is small beside theirs.
#[derive(Clone, Debug)]
pub struct Independent {
    pub(crate) scene: Scene<Octet>,
    sensor: TwistSensor,
    odometer: Odometer,
    relinearise: bool,
    foresights: [Foresight; BATCH],
    estimate: Estimate,
}

impl Independent {
    /// What it needs, gives and guarantees.
    pub const DESCRIPTION: Description = Description::new(
        "independent",
        Needs::Twist,
        &[Output::Depth, Output::DepthInterval],
        "Intervals hold for a still scene if the twist's error is white and as stated.",
    );

    /// A filter for frames from `camera`.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        settings.check()?;
        Ok(Self {
            scene: Scene::new(camera, settings, 1),
            sensor: TwistSensor::new(settings),
            odometer: Odometer::default(),
            relinearise: settings.relinearise,
            foresights: Default::default(),
            estimate: Estimate::default(),
        })
    }
}

impl Estimator for Independent {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let twist = self.odometer.require_twist(frame)?;
        let seconds = self.scene.match_ids(frame)?;
        if self.odometer.twist(frame).is_some() {
            self.sensor.measure(&twist, seconds);
        }
        self.odometer.advance(frame, &twist);
        let step = Step::new(&twist, seconds);
        let translating = self.sensor.travel.is_translating();
        let [linear, angular] = self.sensor.variances().map(|rate| rate * seconds * seconds);
        let model = Model {
            starts: translating.then(|| self.scene.depth_priors(&step)),
            step,
            noise: self.scene.image_noise(translating),
            variances: [linear, angular + ROTATION_ROUNDING],
            relinearise: self.relinearise,
        };
        let confidence = Confidence::new(self.sensor.travel.heading(1.0));
        let update = Stages { model, foresights: &mut self.foresights };
        self.scene.assess(update, confidence, 1, seconds);
        self.scene.report(frame, &mut self.estimate);
        Ok(&self.estimate)
    }
}

struct Model {
    /// `None` unless the camera translates.
    starts: Option<Starts>,
    step: Step,
    noise: ImageNoise,
    /// Of the step's translation and rotation, per axis.
    variances: [f64; 2],
    relinearise: bool,
}

/// A residual, split between the column `u` and the rest of the innovation covariance.
struct Split<R> {
    /// The error along `u`, in its sigmas, and the share of its variance that remains.
    latent: R,
    remaining: R,
    rest: [R; 2],
}

impl<R: Real> Split<R> {
    /// `weight` is `S⁻¹` without the column.
    #[inline(always)]
    fn new(weight: [R; 3], [x, y, _]: [R; 3], residual: [R; 2]) -> Self {
        let weighted = times_pair(weight, [x, y]);
        let remaining =
            x.splat(1.0).add_product(weighted[0], x).add_product(weighted[1], y).recip();
        let latent = dot(weighted, residual) * remaining;
        let rest = [residual[0].sub_product(x, latent), residual[1].sub_product(y, latent)];
        Self { latent, remaining, rest }
    }
}

/// What the first linearisation of a group hands to the second.
#[derive(Clone, Copy, Debug, Default)]
struct Foresight {
    drift: Octet,
    inflation: Octet,
    /// What the sighting says of the errors in the point before the step, and in the translation.
    offset: [Octet; 3],
    slip: [Octet; 3],
}

const BATCH: usize = 8;

struct Stages<'a> {
    model: Model,
    foresights: &'a mut [Foresight; BATCH],
}

impl Update<Octet> for Stages<'_> {
    const BATCH: usize = BATCH;
    const ONE_COLUMN: bool = true;

    /// A group's arithmetic is one long chain. In stages, the processor overlaps several groups.
    #[inline(always)]
    fn run<R: Lanes<Octet>, const SHAPED: bool>(
        &mut self,
        zero: R,
        groups: &mut [PointGroup<Octet>],
        columns: &mut [[Octet; 3]],
        sightings: &[Sightings<Octet>],
        shapes: &[Shapes<Octet>],
    ) {
        let (model, step) = (&self.model, self.model.step.splat(zero));
        for ((group, column), sightings) in groups.iter_mut().zip(&mut *columns).zip(sightings) {
            group.take_sighting(zero, sightings.load(zero));
            if let Some(starts) = &model.starts {
                let sigma = group.start_depths(zero, starts);
                column[2].replace_where(sigma, &sigma.store());
            }
        }
        let stage = groups.iter_mut().zip(&*columns).zip(&mut *self.foresights);
        for (index, ((group, column), ahead)) in stage.enumerate() {
            let shape = shape_at::<_, R, SHAPED>(zero, shapes, index);
            *ahead = model.foresee(zero, &step, group, zero.load_all(column), &shape);
        }
        for ((group, column), ahead) in groups.iter_mut().zip(&mut *columns).zip(&*self.foresights)
        {
            model.predict(zero, &step, group, column, ahead);
        }
        let stage = groups.iter_mut().zip(columns).zip(&*self.foresights);
        for (index, ((group, column), ahead)) in stage.enumerate() {
            let shape = shape_at::<_, R, SHAPED>(zero, shapes, index);
            model.correct(zero, group, column, ahead, &shape);
        }
    }
}

impl Model {
    /// Linearises at the estimate, to weigh the sighting and to find where to linearise again.
    #[inline(always)]
    fn foresee<R: Lanes<Octet>>(
        &self,
        zero: R,
        step: &Step<R>,
        group: &mut PointGroup<Octet>,
        column: [R; 3],
        shape: &Option<Shape<R>>,
    ) -> Foresight {
        let (state, covariance) = (zero.load_all(&group.state), zero.load_all(&group.covariance));
        let (sighting, seen) = (zero.load_all(&group.sighting), zero.load(&group.seen));
        let moved = step.apply(state, self.revealing(zero));
        let [x, y, inverse_depth] = moved.state;
        let drift = self.noise.drift(state, moved.state);
        let (spread, ImageNoise { white, slack, .. }) =
            (self.spread(&moved, covariance), self.noise);
        let nominal = match shape {
            Some(shape) => shape.innovation_covariance(spread, drift + white, zero.splat(slack)),
            None => innovation_covariance(spread, drift + (white + slack)),
        };
        let weight = inverse(nominal, seen);
        let split = Split::new(weight, moved.carry(column), [sighting[0] - x, sighting[1] - y]);
        let weighted = times_pair(weight, split.rest);
        let distance = dot(weighted, split.rest).add_product(split.latent, split.latent);
        group.distance = distance.store();
        let inflation = self.noise.inflation(distance);

        // Linearising at the measured velocity would read its noise as a lack of parallax.
        let trust = zero.splat(f64::from(self.relinearise)) / inflation;
        let offset =
            Triple(moved.look_back(covariance, weighted)).add_product(Triple(column), split.latent);
        let outwards = dot([x, y], weighted);
        let pull = inverse_depth * self.variances[0] * trust;
        Foresight {
            drift: drift.store(),
            inflation: inflation.store(),
            offset: (offset * trust).store(),
            slip: (Triple([-weighted[0], -weighted[1], outwards]) * pull).store(),
        }
    }

    #[inline(always)]
    fn predict<R: Lanes<Octet>>(
        &self,
        zero: R,
        step: &Step<R>,
        group: &mut PointGroup<Octet>,
        column: &mut [Octet; 3],
        ahead: &Foresight,
    ) {
        let (offset, slip) = (Triple::load(zero, &ahead.offset), Triple::load(zero, &ahead.slip));
        let corrected = Step { translation: (Triple(step.translation) - slip).0, ..*step };
        let at = Triple::load(zero, &group.state) + offset;
        let moved = corrected.apply(at.0, self.revealing(zero));
        let back = Triple(moved.carry(offset.0)) + Triple(moved.shift(slip.0));
        group.state = (Triple(moved.state) - back).store();
        group.covariance = store_all(self.spread(&moved, zero.load_all(&group.covariance)));
        group.depth_ratio = moved.depth_ratio.store();
        *column = store_all(moved.carry(zero.load_all(column)));
    }

    #[inline(always)]
    fn correct<R: Lanes<Octet>>(
        &self,
        zero: R,
        group: &mut PointGroup<Octet>,
        column: &mut [Octet; 3],
        ahead: &Foresight,
        shape: &Option<Shape<R>>,
    ) {
        let (predicted, carried) = (Triple::load(zero, &group.state), Triple::load(zero, column));
        let (sighting, seen) = (zero.load_all(&group.sighting), zero.load(&group.seen));
        let residual = [sighting[0] - predicted.0[0], sighting[1] - predicted.0[1]];
        let (drift, inflation) = (zero.load(&ahead.drift), zero.load(&ahead.inflation));
        let repeated = group.repeats_outlier(zero, rounded(shape, residual));
        let drift = drift + self.noise.jump(drift, inflation, repeated);
        let (slack, white) = (zero.splat(self.noise.slack), inflation * self.noise.white);
        let spread = zero.load_all(&group.covariance);
        let gain = match shape {
            Some(shape) => Gain::shaped(
                shape.widen(spread, drift, slack, seen),
                shape.covariance(white, zero),
                seen,
            ),
            None => Gain::new(spread, drift + slack, white, seen),
        };
        let split = Split::new(gain.weight, carried.0, residual);
        let own = Triple(gain.correction(split.rest));
        group.state = (predicted + own).add_product(carried, split.latent).store();
        let covariance = gain.updated_covariance();
        let left = Triple(gain.updated_column(carried.0)) * split.remaining.sqrt();
        *column = left.store();
        group.covariance = store_all(covariance);
        group.variance = covariance[5].add_product(left.0[2], left.0[2]).store();
        group.residual = store_all(residual);
    }

    #[inline(always)]
    fn revealing<R: Real>(&self, zero: R) -> R {
        zero.splat(f64::from(self.starts.is_some()))
    }

    /// `F D Fᵀ + G Q Gᵀ`.
    #[inline(always)]
    fn spread<R: Real>(&self, moved: &Moved<R>, covariance: Symmetric<R>) -> Symmetric<R> {
        let mut spread = moved.carry_covariance(covariance);
        let motion = moved.motion_covariance(self.variances[0], self.variances[1]);
        for i in 0..6 {
            spread[i] = spread[i] + motion[i];
        }
        spread
    }
}
