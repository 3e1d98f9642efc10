//! The report, its warnings, and runs that are cut short.

use std::process::{Command, Stdio};

use crate::{Desk, TWIST_HEADER};

const DISAGREES: &str = "disagrees with the images";

#[test]
fn the_report_is_self_contained_and_eval_adds_the_errors_once() {
    let desk = Desk::new();
    desk.run("simulate orbit --out <i>&rec");
    desk.run("run <i>&rec --out out");
    let page = desk.read("out/report.html");
    for title in ["From above", "Status", "Excitation", "Velocity", "Rotation rate"] {
        assert!(page.contains(&format!("<b>{title}</b>")), "{title}");
    }
    assert_eq!(page.matches("<b>Track ").count(), 6);
    assert!(page.contains("&lt;i&gt;&amp;rec") && !page.contains("<i>&rec"));
    for absent in ["Warning", "src=", "href=", "NaN", "<h2>Errors"] {
        assert!(!page.contains(absent), "{absent}");
    }
    desk.run("eval <i>&rec out");
    let scored = desk.read("out/report.html");
    assert!(scored.contains("median depth error") && scored.contains("<b>Heading error</b>"));
    desk.run("eval <i>&rec out");
    assert_eq!(desk.read("out/report.html"), scored);
}

#[test]
fn the_report_stays_small_and_finds_the_longest_track_of_a_long_run() {
    let desk = Desk::new();
    let scenario = "frames = 6000\n[motion]\nkind = \"orbit\"\nradius = 6\nturn_rate = 0.2\n\
                    [points]\ncount = 20\nfixed = [[0, 1, 6]]\n[tracks]\nturnover = 0.05\n";
    desk.write("long.toml", scenario);
    desk.run("simulate long.toml --out rec");
    desk.run("run rec --out out --estimator independent");
    let page = desk.read("out/report.html");
    assert!(page.len() < 1_500_000, "{}", page.len());
    assert_eq!(page.find("<b>Track "), page.find("<b>Track 0</b>"));
}

#[test]
fn a_twist_of_the_wrong_sign_or_axes_gets_a_warning() {
    let desk = Desk::sideways();
    for wrong in ["-1,0,0,0,0,0", "0,1,0,0,0,0", "0,0,1,0,0,0", "1,0,0,0.2,0,0"] {
        desk.write("rec/twist.csv", &format!("{TWIST_HEADER}0,{wrong}\n2.5,{wrong}\n"));
        for estimator in crate::ESTIMATORS {
            desk.warns(&format!("run rec --out out --estimator {estimator}"), DISAGREES);
            assert!(desk.read("out/report.html").contains(DISAGREES));
        }
    }
}

#[test]
fn a_parked_camera_is_explained_in_the_report() {
    let desk = Desk::new();
    desk.run("simulate parked --out rec");
    desk.run("run rec --out out");
    assert!(desk.read("out/report.html").contains("no depth converged"));
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_earlier_results() {
    let desk = Desk::sideways();
    desk.run("run rec --out out --estimator independent");
    let before = desk.contents("out");
    // Past this limit on a file's size, a write fails as on a full disk.
    let script = "trap '' XFSZ; ulimit -f 8; exec \"$0\" run rec --out out";
    let mut shell = Command::new("sh");
    let output = shell
        .args(["-c", script, env!("CARGO_BIN_EXE_dynvis")])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot be written"));
    assert_eq!(desk.contents("out"), before);
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_the_earlier_results_and_nothing_else() {
    let desk = Desk::sideways();
    desk.run("run rec --out out");
    let before = desk.contents("out");
    desk.write("long.toml", "frames = 4000\n");
    desk.run("simulate long.toml --out long");
    let mut child = desk.command("run long --out out").stderr(Stdio::null()).spawn().unwrap();
    while desk.contents("out").len() == before.len() {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    let sent = Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status();
    assert!(sent.unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(desk.contents("out"), before);
}
