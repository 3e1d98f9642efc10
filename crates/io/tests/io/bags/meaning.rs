//! Names and fields that change what a bag's numbers mean.

use dynvis_io::Calibration;

use super::*;

fn on(topic: &'static str, entry: Entry) -> Entry {
    Entry { topic, ..entry }
}

/// The head, `ahead` of the base.
fn head(topic: &'static str, ahead: f64) -> Entry {
    let link = Message::new().counts(&[1]).header(0, "base").text("head");
    link.floats(&[ahead, 0., 0., 0., 0., 0., 1.]).on(topic, "tf2_msgs/msg/TFMessage")
}

/// The rig in the namespace `/a`, and more.
fn robot_and(more: &[Entry]) -> Vec<Entry> {
    let names = ["/a/tf_static", "/a/camera_info", "/a/twist", "/a/twist", "/a/twist"];
    let own = names.into_iter().zip(rig(&[twist])).map(|(name, entry)| on(name, entry));
    own.chain(more.iter().cloned()).collect()
}

#[test]
fn static_transforms_are_those_of_the_same_robot() {
    let fixture = Fixture(Folder::new());
    assert_camera_twist(
        &fixture.of(&robot_and(&[head("/b/tf_static", 9.), head("/tf_static", 9.)])),
    );

    let mut entries = robot_and(&[on("/b/twist", twist(1))]);
    entries[0].topic = "/b/tf_static";
    let choose = |choices: &mut BagChoices| choices.motion_topic = Some("/a/twist".into());
    let bag = fixture.open(&mcap_file(&entries, true), choose).unwrap();
    assert_error(motion(&bag), None, "no static transforms");

    let mut entries = robot_and(&[head("/c/tf_static", 9.)]);
    entries[0].topic = "/b/tf_static";
    assert_error(motion(&fixture.of(&entries)), None, "disagree on the frame `head`");
    entries[5] = head("/c/tf_static", 0.5);
    assert_camera_twist(&fixture.of(&entries));

    let (_, warning) = motion(&fixture.of(&robot_and(&[head("/a/tf_static", 9.)]))).unwrap();
    assert!(warning.contains("gives `head` several places"), "{warning}");
}

#[test]
fn transforms_on_tf_serve_if_they_never_change() {
    let fixture = Fixture(Folder::new());
    let mut entries = rig(&[twist]);
    entries[0].topic = "/tf";
    entries.push(head("/tf", 0.5));
    assert_camera_twist(&fixture.of(&entries));
    entries.push(head("/tf", 0.6));
    assert_error(motion(&fixture.of(&entries)), None, "`head` moves against `base`");
}

#[test]
fn a_twist_in_a_world_frame_is_refused_unless_the_body_is_named() {
    let fixture = Fixture(Folder::new());
    for frame in ["map", "uav1/odom", "/world_ned"] {
        let kind = "geometry_msgs/TwistStamped";
        let twists =
            [1, 2, 3].map(|t| Message::new().header(t, frame).floats(&TWIST).on("/v", kind));
        let file = mcap_file(&[&rig(&[])[..], &twists].concat(), true);
        assert_error(motion(&fixture.open(&file, |_| {}).unwrap()), None, "in the world frame");
        let named = fixture.open(&file, |choices| choices.body_frame = Some("base".into()));
        assert_camera_twist(&named.unwrap());
    }
}

#[test]
fn an_imu_without_a_rate_is_no_candidate() {
    fn accelerometer(second: u32) -> Entry {
        let message = Message::new().header(second, "imu").floats(&[0.0; 16]).floats(&[-1.0]);
        message.floats(&[0.0; 20]).on("/accel", "sensor_msgs/msg/Imu")
    }
    let fixture = Fixture(Folder::new());
    let (both, _) = motion(&fixture.of(&rig(&[accelerometer, imu]))).unwrap();
    assert!(matches!(both, Motion::AngularVelocity(_)));
    let alone = fixture.of(&rig(&[accelerometer]));
    assert_eq!(motion(&alone).unwrap().0, Motion::Unknown);
    assert!(alone.unused_imu().unwrap().to_string().contains("no rotation rate"));
}

#[test]
fn a_region_of_interest_is_applied_or_refused() {
    let fixture = Fixture(Folder::new());
    let calibration = |images, windows: &[[u32; 6]]| {
        let infos = windows.iter().map(|&window| windowed_info("/camera_info", window, true));
        let entries: Vec<_> = infos.chain([image(images, 1, "mono8", &[1, 2])]).collect();
        fixture.of(&entries).calibration()
    };
    let window = [2, 1, 100, 40, 200, 300];
    let camera = calibration("/image", &[window; 2]).unwrap().camera().clone();
    assert_eq!((camera.width(), camera.height(), camera.focal()), (150, 200, [200., 410.]));
    assert_eq!(camera.centre(), Pixel::new(110., 200.5));
    assert_error(calibration("/rect/image", &[window]), None, "`do_rectify`");
    for outside in [[0, 0, 100, 40, 0, 0], [0, 0, 100, 0, 480, 640]] {
        assert_error(calibration("/image", &[outside]), None, "not within");
    }
    assert_error(calibration("/image", &[window, [2, 1, 102, 40, 200, 300]]), None, "changes");
}

#[test]
fn rectified_images_with_a_distorted_calibration_are_doubted() {
    let fixture = Fixture(Folder::new());
    let bag = |images| fixture.of(&[info("/camera_info", 0), image(images, 1, "mono8", &[1, 2])]);
    let raw: Calibration = bag("/image").calibration().unwrap();
    assert_eq!(bag("/direct/image").undistorted_twice(&raw), None);
    for name in ["/image_rect_color", "/rect/image", "/image_undistorted"] {
        assert!(bag(name).undistorted_twice(&raw).is_some(), "{name}");
    }
    let rectified = bag("/image_rect");
    assert_eq!(rectified.undistorted_twice(&rectified.calibration().unwrap()), None);
}
