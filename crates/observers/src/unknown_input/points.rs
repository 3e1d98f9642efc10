//! Each unlabelled track by itself, on a line or a plane.

use dynvis_estimator::{
    DepthInterval, Description, Estimate, Estimator, Frame, Motion, Needs, Observation, Odometer,
    Output, PointEstimate, PointStatus, SettingsError, StepError, TrackId, Tracks,
};
use dynvis_geometry::{Camera, Pose, Twist};
use dynvis_synthesis::unknown_input::LineDesign;
use nalgebra::{UnitQuaternion, Vector3};

use super::certified::{Certified, Coverage, Run};
use super::line::{LinePoint, SplitRay};
use super::plane::{Plane, PlanePoint};
use super::settings::{Path, Reference, Settings};
use super::view::{Fix, TIGHT, Tuning, View, interval};
use crate::excitation::Monitor;

pub(super) const DESCRIPTION: Description = Description::new(
    "unknown-input",
    Needs::Twist,
    &[Output::Depth, Output::DepthInterval, Output::PointVelocity],
    "Ranges an object at any speed: on a line of known direction, on a plane of known height, or by its labelled tracks.",
);

/// The most that a converged, certified range may differ from the one found without gains.
const AGREEMENT: f64 = 0.1;

#[derive(Clone, Debug)]
pub(super) struct Points {
    shared: Shared,
    tracks: Tracks<Point>,
    estimate: Estimate,
}

#[derive(Clone, Debug, Default)]
struct Point {
    line: Option<LinePoint>,
    run: Option<Run>,
    plane: PlanePoint,
}

/// What all points use.
#[derive(Clone, Debug)]
struct Shared {
    /// With `ids` and `first_ranges` in order.
    settings: Settings,
    path: Path,
    certified: Option<Certified>,
    /// The plane of each of `first_ranges` once seen, which outlives the track.
    planes: Vec<Option<Plane>>,
    tuning: Tuning,
    odometer: Odometer,
    /// `None` before the first frame.
    fixed_from_world: Option<Pose>,
    view: View,
    axes_from_camera: UnitQuaternion<f64>,
    monitor: Monitor,
}

impl Points {
    pub fn coverage(&self, id: TrackId) -> Option<Coverage> {
        let point = self.tracks.get(id)?;
        Some(self.shared.certified.as_ref()?.coverage(point.run.as_ref()))
    }

    pub fn guesses_direction(&self) -> bool {
        matches!(self.shared.path, Path::Line { is_guess: true, .. })
    }

    pub fn new(
        camera: &Camera,
        settings: &Settings,
        design: Option<&LineDesign>,
    ) -> Result<Self, SettingsError> {
        let path = settings.path(design)?;
        let mut settings = settings.clone();
        settings.first_ranges.sort_unstable_by_key(|first| first.id);
        settings.ids.iter_mut().for_each(|ids| ids.sort_unstable());
        let [pixel, linear, angular] = settings.sigmas();
        let tuning = Tuning {
            bearing: (pixel / camera.focal_length()).powi(2),
            linear: linear.powi(2),
            angular: angular.powi(2),
            direction: settings.direction_sigma.powi(2),
            depth_guess: settings.depth_guess,
            velocity_smoothing: settings.velocity_smoothing,
        };
        let shared = Shared {
            planes: vec![None; settings.first_ranges.len()],
            settings,
            path,
            certified: design.map(Certified::new).transpose()?,
            tuning,
            odometer: Odometer::default(),
            fixed_from_world: None,
            view: View::default(),
            axes_from_camera: UnitQuaternion::identity(),
            monitor: Monitor::default(),
        };
        Ok(Self { shared, tracks: Tracks::default(), estimate: Estimate::default() })
    }
}

impl Estimator for Points {
    fn description(&self) -> Description {
        DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let twist = self.shared.odometer.require_twist(frame)?;
        let seconds = self.tracks.admit(frame, |_| Point::default())?;
        self.shared.advance(frame, &twist, seconds);
        self.estimate.reset(frame.time());
        let is_guess = self.guesses_direction();
        let camera_from_axes = self.shared.axes_from_camera.inverse();
        for (point, seen) in self.tracks.seen_mut().iter_mut().zip(frame.observations()) {
            let (status, fix) = self.shared.observe(point, seen);
            let report = PointEstimate::new(seen.id, seen.point, status);
            let fix = fix.filter(|_| status != PointStatus::Unobservable);
            let depth = fix.map_or(f64::NAN, |fix| (camera_from_axes * fix.position).z);
            let velocity = fix.and_then(|fix| Some(camera_from_axes * fix.velocity?));
            // On a guessed line nothing bounds the error.
            let bounded = fix.filter(|_| depth > 0.0 && !is_guess);
            let interval =
                bounded.map_or(DepthInterval::UNKNOWN, |fix| interval(depth, fix.spread));
            self.estimate.push_moving(report.with_depth(depth).with_interval(interval), velocity);
        }
        Ok(&self.estimate)
    }
}

impl Shared {
    fn advance(&mut self, frame: &Frame, twist: &Twist, seconds: f64) {
        let previous = self.view;
        self.odometer.advance(frame, twist);
        let world_from_camera = self.odometer.world_from_camera();
        let fixed_from_world =
            self.fixed_from_world.get_or_insert_with(|| match self.settings.frame {
                Reference::World => Pose::identity(),
                _ => world_from_camera.inverse(),
            });
        self.view.fixed_from_axes = *fixed_from_world * world_from_camera;
        self.view.time = frame.time();
        self.view.squared_seconds += seconds * seconds;
        if self.settings.frame != Reference::Camera {
            self.axes_from_camera = std::mem::take(&mut self.view.fixed_from_axes.rotation);
            if !matches!(frame.motion(), Motion::Pose(_)) {
                self.tuning.direction += self.tuning.angular * seconds * seconds;
            }
        }
        if let Some(certified) = &mut self.certified
            && seconds > 0.0
        {
            certified.follow(&self.view.since(&previous));
        }
        self.monitor.advance(&(self.axes_from_camera * twist.linear), seconds);
    }

    fn observe(&mut self, point: &mut Point, seen: &Observation) -> (PointStatus, Option<Fix>) {
        if self.settings.ids.as_ref().is_some_and(|ids| ids.binary_search(&seen.id).is_err()) {
            return (PointStatus::Unobservable, None);
        }
        let ray = self.axes_from_camera * seen.point.at_depth(1.0).coords;
        match self.path {
            Path::Line { direction, is_guess } => self.on_line(point, &ray, &direction, is_guess),
            Path::Plane { normal } => {
                let fix = self.plane_of(seen.id, &ray, &normal).and_then(|plane| {
                    point.plane.update(&ray, &normal, &plane, &self.view, &self.tuning)
                });
                let status = match fix {
                    Some(fix) if fix.spread < TIGHT => PointStatus::Converged,
                    Some(_) => PointStatus::Converging,
                    None => PointStatus::Unobservable,
                };
                (status, fix)
            }
        }
    }

    fn plane_of(
        &mut self,
        id: TrackId,
        ray: &Vector3<f64>,
        normal: &Vector3<f64>,
    ) -> Option<Plane> {
        let ranges = &self.settings.first_ranges;
        let Ok(index) = ranges.binary_search_by_key(&id, |first| first.id) else {
            return self.settings.height.map(|height| Plane { height, known_at: 0.0 });
        };
        let first = || Plane::through(&(ray.normalize() * ranges[index].range), normal, &self.view);
        Some(*self.planes[index].get_or_insert_with(first))
    }

    fn on_line(
        &self,
        point: &mut Point,
        ray: &Vector3<f64>,
        direction: &Vector3<f64>,
        is_guess: bool,
    ) -> (PointStatus, Option<Fix>) {
        let (view, tuning) = (&self.view, &self.tuning);
        let Some(seen) = SplitRay::new(ray, direction) else {
            point.run = None;
            return (PointStatus::Unobservable, None);
        };
        if let Some(line) = &mut point.line
            && !line.update(seen, direction, view, &self.monitor, tuning)
        {
            if !line.is_lost() {
                return (PointStatus::Outlier, None);
            }
            *point = Point::default();
        }
        let guess = tuning.depth_guess * ray.dot(&seen.outward);
        let line = point.line.get_or_insert_with(|| LinePoint::new(seen, guess, view, tuning));
        let mut fix = line.fix(direction, tuning);
        let mut trusted = !is_guess;
        if let Some(certified) = &self.certified {
            point.run = match &point.run {
                Some(run) => certified.advance(run, ray, view),
                None => fix.and_then(|fix| certified.start(&fix.position, ray, view)),
            };
            trusted = false;
            if let (Some(run), Some(fix)) = (&point.run, &mut fix) {
                let position = certified.position(run);
                let gap = (position.norm() / fix.position.norm() - 1.0).abs();
                trusted = certified.error_bound(run) < TIGHT && gap < AGREEMENT;
                fix.position = position;
                fix.velocity =
                    line.speed(position.dot(&seen.outward)).map(|speed| direction * speed);
            }
        }
        (line.status(fix.map_or(f64::INFINITY, |fix| fix.spread), trusted), fix)
    }
}
