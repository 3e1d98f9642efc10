//! A lens as a model's name and a list of coefficients.

use dynvis_geometry::Distortion;

use super::lens::Model;
use super::tree::Node;
use super::{Problem, unread};

/// The lens that `map` describes, with its coefficients under one of `keys`.
///
/// `unnamed` gives the model for the coefficients where the map names none.
pub(super) fn read(
    map: &Node,
    keys: &[&str],
    unnamed: impl FnOnce(&[f64]) -> Result<Model, String>,
) -> Result<Distortion, Problem> {
    let named = model(map)?;
    let Some(coefficients) = map.get(keys)? else {
        return match named {
            Some((Model::None, _)) => Ok(Distortion::None),
            Some((_, node)) => Err(node.problem(format!("`{}` is missing", keys[0]))),
            None => unread::refuse_distortion(map, keys[0]).map(|()| Distortion::None),
        };
    };
    let (values, data) = (coefficients.numbers()?, coefficients.data()?);
    for key in keys {
        if let Some(other) = map.get(&[key])?
            && other.numbers().is_ok_and(|other| other.len() >= 4 && other != values)
        {
            return Err(other.problem(format!("`{key}` gives the distortion again, differently")));
        }
    }
    let model = named.map_or_else(|| unnamed(&values), |(model, _)| Ok(model));
    model.and_then(|model| model.with(&values)).map_err(|why| data.problem(why))
}

/// The model that the map names or switches on, and where. All that it says must agree.
fn model(map: &Node) -> Result<Option<(Model, &Node)>, Problem> {
    let mut claims = Vec::new();
    if let Some(node) = map.get(&["distortion_model"])? {
        claims.push((Model::named(node.name()?).map_err(|why| node.problem(why))?, node));
    }
    if let Some(node) = fisheye_switch(map)?
        && node.flag()?
    {
        claims.push((Model::Equidistant, node));
    }
    match claims[..] {
        [(first, _), (second, node)] if first != second => {
            Err(node.problem("this says fisheye, and `distortion_model` does not"))
        }
        _ => Ok(claims.first().copied()),
    }
}

/// The key that says whether the lens is a fisheye, as in the files of OpenCV's sample.
pub(super) fn fisheye_switch(map: &Node) -> Result<Option<&Node>, Problem> {
    map.get(&["fisheye_model", "is_fisheye", "use_fisheye", "fisheye"])
}
