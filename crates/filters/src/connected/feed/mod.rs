//! What is told from the frames themselves, before any filter sees them.

mod fixed_tracks;
mod repeats;
mod slow_poses;
mod stamps;
mod trend;

pub(super) use self::fixed_tracks::FixedTracks;
use self::repeats::PutOff;
pub(super) use self::repeats::Repeats;
use self::slow_poses::SlowPoses;
use self::stamps::Stamps;
pub(super) use self::trend::{Rates, Trend};
use super::readings::Readings;

/// The readings' recent past. A step works on a copy, as its frame may yet be refused.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Feed {
    pub put_off: PutOff,
    pub slow_poses: SlowPoses,
    /// The seconds of the last step.
    pub image_seconds: f64,
    stamps: Stamps,
    trend: Trend,
    /// Which of a twist, a gyro and a speed the trend holds.
    sensors: [bool; 3],
}

impl Feed {
    /// Takes a step's readings, and gives them with what their past adds.
    pub fn take<'a>(&'a mut self, mut readings: Readings<'a>) -> Readings<'a> {
        let Readings { twist, gyro, speed, seconds, .. } = readings;
        self.image_seconds = seconds;
        if seconds == 0.0 {
            return readings;
        }
        if readings.has_pose {
            readings.twist = twist.map(|twist| self.slow_poses.smooth(twist, seconds));
        }
        let lone_gyro = gyro.filter(|_| readings.imu.is_none());
        let sensors = [twist.is_some(), lone_gyro.is_some(), speed.is_some()];
        if std::mem::replace(&mut self.sensors, sensors) != sensors {
            self.trend = Trend::default();
        }
        if sensors.contains(&true) {
            let mut twist = readings.twist.unwrap_or_default();
            twist.angular = lone_gyro.unwrap_or(twist.angular);
            self.trend
                .push(seconds, Rates { twist, speed: speed.map_or(0.0, |speed| speed.velocity) });
            readings.trend = Some(&self.trend);
        }
        self.stamps.take(seconds);
        Readings { stamp_excess: self.stamps.excess(), ..readings }
    }
}
