//! Finds the longest tracks in bounded memory.

use dynvis_estimator::{PointEstimate, TrackId};
use rustc_hash::FxHashMap;

use super::thinned::Thinned;

/// With more tracks than this in view, the longest are sought among the first that came.
const FOLLOWED: usize = 1024;
const SHOWN: usize = 6;
const SAMPLES: usize = 160;

/// One track's estimates, each with its time in seconds.
pub type History = Thinned<(f64, PointEstimate)>;

#[derive(Default)]
pub struct Longest {
    /// With the time of its last sighting.
    followed: FxHashMap<TrackId, (History, f64)>,
    ended: Vec<(TrackId, History)>,
}

impl Longest {
    pub fn add(&mut self, seconds: f64, points: &[PointEstimate]) {
        for point in points {
            if self.followed.len() < FOLLOWED {
                self.followed.entry(point.id()).or_insert_with(|| (History::new(SAMPLES), seconds));
            }
            if let Some((history, last_seen)) = self.followed.get_mut(&point.id()) {
                history.push(|| (seconds, *point));
                *last_seen = seconds;
            }
        }
        // Tracks may return, so they end only when the room is needed.
        if self.followed.len() + points.len() / 2 >= FOLLOWED {
            self.end(|last_seen| last_seen < seconds);
        }
    }

    fn end(&mut self, has_ended: impl Fn(f64) -> bool) {
        let ended = self.followed.extract_if(|_, (_, last_seen)| has_ended(*last_seen));
        self.ended.extend(ended.map(|(id, (history, _))| (id, history)));
        self.ended.sort_unstable_by_key(|(id, history)| (std::cmp::Reverse(history.count()), *id));
        self.ended.truncate(SHOWN);
    }

    pub fn finish(&mut self) -> &[(TrackId, History)] {
        self.end(|_| true);
        &self.ended
    }
}
