//! Follows corners from frame to frame.

use std::fmt;

use dynvis_estimator::{SettingsError, TrackId};
use dynvis_geometry::{Camera, Pixel};
use dynvis_lanes::Instructions;
use nalgebra::UnitQuaternion;

use crate::fixed::FixedParts;
use crate::guide::{Guide, turn};
use crate::mask::Mask;
use crate::position::{Position, Warp, pixel, quantile};
use crate::spread::Spreader;
use crate::template::Template;
use crate::track::{Matcher, Track};
use crate::{GreyImage, ImageError, Settings};

/// The tracks that are searched for in each frame as if nothing were known, in turn. They judge the guesses.
const SCOUTS: usize = 16;
/// The halvings from which a track is searched for near its guess, and from anywhere.
const NEAR: usize = 2;
const FAR: usize = usize::MAX;
/// Guesses that miss the scouts by fewer pixels are tried in the full image first.
const SHARP: f32 = 3.0;
/// An estimator's guesses that miss them by fewer pixels are used, however good the others are.
const ALWAYS_LED: f32 = 0.5;
/// The last flow is used unless it misses them by this many times what no flow does. It also foretells the warp.
const FLOW_FAVOUR: f32 = 1.5;
/// Searches from guesses within so many pixels end alike.
const SAME_GUESS: f32 = 2.0;
/// Pixels between a new corner's patch and the border.
const ROOM_TO_MOVE: f32 = 2.0;
/// New corners are sought once the tracks are down to this share of those wanted.
const REPLENISH_BELOW: f64 = 0.9;
/// Of two tracks nearer than this share of the corners' spacing, the younger ends.
const CROWDED: f32 = 0.4;

/// A corner in one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Corner {
    /// Its track. Ids count up from 0, and none returns.
    pub id: TrackId,
    /// Where it is seen, with the lens's distortion.
    pub pixel: Pixel,
    /// Of `pixel` against the track's template, in square pixels: `uu`, `uv` and `vv`.
    pub covariance: [f64; 3],
    /// Whether the template was replaced by the last frame's patch. That frame's error then stays in the track.
    pub is_renewed: bool,
}

/// Turns one camera's images into tracks. The same images give the same tracks.
pub struct Tracker {
    camera: Camera,
    settings: Settings,
    instructions: Instructions,
    matcher: Matcher,
    spreader: Spreader,
    mask: Option<Mask>,
    fixed: FixedParts,
    /// Oldest first.
    tracks: Vec<Track>,
    /// Those of ended tracks, to be used again.
    templates: Vec<Template>,
    next_id: u64,
    frames: usize,
    corners: Vec<Corner>,
}

impl fmt::Debug for Tracker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracker").field("settings", &self.settings).finish_non_exhaustive()
    }
}

/// How far guesses are from where the scouts were found.
struct Misses {
    /// What is common to them, and the typical rest. It is infinite if no scout had such a guess.
    shift: Position,
    rest: f32,
}

impl Misses {
    fn of(misses: impl Iterator<Item = Position> + Clone) -> Self {
        let median = |value: &dyn Fn(Position) -> f32| {
            let mut values = [0.0; SCOUTS];
            let count = values
                .iter_mut()
                .zip(misses.clone())
                .map(|(slot, miss)| *slot = value(miss))
                .count();
            (count >= 3).then(|| quantile(&mut values[..count], 0.5))
        };
        let shift = Position::from_fn(|axis, _| median(&|miss| miss[axis]).unwrap_or(0.0));
        Self { shift, rest: median(&|miss| (miss - shift).norm()).unwrap_or(f32::INFINITY) }
    }
}

impl Tracker {
    /// A tracker for images of the camera's size.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        settings.check()?;
        crate::grey::checked_area(camera.width(), camera.height())
            .map_err(|cause| SettingsError::new("camera", cause.to_string()))?;
        let (size, side, instructions) =
            ([camera.width(), camera.height()], settings.side(), Instructions::best());
        let spreader = Spreader::new(size, settings.points, instructions);
        Ok(Self {
            camera: camera.clone(),
            settings: *settings,
            instructions,
            matcher: Matcher::new(size, side, settings.max_round_trip as f32, instructions),
            fixed: FixedParts::new(size, spreader.even_spacing.max(side as f32)),
            spreader,
            mask: None,
            tracks: Vec::new(),
            templates: Vec::new(),
            next_id: 0,
            frames: 0,
            corners: Vec::new(),
        })
    }

    /// From the next frame on, no track's patch touches a black pixel of `mask`.
    pub fn set_mask(&mut self, mask: &GreyImage) -> Result<(), ImageError> {
        self.check_size(mask)?;
        self.mask = Some(Mask::new(mask, self.settings.side() / 2));
        Ok(())
    }

    /// The number of corners in the last frame that stay fixed while the rest move, and so are left out.
    pub fn fixed_corners(&self) -> usize {
        self.fixed.count
    }

    /// The corners in the next image, in order of id.
    ///
    /// `previous_from_current` is the camera's rotation since the last image, if it is known. It is
    /// only a first guess. An image of another size is refused, and leaves the tracker as it was.
    pub fn step(
        &mut self,
        image: &GreyImage,
        previous_from_current: Option<UnitQuaternion<f64>>,
    ) -> Result<&[Corner], ImageError> {
        self.take(image, previous_from_current, None)
    }

    /// As [`step`](Self::step), with an estimator's predictions as first guesses. They are checked against a
    /// few tracks that are sought without them, and no position leans towards its guess.
    pub fn step_guided(
        &mut self,
        image: &GreyImage,
        guide: &Guide,
    ) -> Result<&[Corner], ImageError> {
        self.take(image, Some(guide.previous_from_current.rotation), Some(guide))
    }

    fn check_size(&self, image: &GreyImage) -> Result<(), ImageError> {
        let (found, expected) = (image.size(), [self.camera.width(), self.camera.height()]);
        if found == expected { Ok(()) } else { Err(ImageError::OtherSize { found, expected }) }
    }

    fn take(
        &mut self,
        image: &GreyImage,
        rotation: Option<UnitQuaternion<f64>>,
        guide: Option<&Guide>,
    ) -> Result<&[Corner], ImageError> {
        self.check_size(image)?;
        // Another alignment would move each corner a little, and hide that the image came again.
        if !self.corners.is_empty() && self.matcher.now.levels[0].equals(image.pixels()) {
            let is_masked = |at| self.mask.as_ref().is_some_and(|mask| mask.touches(at));
            if !self.tracks.iter().any(|track| is_masked(track.position)) {
                self.corners.iter_mut().for_each(|corner| corner.is_renewed = false);
                return Ok(&self.corners);
            }
        }
        std::mem::swap(&mut self.matcher.before, &mut self.matcher.now);
        self.matcher.now.fill(image, self.instructions);
        for track in &mut self.tracks {
            let rotation = rotation.filter(|_| !track.stillness.is_fixed());
            let turned =
                rotation.and_then(|rotation| turn(&self.camera, track.position, &rotation));
            (track.turned, track.found) = (turned.unwrap_or(track.position), None);
        }
        self.follow(guide);
        for track in &mut self.tracks {
            track.found = track.advance().and(track.found);
        }
        self.fixed.judge(&mut self.tracks);
        self.end_lost_and_crowded();

        self.corners.clear();
        for track in self.tracks.iter().filter(|track| !track.stillness.is_fixed()) {
            self.corners.extend(track.found.map(|(fit, is_renewed)| Corner {
                id: track.id,
                pixel: pixel(fit.position),
                covariance: fit.covariance,
                is_renewed,
            }));
        }
        self.replenish();
        self.frames += 1;
        Ok(&self.corners)
    }

    fn follow(&mut self, guide: Option<&Guide>) {
        let spacing = self.tracks.len().div_ceil(SCOUTS).max(1);
        let scouts = (self.frames % spacing..self.tracks.len()).step_by(spacing);
        self.send(scouts.clone());
        let guided = |track: &Track| {
            guide.filter(|_| !track.stillness.is_fixed())?.guess(&self.camera, track)
        };
        let found =
            scouts.map(|index| &self.tracks[index]).filter(|track| !track.stillness.is_fixed());
        let found = found.filter_map(|track| Some((track, track.found?.0.position)));
        let moved = found.clone().filter(|(track, _)| track.flow.is_some());
        let own =
            Misses::of(moved.clone().map(|(track, at)| at - track.guess(track.flow).position));
        let still = Misses::of(moved.map(|(track, at)| at - track.turned));
        let led = Misses::of(found.filter_map(|(track, at)| Some(at - guided(track)?.position)));
        let is_led = led.rest < own.rest.min(still.rest).max(ALWAYS_LED);

        let mut sought = self
            .tracks
            .iter_mut()
            .filter(|track| track.found.is_none() && track.flow.is_some())
            .peekable();
        while let Some(track) = sought.next() {
            if let Some(next) = sought.peek() {
                next.template.prefetch(&self.matcher.now.levels[0], next.guess(next.flow).position);
            }
            let (mut guess, misses) = match guided(track).filter(|_| is_led) {
                _ if track.stillness.is_fixed() => {
                    (track.guess(None), &Misses { shift: Position::zeros(), rest: 0.0 })
                }
                Some(guess) => (guess, &led),
                None if own.rest <= FLOW_FAVOUR * still.rest => (track.guess(track.flow), &own),
                None => (track.guess(None), &still),
            };
            guess.position += misses.shift;
            let is_sharp = misses.rest < SHARP;
            let _ = (is_sharp && self.matcher.try_at(track, &guess))
                || self.matcher.search(track, &guess, if is_sharp { NEAR } else { FAR });
        }
        // New tracks, and those that their own flow misled, go with the nearest that was found.
        for index in 0..self.tracks.len() {
            let Track { turned, found: None, .. } = self.tracks[index] else { continue };
            let flows = self.tracks.iter().filter(|other| !other.stillness.is_fixed());
            let flows = flows.filter_map(|other| {
                Some(((other.turned - turned).norm_squared(), other, other.found?.0))
            });
            let nearest = flows.min_by(|a, b| a.0.total_cmp(&b.0));
            let flow = nearest.map(|(_, other, fit)| {
                (fit.position - other.turned, other.flow.map_or(Warp::identity(), |flow| flow.1))
            });
            let track = &mut self.tracks[index];
            let guess = track.guess(flow);
            let is_new = track.flow.is_none();
            if !is_new && (guess.position - track.guess(track.flow).position).norm() < SAME_GUESS {
                continue;
            }
            let _ = (is_new && self.matcher.search(track, &guess, NEAR))
                || self.matcher.search(track, &guess, FAR);
        }
    }

    /// Searches for the `scouts`. After a jerk the old flow misleads: on a fence, it finds the wrong post. So if that
    /// finds under half of them and no flow finds more, all flows are dropped.
    fn send(&mut self, scouts: impl Iterator<Item = usize> + Clone) {
        let mut search = |tracks: &mut [Track], has_flow: bool| {
            let finds = |&index: &usize| {
                let track = &mut tracks[index];
                self.matcher.search(track, &track.guess(track.flow.filter(|_| has_flow)), FAR)
            };
            scouts.clone().filter(finds).count()
        };
        let found = search(&mut self.tracks, true);
        if 2 * found < scouts.clone().count() && search(&mut self.tracks, false) > found {
            let flows = self.tracks.iter_mut().filter_map(|track| track.flow.as_mut());
            flows.for_each(|flow| *flow = (Position::zeros(), Warp::identity()));
        }
    }

    /// Without this, a camera that backs away would gather all its tracks in the middle.
    fn end_lost_and_crowded(&mut self) {
        self.spreader.clear();
        let ends = |track: &mut Track| {
            let is_masked = self.mask.as_ref().is_some_and(|mask| mask.touches(track.position));
            track.found.is_none() || is_masked || !self.spreader.claim(track.position, CROWDED)
        };
        self.templates.extend(self.tracks.extract_if(.., ends).map(|track| track.template));
    }

    fn replenish(&mut self) {
        let (wanted, live) = (self.settings.points as usize, self.corners.len());
        if live as f64 > REPLENISH_BELOW * wanted as f64 {
            return;
        }
        let (side, frame) = (self.settings.side(), &self.matcher.now);
        let is_allowed = |at: Position| {
            frame.levels[0].contains(at, Template::margin(side) + ROOM_TO_MOVE)
                && !self.fixed.covers(at)
                && !self.mask.as_ref().is_some_and(|mask| mask.touches(at))
        };
        self.spreader.add_corners(frame, wanted - live, is_allowed, |position| {
            let template =
                self.templates.pop().unwrap_or_else(|| Template::new(side, self.instructions));
            let track = Track::new(TrackId(self.next_id), position, template, frame);
            self.corners.push(Corner {
                id: track.id,
                pixel: pixel(position),
                covariance: Template::EXACT,
                is_renewed: false,
            });
            self.tracks.push(track);
            self.next_id += 1;
        });
    }
}
