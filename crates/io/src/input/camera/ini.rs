//! The INI files of ROS's calibrator: sections of labels, each above its numbers.

use super::lens::Model;
use super::{Cameras, Entry, Problem, content_lines, numbers, side};

struct Section<'a> {
    name: &'a str,
    line: u64,
    /// Each label, its line and its numbers.
    fields: Vec<(&'a str, u64, Vec<f64>)>,
}

impl Section<'_> {
    fn field(&self, label: &str) -> Result<(&[f64], u64), Problem> {
        let mut found = self.fields.iter().filter(|(own, ..)| own.eq_ignore_ascii_case(label));
        match (found.next(), found.next()) {
            (Some((_, line, values)), None) => Ok((values, *line)),
            (_, Some((_, line, _))) => Err(Problem::at(*line, format!("`{label}` is given twice"))),
            _ => Err(Problem::at(self.line, format!("this section has no `{label}`"))),
        }
    }

    fn size(&self) -> Result<[u32; 2], Problem> {
        let read = |label| match self.field(label)? {
            (&[value], line) => side(value, line),
            (_, line) => Err(Problem::at(line, format!("expected one number below `{label}`"))),
        };
        Ok([read("width")?, read("height")?])
    }

    fn entry(&self, size: Option<[u32; 2]>) -> Result<Entry, Problem> {
        let (matrix, line) = self.field("camera matrix")?;
        let entry = Entry::from_matrix(matrix, line)?;
        let (coefficients, line) = self.field("distortion")?;
        // The format names no model. The calibrator writes five or eight, and four for a fisheye.
        let model = match coefficients.len() {
            5 | 8.. => Ok(Model::Polynomial),
            4 => {
                Err("four coefficients may be a fisheye's or not; use the calibrator's YAML file, \
                      which names the model"
                    .into())
            }
            given => Err(format!("expected 5 or 8 distortion coefficients, not {given}")),
        };
        let distortion = model.and_then(|model| model.with(coefficients));
        Ok(Entry { size, distortion: distortion.map_err(|why| Problem::at(line, why))?, ..entry })
    }
}

/// The name of the section that `line` starts.
pub(super) fn section(line: &str) -> Option<&str> {
    line.strip_prefix('[')?.strip_suffix(']').map(str::trim)
}

pub(super) fn cameras(text: &str) -> Result<Cameras, Problem> {
    let mut sections: Vec<Section> = Vec::new();
    for (line, content) in content_lines(text) {
        if let Some(name) = section(content) {
            sections.push(Section { name, line, fields: Vec::new() });
        } else if let Some(Section { fields, .. }) = sections.last_mut() {
            match fields.last_mut() {
                Some((.., values)) if !content.starts_with(char::is_alphabetic) => {
                    values.extend(numbers(content, line)?);
                }
                _ => fields.push((content, line, Vec::new())),
            }
        }
    }
    let (mut cameras, mut size) = (Vec::new(), None);
    for section in &sections {
        if section.name.eq_ignore_ascii_case("image") {
            size = Some(section.size()?);
        } else if !section.name.eq_ignore_ascii_case("externals") {
            cameras.push((section.name.into(), section.entry(size)));
        }
    }
    Ok(cameras)
}
