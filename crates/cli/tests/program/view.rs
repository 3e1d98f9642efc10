//! The data of the report's 3-D view, against the results' files. `.ci/browser` tests its drawing.

use nalgebra::{UnitQuaternion, Vector3};
use serde_json::Value;

use crate::{Desk, POINTS, number, world_point};

/// UTM coordinates, at which single precision has steps of half a metre.
const FAR_ORIGIN: Vector3<f64> = Vector3::new(512_345.678, 5_412_345.678, 321.5);

fn scene(desk: &Desk) -> Value {
    let page = desk.read("out/report.html");
    let (_, rest) = page.split_once("<script type=\"application/json\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn vector(value: &Value) -> Vector3<f64> {
    Vector3::from_fn(|axis, _| value[axis].as_f64().unwrap())
}

/// The scene's list called `key`, in the world.
fn places(scene: &Value, key: &str) -> Vec<Vector3<f64>> {
    let offsets = scene[key].as_array().unwrap();
    offsets.iter().map(|offset| vector(&scene["origin"]) + vector(offset)).collect()
}

fn parsed(cells: &[String]) -> Vector3<f64> {
    Vector3::from_fn(|axis, _| number(&cells[axis]))
}

fn trajectory(desk: &Desk) -> Vec<Vector3<f64>> {
    desk.rows("out/trajectory.txt").iter().map(|row| parsed(&row[1..])).collect()
}

#[track_caller]
fn assert_same(shown: &[Vector3<f64>], written: &[Vector3<f64>], tolerance: f64) {
    assert_eq!(shown.len(), written.len());
    for place in written {
        assert!(shown.iter().any(|other| (other - place).norm() < tolerance), "{place}");
    }
}

/// [`Desk::sideways`], with poses in a world that is turned by `turn` and lies far off.
fn posed(turn: UnitQuaternion<f64>) -> Desk {
    let desk = Desk::sideways();
    desk.remove("rec/twist.csv");
    let pose = |frame: i32| {
        let t = f64::from(frame) / 20.0;
        let at = FAR_ORIGIN + turn * Vector3::x() * t;
        format!("{t} {} {} {} {} {} {} {}\n", at.x, at.y, at.z, turn.i, turn.j, turn.k, turn.w)
    };
    desk.write("rec/poses.txt", &(0..=50).map(pose).collect::<String>());
    desk.run("run rec --out out");
    desk
}

#[test]
fn the_path_and_the_map_are_those_of_the_results_even_in_utm() {
    // The world has z up, and the camera looks north and 30° down.
    let turn = UnitQuaternion::from_euler_angles(-120_f64.to_radians(), 0.0, 0.0);
    let desk = posed(turn);
    let scene = scene(&desk);
    assert_same(&places(&scene, "path"), &trajectory(&desk), 1e-5);
    let ply = desk.rows("out/map.ply");
    let map: Vec<_> = ply[ply.len() - POINTS..].iter().map(|row| parsed(row)).collect();
    assert_same(&places(&scene, "points"), &map, 1e-5);
    let truth = (0..POINTS).map(|id| FAR_ORIGIN + turn * Vector3::from(world_point(id)));
    assert_same(&places(&scene, "points"), &truth.collect::<Vec<_>>(), 0.15);
    assert_eq!(vector(&scene["up"]), Vector3::z());

    let frusta = scene["frusta"].as_array().unwrap();
    assert_eq!((frusta.len(), &frusta[0]["at"], &frusta[7]["at"]), (8, &0.into(), &50.into()));
    let top_left = turn * Vector3::new(-376.5, -240.5, 460.0).normalize();
    assert!((vector(&frusta[0]["corners"][0]) - top_left).norm() < 1e-6);

    let page = desk.read("out/report.html");
    assert!(
        page.contains("data-unit=\"m\"") && page.contains("(512345.678, 5412345.678, 321.500)")
    );
    desk.run("run rec --out out");
    assert_eq!(desk.read("out/report.html"), page);
}

#[test]
fn up_is_the_cameras_in_its_own_world_and_in_one_that_is_not_level() {
    let desk = Desk::sideways();
    desk.run("run rec --out out");
    assert!((vector(&scene(&desk)["up"]) + Vector3::y()).norm() < 0.01);
    let turn = UnitQuaternion::from_euler_angles(0.3, 0.0, 0.5);
    assert!((vector(&scene(&posed(turn))["up"]) + turn * Vector3::y()).norm() < 0.01);
}

#[test]
fn with_an_imu_up_is_against_gravity_and_the_path_is_the_metric_part() {
    let desk = Desk::new();
    desk.run("simulate inertial --out rec");
    for (flag, up) in [("", -Vector3::y()), ("--z-up", Vector3::z())] {
        desk.run(&format!("run rec --out out {flag}"));
        let scene = scene(&desk);
        assert!((vector(&scene["up"]) - up).norm() < 0.03, "{}", scene["up"]);
        assert!(desk.read("out/report.html").contains("<option>from gravity"));
        let first = desk.rows("out/motion.csv").iter().position(|row| row[7] == "metric").unwrap();
        assert!(first > 0);
        assert_same(&places(&scene, "path"), &trajectory(&desk)[first..], 1e-5);
    }
}

#[test]
fn a_long_run_without_a_scale_is_thinned_keeps_its_ends_and_is_not_in_metres() {
    let desk = Desk::new();
    let scenario = "frames = 1302\n[motion]\nkind = \"orbit\"\nradius = 6\nturn_rate = 0.2\n\
                    [points]\ncount = 30\n";
    desk.write("long.toml", scenario);
    desk.run("simulate long.toml --out rec");
    desk.remove("rec/twist.csv");
    desk.exits(0, "run rec --out out");
    let (shown, written) = (places(&scene(&desk), "path"), trajectory(&desk));
    assert!((600..=1201).contains(&shown.len()), "{}", shown.len());
    assert_same(&[shown[0], shown[shown.len() - 1]], &[written[0], written[1301]], 1e-4);
    assert!(desk.read("out/report.html").contains("data-unit=\"units\""));
}

#[test]
fn eval_leaves_the_view_alone_and_still_adds_to_a_page_without_one() {
    let desk = Desk::new();
    desk.run("simulate sideways --out rec");
    desk.run("run rec --out out");
    let old = "<h1>dynvis: connected</h1>\n<!-- errors --><!-- end of errors -->\n</html>\n";
    for page in [desk.read("out/report.html").as_str(), old] {
        desk.write("out/report.html", page);
        desk.run("eval rec out");
        let (scored, (before, _)) =
            (desk.read("out/report.html"), page.split_once("<!--").unwrap());
        assert!(scored.starts_with(before) && scored.contains("<h2>Errors"));
    }
}
