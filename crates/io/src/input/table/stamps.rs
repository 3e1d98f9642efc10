//! A table's time column, in the unit that its header names or its size shows.

use dynvis_estimator::{ParseTimeError, Time};

/// As nanoseconds since 1970 this is 1973; in any coarser unit it is over 3000 years.
const MIN_EVIDENT_NANOS: f64 = 1e17;
/// Whole stamps this far apart are hardly seconds.
const MAX_FIRST_STEP: f64 = 1e4;
const REMEDY: &str = "name its unit in the header: `t[ns]`, `t[us]`, `t[ms]` or `t[s]`";

/// The power of ten from a unit of time to seconds.
pub(crate) fn exponent_of(unit: &str) -> Option<i32> {
    match unit {
        "s" | "sec" | "seconds" => Some(0),
        "ms" | "msec" | "millis" | "millisec" | "milliseconds" => Some(-3),
        "us" | "µs" | "μs" | "usec" | "micros" | "microsec" | "microseconds" => Some(-6),
        "ns" | "nsec" | "nanos" | "nanosec" | "nanosecond" | "nanoseconds" => Some(-9),
        _ => None,
    }
}

/// Reads the stamps of one file.
pub(crate) struct Stamps {
    /// None until the header or the first stamps have settled the unit.
    exponent: Option<i32>,
    /// The last stamp, which the rows of one frame repeat.
    last: Option<Time>,
    last_text: Vec<u8>,
}

impl Stamps {
    pub fn new(exponent: Option<i32>) -> Self {
        Self { exponent, last: None, last_text: Vec::new() }
    }

    /// The unit that the stamps are read in.
    pub fn unit(&self) -> &'static str {
        match self.exponent {
            Some(-9) => "ns",
            Some(-6) => "µs",
            Some(-3) => "ms",
            _ => "s",
        }
    }

    /// The time in `cell`, or what the cell is instead.
    #[inline]
    pub fn read(&mut self, cell: &[u8]) -> Result<Time, String> {
        if let Some(time) = self.last.filter(|_| cell == self.last_text) {
            return Ok(time);
        }
        let text = String::from_utf8_lossy(cell);
        let is_nanos = |size: f64| size.abs() >= MIN_EVIDENT_NANOS;
        if self.exponent.is_none() && self.last.is_none() && text.parse().is_ok_and(is_nanos) {
            self.exponent = Some(-9);
        }
        let time = match scaled(&text, self.exponent.unwrap_or(0)) {
            Err(ParseTimeError::OutOfRange) if self.last.is_none() && self.exponent.is_none() => {
                return Err(format!("too large for seconds; {REMEDY}"));
            }
            Err(ParseTimeError::OutOfRange) if self.exponent.is_some_and(|power| power < 0) => {
                return Err("over 292 years from zero".into());
            }
            other => other.map_err(|why| why.to_string())?,
        };
        if let Some(first) = self.last.filter(|&first| self.exponent.is_none() && first != time) {
            let step = time.seconds_since(first).abs();
            let is_whole = |time: Time| time.nanos() % 1_000_000_000 == 0;
            if step >= MAX_FIRST_STEP && is_whole(first) && is_whole(time) {
                return Err(format!("{step} from the stamp before, so hardly seconds; {REMEDY}"));
            }
            self.exponent = Some(0);
        }
        self.last = Some(time);
        cell.clone_into(&mut self.last_text);
        Ok(time)
    }
}

/// Moves the exponent in the text, so that no digit is lost to a float.
fn scaled(text: &str, exponent: i32) -> Result<Time, ParseTimeError> {
    if exponent == 0 {
        return text.parse();
    }
    let (mantissa, own) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let own: i16 = own.parse().map_err(|_| ParseTimeError::NotANumber)?;
    format!("{mantissa}e{}", i32::from(own) + exponent).parse()
}
