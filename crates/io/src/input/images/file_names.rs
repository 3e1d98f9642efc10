//! What frames' names say: their order, and perhaps their times.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

use dynvis_estimator::Time;

use super::folder::{OTHER_FORMATS, PNG_AND_JPEG};
use crate::error::count;

/// Seconds since 1970 in the years 2001 to 2096.
const SINCE_1970: Range<f64> = 1e9..4e9;
/// Seconds between frames. Numbers with another median step are no stamps.
const STEPS: RangeInclusive<f64> = 5e-4..=10.0;
/// A step between stamps that is off by this share is no jitter.
const UNEVEN: f64 = 0.5;
/// Rates that differ by this share are not the same one.
const OTHER_RATE: f64 = 0.02;

pub(super) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let extension = path.extension().unwrap_or_default();
    extensions.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// Sorts naturally: 2 before 10, and 1.25 before 1.5.
pub(super) fn sort(paths: &mut Vec<PathBuf>) {
    let key = |(name, path): (Name, &PathBuf)| (name.key(), path.clone());
    let mut keyed: Vec<_> = parse(paths).into_iter().zip(paths.iter()).map(key).collect();
    keyed.sort();
    *paths = keyed.into_iter().map(|(_, path)| path).collect();
}

/// The times in sorted names.
pub(super) struct NamedTimes {
    pub times: Vec<Time>,
    /// Whether they count from 1970 or in nanoseconds, and so can hardly be anything else.
    is_evident: bool,
}

impl NamedTimes {
    /// Why they may be no times: the numbers of `take_1.001` to `take_1.300` may be a count.
    pub fn doubt(&self) -> Option<String> {
        let (first, last) = (*self.times.first()?, *self.times.last()?);
        (!self.is_evident && last.seconds_since(first) < 1.0).then(|| {
            format!(
                "its names are taken for the times {first} to {last} s; if they are not, give --fps"
            )
        })
    }

    /// How they contradict a steady `fps`.
    pub fn conflict_with(&self, fps: f64) -> Option<String> {
        let (times, step) = (&self.times, median_step(&self.times)?);
        let is_uneven =
            |pair: &&[Time]| (pair[1].seconds_since(pair[0]) / step - 1.0).abs() > UNEVEN;
        let rate = (times.len() - 1) as f64 / times.last()?.seconds_since(times[0]);
        let finding = match times.windows(2).filter(is_uneven).count() {
            0 if self.is_evident && (rate / fps - 1.0).abs() > OTHER_RATE => {
                format!("{rate:.2} a second")
            }
            0 => return None,
            uneven => format!("with {}", count(uneven as u64, "uneven step")),
        };
        Some(format!(
            "its names look like time stamps, {finding}, but the frames are timed at a steady {fps} a second; \
             without --fps the names give the times"
        ))
    }
}

/// The first number of the names that can be their time.
pub(super) fn times(paths: &[PathBuf]) -> Option<NamedTimes> {
    let names = parse(paths);
    let column = |index: usize| {
        let numbers: Option<Vec<_>> = names.iter().map(|name| name.numbers.get(index)).collect();
        times_of(&numbers?)
    };
    (0..names.first()?.numbers.len()).filter_map(column).min_by_key(|found| !found.is_evident)
}

fn times_of(numbers: &[&Number]) -> Option<NamedTimes> {
    let middle = numbers[numbers.len() / 2];
    let size: f64 = middle.whole.parse().ok()?;
    let is_decimal = numbers.iter().any(|number| !number.fraction.is_empty());
    let units: &[i32] = if is_decimal { &[0, -3, -6, -9] } else { &[-3, -6, -9] };
    let evident = units.iter().find(|&&unit| SINCE_1970.contains(&(size * 10f64.powi(unit))));
    // The point of `cam0.5` may only part a camera's name from a count.
    let follows_word = middle.before.rsplit(|c: char| !c.is_alphabetic()).next();
    let follows_word =
        follows_word.is_some_and(|word| !matches!(word, "" | "t" | "time" | "frame"));
    let unit = match evident {
        Some(&unit) => unit,
        None if is_decimal && follows_word => return None,
        None if is_decimal => 0,
        // No count goes up by half a million a frame.
        None => -9,
    };
    let time =
        |number: &&Number| format!("{}.{}e{unit}", number.whole, number.fraction).parse().ok();
    let times: Vec<Time> = numbers.iter().map(time).collect::<Option<_>>()?;
    let step = median_step(&times)?;
    STEPS
        .contains(&step)
        .then_some(NamedTimes { times, is_evident: evident.is_some() || !is_decimal })
}

/// In seconds, among the times that differ from the one before.
fn median_step(times: &[Time]) -> Option<f64> {
    let changes = times.windows(2).filter(|pair| pair[0] != pair[1]);
    let mut steps: Vec<_> = changes.map(|pair| pair[1].seconds_since(pair[0])).collect();
    let middle = steps.len().checked_sub(1)? / 2;
    Some(*steps.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// A name without its extension, in lower case.
struct Name {
    numbers: Vec<Number>,
    end: String,
}

struct Number {
    /// The text since the number before.
    before: String,
    whole: String,
    /// The digits after its point.
    fraction: String,
}

impl Name {
    /// Takes each run of digits for a whole number.
    fn new(path: &Path) -> Self {
        let is_named = has_extension(path, &PNG_AND_JPEG) || has_extension(path, &OTHER_FORMATS);
        let name = if is_named { path.file_stem() } else { path.file_name() };
        let name = name.unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let (mut numbers, mut rest) = (Vec::new(), name.as_str());
        while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
            let (before, digits) = rest.split_at(start);
            rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
            let whole = digits[..digits.len() - rest.len()].into();
            numbers.push(Number { before: before.into(), whole, fraction: String::new() });
        }
        Self { numbers, end: rest.into() }
    }

    /// The digits behind a point that follows the number at `index`.
    fn after_point(&self, index: usize) -> Option<&str> {
        let next = self.numbers.get(index + 1).filter(|next| matches!(&*next.before, "." | ","));
        next.map(|next| next.whole.as_str())
    }

    /// A number sorts by its length, then its digits, and then its fraction as text.
    fn key(self) -> Vec<(String, usize, String)> {
        let number = |Number { before, whole, fraction }| {
            let whole = whole.trim_start_matches('0');
            let digits = format!("{whole}{}", fraction.trim_end_matches('0'));
            // Names that start with a number come last.
            let before = if before.is_empty() { char::MAX.into() } else { before };
            (before, whole.len() + 1, digits)
        };
        self.numbers.into_iter().map(number).chain([(self.end, 0, String::new())]).collect()
    }
}

/// One name cannot tell a decimal point, as in `t0.15`, from one before a count, as in `cam0.15`.
fn parse(paths: &[PathBuf]) -> Vec<Name> {
    let mut names: Vec<_> = paths.iter().map(|path| Name::new(path)).collect();
    let mut index = 0;
    while names.iter().any(|name| name.numbers.len() > index + 1) {
        if has_fractions(&names, index) {
            for name in names.iter_mut().filter(|name| name.after_point(index).is_some()) {
                name.numbers[index].fraction = name.numbers.remove(index + 1).whole;
            }
        }
        index += 1;
    }
    names
}

/// Whether the digits after the point at `index` are fractions, and not counts.
fn has_fractions(names: &[Name], index: usize) -> bool {
    // Of two points in a row, as in `cam0.1.25`, only the last can be decimal.
    let has_second =
        |name: &Name| name.after_point(index).and(name.after_point(index + 1)).is_some();
    if names.iter().any(has_second) {
        return false;
    }
    let parts = names.iter().filter_map(|name| {
        Some((name.numbers.get(index)?.whole.as_str(), name.after_point(index).unwrap_or("")))
    });
    let parts: BTreeSet<_> = parts.collect();
    let width = parts.iter().map(|(_, digits)| digits.len()).max().unwrap_or(0);
    if parts.iter().all(|(_, digits)| digits.len() == width) {
        return true;
    }
    // Without padding, no count starts with 0 and no fraction ends with it.
    let longer = || parts.iter().map(|(_, digits)| digits).filter(|digits| digits.len() > 1);
    let has_leading_zero = longer().any(|digits| digits.starts_with('0'));
    if has_leading_zero != longer().any(|digits| digits.ends_with('0')) {
        return has_leading_zero;
    }
    let as_fractions =
        evenness(parts.iter().map(|(whole, digits)| format!("{whole}{digits:0<width$}")));
    let as_counts =
        evenness(parts.iter().map(|(whole, digits)| format!("{whole}{digits:0>width$}")));
    as_fractions >= as_counts
}

/// The geometric mean of the steps between numbers over their arithmetic mean: 1 if all are equal,
/// and 0 if a number repeats.
fn evenness(numbers: impl Iterator<Item = String>) -> f64 {
    let mut numbers: Vec<u128> =
        numbers.map(|digits| digits.parse().unwrap_or(u128::MAX)).collect();
    numbers.sort_unstable();
    let steps: Vec<_> = numbers.windows(2).map(|pair| (pair[1] - pair[0]) as f64).collect();
    if steps.contains(&0.0) {
        return 0.0;
    }
    let mean = steps.iter().sum::<f64>() / steps.len() as f64;
    (steps.iter().map(|step| (step / mean).ln()).sum::<f64>() / steps.len() as f64).exp()
}
