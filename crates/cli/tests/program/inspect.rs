//! `inspect`.

use crate::Desk;

#[track_caller]
pub fn assert_says(out: &str, facts: &[&str]) {
    facts.iter().for_each(|fact| assert!(out.contains(fact), "no `{fact}` in\n{out}"));
}

#[test]
fn it_tells_rates_units_mounting_and_overlap_and_writes_nothing() {
    let desk = Desk::sideways();
    let rows: String = (100..=300).map(|i| format!("{i}0,0,0,90\n")).collect();
    desk.write("log.csv", &format!("time_ms,gyroX (deg/s),gyroY (deg/s),gyroZ (deg/s)\n{rows}"));
    let mounting = "body_from_camera = [[0, 0, 1, 0.1], [-1, 0, 0, 0], [0, -1, 0, 0]]";
    desk.append("rec/dynvis.toml", &format!("[motion]\n{mounting}\ntime_shift = 0.5\n"));
    let before = [desk.contents("."), desk.contents("rec")];
    let printed = desk.exits(0, "inspect rec --gyro log.csv");
    let facts = [
        "752×480 pixels; fx 460.00",
        "field of view 78.5° across",
        "51 frames in 2.500 s, 20.00 a second",
        "12 points a frame",
        "gyro      log.csv",
        "201 samples in 2.000 s, 100.00 a second, from 0.500000 to 2.500000 s",
        "reaches 41 of 51 frames; starts 0.500 s after the first",
        "wx = 0.01745 × `gyroX(deg/s)`",
        "stamps in ms",
        "the camera is at (0.100, 0.000, 0.000) m",
        "looks along +x, with -y to its right and -z down",
        "pixel_sigma 0.3",
    ];
    assert_says(&printed.out, &facts);
    assert_says(&printed.err, &["no motion for 10 frames"]);
    assert_eq!([desk.contents("."), desk.contents("rec")], before);
}

#[test]
fn a_log_on_another_clock_is_shown_and_then_refused() {
    let desk = Desk::sideways();
    desk.write("rec/twist.csv", "t,vx,vy,vz,wx,wy,wz\n100,1,0,0,0,0,0\n101,1,0,0,0,0,0\n");
    let printed = desk.exits(2, "inspect rec");
    assert_says(&printed.out, &["reaches 0 of 51 frames; starts 100.000 s after the first"]);
    assert_says(&printed.err, &["do they share a clock?"]);
}
