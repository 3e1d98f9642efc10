use dynvis_io::{Error, TrackReader, read_poses};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Folder, assert_error};

const CLEAN: &str = "t,id,u,v\n0.5,7,10.25,20\n0.5,3,30,-0.25\n0.75,7,11,21\n";

fn tracks(content: impl AsRef<[u8]>) -> Result<Vec<(i64, u64, f64, f64)>, Error> {
    let folder = Folder::new();
    let mut reader = TrackReader::open(&folder.write("tracks.csv", content))?;
    let mut rows = Vec::new();
    while let Some((time, seen)) = reader.next_frame()? {
        rows.extend(seen.iter().map(|s| (time.nanos() / 1_000_000, s.id.0, s.pixel.u, s.pixel.v)));
    }
    Ok(rows)
}

#[test]
fn tables_as_people_save_them_give_the_same_rows() {
    let expected = [(500, 7, 10.25, 20.0), (500, 3, 30.0, -0.25), (750, 7, 11.0, 21.0)];
    let texts = [
        CLEAN.into(),
        CLEAN.trim_end().into(),
        format!("\u{feff}{CLEAN}"),
        format!("# {CLEAN}"),
        format!("Exported tracks\n\n{CLEAN}\n  \n,,,\n# the end, at last, a, b, c\n"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', "\t").replace('.', ","),
        format!("sep=;\nRun 3 of 12 in 2024\n{}", CLEAN.replace(',', ";")),
        "t,id,u,v\n\"0,5\",7,\"10,25\",20\n\"0,5\",3,30,\"-0,25\"\n\"0,75\",7,11,21".into(),
        "t [ms] id u (px) v (px)\n500 7 10.25 20\n500 3 30 -0.25\n7.5e2 7 11 21".into(),
        CLEAN.replace("t,", "Timestamp_ns,").replace("0.5", "500000000").replace("0.75", "75e7"),
        CLEAN.replace(',', "  "),
        CLEAN.replace(',', ", "),
        CLEAN.replace(",7,", ",7.0,").replace(",3,", ",3e0,").replace("0.75", "7.5E-1"),
        "\"V\",note,ID,Time,u\n20,\"a, \"\"b\"\"\n c\",7,0.5,\"10.25\"\n-.25,,3,0.50,30\n21,x,7,.75,11".into(),
    ];
    let utf16 = format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let unmarked = CLEAN.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16, unmarked]) {
        assert_eq!(tracks(&bytes).as_deref(), Ok(&expected[..]), "{}", bytes.escape_ascii());
    }
}

#[test]
fn a_bad_row_is_named_by_its_line_whatever_the_line_ends() {
    let rows = [
        ("1,1,inf,2", "`u` is `inf`, which is not a finite number"),
        ("1,1,2,1e300", "`v` is `1e300`, which is too large"),
        ("1,1,,2", "`u` is empty"),
        ("1,1.5,1,2", "`id` is `1.5`"),
        ("1,-1,1,2", "`id` is `-1`"),
        ("1,18446744073709551616,1,2", "`id` is"),
        ("1,1,2", "3 values, not 4"),
        ("1,1,2,5,3,5", "6 values, not 4"),
        ("#N/A,1,2,3", "`t` is `#N/A`"),
        ("1403636579763555584,1,2,3", "nanoseconds"),
        ("0.6,1,2,3", "the time goes back"),
        ("0.75,7,2,3", "track 7 is seen twice at 0.750000 s (first on line 4)"),
        ("1,1,\"2,3", "not closed"),
        ("1,1,\u{1b}[2J,3", "`\\u{1b}[2J`"),
    ];
    for (row, cause) in rows {
        for end in ["\n", "\r\n", "\r"] {
            assert_error(tracks(format!("{CLEAN}\n{row}").replace('\n', end)), 6, cause);
        }
    }
}

#[test]
fn a_point_without_a_pixel_was_not_seen_and_its_frame_stays() {
    for lost in ["9,nan,nan", "9,NaN,4", "9,-nan(ind),-nan", "9,,", "9,NA,NA", "nan,nan,nan"] {
        assert_eq!(tracks(format!("{CLEAN}0.75,{lost}\n")), tracks(CLEAN), "{lost}");
    }
    let folder = Folder::new();
    let by_track = "t,id,u,v\n0,1,1,1\n1,1,nan,nan\n2,1,3,3\n0,2,nan,nan\n1,2,nan,nan\n2,2,4,4\n";
    let mut reader = TrackReader::open(&folder.write("tracks.csv", by_track)).unwrap();
    let sizes = std::iter::from_fn(|| reader.next_frame().unwrap().map(|(_, seen)| seen.len()));
    assert!(sizes.eq([1, 0, 2]));
    assert_error(tracks("t,id,u,v\n0,1,nan,nan\n"), None, "no row has a pixel");
}

#[test]
fn a_bad_header_is_explained() {
    assert_error(tracks(""), None, "is empty");
    assert_error(tracks("t,id,u,v\n"), None, "has no rows");
    assert_error(tracks("Title\nt,id,u\n0,1,2\n"), 2, "no column `v`");
    assert_error(tracks(format!("0,1,2,3\n{CLEAN}")), 1, "the header is missing");
    assert_error(tracks("t,id,u,v,U\n0,1,2,3,4\n"), 1, "two columns for `u`");
    assert_error(tracks("t;id;u;v\n0.5;1;2;3\n1;1;1,250;3\n"), 3, "`1,250` is ambiguous");
    assert_error(tracks("t;id;u;v\n0,5;1;2;3\n1;1;1.250;3\n"), 3, "`1.250` is ambiguous");
    assert_error(tracks("t,id,u[mm],v\n0,1,2,3\n"), 1, "no column `u`");
    assert_error(tracks("0".repeat(3 << 20)), 1, "over 1 MiB");
}

#[test]
fn rows_and_lines_stay_right_across_buffer_refills() {
    let rows: String = (0..40_000).map(|i| format!("{},{i},1,2\r\n", i / 100)).collect();
    let read = tracks(format!("t,id,u,v\r\n{rows}")).unwrap();
    assert!(read.into_iter().eq((0..40_000).map(|i| (i as i64 / 100 * 1000, i, 1.0, 2.0))));
    assert_error(tracks(format!("t,id,u,v\r\n{rows}oops")), 40_002, "1 value,");
}

#[test]
fn stamps_are_nanoseconds_where_that_is_evident_and_refused_where_it_is_in_doubt() {
    let folder = Folder::new();
    let path = folder.write("tracks.csv", "t,id,u,v\n1403636579763555584,1,2,3\n");
    let mut reader = TrackReader::open(&path).unwrap();
    assert_eq!(reader.next_frame().unwrap().unwrap().0.nanos(), 1_403_636_579_763_555_584);
    assert_error(tracks("t,id,u,v\n1403636579763,1,2,3\n"), 2, "name its unit");
    assert_error(tracks("t,id,u,v\n0,1,2,3\n33333333,1,2,3\n"), 3, "name its unit");
    assert_eq!(tracks("t[s],id,u,v\n0,1,2,3\n20000,1,2,3\n").unwrap()[1].0, 20_000_000);
}

#[test]
fn rows_in_another_order_are_sorted_also_beyond_memory() {
    for (frames, ids) in [(3, 2), (5000, 3), (530, 1000)] {
        let row = |i: i64| (i / ids - 1, (i % ids) as u64, i as f64, -0.5);
        let expected: Vec<_> = (0..frames * ids).map(row).collect();
        let mut rows = expected.clone();
        match frames {
            3 => rows.reverse(),
            _ => rows.sort_by_key(|row| row.1),
        }
        let text: String = rows.iter().map(|(t, id, u, v)| format!("{t},{id},{u},{v}\n")).collect();
        assert!(tracks(format!("t[ms],id,u,v\n{text}")).unwrap() == expected);
    }
    assert_error(tracks("t,id,u,v\n0,1,0,0\n1,1,0,0\n0,2,0,0\n0,2,0,0\n"), 5, "seen twice");
}

#[test]
fn a_frame_of_too_many_points_is_refused() {
    let text = format!("t,id,u,v\n{}", "0,1,2,3\n".repeat(1_000_001));
    assert_error(tracks(text), 1_000_002, "over 1000000 points");
}

#[test]
fn the_largest_ids_are_exact() {
    let read = tracks("t,id,u,v\n0,18446744073709551615,1,2\n0,9007199254740993.0,1,2").unwrap();
    assert_eq!([read[0].1, read[1].1], [u64::MAX, 9_007_199_254_740_993]);
}

#[test]
fn a_trajectory_follows_its_header_or_else_the_tum_order() {
    let folder = Folder::new();
    let poses = |text: &str| {
        let mut poses = Vec::new();
        let path = folder.write("poses.txt", text);
        read_poses(&path, |_, pose| poses.push(pose)).map(|()| poses)
    };
    for text in [
        "5 1 2 3 0.1 0.3 0.3 0.9\n",
        "# a comment\n# timestamp tx ty tz qx qy qz qw\n5\t1\t2\t3\t-0.1\t-0.3\t-0.3\t-0.9\t\n",
        "# format: t x y z qw qx qy qz\n5 1 2 3 0.9 0.1 0.3 0.3\n",
        "t,tx,ty,tz,qw,qx,qy,qz,note\n5,1,2,3,0.9,0.1,0.3,0.3,ok\n",
        "5,1,2,3,0.1,0.3,0.3,0.9\n",
        "Flight 2\n;;\nt;tx;ty;tz;qx;qy;qz;qw\n5;1;2;3;0,1;0,3;0,3;0,9\n",
    ] {
        let [pose] = poses(text).unwrap()[..] else { panic!("{text}") };
        assert_eq!(pose.translation.vector.as_slice(), [1.0, 2.0, 3.0]);
        let expected = nalgebra::Vector4::new(0.1, 0.3, 0.3, 0.9);
        assert!((pose.rotation.coords - expected).norm() < 1e-15, "{text}");
    }
    assert_error(poses("# time[s] x y z q_w q_x q_y q_z\n5 1 2 3 1 0 0 0\n"), 1, "w first");
    assert_error(poses("t a b c w i j k\n5 1 2 3 1 0 0 0\n"), 1, "or its values");
    assert_error(poses("#\n5 1 2 3 0 0 0 0\n"), 2, "length 0.0000");
    assert_error(poses("1 0 0 0 0 1 0 0 0 0 1 0\n"), None, "KITTI layout");
}

#[test]
fn mutated_tables_never_panic() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let alphabet = b"\",;\t #\r\n.-e09[]_\0\xff\xef";
    let mut accepted = 0;
    let seeds = [
        CLEAN,
        "Title\nt [ms];id;u;\"v\"\n1,5;1;2;3\n2;1;2,5;3\n1,5;2;2;3\n",
        "# t[ns] tx ty tz qx qy qz qw\n1e9 1 2 3 0 0 0 1\n",
    ];
    let folder = Folder::new();
    for seed in seeds.iter().cycle().take(1500) {
        let mut bytes = seed.as_bytes().to_vec();
        for _ in 0..random.random_range(1..4) {
            let place = random.random_range(0..bytes.len());
            bytes[place] = alphabet[random.random_range(0..alphabet.len())];
        }
        let finite = |_, pose: dynvis_geometry::Pose| assert!(pose.to_matrix().sum().is_finite());
        accepted += usize::from(read_poses(folder.write("poses.txt", &bytes), finite).is_ok());
        if let Ok(rows) = tracks(&bytes) {
            assert!(rows.iter().all(|row| row.2.is_finite() && row.3.is_finite()));
            accepted += 1;
        }
    }
    assert!((1..1500).contains(&accepted));
}
