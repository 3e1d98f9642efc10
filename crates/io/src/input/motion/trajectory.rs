//! Trajectories in the TUM, EuRoC and KITTI layouts, told apart by their first lines.

use std::path::{Path, PathBuf};

use dynvis_estimator::Time;
use dynvis_geometry::Pose;
use dynvis_session::parts::rigid;

use crate::Error;
use crate::error::{count, quote};
use crate::input::table::Table;
use crate::input::table::layouts;
use crate::input::text::Lines;

/// Who defined a motion file's layout, which tells whose motion it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// Ours, or TUM's: the camera's.
    Plain,
    /// The body's.
    Euroc,
    /// That of the rig's first camera, without stamps.
    Kitti,
    /// That of KITTI's GPS and IMU.
    Oxts,
    /// An IMU's, which the file says is turned against the camera.
    Turned,
}

pub(crate) fn open(path: &Path) -> Result<(Table, Origin), Error> {
    let mut lines = Lines::open(path)?;
    let origin = origin(&String::from_utf8_lossy(lines.peek()?).to_lowercase());
    let layout = if origin == Origin::Kitti { &layouts::KITTI } else { &layouts::TUM };
    Ok((Table::from_lines(lines, layout)?, origin))
}

fn origin(start: &str) -> Origin {
    let is_number = |cell: &str| cell.trim_matches('"').replace(',', ".").parse::<f64>().is_ok();
    for line in start.split(['\n', '\r']) {
        if line.contains("q_rs_w") {
            return Origin::Euroc;
        }
        let separators: [&[char]; 2] = [&[' ', '\t', ';'], &[' ', ',']];
        let widths = separators.map(|separators| {
            let mut cells = line.split(separators).filter(|cell| !cell.is_empty());
            cells.try_fold(0, |width, cell| is_number(cell).then_some(width + 1))
        });
        if line.contains("qw") || widths.contains(&Some(8)) {
            break;
        }
        if widths.contains(&Some(12)) {
            return Origin::Kitti;
        }
    }
    Origin::Plain
}

/// The pose in a row of a KITTI trajectory.
pub(crate) fn kitti_pose(table: &Table) -> Result<Pose, Error> {
    let mut values = [0.0; 12];
    for (column, value) in values.iter_mut().enumerate() {
        *value = table.number(column)?;
    }
    rigid(&values).map_err(|why| table.error(format!("the row, as a KITTI pose, {why}")))
}

/// The stamps for a trajectory without any: seconds, one on each line.
pub(crate) struct Times(Lines);

impl Times {
    pub fn open(path: &Path) -> Result<Self, Error> {
        Lines::open(path).map(Self)
    }

    fn next(&mut self) -> Result<Option<Time>, Error> {
        while self.0.advance()? {
            let text = self.0.text().trim_ascii();
            if !text.is_empty() && !text.starts_with(b"#") {
                let refuse = |why| self.error(format!("{} is {why}", quote(text)));
                return String::from_utf8_lossy(text).parse().map(Some).map_err(refuse);
            }
        }
        Ok(None)
    }

    /// The stamp for the table's current row.
    pub fn of_row(&mut self, table: &Table) -> Result<Time, Error> {
        let missing =
            |times: &Path| table.error(format!("{} has no time for this row", times.display()));
        self.next()?.ok_or_else(|| missing(self.0.path()))
    }

    /// Checks that no stamp is left over after the last row.
    pub fn finish(&mut self, table: &Table) -> Result<(), Error> {
        let extra = self.next()?;
        extra.map_or(Ok(()), |_| {
            Err(self.error(format!("{} has no row for this time", table.path().display())))
        })
    }

    fn error(&self, cause: String) -> Error {
        Error::new(self.0.path(), cause).at(self.0.number())
    }
}

/// A KITTI trajectory whose rows are taken one for each frame.
pub(crate) struct FramePoses {
    table: Table,
    rows: u64,
}

impl FramePoses {
    pub fn new(table: Table) -> Self {
        Self { table, rows: 0 }
    }

    pub fn path(&self) -> &Path {
        self.table.path()
    }

    pub fn next_frame(&mut self) -> Result<Option<Pose>, Error> {
        let pose = self.table.advance()?.then(|| kitti_pose(&self.table)).transpose()?;
        self.rows += u64::from(pose.is_some());
        Ok(pose)
    }

    /// Reads to the end, and gives the number of poses.
    pub fn count(&mut self) -> Result<u64, Error> {
        while self.next_frame()?.is_some() {}
        Ok(self.rows)
    }

    /// Checks the rest of the file, and says if rows and frames differ in number.
    pub fn finish(&mut self, frames: u64) -> Result<(PathBuf, Option<String>), Error> {
        self.count()?;
        let note = (self.rows != frames).then(|| {
            format!(
                "has no stamps, so its {} were matched to the {} from the first on; if that is \
                 wrong, give `times` under `[motion]`",
                count(self.rows, "pose"),
                count(frames, "frame"),
            )
        });
        Ok((self.table.path().into(), note))
    }
}
