//! The flags that choose from a ROS bag.

use dynvis_io::BagChoices;

#[derive(clap::Args)]
#[group(id = "bag")]
#[command(next_help_heading = "ROS bags")]
pub struct Args {
    /// The Image or CompressedImage topic, if there are several
    #[arg(long, value_name = "TOPIC")]
    image_topic: Option<String>,
    /// The CameraInfo topic, if there are several
    #[arg(long, value_name = "TOPIC", conflicts_with = "camera")]
    info_topic: Option<String>,
    /// The Odometry, twist, pose or Imu topic, or `none`
    #[arg(long, value_name = "TOPIC", group = "motion")]
    motion_topic: Option<String>,
    /// Take an Odometry's pose, and not its twist
    #[arg(long)]
    odometry_pose: bool,
    /// The camera's optical frame, in place of the one that its topics name
    #[arg(long, value_name = "FRAME")]
    camera_frame: Option<String>,
    /// The frame whose motion the motion topic gives
    #[arg(long, value_name = "FRAME")]
    body_frame: Option<String>,
}

impl Args {
    pub fn choices(&self) -> BagChoices {
        let mut choices = BagChoices::default();
        choices.image_topic = self.image_topic.clone();
        choices.info_topic = self.info_topic.clone();
        choices.motion_topic = self.motion_topic.clone();
        choices.odometry_pose = self.odometry_pose;
        choices.camera_frame = self.camera_frame.clone();
        choices.body_frame = self.body_frame.clone();
        choices
    }
}
