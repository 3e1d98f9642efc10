//! `track` and `run` on images and data set folders.

use std::fs;

use crate::{Desk, TWIST_HEADER, number};

const FRAMES: u32 = 14;
const CAMERA: &str = "image_width: 200
image_height: 120
camera_matrix: {data: [160, 0, 90, 0, 160, 60, 0, 0, 1]}
";
const IMAGES: &str = "--images frames --camera camera.yaml --fps 10";

impl Desk {
    /// A wall 4 m away, from a camera that moves right at 1 m/s: 4 px a frame at 10 Hz.
    pub(crate) fn draw(&self, name: &str, frame: u32, width: u32) {
        let tile = |x: u32, y: u32| {
            let hash = (x / 7 * 7919 + y / 7 * 104_729).wrapping_mul(2_654_435_761);
            (hash ^ hash >> 15).wrapping_mul(2_246_822_519) >> 24
        };
        let blurred = |x, y| (0..9).map(|i| tile(x + i % 3, y + i / 3)).sum::<u32>() / 9;
        let pixels: Vec<_> =
            (0..width * 120).map(|i| blurred(i % width + 4 * frame, i / width) as u8).collect();
        self.write(name, "");
        let encoder = png::Encoder::new(fs::File::create(self.path(name)).unwrap(), width, 120);
        encoder.write_header().unwrap().write_image_data(&pixels).unwrap();
    }

    pub(crate) fn filmed(name: impl Fn(u32) -> String) -> Self {
        let desk = Self::new();
        (0..FRAMES).for_each(|frame| desk.draw(&name(frame), frame, 200));
        desk.write("camera.yaml", CAMERA);
        desk
    }

    /// Checks that track after track moves 4 px left in each frame, and gives the frames' times.
    pub(crate) fn times_in_order(&self) -> Vec<String> {
        let mut times: Vec<String> = Vec::new();
        let mut on_wall = std::collections::BTreeMap::new();
        let rows = self.rows("rec/tracks.csv");
        for row in &rows {
            if times.last() != Some(&row[0]) {
                times.push(row[0].clone());
            }
            let place = number(&row[2]) + 4.0 * times.len() as f64;
            assert!((*on_wall.entry(&row[1]).or_insert(place) - place).abs() < 0.3, "{row:?}");
        }
        assert!(rows.len() > 5 * on_wall.len());
        assert_eq!(times.len(), FRAMES as usize);
        times
    }
}

fn lines(line: impl Fn(u32) -> String) -> String {
    (0..FRAMES).map(|frame| line(frame) + "\n").collect()
}

#[test]
fn images_give_metric_depths_and_the_same_as_their_recording() {
    let desk = Desk::filmed(|frame| format!("frames/cam0.{frame}.png"));
    desk.write("frames/notes.txt", "not a frame");
    desk.write("frames/._shot1.png", "not a frame");
    desk.write("twist.csv", &format!("{TWIST_HEADER}0,1,0,0,0,0,0\n2,1,0,0,0,0,0\n"));
    desk.run(&format!("run {IMAGES} --twist twist.csv --out direct"));
    desk.run(&format!("track {IMAGES} --twist twist.csv --covariances --out rec"));
    desk.run("run rec --out out");
    assert_eq!(number(&desk.times_in_order()[10]), 1.0);
    let both = "--twist twist.csv --estimator connected,independent --out kept";
    assert_eq!(crate::compare::rows(&desk, &format!("{IMAGES} {both}")).len(), 2);
    assert!(desk.read("kept/connected/points.csv") == desk.read("out/points.csv"));
    let has_picture = |folder| {
        desk.read(&format!("{folder}/report.html")).contains("data:image/png;base64,iVBOR")
    };
    assert!(has_picture("direct") && !has_picture("out"));
    assert!(desk.read("rec/tracks.csv").starts_with("t,id,u,v,cov_uu,cov_uv,cov_vv,renewed\n"));
    // `run` on images guides the tracker, so its sightings differ in the last digits.
    for folder in ["direct", "out"] {
        let rows = desk.rows(&format!("{folder}/points.csv"));
        let oldest = rows.iter().find(|row| row[0] == rows[rows.len() - 1][0]).unwrap();
        assert!((number(&oldest[4]) - 4.0).abs() < 0.02, "{oldest:?}");
    }
}

#[test]
fn a_mask_keeps_tracks_off_its_black_and_must_fit_the_frames() {
    let desk = Desk::filmed(|frame| format!("frames/{frame}.png"));
    let encoder = png::Encoder::new(fs::File::create(desk.path("mask.png")).unwrap(), 200, 120);
    let top_half = [[255; 200 * 60], [0; 200 * 60]].concat();
    encoder.write_header().unwrap().write_image_data(&top_half).unwrap();
    desk.run(&format!("track {IMAGES} --mask mask.png --out rec"));
    let rows = desk.rows("rec/tracks.csv");
    assert!(rows.len() > 200 && rows.iter().all(|row| row.len() == 4 && number(&row[3]) < 52.0));
    desk.draw("narrow.png", 0, 100);
    desk.refuses(&format!("track {IMAGES} --mask narrow.png --out other"), "narrow.png");
    desk.refuses("run rec --mask mask.png --out out", "--mask is for images");
}

#[test]
fn stamps_as_names_sort_by_value() {
    let desk = Desk::filmed(|frame| format!("frames/{}.png", 8.5 + f64::from(frame) / 4.0));
    desk.run(&format!("track {IMAGES} --out rec"));
    desk.times_in_order();
}

#[test]
fn stamps_as_names_give_the_times_and_odd_ones_drop_their_frames() {
    let desk = Desk::filmed(|frame| {
        format!("frames/{}.png", 1_700_000_000_000 + u64::from(frame * frame))
    });
    desk.draw("frames/0.png", 40, 200);
    desk.draw("frames/1700000000009_again.png", 40, 200);
    desk.warns("track --images frames --camera camera.yaml --out rec", "2 frames with a repeated");
    assert_eq!(desk.times_in_order()[4], "1700000000.016000");
}

#[test]
fn a_bad_frame_is_named_and_leaves_the_earlier_recording() {
    let desk = Desk::filmed(|frame| format!("frames/{frame}.png"));
    desk.run(&format!("track {IMAGES} --out rec"));
    let before = desk.contents("rec");
    desk.refuses(&format!("track {IMAGES} --out rec"), "give --force");
    desk.refuses(&format!("track {IMAGES} --out . --force"), "is an input");
    desk.refuses("track rec --out other", "holds tracks, not images");
    let track = format!("track {IMAGES} --out rec --force");
    desk.draw("frames/9.png", 9, 190);
    desk.refuses(&track, "9.png: is 190×120 pixels, but the calibration is for 200×120");
    fs::File::options().write(true).open(desk.path("frames/5.png")).unwrap().set_len(200).unwrap();
    desk.refuses(&track, "5.png: the frame at 0.5");
    desk.write("tracker.toml", "[tracker]\nwindow = 8\n");
    desk.refuses(&format!("{track} --config tracker.toml"), "tracker.toml, line 2");
    assert_eq!(desk.contents("rec"), before);
}

#[test]
fn a_kitti_sequence_is_read_without_its_ground_truth() {
    let desk = Desk::filmed(|frame| format!("00/image_0/{frame:06}.png"));
    let projection = |n| format!("P{n}: 160 0 90 0 0 160 60 0 0 0 1 0\n");
    desk.write("00/calib.txt", &(0..4).map(projection).collect::<String>());
    desk.write("00/times.txt", &lines(|frame| format!("{:e}", f64::from(frame) / 8.0)));
    desk.write("00/poses.txt", "never read");
    desk.run("track 00 --out rec");
    assert_eq!(number(&desk.times_in_order()[1]), 0.125);
    assert!(desk.read("rec/camera.yaml").contains("image_width: 200"));
    desk.append("00/times.txt", "9\n");
    desk.refuses("run 00 --out out", "has 15 stamps for the 14 images");
}

#[test]
fn inspect_reads_every_image_of_a_rigs_chosen_camera() {
    let desk = Desk::filmed(|frame| format!("00/image_1/{frame:06}.png"));
    desk.draw("00/image_0/000000.png", 0, 200);
    let projection = |n| format!("P{n}: 16{n} 0 90 0 0 160 60 0 0 0 1 0\n");
    desk.write("00/calib.txt", &(0..4).map(projection).collect::<String>());
    desk.write("00/times.txt", &lines(|frame| format!("{frame}e-1")));
    let facts = ["KITTI odometry", "200×120 pixels; fx 161", "14 frames in 1.300 s"];
    crate::inspect::assert_says(&desk.run("inspect 00 --camera-name P1"), &facts);
    desk.draw("00/image_1/000009.png", 9, 100);
    desk.refuses("inspect 00 --camera-name P1", "000009.png");
}

#[test]
fn a_tum_sequence_needs_a_calibration() {
    let desk = Desk::filmed(|frame| format!("tum/rgb/{}.png", 99 - frame));
    let list = lines(|frame| format!("13050312{frame:02}.593679 rgb/{}.png", 99 - frame));
    desk.write("tum/rgb.txt", &format!("# timestamp filename\n{list}"));
    desk.refuses("track tum --out rec", "give --camera");
    desk.run("track tum --camera camera.yaml --out rec");
    assert!(desk.times_in_order()[1].starts_with("1305031201.593679"));
    desk.append("tum/rgb.txt", "0 rgb/99.png\n1305031213.593679 rgb/99.png\n");
    desk.warns("track tum --camera camera.yaml --out rec --force", "2 frames with a repeated");
    desk.append("tum/rgb.txt", "1305031200 rgb/99.png\n");
    desk.refuses("run tum --camera camera.yaml --out out", "rgb.txt, line 18");
}

#[test]
fn a_euroc_sequence_brings_its_gyro_into_the_cameras_frame() {
    let stamp = |frame: u32| 1_403_715_273_000_000_001 + u64::from(frame) * 100_000_000;
    let desk = Desk::filmed(|frame| format!("v1/mav0/cam0/data/{}.png", stamp(frame)));
    let list = lines(|frame| format!("{0},{0}.png\r", stamp(frame)));
    desk.write("v1/mav0/cam0/data.csv", &format!("#timestamp [ns],filename\r\n{list}"));
    let sensor = "sensor_type: camera
T_BS: {cols: 4, rows: 4, data: [0, -1, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]}
resolution: [200, 120]
camera_model: pinhole
intrinsics: [160, 160, 90, 60]
distortion_model: radial-tangential
distortion_coefficients: [0, 0, 0, 0]
";
    desk.write("v1/mav0/cam0/sensor.yaml", sensor);
    let header = "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1]\n";
    let rates = lines(|frame| format!("{},0,0.01,0", stamp(frame)));
    desk.write("v1/mav0/imu0/data.csv", &format!("{header}{rates}"));
    desk.run("track v1 --out rec");
    assert_eq!(desk.times_in_order()[0], "1403715273.000000001");
    assert!((number(&desk.rows("rec/gyro.csv")[5][1]) - 0.01).abs() < 1e-9);
    desk.run("run rec --out out");

    let header = header.replace('\n', ",a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]\n");
    let samples = lines(|frame| format!("{},0,0.01,0,9.8,0,0", stamp(frame)));
    desk.write("v1/mav0/imu0/data.csv", &format!("{header}{samples}"));
    desk.write("v1/mav0/imu0/sensor.yaml", "sensor_type: imu\ngyroscope_noise_density: 2.5e-4");
    desk.run("track v1 --out rec --force");
    assert_eq!(desk.rows("rec/imu.csv")[5][1..5], ["0.0", "0.01", "0.0", "9.8"]);
    assert!(desk.read("rec/dynvis.toml").contains("gyro_noise = 0.00025"));
    assert!(!desk.path("rec/gyro.csv").exists());
}

#[test]
fn a_recording_keeps_an_imu_and_a_speed_to_the_last_bit() {
    let desk = Desk::filmed(|frame| format!("frames/{frame}.png"));
    let samples = (0..200).map(|i| format!("{i}e-2,{}e-4,0,1e-3,0.1,-9.8,{}e-3\n", i % 7, i % 5));
    desk.write("imu.csv", &format!("t,wx,wy,wz,ax,ay,az\n{}", samples.collect::<String>()));
    desk.write("speed.csv", "t,vx\n0,0.99\n2,1.01\n");
    let mounting = "[[1, 0.011, -0.02, 0.1], [-0.011, 1, 0.007, 0], [0.02, -0.007, 1, 0.03]]";
    let settings = format!(
        "[imu]\naccel_noise = 0.01\n[motion]\ntime_shift = 0.213\ncamera_from_body = {mounting}"
    );
    desk.write("rig.toml", &settings);
    for sensors in
        ["--imu imu.csv", "--imu imu.csv --speed speed.csv", "--gyro imu.csv --speed speed.csv"]
    {
        let inputs = format!("{IMAGES} --config rig.toml {sensors}");
        // Unlike `run`, this does not guide the tracker.
        desk.exits(0, &format!("compare {inputs} --estimator connected --out direct"));
        desk.run(&format!("track {inputs} --covariances --out rec --force"));
        desk.exits(0, "run rec --out out");
        for name in ["points.csv", "trajectory.txt"] {
            let [direct, tracked] =
                ["direct/connected", "out"].map(|out| desk.read(&format!("{out}/{name}")));
            assert!(direct == tracked, "{sensors}: {name}");
        }
    }
}
