//! The observer (13) with certified gains, integrated from one sighting to the next.
//!
//! The Runge–Kutta steps are shorter than the observer's fastest time constant. Between sightings
//! the image position follows its predicted path, bent to end at the sighting.

use dynvis_estimator::SettingsError;
use dynvis_geometry::{Pose, Twist};
use dynvis_synthesis::unknown_input::LineDesign;
use nalgebra::{Point3, Vector2, Vector3};

use super::view::{Step, View};
use super::{Observer, perspective};

/// A gap that needs more Runge–Kutta steps than this starts the observer afresh.
const MAX_STEPS: f64 = 4096.0;
/// A velocity may miss its bounds by this much, so that a bound of zero width survives rounding.
const SLACK: f64 = 1e-9;

/// Whether the certificate of the gains covers a point's estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Coverage {
    /// The estimate, the image position and the camera's velocity are within the bounds.
    #[non_exhaustive]
    Inside {
        /// For how long they have been.
        seconds: f64,
        /// The certified bound on the error of the inverse depth, as a share of its estimate. It
        /// takes the true point to be within the bounds, and leaves out noise and sampling.
        error_bound: f64,
    },
    /// One of them is not, and the estimate is the one that needs no gains.
    Outside,
}

/// One point's observer, for as long as it keeps within the bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    view: View,
    output: Vector2<f64>,
    estimate: Vector3<f64>,
    seconds: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Certified {
    design: LineDesign,
    observer: Observer<3, 2>,
    line_from_axes: Pose,
    /// Bounds the eigenvalues of the error's dynamics, in 1/s.
    stiffness: f64,
    /// Whether the camera's velocity over the last frame interval was within the bounds.
    velocity_inside: bool,
}

impl Certified {
    pub fn new(design: &LineDesign) -> Result<Self, SettingsError> {
        let (gains, model) = (design.gains(), design.model());
        let feedback = gains.k() * gains.system().c();
        let rates =
            model.vertices().into_iter().map(|vertex| (gains.m() * vertex - &feedback).norm());
        Ok(Self {
            design: design.clone(),
            observer: Observer::new(gains)?,
            line_from_axes: Pose::from_parts(
                Default::default(),
                (*model.line_from_camera()).into(),
            ),
            velocity_inside: true,
            stiffness: rates.fold(0.0, f64::max),
        })
    }

    /// Takes the camera's step from the last frame.
    pub fn follow(&mut self, step: &Step) {
        self.velocity_inside = self.allows(&step.twist());
    }

    /// A run from `position`, if that is within the bounds.
    pub fn start(&self, position: &Vector3<f64>, ray: &Vector3<f64>, view: &View) -> Option<Run> {
        let (point, ray) = (self.line_from_axes * position, self.line_from_axes * ray);
        let estimate = point.xy().push(1.0) / point.z;
        let run = Run { view: *view, output: ray.xy() / ray.z, estimate, seconds: 0.0 };
        self.holds(&run).then_some(run)
    }

    /// The run at a sighting along `ray`, unless it has left the bounds.
    pub fn advance(&self, run: &Run, ray: &Vector3<f64>, view: &View) -> Option<Run> {
        let step = view.since(&run.view);
        let (twist, seconds) = (step.twist(), step.seconds);
        let steps = (seconds * self.stiffness).ceil().max(1.0);
        (steps <= MAX_STEPS && self.allows(&twist)).then_some(())?;
        let turn = self.line_from_axes;
        let (twist, ray) = (Twist::new(turn * twist.linear, turn * twist.angular), turn * ray);
        let output = ray.xy() / ray.z;

        // Between sightings the output follows the predicted path, bent evenly to end at the
        // sighting. So a right estimate stays right over any gap.
        let start = Point3::from(run.output.push(1.0) / run.estimate.z);
        let predicted = |t: f64| {
            let point = twist.exp(t).inverse_transform_point(&start);
            point.coords.xy() / point.z
        };
        let surprise = output - predicted(seconds);
        let output_at = |t: f64| predicted(t) + surprise * (t / seconds);
        let rate = |z: Vector3<f64>, y: &Vector2<f64>| {
            self.observer.rate(&z, y, |x| perspective(x, y, &twist))
        };
        let (mut z, mut first) = (self.observer.start(&run.estimate, &run.output), run.output);
        let h = seconds / steps;
        // By hand, as a step of ode_solvers allocates.
        for index in 0..steps as u32 {
            let [middle, last] = [0.5, 1.0].map(|share| output_at((f64::from(index) + share) * h));
            let k1 = rate(z, &first);
            let k2 = rate(z + k1 * (h / 2.0), &middle);
            let k3 = rate(z + k2 * (h / 2.0), &middle);
            let k4 = rate(z + k3 * h, &last);
            z += (k1 + 2.0 * (k2 + k3) + k4) * (h / 6.0);
            first = last;
            self.is_in_range(self.observer.estimate(&z, &last).z).then_some(())?;
        }
        let estimate = self.observer.estimate(&z, &output);
        let run = Run { view: *view, output, estimate, seconds: run.seconds + seconds };
        (ray.z > 0.0 && self.holds(&run)).then_some(run)
    }

    /// The point along its last sighting, in the reference axes.
    pub fn position(&self, run: &Run) -> Vector3<f64> {
        self.line_from_axes.inverse_transform_vector(&(run.output.push(1.0) / run.estimate.z))
    }

    /// The certified bound on the relative error of the inverse depth.
    pub fn error_bound(&self, run: &Run) -> f64 {
        let [least, greatest] = self.design.model().inverse_depth();
        self.design.certificate().envelope(run.seconds) * (greatest - least) / run.estimate.z
    }

    pub fn coverage(&self, run: Option<&Run>) -> Coverage {
        run.map_or(Coverage::Outside, |run| Coverage::Inside {
            seconds: run.seconds,
            error_bound: self.error_bound(run),
        })
    }

    fn holds(&self, run: &Run) -> bool {
        self.velocity_inside
            && self.is_in_range(run.estimate.z)
            && self.design.model().bounds().contains_point(&self.position(run))
    }

    fn is_in_range(&self, inverse_depth: f64) -> bool {
        let [least, greatest] = self.design.model().inverse_depth();
        (least..=greatest).contains(&inverse_depth)
    }

    fn allows(&self, twist: &Twist) -> bool {
        let bounds = self.design.model().bounds();
        let ranges = bounds.linear().into_iter().chain(bounds.angular());
        ranges
            .zip(twist.to_vector().iter())
            .all(|([least, greatest], value)| (least - SLACK..=greatest + SLACK).contains(value))
    }
}
