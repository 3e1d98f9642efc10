//! What a bag holds and which of it is taken, for `dynvis inspect`.

use super::{Bag, describe};
use crate::error::printable;

impl Bag {
    /// The topics that give the images, the camera and the motion, as far as each of these
    /// `is_taken` from the bag; and then all topics.
    pub fn survey(&self, is_taken: [bool; 3]) -> Vec<String> {
        let roles = [
            ("images", self.image_topic()),
            ("camera", self.info_topic()),
            ("motion", self.motion_topic()),
        ];
        let taken = roles.into_iter().zip(is_taken).filter_map(|((role, topic), is_taken)| {
            Some(format!("{role} from {}", describe(&[topic.ok()?.filter(|_| is_taken)?])))
        });
        let all = format!("all topics: {}", describe(&self.storage.topics()));
        taken.chain([all]).map(|fact| printable(&fact)).collect()
    }
}
