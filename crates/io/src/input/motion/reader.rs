//! A motion file on its own, such as a true path, at any times.

use dynvis_estimator::{Motion, Time};
use dynvis_geometry::{Camera, Pixel};
use dynvis_session::parts::{Synchroniser, sensors_toml};
use dynvis_session::{Session, Settings, Sighting};

use super::Source;
use crate::{Error, Holds, MotionLog, Noise, Warning};

/// Gives the motion that frames at the times asked for would get from a log.
pub struct MotionReader {
    log: MotionLog,
    input: Synchroniser,
}

impl MotionReader {
    /// Follows `log` from its start.
    pub fn new(log: MotionLog) -> Result<Self, Error> {
        let holds = if let Source::Twist(_, holds) = log.source { holds } else { Holds::Instant };
        let input = || -> Result<_, Box<dyn std::error::Error>> {
            let settings: Settings = sensors_toml(holds, Noise::default())?.parse()?;
            // Its frames have no points, so any camera will do.
            let builder = Session::builder(&Camera::new(1, 1, [1.0; 2], Pixel::new(0.0, 0.0))?);
            Ok(builder
                .settings(settings)
                .sensor(log.sensor)
                .mount(log.mount)
                .replaying()
                .synchroniser()?)
        };
        Ok(Self { input: input().map_err(|cause| Error::new(log.path(), cause))?, log })
    }

    /// The pose at `time`, or the mean twist since the last time asked for, which was earlier.
    ///
    /// It is unknown outside the log's time span.
    pub fn motion_at(&mut self, time: Time) -> Result<Motion, Error> {
        self.log.push_for(time, &mut self.input)?;
        let pushed = self.input.push_tracks(time, std::iter::empty::<Sighting>());
        let is_new = pushed.and_then(|()| self.input.advance());
        let is_new = is_new.map_err(|refusal| Error::new(self.log.path(), refusal))?;
        Ok(if is_new { *self.input.current().frame().motion() } else { Motion::Unknown })
    }

    /// Checks the rest of the file, and sums up in one warning all that was odd about it.
    pub fn finish(mut self) -> Result<Option<Warning>, Error> {
        self.log.finish(&self.input)
    }
}
