//! The tree of static transforms.
//!
//! Where several topics place the same frame, the one in the innermost namespace of the camera's or
//! the motion's topic holds. It is an error if two equally near topics disagree. If one topic
//! changes its mind, the last place is taken with a warning.

use std::collections::{BTreeMap, BTreeSet};

use dynvis_geometry::Pose;

use super::fields::{Fields, pose};
use super::storage::{Storage, Topic};
use crate::Error;
use crate::error::quote;

const TYPES: [&str; 2] = ["tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"];
/// The most links from a frame to its root, which also ends a loop.
const MAX_DEPTH: usize = 1000;
const MAX_FRAMES: usize = 100_000;
/// Metres, or parts of a quaternion, within which two transforms are the same.
const TOLERANCE: f64 = 1e-6;

/// A frame's place on its parent, which is checked only if it is used.
struct Link<'a> {
    parent: String,
    parent_from_child: [f64; 7],
    topic: &'a Topic,
    /// The link of the highest rank holds.
    rank: Rank,
    /// A topic of that rank which has placed the frame elsewhere; it may be the same topic.
    rival: Option<&'a Topic>,
}

/// Whether the topic is static, and the depth of its namespace if the sensors are in that.
type Rank = (bool, Option<usize>);

impl Link<'_> {
    fn agrees_with(&self, other: &Self) -> bool {
        let (own, others) = (self.parent_from_child, other.parent_from_child);
        let is_near = |at: usize, sign: f64| (own[at] - sign * others[at]).abs() <= TOLERANCE;
        self.parent == other.parent
            && (0..3).all(|at| is_near(at, 1.0))
            && [1.0, -1.0].into_iter().any(|sign| (3..7).all(|at| is_near(at, sign)))
    }
}

/// Each child frame's link.
pub(super) struct Transforms<'a> {
    storage: &'a Storage,
    /// The topics of the camera and the motion.
    sensors: Vec<&'a Topic>,
    links: BTreeMap<String, Link<'a>>,
}

impl<'a> Transforms<'a> {
    /// The static transforms of the robot that has these `sensors`.
    pub fn read(storage: &'a Storage, sensors: Vec<&'a Topic>) -> Result<Self, Error> {
        let mut tree = Self { storage, sensors, links: BTreeMap::new() };
        tree.add(true)?;
        Ok(tree)
    }

    /// Adds those on `tf`, where ROS 1 often repeats static ones. One that changes cannot be used.
    pub fn add_repeated(&mut self) -> Result<(), Error> {
        self.add(false)
    }

    fn add(&mut self, is_static: bool) -> Result<(), Error> {
        let topics = self.storage.topics();
        for &topic in &topics {
            let is_named = match is_static {
                true => topic.name.ends_with("tf_static"),
                false => topic.name.rsplit('/').next() == Some("tf"),
            };
            if !is_named || topic.encoding.is_none() || !TYPES.contains(&topic.type_name.as_str()) {
                continue;
            }
            let namespace = topic.namespace();
            let is_own = self.sensors.iter().any(|sensor| sensor.is_in(namespace));
            // A namespace with such sensors of its own is another robot's.
            let is_twin = |other: &&Topic| {
                other.is_in(namespace)
                    && self.sensors.iter().any(|sensor| sensor.type_name == other.type_name)
            };
            if is_own || !topics.iter().any(is_twin) {
                self.add_topic(topic, (is_static, is_own.then(|| namespace.matches('/').count())))?;
            }
        }
        Ok(())
    }

    fn add_topic(&mut self, topic: &'a Topic, rank: Rank) -> Result<(), Error> {
        let mut messages = self.storage.messages(topic);
        let mut add = |fields: &mut Fields| {
            for _ in 0..fields.u32()? {
                let ((_, parent), child) = (fields.header()?, fields.frame()?);
                let parent_from_child = fields.floats()?;
                let mut link = Link { parent, parent_from_child, topic, rank, rival: None };
                match self.links.get(&child) {
                    Some(old) if old.rank > rank => continue,
                    Some(old) if old.rank == rank => {
                        let other = old.rival.filter(|&rival| rival != topic);
                        let moved = (!old.agrees_with(&link)).then_some(old.topic);
                        link.rival = other.or(moved).or(old.rival);
                    }
                    None if self.links.len() == MAX_FRAMES => {
                        return Err(format!("there are over {MAX_FRAMES} frames"));
                    }
                    _ => {}
                }
                self.links.insert(child, link);
            }
            Ok(())
        };
        while messages.next(&mut add)?.is_some() {}
        Ok(())
    }

    pub fn frames(&self) -> BTreeSet<&str> {
        self.links.iter().flat_map(|(child, link)| [child.as_str(), &link.parent]).collect()
    }

    /// The frame, its parent, and so on up to the root.
    pub fn ancestors<'b>(&'b self, frame: &'b str) -> impl Iterator<Item = &'b str> {
        let parent = |frame: &&str| self.links.get(*frame).map(|link| link.parent.as_str());
        std::iter::successors(Some(frame), parent).take(MAX_DEPTH)
    }

    /// `body_from_camera`, if a chain joins the frames.
    pub fn between(
        &self,
        body: &str,
        camera: &str,
        notes: &mut Vec<String>,
    ) -> Option<Result<Pose, String>> {
        let above_camera: BTreeSet<_> = self.ancestors(camera).collect();
        let shared = self.ancestors(body).find(|up| above_camera.contains(up))?;
        let mut shared_from = |frame| {
            let mut links = self.ancestors(frame).take_while(|&child| child != shared);
            links.try_fold(Pose::identity(), |child_from_frame, child| {
                Ok(self.parent_from(child, notes)? * child_from_frame)
            })
        };
        Some(shared_from(body).and_then(|body: Pose| Ok(body.inv_mul(&shared_from(camera)?))))
    }

    fn parent_from(&self, child: &str, notes: &mut Vec<String>) -> Result<Pose, String> {
        let Link { parent, parent_from_child, topic, rank: (is_static, _), rival } =
            &self.links[child];
        let [child, parent, on] = [child, parent, &topic.name].map(|name| quote(name.as_bytes()));
        match rival {
            Some(_) if !is_static => {
                return Err(format!(
                    "{child} moves against {parent} on {on}, so the motion is not of a frame that \
                     the camera is fixed to; choose another --motion-topic or --body-frame"
                ));
            }
            Some(rival) if rival != topic => {
                return Err(format!(
                    "{} and {on} disagree on the frame {child}; give `body_from_camera` under \
                     `[motion]`",
                    quote(rival.name.as_bytes())
                ));
            }
            Some(_) => notes.push(format!("{on} gives {child} several places; the last is taken")),
            None => {}
        }
        pose(*parent_from_child)
            .map_err(|cause| format!("the static transform of {child}: {cause}"))
    }
}
