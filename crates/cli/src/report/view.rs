//! The 3-D view: its markup here, its data in [`Scene`], and its drawing in `view.js`.

use super::digest::Digest;
use super::scene::Scene;

const SCRIPT: &str = include_str!("view.js");
/// The page's policy lets only the script with this hash run. After an edit of `view.js`,
/// `.ci/browser` fails and prints the new one.
pub const SCRIPT_HASH: &str = "sha256-l95M71zuh1a3pXlGnBCLP+A3x6be0ZKKFssy2FKWKTQ=";

pub const STYLE: &str = "\
#view{grid-column:1/-1}#view .stage{position:relative}\
#view canvas{display:block;width:100%;height:min(560px,70vh,110vw);box-shadow:0 0 0 1px #ddd;cursor:grab;touch-action:pan-y}\
#view .scale{position:absolute;right:14px;bottom:12px;border:solid;border-width:0 0 2px;font-size:.85em;text-align:center;white-space:nowrap;pointer-events:none;background:#fffc}\
#view .controls{display:flex;flex-wrap:wrap;gap:.4em;align-items:center;margin:.3em 0 .5em}\
#view button,#view select{font:inherit;font-size:.9em;min-width:2.4em;padding:.15em .6em}\
#view .ramp{width:5em;margin:0 .3em}#view p{font-size:.85em;color:#555}\
@media print{#view .controls,#view .help{display:none}}";

const BUTTONS: &str = "<button name=\"reset\">Reset</button><button name=\"top\">Top</button>\
<button name=\"side\">Side</button><button name=\"in\" aria-label=\"Zoom in\">+</button>\
<button name=\"out\" aria-label=\"Zoom out\">−</button>";
const AXES: &str = "<option>+x<option>−x<option>+y<option>−y<option>+z<option>−z";
const HELP: &str = "Drag to turn, and drag with Shift, the right button or two fingers to pan. \
To zoom, pinch, or use the wheel after a click or with Ctrl. \
Keys: arrows turn, Shift and arrows pan, + and − zoom, T is top, S is side and R resets.";

/// A `<figure>` that stays hidden unless its script runs, or nothing if the run gave no pose.
pub fn html(digest: &Digest, unit: &str) -> String {
    let Some(scene) = Scene::of(digest) else { return String::new() };
    // It holds only numbers, so nothing in it can end the element.
    let Ok(data) = serde_json::to_string(&scene) else { return String::new() };
    let key = |is_shown: bool, html| if is_shown { html } else { "" };
    let lost = key(!scene.lost.is_empty(), "<span><i class=\"lost\"></i>motion lost</span>");
    let heights = key(
        !scene.points.is_empty(),
        "<span>points by height over the start:</span><span><output></output><i class=\"ramp\"></i><output></output></span>",
    );
    let ([x, y, z], up_from) = (scene.origin, scene.up_from);
    format!(
        "<figure id=\"view\" data-unit=\"{unit}\" hidden><figcaption><b>In 3-D</b>\
         <span><i class=\"path\"></i>path</span>{lost}{heights}</figcaption>\n\
         <div class=\"controls\">{BUTTONS}<label>Up: <select autocomplete=\"off\"><option>{up_from}{AXES}</select></label></div>\n\
         <div class=\"stage\"><canvas tabindex=\"0\" role=\"application\" aria-label=\"The path and the map in 3-D\" \
         aria-describedby=\"view-help\"></canvas><div class=\"scale\"></div></div>\n\
         <p>The path starts at ({x:.3}, {y:.3}, {z:.3}) in the world. The bar is the side of one square \
         of the grid. There is no perspective: near and far things have the same scale.</p><p class=\"help\" id=\"view-help\">{HELP}</p>\n\
         <script type=\"application/json\">{data}</script></figure>\n<script>{SCRIPT}</script>\n"
    )
}
