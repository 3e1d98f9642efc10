//! COLMAP's `cameras.txt`: `id model width height parameters…` on each line.

use super::lens::Model;
use super::{Cameras, Entry, Problem, content_lines, number, size};
use crate::error::quote;

/// Each model's name, its count of focal lengths and of lens coefficients, and its family.
const MODELS: [(&str, usize, usize, Model); 10] = [
    ("SIMPLE_PINHOLE", 1, 0, Model::None),
    ("PINHOLE", 2, 0, Model::None),
    ("SIMPLE_RADIAL", 1, 1, Model::Polynomial),
    ("RADIAL", 1, 2, Model::Polynomial),
    ("OPENCV", 2, 4, Model::Polynomial),
    ("FULL_OPENCV", 2, 8, Model::Polynomial),
    ("SIMPLE_RADIAL_FISHEYE", 1, 1, Model::Equidistant),
    ("RADIAL_FISHEYE", 1, 2, Model::Equidistant),
    ("OPENCV_FISHEYE", 2, 4, Model::Equidistant),
    ("FOV", 2, 1, Model::FieldOfView),
];
/// Where COLMAP puts the centre of the top-left pixel.
const FIRST_CENTRE: f64 = 0.5;

pub(super) fn matches(first_line: &str) -> bool {
    let mut words = first_line.split_whitespace();
    words.next().is_some_and(|id| id.parse::<u32>().is_ok())
        && words.next().is_some_and(|model| model.starts_with(char::is_alphabetic))
}

pub(super) fn cameras(text: &str) -> Cameras {
    let camera = |(line, content): (u64, &str)| {
        let mut words = content.split_whitespace();
        (words.next().unwrap_or_default().into(), entry(words, line))
    };
    content_lines(text).map(camera).collect()
}

fn entry<'a>(mut words: impl Iterator<Item = &'a str>, line: u64) -> Result<Entry, Problem> {
    let name = words.next().unwrap_or_default();
    let known = MODELS.into_iter().find(|(own, ..)| own.eq_ignore_ascii_case(name));
    let Some((name, focals, lens, model)) = known else {
        let (name, known) = (quote(name.as_bytes()), MODELS.map(|(name, ..)| name).join(", "));
        return Err(Problem::at(line, format!("the model {name} is not supported; {known} are")));
    };
    let values = words.map(|word| number(word, line)).collect::<Result<Vec<_>, _>>()?;
    let expected = focals + 2 + lens;
    if values.len() != 2 + expected {
        let cause = format!("`{name}` needs a width, a height and {expected} parameters");
        return Err(Problem::at(line, cause));
    }
    let (sides, rest) = values.split_at(2);
    let (focal, rest) = rest.split_at(focals);
    let mut coefficients = rest[2..].to_vec();
    coefficients.resize(lens.max(4), 0.0);
    let intrinsics = [focal[0], focal[focals - 1], rest[0] - FIRST_CENTRE, rest[1] - FIRST_CENTRE];
    Ok(Entry {
        size: Some(size(sides, line)?),
        distortion: model.with(&coefficients).map_err(|why| Problem::at(line, why))?,
        ..Entry::new(intrinsics, line)
    })
}
