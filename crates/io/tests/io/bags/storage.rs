//! The formats of file, whole and damaged.

use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::files::{PAGE, db3_file, ros1_file, wal_file};
use super::*;

const SECOND: u64 = 1_000_000_000;

/// An image of `2 * step` bytes, recorded when it is stamped.
fn frame(second: u32, step: usize) -> Entry {
    let row: Vec<_> = (0..step).map(|at| (at as u32 + second) as u8).collect();
    let start = Message::new().header(second, "optical").counts(&[2, step as u32]).text("mono8");
    let mut message = start.word([0]).counts(&[step as u32, 2 * step as u32]);
    message.bytes.extend(row.repeat(2));
    message.ros1.extend(row.repeat(2));
    Entry { time: u64::from(second) * SECOND, ..message.on("/cam/image", "sensor_msgs/msg/Image") }
}

fn images(bag: &Bag) -> Result<Vec<(f64, ImageData)>, Error> {
    let plain = |image: TimedImage| (image.time.nanos() as f64 / 1e9, image.data);
    bag.images()?.map(|image| image.map(plain)).collect()
}

fn stamps(bag: &Bag) -> Vec<f64> {
    images(bag).unwrap().into_iter().map(|(stamp, _)| stamp).collect()
}

fn warnings(bag: &Bag) -> String {
    bag.warnings().iter().map(ToString::to_string).collect()
}

fn recording() -> Vec<Entry> {
    [rig(&[twist]), vec![frame(1, 2), frame(2, 240), frame(3, 900)]].concat()
}

#[test]
fn every_format_gives_the_same() {
    let (fixture, entries) = (Fixture(Folder::new()), recording());
    let read = |bag: Bag| {
        assert_camera_twist(&bag);
        (images(&bag).unwrap(), bag.calibration().unwrap().camera().clone(), warnings(&bag))
    };
    let expected = read(fixture.of(&entries));
    assert_eq!(expected.0.len(), 3);
    let ros1 = ["none", "bz2", "lz4"].map(|name| ros1_file(&entries, name, true));
    let skipped = b"\x50\x2a\x4d\x18\x01\0\0\0x";
    let database = db3_file(&entries);
    let frames = [&skipped[..], &zstd(&database[..700]), skipped, &zstd(&database[700..])].concat();
    for file in ros1.iter().chain([&database, &frames]) {
        assert_eq!(read(fixture.open(file, |_| {}).unwrap()), expected);
    }
}

#[test]
fn messages_come_in_the_order_of_recording() {
    let fixture = Fixture(Folder::new());
    let mut entries = [5, 7, 9, 6, 8, 2, 1, 3, 4].map(|second| frame(second, 70_000)).to_vec();
    // An old message, which makes a late chunk seem early.
    entries.insert(2, transforms());
    let small: Vec<_> = [3, 9, 5, 1, 2, 4, 8, 7, 6].map(|second| frame(second, 2)).into();
    for file in [mcap_file(&entries, true), mcap_file(&entries, false), db3_file(&entries)] {
        let bag = fixture.open(&file, |_| {}).unwrap();
        assert_eq!(stamps(&bag), [1., 2., 3., 4., 5., 6., 7., 8., 9.]);
        assert!(warnings(&bag).contains("stored out of order"));
    }
    for entries in [entries, small] {
        let bag = fixture.open(&ros1_file(&entries, "none", true), |_| {}).unwrap();
        assert_eq!(stamps(&bag), [1., 2., 3., 4., 5., 6., 7., 8., 9.]);
    }
}

#[test]
fn a_file_that_is_cut_short_gives_what_is_whole() {
    let (fixture, entries) = (Fixture(Folder::new()), recording());
    let (open, closed) = (ros1_file(&entries, "lz4", false), ros1_file(&entries, "none", true));
    let long = [frame(1, 2), frame(2, 70_000), frame(3, 70_000)];
    let packed = zstd(&mcap_file(&long, false));
    let mut database = db3_file(&entries);
    database[31] += 1;
    let cases: [(&[u8], &[f64]); 6] = [
        (&open, &[1., 2., 3.]),
        (&open[..open.len() - 1], &[1.]),
        (&closed[..closed.len() - 1], &[1., 2., 3.]),
        (&packed[..packed.len() - 2], &[1., 2., 3.]),
        (&packed[..packed.len() - 20], &[1., 2.]),
        (&database, &[1., 2., 3.]),
    ];
    for (file, expected) in cases {
        let bag = fixture.open(file, |_| {}).unwrap();
        assert_eq!(stamps(&bag), expected);
        assert!(warnings(&bag).contains("cut short"));
    }
}

#[test]
fn a_write_ahead_log_counts_up_to_its_last_commit() {
    let (fixture, entries) = (Fixture(Folder::new()), recording());
    let (old, mut log) = (db3_file(&entries[..6]), wal_file(&db3_file(&entries)));
    fixture.0.write("bag.mcap-wal", &log);
    let bag = fixture.open(&old, |_| {}).unwrap();
    assert_eq!((stamps(&bag), warnings(&bag)), (vec![1., 2., 3.], String::new()));
    log[3 * PAGE] ^= 1;
    fixture.0.write("bag.mcap-wal", &log);
    let bag = fixture.open(&old, |_| {}).unwrap();
    assert_eq!(stamps(&bag), [1.]);
    assert!(warnings(&bag).contains("cut short"));
    fixture.0.write("bag.mcap-journal", b"\xd9\xd5\x05\xf9\x20\xa1\x63\xd7");
    assert_error(fixture.open(&old, |_| {}), None, "middle of a write");
}

#[test]
fn every_checksum_is_verified() {
    let (fixture, entries) = (Fixture(Folder::new()), recording());
    let (bare, indexed) = (mcap_file(&entries, false), mcap_file(&entries, true));
    let find =
        |file: &[u8], text: &[u8]| file.windows(text.len()).rposition(|own| own == text).unwrap();
    let from_end = |file: Vec<u8>, back: usize, cause| (file.len() - back, file, cause);
    for (place, mut file, cause) in [
        (find(&bare, b"plumb_bob"), bare.clone(), "the CRC of its data"),
        (find(&indexed, b"/twist"), indexed.clone(), "the CRC of its summary"),
        (
            find(&compressed_file(&entries, "lz4"), b"lz4") - 5,
            compressed_file(&entries, "lz4"),
            "CRC",
        ),
        from_end(zstd(&bare), 1, "checksum"),
        from_end(compressed_file(&entries, "zstd"), 38, "checksum"),
        from_end(ros1_file(&entries, "lz4", false), 1, "Checksum"),
        from_end(ros1_file(&entries, "bz2", false), 2, "cannot be unpacked"),
    ] {
        file[place] ^= 1;
        assert_error(fixture.open(&file, |_| {}), None, cause);
    }
    let mut cdr = zstd(&entries[5].cdr);
    *cdr.last_mut().unwrap() ^= 1;
    assert_error(images(&fixture.of(&[Entry { cdr, ..frame(1, 2) }])), None, "checksum");
}

#[test]
fn a_folder_gives_each_split_once() {
    let folder = Folder::new();
    let open = || Bag::open(folder.0.path(), BagChoices::default());
    let [first, second, third] = [1, 2, 3].map(|second| mcap_file(&[frame(second, 2)], true));
    folder.write("b_0.mcap", &first);
    folder.write("b_0.mcap.zstd", zstd(&first));
    folder.write("b_1.mcap", &second[..40]);
    folder.write("b_1.mcap.zstd", zstd(&second));
    let bag = open().unwrap();
    assert_eq!((stamps(&bag), warnings(&bag)), (vec![1., 2.], String::new()));

    folder.write("b_2.mcap", b"");
    folder.write("copy_of_b.db3", third);
    assert_error(open(), None, "several bags");
    let list = "[b/b_0.mcap.zstd, b_1.mcap.zstd, b_2.mcap, b_3.mcap]";
    folder.write("metadata.yaml", format!("information:\n  relative_file_paths: {list}\n"));
    let bag = open().unwrap();
    assert_eq!(stamps(&bag), [1., 2.]);
    for note in ["b_2.mcap: is empty", "b_3.mcap: is missing", "copy_of_b.db3: is not read"] {
        assert!(warnings(&bag).contains(note), "{note}");
    }
}

/// On Linux it runs itself again with 512 MiB of address space and a minute of processor time.
#[test]
fn mutated_bags_never_panic_stall_or_swell() {
    const LIMITED: &str = "DYNVIS_TEST_IS_LIMITED";
    if cfg!(target_os = "linux") && std::env::var_os(LIMITED).is_none() {
        let script = "ulimit -v 524288; ulimit -t 60; exec \"$0\" mutated_bags_never";
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).arg(std::env::current_exe().unwrap()).env(LIMITED, "1");
        let output = shell.output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
        return;
    }
    let (mut random, mut accepted) = (ChaCha8Rng::seed_from_u64(1), 0);
    for source in [twist, pose, imu, |second| odometry(second, TWIST)] {
        let (fixture, mut entries) = (Fixture(Folder::new()), rig(&[source]));
        entries.extend([
            image("/cam/image", 1, "rgb8", &[7; 6]),
            image("/cam/image", 2, "bayer_rggb8", &[7; 2]),
        ]);
        let mut files = vec![db3_file(&entries), wal_file(&db3_file(&entries))];
        files.extend([false, true].map(|is_indexed| without_crcs(mcap_file(&entries, is_indexed))));
        files.extend([false, true].map(|is_closed| ros1_file(&entries, "none", is_closed)));
        files.extend(["zstd", "lz4"].map(|name| compressed_file(&entries, name)));
        files.extend([ros1_file(&entries, "bz2", true), zstd(&files[2])]);
        for (kind, file) in files.iter().enumerate() {
            // Zeros are mostly padding and covariances.
            let places: Vec<_> =
                (3..file.len()).filter(|&at| file[at - 3..=at] != [0; 4]).collect();
            for _ in 0..if kind < 6 { 60 } else { 10 } {
                let mut file = file.clone();
                for _ in 0..random.random_range(1..4) {
                    let byte = [0, 1, 0x7f, 0xff, random.random()][random.random_range(0..5)];
                    file[places[random.random_range(0..places.len())]] = byte;
                }
                if random.random_ratio(1, 10) {
                    file.truncate(random.random_range(0..file.len()));
                }
                if kind == 1 {
                    fixture.0.write("bag.mcap-wal", std::mem::replace(&mut file, files[0].clone()));
                }
                let Ok(bag) = fixture.open(&file, |_| {}) else { continue };
                assert!(bag.images().into_iter().flatten().map_while(Result::ok).count() <= 7);
                match motion(&bag) {
                    Ok((Motion::Twist(twist), _)) => assert!(twist.is_finite()),
                    Ok((Motion::Pose(pose), _)) => assert!(pose.to_matrix().sum().is_finite()),
                    Ok(_) => {}
                    Err(_) => continue,
                }
                accepted += 1;
            }
        }
    }
    assert!((180..1500).contains(&accepted), "{accepted}");
}

/// With zeros for the CRCs of an MCAP file, so that damage gets past them.
fn without_crcs(mut file: Vec<u8>) -> Vec<u8> {
    let mut at = 8;
    while let Some((&opcode, rest)) = file[at..file.len() - 8].split_first() {
        let length = u64::from_le_bytes(*rest.first_chunk().unwrap()) as usize;
        if let Some((_, crc)) = [(2, 16), (6, 24), (15, 0)].iter().find(|(own, _)| *own == opcode) {
            file[at + 9 + crc..][..4].fill(0);
        }
        at += 9 + length;
    }
    file
}
