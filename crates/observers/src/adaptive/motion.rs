//! Depth together with the unmeasured part of the twist.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, KnownDistance, Motion, MotionEstimate, MotionStatus,
    Needs, Odometer, Output, SettingsError, StepError, Time, TrackId,
};
use dynvis_geometry::{Camera, Pose, Twist};
use nalgebra::{Rotation3, Vector3, Vector6};

use super::Settings;
use super::bank::{MEMORY, ObserverBank};
use super::law::{Gains, Law};
use super::model::Model;
use super::motion_law::{MotionLaw, Path};
use super::point::{Points, Step};
use super::problems::first_range;
use super::update::Interval;
use super::witness::{MIN_TRACKS, Restart, Witness};

/// An interval this many times the last is a gap: the motion is unknown, so nothing is learnt.
const GAP: f64 = 8.0;
/// A new point's guessed range counts as much as this many pixel sigmas of parallax, squared.
const GUESS_WEIGHT: f64 = 1.0;
/// A turn looks much like a change in all inverse ranges at once. Unless the ranges forget this
/// fast, in seconds, they hold on to a wrong rotation rate.
const SHORT_MEMORY: f64 = 0.4;
const GIVES: &[Output] = &[Output::Depth, Output::Motion];

/// Depth, and the rotation rate, the linear velocity or both.
///
/// With fixed gains these are the paper's [`problems`](super::problems): `Angular` for all points,
/// or `Linear` or `Full` for a first point and `Relative` for the others. With automatic gains
/// every point corrects the motion.
#[derive(Clone, Debug)]
pub struct AdaptiveMotion {
    description: Description,
    bank: ObserverBank,
    /// Follows the input.
    odometer: Odometer,
    /// The last frame's time, and the seconds that led up to it.
    last: Option<(Time, f64)>,
    /// Unless measured, the linear part is in the points' own unit of length.
    twist: Twist,
    model: Model,
    /// The first frame's time, from which the model counts its seconds.
    start: Option<Time>,
    /// Only where nothing of the motion is measured.
    witness: Option<Witness>,
    first: Option<TrackId>,
    known: Option<KnownDistance>,
    /// The points' unit of length, once the known distance has told it.
    scale: Option<f64>,
    world_from_camera: Pose,
    estimate: Estimate,
}

impl AdaptiveMotion {
    /// What [`angular`](Self::angular) needs, gives and guarantees.
    pub const ANGULAR: Description = Description::new(
        "adaptive-angular",
        Needs::LinearVelocity,
        GIVES,
        "None is proven; it converges in simulation if the rotation rate changes slowly.",
    );
    /// What [`linear`](Self::linear) needs, gives and guarantees.
    pub const LINEAR: Description = Description::new(
        "adaptive-linear",
        Needs::AngularVelocity,
        GIVES,
        "None is proven; lengths share one unknown scale unless a distance is known.",
    );
    /// What [`full`](Self::full) needs, gives and guarantees.
    pub const FULL: Description = Description::new(
        "adaptive-full",
        Needs::Nothing,
        GIVES,
        "None is proven; two views check its heading, and it needs a known distance for scale.",
    );

    /// Depth and rotation rate from the linear velocity.
    pub fn angular(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        let mut observer = Self::new(Self::ANGULAR, camera, settings)?;
        observer.model.turn = Vector3::zeros();
        Ok(Self { known: None, scale: Some(1.0), ..observer })
    }

    /// Depth and linear velocity from the rotation rate.
    pub fn linear(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        Self::new(Self::LINEAR, camera, settings)
    }

    /// Depth and the whole twist from tracks alone.
    pub fn full(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        Self::new(Self::FULL, camera, settings)
    }

    /// Adds a model of the motion to that of the settings: the paper's `μ_ω` and `μ_β`.
    ///
    /// `acceleration` takes the seconds since the first frame and the camera's twist, and gives the
    /// twist's rate. As in (21), both linear parts are divided by a range: the first point's with
    /// fixed gains, and else the scene's. The rate of a measured part is ignored. Where the model
    /// diverges, that frame goes without it and its motion is `Lost`.
    ///
    /// ```
    /// use dynvis_observers::adaptive::{AdaptiveMotion, Settings};
    /// use dynvis_observers::geometry::{Camera, Pixel, Twist, nalgebra::Vector3};
    ///
    /// let camera = Camera::new(752, 480, [460.0; 2], Pixel::new(376.0, 240.0))?;
    /// // A thrown camera tumbles by Euler's equations, and keeps its velocity in the world.
    /// let inertia = Vector3::new(1.0, 2.0, 2.5);
    /// let observer = AdaptiveMotion::full(&camera, &Settings::default())?.with_model(move |_, twist| {
    ///     let torque = inertia.component_mul(&twist.angular).cross(&twist.angular);
    ///     Twist::new(twist.linear.cross(&twist.angular), torque.component_div(&inertia))
    /// });
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_model(
        mut self,
        acceleration: impl Fn(f64, &Twist) -> Twist + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        self.model.function = Some(Arc::new(acceleration));
        self
    }

    fn new(
        description: Description,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<Self, SettingsError> {
        let measures_angular = description.needs() == Needs::AngularVelocity;
        let mut bank = ObserverBank::new(
            camera,
            settings,
            if measures_angular { MEMORY } else { SHORT_MEMORY },
        )?;
        if description.needs() != Needs::LinearVelocity {
            bank.typical = settings.depth_guess.map_or(1.0, f64::recip);
        }
        Ok(Self {
            description,
            bank,
            odometer: Odometer::default(),
            last: None,
            twist: Twist::zero(),
            model: Model::new(settings),
            start: None,
            witness: (description.needs() == Needs::Nothing).then(Witness::default),
            first: None,
            known: settings.known_distance,
            scale: None,
            world_from_camera: Pose::identity(),
            estimate: Estimate::default(),
        })
    }

    fn measures_linear(&self) -> bool {
        self.description.needs() == Needs::LinearVelocity
    }

    /// One for each unmeasured component of the twist, linear then angular, and else zero.
    fn unknown(&self) -> Vector6<f64> {
        let unknown = |known| Vector3::repeat(f64::from(self.description.needs() != known));
        Twist::new(unknown(Needs::LinearVelocity), unknown(Needs::AngularVelocity)).to_vector()
    }

    /// What `frame` measures of the twist, and the last frame's estimate of the rest.
    fn measure(&self, frame: &Frame) -> Result<Twist, StepError> {
        let mut twist = self.twist;
        let Some((previous, _)) = self.last else { return Ok(twist) };
        frame.seconds_after(Some(previous))?;
        let (needs, measured) = (self.description.needs(), self.odometer.twist(frame));
        let missing = StepError::MissingMotion(needs);
        if self.measures_linear() {
            twist.linear = measured.ok_or(missing)?.linear;
        } else if needs == Needs::AngularVelocity {
            let angular = frame.motion().angular_velocity().or(measured.map(|twist| twist.angular));
            twist.angular = angular.ok_or(missing)?;
        }
        Ok(twist)
    }

    /// The model's path from `twist` through `seconds`, and whether it diverged and was left out.
    fn predict(&self, twist: Twist, unit: f64, seconds: f64) -> (Path, bool) {
        let turn = self.model.turn;
        let turned = Twist::new(Rotation3::new(turn * seconds) * twist.linear, twist.angular);
        let plain = Path { twist: turned, turn, seconds, bend: None };
        let times = self.start.zip(self.last).filter(|_| self.model.needs_integration());
        let Some((start, (previous, _))) = times else { return (plain, false) };
        // With a measured velocity, `unit` is one and the scene's range may not be known yet.
        let unit = if self.measures_linear() && self.bank.typical > 0.0 {
            self.bank.typical
        } else {
            unit
        };
        let span = [previous.seconds_since(start), seconds];
        match self.model.integrate(&twist, &self.unknown(), unit, span) {
            Some(prediction) => (Path::modelled(&prediction, turn, seconds), false),
            None => (plain, true),
        }
    }

    /// Whether the heading may be wrong. Among too few tracks to check it, the paper's trade holds:
    /// a model of the motion stands in for them.
    fn is_in_doubt(&self, frame: &Frame) -> bool {
        let is_modelled = self.bank.gains != Gains::Automatic
            || self.model.needs_integration()
            || self.model.turn != Vector3::zeros();
        let is_excused = is_modelled && frame.observations().len() < MIN_TRACKS;
        self.witness.as_ref().is_some_and(|witness| !witness.is_confirmed() && !is_excused)
    }

    /// Leaves a wrong solution for the witness's, at the same typical range.
    fn restart(&mut self, restart: &Restart, guess: f64, seconds: f64) {
        let (&Restart { fit, length, twist, .. }, Some(witness)) = (restart, &self.witness) else {
            return;
        };
        let typical = self.bank.typical;
        // The information that the frames since the keyframe would have given, one by one.
        let share = length * length * seconds / restart.seconds;
        self.bank.restart(|slots, place| match witness.pair(slots, place) {
            Some(pair) => {
                let (inverse_range, excitation) = fit.triangulate(&pair);
                (inverse_range / length, guess + excitation * share)
            }
            None => (typical, guess),
        });
        (self.twist, self.scale) = (twist, None);
    }

    /// The block and lane of the paper's first point. It keeps that role for as long as it is seen.
    fn choose_first(&mut self, frame: &Frame) -> Option<(usize, usize)> {
        if self.measures_linear() || self.bank.gains == Gains::Automatic {
            return None;
        }
        let bank = &self.bank;
        let preferred = self.first.into_iter().chain(self.known.map(|known| known.ids[0]));
        let preferred = preferred.filter_map(|id| Some((id, bank.slots.find(id)?)));
        let others = frame.observations().iter().map(|seen| seen.id).zip(bank.slots.seen());
        let usable = |&(_, place): &_| bank.is_tracked(place) && bank.inverse_range(place) > 0.0;
        let (id, place) = preferred.chain(others).find(usable).unzip();
        self.first = id;
        place
    }

    /// Whether most points are behind the camera, which the opposite velocity explains as well.
    fn is_reversed(&self, frame: &Frame) -> bool {
        self.bank.gains == Gains::Automatic
            && !self.measures_linear()
            && 2 * self.bank.behind > frame.observations().len()
    }

    /// Takes the unit of length from the known distance, if both its ends are in view.
    fn rescale(&mut self) -> Option<()> {
        let KnownDistance { ids, distance, .. } = self.known?;
        let [first, second] = [self.bank.sighted(ids[0])?, self.bank.sighted(ids[1])?];
        let alpha = second.1 / first.1;
        let scale = first.1 * first_range(&first.0, &second.0, alpha, distance);
        (alpha > 0.0 && scale > 0.0 && scale.is_finite()).then(|| self.scale = Some(scale))
    }

    fn status(&self, corrected: bool, in_doubt: bool) -> MotionStatus {
        let (revealed, parked) =
            (self.bank.converged > 0 && !in_doubt, self.bank.monitor.is_parked());
        match (corrected, self.last) {
            (false, None) => MotionStatus::Starting,
            (false, Some(_)) => MotionStatus::Lost,
            _ if revealed && self.scale.is_some() => MotionStatus::Metric,
            _ if revealed => MotionStatus::UpToScale,
            _ if parked => MotionStatus::RotationOnly,
            _ => MotionStatus::Starting,
        }
    }
}

impl Estimator for AdaptiveMotion {
    fn description(&self) -> Description {
        self.description
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let twist = self.measure(frame)?;
        let guess = GUESS_WEIGHT * self.bank.variance / self.bank.typical.powi(2);
        let guess = if guess.is_finite() { guess } else { 0.0 };
        let seconds = self.bank.admit(frame)?;
        self.odometer.advance(frame, &self.odometer.twist(frame).unwrap_or_default());

        let first = self.choose_first(frame);
        let unit = match first {
            Some(place) => self.bank.inverse_range(place),
            None if self.measures_linear() => 1.0,
            None => self.bank.typical,
        };
        let law = Law::new(self.bank.gains, seconds, unit);
        let (predicted, diverged) = self.predict(twist, unit, seconds);
        let gap = self.last.is_none_or(|(_, before)| before > 0.0 && seconds > GAP * before);
        let motion_law = MotionLaw { law: &law, unknown: self.unknown(), unit, first };
        let change = if gap { None } else { motion_law.correction(&self.bank, &predicted) };
        let correction = change.unwrap_or_default();
        self.twist = predicted.twist + correction.twist;
        if correction.shift != 0.0 {
            for points in &mut self.bank.points {
                points.inverse_range = points.inverse_range + correction.shift;
            }
        }

        let path = predicted.corrected(correction.twist * law.weight);
        let step = path.current_from_previous();
        let known_step = change.and(Some(&step));
        let restart = self
            .witness
            .as_mut()
            .and_then(|witness| witness.check(&self.bank, known_step, seconds));
        let interval = Interval {
            seconds,
            step: Step::new(&step),
            velocity: path.twist.linear,
            law: change.map(|_| law),
            first,
            first_information: guess,
            shift: correction.shift,
            in_doubt: self.is_in_doubt(frame),
        };
        self.bank.update(&interval);
        let mut mean = path.mean_twist();
        if let Some(restart) = &restart {
            self.restart(restart, guess, seconds);
            mean = self.twist;
        } else if self.is_reversed(frame) {
            self.witness.iter_mut().for_each(Witness::reverse);
            self.bank.points.iter_mut().for_each(Points::reverse);
            self.twist.linear = -self.twist.linear;
            mean.linear = -mean.linear;
        }
        self.witness.iter_mut().for_each(|witness| witness.renew(&self.bank.slots));
        self.rescale();

        let scale = self.scale.unwrap_or(1.0);
        mean.linear *= scale;
        self.world_from_camera = Odometer::reckon(&self.world_from_camera, &mean, seconds);
        if let (None, Motion::Pose(pose)) = (self.last, frame.motion()) {
            self.world_from_camera = *pose;
        }
        let status =
            self.status(change.is_some() && restart.is_none() && !diverged, interval.in_doubt);
        self.start.get_or_insert(frame.time());
        self.last = Some((frame.time(), seconds));
        self.bank.restate_depths(scale);
        self.bank.report(frame, &mut self.estimate);
        self.estimate.set_motion(MotionEstimate::new(mean, self.world_from_camera, status));
        Ok(&self.estimate)
    }
}

#[cfg(test)]
mod tests {
    use dynvis_dynamics::{Scenario, Simulator};
    use dynvis_lanes::Instructions;

    use super::*;

    /// This observer runs every kernel of the module.
    #[test]
    fn every_instruction_set_gives_the_same_depths_to_rounding() {
        let simulator = Simulator::new(&Scenario::preset("demo").unwrap()).unwrap();
        let camera = simulator.camera().clone();
        let mut both =
            [(); 2].map(|()| AdaptiveMotion::angular(&camera, &Settings::default()).unwrap());
        both[0].bank.instructions = Instructions::Portable;
        let mut compared = 0;
        for truth in simulator.take(30) {
            let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
            frame.set_motion(Motion::Twist(truth.measured_twist));
            for seen in &truth.observations {
                frame.push(TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
            }
            let [portable, best] = both.each_mut().map(|observer| observer.step(&frame).unwrap());
            for (a, b) in portable.points().iter().zip(best.points()) {
                let [a, b] = [a, b].map(|point| point.depth().map_or(0.0, f64::recip));
                assert!((a - b).abs() < 1e-9, "{a} against {b}");
                compared += usize::from(a > 0.0);
            }
        }
        assert!(compared > 3000);
    }
}
