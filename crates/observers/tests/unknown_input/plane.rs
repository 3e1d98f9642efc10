//! An object on a plane.

use dynvis_observers::unknown_input::FirstRange;

use super::*;

fn ground() -> (Scenario, Settings) {
    let mut scenario = following([1.0, 0.0, 0.0]);
    scenario.objects[0].points = vec![[1.0, 2.0, 6.0]];
    scenario.objects[0].amplitude = [0.0, 0.0, 0.4];
    let mut settings = Settings::default();
    (settings.normal, settings.direction_sigma) = (Some([0.0, 3.0, 0.0]), 0.002);
    (scenario, settings)
}

#[test]
fn a_height_or_a_first_range_gives_depth() {
    let (scenario, settings) = ground();
    let (mut by_height, mut by_range) = (settings.clone(), settings);
    by_height.height = Some(2.0);
    by_range.first_ranges = vec![FirstRange::new(TrackId(0), 41.0_f64.sqrt())];
    for settings in [by_height, by_range] {
        let (depth, velocity) = converged_errors(&run(&scenario, &settings));
        assert!(depth < 0.02 && velocity < 0.15, "{depth}, {velocity}");
        let rows =
            run_with(&exact(scenario.clone()), &settings, None, Some(Pose::identity()), |index| {
                index % 40 == 0
            });
        assert!(rows.iter().all(|row| row.error() < 1e-9));
    }
}

#[test]
fn with_neither_or_off_the_plane_it_is_unobservable() {
    let (scenario, mut settings) = ground();
    assert!(is_unobservable(&run(&scenario, &settings)));
    settings.first_ranges = vec![FirstRange::new(TrackId(7), 5.0)];
    assert!(is_unobservable(&run(&scenario, &settings)));
    settings.height = Some(-2.0);
    assert!(is_unobservable(&run(&scenario, &settings)));
    (settings.height, settings.ids) = (Some(2.0), Some(vec![TrackId(7)]));
    assert!(is_unobservable(&run(&scenario, &settings)));
}
