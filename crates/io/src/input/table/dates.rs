//! A file of stamps such as `2011-09-26 13:02:25.964389445`, one on each line.

use std::path::Path;

use dynvis_estimator::Time;

use crate::Error;
use crate::error::quote;
use crate::input::text::Lines;

const DAYS_IN_MONTH: [i64; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

pub(crate) struct Dates(Lines);

impl Dates {
    pub fn open(path: &Path) -> Result<Self, Error> {
        Lines::open(path).map(Self)
    }

    /// The time since 1970, as if the date were in UTC, and its line.
    pub fn next(&mut self) -> Result<Option<(Time, u64)>, Error> {
        let mut gap = None;
        while self.0.advance()? {
            let (text, line) = (self.0.text().trim_ascii(), self.0.number());
            if text.is_empty() {
                gap = gap.or(Some(line));
                continue;
            }
            // Line n goes with file n, so what follows a gap would be stamped wrongly.
            if gap.is_some() {
                return Err(Error::new(self.0.path(), "the stamp is missing").at(gap));
            }
            let cause = || format!("{} is not like 2011-09-26 13:02:25.96", quote(text));
            let time = parse(&String::from_utf8_lossy(text));
            let time = time.ok_or_else(|| Error::new(self.0.path(), cause()).at(line))?;
            return Ok(Some((time, line)));
        }
        Ok(None)
    }
}

/// Takes the years in which every fourth is a leap year.
fn parse(text: &str) -> Option<Time> {
    let mut parts = text.splitn(6, ['-', ' ', 'T', ':']);
    let mut next = |least, most| parts.next()?.parse().ok().filter(|n| (least..=most).contains(n));
    let (year, month): (i64, i64) = (next(1970, 2099)?, next(1, 12)?);
    let length =
        |month: i64| DAYS_IN_MONTH[month as usize - 1] + i64::from(month == 2 && year % 4 == 0);
    let (day, hour, minute) = (next(1, length(month))?, next(0, 23)?, next(0, 59)?);
    let nanos = parts.next()?.parse::<Time>().ok()?.nanos();
    let days =
        (year - 1970) * 365 + (year - 1969) / 4 + (1..month).map(length).sum::<i64>() + day - 1;
    let seconds = ((days * 24 + hour) * 60 + minute) * 60;
    (0..61_000_000_000).contains(&nanos).then(|| Time::from_nanos(seconds * 1_000_000_000 + nanos))
}
