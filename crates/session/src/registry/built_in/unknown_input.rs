//! The unknown-input observer.

use dynvis_estimator::Ground;
use dynvis_geometry::Camera;
use dynvis_observers::unknown_input::{Settings, UnknownInput, WithObjects};
use dynvis_synthesis::unknown_input::LineDesign;

use super::{Built, Entry, Running, Table, custom, located};
use crate::registry::entry::{Labels, Plain};
use crate::{InvalidSettings, Noise};

const TABLE: &str = "unknown-input";

pub(super) fn entry() -> Entry {
    let mut entry = custom(UnknownInput::DESCRIPTION, build);
    (entry.labels, entry.file_key) = (Labels::Ranged, Some("gains"));
    entry
}

impl Table for Settings {
    const NAME: &str = TABLE;

    fn set_ground(&mut self, ground: Ground) {
        self.ground.get_or_insert(ground);
    }

    fn fill_in(&mut self, noise: Noise) {
        self.pixel_sigma = self.pixel_sigma.or(noise.pixel_sigma);
        self.linear_sigma = self.linear_sigma.or(noise.linear_sigma);
        self.angular_sigma = self.angular_sigma.or(noise.angular_sigma);
    }
}

fn design(table: &Settings, all: &crate::Settings) -> Result<Option<LineDesign>, InvalidSettings> {
    table.gains.as_ref().map(|path| all.read_named(path)).transpose()
}

/// `still`, with the labelled tracks kept from it and ranged as objects.
pub(super) fn with_objects(
    still: Box<dyn Running>,
    camera: &Camera,
    all: &crate::Settings,
) -> Built {
    let table = Settings::read(all)?;
    let both = WithObjects::with_design(still, camera, &table, design(&table, all)?.as_ref());
    located::<Settings>(both.map(Plain::new), all)
}

fn build(camera: &Camera, table: &Settings, all: &crate::Settings) -> Built {
    let observer = match design(table, all)? {
        Some(design) => UnknownInput::with_design(camera, table, &design),
        None => UnknownInput::new(camera, table),
    };
    let plain = |estimator| Plain { caveats: caveats(&estimator, table), estimator };
    located::<Settings>(observer.map(plain), all)
}

fn caveats(observer: &UnknownInput, table: &Settings) -> Vec<String> {
    let has_ranges = !table.first_ranges.is_empty();
    let caveats = [
        (
            observer.guesses_direction(),
            "`[unknown-input]` gives no `direction`, `normal` or `gains`: tracks without a label \
             are guessed to move along x, left or right, and no depth of theirs is called converged",
        ),
        (
            table.normal.is_none() && has_ranges,
            "without `normal`, `first_ranges` is used only for tracks with a label",
        ),
        (
            table.normal.is_some() && table.height.is_none() && !has_ranges,
            "depth on a plane is unobservable without its `height` or `first_ranges`",
        ),
    ];
    caveats.into_iter().filter(|&(holds, _)| holds).map(|(_, text)| text.into()).collect()
}
