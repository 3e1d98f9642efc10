//! A three-state inverse-depth extended Kalman filter for each point.

use dynvis_dynamics::Displacement;
use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, Needs, Odometer, Output, SettingsError, StepError,
};
use dynvis_geometry::Camera;

use crate::Settings;
use crate::lanes::{Kernel, Real, dot, store_all};
use crate::point::{
    Gain, ImageNoise, Moved, Step, Symmetric, distance, innovation_covariance, inverse, times_pair,
};
use crate::scene::{Block, Confidence, Scene};
use crate::twist_sensor::TwistSensor;

/// Depth from a measured twist, with a filter of its own for each point.
///
/// Each point treats the twist's error as its own, so none helps another. With an accurate twist
/// it matches [`Connected`](crate::Connected) at a fraction of the cost.
#[derive(Clone, Debug)]
pub struct Independent {
    pub(crate) scene: Scene,
    sensor: TwistSensor,
    odometer: Odometer,
    relinearise: bool,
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
            scene: Scene::new(camera, settings, 0),
            sensor: TwistSensor::new(settings),
            odometer: Odometer::default(),
            relinearise: settings.relinearise,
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
        let seconds = self.scene.admit(frame)?;
        if self.odometer.twist(frame).is_some() {
            self.sensor.measure(&twist);
        }
        self.odometer.advance(frame, &twist);
        let displacement = Displacement::new(&twist, seconds);
        let translating = self.sensor.travel.is_translating();
        if translating {
            self.scene.start_depths(&displacement);
        }
        let model = Model {
            noise: self.scene.image_noise(translating),
            variances: self.sensor.variances().map(|variance| variance * seconds * seconds),
            translating,
            relinearise: self.relinearise,
        };
        self.scene.instructions.run(Update {
            blocks: &mut self.scene.points.blocks,
            displacement,
            model,
        });
        self.scene.report(
            frame,
            Confidence::new(self.sensor.travel.heading(1.0)),
            0,
            &mut self.estimate,
        );
        Ok(&self.estimate)
    }
}

struct Model {
    noise: ImageNoise,
    /// Of the step's translation and rotation, per axis.
    variances: [f64; 2],
    translating: bool,
    relinearise: bool,
}

struct Update<'a> {
    blocks: &'a mut [Block],
    displacement: Displacement,
    model: Model,
}

impl Kernel for Update<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self, zero: R) {
        let step = Step::new(zero, &self.displacement);
        for block in self.blocks {
            self.model.update(zero, &step, block);
        }
    }
}

impl Model {
    #[inline(always)]
    fn update<R: Real>(&self, zero: R, step: &Step<R>, block: &mut Block) {
        let (state, covariance) = (zero.load_all(&block.state), zero.load_all(&block.covariance));
        let (sighting, seen) = (zero.load_all(&block.sighting), zero.load(&block.seen));
        let revealing = zero.splat(f64::from(self.translating));
        let mut moved = step.apply(state, revealing);
        let mut predicted = moved.state;
        let mut spread = self.spread(&moved, covariance);
        let drift = self.noise.drift(state, predicted);
        let nominal = drift + (self.noise.white + self.noise.slack);
        let mut residual = [sighting[0] - predicted[0], sighting[1] - predicted[1]];
        let weight = inverse(innovation_covariance(spread, nominal), seen);
        let squared_distance = distance(weight, residual);
        let inflation = self.noise.inflation(squared_distance);

        if self.relinearise {
            // Linearising at the measured velocity would read its noise as a lack of parallax.
            let [sx, sy] = times_pair(weight, residual);
            let trust = inflation.recip();
            let weighted = [sx * trust, sy * trust];
            let offset = moved.look_back(covariance, weighted);
            let pull = predicted[2] * self.variances[0];
            let outwards = dot([predicted[0], predicted[1]], weighted);
            let error = [-pull * weighted[0], -pull * weighted[1], pull * outwards];
            let (mut corrected, mut at) = (*step, state);
            for i in 0..3 {
                corrected.translation[i] = step.translation[i] - error[i];
                at[i] = state[i] + offset[i];
            }
            moved = corrected.apply(at, revealing);
            let carried = moved.carry(offset);
            let nudged = moved.nudge([error[0], error[1], error[2], zero, zero, zero]);
            for i in 0..3 {
                predicted[i] = moved.state[i] - carried[i] - nudged[i];
            }
            spread = self.spread(&moved, covariance);
            residual = [sighting[0] - predicted[0], sighting[1] - predicted[1]];
        }

        let jump = self.noise.jump(drift, inflation, block.repeats_outlier(zero, residual));
        let gain =
            Gain::new(spread, drift + jump + self.noise.slack, inflation * self.noise.white, seen);
        let [dx, dy, dr] = gain.correction(residual);
        block.state = store_all([predicted[0] + dx, predicted[1] + dy, predicted[2] + dr]);
        block.covariance = store_all(gain.updated_covariance());
        block.variance = block.covariance[5];
        block.depth_ratio = moved.depth_ratio.store();
        block.residual = store_all(residual);
        block.distance = squared_distance.store();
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
