//! A bag's motion topic, and the frames that bring it to the camera.

use std::path::Path;

use dynvis_estimator::Time;
use dynvis_geometry::{Pose, Twist};
use dynvis_session::Sensor;
use nalgebra::Vector3;

use super::fields::{Decoded, Fields};
use super::storage::{Messages, Topic};
use super::transforms::Transforms;
use super::{Bag, Role, list};
use crate::error::quote;
use crate::input::motion::Source;
use crate::input::motion::accelerometer::{InMetres, Verdict};
use crate::input::motion::samples::{Feed, Sample};
use crate::{Calibration, Config, Error, MotionFrame, MotionLog, Mount, Warning};

const ODOMETRY: &str = "nav_msgs/msg/Odometry";
const IMU: &str = "sensor_msgs/msg/Imu";
pub(super) const MOTION: Role = Role {
    types: &[
        ODOMETRY,
        IMU,
        "geometry_msgs/msg/TwistStamped",
        "geometry_msgs/msg/TwistWithCovarianceStamped",
        "geometry_msgs/msg/PoseStamped",
        "geometry_msgs/msg/PoseWithCovarianceStamped",
    ],
    flag: "--motion-topic",
};

/// What REP 105 and common drivers call the frames that are fixed in the world.
const WORLD_FRAMES: [&str; 10] =
    ["map", "odom", "world", "earth", "utm", "enu", "ned", "ecef", "global", "local_origin"];

impl Bag {
    /// The motion, brought to the camera; none if the bag has no topic for it.
    ///
    /// The camera's place on the body comes from `config`, or else from the static transforms, or
    /// else from `calibration`.
    pub fn motion(
        &self,
        config: &Config,
        calibration: &Calibration,
    ) -> Result<Option<MotionLog>, Error> {
        let Some(topic) = self.motion_topic()? else { return Ok(None) };
        let twists = |decode| Source::of_twists(self.feed(topic, decode), config.holds());
        let is_pose = topic.type_name.contains("Pose")
            || (topic.type_name == ODOMETRY && self.takes_odometry_pose(topic)?);
        let (mut kind, mut notes) =
            (if is_pose { Sensor::Poses } else { Sensor::Twist }, Vec::new());
        let source = match topic.type_name.as_str() {
            IMU => match self.accelerometer(topic, &mut notes)? {
                Some(feed) => {
                    kind = Sensor::Imu;
                    Source::of_imu(feed)?
                }
                None => {
                    kind = Sensor::Gyro;
                    twists(rotation_rate)?
                }
            },
            ODOMETRY if is_pose => Source::of_poses(self.feed(topic, odometry_pose))?,
            ODOMETRY => twists(|fields| Ok(odometry(fields)?.1))?,
            name if name.contains("Twist") => twists(|fields| fields.twist())?,
            _ => Source::of_poses(self.feed(topic, |fields| fields.pose()))?,
        };
        let body = self.body_frame(topic, is_pose)?;
        let found = match config.motion_frame() {
            Some(_) if !config.needs_extrinsics() => None,
            _ => Some(self.mount(topic, body, config, calibration, &mut notes)?),
        };
        let log = MotionLog::new(source, kind, notes);
        Ok(Some(log.mounted(config.mount(found, MotionFrame::Body)?)))
    }

    /// Says how to choose an IMU that another topic was preferred to, unasked; or why the only
    /// one is of no use.
    pub fn unused_imu(&self) -> Option<Warning> {
        let Some(taken) = self.motion_topic().ok()? else {
            let candidates = self.candidates(&MOTION).into_iter();
            let mut unasked = candidates.filter(|_| self.choices.motion_topic.is_none());
            let imu = quote(unasked.find(|topic| self.lacks_rate(topic))?.name.as_bytes());
            let note = format!("{imu} is not used, as it has no rotation rate");
            return Some(Warning::new(self.storage.path(), note));
        };
        if taken.type_name == IMU {
            return None;
        }
        let is_usable = |topic: &&Topic| {
            topic.type_name == IMU
                && matches!(self.accelerometer(topic, &mut Vec::new()), Ok(Some(_)))
        };
        let candidates = self.candidates(&MOTION).into_iter();
        let imu = candidates.filter(|_| self.choices.motion_topic.is_none()).find(is_usable)?;
        let [imu, taken] = [imu, taken].map(|topic| quote(topic.name.as_bytes()));
        let note = format!("{imu} is not used, as there is {taken}; choose with --motion-topic");
        Some(Warning::new(self.storage.path(), note))
    }

    /// An `Imu` topic's samples, unless it has no accelerometer that can be used.
    ///
    /// The gyro then still serves, since a bag has no other way to give it alone.
    fn accelerometer(
        &self,
        topic: &Topic,
        notes: &mut Vec<String>,
    ) -> Result<Option<InMetres>, Error> {
        let first = |fields: &mut Fields| {
            fields.header().and_then(|_| rotation_rate(fields).map(|_| force(fields)))
        };
        // Drivers of a gyro alone also leave the field at zero.
        if !self.storage.messages(topic).first(first)?.is_ok_and(|force| force != Vector3::zeros())
        {
            return Ok(None);
        }
        let decode = |fields: &mut Fields| {
            let angular = rotation_rate(fields)?.angular;
            Ok(Twist::new(force(fields)?, angular))
        };
        let feed = Stamped { messages: self.storage.messages(topic), decode };
        Ok(match InMetres::judge(Box::new(feed))? {
            (feed, Verdict::Usable(note)) => {
                notes.extend(note);
                Some(feed)
            }
            (_, Verdict::Unusable(cause)) => {
                notes.push(format!("{cause}; only the gyro is used, which gives no scale"));
                None
            }
        })
    }

    /// A twist or poses give the scale at once, so an IMU is no rival to them.
    pub(super) fn motion_topic(&self) -> Result<Option<&Topic>, Error> {
        let mut candidates = self.candidates(&MOTION);
        match self.choices.motion_topic.as_deref() {
            Some("none") => return Ok(None),
            None if self.choices.beside_speed => candidates.retain(|topic| topic.type_name == IMU),
            None if candidates.iter().any(|topic| topic.type_name != IMU) => {
                candidates.retain(|topic| topic.type_name != IMU);
            }
            _ => {}
        }
        candidates.retain(|topic| self.choices.motion_topic.is_some() || !self.lacks_rate(topic));
        self.choose(&MOTION, &self.choices.motion_topic, candidates)
    }

    /// Whether it is an `Imu` of an accelerometer or an orientation alone.
    fn lacks_rate(&self, topic: &Topic) -> bool {
        let covariance = |fields: &mut Fields| {
            let _before = (fields.header()?, fields.floats::<16>()?);
            fields.floats()
        };
        topic.type_name == IMU && self.storage.messages(topic).first(covariance) == Ok([-1.0])
    }

    fn feed<T: Copy + 'static>(
        &self,
        topic: &Topic,
        decode: fn(&mut Fields) -> Decoded<T>,
    ) -> Box<dyn Feed<T>> {
        Box::new(Stamped { messages: self.storage.messages(topic), decode })
    }

    /// Many publishers fill in only the pose, or the pose and half of the twist.
    fn takes_odometry_pose(&self, topic: &Topic) -> Result<bool, Error> {
        if self.choices.odometry_pose {
            return Ok(true);
        }
        let mut messages = self.storage.messages(topic);
        let (mut first, mut moves, mut has_linear, mut has_angular) = (None, false, false, false);
        while let Some((pose, twist)) =
            messages.next(|fields| fields.header().and_then(|_| odometry(fields)))?
        {
            moves |= first.get_or_insert(pose).map(f64::to_bits) != pose.map(f64::to_bits);
            has_linear |= twist.linear != Vector3::zeros();
            has_angular |= twist.angular != Vector3::zeros();
            if has_linear && has_angular {
                return Ok(false);
            }
        }
        Ok(moves)
    }

    fn mount(
        &self,
        topic: &Topic,
        named: Option<String>,
        config: &Config,
        calibration: &Calibration,
        notes: &mut Vec<String>,
    ) -> Result<Mount, Error> {
        let of_camera = [self.image_topic(), self.info_topic()].into_iter().flatten().flatten();
        let mut tree = Transforms::read(&self.storage, of_camera.chain([topic]).collect())?;
        let camera = self.camera_frame(&tree)?;
        let name = |frame: &str| quote(frame.as_bytes());
        let on = format!("the motion on {}", name(&topic.name));
        let root = camera.as_deref().and_then(|camera| tree.ancestors(camera).skip(1).last());
        let root = root.map(String::from);
        if let (None, Some(root)) = (&named, &root) {
            let remedy = "choose with --body-frame";
            notes.push(format!(
                "{on} names no moving frame, and is taken as that of {}; {remedy}",
                name(root)
            ));
        }
        let frames = named.as_deref().or(root.as_deref()).zip(camera.as_deref());
        let calibrated = calibration.mount().filter(|_| !calibration.is_kitti);
        let mut chain = frames.and_then(|(body, camera)| tree.between(body, camera, notes));
        if let (None, None, Some((body, camera))) = (&chain, calibrated, frames) {
            tree.add_repeated()?;
            chain = tree.between(body, camera, notes);
        }
        if let Some(chain) = chain {
            notes.extend(self.stereo_note());
            let pose = chain.map_err(|cause| self.error(cause))?;
            return Ok(calibration.mount().unwrap_or_default().placed_at(pose));
        }
        let remedy = "give `body_from_camera` under `[motion]`, or --motion-frame camera if the \
                      motion is the camera's own";
        match (calibrated, frames) {
            (Some(mount), _) => {
                if topic.type_name != IMU && !config.needs_extrinsics() {
                    let file = calibration.path().display();
                    notes.push(format!("{on} is taken as that of the body in {file}; confirm with --motion-frame body"));
                }
                Ok(mount)
            }
            (None, Some((body, camera))) => Err(self.error(format!(
                "no static transforms lead from {}, the frame of {on}, to the camera's, {}; {remedy}",
                name(body),
                name(camera)
            ))),
            (None, None) if config.needs_extrinsics() => {
                Err(self.error(format!("nothing places the camera on the body; {remedy}")))
            }
            (None, None) => {
                notes.extend(named.map(|body| {
                    format!("{on}, of {}, is taken as the camera's own; {remedy}", name(&body))
                }));
                Ok(Mount::default())
            }
        }
    }

    /// The frame that moves. A pose names only the frame that it is given in.
    fn body_frame(&self, topic: &Topic, is_pose: bool) -> Result<Option<String>, Error> {
        let frame = match &self.choices.body_frame {
            Some(chosen) => chosen.trim_start_matches('/').into(),
            None if topic.type_name.contains("Pose") => String::new(),
            None => self.storage.messages(topic).first(|fields| {
                let (_, frame) = fields.header()?;
                if topic.type_name == ODOMETRY { fields.frame() } else { Ok(frame) }
            })?,
        };
        let is_world =
            self.choices.body_frame.is_none() && topic.type_name != IMU && is_world(&frame);
        if is_world && !is_pose {
            let poses = match topic.type_name == ODOMETRY {
                true => "take its pose with --odometry-pose",
                false => "choose poses or odometry with --motion-topic",
            };
            return Err(self.error(format!(
                "the twist on {} is in the world frame {}, not in the axes of the moving body; \
                 {poses}, or if it is only misnamed, give the body with --body-frame",
                quote(topic.name.as_bytes()),
                quote(frame.as_bytes())
            )));
        }
        Ok(Some(frame).filter(|frame| !frame.is_empty() && !is_world))
    }

    fn camera_frame(&self, tree: &Transforms) -> Result<Option<String>, Error> {
        if let Some(chosen) = &self.choices.camera_frame {
            return Ok(Some(chosen.trim_start_matches('/').into()));
        }
        for topic in [self.image_topic(), self.info_topic()].into_iter().flatten().flatten() {
            let (_, frame) = self.storage.messages(topic).first(|fields| fields.header())?;
            if !frame.is_empty() {
                return Ok(Some(frame));
            }
        }
        let mut frames: Vec<_> = tree.frames().into_iter().collect();
        if frames.iter().any(|frame| frame.contains("optical")) {
            frames.retain(|frame| frame.contains("optical"));
        }
        match frames[..] {
            [] | [_] => Ok(frames.pop().map(String::from)),
            _ => Err(self.error(format!(
                "does not say which frame is the camera's; choose with --camera-frame from {}",
                list(frames.iter())
            ))),
        }
    }
}

/// Also with a robot's name before it, or axes after it: `uav1/map`, `odom_ned`.
fn is_world(frame: &str) -> bool {
    let name = frame.rsplit('/').next().unwrap_or_default().to_lowercase();
    let endings = ["_enu", "_ned", "_frame", "_combined"];
    WORLD_FRAMES.contains(&endings.iter().find_map(|end| name.strip_suffix(end)).unwrap_or(&name))
}

/// A topic's messages as samples, at the stamps in their headers.
struct Stamped<T> {
    messages: Messages,
    /// Reads what follows the header.
    decode: fn(&mut Fields) -> Decoded<T>,
}

impl<T> Feed<T> for Stamped<T> {
    fn next_sample(&mut self) -> Result<Option<Sample<T>>, Error> {
        let read: Option<(Time, T)> =
            self.messages.next(|fields| Ok((fields.header()?.0, (self.decode)(fields)?)))?;
        if read.as_ref().is_some_and(|(time, _)| time.nanos() == 0) && self.messages.number() == 2 {
            return Err(self.messages.error("its header has no stamp"));
        }
        Ok(read.map(|(time, value)| Sample { time, value, line: self.messages.number() }))
    }

    fn path(&self) -> &Path {
        self.messages.path()
    }

    fn has_lines(&self) -> bool {
        false
    }
}

/// The pose, unchecked as it may not be filled in, and the twist.
fn odometry(fields: &mut Fields) -> Decoded<([f64; 7], Twist)> {
    let (_child, pose, _covariance) = (fields.bytes()?, fields.floats()?, fields.floats::<36>()?);
    Ok((pose, fields.twist()?))
}

fn odometry_pose(fields: &mut Fields) -> Decoded<Pose> {
    let _child = fields.bytes()?;
    fields.pose()
}

fn rotation_rate(fields: &mut Fields) -> Decoded<Twist> {
    let (_orientation, _covariance) = (fields.floats::<4>()?, fields.floats::<9>()?);
    match (fields.vector()?, fields.floats()?) {
        (_, [-1.0]) => {
            Err("its covariance says that it has no rotation rate; choose another --motion-topic"
                .into())
        }
        (rate, _) => Ok(Twist::new(Vector3::zeros(), rate)),
    }
}

/// The specific force, which follows where [`rotation_rate`] has stopped.
fn force(fields: &mut Fields) -> Decoded<Vector3<f64>> {
    let _rest_of_covariance = fields.floats::<8>()?;
    match (fields.vector()?, fields.floats()?) {
        (_, [-1.0]) => Err("its covariance says that it has no acceleration".into()),
        (force, _) => Ok(force),
    }
}
