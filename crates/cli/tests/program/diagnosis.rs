//! The diagnosis's advice, followed as a user would, removes its warning.

use crate::sensors::SWAYING;
use crate::{Desk, TWIST_HEADER, number};

const RUN: &str = "run rec --estimator independent --out out";

/// With each row of the twist, `t` first, changed.
fn desk(change: impl Fn([f64; 7]) -> [f64; 7]) -> Desk {
    let desk = Desk::simulated(160, SWAYING, "");
    let row = |cells: &Vec<String>| {
        change(std::array::from_fn(|i| number(&cells[i]))).map(|value| value.to_string()).join(",")
            + "\n"
    };
    let rows: String = desk.rows("rec/twist.csv").iter().map(row).collect();
    desk.write("rec/twist.csv", &format!("{TWIST_HEADER}{rows}"));
    desk
}

/// The part of the run's warnings between two texts.
#[track_caller]
fn advice(desk: &Desk, before: &str, after: &str) -> String {
    let err = desk.exits(0, RUN).err;
    let found = err.split_once(before).and_then(|(_, rest)| rest.split_once(after));
    found.unwrap_or_else(|| panic!("{err}")).0.into()
}

#[test]
fn a_bodys_twist_is_mended_by_the_transform_that_is_named() {
    let desk = desk(|[t, x, y, z, p, q, r]| [t, z, -x, -y, r, -p, -q]);
    let (setting, sensors) = (advice(&desk, "Set `", "`"), desk.read("rec/dynvis.toml"));
    assert!(desk.read("out/report.html").contains("`frame = &quot;body&quot;`"));
    desk.append("rec/dynvis.toml", &format!("[motion]\n{setting}\nframe = \"body\"\n"));
    desk.run(RUN);
    let inverted = setting.replace("body_from_camera", "camera_from_body");
    desk.write("rec/dynvis.toml", &format!("{sensors}[motion]\n{inverted}\n"));
    desk.warns(RUN, "twist.csv: the measured motion disagrees with the images: the transform");
}

#[test]
fn a_late_twist_is_mended_by_the_time_shift_that_is_named() {
    let desk = desk(|[t, x, y, z, p, q, r]| [t + 0.4, x, y, z, p, q, r]);
    let shift = advice(&desk, "Add ", " to `time_shift`");
    assert!((number(&shift) - 0.4).abs() < 0.01, "{shift}");
    desk.append("rec/dynvis.toml", &format!("[motion]\ntime_shift = {shift}\n"));
    desk.run(RUN);
}

#[test]
fn quaternions_with_w_first_are_mended_by_the_header_that_is_named() {
    let desk = desk(|row| row);
    let row = |cells: &Vec<String>| [0, 1, 2, 3, 7, 4, 5, 6].map(|i| &*cells[i]).join(" ") + "\n";
    let rows: String = desk.rows("rec/truth/poses.txt").iter().map(row).collect();
    desk.remove("rec/twist.csv");
    desk.write("rec/poses.txt", &rows);
    let header = advice(&desk, "such as `", "`");
    desk.write("rec/poses.txt", &format!("{header}\n{rows}"));
    desk.run(RUN);
}

#[test]
fn a_calibration_of_another_size_is_mended_by_the_numbers_that_are_named() {
    let desk = desk(|row| row);
    let write = |size: &str, [fx, fy, cx, cy]: [String; 4]| {
        let (width, height) = size.split_once('×').unwrap();
        let matrix = format!("camera_matrix: {{data: [{fx}, 0, {cx}, 0, {fy}, {cy}, 0, 0, 1]}}");
        desk.write(
            "rec/camera.yaml",
            &format!("image_width: {width}\nimage_height: {height}\n{matrix}\n"),
        );
    };
    write("1504×960", ["920", "920", "751.5", "479.5"].map(String::from));
    let places = [("fx = ", ","), ("fy = ", " "), ("cx = ", ","), ("cy = ", ". ")];
    write(
        &advice(&desk, "images of ", ","),
        places.map(|(before, after)| advice(&desk, before, after)),
    );
    desk.run(RUN);
}
