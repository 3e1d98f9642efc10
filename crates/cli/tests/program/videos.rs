//! Videos. The tests that need ffmpeg are skipped without it, unless `DYNVIS_REQUIRE_FFMPEG` is set.

use std::fs;
use std::process::Command;

use crate::{Desk, number};

const FRAMES: &str = "-framerate 10 -i frames/%d.png";
const TRACK: &str = "track --camera camera.yaml --out rec --force";

impl Desk {
    /// With the frames of [`Desk::filmed`], if there is an ffmpeg to make a video of them.
    fn with_ffmpeg() -> Option<Self> {
        if Command::new("ffmpeg").arg("-version").output().is_err() {
            assert!(std::env::var_os("DYNVIS_REQUIRE_FFMPEG").is_none(), "ffmpeg is missing");
            eprintln!("skipped: this test needs ffmpeg");
            return None;
        }
        Some(Self::filmed(|frame| format!("frames/{frame}.png")))
    }

    #[track_caller]
    fn ffmpeg(&self, args: &str) {
        let mut command = Command::new("ffmpeg");
        command.args(["-nostdin", "-loglevel", "error", "-y"]).args(args.split(' '));
        let output = command.current_dir(self.path("")).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }

    #[track_caller]
    fn tracks_of(&self, input: &str) -> String {
        self.run(&format!("{TRACK} {input}"));
        self.read("rec/tracks.csv")
    }

    fn change(&self, name: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = fs::read(self.path(name)).unwrap();
        change(&mut bytes);
        fs::write(self.path(name), bytes).unwrap();
    }
}

#[test]
fn a_lossless_video_gives_the_tracks_of_its_frames() {
    let Some(desk) = Desk::with_ffmpeg() else { return };
    let grey = desk.tracks_of("--images frames --fps 10");
    desk.ffmpeg(&format!("{FRAMES} -c:v ffv1 a.mkv -c:v ffv1 a.avi -c:v png a.mov -c:v png a.mp4"));
    for input in ["a.mkv", "--images a.avi", "a.mov", "--images a.mp4"] {
        assert!(desk.tracks_of(input) == grey, "{input}");
    }
}

#[test]
fn colour_and_sixteen_bits_become_grey_as_in_files() {
    let Some(desk) = Desk::with_ffmpeg() else { return };
    // The second is a thermal scene, which the highest eight bits would not show.
    for filter in ["format=rgb24,lutrgb=r=negval:b=val/2", "format=gray16le,lut=c0=7800+val/257"] {
        desk.write("other/notes.txt", "");
        desk.ffmpeg(&format!("{FRAMES} -vf {filter} other/%d.png -vf {filter} -c:v ffv1 a.mkv"));
        assert!(desk.tracks_of("a.mkv") == desk.tracks_of("--images other --fps 10"), "{filter}");
    }
}

#[test]
fn the_containers_stamps_are_kept_unless_a_rate_is_given() {
    let Some(desk) = Desk::with_ffmpeg() else { return };
    desk.ffmpeg(&format!("{FRAMES} -vf setpts=50+N*N -c:v ffv1 a.mkv"));
    desk.tracks_of("a.mkv");
    for (frame, time) in desk.times_in_order().iter().enumerate() {
        assert_eq!(number(time), (50 + frame * frame) as f64 / 10.0);
    }
    desk.tracks_of("a.mkv --fps 4");
    assert_eq!(number(&desk.times_in_order()[3]), 0.75);
    // A decoder that reorders frames hands each on late.
    desk.ffmpeg(&format!("{FRAMES} -c:v mpeg4 -bf 2 -q:v 1 a.avi"));
    assert!(desk.tracks_of("a.avi").lines().nth(1).unwrap().starts_with("0.000000,"));
}

#[test]
fn a_video_is_turned_as_its_container_says() {
    let Some(desk) = Desk::with_ffmpeg() else { return };
    desk.ffmpeg(&format!("{FRAMES} -vf transpose=cclock -c:v png a.mov"));
    // The track header's matrix, as a phone held upright writes it: a quarter turn clockwise.
    desk.change("a.mov", |bytes| {
        let matrix = bytes.windows(4).rposition(|name| name == b"tkhd").unwrap() + 44;
        let turn = [0, 1 << 16, 0, -1 << 16, 0].map(i32::to_be_bytes).concat();
        bytes[matrix..][..turn.len()].copy_from_slice(&turn);
    });
    assert!(desk.tracks_of("a.mov") == desk.tracks_of("--images frames --fps 10"));
}

#[test]
fn a_cut_or_damaged_video_is_refused() {
    let Some(desk) = Desk::with_ffmpeg() else { return };
    let outputs = "-c:v png a.mkv -c:v png a.avi -c:v png -movflags faststart a.mp4";
    desk.ffmpeg(&format!("{FRAMES} {outputs}"));
    for name in ["a.mkv", "a.avi", "a.mp4"] {
        desk.change(name, |bytes| {
            let frame = bytes.windows(4).rposition(|chunk| chunk == b"IDAT").unwrap();
            bytes[frame - 4..][..100].fill(0xff);
        });
        desk.refuses(&format!("{TRACK} {name}"), "is damaged or cut short");
        desk.change(name, |bytes| bytes.truncate(bytes.len() / 2));
        desk.refuses(&format!("{TRACK} {name}"), "bytes of at least");
    }
    assert!(!desk.path("rec").exists());
}

#[test]
fn a_change_of_size_is_refused() {
    let Some(desk) = Desk::with_ffmpeg() else { return };
    desk.draw("frames/9.png", 9, 100);
    desk.ffmpeg(&format!("{FRAMES} -c copy a.mov"));
    desk.refuses(&format!("{TRACK} a.mov"), "changes its frames' size");
}

#[cfg(unix)]
#[test]
fn a_name_is_no_option_or_url_and_content_no_playlist() {
    let Some(desk) = Desk::with_ffmpeg() else { return };
    desk.ffmpeg(&format!("{FRAMES} -frames:v 2 -c:v ffv1 a.mkv"));
    for name in ["-version", "concat:gone.mkv|%d'.mkv"] {
        fs::copy(desk.path("a.mkv"), desk.path(name)).unwrap();
        assert!(desk.tracks_of(&format!("-- {name}")).contains("\n0.100000,"));
    }
    let playlist = "ffconcat version 1.0\nfile a.mkv\n";
    desk.write("list.mp4", playlist);
    desk.refuses(&format!("{TRACK} list.mp4"), "is not an MP4, MOV, MKV or AVI");
    desk.write("list.ffconcat", &format!("\0\0\0\x08free\n{playlist}"));
    desk.refuses(&format!("{TRACK} list.ffconcat"), "ffprobe says");
}

#[test]
fn without_ffmpeg_the_error_says_how_to_install_it() {
    let desk = Desk::filmed(|frame| format!("frames/{frame}.png"));
    desk.write("a.mp4", "\0\0\0\x08ftyp");
    let output =
        desk.command(&format!("{TRACK} a.mp4")).env("PATH", desk.path("")).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("apt install ffmpeg"));
    desk.refuses("run a.mp4 --out out", "give --camera");
    desk.refuses(&format!("{TRACK} a.mp4 --images frames"), "leave out --images");
}
