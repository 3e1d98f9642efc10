mod files;
mod meaning;
mod storage;

use std::f64::consts::FRAC_1_SQRT_2;

use dynvis_estimator::Motion;
use dynvis_geometry::{Distortion, Pixel};
use dynvis_io::{
    Bag, BagChoices, Config, Error, ImageData, MotionReader, Recording, RecordingFiles, Sensors,
    TimedImage, TrackReader,
};
use files::{compressed_file, mcap_file, zstd};

use crate::{Folder, assert_error, seconds};

/// A message on its way to CDR and to the encoding of ROS 1.
struct Message {
    bytes: Vec<u8>,
    ros1: Vec<u8>,
    is_big_endian: bool,
}

impl Message {
    fn new() -> Self {
        Self { bytes: Vec::new(), ros1: Vec::new(), is_big_endian: false }
    }

    fn word<const N: usize>(mut self, mut little_endian: [u8; N]) -> Self {
        self.ros1.extend(little_endian);
        if self.is_big_endian {
            little_endian.reverse();
        }
        self.bytes.resize(self.bytes.len().next_multiple_of(N), 0);
        self.bytes.extend(little_endian);
        self
    }

    fn counts(self, values: &[u32]) -> Self {
        values.iter().fold(self, |message, value| message.word(value.to_le_bytes()))
    }

    fn floats(self, values: &[f64]) -> Self {
        values.iter().fold(self, |message, value| message.word(value.to_le_bytes()))
    }

    fn data(self, bytes: &[u8]) -> Self {
        bytes.iter().fold(self.counts(&[bytes.len() as u32]), |message, &byte| message.word([byte]))
    }

    fn text(self, text: &str) -> Self {
        let ros1 = [&self.ros1[..], &(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
        Self { ros1, ..self.data(format!("{text}\0").as_bytes()) }
    }

    fn header(mut self, second: u32, frame: &str) -> Self {
        // A sequence number.
        self.ros1.extend([9; 4]);
        self.counts(&[second, 0]).text(frame)
    }

    fn on(self, topic: &'static str, type_name: &'static str) -> Entry {
        let cdr = [&[0, u8::from(!self.is_big_endian), 0, 0], &self.bytes[..]].concat();
        Entry { topic, type_name, time: 9, cdr, ros1: self.ros1 }
    }
}

#[derive(Clone)]
struct Entry {
    topic: &'static str,
    type_name: &'static str,
    /// When it was recorded, in nanoseconds.
    time: u64,
    cdr: Vec<u8>,
    ros1: Vec<u8>,
}

fn info(topic: &'static str, binning: u32) -> Entry {
    windowed_info(topic, [binning, binning, 0, 0, 0, 0], false)
}

/// The binning, then the left, top, height and width of the region.
fn windowed_info(topic: &'static str, window: [u32; 6], do_rectify: bool) -> Entry {
    let lens = Message::new().header(1, "optical").counts(&[480, 640]).text("plumb_bob");
    let lens = lens.counts(&[5]).floats(&[0.1, 0.02, 0.003, 0.004, 0.0]);
    let matrices = lens.floats(&[400., 0., 320.5, 0., 410., 240.5, 0., 0., 1.]).floats(&[0.0; 9]);
    let matrices = matrices.floats(&[380., 0., 300., 0., 0., 390., 200., 0., 0., 0., 1., 0.]);
    matrices.counts(&window).word([do_rectify.into()]).on(topic, "sensor_msgs/msg/CameraInfo")
}

/// Two pixels in each of two rows.
fn image(topic: &'static str, second: u32, encoding: &str, row: &[u8]) -> Entry {
    let start = Message::new().header(second, "optical").counts(&[2, 2]).text(encoding).word([0]);
    start.counts(&[row.len() as u32]).data(&row.repeat(2)).on(topic, "sensor_msgs/msg/Image")
}

/// A camera that looks forward from 0.5 m ahead of the base, and an IMU turned to the left.
fn transforms() -> Entry {
    let link = |message: Message, parent, child, pose: [f64; 7]| {
        message.header(0, parent).text(child).floats(&pose)
    };
    let all = link(Message::new().counts(&[3]), "base", "head", [0.5, 0., 0., 0., 0., 0., 1.]);
    let all = link(all, "/head", "optical", [0., 0., 0., -0.5, 0.5, -0.5, 0.5]);
    let all = link(all, "base", "imu", [0., 0., 0., 0., 0., FRAC_1_SQRT_2, FRAC_1_SQRT_2]);
    all.on("/tf_static", "tf2_msgs/msg/TFMessage")
}

/// Forward at 2 m/s, turning left at 0.4 rad/s.
const TWIST: [f64; 6] = [2., 0., 0., 0., 0., 0.4];

fn odometry(second: u32, twist: [f64; 6]) -> Entry {
    let start = Message::new().header(second, "odom").text("base");
    let pose = start.floats(&[second.into(), 0., 0., 0., 0., 0., 1.]).floats(&[0.0; 36]);
    pose.floats(&twist).floats(&[0.0; 36]).on("/odom", "nav_msgs/msg/Odometry")
}

fn twist(second: u32) -> Entry {
    let message = Message { is_big_endian: true, ..Message::new() };
    message.header(second, "base").floats(&TWIST).on("/twist", "geometry_msgs/msg/TwistStamped")
}

fn pose(second: u32) -> Entry {
    let message =
        Message::new().header(second, "map").floats(&[second.into(), 0., 0., 0., 0., 0., 1.]);
    message.on("/pose", "geometry_msgs/msg/PoseStamped")
}

fn imu(second: u32) -> Entry {
    let message = Message::new().header(second, "imu").floats(&[0.0; 13]).floats(&[0.3, 0., 0.]);
    message.floats(&[0.0; 21]).on("/imu", "sensor_msgs/msg/Imu")
}

/// An `Imu` with an accelerometer, unless `covariance` is -1.
fn whole_imu(second: u32, force: f64, covariance: f64) -> Entry {
    let message = Message::new().header(second, "imu").floats(&[0.0; 13]).floats(&[0.3, 0., 0.]);
    let message = message.floats(&[0.0; 9]).floats(&[0., 0., force, covariance]);
    message.floats(&[0.0; 8]).on("/imu", "sensor_msgs/msg/Imu")
}

/// The rig, then three seconds of each motion.
fn rig(motions: &[fn(u32) -> Entry]) -> Vec<Entry> {
    let moving = (1..=3).flat_map(|second| motions.iter().map(move |motion| motion(second)));
    [transforms(), info("/cam/camera_info", 0)].into_iter().chain(moving).collect()
}

struct Fixture(Folder);

impl Fixture {
    fn open(&self, file: &[u8], choose: impl FnOnce(&mut BagChoices)) -> Result<Bag, Error> {
        let mut choices = BagChoices::default();
        choose(&mut choices);
        Bag::open(&self.0.write("bag.mcap", file), choices)
    }

    fn of(&self, entries: &[Entry]) -> Bag {
        self.open(&mcap_file(entries, true), |_| {}).unwrap()
    }
}

fn motion(bag: &Bag) -> Result<(Motion, String), Error> {
    let Some(log) = bag.motion(&Config::default(), &bag.calibration()?)? else {
        return Ok(Default::default());
    };
    let mut log = MotionReader::new(log)?;
    let motion = log.motion_at(seconds(2.5))?;
    Ok((motion, log.finish()?.map(|warning| warning.to_string()).unwrap_or_default()))
}

/// The turn swings the camera to its left, and is about its up axis.
#[track_caller]
fn assert_camera_twist(bag: &Bag) {
    let (Motion::Twist(twist), warning) = motion(bag).unwrap() else { panic!("no twist") };
    let expected = nalgebra::Vector6::new(-0.2, 0.0, 2.0, 0.0, -0.4, 0.0);
    assert!((twist.to_vector() - expected).norm() < 1e-12, "{twist:?}");
    assert_eq!(warning, "");
}

#[test]
fn every_kind_of_storage_gives_the_camera_its_twist() {
    let fixture = Fixture(Folder::new());
    let entries = rig(&[twist, imu]);
    let each_packed: Vec<_> =
        entries.iter().map(|entry| Entry { cdr: zstd(&entry.cdr), ..entry.clone() }).collect();
    for file in [
        mcap_file(&entries, true),
        mcap_file(&entries, false),
        mcap_file(&each_packed, true),
        compressed_file(&entries, "zstd"),
        compressed_file(&entries, "lz4"),
    ] {
        let bag = fixture.open(&file, |_| {}).unwrap();
        assert_camera_twist(&bag);
        assert_eq!(bag.warnings(), []);
    }
    let folder = Folder::new();
    folder.write("run_9.mcap.zstd", zstd(&mcap_file(&entries[..4], true)));
    folder.write("run_10.mcap.zstd", zstd(&mcap_file(&entries[4..], true)));
    assert!(Bag::is_at(folder.0.path()));
    assert_camera_twist(&Bag::open(folder.0.path(), BagChoices::default()).unwrap());
}

#[test]
fn each_type_of_motion_is_brought_to_the_camera() {
    let fixture = Fixture(Folder::new());
    assert_camera_twist(&fixture.of(&rig(&[|second| odometry(second, TWIST)])));
    let pose_only: fn(u32) -> Entry = |second| odometry(second, [0.0; 6]);
    for (source, is_guessed) in [(pose_only, false), (pose, true)] {
        let (Motion::Pose(pose), warning) = motion(&fixture.of(&rig(&[source]))).unwrap() else {
            panic!("no pose")
        };
        let ahead = pose * nalgebra::Point3::new(0.0, 0.0, 1.0);
        assert!((ahead - nalgebra::Point3::new(4.0, 0.0, 0.0)).norm() < 1e-12);
        assert_eq!(warning.contains("taken as that of `base`"), is_guessed, "{warning}");
    }
    let (Motion::AngularVelocity(rate), _) = motion(&fixture.of(&rig(&[imu]))).unwrap() else {
        panic!("no rate")
    };
    assert!((rate - nalgebra::Vector3::new(-0.3, 0.0, 0.0)).norm() < 1e-12);
    assert_error(
        motion(&fixture.of(&rig(&[twist])[1..])),
        None,
        "no static transforms lead from `base`",
    );
}

#[test]
fn an_imu_topic_gives_its_accelerometer_if_that_can_be_used() {
    let fixture = Fixture(Folder::new());
    let tracks = fixture.0.write("tracks.csv", "t,id,u,v\n2,1,5,5\n");
    let first_frame = |source| {
        let bag = fixture.of(&rig(&[source]));
        let (mut config, calibration) = (Config::default(), bag.calibration().unwrap());
        let (log, files) =
            (bag.motion(&config, &calibration).unwrap(), RecordingFiles::new("", ""));
        let sensors = Sensors::around(log, &files, &mut config, &calibration).unwrap();
        let tracks = Box::new(TrackReader::open(&tracks).unwrap());
        let mut recording = Recording::new(calibration.camera(), tracks, sensors, config).unwrap();
        let frame = recording.next_frame().unwrap().unwrap().frame().clone();
        assert!((frame.motion().angular_velocity().unwrap().x + 0.3).abs() < 1e-9);
        (frame, recording.finish().unwrap().iter().map(ToString::to_string).collect::<String>())
    };
    let (frame, warning) = first_frame(|second| whole_imu(second, 9.8, 0.0));
    assert_eq!((frame.imu_samples().len(), frame.imu_samples()[1].force.z), (2, 9.8));
    assert!((frame.imu_from_camera().translation.y + 0.5).abs() < 1e-9 && warning.is_empty());
    let (frame, warning) = first_frame(|second| whole_imu(second, 9.8, -1.0));
    assert!(frame.imu_samples().is_empty() && warning.is_empty());
    let (frame, warning) = first_frame(|second| whole_imu(second, 0.1, 0.0));
    assert!(frame.imu_samples().is_empty() && warning.contains("gravity has been removed"));

    let both = fixture.of(&rig(&[twist, |second| whole_imu(second, 9.8, 0.0)]));
    assert_camera_twist(&both);
    assert!(both.unused_imu().unwrap().to_string().contains("choose with --motion-topic"));
}

#[test]
fn rival_topics_are_listed_and_can_be_chosen() {
    let fixture = Fixture(Folder::new());
    let file = mcap_file(&rig(&[twist, pose]), true);
    let choosing = |name: &str| {
        fixture.open(&file, |choices| choices.motion_topic = Some(name.into())).unwrap()
    };
    let bag = fixture.open(&file, |_| {}).unwrap();
    assert_error(motion(&bag), None, "choose from /pose (PoseStamped), /twist (TwistStamped)");
    assert_error(bag.images(), None, "has no images; give --tracks");
    assert_camera_twist(&choosing("twist"));
    assert_eq!(motion(&choosing("none")).unwrap().0, Motion::Unknown);
    assert_error(motion(&choosing("/twits")), None, "no messages on `/twits`");
}

#[test]
fn the_calibration_is_that_of_the_images_as_published() {
    let fixture = Fixture(Folder::new());
    let camera = |images| {
        let entries = [
            info("/a/camera_info", 0),
            info("/ab/camera_info", 2),
            image(images, 1, "mono8", &[1, 2]),
        ];
        fixture.of(&entries).calibration().unwrap().camera().clone()
    };
    let (raw, binned, rectified) =
        (camera("/a/image_raw"), camera("/ab/image_raw"), camera("/a/image_rect"));
    assert_eq!(
        (raw.width(), raw.focal(), raw.centre()),
        (640, [400., 410.], Pixel::new(320.5, 240.5))
    );
    assert_eq!(
        raw.distortion(),
        Distortion::RadialTangential { k1: 0.1, k2: 0.02, p1: 0.003, p2: 0.004, k3: 0.0 }
    );
    assert_eq!(
        (binned.width(), binned.focal(), binned.centre()),
        (320, [200., 205.], Pixel::new(160., 120.))
    );
    assert_eq!((rectified.focal(), rectified.distortion()), ([380., 390.], Distortion::None));
}

#[test]
fn images_become_grey_whatever_their_encoding_and_step() {
    let fixture = Fixture(Folder::new());
    let read =
        |entries: &[Entry]| fixture.of(entries).images()?.collect::<Result<Vec<TimedImage>, _>>();
    let cases: [(&str, &[u8], [u8; 2]); 7] = [
        ("mono8", &[10, 200, 99], [10, 200]),
        ("rgb8", &[100, 0, 0, 0, 0, 100, 99, 99], [30, 11]),
        ("bgr8", &[100, 0, 0, 0, 100, 0], [11, 59]),
        ("bgra8", &[100, 0, 0, 255, 0, 0, 100, 255], [11, 30]),
        ("yuv422", &[128, 10, 128, 200], [10, 200]),
        ("yuv422_yuy2", &[10, 128, 200, 128], [10, 200]),
        ("bayer_rggb8", &[10, 30], [20, 20]),
    ];
    for (encoding, row, grey) in cases {
        let images = read(&[image("/image", 7, encoding, row)]).unwrap();
        let expected = ImageData::Grey { width: 2, height: 2, pixels: grey.repeat(2) };
        assert_eq!((images[0].time, &images[0].data), (seconds(7.0), &expected), "{encoding}");
    }
    for encoding in ["mono16", "16UC1"] {
        let images = read(&[image("/image", 7, encoding, &[1, 10, 2, 200])]).unwrap();
        assert_eq!(
            images[0].data,
            ImageData::Wide { width: 2, height: 2, counts: [0x0a01, 0xc802].repeat(2) }
        );
    }
    let jpeg = Message::new().header(1, "").text("jpeg").data(b"\xff\xd8\xff");
    let images = read(&[jpeg.on("/image", "sensor_msgs/msg/CompressedImage")]).unwrap();
    assert_eq!(images[0].data, ImageData::Encoded(b"\xff\xd8\xff".into()));
    assert_error(
        read(&[image("/image", 1, "32FC1", &[0; 8])]),
        None,
        "message 1 on `/image`: the encoding",
    );
    assert_error(read(&[image("/image", 1, "rgb8", &[0; 5])]), None, "no 2×2 image");
    let odd = read(&[2, 2, 0].map(|second| image("/image", second, "mono8", &[1, 2]))).unwrap();
    assert!(odd.iter().map(|image| image.time).eq([2.0, 2.0, 0.0].map(seconds)));
}

#[test]
fn a_damaged_bag_is_explained() {
    let fixture = Fixture(Folder::new());
    let mut file = mcap_file(&rig(&[twist]), true);
    let bag = fixture.open(&file[..file.len() - 50], |_| {}).unwrap();
    assert_camera_twist(&bag);
    assert!(bag.warnings()[0].to_string().contains("cut short"));
    let place = file.windows(9).position(|window| window == b"plumb_bob").unwrap();
    file[place] ^= 1;
    assert_error(fixture.open(&file, |_| {}).and_then(|bag| bag.calibration()), None, "CRC");
    assert_error(fixture.open(b"#ROSRECORD V1.2\n", |_| {}), None, "rosbag fix");
    assert_error(fixture.open(b"", |_| {}), None, "is not a ROS 2 bag");
}
