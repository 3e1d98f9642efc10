use dynvis_io::estimator::{Motion, Time, TrackId};
use dynvis_io::{Recording, TrueDepths, is_up_to_scale};

use crate::{Folder, assert_error, seconds};

fn recording(settings: &str) -> Folder {
    let folder = Folder::new();
    folder.write("camera.yaml", "1 PINHOLE 640 480 500 500 320 240\n");
    folder.write("tracks.csv", "t,id,u,v\n0,7,420,240\n1,7,410,240\n");
    folder.write("twist.csv", "t,vx,vy,vz,wx,wy,wz\n0,1,0,0,0,0,0\n1,3,0,0,0,0,0\n");
    folder.write("dynvis.toml", settings);
    folder
}

#[test]
fn a_folder_opens_with_its_settings_and_any_other_tables() {
    let folder = recording("[twist]\nholds = 'before'\n[tracker]\npoints = 9\n[mine]\ngain = 2");
    let mut recording = Recording::in_folder(&folder.0).unwrap();
    let mine: std::collections::HashMap<String, u32> = recording.config().table("mine").unwrap();
    assert_eq!(mine["gain"], 2);
    recording.next_frame().unwrap();
    let motion = *recording.next_frame().unwrap().unwrap().frame().motion();
    assert!(matches!(motion, Motion::Twist(twist) if twist.linear.x == 3.0));
}

#[test]
fn a_slip_in_the_sensors_tables_is_not_taken_for_another_table() {
    let open = |settings| Recording::in_folder(&recording(settings).0);
    assert_error(open("\n[twsit]\nholds = 'before'"), 2, "did you mean `twist`?");
    assert_error(open("[Tracks]"), 1, "did you mean `tracks`?");
    assert_error(open("holds = 'before'"), 1, "belongs under `[twist]`");
}

#[test]
fn taking_the_first_of_several_cameras_gives_a_warning() {
    let folder = recording("");
    folder.write("camera.yaml", "1 PINHOLE 640 480 500 500 320 240\n2 PINHOLE 64 48 50 50 32 24\n");
    let warnings = Recording::in_folder(&folder.0).unwrap().finish().unwrap();
    assert!(matches!(&warnings[..], [only] if only.to_string().contains("took the first")));
}

#[test]
fn true_depths_are_matched_to_the_microsecond() {
    let folder = Folder::new();
    assert_error(TrueDepths::in_folder(&folder.0), None, "depth.csv: cannot be read");
    std::fs::create_dir(folder.0.path().join("truth")).unwrap();
    folder.write("truth/depth.csv", "t,id,depth\n0.333333,7,4.5\n");
    let truth = TrueDepths::in_folder(&folder.0).unwrap();
    assert_eq!(truth.get(seconds(1.0 / 3.0), TrackId(7)), Some(4.5));
    assert_eq!(truth.get(Time::from_nanos(333_334_000), TrackId(7)), None);
    assert_eq!(truth.get(seconds(1.0 / 3.0), TrackId(8)), None);
}

#[test]
fn the_scale_is_read_from_a_motion_file_that_has_grown_a_column() {
    for (status, expected) in [("up-to-scale", true), ("metric", false)] {
        let text = format!("t,vx,vy,vz,wx,wy,wz,status,more\n0,0,0,0,0,0,0,{status},1\n");
        assert_eq!(is_up_to_scale(&Folder::new().write("motion.csv", text)), Ok(expected));
    }
}
