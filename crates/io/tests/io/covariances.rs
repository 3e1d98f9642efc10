//! The covariances and renewals of a tracks file.

use dynvis_io::estimator::{ObjectId, TrackId};
use dynvis_io::geometry::Pixel;
use dynvis_io::session::Sighting;
use dynvis_io::{Recording, TrackReader, TrackedRecording};

use crate::Folder;

const HEADER: &str = "t,id,u,v,cov_uu,cov_uv,cov_vv,renewed,object\n";
const ROWS: [&str; 4] = [
    "0,1,10.5,20,0.25,-0.125,1,0,\n",
    "0,2,30.5,40,,,,1,5\n",
    "1,1,11.5,21,4,0,2.5e-3,1,0\n",
    "1,2,31.5,41,nan,nan,nan,,\n",
];

fn recording(tracks: &str) -> Folder {
    let folder = Folder::new();
    folder.write("camera.yaml", "1 PINHOLE 640 480 512 256 320 240\n");
    folder.write("tracks.csv", tracks);
    folder
}

fn sightings(folder: &Folder) -> Vec<Sighting> {
    let mut reader = TrackReader::open(&folder.0.path().join("tracks.csv")).unwrap();
    let mut all = Vec::new();
    while let Some((_, seen)) = reader.next_frame().unwrap() {
        all.extend(seen);
    }
    all
}

fn warnings(folder: &Folder) -> String {
    let mut recording = Recording::in_folder(&folder.0).unwrap();
    while recording.next_frame().unwrap().is_some() {}
    recording.finish().unwrap().iter().map(ToString::to_string).collect()
}

#[test]
fn they_are_read_in_any_order_and_spelling() {
    let clean = format!("{HEADER}{}", ROWS.concat());
    let by_track = format!("{HEADER}{}", [0, 2, 1, 3].map(|row| ROWS[row]).concat());
    let expected = [
        (Some([0.25, -0.125, 1.0]), false, None),
        (None, true, Some(ObjectId(5))),
        (Some([4.0, 0.0, 2.5e-3]), true, Some(ObjectId(0))),
        (None, false, None),
    ];
    for text in [
        clean.replace(',', ";").replace('.', ","),
        clean
            .replace(",1,5", ",TRUE,5")
            .replace(",1,0\n", ",1.0,0\n")
            .replace(",0,\n", ",False,\n"),
        clean.replace("cov_uu", "COV_UU [px^2]"),
        clean,
        by_track,
    ] {
        let folder = recording(&text);
        let found = sightings(&folder)
            .into_iter()
            .map(|seen| (seen.covariance, seen.is_renewed, seen.object));
        assert_eq!(found.collect::<Vec<_>>(), expected, "{text}");
        assert_eq!(warnings(&folder), "");
    }
    let alone = recording("t,id,u,v,renewed\n0,1,1,1,0\n1,1,1,1,1\n0,2,1,1,0\n1,2,1,1,0\n");
    let flags: Vec<_> = sightings(&alone).iter().map(|seen| seen.is_renewed).collect();
    assert_eq!(flags, [false, false, true, false]);
}

#[test]
fn a_frame_has_them_in_normalised_coordinates() {
    let folder = recording(&format!("{HEADER}{}", ROWS.concat()));
    let mut recording = Recording::in_folder(&folder.0).unwrap();
    let frame = recording.next_frame().unwrap().unwrap().frame();
    let expected = [0.25 / (512.0 * 512.0), -0.125 / (512.0 * 256.0), 1.0 / (256.0 * 256.0)];
    assert_eq!(frame.details(0).covariance, Some(expected));
    assert!(frame.details(1).is_renewed && frame.label(1) == Some(ObjectId(5)));
}

#[test]
fn bad_ones_are_passed_over_with_a_warning() {
    for cells in ["0,0,0", "1,2,1", "-1,0,-1", "1,,1", "1,0,inf", "a,b,c", "\"1,5\",0,1"] {
        let folder = recording(&format!("{HEADER}{}0,2,1,1,{cells},maybe,\n", ROWS[0]));
        // A file of labels silences only what is said of the `object` column.
        folder.write("objects.csv", "id,object\n1,3\n");
        let (seen, said) = (sightings(&folder)[1], warnings(&folder));
        assert_eq!((seen.covariance, seen.is_renewed), (None, false));
        assert!(said.contains("definite matrix (first on line 3)"), "{cells}: {said}");
        assert!(said.contains("was taken for 0 (first on line 3)"), "{said}");
    }
    let lacking = recording("t,id,u,v,cov_uu,cov_vv\n0,1,1,1,1,1\n");
    assert!(warnings(&lacking).contains("must be three numbers"));
}

#[test]
fn a_tracked_recording_keeps_every_bit() {
    let (source, copy) = (recording("t,id,u,v\n0,1,1,1\n"), Folder::new());
    let mut source = Recording::in_folder(&source.0).unwrap();
    let mut output = TrackedRecording::create(copy.0.path(), &source, true).unwrap();
    let mut written = [1, 2].map(|id| Sighting::new(TrackId(id), Pixel::new(1.0 / 3.0, 7.1)));
    written[0].covariance = Some([0.1 + 0.2, -1e-7 / 3.0, 2.0_f64.sqrt()]);
    written[1].is_renewed = true;
    source.next_frame().unwrap();
    output.write(&source, &written).unwrap();
    output.commit().unwrap();
    assert_eq!(sightings(&copy), written);
}
