//! Gyroflow's `.gcsv`: keys and values, and then a table of counts that three of those scale.
//!
//! Its `orientation` does not replace extrinsics, which are those of the columns as logged. Unless
//! it is `XYZ`, the file is refused without extrinsics or `--motion-frame camera`.

use std::path::Path;

use dynvis_estimator::Time;
use dynvis_geometry::Twist;
use dynvis_session::Sensor;

use super::{Log, both, rotation_rate};
use crate::Error;
use crate::error::quote;
use crate::input::motion::samples::{Feed, Sample};
use crate::input::motion::trajectory::Origin;
use crate::input::table::{MAX_VALUE, Table, layouts};
use crate::input::text::Lines;

const TITLES: [&str; 2] = ["GYROFLOW IMU LOG", "CAMERA IMU LOG"];
/// What brings the counts to seconds, rad/s and g.
const SCALES: [&str; 3] = ["tscale", "gscale", "ascale"];

struct Counts {
    table: Table,
    read: fn(&Table) -> Result<Twist, Error>,
    scales: [f64; 3],
}

/// Its header alone would pass for that of plain values, so any sign of the format above it counts.
pub(super) fn matches(start: &str) -> bool {
    let is_sign = |line: &str| {
        let line = line.trim_start_matches(['"', ' ']).as_bytes();
        let starts = |word: &&str| {
            line.get(..word.len()).is_some_and(|own| own.eq_ignore_ascii_case(word.as_bytes()))
        };
        TITLES.iter().chain(&SCALES).any(starts)
    };
    start.split(['\n', '\r']).any(is_sign)
}

pub(super) fn open(mut lines: Lines, kind: Sensor) -> Result<(Log, Origin), Error> {
    let (path, start) = (lines.path().to_owned(), lines.peek()?.to_vec());
    let (mut scales, mut origin) = ([None; 3], Origin::Plain);
    let text = String::from_utf8_lossy(&start).replace("\r\n", "\n");
    for (line, row) in (1..).zip(text.split(['\n', '\r'])) {
        let (key, value) = row.split_once([',', ';', '\t', '=']).unwrap_or((row, ""));
        let [key, value] = [key, value].map(|cell| cell.trim_matches([' ', '"', ',', ';', '\t']));
        if let Some(index) = SCALES.iter().position(|name| name.eq_ignore_ascii_case(key)) {
            let refuse = |cause| Error::new(&path, format!("`{key}` {cause}")).at(line);
            let scale = value.replace(',', ".").parse().ok();
            let scale = scale.filter(|&scale: &f64| scale > 0.0 && scale <= MAX_VALUE);
            let bad = || refuse(format!("is {}, not a number above zero", quote(value.as_bytes())));
            if scales[index].replace(scale.ok_or_else(bad)?).is_some() {
                return Err(refuse("is given twice".into()));
            }
        } else if key.eq_ignore_ascii_case("orientation") && value != "XYZ" {
            origin = Origin::Turned;
        } else if key.eq_ignore_ascii_case("t") {
            break;
        }
    }
    let (layout, read, needed): (_, fn(&Table) -> _, _) = match kind {
        Sensor::Imu => (&layouts::IMU, both, 3),
        _ => (&layouts::GYRO, rotation_rate, 2),
    };
    let table = Table::from_lines(lines, layout)?;
    if let Some(index) = scales[..needed].iter().position(Option::is_none) {
        return Err(Error::new(path, format!("has no `{}` above its header", SCALES[index])));
    }
    Ok((Box::new(Counts { table, read, scales: scales.map(|scale| scale.unwrap_or(1.0)) }), origin))
}

impl Feed<Twist> for Counts {
    fn next_sample(&mut self) -> Result<Option<Sample<Twist>>, Error> {
        let Self { table, read, scales: [seconds, rate, force] } = self;
        if !table.advance()? {
            return Ok(None);
        }
        let time = Time::from_seconds(table.number(0)? * *seconds);
        let time = time.ok_or_else(|| table.bad_cell(0, "over 292 years from zero"))?;
        let counts = read(table)?;
        let value = Twist::new(counts.linear * *force, counts.angular * *rate);
        Ok(Some(Sample { time, value, line: table.line() }))
    }

    fn path(&self) -> &Path {
        self.table.path()
    }

    fn about(&self) -> Vec<String> {
        let [seconds, rate, _] = self.scales;
        vec![format!(
            "a Gyroflow log in counts of {seconds} s and {rate} rad/s, in the sensor's axes"
        )]
    }

    fn should_be_in_g(&self) -> bool {
        true
    }
}
