//! Labelled objects, from the files to the results.

use crate::{Desk, number};

/// A recording of `crossing`, with its object's line in the settings and its labels beside it.
fn crossing() -> (Desk, Vec<String>) {
    let desk = Desk::new();
    desk.run("simulate crossing --out rec");
    desk.append("rec/dynvis.toml", "[unknown-input]\ndirection = [1, 0, 0]\n");
    let ids: Vec<_> =
        desk.rows("rec/truth/velocities.csv").iter().take(4).map(|row| row[1].clone()).collect();
    let rows: String = ids.iter().map(|id| format!("{id},7\n")).collect();
    desk.write("labels.csv", &format!("id,object\n{rows}9999,-1\n"));
    (desk, ids)
}

#[test]
fn labels_from_a_file_or_a_column_give_the_same_ranges() {
    let (desk, ids) = crossing();
    let printed = desk.run("run rec --objects labels.csv --out out");
    assert!(
        printed.contains("objects  300 sightings") && printed.contains("by parallax"),
        "{printed}"
    );
    assert!(desk.read("out/report.html").contains("Object 7: velocity"));
    let last = desk.rows("out/ranges.csv").pop().unwrap();
    let truth = desk.rows("rec/truth/depth.csv");
    let depths = truth.iter().filter(|row| row[0] == last[0] && ids.contains(&row[1]));
    let depth = depths.map(|row| number(&row[2])).sum::<f64>() / 4.0;
    assert!((number(&last[5]) * number(&last[6]) / depth - 1.0).abs() < 0.03, "{last:?}");
    assert_eq!([&last[1], &last[2], &last[14]], ["7", "4", "converged"]);

    desk.write("rec/objects.csv", &desk.read("labels.csv"));
    desk.run("run rec --out beside");
    assert_eq!(desk.read("beside/ranges.csv"), desk.read("out/ranges.csv"));
    desk.remove("rec/objects.csv");

    let mut rows = desk.rows("rec/tracks.csv");
    // Grouped by track, the rows go through the sorter.
    rows.sort_by_key(|row| row[1].parse::<u64>().unwrap());
    let labelled = rows.iter().map(|row| {
        format!("{},{}\n", row.join(","), if ids.contains(&row[1]) { "7.0" } else { "" })
    });
    desk.write("rec/tracks.csv", &format!("t,id,u,v,object\n{}", labelled.collect::<String>()));
    desk.run("run rec --out column");
    assert_eq!(desk.read("column/ranges.csv"), desk.read("out/ranges.csv"));
    desk.run("run rec --estimator unknown-input --out column");
    assert_eq!(desk.rows("column/ranges.csv").len(), 300);
    desk.warns("run rec --estimator independent --out column", "takes labelled tracks for still");
    assert!(!desk.path("column/ranges.csv").exists());
}

#[test]
fn an_object_that_nothing_ranges_is_unobservable_and_off_the_map() {
    let (desk, ids) = crossing();
    desk.write("plain.toml", &desk.read("rec/dynvis.toml").replace("direction", "# direction"));
    desk.warns(
        "run rec --config plain.toml --objects labels.csv --out out",
        "nothing showed an object's range",
    );
    assert!(
        desk.rows("out/ranges.csv")
            .iter()
            .all(|row| row[6].is_empty() && row[14] == "unobservable")
    );
    assert!(
        desk.rows("out/points.csv").iter().all(|row| !ids.contains(&row[1]) || row[4].is_empty())
    );
    desk.run("run rec --objects labels.csv --out ranged");
    assert_eq!(desk.read("ranged/map.ply"), desk.read("out/map.ply"));
}

#[test]
fn bad_labels_are_refused_by_line_and_other_tables_are_passed_over() {
    let desk = Desk::sideways();
    for (rows, message) in [
        ("1,car\n", "labels.csv, line 2: `object` is `car`"),
        ("1,2\n1,2\n1,3\n", "line 4: track 1 has another object on line 2"),
    ] {
        desk.write("labels.csv", &format!("id,object\n{rows}"));
        desk.refuses("run rec --objects labels.csv --out out", message);
    }
    desk.write("labels.csv", "id,object\n500,1\n");
    desk.warns("run rec --objects labels.csv --out out", "puts none of the tracks on an object");
    desk.write("rec/objects.csv", "name,mass\nchair,4\n");
    desk.warns("run rec --out out", "objects.csv: not used");
    desk.refuses("run rec --objects rec/objects.csv --out out", "expected `id,object`");
    desk.remove("rec/objects.csv");
    let noted = desk.read("rec/tracks.csv").replace('\n', ",wall\n").replacen("wall", "object", 1);
    desk.write("rec/tracks.csv", &noted);
    desk.warns("run rec --out out", "taken for the background (first on line 2)");
    desk.assert_depths_converged();
}
