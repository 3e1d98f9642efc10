//! The order and times of frames in a folder, and odd stamps in any stream.

use dynvis_estimator::Time;
use dynvis_io::{Error, ImageData, ImageFiles, TimedImage, WithoutOddStamps};
use rand::{Rng, SeedableRng};

use crate::{Folder, assert_error, seconds};

struct Listing {
    names: String,
    nanos: Vec<i64>,
    warnings: String,
}

/// Opens a folder of files with these `names`.
fn list(names: &str, fps: Option<f64>) -> Result<Listing, Error> {
    let folder = Folder::new();
    names.split(' ').for_each(|name| drop(folder.write(name, "")));
    let (files, warnings) = ImageFiles::open(folder.0.path(), fps)?;
    let images: Vec<_> = files.into_stream().collect::<Result<_, _>>()?;
    let names: Vec<_> =
        images.iter().map(|i| i.path.file_name().unwrap().to_str().unwrap()).collect();
    Ok(Listing {
        names: names.join(" "),
        nanos: images.iter().map(|image| image.time.nanos()).collect(),
        warnings: warnings.iter().map(ToString::to_string).collect(),
    })
}

fn named(pattern: &str, numbers: &str) -> String {
    numbers.split(' ').map(|number| pattern.replace('*', number)).collect::<Vec<_>>().join(" ")
}

#[test]
fn digits_after_a_point_sort_as_a_fraction_or_as_a_count() {
    for pattern in ["*.png", "frame_*.png", "cam0_t*_left.JPG", "cam0.*.tif", "v1.2-*s.pgm"] {
        for numbers in [
            "0.0 0.05 0.1 0.15 0.2",
            "0.25 0.5 0.75 1.0 1.25",
            "9.5 9.75 10 10.25 10.5",
            "0,05 0,1 0,15",
            "0.05 0.1",
            "0.9 0.10",
            "0.8 0.9 0.10 0.11",
            "0.7 0.9 0.11 0.13",
            "1.1 1.2 1.10 2.1 2.2 2.10",
            "1700000000.966 1700000001.0 1700000001.0333 1700000001.07",
            "1700000000.950000000 1700000001.0 1700000001.50000000 1700000001.100000000",
            "0.3 0.12 0.40 0.133",
            "2 10 100",
        ] {
            // `cam0.10` could be either.
            if pattern.contains(".*") && numbers.contains(" 10 ") && numbers.contains('.') {
                continue;
            }
            let names = named(pattern, numbers);
            assert_eq!(list(&names, Some(10.0)).unwrap().names, names);
        }
    }
}

#[test]
fn names_that_are_stamps_give_the_times_to_the_last_digit() {
    let epoch = 1_700_000_000_000_000_000;
    for (names, first) in [
        (named("1700000000*000001.png", "000 050 150"), epoch + 1),
        (named("cam0_1700000000*001.png", "000 050 150"), epoch + 1000),
        (named("1700000000*_left.bmp", "000 050 150"), epoch),
        (named("img1700000000.*.png", "0 05 15"), epoch),
        (named("*.png", "8_1700000000.00 9_1700000000.05 10_1700000000.15"), epoch),
        (named("86400*000000.png", "000 050 150"), 86_400_000_000_000),
    ] {
        let listing = list(&names, None).unwrap();
        assert_eq!(listing.nanos, [0, 50, 150].map(|millis| first + millis * 1_000_000), "{names}");
        assert_eq!(listing.warnings, "");
        let steady = list(&names, Some(20.0)).unwrap();
        assert_eq!(steady.nanos, [0, 50_000_000, 100_000_000]);
        assert!(steady.warnings.contains("with 1 uneven step"), "{names}");
    }
    let even = named("1700000000.*.png", "0 1 2");
    assert_eq!(list(&even, Some(10.0)).unwrap().warnings, "");
    assert!(list(&even, Some(30.0)).unwrap().warnings.contains("10.00 a second"));
    let short = list(&named("frame_0.*.png", "0 05 1"), None).unwrap();
    assert!(short.nanos[1] == 50_000_000 && short.warnings.contains("if they are not"));
}

#[test]
fn counts_and_dates_are_not_taken_for_stamps() {
    for pattern in
        ["*.png", "000000000*.png", "cam0.*.png", "2024010112000*.png", "1700000000123_*.png"]
    {
        assert_error(list(&named(pattern, "1 2 3"), None), None, "give --fps");
    }
}

#[test]
fn images_of_another_format_than_most_are_left_with_a_warning() {
    for (names, frames) in
        [("0.png 0.pgm 1.png 1.pgm", "0.png 1.png"), ("0.tif 1.tif a.jpg", "0.tif 1.tif")]
    {
        let listing = list(names, Some(1.0)).unwrap();
        assert_eq!(listing.names, frames);
        assert!(listing.warnings.contains("is not in the frames' format"));
    }
}

#[test]
fn no_names_lose_a_frame() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(16);
    let parts =
        ["0", "1", "05", "1700000000", "99999999999999999999", ".", ".", ",", "_", "é", "e"];
    for _ in 0..150 {
        let mut part = || parts[random.random_range(0..parts.len())];
        let pattern = format!("a{}{}*{}.png", part(), part(), part());
        let name = |n| pattern.replace('*', &format!("{}{}{n}", part(), part()));
        let names = (0..4).map(name).collect::<Vec<_>>().join(" ");
        assert_eq!(list(&names, Some(1.0)).unwrap().nanos.len(), 4);
        assert!(list(&names, None).map_or(true, |listing| listing.nanos.len() == 4));
    }
}

/// The times that are kept of `stamps`, and the note on the others.
fn kept(stamps: &[f64]) -> Result<(Vec<Time>, Option<String>), Error> {
    let image = |&stamp| Ok(TimedImage::new(seconds(stamp), ImageData::Encoded(vec![]), "a", 0.0));
    let images: Vec<_> = stamps.iter().map(image).collect();
    let mut stream = WithoutOddStamps::new(Box::new(images.into_iter()), "a");
    let times = stream.by_ref().map(|image| Ok(image?.time)).collect::<Result<_, Error>>()?;
    Ok((times, stream.note()))
}

#[test]
fn a_repeated_or_zero_stamp_drops_its_frame() {
    for (stamps, times, note) in [
        (&[0.0, 1.0, 2.0][..], &[0.0, 1.0, 2.0][..], None),
        (&[-1.0, 0.0, 1.0], &[-1.0, 0.0, 1.0], None),
        (&[2.0, 1.0], &[2.0, 1.0], None),
        (&[0.0, 0.0, 1.0], &[0.0, 1.0], Some("1 frame with")),
        (&[50.0, 51.0, 0.0, 51.0, 52.0, 52.0], &[50.0, 51.0, 52.0], Some("3 frames with")),
        (&[0.0, 0.0, 50.0, 51.0], &[50.0, 51.0], Some("(first: frame 1 of 4)")),
    ] {
        let found = kept(stamps).unwrap();
        assert_eq!(found.0, times.iter().copied().map(seconds).collect::<Vec<_>>());
        assert_eq!(found.1.is_some(), note.is_some(), "{stamps:?}");
        assert!(found.1.unwrap_or_default().contains(note.unwrap_or_default()), "{stamps:?}");
    }
    assert_error(kept(&[0.0; 3]), None, "its 3 frames have no stamp other than 0.000000 s");
    assert_error(kept(&[7.0; 3]), None, "no stamp other than 7.000000 s");
}
