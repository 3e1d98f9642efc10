//! A Luenberger observer of each point's `(x/z, y/z, 1/z)`.

use dynvis_dynamics::{Chart, Displacement, InverseDepth};
use dynvis_estimator::prelude::*;
use dynvis_estimator::{
    Description, Estimate, Needs, Odometer, Output, PointEstimate, StepError, Tracks,
};

/// Both poles of the error, in 1/s, while the camera crosses the line of sight.
const POLE: f64 = 4.0;
/// Below this speed across the line of sight, in m/s, the depth counts as unobservable.
const SLOW: f64 = 0.1;
/// After so many time constants, under 1 % of the first error is left.
const SETTLED: f64 = 7.0;
const DEPTH_GUESS: f64 = 10.0;

struct Point {
    /// `None` until it is seen, and once it has passed the camera.
    state: Option<Vector3<f64>>,
    /// The time constants for which the motion has revealed its depth.
    exposure: f64,
}

#[derive(Default)]
pub struct Luenberger {
    odometer: Odometer,
    tracks: Tracks<Point>,
    estimate: Estimate,
}

impl Luenberger {
    pub const DESCRIPTION: Description = Description::new(
        "luenberger",
        Needs::Twist,
        &[Output::Depth],
        "A near start converges if the camera keeps crossing the line of sight.",
    );
}

impl Estimator for Luenberger {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        // All that can fail comes first, so a refused frame changes nothing.
        let twist = self.odometer.require_twist(frame)?;
        let seconds = self.tracks.admit(frame, |_| Point { state: None, exposure: 0.0 })?;
        self.odometer.advance(frame, &twist);

        // Predict with the exact motion, seen or not.
        let motion = Displacement::new(&twist, seconds);
        for point in self.tracks.all_mut() {
            point.state = point.state.and_then(|state| InverseDepth::step(&state, &motion));
        }

        // These gains put both poles at `decay`, so the step is stable for any gap.
        let decay = (-POLE * seconds).exp();
        let (image_gain, depth_gain) = (1.0 - decay * decay, (1.0 - decay).powi(2));
        let shift = motion.translation();
        self.estimate.reset(frame.time());
        for (seen, point) in frame.observations().iter().zip(self.tracks.seen_mut()) {
            let measured = Vector3::new(seen.point.x, seen.point.y, DEPTH_GUESS.recip());
            // The image motion that a unit of inverse depth causes.
            let parallax = shift.xy() - measured.xy() * shift.z;
            let is_revealed = parallax.norm() > SLOW * seconds;
            let Some(state) = &mut point.state else {
                *point = Point { state: Some(measured), exposure: 0.0 };
                self.estimate.push(PointEstimate::new(
                    seen.id,
                    seen.point,
                    PointStatus::Unobservable,
                ));
                continue;
            };
            let error = (measured - *state).xy();
            *state += (error * image_gain).push(0.0);
            if is_revealed {
                state.z += depth_gain * parallax.dot(&error) / parallax.norm_squared();
                // One sighting counts for one time constant at most, however long the gap.
                point.exposure += 1.0 - decay;
            }

            let status = match () {
                () if point.exposure > SETTLED && state.z > 0.0 => PointStatus::Converged,
                () if is_revealed => PointStatus::Converging,
                () => PointStatus::Unobservable,
            };
            let estimate = PointEstimate::new(seen.id, seen.point, status);
            self.estimate.push(estimate.with_depth(state.z.recip()));
        }
        Ok(&self.estimate)
    }
}
