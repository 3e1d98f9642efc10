//! One corner from frame to frame: where it is sought, and when its template is replaced.

use dynvis_estimator::TrackId;
use dynvis_lanes::Instructions;

use crate::fixed::Stillness;
use crate::position::{Position, Warp};
use crate::pyramid::Pyramid;
use crate::search::Search;
use crate::template::{Fit, Template};

/// Pixels from its guess within which a track is believed without a search.
const NEAR: f32 = 2.5;
/// A template has worn out once it leaves this many times what a fresh one does unexplained, plus this share.
const WORN: [f32; 2] = [2.0, 0.1];
/// With more unexplained a corner is taken to be covered. It is a correlation of 0.8.
const COVERED: f32 = 0.36;
/// With more, a fit from a guess may lie on a like patch nearby, so the track is searched for.
const UNSEARCHED: f32 = 0.15;
/// Pixels within which a backward search must end. It stops in the halved image, and knows no warp.
const COARSE_RETURN: f32 = 4.0;
/// With less, a match near its guess needs no way back to prove it.
const CLEAR: f32 = 0.05;
/// With less, the coarse way back is proof enough. Blur keeps a right match from returning to a fraction of a pixel.
const FAIR: f32 = 0.12;
/// How much two fits' warps differ by noise alone.
const WARP_NOISE: f32 = 0.3;

#[derive(Clone, Debug)]
pub(crate) struct Track {
    pub id: TrackId,
    pub template: Template,
    /// In the last frame.
    pub position: Position,
    warp: Warp,
    /// Whether the template is from that frame.
    is_fresh: bool,
    /// What a fresh template left unexplained.
    usual: Option<f32>,
    /// Where the camera's rotation alone takes it in this step.
    pub turned: Position,
    /// How far it last moved beyond that, and how its patch changed. None until it has moved.
    pub flow: Option<(Position, Warp)>,
    /// In this frame, and whether that took a new template.
    pub found: Option<(Fit, bool)>,
    pub stillness: Stillness,
}

/// Where a track is expected, and the map from its patch's new offsets to the last frame's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Guess {
    pub position: Position,
    pub change: Warp,
}

impl Track {
    /// Starts at `position` of the newest frame, with a `template` to overwrite.
    pub fn new(id: TrackId, position: Position, mut template: Template, frame: &Pyramid) -> Self {
        template.take(&frame.levels[0], position);
        Self {
            id,
            template,
            position,
            warp: Warp::identity(),
            is_fresh: true,
            usual: None,
            turned: position,
            flow: None,
            found: None,
            stillness: Stillness::new(position),
        }
    }

    /// From the rotation and a `flow`.
    pub fn guess(&self, flow: Option<(Position, Warp)>) -> Guess {
        let (flow, change) = flow.unwrap_or((Position::zeros(), Warp::identity()));
        Guess { position: self.turned + flow, change }
    }

    /// Moves on to where it was found.
    pub fn advance(&mut self) -> Option<()> {
        let (fit, _) = self.found?;
        let change = self.warp.try_inverse()? * fit.warp;
        // A small change is mostly the two fits' noise.
        let (change, noise) = (change - Warp::identity(), WARP_NOISE.powi(2));
        let change =
            Warp::identity() + change * (change.norm_squared() / (change.norm_squared() + noise));
        self.flow = Some((fit.position - self.turned, change));
        (self.position, self.warp, self.is_fresh) = (fit.position, fit.warp, false);
        self.usual.get_or_insert(fit.unexplained);
        Some(())
    }
}

/// The last two frames, and the means to follow a track from one to the other.
#[derive(Clone, Debug)]
pub(crate) struct Matcher {
    pub before: Pyramid,
    pub now: Pyramid,
    search: Search,
    side: usize,
    /// The last frame's patch of a track, and this frame's.
    spare: Template,
    reverse: Template,
    max_round_trip: f32,
}

impl Matcher {
    pub fn new(
        size: [u32; 2],
        side: usize,
        max_round_trip: f32,
        instructions: Instructions,
    ) -> Self {
        let (search, spare) = (Search::new(instructions), Template::new(side, instructions));
        Self {
            before: Pyramid::new(size),
            now: Pyramid::new(size),
            search,
            side,
            reverse: spare.clone(),
            spare,
            max_round_trip,
        }
    }

    /// Aligns the track's template from a `guess` that is believed, in the full image alone. The guess only starts
    /// the alignment, and adds nothing to its result. Gives whether it was found near there.
    pub fn try_at(&mut self, track: &mut Track, guess: &Guess) -> bool {
        let is_near = |fit: &Fit| {
            (fit.position - guess.position).norm() < NEAR && fit.unexplained < UNSEARCHED
        };
        let found =
            self.align(track, guess.position, &guess.change, false).filter(|(fit, _)| is_near(fit));
        self.accept(track, found)
    }

    /// Searches from `guess`, in an image halved `halvings` times and then in finer ones. Gives whether it was found.
    pub fn search(&mut self, track: &mut Track, guess: &Guess, halvings: usize) -> bool {
        if !self.now.levels[0].contains(guess.position, 0.0) {
            return false;
        }
        let start =
            self.search.find([&self.before, &self.now], track.position, guess.position, halvings);
        let found = self.align(track, start, &guess.change, true).filter(|(fit, _)| {
            let is_expected = (fit.position - guess.position).norm() < NEAR;
            (is_expected && fit.unexplained < CLEAR)
                || self.leads_back(track.position, fit, guess, halvings)
        });
        self.accept(track, found)
    }

    /// The fit of the track's template, or of the last frame's patch if that has worn out, and whether it is the latter.
    fn align(
        &mut self,
        track: &mut Track,
        start: Position,
        change: &Warp,
        has_searched: bool,
    ) -> Option<(Fit, bool)> {
        let (level, expected) = (&self.now.levels[0], track.warp * change);
        level.contains(start, Template::margin(self.side) - 1.0).then_some(())?;
        let can_show = track.template.can_show(&expected);
        let old = can_show.then(|| track.template.align(level, start, &expected)).flatten();
        let kept = old.filter(|fit| fit.unexplained < COVERED).map(|fit| (fit, false));
        // A miss from a mere guess is more likely the guess's fault than the template's.
        if track.is_fresh
            || old.is_some_and(|fit| is_good(&fit, track.usual))
            || (old.is_none() && can_show && !has_searched)
        {
            return kept;
        }
        self.spare.take(&self.before.levels[0], track.position);
        let fresh = self.spare.align(level, old.map_or(start, |fit| fit.position), change);
        let fresh = fresh.filter(|fit| fit.unexplained < COVERED)?;
        // It may be the image that is poor, and not the template.
        let holds = |(old, _): &(Fit, bool)| {
            is_good(old, Some(fresh.unexplained)) && (old.position - fresh.position).norm() < 1.0
        };
        track.usual = Some(fresh.unexplained);
        kept.filter(holds).or(Some((fresh, true)))
    }

    fn accept(&mut self, track: &mut Track, found: Option<(Fit, bool)>) -> bool {
        if found.is_some_and(|(_, is_renewed)| is_renewed) {
            std::mem::swap(&mut track.template, &mut self.spare);
            (track.warp, track.is_fresh) = (Warp::identity(), true);
        }
        track.found = found;
        found.is_some()
    }

    /// Whether the same search, made backwards from a `fit`, returns to `start`.
    fn leads_back(&mut self, start: Position, fit: &Fit, guess: &Guess, halvings: usize) -> bool {
        let back = self.search.find(
            [&self.now, &self.before],
            fit.position,
            fit.position + start - guess.position,
            halvings,
        );
        if (back - start).norm() > COARSE_RETURN {
            return false;
        }
        if fit.unexplained < FAIR {
            return true;
        }
        self.reverse.take(&self.now.levels[0], fit.position);
        let back = guess
            .change
            .try_inverse()
            .and_then(|warp| self.reverse.align(&self.before.levels[0], back, &warp));
        back.is_some_and(|back| (back.position - start).norm() < self.max_round_trip)
    }
}

/// Whether a template still serves, where a fresh one leaves the `usual` share unexplained.
fn is_good(fit: &Fit, usual: Option<f32>) -> bool {
    fit.unexplained < (WORN[0] * usual.unwrap_or(0.0) + WORN[1]).min(COVERED)
}
