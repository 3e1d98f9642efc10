//! What the report and the summary show of the labelled objects.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use dynvis_estimator::{ObjectEstimate, ObjectId, RangeSource};

use super::figures::{AXES, TIME, with_interval};
use super::page::section;
use super::plot::{BLUE, Mark, Plot};
use super::thinned::Thinned;
use crate::console::count;

/// The most objects in the table, and in the plots: those seen longest.
const LISTED: usize = 50;
const PLOTTED: usize = 4;
/// With more than this many in view, the longest are sought among the first that came.
const FOLLOWED: usize = 256;
const SAMPLES: usize = 160;
/// Seconds. A longer time to contact is drawn at the plot's edge.
const FAR_CONTACT: f64 = 20.0;

struct History {
    samples: Thinned<(f64, ObjectEstimate)>,
    last: (f64, ObjectEstimate),
    least_contact: Option<f64>,
}

/// The objects of a run, in bounded memory.
#[derive(Default)]
pub struct Objects {
    histories: BTreeMap<ObjectId, History>,
    /// The sightings of objects, by what gave their range.
    sources: Vec<(Option<RangeSource>, u64)>,
}

impl Objects {
    pub fn add(&mut self, seconds: f64, objects: &[ObjectEstimate]) {
        for object in objects {
            let source = object.range.map(|range| range.source);
            match self.sources.iter_mut().find(|(own, _)| *own == source) {
                Some((_, sightings)) => *sightings += 1,
                None => self.sources.push((source, 1)),
            }
            let last = (seconds, *object);
            if self.histories.len() < FOLLOWED {
                let new = || History { samples: Thinned::new(SAMPLES), last, least_contact: None };
                self.histories.entry(object.id).or_insert_with(new);
            }
            let Some(history) = self.histories.get_mut(&object.id) else { continue };
            history.samples.push(|| last);
            history.last = last;
            history.least_contact =
                history.least_contact.into_iter().chain(object.time_to_contact).reduce(f64::min);
        }
        if self.histories.len() == FOLLOWED {
            let longest: Vec<_> =
                self.longest().take(LISTED).map(|history| history.last.1.id).collect();
            self.histories.retain(|id, history| history.last.0 == seconds || longest.contains(id));
        }
    }

    fn longest(&self) -> impl Iterator<Item = &History> {
        let mut all: Vec<_> = self.histories.values().collect();
        all.sort_by_key(|history| Reverse(history.samples.count()));
        all.into_iter()
    }

    pub fn html(&self) -> String {
        if self.histories.is_empty() {
            return String::new();
        }
        let rows: String = self.longest().take(LISTED).map(row).collect();
        let table = format!(
            "<div class=\"frame\"><table>\n<tr><th>Object<th>Seen, s<th>Last range, m<th>95 % interval\
             <th>From<th>Last speed, m/s<th>Least time to contact, s\n{rows}</table></div>\n"
        );
        let plots: String =
            self.longest().take(PLOTTED).flat_map(plots).map(|plot| plot.html()).collect();
        let sentence = "Those seen longest, ranged by the unknown-input observer. A velocity is over the ground, in the camera's axes.";
        section("Moving objects", sentence, "small", &(table + &plots))
    }

    /// A line for the summary of a run.
    pub fn summary(&self) -> Option<String> {
        let total: u64 = self.sources.iter().map(|(_, sightings)| sightings).sum();
        let mut sources = self.sources.clone();
        sources.sort_by_key(|&(_, sightings)| Reverse(sightings));
        let shares = sources.iter().map(|&(source, sightings)| {
            let what = source.map_or("unobservable".into(), |source| format!("by {source}"));
            format!("{:.1} % {what}", 100.0 * sightings as f64 / total as f64)
        });
        let shares = shares.collect::<Vec<_>>().join(", ");
        (total > 0).then(|| format!("objects  {}; range {shares}", count(total, "sighting")))
    }

    pub fn warning(&self) -> Option<String> {
        matches!(self.sources[..], [(None, _)]).then(|| {
            "nothing showed an object's range. That takes `[ground] height`, `first_ranges` under \
             `[unknown-input]`, or a `direction` there that the camera travels across"
                .into()
        })
    }
}

fn row(history: &History) -> String {
    let (seconds, object) = history.last;
    let first = history.samples.values().first().map_or(seconds, |sample| sample.0);
    let number = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:.1}"));
    let range = object.range.map_or("<td><td>unobservable".into(), |range| {
        format!(
            "{:.1}<td>{:.1} to {:.1}<td>{}",
            range.metres, range.interval.near, range.interval.far, range.source
        )
    });
    let (speed, contact) =
        (number(object.velocity.map(|velocity| velocity.norm())), number(history.least_contact));
    format!(
        "<tr><td>{}<td>{first:.1} to {seconds:.1}<td>{range}<td>{speed}<td>{contact}\n",
        object.id
    )
}

fn plots(history: &History) -> [Plot; 3] {
    let (id, samples) = (history.last.1.id, history.samples.values());
    let ranges: Vec<_> = samples
        .iter()
        .map(|(seconds, object)| {
            (
                *seconds,
                object.range.map(|range| range.metres),
                object.range.map(|range| range.interval),
            )
        })
        .collect();
    let velocity = Plot::new(format!("Object {id}: velocity"), TIME, "m/s");
    let velocity = AXES.into_iter().enumerate().fold(velocity, |plot, (axis, (label, colour))| {
        let line = samples.iter().map(|(seconds, object)| {
            (*seconds, object.velocity.map_or(f64::NAN, |velocity| velocity[axis]))
        });
        plot.with(label, Mark::Line, colour, line)
    });
    let contacts = || {
        samples
            .iter()
            .map(|(seconds, object)| (*seconds, object.time_to_contact.unwrap_or(f64::NAN)))
    };
    let top = contacts().map(|point| point.1).fold(1.0, f64::max).min(FAR_CONTACT);
    let contact =
        Plot::new(format!("Object {id}: time to contact"), TIME, "s").y_range(0.0..1.1 * top);
    [
        with_interval(format!("Object {id}"), "range", &ranges, "m"),
        velocity,
        contact.with("", Mark::Line, BLUE, contacts()),
    ]
}
