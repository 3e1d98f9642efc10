//! How `ffprobe` and `ffmpeg` are called.

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::{Command, Stdio};

use super::container::Container;
use crate::Error;

const INSTALL: &str = "install ffmpeg with `sudo apt install ffmpeg`, `brew install ffmpeg` or \
                       `winget install ffmpeg`, or from https://ffmpeg.org/download.html";
/// As many as the tracker takes.
pub(super) const MAX_PIXELS: u64 = 1 << 26;
/// How the names of the pixel formats start that store the brightness itself.
const WITH_LUMA: [&str; 10] =
    ["gray", "ya", "mono", "yuv", "yuyv", "uyvy", "yvyu", "nv", "p0", "p2"];
/// The first libavformat whose ffmpeg is sure to know `-fps_mode`, which replaces `-vsync`.
const WITH_FPS_MODE: u32 = 60;
/// Prints each frame's stamp in nanoseconds before the frame goes on, and then numbers the frames so
/// that none is dropped. Descriptor 0 is the one that is free on every system.
const PRINT_STAMPS: &str = r"settb=1/1000000000,metadata=add:key=dynvis:value=1,metadata=print:key=dynvis:direct=1:file=pipe\\:0,settb=1,setpts=N";

/// What `ffprobe` says of the first video stream.
#[derive(Clone, Debug)]
pub(super) struct Probe {
    has_luma: bool,
    has_fps_mode: bool,
    /// In seconds.
    pub duration: Option<f64>,
}

impl Probe {
    pub fn new(path: &Path, container: Container) -> Result<Self, Error> {
        let entries = "stream=pix_fmt:format=duration:library_version=name,major";
        let mut command = reading("ffprobe", path, container);
        command.args(["-select_streams", "V:0", "-show_entries", entries, "-of", "default=nw=1"]);
        let output = command.output().map_err(|error| not_started("ffprobe", path, &error))?;
        if !output.status.success() {
            let log = String::from_utf8_lossy(&output.stderr);
            let cause = log.lines().next().map_or_else(|| output.status.to_string(), complaint);
            return Err(Error::new(path, format!("is damaged or cut short; ffprobe says {cause}")));
        }
        let text = String::from_utf8_lossy(&output.stdout);
        let value = |key: &str| text.lines().find_map(|line| line.strip_prefix(key));
        let pixels = value("pix_fmt=").ok_or_else(|| Error::new(path, "holds no video stream"))?;
        let version = text.lines().skip_while(|&line| line != "name=libavformat").nth(1);
        let version = version.and_then(|line| line.strip_prefix("major=")?.parse().ok());
        Ok(Self {
            has_luma: WITH_LUMA.iter().any(|start| pixels.starts_with(start)),
            has_fps_mode: version.is_none_or(|major: u32| major >= WITH_FPS_MODE),
            duration: value("duration=").and_then(|seconds| seconds.parse().ok()),
        })
    }

    /// The command that writes every frame, upright and at its own depth, as a PGM or PPM file.
    pub fn decoding(&self, path: &Path, container: Container) -> Command {
        // RGB stays so, to become grey just as the same frame would from a file.
        let (codec, formats) =
            if self.has_luma { ("pgm", "gray|gray16be") } else { ("ppm", "rgb24|rgb48be") };
        let mut command = reading("ffmpeg", path, container);
        command.args(["-nostdin", "-xerror", "-copyts", "-map", "0:V:0"]);
        command.args(["-vf", &format!("{PRINT_STAMPS},format={formats}")]);
        command.args([if self.has_fps_mode { "-fps_mode" } else { "-vsync" }, "passthrough"]);
        command.args(["-enc_time_base", "1:1", "-c:v", codec, "-threads", "1"]);
        command.args(["-f", "image2pipe", "pipe:1"]);
        command
    }
}

/// `program` with `path` as its input. With the demuxer named, no content can pass for a playlist.
fn reading(program: &str, path: &Path, container: Container) -> Command {
    // Whatever follows this prefix is a file's name.
    let mut name = OsString::from("file:");
    name.push(path);
    let mut command = Command::new(program);
    command.env_remove("FFREPORT").env("AV_LOG_FORCE_NOCOLOR", "1").stdin(Stdio::null());
    command.args(["-loglevel", "repeat+error", "-err_detect", "crccheck"]);
    command.args(["-max_pixels", &MAX_PIXELS.to_string(), "-protocol_whitelist", "file"]);
    command.args(["-f", container.demuxer(), "-i"]).arg(name);
    // Ctrl-C is for the caller, which would else see a video that breaks off.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command
}

pub(super) fn not_started(program: &str, path: &Path, error: &io::Error) -> Error {
    let cause = match error.kind() {
        ErrorKind::NotFound => format!("is not on the PATH; {INSTALL}"),
        _ => format!("cannot be started: {error}"),
    };
    Error::new(path, format!("is a video, and `{program}`, which reads it, {cause}"))
}

/// A line of the log in backticks, without the name and address of the part that wrote it.
pub(super) fn complaint(line: &str) -> String {
    let text = line
        .strip_prefix('[')
        .and_then(|line| line.rsplit_once("] "))
        .map_or(line, |(_, text)| text);
    format!("`{}`", text.trim())
}
