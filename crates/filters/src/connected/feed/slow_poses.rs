//! Poses from a source that is slower than the camera, and so come several times.

use dynvis_geometry::Twist;

/// The longest interval of such a source, in seconds. A pose that stays longer is that of a parked camera.
const SLOWEST: f64 = 0.6;

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::connected) struct SlowPoses {
    /// The seconds for which the pose has stood, and those between the last two updates.
    stood: f64,
    interval: f64,
    /// The mean between those updates.
    twist: Twist,
    pub repeats: u64,
}

impl SlowPoses {
    /// Takes the `twist` from the last frame's pose to this one's, and gives the camera's.
    pub fn smooth(&mut self, twist: Twist, seconds: f64) -> Twist {
        // Interpolating between equal poses leaves their rounding.
        let stands = (twist.linear.amax() + twist.angular.amax()) * seconds < 1e-12;
        let elapsed = self.stood + seconds;
        if stands {
            // The next update is due within a frame of the last interval.
            let is_awaited = self.interval > 0.0 && self.stood < self.interval + 0.5 * seconds;
            self.stood = elapsed;
            self.repeats += u64::from(is_awaited);
            return if is_awaited { self.twist } else { twist };
        }
        let was_held = self.stood > 0.0 && elapsed < SLOWEST;
        // A source that is a little slower than the camera repeats only now and then.
        let kept = if self.interval > elapsed { self.interval.min(2.0 * seconds) } else { 0.0 };
        self.interval = if was_held { elapsed } else { kept };
        self.twist = if was_held { twist * (seconds / elapsed) } else { twist };
        self.stood = 0.0;
        self.twist
    }
}
