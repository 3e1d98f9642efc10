//! Runs the filter beside the simulator's truth.

use dynvis_dynamics::{Scenario, SimulatedFrame, Simulator};
use dynvis_estimator::{Estimate, Estimator, Frame, MotionStatus, Time, TrackId};
use dynvis_filters::essential::{EssentialFilter, Settings};
use dynvis_geometry::Twist;

pub struct Step {
    pub truth: SimulatedFrame,
    pub estimate: Estimate,
}

impl Step {
    pub fn twist(&self) -> Twist {
        self.estimate.motion().unwrap().twist
    }

    pub fn status(&self) -> MotionStatus {
        self.estimate.motion().unwrap().status
    }

    /// In degrees; 180 without a translation.
    pub fn heading_error(&self) -> f64 {
        let linear = self.twist().linear;
        if linear.norm() == 0.0 {
            180.0
        } else {
            linear.angle(&self.truth.true_twist.linear).to_degrees()
        }
    }

    /// In degrees a frame.
    pub fn rotation_error(&self) -> f64 {
        ((self.twist().angular - self.truth.true_twist.angular).norm() * self.truth.interval)
            .to_degrees()
    }
}

pub fn preset(name: &str, frames: usize, seed: u64) -> Scenario {
    let mut scenario = Scenario::preset(name).unwrap();
    (scenario.frames, scenario.seed) = (frames, seed);
    scenario
}

pub fn run(scenario: &Scenario) -> Vec<Step> {
    run_edited(Simulator::new(scenario).unwrap(), &Settings::default(), |_, _| ())
}

/// `edit` may change each frame, given its index, before the filter sees it.
pub fn run_edited(
    simulator: Simulator,
    settings: &Settings,
    mut edit: impl FnMut(usize, &mut SimulatedFrame),
) -> Vec<Step> {
    let camera = simulator.camera().clone();
    let mut filter = EssentialFilter::new(&camera, settings).unwrap();
    let step = |(index, mut truth): (usize, SimulatedFrame)| {
        edit(index, &mut truth);
        let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
        for seen in &truth.observations {
            frame.push(TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
        }
        let estimate = filter.step(&frame).unwrap().clone();
        assert_eq!(estimate.points().len(), truth.observations.len());
        assert!(estimate.motion().unwrap().twist.is_finite());
        Step { truth, estimate }
    };
    simulator.enumerate().map(step).collect()
}

pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share).round() as usize]
}

#[track_caller]
pub fn assert_below(value: f64, limit: f64, what: &str) {
    assert!(value < limit, "{what}: {value} is not below {limit}");
}
