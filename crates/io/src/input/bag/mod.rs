//! ROS bags: which topics to take, and what they hold.

mod camera;
mod fields;
mod images;
mod motion;
mod storage;
mod survey;
mod transforms;

use std::fmt::Display;
use std::path::Path;

use storage::{Storage, Topic};

use crate::error::quote;
use crate::{Error, ImageStream, Warning, names};

/// Names that a message lists.
const MAX_LISTED: usize = 24;

/// The message types that can play one part, and the flag that chooses among their topics.
struct Role {
    types: &'static [&'static str],
    flag: &'static str,
}

impl Role {
    fn takes(&self, topic: &Topic) -> bool {
        topic.encoding.is_some() && self.types.contains(&topic.type_name.as_str())
    }
}

const IMAGES: Role = Role {
    types: &["sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"],
    flag: "--image-topic",
};
const INFO: Role = Role { types: &["sensor_msgs/msg/CameraInfo"], flag: "--info-topic" };

/// What to take from a bag. Each may be left out where the bag has one candidate.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BagChoices {
    /// The topic of the images.
    pub image_topic: Option<String>,
    /// The topic of the `CameraInfo`.
    pub info_topic: Option<String>,
    /// The topic of the motion, or `none` to take no motion.
    pub motion_topic: Option<String>,
    /// The camera's optical frame.
    pub camera_frame: Option<String>,
    /// The frame that the motion is of.
    pub body_frame: Option<String>,
    /// Whether to take an `Odometry`'s pose even if it has a twist.
    pub odometry_pose: bool,
    /// Whether a speed is given, so that only an `Imu` is a candidate for the motion.
    pub beside_speed: bool,
}

/// A ROS bag: an MCAP, `.db3` or `.bag` file, or a folder of them. Its topics are streamed.
#[derive(Debug)]
pub struct Bag {
    storage: Storage,
    choices: BagChoices,
    warnings: Vec<Warning>,
}

impl Bag {
    /// Whether `path` is meant as a bag: a file, or a folder with bag files and no `tracks.csv`.
    pub fn is_at(path: &Path) -> bool {
        path.is_file()
            || (!path.join(names::TRACKS).exists() && !storage::files_in(path).is_empty())
    }

    /// Reads the list of topics, and checks that the chosen ones are there.
    pub fn open(path: &Path, choices: BagChoices) -> Result<Self, Error> {
        let mut warnings = Vec::new();
        let bag = Self { storage: Storage::open(path, &mut warnings)?, choices, warnings };
        for (role, name) in [(IMAGES, &bag.choices.image_topic), (INFO, &bag.choices.info_topic)] {
            if name.is_some() {
                bag.choose(&role, name, bag.candidates(&role))?;
            }
        }
        Ok(bag)
    }

    /// The images, in the order of recording and at the stamps in their headers, which may not rise.
    pub fn images(&self) -> Result<ImageStream, Error> {
        let topic = self.image_topic()?.ok_or_else(|| self.lacks("images", "--tracks"))?;
        let is_compressed = topic.type_name.ends_with("CompressedImage");
        Ok(images::stream(self.storage.messages(topic), is_compressed))
    }

    /// One for each file that ends early, as when its recorder was killed, or is left out; and
    /// one if the messages are stored out of order.
    pub fn warnings(&self) -> Vec<Warning> {
        let is_sensor = |topic: &&Topic| IMAGES.takes(topic) || motion::MOTION.takes(topic);
        let sorted = self.storage.out_of_order().find(is_sensor).map(|topic| {
            let note = format!(
                "the messages on {} are stored out of order, and are read by their time of \
                 recording; if the clock was reset, cut the bag there",
                quote(topic.name.as_bytes())
            );
            Warning::new(self.storage.path(), note)
        });
        self.warnings.iter().cloned().chain(sorted).collect()
    }

    fn image_topic(&self) -> Result<Option<&Topic>, Error> {
        self.choose(&IMAGES, &self.choices.image_topic, self.candidates(&IMAGES))
    }

    /// Of several, those beside the images are the candidates.
    fn info_topic(&self) -> Result<Option<&Topic>, Error> {
        let mut candidates = self.candidates(&INFO);
        if let (None, Ok(Some(images))) = (&self.choices.info_topic, self.image_topic()) {
            let nearness =
                |info: &&Topic| images.is_in(info.namespace()).then(|| info.namespace().len());
            let nearest = candidates.iter().map(nearness).max().flatten();
            candidates.retain(|info| nearness(info) == nearest);
        }
        self.choose(&INFO, &self.choices.info_topic, candidates)
    }

    fn candidates(&self, role: &Role) -> Vec<&Topic> {
        self.storage.topics().into_iter().filter(|topic| role.takes(topic)).collect()
    }

    fn choose<'a>(
        &self,
        role: &Role,
        name: &Option<String>,
        candidates: Vec<&'a Topic>,
    ) -> Result<Option<&'a Topic>, Error> {
        let (flag, listed) = (role.flag, describe(&candidates));
        match (name, &candidates[..]) {
            (None, [] | [_]) => Ok(candidates.first().copied()),
            (None, _) => {
                Err(self.error(format!("has several topics for {flag}; choose from {listed}")))
            }
            (Some(name), _) => {
                let bare = name.trim_start_matches('/');
                let found =
                    candidates.iter().find(|topic| topic.name.trim_start_matches('/') == bare);
                let name = quote(name.as_bytes());
                let missing =
                    || format!("has no messages on {name} for {flag}; candidates: {listed}");
                found.map(|&topic| Some(topic)).ok_or_else(|| self.error(missing()))
            }
        }
    }

    fn lacks(&self, what: &str, flags: &str) -> Error {
        let topics = describe(&self.storage.topics());
        self.error(format!("has no {what}; give {flags}. Its topics: {topics}"))
    }

    fn error(&self, cause: impl Display) -> Error {
        Error::new(self.storage.path(), cause)
    }
}

fn describe(topics: &[&Topic]) -> String {
    list(topics.iter().map(|topic| {
        // Another package's `Image` is not one that can be read.
        let kind = match topic.type_name.split_once("/msg/") {
            Some(("sensor_msgs" | "geometry_msgs" | "nav_msgs" | "tf2_msgs", kind)) => kind,
            _ => &topic.type_name,
        };
        let remark = if topic.encoding.is_some() { "" } else { ", not in an encoding of ROS" };
        format!("{} ({kind}{remark})", topic.name)
    }))
}

fn list(names: impl ExactSizeIterator<Item = impl Display>) -> String {
    let more = names.len().saturating_sub(MAX_LISTED);
    let mut names: Vec<_> = names.take(MAX_LISTED).map(|name| name.to_string()).collect();
    names.extend((more > 0).then(|| format!("and {more} more")));
    if names.is_empty() { "none".into() } else { names.join(", ") }
}
