//! A point on a plane.
//!
//! With two unknown inputs, both outputs go to decoupling, and (13) can only carry a known depth
//! forward. Its exact solution keeps the point's height, so the point is where its ray meets the
//! plane, after any gap.

use nalgebra::Vector3;

use super::view::{Fix, HIDDEN, Tuning, View};

/// A plane whose height is known.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plane {
    /// Along the normal, from the fixed frame's origin.
    pub height: f64,
    /// The view's `squared_seconds` when the height was known, since when the camera's has drifted.
    pub known_at: f64,
}

impl Plane {
    /// The plane through the point at `position` from the camera.
    pub fn through(position: &Vector3<f64>, normal: &Vector3<f64>, view: &View) -> Self {
        let height = normal.dot(&(view.fixed_from_axes.translation.vector + position));
        Self { height, known_at: view.squared_seconds }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct PlanePoint {
    last: Option<(View, Vector3<f64>)>,
    velocity: Option<Vector3<f64>>,
}

impl PlanePoint {
    /// Where `ray` meets `plane`, unless it misses or grazes it.
    pub fn update(
        &mut self,
        ray: &Vector3<f64>,
        normal: &Vector3<f64>,
        plane: &Plane,
        view: &View,
        tuning: &Tuning,
    ) -> Option<Fix> {
        let origin = view.fixed_from_axes.translation.vector;
        let (bearing, clearance) = (ray.normalize(), plane.height - normal.dot(&origin));
        let sine = normal.dot(&bearing);
        let range = clearance / sine;
        let tilt = (tuning.bearing + tuning.direction) * (1.0 - sine * sine).max(0.0);
        let drift = tuning.linear * (view.squared_seconds - plane.known_at);
        let spread = (tilt / (sine * sine) + drift / (clearance * clearance)).sqrt();
        (range > 0.0 && spread < HIDDEN).then_some(())?;

        let position = bearing * range;
        if let Some((earlier, place)) = self.last.replace((*view, origin + position)) {
            let seconds = view.since(&earlier).seconds;
            let sample = (origin + position - place) / seconds;
            let weight = tuning.smoothing_weight(seconds);
            self.velocity = Some(self.velocity.map_or(sample, |old| old.lerp(&sample, weight)));
        }
        Some(Fix { position, velocity: self.velocity, spread })
    }
}
