//! Follows corners from frame to frame.
//!
//! The matching is that of Bouguet, "Pyramidal Implementation of the Lucas Kanade Feature Tracker".

use std::fmt;

use dynvis_estimator::{SettingsError, TrackId};
use dynvis_geometry::{Camera, Pixel};
use nalgebra::{Point3, UnitQuaternion};
use optical_flow_lk::{
    DEFAULT_MIN_EIGEN_THRESHOLD, TrackOptions, TrackParams, TrackStatus, TrackerContext,
};

use crate::likeness::{self, likeness};
use crate::position::{Position, pixel, squared_distance};
use crate::spread::Spreader;
use crate::{GreyImage, ImageError, Settings};

/// The pyramid ends before its shorter side falls below this many windows.
const MIN_WINDOWS_ACROSS: u32 = 2;
const MAX_ITERATIONS: usize = 30;
/// Below this correlation with the last frame's patch, a corner is taken to be covered.
const MIN_LIKENESS: f32 = 0.8;
/// If fewer than this share of the tracks are where their flow leads, the camera may have jerked.
const DOUBT_FLOW_BELOW: f64 = 0.5;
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
}

#[derive(Clone, Copy)]
struct Track {
    id: TrackId,
    position: Position,
    /// Where the camera's rotation alone takes it in this step.
    turned: Position,
    /// How far it last moved beyond that.
    flow: Position,
    is_found: bool,
}

/// Turns one camera's images into tracks. The same images give the same tracks.
pub struct Tracker {
    camera: Camera,
    settings: Settings,
    levels: usize,
    matcher: TrackerContext,
    spreader: Spreader,
    /// Oldest first.
    tracks: Vec<Track>,
    /// The same tracks, sought without their flow.
    rivals: Vec<Track>,
    next_id: u64,
    corners: Vec<Corner>,
    starts: Vec<Position>,
    guesses: Vec<Position>,
    matches: Vec<Option<Position>>,
}

impl fmt::Debug for Tracker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracker").field("settings", &self.settings).finish_non_exhaustive()
    }
}

impl Tracker {
    /// A tracker for images of the camera's size.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        settings.check()?;
        let (width, height) = (camera.width(), camera.height());
        let halvings = (width.min(height) / (MIN_WINDOWS_ACROSS * settings.window)).max(1).ilog2();
        let margin = (settings.window / 2 + 2).max(likeness::MARGIN);
        Ok(Self {
            camera: camera.clone(),
            settings: *settings,
            levels: halvings as usize + 1,
            matcher: TrackerContext::new(),
            spreader: Spreader::new(width, height, settings.points, margin),
            tracks: Vec::new(),
            rivals: Vec::new(),
            next_id: 0,
            corners: Vec::new(),
            starts: Vec::new(),
            guesses: Vec::new(),
            matches: Vec::new(),
        })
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
        let (found, expected) = (image.size(), [self.camera.width(), self.camera.height()]);
        if found != expected {
            return Err(ImageError::OtherSize { found, expected });
        }
        self.matcher.advance(&image.0, self.levels);
        for track in &mut self.tracks {
            let turned = previous_from_current.and_then(|r| turn(&self.camera, track.position, &r));
            (track.turned, track.is_found) = (turned.unwrap_or(track.position), false);
        }
        self.seek_with_or_without_flow();
        // Near the border the coarse levels have no room for a window, so the guess must be good.
        self.borrow_flows();
        self.seek_missing();
        self.end_lost_and_crowded();
        self.replenish(image);

        let corner = |track: &Track| Corner { id: track.id, pixel: pixel(track.position) };
        self.corners.clear();
        self.corners.extend(self.tracks.iter().map(corner));
        Ok(&self.corners)
    }

    /// After a jerk the old flow misleads: on a fence, it finds the wrong post and confirms it.
    fn seek_with_or_without_flow(&mut self) {
        let found = |tracks: &[Track]| tracks.iter().filter(|track| track.is_found).count();
        self.rivals.clear();
        self.rivals.extend(self.tracks.iter().map(|&track| Track { flow: (0.0, 0.0), ..track }));
        self.seek_missing();
        if (found(&self.tracks) as f64) < DOUBT_FLOW_BELOW * self.tracks.len() as f64 {
            std::mem::swap(&mut self.tracks, &mut self.rivals);
            self.seek_missing();
            if found(&self.rivals) > found(&self.tracks) {
                std::mem::swap(&mut self.tracks, &mut self.rivals);
            }
        }
    }

    /// Looks for each track not yet found, starting from where its flow would take it.
    fn seek_missing(&mut self) {
        self.starts.clear();
        self.guesses.clear();
        for track in self.tracks.iter().filter(|track| !track.is_found) {
            self.starts.push(track.position);
            self.guesses.push((track.turned.0 + track.flow.0, track.turned.1 + track.flow.1));
        }
        let parameters = TrackParams {
            window_size: self.settings.window as usize,
            max_iterations: MAX_ITERATIONS,
            min_eigen_threshold: DEFAULT_MIN_EIGEN_THRESHOLD,
        };
        let (starts, guesses) = (&self.starts, Some(&self.guesses[..]));
        let round_trip = self.settings.max_round_trip as f32;
        let results = self.matcher.track_fb_with(
            starts,
            guesses,
            parameters,
            round_trip,
            TrackOptions::new(),
        );
        self.matches.clear();
        self.matches
            .extend(results.iter().map(|r| (r.status == TrackStatus::Tracked).then_some(r.pos)));

        let (before, now) = (&self.matcher.prev_pyramid()[0], &self.matcher.next_pyramid()[0]);
        let missing = self.tracks.iter_mut().filter(|track| !track.is_found);
        for (track, &found) in missing.zip(&self.matches) {
            let is_alike = |&found: &Position| {
                likeness((before, track.position), (now, found)).is_some_and(|l| l >= MIN_LIKENESS)
            };
            if let Some(position) = found.filter(is_alike) {
                let flow = (position.0 - track.turned.0, position.1 - track.turned.1);
                *track = Track { position, flow, is_found: true, ..*track };
            }
        }
    }

    /// Gives each missing track the flow of the nearest one that was found.
    fn borrow_flows(&mut self) {
        for index in 0..self.tracks.len() {
            let Track { turned, is_found: false, .. } = self.tracks[index] else { continue };
            let found = self.tracks.iter().filter(|other| other.is_found);
            let nearest = found
                .map(|other| (squared_distance(other.turned, turned), other.flow))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            self.tracks[index].flow = nearest.map_or((0.0, 0.0), |(_, flow)| flow);
        }
    }

    /// Without this, a camera that backs away would gather all its tracks in the middle.
    fn end_lost_and_crowded(&mut self) {
        let limit = (CROWDED * self.spreader.spacing()).powi(2);
        let kept = &mut self.starts;
        kept.clear();
        self.tracks.retain(|track| {
            let stays = track.is_found
                && kept.iter().all(|&older| squared_distance(older, track.position) >= limit);
            kept.extend(stays.then_some(track.position));
            stays
        });
    }

    fn replenish(&mut self, image: &GreyImage) {
        let (wanted, live) = (self.settings.points as usize, self.tracks.len());
        if live as f64 > REPLENISH_BELOW * wanted as f64 {
            return;
        }
        self.starts.clear();
        self.starts.extend(self.tracks.iter().map(|track| track.position));
        for position in self.spreader.corners(&image.0, &self.starts).take(wanted - live) {
            let id = TrackId(self.next_id);
            self.next_id += 1;
            self.tracks.push(Track {
                id,
                position,
                turned: position,
                flow: (0.0, 0.0),
                is_found: true,
            });
        }
    }
}

/// Where a far point is seen after the camera has turned.
fn turn(
    camera: &Camera,
    at: Position,
    previous_from_current: &UnitQuaternion<f64>,
) -> Option<Position> {
    let ray = camera.normalise(pixel(at)).ok()?;
    let point = previous_from_current.inverse_transform_point(&Point3::new(ray.x, ray.y, 1.0));
    // Far off the image is as good as anywhere off it, and stays finite in single precision.
    let near = |value: f64, side: u32| value.clamp(-f64::from(side), 2.0 * f64::from(side)) as f32;
    camera.project(&point).map(|to| (near(to.u, camera.width()), near(to.v, camera.height())))
}
