//! The tree of static transforms.

use std::collections::{BTreeMap, BTreeSet};

use dynvis_geometry::Pose;

use super::cdr::{Cdr, pose};
use super::storage::Storage;
use crate::Error;
use crate::error::quote;

/// The most links from a frame to its root, which also ends a loop.
const MAX_DEPTH: usize = 1000;

/// Each child frame's parent and `parent_from_child`, which is checked only if it is used.
#[derive(Default)]
pub(super) struct Transforms(BTreeMap<String, (String, [f64; 7])>);

impl Transforms {
    pub fn read(storage: &Storage) -> Result<Self, Error> {
        let mut tree = Self::default();
        let topics = storage.topics().into_iter().filter(|topic| topic.name.ends_with("tf_static"));
        for topic in topics.filter(|topic| topic.is_cdr && topic.type_name.ends_with("/TFMessage"))
        {
            let mut add = |cdr: &mut Cdr| {
                for _ in 0..cdr.u32()? {
                    let ((_, parent), child) = (cdr.header()?, cdr.frame()?);
                    tree.0.insert(child, (parent, cdr.floats()?));
                }
                Ok(())
            };
            let mut messages = storage.messages(topic);
            while messages.next(&mut add)?.is_some() {}
        }
        Ok(tree)
    }

    pub fn frames(&self) -> BTreeSet<&str> {
        self.0.iter().flat_map(|(child, (parent, _))| [child.as_str(), parent]).collect()
    }

    /// The frame, its parent, and so on up to the root.
    pub fn ancestors<'a>(&'a self, frame: &'a str) -> impl Iterator<Item = &'a str> {
        let parent = |frame: &&str| self.0.get(*frame).map(|(parent, _)| parent.as_str());
        std::iter::successors(Some(frame), parent).take(MAX_DEPTH)
    }

    /// `body_from_camera`, if a chain joins the frames.
    pub fn between(&self, body: &str, camera: &str) -> Option<Result<Pose, String>> {
        let shared =
            self.ancestors(body).find(|&up| self.ancestors(camera).any(|own| own == up))?;
        let shared_from = |frame| {
            let mut links = self.ancestors(frame).take_while(|&child| child != shared);
            links.try_fold(Pose::identity(), |child_from_frame, child| {
                match pose(self.0[child].1) {
                    Ok(parent_from_child) => Ok(parent_from_child * child_from_frame),
                    Err(cause) => {
                        Err(format!("the static transform of {}: {cause}", quote(child.as_bytes())))
                    }
                }
            })
        };
        Some(shared_from(body).and_then(|body| Ok(body.inv_mul(&shared_from(camera)?))))
    }
}
