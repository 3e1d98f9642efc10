//! Time as whole nanoseconds, and its exact decimal form.

use std::{fmt, str::FromStr};

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// An instant, as an integer count of nanoseconds from any origin.
///
/// It prints and parses as decimal seconds without passing through a float, so that stamps since
/// 1970 keep their last digit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i64);

impl Time {
    /// The instant `nanos` after the origin.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// The nearest instant to `seconds`; `None` if that is NaN or over 292 years from the origin.
    pub fn from_seconds(seconds: f64) -> Option<Self> {
        let nanos = (seconds * 1e9).round();
        (nanos.abs() < i64::MAX as f64).then_some(Self(nanos as i64))
    }

    /// Nanoseconds from the origin.
    pub const fn nanos(self) -> i64 {
        self.0
    }

    /// Seconds from `earlier` to this instant, subtracted before rounding.
    pub fn seconds_since(self, earlier: Self) -> f64 {
        let seconds = self.0.abs_diff(earlier.0) as f64 / 1e9;
        if self < earlier { -seconds } else { seconds }
    }
}

/// Seconds with six decimals, or nine where the instant needs them.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let size = self.0.unsigned_abs();
        let (seconds, nanos) = (size / NANOS_PER_SECOND, size % NANOS_PER_SECOND);
        match nanos % 1000 {
            0 => write!(f, "{sign}{seconds}.{:06}", nanos / 1000),
            _ => write!(f, "{sign}{seconds}.{nanos:09}"),
        }
    }
}

/// Why a text is not a time in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseTimeError {
    /// The text is not a decimal number.
    #[error("not a number of seconds")]
    NotANumber,
    /// The number does not fit.
    #[error("too large for a time in seconds (is it in nanoseconds?)")]
    OutOfRange,
}

/// Reads decimal seconds, with an optional exponent, to the nearest nanosecond.
impl FromStr for Time {
    type Err = ParseTimeError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (negative, unsigned) = match text.strip_prefix('-') {
            Some(rest) => (true, rest),
            None => (false, text.strip_prefix('+').unwrap_or(text)),
        };
        let (mantissa, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => {
                (mantissa, exponent.parse::<i16>().map_err(|_| ParseTimeError::NotANumber)?)
            }
            None => (unsigned, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let mut digits = whole.bytes().chain(fraction.bytes());
        if whole.len() + fraction.len() == 0 || !digits.clone().all(|digit| digit.is_ascii_digit())
        {
            return Err(ParseTimeError::NotANumber);
        }
        let whole_nano_digits = whole.len() as i64 + i64::from(exponent) + 9;
        let mut size = 0_i128;
        for _ in 0..whole_nano_digits {
            size = size * 10 + i128::from(digits.next().unwrap_or(b'0') - b'0');
            if size > i128::from(u64::MAX) {
                return Err(ParseTimeError::OutOfRange);
            }
        }
        size += i128::from(whole_nano_digits >= 0 && digits.next() >= Some(b'5'));
        let nanos = i64::try_from(if negative { -size } else { size });
        nanos.map(Self).map_err(|_| ParseTimeError::OutOfRange)
    }
}
