use std::fs;

use crate::Desk;

fn text(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()
}

fn counts(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn floats(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// The calibration and twist of [`Desk::sideways`], as bare MCAP records.
fn bag() -> Vec<u8> {
    const MAGIC: &[u8] = b"\x89MCAP0\r\n";
    let record = |opcode: u8, parts: &[&[u8]]| {
        let body = parts.concat();
        [&[opcode][..], &(body.len() as u64).to_le_bytes(), &body].concat()
    };
    let topic = |id: u8, name, kind| {
        let schema = record(3, &[&[id, 0], &text(kind), &text("ros2msg"), &[0; 4]]);
        [schema, record(4, &[&[id, 0, id, 0], &text(name), &text("cdr"), &[0; 4]])].concat()
    };
    let message = |id: u8, frame: u32, body: &[u8]| {
        let stamp = counts(&[frame / 20, frame % 20 * 50_000_000]);
        record(5, &[&[id, 0], &[0; 20], &[0, 1, 0, 0], &stamp, &text("cam\0"), body])
    };
    let matrix = floats(&[460., 0., 376., 0., 460., 240., 0., 0., 1.]);
    let info = [
        counts(&[480, 752]),
        text("plumb_bob\0"),
        vec![0; 2 + 4 + 4],
        matrix,
        vec![0; 21 * 8 + 25],
    ];
    let mut records = vec![
        record(1, &[&text("ros2"), &text("")]),
        topic(1, "/camera_info", "sensor_msgs/msg/CameraInfo"),
        topic(2, "/twist", "geometry_msgs/msg/TwistStamped"),
        message(1, 0, &info.concat()),
    ];
    records.extend((0..=50).map(|frame| message(2, frame, &floats(&[1., 0., 0., 0., 0., 0.]))));
    [MAGIC, &records.concat(), &record(15, &[&[0; 4]]), &record(2, &[&[0; 20]]), MAGIC].concat()
}

#[test]
fn a_bag_gives_the_result_of_its_recording() {
    let desk = Desk::sideways();
    desk.write("bag/dynvis.toml", &desk.read("rec/dynvis.toml"));
    fs::write(desk.path("bag/bag_0.mcap"), bag()).unwrap();
    desk.run("run rec --out expected");
    let out = desk.run("inspect bag --tracks rec/tracks.csv --camera rec/camera.yaml");
    assert!(out.contains("motion from /twist") && !out.contains("camera from"), "{out}");
    for source in ["bag", "bag/bag_0.mcap --config rec/dynvis.toml", "bag --camera rec/camera.yaml"]
    {
        desk.run(&format!("run {source} --tracks rec/tracks.csv --out out"));
        for name in ["points.csv", "motion.csv", "trajectory.txt"] {
            assert_eq!(desk.read(&format!("out/{name}")), desk.read(&format!("expected/{name}")));
        }
    }
    desk.refuses("run bag --out out", "has no images; give --tracks");
    desk.refuses("run rec --motion-topic /twist --out out", "are for a ROS bag");
}

#[cfg(unix)]
#[test]
fn a_killed_run_leaves_no_unpacked_bag() {
    let (desk, bag) = (Desk::sideways(), bag());
    // A zstd frame of one block, which is stored as it is.
    let block = ((bag.len() as u32) << 3 | 1).to_le_bytes();
    let packed = [&b"\x28\xb5\x2f\xfd\x00\x38"[..], &block[..3], &bag].concat();
    fs::write(desk.path("bag.mcap.zstd"), packed).unwrap();
    fs::create_dir(desk.path("tmp")).unwrap();
    let args = "compare bag.mcap.zstd --estimator connected --tracks";
    desk.run(&format!("{args} rec/tracks.csv"));

    let pipe = desk.path("pipe");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let mut command = desk.command(&format!("{args} pipe"));
    let mut child = command.env("TMPDIR", desk.path("tmp")).spawn().unwrap();
    // This returns once the program, with the bag unpacked, opens the tracks.
    let _writer = fs::File::options().write(true).open(pipe).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(desk.contents("tmp").is_empty());
}
